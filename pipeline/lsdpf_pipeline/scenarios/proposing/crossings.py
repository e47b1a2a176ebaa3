"""Finds the junctions at which a ride that is otherwise low stress has to cross a stressful road."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf.arrays import ranges
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.scenarios.columns import arc_rows
from lsdpf_pipeline.scenarios.proposing.connections import groups_of_nodes, leads_through
from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.street_lines import NO_STREET

# Nodes are of one junction within so many metres.
_TOGETHER = 20
_TOGETHER_ACROSS_MEDIAN = 60


class Crossing(NamedTuple):
    """A junction at which it is dangerous to cross."""

    nodes: list[int]
    road: list[int]  # The streets of the biggest road there. One that is closed to bicycles is not known.


def find_crossings(network: Network, is_proposed: np.ndarray, other_carriageway: np.ndarray) -> list[Crossing]:
    """Return the dangerous junctions. `is_proposed` marks the streets that may get a track."""
    arcs = network.arcs
    usable = network.arcs_of(np.flatnonzero(_is_worth_riding(network) | is_proposed))
    arrivals, departures = _moves(arcs, usable)
    is_u_turn = network.of_arc[arrivals] == network.of_arc[departures]
    is_dangerous = (_metres_paid(arcs, arrivals, departures) > 0) & ~is_u_turn
    nodes = np.unique(arcs.head[arrivals[is_dangerous]])

    junctions = defaultdict(list)
    junction_of_node = groups_of_nodes(_together(network, nodes, other_carriageway), network.node_count)
    for node in nodes.tolist():
        junctions[junction_of_node[node]].append(node)
    crossings = []
    for together in junctions.values():
        streets = sorted(set(network.streets_at(together)))
        crossings.append(Crossing(together, _biggest_road(network, streets)))
    return crossings


def _biggest_road(network: Network, streets: list[int]) -> list[int]:
    """Return those of some streets that are of the highest class, with slip roads below other main roads."""

    def size(street: int) -> tuple[bool, bool, int]:
        return network.is_main_road[street], not network.is_slip_road[street], network.ranks[street]

    biggest = max(map(size, streets))
    return [street for street in streets if size(street) == biggest]


def _is_worth_riding(network: Network) -> np.ndarray:
    """Mark the quiet streets that lead somewhere, but of service roads only those that link two of the others."""
    is_street = network.leads_somewhere & ~network.is_service_road
    service_roads = np.flatnonzero(network.leads_somewhere & network.is_service_road)
    is_link = leads_through(network.ends[service_roads], is_terminal=network.nodes_on(is_street) > 0)
    return np.asarray(is_street | network.marked(service_roads[is_link]))


def _moves(arcs: Arcs, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair of a usable arc and one that starts at its end, as two arrays."""
    by_tail = usable[np.argsort(arcs.tail[usable])]
    first = arcs.tail[by_tail].searchsorted(arcs.head[usable])
    counts = arcs.tail[by_tail].searchsorted(arcs.head[usable], side="right") - first
    return np.repeat(usable, counts), by_tail[ranges(first, counts)]


def _metres_paid(arcs: Arcs, arrivals: np.ndarray, departures: np.ndarray) -> np.ndarray:
    """Return the high-stress metres for crossing from each arrival to its departure, or 0 where that is banned."""
    paid = arcs.table.floats("crossing_distance")[arc_rows(arcs)[arrivals]]
    if arcs.turns is None:
        return np.asarray(paid)
    turns = arcs.turns.take((arcs.turns.sizes == 2) & ~arcs.turns.pushed)
    arc_count = np.int64(len(arcs.tail))
    listed = turns.arc_before * arc_count + turns.arcs[turns.last]
    _, move, turn = np.intersect1d(arrivals * arc_count + departures, listed, return_indices=True)
    paid[move] += turns.value("high_stress_distance")[turn]
    paid[np.isin(arrivals * arc_count + departures, listed[turns.banned])] = 0
    return np.asarray(paid)


def _together(network: Network, nodes: np.ndarray, other_carriageway: np.ndarray) -> np.ndarray:
    """Return a row for each pair of these nodes that are very near, or face each other across a median."""
    points = shapely.points(network.node_xy[nodes])
    one, other = nodes[shapely.STRtree(points).query(points, "dwithin", _TOGETHER_ACROSS_MEDIAN)]
    offsets = network.node_xy[other] - network.node_xy[one]
    is_together = np.linalg.norm(offsets, axis=1) <= _TOGETHER

    for pair in np.flatnonzero(~is_together).tolist():
        for street in network.streets_at([one[pair]]):
            facing = other_carriageway[street]
            if facing != NO_STREET and other[pair] in network.ends[facing]:
                start, end = network.node_xy[network.ends[street]]
                metres_along = abs(offsets[pair] @ (end - start))
                is_together[pair] |= metres_along <= _TOGETHER * np.linalg.norm(end - start)
    return np.column_stack([one, other])[is_together]
