"""The choice of the set of projects that gains most for a length or a price.

`lsdpf.choosing` suggests plans from a model of the study. Where searches are cheap, its best plans are then measured
exactly, and so are the exchanges of single projects from the best of these, until none gains or the work is used up.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from lsdpf.choosing.advisor import ROUNDS, Advisor
from lsdpf.choosing.exchange import Market, Plan
from lsdpf.choosing.offers import offers_of
from lsdpf_pipeline.messages import progress
from lsdpf_pipeline.ranking.ranking import Ranking, Survey
from lsdpf_pipeline.ranking.sampling import sample_of
from lsdpf_pipeline.scenarios.projects import Project

_NOISE = 1e-12  # Of a gain: a smaller difference is left over from adding floats.
# In labels, which take about a tenth of a microsecond each.
_WORK_FOR_PLANS = 30_000_000
_WORK_TO_LIST = 30_000  # The arcs with one plan built, besides the next.
_WORK_PER_ARC = 5
_PLANS_AT_FIRST = 0.2  # Of those that can be measured, the share that the model suggests.


class Choice(NamedTuple):
    """What to choose from, and how to weigh it."""

    kept: list[Project]
    candidates: list[Project]
    survey: Survey  # Of the candidates, with the kept projects built.
    stands_for: np.ndarray  # By origin, as `drawn_origins` gives it. The survey has watched those above 0.
    factors: np.ndarray  # By case.
    market: Market


def choose(ranking: Ranking, choice: Choice) -> list[int]:
    """Return the positions of the candidates to add to the kept projects, in the order in which to build them."""
    if not choice.candidates:
        return []
    advisor = _advisor(ranking, choice)
    with progress("Choosing", "rounds", ROUNDS) as advance:
        for done in range(1, ROUNDS + 1):
            advisor.improve()
            advance(done)

    def gains_of(plans: Sequence[Plan]) -> np.ndarray:
        sets = [[*choice.kept, *(choice.candidates[project] for project in sorted(plan))] for plan in plans]
        return np.asarray(ranking.gains_of_sets(sets) @ choice.factors)

    best = _best_measured(advisor.plans(), choice.market, gains_of, _affordable_plans(choice.survey))
    return advisor.in_order(best)


def _advisor(ranking: Ranking, choice: Choice) -> Advisor:
    """Model the study, from what its survey found."""
    survey = choice.survey
    sample = sample_of(survey.improved, ranking.demand, choice.stands_for, ranking.cases, choice.factors)
    offers = offers_of(survey.arcs, survey.deltas, survey.delta_of_all, ranking.study.least_node_count)
    worth_alone = np.ceil(survey.gains @ choice.factors * sample.units_per_gain).astype(np.int64)
    return Advisor(offers, sample.openings(ranking.demand), sample.worth_of, worth_alone, choice.market)


def _affordable_plans(survey: Survey) -> int:
    """Return how many plans can be measured. Each is taken to need a quarter of the searches of the survey."""
    work_per_plan = survey.work / 4 + _WORK_TO_LIST + _WORK_PER_ARC * len(survey.arcs)
    return int(_WORK_FOR_PLANS / work_per_plan)


def _best_measured(
    suggested: list[Plan], market: Market, gains_of: Callable[[Sequence[Plan]], np.ndarray], most_plans: int
) -> Plan:
    """Measure up to so many plans, and return the best. Of two that gain the same, the cheaper is the better."""
    best, *_ = suggested
    if most_plans < 2:
        return best
    gain_of: dict[Plan, float] = {}
    waiting = suggested[: max(2, int(_PLANS_AT_FIRST * most_plans))]
    while waiting:
        gain_of.update(zip(waiting, gains_of(waiting).tolist(), strict=True))
        most = max(gain_of.values())
        as_good = [plan for plan, gain in gain_of.items() if gain >= most - _NOISE * abs(most)]
        best = min(as_good, key=lambda plan: (market.prices[list(plan)].sum(), len(plan)))
        untried = (plan for plan in _neighbours(best, market) if plan not in gain_of)
        waiting = list(islice(untried, most_plans - len(gain_of)))
    return best


def _neighbours(plan: Plan, market: Market) -> Iterator[Plan]:
    """Yield the plans with one project fewer, with one more, and with one in the place of another."""
    smaller = [plan - {project} for project in sorted(plan)]
    yield from smaller
    for rest in [plan, *smaller]:
        price_left = market.most_price - market.prices[list(rest)].sum()
        for project in np.flatnonzero(market.prices <= price_left).tolist():
            if project not in plan:
                yield rest | {project}
