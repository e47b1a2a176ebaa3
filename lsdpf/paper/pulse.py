"""Pulse (Duque, Lozano and Medaglia 2015): a depth-first search with four prunings.

A pulse stops where it closes a cycle; where its cost plus the lower bounds passes the nadir point, or is
dominated by the efficient set found so far; and where a label stored at the node dominates it. As in
the authors' program, a node stores a bounded number of labels, of which a random inner one gives way,
and its arcs are tried in order of promise. The recursion is a stack of frames.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, inlined, kernel, record
from lsdpf.graph.network import Network
from lsdpf.limits import NONE
from lsdpf.paper.label_sets import Sets, has_room_for, is_dominated, move_tail, new_label, update_labels
from lsdpf.paper.label_setting import SOURCE_LABEL, Problem

STORED_LABELS = 20
_SCRAMBLER = 2654435761  # The factor of Knuth's multiplicative hash.
_UNUSED = 0  # As the step and the slot of a label that is stored only to prune others.

# A node on the current path.
FRAME = record(
    cost1="i8",  # Of the path up to here.
    cost2="i8",
    node="i4",
    arc="i4",  # By which the path came.
    next="i4",  # `moves[next:end]` are still to be tried.
    end="i4",
    step="i4",  # The frame's label, made only once a route through it is kept. NONE until then.
)
# An arc to `node`. Its promise is the sum of its costs and of the lower bounds there: the less, the better.
MOVE = record(cost1="i8", cost2="i8", promise="f8", node="i4", arc="i4")
# Whether a node is on the current path, and whether its moves have been sorted.
VISIT = record(on_path="b1", sorted="b1")


class Walk(NamedTuple):
    """The state of the depth-first search."""

    frames: Array  # The current path, from the source on. `Sets.use` has its depth.
    moves: Array  # One for each arc, in the same places, but each node's in order of promise.
    visits: Array  # By node.


@kernel
def start_pulse(network: Network, problem: Problem, sets: Sets, walk: Walk) -> None:
    """Put the source on the stack, with the label that `seed_front` has made."""
    _enter(network, problem, sets, walk, problem.source, NONE, 0, 0)
    walk.frames[0].step = SOURCE_LABEL


@kernel
def pulse(network: Network, problem: Problem, sets: Sets, walk: Walk, work: int) -> int:
    """Search on, adding the routes found to the target's set. Returns DONE, FULL, or PAUSED after about `work` arcs."""
    use = sets.use[0]
    target = problem.target
    while use.depth:
        frame = walk.frames[use.depth - 1]
        if frame.next == frame.end:  # All its moves are tried, so step back.
            walk.visits[frame.node].on_path = False
            use.depth -= 1
            continue
        if work < 0:
            return PAUSED
        if not has_room_for(sets, 1, 1, use.depth + 1):  # One insertion into one set, and labels for a whole route.
            return FULL
        move = walk.moves[frame.next]
        frame.next += 1
        work -= 1
        node = move.node
        g1 = frame.cost1 + move.cost1
        g2 = frame.cost2 + move.cost2
        f1 = g1 + problem.trees.by1[node].key
        f2 = g2 + problem.trees.by2[node].key
        if walk.visits[node].on_path or f1 > problem.most1 or f2 > problem.most2:
            continue
        if is_dominated(sets, target, f1, f2) or is_dominated(sets, node, g1, g2):
            continue
        if node == target:
            parent = _keep_path(sets, walk)
            step = new_label(sets, g1, g2, parent, move.arc)
            update_labels(sets, target, g1, g2, step, target)  # At the target's own slot, its completion is empty.
            work -= use.largest // 16  # An insertion takes longer as the set grows.
        else:
            _store(sets, node, g1, g2)
            _enter(network, problem, sets, walk, node, move.arc, g1, g2)
    return DONE


@inlined
def _enter(network: Network, problem: Problem, sets: Sets, walk: Walk, node: int, arc: int, g1: int, g2: int) -> None:
    """Push a frame for a node that is reached by `arc` at the costs (g1, g2). A first visit sorts its moves."""
    use = sets.use[0]
    visit = walk.visits[node]
    edges = network.out.edges[network.out.begin[node] : network.out.end[node]]
    frame = walk.frames[use.depth]
    frame.cost1, frame.cost2 = g1, g2
    frame.node = node
    frame.arc = arc
    frame.step = NONE
    frame.next = frame.end = 0
    if len(edges):  # In a plain graph, a node's bundles follow each other.
        frame.next = edges[0].begin
        frame.end = edges[len(edges) - 1].end
    if not visit.sorted:
        _sort_moves(network.arcs, edges, problem, walk.moves)
    visit.on_path = visit.sorted = True
    use.depth += 1
    use.pushed += 1


@inlined
def _sort_moves(arcs: Array, edges: Array, problem: Problem, moves: Array) -> None:
    """Write a move for each arc of one node's edges, sorted by rising `promise`, by insertion."""
    for edge in edges:
        for arc in range(edge.begin, edge.end):
            cost1, cost2 = arcs[arc].cost1, arcs[arc].cost2
            least1 = cost1 + problem.trees.by1[edge.node].key
            least2 = cost2 + problem.trees.by2[edge.node].key
            promise = float(least1) + float(least2)
            place = arc
            while place > edges[0].begin and moves[place - 1].promise > promise:
                moves[place] = moves[place - 1]
                place -= 1
            move = moves[place]
            move.cost1, move.cost2 = cost1, cost2
            move.promise = promise
            move.node = edge.node
            move.arc = arc


@inlined
def _store(sets: Sets, node: int, g1: int, g2: int) -> None:
    """Store costs at a node. Beyond STORED_LABELS, one that is neither the first nor the last gives way."""
    update_labels(sets, node, g1, g2, _UNUSED, _UNUSED)
    if sets.of_node[node].size > STORED_LABELS:
        chance = (sets.use[0].pushed * _SCRAMBLER >> 12) & 0xFFFFF  # Twenty bits from the middle of a hash.
        victim = 1 + chance % (STORED_LABELS - 1)
        move_tail(sets, node, victim + 1, victim)


@inlined
def _keep_path(sets: Sets, walk: Walk) -> int:
    """Give a label to each frame on the stack that has none yet, and return that of the last frame."""
    depth = sets.use[0].depth
    labelled = depth
    while walk.frames[labelled - 1].step == NONE:
        labelled -= 1
    for i in range(labelled, depth):
        frame = walk.frames[i]
        frame.step = new_label(sets, frame.cost1, frame.cost2, walk.frames[i - 1].step, frame.arc)
    return walk.frames[depth - 1].step
