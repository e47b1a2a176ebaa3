"""Whether to contract, and how far: as long as a step saves the searches more time than it takes.

The ratios hold on the benchmark graphs. They stand in where a measurement would cost more than it saves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from lsdpf.hierarchy.contraction import Hierarchy

CONTRACTION_PER_PREPARATION = 20  # The cheap first part takes this many times as long as preparing the plain graph,
FIRST_SHRINKAGE = 16  # and leaves a core of one node in so many.
SERIAL_SHARE = 0.2  # Of contraction, which more threads do not shorten.
PAIRS_PER_SWEEP = {False: 150, True: 50}  # What a sweep costs on a plain and on a contracted graph.
SMALLEST_SWEEP = 4
# A search's time goes with this power of the core's size.
SEARCH_POWER = 0.6
BOUNDED_POWER = 0.3
LAST_STEPS = 0.6  # Where contraction gets dear, a step saves only this share of what that power promises.


class Searching(NamedTuple):
    """The searches that are still to come, which take `seconds` by the clock with a core of `core_size`."""

    seconds: float
    core_size: int
    power: float = SEARCH_POWER

    def seconds_with(self, core_size: float) -> float:
        return float(self.seconds * (core_size / self.core_size) ** self.power)

    def repay(self, start: Hierarchy, preparation: float, threads: int) -> bool:
        """Whether contracting further pays at all. `preparation` is the CPU time that the plain graph took."""
        if start.is_final:
            return False
        if start.graph.contracted:  # Taking it apart and storing it again costs about as much as halving its core.
            shrinkage, cost = 2, 2 * start.pace * math.log(2)
        else:
            shrinkage, cost = FIRST_SHRINKAGE, CONTRACTION_PER_PREPARATION * preparation
        return self.seconds - self.seconds_with(self.core_size / shrinkage) > _by_the_clock(cost, threads)

    def wanting(self, threads: int) -> Callable[[int, float], bool]:
        """What `deepen` takes. It goes on at least until the core has halved."""

        def go_on(core_size: int, pace: float) -> bool:
            saving = LAST_STEPS * self.power * self.seconds_with(core_size)
            return 2 * core_size >= self.core_size or saving > _by_the_clock(pace, threads)

        return go_on


def _by_the_clock(cpu_seconds: float, threads: int) -> float:
    return cpu_seconds * (SERIAL_SHARE + (1 - SERIAL_SHARE) / threads)
