"""Scratch memory that is reused between searches and grows under a limit, and the clock."""

import time

import numpy as np

from lsdpf.compiled.jit import Array
from lsdpf.containers.queue import BLOCK, ENTRY, SLACK, Queue, new_queue

_LONGEST = (1 << 31) - 1  # Records point to each other with int32.
_FIRST_LENGTH = 1024


class LimitReached(Exception):
    """A search ran into its time or memory limit."""


class Scratch:
    """Named arrays and one label queue, which together stay within `limit` bytes."""

    def __init__(self, limit: float = np.inf) -> None:
        self.limit = limit
        self.deadline = np.inf
        self.release()

    def release(self) -> None:
        """Give everything back."""
        self._arrays: dict[str, Array] = {}
        self.queue: Queue = new_queue(0)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._arrays.values())

    def array(self, name: str, dtype: np.dtype, length: int = 0) -> Array:
        """Return the array of that name, at least `length` long. Growing at least doubles it, and keeps its content.

        Raises LimitReached if it cannot grow that far.
        """
        old = self._arrays.get(name)
        old_length = 0
        if old is not None:
            old_length = len(old)
            if old_length >= length:
                return old

        new_length = min(max(length, 2 * old_length, _FIRST_LENGTH), _LONGEST)
        # While it is copied, the old array and the touched half of the new one fit in the new one's size.
        peak_length = max(new_length, 2 * old_length)
        added_bytes = (peak_length - old_length) * dtype.itemsize
        if new_length < length or self.nbytes + added_bytes > self.limit:
            raise LimitReached("memory")

        new = np.empty(new_length, dtype)
        self._arrays[name] = new
        if old is not None:
            new[:old_length].view(np.uint8)[:] = old.view(np.uint8)  # Bytes copy faster than records.
        return new

    def queue_with_room(self, count: int, entry: np.dtype = ENTRY) -> Queue:
        """Return the label queue, with room for `count` more entries."""
        needed = int(self.queue.state["size"][0]) + count
        if needed > len(self.queue.heap):
            entries = self.array("entries", entry, max(needed + SLACK, 2 * SLACK))
            capacity = len(entries) - SLACK
            heap = self.array("heap", entry, capacity)[:capacity]
            below = self.array("below", np.dtype(np.int32), len(entries) // BLOCK)
            self.queue = self.queue._replace(heap=heap, entries=entries, below=below)
        return self.queue

    def start_clock(self, seconds: float) -> None:
        """Set the deadline to this many seconds from now."""
        self.deadline = time.perf_counter() + seconds

    def check_clock(self) -> None:
        """Raise LimitReached if the deadline has passed. Solvers ask between any two calls of a kernel."""
        if time.perf_counter() > self.deadline:
            raise LimitReached("time")
