"""Compile or load kernels on a small grid, so that no measurement and no time limit includes that."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.attaching import Attachment, attach
from lsdpf.graph.network import Prepared, prepare
from lsdpf.planning.plan import NewSolver, Plan
from lsdpf.solvers import descent_to

_SIDE = 12
_FAR_CORNER = _SIDE * _SIDE - 1
_HANGING_NODE = _SIDE * _SIDE
_WIDE_DETOUR = 100
_SHORTEST_SECONDS = 0.001  # A coarse clock, as on Windows, may not have moved at all.


class TimedGraph(NamedTuple):
    graph: Prepared
    preparation: float  # The CPU seconds that building it took.


def timed_prepare(node_count: int, tail: Array, head: Array, *costs: Array) -> TimedGraph:
    """Build the plain graph as `prepare` does, and time that without its compilation."""
    no_arcs = [column[:0] for column in (tail, head, *costs)]
    prepare(1, *no_arcs)
    began = time.process_time()
    graph = prepare(node_count, tail, head, *costs)
    return TimedGraph(graph, max(time.process_time() - began, _SHORTEST_SECONDS))


def warm_up(plan: Plan, new_solver: NewSolver) -> None:
    """Solve a small grid with the kinds of search that a plan has."""
    graph = _grid_like(plan.graph)
    first_row = np.arange(_SIDE, dtype=np.int32)
    descent = None
    if plan.descent is not None:
        descent = descent_to(graph, first_row)
    solver = new_solver(graph, descent)
    solver.budget = _widened(solver.budget)

    if plan.sweep_from < math.inf:
        for answer in solver.sweep(first_row, _FAR_CORNER):
            if solver.routes:
                answer.routes(np.arange(1))
    if plan.has_single_pairs:
        source = _HANGING_NODE if graph.has_cones else 0
        answer = solver.pair(source, _FAR_CORNER)
        if solver.routes:
            answer.routes(np.arange(1))


def grid(cost_count: int = 2) -> Prepared:
    """Return a small plain grid whose arcs lead right and down."""
    nodes = np.arange(_SIDE * _SIDE, dtype=np.int32).reshape(_SIDE, _SIDE)
    tail = np.concatenate([nodes[:, :-1], nodes[:-1]], axis=None)
    head = np.concatenate([nodes[:, 1:], nodes[1:]], axis=None)
    cost1 = np.random.default_rng(0).integers(100, size=len(tail))
    other_costs = [cost1 % 3 for _ in range(cost_count - 1)]
    return prepare(nodes.size, tail, head, cost1, *other_costs)


def _grid_like(model: Prepared) -> Prepared:
    """Return a grid on which searches call the same kernels as on `model`.

    If that has cones, the grid gets one more node, which hangs below its first corner.
    """
    graph = grid(model.cost_count)
    if not model.has_cones:
        return graph
    tail = np.array([_HANGING_NODE], np.int32)
    head = np.array([0], np.int32)
    costs = tuple(np.ones((model.cost_count, 1), np.int64))
    graph = attach(graph, Attachment(1, tail, head, costs))
    if model.contracted:
        return replace(graph, attached=0)  # The node then counts as one that contraction removed.
    return graph


def _widened(budget: Budget) -> Budget:
    """Return a budget that cuts no route of the grid, but has a detour and a tolerance if this one has."""
    detour = _WIDE_DETOUR if budget.detour_numerator else None
    return Budget.of(detour=detour)._replace(tolerance=budget.tolerance)
