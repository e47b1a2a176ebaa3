"""The rest of FIRSTPHASE: reverse trees for the α between 0 and 1, and the extra one-to-one searches.

A *forest* is one array with a row of `len(nodes)` branches for each tree. Row 0 stands for the α = 1
tree and row 1 for the α = 0 tree; they are filled in only for routes. In the other rows, a branch's `key`
is its cost1 and `other` its cost2. These trees give feasible paths and no bounds, so rounding their
weights cannot change a front.
"""

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, kernel
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.graph.network import Network
from lsdpf.limits import INFINITY, NONE

# The rows of a forest.
BY1_ROW = 0
BY2_ROW = 1
FIRST_WEIGHTED_ROW = 2

_STEPS = 2.0**22  # Weights are rounded to this fraction of the box's far corner.
_PATIENCE = 1 << 30  # Ties may leave the queue in any order.


@kernel
def grow_weighted(
    network: Network, tree: Array, queue: Queue, alpha: float, target: int, until: int, box: Record
) -> None:
    """Fill `tree` with the paths to the target that have the least α cost1 + (1 - α) cost2.

    Dijkstra's algorithm runs until it reaches the node `until`, which may be NONE, or passes the upper bounds' corner.
    """
    for branch in tree:
        branch.key = branch.other = INFINITY
    root = tree[target]
    root.key = root.other = 0
    root.arc = root.next = NONE
    scale = _STEPS / (alpha * box.most1 + (1 - alpha) * box.most2 + 1)
    weight1 = alpha * scale
    weight2 = (1 - alpha) * scale
    into = network.into
    clear(queue, _PATIENCE)
    push(queue, 0, 0, target)
    while not is_empty(queue):
        entry = peek(queue)
        key = entry.key1
        node = entry.node
        drop(queue)
        if node == until:
            return
        cost1, cost2 = tree[node].key, tree[node].other
        if key != _weight(weight1, weight2, cost1, cost2):  # A better path has been found since it was queued.
            continue
        for edge in into.edges[into.begin[node] : into.end[node]]:
            branch = tree[edge.node]
            old_weight = _weight(weight1, weight2, branch.key, branch.other)
            least_weight = old_weight
            for arc in range(edge.begin, edge.end):
                new1 = cost1 + network.arcs[arc].cost1
                new2 = cost2 + network.arcs[arc].cost2
                new_weight = _weight(weight1, weight2, new1, new2)
                if new_weight < least_weight:
                    least_weight = new_weight
                    branch.key, branch.other = new1, new2
                    branch.arc = arc
                    branch.next = node
            if least_weight < old_weight:
                push(queue, least_weight, 0, edge.node)


@inlined
def _weight(weight1: float, weight2: float, cost1: int, cost2: int) -> int:
    """Return the weighted sum of two costs, rounded down.

    Beyond the corner all weights are equal, so that nothing there is an improvement.
    """
    weight = _STEPS + 1
    if cost1 < INFINITY:
        weight = min(weight1 * cost1 + weight2 * cost2, weight)
    return int(weight)


def linked(forest: Array, by1: Array, by2: Array, count: int) -> Array:
    """Return a copy of a forest over `count` nodes, from which routes can be read.

    It has the trees `by1` and `by2` in their rows, and each `next` is a position in the forest instead of a node.
    """
    whole = forest.copy()
    rows = whole.reshape(-1, count)
    rows[BY1_ROW] = by1[:count]
    rows[BY2_ROW] = by2[:count]
    row_begins = np.repeat(np.arange(len(rows), dtype=np.int32) * count, count)
    whole["next"] += np.where(whole["next"] == NONE, 0, row_begins)
    return whole
