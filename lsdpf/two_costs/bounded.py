"""A sweep whose work depends on what is within the budgets, and on nothing else.

It needs no first phase. A reverse label-setting search climbs from the target and spreads over the core
until the budgets stop it. The fronts are then merged down towards the sources as in `sweep`, but only
from nodes that hold a point. For that, the sources' cone is selected once for all targets, with its
edges listed at their upper ends. Slots are plain node numbers here.

One call serves many targets. If one of them outgrows the arrays or its allowance of work, the call ends
before that target, which is later searched again from the start.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of, ranges
from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, frozen, inlined, inner, kernel, record
from lsdpf.containers.offers import Base, Ceiling, has_rest, next_label, offer_edge, offer_rest
from lsdpf.containers.points import Shift, Span, absorb, settle, span_of, within
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.first_phase.trees import Budget, most_cost1
from lsdpf.graph.network import Network, Prepared
from lsdpf.hierarchy.cones import cone_of, new_cone
from lsdpf.limits import INFINITY, MAX_COST_SUM, NONE
from lsdpf.two_costs.second_phase import Labels, can_take, start, take

OUTPUT_FULL = FULL + 1

# A unit of work is an edge that is looked at.
_WORK_PER_LABEL = 8
_POINTS_PER_WORK = 4

# The least costs from any source up to a node, INFINITY outside their cone; and its place among the sources.
BELOW = record(least1="i8", least2="i8", source="i4")
# An edge of the cone, seen from its upper end. Its least costs reach on down to a source.
DOWN = record(least1="i8", least2="i8", node="i4", edge="i4")
# A node's front, which counts only while `visit` is the current one. `edge` is the one to merge first, and `least1`
# the least cost1 of a whole path through that edge.
NOTE = record(least1="i8", begin="i4", end="i4", visit="i4", edge="i4")
# A front that was found, by positions among the targets and the sources. `point` is where it began in `points`.
REACHED = record(target="i4", source="i4", size="i4", point="i4")
TALLY = record(
    visit="i8",  # Rises with each search, so that notes need no clearing.
    targets="i8",  # The number of targets that this call has finished,
    fronts="i8",  # of their fronts,
    costs="i8",  # of those fronts' points,
    labels="i8",  # and of their labels.
    kept="i8",  # What the last target needed of `kept`,
    top="i8",  # of `points`,
    work="i8",  # and in work.
    allowance="i8",  # The most work for one target. A call that has done this much takes on no further one.
)


class Descent(NamedTuple):
    """The ways down to some sources. Those from node `v` are `edges[first[v]:first[v + 1]]`."""

    below: Array  # A BELOW for each node.
    first: Array
    edges: Array  # Of DOWN.
    source_count: int


class Space(NamedTuple):
    """The scratch memory of a bounded sweep."""

    notes: Array  # A NOTE for each node.
    kept: Array  # The labels that can reach a source, each with its node as `first` and its step as `rest`.
    points: Array  # The fronts of the nodes.
    order: Queue  # The nodes that wait for their merge, from the top.
    tally: Array  # One record of TALLY.


class Output(NamedTuple):
    """A REACHED for each front that was found, and the costs of their points, one front after another."""

    fronts: Array
    cost1: Array
    cost2: Array


def descent_to(graph: Prepared, sources: Array) -> Descent:
    """Return the ways down to these sources, which are distinct input nodes."""
    network = graph.network
    out = network.out
    node_count = len(graph.number)
    nodes = graph.number[sources]

    below = np.empty(node_count, BELOW)
    below["least1"] = below["least2"] = INFINITY
    below["source"] = NONE
    below["least1"][nodes] = below["least2"][nodes] = 0
    below["source"][nodes] = np.arange(len(nodes))

    _, cone = cone_of(out, network.core_size, nodes, new_cone(node_count))
    degrees = out.end[cone] - out.begin[cone]
    # The cone's edges are counted by their upper ends.
    first = first_of(out.edges["node"][ranges(out.begin[cone], degrees)], node_count)
    edges = np.empty(first[-1], DOWN)
    _list_down_edges(network, cone, below, first[:-1].copy(), edges)
    return Descent(frozen(below), frozen(first), frozen(edges), len(sources))


@kernel
def _list_down_edges(network: Network, cone: Array, below: Array, next_free: Array, edges: Array) -> None:
    """List each edge of the sources' cone at its upper end, and carry the least costs in `below` up along it.

    `next_free` holds for each node the place in `edges` of its next edge.
    """
    for place in range(len(cone) - 1, -1, -1):  # From the bottom, so a node's least costs are final in its turn.
        node = cone[place]
        for index in range(network.out.begin[node], network.out.end[node]):
            edge = network.out.edges[index]
            upper = below[edge.node]
            down = edges[next_free[edge.node]]
            next_free[edge.node] += 1
            least1 = below[node].least1 + edge.least1
            least2 = below[node].least2 + edge.least2
            down.least1 = least1
            down.least2 = least2
            down.node = node
            down.edge = index
            upper.least1 = min(upper.least1, least1)
            upper.least2 = min(upper.least2, least2)


@kernel
def reach(
    network: Network, descent: Descent, budget: Budget, targets: Array, labels: Labels, space: Space, output: Output
) -> int:
    """Append the fronts of one target after another to `output`. The tally says how far that got.

    It is DONE after the last target, or sooner once the allowance is spent or the output is half full.
    Any other status says why a target had to be given up.
    """
    tally = space.tally[0]
    tally.targets = tally.fronts = tally.costs = tally.labels = 0
    most2 = budget.cost2
    if budget.detour_numerator:
        # A detour refers to the least cost1 of any route, also of one beyond the cost2 budget.
        most2 = MAX_COST_SUM
    ceiling = Ceiling(budget.cost1, most2 + 1)

    work_spent = 0
    while tally.targets < len(targets) and work_spent < tally.allowance and 2 * tally.costs < len(output.cost1):
        fronts_before = tally.fronts
        costs_before = tally.costs
        tally.visit += 1
        tally.work = 0
        start(labels, targets[tally.targets], key1=0, key2=0, most1=0, most2=0)  # `ceiling` holds the limits.
        status = _search(network, descent, ceiling, labels, space)
        if status == DONE:
            status = _descend(network, descent, ceiling, budget, space, output)
        if status != DONE:  # Take back what this target has written.
            tally.fronts = fronts_before
            tally.costs = costs_before
            return status
        tally.targets += 1
        tally.labels += labels.progress[0].pushed
        work_spent += tally.work
    return DONE


@inner
def _search(network: Network, descent: Descent, ceiling: Ceiling, labels: Labels, space: Space) -> int:
    """Leave a front at each node of the core and of the target's cone from which a source is within reach.

    Returns DONE, PAUSED if that takes more than the allowance, or FULL if an array must grow.
    """
    queue = labels.queue
    least2 = labels.least2
    progress = labels.progress[0]
    tally = space.tally[0]
    tally.kept = 0
    work = 0
    while not is_empty(queue):
        label = next_label(queue)
        g1, g2 = label.key1, label.key2
        node = label.node
        degree = network.into.end[node] - network.into.begin[node]
        if work > tally.allowance:
            return PAUSED
        if not can_take(labels, degree) or tally.kept == len(space.kept):
            return FULL
        drop(queue)
        size_before = queue.state[0].size

        if g2 < least2[node]:
            step = take(labels, node, g2, label.parent, label.arc)
            below = descent.below[node]
            if g1 + below.least1 <= ceiling.most1 and g2 + below.least2 < ceiling.below2:
                point = space.kept[tally.kept]
                point.cost1 = g1
                point.cost2 = g2
                point.first = node
                point.rest = step
                tally.kept += 1
            work += _WORK_PER_LABEL + degree
            _offer_predecessors(network, ceiling, labels, node, Base(g1, g2, step))
        if has_rest(label):
            below2 = min(least2[node], ceiling.below2)
            offer_rest(queue, network.arcs, label, Ceiling(ceiling.most1, below2))
        progress.pushed += queue.state[0].size - size_before

    tally.top = tally.kept
    tally.work = work
    if tally.top > len(space.points):
        return FULL
    _gather(space, labels.touched[: progress.touched])
    return DONE


@inlined
def _offer_predecessors(network: Network, ceiling: Ceiling, labels: Labels, node: int, base: Base) -> None:
    """Extend the label `base` at `node` back along each edge. Queue what is under the ceiling and not dominated."""
    into = network.into
    for index in range(into.begin[node], into.end[node]):
        edge = into.edges[index]
        below2 = min(labels.least2[edge.node], ceiling.below2)
        if base.key1 + edge.least1 <= ceiling.most1 and base.key2 + edge.least2 < below2:
            offer_edge(labels.queue, network.arcs, edge, base, Ceiling(ceiling.most1, below2))


@inlined
def _gather(space: Space, touched: Array) -> None:
    """Sort the kept labels into one front for each node, and queue those nodes. `touched` includes them all."""
    notes = space.notes
    points = space.points
    tally = space.tally[0]
    for node in touched:
        notes[node].end = 0
    for label in space.kept[: tally.kept]:  # Count each node's labels in its `end`.
        notes[label.first].end += 1

    clear(space.order, INFINITY)
    total = 0
    for node in touched:  # Give each node an empty run with that much room.
        note = notes[node]
        count = note.end
        if count:
            note.begin = note.end = total
            total += count
            note.visit = tally.visit
            note.edge = NONE
            note.least1 = INFINITY
            push(space.order, node, 0, node)  # The key is the node's number, which is least at the top.

    for label in space.kept[: tally.kept]:
        note = notes[label.first]
        if note.end > note.begin and points[note.end - 1].cost1 == label.cost1:
            note.end -= 1  # A tie that was taken in the wrong order.
        point = points[note.end]
        point.cost1, point.cost2 = label.cost1, label.cost2
        point.rest = label.rest
        point.first = NONE
        note.end += 1


@inner
def _descend(network: Network, descent: Descent, ceiling: Ceiling, budget: Budget, space: Space, output: Output) -> int:
    """Finish the fronts of the queued nodes from the top, and write those of sources to `output`.

    Each node queues those below it that its front can still reach. Returns DONE, PAUSED if the allowance is
    used up, FULL if the points must grow, or OUTPUT_FULL.
    """
    tally = space.tally[0]
    while not is_empty(space.order):
        node = peek(space.order).node
        drop(space.order)
        note = space.notes[node]
        below = descent.below[node]
        front = span_of(note)
        if note.edge != NONE:  # A node above has a front to hand down.
            most1 = ceiling.most1 - below.least1
            most2 = ceiling.below2 - 1 - below.least2
            front = _merged(network, space, node, most1, most2)
            if front.begin == NONE:
                tally.top = front.end  # The length that is needed.
                return FULL
            if tally.work > tally.allowance:
                return PAUSED
            note.begin, note.end = front
            tally.top = max(tally.top, front.end)
        if front.begin == front.end:
            continue
        if below.source != NONE:
            had_room = _write(space.points, front, budget, below.source, space.tally, output)
            if not had_room:
                return OUTPUT_FULL
        _queue_lower_nodes(descent, ceiling, space, node, front)
    return DONE


@inlined
def _queue_lower_nodes(descent: Descent, ceiling: Ceiling, space: Space, node: int, front: Span) -> None:
    """Queue the nodes just below `node` through which its front may reach a source under the ceiling.

    Each of them notes, of the edges by which it has been reached, the one with the least cost1.
    """
    tally = space.tally[0]
    least1 = space.points[front.begin].cost1
    least2 = space.points[front.end - 1].cost2
    for index in range(descent.first[node], descent.first[node + 1]):
        down = descent.edges[index]
        if least1 + down.least1 <= ceiling.most1 and least2 + down.least2 < ceiling.below2:
            lower = space.notes[down.node]
            if lower.visit != tally.visit:  # The node is new to this target.
                lower.visit = tally.visit
                lower.begin = lower.end = 0
                lower.least1 = INFINITY
                push(space.order, down.node, 0, down.node)
            path_least1 = least1 + down.least1
            if path_least1 < lower.least1:
                lower.edge = down.edge
                lower.least1 = path_least1


@inlined
def _merged(network: Network, space: Space, node: int, most1: int, most2: int) -> Span:
    """Return a node's own front merged with those above it, as far as their points come down within these limits.

    If the points are too few, it begins at NONE and ends at the length that is needed, as with `absorb`.
    """
    out = network.out
    arcs = network.arcs
    notes = space.notes
    points = space.points
    tally = space.tally[0]
    front = span_of(notes[node])
    first_edge = out.begin[node]
    best_edge = notes[node].edge
    for turn in range(first_edge, out.end[node]):
        # The edge of least cost1 changes places with the first, so that more of the others are covered.
        if turn == first_edge:
            index = best_edge
        elif turn == best_edge:
            index = first_edge
        else:
            index = turn
        edge = out.edges[index]
        if notes[edge.node].visit != tally.visit:
            continue
        above = span_of(notes[edge.node])
        for arc in range(edge.begin, edge.end):
            shift = Shift(arcs[arc].cost1, arcs[arc].cost2, arc)
            usable = within(points, above, most1 - shift.cost1, most2 - shift.cost2)
            front = absorb(points, front, usable, shift, tally.top)
            if front.begin == NONE:
                return front
            tally.work += 1 + (usable.end - usable.begin) // _POINTS_PER_WORK
    return settle(points, front, tally.top)


@inlined
def _write(points: Array, front: Span, budget: Budget, source: int, tallies: Array, output: Output) -> bool:
    """Append to `output` the part of a source's front that is within the budget, if any. Returns whether it fits."""
    tally = tallies[0]
    most1 = most_cost1(budget, points[front.begin].cost1)
    begin, end = within(points, front, most1, budget.cost2)
    size = end - begin
    if tally.costs + size > len(output.cost1):
        return False
    if size > 0:
        reached = output.fronts[tally.fronts]
        reached.target = tally.targets
        reached.source = source
        reached.size = size
        reached.point = begin
        for offset in range(size):
            output.cost1[tally.costs + offset] = points[begin + offset].cost1
            output.cost2[tally.costs + offset] = points[begin + offset].cost2
        tally.fronts += 1
        tally.costs += size
    return True
