"""Many pairs in one process. The plan is made on the way, from the times of the searches themselves."""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsdpf.answer import Answer
from lsdpf.compiled.jit import Array
from lsdpf.first_phase.trees import Budget
from lsdpf.hierarchy.contraction import Hierarchy, deepen
from lsdpf.limits import MAX_COST_SUM
from lsdpf.planning.depth import BOUNDED_POWER, PAIRS_PER_SWEEP, SEARCH_POWER, SMALLEST_SWEEP, Searching
from lsdpf.solvers import descent_to, solver_for

TREE_CACHE_BYTES = 64 << 20
_FIRST_LOOK = 6  # Searches before the first thought of contraction; each later one comes after twice as many.
_DENSE = 0.2  # Bounded sweeps go to all leaves, so a group must want this share of them.


@dataclass
class Improving:
    """A graph that is contracted further whenever that pays."""

    hierarchy: Hierarchy
    preparation: float  # The CPU seconds that the plain graph took.


@dataclass
class _Mean:
    seconds: float = 0.0
    count: int = 0

    def get(self, otherwise: float) -> float:
        return self.seconds / self.count if self.count else otherwise


class Many:
    """Pairs of input nodes, grouped by the end that has fewer distinct ones."""

    def __init__(self, graph: Improving, sources: Array, targets: Array, budget: Budget, routes: bool) -> None:
        self._graph, self._budget, self._routes = graph, budget, routes
        self._by_source = len(np.unique(sources)) < 0.9 * len(np.unique(targets))
        roots, leaves = (sources, targets) if self._by_source else (targets, sources)
        distinct, self.numbers = np.unique(roots.astype(np.int64) << 32 | leaves, return_inverse=True)
        self._roots, self._leaves = distinct >> 32, distinct & 0xFFFFFFFF
        self._bounds = np.flatnonzero(np.diff(self._roots, prepend=-1, append=-1))
        self._widths, self._all_leaves = np.diff(self._bounds), np.unique(leaves)
        is_dense = len(self._widths) > 1 and self._widths.mean() >= max(SMALLEST_SWEEP, _DENSE * len(self._all_leaves))
        self._bounded = is_dense and min(budget.costs) < MAX_COST_SUM
        self.sources = self._roots if self._by_source else self._leaves  # Of the distinct pairs.
        self._take_up()

    def answers(self) -> Iterator[tuple[int, Answer]]:
        """Each with the number of its first pair. `numbers` gives that of each given pair."""
        groups = np.random.default_rng(0).permutation(len(self._widths))  # So that the first are a fair sample.
        left = self._widths[groups]
        for i, group in enumerate(groups.tolist()):
            at, end = self._bounds[group : group + 2].tolist()
            while at < end:
                if self._searches >= self._next_look:
                    left[i] = end - at
                    self._look(left[i:])
                # On a plain graph a sweep takes long, and a few single pairs tell whether to contract first.
                is_sure = self._bounded or self._solver.graph.contracted or self._next_look > _FIRST_LOOK
                swept, began = is_sure and end - at >= self._sweep_from(), time.perf_counter()
                root, leaves = int(self._roots[at]), self._leaves[at:end]
                for answer in self._solver.sweep(leaves, root) if swept else [self._solver.pair(int(leaves[0]), root)]:
                    yield at, answer
                    at += len(answer.sizes)
                mean = self._sweep if swept else self._pair
                mean.seconds, mean.count = mean.seconds + time.perf_counter() - began, mean.count + 1
                self._searches += 1

    def _take_up(self) -> None:
        graph = self._graph.hierarchy.graph
        graph = graph.transposed() if self._by_source else graph
        settings = graph, self._budget, self._routes, TREE_CACHE_BYTES
        self._solver = solver_for(*settings, descent=descent_to(graph, self._all_leaves) if self._bounded else None)
        self._pair, self._sweep, self._searches, self._next_look = _Mean(), _Mean(), 0, _FIRST_LOOK

    def _sweep_from(self) -> float:
        if self._bounded:
            return 1
        if self._pair.count and self._sweep.count:
            return max(SMALLEST_SWEEP, self._sweep.get(0) / self._pair.get(0))
        return PAIRS_PER_SWEEP[self._solver.graph.contracted]

    def _look(self, widths: Array) -> None:
        """Contract further if the groups that are left will repay it."""
        self._next_look = 2 * self._searches
        start = self._graph.hierarchy
        threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        usual = PAIRS_PER_SWEEP[start.graph.contracted]
        pair = self._pair.get(self._sweep.get(0) / usual)
        seconds = np.where(widths >= self._sweep_from(), self._sweep.get(usual * pair), widths * pair).sum()
        searching = Searching(float(seconds), start.graph.core_size, BOUNDED_POWER if self._bounded else SEARCH_POWER)
        if searching.repay(start, self._graph.preparation, threads):
            self._graph.hierarchy = deepen(start, searching.wanting(threads), threads)
            self._take_up()
