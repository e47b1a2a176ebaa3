"""Many pairs in one process: grouped, planned as a run is, and solved."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lsdpf.answer import Answer
from lsdpf.compiled.jit import Array
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.network import Prepared
from lsdpf.hierarchy.contraction import Hierarchy, deepen
from lsdpf.limits import MAX_COST_SUM
from lsdpf.planning.choice import groups_by_source
from lsdpf.planning.plan import Groups, Plan, oriented
from lsdpf.planning.survey import Survey
from lsdpf.planning.tabling import can_use_table, table_pays
from lsdpf.solvers import AnySolver, Descent, solver_for
from lsdpf.tables.table import with_table

TREE_CACHE_BYTES = 64 << 20
_LARGEST_TABLE = 512 << 20  # Bytes. Here no memory limit is given.


@dataclass
class Improving:
    """A graph that is contracted further whenever that pays."""

    hierarchy: Hierarchy
    preparation: float  # The CPU seconds that building the plain graph took.


class Many:
    """The distinct ones among some pairs of input nodes, numbered in order of root and then of leaf."""

    def __init__(self, graph: Improving, sources: Array, targets: Array, budget: Budget, routes: bool) -> None:
        """Find the distinct pairs, and group them by the end that the planner prefers."""
        self._graph = graph
        self._budget = budget
        self._routes = routes
        by_source = groups_by_source(len(np.unique(sources)), len(np.unique(targets)))
        if by_source:
            roots, leaves = sources, targets
        else:
            roots, leaves = targets, sources
        keys = roots.astype(np.int64) << 32 | leaves
        distinct_keys, numbers = np.unique(keys, return_inverse=True)
        self._roots = distinct_keys >> 32
        self._leaves = distinct_keys & 0xFFFFFFFF
        bounds = np.flatnonzero(np.diff(self._roots, prepend=-1, append=-1))
        self._groups = Groups(by_source, bounds, np.diff(bounds), np.unique(leaves), self._ends_at)

        self.numbers = numbers  # For each given pair, that of the distinct pair that equals it.
        self.sources = self._roots if by_source else self._leaves  # Of the distinct pairs.

    def answers(self) -> Iterator[Answer]:
        """Yield the fronts of the distinct pairs in their order, one or more in each answer."""
        plan = self._plan()
        solver = self._new_solver(oriented(plan.graph, self._groups.by_source), plan.descent)
        for start, width in zip(self._groups.bounds.tolist(), self._groups.widths.tolist(), strict=False):
            root = int(self._roots[start])
            leaves = self._leaves[start : start + width]
            if width >= plan.sweep_from:
                yield from solver.sweep(leaves, root)
            else:
                for leaf in leaves.tolist():
                    yield solver.pair(leaf, root)

    def _plan(self) -> Plan:
        """Plan the searches, on a graph that is contracted and has a table as far as they repay that."""
        survey = self._last_survey()
        plan = survey.plan()
        threads = _cpu_count()
        if plan.graph.table is None and can_use_table(plan, _LARGEST_TABLE) and table_pays(survey, plan, 1, threads):
            with suppress(MemoryError):
                plan = plan._replace(graph=with_table(plan.graph, threads))
                self._graph.hierarchy = self._graph.hierarchy._replace(graph=plan.graph)
        return plan

    def _last_survey(self) -> Survey:
        """Contract the graph further for as long as these pairs repay that, and return their survey on it.

        Hard searches are cut short on a large core, so a survey of the smaller one may ask for more.
        """
        while True:
            start = self._graph.hierarchy
            survey = self._survey(start)
            if start.is_final:
                return survey
            searching = survey.searching(share=1, threads=_cpu_count())
            if not searching.repays(start, self._graph.preparation):
                return survey
            deeper = deepen(start, searching.wants_smaller, searching.threads)
            self._graph.hierarchy = deeper
            if deeper.graph is start.graph:
                return survey

    def _survey(self, hierarchy: Hierarchy) -> Survey:
        has_budget = min(self._budget.costs) < MAX_COST_SUM
        preparation = None if hierarchy.graph.contracted else self._graph.preparation
        return Survey(hierarchy.graph, self._groups, self._new_solver, has_budget, preparation=preparation)

    def _new_solver(self, graph: Prepared, descent: Descent | None) -> AnySolver:
        return solver_for(graph, self._budget, self._routes, TREE_CACHE_BYTES, descent=descent)

    def _ends_at(self, positions: Array) -> tuple[Array, Array]:
        return self._roots[positions], self._leaves[positions]


def _cpu_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
