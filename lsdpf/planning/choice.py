"""From the measured times of a few searches to the searches of the whole job.

A group is the pairs that share one end, its root. Its width is the number of distinct nodes at their other ends,
the leaves. A group is solved pair by pair, or all at once by a sweep.
"""

import math
from typing import NamedTuple

import numpy as np

PAIRS_PER_PLAIN_SWEEP = 150  # A sweep usually takes as long as this many pairs, on a plain graph
PAIRS_PER_CONTRACTED_SWEEP = 50  # and on a contracted one.
SMALLEST_SWEEP = 4  # A narrower group is never worth a sweep.
CUT_SHORT = 5  # With nothing else to go by, a sweep that was cut short needs this many times what it was given.
_CLEARLY_FEWER = 0.9


class PairTimes(NamedTuple):
    """The mean seconds of solving a group pair by pair."""

    root: float  # For the first phase, which the group's pairs share.
    leaf: float  # That each pair adds.


class Times(NamedTuple):
    """What was measured on one graph. A kind of search that was not timed to its end has None."""

    pairs: PairTimes | None = None
    sweep: float | None = None  # The seconds for one group.
    bounded: float | None = None  # Likewise, by a bounded sweep.
    reached: float | None = None  # The mean number of leaves that a bounded sweep finds within the budgets.
    cut_short_at: float = 0  # The seconds after which a sweep of either kind was given up, if one was.


class Choice(NamedTuple):
    """How the groups are solved, and how long that takes one worker."""

    sweep_from: float  # A group of this width or more is swept.
    is_bounded: bool  # Whether those sweeps are bounded ones.
    seconds: float


def groups_by_source(source_count: int, target_count: int) -> bool:
    """Tell whether the roots are the sources, which they are if there are clearly fewer distinct ones."""
    return source_count < _CLEARLY_FEWER * target_count


def pairs_per_sweep(is_contracted: bool) -> int:
    """Return how many pairs usually take as long as one sweep."""
    return PAIRS_PER_CONTRACTED_SWEEP if is_contracted else PAIRS_PER_PLAIN_SWEEP


def choose(widths: np.ndarray, times: Times, is_contracted: bool, algorithm: str = "auto") -> Choice:
    """Choose the searches for groups of these widths.

    With `auto`, a group is swept if that is faster than its pairs, and by the faster kind of sweep. The algorithms
    `sweep` and `bounded` sweep every group, and `lsdpf` none.
    """
    usual_width = pairs_per_sweep(is_contracted)
    pairs = times.pairs or PairTimes(root=0, leaf=0)
    sweep_seconds = _sweep_seconds(times, usual_width)

    sweep_from: float
    if algorithm == "lsdpf":
        sweep_from = math.inf
    elif algorithm != "auto":
        sweep_from = 1
    elif pairs.leaf == 0:
        sweep_from = usual_width
    else:
        break_even = (sweep_seconds - pairs.root) / pairs.leaf
        sweep_from = max(SMALLEST_SWEEP, round(break_even))

    is_swept = widths >= sweep_from
    pair_seconds = np.sum(pairs.root + widths[~is_swept] * pairs.leaf)
    seconds = float(np.count_nonzero(is_swept) * sweep_seconds + pair_seconds)
    if not is_swept.any():
        return Choice(math.inf, is_bounded=False, seconds=seconds)
    is_bounded = algorithm == "bounded" or sweep_seconds == times.bounded
    return Choice(sweep_from, is_bounded, seconds)


def _sweep_seconds(times: Times, usual_width: int) -> float:
    """Return the seconds of the faster kind of sweep that was timed.

    If none was, a sweep is taken to cost as much as `usual_width` pairs, and no less than one that was cut short.
    """
    timed = [seconds for seconds in (times.sweep, times.bounded) if seconds is not None]
    if timed:
        return min(timed)
    if times.pairs is None:
        return CUT_SHORT * times.cut_short_at
    usual_seconds = times.pairs.root + usual_width * times.pairs.leaf
    return max(usual_seconds, times.cut_short_at)
