"""One pair's front, straight from a graph file."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.answer import Answer
from lsdpf.containers.scratch import LimitReached
from lsdpf.costs import Scale
from lsdpf.planning.plan import Plan
from lsdpf_pipeline.errors import InputError, RunStopped
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.inputs.ids import match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.network import network_of
from lsdpf_pipeline.inputs.rides import Ridden, Rides
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.messages import approximate_fronts, log
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.compiling import announcing_compilation, warm_up
from lsdpf_pipeline.solving.job import limited_scratch, make_solver, plain_graph
from lsdpf_pipeline.solving.picks import picks

MEMORY_LIMIT = 2 * 10**9  # One pair of any road graph needs far less, and somebody is waiting for it.
MOST_DRAWN = 50_000  # Routes on a map.


class Terminal(NamedTuple):
    """One end of the pair: what to call it, and where it joins the graph."""

    name: str
    snapped: Snapped


@dataclass
class Single:
    """One solved pair, with all that its map needs."""

    arcs: Arcs
    ends: list[Terminal]  # The source and the target.
    front: pa.Table  # `cost1`, `cost2`, ... and `pick`.
    routes: Ridden | None  # One for each point, if they were asked for.
    walks: bool  # Whether the costs include the ways between places and streets.
    epsilon: float


def solve_single(options: Options, source: str, target: str, routes: bool) -> Single:
    """Read the graph and find one pair's front, and with `routes` the route of each point.

    Each end is a node's id, or `lon,lat`.
    """
    options.check_snapping()
    arcs = read_graph(options.graph_file)
    options = options.for_costs(arcs.cost_units)
    if routes:
        arcs.drawing.need_degrees("a map needs")

    network = network_of(arcs)
    snapper = Snapper(arcs, options.snapping)
    with announcing_compilation():
        ends = [_terminal(arcs, snapper, source, "--from"), _terminal(arcs, snapper, target, "--to")]
        to_graph = snapper.link([end.snapped for end in ends], paired=True)
        (sources, targets), links = network.linked(to_graph)
        plan = Plan(plain_graph(network, links, options).graph, sweep_from=math.inf)
        answer = _search(plan, options, arcs.scales, int(sources[0]), int(targets[0]), routes)
        ridden = None
        if routes:
            ridden = _routes_to_draw(answer, replace(network.rides, links=links))

    if answer.point_count == 0:
        arcs.suggest_two_way()
    elif options.epsilon:
        log.info("%s", approximate_fronts(options.epsilon))
    walks = links is not None and any(snapper.approach_costs)
    return Single(arcs, ends, _front_table(answer, arcs.scales), ridden, walks, options.epsilon)


def _search(plan: Plan, options: Options, scales: tuple[Scale, ...], source: int, target: int, routes: bool) -> Answer:
    """Solve the pair of these two nodes. Raise RunStopped if that passes the limit on time or on memory."""
    memory_limit = options.memory_limit or MEMORY_LIMIT
    scratch = limited_scratch(replace(options, memory_limit=memory_limit), neighbours=1)
    which_routes = "all" if routes else "none"
    solver = make_solver(plan, replace(options, routes=which_routes), scales, side="target", scratch=scratch)
    if options.time_limit:
        warm_up(options, plan)  # Compiling must not count towards the limit.
        scratch.start_clock(options.time_limit)
    try:
        return solver.pair(source, target)
    except (LimitReached, MemoryError) as limit:
        flag = "--time-limit" if limit.args == ("time",) else "--memory-limit"
        raise RunStopped(f"this pair's search passed its {flag}; raise that, or narrow it with --max-detour") from None


def _routes_to_draw(answer: Answer, rides: Rides) -> Ridden:
    """Return each point's route as rows of the graph file. Refuse a front that is too large for a map."""
    size = answer.point_count
    if size > MOST_DRAWN:
        raise InputError(f"the front has {size:,} points, and a map takes {MOST_DRAWN:,}; narrow it with --max-detour")
    offsets, route_arcs = answer.routes(np.arange(size))
    return rides.of(offsets, route_arcs)


def _front_table(answer: Answer, scales: tuple[Scale, ...]) -> pa.Table:
    """Return a row for each point of one front: its costs in the user's units, and in `pick` any picks that it is."""
    columns = {}
    for number, (scale, costs) in enumerate(zip(scales, answer.costs, strict=True), 1):
        columns[f"cost{number}"] = scale.to_user(costs)
    columns["pick"] = pa.array(_pick_names(answer), pa.string())
    return pa.table(columns)


def _pick_names(answer: Answer) -> list[str | None]:
    """For each point of one front, name the picks that it is, as in "cost1 compromise". The others get None."""
    if answer.point_count == 0:
        return []
    names: list[str | None] = [None] * answer.point_count
    for name, (point,) in picks(answer).items():
        if names[point] is None:
            names[point] = name
        else:
            names[point] = f"{names[point]} {name}"
    return names


def _terminal(arcs: Arcs, snapper: Snapper, text: str, flag: str) -> Terminal:
    """Find the end that was given for `flag`: the node whose id is `text`, or else the place at that `lon,lat`."""
    nodes = match(pa.array([text]), arcs.ids)
    if nodes[0] != UNKNOWN:
        node_id = arcs.ids[int(nodes[0])]
        return Terminal(str(node_id), Snapped(nodes, metres=np.full(1, np.nan)))

    try:
        lon, lat = (float(part) for part in text.split(","))
    except ValueError:
        raise InputError(f"{flag}: {text!r} is neither a node of {arcs.table.file} nor lon,lat") from None
    snapped = snapper.snap(np.array([[lon, lat]]), flag)
    node_id = arcs.ids[int(snapped.nodes[0])]
    metres = snapped.metres[0]
    if snapped.spots is None:
        log.info("%s is node %s, %.0f m away.", flag, node_id, metres)
        return Terminal(str(node_id), snapped)
    log.info("%s joins a street by node %s, %.0f m away.", flag, node_id, metres)
    if snapped.second_count:
        log.info("%s joins both a main road and the cycleway beside it.", flag)
    if snapped.spots.cut_off[0]:
        log.warning("%s stands on or by a street that is cut off from the network.", flag)
    return Terminal(text, snapped)
