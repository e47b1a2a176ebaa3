"""Data frames, Arrow tables and networkx graphs, read into the same form as GeoParquet.

Their libraries are never imported here: whoever has such an object has done that.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.fs as pafs

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.in_memory import InMemory
from lsdpf_pipeline.tables.geometry import geo_metadata
from lsdpf_pipeline.tables.networkx_graphs import from_networkx
from lsdpf_pipeline.tables.parquet import with_geo
from lsdpf_pipeline.tables.python_cells import FAULTS, as_column, as_wkb, crs_text
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tidying import tidy

_LABELLED_TYPES = ("pandas.interval", "pandas.period", "arrow.uuid")


def read_frame(given: InMemory) -> Table:
    """Read a table or a graph that is held in memory.

    Its hash is of its content, whatever library holds it and however it is chunked.
    """
    value = given.value
    if hasattr(value, "collect_schema") and hasattr(value, "sink_csv"):  # A lazy frame of polars.
        value = value.collect()
    try:
        arrow = _with_labels(_to_arrow(value))
    except FAULTS as error:
        raise InputError(f"{given}: cannot be read as a table: {first_line(error)}") from None
    name = str.__str__(given)  # A plain string, which does not hold on to the value.
    file = Location(pafs.LocalFileSystem(), name, name)
    table = Table(file, arrow, sha256="", metadata=arrow.schema.metadata or {})
    table.sha256 = _content_hash(tidy(table), table)
    return table


def _to_arrow(value: Any) -> pa.Table:
    """Convert a networkx graph, a frame of polars or pandas, a series, or whatever Arrow takes for a table."""
    if hasattr(value, "is_multigraph"):
        return from_networkx(value)
    if hasattr(value, "collect_schema"):
        return with_geo(_from_polars(value), stored=())
    if not hasattr(value, "iloc"):
        return with_geo(pa.table(value), stored=())
    if value.ndim == 1:
        return _from_pandas(value.to_frame())
    return _from_pandas(value)


def _from_polars(frame: Any) -> pa.Table:
    """Convert a frame of polars. Its objects and its integers of 128 bits, which Arrow lacks, go by way of Python."""
    foreign = [name for name, dtype in frame.schema.items() if re.search(r"\b(Object|U?Int128)\b", str(dtype))]
    if not foreign:
        return pa.table(frame)
    columns = {}
    for name in frame.columns:
        if name in foreign:
            columns[name] = as_column(frame[name].to_list())
        else:
            columns[name] = pa.chunked_array(frame[name])
    return pa.table(columns)


def _with_labels(arrow: pa.Table) -> pa.Table:
    """Return a table with UUIDs, and pandas' intervals and periods, as text such as `(0, 30]` and `2024-05`."""
    for position, field in enumerate(arrow.schema):
        kind = field.type
        if pa.types.is_dictionary(kind):
            kind = kind.value_type
        if getattr(kind, "extension_name", None) in _LABELLED_TYPES:
            chunks = [_labels(chunk) for chunk in arrow.column(position).chunks]
            arrow = arrow.set_column(position, field.name, pa.chunked_array(chunks, pa.string()))
    return arrow


def _labels(cells: pa.Array) -> pa.Array:
    """Return UUIDs, intervals or periods, or a dictionary of them, as text."""
    if pa.types.is_dictionary(cells.type):
        return _labels(cells.dictionary).take(cells.indices)
    if cells.type == pa.uuid():
        texts = [str(cell) for cell in cells.to_pylist()]
    else:
        texts = [str(cell) for cell in cells.to_pandas()]
    return pa.array(texts, pa.string(), mask=cells.is_null().to_numpy(zero_copy_only=False))


def _from_pandas(frame: Any) -> pa.Table:
    """Convert a frame of pandas or GeoPandas, with its geometry as WKB.

    An index with names becomes columns, and any other but the plain row numbers a column without a name.
    """
    index = frame.index
    index_names = [name for name in index.names if name is not None and name not in frame.columns]
    names = []
    columns = []
    if not index_names and index.nlevels == 1 and not np.array_equal(index, np.arange(len(frame))):
        names.append("__index_level_0__")
        columns.append(as_column(index))

    metadata: dict[bytes, bytes] = {}
    index_levels = [(name, index.get_level_values(name)) for name in index_names]
    for name, values in [*index_levels, *frame.items()]:
        names.append(str(name))
        if not _holds_shapes(values):
            columns.append(as_column(values))
            continue
        columns.append(as_wkb(np.asarray(values)))
        # The table's geometry is the frame's active one, or else the first.
        if not metadata or name == getattr(frame, "active_geometry_name", None):
            crs = getattr(values.array, "crs", None)
            metadata = geo_metadata(str(name), crs_text(crs))
    metadata[b"pandas"] = json.dumps({"index_columns": [str(name) for name in index_names]}).encode()
    return pa.table(columns, names=names, metadata=metadata)


def _holds_shapes(values: Any) -> bool:
    """Tell whether a column of pandas is geometry: by its type, or else by its first cell that is not None."""
    if str(values.dtype) == "geometry":
        return True
    if values.dtype != object:
        return False
    first_cell = next((cell for cell in values if cell is not None), None)
    return hasattr(first_cell, "wkb")


def _content_hash(tidied: pa.Table, table: Table) -> str:
    """Return the SHA-256 of a table's metadata on geometry and graph, its row labels, and its `tidied` columns."""
    digest = hashlib.sha256(table.metadata.get(b"geo", b"") + table.metadata.get(b"lsdpf", b""))
    named_columns = list(zip(tidied.column_names, tidied.columns, strict=True))
    if table.row_labels is not None:
        named_columns.insert(0, ("", table.row_labels))
    for name, column in named_columns:
        for part in _hashed_parts(name, column):
            digest.update(part)
    return digest.hexdigest()


def _hashed_parts(name: str, column: pa.ChunkedArray) -> Iterator[bytes | memoryview]:
    """Yield the bytes that stand for a column in a hash: its name and type, where it is null, and its values."""
    is_bytes = column.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    type_name = "" if is_bytes else column.type  # Libraries differ in which of those four they use.
    yield f"{name}\0{type_name}\0".encode()
    yield column.is_valid().to_numpy().tobytes()
    values = column.drop_null()
    if is_bytes:
        yield pc.binary_length(values).cast(pa.int64()).to_numpy().tobytes()
        for chunk in values.cast(pa.large_binary()).chunks:
            if len(chunk) > 0:
                yield _joined_cells(chunk)
        return
    numbers = values.to_numpy()
    if numbers.dtype == object:
        yield repr(values.to_pylist()).encode()
    else:
        yield numbers.tobytes()


def _joined_cells(chunk: pa.LargeBinaryArray) -> memoryview:
    """Return the bytes of all the cells, one after another, without a copy."""
    _, offset_buffer, content = chunk.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[chunk.offset :]
    return memoryview(content or b"")[offsets[0] : offsets[len(chunk)]]
