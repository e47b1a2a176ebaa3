"""One search for all sources of a target.

First, the fronts of the target's cone and of the core are found. Then the sources' cone is visited from the top. A
node's front there is the Pareto merge of its upward neighbours' fronts, shifted by the arcs; see `pulling`.

A small, dense core has few steps from one side to the other, so it, too, is done by pulling. Any other core gets
the reverse bi-objective search of this module. Its keys are a label's *excess* over the least costs at its node, which
the trees give. That order is as valid as any other with consistent bounds, and in it a label runs along its shortest
path at once, so what a node has seen is nearly up to date when a push is tested, and few dominated labels enter the
queue.
"""

from lsdpf.compiled.jit import DONE, FULL, PAUSED, WORK_PER_CALL, Array, inlined, kernel
from lsdpf.containers.offers import Base, Ceiling, has_rest, next_label, offer_edge, offer_rest
from lsdpf.containers.points import set_links, span_of, within
from lsdpf.containers.queue import drop, is_empty
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Network
from lsdpf.hierarchy.cones import Slots, down_slot
from lsdpf.limits import NONE
from lsdpf.two_costs.pulling import Fronts, Reach
from lsdpf.two_costs.second_phase import Labels, can_take, take

# A unit of work is an edge that is looked at.
_WORK_PER_LABEL = 8
_SEARCH_WORK = 8 * WORK_PER_CALL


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
def clip(fronts: Fronts, boxes: Array, begin: Array, size: Array) -> None:
    """Find the part of each source's front that is within its own box, and write where it begins and its size."""
    for i in range(len(boxes)):
        box = boxes[i]
        whole_front = span_of(fronts.held[box.slot])
        front = within(fronts.points, whole_front, box.most1, box.most2)
        begin[i] = front.begin
        size[i] = front.end - front.begin


@kernel
def gather(points: Array, begins: Array, sizes: Array, cost1: Array, cost2: Array) -> None:
    """Copy the costs of these runs of points to two columns, one run after another."""
    out = 0
    for run in range(len(begins)):
        begin = begins[run]
        for offset in range(sizes[run]):
            point = points[begin + offset]
            cost1[out + offset] = point.cost1
            cost2[out + offset] = point.cost2
        out += sizes[run]
