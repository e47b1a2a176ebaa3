"""What becomes of a line's columns when it is cut into pieces."""

import re

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.tables.table import Table

# Names of numbers that hold for every piece of a line: ids, codes, directions, positions and rates.
_DESCRIBING = re.compile(
    r"(^|_)(f?id|gid|cat|key|u|v|no|nr|num|index|ref|zip|year|dir|[xyz][12]?|lon|lat|lts|per|kph|kmh|mph|aadt)(_|$)"
    r"|^(source|target|from|to)$|(osm|object|link|edge|way|node|seg)id|node$"
    r"|(one|two)_?way|direct|trafdir|code|type|class|name"
    r"|layer|level|bridge|tunnel|speed|lanes|width|capacity|grade|slope"
)
_CLOSED_IN_OSM2PO = 1_000_000


def amount_columns(table: Table) -> list[str]:
    """Return the columns of numbers that may be costs of a whole line, for all that their names tell."""
    amounts = []
    for name in table.arrow.column_names:
        has_numbers = table.is_numeric(name) and table.arrow[name].null_count < len(table)
        if has_numbers and not _DESCRIBING.search(_snake_case(name)):
            amounts.append(name)
    return amounts


def _snake_case(name: str) -> str:
    """Return a name in lower case with `_` between its words: `maxSpeed` and `Max speed` are both `max_speed`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|\W", "_", name).lower()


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
