"""Fronts as runs of one array of points, sorted by rising cost1, and the merge of two of them.

`move` and `insert` take any number of costs, and the rest two.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.cgutils import raw_memmove
from numba.extending import intrinsic, overload

from lsdpf.compiled.jit import INLINED_OPTIONS, Array, Record, inlined, record
from lsdpf.compiled.vectors import Vector, copy, no_worse, numbered, set_vector, vector
from lsdpf.limits import INFINITY, NONE


def point_of(costs: int) -> np.dtype:
    """Return the dtype of a point with this many costs.

    Its path is the arc `first`, then the path of the point `rest`. Where `first` is NONE, `rest` is the caller's.
    """
    return record(**numbered("cost", costs), first="i4", rest="i4")


POINT = point_of(2)
NARROW_POINT = record(cost1="i4", cost2="i4")  # A third of the size, where costs are small and no routes are kept.
KEEP = -2
STRIDE = 8  # A search along a run leaps this many points at a time, and then takes single steps.


class Span(NamedTuple):
    """The run `points[begin:end]`."""

    begin: int
    end: int


class Shift(NamedTuple):
    """An arc that goes before each path of a run. Where `arc` is KEEP, the points keep their own links."""

    cost1: int
    cost2: int
    arc: int


def set_links(point: Record, first: int, rest: int) -> None:
    """Set a point's path. In compiled code this does nothing for a narrow point, which has none."""
    point.first = first
    point.rest = rest


@overload(set_links, jit_options=INLINED_OPTIONS, strict=False)
def _set_links(point: Any, first: Any, rest: Any) -> Any:
    """Choose what `set_links` compiles to, by the type of the point."""
    if "first" in point.fields:
        return set_links
    return lambda point, first, rest: None


@inlined
def span_of(holder: Record) -> Span:
    """Return the run of a record with `begin` and `end`. Adding 0 widens them to 64 bits."""
    return Span(holder.begin + 0, holder.end + 0)


@inlined
def merge(points: Array, own: Span, other: Span, shift: Shift, out: int) -> int:
    """Write the Pareto set of `own` and the shifted `other` at `out`; return where it ends.

    Of two equal points, the one from `own` is kept.
    """
    next_own, own_end = own
    next_other, other_end = other
    least2 = INFINITY  # Of the points that are written.
    while True:
        # Dominated stretches are skipped whole. Stepping through both runs in turn mispredicts far more.
        next_own = first_below(points, next_own, own_end, least2)
        next_other = first_below(points, next_other, other_end, least2 - shift.cost2)
        if next_own == own_end and next_other == other_end:
            return out

        # Copy from one run for as long as it comes before its rival, the next point of the other run.
        rival1 = INFINITY
        rival2 = 0
        if next_other < other_end:
            rival1 = points[next_other].cost1 + shift.cost1
            rival2 = points[next_other].cost2 + shift.cost2
        if next_own < own_end and _comes_before(points[next_own], rival1, rival2 + 1):  # The 1 lets it win a tie.
            while next_own < own_end and _comes_before(points[next_own], rival1, rival2 + 1):
                copy(points[next_own], points[out])
                next_own += 1
                out += 1
        else:
            rival1 = INFINITY
            rival2 = 0
            if next_own < own_end:
                rival1 = points[next_own].cost1 - shift.cost1
                rival2 = points[next_own].cost2 - shift.cost2
            while next_other < other_end and _comes_before(points[next_other], rival1, rival2):
                point = points[out]
                copy(points[next_other], point)
                point.cost1, point.cost2 = point.cost1 + shift.cost1, point.cost2 + shift.cost2
                if shift.arc != KEEP:
                    set_links(point, shift.arc, next_other)
                next_other += 1
                out += 1
        least2 = points[out - 1].cost2


@inlined
def _comes_before(point: Record, cost1: int, cost2: int) -> bool:
    """Return `(point.cost1, point.cost2) < (cost1, cost2)`, without a branch."""
    wins_a_tie = point.cost2 < cost2
    return point.cost1 - wins_a_tie < cost1


@inlined
def absorb(points: Array, own: Span, other: Span, shift: Shift, top: int) -> Span:
    """Merge `other` into a front that is being built in the free space from `top` on; `own` may still lie below it.

    Returns the merged front. If `points` is too short, that begins at NONE and ends at the length that is needed.
    """
    if covers(points, own, other, shift):
        return own
    most_points = own.end - own.begin + other.end - other.begin
    # Write at `top`, unless that could overwrite `own` before it is read.
    out = own.end
    if own.begin < top or top + most_points <= own.begin:
        out = top
    if out + most_points > len(points):
        return Span(NONE, out + most_points)
    end = merge(points, own, other, shift, out)
    return Span(out, end)


@inlined
def settle(points: Array, own: Span, top: int) -> Span:
    """Move a front that `absorb` has built down to `top`, so that it leaves no gap. Returns where it then lies."""
    if own.begin > top:
        return Span(top, move(points, own, top))
    return own


@inlined
def splice(points: Array, own: Span, other: Span, spare: int) -> Span:
    """Merge `other`, which is not empty, into `own` where that lies; return the merged front.

    Only the stretch that `other` touches is merged. `own` needs room behind it for all of `other`, and the points
    from `spare` on for both.
    """
    first = points[other.begin]
    last = points[other.end - 1]
    # The stretch begins with the last point that comes no later than `first`, as it may dominate some of `other`.
    begin = max(first_beyond(points, own.begin, own.end, first.cost1) - 1, own.begin)
    end = first_below(points, begin, own.end, last.cost2)
    end = first_beyond(points, end, own.end, last.cost1)

    merged_end = merge(points, Span(begin, end), other, Shift(0, 0, KEEP), spare)
    rest = copy_run(points, Span(end, own.end), begin + merged_end - spare)
    copy_run(points, Span(spare, merged_end), begin)
    return Span(own.begin, rest.end)


@inlined
def shifted(points: Array, run: Span, shift: Shift, out: int) -> Span:
    """Write a run's points at `out`, with an arc before each path; return where they lie."""
    result = copy_run(points, run, out)
    for offset in range(run.end - run.begin):  # In place, this loop compiles to vector instructions.
        point = points[out + offset]
        point.cost1 += shift.cost1
        point.cost2 += shift.cost2
        set_links(point, shift.arc, run.begin + offset)
    return result


@inlined
def copy_run(points: Array, run: Span, to: int) -> Span:
    """Copy a run to any place, and return where the copy lies. For long runs this is faster than `move`."""
    size = run.end - run.begin
    _memmove(points, run.begin, to, size)
    return Span(to, to + size)


@intrinsic
def _memmove(context: Any, points: Any, begin: Any, to: Any, size: Any) -> Any:
    """Do `points[to : to + size] = points[begin : begin + size]`, where the two may overlap."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, from_index, to_index, count = args
        data = target.make_array(points)(target, builder, array).data
        raw_memmove(builder, builder.gep(data, [to_index]), builder.gep(data, [from_index]), count, points.dtype.size)
        return target.get_dummy_value()

    return numba.void(points, numba.int64, numba.int64, numba.int64), emit


@inlined
def covers(points: Array, own: Span, other: Span, shift: Shift) -> bool:
    """Return whether `merge` would take nothing from `other`. It reads only a few of the points."""
    next_own, own_end = own
    next_other, other_end = other
    while next_other < other_end:
        # Of the own points with no larger cost1, the last has the least cost2. Only it need be tried.
        beyond = first_beyond(points, next_own, own_end, points[next_other].cost1 + shift.cost1)
        if beyond == next_own or points[beyond - 1].cost2 > points[next_other].cost2 + shift.cost2:
            return False
        next_own = beyond
        # Skip all the other points that it dominates.
        next_other = first_below(points, next_other, other_end, points[beyond - 1].cost2 - shift.cost2)
    return True


@inlined
def first_below(points: Array, at: int, end: int, cost2: int) -> int:
    """Return the position of the first of `points[at:end]` with less than this cost2, or `end`."""
    while at + STRIDE < end and points[at + STRIDE].cost2 >= cost2:
        at += STRIDE
    while at < end and points[at].cost2 >= cost2:
        at += 1
    return at


@inlined
def first_beyond(points: Array, at: int, end: int, cost1: int) -> int:
    """Return the position of the first of `points[at:end]` with more than this cost1, or `end`."""
    while at + STRIDE < end and points[at + STRIDE].cost1 <= cost1:
        at += STRIDE
    while at < end and points[at].cost1 <= cost1:
        at += 1
    return at


@inlined
def within(points: Array, front: Span, most1: int, most2: int) -> Span:
    """Return the part of a front that is within both limits."""
    begin = first_below(points, front.begin, front.end, most2 + 1)
    end = front.end
    while begin + STRIDE < end and points[end - STRIDE].cost1 > most1:
        end -= STRIDE
    while begin < end and points[end - 1].cost1 > most1:
        end -= 1
    return Span(begin, end)


@inlined
def move(points: Array, run: Span, to: int) -> int:
    """Copy a run to a place that is not inside it further on; return where the copy ends."""
    for offset in range(run.end - run.begin):
        copy(points[run.begin + offset], points[to + offset])
    return to + run.end - run.begin


@inlined
def insert(points: Array, front: Span, costs: Vector, first: int, rest: int) -> int:
    """Offer a point to a front that is in lexicographic order, with room behind it; return where it then ends."""
    place = front.end
    while place > front.begin and costs < vector(points[place - 1]):
        place -= 1

    # Only a point before that place can dominate the new one.
    for earlier in range(place - 1, front.begin - 1, -1):
        if no_worse(vector(points[earlier]), costs):
            return front.end

    # Drop the later points that the new one dominates.
    end = place
    for later in range(place, front.end):
        if not no_worse(costs, vector(points[later])):
            copy(points[later], points[end])
            end += 1

    # Move the rest of them on by one, and write the new point into the gap.
    for gap in range(end, place, -1):
        copy(points[gap - 1], points[gap])
    point = points[place]
    set_vector(point, costs)
    point.first = first
    point.rest = rest
    return end + 1
