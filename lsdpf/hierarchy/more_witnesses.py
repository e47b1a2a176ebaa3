"""Candidates and their witnesses, for three costs and more. The functions do what those of `two_witnesses` do.

In a witness search, `g` is the costs of a path, and its keys `f` are those plus the guides at its end.
A label is *strict*, with 1 as its `parent`, once it has passed through another node of the round.
"""

from lsdpf.compiled.jit import Array, Record, inlined
from lsdpf.compiled.vectors import Vector, filled, greater, minus, no_worse, plus, set_vector, vector
from lsdpf.containers.points import Span, insert, move, span_of
from lsdpf.containers.queue import clear, drop, has_room, is_empty, keys_of, peek, push_vector
from lsdpf.hierarchy.workshop import (
    DROPPED,
    NODE_WORK,
    OUT,
    WITNESS_LABELS,
    WITNESS_PATIENCE,
    Remaining,
    Workshop,
    edges_of,
)
from lsdpf.limits import NONE

_RECENT = 12  # A label is compared with this many of the last at its node. To miss a better one only costs time.
_NO_KEY = -1  # Below every key.


@inlined
def join(arcs: Array, before: Record, after: Record, top: int) -> int:
    """Write the Pareto set of two edges' bundles in series at `top`; return where it ends."""
    end = top
    for first in range(before.begin, before.end):
        for rest in range(after.begin, after.end):
            costs = plus(vector(arcs[first]), vector(arcs[rest]))
            end = insert(arcs, Span(top, end), costs, first, rest)
    return end


@inlined
def unite(arcs: Array, old: Span, new: Span, top: int) -> int:
    """Write the Pareto set of two bundles side by side at `top`; return where it ends."""
    end = move(arcs, old, top)
    for arc in range(new.begin, new.end):
        end = insert(arcs, Span(top, end), vector(arcs[arc]), arcs[arc].first, arcs[arc].rest)
    return end


@inlined
def drop_witnessed(arcs: Array, graph: Remaining, shop: Workshop, runs: Array, guide_stamp: int) -> None:
    """Mark as DROPPED the candidates for which a multi-objective A* from the runs' common tail finds a witness.

    It keeps to the nodes that have all guides under `guide_stamp`, which the node that is to go never has.
    """
    desk = shop.desk[0]
    queue = shop.queue
    if not _is_guided(shop.notes[runs[0].tail], guide_stamp):
        return
    stamp = _start_search(shop, runs)
    candidate_count = runs[len(runs) - 1].end - runs[0].begin
    most = _widest(arcs, runs, 0)
    hope = filled(most, _NO_KEY)  # The keys of one open candidate. A label within them needs no look at the others.
    taken = 0
    while taken < WITNESS_LABELS and not is_empty(queue):
        entry = peek(queue)
        f = keys_of(entry)
        node = entry.node
        strict = entry.parent
        arc = entry.arc
        rest = Span(arc + 1, entry.end + 0)  # Of the label's bundle. Adding 0 widens to 64 bits.
        drop(queue)
        if f[0] > most[0]:
            return
        note = shop.notes[node]
        edges = edges_of(graph, node, OUT)
        if rest.begin < rest.end:
            _offer(arcs, shop, minus(f, vector(arcs[arc])), most, node, rest, strict)
        if not no_worse(f, most) or _is_covered(shop, note, f) or not has_room(queue, len(edges) + 1):
            continue
        if not no_worse(f, hope):
            new_hope = _hope(arcs, runs, f)
            desk.work += candidate_count // 4
            if new_hope[0] < 0:
                continue
            hope = new_hope

        _take(shop, note, f, taken)
        taken += 1
        desk.work += NODE_WORK + 2 * len(edges)
        g = minus(f, vector(note))
        strict = strict | graph.in_round[node]
        if note.run != NONE and _witness(arcs[runs[note.run].begin : runs[note.run].end], g, strict):
            most = _widest(arcs, runs, f[0])
            hope = filled(f, _NO_KEY)
            desk.work += candidate_count // 2
        for edge in edges:
            ahead = shop.notes[edge.node]
            base = plus(g, vector(ahead))
            if _is_guided(ahead, guide_stamp) and no_worse(plus(base, vector(edge)), most):
                if ahead.seen != stamp:
                    _open(ahead, stamp, NONE)
                _offer(arcs, shop, base, most, edge.node, span_of(edge), strict)


@inlined
def _is_guided(note: Record, guide_stamp: int) -> bool:
    """Tell whether all guides have reached a node. The last one reaches only nodes that have all others."""
    last_cost = len(vector(note)) - 1
    return note.guided[last_cost] == guide_stamp


@inlined
def _start_search(shop: Workshop, runs: Array) -> int:
    """Note each run at its head, and queue the first label at their tail. Returns the new search's stamp."""
    desk = shop.desk[0]
    stamp = desk.stamp + 1
    desk.stamp = stamp
    for index in range(len(runs)):
        _open(shop.notes[runs[index].head], stamp, index)
    tail = shop.notes[runs[0].tail]
    _open(tail, stamp, NONE)
    clear(shop.queue, WITNESS_PATIENCE)
    entry = push_vector(shop.queue, vector(tail), runs[0].tail)
    entry.parent = entry.arc = entry.end = 0
    return stamp


@inlined
def _open(note: Record, stamp: int, run: int) -> None:
    """Make a node's note that of the search with this stamp, with no label taken. `run` ends there, or is NONE."""
    note.seen = stamp
    note.best = NONE
    note.run = run


@inlined
def _take(shop: Workshop, note: Record, f: Vector, label: int) -> None:
    """Store these keys as `shop.taken[label]`, and make that the last label of the note's node."""
    set_vector(shop.taken[label], f)
    shop.taken[label].rest = note.best
    note.best = label


@inlined
def _offer(arcs: Array, shop: Workshop, base: Vector, most: Vector, node: int, bundle: Span, strict: int) -> None:
    """Push the first useful arc of a bundle that leads to `node`; the rest waits until that leaves the queue.

    An arc's keys are its costs plus `base`. It is useful if they are within `most` and no label there covers them.
    """
    for arc in range(bundle.begin, bundle.end):
        f = plus(base, vector(arcs[arc]))
        shop.desk[0].work += 1
        if no_worse(f, most) and not _is_covered(shop, shop.notes[node], f):
            entry = push_vector(shop.queue, f, node)
            entry.parent = strict
            entry.arc = arc
            entry.end = bundle.end
            return


@inlined
def _is_covered(shop: Workshop, note: Record, f: Vector) -> bool:
    """Tell whether one of the labels that were last taken at a note's node is no worse than these keys."""
    label = note.best
    for _ in range(_RECENT):
        if label == NONE:
            break
        if no_worse(vector(shop.taken[label]), f):
            return True
        label = shop.taken[label].rest
    return False


@inlined
def _witness(candidates: Array, g: Vector, strict: int) -> bool:
    """Drop the candidates that a path with the costs `g` excuses; return whether there were any.

    A strict path does not excuse a candidate with the same costs.
    """
    has_dropped = False
    for candidate in candidates:
        costs = vector(candidate)
        if no_worse(g, costs) and candidate.first != DROPPED and not (strict and no_worse(costs, g)):
            candidate.first = DROPPED
            has_dropped = True
    return has_dropped


@inlined
def _widest(arcs: Array, runs: Array, f1: int) -> Vector:
    """Return the largest keys that can still witness a candidate, once the search has reached the first key `f1`."""
    most = filled(vector(runs[0]), _NO_KEY)
    for run in runs:
        for arc in range(run.begin, run.end):
            keys = plus(vector(arcs[arc]), vector(run))
            if arcs[arc].first != DROPPED and keys[0] >= f1:
                most = greater(most, keys)
    return most


@inlined
def _hope(arcs: Array, runs: Array, f: Vector) -> Vector:
    """Return the keys of a candidate that a label with the keys `f` can still witness; negative if there is none."""
    for run in runs:
        for arc in range(run.begin, run.end):
            keys = plus(vector(arcs[arc]), vector(run))
            if no_worse(f, keys) and arcs[arc].first != DROPPED:
                return keys
    return filled(f, _NO_KEY)
