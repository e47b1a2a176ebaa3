"""A graph's columns, by arc."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.drawing import end_coordinates
from lsdpf_pipeline.inputs.ids import END_NAMES
from lsdpf_pipeline.inputs.lineage import BASE_ROW, TO_JOINT
from lsdpf_pipeline.inputs.one_way import ONE_WAY_NAMES
from lsdpf_pipeline.tables.table import Table

_NO_MEASURES = {*sum(END_NAMES, ()), *ONE_WAY_NAMES, "way_id", "directed", "dir_flag", BASE_ROW, TO_JOINT}


def arc_rows(arcs: Arcs) -> np.ndarray:
    """The row of each arc, short of the zones' own arcs, which come last and which nothing changes."""
    return np.arange(len(arcs.tail)) if arcs.rows is None else arcs.rows[: len(arcs.tail) - len(arcs.zones)]


def is_piece(arcs: Arcs) -> np.ndarray:
    """By arc, whether an earlier scenario laid it along a street, to or from a joint. No change is applied to these."""
    rows = arc_rows(arcs)
    return arcs.lineage.is_piece[rows] if arcs.lineage else np.zeros(len(rows), bool)


def texts(table: Table, name: str) -> np.ndarray:
    """By row. Empty where the cell or the whole column is missing."""
    column = table.find(name)
    if column is None or pa.types.is_nested(table.arrow[column].type):
        return np.full(len(table), "", object)
    return np.asarray(table.arrow[column].cast(pa.string()).fill_null("").to_numpy(), object)


def measures(arcs: Arcs) -> dict[str, np.ndarray]:
    """The columns that a change may give a value: the costs, and other numbers that are no ids or directions."""
    table, rows, reverse = arcs.table, arc_rows(arcs), arcs.backward_columns
    others = {*reverse_columns(table).values(), *(end_coordinates(table) or ())}
    found = {}
    for name in table.arrow.column_names:
        if name in arcs.cost_names or not (name in others or name.lower() in _NO_MEASURES):
            with suppress(InputError):
                if name in arcs.cost_names or table.is_numeric(table.need(name)):
                    forward, backward = (table.numbers(each).to_numpy() for each in (name, reverse.get(name, name)))
                    values = np.r_[forward[rows[: arcs.forward_count]], backward[rows[arcs.forward_count :]]]
                    found[name] = values.astype(np.int64 if values.dtype.kind in "iu" else np.float64)
    return found
