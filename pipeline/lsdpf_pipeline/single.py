"""One pair's front, straight from a graph file."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.containers.scratch import LimitReached
from lsdpf_pipeline.errors import InputError, RunStopped
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.inputs.ids import UNKNOWN, match
from lsdpf_pipeline.inputs.rides import Ridden, Rides
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.messages import approximation, log
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.compiling import announcing_compilation, warm_up
from lsdpf_pipeline.solving.job import Plan, limited_scratch, make_solver, plain_graph
from lsdpf_pipeline.solving.picks import picks

MEMORY_LIMIT = 2 * 10**9  # One pair of any road graph needs far less, and somebody is waiting for it.
MOST_DRAWN = 50_000


class Terminal(NamedTuple):
    name: str
    snapped: Snapped


@dataclass
class Single:
    arcs: Arcs
    ends: list[Terminal]
    front: pa.Table  # `cost1`, `cost2`, ... and `pick`.
    routes: Ridden | None
    walks: bool  # Whether the costs include the ways between places and streets.
    epsilon: float


def solve_single(options: Options, source: str, target: str, routes: bool) -> Single:
    """Each end is a node's id, or `lon,lat`."""
    options.check_snapping()
    arcs = read_graph(options.graph_file)
    options.check_against(arcs.cost_names)
    if routes:
        arcs.drawing.need_degrees("a map needs")
    snapper = Snapper(arcs, options.snapping)
    with announcing_compilation():
        ends = [_terminal(arcs, snapper, source, "--from"), _terminal(arcs, snapper, target, "--to")]
        nodes, links = snapper.link([end.snapped for end in ends], paired=True)
        graph = plain_graph(arcs, links, options)
        scratch = limited_scratch(replace(options, memory_limit=options.memory_limit or MEMORY_LIMIT), neighbours=1)
        solver = make_solver(
            Plan(graph, math.inf), replace(options, routes="all" if routes else "none"), arcs.scales, "target", scratch
        )
        if options.time_limit:
            warm_up(options, Plan(graph, math.inf))
            scratch.start_clock(options.time_limit)
        try:
            answer = solver.pair(int(nodes[0][0]), int(nodes[1][0]))
        except (LimitReached, MemoryError) as limit:
            flag = "--time-limit" if limit.args == ("time",) else "--memory-limit"
            raise RunStopped(
                f"this pair's search passed its {flag}; raise that, or narrow it with --max-detour"
            ) from None
        size = answer.point_count
        if routes and size > MOST_DRAWN:
            raise InputError(
                f"the front has {size:,} points, and a map takes {MOST_DRAWN:,}; narrow it with --max-detour"
            )
        found = Rides(arcs.forward_count, arcs.rows, links).of(*answer.routes(np.arange(size))) if routes else None

    if size == 0:
        arcs.suggest_two_way()
    elif options.epsilon:
        log.info("%s", approximation(options.epsilon).partition(" The least")[0])
    names: dict[int, list[str]] = {}
    for name, points in picks(answer).items() if size else ():
        names.setdefault(int(points[0]), []).append(name)
    front = {f"cost{i + 1}": scale.to_user(answer.costs[i]) for i, scale in enumerate(arcs.scales)}
    front["pick"] = pa.array([" ".join(names[point]) if point in names else None for point in range(size)], pa.string())
    return Single(
        arcs, ends, pa.table(front), found, links is not None and any(snapper.approach_costs), options.epsilon
    )


def _terminal(arcs: Arcs, snapper: Snapper, text: str, flag: str) -> Terminal:
    nodes = match(pa.array([text]), arcs.ids)
    if nodes[0] != UNKNOWN:
        return Terminal(str(arcs.ids[int(nodes[0])]), Snapped(nodes, np.full(1, np.nan)))
    try:
        lon, lat = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{flag}: {text!r} is neither a node of {arcs.table.file} nor lon,lat") from None
    snapped = snapper.snap(np.array([[lon, lat]]), flag)
    node, metres = arcs.ids[int(snapped.nodes[0])], snapped.metres[0]
    if snapped.spots is None:
        log.info("%s is node %s, %.0f m away.", flag, node, metres)
        return Terminal(str(node), snapped)
    log.info("%s joins a street by node %s, %.0f m away.", flag, node, metres)
    if snapped.spots.cut_off[0]:
        log.warning("%s stands on or by a street that is cut off from the network.", flag)
    return Terminal(text, snapped)
