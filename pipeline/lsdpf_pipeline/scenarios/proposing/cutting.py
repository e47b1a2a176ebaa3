"""Cuts a road into schemes, at the junctions that a council would choose.

Each cut and each scheme has a penalty, and the cuts are those with the least sum.
"""

import math
from itertools import pairwise

import numpy as np

from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.proposing.roads import Road

# The penalty for a cut at a junction with:
_MAIN_ROAD = -0.3
_THROUGH_STREET = 0.5  # A quiet street on both sides.
_SIDE_STREET = 1.0
_DRIVEWAY = 3.0  # A service road that leads on to quiet streets.

# A scheme of these metres along the road has no penalty. It has one of 1 if it is so much shorter or longer.
_SHORTEST = 450
_LONGEST = 800
_TOO_SHORT_BY = 150
_TOO_LONG_BY = 300


def cut_into_schemes(network: Network, roads: list[Road]) -> list[Road]:
    """Cut the roads where a rider can go on: by a quiet street, or by another of these roads."""
    penalties = _penalties_of_cuts(network, roads)
    schemes: list[Road] = []
    for road in roads:
        along = np.r_[0, np.cumsum(network.metres[road.line])]
        cuts = _best_cuts(along.tolist(), penalties[road.junctions].tolist())
        schemes.extend(road.part(start, end) for start, end in pairwise(cuts))
    return schemes


def _penalties_of_cuts(network: Network, roads: list[Road]) -> np.ndarray:
    """Return the penalty for a cut at each junction. It is infinite where there is nothing to go on to."""
    junction_of_node = network.junction_of_node
    main_roads = np.zeros(network.node_count, int)
    for road in roads:
        if network.metres[road.line].sum() >= _SHORTEST:
            main_roads[np.unique(junction_of_node[network.ends[road.streets]])] += 1
    quiet_arms = np.bincount(junction_of_node, network.quiet_arms, network.node_count)
    side_streets = network.nodes_on(network.leads_somewhere & ~network.is_service_road)
    side_streets = np.bincount(junction_of_node, side_streets, network.node_count)
    return np.select(
        [main_roads > 1, side_streets > 1, side_streets > 0, quiet_arms > 0],
        [_MAIN_ROAD, _THROUGH_STREET, _SIDE_STREET, _DRIVEWAY],
        default=math.inf,
    )


def _best_cuts(along: list[float], penalties: list[float]) -> list[int]:
    """Return the junctions at which to cut a road, with its first and its last. Both lists are by its junctions."""
    last = len(along) - 1
    possible = [junction for junction in range(1, last) if penalties[junction] < math.inf]
    least = {0: 0.0}  # By cut, the least penalty for the road up to there.
    cut_before = {}
    for end in [*possible, last]:
        totals = {start: total + _penalty_of_length(along[end] - along[start]) for start, total in least.items()}
        cut_before[end] = min(totals, key=totals.__getitem__)
        least[end] = totals[cut_before[end]] + penalties[end]

    cuts = [last]
    while cuts[-1] != 0:
        cuts.append(cut_before[cuts[-1]])
    return cuts[::-1]


def _penalty_of_length(metres: float) -> float:
    if metres < _SHORTEST:
        return ((_SHORTEST - metres) / _TOO_SHORT_BY) ** 2
    return (max(metres - _LONGEST, 0) / _TOO_LONG_BY) ** 2
