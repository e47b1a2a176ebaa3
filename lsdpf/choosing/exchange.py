"""The search for the set of projects that is worth most in the model.

A *plan* is a set that keeps to the price. One exchange either builds a few bundles, which is how projects that pay
only together come in, or takes a project out. It then takes out what adds least for its price until the plan fits,
and fills up with what adds most. A worse plan is sometimes kept, less often towards the end, so that the search gets
out of a dead end.
"""

import math
from typing import NamedTuple

import numpy as np

from lsdpf.choosing.bundles import best_bundles
from lsdpf.choosing.ledger import Ledger, Model, flip, ledger_of
from lsdpf.compiled.jit import Array

_SHARE_OF_BUILDING = 0.8  # Of the exchanges, those that start by building.
_BUNDLES = 200  # So many of the best are drawn from, and the better ones more often.
_EXCHANGES_PER_LIST = 50  # Then they are listed anew.
_MOST_BUNDLES = 4  # In one exchange.
_FIRST_HEAT = 0.1  # At first, a loss of this share of a project's mean worth is often put up with.
_LEAST_PRICE = 1e-9  # Of the most: what a free project counts as, where worth is divided by price.

Plan = frozenset[int]


class Market(NamedTuple):
    prices: Array  # By project. One that may not be chosen has an infinite price.
    most_price: float


def _plan_of(ledger: Ledger) -> Plan:
    return frozenset(np.flatnonzero(ledger.is_built).tolist())


class Exchange:
    """Searches one model. `extras` are by project: worth that the model lacks, which counts whatever else is built."""

    def __init__(self, model: Model, extras: Array, market: Market, rng: np.random.Generator) -> None:
        self._model = model
        self._extras = extras
        self._market = market
        self._rng = rng
        self._divisors = np.maximum(market.prices, _LEAST_PRICE * (market.most_price or 1))
        self.seen: dict[Plan, int] = {}  # The worth of each plan that was tried.

    def improved(self, plan: Plan, exchanges: int) -> Plan:
        """Make so many exchanges, starting from a set that need not fit. Return the best plan of all that were seen."""
        ledger = self._ledger_of(plan)
        self._settle(ledger, fixed=[])
        for done in range(exchanges):
            if done % _EXCHANGES_PER_LIST == 0:
                bundles = best_bundles(self._model, ledger, self._divisors, _BUNDLES)
            trial = ledger.copy()
            self._settle(trial, fixed=self._shake(trial, bundles))
            mean_worth = self._worth(ledger) / max(ledger.is_built.sum(), 1)
            heat = _FIRST_HEAT * mean_worth * (1 - done / exchanges)
            if self._worth(trial) >= self._worth(ledger) + heat * math.log(1 - self._rng.random()):
                ledger = trial
        return max(self.seen, key=self.seen.__getitem__)

    def grown(self, plan: Plan, price: float) -> Plan:
        """Add to a plan what adds most for its price, again and again, until it comes to this price or nothing fits."""
        ledger = self._ledger_of(plan)
        is_free = np.ones(len(self._extras), bool)
        while self._market.most_price - self._price_left(ledger) < price:
            project = self._best_addition(ledger, is_free)
            if project is None:
                break
            flip(self._model, ledger, project)
        return _plan_of(ledger)

    def in_order(self, plan: Plan) -> list[int]:
        """Return a plan's projects in the order in which to build them: the last is the one that is missed least."""
        ledger = self._ledger_of(plan)
        backwards = []
        while ledger.is_built.any():
            backwards.append(self._weakest(ledger, among=ledger.is_built))
            flip(self._model, ledger, backwards[-1])
        return backwards[::-1]

    def _ledger_of(self, plan: Plan) -> Ledger:
        is_built = np.zeros(len(self._extras), bool)
        is_built[list(plan)] = True
        return ledger_of(self._model, is_built)

    def _worth(self, ledger: Ledger) -> int:
        return int(ledger.worth[0] + self._extras[ledger.is_built].sum())

    def _price_left(self, ledger: Ledger) -> float:
        return float(self._market.most_price - self._market.prices[ledger.is_built].sum())

    def _shake(self, ledger: Ledger, bundles: list[list[int]]) -> list[int]:
        """Build some bundles or take a project out, at random. Return the projects that were flipped."""
        flipped = []
        if bundles and self._rng.random() < _SHARE_OF_BUILDING:
            draws = self._rng.random(self._rng.integers(1, _MOST_BUNDLES + 1)) ** 2
            drawn = {project for draw in draws for project in bundles[int(draw * len(bundles))]}
            flipped = [project for project in sorted(drawn) if not ledger.is_built[project]]
        if not flipped and ledger.is_built.any():
            flipped = [int(self._rng.choice(np.flatnonzero(ledger.is_built)))]
        for project in flipped:
            flip(self._model, ledger, project)
        return flipped

    def _settle(self, ledger: Ledger, fixed: list[int]) -> None:
        """Make a set a plan, and note its worth. The `fixed` projects are the last to be flipped back."""
        is_free = np.ones(len(self._extras), bool)
        is_free[fixed] = False
        while self._price_left(ledger) < 0:
            among = ledger.is_built & is_free
            if not among.any():
                among = ledger.is_built
            flip(self._model, ledger, self._weakest(ledger, among))
        while (project := self._next_step(ledger, is_free)) is not None:
            flip(self._model, ledger, project)
        self.seen[_plan_of(ledger)] = self._worth(ledger)

    def _weakest(self, ledger: Ledger, among: Array) -> int:
        """Return the one of the marked projects that adds least for its price."""
        projects = np.flatnonzero(among)
        margins = ledger.margin[projects] + self._extras[projects]
        return int(projects[np.argmin(margins / self._divisors[projects])])

    def _next_step(self, ledger: Ledger, is_free: Array) -> int | None:
        """Return a built project that adds nothing; or else the free one that fits and adds most for its price."""
        is_idle = ledger.is_built & (ledger.margin + self._extras <= 0)
        if is_idle.any():
            return int(is_idle.argmax())
        return self._best_addition(ledger, is_free)

    def _best_addition(self, ledger: Ledger, is_free: Array) -> int | None:
        """Return the one of the marked projects that fits and adds most for its price, if any adds something."""
        margins = ledger.margin + self._extras
        is_welcome = ~ledger.is_built & is_free & (margins > 0) & (self._market.prices <= self._price_left(ledger))
        if not is_welcome.any():
            return None
        return int(np.argmax(np.where(is_welcome, margins / self._divisors, 0)))
