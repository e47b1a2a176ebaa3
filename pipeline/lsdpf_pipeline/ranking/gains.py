"""What each project gains for some origins. This is the part of `rank` that its workers do."""

import hashlib
from typing import NamedTuple

import numpy as np

from lsdpf.containers.scratch import LimitReached, Scratch
from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf.limits import INFINITY
from lsdpf.what_if.search import BASE, Problem
from lsdpf.what_if.solver import WhatIf
from lsdpf_pipeline import machine
from lsdpf_pipeline.errors import RunStopped
from lsdpf_pipeline.results.question import Question
from lsdpf_pipeline.solving.job import MEMORY_SHARE
from lsdpf_pipeline.version import __version__
from lsdpf_pipeline.workers.work import Tick

# `change` is a position among the problem's changes, or BASE for the origin's accessibility itself.
GAIN = np.dtype([("origin", "i8"), ("change", "i8"), ("gain", "f8")])


class Round(NamedTuple):
    """One round of a ranking: a graph, the changes to try on it, and how to value what an origin reaches.

    It is the assignment of the ranking's workers.
    """

    problem: Problem
    budget: Budget
    question: Question
    scale: Scale  # Of cost1.
    amounts: np.ndarray  # The opportunities, by node.

    def start(self, name: str, neighbours: int) -> "GainFinder":
        return GainFinder(self, neighbours)

    def fingerprint(self, origins: np.ndarray) -> str:
        """Return a hash of all that decides the gains of these origins."""
        digest = hashlib.sha256(repr((__version__, self.budget, self.question, self.scale)).encode())
        for array in (*self.problem, self.amounts, origins):
            digest.update(str(len(array)).encode() + array.tobytes())
        return digest.hexdigest()[:32]


class GainFinder:
    """A worker of `rank`, which shares its machine's memory with `neighbours` in all."""

    def __init__(self, round_: Round, neighbours: int) -> None:
        self._round = round_
        scratch = Scratch(MEMORY_SHARE * machine.memory_bytes() / neighbours)
        self._solver = WhatIf(round_.problem, round_.budget, scratch)

    def solve(self, origins: np.ndarray, advance: Tick = lambda count: None) -> np.ndarray:
        """Return the `GAIN` rows of these origin nodes."""
        parts = []
        for origin in origins.tolist():
            parts.append(self.gains_of(origin))
            advance(len(parts))
        return np.concatenate(parts)

    def gains_of(self, origin: int) -> np.ndarray:
        """Return a `GAIN` row for the origin's accessibility and for each change, leaving out those that are 0."""
        try:
            effects = self._solver.effects(origin)
        except LimitReached:
            raise RunStopped("the fronts from an origin do not fit in memory; rank within a smaller budget") from None
        added_weights = self._weights(effects["after"]) - self._weights(effects["before"])
        terms = self._round.amounts[effects["node"]] * added_weights
        sums = np.bincount(effects["change"] - BASE, terms)  # BASE is -1, and comes first.
        nonzero = np.flatnonzero(sums)
        rows = np.empty(len(nonzero), GAIN)
        rows["origin"] = origin
        rows["change"] = nonzero + BASE
        rows["gain"] = sums[nonzero]
        return rows

    def _weights(self, costs: np.ndarray) -> np.ndarray:
        """Return how much a destination counts at each whole cost1: 0 out of reach, and else what the decay gives."""
        question = self._round.question
        (budget,) = question.budgets
        in_reach = costs < INFINITY
        user_costs = self._round.scale.to_user(np.where(in_reach, costs, 0))
        return np.where(in_reach, question.weights(user_costs, budget.cost1), 0.0)
