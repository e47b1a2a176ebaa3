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
from lsdpf_pipeline.results.people import figure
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


def tell(
    outcome: Outcome, cases: Cases, findings: Findings, projects: Sequence[Project], prices: np.ndarray | None
) -> None:
    """Log the cases, the ceiling, and what the selection gains."""
    has_cases = len(outcome.cases) > 1
    for number, case in enumerate(outcome.cases, 1):
        _tell_case(case, cases.name(number - 1), f"Case {number}. " if has_cases else "", outcome.counts_trips)
    if has_cases:
        _tell_good_in_all(findings.survey.gains, projects)

    gain = float(findings.added.sum(axis=0) @ findings.factors)
    best_alone = float((findings.survey.gains @ findings.factors).max())
    candidates = counted(len(projects), "candidate")
    ceiling = _shown(outcome.ceiling, outcome)
    most_known = max(gain, best_alone, 0)
    if most_known == outcome.ceiling or outcome.share_of_ceiling(most_known) is not None:
        log.info("The ceiling, what building all %s would gain, is %s.", candidates, ceiling)
    else:
        log.info("Building all %s would gain %s, which is no ceiling, as some take away.", candidates, ceiling)
    if findings.selected is not None:
        _tell_selection(outcome, gain, _size_of(findings.selected, projects, prices))


def _shown(gain: float, outcome: Outcome) -> str:
    if len(outcome.cases) > 1:
        return f"{gain:.2%}"
    return _rounded(gain)


def _rounded(value: float) -> str:
    """Return a figure as `access` and `compare` say it, and a whole one, such as a count of trips, without decimals."""
    return figure(value).removesuffix(".0")


def _size_of(selected: list[int], projects: Sequence[Project], prices: np.ndarray | None) -> str:
    """Say how many the selected projects are, with their length and their price where these are known."""
    size = counted(len(selected), "project")
    km = lengths_of(projects)[selected].sum()
    if np.isfinite(km):
        size += f" of {km:.1f} km"
    if prices is not None and np.isfinite(prices[selected].sum()):
        size += f" for {prices[selected].sum():,.2f}".removesuffix(".00")
    return size


def _tell_selection(outcome: Outcome, gain: float, size: str) -> None:
    text = f"The selection has {size}, which add {_shown(gain, outcome)}"
    share = outcome.share_of_ceiling(gain)
    if share is not None:
        text += f", {share:.0%} of the ceiling"
    log.info("%s.", text)
    log.info("That gain is exact. The choice is a heuristic: another set may add more.")


def _tell_case(case: CaseOutcome, name: str, heading: str, counts_trips: bool) -> None:
    """Log a case's figure today, with any selection, and with all candidates."""
    verb = "come to" if counts_trips else "have a mean of"
    text = f"Today, {name} {verb} {_rounded(case.today)}"
    if case.with_selection is not None:
        text += f"; with the selection, {_rounded(case.with_selection)}"
    log.info("%s%s; with every candidate, %s.", heading, text, _rounded(case.with_all))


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
