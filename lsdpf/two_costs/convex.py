"""Lower bounds from more α trees.

With `slope = (1 - α) / α`, every completion of a label (g1, g2) at `v` obeys

    cost1 + slope * cost2 >= g1 + slope * g2 + key(v),

where `key(v)` is the least such sum from `v` to the target. These half-planes hug the label's possible
completions far more closely than the corner (LB¹, LB²) does. A label is hopeless when all that they
leave is dominated by paths already known.

The known paths are the α completions of earlier labels, as in DPF. They are kept as a *ceiling*: for
each narrow column of cost1, the largest cost2 that no path in an earlier column dominates. So only
strictly dominated completions are ruled out, and the front itself is still found, with its routes,
by the α = 1 completions. That lets the bounds be floats, shaved by far more than their rounding error.

The trees are built on one pair's corridor, all slopes at once.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, kernel, record
from lsdpf.graph.network import Adjacency
from lsdpf.limits import NONE

SLOPES = 8
COLUMNS = 2048
MAX_PASSES = 50
EXACT_FLOATS = 1 << 50  # Costs below this, and sums of a few of them, are exact as floats.
SHAVE = 1e-7

# A slot's branch in the tree of each slope: its key, the two costs of its path, and that path's first edge.
ROW = record(key=f"{SLOPES}f8", cost1=f"{SLOPES}f8", cost2=f"{SLOPES}f8", edge=f"{SLOPES}i8")
# For each slope, the least `cost1 + slope * cost2` of an edge's arcs.
WEIGHT = record(of=f"{SLOPES}f8")
# A cost1 lies in the column `(cost1 - least1) * per_column`. Beyond the box, the ceiling is -1.
SCALE = record(slope=f"{SLOPES}f8", least1="f8", per_column="f8", ceiling=f"{COLUMNS + 1}f8")


class Convex(NamedTuple):
    """The convex bounds of one pair."""

    keys: Array  # A ROW for each slot. Empty where these bounds are not in use.
    scale: Array  # One record of SCALE.


@kernel
def build_convex(
    out: Adjacency, arcs: Array, order: Array, target: int, box: Record, weights: Array, convex: Convex
) -> bool:
    """Build the trees to the slot `target` over the slots in `order`, which has those nearest to it first.

    `weights` is scratch memory, by edge. Returns False if the costs are too large or the passes too many.
    """
    if max(box.most1, box.most2) >= EXACT_FLOATS:
        return False
    scale = convex.scale[0]
    rows = convex.keys
    _fit_scale(scale, box)

    for slot in order:
        first_guess = 0.0 if slot == target else np.inf
        row = rows[slot]
        for k in range(SLOPES):
            row.key[k] = row.cost1[k] = row.cost2[k] = first_guess
            row.edge[k] = NONE
        for index in range(out.begin[slot], out.end[slot]):
            _weigh(arcs, out.edges[index], scale, weights[index])

    passes = 1
    while _relax(out, order, weights, rows):
        passes += 1
        if passes > MAX_PASSES:
            return False
    # A path whose costs are still infinite after this merely lowers no ceiling.
    for _ in range(2):
        _follow(out, arcs, order, scale, rows)

    for slot in order:
        for k in range(SLOPES):
            largest_sum = box.most1 + scale.slope[k] * box.most2
            rows[slot].key[k] -= SHAVE * largest_sum
    return True


@inlined
def _fit_scale(scale: Record, box: Record) -> None:
    """Choose the slopes and the columns for a box, and start the ceiling at its top."""
    width = box.most1 - box.least1 + 1
    height = box.most2 - box.least2 + 1
    for k in range(SLOPES):
        angle = (k + 1) * np.pi / (2 * SLOPES + 2)  # Evenly spread over the right angle of the box.
        scale.slope[k] = np.tan(angle) * width / height

    scale.least1 = box.least1
    scale.per_column = 1.0
    while width * scale.per_column > COLUMNS:
        scale.per_column /= 2
    last_column = int((width - 1) * scale.per_column)
    for column in range(COLUMNS + 1):
        scale.ceiling[column] = box.most2 if column <= last_column else -1.0


@inlined
def _weigh(arcs: Array, edge: Record, scale: Record, weight: Record) -> None:
    """Set `weight` to the least `cost1 + slope * cost2` of an edge's arcs, for each slope."""
    for k in range(SLOPES):
        weight.of[k] = np.inf
    for arc in range(edge.begin, edge.end):
        cost1 = float(arcs[arc].cost1)
        cost2 = float(arcs[arc].cost2)
        for k in range(SLOPES):
            weight.of[k] = min(weight.of[k], cost1 + scale.slope[k] * cost2)


@inlined
def _relax(out: Adjacency, order: Array, weights: Array, rows: Array) -> bool:
    """Make one pass of Bellman and Ford for all slopes; in this order a few are enough. Returns whether a key fell."""
    any_fell = False
    for slot in order:
        row = rows[slot]
        for index in range(out.begin[slot], out.end[slot]):
            ahead = rows[out.edges[index].node]
            weight = weights[index]
            # Both loops over the slopes do the same for each, with no branch, so they can be vector instructions.
            helps_any = False
            for k in range(SLOPES):
                helps_any |= weight.of[k] + ahead.key[k] < row.key[k]
            if helps_any:
                any_fell = True
                for k in range(SLOPES):
                    key = weight.of[k] + ahead.key[k]
                    is_better = key < row.key[k]
                    row.edge[k] = index if is_better else row.edge[k]
                    row.key[k] = key if is_better else row.key[k]
    return any_fell


@inlined
def _follow(out: Adjacency, arcs: Array, order: Array, scale: Record, rows: Array) -> None:
    """Add up both costs along the trees. A slot whose successor comes later in `order` waits for the next call."""
    for slot in order:
        row = rows[slot]
        for k in range(SLOPES):
            if row.cost1[k] == np.inf and row.edge[k] != NONE:
                edge = out.edges[row.edge[k]]
                slope = scale.slope[k]
                # The tree knows only the edge, so find again the arc that gave it its weight.
                best_arc = edge.begin
                least_weight = np.inf
                for arc in range(edge.begin, edge.end):
                    weight = arcs[arc].cost1 + slope * arcs[arc].cost2
                    if weight < least_weight:
                        best_arc = arc
                        least_weight = weight
                row.cost1[k] = arcs[best_arc].cost1 + rows[edge.node].cost1[k]
                row.cost2[k] = arcs[best_arc].cost2 + rows[edge.node].cost2[k]


@inlined
def _column(scale: Record, cost1: float) -> int:
    """Return the column in which a cost1 lies, or COLUMNS if it is beyond them all."""
    return int(min((cost1 - scale.least1) * scale.per_column, COLUMNS))


@inlined
def complete(convex: Convex, slot: int, g1: int, g2: int) -> None:
    """Complete the label (g1, g2) along each tree, and lower the ceiling past each such path. This is their DPF."""
    scale = convex.scale[0]
    row = convex.keys[slot]
    for k in range(SLOPES):
        # In every later column, this path dominates all that has no smaller cost2.
        column = _column(scale, g1 + row.cost1[k]) + 1
        new_ceiling = g2 + row.cost2[k] - 1
        while column < COLUMNS and scale.ceiling[column] > new_ceiling:
            scale.ceiling[column] = new_ceiling
            column += 1


@inlined
def first_hope(convex: Convex, slot: int, g1: int, g2: int, f1: int, f2: int, below2: int, column: int) -> int:
    """Return the first column from `column` on in which the ceiling is above every half-plane of a label, or NONE.

    The label is at `slot`, with costs (g1, g2) and keys (f1, f2). Only completions with cost2 < `below2` count.
    A label's completions are among its parent's, so the walk starts where the parent's ended.
    """
    scale = convex.scale[0]
    row = convex.keys[slot]
    while True:
        most2 = min(scale.ceiling[column], below2 - 1.0)
        if most2 < f2:
            return NONE
        # If the rest of the path may cost only `spare2` in cost2, each half-plane gives it a least cost1.
        spare2 = most2 - g2
        least_rest1 = float(f1 - g1)
        for k in range(SLOPES):
            bound = row.key[k] - scale.slope[k] * spare2
            if bound > least_rest1:
                least_rest1 = bound
        # The ceiling only falls, so no column before this one will do.
        first_possible = _column(scale, g1 + least_rest1)
        if first_possible <= column:
            return column
        column = first_possible
