"""Drives the paper's searches, with the same interface and limits as our own."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lsdpf.answer import Answer
from lsdpf.compiled.jit import DONE, FULL, WORK_PER_CALL, Array
from lsdpf.first_phase.trees import BRANCH
from lsdpf.graph.routes import Ragged, paths_of_pair
from lsdpf.limits import NONE
from lsdpf.paper.blset import blset
from lsdpf.paper.label_sets import LABEL, SET, USE, Sets
from lsdpf.paper.label_setting import Problem, Strategy, label_setting, seed_front, start_queue
from lsdpf.paper.pulse import FRAME, MOVE, VISIT, Walk, pulse, start_pulse
from lsdpf.paper.weighted_trees import FIRST_WEIGHTED_ROW, grow_weighted, linked
from lsdpf.two_costs.second_phase import FOUND
from lsdpf.two_costs.solver import Query, Solver

_BETA_STEPS = 100  # Strategy 3's keys count in this many parts of a unit of cost,
_MOST_KEY = 2.0**61  # unless they could then pass this.


@dataclass(frozen=True)
class Method:
    """Which of the paper's searches to run, and with which settings."""

    algorithm: str = "lsdpf"  # Or "blset", or "pulse".
    strategy: int = 2
    beta: float = 0.5  # Strategy 3's weight of cost1.
    alphas: tuple[float, ...] = (0, 1)  # Of the trees that complete labels.
    seed_alphas: tuple[float, ...] = ()  # Of the one-to-one searches that only seed the front.


def _no_forest() -> Array:
    """Return a forest of one branch that leads nowhere, for points whose steps reach the target."""
    return np.full(1, NONE, BRANCH)


class _Found(NamedTuple):
    """What a second phase leaves. A point's route is its steps, and then its path in the forest."""

    front: Array
    steps: Array
    labels: int  # How many were explored.
    forest: Callable[[], Array] = _no_forest  # Called only if routes are asked for.


class PaperSolver(Solver):
    """Solves pairs by one of the paper's methods, on a plain graph that is not transposed."""

    def __init__(self, method: Method, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.method = method
        self._node_count = len(self.graph.number)
        self._use = np.zeros(1, USE)

    def pair(self, source: int, target: int) -> Answer:
        """Find the front from one input node to another."""
        began = time.perf_counter()
        if self.method.algorithm == "blset":
            return self._pair_by_blset(source, target, began)
        query = self.first_phase(np.array([source]), target)
        box = query.boxes[0]
        if box["least1"] > box["most1"] or box["least2"] > box["most2"]:
            nothing = _Found(front=np.empty(0, FOUND), steps=np.empty(0, LABEL), labels=0)
            return self._answer_from(nothing, began, time.perf_counter(), query.cache_hit)
        problem = self._finish_first_phase(query)
        first_ended = time.perf_counter()
        found = self._search_with_sets(problem)
        return self._answer_from(found, began, first_ended, query.cache_hit)

    def _finish_first_phase(self, query: Query) -> Problem:
        """Grow a tree for each α between 0 and 1, and for each seed α one that stops at the source."""
        box = query.boxes[0]
        source = int(box["slot"])
        inner_alphas = sorted(set(self.method.alphas) - {0, 1})
        searches = [(alpha, NONE) for alpha in inner_alphas]
        searches += [(alpha, source) for alpha in self.method.seed_alphas]
        length = (FIRST_WEIGHTED_ROW + len(searches)) * self._node_count
        forest = self.scratch.array("forest", BRANCH, length)[:length]
        weighted_trees = forest.reshape(-1, self._node_count)[FIRST_WEIGHTED_ROW:]
        for tree, (alpha, until) in zip(weighted_trees, searches, strict=True):
            grow_weighted(self.network, tree, self._tree_queue, float(alpha), query.target, until, box)
            self.scratch.check_clock()
        return Problem(
            source=source,
            target=query.target,
            most1=int(box["most1"]),
            most2=int(box["most2"]),
            trees=query.trees,
            forest=forest,
            alphas=FIRST_WEIGHTED_ROW + len(inner_alphas),
        )

    def _search_with_sets(self, problem: Problem) -> _Found:
        """Run LSDPF's second phase or Pulse, from empty label sets. The front is the target's set."""
        tree_count = len(problem.forest) // self._node_count
        self._use[:] = 0
        # Seeding makes one label, for the source's set, and gives the target's a member for each tree at most.
        self._use["need_members"] = 8 * (tree_count + 2)
        self._use["need_labels"] = 1
        self.scratch.array("sets", SET, self._node_count).view(np.uint8)[:] = 0
        seed_front(problem, self._sets())
        if problem.source != problem.target:
            if self.method.algorithm == "pulse":
                self._run_pulse(problem)
            else:
                self._run_label_setting(problem)

        sets = self._sets()
        begin, size, _ = sets.of_node[problem.target].item()
        return _Found(
            front=sets.members[begin : begin + size],
            steps=sets.labels,
            labels=int(self._use["pushed"][0]),
            forest=lambda: linked(problem.forest, problem.trees.by1, problem.trees.by2, self._node_count),
        )

    def _sets(self) -> Sets:
        """Return the label sets' arrays, grown if the last kernel found them full."""
        use = self._use[0]
        members = self.scratch.array("members", FOUND, use["need_members"])
        labels = self.scratch.array("labels", LABEL, use["need_labels"])
        of_node = self.scratch.array("sets", SET, self._node_count)[: self._node_count]
        return Sets(of_node, members, labels, self._use)

    def _run_label_setting(self, problem: Problem) -> None:
        """Run Algorithm 1 from line 5 to its end, on sets that are seeded."""
        scale = min(_BETA_STEPS, _MOST_KEY / (problem.most1 + problem.most2 + 1))
        beta = self.method.beta
        strategy = Strategy(self.method.strategy, weight1=float(beta * scale), weight2=float((1 - beta) * scale))
        self.scratch.queue.state["size"] = 0
        start_queue(problem, self._sets(), self.scratch.queue_with_room(1))
        while True:
            queue = self.scratch.queue_with_room(int(self._use["need_queue"][0]))
            if label_setting(self.network, problem, strategy, self._sets(), queue, WORK_PER_CALL) == DONE:
                return
            self.scratch.check_clock()

    def _run_pulse(self, problem: Problem) -> None:
        """Run Pulse to its end, on sets that are seeded."""
        walk = Walk(
            frames=self.scratch.array("frames", FRAME, self._node_count),
            moves=self.scratch.array("moves", MOVE, len(self.graph.arcs)),
            visits=self.scratch.array("seen", VISIT, self._node_count),
        )
        walk.visits.view(np.uint8)[:] = 0
        start_pulse(self.network, problem, self._sets(), walk)
        while pulse(self.network, problem, self._sets(), walk, WORK_PER_CALL) != DONE:
            self.scratch.check_clock()

    def _pair_by_blset(self, source: int, target: int, began: float) -> Answer:
        """Find the front from one input node to another by bLSET, on the label arrays of `Solver`."""
        most1 = self.budget.cost1
        cache_hit = False
        if self.budget.detour_numerator:  # Only the first phase can tell what a detour is.
            query = self.first_phase(np.array([source]), target)
            most1 = int(query.boxes["most1"][0])
            cache_hit = query.cache_hit
        first_ended = time.perf_counter()

        number = self.graph.number
        self._start(int(number[source]), key1=0, key2=0, most1=most1, most2=self.budget.cost2)
        status = FULL
        while status != DONE:
            front = self.scratch.array("front", FOUND, self._count("found") + 1)
            status = blset(self.network, int(number[target]), self._labels(), front, WORK_PER_CALL)
            self.scratch.check_clock()
        found = _Found(front=front[: self._count("found")], steps=self._labels().steps, labels=self._count("pushed"))
        return self._answer_from(found, began, first_ended, cache_hit)

    def _answer_from(self, found: _Found, began: float, first_ended: float, cache_hit: bool) -> Answer:
        """Wrap up a pair whose first phase ran from `began` to `first_ended`, and whose second has just ended."""
        front = found.front

        def routes(points: Array) -> Ragged:
            return self._unpack(paths_of_pair(front[points], found.steps, found.forest()))

        return Answer(
            sizes=np.array([len(front)]),
            costs=(front["cost1"].copy(), front["cost2"].copy()),
            routes=routes,
            labels=found.labels,
            first_seconds=first_ended - began,
            second_seconds=time.perf_counter() - first_ended,
            cache_hit=cache_hit,
        )
