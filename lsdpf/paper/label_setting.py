"""Algorithms 1 and 3 line by line, with real label sets, for any strategy and any set of α.

A label's costs are (g1, g2), and (f1, f2) are those plus the lower bounds at its node.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, inlined, kernel
from lsdpf.containers.queue import Queue, clear, drop, has_room, is_empty, peek, push
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Network
from lsdpf.limits import NONE
from lsdpf.paper.label_sets import Sets, has_room_for, is_dominated, new_label, update_labels
from lsdpf.paper.weighted_trees import BY1_ROW, BY2_ROW

SOURCE_LABEL = 0  # The first label that is made.
_NO_PATIENCE = 0  # With ties: the queue gives labels with one first key strictly by their second.


class Problem(NamedTuple):
    """A pair of network nodes, with what FIRSTPHASE has found for it."""

    source: int
    target: int
    most1: int  # The upper bounds, or the user's budgets where those are tighter.
    most2: int
    trees: Trees
    forest: Array  # See `weighted_trees`.
    alphas: int  # How many of the forest's rows DPF uses. The rest only seed the front.


class Strategy(NamedTuple):
    """The order in which labels are explored: the paper's strategy 1, 2 or 3."""

    number: int
    weight1: float  # β and 1 - β, scaled up so that the queue's whole keys keep their order.
    weight2: float


@kernel
def seed_front(problem: Problem, sets: Sets) -> None:
    """Make the source's label, and seed LN_t with its completion along every tree: lines 2 to 4."""
    label = new_label(sets, 0, 0, NONE, NONE)
    if problem.source != problem.target:
        update_labels(sets, problem.source, 0, 0, label, NONE)
    all_rows = len(problem.forest) // len(sets.of_node)
    dpf(problem, sets, problem.source, label, all_rows)


@kernel
def start_queue(problem: Problem, sets: Sets, queue: Queue) -> None:
    """Put the source's label in an empty Q: line 5. An entry of Q has its label as `parent`."""
    clear(queue, _NO_PATIENCE)
    entry = push(queue, 0, 0, problem.source)
    entry.parent = SOURCE_LABEL
    sets.use[0].pushed = 1


@kernel
def label_setting(network: Network, problem: Problem, strategy: Strategy, sets: Sets, queue: Queue, work: int) -> int:
    """Explore the labels in Q: lines 6 to 23. Returns DONE, FULL, or PAUSED after about `work` arcs."""
    out = network.out
    use = sets.use[0]
    by1, by2 = problem.trees.by1, problem.trees.by2
    while not is_empty(queue):
        entry = peek(queue)  # NEXTLABEL
        node = entry.node
        step = entry.parent
        edges = out.edges[out.begin[node] : out.end[node]]
        arc_count = 0
        if len(edges):  # In a plain graph, a node's bundles follow each other.
            arc_count = edges[len(edges) - 1].end - edges[0].begin
        use.need_queue = arc_count
        if work < 0:
            return PAUSED
        sets_fit = has_room_for(sets, arc_count * problem.alphas, len(edges) + 1, arc_count)
        if not sets_fit or not has_room(queue, arc_count):
            return FULL
        drop(queue)
        label = sets.labels[step]
        if label.dropped:
            continue
        work -= 1 + arc_count * (1 + use.largest // 64)  # An arc takes longer as the sets grow.
        for edge in edges:
            head = edge.node
            for arc in range(edge.begin, edge.end):
                g1 = label.cost1 + network.arcs[arc].cost1
                g2 = label.cost2 + network.arcs[arc].cost2
                f1 = g1 + by1[head].key
                f2 = g2 + by2[head].key
                if f1 > problem.most1 or f2 > problem.most2:
                    continue
                if is_dominated(sets, head, g1, g2) or is_dominated(sets, problem.target, f1, f2):  # Lines 12 and 13.
                    continue
                new_step = new_label(sets, g1, g2, step, arc)
                if head != problem.target:
                    key1, key2 = next_label_keys(strategy, g1, g2, f1, f2)
                    push(queue, key1, key2, head).parent = new_step
                    use.pushed += 1
                    update_labels(sets, head, g1, g2, new_step, NONE)  # UPDATELABELS
                dpf(problem, sets, head, new_step, problem.alphas)  # DPF
    return DONE


@inlined
def next_label_keys(strategy: Strategy, g1: int, g2: int, f1: int, f2: int) -> tuple[int, int]:
    """Return a label's two keys in Q, which set the order in which NEXTLABEL takes labels."""
    if strategy.number == 1:
        return g1, g2
    if strategy.number == 2:
        return f1, f2
    return int(strategy.weight1 * f1 + strategy.weight2 * f2), f1 + f2


@inlined
def dpf(problem: Problem, sets: Sets, node: int, step: int, rows: int) -> None:
    """Complete the label `step` at `node` along the first `rows` α trees, and offer each path to LN_t: Algorithm 3."""
    label = sets.labels[step]
    by1, by2 = problem.trees.by1, problem.trees.by2
    for row in range(rows):
        slot = row * len(sets.of_node) + node
        if row == BY1_ROW:
            rest1, rest2 = by1[node].key, by1[node].other
        elif row == BY2_ROW:
            rest1, rest2 = by2[node].other, by2[node].key
        else:
            rest1, rest2 = problem.forest[slot].key, problem.forest[slot].other
        cost1 = label.cost1 + rest1
        cost2 = label.cost2 + rest2
        if cost1 <= problem.most1 and cost2 <= problem.most2 and not is_dominated(sets, problem.target, cost1, cost2):
            update_labels(sets, problem.target, cost1, cost2, step, slot)
