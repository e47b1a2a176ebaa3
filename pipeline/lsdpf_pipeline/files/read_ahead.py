"""Slow reads, several at a time and in their order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

THREADS = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


def read_ahead(read: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield `read(item)` for each item. Threads keep a few results ahead, so that memory does not grow with `items`."""
    pool = ThreadPoolExecutor(THREADS)
    begun: deque[Future[Result]] = deque()
    try:
        for item in items:
            begun.append(pool.submit(read, item))
            if len(begun) == THREADS:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
