"""The rows of the two cones. A cone has no cycle, so one pass in order of number is enough."""

from lsdpf.compiled.jit import Array, Record, inlined, inner, prefetch
from lsdpf.compiled.lanes import load
from lsdpf.first_phase.trees import Budget, most_cost1
from lsdpf.graph.network import Adjacency, Network
from lsdpf.hierarchy.cones import Slots, down_slot, first_up_slot, leads_down, up_slot
from lsdpf.tables.rows import BY1, BY2, empty_path, improve, is_reached, no_path, read, write

_NODES_AHEAD = 2
_MOST_ARCS_AHEAD = 128
_ARCS_PER_CACHE_LINE = 4


@inlined
def pass_target_cone(network: Network, slots: Slots, target: int, gates: Array, slopes: Record, rows: Array) -> None:
    """Give the target's cone and its `gates` the rows of their paths to the target that only come down."""
    for gate in gates:
        write(rows[gate], no_path())
    for row in rows[slots.core_size : first_up_slot(slots)]:
        write(row, no_path())
    write(rows[down_slot(slots, target)], empty_path())

    into = network.into
    slope_lanes = load(slopes.of)
    for place in range(len(slots.down.nodes) - 1, -1, -1):  # From the bottom.
        node = slots.down.nodes[place]
        _prefetch_arcs(into, network.arcs, slots.down.nodes[max(place - _NODES_AHEAD, 0)])
        ahead = read(rows[slots.core_size + place])
        for edge in into.edges[into.begin[node] : into.end[node]]:
            improve(rows[down_slot(slots, edge.node)], edge, network.arcs, ahead, slope_lanes)


@inner
def pass_source_cone(
    network: Network, slots: Slots, source: int, slopes: Record, rows: Array, budget: Budget, box: Record
) -> None:
    """Give the source's cone its rows, from those of the core and of the target's cone, and fill in the box."""
    out = network.out
    slope_lanes = load(slopes.of)
    last_place = len(slots.up.nodes) - 1
    for place, node in enumerate(slots.up.nodes):  # From the top.
        _prefetch_arcs(out, network.arcs, slots.up.nodes[min(place + _NODES_AHEAD, last_place)])
        row = rows[up_slot(slots, node)]
        if leads_down(slots, node):  # Begin with the free step to the target's cone.
            write(row, read(rows[down_slot(slots, node)]))
        else:
            write(row, no_path())
        for edge in out.edges[out.begin[node] : out.end[node]]:
            above = rows[up_slot(slots, edge.node)]
            if is_reached(above):
                improve(row, edge, network.arcs, read(above), slope_lanes)
    box.slot = up_slot(slots, source)
    _fill_box(box, rows[box.slot], budget)


@inlined
def _prefetch_arcs(adjacency: Adjacency, arcs: Array, node: int) -> None:
    """Start to load the arcs of a node's edges, which contraction has put side by side."""
    begin, end = adjacency.begin[node], adjacency.end[node]
    if begin < end:
        first_arc = adjacency.edges[begin].begin
        end_arc = min(adjacency.edges[end - 1].end, first_arc + _MOST_ARCS_AHEAD)
        for arc in range(first_arc, end_arc, _ARCS_PER_CACHE_LINE):
            prefetch(arcs, arc)


@inlined
def _fill_box(box: Record, row: Record, budget: Budget) -> None:
    """Set the limits of a source's box from its row: each exact path bounds the other cost from above."""
    box.least1 = row.least[BY1]
    box.least2 = row.least[BY2]
    box.most1 = min(row.other[BY2], most_cost1(budget, box.least1))
    box.most2 = min(row.other[BY1], budget.cost2)
