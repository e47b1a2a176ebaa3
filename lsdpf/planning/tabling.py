"""Whether a table over the core saves a job's pairs more time than it takes to build or to load.

Each of its columns takes one search of the whole core, and it spares each target one search of a part of it.
"""

import time

import numpy as np

from lsdpf.planning.plan import Plan
from lsdpf.planning.survey import Survey
from lsdpf.tables.rows import ROW
from lsdpf.tables.table import column_finder, table_bytes

LARGEST_TABLE = 2 << 30  # Bytes: a core of 4,096 nodes.
SAVED_SHARE = 0.6  # Of a target's search. Looking its rows up takes the rest.
SECONDS_PER_BYTE = 2e-9  # To store or load a table, and to hand it to the workers.
_TIMED_COLUMNS = 4


def can_use_table(plan: Plan, most_bytes: float) -> bool:
    """Tell whether a plan has searches that a table would serve, and a core whose table fits in `most_bytes`."""
    graph = plan.graph
    if not (graph.contracted and graph.cost_count == 2 and plan.has_single_pairs):
        return False
    return 0 < table_bytes(graph.core_size) <= min(most_bytes, LARGEST_TABLE)


def table_pays(survey: Survey, plan: Plan, share: float, threads: int, is_stored: bool = False) -> bool:
    """Tell whether a table pays for a worker who has this share of the job. It would be built on so many threads."""
    core_size = plan.graph.core_size
    widths = survey.groups.widths
    targets = share * np.count_nonzero((widths > 0) & (widths < plan.sweep_from))
    columns_to_wait_for = 0 if is_stored else core_size / threads
    if SAVED_SHARE * targets <= columns_to_wait_for:  # Then it cannot pay, however long a search takes.
        return False
    pair_times = survey.times.pairs
    if pair_times is None:
        return False

    column_seconds = _column_seconds(plan)
    # Where pairs are short, their first phase takes far less than a whole column.
    saving = SAVED_SHARE * targets * min(pair_times.root, column_seconds)
    return bool(saving > columns_to_wait_for * column_seconds + SECONDS_PER_BYTE * table_bytes(core_size))


def _column_seconds(plan: Plan) -> float:
    """Time a few columns of the table, and return their median."""
    fill = column_finder(plan.graph)
    core_size = plan.graph.core_size
    column = np.empty(core_size, ROW)
    fill(0, column)  # This compiles or loads the kernel.
    seconds = []
    for gate in np.linspace(0, core_size - 1, _TIMED_COLUMNS).astype(int).tolist():
        began = time.perf_counter()
        fill(gate, column)
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds))
