"""Probes and exchanges in turn. Their number goes by counted work and not by the clock, so a result can be repeated.

A plan is first grown by the steps that add most. That misses networks which pay only once they are large. So the
price that a plan may have then swings well beyond the real one and back. The probes take the plan at hand to be
built, and so find the routes through those larger networks.
"""

import math
from typing import NamedTuple

import numpy as np

from lsdpf.choosing.exchange import Exchange, Market, Plan
from lsdpf.choosing.ledger import WorthOf, ledger_of, model_of
from lsdpf.choosing.offers import Offers
from lsdpf.choosing.pool import Openings, add_singles, new_pool, probe, with_room
from lsdpf.choosing.probes import Taste, new_tree
from lsdpf.choosing.tastes import Tastes
from lsdpf.compiled.jit import Array

# Each round probes, and then makes a plan for this multiple of the real price. Below 1, it only grows the last.
ROUNDS = (0.25, 0.5, 0.75, 0.99, 1, 1.5, 2.2, 3, 2.2, 1.7, 1.3, 1, 1, 1.5, 2, 1.5, 1.2, 1, 1, 1)
_EXCHANGES = 60  # In a round.
_LEAST_WORK = 100_000  # A round begins a further sweep while its probes have settled fewer nodes,
_MOST_SWEEPS = 6  # unless it has made so many.
_MEAN_WORK = 2_300_000  # For each round. While the probes are ahead of that, every second round makes none.
_OUTINGS_PER_TASTE = 32


class Brief(NamedTuple):
    """What is known of a study before any probe."""

    offers: Offers
    wanted: Openings
    worth_of: WorthOf
    singles: Array  # As `add_singles` takes them.
    alone: Array  # By project: what it is worth on its own to all trips, and not only to these openings.


class Advisor:
    """Suggests plans, once it has gone through the ROUNDS."""

    def __init__(self, brief: Brief, market: Market) -> None:
        """Start with no project, and with the routes of the singles."""
        self._brief = brief
        self._market = market
        self._rng = np.random.default_rng(0)
        self._tastes = Tastes(market, self._rng)
        cost_count = len(brief.wanted.limits.dtype)
        self._tree = new_tree(brief.offers, cost_count)
        self._pool = add_singles(new_pool(len(brief.wanted.openings), cost_count), brief.singles)
        self._groups = _in_groups(brief.wanted.outings)
        self._rounds = 0
        self._is_resting = False  # Whether this round makes no probes.
        self._at_hand: Plan = frozenset()  # It may be over the price.
        self._best: Plan = frozenset()
        self._finalists: list[Plan] = []  # The best of each round at the real price.
        self._exchange: Exchange | None = None  # The last at the real price.

    def improve(self, size: float) -> None:
        """Do one of the ROUNDS."""
        self._rounds += 1
        self._is_resting = not self._is_resting and self._work >= self._rounds * _MEAN_WORK
        if not self._is_resting:
            self._probe(is_growing=size < 1)

        alone = self._brief.alone
        model = model_of(self._pool, self._brief.worth_of, len(alone))
        extras = alone - ledger_of(model, np.zeros(len(alone), bool)).margin
        price = size * self._market.most_price
        if size < 1:
            self._at_hand = Exchange(model, extras, self._market, self._rng).grown(self._at_hand, price)
            return
        exchange = Exchange(model, extras, self._market._replace(most_price=price), self._rng)
        self._at_hand = exchange.improved(self._at_hand, _EXCHANGES)
        if size == 1:
            self._finalists.append(self._at_hand)
            self._best = self._at_hand = exchange.improved(self._best, exchanges=0)
            self._exchange = exchange

    def plans(self) -> list[Plan]:
        """Return some plans, from the most promising to the least: the best of the late rounds, and the last tried."""
        assert self._exchange
        seen = self._exchange.seen
        last_tried = sorted(seen, key=seen.__getitem__, reverse=True)
        after_swings = self._finalists[1:]
        return list(dict.fromkeys([self._best, *reversed(after_swings), *last_tried]))

    def in_order(self, plan: Plan) -> list[int]:
        """Return a plan's projects in the order in which to build them."""
        assert self._exchange
        return self._exchange.in_order(plan)

    @property
    def _work(self) -> int:
        return int(self._pool.tally[0]["work"])

    def _probe(self, is_growing: bool) -> None:
        """Make a round's sweeps."""
        enough_work = self._work + _LEAST_WORK
        for _ in range(_MOST_SWEEPS):
            if self._work < enough_work:
                self._sweep(self._tastes.of_sweep(self._at_hand, is_growing=is_growing))

    def _sweep(self, shared: Taste) -> None:
        """Probe once for each outing."""
        wanted = self._brief.wanted
        for outings in self._groups:
            self._pool = with_room(self._pool, int((outings["end"] - outings["begin"]).sum()))
            taste = self._tastes.varied(shared, wanted.limits[outings["budget"][0]].tolist())
            probe(self._brief.offers, wanted._replace(outings=outings), taste, self._tree, self._pool)


def _in_groups(outings: Array) -> list[Array]:
    """Deal the outings of each budget into groups that share a taste. Each is spread over the whole study."""
    groups = []
    for budget in np.unique(outings["budget"]):
        own = outings[outings["budget"] == budget]
        count = math.ceil(len(own) / _OUTINGS_PER_TASTE)
        groups += [own[first::count].copy() for first in range(count)]
    return groups
