"""Tables written for people: Parquet, GeoParquet, CSV, GeoJSON and GeoPackage, by the file's name."""

import json
import math
from collections.abc import Iterable
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv
import pyarrow.parquet as pq

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.storage import Location, writing
from lsdpf_pipeline.messages import closing_log

TABLE_SUFFIXES = (".parquet", ".csv")
GEO_SUFFIXES = (".geoparquet", ".geojson", ".gpkg")
_LARGEST_EXACT = 2**53  # In JavaScript, and so in most readers of JSON.
_BATCH_ROWS = 1 << 17
_WKT_DECIMALS = 7
_GDAL_DIGITS = 19  # It takes no decimal type with more, nor one of under 128 bits.


def delivered(schema: pa.Schema, batches: Iterable[pa.RecordBatch], out: Location | None) -> pa.Table | None:
    """Return the rows as a table; or, given `out`, write them there without holding all in memory, and return None."""
    if out is None:
        return pa.Table.from_batches(batches, schema)
    row_count = write_batches(out, schema, batches)
    closing_log.info("Wrote %s: %s.", out, counted(row_count, "row"))
    return None


def write_table(out: Location, table: pa.Table) -> None:
    """Write a table in the format that the file's suffix names."""
    write_batches(out, table.schema, table.to_batches(_BATCH_ROWS))


def write_batches(out: Location, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> int:
    """Write the batches in the format that the file's suffix names, or else as Parquet. Return the number of rows."""
    row_count = 0

    def counted_batches() -> Iterable[pa.RecordBatch]:
        nonlocal row_count
        for batch in batches:
            row_count += len(batch)
            yield batch

    with writing(out) as file:
        if out.suffix == ".csv":
            write_csv(file, schema, counted_batches())
        elif out.suffix == ".geojson":
            _write_geojson(file, counted_batches())
        elif out.suffix == ".gpkg":
            from lsdpf_pipeline.files.geopackage import write_geopackage

            empty_batch = pa.RecordBatch.from_pylist([], schema)
            sqlite_schema = _for_sqlite(empty_batch).schema
            write_geopackage(file, out, sqlite_schema, map(_for_sqlite, counted_batches()))
        else:
            with pq.ParquetWriter(file, schema, compression="zstd") as writer:
                for batch in counted_batches():
                    writer.write_batch(batch)
    return row_count


def write_csv(file: IO[bytes], schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    """Write the batches as CSV, with a header. Text that a spreadsheet would run as a formula gets a `'` in front."""
    names = _formulas_defused(pa.array(schema.names)).to_pylist()
    header = ",".join(_header_cell(name) for name in names)
    file.write(header.encode() + b"\n")
    for batch in batches:
        columns = [_csv_column(name, column) for name, column in zip(schema.names, batch.columns, strict=True)]
        sink = pa.BufferOutputStream()
        pacsv.write_csv(pa.record_batch(columns, names), sink, pacsv.WriteOptions(include_header=False))
        file.write(sink.getvalue())


def _header_cell(name: str) -> str:
    """Return a column's name for the header of a CSV file: in quotes, unless it is a plain word."""
    if name.isidentifier():
        return name
    escaped = name.replace('"', '""')
    return f'"{escaped}"'


def _csv_column(name: str, column: pa.Array) -> pa.Array:
    """Return a column as CSV can hold it: geometry as WKT, other bytes in hex, and compound values as JSON."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _csv_column(name, column.dictionary_decode())
    if kind in (pa.binary(), pa.large_binary()) or pa.types.is_fixed_size_binary(kind):
        if name == "geometry":
            return _as_wkt(column)
        return pa.array([None if cell is None else cell.hex() for cell in column.to_pylist()], pa.string())
    if _is_compound(kind):
        return _as_json(column)
    if kind in (pa.string(), pa.large_string()):
        return _formulas_defused(column)
    return column


def _as_wkt(wkb: pa.Array) -> pa.Array:
    """Return geometries as text. Bytes that are no WKB become null."""
    import shapely

    shapes = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="ignore")
    return pa.array(shapely.to_wkt(shapes, rounding_precision=_WKT_DECIMALS), pa.string())


def _is_compound(kind: pa.DataType) -> bool:
    """Tell whether a type is nested, an interval or an extension: one that CSV and SQLite hold only as JSON."""
    return pa.types.is_nested(kind) or pa.types.is_interval(kind) or isinstance(kind, pa.BaseExtensionType)


def _as_json(column: pa.Array) -> pa.Array:
    """Return each cell as JSON text. Nulls stay null."""
    texts = [None if cell is None else _json_text(cell, ensure_ascii=True) for cell in column.to_pylist()]
    return pa.array(texts, pa.string())


def _for_sqlite(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Return the batch with only types that SQLite has."""
    columns = [_sqlite_column(column) for column in batch.columns]
    return pa.record_batch(columns, batch.schema.names)


def _sqlite_column(column: pa.Array) -> pa.Array:
    """Return a column as SQLite can hold it. Types that it lacks become text, so that nothing is rounded."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _sqlite_column(column.dictionary_decode())
    if _is_compound(kind):
        return _as_json(column)
    if kind in (pa.uint64(), pa.null()) or pa.types.is_time(kind) or pa.types.is_duration(kind):
        return column.cast(pa.string())
    if pa.types.is_decimal(kind) and (kind.precision > _GDAL_DIGITS or kind.bit_width < 128):
        return column.cast(pa.string())
    return column


def _formulas_defused(text: pa.Array) -> pa.Array:
    """Put an apostrophe before each cell that a spreadsheet would run as a formula. A negative number is none."""
    is_negative_number = pc.match_substring_regex(text, r"^-\d+(\.\d+)?$")
    defused = pc.replace_substring_regex(text, r"^(\s*[=+@-]|[\t\r])", r"'\1")
    return pc.if_else(is_negative_number, text, defused)


def _json_text(value: Any, *, ensure_ascii: bool) -> str:
    """Return a value as strict JSON, with null for NaN and infinity at any depth."""
    try:
        return json.dumps(value, default=_as_text, ensure_ascii=ensure_ascii, allow_nan=False)
    except ValueError:
        return json.dumps(_finite(value), default=_as_text, ensure_ascii=ensure_ascii, allow_nan=False)


def _finite(value: Any) -> Any:
    """Return a value with None in place of each NaN and infinity in it."""
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, dict):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(part) for part in value]
    return value


def _as_text(value: Any) -> str:
    """Return a value of a type that JSON lacks as text: bytes in hex, as in CSV."""
    if isinstance(value, bytes):
        return value.hex()
    return str(value)


def _unrounded(value: Any) -> Any:
    """Return an integer that readers of JSON would round as text, and any other value as it is."""
    if isinstance(value, int) and abs(value) > _LARGEST_EXACT:
        return str(value)
    return value


def _write_geojson(file: IO[bytes], batches: Iterable[pa.RecordBatch]) -> None:
    """Write the batches, whose column "geometry" holds WKB, as a FeatureCollection with one feature a line."""
    import shapely

    file.write(b'{"type": "FeatureCollection", "features": [')
    separator = "\n"
    for batch in batches:
        shapes = shapely.from_wkb(batch["geometry"].to_numpy(zero_copy_only=False))
        geometries = shapely.to_geojson(shapely.orient_polygons(shapes))
        rows = batch.drop_columns("geometry").to_pylist()
        for geometry, row in zip(geometries, rows, strict=True):
            values = {name: _unrounded(value) for name, value in row.items()}
            properties = _json_text(values, ensure_ascii=False)
            feature = f'{{"type": "Feature", "properties": {properties}, "geometry": {geometry or "null"}}}'
            file.write((separator + feature).encode())
            separator = ",\n"
    file.write(b"\n]}\n")
