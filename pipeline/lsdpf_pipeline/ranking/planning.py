"""A ranking from start to end: every project alone, and then any selection."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.choosing.exchange import Market
from lsdpf_pipeline.ranking.prices import Allowance
from lsdpf_pipeline.ranking.ranking import Ranking, Survey
from lsdpf_pipeline.ranking.sampling import drawn_origins
from lsdpf_pipeline.ranking.selection import Choice, choose
from lsdpf_pipeline.scenarios.projects import Project


class Wishes(NamedTuple):
    """What the planner wants, besides the question."""

    weights: np.ndarray  # By case.
    allowance: Allowance | None  # None if no selection is wanted.
    kept: list[int]  # Positions among the projects.


class Findings(NamedTuple):
    survey: Survey  # Of all projects, on today's network.
    factors: np.ndarray  # By case: how it counts in the one gain of all cases.
    selected: list[int] | None  # Positions among the projects, in the order in which to build them.
    added: np.ndarray  # By selected project and case: what it adds to those before it.

    @property
    def added_gains(self) -> dict[int, float] | None:
        """What each selected project adds in the one gain of all cases, in their order."""
        if self.selected is None:
            return None
        return dict(zip(self.selected, (self.added @ self.factors).tolist(), strict=True))


def findings_of(ranking: Ranking, projects: Sequence[Project], wishes: Wishes) -> Findings:
    """Measure every project, and choose some if that is wished."""
    allowance = wishes.allowance
    stands_for = drawn_origins(ranking.demand)
    is_watched = (stands_for > 0) & (allowance is not None)
    survey = ranking.survey([], projects, is_watched)
    most_gains = np.maximum(survey.ceiling, survey.gains.max(axis=0))  # All together may close what one opens.
    factors = ranking.cases.factors(wishes.weights, survey.today, most_gains)
    if allowance is None:
        return Findings(survey, factors, selected=None, added=survey.gains[:0])

    kept = [projects[position] for position in wishes.kept]
    others = [position for position in range(len(projects)) if position not in wishes.kept]
    candidates = [projects[position] for position in others]
    after_kept = survey
    if kept and candidates:
        after_kept = ranking.survey(kept, candidates, is_watched)
    market = Market(np.nan_to_num(allowance.spent[others], nan=np.inf), allowance.left_after(wishes.kept))
    chosen = choose(ranking, Choice(kept, candidates, after_kept, stands_for, factors, market))

    selected = [*wishes.kept, *(others[candidate] for candidate in chosen)]
    added = survey.gains[:0]
    if selected:
        added = ranking.gains_in_turn([projects[position] for position in selected])
    return Findings(survey, factors, selected, added)
