"""One round of contraction: choose nodes that are not neighbours, find their shortcuts, and remove them.

The node that adds the fewest arcs for those it removes goes first, with a penalty on depth so that the
graph thins evenly. Priorities are brought up to date only when a node is chosen.

Only the middle step runs on threads. It reads the graph and changes nothing, and its results are taken
in the order in which the nodes were chosen, so the outcome does not depend on the number of threads.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, Array, Record, inlined, kernel, record, take_ticket
from lsdpf.compiled.vectors import lesser, set_vector, vector
from lsdpf.containers.points import move, span_of
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.hierarchy.shortcuts import find_shortcuts, unite
from lsdpf.hierarchy.workshop import IN, OUT, SIDE_COUNT, Remaining, Workshop, edges_of
from lsdpf.limits import INFINITY, NONE

MAX_NEIGHBOUR_PAIRS = 10_000  # A hub with more stays in the core,
MAX_ARC_PAIRS = 500_000  # and so does a node with more paths through it,
MAX_SLOW_ARC_PAIRS = 30_000  # (beyond two costs, their Pareto set takes quadratic time)
MAX_BUNDLE = 500  # or with a longer bundle,
MAX_HUB = 2000  # or beside a node with more edges, whose list would be searched for each of them.
LEVEL_WEIGHT = 100
RATIO_WEIGHT = 1000
TOLERANCE = 100  # A node whose priority rose by less goes at once: its witness searches are paid for.
_MOST_GUESSED_PER_EDGE = 1000  # Of shortcuts, so that a hub's ratio fits its column.
_NO_PATIENCE = 0  # With ties: the queue gives nodes of one priority strictly by their second key.

ARCS_FULL = FULL
EDGES_FULL = FULL + 1

# What a node's priority is made of.
RANK = record(
    level="i4",  # One more than the highest level among its removed neighbours.
    ratio="i4",  # The arcs that its removal adds for each that it removes, times RATIO_WEIGHT.
)
# A chosen node.
CHOICE = record(
    key="i8",  # The priority under which it was queued.
    work="i8",  # Of finding its shortcuts.
    node="i4",
    arcs_in="i4",
    arcs_out="i4",
    begin="i4",  # Its shortcuts are in `runs[begin:end]`,
    end="i4",
    added="i4",  # and this is their number.
)
TALLY = record(
    arcs="i8",  # How much of the graph's `arcs` is in use,
    edges="i8",  # and of its `edges`.
    workspace_begin="i8",  # Where the threads' part of `arcs` begins.
    live_arcs="i8",  # The arcs between the nodes that are left.
    gone="i8",  # The nodes that are removed.
    work="i8",
    chosen="i8",  # The nodes of this round,
    applied="i8",  # and how many of them `apply` has dealt with.
    next_key="i8",  # The priority of the first node that `choose` did not take from the queue.
)


class Order(NamedTuple):
    """The order of contraction: which nodes have gone, which are going, and which are next."""

    queue: Queue  # The nodes that may yet go, by priority.
    ranks: Array  # By node.
    removed: Array  # The nodes in the order in which they went.
    choices: Array  # This round's come first.
    tally: Array  # One TALLY.


@kernel
def start(graph: Remaining, order: Order, core_size: int) -> None:
    """Queue the core's nodes with a guess at their ratios that needs no witness search."""
    # An earlier contraction may have removed nodes. Going through them in that order restores the levels.
    for node in range(len(order.ranks) - 1, core_size - 1, -1):
        for side in range(SIDE_COUNT):
            for edge in edges_of(graph, node, side):
                rank = order.ranks[edge.node]
                rank.level = max(rank.level, order.ranks[node].level + 1)
    clear(order.queue, _NO_PATIENCE)
    for node in range(core_size):
        ins = graph.spans[node, IN].size
        outs = graph.spans[node, OUT].size
        # The guess: on two-way streets each pair of different neighbours has a candidate, and 3 in 4 are needed.
        pairs = min(ins * outs - min(ins, outs), _MOST_GUESSED_PER_EDGE * (ins + outs))
        order.ranks[node].ratio = RATIO_WEIGHT * pairs // max(1, ins + outs) * 3 // 4
        push(order.queue, _priority(order.ranks[node]), _scattered(node), node)


@inlined
def _priority(rank: Record) -> int:
    """Return the key by which a node is queued. The least goes first."""
    return rank.ratio + LEVEL_WEIGHT * rank.level


@inlined
def _scattered(node: int) -> int:
    """Return a second key that breaks ties, with the even nodes before the odd ones.

    Neighbours have near numbers, and only one of them can be in a round.
    """
    return (node & 1) << 32 | node


@kernel
def choose(graph: Remaining, order: Order, count: int) -> None:
    """Take `count` nodes from the queue. Those with no neighbour among the earlier ones are the round.

    The round fills `choices` from the start. The others wait at the end of `choices[:count]`, and are queued again.
    """
    tally = order.tally[0]
    queue = order.queue
    choices = order.choices
    tally.chosen = tally.applied = 0
    waiting = 0
    cost_count = len(vector(graph.arcs[0]))
    most_paths = MAX_ARC_PAIRS if cost_count == 2 else MAX_SLOW_ARC_PAIRS
    while tally.chosen + waiting < count and not is_empty(queue):
        entry = peek(queue)
        node = entry.node
        key = entry.key1
        drop(queue)
        priority = _priority(order.ranks[node])
        if priority > key:  # It has risen since the node was queued.
            push(queue, priority, _scattered(node), node)
            continue
        arcs_in = _arc_count(graph, node, IN)
        arcs_out = _arc_count(graph, node, OUT)
        pairs = graph.spans[node, IN].size * graph.spans[node, OUT].size
        paths = float(max(arcs_in, 1)) * max(arcs_out, 1)
        if pairs > MAX_NEIGHBOUR_PAIRS or paths > most_paths:
            continue  # It stays in the core.
        if _is_beside_the_round(graph, node):
            waiting += 1
            choice = choices[count - waiting]
        else:
            choice = choices[tally.chosen]
            graph.in_round[node] = 1
            tally.chosen += 1
        choice.node = node
        choice.key = key
        choice.arcs_in = arcs_in
        choice.arcs_out = arcs_out
    tally.next_key = INFINITY if is_empty(queue) else peek(queue).key1
    for choice in choices[count - waiting : count]:
        push(queue, choice.key, _scattered(choice.node), choice.node)


@inlined
def _is_beside_the_round(graph: Remaining, node: int) -> bool:
    """Tell whether a neighbour of the node is chosen for this round."""
    for side in range(SIDE_COUNT):
        for edge in edges_of(graph, node, side):
            if graph.in_round[edge.node]:
                return True
    return False


@kernel
def search(graph: Remaining, shop: Workshop, choices: Array, tickets: Array, at_once: int) -> int:
    """Find the shortcuts of `at_once` choices after another, as long as other threads have left any.

    `tickets` counts the batches that all threads have taken. Returns DONE, or FULL if this thread's part of the
    workspace may be too small for a node.
    """
    desk = shop.desk[0]
    while True:
        first = at_once * take_ticket(tickets)
        if first >= len(choices):
            return DONE
        for choice in choices[first : first + at_once]:
            paths = choice.arcs_in * choice.arcs_out
            if desk.top + 3 * paths > desk.arcs_end:  # Merging takes room beyond the candidates themselves.
                return FULL
            if desk.runs + min(paths, MAX_NEIGHBOUR_PAIRS) > desk.runs_end:
                return FULL
            top_before = desk.top
            choice.begin = desk.runs
            desk.work = 0
            find_shortcuts(graph, shop, choice.node)
            choice.end = desk.runs
            choice.added = desk.top - top_before
            choice.work = desk.work


@kernel
def apply(graph: Remaining, order: Order, runs: Array) -> int:
    """Replace the round's nodes by their shortcuts. Any that proved worse than the next in the queue goes back there.

    Returns DONE, ARCS_FULL or EDGES_FULL. Once that array has grown, the next call goes on with the same node.
    """
    tally = order.tally[0]
    for choice in order.choices[tally.applied : tally.chosen]:
        node = choice.node
        rank = order.ranks[node]
        rank.ratio = RATIO_WEIGHT * choice.added // max(1, choice.arcs_in + choice.arcs_out)
        if _priority(rank) > max(choice.key, tally.next_key) + TOLERANCE:
            push(order.queue, _priority(rank), _scattered(node), node)
        else:
            shortcuts = runs[choice.begin : choice.end]
            most_arcs, most_edges = _room_needed(graph, tally, shortcuts)
            if most_arcs > tally.workspace_begin:
                return ARCS_FULL
            if most_edges > len(graph.edges):
                return EDGES_FULL
            tally.live_arcs -= choice.arcs_in + choice.arcs_out
            _detach(graph, order, node)
            for run in shortcuts:
                if run.end > run.begin:
                    _add_bundle(graph, tally, run)
            order.removed[tally.gone] = node
            tally.gone += 1
        graph.in_round[node] = 0
        tally.work += choice.work
        tally.applied += 1
    return DONE


@inlined
def _arc_count(graph: Remaining, node: int, side: int) -> int:
    """Count a node's arcs on one side. Where a bundle or a neighbour's list is too long, return a huge number."""
    count = 0
    opposite = 1 - side
    for edge in edges_of(graph, node, side):
        bundle_size = edge.end - edge.begin
        if bundle_size > MAX_BUNDLE or graph.spans[edge.node, opposite].size > MAX_HUB:
            return MAX_ARC_PAIRS + 1
        count += bundle_size
    return count


@inlined
def _room_needed(graph: Remaining, tally: Record, runs: Array) -> tuple[int, int]:
    """Return how long `arcs` and `edges` must be, at worst, to take these shortcuts."""
    most_arcs = tally.arcs
    most_edges = tally.edges
    for run in runs:
        if run.end > run.begin:
            most_arcs += run.end - run.begin
            old = _find(graph, run.tail, OUT, run.head)
            if old != NONE:  # Its bundle is written anew, with the shortcuts.
                most_arcs += graph.edges[old].end - graph.edges[old].begin
            else:  # The lists at both ends may have to move.
                most_edges += 4 * (graph.spans[run.tail, OUT].size + graph.spans[run.head, IN].size) + 16
    return most_arcs, most_edges


@inlined
def _find(graph: Remaining, node: int, side: int, neighbour: int) -> int:
    """Return the position in `edges` at which one side of a node lists this neighbour, or NONE."""
    span = graph.spans[node, side]
    for index in range(span.begin, span.begin + span.size):
        if graph.edges[index].node == neighbour:
            return index
    return NONE


@inlined
def _detach(graph: Remaining, order: Order, node: int) -> None:
    """Take a node out of its neighbours' lists, and raise their levels. Its own lists stay, as its upward edges."""
    for side in range(SIDE_COUNT):
        opposite = 1 - side
        for edge in edges_of(graph, node, side):
            neighbour = edge.node
            index = _find(graph, neighbour, opposite, node)
            span = graph.spans[neighbour, opposite]
            order.tally[0].work += (index - span.begin) // 4  # That of `_find`.
            span.size -= 1
            graph.edges[index] = graph.edges[span.begin + span.size]  # The list's last edge fills the gap.
            rank = order.ranks[neighbour]
            rank.level = max(rank.level, order.ranks[node].level + 1)


@inlined
def _add_bundle(graph: Remaining, tally: Record, run: Record) -> None:
    """Add a run of shortcuts to the graph, as a bundle behind the arcs in use, and list it at both ends.

    Where those ends have an edge already, its bundle becomes the Pareto set of its old arcs and the shortcuts.
    """
    arcs = graph.arcs
    begin = tally.arcs
    old = _find(graph, run.tail, OUT, run.head)
    if old == NONE:
        end = move(arcs, span_of(run), begin)
    else:
        tally.live_arcs -= graph.edges[old].end - graph.edges[old].begin
        end = unite(arcs, span_of(graph.edges[old]), span_of(run), begin)
    tally.arcs = end
    tally.live_arcs += end - begin

    least = vector(arcs[begin])
    for arc in range(begin + 1, end):
        least = lesser(least, vector(arcs[arc]))
    for side in range(SIDE_COUNT):
        if side == OUT:
            node = run.tail
            neighbour = run.head
        else:
            node = run.head
            neighbour = run.tail
        index = _append(graph, tally, node, side) if old == NONE else _find(graph, node, side, neighbour)
        edge = graph.edges[index]
        edge.node = neighbour
        edge.begin, edge.end = begin, end
        set_vector(edge, least)


@inlined
def _append(graph: Remaining, tally: Record, node: int, side: int) -> int:
    """Lengthen a node's list by one edge, and return its place. A full list first moves to the end of the array."""
    span = graph.spans[node, side]
    if span.size == span.room:
        for offset in range(span.size):
            graph.edges[tally.edges + offset] = graph.edges[span.begin + offset]
        span.begin = tally.edges
        span.room = 2 * span.size + 2
        tally.edges += span.room
    span.size += 1
    return span.begin + span.size - 1
