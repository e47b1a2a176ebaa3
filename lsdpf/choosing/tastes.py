"""What probes look for. Tastes are drawn at random, so that the routes of one opening differ.

A *sweep* is a probe for each outing. Its probes share their tolls, so that neighbouring origins ask for the same
projects. The projects of the plan at hand are nearly free, but for a few: routes round those show what they are
really worth.
"""

from collections.abc import Sequence

import numpy as np

from lsdpf.choosing.exchange import Market, Plan
from lsdpf.choosing.probes import Taste
from lsdpf.limits import MAX_COST_SUM

_KEY_OF_BUDGET = 1000  # What a route's key is when it uses up one part of its budget, at a weight of 1.
_LOWEST_TOLL = 0.04  # For a project of the median price, as a share of that.
_HIGHEST_TOLL = 1.0
_TOLL_SPREAD = 0.3  # The standard deviation of the logarithm of the random factor on each toll,
_WEIGHT_SPREAD = 0.7  # and of that on the weight of each cost.
_DOUBT = 0.7
_HOPED_FOR = 0.1  # The share of the projects that a probe doubts only a little:
_LITTLE_DOUBT = 0.1
_TRUSTED = 0.8  # The share of the plan's projects whose toll and doubt are multiplied by this:
_TRUST = 0.05
_REACHES = (3, 12, 3, 6)  # Of one sweep after another: what a route may need beyond the plan, in median prices.
_GOLDEN = (5**0.5 - 1) / 2  # Steps of this spread evenly over a circle, however many there are.


class Tastes:
    """Draws the tastes of one sweep after another."""

    def __init__(self, market: Market, rng: np.random.Generator) -> None:
        self._market = market
        self._rng = rng
        is_priced = (market.prices > 0) & np.isfinite(market.prices)
        self._usual_price = float(np.median(market.prices[is_priced])) if is_priced.any() else 1.0
        self._sweeps = 0

    def of_sweep(self, plan: Plan, *, is_growing: bool) -> Taste:
        """Return what a new sweep's probes share. While a plan `is_growing`, they only look for its next steps."""
        self._sweeps += 1
        planned = np.array(sorted(plan), np.int64)
        prices = self._market.prices.copy()
        prices[planned] = 0
        trust = np.ones(len(prices))
        if is_growing:
            trust[planned] = 0
            reach = 1
        else:
            trust[planned[self._rng.random(len(planned)) < _TRUSTED]] = _TRUST
            reach = _REACHES[self._sweeps % len(_REACHES)]

        level = _LOWEST_TOLL * (_HIGHEST_TOLL / _LOWEST_TOLL) ** (self._sweeps * _GOLDEN % 1)
        tolls = _KEY_OF_BUDGET * level * self._market.prices / self._usual_price
        return Taste(
            weights=np.empty(0),
            tolls=tolls * trust * self._rng.lognormal(0, _TOLL_SPREAD, len(prices)),
            doubts=_DOUBT * trust,
            prices=prices,
            most_price=float(self._market.most_price),
            enough_price=reach * self._usual_price,
        )

    def varied(self, shared: Taste, limits: Sequence[int]) -> Taste:
        """Return a sweep's taste with weights and hopes of its own, for some outings whose budget has these limits."""
        weights = _KEY_OF_BUDGET / np.maximum(limits, 1) * self._rng.lognormal(0, _WEIGHT_SPREAD, len(limits))
        weights[np.array(limits) >= MAX_COST_SUM] = 0
        is_hoped_for = self._rng.random(len(shared.doubts)) < _HOPED_FOR
        doubts = np.where(is_hoped_for, np.minimum(shared.doubts, _LITTLE_DOUBT), shared.doubts)
        return shared._replace(weights=weights, doubts=doubts)
