"""The edges that leave each slot, for the second phase of a pair on a contracted graph.

A slot's *exits* are listed when the first label is extended there, which happens at few slots. Only the edges that can
be of use within the box are listed, each with the bounds on its paths to the target.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined, record
from lsdpf.compiled.lanes import FLOATS, load, store
from lsdpf.first_phase.corridor import edge_bound
from lsdpf.hierarchy.cones import down_slot, first_up_slot, leads_down, up_slot
from lsdpf.limits import NONE
from lsdpf.tables.lookup import expect, look_up
from lsdpf.tables.pair import Pair
from lsdpf.tables.rows import BY1, BY2, joined, read, row_of_edge

# The bundle `arcs[begin:end]` leads to the slot `head`. The paths that begin with it have these keys and least costs.
EXIT = record(key=f"{FLOATS}f4", least1="i8", least2="i8", head="i4", begin="i4", end="i4")
# A slot's exits are `exits[begin:end]`, and `begin` is NONE until they are listed.
# `down` starts the chain of its edges into the target's cone.
LISTING = record(begin="i4", end="i4", down="i4")


class Exits(NamedTuple):
    """The arrays that hold the exits of one pair."""

    listings: Array  # By slot.
    links: Array  # Of those chains; see `corridor.LINK`.
    exits: Array
    used: Array  # One number: how many of `exits` are in use, or would have to fit.


@inlined
def forget_exits(pair: Pair, exits: Exits) -> bool:
    """Leave every slot unlisted, and chain the edges of the target's cone, which are at their heads, to their tails.

    Returns False if there is no room for all of the pair's edges.
    """
    slots = pair.slots
    exits.used[0] = edge_bound(pair.network, slots)
    if exits.used[0] > min(len(exits.exits), len(exits.links)):
        return False
    for listing in exits.listings[: first_up_slot(slots) + len(slots.up.nodes)]:
        listing.begin = listing.down = NONE
    exits.used[0] = 0

    into = pair.network.into
    link_count = 0
    for node in slots.down.nodes:
        head = down_slot(slots, node)
        if pair.rows[head].least[BY1] > pair.box.most1:
            continue
        for index in range(into.begin[node], into.end[node]):
            tail_listing = exits.listings[down_slot(slots, into.edges[index].node)]
            link = exits.links[link_count]
            link.edge = index
            link.head = head
            link.next = tail_listing.down
            tail_listing.down = link_count
            link_count += 1
    return True


@inlined
def list_exits(pair: Pair, exits: Exits, slot: int, g1: int) -> None:
    """List the exits of a slot at which no label will have a cost1 below `g1`."""
    network, slots = pair.network, pair.slots
    listing = exits.listings[slot]
    listing.begin = exits.used[0]
    g2 = max(0, pair.box.least2 - pair.rows[slot].least[BY2])  # No label here has less.

    # The edges that climb or stay in the core, and the free step to a twin slot.
    in_core = slot < slots.core_size
    in_sources_cone = slot >= first_up_slot(slots)
    if in_core or in_sources_cone:
        node = slot
        if in_sources_cone:
            node = slots.up.nodes[slot - first_up_slot(slots)]
        edges = network.out.edges[network.out.begin[node] : network.out.end[node]]
        for edge in edges:
            expect(pair.lookup, edge.node)
        for edge in edges:
            _add_edge(pair, exits, edge, up_slot(slots, edge.node), g1, g2)
        if in_sources_cone and leads_down(slots, node):
            _add_free_step(pair, exits, down_slot(slots, node))

    # The edges that come down in the target's cone.
    next_link = listing.down
    while next_link != NONE:
        link = exits.links[next_link]
        _add_edge(pair, exits, network.into.edges[link.edge], link.head, g1, g2)
        next_link = link.next
    listing.end = exits.used[0]


@inlined
def _add_edge(pair: Pair, exits: Exits, edge: Record, head: int, g1: int, g2: int) -> None:
    """Add an edge to the slot `head` as an exit, if a label (g1, g2) at its tail could use it within the box."""
    look_up(pair.lookup, pair.rows, head)
    ahead = pair.rows[head]
    least1 = edge.least1 + ahead.least[BY1]
    least2 = edge.least2 + ahead.least[BY2]
    if g1 + least1 > pair.box.most1 or g2 + least2 > pair.box.most2:
        return
    new = exits.exits[exits.used[0]]
    exits.used[0] += 1
    bundle = row_of_edge(edge, pair.network.arcs, load(pair.slopes.of))
    store(new.key, joined(bundle, read(ahead)).key)
    new.least1, new.least2 = least1, least2
    new.begin, new.end = edge.begin, edge.end
    new.head = head


@inlined
def _add_free_step(pair: Pair, exits: Exits, twin: int) -> None:
    """Add the step to a twin slot as an exit. Its arc, of no cost, is the network's last."""
    ahead = pair.rows[twin]
    new = exits.exits[exits.used[0]]
    exits.used[0] += 1
    store(new.key, load(ahead.key))
    new.least1, new.least2 = ahead.least[BY1], ahead.least[BY2]
    new.end = len(pair.network.arcs)
    new.begin = new.end - 1
    new.head = twin
