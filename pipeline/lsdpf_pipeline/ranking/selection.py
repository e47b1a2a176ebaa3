"""The choice of the set of projects that gains most for a length or a price.

`lsdpf.choosing` suggests plans from a model of the study. Its best plans are then measured exactly. Where searches
are cheap, so are the exchanges of single projects from the best so far, until the work is used up. That finds what
the model does not know of, such as routes that a project closes.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from lsdpf.choosing.advisor import ROUNDS, Advisor, Brief
from lsdpf.choosing.exchange import Market, Plan
from lsdpf.choosing.offers import offers_of
from lsdpf_pipeline.messages import progress
from lsdpf_pipeline.ranking.ranking import Ranking, Survey
from lsdpf_pipeline.ranking.sampling import sample_of
from lsdpf_pipeline.scenarios.projects import Project

_NOISE = 1e-12  # Of a gain: a smaller difference is left over from adding floats.
# In labels, which take about a tenth of a microsecond each.
_WORK_FOR_PLANS = 25_000_000
_WORK_TO_LIST = 30_000  # The arcs with one plan built, besides the next.
_WORK_PER_ARC = 5
_FEWEST_PLANS = 5  # So many are measured whatever they take.
_ROUNDS_OF_PLANS = 8  # They are measured in about so many rounds, of which the model fills the first,
_PLANS_PER_ROUND = 16  # or else so many at a time.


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
    with progress("Choosing", "rounds", len(ROUNDS)) as advance:
        for done, size in enumerate(ROUNDS, 1):
            advisor.improve(size)
            advance(done)

    def gains_of(plans: Sequence[Plan]) -> np.ndarray:
        sets = [[*choice.kept, *(choice.candidates[project] for project in sorted(plan))] for plan in plans]
        return np.asarray(ranking.gains_of_sets(sets) @ choice.factors)

    best = _best_measured(advisor.plans(), choice.market, gains_of, _affordable_plans(choice.survey))
    return advisor.in_order(best)


def _advisor(ranking: Ranking, choice: Choice) -> Advisor:
    """Model the study, from what its survey found."""
    survey = choice.survey
    sample = sample_of(survey, ranking.demand, choice.stands_for, ranking.cases, choice.factors)
    arcs = ranking.smaller(survey.arcs, [*survey.deltas, survey.delta_of_all])
    offers = offers_of(arcs, survey.deltas, survey.delta_of_all, ranking.study.least_node_count)
    worth_alone = np.ceil(survey.gains @ choice.factors * sample.units_per_gain).astype(np.int64)
    brief = Brief(offers, sample.openings(ranking.demand), sample.worth_of, sample.singles, worth_alone)
    return Advisor(brief, choice.market)


def _affordable_plans(survey: Survey) -> int:
    """Return how many plans can be measured. Each is taken to need a quarter of the searches of the survey."""
    work_per_plan = survey.work / 4 + _WORK_TO_LIST + _WORK_PER_ARC * len(survey.arcs)
    return max(int(_WORK_FOR_PLANS / work_per_plan), _FEWEST_PLANS)


def _best_measured(
    suggested: list[Plan], market: Market, gains_of: Callable[[Sequence[Plan]], np.ndarray], most_plans: int
) -> Plan:
    """Measure up to so many plans, and return the best. Of two that gain the same, the cheaper is the better."""
    per_round = min(max(most_plans // _ROUNDS_OF_PLANS, _PLANS_PER_ROUND), most_plans)
    gain_of: dict[Plan, float] = {}
    waiting = suggested[:per_round]
    while waiting:
        gain_of.update(zip(waiting, gains_of(waiting).tolist(), strict=True))
        waiting = list(islice(_untried(gain_of, market), min(per_round, most_plans - len(gain_of))))
    most = max(gain_of.values())
    as_good = [plan for plan, gain in gain_of.items() if gain >= most - _NOISE * abs(most)]
    return min(as_good, key=lambda plan: (market.prices[list(plan)].sum(), len(plan)))


def _untried(gain_of: dict[Plan, float], market: Market) -> Iterator[Plan]:
    """Yield each neighbour of the measured plans that is not measured yet, first those of the best."""
    known = set(gain_of)
    for plan in sorted(gain_of, key=gain_of.__getitem__, reverse=True):
        for neighbour in _neighbours(plan, market):
            if neighbour not in known:
                known.add(neighbour)
                yield neighbour


def _neighbours(plan: Plan, market: Market) -> Iterator[Plan]:
    """Yield the plans with one project fewer, with one more, and with one in the place of another."""
    smaller = [plan - {project} for project in sorted(plan)]
    yield from smaller
    for rest in [plan, *smaller]:
        price_left = market.most_price - market.prices[list(rest)].sum()
        for project in np.flatnonzero(market.prices <= price_left).tolist():
            if project not in plan:
                yield rest | {project}
