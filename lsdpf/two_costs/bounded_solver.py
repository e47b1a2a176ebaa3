"""Drives the bounded sweep, with the same limits as the other searches."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdpf.answer import Answer, Reached
from lsdpf.arrays import ranges
from lsdpf.compiled.jit import PAUSED, WORK_PER_CALL, Array
from lsdpf.containers.points import POINT
from lsdpf.two_costs.bounded import NOTE, OUTPUT_FULL, REACHED, TALLY, Descent, Output, Space, reach
from lsdpf.two_costs.solver import Solver

OUTPUT_POINTS = 1 << 19  # The least length of the output.
ALLOWANCE = 16 * WORK_PER_CALL  # The least work that a target is allowed at its first try.
_TARGETS_AT_ONCE = 1 << 12
_COST = np.dtype(np.int64)


class BoundedSolver(Solver):
    """A solver whose sweeps are bounded, and go only to the sources of `descent`."""

    def __init__(self, descent: Descent, *args: Any, **kwargs: Any) -> None:
        """The other arguments are those of `Workspace`."""
        super().__init__(*args, **kwargs)
        self._descent = descent
        self._notes = np.zeros(len(self.graph.number), NOTE)
        self._tally = np.zeros(1, TALLY)
        self._last_work = 0  # Of the last target, as a guess at what the next will take.

    def reach(self, targets: Array) -> Reached:
        """Answer the first of these targets, and as many more as are quickly done. The limits apply to the first."""
        began = time.perf_counter()
        most_targets = _TARGETS_AT_ONCE
        if self.routes:  # Routes are read from the arrays of the last target.
            most_targets = 1
        output, points = self._search(self.graph.number[targets[:most_targets]])

        tally = self._tally[0]
        fronts = output.fronts[: tally["fronts"]].copy()
        point_count = tally["costs"]
        positions = fronts["point"]
        if self.routes:  # Only routes need the position of every point.
            positions = ranges(fronts["point"], fronts["size"])
        answer = Answer(
            sizes=fronts["size"].astype(np.int64),
            costs=(output.cost1[:point_count].copy(), output.cost2[:point_count].copy()),
            routes=lambda among: self._routes_at(points, positions[among]),
            labels=int(tally["labels"]),
            first_seconds=0.0,
            second_seconds=time.perf_counter() - began,
            cache_hit=False,
        )
        return Reached(int(tally["targets"]), fronts["target"], fronts["source"], answer.thinned(self.budget.tolerance))

    def _search(self, targets: Array) -> tuple[Output, Array]:
        """Call the kernel until it has room and time for the first of these network nodes at least.

        Returns its output, and the points from which the last target's routes can be read.
        """
        tally = self._tally[0]
        tally["allowance"] = max(ALLOWANCE, 2 * self._last_work)
        tally["kept"] = tally["top"] = 0
        self._last_work = 0
        self._start(int(targets[0]), key1=0, key2=0, most1=0, most2=0)
        output_length = OUTPUT_POINTS
        while True:
            labels = self._labels()
            if not self.routes:
                labels = labels._replace(steps=labels.steps[:0])
            kept = self.scratch.array("kept", POINT, tally["kept"] + 1)
            points = self.scratch.array("points", POINT, tally["top"])
            space = Space(self._notes, kept, points, self._tree_queue, self._tally)
            output = Output(
                fronts=self.scratch.array("reached", REACHED, output_length),
                cost1=self.scratch.array("cost1", _COST, output_length),
                cost2=self.scratch.array("cost2", _COST, output_length),
            )
            status = reach(self.network, self._descent, self.budget, targets, labels, space, output)
            if tally["targets"]:
                self._last_work = int(tally["work"])
                return output, points

            # Try again with more. After FULL, the arrays grow by the counts that the kernel left.
            self.scratch.check_clock()
            if status == PAUSED:
                tally["allowance"] *= 2
            elif status == OUTPUT_FULL:
                output_length = 2 * len(output.cost1)

    def sweep(self, sources: Array, target: int, batch_points: int = 1 << 20) -> Iterator[Answer]:
        """Yield one answer for these distinct sources, in their order, however many points it has."""
        reached = self.reach(np.array([target]))
        positions = self._descent.below["source"][self.graph.number[sources]]
        yield reached.answer_for(positions)
