"""The cases of a ranking: each budget with each opportunity, budgets first."""

from typing import NamedTuple

import numpy as np

from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf.limits import INFINITY
from lsdpf.what_if.effects import Asked, asked_of
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.quantities import UNKNOWN_COSTS, CostUnits
from lsdpf_pipeline.ranking.study import FEWEST_COSTS
from lsdpf_pipeline.results.question import Question


class Cases(NamedTuple):
    """A question to a graph whose costs have these scales. Its `opportunities` may be the column of trips."""

    question: Question
    scales: tuple[Scale, ...]
    costs: CostUnits = UNKNOWN_COSTS  # For putting a budget into words.

    @property
    def shape(self) -> tuple[int, int]:
        """That of an array by budget and opportunity, which is by case once it is flattened."""
        return len(self.question.budgets), len(self.question.opportunities)

    @property
    def kept_costs(self) -> list[int]:
        """The positions of the costs that some budget limits. No other has to be searched."""
        budgets = self.question.budgets
        return [cost for cost in range(len(self.scales)) if any(budget[cost] is not None for budget in budgets)]

    @property
    def asked(self) -> Asked:
        """The budgets in whole units of the kept costs."""
        budgets = []
        for budget in self.question.budgets:
            limits = [self.scales[cost].limit(budget[cost]) for cost in self.kept_costs]
            budgets.append(Budget.of(*limits, detour=self.question.max_detour))
        cost_count = max(FEWEST_COSTS, len(self.kept_costs))
        return asked_of(budgets, cost_count, is_graded=self.question.decay != "step")

    def decayed(self, budgets: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Return how much a destination counts at each whole cost1, under the budget at the same position."""
        weights = np.zeros(len(costs))
        for number, budget in enumerate(self.question.budgets):
            in_reach = (budgets == number) & (costs < INFINITY)
            weights[in_reach] = self.question.weights(self.scales[0].to_user(costs[in_reach]), budget.cost1)
        return weights

    def name(self, case: int) -> str:
        """Return a case in words, as in "jobs within 5 km with no high stress distance"."""
        budget, opportunity = divmod(case, len(self.question.opportunities))
        limits = self.question.budgets[budget].in_words(self.costs)
        return f"{self.question.opportunities[opportunity]} within {limits}"

    def factors(self, weights: np.ndarray, today: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
        """Return, by case, what its gain is multiplied by in the one `gain` of all cases. So are the arguments.

        A single case counts as it is. Several count by their weights, each as a share of today's figure.
        """
        if len(weights) == 1:
            return np.ones(1)
        for case in np.flatnonzero((today == 0) & (ceiling > 0) & (weights > 0)).tolist():
            log.warning("There are no %s today, so that case counts as a share of its ceiling.", self.name(case))
        whole = np.where(today > 0, today, ceiling)
        return np.divide(weights / weights.sum(), whole, out=np.zeros(len(whole)), where=whole > 0)
