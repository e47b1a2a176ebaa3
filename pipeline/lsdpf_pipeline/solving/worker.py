"""Solves a shard and writes its draft. It knows nothing of Ray."""

import math
import time
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lsdpf.answer import Answer, Reached
from lsdpf.containers.scratch import LimitReached, Scratch
from lsdpf.solvers import Reaching
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.folder.drafts import Draft, RowWriter, drafting
from lsdpf_pipeline.messages import Advance
from lsdpf_pipeline.solving.front_rows import FrontRows, written_schema
from lsdpf_pipeline.solving.job import Job, make_solver
from lsdpf_pipeline.solving.pair_batch import Batch
from lsdpf_pipeline.solving.reached_rows import ReachedRows
from lsdpf_pipeline.solving.stat_rows import Outcomes, StatRows

SWEEP_TIME_LIMITS = 20  # A sweep may take this many pairs' time limits before it gives way to pairs.
_POINTS_PER_ANSWER = 1 << 18  # Of a sweep, roughly.
_NEVER_SWEEP = math.inf  # No group has this many leaves.


class Solved(NamedTuple):
    """A shard that is solved and written, but not yet committed."""

    draft: Draft
    seconds: float
    rows: int  # Of stats.


class _Attempt(NamedTuple):
    """What came of a search for the next leaves of a group."""

    answer: Answer | None  # None for one leaf whose search passed a limit.
    swept: bool
    lost_seconds: float  # What went into searches that passed a limit.


def _no_progress(count: int) -> None:
    """Stand in for `advance` where nobody follows the progress."""


class Worker:
    """Solves one shard of a job after another, with one solver and its scratch memory.

    `tmp` is where to write drafts, if it can be reached.
    """

    def __init__(self, job: Job, name: str, tmp: Location | None, scratch: Scratch) -> None:
        self._job = job
        self._name = name
        self._tmp = tmp
        self._scratch = scratch
        self._solver = make_solver(job.plan, job.options, job.scales, job.side, self._scratch)
        self._time_limit = job.options.time_limit or math.inf

    def solve(self, shard: Batch | range, advance: Advance = _no_progress) -> Solved:
        """Solve a shard and write its draft, telling `advance` now and then how many of its pairs are done.

        The shard lists its pairs, or is a range of positions in the job's matrix.
        """
        began = time.perf_counter()
        schemas = [written_schema(schema) for schema in self._job.schemas]
        with drafting(self._tmp, schemas) as (draft, fronts, stats_writer):
            stats = StatRows(self._job, self._name, stats_writer)
            if isinstance(shard, range):
                self._solve_range(shard, fronts, stats, advance)
            else:
                self._solve_batch(shard, self._job.plan.sweep_from, fronts, stats, advance)
            stats.close()
        return Solved(draft, seconds=time.perf_counter() - began, rows=stats.written)

    def _solve_range(self, shard: range, fronts: RowWriter, stats: StatRows, advance: Advance) -> None:
        """Solve and write a range of the matrix by bounded sweeps, each of which answers one group or several.

        A group whose sweep passes a limit goes pair by pair.
        """
        layout = self._job.layout
        assert layout is not None
        reached_rows = ReachedRows(self._job, fronts, stats)
        last_group = layout.group_at(shard.stop - 1)
        roots = layout.roots.distinct[: last_group + 1]  # By group.
        start = shard.start
        while start < shard.stop:
            group = int(layout.group_at(start))
            has_node = roots[group] >= 0
            reached = None
            if has_node:
                reached = self._reach(roots[group:], leaf_count=len(layout.leaves.distinct))
            group_count = 1 if reached is None else reached.target_count
            end = min(shard.stop, int(layout.bounds[group + group_count]))

            if has_node and reached is None:  # Its sweep passed a limit.
                self._scratch.release()
                batch = Batch.of_matrix(layout, np.arange(start, end))
                self._solve_batch(batch, _NEVER_SWEEP, fronts, stats, _no_progress)
            else:
                reached_rows.add(start, end, reached)
            advance(end - shard.start)
            start = end

    def _reach(self, roots: np.ndarray, leaf_count: int) -> Reached | None:
        """Run a bounded sweep for the first root, and for as many more as are quickly done. Return None at a limit."""
        assert isinstance(self._solver, Reaching)
        self._scratch.start_clock(self._sweep_time_limit(leaf_count))
        try:
            return self._solver.reach(roots)
        except (LimitReached, MemoryError):
            return None

    def _sweep_time_limit(self, leaf_count: int) -> float:
        """Return the seconds that a sweep for this many leaves may take."""
        return self._time_limit * min(leaf_count, SWEEP_TIME_LIMITS)

    def _solve_batch(
        self, batch: Batch, sweep_from: float, fronts: RowWriter, stats: StatRows, advance: Advance
    ) -> None:
        """Solve and write listed pairs, group by group. A group with `sweep_from` distinct leaves or more is swept."""
        outcomes = Outcomes(batch.roots, batch.leaves, self._job.options.budgeted)
        front_rows = FrontRows(self._job, batch.table, fronts)
        first_rows, copies = _distinct_pairs(batch)
        # Where each group starts among the distinct pairs, and where the last ends. No root of theirs is -1.
        bounds = np.flatnonzero(np.diff(batch.roots[first_rows], prepend=-1, append=-1)).tolist()

        for group_start, group_end in pairwise(bounds):
            root = int(batch.roots[first_rows[group_start]])
            leaves = batch.leaves[first_rows[group_start:group_end]]
            next_pair = group_start
            for answer, swept, lost_seconds in self._attempts(leaves, root, sweep_from):
                leaf_count = 1 if answer is None else len(answer.sizes)
                first_row = int(first_rows[next_pair])
                copies_by_leaf = copies[next_pair : next_pair + leaf_count]
                outcomes.record(first_row, copies_by_leaf, answer, swept, lost_seconds)
                if answer is not None and answer.point_count:
                    front_rows.add(answer, first_row, copies_by_leaf)
                next_pair += leaf_count
                advance(first_row + int(copies_by_leaf.sum()))
        front_rows.flush()
        stats.add(batch.table, outcomes)

    def _attempts(self, leaves: np.ndarray, root: int, sweep_from: float) -> Iterator[_Attempt]:
        """Answer a group's distinct leaves in their order: by a sweep if there are `sweep_from` or more, else singly.

        If the sweep passes a limit, the leaves that are left go singly too, and share the time that it lost.
        """
        swept_count = 0
        lost_per_leaf = 0.0
        if len(leaves) >= sweep_from:
            time_limit = self._sweep_time_limit(len(leaves))  # For each of its answers.
            began = time.perf_counter()
            self._scratch.start_clock(time_limit)
            try:
                for swept_answer in self._solver.sweep(leaves, root, _POINTS_PER_ANSWER):
                    yield _Attempt(swept_answer, swept=True, lost_seconds=0.0)
                    swept_count += len(swept_answer.sizes)
                    began = time.perf_counter()
                    self._scratch.start_clock(time_limit)
            except (LimitReached, MemoryError):
                lost_per_leaf = (time.perf_counter() - began) / (len(leaves) - swept_count)
            if lost_per_leaf:
                self._scratch.release()

        for leaf in leaves[swept_count:].tolist():
            began = time.perf_counter()
            answer = self._pair(leaf, root)
            lost_seconds = lost_per_leaf
            if answer is None:
                lost_seconds += time.perf_counter() - began
            yield _Attempt(answer, swept=False, lost_seconds=lost_seconds)

    def _pair(self, leaf: int, root: int) -> Answer | None:
        """Solve one pair, or return None if that passes the limit on time or on memory.

        If memory runs out while arrays of earlier pairs hold a quarter of it, they may have been in the way, so
        the pair is tried again without them.
        """
        self._scratch.start_clock(self._time_limit)
        while True:
            inherited_bytes = self._scratch.nbytes
            try:
                return self._solver.pair(leaf, root)
            except (LimitReached, MemoryError) as limit:
                if limit.args == ("time",):
                    return None
            self._scratch.release()
            if inherited_bytes < self._scratch.limit / 4:
                return None


def _distinct_pairs(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row of each distinct pair whose ends both have nodes, and how many rows it has.

    Equal pairs are next to each other, and are solved once.
    """
    roots, leaves = batch.roots, batch.leaves
    differs_from_previous = (roots[1:] != roots[:-1]) | (leaves[1:] != leaves[:-1])
    first_rows = np.flatnonzero(np.r_[True, differs_from_previous])
    copies = np.diff(first_rows, append=len(roots))
    has_both_nodes = np.minimum(roots, leaves)[first_rows] >= 0
    return first_rows[has_both_nodes], copies[has_both_nodes]
