"""The greedy choice of several projects, and the table that `rank` returns."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.messages import log
from lsdpf_pipeline.ranking.ranking import Ranking
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.tables.geometry import with_geometry

_NOISE = 1e-12  # Of the mean: a smaller gain is left over from adding floats.
_SHORTEST_KM = 1e-6  # A project of no length counts as this long.
_SLACK_KM = 1e-9  # For the rounding in a sum of lengths.


def select(ranking: Ranking, projects: Sequence[Project], most_km: float) -> dict[int, float]:
    """Again and again, build the project that adds most for each kilometre and still fits within `most_km`.

    Return what each chosen project added, by its position in `projects` and in the order of choice.
    """
    km = np.full(len(projects), np.inf)  # A project of unknown length never fits.
    for position, project in enumerate(projects):
        if project.km is not None:
            km[position] = project.km
    added_gains: dict[int, float] = {}
    is_candidate = km <= most_km
    while is_candidate.any():
        mean, gains = ranking.scores()
        worthwhile = np.flatnonzero(is_candidate & (gains > _NOISE * mean))
        if len(worthwhile) == 0:
            break
        gains_per_km = gains[worthwhile] / np.maximum(km[worthwhile], _SHORTEST_KM)
        best = int(worthwhile[np.argmax(gains_per_km)])
        added_gains[best] = float(gains[best])
        shown_gain = f"{gains[best]:,.6g}"
        log.info("Choice %d: %s, %.2f km, adds %s.", len(added_gains), projects[best].name, km[best], shown_gain)

        km_left = most_km - km[list(added_gains)].sum()
        is_candidate &= km <= km_left + _SLACK_KM
        is_candidate[best] = False
        if is_candidate.any():
            ranking.build(best, rivals=np.flatnonzero(is_candidate).tolist())
    return added_gains


def as_table(projects: Sequence[Project], gains: np.ndarray, added_gains: dict[int, float] | None) -> pa.Table:
    """Return a row for each project, the greatest gain first. `added_gains` is what `select` gave, if it was called."""
    columns = {
        "project": pa.array([project.name for project in projects], pa.string()),
        "gain": pa.array(gains),
    }
    has_lines = any(project.line is not None for project in projects)
    if has_lines:
        km = np.array([project.km or np.nan for project in projects])
        columns["km"] = pa.array(km, from_pandas=True)  # NaN becomes empty.
        columns["gain_per_km"] = pa.array(gains / km, from_pandas=True)
    if added_gains is not None:
        turn_of = {position: turn for turn, position in enumerate(added_gains, 1)}
        positions = range(len(projects))
        columns["selected"] = pa.array([turn_of.get(position) for position in positions], pa.int64())
        columns["added_gain"] = pa.array([added_gains.get(position) for position in positions], pa.float64())

    order = np.argsort(-gains, kind="stable")
    table = pa.table(columns).take(order)
    if not has_lines:
        return table
    lines = np.array([projects[position].line for position in order], object)
    return with_geometry(table, lines)
