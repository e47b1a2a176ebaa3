"""Parquet files, and Arrow's own files."""

import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.decoding import for_arrow
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, geo_metadata

_STREAM_SIGNATURE = b"\xff"


class _GeometryColumn(NamedTuple):
    name: str
    crs: Any  # None where it is not known.
    encoding: str


def read_parquet(content: bytes | pa.Buffer, file: Location | str) -> pa.Table:
    """Read the bytes of a Parquet file, with any geometry declared as GeoParquet does. `file` is for messages."""
    try:
        parquet = pq.ParquetFile(for_arrow(content))
        return with_geo(parquet.read(), parquet.schema)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{file}: the Parquet file is cut short or damaged ({first_line(error)})") from None


def read_arrow(content: bytes, file: Location | str) -> pa.Table:
    """Read the bytes of a Feather file or an IPC stream, as `read_parquet` does those of Parquet."""
    from pyarrow import feather

    try:
        with warnings.catch_warnings(action="ignore"):
            if content.startswith(_STREAM_SIGNATURE):
                arrow = pa.ipc.open_stream(for_arrow(content)).read_all()
            else:
                arrow = feather.read_table(for_arrow(content))
        arrow.validate(full=True)
        return with_geo(arrow, stored=())
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{file}: the Feather or Arrow file is cut short or damaged ({first_line(error)})") from None


def with_geo(arrow: pa.Table, stored: Iterable[pq.ColumnSchema]) -> pa.Table:
    """Add GeoParquet's metadata where only a column's type tells of its geometry, as in GeoArrow and Parquet's own.

    `stored` is the schema of the Parquet file, if the table came from one. Of several such columns, the first
    with a usual name is declared, or else the first.
    """
    metadata = arrow.schema.metadata or {}
    if b"geo" in metadata:
        return arrow
    columns = [*_geoarrow_columns(arrow.schema), *_native_columns(stored, metadata)]
    if not columns:
        return arrow
    usually_named = (column for column in columns if column.name.lower() in GEOMETRY_NAMES)
    primary = next(usually_named, columns[0])
    return arrow.replace_schema_metadata(metadata | geo_metadata(primary.name, primary.crs, primary.encoding))


def _geoarrow_columns(schema: pa.Schema) -> Iterator[_GeometryColumn]:
    """Yield the columns that have an extension type of GeoArrow, other than its bounding boxes."""
    for field in schema:
        if isinstance(field.type, pa.ExtensionType):  # Some library in this process has registered it.
            extension = field.type.extension_name.encode()
            parameters = field.type.__arrow_ext_serialize__()
        else:
            metadata = field.metadata or {}
            extension = metadata.get(b"ARROW:extension:name", b"")
            parameters = metadata.get(b"ARROW:extension:metadata", b"")
        if extension.startswith(b"geoarrow.") and extension != b"geoarrow.box":
            crs = json.loads(parameters or b"{}").get("crs")
            yield _GeometryColumn(field.name, crs, encoding=extension.decode().removeprefix("geoarrow."))


def _native_columns(stored: Iterable[pq.ColumnSchema], metadata: dict[bytes, bytes]) -> Iterator[_GeometryColumn]:
    """Yield the columns of Parquet's own types Geometry and Geography, whose default system is degrees."""
    for column in stored:
        if column.physical_type == "BYTE_ARRAY" and str(column.logical_type).startswith(("Geometry", "Geography")):
            crs = json.loads(column.logical_type.to_json()).get("crs") or "OGC:CRS84"
            yield _GeometryColumn(column.path, _resolved_crs(crs, metadata), encoding="WKB")


def _resolved_crs(crs: Any, metadata: dict[bytes, bytes]) -> Any:
    """Return the system that Parquet means by `projjson:KEY`, a key of the file's metadata, or by `srid:NUMBER`.

    `srid:0` is None, for not known. Any other form stays as it is.
    """
    if not isinstance(crs, str):
        return crs
    if crs.startswith("projjson:"):
        key = crs.removeprefix("projjson:").encode()
        return metadata.get(key, crs.encode()).decode()
    if crs == "srid:0":
        return None
    if crs.startswith("srid:"):
        return crs.replace("srid", "EPSG")
    return crs
