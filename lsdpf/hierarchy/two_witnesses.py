"""Candidates and their witnesses, for two costs.

In a witness search, (g1, g2) are the costs of a path, and its keys (f1, f2) are those plus the guides at its end.
A label is *strict*, with 1 as its `parent`, once it has passed through another node of the round.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined
from lsdpf.containers.offers import Base, Ceiling, has_rest, next_label, offer_edge, offer_rest
from lsdpf.containers.points import KEEP, Shift, Span, merge, move, span_of
from lsdpf.containers.queue import clear, drop, has_room, is_empty, push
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
from lsdpf.limits import INFINITY, NONE


class _Hopes(NamedTuple):
    """The largest keys with which a label can still witness a candidate."""

    most1: int
    most2: int
    widest: int  # The candidate that sets `most2`,
    expires: int  # and the first key past which it no longer counts.


@inlined
def join(arcs: Array, before: Record, after: Record, top: int) -> int:
    """Write the Pareto set of two edges' bundles in series at `top`; return where it ends."""
    end = top
    for arc in range(before.begin, before.end):
        shift = Shift(arcs[arc].cost1, arcs[arc].cost2, arc)
        merged_end = merge(arcs, Span(top, end), span_of(after), shift, end)
        end = move(arcs, Span(end, merged_end), top)
    return end


@inlined
def unite(arcs: Array, old: Span, new: Span, top: int) -> int:
    """Write the Pareto set of two bundles side by side at `top`; return where it ends."""
    return merge(arcs, old, new, Shift(0, 0, KEEP), top)


@inlined
def drop_witnessed(arcs: Array, graph: Remaining, shop: Workshop, runs: Array, guide_stamp: int) -> None:
    """Mark as DROPPED the candidates for which a bi-objective A* from the runs' common tail finds a witness.

    It keeps to the nodes that have both guides under `guide_stamp`. The guides never reach the node that is to go,
    so no label passes through it.
    """
    desk = shop.desk[0]
    notes = shop.notes
    queue = shop.queue
    tail = notes[runs[0].tail]
    if not _is_guided(tail, guide_stamp):
        return
    stamp = _start_search(shop, runs)
    hopes = _hopes(arcs, runs, tail.guide1)
    taken = 0
    while taken < WITNESS_LABELS and not is_empty(queue):
        label = next_label(queue)
        f1, f2 = label.key1, label.key2
        drop(queue)
        if f1 > hopes.expires or arcs[hopes.widest].first == DROPPED:
            hopes = _hopes(arcs, runs, f1)
            candidate_count = runs[len(runs) - 1].end - runs[0].begin
            desk.work += candidate_count // 2
        if f1 > hopes.most1:
            return
        note = notes[label.node]
        edges = edges_of(graph, label.node, OUT)
        if f2 < note.best and f2 <= hopes.most2 and has_room(queue, len(edges) + 1):
            note.best = f2
            taken += 1
            desk.work += NODE_WORK + len(edges)
            g1, g2 = f1 - note.guide1, f2 - note.guide2
            strict = label.parent | graph.in_round[label.node]
            if note.run != NONE:
                run = runs[note.run]
                _witness(arcs[run.begin : run.end], g1, g2, strict)
            for edge in edges:
                ahead = notes[edge.node]
                if not _is_guided(ahead, guide_stamp):
                    continue
                if ahead.seen != stamp:
                    _open(ahead, stamp, NONE)
                base = Base(g1 + ahead.guide1, g2 + ahead.guide2, strict)
                ceiling = Ceiling(hopes.most1, min(ahead.best, hopes.most2 + 1))
                if base.key1 + edge.least1 <= hopes.most1 and base.key2 + edge.least2 < ceiling.below2:
                    offer_edge(queue, arcs, edge, base, ceiling)
        if has_rest(label):
            offer_rest(queue, arcs, label, Ceiling(hopes.most1, min(note.best, hopes.most2 + 1)))


@inlined
def _is_guided(note: Record, guide_stamp: int) -> bool:
    """Tell whether both guides have reached a node."""
    return note.guided[0] == guide_stamp and note.guided[1] == guide_stamp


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
    entry = push(shop.queue, tail.guide1, tail.guide2, runs[0].tail)
    entry.parent = entry.arc = entry.end = 0
    return stamp


@inlined
def _open(note: Record, stamp: int, run: int) -> None:
    """Make a node's note that of the search with this stamp, with no label taken. `run` ends there, or is NONE."""
    note.seen = stamp
    note.best = INFINITY
    note.run = run


@inlined
def _witness(candidates: Array, g1: int, g2: int, strict: int) -> None:
    """Drop the candidates that a path with these costs excuses. With `strict` at 1, an equal one is not excused."""
    for candidate in candidates:
        if g1 <= candidate.cost1:
            margin = strict * (g1 == candidate.cost1)  # 1 where the path must win on cost2. A product needs no branch.
            if g2 + margin <= candidate.cost2:
                candidate.first = DROPPED


@inlined
def _hopes(arcs: Array, runs: Array, f1: int) -> _Hopes:
    """Find the largest keys that can still witness a candidate, once the search has reached `f1`; -1 if none can."""
    most1 = most2 = -1
    widest = runs[0].begin
    expires = INFINITY
    for run in runs:
        for arc in range(run.begin, run.end):
            key1 = arcs[arc].cost1 + run.start1
            key2 = arcs[arc].cost2 + run.start2
            if arcs[arc].first != DROPPED and key1 >= f1:
                most1 = max(most1, key1)
                if key2 > most2:
                    most2 = key2
                    widest = arc
                    expires = key1
    return _Hopes(most1, most2, widest, expires)
