"""The solver for two costs: it owns all scratch memory and drives the kernels, for a pair or a sweep."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from lsdpf.answer import Answer, costs_of
from lsdpf.compiled.jit import DONE, PAUSED, WORK_PER_CALL, Array, Record, frozen
from lsdpf.containers.points import POINT
from lsdpf.containers.scratch import LimitReached
from lsdpf.first_phase.cache import Cached, lengthened
from lsdpf.first_phase.corridor import LINK, VISIT, Corridor, edge_bound, find_corridor
from lsdpf.first_phase.trees import BOX, Trees, first_phase
from lsdpf.first_phase.workspace import Workspace
from lsdpf.graph.network import EDGE, Adjacency
from lsdpf.graph.routes import STEP, Ragged, paths_of_pair, paths_of_sweep
from lsdpf.hierarchy.cones import Slots, cone_of, slot_count
from lsdpf.limits import INFINITY
from lsdpf.tables.finder import RowFinder
from lsdpf.tables.tree import tree_of
from lsdpf.two_costs.convex import CEILING, HOPE, ZONE, ZONES, Convex
from lsdpf.two_costs.convex_search import convex_search
from lsdpf.two_costs.exits import EXIT, LISTING, Exits
from lsdpf.two_costs.passes import Passes, suits_passes
from lsdpf.two_costs.pulling import Reach
from lsdpf.two_costs.second_phase import FOUND, PROGRESS, Labels, second_phase, start
from lsdpf.two_costs.sweep import clip, gather, search_back, sort_by_slot

_INDEX = np.dtype(np.int32)


@dataclass
class Query:
    """What the first phase leaves for the second."""

    target: int  # As a network node.
    slots: Slots
    trees: Trees
    boxes: Array  # One for each source.
    cache_hit: bool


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
        self._exit_count = np.zeros(1, np.int64)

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

    def aim(self, source: int, target: int) -> None:
        """Do the first phase of a pair, so that the next pairs with this target find their share of it done."""
        if self.graph.contracted:
            self._row_finder.find(source, target, self.budget, self.scratch)
        else:
            self.first_phase(np.array([source]), target)

    def pair(self, source: int, target: int) -> Answer:
        """Find the front of one pair by LSDPF."""
        if self.graph.contracted:
            return self._contracted_pair(source, target)
        return self._plain_pair(source, target)

    def _plain_pair(self, source: int, target: int) -> Answer:
        """Solve a pair with two trees. Where nodes are attached, its corridor is timed with the first phase."""
        began = time.perf_counter()
        query = self.first_phase(np.array([source]), target)
        box = query.boxes[0]
        out = self.network.out
        if self.graph.has_cones and not _is_empty(box):
            out = self._corridor(query)
        first_seconds = time.perf_counter() - began

        def search_on(labels: Labels, front: Array) -> int:
            return second_phase(out, self.network.arcs, query.trees, labels, front, WORK_PER_CALL)

        return self._second_phase(box, search_on, lambda: query.trees.by1, first_seconds, query.cache_hit)

    def _contracted_pair(self, source: int, target: int) -> Answer:
        """Solve a pair with the rows of ten trees, and the convex bounds that they give."""
        began = time.perf_counter()
        finder = self._row_finder
        cache_hit = finder.has_target(target)
        finder.find(source, target, self.budget, self.scratch)
        memory = finder.memory
        first_seconds = time.perf_counter() - began
        self._exit_count[0] = 0  # The last pair may have asked for more room than there is.

        def search_on(labels: Labels, front: Array) -> int:
            hopes = self.scratch.array("hopes", HOPE, len(labels.steps))
            return convex_search(memory, self._exits(), self._convex, labels, hopes, front, WORK_PER_CALL)

        return self._second_phase(memory.boxes[0], search_on, partial(tree_of, memory), first_seconds, cache_hit)

    def _second_phase(
        self,
        box: Record,
        search_on: Callable[[Labels, Array], int],
        tree: Callable[[], Array],
        first_seconds: float,
        cache_hit: bool,
    ) -> Answer:
        """Find the front within a box, calling the kernel `search_on` until it is done. `tree` gives the α = 1 tree."""
        began = time.perf_counter()
        front = np.empty(0, FOUND)
        label_count = 0
        if not _is_empty(box):
            least1, least2, most1, most2, source_slot = box.item()
            self._start(source_slot, least1, least2, most1, most2)
            status = PAUSED
            while status != DONE:
                front = self.scratch.array("front", FOUND, self._count("found") + 1)
                status = search_on(self._labels(), front)
                self.scratch.check_clock()
            front = front[: self._count("found")]
            label_count = self._count("pushed")
        second_seconds = time.perf_counter() - began

        def routes(among: Array) -> Ragged:
            return self._unpack(paths_of_pair(front[among], self._labels().steps, tree()))

        sizes = np.array([len(front)])
        return Answer(sizes, costs_of(front), routes, label_count, first_seconds, second_seconds, cache_hit)

    @cached_property
    def _row_finder(self) -> RowFinder:
        return RowFinder(self.graph, self._tree_queue)

    @cached_property
    def _convex(self) -> Convex:
        return Convex(np.empty(1, CEILING)[0], np.empty(ZONES, ZONE), self._row_finder.memory.slopes[0])

    def _exits(self) -> Exits:
        """Return the arrays for the exits of a pair's slots, grown if the last kernel found them too short."""
        edge_count = int(self._exit_count[0])
        return Exits(
            listings=self.scratch.array("listings", LISTING, len(self._row_finder.memory.rows)),
            links=self.scratch.array("links", LINK, edge_count),
            exits=self.scratch.array("exits", EXIT, edge_count),
            used=self._exit_count,
        )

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
        # Steps serve routes, and the convex bounds' hopes.
        if not (self.routes or self.graph.contracted):
            steps = steps[:0]
        return Labels(queue, self._least2, self._touched, steps, self._progress)

    def _corridor(self, query: Query) -> Adjacency:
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
            visits=self.scratch.array("visits", VISIT, most_slots),
            links=self.scratch.array("links", LINK, most_edges),
        )
        find_corridor(self.network, query.slots, query.trees, self._tree_queue, query.boxes[0], corridor)
        # Read-only like the network's own edges, so that one compiled second phase serves both.
        return Adjacency(frozen(out.begin), frozen(out.end), frozen(out.edges))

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
        passes, labels = self._fronts_at_gates(query, reach)
        search_seconds = time.perf_counter() - began - first_seconds

        for part in self._merged_parts(query, sources, passes):
            seconds_per_source = search_seconds / len(sources) + part.seconds / len(part.sizes)
            batch_of_source = np.cumsum(part.sizes) // batch_points
            cuts = np.flatnonzero(np.diff(batch_of_source)) + 1
            for begins, sizes in zip(np.split(part.begins, cuts), np.split(part.sizes, cuts), strict=True):
                share = len(sizes) / len(sources)
                cost1, cost2 = np.empty((2, sizes.sum()), np.int64)
                gather(part.points, begins, sizes, cost1, cost2)
                answer = Answer(
                    sizes=sizes,
                    costs=(cost1, cost2),
                    routes=partial(self._routes_of_runs, part.points, begins, sizes),
                    labels=round(labels * share),
                    first_seconds=first_seconds * share,
                    second_seconds=seconds_per_source * len(sizes),
                    cache_hit=query.cache_hit,
                )
                yield answer.thinned(self.budget.tolerance)

    def _routes_of_runs(self, points: Array, begins: Array, sizes: Array, among: Array) -> Ragged:
        """Return the routes of the points `among` an answer's, whose fronts are these runs of the sweep's `points`."""
        ends = np.cumsum(sizes)  # Of the fronts, within the answer.
        shifts = begins - (ends - sizes)
        return self._routes_at(points, among + shifts[ends.searchsorted(among, "right")])

    def _routes_at(self, points: Array, positions: Array) -> Ragged:
        """Return the routes of the points at these positions in a sweep's `points`."""
        steps = self.scratch.array("steps", STEP)
        return self._unpack(paths_of_sweep(positions, points, steps))

    def _fronts_at_gates(self, query: Query, reach: Reach) -> tuple[Passes, int]:
        """Find the gates' fronts: by passes where the core suits them, and else, or if they fail, by a search.

        Returns what holds those fronts, and the number of labels.
        """
        new_passes = partial(Passes, self.network, query.slots, query.trees, reach, self.routes, self.scratch)
        if self._core_suits_passes:
            try:
                passes = new_passes()
                labels = passes.back_from(query.target)
                if labels is not None:
                    return passes, labels
            except LimitReached as limit:
                if limit.args != ("memory",):
                    raise
            self.scratch.release()  # The search keeps only final points, so it needs fewer.
        passes = new_passes()
        self._search_back(query, reach, passes)
        return passes, self._count("pushed")

    @cached_property
    def _core_suits_passes(self) -> bool:
        return suits_passes(self.network)

    def _search_back(self, query: Query, reach: Reach, passes: Passes) -> None:
        """Search from the target to the gates, and leave their fronts in `passes`."""
        held = passes.held
        held["wanted"][query.slots.gates] = True
        self._start(query.target, key1=0, key2=0, most1=0, most2=0)  # `reach` holds the limits.
        while True:
            kept = self.scratch.array("kept", POINT, self._count("found") + 1)
            status = search_back(self.network, query.slots, query.trees, reach, self._labels(), held, kept)
            self.scratch.check_clock()
            if status == DONE:
                break
        passes.top = self._count("found")
        sort_by_slot(kept[: passes.top], held, passes.points(passes.top))

    def _merged_parts(self, query: Query, sources: Array, passes: Passes) -> Iterator[_MergedPart]:
        """Yield the sources' fronts in their order: all at once, or in parts where they do not fit in memory together.

        Each part is written over the one before it.
        """
        done = 0
        part_size = len(sources)
        while done < len(sources):
            began = time.perf_counter()
            part = slice(done, done + part_size)
            nodes = self.graph.number[sources[part]]
            _, cone = cone_of(self.network.out, self.network.core_size, nodes, self._climbing)
            try:
                fronts = passes.down_to(cone)
            except LimitReached as limit:
                if part_size == 1 or limit.args != ("memory",):
                    raise
                part_size = (part_size + 1) // 2
                continue
            begins = np.empty(len(nodes), np.int64)
            sizes = np.empty(len(nodes), np.int64)
            clip(fronts, query.boxes[part], begins, sizes)
            yield _MergedPart(fronts.points, begins, sizes, seconds=time.perf_counter() - began)
            done += len(nodes)


def _is_empty(box: Record) -> bool:
    least1, least2, most1, most2, _slot = box.item()
    return bool(least1 > most1 or least2 > most2)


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
