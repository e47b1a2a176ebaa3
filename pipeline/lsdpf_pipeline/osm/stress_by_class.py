"""How a road feels by the rule of release 0.2.0, in which stress follows the road's class.

Graphs from that release are upgraded by it, so that their scenarios and rankings stay as they were.
"""

from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.roads import QUIET, Road, rank_of
from lsdpf_pipeline.osm.stress import HIGH_STRESS, Riding, Street, road_coefficient, speed_factor
from lsdpf_pipeline.osm.traffic import Flow

_QUIET = {"living_street", "residential", "service"}
_MAJOR = {"motorway", "trunk", "primary", "secondary"}


def goes_by_class(profile: Profile) -> bool:
    """Tell whether the profile in a graph's notes is one of release 0.2.0."""
    return "assumed" not in profile


def riding_by_class(street: Street, profile: Profile) -> Riding:
    """Return the coefficient of insecurity and the level of traffic stress of a street that is no path."""
    if street.walked:
        return Riding(profile["walking"], stress=1)
    coefficient = road_coefficient(street, profile["highway"][street.traffic.kind], profile)
    return Riding(coefficient, _level(street, profile))


def road_by_class(flows: list[Flow], profile: Profile) -> Road:
    """Return what a way is to a rider who crosses it, by the worse of its `flows`: one each way that cars go."""
    traffic, *_ = flows
    rank = rank_of(traffic.kind)
    if rank == 0:
        return QUIET
    stress = max(_level(Street(flow), profile) for flow in flows)
    is_fast = any((flow.kmh or 0) > profile["speed"]["fast_above_kmh"] for flow in flows)
    is_wide = any((flow.lanes or 0) > (2 if flow.one_way else 1) for flow in flows)
    return Road(
        rank=rank,
        one_way=traffic.one_way,
        stressful=stress >= HIGH_STRESS,
        coefficient=profile["highway"][traffic.kind] * max(speed_factor(flow, profile) for flow in flows),
        hard=stress > HIGH_STRESS or is_fast or is_wide,
    )


def _level(street: Street, profile: Profile) -> int:
    """Return the level of traffic stress, from 1 to 4."""
    traffic = street.traffic
    kind = traffic.kind.removesuffix("_link")
    if street.car_free or street.cycle_street or kind in _QUIET or street.provision.kind == "track":
        return 1

    if traffic.kmh is None:
        is_slow = kind == "unclassified"
        is_fast = kind == "motorway"
    else:
        is_slow = round(traffic.kmh) <= profile["stress"]["slow_kmh"]
        is_fast = traffic.kmh > profile["speed"]["fast_above_kmh"]
    lanes = traffic.lanes or 0
    most_lanes = 2 if traffic.one_way else 1
    is_gentle = is_slow and lanes <= 1
    lane_helps = street.provision.kind == "lane" and not is_fast and lanes <= most_lanes

    if kind in _MAJOR:
        if not lane_helps:
            return 4
        if is_gentle:
            return 2
        return 3
    if is_gentle or lane_helps:
        return 2
    return 3
