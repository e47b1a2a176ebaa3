"""The rows of the core, by one search for all ten measures.

No order suits them all, so a node's row may improve after its edges were followed. The search goes in rounds. Each is
Dijkstra's algorithm by the middle slope, and a node that improves after its turn waits for the next round.

A node is left waiting while its row is beyond the *horizon*. Every path that keeps within the horizon is still
followed, so the rows bound all of those; and a later search with a wider horizon goes on from there.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import DONE, PAUSED, WORK_PER_CALL, Array, Record, inlined, inner, prefetch, record
from lsdpf.compiled.lanes import load
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.graph.network import Network
from lsdpf.limits import INFINITY, NONE
from lsdpf.tables.rows import BY1, BY2, improve, nearness, no_path, read, write

# A row is within the horizon if either of its least costs is within `least1` or `least2`, or both are within `most1`
# and `most2`. Its cost1 must also be within the budget. `turns` counts the nodes whose edges were followed.
HORIZON = record(least1="i8", least2="i8", most1="i8", most2="i8", budget1="i8", turns="i8")

# The states of a node.
_UNREACHED = 0  # Its row has no path.
_WAITING = 1  # Its edges have not been followed with its present row.
_FOLLOWED = 2  # They have, in an earlier round,
_JUST_FOLLOWED = 3  # or in this one.
_NEXT_ROUND = 4  # It has improved after its turn in this round.

_WORK = 8 * WORK_PER_CALL  # Edges.


class CoreSearch(NamedTuple):
    """The memory of a search towards one target."""

    states: Array  # By core node.
    reached: Array  # The nodes that are not _UNREACHED, so that a short search takes no time for the others,
    reached_count: Array  # and, as one number, their count.
    queue: Queue
    horizon: Array  # One record of HORIZON.


def new_search(core_size: int, queue: Queue) -> CoreSearch:
    """Return the memory for searches. `queue` must have room for each edge and node of the core."""
    return CoreSearch(
        states=np.full(core_size, _UNREACHED, np.int8),
        reached=np.empty(core_size, np.int32),
        reached_count=np.zeros(1, np.int64),
        queue=queue,
        horizon=np.empty(1, HORIZON),
    )


@inlined
def restart(search: CoreSearch, rows: Array, gates: Array) -> None:
    """Take the last target's paths out of the core's rows. The caller gives the new target's `gates` theirs."""
    for node in search.reached[: search.reached_count[0]]:
        write(rows[node], no_path())
        search.states[node] = _UNREACHED
    search.reached_count[0] = 0
    for gate in gates:
        _let_wait(search, gate)


@inlined
def _let_wait(search: CoreSearch, node: int) -> None:
    if search.states[node] == _UNREACHED:
        search.reached[search.reached_count[0]] = node
        search.reached_count[0] += 1
    search.states[node] = _WAITING


@inlined
def open_horizon(search: CoreSearch, budget1: int) -> None:
    """Take in every path whose cost1 is within the budget."""
    horizon = search.horizon[0]
    horizon.least1 = horizon.least2 = INFINITY
    horizon.most1 = horizon.most2 = 0
    horizon.budget1 = budget1
    horizon.turns = 0


@inlined
def set_horizon(search: CoreSearch, box: Record, budget1: int) -> None:
    """Take in the paths within a source's box, and those that could lower one of its least costs."""
    horizon = search.horizon[0]
    horizon.least1, horizon.least2 = box.least1, box.least2
    horizon.most1, horizon.most2 = box.most1, box.most2
    horizon.budget1 = budget1
    horizon.turns = 0


@inner
def search_core(network: Network, slopes: Record, rows: Array, search: CoreSearch, goal: int) -> int:
    """Follow edges back from the waiting nodes until none is left within the horizon. Returns DONE or PAUSED.

    Unless `goal` is NONE, the horizon closes in to just take in that node, as paths from it are found.
    """
    work = _WORK
    while _begin_round(rows, search):
        if work < 0:
            return PAUSED
        work -= _run_round(network, slopes, rows, search, goal)
    return DONE


@inlined
def _begin_round(rows: Array, search: CoreSearch) -> bool:
    """Queue the waiting nodes that are within the horizon. Returns whether there are any."""
    clear(search.queue, INFINITY)
    states = search.states
    for node in search.reached[: search.reached_count[0]]:
        if states[node] == _JUST_FOLLOWED:
            states[node] = _FOLLOWED
        elif states[node] != _FOLLOWED:
            _queue_up(search, node, rows[node])
    return not is_empty(search.queue)


@inlined
def _run_round(network: Network, slopes: Record, rows: Array, search: CoreSearch, goal: int) -> int:
    """Give each queued node, and each that improves before its turn, one turn. Returns the work that this took."""
    states, queue = search.states, search.queue
    horizon = search.horizon[0]
    into = network.into
    slope_lanes = load(slopes.of)
    work = search.reached_count[0]
    while not is_empty(queue):
        node = peek(queue).node
        drop(queue)
        if goal != NONE:
            horizon.least1, horizon.least2 = rows[goal].least[BY1], rows[goal].least[BY2]
        if states[node] != _WAITING or not _is_within(horizon, rows[node]):
            continue
        states[node] = _JUST_FOLLOWED
        horizon.turns += 1
        ahead = read(rows[node])
        edges = into.edges[into.begin[node] : into.end[node]]
        work += len(edges)
        for edge in edges:  # Their arcs lie far apart.
            prefetch(network.arcs, edge.begin)
        for edge in edges:
            tail = edge.node
            if improve(rows[tail], edge, network.arcs, ahead, slope_lanes):
                if states[tail] == _JUST_FOLLOWED or states[tail] == _NEXT_ROUND:
                    states[tail] = _NEXT_ROUND
                else:
                    _queue_up(search, tail, rows[tail])
    return work


@inlined
def _queue_up(search: CoreSearch, node: int, row: Record) -> None:
    """Let a node wait, and in the queue if its row is within the horizon."""
    _let_wait(search, node)
    if _is_within(search.horizon[0], row):
        push(search.queue, nearness(row), 0, node)


@inlined
def _is_within(horizon: Record, row: Record) -> bool:
    least1, least2 = row.least[BY1], row.least[BY2]
    if least1 > horizon.budget1:
        return False
    if least1 <= horizon.least1 or least2 <= horizon.least2:
        return True
    return least1 <= horizon.most1 and least2 <= horizon.most2
