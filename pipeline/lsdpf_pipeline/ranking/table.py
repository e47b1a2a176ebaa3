"""The table that `rank` returns. It is also a file of changes."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.ranking.prices import lengths_of
from lsdpf_pipeline.scenarios.describing import project_columns
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.tables.geometry import with_geometry


class Figures(NamedTuple):
    """What a ranking has found of each project."""

    gains: np.ndarray  # By project and case.
    factors: np.ndarray  # By case: how it counts in `gain`.
    prices: np.ndarray | None  # By project.
    added_gains: dict[int, float] | None  # By selected project, in their order. None if no choice was asked for.


def places_in_cases(gains: np.ndarray) -> np.ndarray:
    """Return each project's place in each case: 1 more than the number of projects that gain more there."""
    places = [len(own) + 1 - np.sort(own).searchsorted(own, side="right") for own in gains.T]
    return np.column_stack(places)


def as_table(arcs: Arcs, projects: Sequence[Project], figures: Figures) -> pa.Table:
    """Return a row for each project, the greatest gain first."""
    gain = figures.gains @ figures.factors
    columns = {"project": pa.array([project.name for project in projects], pa.string()), "gain": pa.array(gain)}
    has_lines = any(project.line is not None for project in projects)
    if has_lines:
        columns |= _with_gain_per("km", lengths_of(projects), gain)
    if figures.added_gains is not None:
        columns |= _selection_columns(figures.added_gains, len(projects))
    if figures.prices is not None:
        columns |= _with_gain_per("price", figures.prices, gain)
    if len(figures.factors) > 1:
        columns |= _case_columns(figures.gains)
    columns |= project_columns(arcs, projects)

    order = np.argsort(-gain, kind="stable")
    table = pa.table(columns).take(order)
    if not has_lines:
        return table
    lines = np.array([projects[position].line for position in order], object)
    return with_geometry(table, lines)


def figures_in(table: pa.Table) -> pa.Table:
    """Return the columns of a ranking that come before the projects' descriptions and lines."""
    return table.select(list(takewhile(lambda name: name != "action", table.column_names)))


def _with_gain_per(name: str, spent: np.ndarray, gain: np.ndarray) -> dict[str, pa.Array]:
    """Return the column of what each project takes, and that of its gain for each unit. NaN becomes empty."""
    per_unit = gain / np.where(spent > 0, spent, np.nan)
    return {name: pa.array(spent, from_pandas=True), f"gain_per_{name}": pa.array(per_unit, from_pandas=True)}


def _selection_columns(added_gains: dict[int, float], project_count: int) -> dict[str, pa.Array]:
    turn_of = {position: turn for turn, position in enumerate(added_gains, 1)}
    positions = range(project_count)
    return {
        "selected": pa.array([turn_of.get(position) for position in positions], pa.int64()),
        "added_gain": pa.array([added_gains.get(position) for position in positions], pa.float64()),
    }


def _case_columns(gains: np.ndarray) -> dict[str, pa.Array]:
    columns = {f"gain_{number}": pa.array(own) for number, own in enumerate(gains.T, 1)}
    places = places_in_cases(gains)
    return columns | {"rank_best": pa.array(places.min(axis=1)), "rank_worst": pa.array(places.max(axis=1))}
