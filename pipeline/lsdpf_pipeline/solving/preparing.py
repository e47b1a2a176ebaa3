"""Prepares a run's graph and plan. `lsdpf.planning` decides; this adds the cache, the places and the messages."""

import math
import time
from functools import cached_property
from typing import NamedTuple

import numpy as np
import psutil

from lsdpf.containers.scratch import Scratch
from lsdpf.graph.network import Prepared
from lsdpf.hierarchy.contraction import Hierarchy, deepen
from lsdpf.planning.choice import PAIRS_PER_CONTRACTED_SWEEP
from lsdpf.planning.depth import USUAL_CORE, Searching
from lsdpf.planning.plan import Groups, Plan
from lsdpf.planning.survey import Survey
from lsdpf.planning.tabling import can_use_table, table_pays
from lsdpf.solvers import AnySolver, Descent
from lsdpf.tables.table import table_bytes, with_table
from lsdpf_pipeline import machine
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.network import Network
from lsdpf_pipeline.messages import log, progress
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.compiling import warm_up, warm_up_contraction
from lsdpf_pipeline.solving.contraction_cache import ContractionCache
from lsdpf_pipeline.solving.demand import Demand, Matrix
from lsdpf_pipeline.solving.job import MEMORY_SHARE, plain_graph, solver_on, with_places
from lsdpf_pipeline.solving.table_cache import TableCache

SECONDS_PER_ROW = 3e-6  # Writing a pair's results, however it was solved,
SECONDS_PER_EMPTY_ROW = 2e-7  # or its row of stats, where a bounded sweep did not reach it.
MANY_PAIRS = 1000
TABLE_SHARE = 0.25  # Of the free memory. A table is there twice while it is loaded or handed to Ray.
SMALL_TABLE = 128 << 20  # Bytes.

_SEARCH_NAMES = {"blset": "bLSET", "pulse": "Pulse", "lsdpf": "the paper's LSDPF", None: "LSDPF"}


class Ready(NamedTuple):
    """A run's plan, and the sentence that tells it."""

    plan: Plan
    description: str


class _Stage(NamedTuple):
    """The graph at one depth of contraction."""

    hierarchy: Hierarchy | None  # Without the places. None if contraction has not been tried.
    survey: Survey  # On the graph with the places.
    description: str


class _Tabled(NamedTuple):
    """A graph with a table over its core, and the words for where that came from."""

    graph: Prepared
    origin: str


class Preparation:
    """Takes a run from its arcs to its plan. `share` is the part of the demand that is still to be solved."""

    def __init__(self, network: Network, demand: Demand, options: Options, share: float) -> None:
        """Settle what the options ask of the search and of contraction. Nothing is built yet."""
        self._network = network
        self._demand = demand
        self._options = options
        self._share = share
        self._cache = ContractionCache(network.content_hash)
        self._threads = min(machine.cpu_count(), options.workers or machine.cpu_count())
        self._algorithm = options.algorithm
        self._contract = options.contract
        if options.paper_algorithm:  # These go pair by pair on the plain graph.
            self._algorithm = "lsdpf"
            self._contract = "off"

    def likely_needs(self) -> list[str]:
        """Return the parts of the solver that the run will probably need later, as `compiling_ahead` names them."""
        widths = self._demand.widths
        if len(self._network.costs) > 2 or self._contract == "off":
            return []
        if self._contract == "auto" and widths.sum() < MANY_PAIRS:
            return []
        parts = []
        if not self._cache.exists():
            parts.append("contraction")
        if self._algorithm == "lsdpf" or widths.max() < PAIRS_PER_CONTRACTED_SWEEP:
            parts.append("pair")
        elif not self._options.budgeted:
            parts.append("sweep")
        return parts

    def expected_seconds(self) -> float:
        """Return about how long one worker would take to solve and write, after any contraction."""
        survey = self._first_stage.survey
        searching = survey.searching(self._share, self._threads)
        seconds = searching.seconds
        if not survey.graph.contracted and self._will_contract(workers=1):
            seconds = searching.seconds_with(USUAL_CORE * survey.graph.core_size)

        seconds_per_pair = SECONDS_PER_ROW
        if survey.choice.is_bounded and isinstance(self._demand, Matrix):
            seconds_per_pair *= _share_in_reach(survey)
            if self._options.stats == "all":
                seconds_per_pair += SECONDS_PER_EMPTY_ROW
        return seconds + self._share * self._demand.count * seconds_per_pair

    def finish(self, workers: int) -> Ready:
        """Contract as far as is asked, or as the searches of so many workers repay. Then plan, and say how."""
        stage = self._first_stage
        if self._will_contract(workers):
            stage = self._deepened(stage, workers)
        del self._first_stage  # Or the plain graph would stay in memory beside the contracted one.
        plan = stage.survey.plan()
        warm_up(self._options, plan)
        description = f"{self._describe_searches(plan)}; on {stage.description}"
        tabled = self._tabled(stage.survey, plan, workers)
        if tabled is not None:
            plan = plan._replace(graph=tabled.graph)
            description += f", with a table over the core ({tabled.origin})"
        description += "."
        log.info("Plan: %s", description)
        if plan.descent is not None:
            self._suggest_fewer_rows(stage.survey)
        return Ready(plan, description)

    @cached_property
    def _first_stage(self) -> _Stage:
        """The cached contraction, or else the plain graph."""
        if self._contract != "off":
            cached = self._cache.load()
            if cached is not None:
                return self._contracted_stage(cached, "cached")
        graph, preparation = plain_graph(self._network, self._demand.links, self._options)
        return _Stage(None, self._survey(graph, preparation), "the plain graph")

    def _contracted_stage(self, hierarchy: Hierarchy, origin: str) -> _Stage:
        graph = hierarchy.graph
        if graph.contracted:
            description = f"the contracted graph (a core of {counted(graph.core_size, 'node')}, {origin})"
        else:
            description = "the plain graph, which contracts badly"
        return _Stage(hierarchy, self._survey(with_places(graph, self._demand.links)), description)

    def _survey(self, graph: Prepared, preparation: float | None = None) -> Survey:
        demand = self._demand
        groups = Groups(demand.side == "source", demand.bounds, demand.widths, demand.leaves, self._ends_at)
        return Survey(graph, groups, self._probing_solver, self._options.budgeted, self._algorithm, preparation)

    def _ends_at(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        batch = self._demand.at(positions)
        return batch.roots, batch.leaves

    def _probing_solver(self, graph: Prepared, descent: Descent | None) -> AnySolver:
        """Return a solver like the workers', with a quarter of the memory."""
        memory = min(self._options.memory_limit or math.inf, machine.memory_bytes())
        return solver_on(graph, descent, self._options, self._network.scales, Scratch(memory / 4))

    def _searching(self, workers: int) -> Searching:
        return self._first_stage.survey.searching(self._share / workers, self._threads)

    def _will_contract(self, workers: int) -> bool:
        """Tell whether the first stage is to be contracted further."""
        survey = self._first_stage.survey
        start = self._first_stage.hierarchy or Hierarchy(survey.graph)
        if self._contract == "off" or start.is_final:
            return False
        if self._contract == "on":
            return True
        return self._searching(workers).repays(start, survey.preparation or 0)

    def _deepened(self, stage: _Stage, workers: int) -> _Stage:
        """Contract further and cache the result. Return its stage, or the given one if nothing came of it."""
        if stage.hierarchy is not None:
            start = stage.hierarchy
        elif self._demand.links is None:
            start = Hierarchy(stage.survey.graph)
        else:
            start = Hierarchy(plain_graph(self._network, None, self._options).graph)
        searching = None
        if self._contract == "auto":
            searching = self._searching(workers)

        warm_up_contraction(len(self._network.costs))
        began = time.perf_counter()
        result = self._contracted(start, searching)
        if result.graph is start.graph and not result.is_final:
            return stage
        self._cache.store(result)
        verb = "built" if stage.hierarchy is None else "deepened"
        return self._contracted_stage(result, f"{verb} in {time.perf_counter() - began:.1f} s")

    def _contracted(self, start: Hierarchy, searching: Searching | None) -> Hierarchy:
        """Contract within the memory limit, as far as `searching` wants or else to the end, and show the progress."""
        node_count = self._network.node_count
        wants_more = True

        def go_on(core_size: int, pace: float) -> bool:
            nonlocal wants_more
            advance(node_count - core_size)
            wants_more = searching is None or searching.wants_smaller(core_size, pace)
            return wants_more

        with progress("Contracting", "nodes", node_count, node_count - start.graph.core_size) as advance:
            result = deepen(start, go_on, self._threads, self._free_memory())
        if wants_more and not result.is_final:
            log.warning("Contraction stopped early, to stay within the memory limit (--memory-limit).")
        return result

    def _free_memory(self) -> float:
        """Return the bytes that this process may still take."""
        memory_limit = self._options.memory_limit or MEMORY_SHARE * machine.memory_bytes()
        return float(memory_limit - psutil.Process().memory_info().rss)

    def _tabled(self, survey: Survey, plan: Plan, workers: int) -> _Tabled | None:
        """Give the plan's graph a table over its core, cached or new, if one fits and pays."""
        if not can_use_table(plan, TABLE_SHARE * self._free_memory()):
            return None
        cache = TableCache(plan.graph)
        # `--contract on` prepares for the runs to come, and a small table adds little to that.
        is_asked_for = self._contract == "on" and table_bytes(plan.graph.core_size) <= SMALL_TABLE
        if not (is_asked_for or table_pays(survey, plan, self._share / workers, self._threads, cache.exists())):
            return None
        try:
            graph = cache.load()
            if graph is not None:
                return _Tabled(graph, "cached")
            began = time.perf_counter()
            graph = with_table(plan.graph, self._threads)
        except MemoryError:
            return None
        cache.store(graph)
        return _Tabled(graph, f"built in {time.perf_counter() - began:.1f} s")

    def _describe_searches(self, plan: Plan) -> str:
        """Return words such as "820 pairs in 21 groups by target; sweeps"."""
        demand = self._demand
        group_count = int(np.count_nonzero(demand.widths))
        swept_count = int(np.count_nonzero(demand.widths >= plan.sweep_from))
        if swept_count == 0:
            searches = _SEARCH_NAMES[self._options.paper_algorithm]
        elif plan.descent is None:
            searches = "sweeps"
        else:
            searches = "bounded sweeps"
        if 0 < swept_count < group_count:
            searches += f" for the {swept_count:,} with {plan.sweep_from:,.0f} pairs or more, LSDPF for the rest"
        return f"{counted(demand.count, 'pair')} in {counted(group_count, 'group')} by {demand.side}; {searches}"

    def _suggest_fewer_rows(self, survey: Survey) -> None:
        """Point to `--stats reached` where bounded sweeps leave most pairs of a large matrix out of reach."""
        if self._options.stats != "all" or not isinstance(self._demand, Matrix) or self._demand.count < MANY_PAIRS:
            return
        share = _share_in_reach(survey)
        if share < 0.5:
            log.info(
                "Only about %.2g%% of the pairs are within the budgets. --stats reached writes no row for the others.",
                100 * share,
            )


def _share_in_reach(survey: Survey) -> float:
    """Return the share of a matrix's pairs that its bounded sweeps are expected to reach."""
    if survey.times.reached is None:
        return 1
    return survey.times.reached / len(survey.groups.leaves)
