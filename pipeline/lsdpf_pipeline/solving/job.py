"""All that a worker needs besides its pairs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import psutil
import pyarrow as pa

from lsdpf.containers.scratch import Scratch
from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.attaching import attach
from lsdpf.graph.network import Prepared
from lsdpf.planning.plan import Plan, oriented
from lsdpf.planning.warming import TimedGraph, timed_prepare
from lsdpf.solvers import AnySolver, Descent, solver_for
from lsdpf_pipeline import machine
from lsdpf_pipeline.inputs.rides import Rides
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.matrix import Layout

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.network import Network
    from lsdpf_pipeline.inputs.streets.links import Links

MEMORY_SHARE = 0.7  # Of the machine's memory, for all its workers together.
FEW_PLACES = 0.1  # Of the graph's nodes.
_SPARE_BYTES = 100 << 20  # For rows on their way to Parquet.
_SMALLEST_SCRATCH = 64 << 20


@dataclass(frozen=True)
class Job:
    """What all shards of a run share."""

    plan: Plan  # Its graph has the places attached.
    options: Options
    scales: tuple[Scale, ...]
    rides: Rides
    side: str  # The end of the pairs that is their root: "source" or "target".
    schemas: list[pa.Schema]  # Of fronts and of stats.
    layout: Layout | None  # Of a matrix that goes by bounded sweeps. Its shards come as mere ranges.


def with_places(graph: Prepared, links: "Links | None") -> Prepared:
    """Return the graph with the places hanging below it, if any lie in the middle of streets."""
    if links is None:
        return graph
    return attach(graph, links.attachment)


def plain_graph(network: "Network", links: "Links | None", options: Options) -> TimedGraph:
    """Build the plain graph with its places, and tell how long the graph's own arcs took.

    A few places join the core, which saves each pair its corridor. Many would slow down every tree there, so they
    hang below it; but the paper's searches know of no such nodes.
    """
    if links is None:
        return timed_prepare(network.node_count, network.tail, network.head, *network.costs)
    places = links.attachment
    if places.node_count >= FEW_PLACES * network.node_count and not options.paper_algorithm:
        graph, preparation = timed_prepare(network.node_count, network.tail, network.head, *network.costs)
        return TimedGraph(attach(graph, places), preparation)
    tail = np.concatenate([network.tail, places.tail])
    head = np.concatenate([network.head, places.head])
    costs = [np.concatenate(columns) for columns in zip(network.costs, places.costs, strict=True)]
    graph, preparation = timed_prepare(network.node_count + places.node_count, tail, head, *costs)
    return TimedGraph(graph, preparation * len(network.tail) / len(tail))


def limited_scratch(options: Options, neighbours: int, unread_bytes: int = 0) -> Scratch:
    """Return scratch memory within what the limit leaves to this process, one of `neighbours` on the machine.

    `unread_bytes` are shared ones, which the process's size will include only once it has read them.
    """
    limit = options.memory_limit or MEMORY_SHARE * machine.memory_bytes() / neighbours
    free = limit - psutil.Process().memory_info().rss - unread_bytes - options.tree_cache - _SPARE_BYTES
    # Half is for the search, and half for the copies of a front that it hands back.
    return Scratch(max(free / 2, _SMALLEST_SCRATCH))


def make_solver(plan: Plan, options: Options, scales: tuple[Scale, ...], side: str, scratch: Scratch) -> AnySolver:
    """Return a solver for a plan whose roots are at this side of the pairs."""
    graph = oriented(plan.graph, by_source=side == "source")
    return solver_on(graph, plan.descent, options, scales, scratch)


def solver_on(
    graph: Prepared, descent: Descent | None, options: Options, scales: tuple[Scale, ...], scratch: Scratch
) -> AnySolver:
    """Return the solver that the options ask for, with their budgets, on a graph that is already oriented."""
    limits = [scale.limit(limit) for scale, limit in zip(scales, options.max_costs, strict=False)]
    budget = Budget.of(*limits, detour=options.max_detour, epsilon=options.epsilon)
    with_routes = options.routes != "none"
    if not options.paper_algorithm:
        return solver_for(graph, budget, with_routes, options.tree_cache, scratch, descent)

    from lsdpf.paper.solver import Method, PaperSolver

    settings = {name: getattr(options, name) for name in ("strategy", "beta", "alphas", "seed_alphas")}
    given = {name: value for name, value in settings.items() if value is not None}
    method = Method(options.paper_algorithm, **given)
    return PaperSolver(method, graph, budget, with_routes, options.tree_cache, scratch)
