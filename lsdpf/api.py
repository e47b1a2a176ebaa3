"""Fronts in memory, from arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lsdpf.answer import Answer
from lsdpf.bulk import TREE_CACHE_BYTES, Improving, Many
from lsdpf.columns import checked_arcs
from lsdpf.compiled.jit import Array
from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf.front import Front, Start
from lsdpf.hierarchy.contraction import Hierarchy
from lsdpf.limits import MAX_EPSILON
from lsdpf.planning.warming import timed_prepare
from lsdpf.solvers import AnySolver, solver_for


class Graph:
    """A directed graph with two to five costs on each arc. Make one with `from_arrays`; threads may share it."""

    def __init__(self, ids: Array, arcs: Improving, scales: tuple[Scale, ...]) -> None:
        self._ids = ids  # By input node, rising.
        self._arcs = arcs
        self._scales = scales
        self._idle: list[AnySolver] = []  # Solvers that `solve` has used, for it to use again.

    @classmethod
    def from_arrays(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        cost1: ArrayLike,
        cost2: ArrayLike,
        cost3: ArrayLike | None = None,
        cost4: ArrayLike | None = None,
        cost5: ArrayLike | None = None,
        *,
        decimals: int | tuple[int, ...] | None = None,
    ) -> "Graph":
        """Make a graph whose arc `i` leads from `source[i]` to `target[i]`, which are integers or text.

        Costs are finite and not negative. Decimal costs are scaled as in a batch run, with a warning if that
        rounds them. `decimals` sets the places to round to, for all costs or for each.
        """
        arcs = checked_arcs(source, target, [cost1, cost2, cost3, cost4, cost5], decimals)
        plain = timed_prepare(len(arcs.ids), arcs.tail, arcs.head, *arcs.costs)
        return cls(arcs.ids, Improving(Hierarchy(plain.graph), plain.preparation), arcs.scales)

    def __repr__(self) -> str:
        return f"Graph({len(self._ids):,} nodes, {len(self._arcs.hierarchy.graph.tail):,} arcs)"

    def _budget(self, limits: tuple[float | None, ...], max_detour: float | None, epsilon: float | None) -> Budget:
        """Check a caller's limits, and return them in the graph's whole costs."""
        for number, limit in enumerate(limits, 1):
            if limit is None:
                continue
            if not limit >= 0:
                raise ValueError(f"max_cost{number} must be at least 0")
            if number > len(self._scales):
                raise ValueError(f"max_cost{number} needs a graph with a cost{number}")
        if max_detour is not None and not max_detour >= 1:
            raise ValueError("max_detour must be at least 1")
        if epsilon is not None and not 0 <= epsilon <= MAX_EPSILON:
            raise ValueError(f"epsilon must be from 0 to {MAX_EPSILON}")
        whole_limits = [scale.limit(limit) for scale, limit in zip(self._scales, limits, strict=False)]
        return Budget.of(*whole_limits, detour=max_detour, epsilon=epsilon)

    def _take_solver(self) -> AnySolver:
        """Return a solver that no other thread uses: an idle one, unless the graph was contracted since."""
        graph = self._arcs.hierarchy.graph
        try:
            solver = self._idle.pop()
            if solver.graph is graph:
                return solver
        except IndexError:
            pass
        return solver_for(graph, cache_bytes=TREE_CACHE_BYTES)

    def _fronts(self, answer: Answer, sources: Array, with_routes: bool) -> Iterator[Front]:
        """Yield an answer's fronts in the user's units. `sources` holds the source of each, as an input node."""
        costs = [scale.to_user(column) for scale, column in zip(self._scales, answer.costs, strict=True)]
        cost1, cost2, *more_costs = costs
        routes = []
        if with_routes:
            offsets, arcs = answer.routes(np.arange(answer.point_count))
            routes = np.split(arcs, offsets[1:])

        end = 0
        for index, size in enumerate(answer.sizes.tolist()):
            points = slice(end, end + size)
            end += size
            extras: dict[str, Any] = {}
            for number, column in enumerate(more_costs, 3):
                extras[f"cost{number}"] = column[points]
            if with_routes:
                extras["routes"] = routes[points]
                extras["_start"] = Start(self._ids, self._arcs.hierarchy.graph.head, int(sources[index]))
            yield Front(cost1[points], cost2[points], **extras)

    def _nodes(self, names: ArrayLike) -> Array:
        """Return the input nodes of these ids: all at once if they are of the graph's own type, else one by one."""
        names = np.atleast_1d(names)
        is_own_type = names.dtype.kind == self._ids.dtype.kind and names.dtype.kind != "O"
        if is_own_type and len(self._ids) > 0:
            nodes = np.minimum(self._ids.searchsorted(names), len(self._ids) - 1)
            if (self._ids[nodes] == names).all():
                return nodes
        return np.fromiter(map(self._node, names.tolist()), np.int64, len(names))

    def _node(self, name: Any) -> int:
        """Return the input node of an id, or raise KeyError."""
        try:
            node = int(self._ids.searchsorted(name))
        except TypeError:
            node = len(self._ids)
        if node == len(self._ids) or self._ids[node] != name:
            raise KeyError(f"{name!r} is not a node of the graph")
        return node


def solve(
    graph: Graph,
    source: int | str,
    target: int | str,
    *,
    routes: bool = False,
    max_cost1: float | None = None,
    max_cost2: float | None = None,
    max_cost3: float | None = None,
    max_cost4: float | None = None,
    max_cost5: float | None = None,
    max_detour: float | None = None,
    epsilon: float | None = None,
) -> Front:
    """Return the exact Pareto front from `source` to `target`, or the part of it within the limits.

    `max_detour` is a ratio to the least cost1. An unknown node raises KeyError. With `epsilon`, the front
    keeps only enough of its points that for each of the others, one costs at most 1 + epsilon times as much.
    """
    budget = graph._budget((max_cost1, max_cost2, max_cost3, max_cost4, max_cost5), max_detour, epsilon)
    source_node = graph._node(source)
    target_node = graph._node(target)
    solver = graph._take_solver()
    solver.budget = budget
    solver.routes = routes
    answer = solver.pair(source_node, target_node)
    (front,) = graph._fronts(answer, np.array([source_node]), routes)
    graph._idle.append(solver)
    return front


def solve_many(
    graph: Graph,
    sources: ArrayLike,
    targets: ArrayLike,
    *,
    routes: bool = False,
    max_cost1: float | None = None,
    max_cost2: float | None = None,
    max_cost3: float | None = None,
    max_cost4: float | None = None,
    max_cost5: float | None = None,
    max_detour: float | None = None,
    epsilon: float | None = None,
) -> list[Front]:
    """Return what `solve` gives for each source with the target at its position.

    A single node goes with all the others. It sweeps and contracts where that pays, and the graph keeps its
    contraction. Equal pairs share one `Front`.
    """
    budget = graph._budget((max_cost1, max_cost2, max_cost3, max_cost4, max_cost5), max_detour, epsilon)
    shapes = {np.shape(sources), np.shape(targets)} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError("sources and targets must be flat and of one length")
    source_nodes, target_nodes = np.broadcast_arrays(graph._nodes(sources), graph._nodes(targets))
    if len(source_nodes) == 0:
        return []
    many = Many(graph._arcs, source_nodes, target_nodes, budget, routes)
    distinct_fronts: list[Front] = []
    for answer in many.answers():
        next_sources = many.sources[len(distinct_fronts) :]
        distinct_fronts.extend(graph._fronts(answer, next_sources, routes))
    return [distinct_fronts[number] for number in many.numbers.tolist()]
