"""The rows of the core, from the table.

A core node's paths to the target leave the core by one of the target's gates. Most gates are beaten by way of another:
in New York, 17 of 176 are kept. A node's row is the best through those, and is looked up only once it is needed.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, frozen, inlined, prefetch
from lsdpf.compiled.lanes import Lanes, in_all, in_any
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.graph.network import Prepared
from lsdpf.limits import INFINITY
from lsdpf.tables.rows import (
    ROW,
    Row,
    best_of,
    exactly_better,
    joined,
    nearness,
    no_path,
    read,
    rounded_up,
    write,
)

_NODES_AHEAD = 2


class Lookup(NamedTuple):
    """A graph's table, and what is known from it of one target. Without a table, every row counts as known."""

    table: Array  # The paths from a node to a gate, as the graph is searched, are at `node * by_node + gate * by_gate`.
    by_node: int
    by_gate: int
    is_known: Array  # By core node: whether its row has been looked up.
    gates: Array  # Those that are kept,
    onward: Array  # the rows of their paths down the target's cone,
    kept: Array  # and, as one number, their count.


def new_lookup(graph: Prepared) -> Lookup:
    """Return the memory for looking up rows in a graph's table, if it has one."""
    core_size = graph.core_size
    by_node, by_gate = 1, core_size
    if graph.backwards:
        by_node, by_gate = by_gate, by_node
    table = graph.table
    if table is None:
        table = frozen(np.empty(0, ROW))
    return Lookup(
        table=table,
        by_node=by_node,
        by_gate=by_gate,
        is_known=np.ones(core_size, bool),
        gates=np.empty(core_size, np.int32),
        onward=np.empty(core_size, ROW),
        kept=np.zeros(1, np.int64),
    )


@inlined
def keep_gates(lookup: Lookup, gates: Array, rows: Array, slopes: Lanes, queue: Queue) -> None:
    """Turn to a new target, whose gates have the rows of their paths down its cone. Try them nearest first."""
    for node in range(len(lookup.is_known)):
        lookup.is_known[node] = False
    clear(queue, INFINITY)
    for gate in gates:
        push(queue, nearness(rows[gate]), 0, gate)

    lookup.kept[0] = 0
    while not is_empty(queue):
        gate = peek(queue).node
        drop(queue)
        if not is_empty(queue):
            expect(lookup, peek(queue).node)
        own = read(rows[gate])
        if not _is_beaten(own, _through_kept_gates(lookup, gate), slopes):
            lookup.gates[lookup.kept[0]] = gate
            write(lookup.onward[lookup.kept[0]], own)
            lookup.kept[0] += 1


@inlined
def expect(lookup: Lookup, slot: int) -> None:
    """Start to load what looking up a slot will read. The table is far larger than the caches."""
    if slot < len(lookup.is_known) and not lookup.is_known[slot]:
        for gate in lookup.gates[: lookup.kept[0]]:
            prefetch(lookup.table, slot * lookup.by_node + gate * lookup.by_gate)


@inlined
def look_up_all(lookup: Lookup, rows: Array, nodes: Array) -> None:
    for place in range(len(nodes)):
        if place + _NODES_AHEAD < len(nodes):
            expect(lookup, nodes[place + _NODES_AHEAD])
        look_up(lookup, rows, nodes[place])


@inlined
def look_up(lookup: Lookup, rows: Array, slot: int) -> None:
    """Make sure of a slot's row, if it is in the core."""
    if slot < len(lookup.is_known) and not lookup.is_known[slot]:
        lookup.is_known[slot] = True
        write(rows[slot], _through_kept_gates(lookup, slot))


@inlined
def _through_kept_gates(lookup: Lookup, node: int) -> Row:
    """Return the row of the paths from a core node to one of the kept gates, and on down the target's cone."""
    best = no_path()
    for place in range(lookup.kept[0]):
        to_gate = lookup.table[node * lookup.by_node + lookup.gates[place] * lookup.by_gate]
        best = best_of(best, joined(read(to_gate), read(lookup.onward[place])))
    return best


@inlined
def _is_beaten(own: Row, rival: Row, slopes: Lanes) -> bool:
    """Tell whether the rival's paths are sure to be no worse by any measure. Its keys alone could be too low."""
    rival_sums = rounded_up(rival.cost1 + slopes * rival.cost2)
    return in_all(rival_sums <= own.key) and not in_any(exactly_better(own, rival))
