"""The points of a front that stand for it: the least of each cost, and the compromise.

The compromise is the point nearest the ideal one, which has the least of every cost. That is by Chebyshev distance,
with the front's range in each cost scaled to 1.
"""

import numpy as np

from lsdpf.answer import Answer

_SAFE_PRODUCT = 2.0**62  # Below this, a product of two costs fits in 64 bits.


def picks(answer: Answer) -> dict[str, np.ndarray]:
    """Return the picks of each front that is not empty, as positions among the answer's points.

    They are named `cost1`, `cost2`, ... and `compromise`. Of equally good points, a pick is the first.
    """
    sizes = answer.sizes[answer.sizes > 0]
    first = np.cumsum(sizes) - sizes
    if len(answer.costs) == 2:  # Along such a front, cost1 rises and cost2 falls.
        cost1, cost2 = answer.costs
        return {"cost1": first, "compromise": compromises(sizes, cost1, cost2), "cost2": first + sizes - 1}

    picked = {}
    distance = np.zeros(answer.point_count)  # From each point to its front's ideal point.
    for number, costs in enumerate(answer.costs, 1):
        cheapest = _first_least(costs, first, sizes)
        picked[f"cost{number}"] = cheapest
        least = costs[cheapest]
        span = np.maximum(np.maximum.reduceat(costs, first) - least, 1)
        np.maximum(distance, (costs - least.repeat(sizes)) / span.repeat(sizes), out=distance)
    picked["compromise"] = _first_least(distance, first, sizes)
    return picked


def _first_least(values: np.ndarray, first: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the position of the first least value of each front. Front `i` has `sizes[i]` from `first[i]` on."""
    least = np.minimum.reduceat(values, first)
    positions = np.flatnonzero(values == least.repeat(sizes))
    return positions[positions.searchsorted(first)]


def compromises(sizes: np.ndarray, cost1: np.ndarray, cost2: np.ndarray) -> np.ndarray:
    """Return the position of the point nearest the ideal one, in each of these fronts of two costs.

    The fronts follow each other, and none is empty. Nearness is the larger of the two costs, each scaled to the
    front's range. Of two equally near points, it is the one with less cost1.
    """
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1
    span1 = cost1[last] - cost1[first]
    span2 = cost2[first] - cost2[last]
    if float(span1.max(initial=0)) * float(span2.max(initial=0)) >= _SAFE_PRODUCT:
        span1 = span1.astype(object)  # Python's integers do not overflow.
        span2 = span2.astype(object)

    # To stay exact, each cost is multiplied by the other's span instead of being divided by its own.
    def scaled1(points: np.ndarray) -> np.ndarray:
        return (cost1[points] - cost1[first]) * span2

    def scaled2(points: np.ndarray) -> np.ndarray:
        return (cost2[points] - cost2[last]) * span1

    # Along a front the first scaled cost rises and the second falls, so the best is where they cross.
    # Bisect all fronts at once, for the first point at which the first has caught up.
    low = first
    high = last
    while (low < high).any():
        middle = (low + high) // 2
        has_crossed = scaled1(middle) >= scaled2(middle)
        low = np.where(has_crossed, low, middle + 1)
        high = np.where(has_crossed, middle, high)
    before = np.maximum(low - 1, first)
    return np.where(scaled2(before) <= scaled1(low), before, low)
