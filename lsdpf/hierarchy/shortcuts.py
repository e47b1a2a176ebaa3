"""Which shortcuts must replace a node.

For each neighbour `u` before the node and `w` after it, the candidates are the Pareto set of the
paths u -> node -> w. A candidate is dropped when a *witness*, a path that avoids the node, is no worse
in every cost. Exactness rests on witnesses being real paths and on nothing else, so their search is
free to give up early: that only leaves a shortcut too many.

There is one witness search from each *near* neighbour `u`, towards all *far* neighbours `w` at once. It is
steered by one *guide* for each cost, which gives the nodes around a lower bound on the rest of the way.

The nodes of one round are searched side by side, and may all go. A witness that passes through one of
them counts only where it is strictly better, so that two equal paths cannot each excuse the other.
"""

from lsdpf.compiled.jit import Array, Record, inlined
from lsdpf.compiled.vectors import (
    Vector,
    by_cost_count,
    copy,
    filled,
    greater,
    minus,
    no_worse,
    part,
    set_part,
    set_vector,
    vector,
)
from lsdpf.containers.queue import clear, drop, has_room, is_empty, peek, push
from lsdpf.hierarchy.more_witnesses import drop_witnessed as drop_witnessed_of_more
from lsdpf.hierarchy.more_witnesses import join as join_more
from lsdpf.hierarchy.more_witnesses import unite as unite_more
from lsdpf.hierarchy.two_witnesses import drop_witnessed as drop_witnessed_of_two
from lsdpf.hierarchy.two_witnesses import join as join_two
from lsdpf.hierarchy.two_witnesses import unite as unite_two
from lsdpf.hierarchy.workshop import DROPPED, IN, NODE_WORK, OUT, WITNESS_PATIENCE, Remaining, Workshop, edges_of
from lsdpf.limits import MAX_COST_SUM, NONE

GUIDED_NODES = 200  # At most. A node with few arcs has its witnesses close by.

unite = by_cost_count(unite_two, unite_more)
_join = by_cost_count(join_two, join_more)
_drop_witnessed = by_cost_count(drop_witnessed_of_two, drop_witnessed_of_more)


@inlined
def find_shortcuts(graph: Remaining, shop: Workshop, node: int) -> None:
    """Append the shortcuts that `node` needs to the thread's runs and arcs."""
    desk = shop.desk[0]
    arcs = graph.arcs
    top = desk.top
    guide_stamp = NONE
    most = filled(vector(arcs[0]), MAX_COST_SUM)
    for before in edges_of(graph, node, IN):
        # List the candidates from this near neighbour, with a run for each far one.
        first_run = desk.runs
        for after in edges_of(graph, node, OUT):
            if after.node == before.node:
                continue
            run = shop.runs[desk.runs]
            desk.runs += 1
            run.tail, run.head = before.node, after.node
            run.begin = top
            top = _join(arcs, before, after, top)
            run.end = top
            set_vector(run, minus(most, _dearest(arcs, after)))  # Where `_guide` starts that neighbour.
            for arc in range(run.begin, run.end):
                if not no_worse(vector(arcs[arc]), most):
                    arcs[arc].first = DROPPED  # It uses some arc twice, so no front needs it.
            desk.work += (run.end - run.begin) * (before.end - before.begin)
        if desk.runs == first_run:
            continue

        if guide_stamp == NONE:  # The guides are found when first needed, and serve all near neighbours.
            guide_stamp = desk.stamp + 1
            desk.stamp = guide_stamp
            for cost in range(len(most)):
                _guide(graph, shop, node, cost)
        runs = shop.runs[first_run : desk.runs]
        _drop_witnessed(arcs, graph, shop, runs, guide_stamp)
        top = _close_gaps(arcs, runs)
    desk.top = top


@inlined
def _close_gaps(arcs: Array, runs: Array) -> int:
    """Remove the DROPPED candidates from runs that follow each other in `arcs`. Returns where the rest ends."""
    top = runs[0].begin
    for run in runs:
        old_begin = run.begin
        run.begin = top
        for arc in range(old_begin, run.end):
            if arcs[arc].first != DROPPED:
                copy(arcs[arc], arcs[top])
                top += 1
        run.end = top
    return top


@inlined
def _dearest(arcs: Array, edge: Record) -> Vector:
    """Return the most of each cost in an edge's bundle. With two costs, its first and last arc have those."""
    most = greater(vector(arcs[edge.begin]), vector(arcs[edge.end - 1]))
    if len(most) > 2:
        for arc in range(edge.begin, edge.end):
            most = greater(most, vector(arcs[arc]))
    return most


@inlined
def _guide(graph: Remaining, shop: Workshop, node: int, cost: int) -> None:
    """Note the guide in one cost at the nodes around `node`, by a reverse Dijkstra search that avoids it.

    Each far neighbour starts with a head start of its dearest arc from the node. A witness can pass
    only where its cost plus this distance is within the dearest arc into the node. All distances have
    MAX_COST_SUM added, so that none is negative.
    """
    desk = shop.desk[0]
    notes = shop.notes
    queue = shop.queue
    radius = arcs_in = arcs_out = 0
    for edge in edges_of(graph, node, IN):
        radius = max(radius, MAX_COST_SUM + _dearest(graph.arcs, edge)[cost])
        arcs_in += edge.end - edge.begin
    clear(queue, WITNESS_PATIENCE)
    for edge in edges_of(graph, node, OUT):
        key = MAX_COST_SUM - _dearest(graph.arcs, edge)[cost]
        set_part(notes[edge.node], cost, key)
        notes[edge.node].guided[cost] = desk.stamp
        push(queue, key, 0, edge.node)
        arcs_out += edge.end - edge.begin

    # Left to themselves, three guides would have few nodes in common. So each keeps to those of the one before.
    is_confined = len(vector(notes[0])) > 2 and cost > 0
    most_settled = min(GUIDED_NODES, arcs_in * arcs_out)
    settled = 0
    while settled < most_settled and not is_empty(queue):
        entry = peek(queue)
        key = entry.key1
        head = entry.node
        drop(queue)
        edges = edges_of(graph, head, IN)
        if key > part(notes[head], cost) or not has_room(queue, len(edges)):
            continue
        settled += 1
        desk.work += NODE_WORK + len(edges)
        for edge in edges:
            distance = key + part(edge, cost)
            note = notes[edge.node]
            is_new = note.guided[cost] != desk.stamp
            if is_confined and note.guided[cost - 1] != desk.stamp:
                continue
            if (is_new or distance < part(note, cost)) and distance <= radius and edge.node != node:
                set_part(note, cost, distance)
                note.guided[cost] = desk.stamp
                push(queue, distance, 0, edge.node)
