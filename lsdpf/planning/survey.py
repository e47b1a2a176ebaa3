"""The plan for a job on one graph, from timing some of the job's own searches.

A kind of search is timed only if the job is long enough to pay for that, and only if the result can matter.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsdpf.compiled.jit import Array
from lsdpf.graph.network import Prepared
from lsdpf.planning.choice import SMALLEST_SWEEP, Choice, PairTimes, Times, choose, pairs_per_sweep
from lsdpf.planning.depth import Searching
from lsdpf.planning.plan import Groups, NewSolver, Plan, oriented
from lsdpf.planning.probes import BoundedTimes, time_bounded, time_pairs, time_sweep
from lsdpf.planning.warming import warm_up
from lsdpf.solvers import AnySolver, Descent, Reaching, descent_to

SEARCHES_PER_PROBE = 10  # A job has this many searches of a kind for each one that is timed.
MOST_PAIRS = 8  # That are timed.
MOST_BOUNDED_SWEEPS = 64  # These are short, and differ a lot.
PATIENCE_PER_PREPARATION = 5  # No probe of a plain graph takes longer, in times that of preparing it,
PATIENCE_SECONDS = 1.0  # and none of a graph that comes from contraction takes longer than this.


@dataclass
class Survey:
    """Measures when first asked, so that a job that leaves nothing open measures nothing."""

    graph: Prepared
    groups: Groups
    new_solver: NewSolver
    has_budget: bool  # Whether a cost is limited, without which a bounded sweep gains nothing.
    algorithm: str = "auto"  # As `choose` takes it.
    preparation: float | None = None  # The CPU seconds that building the graph took, if it is a plain one.

    def plan(self) -> Plan:
        """Return how to solve the job on this graph."""
        choice = self.choice if self._is_open else self._choose(Times())
        has_single_pairs = bool((self._widths < choice.sweep_from).any())
        descent = self._descent if choice.is_bounded else None
        return Plan(self.graph, choice.sweep_from, descent, has_single_pairs)

    def searching(self, share: float, threads: int) -> Searching:
        """Return the searches of one worker, who has this share of the job, to weigh against contracting."""
        graph, choice = self.graph, self.choice
        sweeps_nothing = choice.sweep_from == math.inf
        are_plain_pairs = sweeps_nothing and graph.cost_count == 2 and not graph.contracted
        return Searching(share * choice.seconds, graph.core_size, threads, choice.is_bounded, are_plain_pairs)

    @cached_property
    def choice(self) -> Choice:
        """The searches that the measured times speak for, and how long they will take."""
        return self._choose(self.times)

    @cached_property
    def times(self) -> Times:
        """Time bounded sweeps, sweeps and pairs in turn, skipping any kind that cannot change the choice.

        A sweep that is cut short sets `cut_short_at`. A pair that is cut short counts with the time that it had.
        """
        times = Times()
        if self._may_bound:
            bounded = self._time_bounded()
            if bounded is None:
                times = Times(cut_short_at=self._patience)
            else:
                times = Times(bounded=bounded.seconds, reached=bounded.reached)
        if self._may_sweep and not self._bounded_wins(times):
            times = times._replace(sweep=self._time_sweep())
            if times.sweep is None:
                times = times._replace(cut_short_at=self._patience)
        has_tried_a_sweep = self._may_bound or self._may_sweep
        if not (has_tried_a_sweep and self._all_will_be_swept):
            times = times._replace(pairs=self._time_pairs())
        return times

    def _choose(self, times: Times) -> Choice:
        return choose(self._widths, times, self.graph.contracted, self.algorithm)

    @cached_property
    def _widths(self) -> Array:
        """The widths of the groups that have something to solve."""
        return self.groups.widths[self.groups.widths > 0]

    @cached_property
    def _sweepable(self) -> Array:
        """The groups that are wide enough to be swept."""
        smallest = SMALLEST_SWEEP if self.algorithm == "auto" else 1
        return np.flatnonzero(self.groups.widths >= smallest)

    @property
    def _surely_swept_from(self) -> int:
        """The width from which a sweep is so sure to win that it is not worth timing pairs against it."""
        return 2 * pairs_per_sweep(self.graph.contracted)

    @property
    def _all_will_be_swept(self) -> bool:
        """Whether the algorithm or the widths alone tell that a job which may sweep will sweep every group."""
        return self.algorithm != "auto" or bool(self._widths.min() >= self._surely_swept_from)

    @property
    def _is_open(self) -> bool:
        """Whether measuring could change the plan."""
        if self.algorithm != "auto":
            return False
        if self._may_bound:
            return True
        narrowest = self.groups.widths[self._sweepable].min(initial=self._surely_swept_from)
        return self._may_sweep and bool(narrowest < self._surely_swept_from)

    @property
    def _may_bound(self) -> bool:
        """Whether bounded sweeps are to be timed."""
        if self.algorithm == "bounded":
            return len(self._sweepable) > 0
        return self.algorithm == "auto" and self.has_budget and len(self._sweepable) >= SEARCHES_PER_PROBE

    @property
    def _may_sweep(self) -> bool:
        """Whether a sweep is to be timed. A narrow group pays only for the part of one that its pairs would take."""
        if self.algorithm not in ("auto", "sweep"):
            return False
        parts = self.groups.widths[self._sweepable] / pairs_per_sweep(self.graph.contracted)
        return bool(np.minimum(parts, 1).sum() >= SEARCHES_PER_PROBE)

    def _bounded_wins(self, times: Times) -> bool:
        """Tell whether most leaves are out of reach. The other sweep then has all of a bounded one's work."""
        if times.reached is None:
            return False
        return bool(times.reached < self.groups.widths[self._sweepable].mean() / 2)

    @property
    def _patience(self) -> float:
        """The seconds after which a probe is cut short."""
        if self.preparation is None:
            return PATIENCE_SECONDS
        return PATIENCE_PER_PREPARATION * self.preparation

    @cached_property
    def _descent(self) -> Descent:
        return descent_to(oriented(self.graph, self.groups.by_source), self.groups.leaves)

    def _ready_solver(self, plan: Plan) -> AnySolver:
        """Return a new solver for a plan's searches, with their kernels compiled."""
        warm_up(plan, self.new_solver)
        return self.new_solver(oriented(self.graph, self.groups.by_source), plan.descent)

    def _time_bounded(self) -> BoundedTimes | None:
        """Time bounded sweeps from some random roots. Return None if one is cut short."""
        count = min(MOST_BOUNDED_SWEEPS, math.ceil(len(self._sweepable) / SEARCHES_PER_PROBE))
        sample = np.random.default_rng(0).choice(self._sweepable, count, replace=False)
        roots, _leaves = self.groups.ends_at(self.groups.bounds[sample])
        solver = self._ready_solver(Plan(self.graph, 1, self._descent, has_single_pairs=False))
        assert isinstance(solver, Reaching)
        return time_bounded(solver, roots, self._patience)

    def _time_sweep(self) -> float | None:
        """Time the sweep of a group of middling width. Return None if it is cut short."""
        by_width = self._sweepable[np.argsort(self.groups.widths[self._sweepable], kind="stable")]
        group = int(by_width[len(by_width) // 2])
        solver = self._ready_solver(Plan(self.graph, 1, has_single_pairs=False))
        return time_sweep(solver, self.groups, group, self._patience)

    def _time_pairs(self) -> PairTimes | None:
        """Time some random pairs, unless the job has too few."""
        count = min(MOST_PAIRS, int(self._widths.sum()) // SEARCHES_PER_PROBE)
        if count == 0:
            return None
        solver = self._ready_solver(Plan(self.graph, math.inf))
        return time_pairs(solver, self.groups, count, self._patience)
