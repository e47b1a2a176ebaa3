"""From a column of geometry, however it is encoded, to Shapely's objects."""

import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

# GeoArrow's encodings, each with the number of lists that are nested around its coordinates.
_DEPTHS = {"point": 0, "linestring": 1, "multipoint": 1, "polygon": 2, "multilinestring": 2, "multipolygon": 3}
# PostGIS writes hexadecimal WKB, which begins with its byte order, or WKT with an SRID first.
_HEX_WKB = "^0[01]"
_SRID = r"^(?i)SRID=(?P<srid>\d{1,9});"


def decode(column: pa.ChunkedArray, encoding: str | None) -> np.ndarray | None:
    """Return a Shapely object for each cell of WKB, WKT or GeoArrow. Only GeoArrow needs its `encoding` named.

    None stands in place of each cell that is not valid, and of the whole if the column's type cannot be geometry.
    """
    if column.type in (pa.binary(), pa.large_binary()):
        return _parsed(shapely.from_wkb, column.to_numpy())
    if column.type in (pa.string(), pa.large_string()):
        return _from_text(column)
    if encoding not in _DEPTHS:
        encoding = "point"
    return _from_geoarrow(column.combine_chunks(), encoding)


def _from_text(column: pa.ChunkedArray) -> np.ndarray:
    """Parse a column of hexadecimal WKB, GeoJSON or WKT. An `SRID=N;` before the WKT is set on its shape."""
    if pc.all(pc.starts_with(column, "{")).as_py():
        return shapely.from_geojson(column.to_numpy(), on_invalid="ignore")
    if pc.all(pc.match_substring_regex(column, _HEX_WKB)).as_py():
        return _parsed(shapely.from_wkb, column.to_numpy())
    if not pc.any(pc.match_substring_regex(column, _SRID)).as_py():
        return _parsed(shapely.from_wkt, column.to_numpy())
    srid_texts = pc.struct_field(pc.extract_regex(column, _SRID), "srid")
    srids = srid_texts.cast(pa.int32()).fill_null(0)
    shapes = _parsed(shapely.from_wkt, pc.replace_substring_regex(column, _SRID, "").to_numpy())
    return shapely.set_srid(shapes, srids.to_numpy())


def _parsed(parse: Callable[..., np.ndarray], cells: np.ndarray) -> np.ndarray:
    """Parse the cells with Shapely's `from_wkb` or `from_wkt`, or with GDAL if Shapely meets a curve."""
    with suppress(NotImplementedError):
        return parse(cells, on_invalid="ignore")
    return _without_curves(cells)


def _without_curves(cells: np.ndarray) -> np.ndarray:
    """Parse cells of WKB or WKT, with short segments in place of their curves.

    Shapely has no arcs. GDAL turns them into segments as it reads, here from a CSV file of WKT or hex.
    """
    import pyogrio.raw

    content = "row,shape\n" + "".join(f'0,"{_as_csv_text(cell)}"\n' for cell in cells)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "curves.csv")
        path.write_text(content, "utf-8")
        _, _, wkb, _ = pyogrio.raw.read(path, columns=[], GEOM_POSSIBLE_NAMES="shape", MAX_LINE_SIZE=-1)
        return shapely.from_wkb(wkb, on_invalid="ignore")


def _as_csv_text(cell: bytes | str | None) -> str:
    """Return a cell of geometry as one line of text that can stand between quotes."""
    if isinstance(cell, bytes):
        return cell.hex()
    text = (cell or "").replace('"', "?")
    return " ".join(text.split())


def _from_geoarrow(array: pa.Array, encoding: str) -> np.ndarray | None:
    """Return the shapes of nested lists of coordinates, or None if the array's type is not that of `encoding`.

    Where Shapely refuses the coordinates, every shape is None.
    """
    shapes = np.full(len(array), None)
    is_valid = array.is_valid().to_numpy(zero_copy_only=False)
    array = array.drop_null()
    offsets = []  # Of each level of lists, from the outermost.
    for _ in range(_DEPTHS[encoding]):
        if not (pa.types.is_list(array.type) or pa.types.is_large_list(array.type)):
            return None
        offsets.append(array.offsets.to_numpy() - array.offsets[0].as_py())
        array = array.flatten()
    xy = _coordinates(array)
    if xy is None:
        return None
    geometry_type = shapely.GeometryType[encoding.upper()]
    innermost_first = tuple(reversed(offsets)) or None
    with suppress(ValueError, shapely.errors.GEOSException):
        shapes[is_valid] = shapely.from_ragged_array(geometry_type, np.ascontiguousarray(xy, float), innermost_first)
    return shapes


def _coordinates(points: pa.Array) -> np.ndarray | None:
    """Return a row of x and y for each point, if the points are structs or lists of one size, and else None."""
    if pa.types.is_struct(points.type) and {"x", "y"} <= set(points.type.names):
        x = points.field("x").to_numpy(zero_copy_only=False)
        y = points.field("y").to_numpy(zero_copy_only=False)
        return np.column_stack([x, y])
    if pa.types.is_fixed_size_list(points.type) and points.type.list_size >= 2:
        numbers = points.flatten().to_numpy(zero_copy_only=False)
        return numbers.reshape(-1, points.type.list_size)[:, :2]
    return None
