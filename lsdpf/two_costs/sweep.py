"""One search for all sources of a target.

First, a reverse bi-objective search runs over the target's cone and the core. Its keys are a label's
*excess* over the least costs at its node, which the trees give. That order is as valid as any other
with consistent bounds, and in it a label runs along its shortest path at once, so what a node has
seen is nearly up to date when a push is tested, and few dominated labels enter the queue.

Then the sources' cone is visited from the top. A node's front is the Pareto merge of its upward
neighbours' fronts, shifted by the arcs, and of what the search found there.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, PAUSED, WORK_PER_CALL, Array, inlined, kernel, record
from lsdpf.containers.offers import Base, Ceiling, has_rest, next_label, offer_edge, offer_rest
from lsdpf.containers.points import Shift, Span, absorb, covers, set_links, settle, span_of, within
from lsdpf.containers.queue import drop, is_empty
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Network
from lsdpf.hierarchy.cones import Slots, down_slot, leads_down, up_slot
from lsdpf.limits import NONE
from lsdpf.two_costs.second_phase import Labels, can_take, take

# A slot's front is `points[begin:end]`. The search keeps labels only at slots that are `wanted`.
HELD = record(begin="i4", end="i4", wanted="?")

# In these kernels, a unit of work is an edge that is looked at or a point that is merged.
_WORK_PER_LABEL = 8
_SEARCH_WORK = 8 * WORK_PER_CALL
_MERGE_WORK = 40 * WORK_PER_CALL


class Reach(NamedTuple):
    """The limits of a sweep: no source needs a label with a larger cost, or a larger excess, than these."""

    most1: int
    most2: int
    excess1: int
    excess2: int


class Fronts(NamedTuple):
    """The front of a slot is the run of `points` that `held` gives for it."""

    held: Array
    points: Array


@kernel
def search_back(
    network: Network, slots: Slots, trees: Trees, reach: Reach, labels: Labels, held: Array, kept: Array
) -> int:
    """Search back from the target, and append the labels at wanted slots to `kept`.

    A kept label has its slot as `first` and its step as `rest`, and `progress.found` counts them.
    Returns DONE, PAUSED when one call's work is used up, or FULL if `labels` or `kept` must grow.
    """
    queue = labels.queue
    least2 = labels.least2
    progress = labels.progress[0]
    work = _SEARCH_WORK
    while not is_empty(queue):
        label = next_label(queue)
        node = label.node
        degree = network.into.end[node] - network.into.begin[node]
        if work < 0:
            return PAUSED
        if not can_take(labels, degree) or progress.found == len(kept):
            return FULL
        drop(queue)
        work -= _WORK_PER_LABEL
        size_before = queue.state[0].size

        slot = down_slot(slots, node)
        g1 = label.key1 + trees.by1[slot].key  # The keys are the excess over the trees' least costs.
        g2 = label.key2 + trees.by2[slot].key
        if g2 < least2[slot] and g1 <= reach.most1:
            step = take(labels, slot, g2, label.parent, label.arc)
            if held[slot].wanted:
                point = kept[progress.found]
                point.cost1 = g1
                point.cost2 = g2
                point.first = slot
                point.rest = step
                progress.found += 1
            work -= degree
            _offer_predecessors(network, slots, trees, reach, labels, node, g1, g2, step)
        if has_rest(label) and g1 <= reach.most1:
            excess_below2 = least2[slot] - trees.by2[slot].key
            offer_rest(queue, network.arcs, label, Ceiling(reach.excess1, excess_below2))
        progress.pushed += queue.state[0].size - size_before
    return DONE


@inlined
def _offer_predecessors(
    network: Network, slots: Slots, trees: Trees, reach: Reach, labels: Labels, node: int, g1: int, g2: int, step: int
) -> None:
    """Extend the label (g1, g2), taken at `node` as `step`, back along each edge. Queue what is within reach."""
    into = network.into
    for index in range(into.begin[node], into.end[node]):
        edge = into.edges[index]
        tail = down_slot(slots, edge.node)
        cost_below2 = min(labels.least2[tail], reach.most2 + 1)
        if g2 + edge.least2 < cost_below2 and g1 + edge.least1 <= reach.most1:
            # The costs are within reach. The queue takes keys and limits as excess over the tail's least costs.
            tail_least1 = trees.by1[tail].key
            tail_least2 = trees.by2[tail].key
            base = Base(g1 - tail_least1, g2 - tail_least2, step)
            excess_below2 = min(cost_below2 - tail_least2, reach.excess2 + 1)
            if base.key2 + edge.least2 < excess_below2:
                offer_edge(labels.queue, network.arcs, edge, base, Ceiling(reach.excess1, excess_below2))


@kernel
def sort_by_slot(kept: Array, held: Array, points: Array) -> None:
    """Sort the labels that `search_back` kept into one front for each slot, at the start of `points`.

    The runs in `held` must start as zeros. A point's `first` becomes NONE, and its `rest` is the label's step.
    """
    for label in kept:  # Count each slot's labels in its `end`.
        held[label.first].end += 1

    total = 0
    for front in held:  # Give each slot an empty run with that much room.
        count = front.end
        front.begin = front.end = total
        total += count

    for label in kept:
        front = held[label.first]
        if front.end > front.begin and points[front.end - 1].cost1 == label.cost1:
            front.end -= 1  # A tie that was taken in the wrong order.
        point = points[front.end]
        point.cost1, point.cost2 = label.cost1, label.cost2
        set_links(point, NONE, label.rest)
        front.end += 1


@kernel
def merge_down(
    network: Network, slots: Slots, trees: Trees, reach: Reach, nodes: Array, fronts: Fronts, top: int
) -> tuple[int, int, int]:
    """Write the fronts of `nodes`, from the top of the sources' cone down, to the free points from `top` on.

    Returns a status, the number of nodes that are done, and the new top. With FULL, the points must grow.
    """
    out = network.out
    arcs = network.arcs
    held, points = fronts
    work = _MERGE_WORK
    for done in range(len(nodes)):
        node = nodes[done]
        slot = up_slot(slots, node)
        most1 = min(reach.most1, trees.by1[slot].key + reach.excess1)
        most2 = min(reach.most2, trees.by2[slot].key + reach.excess2)
        front = Span(top, top)
        if leads_down(slots, node):  # Begin with what the search found at the twin slot.
            front = span_of(held[down_slot(slots, node)])

        # The α = 1 tree's edge goes first, so that more of the others are covered without a merge.
        degree = out.end[node] - out.begin[node]
        tree_edge = 0
        for index in range(degree):
            edge = out.edges[out.begin[node] + index]
            if up_slot(slots, edge.node) == trees.by1[slot].next:
                tree_edge = index

        for index in range(degree):
            edge = out.edges[out.begin[node] + (tree_edge + index) % degree]
            above = span_of(held[up_slot(slots, edge.node)])
            # If even the least costs of a bundle would add nothing, none of its arcs will.
            has_several_arcs = edge.begin + 1 < edge.end
            if has_several_arcs and covers(points, front, above, Shift(edge.least1, edge.least2, NONE)):
                continue
            for arc in range(edge.begin, edge.end):
                shift = Shift(arcs[arc].cost1, arcs[arc].cost2, arc)
                usable = within(points, above, most1 - shift.cost1, most2 - shift.cost2)
                front = absorb(points, front, usable, shift, top)
                if front.begin == NONE:
                    return FULL, done, top
                work -= usable.end - usable.begin

        front = settle(points, front, top)
        top = max(top, front.end)
        held[slot].begin, held[slot].end = front
        if work < 0:
            return PAUSED, done + 1, top
    return DONE, len(nodes), top


@kernel
def clip(fronts: Fronts, boxes: Array, begin: Array, size: Array) -> None:
    """Find the part of each source's front that is within its own box, and write where it begins and its size."""
    for i in range(len(boxes)):
        box = boxes[i]
        whole_front = span_of(fronts.held[box.slot])
        front = within(fronts.points, whole_front, box.most1, box.most2)
        begin[i] = front.begin
        size[i] = front.end - front.begin
