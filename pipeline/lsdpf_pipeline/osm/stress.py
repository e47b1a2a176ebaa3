"""How a way feels to ride: its coefficient of insecurity and its level of traffic stress."""

import re
from typing import NamedTuple

from lsdpf_pipeline.osm.access import (
    BOTH_WAYS,
    DIRECTIONS,
    Tags,
    closed_to_cars,
    goes_against,
    is_cycle_street,
    kind_of,
    one_way,
)
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.speeds import speed_limit

HIGH_STRESS = 3  # The lowest level that counts as high.

PATHS = {"cycleway", "path", "track", "footway", "pedestrian", "bridleway", "steps", "corridor", "platform"}
PATHS |= {"elevator", "ferry"}
_QUIET = {"living_street", "residential", "service"}
_MAJOR = {"motorway", "trunk", "primary", "secondary"}


class Riding(NamedTuple):
    """How a way feels in one direction."""

    coefficient: float  # The insecurity of a metre.
    stress: int  # The level of traffic stress, from 1 to 4.


class Flow(NamedTuple):
    """The motor traffic on a road in one direction."""

    kind: str
    kmh: float | None  # The speed limit, where it is known.
    lanes: int
    one_way: bool

    def is_fast(self, profile: Profile) -> bool:
        """Tell whether the profile calls the limit fast. With no known limit, only a motorway is."""
        if self.kmh is None:
            return self.kind.removesuffix("_link") == "motorway"
        return bool(self.kmh > profile["speed"]["fast_above_kmh"])

    def is_slow(self, profile: Profile) -> bool:
        """Tell whether the profile calls the limit slow. With no known limit, only an unclassified road is."""
        if self.kmh is None:
            return self.kind.removesuffix("_link") == "unclassified"
        return bool(round(self.kmh) <= profile["stress"]["slow_kmh"])

    def is_wide(self) -> bool:
        if self.one_way:
            return self.lanes > 2
        return self.lanes > 1


class Street(NamedTuple):
    """All that decides how a way feels in one direction."""

    traffic: Flow
    provision: str | None  # "track", "lane" or "shared".
    contraflow: bool  # The rider goes against a one-way.
    cycle_street: bool
    car_free: bool
    walked: bool


def read_street(tags: Tags, sign: int, provision: str | None, walked: bool) -> Street:
    """Describe a way in the direction `sign`, given the cycling provision that serves that direction."""
    return Street(
        traffic=read_flow(tags, sign),
        provision=provision,
        contraflow=goes_against(sign, one_way(tags)),
        cycle_street=is_cycle_street(tags),
        car_free=closed_to_cars(tags),
        walked=walked,
    )


def riding(street: Street, profile: Profile) -> Riding:
    """Return a street's coefficient of insecurity and its level of traffic stress."""
    kind = street.traffic.kind
    base_coefficient = profile["highway"][kind]
    if street.walked and kind == "steps":
        return Riding(max(profile["walking"], base_coefficient), stress=1)
    if street.walked and kind != "ferry":
        return Riding(profile["walking"], stress=1)
    if kind in PATHS:
        return Riding(base_coefficient, stress=1)

    coefficient = base_coefficient * speed_factor(street.traffic, profile) * _provision_factor(street, profile)
    cycleway_coefficient = profile["highway"]["cycleway"] or 0  # It is False where the profile leaves them out.
    least_coefficient = min(base_coefficient, cycleway_coefficient)
    coefficient = max(coefficient, least_coefficient)
    if street.car_free and kind != "busway":  # A busway's own coefficient already allows for having no cars.
        coefficient = min(coefficient, profile["car_free"])

    if street.car_free or street.cycle_street:
        return Riding(coefficient, stress=1)
    return Riding(coefficient, stress_level(street.traffic, street.provision, profile))


def _provision_factor(street: Street, profile: Profile) -> float:
    """Return what a street's provision for bicycles, or riding against its traffic, multiplies its coefficient by."""
    factors = profile["provision"]
    if street.provision:
        return factors[street.provision]
    if street.cycle_street:
        return factors["cycle_street"]
    if street.contraflow:
        return factors["contraflow"]
    return 1


def read_flow(tags: Tags, sign: int) -> Flow:
    """Return a way's motor traffic in the direction `sign`."""
    is_one_way = one_way(tags) != BOTH_WAYS
    kmh = speed_limit(tags, DIRECTIONS[sign])
    return Flow(kind_of(tags), kmh, _lanes(tags, sign, is_one_way), is_one_way)


def speed_factor(traffic: Flow, profile: Profile) -> float:
    """Return what a fast or a calm speed limit multiplies a road's coefficient by. Any other, or none, gives 1."""
    settings = profile["speed"]
    if traffic.kmh is None:
        return 1
    if traffic.is_fast(profile):
        return float(settings["fast"])
    if traffic.kmh <= settings["calm_up_to_kmh"]:
        return settings["calm"]
    return 1


def stress_level(traffic: Flow, provision: str | None, profile: Profile) -> int:
    """Return the level of traffic stress, from 1 to 4, of riding beside that traffic with that cycling provision."""
    kind = traffic.kind.removesuffix("_link")
    if kind in _QUIET or provision == "track":
        return 1

    gentle = traffic.is_slow(profile) and traffic.lanes <= 1
    lane_helps = provision == "lane" and not traffic.is_fast(profile) and not traffic.is_wide()

    if kind in _MAJOR:
        if not lane_helps:
            return 4
        if gentle:
            return 2
        return 3
    if gentle or lane_helps:
        return 2
    return 3


def _lanes(tags: Tags, sign: int, is_one_way: bool) -> int:
    """Return the number of traffic lanes in the direction `sign`: as tagged, or else its part of the total, or 1."""
    this_direction = _lane_count(tags, f"lanes:{DIRECTIONS[sign]}")
    if this_direction is not None:
        return max(this_direction, 1)

    total = _lane_count(tags, "lanes")
    if total is None:
        return 1
    if is_one_way:
        return total
    opposite = _lane_count(tags, f"lanes:{DIRECTIONS[-sign]}")
    if opposite is None:
        return total // 2
    return total - opposite


def _lane_count(tags: Tags, key: str) -> int | None:
    """Return the number, of one or two digits, with which a tag's value begins; or None."""
    digits = re.match(r"[0-9]{1,2}", tags.get(key, ""))
    if digits is None:
        return None
    return int(digits.group())
