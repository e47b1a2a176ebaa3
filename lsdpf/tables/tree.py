"""The α = 1 tree that a pair's rows stand for. Rows hold no arcs, so it is found again where routes are wanted."""

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, kernel
from lsdpf.first_phase.trees import BRANCH
from lsdpf.hierarchy.cones import down_slot, first_up_slot, leads_down, up_slot
from lsdpf.limits import NONE
from lsdpf.tables.lookup import look_up
from lsdpf.tables.pair import PairMemory, pair_in
from lsdpf.tables.rows import BY1

_NOT_YET = -2  # As the `next` of a slot that is not in the tree.


def tree_of(memory: PairMemory) -> Array:
    """Return the α = 1 tree of the pair whose rows were found last. Its branches have only `arc` and `next`."""
    tree = np.empty(len(memory.rows), BRANCH)
    _find_tree(memory, tree, np.empty(len(tree), np.int32))
    return tree


@kernel
def _find_tree(memory: PairMemory, tree: Array, order: Array) -> None:
    """Set the `arc` and `next` of each BRANCH of `tree` whose row is final. `order` is scratch memory, by slot."""
    pair = pair_in(memory)
    network = pair.network
    slots = pair.slots
    rows = pair.rows
    for node in range(slots.core_size):
        look_up(pair.lookup, rows, node)
    for branch in tree[: first_up_slot(slots) + len(slots.up.nodes)]:
        branch.next = _NOT_YET
    root = tree[down_slot(slots, pair.target)]
    root.arc = root.next = NONE

    # Breadth first from the target, so that arcs of no cost make no cycle.
    into = network.into
    order[0] = pair.target
    count = 1
    done = 0
    while done < count:
        node = order[done]
        done += 1
        for edge in into.edges[into.begin[node] : into.end[node]]:
            if _adopt(tree, rows, down_slot(slots, edge.node), edge, network.arcs, down_slot(slots, node)):
                order[count] = edge.node
                count += 1

    out = network.out
    for node in slots.up.nodes:
        slot = up_slot(slots, node)
        for edge in out.edges[out.begin[node] : out.end[node]]:
            _adopt(tree, rows, slot, edge, network.arcs, up_slot(slots, edge.node))
        if tree[slot].next == _NOT_YET and leads_down(slots, node):  # Its path begins with the free step.
            tree[slot].arc = NONE
            tree[slot].next = down_slot(slots, node)


@inlined
def _adopt(tree: Array, rows: Array, tail: int, edge: Record, arcs: Array, head: int) -> bool:
    """Send the slot `tail` along an edge to `head`, if it has no branch yet and that gives its row's α = 1 path."""
    if rows[tail].least[BY1] != edge.least1 + rows[head].least[BY1] or tree[tail].next != _NOT_YET:
        return False
    if rows[tail].other[BY1] != arcs[edge.begin].cost2 + rows[head].other[BY1]:
        return False
    tree[tail].arc = edge.begin
    tree[tail].next = head
    return True
