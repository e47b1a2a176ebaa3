"""The search for the set of projects that is worth most in the model.

A *plan* is a set that keeps to the price. One exchange either builds all that some route still needs, which is how
projects that pay only together come in, or takes a project out. It then takes out what adds least for its price
until the plan fits, and fills up with what adds most. A worse plan is sometimes kept, less often towards the end, so
that the search gets out of a dead end.
"""

import math
from typing import NamedTuple

import numpy as np

from lsdpf.choosing.ledger import Ledger, Model, flip, ledger_of
from lsdpf.choosing.pool import SLACK
from lsdpf.compiled.jit import Array

_SHARE_OF_ROUTES = 0.8  # Of the exchanges, those that start by opening a route.
_OPENINGS_DRAWN = 3  # Of their routes, the cheapest is opened.
_FIRST_HEAT = 0.1  # At first, a loss of this share of a project's mean worth is often put up with.
_LEAST_PRICE = 1e-9  # Of the most: what a free project counts as, where worth is divided by price.

Plan = frozenset[int]


class Market(NamedTuple):
    prices: Array  # By project. One that may not be chosen has an infinite price.
    most_price: float


class Exchange:
    """Searches one model. `extras` are by project: worth that the model lacks, which counts whatever else is built."""

    def __init__(self, model: Model, extras: Array, market: Market, rng: np.random.Generator) -> None:
        self._model = model
        self._extras = extras
        self._market = market
        self._rng = rng
        self._divisors = np.clip(market.prices, _LEAST_PRICE * market.most_price, None)
        self._openings = np.unique(model.routes["opening"])
        self._worth_so_far = np.cumsum(model.routes["worth"][model.first_route[self._openings]])
        self.seen: dict[Plan, int] = {}  # The worth of each plan that was tried.

    def improved(self, plan: Plan, exchanges: int) -> Plan:
        """Return the best plan that so many exchanges find, starting from this one."""
        ledger = self._ledger_of(plan)
        self._settle(ledger, fixed=[])
        for done in range(exchanges):
            trial = ledger.copy()
            self._settle(trial, fixed=self._shake(trial))
            mean_worth = self._worth(ledger) / max(ledger.is_built.sum(), 1)
            heat = _FIRST_HEAT * mean_worth * (1 - done / exchanges)
            if self._worth(trial) >= self._worth(ledger) + heat * math.log(1 - self._rng.random()):
                ledger = trial
        return max(self.seen, key=self.seen.__getitem__)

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

    def _shake(self, ledger: Ledger) -> list[int]:
        """Open a route or take a project out, at random. Return the projects that were flipped."""
        flipped = []
        if self._rng.random() < _SHARE_OF_ROUTES:
            flipped = self._bundle(ledger)
        if not flipped and ledger.is_built.any():
            flipped = [int(self._rng.choice(np.flatnonzero(ledger.is_built)))]
        for project in flipped:
            flip(self._model, ledger, project)
        return flipped

    def _bundle(self, ledger: Ledger) -> list[int]:
        """Draw a few openings by their worth, and return what the cheapest of their closed routes still needs."""
        if len(self._openings) == 0:
            return []
        model = self._model
        draws = self._rng.random(_OPENINGS_DRAWN) * self._worth_so_far[-1]
        bundles = []
        for opening in self._openings[self._worth_so_far.searchsorted(draws)].tolist():
            for route in range(model.first_route[opening], model.first_route[opening + 1]):
                if ledger.load[route] <= SLACK:
                    break  # The rest are worth no more.
                bundles.append(self._still_needed(ledger, route))
        return min(bundles, key=lambda bundle: self._market.prices[bundle].sum(), default=[])

    def _still_needed(self, ledger: Ledger, route: int) -> list[int]:
        """Return projects that open a route, taking first those that lift most of its load for their price."""
        _, begin, end, *_ = self._model.routes[route]
        terms = self._model.terms[begin:end].tolist()
        missing = [(load, project) for project, load in terms if not ledger.is_built[project]]
        missing.sort(key=lambda term: term[0] / self._divisors[term[1]], reverse=True)
        excess = int(ledger.load[route]) - SLACK
        bundle = []
        for load, project in missing:
            if excess > 0:
                bundle.append(project)
                excess -= load
        return bundle

    def _settle(self, ledger: Ledger, fixed: list[int]) -> None:
        """Make a set a plan, and note its worth. The `fixed` projects are the last to be flipped back."""
        is_free = np.ones(len(self._extras), bool)
        is_free[fixed] = False
        while self._price_left(ledger) < 0:
            among = ledger.is_built & is_free
            flip(self._model, ledger, self._weakest(ledger, among if among.any() else ledger.is_built))
        while (project := self._next_step(ledger, is_free)) is not None:
            flip(self._model, ledger, project)
        self.seen[frozenset(np.flatnonzero(ledger.is_built).tolist())] = self._worth(ledger)

    def _weakest(self, ledger: Ledger, among: Array) -> int:
        """Return the one of the marked projects that adds least for its price."""
        projects = np.flatnonzero(among)
        margins = ledger.margin[projects] + self._extras[projects]
        return int(projects[np.argmin(margins / self._divisors[projects])])

    def _next_step(self, ledger: Ledger, is_free: Array) -> int | None:
        """Return a built project that adds nothing; or else the free one that fits and adds most for its price."""
        margins = ledger.margin + self._extras
        is_idle = ledger.is_built & (margins <= 0)
        if is_idle.any():
            return int(is_idle.argmax())
        is_welcome = ~ledger.is_built & is_free & (margins > 0) & (self._market.prices <= self._price_left(ledger))
        if not is_welcome.any():
            return None
        return int(np.argmax(np.where(is_welcome, margins / self._divisors, 0)))
