"""A table that tells in one look-up that a point is dominated by a front, or lies outside a box.

The box's range of cost1 is cut into equal cells. For each, the table holds the least cost2 of the front's points that
lie at or before the cell's start, so a point in the cell must have less. A point that passes may still be dominated
from within its own cell; the merge that follows decides that.

Look-ups do not wait for each other, and one for the best corner of a block of points rules out the whole block.
A walk along two fronts that lie close together mispredicts a branch at almost every step.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from lsdpf.compiled.jit import Array, inlined, leading_zeros
from lsdpf.containers.points import Shift, Span, set_links

_BLOCK = 8  # So many points are tested together.
_LANES = 8  # So many cells are lowered together.
_CELLS_PER_POINT = 2  # At least; the width of a cell is a power of two, so there may be twice as many.
_MOST_WANTED_CELLS = 1024


class Cells(NamedTuple):
    """The memory of a sieve. Both arrays have the type of the points' costs."""

    below2: Array  # By cell: a point there passes only with less cost2. It never rises from one cell to the next.
    marks: Array  # By cell: the cost2 of a point at or before its start, from which `below2` is lowered.


class Sieve(NamedTuple):
    """The first `cell_count` cells cover the box. Nothing passes in the cell after them."""

    cells: Cells
    origin: int  # The cost1 at which the first cell starts.
    bits: int  # A cell is 2 ** bits wide.
    cell_count: int


def new_cells(cost: np.dtype) -> Cells:
    length = 2 * _MOST_WANTED_CELLS + 2 * _LANES
    return Cells(below2=np.zeros(length, cost), marks=np.zeros(length, cost))


@inlined
def new_sieve(cells: Cells, least1: int, most1: int, most2: int, point_count: int) -> Sieve:
    """Return a sieve that passes all points within the limits, fine enough for a front of about `point_count`.

    No point with less cost1 than `least1` may be put to it, and `most2 + 1` must fit the cells' type.
    """
    wanted = min(_CELLS_PER_POINT * point_count, _MOST_WANTED_CELLS)
    width = most1 - least1
    bits = 63 - leading_zeros((width // wanted) | 1)
    count = (width >> bits) + 1
    for cell in range(count + _LANES):
        cells.below2[cell] = most2 + 1
        cells.marks[cell] = most2 + 1
    cells.below2[count] = 0
    origin = most1 + 1 - (count << bits)  # So the last cell ends just at the limit.
    return Sieve(cells, origin, bits, count)


@inlined
def _lets_through(sieve: Sieve, cost1: int, cost2: int) -> bool:
    cell = min((cost1 - sieve.origin) >> sieve.bits, sieve.cell_count)
    return cost2 < sieve.cells.below2[cell]


@inlined
def _lets_block_through(sieve: Sieve, points: Array, begin: int, end: int, shift: Shift) -> bool:
    """Return whether the best corner of the shifted `points[begin:end]` passes. If not, none of them does."""
    return _lets_through(sieve, points[begin].cost1 + shift.cost1, points[end - 1].cost2 + shift.cost2)


@inlined
def tighten(sieve: Sieve, points: Array, run: Span) -> None:
    """Make the sieve stop what these points dominate. There is at least one, and all are within its box."""
    below2, marks = sieve.cells
    # From here, dividing by the width rounds up: to the first cell that starts at or after a point.
    origin = sieve.origin - (1 << sieve.bits) + 1
    for index in range(run.begin, run.end):
        point = points[index]
        marks[(point.cost1 - origin) >> sieve.bits] = point.cost2

    first_cell = (points[run.begin].cost1 - origin) >> sieve.bits
    cell = first_cell & -_LANES
    least_mark = marks[cell]
    least2 = points[run.end - 1].cost2
    while cell < sieve.cell_count and below2[cell] > least2:
        least_mark = _lower_cells(below2, marks, cell, least_mark)
        cell += _LANES


@inlined
def narrowed(sieve: Sieve, points: Array, run: Span, shift: Shift) -> Span:
    """Return a run without the blocks at its two ends that cannot pass with this shift, nor with any larger one."""
    begin, end = run
    while begin < end and not _lets_block_through(sieve, points, begin, min(begin + _BLOCK, end), shift):
        begin += _BLOCK
    while begin + _BLOCK < end and not _lets_block_through(sieve, points, end - _BLOCK, end, shift):
        end -= _BLOCK
    return Span(min(begin, end), end)


@inlined
def sift(sieve: Sieve, points: Array, run: Span, shift: Shift, out: int) -> Span:
    """Write the shifted points of a run that pass at `out`, where there is room for all; return where they lie."""
    end = out
    for block_begin in range(run.begin, run.end, _BLOCK):
        block_end = min(block_begin + _BLOCK, run.end)
        if not _lets_block_through(sieve, points, block_begin, block_end, shift):
            continue
        for index in range(block_begin, block_end):
            cost1 = points[index].cost1 + shift.cost1
            cost2 = points[index].cost2 + shift.cost2
            point = points[end]
            point.cost1, point.cost2 = cost1, cost2
            set_links(point, shift.arc, index)
            end += _lets_through(sieve, cost1, cost2)  # Without a branch: the next point overwrites one that fails.
    return Span(out, end)


@intrinsic
def _lower_cells(context: Any, below2: Any, marks: Any, first_cell: Any, least_mark: Any) -> Any:
    """Lower each of _LANES cells to the least mark up to it, where `least_mark` is that of the cells before them.

    Returns the least mark up to their end. LLVM does not turn a running minimum into vector instructions by itself.
    """
    cost = below2.dtype

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Write a running minimum in three steps, each of which looks twice as far back as the last."""
        below2_value, marks_value, cell, earlier_least = args
        lane = ir.IntType(32)
        costs = ir.VectorType(target.get_data_type(cost), _LANES)

        def address_in(array: Any) -> Any:
            data = target.make_array(below2)(target, builder, array).data
            return builder.bitcast(builder.gep(data, [cell]), costs.as_pointer())

        def least(a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed("<", a, b), a, b)

        def picked(vector: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.VectorType(lane, _LANES)(lanes))

        running = builder.load(address_in(marks_value), align=1)
        for step in (1, 2, 4):
            running = least(running, picked(running, [max(i - step, 0) for i in range(_LANES)]))
        earlier = picked(builder.insert_element(costs(None), earlier_least, lane(0)), [0] * _LANES)
        cells = address_in(below2_value)
        lowered = least(least(running, earlier), builder.load(cells, align=1))
        builder.store(lowered, cells, align=1)
        return least(builder.extract_element(running, lane(_LANES - 1)), earlier_least)

    return cost(below2, marks, numba.int64, cost), emit
