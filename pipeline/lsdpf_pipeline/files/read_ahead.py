"""Slow reads, several at a time and in their order."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

THREADS = 8

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


def read_ahead(read: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield `read(item)` for each item. Threads keep a few results ahead, so that memory does not grow with `items`."""
    ended = threading.Event()
    pool = ThreadPoolExecutor(THREADS, initializer=setattr, initargs=(_this_thread, "ended", ended))
    begun: deque[Future[Result]] = deque()
    try:
        for item in items:
            begun.append(pool.submit(read, item))
            if len(begun) == THREADS:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
    finally:
        ended.set()
        pool.shutdown(wait=False, cancel_futures=True)


def is_abandoned() -> bool:
    """Tell whether this thread reads ahead for a caller that has gone. It should end, as Python's exit waits for it."""
    ended = getattr(_this_thread, "ended", None)
    return ended is not None and ended.is_set()
