"""Evictions: losses of workers that are not their tasks' fault. What follows one, and when there have been too many."""

import time
from collections.abc import Iterable
from enum import Enum

from lsdpf_pipeline.errors import RunStopped, counted
from lsdpf_pipeline.messages import log

# The work stops once so many waves of evictions have come, over so many seconds, with no task done.
FEWEST_WAVES = 5
LONGEST_STANDSTILL = 300.0

CALM_SECONDS = 120.0  # After so long with no kill for memory, twice as many workers are allowed.
FIRST_REST = 1.0
LONGEST_REST = 30.0


class Eviction(Enum):
    """Why a worker was evicted."""

    NODE = "its node was preempted, drained or lost"
    MEMORY = "Ray killed it, as its node was running out of memory"


_ADVICE = {
    Eviction.NODE: "If the work itself brings nodes down, give them more memory, or `run` a lower --memory-limit",
    Eviction.MEMORY: "Free some, or give `run` a lower --memory-limit, so that pairs which need more are marked limit",
}


class Evictions:
    """Keeps track of a crew's evictions, and of how many workers the nodes' memory allows.

    A node takes many workers with it at once, which is one *wave*. The next begins when a replacement is evicted.
    """

    def __init__(self) -> None:
        self._left: int | None = None  # Of the work.
        self._waves = 0  # Since a task was done.
        self._first_wave_at = 0.0
        self._last_wave_at = 0.0
        self._allowed: int | None = None  # Workers, right after the latest kill for memory.
        self._killed_at = 0.0
        self._rest_end = 0.0

    @property
    def is_resting(self) -> bool:
        """Whether to wait before any worker is hired, so that memory can come free."""
        return time.monotonic() < self._rest_end

    def within_memory(self, workers: int) -> int:
        """Return how many of so many workers to have: one fewer for each kill for memory, and more as time passes."""
        if self._allowed is None:
            return workers
        doublings = int((time.monotonic() - self._killed_at) / CALM_SECONDS)
        return min(workers, self._allowed << doublings)

    def follow(self, left: int) -> None:
        """Note how much of the work is left. Any change ends a standstill."""
        if left != self._left:
            self._left = left
            self._waves = 0

    def note(self, eviction: Eviction, hired_at: float, workers: int, busy_hired_at: Iterable[float] = ()) -> None:
        """Note that one of so many workers was evicted. Raise RunStopped if the work has stood still for too long.

        `busy_hired_at` tells when those were hired that still have a task.
        """
        now = time.monotonic()
        if self._waves > 1 and min(busy_hired_at, default=now) < self._first_wave_at:
            self._waves = 1  # One has outlived them all, so the work goes on.
        if self._waves == 0 or hired_at > self._last_wave_at:
            self._begin_wave(eviction, now)
        if eviction is Eviction.MEMORY:
            self._allowed = max(1, self.within_memory(workers) - 1)
            self._killed_at = now
            self._rest_end = now + min(FIRST_REST * self._waves**2, LONGEST_REST)

    def _begin_wave(self, eviction: Eviction, now: float) -> None:
        """Count a wave and warn of it, or raise RunStopped if it is one too many."""
        if self._waves == 0:
            self._first_wave_at = now
        self._waves += 1
        self._last_wave_at = now
        seconds = now - self._first_wave_at
        if self._waves >= FEWEST_WAVES and seconds >= LONGEST_STANDSTILL:
            standstill = f"nothing was solved for {counted(round(seconds / 60), 'minute')}"
            raise RunStopped(f"{standstill}, as each worker was lost: {eviction.value}. {_ADVICE[eviction]}.")
        if eviction is Eviction.MEMORY:
            log.warning("A worker was lost: %s. Fewer run for a while.", eviction.value)
        else:
            log.warning("A worker was lost, and is replaced: %s.", eviction.value)
