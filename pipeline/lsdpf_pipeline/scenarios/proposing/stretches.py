"""The candidates of the kind `streets`: stretches of high-stress street with one name, each upgraded to a track."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count, islice

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.street_lines import StreetLines

# In metres.
_SHORTEST = 50
_LONGEST = 2500
# Streets this near are one stretch, as are the carriageways of a divided road.
_GAP_NAMED = 50
_GAP_UNNAMED = 25


def stretches(streets: Network) -> list[Project]:
    """Return a track for each stretch of high-stress street, in order of their names. No arc is in two of them."""
    by_name = _stretches_by_name(streets, np.flatnonzero(streets.is_stressful))
    projects: list[Project] = []
    for name, named in sorted(by_name.items()):
        centres = np.array([_middles(streets, stretch).mean(axis=0) for stretch in named])
        in_order = [named[i] for i in np.argsort(_along_axis(centres))]
        for title, stretch in zip(_titles(name, len(named), taken=by_name), in_order, strict=True):
            projects.append(streets.track(title, stretch))
    return projects


def _stretches_by_name(streets: Network, chosen: np.ndarray) -> dict[str, list[np.ndarray]]:
    """Join the chosen streets into stretches, and return these by name.

    Named streets are joined by their name. Others are joined by their kind, and named after their longest street's way.
    """
    groups = defaultdict(list)
    for street in chosen.tolist():
        name = streets.names[street].strip()
        kind = "" if name else streets.kinds[street]
        groups[name, kind].append(street)

    by_name = defaultdict(list)
    for (name, kind), group in sorted(groups.items()):
        if name:
            for stretch in _stretches(streets, np.array(group), _GAP_NAMED):
                by_name[name].append(stretch)
        else:
            for stretch in _stretches(streets, np.array(group), _GAP_UNNAMED):
                longest = stretch[streets.metres[stretch].argmax()]
                by_name[f"Unnamed {kind.replace('_', ' ')}, way {streets.way_ids[longest]}"].append(stretch)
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
