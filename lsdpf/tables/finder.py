"""The first phase of one pair after another, and its memory."""

from lsdpf.compiled.jit import DONE, FULL, PAUSED, inlined, kernel
from lsdpf.compiled.lanes import load
from lsdpf.containers.queue import Queue
from lsdpf.containers.scratch import Scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.network import Prepared
from lsdpf.hierarchy.cones import first_up_slot
from lsdpf.limits import NONE
from lsdpf.tables.cone_rows import pass_source_cone, pass_target_cone
from lsdpf.tables.core_search import CoreSearch, new_search, open_horizon, restart, search_core, set_horizon
from lsdpf.tables.lookup import keep_gates, look_up_all
from lsdpf.tables.pair import Pair, PairMemory, new_memory, pair_in, set_end
from lsdpf.tables.rows import is_reached, rows_without_paths

_FIRST_CONE_ROWS = 1024


class RowFinder:
    """Finds the rows of pairs on a contracted graph. Those of the last target are kept for its other sources.

    `queue` must have room for each edge and node of the graph.
    """

    def __init__(self, graph: Prepared, queue: Queue) -> None:
        self.memory = new_memory(graph)
        self._number = graph.number
        self._core_size = graph.core_size
        self._search = new_search(graph.core_size, queue)
        self._set_cone_rows(_FIRST_CONE_ROWS)

    def has_target(self, target: int) -> bool:
        """Tell whether the rows of this input node are kept."""
        return bool(self._number[target] == self.memory.target.about["node"][0])

    def find(self, source: int, target: int, budget: Budget, scratch: Scratch) -> None:
        """Leave the rows and the box of a pair of input nodes in `memory`. `scratch` has the clock."""
        source_node = int(self._number[source])
        target_node = int(self._number[target])
        status = PAUSED
        while status != DONE:
            status = find_rows(self.memory, self._search, source_node, target_node, budget)
            if status == FULL:
                self._set_cone_rows(2 * (len(self.memory.rows) - self._core_size))
            scratch.check_clock()

    def _set_cone_rows(self, count: int) -> None:
        """Make new rows: those of the core, and so many for the two cones. The last target's are lost."""
        self.memory.target.about["node"] = NONE
        self.memory = self.memory._replace(rows=rows_without_paths(self._core_size + count))


@kernel
def find_rows(memory: PairMemory, search: CoreSearch, source: int, target: int, budget: Budget) -> int:
    """Fill in a pair's rows and its box. Returns DONE, FULL if the rows are too few, or PAUSED to be called again."""
    network = memory.network
    is_new_target = target != memory.target.about[0].node
    set_end(memory.source, source, network.out, network.core_size, search.queue)
    if is_new_target:
        set_end(memory.target, target, network.into, network.core_size, search.queue)
    pair = pair_in(memory)
    slots, rows = pair.slots, pair.rows
    if first_up_slot(slots) + len(slots.up.nodes) > len(rows):
        memory.target.about[0].node = NONE
        return FULL

    if is_new_target:
        _turn_to_target(memory, pair, search)
    if len(pair.lookup.table) == 0:
        return _find_by_search(pair, search, budget)
    look_up_all(pair.lookup, rows, slots.gates)
    pass_source_cone(network, slots, source, pair.slopes, rows, budget, pair.box)
    return DONE


@inlined
def _turn_to_target(memory: PairMemory, pair: Pair, search: CoreSearch) -> None:
    """Forget the last target's rows, and find those of the new one's cone and gates."""
    gates = memory.target.climbed.nodes[: memory.target.about[0].gates]
    restart(search, pair.rows, gates)
    pass_target_cone(pair.network, pair.slots, pair.target, gates, pair.slopes, pair.rows)
    if len(pair.lookup.table):
        keep_gates(pair.lookup, gates, pair.rows, load(pair.slopes.of), search.queue)


@inlined
def _find_by_search(pair: Pair, search: CoreSearch, budget: Budget) -> int:
    """Search the core until the source has a box, and then until all within that box is final.

    The box is at first that of the paths found so far, and it shrinks as better ones are found.
    """
    network = pair.network
    slots = pair.slots
    rows = pair.rows
    box = pair.box
    is_any_gate_reached = False
    for gate in slots.gates:
        is_any_gate_reached |= is_reached(rows[gate])
    if len(slots.gates) and not is_any_gate_reached:
        lowest_gate = slots.gates[-1]  # It is likely to be near the source. Many others lie far beyond.
        open_horizon(search, budget.cost1)
        if search_core(network, pair.slopes, rows, search, lowest_gate) == PAUSED:
            return PAUSED

    while True:
        pass_source_cone(network, slots, pair.source, pair.slopes, rows, budget, box)
        if len(slots.gates) == 0:  # No path of the source's meets the core.
            return DONE
        set_horizon(search, box, budget.cost1)
        if search_core(network, pair.slopes, rows, search, NONE) == PAUSED:
            return PAUSED
        if search.horizon[0].turns == 0:
            return DONE
