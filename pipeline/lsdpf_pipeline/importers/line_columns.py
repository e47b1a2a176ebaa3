"""What becomes of a line's columns when it is cut into pieces."""

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.cost_names import is_amount
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.restrictions import restricting_columns
from lsdpf_pipeline.tables.table import Table

_CLOSED_IN_OSM2PO = 1_000_000


def amount_columns(table: Table) -> list[str]:
    """Return the columns of numbers that may be costs of a whole line, for all that their names tell."""
    flags = restricting_columns(table)
    amounts = []
    for name in table.arrow.column_names:
        has_numbers = table.is_numeric(name) and table.arrow[name].null_count < len(table)
        if has_numbers and is_amount(name) and name not in flags:
            amounts.append(name)
    return amounts


def shared_out(table: Table, name: str, rows: np.ndarray, shares: np.ndarray) -> pa.Array:
    """Return each piece's share of its row's value in a column. `rows` and `shares` are indexed by piece.

    Marks that close a direction stay as they are: a negative value, and osm2po's million in a cost with a reverse.
    """
    values = table.floats(name)[rows]
    reverse_of = reverse_columns(table)
    has_twin = name in reverse_of or name in reverse_of.values()
    is_closed = values < 0
    if has_twin and "cost" in name.lower():
        is_closed |= values == _CLOSED_IN_OSM2PO
    return pa.array(np.where(is_closed, values, values * shares), from_pandas=True)
