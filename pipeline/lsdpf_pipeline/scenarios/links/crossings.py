"""What new links pay for the roads that they cross, and what the turns onto them and off them cost.

The rules are those of `import osm`, applied to each node at which a link stops. They price the arcs of new links, the
turns that involve one, and all turns at a new joint. Every other arc and turn keeps its price, so no trip gets dearer.

A graph does not say where signals, islands or safe crossings are. But where a junction charges less than the rules
would, it has some such help, and a new link pays no more than anyone does there.
"""

from collections.abc import Iterator
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import NO_ARC
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.cells import CROSSED, Rule
from lsdpf_pipeline.osm.crossings import FEWEST_ARMS
from lsdpf_pipeline.osm.junctions import End, Junction, Price, biggest_road_near
from lsdpf_pipeline.osm.roads import UNCONTROLLED, Crossing
from lsdpf_pipeline.osm.street_columns import Crossed, crossed_text, read_crossed
from lsdpf_pipeline.osm.turns import MOST_STRAIGHT, costs_of_turning
from lsdpf_pipeline.scenarios.crossing_prices import CROSSING_PARTS
from lsdpf_pipeline.scenarios.links.arms import Arms, NodeArm
from lsdpf_pipeline.scenarios.links.nodes import Nodes

_Most = dict[str, float]  # By cost of a crossing, the most that it may add.
_NOTHING = dict.fromkeys(CROSSING_PARTS, 0.0)


class Arrival(NamedTuple):
    """What the arc of a new link pays at its head."""

    price: Price = Price()
    waiting: float = 0  # In seconds.


class _Prices(NamedTuple):
    """What a rider pays by the rules who comes by one arm."""

    arc: Price
    turns: dict[int, Price]  # By the place of an arm, where leaving by it has another price.


class _EndsByNode(dict[int, list[End]]):
    """The ends at each node, found when they are first asked for."""

    def __init__(self, arms: Arms) -> None:
        self._arms = arms

    def __missing__(self, node: int) -> list[End]:
        return [arm.end for arm in self._arms.at(node)]


class Crossings:
    """Prices the nodes at which a variant's new links stop.

    `turns` are the base's after the edit, or None if the variant is to have none. `fixed` has, for an arc of a new
    link, the costs to which no crossing may add, as its row gives them.
    """

    def __init__(self, arms: Arms, nodes: Nodes, turns: Turns | None, fixed: dict[int, set[str]]) -> None:
        self._arms = arms
        self._ways = arms.ways
        self._nodes = nodes
        self._turns = turns
        self._fixed = fixed
        self._turning = costs_of_turning(arms.ways.profile)
        self.arrivals: dict[int, Arrival] = {}  # By arc.
        self.rules: list[Rule] = []  # Along arcs, not rows.

    def add(self, node: int) -> None:
        """Price the arrivals of new links at a node, and its new turns."""
        arms = self._arms.at(node)
        by_rules = self._by_rules(node, arms)
        most_here = self._most_at(node)
        for index, arm in enumerate(arms):
            if arm.arriving == NO_ARC:
                continue
            most = most_here | dict.fromkeys(self._fixed.get(arm.arriving, ()), 0)
            prices = by_rules.get(index, _Prices(Price(), {}))
            paid = self._paid_before(node, arm)
            if arm.is_new:
                paid = _limited(prices.arc, most)
                self.arrivals[arm.arriving] = Arrival(paid, self._waiting_at(node))
            if self._turns is None or node in self._ways.arcs.zones:
                continue
            for onto in arms:
                if onto.leaving != NO_ARC and self._is_new_turn(node, arm, onto):
                    price = _limited(prices.turns.get(onto.end.segment, prices.arc), most)
                    self._add_turn(arm, onto, paid, price, is_turning=_is_turning(arms, arm, onto))

    def _is_new_turn(self, node: int, arm: NodeArm, onto: NodeArm) -> bool:
        """Tell whether nobody could make a turn before. To ride on along an earlier link is nothing new."""
        if arm.is_new or onto.is_new:
            return True
        rides_on = arm.is_link and onto.is_link and arm is not onto
        return node >= self._nodes.first_new and not rides_on

    def _add_turn(self, arm: NodeArm, onto: NodeArm, paid: Price, price: Price, is_turning: bool) -> None:
        """List a turn that costs `price`, unless that is just what its arc has `paid`."""
        values: dict[str, Any] = {}
        if price != paid:
            values = {cost: getattr(price, cost) - getattr(paid, cost) for cost in CROSSING_PARTS}
            values[CROSSED] = price.crossed_ways
        if is_turning:
            for cost, added in self._turning.items():
                values[cost] = values.get(cost, 0) + added
        values = {name: value for name, value in values.items() if value != 0}
        if values:
            self.rules.append(Rule((arm.arriving, onto.leaving), values))

    def _by_rules(self, node: int, arms: list[NodeArm]) -> dict[int, _Prices]:
        """Return, by the place of each arm by which one may arrive, what the importer would charge with no help."""
        if not any(arm.end.way.road.stressful for arm in arms):
            return {}
        ways = self._ways
        rank_nearby = biggest_road_near(node, _EndsByNode(self._arms), ways.profile["crossing"]["track_within_m"])
        junction = Junction([arm.end for arm in arms], UNCONTROLLED, rank_nearby, ways.left_hand, ways.profile)
        by_arm = {}
        for index, end in enumerate(junction.ends):
            if end.arrives:
                price, turns = junction.prices_from(index)
                by_arm[end.segment] = _Prices(price, {turn.departure[0]: turn.price for turn in turns})
        return by_arm

    def _paid_before(self, node: int, arm: NodeArm) -> Price:
        """Return what the arc pays that arrives by an arm. A piece that ends short of its parent pays nothing."""
        if arm.parent == NO_ARC or self._ways.head[arm.parent] != node:
            return Price()
        insecurity, metres = (self._arms.value(part, arm.parent) for part in CROSSING_PARTS.values())
        return Price(insecurity, metres, self._arms.crossed_ways(arm.parent))  # type: ignore[arg-type]  # `set` may give fractions.

    def _most_at(self, node: int) -> _Most:
        """Return the limits that the help at a node sets to the price of a crossing."""
        if node < self._nodes.first_new:
            return self._most_at_old(node)
        within = self._ways.profile["crossing"]["signals_within_m"]
        for junction, metres in self._junctions_of_joint(node):
            if metres <= within and any(self._waits_at(junction)) and self._most_at_old(junction) == _NOTHING:
                return _NOTHING
        return {}

    def _junctions_of_joint(self, joint: int) -> Iterator[tuple[int, float]]:
        """Yield the two ends of a joint's street, if it is on one, each with the metres to it."""
        row = self._nodes.row(joint)
        if row != NO_ROW:
            street = self._nodes.street_line(row)
            along = street.nearest(self._nodes.position(joint))
            yield int(self._ways.arcs.source[row]), along
            yield int(self._ways.arcs.target[row]), street.metres - along

    def _most_at_old(self, node: int) -> _Most:
        """Return the most that anyone pays at a node of the graph, in each cost that the rules would make higher."""
        expected = []
        for prices in self._by_rules(node, [arm for arm in self._arms.at(node) if not arm.is_new]).values():
            expected.append(prices.arc)
            if self._turns is not None:
                expected += prices.turns.values()
        most = {}
        for cost in CROSSING_PARTS:
            paid = self._most_paid(node, cost)
            if any(getattr(price, cost) > paid for price in expected):
                most[cost] = paid
        return _NOTHING if most.get("insecurity") == 0 else most

    def _most_paid(self, node: int, cost: str) -> float:
        """Return the most that an arc of the base and a turn from it pay for a crossing at a node, after the edit."""
        part = CROSSING_PARTS[cost]
        paid = [self._arms.value(part, arc) for arc in np.flatnonzero(self._ways.head == node).tolist()]
        crossing = self._crossing_turns
        if crossing is not None:
            arcs = crossing.arc_before
            for turn in np.flatnonzero(self._ways.head[arcs] == node).tolist():
                added = crossing.value(cost)[turn].item() - self._turning.get(cost, 0)
                paid.append(self._arms.value(part, arcs[turn]) + added)
        return max([0, *paid])

    @cached_property
    def _crossing_turns(self) -> Turns | None:
        """The base's turns that cross some way."""
        if self._turns is None:
            return None
        return self._turns.take(self._turns.text(CROSSED).astype(bool))

    def _waits_at(self, node: int) -> list[float]:
        """Return the seconds that each street's arc waits which ends at a node."""
        arriving = np.flatnonzero((self._ways.head == node) & ~self._ways.is_link)
        return [self._arms.value("waiting_time", arc) for arc in arriving.tolist()]

    def _waiting_at(self, node: int) -> float:
        """Return how long a new link waits at a node: as at signals, if several streets end there and all wait."""
        waits = self._waits_at(node)
        if len(waits) > 1 and all(waits):
            return float(round(self._ways.profile["time"]["signal_s"]))
        return 0


def _limited(price: Price, most: _Most) -> Price:
    """Return a price with each way's costs, now and once it is calmed, held to some limits."""
    if not price.crossed_ways or not most:
        return price

    def held(crossing: Crossing) -> Crossing:
        return Crossing(*(int(min(value, most.get(cost, inf))) for cost, value in crossing._asdict().items()))

    now = held(Crossing(price.insecurity, price.high_stress_distance))
    if not any(now):
        return Price()
    ways = [Crossed(way.way_id, held(way.now), held(way.calmed)) for way in read_crossed(price.crossed_ways)]
    return Price(*now, crossed_text(ways))


def _is_turning(arms: list[NodeArm], arm: NodeArm, onto: NodeArm) -> bool:
    """Tell whether the profile's cost of turning is due: for a U-turn, and to the left or right at a junction."""
    if arm is onto:
        return True
    degrees = abs((onto.end.bearing - arm.end.bearing) % 360 - 180)
    own_arms = [other for other in arms if other.end.way_id == arm.end.way_id]
    is_bend = len(own_arms) == 2 and onto.end.way_id == arm.end.way_id
    return len(arms) >= FEWEST_ARMS and degrees >= MOST_STRAIGHT and not is_bend
