"""The turns that a graph lists: those that are banned, and those whose price is not that of the arriving arc."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdpf_pipeline.inputs.pairing import equal_pairs
from lsdpf_pipeline.inputs.turns.cells import BANNED, CROSSED, PUSHED, Rule
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.arcs import Arcs, degrees_turned
from lsdpf_pipeline.osm.crossings import FEWEST_ARMS
from lsdpf_pipeline.osm.extract import Extract
from lsdpf_pipeline.osm.junctions import CrossingCosts
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.restrictions import Rows, banned_turns, log_bans
from lsdpf_pipeline.osm.segments import Segments

MOST_STRAIGHT = 45  # Degrees. A smaller change of heading is no turn.


def list_turns(
    extract: Extract, segments: Segments, arcs: Arcs, crossings: CrossingCosts, profile: Profile
) -> list[Rule]:
    """Return a rule for each turn that is banned or adds to a cost, and log how many can be ridden."""
    bans = banned_turns(extract, segments, arcs)
    log_bans(bans)

    values: dict[Rows, dict[str, Any]] = defaultdict(dict)
    values.update(_crossing_values(segments, arcs, crossings))
    turn_costs = costs_of_turning(profile)
    if any(turn_costs.values()):
        for rows in _real_turns(extract, segments, arcs):
            for name, cost in turn_costs.items():
                values[rows][name] = values[rows].get(name, 0) + cost
    for rows in bans.turns:
        values[rows] = {BANNED: True}

    rules = []
    for rows in sorted(values):
        rules.append(Rule(rows, {name: value for name, value in values[rows].items() if value != 0}))
    log.info(
        "Turns: %s banned and %s with a cost of their own, from %s of the arcs.",
        f"{len(bans.turns):,}",
        f"{len(rules) - len(bans.turns):,}",
        f"{len({rule.rows[0] for rule in rules}):,}",
    )
    return rules + [Rule(rows, {BANNED: True, PUSHED: True}) for rows in sorted(bans.pushes)]


def costs_of_turning(profile: Profile) -> dict[str, int]:
    """Return, by cost, what a profile adds for each turn. One of release 0.2.0 adds nothing."""
    settings = profile.get("turns", {})
    return {"insecurity": round(settings.get("insecurity", 0)), "time": round(settings.get("seconds", 0))}


def _crossing_values(segments: Segments, arcs: Arcs, crossings: CrossingCosts) -> Iterator[tuple[Rows, dict[str, Any]]]:
    """Yield the rows of each turn that crosses other ways than its arc pays for, and what it adds to that arc."""
    row_leaving = np.full(segments.ends.shape, -1)  # By segment and side.
    row_leaving[arcs.segment, arcs.direction] = np.arange(len(arcs.segment))
    for (segment, side), departure, price in crossings.turns:
        rows = (row_leaving.item(segment, 1 - side), row_leaving.item(departure))
        values = {
            "insecurity": price.insecurity - crossings.insecurity.item(segment, side),
            "high_stress_distance": price.high_stress_distance - crossings.high_stress_distance.item(segment, side),
            CROSSED: price.crossed_ways,
        }
        yield rows, values


def _real_turns(extract: Extract, segments: Segments, arcs: Arcs) -> Iterator[Rows]:
    """Return the rows of each U-turn, and of each turn to the left or right at a junction.

    To follow a street round a corner is no turn, if that street has just these two arms there.
    """
    arrival, departure = equal_pairs(arcs.target, arcs.source)

    is_ridden = extract.ridden_ways()[segments.way]
    street = _street_numbers(extract)[segments.way]
    arms_of_node = Counter(segments.ends[is_ridden].ravel().tolist())
    arms_of_street = Counter(
        zip(segments.ends[is_ridden].ravel().tolist(), street[is_ridden].repeat(2).tolist(), strict=True)
    )
    arc_street = street[arcs.segment]
    targets = arcs.target.tolist()
    ends_at_junction = np.array([arms_of_node[node] >= FEWEST_ARMS for node in targets])
    runs_through = np.array([arms_of_street[key] == 2 for key in zip(targets, arc_street.tolist(), strict=True)])

    is_sharp = np.abs(degrees_turned(arcs.last_heading[arrival], arcs.first_heading[departure])) >= MOST_STRAIGHT
    is_bend = runs_through[arrival] & (arc_street[arrival] == arc_street[departure])
    is_same_segment = arcs.segment[arrival] == arcs.segment[departure]
    is_u_turn = is_same_segment & (arrival != departure)
    is_turn = is_u_turn | (ends_at_junction[arrival] & is_sharp & ~is_bend)
    return zip(arrival[is_turn].tolist(), departure[is_turn].tolist(), strict=True)


def _street_numbers(extract: Extract) -> np.ndarray:
    """Return, by way, a number that it shares with the ways of the same name. One with no name has its own."""
    numbers: dict[str | int, int] = {}
    streets = [way.name or way_id for way, way_id in zip(extract.ways, extract.way_ids.tolist(), strict=True)]
    return np.array([numbers.setdefault(street, len(numbers)) for street in streets])
