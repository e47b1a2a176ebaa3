"""The action `crossing`: where it applies, and how it is drawn. upgrades.py works out what it saves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.scenarios.columns import arc_rows, is_piece
from lsdpf_pipeline.scenarios.crossing_prices import CROSSING_PARTS
from lsdpf_pipeline.scenarios.projects import CROSSING_KM, Change, Project

_HALF_MARK_DEGREES = 6 / 111_320  # The line that shows a crossing reaches 6 m to each side of its node.
_MARK_DECIMALS = 7


def crossing_project(arcs: Arcs, name: str, nodes: Sequence[int] | np.ndarray) -> Project:
    """Return a project of one safe crossing, at a junction with these nodes: positions among the graph's ids."""
    change = Change("crossing", arcs_arriving(arcs, nodes), values={})
    project = Project(name, [change])
    if arcs.drawing.in_degrees:
        project.km = CROSSING_KM
        project.line = shapely.multilinestrings(crossing_marks(arcs, change.arcs))
    return project


def arcs_arriving(arcs: Arcs, nodes: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return the arcs that end at some nodes. None of them is a piece, which follows from its street."""
    heads = arcs.head[: len(arc_rows(arcs))]
    arrives = np.isin(heads, arcs.arrival(np.asarray(nodes, np.int64)))
    return np.flatnonzero(arrives & ~is_piece(arcs))


def pays_to_cross(arcs: Arcs) -> np.ndarray:
    """Return, by arc, whether it or a turn from it pays for a crossing."""
    paid = sum(np.nan_to_num(arcs.table.floats(part)) for part in CROSSING_PARTS.values())
    pays = np.asarray(paid)[arc_rows(arcs)] > 0
    turns = arcs.turns
    if turns is not None:
        pays[turns.arc_before[turns.has_text(CROSSED) & (turns.text(CROSSED) != "")]] = True
    return np.asarray(pays)


def crossing_marks(arcs: Arcs, arriving: np.ndarray) -> list[Any]:
    """Return a short line in degrees through each node at which these arcs end, in the direction that pays most."""
    rows = arc_rows(arcs)[arriving]
    is_backward = arriving >= arcs.forward_count
    heads = np.where(is_backward, arcs.source[rows], arcs.target[rows])
    tails = np.where(is_backward, arcs.target[rows], arcs.source[rows])
    paid = np.nan_to_num(arcs.table.arrow["crossing_insecurity"].take(rows).to_numpy().astype(np.float64))
    coordinates = arcs.drawing.coordinates
    marks = []
    for node in np.unique(heads).tolist():
        here = np.flatnonzero(heads == node)
        came_from = tails[here[paid[here].argmax()]]
        if np.isfinite(coordinates[node]).all():
            marks.append(_mark(coordinates[node], coordinates[came_from]))
    return marks


def _mark(middle: np.ndarray, towards: np.ndarray) -> Any:
    """Return a short line through one position that points at another, or else north."""
    _, latitude = middle
    stretch = np.array([np.cos(np.radians(latitude)), 1])
    heading = (towards - middle) * stretch
    length = np.hypot(*heading)
    if not length > 0:
        heading = np.array([0.0, 1.0])
        length = 1
    half = heading / length * _HALF_MARK_DEGREES / stretch
    return shapely.linestrings(np.round([middle + half, middle - half], _MARK_DECIMALS))
