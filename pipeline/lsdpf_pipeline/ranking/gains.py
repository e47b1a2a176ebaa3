"""What each change gains for some origins. This is the part of `rank` that its workers do."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import record
from lsdpf.containers.scratch import LimitReached, Scratch
from lsdpf.what_if.problem import Problem
from lsdpf.what_if.search import BASE
from lsdpf.what_if.solver import WhatIf
from lsdpf_pipeline import machine
from lsdpf_pipeline.errors import RunStopped
from lsdpf_pipeline.ranking.cases import Cases
from lsdpf_pipeline.ranking.demand import Demand
from lsdpf_pipeline.solving.job import MEMORY_SHARE
from lsdpf_pipeline.version import __version__
from lsdpf_pipeline.workers.work import Tick

# An effect for the better, as in `lsdpf.what_if.effects`. `origin` and `destination` are positions in the demand.
IMPROVED = record(origin="i4", destination="i4", budget="i4", change="i4", before="i8", after="i8", longest="i8")
_MOST_IMPROVED = 1000  # Of an origin's, besides the best of each trip.


class Gains(NamedTuple):
    """What some origins add to a ranking's figures."""

    today: np.ndarray  # By case.
    by_change: np.ndarray  # By change and case.
    improved: np.ndarray  # IMPROVED rows, of those origins that are watched.
    work: np.ndarray  # One number: the labels that the searches took.

    @staticmethod
    def total(round_: "Round", parts: Sequence["Gains"]) -> "Gains":
        """Add up the gains of several sets of origins, in this order."""
        case_count = int(np.prod(round_.cases.shape))
        return Gains(
            today=sum((part.today for part in parts), np.zeros(case_count)),
            by_change=sum((part.by_change for part in parts), np.zeros((len(round_.problem.changes), case_count))),
            improved=np.concatenate([np.empty(0, IMPROVED), *(part.improved for part in parts)]),
            work=sum((part.work for part in parts), np.zeros(1, np.int64)),
        )


class Round(NamedTuple):
    """One round of a ranking: a graph, the changes to try on it, and how to value what an origin reaches.

    It is the assignment of the ranking's workers.
    """

    problem: Problem
    cases: Cases
    demand: Demand
    is_watched: np.ndarray  # By origin: whether to list its trips that some change improves.

    def start(self, name: str, neighbours: int) -> "GainFinder":
        return GainFinder(self, neighbours)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.problem, *self.demand))

    def fingerprint(self) -> str:
        """Return a hash of all that decides the gains."""
        digest = hashlib.sha256(repr((__version__, Gains._fields, self.cases)).encode())
        for array in (*self.problem, *self.demand, self.is_watched):
            digest.update(str(len(array)).encode() + array.tobytes())
        return digest.hexdigest()[:32]


class GainFinder:
    """A worker of `rank`, which shares its machine's memory with `neighbours` in all."""

    def __init__(self, round_: Round, neighbours: int) -> None:
        self._round = round_
        scratch = Scratch(MEMORY_SHARE * machine.memory_bytes() / neighbours)
        self._solver = WhatIf(round_.problem, round_.cases.asked, scratch)
        self._aimed_at = slice(0, 0)  # The solver's destinations, among the demand's.

    def solve(self, origins: np.ndarray, advance: Tick = lambda count: None) -> Gains:
        """Return the gains of the origins at these positions in the demand."""
        demand = self._round.demand
        budget_count, opportunity_count = self._round.cases.shape
        # By change, with BASE first, and by budget; and then by opportunity.
        sums = np.zeros(((1 + len(self._round.problem.changes)) * budget_count, opportunity_count))
        improved = [np.empty(0, IMPROVED)]
        work_before = self._solver.work
        for done, origin in enumerate(origins.tolist(), 1):
            effects = self.effects_of(origin)
            row = (effects["change"] - BASE) * budget_count + effects["budget"]
            added = self._round.cases.decayed(effects["budget"], effects["after"])
            added -= self._round.cases.decayed(effects["budget"], effects["before"])
            amounts = demand.amounts[demand.begin[origin] + effects["destination"]]
            for opportunity, amount in enumerate(amounts.T):
                sums[:, opportunity] += demand.weights[origin] * np.bincount(row, added * amount, len(sums))
            if self._round.is_watched[origin]:
                improved.append(self._improved(origin, effects, added * amounts.sum(axis=1)))
            advance(done)
        by_case = sums.reshape(-1, budget_count * opportunity_count)
        work = np.array([self._solver.work - work_before])
        return Gains(today=by_case[0], by_change=by_case[1:], improved=np.concatenate(improved), work=work)

    def effects_of(self, origin: int) -> np.ndarray:
        """Search from the origin at a position in the demand, and return the effects on its destinations."""
        demand = self._round.demand
        destinations = slice(demand.begin[origin], demand.end[origin])
        if destinations != self._aimed_at:
            self._solver.aim_at(demand.destinations[destinations])
            self._aimed_at = destinations
        try:
            return self._solver.effects(int(demand.origins[origin]))
        except LimitReached:
            raise RunStopped("the fronts from an origin do not fit in memory; rank within a smaller budget") from None

    def _improved(self, origin: int, effects: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """Return IMPROVED rows for the best effect on each trip, and for the others that are worth most."""
        budget_count, _ = self._round.cases.shape
        for_the_better = np.flatnonzero((effects["change"] != BASE) & (worth > 0))
        best_first = effects[for_the_better[np.argsort(-worth[for_the_better], kind="stable")]]
        _, best_of_trip = np.unique(best_first["destination"] * budget_count + best_first["budget"], return_index=True)
        others = np.delete(np.arange(len(best_first)), best_of_trip)
        listed = best_first[np.r_[best_of_trip, others[:_MOST_IMPROVED]]]

        rows = np.empty(len(listed), IMPROVED)
        rows["origin"] = origin
        rows["destination"] = self._round.demand.begin[origin] + listed["destination"]
        for name in ("budget", "change", "before", "after", "longest"):
            rows[name] = listed[name]
        return rows
