"""Contraction: remove nodes a round at a time, keeping every front among the rest.

Towards the top the bundles explode, so contraction stops at a core, chosen from the measured growth.
A caller may stop it sooner, and go on from that result another day.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import DONE
from lsdpf.containers.points import point_of
from lsdpf.containers.queue import entry_of, new_queue
from lsdpf.graph.network import Prepared
from lsdpf.hierarchy import rounds
from lsdpf.hierarchy.assembly import assembled, copy_records, taken_apart
from lsdpf.hierarchy.rounds import ARCS_FULL, CHOICE, RANK, TALLY, Order
from lsdpf.hierarchy.workshop import WITNESS_QUEUE, new_workshop, note_of, run_of


class _Limits(NamedTuple):
    """Contraction stops when it passes either of these."""

    growth: float  # The factor by which the arcs have grown from their fewest.
    work_per_node: int  # The work that removing a node has come to cost.


# A graph that has shrunk to a tenth is worth more patience than one that may not contract at all.
EARLY_LIMITS = _Limits(growth=1.3, work_per_node=200_000)
LATE_LIMITS = _Limits(growth=3, work_per_node=1_500_000)
_LATE_SHARE = 0.9  # The late limits hold once more than this share of the nodes is gone.
WORK_WINDOW = 30_000_000  # The work per node is judged each time that this much has been done.

ROUND_SHARE = 0.03  # A round takes this share of the nodes that are left,
WORK_PER_ROUND = 60_000_000  # unless they would take more work than this.
_FIRST_ROUND = 16  # The first round takes at most this many nodes,
_ROUND_GROWTH = 4  # and that limit rises by at most this factor a round.

_STEP = 0.8  # The pace is measured anew whenever the core has shrunk to this share.
_FIRST_PART_LENGTH = 1 << 16  # Each thread's arcs and runs, to begin with.
_BATCHES_PER_THREAD = 16  # A round's nodes are handed out in about this many batches for each thread.
_BYTES_PER_NODE = 150  # Beside the arcs, the edges and the threads' own arrays.
_LONGEST = (1 << 31) - 1  # Records point to each other with int32.


class Hierarchy(NamedTuple):
    """A graph, contracted or not, with what is needed to contract it further."""

    graph: Prepared
    is_final: bool = False  # Whether contraction stopped of its own accord.
    fewest_arcs: int = _LONGEST  # That the core has ever had.
    pace: float = 0.0  # The CPU seconds that shrinking the core by a factor of e took at the last.


def contract(
    plain: Prepared, progress: Callable[[int], None] = lambda removed: None, smallest_core: int = 0
) -> Prepared:
    """Return the contracted form of a plain graph, or that graph itself where it contracts badly.

    Before each round, `progress` is told how many nodes are gone. No round begins at or below `smallest_core`.
    """

    def go_on(core_size: int, _: float) -> bool:
        progress(len(plain.number) - core_size)
        return core_size > smallest_core

    return deepen(Hierarchy(plain), go_on).graph


def deepen(
    start: Hierarchy, go_on: Callable[[int, float], bool], threads: int = 1, memory: float = math.inf
) -> Hierarchy:
    """Contract while `go_on` agrees, which is given the core's size and the pace, and within `memory` bytes.

    Unless half of the nodes are then gone, the graph is returned as it was.
    """
    try:
        contraction = _Contraction(start.graph, threads, memory)
    except MemoryError:
        return start
    outcome = _run_rounds(contraction, start, go_on)
    contraction.shops.clear()  # Their memory is better spent on the result.

    is_half_gone = 2 * contraction.gone >= contraction.node_count
    if not is_half_gone or contraction.core_size == start.graph.core_size:
        return start._replace(is_final=outcome.is_final)
    removed = contraction.order.removed[: contraction.gone]
    with ThreadPoolExecutor(threads) as pool:
        graph = assembled(start.graph, contraction.graph, removed, contraction.tally["arcs"], pool)
    return Hierarchy(graph, outcome.is_final, outcome.fewest_arcs, outcome.pace)


class _Outcome(NamedTuple):
    """How the rounds ended. The fields are those of `Hierarchy`."""

    is_final: bool
    fewest_arcs: int
    pace: float


def _run_rounds(contraction: "_Contraction", start: Hierarchy, go_on: Callable[[int, float], bool]) -> _Outcome:
    """Run rounds until `go_on` declines, memory runs out, no node can go, or one of the limits is passed."""
    tally = contraction.tally
    stopwatch = _Stopwatch(contraction.core_size, start.pace)
    fewest_arcs = start.fewest_arcs
    gone_before_window = contraction.gone
    size = _FIRST_ROUND
    is_final = False
    with ThreadPoolExecutor(len(contraction.shops)) as pool:
        while not is_final and go_on(contraction.core_size, stopwatch.pace):
            fewest_arcs = min(fewest_arcs, int(tally["live_arcs"]))
            work_before = int(tally["work"])
            try:
                tried = contraction.round(min(size, math.ceil(ROUND_SHARE * contraction.core_size)), pool)
            except MemoryError:
                break
            round_work = int(tally["work"]) - work_before
            affordable = 1 + WORK_PER_ROUND * max(tried, 1) // (1 + round_work)
            size = min(_ROUND_GROWTH * size, contraction.node_count, affordable)

            is_late = contraction.gone > _LATE_SHARE * contraction.node_count
            limits = LATE_LIMITS if is_late else EARLY_LIMITS
            if tried == 0 or contraction.core_size == 0 or tally["live_arcs"] > limits.growth * fewest_arcs:
                is_final = True
            if tally["work"] > WORK_WINDOW:
                if tally["work"] > limits.work_per_node * (contraction.gone - gone_before_window):
                    is_final = True
                tally["work"] = 0
                gone_before_window = contraction.gone
            stopwatch.update(contraction.core_size)
    return _Outcome(is_final, fewest_arcs, stopwatch.pace)


class _Stopwatch:
    """Measures the pace: the CPU seconds that shrinking the core by a factor of e takes."""

    def __init__(self, core_size: int, pace: float) -> None:
        self.pace = pace
        self._restart(core_size)

    def update(self, core_size: int) -> None:
        """Measure the pace anew, if the core has shrunk enough since the last time."""
        if 0 < core_size < _STEP * self._core_size:
            seconds = time.process_time() - self._began
            self.pace = seconds / math.log(self._core_size / core_size)
            self._restart(core_size)

    def _restart(self, core_size: int) -> None:
        self._core_size = core_size
        self._began = time.process_time()


class _Contraction:
    """The arrays, which grow as the kernels ask. Raises MemoryError where they may not, with the graph intact.

    `graph.arcs` holds the graph's arcs, free room, and from `tally["workspace_begin"]` on the threads' candidates.
    Each thread has an equal part of that workspace, and a part of `_runs` of the same length.
    """

    def __init__(self, graph: Prepared, threads: int, memory: float) -> None:
        """Take the graph apart and queue its core. Fewer threads are used where memory is short."""
        self.node_count = len(graph.number)
        costs = graph.cost_count
        thread_bytes = self.node_count * note_of(costs).itemsize + 2 * WITNESS_QUEUE * entry_of(costs).itemsize
        threads = max(1, int(min(threads, memory / 4 / thread_bytes)))  # They get a quarter of the memory.
        self._graph_memory = memory - threads * thread_bytes - _BYTES_PER_NODE * self.node_count
        self._arc_bytes = point_of(costs).itemsize
        self._edge_bytes = graph.out_edges.itemsize

        arc_count = len(graph.halves)
        edge_count = len(graph.out_edges) + len(graph.in_edges)
        self._check_memory(arc_count, edge_count)
        # The threads' workspace comes after the graph's arcs and room for their shortcuts.
        workspace_begin = min(3 * arc_count + 1024, _LONGEST // 2)
        self._part_length = _FIRST_PART_LENGTH
        # A run holds the range of the candidate shortcuts between two neighbours.
        self._runs = np.empty(threads * self._part_length, run_of(costs))
        self.graph = taken_apart(graph, workspace_begin + len(self._runs))
        self.shops = [new_workshop(self.node_count, costs, self._runs) for _ in range(threads)]

        self.order = _new_order(graph)
        self.tally = self.order.tally[0]
        self.tally["arcs"] = arc_count
        self.tally["edges"] = edge_count
        self.tally["workspace_begin"] = workspace_begin
        self.tally["gone"] = self.node_count - graph.core_size
        core_edges = graph.out_edges[: graph.first_out[graph.core_size]]
        self.tally["live_arcs"] = (core_edges["end"] - core_edges["begin"]).sum()
        rounds.start(self.graph, self.order, graph.core_size)

    @property
    def gone(self) -> int:
        """The number of nodes that are removed, also by earlier contractions."""
        return int(self.tally["gone"])

    @property
    def core_size(self) -> int:
        return self.node_count - self.gone

    def round(self, size: int, pool: ThreadPoolExecutor) -> int:
        """Choose up to `size` nodes, find their shortcuts and remove them. Returns how many nodes were tried."""
        self._check_memory(self.tally["arcs"], self.tally["edges"])
        rounds.choose(self.graph, self.order, size)
        while not self._search(pool):
            self._enlarge_workspace()
        while True:
            status = rounds.apply(self.graph, self.order, self._runs)
            if status == DONE:
                return int(self.tally["chosen"])
            if status == ARCS_FULL:
                self._move_workspace(2 * self.tally["workspace_begin"])
            else:
                self._double_edges()

    def _search(self, pool: ThreadPoolExecutor) -> bool:
        """Find the shortcuts of the chosen nodes, on this thread and the pool's.

        Returns False if a thread's part of the workspace was too small. Then all must begin again with more.
        """
        choices = self.order.choices[: self.tally["chosen"]]
        at_once = 1 + len(choices) // (_BATCHES_PER_THREAD * len(self.shops))
        tickets = np.zeros(1, np.int64)
        self._share_out_workspace()
        thread_count = max(1, len(choices))
        own_shop, *other_shops = [shop._replace(runs=self._runs) for shop in self.shops[:thread_count]]
        futures = [pool.submit(rounds.search, self.graph, shop, choices, tickets, at_once) for shop in other_shops]
        statuses = [rounds.search(self.graph, own_shop, choices, tickets, at_once)]
        statuses += [future.result() for future in futures]
        return all(status == DONE for status in statuses)

    def _share_out_workspace(self) -> None:
        """Give each thread an empty part of the runs and of the arcs' workspace."""
        for thread, shop in enumerate(self.shops):
            begin = thread * self._part_length
            end = begin + self._part_length
            desk = shop.desk[0]
            desk["runs"] = begin
            desk["runs_end"] = end
            desk["top"] = self.tally["workspace_begin"] + begin
            desk["arcs_end"] = self.tally["workspace_begin"] + end

    def _enlarge_workspace(self) -> None:
        """Make each thread's part four times as long. What it held is lost."""
        self._part_length *= 4
        self._runs = _new_array(len(self.shops) * self._part_length, self._runs.dtype)
        self._lay_out_arcs(self.tally["workspace_begin"])

    def _move_workspace(self, to: int) -> None:
        """Make room for `to` arcs of the graph, by moving the workspace there with the shortcuts that it holds."""
        old_arcs = self.graph.arcs
        old_begin = self.tally["workspace_begin"]
        shift = to - old_begin
        self._lay_out_arcs(to)
        for thread, shop in enumerate(self.shops):
            begin = thread * self._part_length
            desk = shop.desk[0]
            copy_records(old_arcs[old_begin + begin : desk["top"]], self.graph.arcs[to + begin :])
            desk["top"] += shift
            runs = self._runs[begin : desk["runs"]]
            runs["begin"] += shift
            runs["end"] += shift

    def _lay_out_arcs(self, workspace_begin: int) -> None:
        """Copy the graph's arcs to a new array, in which an empty workspace begins at `workspace_begin`."""
        arcs = _new_array(workspace_begin + len(self._runs), self.graph.arcs.dtype)
        copy_records(self.graph.arcs[: self.tally["arcs"]], arcs)
        self.graph = self.graph._replace(arcs=arcs)
        self.tally["workspace_begin"] = workspace_begin

    def _double_edges(self) -> None:
        edges = _new_array(2 * len(self.graph.edges), self.graph.edges.dtype)
        copy_records(self.graph.edges[: self.tally["edges"]], edges)
        self.graph = self.graph._replace(edges=edges)

    def _check_memory(self, arc_count: int, edge_count: int) -> None:
        """Raise MemoryError unless that many arcs and edges fit.

        Each record may be there three times over: while an array grows, and when the result is assembled.
        """
        if 3 * (arc_count * self._arc_bytes + edge_count * self._edge_bytes) > self._graph_memory:
            raise MemoryError


def _new_order(graph: Prepared) -> Order:
    """Make an `Order` with a blank tally, in which the nodes outside the graph's core are listed as removed."""
    node_count = len(graph.number)
    removed = np.empty(node_count, np.int32)
    removed[: node_count - graph.core_size] = np.arange(node_count - 1, graph.core_size - 1, -1)
    return Order(
        queue=new_queue(node_count + 1),
        ranks=np.zeros(node_count, RANK),
        removed=removed,
        choices=np.empty(math.ceil(ROUND_SHARE * node_count), CHOICE),
        tally=np.zeros(1, TALLY),
    )


def _new_array(length: int, dtype: np.dtype) -> np.ndarray:
    """Return an unfilled array, or raise MemoryError where int32 could not index it."""
    if length > _LONGEST:
        raise MemoryError
    return np.empty(length, dtype)
