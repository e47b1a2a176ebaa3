"""Follows roads from street to street, through junctions, roundabouts and changes of name."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.scenarios.proposing.network import Network

_HEADING_METRES = 25  # A street's direction at a junction is that to its point so far away.
# The sharpest turn, in degrees, with which a road goes on.
_UNDER_ANOTHER_NAME = 45
_UNDER_ITS_NAME = 110
_WITH_NO_CHOICE = 135


@dataclass
class Road:
    """A road as one line of streets. On a divided road, that line is either of the carriageways."""

    line: list[int]  # In order.
    junctions: list[int]  # Before, between and after those streets.
    across: dict[int, list[int]]  # For each street of the line, those that are across the median from it.

    @property
    def other_half(self) -> list[int]:
        """The streets that are across the median from the line."""
        return [other for street in self.line for other in self.across[street]]

    @property
    def streets(self) -> list[int]:
        return self.line + self.other_half

    def end_nodes(self, network: Network) -> tuple[int, int]:
        """Return the nodes at which the line starts and ends."""
        first = network.ends[self.line[0]]
        last = network.ends[self.line[-1]]
        start = first[network.junction_of_node[first] == self.junctions[0]][0]
        end = last[network.junction_of_node[last] == self.junctions[-1]][-1]
        return int(start), int(end)

    def part(self, start: int, end: int) -> "Road":
        """Return the road between two positions in `junctions`."""
        return Road(self.line[start:end], self.junctions[start : end + 1], self.across)


class _Arm(NamedTuple):
    """A street as it leaves a junction."""

    street: int
    name: str
    bearing: float  # In degrees.
    junction: int
    far_junction: int
    far_bearing: float  # With which the street leaves that one.

    def from_far_end(self) -> "_Arm":
        return _Arm(self.street, self.name, self.far_bearing, self.far_junction, self.junction, self.bearing)


def follow_roads(network: Network, is_chosen: np.ndarray, other_carriageway: np.ndarray) -> list[Road]:
    """Join the chosen streets into roads, the most important first. Slip roads and roundabouts are in none."""
    chosen = np.flatnonzero(is_chosen & ~network.is_slip_road & ~network.is_roundabout)
    follower = _Follower(network, chosen, other_carriageway)
    metres_of_name = Counter[str]()
    for name, metres in zip(network.names[chosen], network.metres[chosen].tolist(), strict=True):
        if name:
            metres_of_name[name] += metres
    name_metres = np.array([metres_of_name[name] for name in network.names[chosen]])
    by_importance = np.lexsort([-network.metres[chosen].round(), -name_metres.round(), -network.ranks[chosen]])
    return [follower.road_through(street) for street in chosen[by_importance].tolist() if street in follower.free]


class _Follower:
    """Makes one road after another, of the streets that are still `free`."""

    def __init__(self, network: Network, chosen: np.ndarray, other_carriageway: np.ndarray) -> None:
        """List the arms of each junction, and the streets that face each street across a median."""
        self.free = set(chosen.tolist())
        self._has_quiet_arm = np.bincount(network.junction_of_node, weights=network.quiet_arms) > 0
        self._first_arm = {arm.street: arm for arm in _first_arms(network, chosen)}
        self._arms = defaultdict(list)
        for arm in self._first_arm.values():
            self._arms[arm.junction].append(arm)
            self._arms[arm.far_junction].append(arm.from_far_end())
        self._facing = defaultdict(list)
        for street, other in zip(chosen.tolist(), other_carriageway[chosen].tolist(), strict=True):
            self._facing[other].append(street)

    def road_through(self, street: int) -> Road:
        """Follow a free street in both directions as far as its road goes."""
        first = self._first_arm[street]
        across = {street: self._take(street)}
        ahead = self._follow(first, across)
        behind = self._follow(first.from_far_end(), across)
        arms = [arm.from_far_end() for arm in reversed(behind)] + [first, *ahead]
        for others in across.values():  # A road may have more than two carriageways.
            for other in list(others):
                others.extend(self._take(other))
        junctions = [arms[0].junction] + [arm.far_junction for arm in arms]
        return Road([arm.street for arm in arms], junctions, across)

    def _take(self, street: int) -> list[int]:
        """Take a street and the free ones that face it, and return those."""
        self.free.discard(street)
        facing = [other for other in self._facing[street] if other in self.free]
        self.free.difference_update(facing)
        return facing

    def _follow(self, arm: _Arm, across: dict[int, list[int]]) -> list[_Arm]:
        """Take and return the arms by which the road goes on after this one. What faces them is put into `across`."""
        followed = []
        while onward := self._way_on(arm.from_far_end()):
            across[onward.street] = self._take(onward.street)
            followed.append(onward)
            arm = onward
        return followed

    def _way_on(self, arrival: _Arm) -> _Arm | None:
        """Return the free arm by which a road goes on that comes to a junction by the arm `arrival`, if any."""
        arms = [arm for arm in self._arms[arrival.junction] if arm.street != arrival.street]
        free = sorted((arm for arm in arms if arm.street in self.free), key=lambda arm: _turn(arrival, arm))
        for arm in free:
            if arm.name and arm.name == arrival.name and _turn(arrival, arm) <= _UNDER_ITS_NAME:
                return arm

        sharpest = _UNDER_ANOTHER_NAME
        if len(arms) == 1 and not self._has_quiet_arm[arrival.junction]:
            sharpest = _WITH_NO_CHOICE
        for arm in free:
            namesakes = [other for other in free if arm.name and other.name == arm.name]
            runs_through = any(_turn(other, arm) <= _UNDER_ANOTHER_NAME for other in namesakes)
            if _turn(arrival, arm) <= sharpest and not runs_through:
                return arm
        return None


def _first_arms(network: Network, chosen: np.ndarray) -> list[_Arm]:
    """Return each chosen street as an arm of the junction at which its line starts."""
    ruler = network.ruler
    east, north = ruler.headings(chosen, np.zeros(len(chosen)), _HEADING_METRES).T
    bearings = np.degrees(np.arctan2(east, north))
    east, north = -ruler.headings(chosen, ruler.lengths[chosen], _HEADING_METRES).T
    far_bearings = np.degrees(np.arctan2(east, north))
    junctions, far_junctions = network.junction_of_node[network.ends[chosen]].T
    columns = (chosen, network.names[chosen], bearings, junctions, far_junctions, far_bearings)
    return [_Arm(*fields) for fields in zip(*(column.tolist() for column in columns), strict=True)]


def _turn(arrival: _Arm, departure: _Arm) -> float:
    """Return the degrees by which a rider turns from one arm of a junction to another: 0 for straight on."""
    return abs(math.remainder(departure.bearing - arrival.bearing + 180, 360))
