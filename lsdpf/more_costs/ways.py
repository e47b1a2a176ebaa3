"""A query's own edges, which join the cones to the core."""

from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of, ranges
from lsdpf.compiled.jit import Array, Record, frozen, inlined, kernel
from lsdpf.compiled.vectors import copy, filled, set_vector, vector
from lsdpf.graph.network import Adjacency, Network, Prepared
from lsdpf.hierarchy.cones import Slots, cone_of, down_slot, first_up_slot, leads_down, new_cone, up_slot
from lsdpf.limits import NONE


@kernel
def join_cones(network: Network, slots: Slots, own: Adjacency) -> int:
    """Fill `own` with a pair's edges by slot: up the source's cone, across the free steps, and down the target's cone.

    Returns how many edges that takes. Unless `own` has room for them, none is written.
    """
    out, into = network.out, network.into
    slot_count = first_up_slot(slots) + len(slots.up.nodes)

    # Count the edges of each slot, in `own.end`.
    for slot in range(slot_count):
        own.end[slot] = 0
    for node in slots.down.nodes:
        for edge in into.edges[into.begin[node] : into.end[node]]:
            own.end[down_slot(slots, edge.node)] += 1
    for node in slots.up.nodes:
        degree = out.end[node] - out.begin[node]
        if leads_down(slots, node):
            degree += 1
        own.end[up_slot(slots, node)] = degree

    # Give each slot an empty list with that much room.
    count = 0
    for slot in range(slot_count):
        degree = own.end[slot]
        own.begin[slot] = own.end[slot] = count
        count += degree
    if count > len(own.edges):
        return count

    for node in slots.down.nodes:
        for edge in into.edges[into.begin[node] : into.end[node]]:
            _append(own, down_slot(slots, edge.node), edge, down_slot(slots, node))
    for node in slots.up.nodes:
        slot = up_slot(slots, node)
        for edge in out.edges[out.begin[node] : out.end[node]]:
            _append(own, slot, edge, up_slot(slots, edge.node))
        if leads_down(slots, node):
            free = own.edges[own.end[slot]]
            own.end[slot] += 1
            set_vector(free, filled(vector(free), 0))
            free.node = down_slot(slots, node)
            free.begin, free.end = len(network.arcs) - 1, len(network.arcs)  # The last arc costs nothing.
    return count


@inlined
def _append(own: Adjacency, slot: int, edge: Record, head: int) -> None:
    """Append a copy of an edge to a slot's list, and make it lead to the slot `head`."""
    copy(edge, own.edges[own.end[slot]])
    own.edges[own.end[slot]].node = head
    own.end[slot] += 1


class WaysDown(NamedTuple):
    """The own edges of sweeps, which search backwards: from the core and from any target's cone down to some sources.

    Each node is its own slot. Those of the sources' cone have a twin beyond the nodes, from which edges only descend.
    """

    first: Array  # The edges of slot `v` are `edges[first[v] : first[v + 1]]`.
    edges: Array
    wanted: Array  # By slot, the position among the sources, or NONE.
    positions: Array  # The same by network node.


def ways_down(graph: Prepared, sources: Array) -> WaysDown:
    """Build the edges by which sweeps come down to these distinct input nodes."""
    out = graph.network.out
    node_count = len(graph.number)
    nodes = graph.number[sources]
    cone = cone_of(out, graph.core_size, nodes, new_cone(node_count)).cone
    twin = np.arange(node_count, dtype=np.int32)  # Outside the cone, a node stands for itself.
    twin[cone] = node_count + np.arange(len(cone))

    # Each edge that climbs from the cone is turned round, between twins. A free step leads from a node to its twin.
    degrees = out.end[cone] - out.begin[cone]
    climbing = out.edges.take(ranges(out.begin[cone], degrees))
    free: Array = np.zeros(len(cone), out.edges.dtype)
    free["begin"], free["end"] = len(graph.arcs) - 1, len(graph.arcs)  # The last arc costs nothing.
    owners = np.r_[twin[climbing["node"]], cone]
    edges = np.concatenate([climbing, free], dtype=out.edges.dtype)
    edges["node"] = twin[np.r_[cone.repeat(degrees), cone]]

    wanted = np.full(node_count + len(cone), NONE, np.int32)
    wanted[twin[nodes]] = np.arange(len(nodes))
    return WaysDown(
        first=frozen(first_of(owners, len(wanted))),
        edges=frozen(edges.take(np.argsort(owners, kind="stable"))),
        wanted=frozen(wanted),
        positions=frozen(wanted[twin]),
    )
