"""The solver for two costs: it owns all scratch memory and drives the kernels, for a pair or a sweep."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lsdpf.answer import Answer, costs_of
from lsdpf.arrays import ranges
from lsdpf.compiled.jit import DONE, FULL, PAUSED, WORK_PER_CALL, Array, frozen
from lsdpf.containers.points import NARROW_POINT, POINT
from lsdpf.containers.scratch import LimitReached
from lsdpf.first_phase.cache import Cached, lengthened
from lsdpf.first_phase.corridor import LINK, VISIT, Corridor, edge_bound, find_corridor
from lsdpf.first_phase.trees import BOX, Trees, first_phase
from lsdpf.first_phase.workspace import Workspace
from lsdpf.graph.network import EDGE, Adjacency
from lsdpf.graph.routes import STEP, Ragged, paths_of_pair, paths_of_sweep
from lsdpf.hierarchy.cones import Slots, cone_of, slot_count
from lsdpf.limits import INFINITY
from lsdpf.two_costs.convex import ROW, SCALE, WEIGHT, Convex, build_convex
from lsdpf.two_costs.second_phase import FOUND, PROGRESS, Labels, second_phase, start
from lsdpf.two_costs.sweep import HELD, Fronts, Reach, clip, merge_down, search_back, sort_by_slot

# Convex bounds cost about as much as this much search, so a pair gets them once it has done that much.
EASY_WORK = 500
EASY_WORK_PER_EDGE = 0.5
_INDEX = np.dtype(np.int32)
_NARROW_BELOW = 1 << 31  # Smaller costs fit a narrow point.


@dataclass
class Query:
    """What the first phase leaves for the second."""

    target: int  # As a network node.
    slots: Slots
    trees: Trees
    boxes: Array  # One for each source.
    cache_hit: bool


class _PairGraph(NamedTuple):
    """A pair's corridor, as a small graph of its own."""

    out: Adjacency  # By slot.
    slots: Array  # Those that are in it.
    edge_count: int


class _MergedPart(NamedTuple):
    """The fronts of some of a sweep's sources. That of the i-th is `sizes[i]` points from `begins[i]` on."""

    points: Array
    begins: Array
    sizes: Array
    seconds: float  # What merging them took.


class Solver(Workspace):
    """Finds the fronts of a graph with two costs: of one pair, or by a sweep of many sources to one target."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """The arguments are those of `Workspace`."""
        super().__init__(*args, **kwargs)
        self._least2 = np.full(self._most_slots, INFINITY)
        self._touched = np.empty(self._most_slots, np.int32)
        self._progress = np.zeros(1, PROGRESS)
        self._no_convex = Convex(keys=np.empty(0, ROW), scale=np.empty(1, SCALE))

    def first_phase(self, sources: Array, target: int) -> Query:
        """Grow the target's trees, new or cached, as far as these sources need, and find the box of each."""
        ends = self._ends(sources, target)
        slots = ends.slots
        if ends.cached is None:
            spare_slots = len(slots.up.nodes)  # A later query's sources may have a larger cone.
            trees = self.cache.unplanted(slot_count(slots) + spare_slots)
        else:
            trees = lengthened(ends.cached.trees, slot_count(slots))
        boxes = np.empty(len(ends.sources), BOX)
        first_phase(self.network, slots, trees, self._tree_queue, ends.target, ends.sources, self.budget, boxes)
        self.cache.put(ends.target, Cached(slots.down.nodes, trees))
        self.scratch.check_clock()
        return Query(ends.target, slots, trees, boxes, cache_hit=ends.cached is not None)

    def pair(self, source: int, target: int) -> Answer:
        """Find the front of one pair by LSDPF. The corridor and the convex bounds are timed with the first phase."""
        began = time.perf_counter()
        query = self.first_phase(np.array([source]), target)
        least1, least2, most1, most2, source_slot = query.boxes[0].item()
        first_seconds = time.perf_counter() - began

        if least1 <= most1 and least2 <= most2:
            corridor = None
            if self.graph.has_cones:
                corridor = self._corridor(query)
                first_seconds = time.perf_counter() - began
            self._start(source_slot, least1, least2, most1, most2)
            front, convex_seconds = self._finish_pair(query, corridor)
            first_seconds += convex_seconds
            labels = self._count("pushed")
        else:  # The box is empty.
            front = self.scratch.array("front", FOUND)[:0]
            labels = 0
        second_seconds = time.perf_counter() - began - first_seconds

        def routes(among: Array) -> Ragged:
            paths = paths_of_pair(front[among], self._labels().steps, query.trees.by1)
            return self._unpack(paths)

        sizes = np.array([len(front)])
        return Answer(sizes, costs_of(front), routes, labels, first_seconds, second_seconds, query.cache_hit)

    def _finish_pair(self, query: Query, corridor: _PairGraph | None) -> tuple[Array, float]:
        """Run a second phase that has been started to its end, on the corridor or else on the whole network.

        On a contracted graph, a pair that proves hard gets convex bounds. Returns the front, and their seconds.
        """
        out = self.network.out
        work = WORK_PER_CALL
        awaiting_bounds = None  # The corridor, for as long as convex bounds may still be built on it.
        if corridor is not None:
            out = corridor.out
            # With no contraction, convex bounds would take too many passes over so large a corridor.
            if self.graph.contracted:
                awaiting_bounds = corridor
                work = min(work, EASY_WORK + int(EASY_WORK_PER_EDGE * corridor.edge_count))

        convex = self._no_convex
        convex_seconds = 0.0
        while True:
            front = self.scratch.array("front", FOUND, self._count("found") + 1)
            status = second_phase(out, self.network.arcs, query.trees, convex, self._labels(), front, work)
            self.scratch.check_clock()
            if status == DONE:
                return front[: self._count("found")], convex_seconds
            if status == PAUSED and awaiting_bounds is not None:
                began = time.perf_counter()
                convex = self._convex(query, awaiting_bounds)
                convex_seconds = time.perf_counter() - began
                awaiting_bounds = None
                work = WORK_PER_CALL

    def _count(self, name: str) -> int:
        """Return a field of the search's PROGRESS."""
        return int(self._progress[name][0])

    def _start(self, node: int, key1: int, key2: int, most1: int, most2: int) -> None:
        """Start a search from one label at `node`, with `most1` and `most2` as the limits on its keys."""
        # What the last search left must not make `_labels` grow the arrays.
        self._progress["room"] = self._progress["steps"] = 0
        self.scratch.queue.state["size"] = 0
        self._progress["tolerance"] = self.budget.tolerance
        start(self._labels(), node, key1, key2, most1, most2)

    def _labels(self) -> Labels:
        """Return the label arrays, grown if the last kernel found them full."""
        queue = self.scratch.queue_with_room(self._count("room") + 1)
        steps = self.scratch.array("steps", STEP, self._count("steps") + 1)
        # Steps serve routes, and the convex bounds' walk.
        if not (self.routes or self.graph.contracted):
            steps = steps[:0]
        return Labels(queue, self._least2, self._touched, steps, self._progress)

    def _corridor(self, query: Query) -> _PairGraph:
        """Find the corridor of a pair whose box is not empty."""
        most_slots = slot_count(query.slots)
        most_edges = edge_bound(self.network, query.slots) + 1
        out = Adjacency(
            begin=self.scratch.array("begin", _INDEX, most_slots),
            end=self.scratch.array("end", _INDEX, most_slots),
            edges=self.scratch.array("edges", EDGE, most_edges),
        )
        corridor = Corridor(
            out=out,
            order=self.scratch.array("order", _INDEX, most_slots),
            visits=self.scratch.array("visits", VISIT, most_slots),
            links=self.scratch.array("links", LINK, most_edges),
        )
        count = find_corridor(self.network, query.slots, query.trees, self._tree_queue, query.boxes[0], corridor)
        slots = corridor.order[:count]
        # Read-only like the network's own edges, so that one compiled second phase serves both.
        read_only = Adjacency(frozen(out.begin), frozen(out.end), frozen(out.edges))
        return _PairGraph(read_only, slots, edge_count=int(out.end[slots[-1]]))

    def _convex(self, query: Query, corridor: _PairGraph) -> Convex:
        """Build convex bounds on a pair's corridor. Where that fails, return bounds that are not in use."""
        box = query.boxes[0]
        # How far each slot is from the target, as a share of how far the source is.
        share1 = query.trees.by1["key"][corridor.slots] / (box["least1"] + 1.0)
        share2 = query.trees.by2["key"][corridor.slots] / (box["least2"] + 1.0)
        nearest_first = corridor.slots[(share1 + share2).argsort()]

        target_slot = query.target
        if query.target >= self.network.core_size:
            target_slot = self.network.core_size + int(self._down.place[query.target])

        rows = self.scratch.array("rows", ROW, slot_count(query.slots))
        weights = self.scratch.array("weights", WEIGHT, corridor.edge_count)
        convex = self._no_convex._replace(keys=rows)
        if build_convex(corridor.out, self.network.arcs, nearest_first, target_slot, box, weights, convex):
            return convex
        return self._no_convex

    def sweep(self, sources: Array, target: int, batch_points: int = 1 << 20) -> Iterator[Answer]:
        """Answer distinct sources in their order, about `batch_points` points at a time.

        Each answer bears its sources' share of the labels and the seconds.
        """
        began = time.perf_counter()
        query = self.first_phase(sources, target)
        first_seconds = time.perf_counter() - began

        boxes = query.boxes
        boxes["most1"][boxes["least1"] > boxes["most1"]] = -1  # Every empty box then has this mark.
        reach = _reach_of(boxes[boxes["most1"] >= 0])
        held = self.scratch.array("held", HELD, slot_count(query.slots))[: slot_count(query.slots)]
        top = self._search_back(query, reach, held)
        search_seconds = time.perf_counter() - began - first_seconds
        labels = self._count("pushed")

        for part in self._merged_parts(query, reach, sources, held, top):
            seconds_per_source = search_seconds / len(sources) + part.seconds / len(part.sizes)
            batch_of_source = np.cumsum(part.sizes) // batch_points
            cuts = np.flatnonzero(np.diff(batch_of_source)) + 1
            for begins, sizes in zip(np.split(part.begins, cuts), np.split(part.sizes, cuts), strict=True):
                share = len(sizes) / len(sources)
                positions = ranges(begins, sizes)
                answer = Answer(
                    sizes=sizes,
                    costs=(part.points["cost1"][positions], part.points["cost2"][positions]),
                    routes=partial(self._routes_of_sweep, part.points, positions),
                    labels=round(labels * share),
                    first_seconds=first_seconds * share,
                    second_seconds=seconds_per_source * len(sizes),
                    cache_hit=query.cache_hit,
                )
                yield answer.thinned(self.budget.tolerance)

    def _routes_of_sweep(self, points: Array, positions: Array, among: Array) -> Ragged:
        """Return the routes of the points `among` an answer's, which lie at `positions` in the sweep's `points`."""
        paths = paths_of_sweep(positions[among], points, self._labels().steps)
        return self._unpack(paths)

    def _points(self, reach: Reach, length: int = 0) -> Array:
        """Return the array for a sweep's fronts, at least `length` long. Its points are narrow where that will do."""
        if self.routes or max(reach.most1, reach.most2) >= _NARROW_BELOW:
            return self.scratch.array("points", POINT, length)
        return self.scratch.array("narrow points", NARROW_POINT, length)

    def _search_back(self, query: Query, reach: Reach, held: Array) -> int:
        """Search from the target to the gates, and leave their fronts in `held` and at the start of the points.

        Returns where those points end.
        """
        held.view(np.uint8)[:] = 0
        held["wanted"][query.slots.gates] = True
        self._start(query.target, key1=0, key2=0, most1=0, most2=0)  # `reach` holds the limits.
        while True:
            kept = self.scratch.array("kept", POINT, self._count("found") + 1)
            status = search_back(self.network, query.slots, query.trees, reach, self._labels(), held, kept)
            self.scratch.check_clock()
            if status == DONE:
                break
        top = self._count("found")
        sort_by_slot(kept[:top], held, self._points(reach, top))
        return top

    def _merged_parts(self, query: Query, reach: Reach, sources: Array, held: Array, top: int) -> Iterator[_MergedPart]:
        """Yield the sources' fronts in their order: all at once, or in parts where they do not fit in memory together.

        The search's own points end at `top`. Each part is written from there on, over the one before it.
        """
        done = 0
        part_size = len(sources)
        while done < len(sources):
            began = time.perf_counter()
            part = slice(done, done + part_size)
            nodes = self.graph.number[sources[part]]
            try:
                points = self._merge_down(query, reach, nodes, held, top)
            except LimitReached as limit:
                if part_size == 1 or limit.args != ("memory",):
                    raise
                part_size = (part_size + 1) // 2
                continue
            begins = np.empty(len(nodes), np.int64)
            sizes = np.empty(len(nodes), np.int64)
            clip(Fronts(held, points), query.boxes[part], begins, sizes)
            yield _MergedPart(points, begins, sizes, seconds=time.perf_counter() - began)
            done += len(nodes)

    def _merge_down(self, query: Query, reach: Reach, sources: Array, held: Array, top: int) -> Array:
        """Merge the gates' fronts down to these network nodes, writing from `top` on. Returns the array of points."""
        _, nodes_left = cone_of(self.network.out, self.network.core_size, sources, self._climbing)
        points = self._points(reach)
        while True:
            fronts = Fronts(held, points)
            status, done, top = merge_down(self.network, query.slots, query.trees, reach, nodes_left, fronts, top)
            nodes_left = nodes_left[done:]
            self.scratch.check_clock()
            if status == DONE:
                return points
            if status == FULL:
                points = self._points(reach, len(points) + 1)


def _reach_of(boxes: Array) -> Reach:
    """Return the least reach that takes in all of these boxes, none of which is empty."""
    widths = boxes["most1"] - boxes["least1"]
    heights = boxes["most2"] - boxes["least2"]
    return Reach(
        most1=int(boxes["most1"].max(initial=0)),
        most2=int(boxes["most2"].max(initial=0)),
        excess1=int(widths.max(initial=0)),
        excess2=int(heights.max(initial=0)),
    )
