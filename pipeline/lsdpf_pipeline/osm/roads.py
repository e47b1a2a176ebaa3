"""What a road is to a rider who crosses it, what helps the rider across, and what that costs."""

from typing import NamedTuple

from lsdpf_pipeline.osm.access import Tags, is_roundabout
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.stress import HIGH_STRESS, assumptions, traffic_riding
from lsdpf_pipeline.osm.stress_tables import is_hard_to_cross
from lsdpf_pipeline.osm.traffic import Flow, given_level, turning_lanes

# Who gives way to whom. Side streets and paths have 0, unless they are stressful.
_RANKS = {"unclassified": 1, "road": 1, "tertiary": 3, "secondary": 4, "primary": 5, "trunk": 6, "motorway": 7}
_STRESSFUL_STREET_RANK = 1
_STREETS = ("residential", "living_street", "service")
_KMH_OVER_RAISED_CROSSING = 30
LINK_RANK = 2  # A slip road gives way to the road that it joins, whatever its own class.
_CONTROL_KEYS = {"crossing", "crossing:signals", "crossing:island", "crossing:continuous", "traffic_calming"}
_SIGNALS_THAT_SELDOM_STOP = ("blinker", "blink_mode", "emergency", "ramp_meter", "bus_priority", "tram_priority")


class Road(NamedTuple):
    """A way's motor traffic, with no regard to its cycle lanes or to whether a bicycle may use it."""

    rank: int = 0  # A lower one gives way to a higher one.
    roundabout: bool = False
    one_way: bool = False
    stressful: bool = False
    coefficient: float = 0  # The insecurity of a metre in its traffic.
    hard: bool = False  # Crossing it is high stress,
    hard_with_island: bool = False  # even so with a refuge,
    hard_if_raised: bool = False  # and even so where the crossing is raised.

    @property
    def priority(self) -> tuple[int, bool]:
        """Return a key that is larger for the road with the right of way. At equal rank, a roundabout has it."""
        return self.rank, self.roundabout


class Control(NamedTuple):
    """What helps a rider across a road."""

    signals: bool | None = None  # None where the tags do not say.
    island: bool = False
    raised: bool = False  # The traffic has to slow down for it.

    def together_with(self, other: "Control") -> "Control":
        """Return the help that a rider has from both, as from a junction's node and from the way that crosses there."""
        return Control(
            signals=self.signals or other.signals,
            island=self.island or other.island,
            raised=self.raised or other.raised,
        )


class Crossing(NamedTuple):
    """What crossing a road adds to an arc's costs."""

    insecurity: int = 0
    high_stress_distance: int = 0


QUIET = Road()
UNCONTROLLED = Control()
FREE = Crossing()


def read_road(tags: Tags, flows: list[Flow], profile: Profile) -> Road:
    """Return what a way is to a rider who crosses it, by the worse of its `flows`: one each way that cars go."""
    kind = flows[0].kind
    main_kind = kind.removesuffix("_link")
    given = given_level(tags)
    if main_kind not in _RANKS and kind not in _STREETS and given is None:
        return QUIET

    base_coefficient = profile["highway"].get(kind)
    if base_coefficient is None:  # No kind of way that the profile knows.
        return QUIET
    if base_coefficient is False:
        # A road that the profile leaves out must still be crossed: it counts as the worst one that is left in.
        base_coefficient = max(profile["highway"].values())
    ridings = [traffic_riding(flow, given, base_coefficient, profile) for flow in flows]
    stress = max(riding.stress for riding in ridings)
    if main_kind in _RANKS:
        rank = rank_of(kind)
    elif stress >= HIGH_STRESS:
        rank = _STRESSFUL_STREET_RANK
    else:
        return QUIET

    road = Road(
        rank=rank,
        roundabout=is_roundabout(tags),
        one_way=flows[0].one_way,
        stressful=stress >= HIGH_STRESS,
        coefficient=max(riding.coefficient for riding in ridings),
    )
    if not road.stressful:
        return road
    return _with_hardness(road, flows, turning_lanes(tags), stress, profile)


def rank_of(kind: str) -> int:
    """Return the rank that a kind of way has by its class alone. It is 0 for a side street and a path."""
    if kind.removesuffix("_link") not in _RANKS:
        return 0
    return _RANKS.get(kind, LINK_RANK)


def _with_hardness(road: Road, flows: list[Flow], middle_lanes: int, stress: int, profile: Profile) -> Road:
    """Fill in when it is high stress to cross a stressful road. `stress` is the level of riding in its traffic."""
    assumed = assumptions(flows[0].kind, profile)
    kmh = max(flow.kmh or assumed["kmh"] for flow in flows)
    aadt = flows[0].aadt or assumed["aadt"]
    lanes = middle_lanes + sum(assumed["lanes"] if flow.lanes is None else flow.lanes for flow in flows)
    # A one-way road may be half of a dual carriageway, so it is no easier than the whole with a refuge.
    lanes_if_divided = 2 * lanes if road.one_way else lanes

    hard_with_island = is_hard_to_cross(lanes_if_divided, kmh, island=True)
    has_few_gaps = aadt > profile["crossing"]["busy_aadt"] or stress > HIGH_STRESS
    return road._replace(
        hard=hard_with_island or has_few_gaps or is_hard_to_cross(lanes, kmh, island=False),
        hard_with_island=hard_with_island,
        hard_if_raised=is_hard_to_cross(lanes_if_divided, min(kmh, _KMH_OVER_RAISED_CROSSING), island=False),
    )


def read_control(tags: Tags) -> Control:
    """Return the signals, refuge island and raised table of a node, or of a way that is mapped as a crossing."""
    if _CONTROL_KEYS.isdisjoint(tags) and "traffic_signals" not in tags.get("highway", ""):
        return UNCONTROLLED
    crossing = tags.get("crossing", "").split(";")
    calming = tags.get("traffic_calming", "").split(";")
    island = "island" in crossing or tags.get("crossing:island") == "yes" or "island" in calming
    return Control(_has_signals(tags, crossing), island, _is_raised(tags, calming))


def _is_raised(tags: Tags, calming: list[str]) -> bool:
    """Tell whether a node or a path takes a rider across on a table. `calming` has its `traffic_calming` values."""
    kind = tags.get("highway", "")
    if kind.removesuffix("_link") in _RANKS or kind in _STREETS:  # A table on a street slows only that street.
        return False
    is_crossing = kind == "crossing" or "crossing" in tags
    return "table" in calming or (is_crossing and "hump" in calming) or tags.get("crossing:continuous") == "yes"


def _has_signals(tags: Tags, crossing: list[str]) -> bool | None:
    """Tell whether signals stop the traffic, or return None. `crossing` has the values of that tag."""
    has_lights = (
        "traffic_signals" in tags.get("highway", "").split(";")
        or "traffic_signals" in crossing
        or "toucan" in crossing
        or "pelican" in crossing
        or tags.get("crossing:signals") == "yes"
    )
    if has_lights:
        if tags.get("traffic_signals") in _SIGNALS_THAT_SELDOM_STOP:
            return None
        return True
    if tags.get("crossing:signals") == "no" or "uncontrolled" in crossing or "unmarked" in crossing:
        return False
    return None


def crossing_cost(road: Road, control: Control, profile: Profile) -> Crossing:
    """Return the cost of crossing a road without signals, which is that of riding some metres in its traffic.

    A rider who crosses several roads at one junction pays for the worst.
    """
    if not road.stressful:
        return FREE
    settings = profile["crossing"]
    metres = settings["metres"]
    hard = road.hard
    if road.one_way:
        metres *= settings["one_way"]
    if control.island:
        metres *= settings["island"]
        hard = road.hard_with_island
    if control.raised:
        metres *= settings["raised"]
        hard = hard and road.hard_if_raised

    insecurity = round(metres * road.coefficient)
    if hard:
        return Crossing(insecurity, high_stress_distance=round(metres))
    return Crossing(insecurity, high_stress_distance=0)
