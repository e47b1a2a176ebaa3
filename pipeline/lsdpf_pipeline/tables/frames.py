"""Data frames, Arrow tables and networkx graphs, read into the same form as GeoParquet.

Their libraries are never imported here: whoever has such an object has done that.
"""

import hashlib
import json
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
from lsdpf_pipeline.tables.parquet import with_geo
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tidying import tidy

_Edge = tuple[Any, Any, dict[Any, Any]]  # As networkx gives it: the source, the target and the attributes.

_FAULTS = (pa.ArrowException, TypeError, ValueError, OverflowError)
_RESERVED_ATTRIBUTES = ("source", "target", "from", "to", "directed", "geometry")  # Of an edge. They are not copied.


def read_frame(given: InMemory) -> Table:
    """Read a table or a graph that is held in memory.

    Its hash is of its content, whatever library holds it and however it is chunked.
    """
    value = given.value
    if hasattr(value, "collect_schema") and hasattr(value, "sink_csv"):  # A lazy frame of polars.
        value = value.collect()
    try:
        arrow = _to_arrow(value)
    except _FAULTS as error:
        raise InputError(f"{given}: cannot be read as a table: {first_line(error)}") from None
    name = str.__str__(given)  # A plain string, which does not hold on to the value.
    file = Location(pafs.LocalFileSystem(), name, name)
    table = Table(file, arrow, sha256="", metadata=arrow.schema.metadata or {})
    table.sha256 = _content_hash(tidy(table), table)
    return table


def _to_arrow(value: Any) -> pa.Table:
    """Convert a networkx graph, a frame or series of pandas, or whatever Arrow itself takes for a table."""
    if hasattr(value, "is_multigraph"):
        return _from_networkx(value)
    if not hasattr(value, "iloc"):
        return with_geo(pa.table(value), stored=())
    if value.ndim == 1:
        return _from_pandas(value.to_frame())
    return _from_pandas(value)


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
        columns.append(_column(index))

    metadata: dict[bytes, bytes] = {}
    index_levels = [(name, index.get_level_values(name)) for name in index_names]
    for name, values in [*index_levels, *frame.items()]:
        names.append(str(name))
        if not _holds_shapes(values):
            columns.append(_column(values))
            continue
        columns.append(_wkb(np.asarray(values)))
        # The table's geometry is the frame's active one, or else the first.
        if not metadata or name == getattr(frame, "active_geometry_name", None):
            crs = getattr(values.array, "crs", None)
            metadata = geo_metadata(str(name), _crs_text(crs))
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


def _wkb(shapes: np.ndarray) -> pa.Array:
    """Return the WKB of Shapely's objects, and null for any other cell."""
    import shapely

    shapes = np.where(shapely.is_geometry(shapes), shapes, np.array(None))
    return pa.array(shapely.to_wkb(shapes), pa.large_binary())


def _crs_text(crs: Any) -> str | None:
    """Return a coordinate system as text, whether it is an object of pyproj or already a name."""
    if crs is None:
        return None
    if hasattr(crs, "to_string"):
        return crs.to_string()
    return str(crs)


def _column(values: Any) -> pa.Array | pa.ChunkedArray:
    """Convert cells to an Arrow column. Cells of mixed kinds, such as OSMnx's numbers among lists, become text."""
    try:
        return pa.array(values, from_pandas=True)
    except _FAULTS:
        return pa.array([None if cell is None or _is_nan(cell) else str(cell) for cell in values], pa.string())


def _is_nan(cell: Any) -> bool:
    """Tell whether a cell is NaN, or the NA or NaT of pandas."""
    return (isinstance(cell, float) and cell != cell) or type(cell).__name__ in ("NAType", "NaTType")


def _from_networkx(graph: Any) -> pa.Table:
    """Return a row for each edge, in the graph's order, with its ends, its attributes and any line as WKB."""
    edges = list(graph.edges(data=True))
    if not graph.is_directed():
        edges = [_in_streets_order(edge) for edge in edges]
    columns = _end_columns(edges)
    attribute_names = dict.fromkeys(name for _, _, attributes in edges for name in attributes)
    for name in attribute_names:
        if name not in _RESERVED_ATTRIBUTES:
            columns[str(name)] = _column([attributes.get(name) for _, _, attributes in edges])
    if graph.is_directed() or "oneway" not in columns:
        columns["directed"] = pa.repeat(graph.is_directed(), len(edges))

    shapes = _edge_lines(graph, edges)
    if all(shape is None for shape in shapes):
        return pa.table(columns)
    columns["geometry"] = _wkb(shapes)
    crs = _crs_text(graph.graph.get("crs"))
    return pa.table(columns, metadata=geo_metadata("geometry", crs))


def _in_streets_order(edge: _Edge) -> _Edge:
    """Return an undirected edge with its ends in the street's own order, which OSMnx keeps in two attributes."""
    source, target, attributes = edge
    if {attributes.get("from"), attributes.get("to")} == {source, target}:
        return attributes["from"], attributes["to"], attributes
    return edge


def _end_columns(edges: list[_Edge]) -> dict[str, pa.Array | pa.ChunkedArray]:
    """Return the columns `source` and `target`, of one type. A node that is no integer becomes text."""
    nodes = (node for source, target, _ in edges for node in (source, target))
    ends = _column([node if isinstance(node, str | int | np.integer) else str(node) for node in nodes])
    source_rows = np.arange(0, len(ends), 2)
    return {"source": ends.take(source_rows), "target": ends.take(source_rows + 1)}


def _edge_lines(graph: Any, edges: list[_Edge]) -> np.ndarray:
    """Return each edge's `geometry`. One that has none is straight if its nodes have x and y, and else None."""
    xy = {}
    for node, attributes in graph.nodes(data=True):
        if "x" in attributes and "y" in attributes:
            xy[node] = (attributes["x"], attributes["y"])
    shapes = np.array([attributes.get("geometry") for _, _, attributes in edges], object)
    straight_rows = []
    straight_ends = []
    for row, (source, target, attributes) in enumerate(edges):
        if attributes.get("geometry") is None and source in xy and target in xy:
            straight_rows.append(row)
            straight_ends.append((xy[source], xy[target]))
    if straight_rows:
        import shapely

        shapes[straight_rows] = shapely.linestrings(np.array(straight_ends, float))
    return shapes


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
