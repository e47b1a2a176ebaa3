"""Probes and exchanges in turn. Their number goes by counted work and not by the clock, so a result can be repeated."""

import numpy as np

from lsdpf.choosing.exchange import Exchange, Market, Plan
from lsdpf.choosing.ledger import WorthOf, ledger_of, model_of
from lsdpf.choosing.offers import Offers
from lsdpf.choosing.pool import Openings, new_pool, probe, with_room
from lsdpf.choosing.probes import Taste, new_tree
from lsdpf.compiled.jit import Array
from lsdpf.compiled.vectors import vector_fields
from lsdpf.limits import MAX_COST_SUM

ROUNDS = 3
_WORK_PER_ROUND = 8_000_000  # Nodes that the probes settle.
_FEWEST_SWEEPS = 2  # In a round. A sweep is a probe for each outing.
_MOST_SWEEPS = 40
_OUTINGS_PER_CALL = 32
_EXCHANGES_PER_PROJECT = 30  # In a round, up to:
_MOST_EXCHANGES = 1000

_KEY_OF_BUDGET = 1000  # What a route's key is when it uses up one part of its budget, at a weight of 1.
_LOWEST_TOLL = 0.01  # For a project of the median price, as a share of that.
_HIGHEST_TOLL = 1.0
_TOLL_SPREAD = 0.5  # The standard deviation of the logarithm of the random factor on each toll.
_WEIGHT_SPREAD = 0.7  # And of that on the weight of each cost.
_GOLDEN = (5**0.5 - 1) / 2  # Steps of this spread evenly over a circle, however many there are.


class Advisor:
    """Suggests plans. `alone` is by project: what it is worth on its own, in the units of `worth_of`."""

    def __init__(self, offers: Offers, wanted: Openings, worth_of: WorthOf, alone: Array, market: Market) -> None:
        """Start with no route and no project."""
        self._offers = offers
        self._wanted = wanted
        self._worth_of = worth_of
        self._alone = alone
        self._market = market
        self._rng = np.random.default_rng(0)
        cost_count = len(vector_fields(offers.arcs.dtype.names))
        self._tree = new_tree(offers, cost_count)
        self._pool = new_pool(len(wanted.openings), cost_count)
        self._sweeps = 0
        self._best: Plan = frozenset()
        self._exchange: Exchange | None = None

    def improve(self) -> None:
        """Do one of the ROUNDS: probe for routes that add to the best plan so far, and then exchange."""
        most_work = self._pool.tally[0]["work"] + _WORK_PER_ROUND
        for sweep in range(_MOST_SWEEPS):
            if sweep >= _FEWEST_SWEEPS and self._pool.tally[0]["work"] > most_work:
                break
            self._sweep()

        project_count = len(self._alone)
        model = model_of(self._pool, self._worth_of, project_count)
        extras = self._alone - ledger_of(model, np.zeros(project_count, bool)).margin
        self._exchange = Exchange(model, extras, self._market, self._rng)
        self._best = self._exchange.improved(self._best, min(_EXCHANGES_PER_PROJECT * project_count, _MOST_EXCHANGES))

    def plans(self) -> list[Plan]:
        """Return the plans that the last round tried, from the best in the model to the worst."""
        assert self._exchange
        seen = self._exchange.seen
        return sorted(seen, key=seen.__getitem__, reverse=True)

    def in_order(self, plan: Plan) -> list[int]:
        """Return a plan's projects in the order in which to build them."""
        assert self._exchange
        return self._exchange.in_order(plan)

    def _sweep(self) -> None:
        """Probe once for each outing. Each sweep has its own level of tolls."""
        self._sweeps += 1
        toll = _LOWEST_TOLL * (_HIGHEST_TOLL / _LOWEST_TOLL) ** (self._sweeps * _GOLDEN % 1)
        for budget in range(len(self._wanted.limits)):
            outings = self._wanted.outings[self._wanted.outings["budget"] == budget]
            for first in range(0, len(outings), _OUTINGS_PER_CALL):
                some = outings[first : first + _OUTINGS_PER_CALL]
                self._pool = with_room(self._pool, int((some["end"] - some["begin"]).sum()))
                taste = self._taste(budget, toll)
                probe(self._offers, self._wanted._replace(outings=some), taste, self._tree, self._pool)

    def _taste(self, budget: int, toll: float) -> Taste:
        """Draw weights and tolls. The projects of the best plan are free."""
        limits = np.array(self._wanted.limits[budget].tolist(), np.float64)
        weights = _KEY_OF_BUDGET / np.maximum(limits, 1) * self._rng.lognormal(0, _WEIGHT_SPREAD, len(limits))
        weights[limits >= MAX_COST_SUM] = 0

        prices = self._market.prices.copy()
        is_priced = (prices > 0) & np.isfinite(prices)
        usual_price = np.median(prices[is_priced]) if is_priced.any() else 1
        prices[list(self._best)] = 0
        tolls = _KEY_OF_BUDGET * toll * prices / usual_price * self._rng.lognormal(0, _TOLL_SPREAD, len(prices))
        return Taste(weights, tolls, prices, float(self._market.most_price))
