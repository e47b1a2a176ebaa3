"""The cones of a query, and the numbering that puts them beside the core.

docs/architecture.md has the picture. Slots number the core, then the target's cone, then the sources'.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, inlined, kernel, prefetch
from lsdpf.graph.network import Adjacency

_NODES_AHEAD = 3
_EDGES_AHEAD = 12


class Cone(NamedTuple):
    """A set of nodes that needs no clearing: `place` counts only where `nodes` points back."""

    nodes: Array  # The members.
    place: Array  # By node, its position in `nodes`.


class Climbed(NamedTuple):
    """The nodes that a climb has reached, each part sorted from the top."""

    core: Array
    cone: Array  # Those outside the core.


def new_cone(node_count: int) -> Cone:
    return Cone(nodes=np.empty(node_count, np.int32), place=np.zeros(node_count, np.int32))


@inlined
def contains(cone: Cone, size: int, node: int) -> bool:
    """Tell whether a node is among the first `size` members of a cone."""
    place = cone.place[node]
    return place < size and cone.nodes[place] == node


@kernel
def climb(adjacency: Adjacency, core_size: int, starts: Array, cone: Cone) -> int:
    """Fill `cone` with `starts` and all they reach, and return the number of nodes.

    Core nodes are included, but their edges are not followed.
    """
    size = 0
    for node in starts:
        size = _add(cone, size, node)
    done = 0
    while done < size:
        node = cone.nodes[done]
        done += 1
        # The members' edges are all over the memory, so start to load those of one whose turn comes soon.
        soon = adjacency.begin[cone.nodes[min(done + _NODES_AHEAD, size - 1)]]
        for edge in range(soon, soon + _EDGES_AHEAD, 2):  # Two edges share a cache line.
            prefetch(adjacency.edges, edge)
        if node >= core_size:
            for edge in range(adjacency.begin[node], adjacency.end[node]):
                size = _add(cone, size, adjacency.edges[edge].node)
    return size


@inlined
def _add(cone: Cone, size: int, node: int) -> int:
    """Add a node to a cone of `size` members, unless it is one of them. Returns the new size."""
    if contains(cone, size, node):
        return size
    cone.nodes[size] = node
    cone.place[node] = size
    return size + 1


class Slots(NamedTuple):
    """Both cones of a query, sorted from the top, without their core nodes."""

    core_size: int
    down: Cone  # The target's.
    up: Cone  # The sources'.
    gates: Array  # The slots at which the sources' cone meets the core or the target's cone.


def slot_count(slots: Slots) -> int:
    return slots.core_size + len(slots.down.nodes) + len(slots.up.nodes)


@inlined
def down_slot(slots: Slots, node: int) -> int:
    """Return the slot of a node that is in the core or in the target's cone."""
    if node < slots.core_size:
        return node
    return slots.core_size + slots.down.place[node]


@inlined
def up_slot(slots: Slots, node: int) -> int:
    """Return the slot of a node that is in the core or in the sources' cone."""
    if node < slots.core_size:
        return node
    return first_up_slot(slots) + slots.up.place[node]


@inlined
def first_up_slot(slots: Slots) -> int:
    """Return the slot at which the sources' cone begins."""
    return slots.core_size + len(slots.down.nodes)


@inlined
def leads_down(slots: Slots, node: int) -> bool:
    """Tell whether a node of the sources' cone is in the target's too."""
    return contains(slots.down, len(slots.down.nodes), node)


def cone_of(adjacency: Adjacency, core_size: int, starts: Array, scratch: Cone) -> Climbed:
    """Climb from `starts`, and return the core nodes and the other nodes that they reach, themselves included."""
    size = climb(adjacency, core_size, starts, scratch)
    nodes = np.sort(scratch.nodes[:size])
    split = nodes.searchsorted(np.int32(core_size))
    return Climbed(core=nodes[:split], cone=nodes[split:])


def slots_of(core_size: int, down: Array, up: Array, core_gates: Array, scratch: tuple[Cone, Cone]) -> Slots:
    """Number both cones, as `cone_of` gave them. The result is valid until `scratch` is used again.

    `down` is the target's cone, `up` the sources', and `core_gates` the core nodes that the sources reach.
    """
    down_scratch, up_scratch = scratch
    down_cone = Cone(down, down_scratch.place)
    up_cone = Cone(up, up_scratch.place)
    twins = np.empty(len(up), np.int32)
    twin_count = _number(Slots(core_size, down_cone, up_cone, gates=twins))
    return Slots(core_size, down_cone, up_cone, gates=np.concatenate((core_gates, twins[:twin_count])))


@kernel
def _number(slots: Slots) -> int:
    """Set the places in both cones; write the slots where they meet to `gates`, and count those."""
    for cone in (slots.down, slots.up):
        for place in range(len(cone.nodes)):
            cone.place[cone.nodes[place]] = place
    count = 0
    for node in slots.up.nodes:
        if leads_down(slots, node):
            slots.gates[count] = down_slot(slots, node)
            count += 1
    return count
