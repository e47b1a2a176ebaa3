"""Rests the workers whose storage has a passing fault, and decides when that fault has not passed."""

import errno
import random
import time
from collections.abc import Hashable
from typing import NamedTuple

from lsdpf_pipeline.messages import log

# In seconds.
FIRST_REST = 1.0
LONGEST_REST = 30.0
LONGEST_OUTAGE = 300.0

FEWEST_FAULTS = 3  # Before a run gives up: one long shard can outlast the longest outage.


class _Rest(NamedTuple):
    """A worker's latest rest."""

    seconds: float  # Its full length, of which a random share is taken.
    end: float  # By `time.monotonic`.


class Backoff:
    """Keeps track of the storage's faults, and of which workers rest after one.

    Each worker rests on its own, so that one with a bad connection does not hold up the others.
    An outage lasts from a fault until any worker stores a shard.
    """

    def __init__(self) -> None:
        self._rests: dict[Hashable, _Rest] = {}
        self._outage_began = 0.0
        self._outage_faults = 0
        self._last_warning = -LONGEST_OUTAGE

    def is_resting(self, worker: Hashable) -> bool:
        """Tell whether this worker must still wait before it gets another shard."""
        return worker in self._rests and time.monotonic() < self._rests[worker].end

    def succeeded(self, worker: Hashable) -> None:
        """Note that this worker has stored a shard, which ends any outage."""
        self._rests.pop(worker, None)
        self._outage_faults = 0

    def failed(self, worker: Hashable, error: OSError) -> None:
        """Rest a worker that could not store its shard, so that the shard is tried again later.

        Raise an OSError instead if the fault is not a passing one (EAGAIN), or the outage has gone on too long.
        """
        if error.errno != errno.EAGAIN:
            raise error
        now = time.monotonic()
        if self._outage_faults == 0:
            self._outage_began = now
        self._outage_faults += 1
        if self._outage_faults >= FEWEST_FAULTS and now >= self._outage_began + LONGEST_OUTAGE:
            minutes = (now - self._outage_began) / 60
            raise OSError(error.errno, f"no shard was stored for {minutes:.0f} minutes: {error.strerror}")
        if now >= self._last_warning + LONGEST_OUTAGE:
            self._last_warning = now
            log.warning("The storage did not take a shard, which is tried again: %s", error.strerror)
        self._rest(worker, now)

    def _rest(self, worker: Hashable, now: float) -> None:
        """Start a worker's rest. Its full length doubles with each fault in a row, up to the longest."""
        seconds = FIRST_REST
        if worker in self._rests:
            seconds = min(2 * self._rests[worker].seconds, LONGEST_REST)
        share = random.uniform(0.5, 1)  # Or all workers would come back at once.
        self._rests[worker] = _Rest(seconds, end=now + seconds * share)
