"""The passes of a sweep: which slots pull from which, and in what order. `pulling` has the kernel."""

import numpy as np

from lsdpf.arrays import first_of, ranges
from lsdpf.compiled.jit import DONE, FULL, Array, frozen
from lsdpf.containers.points import NARROW_POINT, POINT
from lsdpf.containers.scratch import Scratch
from lsdpf.containers.sieve import new_cells
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Adjacency, Network
from lsdpf.graph.routes import STEP
from lsdpf.hierarchy.cones import Slots, slot_count
from lsdpf.limits import NONE
from lsdpf.two_costs.pulling import HELD, Fronts, Pass, Reach, pull

# Passes beat a search on a core that contraction has made small and dense. A larger one needs too many of them.
LARGEST_CORE = 2000
ARCS_PER_NODE = 8  # The core must have more.
# Each pass may copy every front, so a sweep that needs more than these is left to the search after all.
MOST_PASSES = 24
MOST_POINTS = 1 << 22
_NARROW_BELOW = (1 << 31) - 1  # Smaller costs fit a narrow point, and so does a bound just above them.


def suits_passes(network: Network) -> bool:
    """Return whether the fronts of this network's core are best found by passes, and not by a search."""
    if not 0 < network.core_size <= LARGEST_CORE:
        return False
    edges = network.out.edges[: network.out.end[network.core_size - 1]]
    arc_count = int((edges["end"] - edges["begin"]).sum())
    return arc_count > ARCS_PER_NODE * network.core_size


class Passes:
    """The fronts of one sweep, in scratch memory, and the passes that fill them.

    The fronts of the core and of the target's cone lie in the points before `top`.
    """

    def __init__(
        self, network: Network, slots: Slots, trees: Trees, reach: Reach, routes: bool, scratch: Scratch
    ) -> None:
        """Start with an empty front at every slot."""
        self._network = network
        self._slots = slots
        self._trees = trees
        self._reach = reach
        self._routes = routes
        self._scratch = scratch
        self._up_begin = slots.core_size + len(slots.down.nodes)  # The first slot of the sources' cone.
        self._cells = new_cells(self.points()["cost2"].dtype)
        self.held = scratch.array("held", HELD, slot_count(slots))[: slot_count(slots)]
        self.held.view(np.uint8)[:] = 0
        self.top = 0

    def points(self, length: int = 0) -> Array:
        """Return the array for the fronts, at least `length` long. Its points are narrow where that will do."""
        if self._routes or max(self._reach.most1, self._reach.most2) >= _NARROW_BELOW:
            return self._scratch.array("points", POINT, length)
        return self._scratch.array("narrow points", NARROW_POINT, length)

    def back_from(self, target: int) -> int | None:
        """Find the fronts of the target's cone and of the core. Returns how many points have joined one of them.

        None means that MOST_PASSES or MOST_POINTS were not enough.
        """
        points = self.points(1)
        points[0] = 0
        if self._routes:  # Every route ends at this point, which stands for the first step of a search.
            points["first"][0] = NONE
            self._scratch.array("steps", STEP, 1)["parent"][0] = NONE
        self.held["end"][self._down_slots(np.array([target]))] = 1
        self.top, labels = self._run(self._up_from_target(), top=1)

        turns = self._over_core()
        for _ in range(MOST_PASSES):
            self.top, gained = self._run(turns, self.top)
            labels += gained
            if gained == 0:
                return 1 + labels
            if self.top > MOST_POINTS:
                return None
            turns = turns._replace(only_news=True)
        return None

    def down_to(self, nodes: Array) -> Fronts:
        """Find the fronts of a part of the sources' cone, whose nodes are sorted from the top.

        They are written from `top` on, over those of the part before.
        """
        slots = self._slots
        held = self.held
        own_slots = self._up_slots(nodes)
        held["end"][own_slots] = held["begin"][own_slots]

        # A node that is in the target's cone too begins with its front there.
        twins = slots.gates[slots.gates >= slots.core_size]
        held[self._up_slots(slots.down.nodes[twins - slots.core_size])] = held[twins]

        turns = Pass(own_slots, nodes, self._network.out, slots.core_size, self._up_begin, slots.up.place)
        self._run(turns, self.top)
        return Fronts(held, self.points())

    def _up_from_target(self) -> Pass:
        """Return the pass that takes the target's front up its cone, and on to the core nodes just above that."""
        slots = self._slots
        into = self._network.into
        # An edge down into a cone is listed only at its head, so these edges are turned round and sorted by tail.
        heads = slots.down.nodes
        degrees = into.end[heads] - into.begin[heads]
        edges = into.edges.take(ranges(into.begin[heads], degrees))
        tails = self._down_slots(edges["node"])
        edges["node"] = np.repeat(heads, degrees)
        edges = edges.take(tails.argsort(kind="stable"))
        first = frozen(first_of(tails, self._up_begin))
        out = Adjacency(first[:-1], first[1:], frozen(edges))

        lowest_first = np.flatnonzero(np.diff(first))[::-1].astype(np.int32)
        return Pass(lowest_first, lowest_first, out, slots.core_size, slots.core_size, slots.down.place)

    def _over_core(self) -> Pass:
        """Return the first pass over the core nodes that are within reach. Those nearest to the target go first."""
        core_size = self._slots.core_size
        reach = self._reach
        least1 = self._trees.by1["key"][:core_size]
        least2 = self._trees.by2["key"][:core_size]
        nodes = np.flatnonzero((least1 <= reach.most1) & (least2 <= reach.most2))
        distance = least1[nodes] / (reach.excess1 + 1.0) + least2[nodes] / (reach.excess2 + 1.0)
        nodes = nodes[distance.argsort(kind="stable")].astype(np.int32)
        return Pass(nodes, nodes, self._network.out, core_size, core_size, self._slots.down.place)

    def _run(self, turns: Pass, top: int) -> tuple[int, int]:
        """Run a pass to its end, writing from `top` on. Returns the new top, and how many points the fronts gained."""
        points = self.points()
        gained = 0
        while True:
            fronts = Fronts(self.held, points)
            pulled = pull(turns, self._network.arcs, self._trees, self._reach, fronts, self._cells, top)
            top = pulled.top
            gained += pulled.gained
            self._scratch.check_clock()
            if pulled.status == DONE:
                return top, gained
            turns = turns._replace(slots=turns.slots[pulled.turns :], rows=turns.rows[pulled.turns :])
            if pulled.status == FULL:
                points = self.points(len(points) + 1)

    def _down_slots(self, nodes: Array) -> Array:
        """Return the slots of nodes that are in the core or in the target's cone."""
        core_size = self._slots.core_size
        return np.where(nodes < core_size, nodes, core_size + self._slots.down.place[nodes])

    def _up_slots(self, nodes: Array) -> Array:
        """Return the slots of nodes of the sources' cone."""
        return self._up_begin + self._slots.up.place[nodes]
