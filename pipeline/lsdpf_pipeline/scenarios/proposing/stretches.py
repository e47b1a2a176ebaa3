"""Candidates for a ranking: stretches of high-stress street, each upgraded to a track."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count, islice

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.street_flags import CONTRAFLOW, WALKED, has_flag
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.osm.stress import HIGH_STRESS, PATHS
from lsdpf_pipeline.scenarios.columns import arc_rows, texts
from lsdpf_pipeline.scenarios.projects import Change, Project
from lsdpf_pipeline.scenarios.street_lines import StreetLines
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades

# In metres.
_SHORTEST = 50
_LONGEST = 2500
# Streets this near are one stretch, as are the carriageways of a divided road.
_GAP_NAMED = 50
_GAP_UNNAMED = 25


def propose(arcs: Arcs) -> list[Project]:
    """Return a track for each stretch of high-stress street, in order of their names. No arc is in two of them."""
    if why := why_no_upgrades(arcs):
        raise InputError(f"no projects can be proposed: {why}. A file of changes works on any graph.")
    arcs.drawing.need_degrees("proposed projects need")
    streets = StreetLines(arcs)
    stressful = _stressful_arcs(arcs)
    by_name = _stretches_by_name(arcs, streets, streets.of_arcs(stressful))

    projects: list[Project] = []
    for name, stretches in sorted(by_name.items()):
        centres = np.array([_middles(streets, stretch).mean(axis=0) for stretch in stretches])
        in_order = [stretches[i] for i in np.argsort(_along_axis(centres))]
        for title, stretch in zip(_titles(name, len(stretches), taken=by_name), in_order, strict=True):
            track = stressful[np.isin(streets.of_arc[stressful], stretch)]
            change = Change("track", track, values={}, order=len(projects))
            km = float(streets.metres[stretch].sum() / 1000)
            projects.append(Project(title, [change], km, shapely.multilinestrings(streets.degrees[stretch])))
    return projects


def _stressful_arcs(arcs: Arcs) -> np.ndarray:
    """Return the arcs of high stress, but for those that no track would serve, as against a one-way."""
    is_stressful = (arcs.table.floats("lts") >= HIGH_STRESS) & ~has_flag(arcs.table, CONTRAFLOW)
    if "given_lts" in arcs.table.arrow.column_names:  # Then any way may be stressful.
        is_path = np.isin(texts(arcs.table, "highway"), list(PATHS))
        has_track = arcs.table.floats("provision") == PROVISIONS.index("track")
        is_stressful &= ~is_path & ~has_track & ~has_flag(arcs.table, WALKED)
    return np.flatnonzero(is_stressful[arc_rows(arcs)])


def _stretches_by_name(arcs: Arcs, streets: StreetLines, chosen: np.ndarray) -> dict[str, list[np.ndarray]]:
    """Join the chosen streets into stretches, and return these by name.

    Named streets are joined by their name. Others are joined by their kind, and named after their longest street's way.
    """
    groups = defaultdict(list)
    for street in chosen.tolist():
        name = streets.names[street].strip()
        kind = "" if name else streets.kinds[street]
        groups[name, kind].append(street)

    way_ids = texts(arcs.table, "way_id")[streets.rows]
    by_name = defaultdict(list)
    for (name, kind), group in sorted(groups.items()):
        if name:
            for stretch in _stretches(streets, np.array(group), _GAP_NAMED):
                by_name[name].append(stretch)
        else:
            for stretch in _stretches(streets, np.array(group), _GAP_UNNAMED):
                longest = stretch[streets.metres[stretch].argmax()]
                by_name[f"Unnamed {kind.replace('_', ' ')}, way {way_ids[longest]}"].append(stretch)
    return by_name


def _titles(name: str, wanted: int, taken: Collection[str]) -> list[str]:
    """Return a title for each of the stretches of one name. Several are numbered, passing over names that are taken."""
    if wanted == 1:
        return [name]
    numbered = (f"{name} ({number})" for number in count(1))
    free = (title for title in numbered if title not in taken)
    return list(islice(free, wanted))


def _stretches(streets: StreetLines, group: np.ndarray, gap: float) -> Iterator[np.ndarray]:
    """Yield the parts of a group of streets that hang together across gaps of up to `gap` metres.

    A long part is cut until it is short enough or only one street, and a very short one is dropped.
    """
    lines = streets.lines[group]
    one, other = shapely.STRtree(lines).query(lines, "dwithin", gap)
    are_near = coo_array((np.ones(len(one)), (one, other)), shape=(len(group), len(group)))
    part_count, part_of_street = connected_components(are_near)
    for number in range(part_count):
        part = group[part_of_street == number]
        metres = streets.metres[part].sum()
        if metres > _LONGEST and len(part) > 1:
            for side in _cut_across(streets, part, metres):
                yield from _stretches(streets, side, gap)
        elif metres >= _SHORTEST:
            yield part


def _cut_across(streets: StreetLines, part: np.ndarray, metres: float) -> tuple[np.ndarray, np.ndarray]:
    """Cut streets that have so many `metres` in two, across their length, so that carriageways stay together.

    The cut is where half of the stretches that are needed, rounded down, would lie before it.
    """
    in_order = part[np.argsort(_along_axis(_middles(streets, part)), kind="stable")]
    needed = np.ceil(metres / _LONGEST)
    wanted_before = metres * (needed // 2) / needed
    metres_before = np.cumsum(streets.metres[in_order])[:-1]
    cut = 1 + np.abs(metres_before - wanted_before).argmin()
    return in_order[:cut], in_order[cut:]


def _middles(streets: StreetLines, chosen: np.ndarray) -> np.ndarray:
    """Return the point halfway along each chosen street, in metres."""
    points = shapely.line_interpolate_point(streets.lines[chosen], 0.5, normalized=True)
    return np.asarray(shapely.get_coordinates(points))


def _along_axis(xy: np.ndarray) -> np.ndarray:
    """Return the points' positions in the direction in which they spread most, rising eastwards or northwards."""
    centred = xy - xy.mean(axis=0)
    _, eigenvectors = np.linalg.eigh(centred.T @ centred)
    _, main_axis = eigenvectors.T  # By rising spread.
    sign = np.sign(main_axis[np.abs(main_axis).argmax()])
    return np.asarray(centred @ main_axis * sign)
