"""One pair's cones, rows and box, as the kernels of both phases see them.

They lie in memory that lasts from one pair to the next, and the kernels find the cones themselves. A pair takes so
little time that every step taken in Python counts.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, inner, record, view
from lsdpf.containers.queue import Queue, clear, drop, peek, push
from lsdpf.first_phase.trees import BOX
from lsdpf.graph.network import Adjacency, Network, Prepared
from lsdpf.hierarchy.cones import Cone, Slots, climb, new_cone
from lsdpf.limits import INFINITY, NONE
from lsdpf.tables.lookup import Lookup, new_lookup
from lsdpf.tables.rows import ROW
from lsdpf.tables.slopes import slopes_of

# A source or a target, as a network node. A climb from it reaches `reached` nodes, of which `gates` are in the core.
END = record(node="i4", gates="i4", reached="i4")


class End(NamedTuple):
    """One end of a pair. Its `climbed.nodes` are its gates and then its cone, each from the top."""

    about: Array  # One record of END.
    climbed: Cone


class PairMemory(NamedTuple):
    """What a `Pair` is read from."""

    network: Network
    source: End
    target: End
    slopes: Array  # One record of SLOPES.
    lookup: Lookup
    rows: Array
    boxes: Array  # One record of BOX.


class Pair(NamedTuple):
    """The pair at hand."""

    network: Network
    source: int  # As network nodes.
    target: int
    slots: Slots  # Its gates are the source's in the core.
    slopes: Record
    lookup: Lookup
    rows: Array  # By slot.
    box: Record


def new_memory(graph: Prepared) -> PairMemory:
    """Return the memory for a graph's pairs. It has no rows yet."""

    def new_end() -> End:
        return End(np.array([(NONE, 0, 0)], END), new_cone(len(graph.number)))

    rows = np.empty(0, ROW)
    return PairMemory(graph.network, new_end(), new_end(), slopes_of(graph), new_lookup(graph), rows, np.empty(1, BOX))


@inner
def set_end(end: End, node: int, adjacency: Adjacency, core_size: int, queue: Queue) -> None:
    """Make a node this end of the pair: climb from it, sort what that reaches, and number its cone."""
    about = end.about[0]
    nodes, places = end.climbed
    about.node = nodes[0] = node
    about.reached = climb(adjacency, core_size, nodes[:1], end.climbed)

    clear(queue, INFINITY)
    about.gates = 0
    for member in nodes[: about.reached]:
        push(queue, member, 0, member)
        about.gates += member < core_size
    for position in range(about.reached):
        member = peek(queue).node
        drop(queue)
        nodes[position] = member
        places[member] = max(0, position - about.gates)


@view
def pair_in(memory: PairMemory) -> Pair:
    """Return the pair whose ends were set last."""
    source = memory.source.about[0]
    target = memory.target.about[0]
    source_nodes, source_places = memory.source.climbed
    target_nodes, target_places = memory.target.climbed
    down = Cone(target_nodes[target.gates : target.reached], target_places)
    up = Cone(source_nodes[source.gates : source.reached], source_places)
    slots = Slots(memory.network.core_size, down, up, source_nodes[: source.gates])
    return Pair(
        memory.network, source.node, target.node, slots, memory.slopes[0], memory.lookup, memory.rows, memory.boxes[0]
    )
