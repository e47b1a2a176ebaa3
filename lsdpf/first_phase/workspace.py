"""What the solvers for two costs and for more both keep between queries."""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array
from lsdpf.containers.queue import new_queue
from lsdpf.containers.scratch import Scratch
from lsdpf.first_phase.cache import Cached, TreeCache
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.network import Prepared
from lsdpf.graph.routes import Unpacker
from lsdpf.hierarchy.cones import Slots, cone_of, new_cone, slots_of


class Ends(NamedTuple):
    """A query's sources and target as network nodes, its slots, and the target's trees if they were cached."""

    sources: Array
    target: int
    slots: Slots
    cached: Cached | None


class Workspace:
    """The base of the solvers: a graph, the settings of its queries, and the memory that they reuse.

    Sources and targets are input nodes. A search that passes a limit raises LimitReached.
    """

    def __init__(
        self,
        graph: Prepared,
        budget: Budget | None = None,
        routes: bool = False,
        cache_bytes: int = 0,
        scratch: Scratch | None = None,
    ) -> None:
        """Allocate the arrays that every query on this graph uses.

        `budget` limits a route's costs, and `scratch` a search's memory and time. With `routes`, searches note their
        steps, so that routes can be read back. Trees are cached up to `cache_bytes`.
        """
        self.graph = graph
        self.network = graph.network
        self.budget = budget or Budget()
        self.scratch = scratch or Scratch()
        self.cache = TreeCache(cache_bytes)
        self.routes = routes
        self._unpack = Unpacker(graph)
        node_count = len(graph.number)
        self._climbing = new_cone(node_count)  # For finding a cone.
        self._down = new_cone(node_count)  # For numbering the target's cone,
        self._up = new_cone(node_count)  # and the sources'.
        # Dijkstra's algorithm pushes each edge at most once, and on resuming the slots that are not yet final.
        # The searches for rows use the same queue.
        self._tree_queue = new_queue(len(graph.out_edges) + len(graph.in_edges) + node_count + 1)
        self._most_slots = 2 * node_count - graph.core_size  # A node outside the core may be in both cones.

    def _ends(self, sources: Array, target: int) -> Ends:
        """Find and number the cones of a query. The target's trees are taken out of the cache, if they are there."""
        network = self.network
        source_nodes = self.graph.number[sources]
        target_node = int(self.graph.number[target])
        core_gates, up = cone_of(network.out, network.core_size, source_nodes, self._climbing)
        cached = self.cache.take(target_node)
        if cached is None:
            _, down = cone_of(network.into, network.core_size, np.array([target_node], np.int32), self._climbing)
        else:
            down = cached.cone
        slots = slots_of(network.core_size, down, up, core_gates, (self._down, self._up))
        return Ends(source_nodes, target_node, slots, cached)
