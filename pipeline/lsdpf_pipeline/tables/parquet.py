"""Parquet files, folders of them, and Arrow's own files."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.decoding import for_arrow
from lsdpf_pipeline.files.signatures import refusal
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, geo_metadata
from lsdpf_pipeline.tables.table import Table

_PARQUET_SIGNATURE = b"PAR1"
_STREAM_SIGNATURE = b"\xff"
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class _GeometryColumn(NamedTuple):
    name: str
    crs: Any  # None where it is not known.
    encoding: str


def read_parquet(content: bytes, file: Location | str) -> pa.Table:
    """Read the bytes of a Parquet file, with any geometry declared as GeoParquet does. `file` is for messages."""
    try:
        parquet = pq.ParquetFile(pa.BufferReader(for_arrow(content)))
        return with_geo(parquet.read(), parquet.schema)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{file}: the Parquet file is cut short or damaged ({first_line(error)})") from None


def read_arrow(content: bytes, file: Location | str) -> pa.Table:
    """Read the bytes of a Feather file or an IPC stream, as `read_parquet` does those of Parquet."""
    from pyarrow import feather

    try:
        with warnings.catch_warnings(action="ignore"):
            if content.startswith(_STREAM_SIGNATURE):
                arrow = pa.ipc.open_stream(content).read_all()
            else:
                arrow = feather.read_table(pa.BufferReader(content))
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


def read_parquet_folder(folder: Location) -> Table:
    """Read a folder's Parquet files as one table, in the order of their names.

    Folders named `key=value` inside it become columns.
    """
    if folder.suffix == ".gdb":
        raise refusal(str(folder), "an Esri file geodatabase")
    digest = hashlib.sha256()
    parts: list[pa.Table] = []
    for name in _visible_files(folder):
        file = folder / name
        content = file.read()
        if not content.startswith(_PARQUET_SIGNATURE) and file.suffix != ".parquet":
            continue
        part = _with_partition_columns(read_parquet(content, file), name)
        digest.update(name.encode() + content)
        if parts and set(part.column_names) != set(parts[0].column_names):
            raise InputError(f"{file}: its columns differ from those of the other files in {folder}")
        parts.append(part)
    if not parts:
        raise InputError(f"{folder}: the folder holds no Parquet file")
    try:
        arrow = pa.concat_tables(parts, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{folder}: its files disagree on a column's type: {first_line(error)}") from None
    return Table(folder, arrow, digest.hexdigest(), metadata=parts[0].schema.metadata or {})


def _visible_files(folder: Location) -> Iterator[str]:
    """Yield the sorted relative paths of the files at any depth, but none through a name that starts with . or _."""
    for path, size in folder.sizes(recursive=True).items():
        is_file = size is not None
        is_hidden = any(name.startswith((".", "_")) for name in path.split("/"))
        if is_file and not is_hidden:
            yield path


def _with_partition_columns(part: pa.Table, path: str) -> pa.Table:
    """Add a constant column of text for each folder named `key=value` in a file's path, unless the file has it."""
    *folders, _ = path.split("/")
    for folder in folders:
        key, equals_sign, value = folder.partition("=")
        if equals_sign and key not in part.column_names:
            cell = None if value == _NULL_PARTITION else unquote(value)
            part = part.append_column(key, pa.repeat(pa.scalar(cell, pa.string()), len(part)))
    return part
