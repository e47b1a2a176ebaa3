"""The solver for three costs and more. It answers as those for two do."""

import time
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lsdpf.answer import Answer, Reached, costs_of
from lsdpf.compiled.jit import DONE, WORK_PER_CALL, Array, frozen, record
from lsdpf.containers.points import POINT, point_of
from lsdpf.containers.queue import entry_of
from lsdpf.containers.scratch import LimitReached
from lsdpf.first_phase.cache import Cached
from lsdpf.first_phase.workspace import Workspace
from lsdpf.graph.network import Adjacency
from lsdpf.graph.routes import STEP, Ragged, paths_of_sweep
from lsdpf.hierarchy.cones import Slots, slot_count
from lsdpf.limits import NONE
from lsdpf.more_costs.bounds import Bounds, bound_of, grow_bounds, unplanted
from lsdpf.more_costs.gathering import gather
from lsdpf.more_costs.search import FIRST_KEYS, MOST_KEYS, PROGRESS, Labels, Ways, search, start
from lsdpf.more_costs.staircases import COLUMNS, STAIRCASE, USE, Staircases, step_of
from lsdpf.more_costs.ways import WaysDown, join_cones, ways_down

# `reach` takes on no further target beyond these.
BATCH_POINTS = 1 << 18
BATCH_SECONDS = 0.2

_INDEX = np.dtype(np.int32)
_FRONT = record(source="i4", size="i4")
_NONE_WANTED = frozen(np.empty(0, np.int32))  # A pair's `Ways.wanted`.


class Query(NamedTuple):
    """What the first phase leaves for the second."""

    source: int  # Both as slots.
    target: int
    slots: Slots
    bounds: Bounds
    cache_hit: bool


class _Swept(NamedTuple):
    """The result of one target's sweep."""

    fronts: Array  # The source and size of each front that is not empty.
    points: Array  # Their points, one front after another.
    labels: int  # How many were pushed.


class MoreSolver(Workspace):
    """Owns the scratch memory and drives the kernels, for pairs and sweeps with three costs and more.

    `reach` needs a `descent`, and with one, sweeps go only to its sources.
    """

    def __init__(self, *args: Any, descent: WaysDown | None = None, **kwargs: Any) -> None:
        """Take the settings of `Workspace`, and make the arrays whose length does not depend on a query."""
        super().__init__(*args, **kwargs)
        self._descent = descent
        self._last_sources = np.empty(0, np.int32)  # With no descent: the last sweep's, and the ways down to them.
        self._last_descent: WaysDown | None = None

        self._cost_count = self.graph.cost_count
        self._point_dtype = point_of(self._cost_count)
        self._entry_dtype = entry_of(self._cost_count)
        self._step_dtype = step_of(self._cost_count)

        self._staircases = np.zeros(self._most_slots + 1, STAIRCASE)  # One more, for the goal.
        self._touched = np.empty(self._most_slots + 1, np.int32)
        self._use = np.zeros(1, USE)
        self._progress = np.zeros(1, PROGRESS)
        self._limits = np.zeros(2, bound_of(self._cost_count))
        self._own_begin = np.zeros(self._most_slots, np.int32)
        self._own_end = np.zeros(self._most_slots, np.int32)

    def _most_costs(self) -> Array:
        """Return the budget's limit on each cost, as an array of one vector."""
        return np.array([self.budget.costs[: self._cost_count]], self._limits.dtype)

    def first_phase(self, sources: Array, target: int) -> Query:
        """Grow the target's trees as far as the first of the sources needs, and cache them."""
        sources, target, slots, cached = self._ends(sources[:1], target)
        length = slot_count(slots)
        # New trees get spare room, for a later source with a larger cone.
        bounds = cached.trees if cached else unplanted(self._cost_count, length + len(slots.up.nodes))
        if len(bounds.least) < length:
            bounds = bounds._replace(least=np.resize(bounds.least, length))
        grow_bounds(self.network, slots, bounds, self._tree_queue, target, self._most_costs()[0])
        self.cache.put(target, Cached(slots.down.nodes, bounds))
        self.scratch.check_clock()

        # An end in the core is its own slot. Any other is the lowest node of its cone, and has that cone's last slot.
        source_slot = int(sources[0])
        if len(slots.up.nodes):
            source_slot = length - 1
        target_slot = target
        if len(slots.down.nodes):
            target_slot = slots.core_size + len(slots.down.nodes) - 1
        return Query(source_slot, target_slot, slots, bounds, cache_hit=bool(cached))

    def aim(self, source: int, target: int) -> None:
        """Do the first phase of a pair, so that the next pairs with this target find their share of it done."""
        self.first_phase(np.array([source]), target)

    def pair(self, source: int, target: int) -> Answer:
        """Find the front from one input node to another, by both phases."""
        began = time.perf_counter()
        query = self.first_phase(np.array([source]), target)
        least = query.bounds.least[query.source].item()
        beyond = query.bounds.beyond[0].item()
        most = (self.budget.most_cost1(least[0]), *self.budget.costs[1 : self._cost_count])
        network = self.network
        ways = Ways(network.out, network.core_size, self._own_edges(query.slots), network.arcs, _NONE_WANTED)
        first_seconds = time.perf_counter() - began

        front = np.empty(0, self._point_dtype)
        pushed = 0
        if all(bound <= limit for bound, limit in zip(least, most, strict=True)):
            self._limits[FIRST_KEYS] = tuple(min(bound, radius) for bound, radius in zip(least, beyond, strict=True))
            self._limits[MOST_KEYS] = most
            labels = self._search(ways, query.bounds, query.source, query.target)
            front = labels.found[: self._progress["found"][0]]
            pushed = int(self._progress["pushed"][0])

        def routes(among: Array) -> Ragged:
            return self._unpack(self._paths(front["rest"][among]), turned=True)

        second_seconds = time.perf_counter() - began - first_seconds
        sizes = np.array([len(front)])
        return Answer(sizes, costs_of(front), routes, pushed, first_seconds, second_seconds, query.cache_hit)

    def _own_edges(self, slots: Slots) -> Adjacency:
        """Return the edges that join a pair's cones to the core. A graph with no cones has none."""
        edge_dtype = self.graph.out_edges.dtype
        own = Adjacency(self._own_begin, self._own_end, self.scratch.array("edges", edge_dtype))
        if self.graph.has_cones:
            needed = join_cones(self.network, slots, own)
            if needed > len(own.edges):
                own = own._replace(edges=self.scratch.array("edges", edge_dtype, needed))
                join_cones(self.network, slots, own)
        return Adjacency(frozen(own.begin), frozen(own.end), frozen(own.edges))

    def _search(self, ways: Ways, bounds: Bounds, source: int, target: int) -> Labels:
        """Run the second phase to its end, between two slots and within `_limits`. A sweep's target is NONE."""
        self._progress[0] = 0
        self._progress["target"] = target
        self._progress["tolerance"] = self.budget.tolerance
        # Whatever the last search has left must not make the arrays grow.
        self._use["steps"] = self._use["tables"] = 0
        self.scratch.queue.state["size"] = 0
        labels = self._labels()
        start(labels, source)
        while search(ways, bounds, labels, 4 * WORK_PER_CALL) != DONE:
            self.scratch.check_clock()
            labels = self._labels()
        self.scratch.check_clock()
        return labels

    def _labels(self) -> Labels:
        """Return the search's arrays, grown if the kernel found them full."""
        scratch = self.scratch
        progress = self._progress[0]
        use = self._use[0]
        stairs = Staircases(
            by_slot=self._staircases,
            touched=self._touched,
            steps=scratch.array("stairs", self._step_dtype, use["steps"] + progress["stairs"]),
            tables=scratch.array("tables", _INDEX, use["tables"] + 3 * COLUMNS),  # The empty table, and two more.
            use=self._use,
        )
        queue = scratch.queue_with_room(int(progress["entries"]) + 1, self._entry_dtype)
        steps = scratch.array("steps", STEP, progress["steps"] + 1)
        if not self.routes:
            steps = steps[:0]
        found = scratch.array("found", self._point_dtype, progress["found"] + 1)
        sifted = scratch.array("sifted", _INDEX, progress["entries"])
        return Labels(queue, stairs, steps, found, sifted, self._limits, self._progress)

    def _paths(self, steps: Array) -> Ragged:
        """Return the network arcs from each of these steps back to the search's first label."""
        points = np.zeros(len(steps), POINT)
        points["first"] = NONE
        points["rest"] = steps
        return paths_of_sweep(np.arange(len(points)), points, self.scratch.array("steps", STEP))

    def sweep(self, sources: Array, target: int, batch_points: int = 0) -> Iterator[Answer]:
        """Yield one answer for these distinct sources, in their order. `batch_points` is not used."""
        descent = self._descent_for(sources)
        reached = self._reach(descent, np.array([target]))
        yield reached.answer_for(descent.positions[self.graph.number[sources]])

    def _descent_for(self, sources: Array) -> WaysDown:
        """Return the solver's descent, or else one to these sources, which is kept until they change."""
        if self._descent is not None:
            return self._descent
        if self._last_descent is None or not np.array_equal(self._last_sources, sources):
            self._last_descent = ways_down(self.graph, sources)
            self._last_sources = sources.copy()
        return self._last_descent

    def reach(self, targets: Array) -> Reached:
        """Answer the first of these targets, and as many more as are quickly done. The limits apply to the first."""
        assert self._descent is not None
        if self.routes:  # Each search overwrites the steps of the one before.
            targets = targets[:1]
        return self._reach(self._descent, targets)

    def _reach(self, descent: WaysDown, targets: Array) -> Reached:
        """Sweep from a batch of the first targets, and join their fronts into one thinned answer."""
        began = time.perf_counter()
        sweeps = self._sweep_batch(descent, targets, deadline=began + BATCH_SECONDS)
        fronts = _concatenated([swept.fronts for swept in sweeps])
        points = _concatenated([swept.points for swept in sweeps])

        def routes(among: Array) -> Ragged:
            return self._unpack(self._paths(points["rest"][among]))

        sizes = fronts["size"].astype(np.int64)
        pushed = sum(swept.labels for swept in sweeps)
        seconds = time.perf_counter() - began
        answer = Answer(
            sizes, costs_of(points), routes, pushed, first_seconds=0.0, second_seconds=seconds, cache_hit=False
        ).thinned(self.budget.tolerance)
        target_of_front = np.repeat(np.arange(len(sweeps)), [len(swept.fronts) for swept in sweeps])
        return Reached(len(sweeps), target_of_front, fronts["source"], answer)

    def _sweep_batch(self, descent: WaysDown, targets: Array, deadline: float) -> list[_Swept]:
        """Sweep from one target after another, until there are BATCH_POINTS points or the deadline has passed.

        The first target is always done, or raises. A later one that runs into a limit only ends the batch.
        """
        sweeps: list[_Swept] = []
        point_count = 0
        for target in targets:
            try:
                swept = self._sweep(descent, int(self.graph.number[target]))
            except (LimitReached, MemoryError):
                if not sweeps:
                    raise
                break
            sweeps.append(swept)
            point_count += len(swept.points)
            if point_count >= BATCH_POINTS or time.perf_counter() > deadline:
                break
        return sweeps

    def _sweep(self, descent: WaysDown, target: int) -> _Swept:
        """Search back from a network node, and return copies of the fronts of the descent's sources."""
        own = Adjacency(frozen(descent.first[:-1]), frozen(descent.first[1:]), frozen(descent.edges))
        ways = Ways(self.network.into, len(self.graph.number), own, self.network.arcs, descent.wanted)
        self._limits[FIRST_KEYS] = 0
        self._limits[MOST_KEYS] = self.budget.ceilings[: self._cost_count]
        labels = self._search(ways, self._no_bounds, source=target, target=NONE)

        points = self.scratch.array("points", self._point_dtype, self._progress["found"][0])
        fronts = self.scratch.array("fronts", _FRONT, self._use["touched"][0])
        front_count = gather(labels, descent.wanted, self.budget, self._most_costs(), points, fronts)
        fronts = fronts[:front_count].copy()
        point_bytes = points[: fronts["size"].sum()].view(np.uint8).copy()  # Records would be copied field by field.
        return _Swept(fronts, point_bytes.view(self._point_dtype), int(self._progress["pushed"][0]))

    @cached_property
    def _no_bounds(self) -> Bounds:
        """Bounds of 0 at every slot, with which a label's keys are its costs."""
        return Bounds(least=np.zeros(self._most_slots, self._limits.dtype), beyond=np.zeros(1, self._limits.dtype))


def _concatenated(parts: list[Array]) -> Array:
    """Join arrays of one kind of record, as bytes, which is faster than field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)
