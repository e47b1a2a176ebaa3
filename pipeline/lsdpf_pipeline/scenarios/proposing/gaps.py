"""Finds the gaps in the low-stress network: stretches of stressful road that lead from one part of it to another."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lsdpf_pipeline.scenarios.proposing.alongside import served_by_cycleways
from lsdpf_pipeline.scenarios.proposing.connections import (
    groups_of_links,
    groups_of_nodes,
    leads_through,
    matrix_of_lengths,
)
from lsdpf_pipeline.scenarios.proposing.cutting import cut_into_schemes
from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.proposing.roads import Road, follow_roads

# In metres.
_WITHIN_JUNCTION = 30
_SHORTEST_ALONE = 100  # A shorter road belongs to a longer one that it meets.
_LONGEST_BYPASSED = 150
_DETOUR = 60  # A low-stress way round that adds no more is as good as a track.


class Gap(NamedTuple):
    """The streets that one proposal gives a track."""

    road: Road
    fittings: list[int]  # Its slip roads and roundabouts, and short roads such as those through its median.

    @property
    def streets(self) -> list[int]:
        return self.road.streets + self.fittings


def find_gaps(network: Network, other_carriageway: np.ndarray) -> list[Gap]:
    """Return the gaps. No street is in two."""
    is_open = network.is_stressful & ~served_by_cycleways(network, other_carriageway)
    is_open &= ~(network.is_service_road & (network.names == ""))  # A fast aisle of a car park is no scheme.
    is_open = _without_dead_ends(network, _without_lone_fittings(network, is_open))
    # Roads are followed anew when a part has been dropped, as what is left of two may now be one.
    while True:
        roads = follow_roads(network, is_open, other_carriageway)
        is_left = _without_divided_dead_ends(network, is_open, roads)
        is_left = _without_dead_ends(network, _without_lone_fittings(network, is_left))
        if np.array_equal(is_left, is_open):
            break
        is_open = is_left
    gaps = _with_fittings(network, cut_into_schemes(network, roads), is_open)
    return _without_bypassed(network, gaps)


def _without_dead_ends(network: Network, is_open: np.ndarray) -> np.ndarray:
    """Return the open streets that lie on a route between two quiet streets that lead somewhere."""
    is_left = _leads_through(network, is_open, place_of_node=np.arange(network.node_count))
    # A roundabout that is one street is a loop, and so on no such route.
    is_loop = np.equal(*network.ends.T)
    is_reached = (network.nodes_on(is_left)[network.ends] > 0).any(axis=1)
    return np.asarray(is_left | (is_open & network.is_roundabout & is_loop & is_reached))


def _without_lone_fittings(network: Network, is_open: np.ndarray) -> np.ndarray:
    """Return the open streets, less the slip roads and roundabouts that hang on no open road."""
    streets = np.flatnonzero(is_open)
    group = groups_of_links(network.ends[streets], network.node_count)
    is_road = ~(network.is_slip_road | network.is_roundabout)[streets]
    return network.marked(streets[np.isin(group, group[is_road])])


def _without_divided_dead_ends(network: Network, is_open: np.ndarray, roads: list[Road]) -> np.ndarray:
    """Return the open streets, less the divided ones that are a route only out by one half and back by the other.

    For this, nodes count as one place if they face each other across a median, or if a very short street joins them.
    """
    joined = [network.ends[is_open & (network.metres <= _WITHIN_JUNCTION)]]
    joined.extend(_across_median(network, road) for road in roads if road.other_half)
    place_of_node = groups_of_nodes(np.concatenate(joined), network.node_count)

    is_other_half = network.marked([street for road in roads for street in road.other_half])
    one_place, other_place = place_of_node[network.ends].T
    is_dead_end = ~_leads_through(network, is_open & ~is_other_half, place_of_node) & (one_place != other_place)
    is_left = is_open.copy()
    for road in roads:
        for street in road.line:
            if road.across[street] and is_dead_end[street]:
                is_left[[street, *road.across[street]]] = False
    return is_left


def _across_median(network: Network, road: Road) -> np.ndarray:
    """Return a row for each node of a road's other carriageway, with that node and the nearest of the road's line."""
    theirs = np.unique(network.ends[road.other_half])
    ours = np.unique(network.ends[road.line])
    distances = np.linalg.norm(network.node_xy[theirs, None] - network.node_xy[ours], axis=2)
    return np.column_stack([theirs, ours[distances.argmin(axis=1)]])


def _leads_through(network: Network, is_chosen: np.ndarray, place_of_node: np.ndarray) -> np.ndarray:
    """Mark the chosen streets that lead from one place with a quiet street to another. Nodes may share a place."""
    # Low-stress bits that lead nowhere themselves, such as a few metres of track, may be ridden on the way.
    is_usable = is_chosen | (network.is_quiet & ~network.leads_somewhere)
    is_terminal = np.bincount(place_of_node, network.quiet_arms, network.node_count) > 0
    is_through = leads_through(place_of_node[network.ends[is_usable]], is_terminal)
    return np.asarray(is_chosen & network.marked(np.flatnonzero(is_usable)[is_through]))


def _with_fittings(network: Network, schemes: list[Road], is_open: np.ndarray) -> list[Gap]:
    """Make a gap of each scheme, with the other open streets that hang on it. Earlier schemes take them first.

    A very short scheme is such a fitting itself, unless it hangs on no other.
    """
    long = [road for road in schemes if network.metres[road.line].sum() >= _SHORTEST_ALONE]
    short = [road for road in schemes if network.metres[road.line].sum() < _SHORTEST_ALONE]
    is_free = is_open & ~network.marked([street for road in long for street in road.streets])

    def take_fittings(road: Road) -> list[int]:
        fittings = []
        nodes = network.ends[road.streets].ravel().tolist()
        while nodes:
            for street in network.streets_at([nodes.pop()]):
                if is_free[street]:
                    is_free[street] = False
                    fittings.append(street)
                    nodes.extend(network.ends[street].tolist())
        return fittings

    gaps = [Gap(road, take_fittings(road)) for road in long]
    for road in short:
        if is_free[road.streets].all():
            is_free[road.streets] = False
            gaps.append(Gap(road, take_fittings(road)))
    return gaps


def _without_bypassed(network: Network, gaps: list[Gap]) -> list[Gap]:
    """Drop each short gap that meets no other, if quiet streets join its ends almost as directly.

    Such scraps are left where a cycleway swerves from its road, as it does at a junction.
    """
    arcs = network.arcs
    quiet = network.arcs_of(np.flatnonzero(network.is_quiet))
    ends = np.column_stack([arcs.tail[quiet], arcs.head[quiet]])
    quiet_metres = matrix_of_lengths(ends, network.metres[network.of_arc[quiet]], arcs.node_count)
    proposed_arms = network.nodes_on(network.marked([street for gap in gaps for street in gap.streets]))

    def is_bypassed(gap: Gap) -> bool:
        metres = network.metres[gap.road.line].sum()
        if metres > _LONGEST_BYPASSED:
            return False
        nodes, own_arms = np.unique(network.ends[gap.streets], return_counts=True)
        if (proposed_arms[nodes] > own_arms).any():
            return False
        start, end = gap.road.end_nodes(network)
        from_start, from_end = dijkstra(quiet_metres, indices=[start, end], limit=metres + _DETOUR)
        return bool(np.isfinite(from_start[end] + from_end[start]))

    return [gap for gap in gaps if not is_bypassed(gap)]
