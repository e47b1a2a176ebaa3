"""What a way's or a node's tags mean for a cyclist. docs/osm.md lists the rules."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from lsdpf_pipeline.osm.profile import Profile

Tags = Mapping[str, str]

_OPEN = {
    "yes",
    "designated",
    "permissive",
    "destination",
    "official",
    "optional_sidepath",
    "customers",
    "discouraged",
}
_CLOSED = {
    "no",
    "private",
    "use_sidepath",
    "agricultural",
    "forestry",
    "delivery",
    "military",
    "emergency",
    "permit",
}
_ONE_WAY = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0}
_PROVISION = {"track": "track", "lane": "lane", "share_busway": "shared", "shared_lane": "shared"}
_CAR_FREE = {
    "cycleway",
    "path",
    "track",
    "footway",
    "pedestrian",
    "bridleway",
    "steps",
    "corridor",
    "platform",
    "elevator",
}
_QUIET = {"living_street", "residential", "service"}
_MAJOR = {"motorway", "trunk", "primary", "secondary"}
_SPEED_WORDS = {
    "walk": 7,
    "living_street": 20,
    "bicycle_road": 30,
    "urban": 50,
    "rural": 90,
    "nsl_single": 96,
    "none": 130,
}
_KMH_PER_MPH = 1.609344


class Riding(NamedTuple):
    coefficient: float
    stress: int


class Way(NamedTuple):
    forward: Riding | None
    backward: Riding | None


def read_way(tags: Tags, profile: Profile, left_hand: bool = False) -> Way | str:
    """How a way is ridden in each direction, or why it is left out."""
    if profile["highway"].get(tags["highway"], False) is False:
        return "not a road or path in the profile"
    if tags.get("area") == "yes":
        return "an area"
    cars, bicycles = _one_way(tags)
    ridings: list[Riding | None] = []
    for sign, direction in ((1, "forward"), (-1, "backward")):
        own = tags.get(f"bicycle:{direction}")
        provision, contraflow = _provision(tags, sign, cars, left_hand)
        allowed = sign * bicycles >= 0 if bicycles is not None else sign * cars >= 0 or contraflow
        access = _permission(own) or _access(tags, direction, profile)
        if (allowed or own in _OPEN) and access != "no":
            ridings.append(_riding(tags, direction, sign * cars, provision, access, profile))
        else:
            ridings.append(None)
    return Way(*ridings) if any(ridings) else "closed to bicycles"


def blocks(tags: Tags, profile: Profile) -> bool:
    """Whether a barrier node stops a bicycle."""
    if tags.get("barrier") == "no":
        return False
    if tags.get("locked") == "yes" and "bicycle" not in tags:
        return True
    said = next(filter(None, (_permission(tags.get(key)) for key in ("bicycle", "vehicle", "access"))), None)
    return said == "no" if said else tags.get("barrier") in profile["access"]["blocking_barriers"]


def _permission(value: str | None) -> str | None:
    words = {word.strip() for word in (value or "").split(";")}
    return "yes" if words & _OPEN else "dismount" if "dismount" in words else "no" if words & _CLOSED else None


def _access(tags: Tags, direction: str, profile: Profile) -> str:
    if own := _permission(tags.get("bicycle")):
        return own
    if tags["highway"].removesuffix("_link") in profile["access"]["need_permission"] or tags.get("motorroad") == "yes":
        return "no"
    # A cycleway is for bicycles, whatever it says of other vehicles.
    keys = (
        ("access",)
        if tags["highway"] == "cycleway" or _is_cycle_street(tags)
        else (f"vehicle:{direction}", "vehicle", "access")
    )
    return next(filter(None, (_permission(tags.get(key)) for key in keys)), "yes")


def _is_cycle_street(tags: Tags) -> bool:
    return "yes" in (tags.get("bicycle_road"), tags.get("cyclestreet"))


def _one_way(tags: Tags) -> tuple[int, int | None]:
    """1 along the way, -1 against it, 0 both: for the traffic, and for bicycles if they have their own tag."""
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    return _ONE_WAY.get(tags.get("oneway", ""), int(implied)), _ONE_WAY.get(tags.get("oneway:bicycle", ""))


def _provision(tags: Tags, sign: int, cars: int, left_hand: bool) -> tuple[str | None, bool]:
    """The best cycling provision in one direction, and whether its tags allow riding against the traffic."""
    found, contraflow = [], False
    for side in ("", ":both", ":right", ":left"):
        value = tags.get(f"cycleway{side}", "")
        stated = _ONE_WAY.get(tags.get(f"cycleway{side}:oneway", ""))
        if value.startswith("opposite"):
            serves, value = -(cars or 1), value.removeprefix("opposite_")
        elif value not in _PROVISION:
            continue
        elif stated is not None:
            serves = stated
        elif side in ("", ":both"):
            serves = 0 if side else cars
        elif cars:
            # On a one-way street a lane goes with the traffic, unless bicycles ride both ways.
            serves = cars if tags.get("oneway:bicycle") != "no" else (1 if (side == ":right") != left_hand else -1)
        else:
            serves = 1 if (side == ":right") != left_hand else -1
        if serves in (0, sign):
            found.append(_PROVISION.get(value))
            contraflow |= stated is not None or tags[f"cycleway{side}"].startswith("opposite")
    return next((kind for kind in ("track", "lane", "shared") if kind in found), None), contraflow


def _riding(tags: Tags, direction: str, with_cars: int, provision: str | None, access: str, profile: Profile) -> Riding:
    kind = tags["highway"].removesuffix("_link")
    if access == "dismount":
        return Riding(max(profile["walking"], profile["highway"]["steps"] if kind == "steps" else 0), 1)
    coefficient = base = profile["highway"][tags["highway"]]
    if kind in _CAR_FREE:
        return Riding(coefficient, 1)

    speed, speeds = kmh(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed")), profile["speed"]
    if speed is not None:
        coefficient *= (
            speeds["fast"]
            if speed > speeds["fast_above_kmh"]
            else speeds["calm"]
            if speed <= speeds["calm_up_to_kmh"]
            else 1
        )
    factor = provision or ("cycle_street" if _is_cycle_street(tags) else "contraflow" if with_cars < 0 else None)
    coefficient *= profile["provision"][factor] if factor else 1
    coefficient = max(coefficient, min(base, profile["highway"]["cycleway"] or 0))

    if kind in _QUIET or provision == "track" or _is_cycle_street(tags):
        return Riding(coefficient, 1)
    if kind in _MAJOR:
        return Riding(coefficient, 3 if provision == "lane" else 4)
    # An untagged minor road is taken to be slow only if it is unclassified.
    slow = kind == "unclassified" if speed is None else round(speed) <= profile["stress"]["slow_kmh"]
    return Riding(coefficient, 2 if provision == "lane" or (slow and _lanes(tags, direction, with_cars) <= 1) else 3)


def kmh(text: str | None) -> float | None:
    """The highest limit that a `maxspeed` tag states."""
    speeds = []
    for part in re.split(r"[;|]", (text or "").lower()):
        if match := re.fullmatch(r"\s*(?:\w+:zone:?)?(\d+(?:\.\d+)?)\s*(mph|km/?h|kph)?\s*", part):
            speeds.append(float(match[1]) * (_KMH_PER_MPH if match[2] == "mph" else 1))
        elif (word := part.strip().rpartition(":")[2]) in _SPEED_WORDS:
            speeds.append(_SPEED_WORDS[word])
    return max(speeds, default=None)


def _lanes(tags: Tags, direction: str, with_cars: int) -> float:
    """Those for traffic in one direction."""
    other = "backward" if direction == "forward" else "forward"
    own, opposite, total = (
        int(match[0]) if (match := re.match(r"[0-9]{1,2}", tags.get(key, ""))) else None
        for key in (f"lanes:{direction}", f"lanes:{other}", "lanes")
    )
    if own is not None or total is None:
        return own or 1
    return total if with_cars else total // 2 if opposite is None else total - opposite
