"""Sets up the searches of `search`, and drives them.

Arcs come as an int64 matrix with a row for each: its tail, its head and its costs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of
from lsdpf.compiled.jit import DONE, FULL, WORK_PER_CALL, Array, frozen
from lsdpf.containers.points import point_of
from lsdpf.containers.queue import entry_of
from lsdpf.containers.scratch import Scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.network import arc_of
from lsdpf.limits import NONE
from lsdpf.what_if.search import BASE, EFFECT, NODE, TALLY, Problem, Space, effects_from, road_of

# The columns of a matrix of arcs. The other costs follow the first.
TAIL = 0
HEAD = 1
FIRST_COST = 2
_ENDS = slice(TAIL, HEAD + 1)


class Delta(NamedTuple):
    """What turns one matrix of arcs into another."""

    removed: Array  # Positions in the first matrix.
    added: Array  # Rows of the second.

    @staticmethod
    def between(old: Array, new: Array) -> "Delta":
        """Find the arcs that are only in `old`, and those that are only in `new`.

        Where both have the same ends in every row, they are compared row by row, which is faster.
        """
        if old.shape == new.shape and np.array_equal(old[:, _ENDS], new[:, _ENDS]):
            differs = np.flatnonzero((old != new).any(axis=1))
            return Delta(removed=differs, added=new[differs])
        old_rows = _whole_rows(old)
        new_rows = _whole_rows(new)
        return Delta(removed=np.flatnonzero(~np.isin(old_rows, new_rows)), added=new[~np.isin(new_rows, old_rows)])

    def is_better(self, old: Array) -> bool:
        """Tell whether each arc that is removed from `old` has an added one, with the same ends, that is no worse."""
        added_costs: dict[tuple[int, int], list[list[int]]] = {}
        for arc in self.added.tolist():
            added_costs.setdefault((arc[TAIL], arc[HEAD]), []).append(arc[FIRST_COST:])
        for arc in old[self.removed].tolist():
            rivals = added_costs.get((arc[TAIL], arc[HEAD]), [])
            if not any(_is_no_worse(rival, arc[FIRST_COST:]) for rival in rivals):
                return False
        return True


def _whole_rows(arcs: Array) -> Array:
    """Return each arc as one string of bytes, so that NumPy can look whole rows up."""
    row_bytes = 8 * arcs.shape[1]
    return np.ascontiguousarray(arcs).view(f"V{row_bytes}").ravel()


def _is_no_worse(costs: list[int], others: list[int]) -> bool:
    return all(cost <= other for cost, other in zip(costs, others, strict=True))


def problem_of(arcs: Array, deltas: Sequence[Delta], wanted: Array, budget: Budget, node_count: int) -> Problem:
    """Lay out a graph's arcs, the changes to them and the wanted nodes as the kernel takes them."""
    cost_count = arcs.shape[1] - FIRST_COST
    by_tail = np.argsort(arcs[:, TAIL], kind="stable")
    added = [delta.added[np.argsort(delta.added[:, TAIL], kind="stable")] for delta in deltas]
    removed = [delta.removed for delta in deltas]
    # The empty arrays give the shape and the type where there are no changes.
    all_added = np.concatenate([arcs[:0], *added])
    all_removed = np.concatenate([by_tail[:0], *removed])
    is_wanted = np.zeros(node_count, bool)
    is_wanted[wanted] = True
    return Problem(
        first=first_of(arcs[:, TAIL], node_count),
        arcs=_roads(arcs[by_tail]),
        first_added=_offsets(added),
        added=_roads(all_added),
        first_removed=_offsets(removed),
        removed=np.argsort(by_tail)[all_removed],  # Their positions once the arcs are sorted.
        is_better=np.array([delta.is_better(arcs) for delta in deltas], bool),
        is_wanted=is_wanted,
        limits=np.array([budget.costs[:cost_count], budget.ceilings[:cost_count]], arc_of(cost_count)),
    )


def _roads(arcs: Array) -> Array:
    """Turn a matrix of arcs into records with named columns."""
    cost_count = arcs.shape[1] - FIRST_COST
    roads: Array = np.zeros(len(arcs), road_of(cost_count))
    roads["tail"] = arcs[:, TAIL]
    roads["head"] = arcs[:, HEAD]
    for cost in range(cost_count):
        roads[f"cost{cost + 1}"] = arcs[:, FIRST_COST + cost]
    return roads


def _offsets(parts: list[Array]) -> Array:
    """Return where each part begins once they are joined; one more entry gives the end."""
    return np.cumsum([0] + [len(part) for part in parts])


class WhatIf:
    """Finds the effects of a problem's changes, from one origin after another.

    Raises LimitReached where the scratch memory does not suffice.
    """

    def __init__(self, problem: Problem, budget: Budget, scratch: Scratch) -> None:
        """Make the arrays by node and by arc. Those that grow are taken from `scratch`."""
        self._problem = Problem._make(frozen(array) for array in problem)
        self._budget = budget
        self._scratch = scratch
        self._cost_count = len(problem.limits.dtype)
        node_count = len(problem.is_wanted)
        self._nodes = np.zeros(node_count, NODE)
        self._nodes["last"] = self._nodes["added"] = NONE
        self._is_removed = np.zeros(len(problem.arcs), bool)
        self._touched = np.empty(node_count, np.int32)
        self._reached = np.empty(node_count, np.int32)
        self._tally = np.zeros(1, TALLY)
        self._space = self._grown_space()

    def effects(self, origin: int) -> Array:
        """Return an EFFECT for each change and each wanted node whose least cost1 from this origin it alters.

        Those of BASE come first, with the costs in the graph itself as `after`. The array is valid until the next call.
        """
        tally = self._tally[0]
        tally["change"] = BASE
        tally["effects"] = 0
        while True:
            status = effects_from(self._problem, self._budget, origin, self._space, 4 * WORK_PER_CALL)
            if status == DONE:
                return self._space.effects[: tally["effects"]]
            if status == FULL:
                self._space = self._grown_space()

    def _grown_space(self) -> Space:
        """Return the searches' arrays, grown if the kernel found them full."""
        scratch = self._scratch
        tally = self._tally[0]
        point = point_of(self._cost_count)
        labels = scratch.array("labels", point, tally["labels"] + 1)
        effects = scratch.array("effects", EFFECT, tally["effects"] + tally["touched"] + tally["reached"])
        queue = scratch.queue_with_room(int(tally["entries"]) + 1, entry_of(self._cost_count))
        base = scratch.array("base", point, len(labels))
        return Space(
            self._nodes, self._is_removed, labels, base, self._touched, self._reached, effects, queue, self._tally
        )
