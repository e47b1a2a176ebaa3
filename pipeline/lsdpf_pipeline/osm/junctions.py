"""Finding each junction's arms and signals, so that the rules of crossing can be applied to it."""

import math
from collections import defaultdict
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lsdpf_pipeline.osm.access import BACKWARD, FORWARD
from lsdpf_pipeline.osm.crossings import FEWEST_ARMS, Arm, crossed_arms
from lsdpf_pipeline.osm.extract import Extract
from lsdpf_pipeline.osm.kerbs import kerb_of
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.roads import UNCONTROLLED, Control, crossing_cost
from lsdpf_pipeline.osm.segments import Segments, Steps, street_matrix
from lsdpf_pipeline.osm.street_columns import Crossed, crossed_text
from lsdpf_pipeline.osm.stress import PATHS
from lsdpf_pipeline.osm.tags import Way
from lsdpf_pipeline.osm.turn_crossings import crossed_by_turn


class End(NamedTuple):
    """A segment, seen from the junction at one of its ends."""

    segment: int
    side: int  # 0 if the segment starts at the junction, 1 if it ends there.
    way_id: int
    way: Way
    bearing: float
    metres: float
    far_node: int
    arrives: bool  # A bicycle may come to the junction by it,
    leaves: bool  # and may go away.


class Price(NamedTuple):
    """What it costs to cross some ways at one junction. Of several, the worst counts."""

    insecurity: int = 0
    high_stress_distance: int = 0
    crossed_ways: str = ""  # The text of that column.


_FREE = Price()


class Turn(NamedTuple):
    """A turn that crosses other ways than its arriving arc pays for. Its ends are each a segment and a side."""

    arrival: tuple[int, int]
    departure: tuple[int, int]
    price: Price


class CrossingCosts(NamedTuple):
    """What a rider pays for crossing roads on arriving at an end of a segment. Arrays are by segment and side."""

    insecurity: np.ndarray
    high_stress_distance: np.ndarray
    crossed_ways: np.ndarray  # The text of that column, or None.
    turns: list[Turn]


def crossing_costs(extract: Extract, segments: Segments, profile: Profile) -> CrossingCosts:
    """Price each arrival, and each turn, that crosses a stressful road without signals."""
    settings = profile["crossing"]
    is_stressful = np.array([way.road.stressful for way in extract.ways])
    junctions = _junctions_on_stressful_roads(extract, segments, is_stressful)
    near_signals = _nodes_near_signals(extract, segments.steps, is_stressful, settings["signals_within_m"])

    shape = segments.ends.shape
    costs = CrossingCosts(np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.full(shape, None), turns=[])
    for node, ends in junctions.items():
        control = extract.controls.get(node, UNCONTROLLED)
        if control.signals or (control.signals is None and node in near_signals):
            continue
        rank_nearby = 0  # It matters only to a rider on a path.
        if any(end.way.kind in PATHS for end in ends):
            rank_nearby = biggest_road_near(node, junctions, settings["track_within_m"])

        junction = Junction(ends, control, rank_nearby, extract.left_hand, profile)
        for index, end in enumerate(junction.ends):
            if not end.arrives or end.way.control.signals:
                continue
            price, turns = junction.prices_from(index)
            costs.turns.extend(turns)
            if price.crossed_ways:
                arrival = (end.segment, end.side)
                costs.insecurity[arrival] = price.insecurity
                costs.high_stress_distance[arrival] = price.high_stress_distance
                costs.crossed_ways[arrival] = price.crossed_ways
    return costs


class Junction:
    """A node with no signals on a stressful road. `rank_nearby` is that of the biggest road a few metres away."""

    def __init__(self, ends: list[End], control: Control, rank_nearby: int, left_hand: bool, profile: Profile) -> None:
        # Anticlockwise, or its mirror image.
        self.ends = sorted(ends, key=attrgetter("bearing"), reverse=not left_hand)
        self._arms = [_arm(end) for end in self.ends]
        # Local attributes may change a way at the junction. Its worse part then counts.
        self._way_by_id = {end.way_id: end.way for end in sorted(ends, key=_badness)}
        self._control = control
        self._rank_nearby = rank_nearby
        self._profile = profile

    def prices_from(self, index: int) -> tuple[Price, list[Turn]]:
        """Return what the arc pays that arrives by one of `ends`, and the turns from it that have another price."""
        end = self.ends[index]
        other_arms = self._arms[:index] + self._arms[index + 1 :]
        across = crossed_arms(self._arms[index], other_arms, self._rank_nearby)
        arc_ways = {arm.way_id for arm in across if arm.road.stressful}
        control = self._control.together_with(end.way.control)
        arc_price = self._price(arc_ways, control)

        turns = []
        for exit_index, way_ids in crossed_by_turn(self._arms, index, self._rank_nearby).items():
            exit_end = self.ends[exit_index]
            if way_ids == arc_ways:
                continue
            helped = control
            if not arc_ways:  # A rider who turns off onto a crossing has its signals and its island.
                helped = control.together_with(exit_end.way.control)
            price = self._price(way_ids, helped)
            if price != arc_price:
                turns.append(Turn((end.segment, end.side), (exit_end.segment, exit_end.side), price))

        # To stop short of a road and ride back is of no use, and not worth a node in every search.
        if arc_ways and all(turn.departure == turn.arrival and not turn.price.crossed_ways for turn in turns):
            return arc_price, []
        return arc_price, turns

    def _price(self, way_ids: set[int], control: Control) -> Price:
        """Return what it costs to cross these of the junction's ways with such help."""
        if not way_ids or control.signals:
            return _FREE
        crossed = []
        for way_id in sorted(way_ids):
            way = self._way_by_id[way_id]
            now = crossing_cost(way.road, control, self._profile)
            calmed = crossing_cost(way.calmed, control, self._profile)
            crossed.append(Crossed(way_id, now, calmed))
        if not any(any(way.now) for way in crossed):  # The profile makes crossings free.
            return _FREE
        return Price(
            insecurity=max(way.now.insecurity for way in crossed),
            high_stress_distance=max(way.now.high_stress_distance for way in crossed),
            crossed_ways=crossed_text(crossed),
        )


def _badness(end: End) -> tuple[bool, bool, float]:
    """Return a key that is larger for a road that is worse to cross."""
    road = end.way.road
    return road.stressful, road.hard, road.coefficient


def _arm(end: End) -> Arm:
    """Return what the rules of crossing need to know of a segment's end."""
    way = end.way
    outward = FORWARD
    if end.side == 1:
        outward = BACKWARD
    return Arm(
        way_id=end.way_id,
        name=way.name,
        road=way.road,
        bearing=end.bearing,
        leaves=end.leaves,
        is_path=way.kind in PATHS,
        kerb_in=kerb_of(way, -outward),
        kerb_out=kerb_of(way, outward),
    )


def _junctions_on_stressful_roads(
    extract: Extract, segments: Segments, is_stressful: np.ndarray
) -> dict[int, list[End]]:
    """Return, by node id, all segment ends at each node where a stressful segment ends. `is_stressful` is by way."""
    stressful_nodes = segments.ends[is_stressful[segments.way]]
    segment, side = np.nonzero(np.isin(segments.ends, stressful_nodes))
    way = segments.way[segment]
    is_open = np.array([(each.forward.riding is not None, each.backward.riding is not None) for each in extract.ways])
    columns = zip(  # The fields of `End`, as Python's own numbers, which are faster one by one.
        segment.tolist(),
        side.tolist(),
        extract.way_ids[way].tolist(),
        [extract.ways[index] for index in way.tolist()],
        segments.bearings[segment, side].tolist(),
        segments.metres[segment].tolist(),
        segments.ends[segment, 1 - side].tolist(),
        is_open[way, 1 - side].tolist(),
        is_open[way, side].tolist(),
        strict=True,
    )
    nodes = segments.ends[segment, side].tolist()
    junctions = defaultdict(list)
    for node, fields in zip(nodes, columns, strict=True):
        junctions[node].append(End(*fields))
    return dict(junctions)


def biggest_road_near(start: int, junctions: dict[int, list[End]], within: float) -> int:
    """Return the highest rank of a road that runs through a junction near the node `start`, or 0.

    Near means at most `within` metres along stressful roads. `start` itself does not count.
    """
    metres_to = {start: 0.0}
    waiting = [start]
    while waiting:
        node = waiting.pop()
        for end in junctions[node]:
            metres = metres_to[node] + end.metres
            if end.way.road.stressful and metres <= within and metres < metres_to.get(end.far_node, math.inf):
                metres_to[end.far_node] = metres
                waiting.append(end.far_node)

    biggest = 0
    for node in metres_to:
        if node != start and len(junctions[node]) >= FEWEST_ARMS:
            ranks = sorted(end.way.road.rank for end in junctions[node])
            second_highest = ranks[-2]  # A road that runs through has two arms.
            biggest = max(biggest, second_highest)
    return biggest


def _nodes_near_signals(extract: Extract, steps: Steps, is_stressful: np.ndarray, within: float) -> set[int]:
    """Return the ids of the nodes up to `within` metres along the streets from a signal. `is_stressful` is by way.

    Signals are often mapped at the stop lines, so they govern those nodes too. From a stressful road they reach only
    along stressful roads: they do not stop the next road, a block away.
    """
    node_ids, ends = steps.numbered_ends()
    signals = np.flatnonzero(np.isin(node_ids, extract.signal_nodes()))
    if not len(signals):
        return set()

    step_is_stressful = is_stressful[steps.way]
    node_is_stressful = np.zeros(len(node_ids), bool)
    node_is_stressful[ends[step_is_stressful]] = True
    may_leave = step_is_stressful[:, None] | ~node_is_stressful[ends]  # By step, and the side that it is taken from.
    step, side = np.nonzero(may_leave)
    tail, head = ends[step, side], ends[step, 1 - side]

    streets = street_matrix(tail, head, steps.metres[step], len(node_ids))
    metres_from_signal = dijkstra(streets, indices=signals, limit=within, min_only=True)
    return set(node_ids[np.isfinite(metres_from_signal)].tolist())
