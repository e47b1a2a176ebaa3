"""Timing a few of a job's own searches. A search is cut short soon after `patience` seconds."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array
from lsdpf.containers.scratch import LimitReached
from lsdpf.planning.choice import PairTimes
from lsdpf.planning.plan import Groups
from lsdpf.solvers import AnySolver, Reaching

_MOST_LEAVES = 1 << 16  # Of a group whose sweep is timed.
_LEAVES_TO_DRAW_FROM = 100  # Of a group one of whose pairs is timed.


class BoundedTimes(NamedTuple):
    """The means of some bounded sweeps, for one root."""

    seconds: float
    reached: float  # Leaves within the budgets.


def time_pairs(solver: AnySolver, groups: Groups, count: int, patience: float) -> PairTimes:
    """Time `count` random pairs, or fewer if they are slow. A phase that is cut short counts as taking `patience`."""
    random = np.random.default_rng(0)
    drawn_groups = random.choice(len(groups.widths), count, p=groups.widths / groups.widths.sum())
    root_seconds = []
    leaf_seconds = []
    for group in drawn_groups:
        root, leaves = _ends_of(groups, group, _LEAVES_TO_DRAW_FROM)
        leaf = int(random.choice(leaves))
        first_phase = _timed(solver, patience, partial(solver.aim, leaf, root))
        second_phase = _timed(solver, patience, partial(solver.pair, leaf, root))  # It finds the trees in the cache.
        root_seconds.append(patience if first_phase is None else first_phase)
        leaf_seconds.append(patience if second_phase is None else second_phase)
        if sum(root_seconds) + sum(leaf_seconds) > 2 * patience:
            break
    return PairTimes(root=float(np.mean(root_seconds)), leaf=float(np.mean(leaf_seconds)))


def time_sweep(solver: AnySolver, groups: Groups, group: int, patience: float) -> float | None:
    """Return the seconds that sweeping one group takes, or None if that was cut short."""
    root, leaves = _ends_of(groups, group, _MOST_LEAVES)

    def sweep() -> None:
        for _answer in solver.sweep(leaves, root):
            pass

    return _timed(solver, patience, sweep)


def time_bounded(solver: Reaching, roots: Array, patience: float) -> BoundedTimes | None:
    """Time bounded sweeps from as many of these roots as are done within `patience`. None if one was cut short."""
    began = time.perf_counter()
    done = 0
    reached_leaves = 0
    while done < len(roots):
        solver.scratch.start_clock(patience)
        try:
            reached = solver.reach(roots[done:])
        except (LimitReached, MemoryError):
            return None
        done += reached.target_count
        reached_leaves += len(reached.sources)
        if time.perf_counter() - began > patience:
            break
    seconds = time.perf_counter() - began
    return BoundedTimes(seconds / done, reached_leaves / done)


def _ends_of(groups: Groups, group: int, most_leaves: int) -> tuple[int, Array]:
    """Return a group's root, and its distinct leaves, or some that are evenly spread among them."""
    first = groups.bounds[group]
    last = groups.bounds[group + 1] - 1  # Leaves rise within a group, so this one is never negative.
    count = min(last - first + 1, most_leaves)
    roots, leaves = groups.ends_at(np.linspace(last, first, count).astype(np.int64))
    return int(roots[0]), np.unique(leaves[leaves >= 0])


def _timed(solver: AnySolver, patience: float, search: Callable[[], object]) -> float | None:
    """Run a search and return its seconds, or None if it passed `patience` or the memory limit."""
    solver.scratch.start_clock(patience)
    began = time.perf_counter()
    try:
        search()
    except (LimitReached, MemoryError):
        solver.scratch.release()
        return None
    return time.perf_counter() - began
