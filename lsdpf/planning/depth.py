"""Whether to contract, and how far: as long as a step saves the searches more time than it takes.

The ratios hold on the benchmark graphs. They stand in where a measurement would cost more than it saves.
"""

import math
from typing import NamedTuple

from lsdpf.hierarchy.contraction import Hierarchy

CONTRACTION_PER_PREPARATION = 20  # The cheap first part takes this many times as long as preparing the plain graph,
FIRST_SHRINKAGE = 16  # and leaves a core of one node in so many.
USUAL_CORE = 0.005  # The share of the nodes that is left where a long job has contracted.
SERIAL_SHARE = 0.2  # Of contraction, which more threads do not shorten.
SEARCH_POWER = 0.6  # A search's time goes with this power of the core's size,
BOUNDED_POWER = 0.3  # and a bounded sweep's with this one.
LAST_STEPS = 0.6  # Where contraction gets dear, a step saves only this share of what that power promises.

# A pair's first phase is steered on a plain graph, but not in a core. So a large core gains less than the power says.
EVEN_CORE = 1 / 5  # With this share of the nodes in the core, a pair is only as fast as on the plain graph.
LARGE_CORE = 1 / 32  # Down to this share, its time is in proportion to the core's size.


class Searching(NamedTuple):
    """The searches that are still to come, weighed against contracting first.

    With a core of `core_size` nodes they take `seconds` by the clock. Contraction would run on `threads` threads.
    """

    seconds: float
    core_size: int
    threads: int
    is_bounded: bool = False  # Whether they are bounded sweeps.
    are_plain_pairs: bool = False  # Whether they are single pairs with two costs, timed on the plain graph.

    @property
    def _power(self) -> float:
        return BOUNDED_POWER if self.is_bounded else SEARCH_POWER

    def seconds_with(self, core_size: float) -> float:
        """Return the seconds that the searches would take with a core of another size."""
        return float(self.seconds * (core_size / self.core_size) ** self._power)

    def repays(self, start: Hierarchy, preparation: float) -> bool:
        """Tell whether it pays to contract `start` any further.

        `preparation` is the CPU time that building the plain graph took. It tells how long contracting that will take.
        """
        if start.is_final:
            return False
        if start.graph.contracted:
            smaller_core = self.core_size / 2
            halving = start.pace * math.log(2)
            cpu_seconds = 2 * halving  # Taking it apart and storing it again costs about as much as halving its core.
        else:
            smaller_core = self.core_size / FIRST_SHRINKAGE
            cpu_seconds = CONTRACTION_PER_PREPARATION * preparation
        saving = self.seconds - self.seconds_with(smaller_core)
        return saving > self._by_the_clock(cpu_seconds)

    def wants_smaller(self, core_size: int, pace: float) -> bool:
        """Tell a contraction that is under way whether to go on. It does so at least until the core has halved.

        `pace` is the CPU time that shrinking the core by a factor of e takes by now.
        """
        if 2 * core_size >= self.core_size:
            return True
        core_share = core_size / self.core_size
        if self.are_plain_pairs and core_share > LARGE_CORE:
            saving = self.seconds * core_share / EVEN_CORE
        else:
            saving = LAST_STEPS * self._power * self.seconds_with(core_size)
        return saving > self._by_the_clock(pace)

    def _by_the_clock(self, cpu_seconds: float) -> float:
        """Return how long the threads take for so many CPU seconds of contraction."""
        return cpu_seconds * (SERIAL_SHARE + (1 - SERIAL_SHARE) / self.threads)
