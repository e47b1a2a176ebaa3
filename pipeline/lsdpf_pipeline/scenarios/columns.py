"""A graph's columns, by arc."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.drawing import end_coordinates
from lsdpf_pipeline.inputs.ids import END_NAMES
from lsdpf_pipeline.inputs.lineage import BASE_ROW, DIRECTED, TO_JOINT
from lsdpf_pipeline.inputs.one_way import ONE_WAY_NAMES
from lsdpf_pipeline.inputs.turns.cells import KEY, RULES
from lsdpf_pipeline.tables.table import Table

_NO_MEASURES = {*sum(END_NAMES, ()), *ONE_WAY_NAMES, "way_id", "dir_flag", DIRECTED, BASE_ROW, TO_JOINT, KEY, RULES}


class ArcIndex:
    """Finds the arcs that have a key, such as their way, without a pass over all arcs."""

    def __init__(self, key_of_arc: np.ndarray) -> None:
        self._arcs = np.argsort(key_of_arc, kind="stable")
        self._keys = key_of_arc[self._arcs].astype(np.int64)

    def of(self, key: int) -> np.ndarray:
        """Return the arcs with this key, in rising order."""
        start, stop = self._keys.searchsorted([key, key + 1])
        return self._arcs[start:stop]


def arc_rows(arcs: Arcs) -> np.ndarray:
    """Return the row of each arc, short of the zones' own arcs, which come last and which nothing changes."""
    if arcs.rows is None:
        return np.arange(len(arcs.tail))
    return arcs.rows[: len(arcs.tail) - len(arcs.zones)]


def is_piece(arcs: Arcs) -> np.ndarray:
    """Return, by arc, whether an earlier scenario laid it along a street, to or from a joint."""
    rows = arc_rows(arcs)
    if arcs.lineage is None:
        return np.zeros(len(rows), bool)
    return np.asarray(arcs.lineage.is_piece[rows])


def texts(table: Table, name: str) -> np.ndarray:
    """Return a column as text, by row. It is empty where the cell or the whole column is missing."""
    column = table.find(name)
    if column is None or pa.types.is_nested(table.arrow[column].type):
        return np.full(len(table), "", object)
    return np.asarray(table.arrow[column].cast(pa.string()).fill_null("").to_numpy(), object)


def measures(arcs: Arcs) -> dict[str, np.ndarray]:
    """Return the *measures*, by arc: the costs, and other numeric columns that are no ids, positions or directions.

    These are the columns that a change may give a value. Each is int64, or else float64 with NaN for an empty cell.
    """
    table = arcs.table
    rows = arc_rows(arcs)
    passed_over = set(reverse_columns(table).values())
    passed_over.update(end_coordinates(table) or ())
    columns = {}
    for name in table.arrow.column_names:
        if name in arcs.cost_names:
            columns[name] = _by_arc(arcs, rows, name)
        elif name not in passed_over and name.lower() not in _NO_MEASURES:
            with suppress(InputError):  # Some cells are no numbers, or two columns have this name.
                if table.is_numeric(table.need(name)):
                    columns[name] = _by_arc(arcs, rows, name)
    return columns


def _by_arc(arcs: Arcs, rows: np.ndarray, name: str) -> np.ndarray:
    """Return a numeric column's value for each arc, which is on one of `rows`, in the arc's own direction."""
    forward = arcs.table.numbers(name).to_numpy()
    backward = arcs.table.numbers(arcs.backward_columns.get(name, name)).to_numpy()
    values = np.r_[forward[rows[: arcs.forward_count]], backward[rows[arcs.forward_count :]]]
    is_whole = values.dtype.kind in "iu"
    return np.asarray(values.astype(np.int64 if is_whole else np.float64))


def end_parts(arcs: Arcs, columns: dict[str, np.ndarray]) -> dict[str, str]:
    """Return, for each cost that has one among `columns`, the column with the part that is paid at an arc's end."""
    return {cost: part for cost, part in arcs.about.get("at_end", {}).items() if part in columns}
