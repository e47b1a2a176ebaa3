"""The scratch memory of a worker that is a thread of the driver, and so must neither fill it nor outlive it."""

import threading

import numpy as np

from lsdpf.containers.scratch import LimitReached, Scratch

MOST_BYTES = 256 << 20


class BrokenOff(Exception):
    """A thread has left its shard unsolved. Unlike LimitReached, this marks no pair."""


class ThreadScratch(Scratch):
    """Scratch memory within `limit` and MOST_BYTES. A search is broken off if it needs more, or once `stop` is set."""

    def __init__(self, limit: float, stop: threading.Event) -> None:
        super().__init__(min(limit, MOST_BYTES))
        self._stop = stop

    def array(self, name: str, dtype: np.dtype, length: int = 0) -> np.ndarray:
        try:
            return super().array(name, dtype, length)
        except (LimitReached, MemoryError):
            raise BrokenOff from None

    def start_clock(self, seconds: float) -> None:
        super().start_clock(seconds)
        self._heed_stop()

    def check_clock(self) -> None:
        super().check_clock()
        self._heed_stop()

    def _heed_stop(self) -> None:
        if self._stop.is_set():
            raise BrokenOff
