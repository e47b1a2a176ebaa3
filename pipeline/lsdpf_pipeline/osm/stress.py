"""How a way feels to ride: its coefficient of insecurity and its level of traffic stress."""

from functools import lru_cache
from math import inf
from typing import NamedTuple, TypeVar

from lsdpf_pipeline.osm.cycle_lanes import Provision
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.stress_tables import Conditions, level
from lsdpf_pipeline.osm.traffic import Flow

HIGH_STRESS = 3  # The lowest level that counts as high.

PATHS = {"cycleway", "path", "track", "footway", "pedestrian", "bridleway", "steps", "corridor", "platform"}
PATHS |= {"elevator", "ferry"}
_MINOR_ROADS = {"unclassified", "road", "tertiary"}
_TYPICAL_KIND = {1: "residential", 2: "unclassified", 3: "tertiary", 4: "secondary"}  # By level.
_LEVEL_OF_KIND = {kind: typical for typical, kind in _TYPICAL_KIND.items()}
_LEVEL_OF_KIND |= {"living_street": 1, "service": 1, "road": 2, "primary": 4, "trunk": 4, "motorway": 4}
_NO_PROVISION = Provision()
_Value = TypeVar("_Value")


class Riding(NamedTuple):
    """How a way feels in one direction."""

    coefficient: float  # The insecurity of a metre.
    stress: int  # The level of traffic stress, from 1 to 4.


class Street(NamedTuple):
    """All that decides how a way feels in one direction."""

    traffic: Flow
    provision: Provision = _NO_PROVISION
    contraflow: bool = False  # The rider goes against a one-way.
    cycle_street: bool = False
    car_free: bool = False
    walked: bool = False
    given_level: int | None = None  # It replaces the level from the tables.


class _Defaults(NamedTuple):
    """What is taken for one kind of road where the tags are silent. The fields are keys of the profile."""

    kmh: float
    lanes: int
    aadt: float
    centre_line: bool
    parking: bool
    cycle_lane_m: float


# Each level that any defaults can give lies between two that these give. A centre line may raise a level or lower it.
_EXTREMES = (
    _Defaults(kmh=0, lanes=1, aadt=0, centre_line=False, parking=False, cycle_lane_m=inf),
    _Defaults(kmh=0, lanes=1, aadt=0, centre_line=True, parking=False, cycle_lane_m=inf),
    _Defaults(kmh=inf, lanes=3, aadt=inf, centre_line=False, parking=True, cycle_lane_m=0),
    _Defaults(kmh=inf, lanes=3, aadt=inf, centre_line=True, parking=True, cycle_lane_m=0),
)


class _Speeds(NamedTuple):
    """The profile's section `[stress]`."""

    speeding_above_kmh: float  # With a higher limit and several lanes in one direction,
    speeding_kmh: float  # traffic goes this much faster than that.
    slow_kmh: float | None  # If set, it parts low stress from high on minor roads.


class _Rating(NamedTuple):
    """What the tables make of a street."""

    level: int
    level_in_traffic: int  # Were there no cycle lane.
    assumed: bool  # Other defaults could give another `level`.


def riding(street: Street, profile: Profile) -> Riding:
    """Return a street's coefficient of insecurity and its level of traffic stress."""
    modelled = _modelled_riding(street, profile)
    given = street.given_level
    if given is None:
        return modelled
    if given < HIGH_STRESS and (street.walked or street.traffic.kind in PATHS):
        return Riding(modelled.coefficient, given)
    return Riding(_fitted_to_level(modelled.coefficient, given, profile), given)


def is_assumed(street: Street, profile: Profile) -> bool:
    """Tell whether a street's level of stress rests on a default, so that the tags alone do not settle it."""
    if street.given_level or street.walked or street.traffic.kind in PATHS or _is_sheltered(street):
        return False
    return _rating(street, profile).assumed


def traffic_riding(traffic: Flow, given_level: int | None, base_coefficient: float, profile: Profile) -> Riding:
    """Return how it would feel to ride in a road's traffic, where its kind has the `base_coefficient`."""
    stress = _rating(Street(traffic), profile).level
    coefficient = _for_traffic(base_coefficient, traffic.kind, stress, profile) * speed_factor(traffic, profile)
    if given_level is None:
        return Riding(coefficient, stress)
    return Riding(_fitted_to_level(coefficient, given_level, profile), given_level)


def assumptions(kind: str, profile: Profile) -> Profile:
    """Return the profile's row of defaults for a kind of way. Rare kinds have that of a road of unknown class."""
    rows = profile["assumed"]
    row: Profile = rows.get(kind) or rows["road"]
    return row


def _modelled_riding(street: Street, profile: Profile) -> Riding:
    """Return how a street feels by its tags, whatever level it was given."""
    kind = street.traffic.kind
    base_coefficient = profile["highway"][kind]
    if street.walked and kind == "steps":
        return Riding(max(profile["walking"], base_coefficient), stress=1)
    if street.walked and kind != "ferry":
        return Riding(profile["walking"], stress=1)
    if kind in PATHS:
        return Riding(base_coefficient, stress=1)

    stress = 1
    if not has_few_cars(street):
        rating = _rating(street, profile)
        base_coefficient = _for_traffic(base_coefficient, kind, rating.level_in_traffic, profile)
        if not _is_sheltered(street):
            stress = rating.level
    return Riding(road_coefficient(street, base_coefficient, profile), stress)


def road_coefficient(street: Street, base_coefficient: float, profile: Profile) -> float:
    """Return the insecurity of a metre of a ridden road: the base, with its speed limit and its provision."""
    coefficient = base_coefficient * speed_factor(street.traffic, profile) * _provision_factor(street, profile)
    cycleway_coefficient = profile["highway"]["cycleway"] or 0  # It is False where the profile leaves them out.
    least_coefficient = min(base_coefficient, cycleway_coefficient)
    coefficient = max(coefficient, least_coefficient)
    if street.car_free and street.traffic.kind != "busway":  # A busway's own coefficient allows for having no cars.
        coefficient = min(coefficient, profile["car_free"])
    return coefficient


def has_few_cars(street: Street) -> bool:
    """Tell whether a road is closed to cars, or is a cycle street with no count of them."""
    return street.car_free or (street.cycle_street and street.traffic.aadt is None)


def _is_sheltered(street: Street) -> bool:
    return street.provision.kind == "track" or has_few_cars(street)


def _for_traffic(coefficient: float, kind: str, stress: int, profile: Profile) -> float:
    """Return the coefficient of a kind of road, fitted to its traffic if that is unlike the kind's.

    So a busy side street counts as a main road, and a quiet main road as a side street.
    """
    usual_stress = _LEVEL_OF_KIND.get(kind.removesuffix("_link"), stress)
    is_busier = stress >= HIGH_STRESS and stress > usual_stress
    is_quieter = stress < HIGH_STRESS and stress < usual_stress
    if is_busier or is_quieter:
        return _fitted_to_level(coefficient, stress, profile)
    return coefficient


def _fitted_to_level(coefficient: float, stress: int, profile: Profile) -> float:
    """Raise a coefficient to that of the road that is typical of a high level, or lower it to that of a low level."""
    typical: float = profile["highway"][_TYPICAL_KIND[stress]]
    if typical is False:  # The profile leaves that kind out.
        return coefficient
    if stress >= HIGH_STRESS:
        return max(coefficient, typical)
    return min(coefficient, typical)


def _provision_factor(street: Street, profile: Profile) -> float:
    """Return what a street's provision for bicycles, or riding against its traffic, multiplies its coefficient by."""
    factors = profile["provision"]
    if street.provision.kind:
        return factors[street.provision.kind]
    if street.cycle_street:
        return factors["cycle_street"]
    if street.contraflow:
        return factors["contraflow"]
    return 1


def speed_factor(traffic: Flow, profile: Profile) -> float:
    """Return what a fast or a calm speed limit multiplies a road's coefficient by. Any other, or none, gives 1."""
    settings = profile["speed"]
    if traffic.kmh is None:
        return 1
    if traffic.kmh > settings["fast_above_kmh"]:
        return float(settings["fast"])
    if traffic.kmh <= settings["calm_up_to_kmh"]:
        return settings["calm"]
    return 1


def _rating(street: Street, profile: Profile) -> _Rating:
    defaults = _Defaults(**assumptions(street.traffic.kind, profile))
    return _rating_with(street, defaults, _Speeds(**profile["stress"]))


@lru_cache(1 << 12)  # A city has a few thousand streets that differ in these.
def _rating_with(street: Street, defaults: _Defaults, speeds: _Speeds) -> _Rating:
    """Look a street up in the tables, with the defaults and then with the most extreme ones."""
    if street.traffic.one_way:  # It is taken to be narrow, which the tables ask in place of a centre line.
        defaults = defaults._replace(centre_line=True)
    conditions = _conditions(street, defaults, speeds)
    stress = _level(street.traffic, conditions, speeds)
    extremes = [_conditions(street, extreme, speeds) for extreme in _EXTREMES]

    return _Rating(
        level=stress,
        level_in_traffic=_level(street.traffic, conditions._replace(cycle_lane_m=0), speeds),
        assumed=any(_level(street.traffic, extreme, speeds) != stress for extreme in extremes),
    )


def _level(traffic: Flow, conditions: Conditions, speeds: _Speeds) -> int:
    """Return the tables' level, held to a user's `slow_kmh` on a minor road with a limit, one lane and no count."""
    stress = level(conditions)
    is_minor = traffic.kind.removesuffix("_link") in _MINOR_ROADS and conditions.lanes <= 1 and traffic.aadt is None
    if speeds.slow_kmh is None or traffic.kmh is None or not is_minor:
        return stress
    if round(traffic.kmh) <= speeds.slow_kmh:
        return min(stress, HIGH_STRESS - 1)
    if conditions.cycle_lane_m == 0:
        return max(stress, HIGH_STRESS)
    return stress


def _conditions(street: Street, defaults: _Defaults, speeds: _Speeds) -> Conditions:
    """Return what the tables ask about a street: what is known of it, and else the defaults."""
    traffic = street.traffic
    kmh = _known_or(traffic.kmh, defaults.kmh)
    lanes = _known_or(traffic.lanes, defaults.lanes)
    if lanes > 1 and kmh > speeds.speeding_above_kmh:
        kmh += speeds.speeding_kmh
    cycle_lane_m = 0.0
    if street.provision.kind == "lane":
        cycle_lane_m = _known_or(street.provision.width, defaults.cycle_lane_m)
    return Conditions(
        kmh=kmh,
        lanes=lanes,
        aadt=_known_or(traffic.aadt, defaults.aadt),
        one_way=traffic.one_way,
        cramped=_known_or(traffic.cramped, defaults.centre_line),
        cycle_lane_m=cycle_lane_m,
        parking=_known_or(street.provision.parking, defaults.parking),
        contraflow=street.contraflow,
    )


def _known_or(known: _Value | None, default: _Value) -> _Value:
    if known is None:
        return default
    return known
