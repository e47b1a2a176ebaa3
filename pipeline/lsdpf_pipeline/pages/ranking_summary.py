"""What the page of a ranking says of the whole: its cases, what the selection gains, and the curve of that gain."""

from itertools import accumulate
from typing import Any, NamedTuple

from lsdpf_pipeline.pages.figures import percent, rounded, signed, told_apart
from lsdpf_pipeline.pages.ranked_projects import RankedProject, RankedProjects
from lsdpf_pipeline.quantities import CostUnits
from lsdpf_pipeline.ranking.outcome import CaseOutcome, Outcome
from lsdpf_pipeline.results.question import Budget


class CaseTexts(NamedTuple):
    """One case, in words and rounded figures."""

    counted: str  # Such as "jobs".
    limits: str  # Such as "distance up to 5 km".
    today: str
    with_selection: str
    change: str  # From today to the selection, as a percentage. Empty if today's figure is 0.
    with_all: str


class Totals(NamedTuple):
    """The selection as a whole, beside the ceiling."""

    gain: str
    km: str  # This and the price are empty unless each selected project has one.
    price: str
    ceiling: str
    share: float | None  # The gain's share of the ceiling. None unless a selection gains a part of it.


def case_texts(outcome: Outcome, costs: CostUnits, projects: RankedProjects) -> list[CaseTexts]:
    """Put each case into words."""
    texts = []
    for case in outcome.cases:
        with_selection = case.with_selection
        if with_selection is None:
            with_selection = case.today
            if len(outcome.cases) == 1:
                with_selection += _selection_gain(projects)
        today, selected = told_apart(case.today, with_selection)
        today_beside_all, with_all = told_apart(case.today, case.with_all)
        texts.append(
            CaseTexts(
                counted=_counted(case, outcome),
                limits=_limits(case.budget, costs),
                today=today if projects.selected else today_beside_all,
                with_selection=selected,
                change=signed(percent(with_selection / case.today - 1)) if case.today > 0 else "",
                with_all=with_all,
            )
        )
    return texts


def totals(outcome: Outcome, projects: RankedProjects) -> Totals:
    """Add up the selected projects."""
    gain = _selection_gain(projects)
    as_text = percent if len(outcome.cases) > 1 else rounded
    share = None
    if projects.selected:
        share = outcome.share_of_ceiling(gain)
    return Totals(
        gain=signed(as_text(gain)),
        km=_total([project.km for project in projects.selected]),
        price=_total([project.price for project in projects.selected]),
        ceiling=signed(as_text(outcome.ceiling)),
        share=share,
    )


def curve(outcome: Outcome, projects: RankedProjects) -> dict[str, Any]:
    """Return what is `gained` against what is `spent`, for gain_curve.js. `built` has the projects' rows.

    The curve builds the selected projects in their turn. If there are none, it builds all that gain, the best
    for their outlay first.
    """
    built = projects.selected or [project for project in projects.all if project.gain > 0]
    spent_title, outlay_of_row = _outlays(built)
    if projects.selected:
        gains = [project.added_gain or 0 for project in built]
    else:
        built.sort(key=lambda project: outlay_of_row[project.row] / project.gain)
        gains = [project.gain for project in built]

    if len(outcome.cases) > 1:
        gains = [100 * gain for gain in gains]
        gain_title = "gain (%)"
    else:
        gain_title = f"gain in {_counted(outcome.cases[0], outcome)}"
    return {
        "built": [project.row for project in built],
        "spent": list(accumulate((outlay_of_row[project.row] for project in built), initial=0)),
        "gained": list(accumulate(gains, initial=0)),
        "spentTitle": spent_title,
        "gainTitle": gain_title,
    }


def _outlays(built: list[RankedProject]) -> tuple[str, dict[int, float]]:
    """Return a title for what these projects take, and how much each takes, by its row.

    That is money if all have a price, or else kilometres if all have a length, or else 1 for each.
    """
    prices = {project.row: project.price for project in built if project.price is not None}
    if len(prices) == len(built):
        return "money spent", prices
    lengths = {project.row: project.km for project in built if project.km is not None}
    if len(lengths) == len(built):
        return "kilometres built", lengths
    return "projects built", {project.row: 1 for project in built}


def _total(values: list[float | None]) -> str:
    """Return the rounded sum of some values, or an empty text if one is missing."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return ""
    return rounded(round(sum(known), 2))


def _selection_gain(projects: RankedProjects) -> float:
    return sum(project.added_gain or 0 for project in projects.selected)


def _counted(case: CaseOutcome, outcome: Outcome) -> str:
    """Return the name of what a case counts."""
    if not outcome.counts_trips:
        return case.opportunity
    if case.opportunity.lower() in ("", "trips"):
        return "trips"
    return f"trips ({case.opportunity})"


def _limits(budget: Budget, costs: CostUnits) -> str:
    """Return a budget in words, as in "distance up to 5 km and no high stress distance"."""
    return " and ".join(costs.limit(cost, limit) for cost, limit in enumerate(budget) if limit is not None)
