"""The sample of trips on which `lsdpf.choosing` models a study. A study that is small enough is taken whole."""

from typing import NamedTuple

import numpy as np

from lsdpf.choosing.pool import OPENING, OUTING, SINGLE, Openings
from lsdpf_pipeline.ranking.cases import Cases
from lsdpf_pipeline.ranking.demand import Demand
from lsdpf_pipeline.ranking.ranking import Survey

_ORIGINS = 1500  # About so many are drawn, or this share of them if that is more:
_SHARE_OF_ORIGINS = 0.1
_ROUTES = 55_000  # That the drawn trips begin with: one each, and one for each project that alone improves them.
_FEWEST_TRIPS = 10_000
_FAVOUR = 5  # Most plans rest on the trips that one project is enough for, so these are so much likelier to be drawn.
_UNITS_OF_ALL = 2.0**44  # The whole units of all that the sample can gain, and the most that a project gains or loses.


def drawn(sizes: np.ndarray, count: float, seed: int) -> np.ndarray:
    """Draw about `count` items, the larger ones more likely. Return how many each stands for, which is 0 for the rest.

    This is priority sampling: any weighted sum over the sample is unbiased.
    """
    if np.count_nonzero(sizes) <= count:
        return (sizes > 0).astype(np.float64)
    priorities = sizes / (1 - np.random.default_rng(seed).random(len(sizes)))
    threshold = np.sort(priorities)[-int(count) - 1]
    is_drawn = priorities > threshold
    stands_for = np.zeros(len(sizes))
    stands_for[is_drawn] = np.maximum(threshold / sizes[is_drawn], 1)
    return stands_for


def drawn_origins(demand: Demand) -> np.ndarray:
    """Return, by origin, how many it stands for in the sample."""
    amount_so_far = np.r_[0, np.cumsum(demand.amounts.sum(axis=1))]
    sizes = demand.weights * (amount_so_far[demand.end] - amount_so_far[demand.begin])
    return drawn(sizes, max(_ORIGINS, _SHARE_OF_ORIGINS * len(sizes)), seed=0)


class Sample(NamedTuple):
    """Trips that projects could improve, in order of origin and budget."""

    cases: Cases
    trips: np.ndarray  # IMPROVED rows.
    weights: np.ndarray  # By trip: the units that it gains by coming within reach at no cost.
    singles: np.ndarray  # A SINGLE for each project that alone improves one of the trips.
    units_per_gain: float

    def worth_of(self, trips: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Return the whole units that the trips at these positions gain by routes with these cost1s."""
        budgets = self.trips["budget"][trips]
        added = self.cases.decayed(budgets, costs) - self.cases.decayed(budgets, self.trips["before"][trips])
        return np.ceil(self.weights[trips] * added).astype(np.int64)

    def openings(self, demand: Demand) -> Openings:
        """Return the trips as probes take them."""
        trips = self.trips
        openings = np.empty(len(trips), OPENING)
        openings["node"] = demand.destinations[trips["destination"]]
        openings["most_cost1"] = np.minimum(trips["longest"], trips["before"] - 1)

        budget_count, _ = self.cases.shape
        keys = trips["origin"] * budget_count + trips["budget"]
        _, begin, sizes = np.unique(keys, return_index=True, return_counts=True)
        outings = np.empty(len(begin), OUTING)
        outings["origin"] = demand.origins[trips["origin"][begin]]
        outings["budget"] = trips["budget"][begin]
        outings["begin"] = begin
        outings["end"] = begin + sizes
        asked = self.cases.asked
        return Openings(outings, openings, asked.limits, asked.is_graded)


def sample_of(survey: Survey, demand: Demand, stands_for: np.ndarray, cases: Cases, factors: np.ndarray) -> Sample:
    """Draw from the improved trips of the drawn origins. `stands_for` is by origin, and `factors` by case."""
    effects, trips, trip_of_effect = _by_trip(survey.improved)
    weights = (demand.amounts[trips["destination"]] * factors.reshape(cases.shape)[trips["budget"]]).sum(axis=1)
    weights *= (demand.weights * stands_for)[trips["origin"]]
    most_added = cases.decayed(trips["budget"], trips["after"]) - cases.decayed(trips["budget"], trips["before"])
    most_gains = weights * most_added

    is_of_one = effects["change"] < len(survey.deltas)
    routes_per_trip = 1 + is_of_one.sum() / max(len(trips), 1)
    sizes = most_gains.copy()
    sizes[trip_of_effect[is_of_one]] *= _FAVOUR
    trip_stands_for = drawn(sizes, max(_ROUTES / routes_per_trip, _FEWEST_TRIPS), seed=1)
    is_drawn = trip_stands_for > 0

    is_single = is_drawn[trip_of_effect] & is_of_one
    singles = np.zeros(is_single.sum(), SINGLE)
    singles["opening"] = (np.cumsum(is_drawn) - 1)[trip_of_effect[is_single]]
    singles["project"] = effects["change"][is_single]
    if cases.asked.is_graded:
        singles["cost1"] = effects["after"][is_single]

    all_gains = most_gains.sum() + np.abs(survey.gains @ factors).max()
    units_per_gain = _UNITS_OF_ALL / (all_gains or 1)
    units = weights * trip_stands_for * units_per_gain
    return Sample(cases, trips[is_drawn], units[is_drawn], singles, units_per_gain)


def _by_trip(improved: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return IMPROVED rows in order of origin, budget and destination; the best of each trip; and each row's trip."""
    effects = improved[np.lexsort([improved[name] for name in ("after", "destination", "budget", "origin")])]
    trip_names = effects[["origin", "budget", "destination"]]
    is_first = np.ones(len(effects), bool)
    is_first[1:] = trip_names[1:] != trip_names[:-1]
    return effects, effects[is_first], np.cumsum(is_first) - 1
