"""bLSET (Raith 2010): label setting from the source, bounded by the labels at the target.

A label that one at the target dominates is dropped wherever it is. There is no first phase and no
lower bound. Labels are taken in order of cost1, so both dominance tests are one comparison, and the
search runs on the same queue and label arrays as our own.
"""

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, kernel
from lsdpf.containers.offers import Base, Ceiling, has_rest, next_label, offer_edge, offer_rest
from lsdpf.containers.queue import drop, is_empty
from lsdpf.graph.network import Network
from lsdpf.two_costs.second_phase import Labels, add_point, can_take, take

_NO_COMPLETION = 0  # As a point's slot. Its steps reach the target, so it gets a tree of one branch that leads nowhere.


@kernel
def blset(network: Network, target: int, labels: Labels, front: Array, work: int) -> int:
    """Take labels and write the target's to `front`. Returns DONE, FULL, or PAUSED after about `work` edges.

    A label is dominated unless its cost2 is below `least2` at its node and `below2`, the least at the target.
    """
    queue = labels.queue
    least2 = labels.least2
    progress = labels.progress[0]
    out = network.out
    while not is_empty(queue) and work >= 0:
        label = next_label(queue)
        g1, g2 = label.key1, label.key2
        node = label.node
        edges = out.edges[out.begin[node] : out.end[node]]
        if progress.found == len(front) or not can_take(labels, len(edges)):
            return FULL
        drop(queue)
        size_before = queue.state[0].size
        work -= 1 + len(edges)
        if g2 < min(least2[node], progress.below2):
            step = take(labels, node, g2, label.parent, label.arc)
            if node == target:
                add_point(front, labels, g1, g2, step, _NO_COMPLETION)
            for edge in edges:
                below2 = min(least2[edge.node], progress.below2)
                if g2 + edge.least2 < below2:
                    offer_edge(queue, network.arcs, edge, Base(g1, g2, step), Ceiling(progress.most1, below2))
        if has_rest(label):  # The next of several parallel arcs.
            below2 = min(least2[node], progress.below2)
            offer_rest(queue, network.arcs, label, Ceiling(progress.most1, below2))
        progress.pushed += queue.state[0].size - size_before
    return DONE if is_empty(queue) else PAUSED
