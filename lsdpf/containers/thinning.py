"""Fronts within a tolerance ε. A point q *covers* p if q <= (1 + ε) p in every cost.

A thinned front is the exact one, taken in lexicographic order, without the points that an earlier kept one covers.
Searches that prune by the tolerance arrive at that same front, so it does not depend on how a pair is solved.
"""

from decimal import Decimal

from lsdpf.compiled.jit import Array, inlined, kernel
from lsdpf.compiled.vectors import Vector, copy, no_worse, vector, with_part
from lsdpf.containers.points import Span

UNIT = 10**8  # A tolerance is a whole number of these parts of 1.


def tolerance_of(epsilon: float | None) -> int:
    """Return ε in parts of UNIT, or 0 for None. It is rounded down, so that the guarantee holds."""
    if not epsilon:
        return 0
    return int(Decimal(str(epsilon)) * UNIT)


@inlined
def relaxed(cost: int, tolerance: int) -> int:
    """Return the least cost that this one covers: cost / (1 + ε), rounded up."""
    divisor = UNIT + tolerance
    # `cost * UNIT` could overflow, so the quotient and the remainder are scaled apart.
    quotient = cost // divisor
    remainder = cost % divisor
    return quotient * UNIT + (remainder * UNIT + divisor - 1) // divisor


@inlined
def all_relaxed(costs: Vector, tolerance: int) -> Vector:
    """Return the least costs that these cover."""
    for i in range(len(costs)):
        costs = with_part(costs, i, relaxed(costs[i], tolerance))
    return costs


@inlined
def thin(points: Array, front: Span, tolerance: int, to: int) -> int:
    """Thin a front, moving the points that stay to `to`, which is not beyond its begin. Returns where they end."""
    end = to
    for candidate in range(front.begin, front.end):
        # A point covers this one if it is within `most`: (1 + ε) times its costs, in parts that cannot overflow.
        most = vector(points[candidate])
        for i in range(len(most)):
            cost = most[i]
            margin = cost // UNIT * tolerance + cost % UNIT * tolerance // UNIT
            most = with_part(most, i, cost + margin)

        first_rival = to
        if len(most) == 2:  # Of the points that stay, the last has the least cost2.
            first_rival = max(to, end - 1)
        rival = end - 1
        while rival >= first_rival and not no_worse(vector(points[rival]), most):
            rival -= 1
        is_covered = rival >= first_rival
        if not is_covered:
            copy(points[candidate], points[end])
            end += 1
    return end


@kernel
def thin_all(points: Array, sizes: Array, tolerance: int) -> int:
    """Thin fronts of these sizes that follow each other, leaving no gaps. Corrects `sizes`, and returns their sum."""
    begin = 0
    kept = 0
    for i in range(len(sizes)):
        front = Span(begin, begin + sizes[i])
        end = thin(points, front, tolerance, kept)
        sizes[i] = end - kept
        kept = end
        begin = front.end
    return kept
