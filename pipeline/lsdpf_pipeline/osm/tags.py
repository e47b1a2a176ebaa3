"""What a way's tags mean for a cyclist. docs/osm.md lists the rules."""

import re
from functools import lru_cache
from typing import NamedTuple

from lsdpf_pipeline.osm.access import (
    BACKWARD,
    FORWARD,
    Tags,
    bicycle_access,
    closed_to_cars,
    goes_against,
    is_cycle_street,
    kind_of,
    may_walk,
    one_way,
)
from lsdpf_pipeline.osm.cycle_lanes import read_provision
from lsdpf_pipeline.osm.pace import Ground, Pace, level_kmh, read_ground
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.roads import QUIET, Control, Road, read_control, read_road
from lsdpf_pipeline.osm.street_columns import CALM_KMH, Stored, stored
from lsdpf_pipeline.osm.stress import Riding, Street, has_few_cars, riding
from lsdpf_pipeline.osm.traffic import given_level, read_flows

CLOSED_BUT_FOR_CONDITIONS = "closed to bicycles, but with a conditional tag"

_CONDITIONAL_ACCESS = {f"{mode}:conditional" for mode in ("bicycle", "vehicle", "access")}
# The keys that the rules get to see. A rule that reads a new one must add it here.
_RULE_KEYS = re.compile(
    r"""
    highway | route | area | junction | motorroad | bicycle_road | cyclestreet | foot
    | surface | smoothness | tracktype | sac_scale | mtb:scale
    | lane_markings | width(:carriageway)? | parking(:lane)?:(left|right|both) | source:maxspeed
    | traffic_calming | traffic_signals
    | (access | bicycle | vehicle | motor_vehicle | motorcar | oneway | cycleway) (:.*)?
    | (maxspeed | zone | lanes | crossing | lsdpf) (:.*)?
    """,
    re.VERBOSE,
)
_NO_TUNNEL = ("no", "building_passage", "building_arcade", "passage", "covered")


class Direction(NamedTuple):
    """What a way is to a cyclist in one direction."""

    riding: Riding | None  # None where a bicycle may not go this way.
    pace: Pace
    stored: Stored
    is_far_side: bool = False  # As in `Provision`.


_CLOSED = Direction(riding=None, pace=Pace(), stored=Stored())


class Way(NamedTuple):
    """All that the import takes from a way's tags."""

    name: str | None
    kind: str
    forward: Direction
    backward: Direction
    left_out: str | None  # Why it is ridden in neither direction.
    road: Road  # What it is to those who cross it.
    calmed: Road  # What it would be to them with a calm speed limit.
    control: Control  # If the way is itself a crossing.
    tunnel: bool
    bridge: bool
    tags: Tags  # Those that it was read from, but for its names and notes.


class _SameProfile:
    """A profile as the key of a cache. It equals only itself, and is not changed once it is loaded."""

    def __init__(self, profile: Profile) -> None:
        self.profile = profile

    def __hash__(self) -> int:
        return id(self.profile)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameProfile) and other.profile is self.profile


class _Meaning(NamedTuple):
    """The fields of `Way` that the rules give."""

    forward: Direction
    backward: Direction
    left_out: str | None
    road: Road
    calmed: Road
    control: Control


def read_way(tags: Tags, profile: Profile, left_hand: bool = False) -> Way:
    """Interpret the tags of a way that has a `highway` tag or is a ferry. `left_hand` traffic keeps to the left."""
    rule_tags = frozenset([(key, value) for key, value in tags.items() if _is_rule_key(key)])
    meaning = _meaning(rule_tags, _SameProfile(profile), left_hand)
    return Way(
        name=tags.get("name"),
        kind=kind_of(tags),
        forward=meaning.forward,
        backward=meaning.backward,
        left_out=meaning.left_out,
        road=meaning.road,
        calmed=meaning.calmed,
        control=meaning.control,
        tunnel=tags.get("tunnel", "no") not in _NO_TUNNEL,
        bridge=tags.get("bridge", "no") != "no",
        tags=tags,
    )


@lru_cache(1 << 12)
def _is_rule_key(key: str) -> bool:
    return _RULE_KEYS.fullmatch(key) is not None


@lru_cache(1 << 13)  # Most ways differ from many others only in tags that no rule reads.
def _meaning(rule_tags: frozenset[tuple[str, str]], same: _SameProfile, left_hand: bool) -> _Meaning:
    """Apply the rules to a way's tags."""
    tags = dict(rule_tags)
    profile = same.profile
    kind = kind_of(tags)
    streets = _read_streets(tags)
    ground = read_ground(tags, profile)
    forward = backward = _CLOSED
    left_out = None
    if kind not in profile["highway"] or profile["highway"][kind] is False:
        left_out = "not a road or path in the profile"
    elif tags.get("area") == "yes":
        left_out = "an area"
    elif ground.closed or (ground.walked and not may_walk(tags)):
        left_out = "too rough"
    else:
        forward = _read_direction(tags, FORWARD, streets[FORWARD], ground, profile, left_hand)
        backward = _read_direction(tags, BACKWARD, streets[BACKWARD], ground, profile, left_hand)
        if forward.riding is None and backward.riding is None:
            left_out = _why_closed(tags)

    road, calmed = read_roads(tags, streets, profile)
    return _Meaning(forward, backward, left_out, road, calmed, read_control(tags))


def _read_streets(tags: Tags) -> dict[int, Street]:
    """Describe a way by the sign of each direction, short of what it has for bicycles."""
    cars_direction = one_way(tags)
    cycle_street = is_cycle_street(tags)
    car_free = closed_to_cars(tags)
    given = given_level(tags)
    streets = {}
    for sign, flow in read_flows(tags).items():
        contraflow = goes_against(sign, cars_direction)
        streets[sign] = Street(
            flow, contraflow=contraflow, cycle_street=cycle_street, car_free=car_free, given_level=given
        )
    return streets


def _read_direction(
    tags: Tags, sign: int, street: Street, ground: Ground, profile: Profile, left_hand: bool
) -> Direction:
    """Return how a way feels and how fast it is in the direction `sign`, or `_CLOSED` if no bicycle may go there."""
    provision = read_provision(tags, sign, left_hand)
    access = bicycle_access(tags, sign, provision.contraflow, profile)
    if access == "no":
        return _CLOSED
    walked = access == "dismount" or ground.walked
    street = street._replace(provision=provision, walked=walked)
    kmh = level_kmh(tags, provision.kind, walked, ground, profile)
    return Direction(riding(street, profile), Pace(kmh, walked), stored(street, profile), provision.is_far_side)


def _why_closed(tags: Tags) -> str:
    if _CONDITIONAL_ACCESS.isdisjoint(tags):
        return "closed to bicycles"
    return CLOSED_BUT_FOR_CONDITIONS


def read_roads(tags: Tags, streets: dict[int, Street], profile: Profile) -> tuple[Road, Road]:
    """Return what a way is to those who cross it, and what it would be with a calm speed limit."""
    street = streets[FORWARD]
    if tags.get("area") == "yes" or (has_few_cars(street) and street.given_level is None):
        return QUIET, QUIET
    flows = [each.traffic for each in streets.values() if not each.contraflow]
    road = read_road(tags, flows, profile)
    if not road.stressful:
        return road, road
    calm_flows = [flow._replace(kmh=CALM_KMH) for flow in flows]
    return road, read_road(tags, calm_flows, profile)
