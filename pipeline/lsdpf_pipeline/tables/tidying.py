"""One type for each kind of column, whatever wrote the table."""

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.tables.long_text import as_text
from lsdpf_pipeline.tables.table import Table, pandas_index

_NAMELESS_PREFIXES = ("__index_level_", "Unnamed: ")  # What Arrow and pandas call a column without a name.
_PLAINER_TYPES = {pa.null(): pa.string(), pa.binary_view(): pa.large_binary(), pa.float16(): pa.float32()}


def tidy(table: Table) -> pa.Table:
    """Return the table's named columns, with plain types and trimmed names. A pandas index stays if it has a name.

    A first column or an index that has no name is stored in `table.row_labels`.
    """
    names = []
    columns = []
    for position, name in enumerate(table.arrow.column_names):
        column = table.arrow.column(position)
        if name.strip() and not name.startswith(_NAMELESS_PREFIXES):
            names.append(name.strip())
            columns.append(_with_plain_type(column))
        elif position == 0 or name == "__index_level_0__":
            table.row_labels = _with_plain_type(column)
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


def _with_plain_type(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column without an extension type or a dictionary, and with any kind of text as plain strings."""
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
    if pa.types.is_nested(column.type):  # Arrow damages a list of structs with an all-null field in any cast.
        return column
    value_type = column.type
    if pa.types.is_dictionary(value_type):
        value_type = value_type.value_type
    is_text = value_type in (pa.string(), pa.large_string(), pa.string_view())
    if is_text and column.type != pa.string():
        return as_text(column)
    return column.cast(value_type).cast(_PLAINER_TYPES.get(value_type, value_type))
