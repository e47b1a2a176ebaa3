"""Join attached nodes to a plain graph, keeping only the edges that one pair's front can use.

A forward search on f1, in which the α = 1 tree is a perfect estimate, visits exactly the slots that
lie on some path within the bound on cost1. The edges that it keeps form a small graph over slots, on
which the second phase runs as it does on a plain graph.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined, kernel, record
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Adjacency, Network
from lsdpf.hierarchy.cones import Slots, down_slot, first_up_slot, leads_down, up_slot
from lsdpf.limits import INFINITY, NONE

# `f1` is the least cost1 found so far of a whole path through this slot.
# `down` starts the chain of this slot's edges into the target's cone.
VISIT = record(f1="i8", down="i4")
# One edge of such a chain: its position in `network.into.edges`, the slot that it leads to, and the next link or NONE.
LINK = record(edge="i4", head="i4", next="i4")


class Corridor(NamedTuple):
    """The arrays that `find_corridor` fills: the first is its result, and the others its scratch memory."""

    out: Adjacency  # By slot.
    visits: Array  # By slot.
    links: Array


class _Search(NamedTuple):
    """What stays the same while one corridor is found."""

    corridor: Corridor
    trees: Trees
    queue: Queue
    box: Record


@kernel
def edge_bound(network: Network, slots: Slots) -> int:
    """Return a number of edges that no corridor between these cones exceeds."""
    out, into = network.out, network.into
    count = 0
    if slots.core_size:
        count = out.end[slots.core_size - 1]  # The core's edges come first.
    for node in slots.down.nodes:  # The target's cone.
        count += into.end[node] - into.begin[node]
    for node in slots.up.nodes:  # The sources' cone.
        count += out.end[node] - out.begin[node] + 1  # One more for a free step.
    return count


@kernel
def find_corridor(network: Network, slots: Slots, trees: Trees, queue: Queue, box: Record, corridor: Corridor) -> None:
    """Fill in the corridor of a box that is not empty."""
    for visit in corridor.visits[: first_up_slot(slots) + len(slots.up.nodes)]:
        visit.f1 = INFINITY
        visit.down = NONE
    _link_down_edges(network, slots, corridor)
    clear(queue, INFINITY)
    corridor.visits[box.slot].f1 = box.least1
    push(queue, box.least1, 0, box.slot)

    search = _Search(corridor, trees, queue, box)
    edges_kept = 0
    while not is_empty(queue):
        entry = peek(queue)
        f1 = entry.key1
        slot = entry.node
        drop(queue)
        if f1 > corridor.visits[slot].f1:  # A better entry for this slot has come since.
            continue
        corridor.out.begin[slot] = edges_kept
        edges_kept = _keep_edges_from(network, slots, search, slot, f1, edges_kept)
        corridor.out.end[slot] = edges_kept


@inlined
def _link_down_edges(network: Network, slots: Slots, corridor: Corridor) -> None:
    """Chain the edges of the target's cone to their tails. The network stores them only at their heads."""
    into = network.into
    count = 0
    for node in slots.down.nodes:
        for index in range(into.begin[node], into.end[node]):
            tail_visit = corridor.visits[down_slot(slots, into.edges[index].node)]
            link = corridor.links[count]
            link.head = down_slot(slots, node)
            link.edge = index
            link.next = tail_visit.down
            tail_visit.down = count
            count += 1


@inlined
def _keep_edges_from(network: Network, slots: Slots, search: _Search, slot: int, f1: int, kept: int) -> int:
    """Add the edges that leave a slot and can be of use to the `kept` edges of the corridor. Returns their new count.

    `f1` is the least cost1 of a whole path through the slot.
    """
    corridor, trees = search.corridor, search.trees
    # No label here has a smaller g1, nor, as the bounds are consistent, a smaller g2.
    g1 = f1 - trees.by1[slot].key
    g2 = max(0, search.box.least2 - trees.by2[slot].key)

    # The edges that climb or stay in the core, and the free step to a twin slot.
    first_up = first_up_slot(slots)
    in_core = slot < slots.core_size
    in_sources_cone = slot >= first_up
    if in_core or in_sources_cone:
        node = slot
        if not in_core:
            node = slots.up.nodes[slot - first_up]
        for index in range(network.out.begin[node], network.out.end[node]):
            edge = network.out.edges[index]
            kept = _keep(search, edge, up_slot(slots, edge.node), g1, g2, kept)
        if in_sources_cone and leads_down(slots, node):
            free_step = corridor.out.edges[kept]  # It is drafted in the place to which it would be copied.
            free_step.least1 = free_step.least2 = 0
            free_step.begin = len(network.arcs) - 1
            free_step.end = len(network.arcs)
            kept = _keep(search, free_step, down_slot(slots, node), g1, g2, kept)

    # The edges that come down in the target's cone.
    next_link = corridor.visits[slot].down
    while next_link != NONE:
        link = corridor.links[next_link]
        kept = _keep(search, network.into.edges[link.edge], link.head, g1, g2, kept)
        next_link = link.next
    return kept


@inlined
def _keep(search: _Search, edge: Record, head: int, g1: int, g2: int, kept: int) -> int:
    """Add an edge to the `kept` edges of the corridor, if a label (g1, g2) at its tail could use it within the box.

    Its `head` slot is queued if this is the best way there so far. Returns the new count of edges.
    """
    corridor, trees, queue, box = search
    f1 = g1 + edge.least1 + trees.by1[head].key
    if f1 > box.most1 or g2 + edge.least2 + trees.by2[head].key > box.most2:
        return kept
    copy = corridor.out.edges[kept]
    copy.least1, copy.least2 = edge.least1, edge.least2
    copy.begin, copy.end = edge.begin, edge.end
    copy.node = head
    if f1 < corridor.visits[head].f1:
        corridor.visits[head].f1 = f1
        push(queue, f1, 0, head)
    return kept + 1
