"""`compare`: each origin's accessibility in two runs that differ in their network alone."""

from typing import Any

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.quantities import CostUnits
from lsdpf_pipeline.results.access import key_columns, measure, warn_of_gaps
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.comparable import require_comparable
from lsdpf_pipeline.results.people import People, figure, gini, mean, subject
from lsdpf_pipeline.results.question import Question
from lsdpf_pipeline.results.stored import Stored

APPROXIMATE = "Both runs are approximate, so a small change may come from --epsilon and not from the network."
_ROUNDING = 1e-12  # A net change below this share of the gross is taken for none.


def comparison(a: Stored, b: Stored, question: Question, amounts: Amounts, of_origins: list[str | None]) -> pa.Table:
    """Return accessibility `before` (in A), `after` (in B) and its `change`, for each origin, opportunity and budget.

    The runs must be comparable. `of_origins` are further columns of the origins that must be the same in both.
    """
    b.require_places()
    counted_columns = [("destinations", name) for name in question.opportunities]
    counted_columns += [("origins", name) for name in (question.competition, *of_origins) if name is not None]
    require_comparable(a, b, amounts, counted_columns)
    question.check(a)

    before = measure(a, question, amounts).accessibility.ravel()
    after = measure(b, question, amounts).accessibility.ravel()
    warn_of_gaps(b)
    if b.manifest.approximate:
        log.warning(APPROXIMATE)
    return pa.table(key_columns(a, question, amounts) | {"before": before, "after": after, "change": after - before})


def mean_change(change: np.ndarray, weights: np.ndarray) -> float | None:
    """Return the weighted mean change: 0 where gains and losses cancel but for rounding, as under competition."""
    net = mean(change, weights)
    if net and abs(net) < _ROUNDING * np.average(np.abs(change), weights=weights):
        return 0.0
    return net


def changes(table: pa.Table, people: People) -> pa.Table:
    """Sum up the rows of `comparison`: the means, who gains and loses, and the Gini coefficients."""
    before = table["before"].to_numpy()
    after = table["after"].to_numpy()
    change = table["change"].to_numpy()

    def figures_of(rows: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
        """Return the figures of these rows of the table, whose origins have these weights."""
        gains = change[rows] > 0
        loses = change[rows] < 0
        figures = {
            "before": mean(before[rows], weights),
            "after": mean(after[rows], weights),
            "change": mean_change(change[rows], weights),
            "origins_gaining": int(gains.sum()),
            "origins_losing": int(loses.sum()),
        }
        if people.is_weighted:
            figures["people_gaining"] = weights[gains].sum()
            figures["people_losing"] = weights[loses].sum()
        figures["gini_before"] = gini(before[rows], weights)
        figures["gini_after"] = gini(after[rows], weights)
        return figures

    return people.summary(table, figures_of)


def described_changes(summary: pa.Table, costs: CostUnits) -> list[str]:
    """Put each row of `changes` into words."""
    return [
        f"{subject(row, costs)}: a mean of {figure(row['before'])} before and {figure(row['after'])} after, "
        f"a change of {figure(row['change'], sign='+')}.\n"
        f"  A gain for {_who(row, 'gaining')}, a loss for {_who(row, 'losing')}. "
        f"Gini coefficient {figure(row['gini_before'])} before, {figure(row['gini_after'])} after."
        for row in summary.to_pylist()
    ]


def _who(row: dict[str, Any], side: str) -> str:
    """Say how many origins are "gaining" or "losing" (`side`) in a row of `changes`, with their people if known."""
    origins = counted(row[f"origins_{side}"], "origin")
    people = row.get(f"people_{side}")
    if people is None:
        return origins
    return f"{origins} ({people:,.0f} people)"
