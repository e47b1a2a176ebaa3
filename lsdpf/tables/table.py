"""A row for each two nodes of the core, so that a pair needs no search before its second phase.

The row of the paths from `node` to `gate` is `table[gate * core_size + node]`. The same table serves the transposed
graph, read the other way round.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from lsdpf.compiled.jit import DONE, Array, Record, empty_in_lines, kernel
from lsdpf.containers.queue import new_queue
from lsdpf.graph.network import Network, Prepared
from lsdpf.limits import MAX_COST_SUM, NONE
from lsdpf.tables.core_search import CoreSearch, new_search, open_horizon, restart, search_core
from lsdpf.tables.rows import ROW, empty_path, no_path, write
from lsdpf.tables.slopes import slopes_of

_COLUMNS_PER_TASK = 32


def table_bytes(core_size: int) -> int:
    return core_size**2 * ROW.itemsize


def with_table(graph: Prepared, threads: int = 1) -> Prepared:
    """Return the graph with a table over its core. Raises MemoryError if there is no room for that."""
    graph = replace(graph, slopes=slopes_of(graph))
    core_size = graph.core_size
    table = empty_in_lines(core_size**2, ROW)
    columns = table.reshape(core_size, core_size)

    def fill_some(first_gate: int) -> None:
        fill = column_finder(graph)
        for gate in range(first_gate, min(first_gate + _COLUMNS_PER_TASK, core_size)):
            fill(gate, columns[gate])

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(fill_some, range(0, core_size, _COLUMNS_PER_TASK)))
    return replace(graph, table=table)


def column_finder(graph: Prepared) -> Callable[[int, Array], None]:
    """Return a function for one thread that, given a gate and an array of rows, fills in that column of the table."""
    network = replace(graph, backwards=False).network
    queue = new_queue(int(graph.first_in[graph.core_size]) + graph.core_size)
    gates = np.empty(1, np.int32)
    return partial(fill_column, network, slopes_of(graph)[0], new_search(graph.core_size, queue), gates)


@kernel
def fill_column(network: Network, slopes: Record, search: CoreSearch, gates: Array, gate: int, column: Array) -> None:
    """Search the whole core back from a gate, and leave the rows in its column. `gates` is scratch memory."""
    for row in column:
        write(row, no_path())
    gates[0] = gate
    restart(search, column, gates)
    write(column[gate], empty_path())
    open_horizon(search, MAX_COST_SUM)
    while search_core(network, slopes, column, search, NONE) != DONE:
        pass
