"""The first phase for any number of costs: one reverse tree of least costs for each.

Beyond two costs the trees give no upper bounds, so nothing says how far to grow them. They grow well past the source,
which on a contracted graph is the whole core. Every slot beyond a tree's radius has that radius as its bound.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, kernel, prefetch, record
from lsdpf.compiled.vectors import filled, lesser, numbered, part, plus, set_part, set_vector, vector
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.first_phase.trees import UNPLANTED
from lsdpf.graph.network import Network
from lsdpf.hierarchy.cones import Slots, down_slot, first_up_slot, leads_down, up_slot
from lsdpf.limits import INFINITY

_SPARE_FACTOR = 3  # Once a tree has reached the source, it takes this many times as many nodes again,
_SPARE_NODES = 20_000  # and this many more.
_ALL_FINAL = -1  # In place of a gate.


class Bounds(NamedTuple):
    """The trees of one target, which give lower bounds on each cost of the way there."""

    least: Array  # By slot, the least of each cost. Final where it is below `beyond`.
    beyond: Array  # One vector: the trees' radii.


def bound_of(costs: int) -> np.dtype:
    """Return the dtype of a vector of bounds."""
    return record(**numbered("least", costs))


def unplanted(costs: int, length: int) -> Bounds:
    """Return blank trees with room for `length` slots."""
    return Bounds(least=np.empty(length, bound_of(costs)), beyond=np.full(1, UNPLANTED, bound_of(costs)))


@kernel
def grow_bounds(network: Network, slots: Slots, bounds: Bounds, queue: Queue, target: int, most: Record) -> None:
    """Grow the trees as far as the sources need, but not beyond `most`, and fill in the sources' cone."""
    least = bounds.least
    beyond = bounds.beyond[0]
    unreached = filled(vector(beyond), INFINITY)
    if beyond.least1 == UNPLANTED:
        for slot in range(first_up_slot(slots)):
            set_vector(least[slot], unreached)
        zeros = filled(unreached, 0)
        set_vector(least[down_slot(slots, target)], zeros)
        set_vector(beyond, zeros)

    for cost in range(len(unreached)):
        radius = part(beyond, cost)
        limit = part(most, cost)
        if radius <= limit and _open_gate(slots, least, cost, radius, 0) != _ALL_FINAL:
            set_part(beyond, cost, _grow(network, slots, bounds, queue, cost, limit))

    # From the top of the sources' cone down, a node's bounds are the best of its free step and its edges.
    out = network.out
    for node in slots.up.nodes:
        best = unreached
        if leads_down(slots, node):
            best = lesser(vector(least[down_slot(slots, node)]), vector(beyond))
        for edge in out.edges[out.begin[node] : out.end[node]]:
            above = vector(least[up_slot(slots, edge.node)])
            if edge.node < slots.core_size:
                above = lesser(above, vector(beyond))
            best = lesser(best, plus(vector(edge), above))
        set_vector(least[up_slot(slots, node)], best)


@inlined
def _grow(network: Network, slots: Slots, bounds: Bounds, queue: Queue, cost: int, most: int) -> int:
    """Grow the tree of one cost by Dijkstra's algorithm, on from where it stopped.

    It stops past the key `most`, or once all gates are final and it has taken its spare nodes too.
    Returns the least key that is then not final.
    """
    least = bounds.least
    into = network.into
    clear(queue, INFINITY)
    for slot in range(first_up_slot(slots)):  # Queue the rim: the slots that are reached but not final.
        if part(bounds.beyond[0], cost) <= part(least[slot], cost) < INFINITY:
            node = slot if slot < slots.core_size else slots.down.nodes[slot - slots.core_size]
            push(queue, part(least[slot], cost), 0, node)
    gate = 0
    spare = _SPARE_NODES
    while not is_empty(queue):
        entry = peek(queue)
        key = entry.key1
        node = entry.node
        if key > most or spare < 0:
            return key
        drop(queue)
        if key > part(least[down_slot(slots, node)], cost):
            continue
        if gate != _ALL_FINAL:
            gate = _open_gate(slots, least, cost, key, gate)
        if gate == _ALL_FINAL:
            spare -= 1
        else:
            spare += _SPARE_FACTOR
        for index in range(into.begin[node], into.end[node]):
            edge = into.edges[index]
            distance = key + part(edge, cost)
            tail = least[down_slot(slots, edge.node)]
            if distance < part(tail, cost):
                set_part(tail, cost, distance)
                push(queue, distance, 0, edge.node)
                prefetch(into.edges, into.begin[edge.node])
    return INFINITY


@inlined
def _open_gate(slots: Slots, least: Array, cost: int, radius: int, gate: int) -> int:
    """Return the first position in `slots.gates`, from `gate` on, whose cost is not below `radius`; or _ALL_FINAL."""
    while gate < len(slots.gates):
        if part(least[slots.gates[gate]], cost) >= radius:
            return gate
        gate += 1
    return _ALL_FINAL
