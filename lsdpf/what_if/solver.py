"""Sets up the searches of `search`, and drives them."""

import numpy as np

from lsdpf.compiled.jit import DONE, FULL, WORK_PER_CALL, Array, frozen
from lsdpf.containers.points import point_of
from lsdpf.containers.queue import entry_of
from lsdpf.containers.scratch import Scratch
from lsdpf.graph.network import arc_of
from lsdpf.limits import INFINITY, NONE
from lsdpf.what_if.effects import EFFECT, Asked
from lsdpf.what_if.problem import Problem
from lsdpf.what_if.search import BASE, effects_from
from lsdpf.what_if.space import NODE, TALLY, Space


class WhatIf:
    """Finds the effects of a problem's changes, from one origin after another.

    Raises LimitReached where the scratch memory does not suffice, and is of no further use then.
    """

    def __init__(self, problem: Problem, asked: Asked, scratch: Scratch) -> None:
        """Make the arrays by node and by arc. Those that grow are taken from `scratch`."""
        self._problem = Problem._make(frozen(array) for array in problem)
        self._asked = asked._replace(limits=frozen(asked.limits), bounds=frozen(asked.bounds))
        self._scratch = scratch
        node_count = len(problem.first) - 1
        self._nodes = np.zeros(node_count, NODE)
        self._nodes["last"] = NONE
        self._nodes["least2"] = INFINITY
        self._nodes["destination"] = NONE
        self._destinations = np.empty(0, np.int64)
        self._copies = problem.copies.copy()
        self._touched = np.empty(node_count, np.int32)
        self._reached = np.empty(node_count, np.int32)
        self._tally = np.zeros(1, TALLY)
        self._space = self._grown_space()

    @property
    def work(self) -> int:
        """The number of labels that all searches so far have taken."""
        return int(self._tally[0]["work"])

    def aim_at(self, destinations: Array) -> None:
        """Take these distinct nodes as the destinations, from now on."""
        self._nodes["destination"][self._destinations] = NONE
        self._nodes["destination"][destinations] = np.arange(len(destinations))
        self._destinations = destinations

    def effects(self, origin: int) -> Array:
        """Return an EFFECT for each change, destination and budget whose least cost1 from this origin it alters.

        Those of BASE come first, with the costs in the graph itself as `after`. The array is valid until the next call.
        """
        tally = self._tally[0]
        tally["change"] = BASE
        tally["effects"] = 0
        while True:
            status = effects_from(self._problem, self._asked, origin, self._space, 4 * WORK_PER_CALL)
            if status == DONE:
                return self._space.effects[: tally["effects"]]
            if status == FULL:
                self._space = self._grown_space()

    def _grown_space(self) -> Space:
        """Return the searches' arrays, grown if the kernel found them full."""
        scratch = self._scratch
        tally = self._tally[0]
        cost_count = len(self._asked.limits.dtype)
        most_new_effects = (tally["touched"] + tally["reached"]) * len(self._asked.limits)
        return Space(
            nodes=self._nodes,
            copies=self._copies,
            labels=scratch.array("labels", point_of(cost_count), tally["labels"] + 1),
            base=scratch.array("base", arc_of(cost_count), tally["merged"]),
            touched=self._touched,
            reached=self._reached,
            effects=scratch.array("effects", EFFECT, tally["effects"] + most_new_effects),
            queue=scratch.queue_with_room(int(tally["entries"]) + 1, entry_of(cost_count)),
            tally=self._tally,
        )
