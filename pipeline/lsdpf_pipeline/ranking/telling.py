"""What `rank` says of its findings."""

from collections.abc import Sequence

import numpy as np

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.ranking.cases import Cases
from lsdpf_pipeline.ranking.outcome import GOOD_RANK, CaseOutcome, Outcome
from lsdpf_pipeline.ranking.planning import Findings
from lsdpf_pipeline.ranking.prices import lengths_of
from lsdpf_pipeline.ranking.table import places_in_cases
from lsdpf_pipeline.scenarios.projects import Project

_MOST_NAMES = 5


def outcome_of(findings: Findings, cases: Cases, population: str | None, *, counts_trips: bool) -> Outcome:
    """Return each case's figures today, with all projects, and with the selection."""
    survey = findings.survey
    question = cases.question
    with_all = survey.today + survey.ceiling
    with_selection = survey.today + findings.added.sum(axis=0)
    outcomes = []
    for case, (budget, opportunity) in enumerate(np.ndindex(cases.shape)):
        outcomes.append(
            CaseOutcome(
                opportunity=question.opportunities[opportunity],
                budget=question.budgets[budget],
                today=float(survey.today[case]),
                with_all=float(with_all[case]),
                with_selection=None if findings.selected is None else float(with_selection[case]),
            )
        )
    return Outcome(outcomes, float(survey.ceiling @ findings.factors), population, counts_trips)


def tell(outcome: Outcome, findings: Findings, projects: Sequence[Project], prices: np.ndarray | None) -> None:
    """Log the cases, the ceiling, and what the selection gains."""
    has_cases = len(outcome.cases) > 1
    for number, case in enumerate(outcome.cases, 1):
        _tell_case(case, f"Case {number}. " if has_cases else "", outcome.counts_trips)
    if has_cases:
        _tell_good_in_all(findings.survey.gains, projects)

    def shown(gain: float) -> str:
        return f"{gain:.2%}" if has_cases else f"{gain:,.6g}"

    candidates = counted(len(projects), "candidate")
    log.info("The ceiling, what building all %s would gain, is %s.", candidates, shown(outcome.ceiling))
    if findings.selected is None:
        return
    gain = float(findings.added.sum(axis=0) @ findings.factors)
    size = counted(len(findings.selected), "project")
    km = lengths_of(projects)[findings.selected].sum()
    if np.isfinite(km):
        size += f" of {km:.1f} km"
    price = np.nan if prices is None else prices[findings.selected].sum()
    if np.isfinite(price):
        size += f" for {price:,.2f}".removesuffix(".00")
    share = f", {gain / outcome.ceiling:.0%} of the ceiling" if outcome.ceiling > 0 else ""
    log.info("The selection has %s, which add %s%s.", size, shown(gain), share)
    log.info("That gain is exact. The choice is a heuristic: another set may add more.")


def _tell_case(case: CaseOutcome, heading: str, counts_trips: bool) -> None:
    if counts_trips:
        text = f"Today, {case.today:,.10g} of the '{case.opportunity}' have a route within {case.budget}"
    else:
        text = f"Today, {case.opportunity} within {case.budget} have a mean of {case.today:,.6g}"
    if case.with_selection is not None:
        text += f"; with the selection, {case.with_selection:,.6g}"
    log.info("%s%s; with every candidate, %s.", heading, text, f"{case.with_all:,.6g}")


def _tell_good_in_all(gains: np.ndarray, projects: Sequence[Project]) -> None:
    """Name the projects that are good in every case. `gains` is by project and case."""
    worst_place = places_in_cases(gains).max(axis=1)
    good = np.flatnonzero((worst_place <= GOOD_RANK) & (gains > 0).all(axis=1))
    if len(good) == 0:
        log.info("No project gains and is among the best %d in every case.", GOOD_RANK)
        return
    best_first = good[np.argsort(worst_place[good], kind="stable")]
    names = "; ".join(projects[position].name for position in best_first[:_MOST_NAMES])
    if len(good) > _MOST_NAMES:
        names += "; and the others by `rank_worst`"
    log.info("Among the best %d in every case, %s: %s.", GOOD_RANK, counted(len(good), "project"), names)
