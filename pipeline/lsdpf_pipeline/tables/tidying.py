"""One type for each kind of column, whatever wrote the table."""

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.tables.plain_types import with_plain_type
from lsdpf_pipeline.tables.table import Table, pandas_index

_INDEX_PREFIX = "__index_level_"
_NAMELESS_PREFIXES = (_INDEX_PREFIX, "Unnamed: ")  # What Arrow and pandas call a column without a name.


def tidy(table: Table) -> pa.Table:
    """Return the table's named columns, with plain types and trimmed names. A pandas index stays if it has a name.

    A first column or an index that has no name is stored in `table.row_labels`, and others in `table.nameless`.
    """
    names = []
    columns = []
    for position, name in enumerate(table.arrow.column_names):
        column = table.arrow.column(position)
        if name.strip() and not name.startswith(_NAMELESS_PREFIXES):
            names.append(name.strip())
            columns.append(with_plain_type(column))
        elif position == 0 or name == "__index_level_0__":
            table.row_labels = with_plain_type(column)
        elif not name.startswith(_INDEX_PREFIX):
            table.nameless[position] = with_plain_type(column)
    return with_range_index(pa.table(columns, names), table)


def with_range_index(arrow: pa.Table, table: Table) -> pa.Table:
    """Return `arrow`, the columns of `table`, with one more if pandas noted a range with a name as its index."""
    for index in pandas_index(table):
        is_range = isinstance(index, dict)  # It is stored as its bounds, with no column.
        if is_range and index.get("name") is not None and str(index["name"]) not in arrow.column_names:
            values = np.arange(index["start"], index["stop"], index["step"])
            if len(values) == len(arrow):
                arrow = arrow.append_column(str(index["name"]), pa.array(values))
    return arrow
