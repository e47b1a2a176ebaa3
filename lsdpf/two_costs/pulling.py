"""Whole fronts at a time: a slot's front is the Pareto merge of its neighbours' fronts, shifted by the arcs to them.

A cone has no cycle, so one pass over it is enough. The core takes passes until no front changes, as in the algorithm
of Bellman and Ford. After the first, a slot pulls only the *news* of each neighbour: the points which that gained at
its last turn. Each slot has one turn between two of any other, so it misses none.

Few of a slot's arcs add anything to its front. So it begins with the most promising edge, and a sieve keeps most of
what the others bring from ever being merged.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import DONE, FULL, PAUSED, WORK_PER_CALL, Array, inlined, kernel, record
from lsdpf.compiled.vectors import copy
from lsdpf.containers.points import Shift, Span, copy_run, shifted, span_of, splice, within
from lsdpf.containers.sieve import Cells, narrowed, new_sieve, sift, tighten
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Adjacency
from lsdpf.limits import NONE

# A slot's front is `points[begin:end]`, and its news are a run of copies. A search keeps labels only where `wanted`.
HELD = record(begin="i4", end="i4", news_begin="i4", news_end="i4", wanted="?")

_WORK = 100 * WORK_PER_CALL  # A unit is an edge or a point that is looked at.
_ARCS_PER_NARROWING = 4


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


class Pass(NamedTuple):
    """Some slots in the order of their turns, and the edges along which they pull."""

    slots: Array
    rows: Array  # For each of them, its index in `out`.
    out: Adjacency  # The edges lead to network nodes: in the core, or in one of the cones.
    core_size: int
    cone_begin: int  # That cone's first slot,
    cone_place: Array  # and by node, the place in it.
    only_news: bool = False


class Pulled(NamedTuple):
    """How far a call of `pull` has come."""

    status: int
    turns: int  # That are done.
    top: int  # Where the free points now begin.
    gained: int  # The number of points that have joined a front.


class _Box(NamedTuple):
    """The points of a slot that a source may need lie within these limits."""

    least1: int
    least2: int
    most1: int
    most2: int


@kernel
def pull(turns: Pass, arcs: Array, trees: Trees, reach: Reach, fronts: Fronts, cells: Cells, top: int) -> Pulled:
    """Give each slot of a pass its turn. A front that changes is written anew, to the free points from `top` on.

    The old one stays, as routes may lead through its points. With FULL, the points must grow.
    """
    held, points = fronts
    work = _WORK
    gained = 0
    for turn in range(len(turns.slots)):
        if work < 0:
            return Pulled(PAUSED, turn, top, gained)
        slot = turns.slots[turn]
        row = turns.rows[turn]
        edges = Span(turns.out.begin[row] + 0, turns.out.end[row] + 0)  # Widened, as in `span_of`.
        box = _box_of(trees, reach, slot)
        old = within(points, span_of(held[slot]), box.most1, box.most2)

        new, work_done = _improved(turns, edges, arcs, trees, box, fronts, cells, old, top)
        work -= work_done
        if new.begin == NONE:
            return Pulled(FULL, turn, top, gained)

        news = Span(top, top)
        was_merged = new.begin == top
        if old.begin == old.end:  # All of a first front is news.
            news = new
        elif was_merged:
            if new.end + (new.end - new.begin) > len(points):
                return Pulled(FULL, turn, top, gained)
            news = _difference(points, new, old, new.end)
        held[slot].news_begin, held[slot].news_end = news
        if news.begin < news.end:
            held[slot].begin, held[slot].end = new
            gained += news.end - news.begin
            top = news.end
    return Pulled(DONE, len(turns.slots), top, gained)


@inlined
def _box_of(trees: Trees, reach: Reach, slot: int) -> _Box:
    """Return a slot's box. Beyond the `other` cost of a tree's path, that path dominates."""
    by1, by2 = trees.by1[slot], trees.by2[slot]
    most1 = min(reach.most1, by1.key + reach.excess1, by2.other)
    most2 = min(reach.most2, by2.key + reach.excess2, by1.other)
    return _Box(by1.key, by2.key, most1, most2)


@inlined
def _slot_of(turns: Pass, node: int) -> int:
    if node < turns.core_size:
        return node
    return turns.cone_begin + turns.cone_place[node]


@inlined
def _offered(turns: Pass, held: Array, slot: int) -> Span:
    """Return the points that are pulled from a slot in this pass."""
    if turns.only_news:
        return Span(held[slot].news_begin + 0, held[slot].news_end + 0)
    return span_of(held[slot])


@inlined
def _most_promising(turns: Pass, edges: Span, trees: Trees, box: _Box, held: Array) -> int:
    """Return the edge whose least costs are nearest to the box's best corner; NONE if no edge offers a point."""
    width = box.most1 - box.least1 + 1.0
    height = box.most2 - box.least2 + 1.0
    best = NONE
    least_distance = np.inf
    for index in range(edges.begin, edges.end):
        edge = turns.out.edges[index]
        head = _slot_of(turns, edge.node)
        offered = _offered(turns, held, head)
        if offered.begin < offered.end:
            distance = (edge.least1 + trees.by1[head].key) * height + (edge.least2 + trees.by2[head].key) * width
            if distance < least_distance:
                best = index
                least_distance = distance
    return best


@inlined
def _improved(
    turns: Pass, edges: Span, arcs: Array, trees: Trees, box: _Box, fronts: Fronts, cells: Cells, front: Span, top: int
) -> tuple[Span, int]:
    """Merge what these edges offer into a front. Returns the result, and the work that it took.

    The result begins at `top`, unless nothing was merged. If the points are too few, it begins at NONE.
    """
    held, points = fronts
    work = 1 + edges.end - edges.begin
    if box.least1 > box.most1 or box.least2 > box.most2:
        return front, work
    best = _most_promising(turns, edges, trees, box, held)
    if best == NONE:
        return front, work

    best_offer = _offered(turns, held, _slot_of(turns, turns.out.edges[best].node))
    likely_size = max(front.end - front.begin, best_offer.end - best_offer.begin)
    sieve = new_sieve(cells, box.least1, box.most1, box.most2, likely_size)
    unknown = front  # Points that the sieve has yet to learn of. Those of the last arc it never needs.
    index = best
    for _ in range(edges.end - edges.begin):
        edge = turns.out.edges[index]
        index += 1
        if index == edges.end:
            index = edges.begin
        offered = _offered(turns, held, _slot_of(turns, edge.node))

        for arc in range(edge.begin, edge.end):
            if offered.begin == offered.end:
                break
            if unknown.begin < unknown.end:
                tighten(sieve, points, unknown)
                unknown = Span(top, top)
            if arc + 1 < edge.end and (arc - edge.begin) % _ARCS_PER_NARROWING == 0:
                # The rest of the bundle has no less cost1 than this arc, and no less cost2 than the edge.
                offered = narrowed(sieve, points, offered, Shift(arcs[arc].cost1, edge.least2, NONE))

            # From `top` on lie the front, room for it to grow, the points that pass, and room to merge them in.
            size = front.end - front.begin
            count = offered.end - offered.begin
            work += 1 + count
            if top + 2 * size + 3 * count > len(points):
                return Span(NONE, NONE), work
            shift = Shift(arcs[arc].cost1, arcs[arc].cost2, arc)
            if size == 0:
                usable = within(points, offered, box.most1 - shift.cost1, box.most2 - shift.cost2)
                front = unknown = shifted(points, usable, shift, top)
                continue
            unknown = sift(sieve, points, offered, shift, top + size + count)
            if unknown.begin < unknown.end:
                if front.begin != top:
                    front = copy_run(points, front, top)
                front = splice(points, front, unknown, unknown.end)
                work += size
    return front, work


@inlined
def _difference(points: Array, new: Span, old: Span, out: int) -> Span:
    """Copy the points of `new` that are not in `old` to `out`; return where they lie."""
    end = out
    next_old = old.begin
    for index in range(new.begin, new.end):
        point = points[index]
        while next_old < old.end and points[next_old].cost1 < point.cost1:
            next_old += 1
        if next_old < old.end and points[next_old].cost1 == point.cost1 and points[next_old].cost2 == point.cost2:
            next_old += 1
        else:
            copy(point, points[end])
            end += 1
    return Span(out, end)
