"""Ways as far as a graph's columns tell of them: enough to price the crossing of one, without the extract."""

from typing import NamedTuple

from lsdpf_pipeline.osm.access import BACKWARD, FORWARD
from lsdpf_pipeline.osm.pace import Pace
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.roads import QUIET, UNCONTROLLED, Road
from lsdpf_pipeline.osm.street_columns import CALM_KMH, Stored, restored
from lsdpf_pipeline.osm.stress import Street
from lsdpf_pipeline.osm.stress_by_class import goes_by_class, road_by_class
from lsdpf_pipeline.osm.tags import Direction, Way, read_roads
from lsdpf_pipeline.osm.traffic import GIVEN_LTS


class StoredWay(NamedTuple):
    """What a graph keeps of a way. A direction in which no bicycle may go is None."""

    kind: str
    forward: Stored | None
    backward: Stored | None


PATH = StoredWay("cycleway", Stored(), Stored())


def restored_way(kept: StoredWay, profile: Profile) -> Way:
    """Rebuild a way's roads and cycle lanes. It has no name, and no signals or island of its own."""
    streets = _streets(kept)
    street = streets[FORWARD]
    tags = {}
    if street.traffic.one_way:
        tags["oneway"] = "-1" if street.contraflow else "yes"
    if street.given_level:
        tags[GIVEN_LTS] = str(street.given_level)

    if kept.kind not in profile["highway"]:
        road = calmed = QUIET
    elif goes_by_class(profile):
        road, calmed = _roads_by_class(streets, profile)
    else:
        road, calmed = read_roads(tags, streets, profile)
    return Way(
        name=None,
        kind=kept.kind,
        forward=Direction(riding=None, pace=Pace(), stored=kept.forward or Stored()),
        backward=Direction(riding=None, pace=Pace(), stored=kept.backward or Stored()),
        left_out=None,
        road=road,
        calmed=calmed,
        control=UNCONTROLLED,
        tunnel=False,
        bridge=False,
        tags=tags,
    )


def _streets(kept: StoredWay) -> dict[int, Street]:
    """Describe a way by the sign of each direction. One that is closed to bicycles is taken to be like the other."""
    streets = {}
    for sign, stored in ((FORWARD, kept.forward), (BACKWARD, kept.backward)):
        if stored is not None:
            streets[sign] = restored(kept.kind, stored)
    for sign in (FORWARD, BACKWARD):
        if sign not in streets:
            other = streets[-sign]
            streets[sign] = other._replace(contraflow=other.traffic.one_way and not other.contraflow)
    if all(street.contraflow for street in streets.values()):  # Only an edit of the graph makes it so.
        streets[FORWARD] = streets[FORWARD]._replace(contraflow=False)
    return streets


def _roads_by_class(streets: dict[int, Street], profile: Profile) -> tuple[Road, Road]:
    """Return what a way of release 0.2.0 is to those who cross it, and what it would be with a calm speed limit."""
    street = streets[FORWARD]
    if street.car_free or street.cycle_street:
        return QUIET, QUIET
    flows = [each.traffic for each in streets.values() if not each.contraflow]
    calm_flows = [flow._replace(kmh=CALM_KMH) for flow in flows]
    return road_by_class(flows, profile), road_by_class(calm_flows, profile)
