"""`--algorithm auto --contract auto`: whether to contract, when to sweep, and with which sweep.

It times a few of the run's own pairs, and a sweep where that is cheap beside the whole job. A job too
small to pay for a measurement is planned with the ratios below, which hold on the benchmark graphs.
"""

import math
import time

import numpy as np
import psutil

from lsdpf.containers.scratch import Scratch
from lsdpf.graph.network import Prepared, prepare
from lsdpf.hierarchy.contraction import Hierarchy, deepen
from lsdpf.planning.depth import BOUNDED_POWER, PAIRS_PER_SWEEP, SEARCH_POWER, SMALLEST_SWEEP, Searching
from lsdpf.solvers import AnySolver, Reaching, descent_to
from lsdpf_pipeline import machine
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.messages import log, progress
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.compiling import warm_up, warm_up_contraction
from lsdpf_pipeline.solving.contraction_cache import ContractionCache
from lsdpf_pipeline.solving.demand import Demand, Matrix
from lsdpf_pipeline.solving.job import MEMORY_SHARE, Plan, make_solver, oriented, plain_graph, with_places
from lsdpf_pipeline.solving.probes import time_bounded, time_pairs, time_sweep

PATIENCE_PER_PREPARATION = 5  # No probe of the plain graph takes longer, in times that of preparing it.
_USUAL_CORE = 0.005  # Of the nodes, for a job that is long enough for Ray to matter.
PAIRS_PER_PROBE = 12
MAX_PROBES = 8
GROUPS_PER_PROBE = 8
UNKNOWN_CLUSTER = 64  # Its workers, where --workers does not say.
LONG_JOB_SECONDS = 100  # Only such a job gets Ray's workers of its own accord.
BOUNDED_PREFERENCE = 1.5  # A bounded sweep may take this many times as long as another: its rows are cheaper.
SECONDS_PER_PAIR = 5e-5  # No pair that is solved on its own takes less.
SECONDS_PER_ROW = 3e-6  # Writing a pair's results, however it was solved,
SECONDS_PER_EMPTY_ROW = 2e-7  # or its row of stats, where a bounded sweep did not reach it.
MANY_PAIRS = 1000
_CUT_SHORT = 4  # A sweep that was cut short, with no pairs to go by, is taken to need this many times as long again.

_SEARCH_NAMES = {"blset": "bLSET", "pulse": "Pulse", "lsdpf": "the paper's LSDPF", None: "LSDPF"}


class Planner:
    """`survey`, and then `finish`. `share` is the part of the demand that is still to be solved."""

    plan: Plan
    _start: Hierarchy | None  # The cached one.
    _searching: Searching

    def __init__(self, arcs: Arcs, demand: Demand, options: Options, share: float) -> None:
        self._arcs, self._demand, self._options, self._share = arcs, demand, options, share
        self._widths = demand.widths[demand.widths > 0]
        self._may_sweep = options.algorithm in ("auto", "sweep", "bounded") and not options.paper_algorithm
        self._cache = ContractionCache(arcs.content_hash)
        self._mode = "off" if options.paper_algorithm else options.contract
        self._threads = min(machine.cpu_count(), options.workers or machine.cpu_count())
        self._contract, self._preparation = False, 0.0
        self._how = "the plain graph"
        self._reached: float | None = None  # The share of the pairs that have a route, if measured.
        self.seconds = 0.0  # What one worker is expected to take.

    def survey(self) -> None:
        options = self._options
        self._start = None if self._mode == "off" else self._cache.load()
        if self._start is None:
            self._survey_plain()
        else:
            self._adopt(self._start.graph, "cached")
            self._measure(
                patience=1, estimate=options.workers is None or (self._mode == "auto" and not self._start.is_final)
            )
        power = SEARCH_POWER if self.plan.descent is None else BOUNDED_POWER
        start = self._start or Hierarchy(self.plan.graph)
        self._searching = Searching(self.seconds / self._workers(), start.graph.core_size, power)
        repays = self._mode == "auto" and self._searching.repay(start, self._preparation, self._threads)
        self._contract = repays or (self._mode == "on" and not start.is_final)
        if self._contract and not start.graph.contracted:
            self.seconds *= _USUAL_CORE**power
        self.seconds += self._demand.count * self._share * self._seconds_per_row()

    def likely_needs(self) -> list[str]:
        """Parts of the solver, as `compiling_ahead` names them."""
        if len(self._arcs.costs) > 2:
            return []
        if self._options.paper_algorithm or not (self._mode == "on" or self._widths.sum() >= MANY_PAIRS):
            return []
        is_wide = self._may_sweep and self._widths.max(initial=0) >= PAIRS_PER_SWEEP[True]
        searches = [] if is_wide and self._options.budgeted else ["sweep" if is_wide else "pair"]
        return [] if self._mode == "off" else ["contraction"] * (not self._cache.exists()) + searches

    def _survey_plain(self) -> None:
        options, arcs, links = self._options, self._arcs, self._demand.links
        prepare(
            1, *np.zeros((2, 1), np.int32), *np.zeros((len(arcs.costs), 1), np.int64)
        )  # So that compiling is not timed.
        began = time.process_time()
        self.plan = Plan(plain_graph(arcs, links, options), math.inf)
        own_share = len(arcs.tail) / (len(arcs.tail) + (len(links.row) if links else 0))
        self._preparation = (time.process_time() - began) * own_share
        estimate = self._mode == "auto" or options.workers is None
        if estimate or self._mode == "off":
            self._measure(patience=PATIENCE_PER_PREPARATION * self._preparation, estimate=estimate)

    def _workers(self) -> int:
        options, cpus = self._options, machine.cpu_count()
        if options.address:
            return options.workers or UNKNOWN_CLUSTER
        if options.workers is None:
            return cpus if self.seconds > LONG_JOB_SECONDS else 1
        return max(1, min(options.workers, cpus))

    def _seconds_per_row(self) -> float:
        if self._reached is None or self.plan.descent is None:
            return SECONDS_PER_ROW
        return self._reached * SECONDS_PER_ROW + (self._options.stats == "all") * SECONDS_PER_EMPTY_ROW

    def finish(self) -> None:
        if self._contract:
            self._deepen()
            self._measure(patience=1, estimate=False)
        swept, count = self._swept(), self._demand.count
        self.plan = (
            self.plan._replace(has_single_pairs=swept < len(self._widths)) if swept else Plan(self.plan.graph, math.inf)
        )
        warm_up(self._options, self.plan)
        log.info("Plan: %s", self.describe())
        if self._options.stats == "all" and count >= MANY_PAIRS and self._reached is not None and self._reached < 0.5:
            log.info(
                "Only about %.2g%% of the pairs are within the budgets. --stats reached writes no row for the others.",
                100 * self._reached,
            )

    def _deepen(self) -> None:
        """`--contract on` goes to the end, and `auto` as far as this run repays."""
        plain = self._start is None and not self._demand.links
        start = self._start or Hierarchy(self.plan.graph if plain else plain_graph(self._arcs, None, self._options))
        wanted, count = self._searching.wanting(self._threads), self._arcs.node_count
        memory = (
            self._options.memory_limit or MEMORY_SHARE * machine.memory_bytes()
        ) - psutil.Process().memory_info().rss
        wants_more = True

        def go_on(core_size: int, pace: float) -> bool:
            nonlocal wants_more
            advance(count - core_size)
            wants_more = self._mode == "on" or wanted(core_size, pace)
            return wants_more

        warm_up_contraction(len(self._arcs.costs))
        began = time.perf_counter()
        with progress("Contracting", "nodes", count, count - start.graph.core_size) as advance:
            result = deepen(start, go_on, self._threads, memory)
        if wants_more and not result.is_final:
            log.warning("Contraction stopped early, to stay within the memory limit (--memory-limit).")
        if result.is_final or result.graph is not start.graph:
            self._cache.store(result)
            self._adopt(
                result.graph, f"{'deepened' if self._start else 'built'} in {time.perf_counter() - began:.1f} s"
            )

    def _swept(self) -> int:
        return int(np.count_nonzero(self._widths >= self.plan.sweep_from))

    def describe(self) -> str:
        groups, swept = len(self._widths), self._swept()
        how = _SEARCH_NAMES[self._options.paper_algorithm]
        if swept:
            how = "sweeps" if self.plan.descent is None else "bounded sweeps"
        if 0 < swept < groups:
            how += f" for the {swept:,} with {self.plan.sweep_from:,.0f} pairs or more, LSDPF for the rest"
        demand = f"{counted(self._demand.count, 'pair')} in {counted(groups, 'group')} by {self._demand.side}"
        return f"{demand}; {how}; on {self._how}."

    def _adopt(self, graph: Prepared, origin: str) -> None:
        self.plan = Plan(with_places(graph, self._demand.links), math.inf)
        self._how = (
            f"the contracted graph (a core of {counted(graph.core_size, 'node')}, {origin})"
            if graph.contracted
            else "the plain graph, which contracts badly"
        )

    def _measure(self, patience: float, estimate: bool) -> None:
        """Complete the plan, and set `seconds` if an estimate is wanted. No probe takes longer than `patience`."""
        options, widths, graph = self._options, self._widths, self.plan.graph
        is_auto, usual = options.algorithm == "auto", PAIRS_PER_SWEEP[graph.contracted]
        self.plan = Plan(graph, math.inf if not self._may_sweep else usual if is_auto else 1)
        bounded, seconds = self._try_bounded(patience)
        if bounded and (not is_auto or self._is_surely_best(seconds)):
            self.plan, self.seconds = bounded, self._share * len(widths) * min(seconds, patience * GROUPS_PER_PROBE)
            return

        doubtful = (widths >= SMALLEST_SWEEP) & (estimate | (bounded is not None) | (widths < 8 * usual))
        try_sweep = bool(
            self._may_sweep and np.count_nonzero(doubtful) >= GROUPS_PER_PROBE and widths[doubtful].sum() > 20 * usual
        )
        probes = min(MAX_PROBES, int(widths.sum()) // PAIRS_PER_PROBE)
        if probes == 0 or not (estimate or bounded or (try_sweep and is_auto)):
            return
        # Where every group is sure to be swept, a pair's kernels need not even be compiled.
        all_swept = try_sweep and widths.min() >= 2 * usual
        warm_up(options, Plan(graph, 0 if try_sweep else math.inf, has_single_pairs=not all_swept))
        solver, longest = self._solver(self.plan), min(patience, options.time_limit or math.inf)
        first, second = (0, 0) if all_swept else time_pairs(solver, self._demand, probes, longest)
        sweep = first + usual * second
        if try_sweep:
            # A sweep that outlasts this settles the matter of contraction, or is no better than usual.
            longest = max(patience * GROUPS_PER_PROBE / np.count_nonzero(doubtful), min(patience, 0.2))
            groups = np.flatnonzero(self._demand.widths >= np.median(widths[doubtful]))
            measured = time_sweep(solver, self._demand, groups, longest, 1 << 18 if bounded else 100)
            sweep = max(sweep, longest * (1 + all_swept * _CUT_SHORT)) if measured is None else measured
        if bounded and seconds < BOUNDED_PREFERENCE * sweep:
            self.plan, sweep = bounded, seconds
        if is_auto and (try_sweep or self.plan is bounded) and not all_swept:
            sweep_from = max(SMALLEST_SWEEP, math.ceil((sweep - first) / max(second, 1e-6)))
            self.plan = self.plan._replace(sweep_from=sweep_from)
        self.seconds = self._share * float(
            np.where(widths >= self.plan.sweep_from, sweep, first + widths * second).sum()
        )

    def _try_bounded(self, patience: float) -> tuple[Plan | None, float]:
        """A plan of bounded sweeps, if they were asked for or may pay, and the seconds that one takes."""
        options, demand, graph = self._options, self._demand, self.plan.graph
        groups = np.flatnonzero(demand.widths >= (SMALLEST_SWEEP if options.algorithm == "auto" else 1))
        may_pay = options.algorithm == "auto" and self._may_sweep and options.budgeted
        if len(groups) == 0 or not (options.algorithm == "bounded" or (may_pay and len(groups) >= GROUPS_PER_PROBE)):
            return None, math.inf
        leaves = demand.leaves
        plan = Plan(graph, 1, descent_to(oriented(graph, demand.side), leaves))
        warm_up(options, plan._replace(has_single_pairs=False))
        solver = self._solver(plan)
        assert isinstance(solver, Reaching)
        measured = time_bounded(solver, demand, groups, patience)
        # Listed pairs are no even sample of all roots and leaves.
        self._reached = measured.leaves / len(leaves) if isinstance(demand, Matrix) else None
        return plan, measured.seconds

    def _is_surely_best(self, seconds: float) -> bool:
        """The other sweep does all that a bounded one does, unless most leaves are in reach and its trees prune."""
        return self._reached is not None and self._reached < 0.5 and seconds < SECONDS_PER_PAIR * self._widths[0]

    def _solver(self, plan: Plan) -> AnySolver:
        scratch = Scratch(min(self._options.memory_limit or math.inf, machine.memory_bytes()) / 4)
        return make_solver(plan, self._options, self._arcs.scales, self._demand.side, scratch)
