"""Who gains: the origins' weights and groups, and figures of accessibility over them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.quantities import CostUnits
from lsdpf_pipeline.results.access import mention_unused_population, origin_weights
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.question import Budget
from lsdpf_pipeline.results.stored import Stored

ALL = "(all)"
MISSING = "(missing)"
Figures = Callable[[np.ndarray, np.ndarray], dict[str, Any]]  # Named figures of some rows, given their weights.


def mean(values: np.ndarray, weights: np.ndarray) -> float | None:
    """Return the weighted mean, or None if every weight is 0."""
    if not weights.any():
        return None
    return float(np.average(values, weights=weights))


def gini(values: np.ndarray, weights: np.ndarray) -> float | None:
    """Return the Gini coefficient: half the mean difference between two people, over the mean.

    `weights` are the people who have each value. It is None where nobody reaches anything.
    """
    order = np.argsort(values, kind="stable")
    values = values[order]
    weights = weights[order]
    total = np.dot(values, weights)
    if total == 0:
        return None
    # Each gap between neighbouring values parts those below it from those above.
    people_so_far = np.cumsum(weights)
    everyone = people_so_far[-1]
    below = people_so_far[:-1]
    above = everyone - below
    return float(np.dot(np.diff(values), below * above) / (everyone * total))


class _Group(NamedTuple):
    name: str
    origins: np.ndarray  # Their row numbers.


class People:
    """The origins, weighted by the column `population` and grouped by the column `by`."""

    def __init__(self, run: Stored, amounts: Amounts, population: str | None, by: str | None) -> None:
        self.weights = origin_weights(run, population, amounts)
        mention_unused_population(population, amounts)
        self.is_weighted = population is not None
        self._is_grouped = by is not None
        self._key_names = ["opportunity", *(f"budget{i}" for i in range(1, len(run.scales) + 1))]
        self._groups = [_Group(ALL, np.arange(len(self.weights)))]
        if by is not None:
            self._groups += _groups(amounts.labels(by))

    def summary(self, table: pa.Table, figures: Figures) -> pa.Table:
        """Sum up a table that has, for one origin after another, a row for each opportunity and budget.

        For each opportunity and budget, the result has a row about all origins and then one about each group.
        `figures(rows, weights)` gives its values, from the row numbers in `table` and their origins' weights.
        """
        rows_per_origin = len(table) // len(self.weights)
        records = []
        for offset in range(rows_per_origin):
            for group in self._groups:
                rows = group.origins * rows_per_origin + offset
                records.append(self._group_columns(group) | figures(rows, self.weights[group.origins]))

        key_rows = np.arange(rows_per_origin).repeat(len(self._groups))  # Those of the first origin.
        summary = table.select(self._key_names).take(key_rows)
        for name in records[0]:
            column = pa.array([record[name] for record in records])
            if column.type == pa.null():
                column = column.cast(pa.float64())
            summary = summary.append_column(name, column)
        return summary

    def _group_columns(self, group: _Group) -> dict[str, Any]:
        """Return a group's name and size for its row of a summary; nothing if the origins are not grouped."""
        if not self._is_grouped:
            return {}
        columns = {"group": group.name, "origins": len(group.origins)}
        if self.is_weighted:
            columns["people"] = self.weights[group.origins].sum()
        return columns

    def means(self, table: pa.Table) -> pa.Table:
        """Sum up the rows of `accessibility` by their mean and Gini coefficient."""
        values = table["accessibility"].to_numpy()
        mean_name = "weighted_mean" if self.is_weighted else "mean"

        def figures_of(rows: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
            return {mean_name: mean(values[rows], weights), "gini": gini(values[rows], weights)}

        return self.summary(table, figures_of)


def _groups(labels: pa.Array) -> list[_Group]:
    """Group the origins by their labels, in the labels' sorted order. Any that have none make a last group."""
    distinct = pc.unique(labels).drop_null().sort()
    group_of_origin = pc.index_in(labels, distinct).fill_null(len(distinct)).to_numpy()
    group_ends = np.cumsum(np.bincount(group_of_origin))
    members = np.split(np.argsort(group_of_origin, kind="stable"), group_ends[:-1])
    names = [f"{label:.15g}" if isinstance(label, float) else str(label) for label in distinct.to_pylist()]
    names.append(MISSING)
    return [_Group(name, origins) for name, origins in zip(names, members, strict=False)]


def figure(value: float | None, sign: str = "") -> str:
    """Round a number for a sentence. With `sign` "+", a positive one shows its sign too."""
    if value is None:
        return "none"
    if abs(value) >= 10:
        return f"{value:{sign},.1f}"
    return f"{value:{sign}.3g}"


def subject(row: dict[str, Any], costs: CostUnits) -> str:
    """Say what a row of a summary is about, as in "jobs within 5 km, group 'north'"."""
    limits = [value for name, value in row.items() if name.startswith("budget")]
    text = f"{row['opportunity']} within {Budget(*limits).in_words(costs)}"
    group = row.get("group", ALL)
    if group != ALL:
        text += f", group {group!r}"
    return text


def described_means(means: pa.Table, costs: CostUnits) -> list[str]:
    """Put each row of `People.means` into words."""
    name = "weighted_mean" if "weighted_mean" in means.column_names else "mean"
    return [
        f"{subject(row, costs)}: a {name.replace('_', ' ')} of {figure(row[name])}; "
        f"Gini coefficient {figure(row['gini'])}."
        for row in means.to_pylist()
    ]
