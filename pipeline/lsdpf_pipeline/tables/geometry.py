"""A table's geometry and coordinates, in degrees of longitude and latitude."""

import json
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table

GEOMETRY_NAMES = ("geometry", "geom", "wkt", "the_geom")
DEGREES = "OGC:CRS84"
_SAMPLE_ROWS = 100


def geometry_column(table: Table) -> str | None:
    """Return the name of the column of geometry, or None if the table has none or all its cells are empty."""
    names = list(GEOMETRY_NAMES)
    primary = geo_note(table).get("primary_column")
    if primary:
        names.insert(0, primary)
    name = table.find(*names)
    if name and table.arrow[name].null_count < len(table):
        return name
    return None


def geo_metadata(name: str, crs: Any, encoding: str = "WKB") -> dict[bytes, bytes]:
    """Return a reader's note of a column of geometry, in GeoParquet's terms. `crs` is None where it is not known.

    It is part of a data frame's hash, so it must not change. Files are written with `geoparquet_note`.
    """
    geo = {"primary_column": name, "columns": {name: {"crs": crs, "encoding": encoding}}}
    return {b"geo": json.dumps(geo).encode()}


def parse_shapes(table: Table, name: str) -> np.ndarray:
    """Return a column as Shapely objects in the file's own system, None where a cell is empty. Refuse a broken one."""
    import shapely

    from lsdpf_pipeline.tables.encodings import decode

    column = table.arrow[name]
    declaration = geo_note(table).get("columns", {}).get(name, {})
    shapes = decode(column, declaration.get("encoding"))
    if shapes is None:
        raise table.error(f"column '{name}' is neither WKB nor WKT nor GeoArrow; save the geometry as one of those")
    broken = shapely.is_missing(shapes) & column.is_valid().to_numpy()
    if broken.any() and pa.types.is_string(column.type):  # Text from a web page may have no-break spaces.
        shapes = cast(np.ndarray, decode(pc.replace_substring_regex(column, r"\p{Zs}", " "), None))
        broken &= shapely.is_missing(shapes)
    if broken.any():
        raise table.fault(name, "not a valid geometry", broken)
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def geometry_types(table: Table) -> set[str]:
    """Return the types of geometry in the first rows, such as `LineString`. A table without geometry has none."""
    name = geometry_column(table)
    if name is None:
        return set()
    sample = replace(table, arrow=table.arrow[:_SAMPLE_ROWS])
    return {shape.geom_type for shape in parse_shapes(sample, name) if shape is not None}


def read_geometry(table: Table, name: str, crs: str | None) -> np.ndarray:
    """Return a column as Shapely objects, None where a cell is empty, in degrees if their system is known.

    `crs` is the user's, as for `to_degrees`.
    """
    import shapely

    shapes = parse_shapes(table, name)
    declared = declared_crs(table, name)
    if declared is None:
        declared = _crs_of_shapes(table, name, shapes)
    if crs is None and declared in (None, DEGREES):
        return shapes
    return shapely.transform(shapes, lambda xy: to_degrees(xy, table, crs, declared))


def _crs_of_shapes(table: Table, name: str, shapes: np.ndarray) -> str | None:
    """Return the system that the shapes name by their SRID, as PostGIS writes them, if any. Refuse a mixture."""
    import shapely

    srids = shapely.get_srid(shapes)
    if srids.max() <= 0:
        return None
    has_srid = srids > 0
    first_srid = srids[has_srid][0]
    differs = has_srid & (srids != first_srid)
    if differs.any():
        raise table.fault(name, f"in another coordinate system than EPSG:{first_srid}", differs)
    return f"EPSG:{first_srid}"


def read_polylines(table: Table, name: str, crs: str | None) -> Polylines:
    """Return the vertices of what `read_geometry` gives, as one line for each row. Plain WKB needs no Shapely."""
    lines = Polylines.of_plain_wkb(table.arrow[name])
    declared = declared_crs(table, name)
    if lines is None:
        shapes = read_geometry(table, name, crs)
        _chain_parts(shapes)
        return Polylines.of_shapes(shapes)
    if crs is None and declared in (None, DEGREES):
        return lines
    return Polylines(lines.first, to_degrees(lines.xy, table, crs, declared))


def _chain_parts(shapes: np.ndarray) -> None:
    """Replace each MultiLineString by one line, if its parts meet end to end in another order than they are stored in.

    Parts are turned round only where they do not join as they are drawn.
    """
    import shapely

    is_multi = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    multi_rows = np.flatnonzero(is_multi & (shapely.get_num_geometries(shapes) > 1))
    parts, owners = shapely.get_parts(shapes[multi_rows], return_index=True)
    # These two compare each part but the first with the one before it.
    same_owner = owners[1:] == owners[:-1]
    meets = shapely.equals_exact(shapely.get_point(parts[:-1], -1), shapely.get_point(parts[1:], 0))
    owners_with_gaps = np.unique(owners[1:][same_owner & ~meets])
    unchained_rows = multi_rows[owners_with_gaps]
    for directed in (True, False):
        merged = shapely.line_merge(shapes[unchained_rows], directed=directed)
        is_one_line = shapely.get_type_id(merged) == shapely.GeometryType.LINESTRING
        shapes[unchained_rows[is_one_line]] = merged[is_one_line]
        unchained_rows = unchained_rows[~is_one_line]


def declared_crs(table: Table, name: str) -> Any:
    """Return the system that the GeoParquet metadata gives a column, or None. Its default is degrees."""
    declaration = geo_note(table).get("columns", {}).get(name)
    if declaration is None:
        return None
    return declaration.get("crs", DEGREES)


def to_degrees(xy: np.ndarray, table: Table, given: str | None, declared: Any = None) -> np.ndarray:
    """Return rows of x and y as longitude and latitude, or as they are if no system is known. `table` is for messages.

    The file's `declared` system comes first. The user's `given` one serves a file that declares none, or that
    declares degrees but holds metres, as GeoJSON may. Undeclared coordinates that look like degrees stay as they are
    even if `given` is projected, so that one run may have files of both kinds.
    """
    if not (given or declared):
        return xy
    import pyproj

    crs = declared or given
    looks_like_metres = in_metres(xy)
    try:
        if given and looks_like_metres and pyproj.CRS.from_user_input(crs).is_geographic:
            crs = given
        system = pyproj.CRS.from_user_input(crs)
        if not declared and not looks_like_metres and system.is_projected:
            return xy
        transformer = pyproj.Transformer.from_crs(system, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{table.file}: the coordinate system {crs!r:.60} is not known") from None
    x, y = xy.T
    return np.column_stack(transformer.transform(x, y))


def beyond_degrees(xy: np.ndarray) -> np.ndarray:
    """Return a mask of the rows of x and y that are too large to be a longitude and a latitude."""
    x, y = xy.T
    return (np.abs(x) > 360) | (np.abs(y) > 90)


def in_metres(xy: np.ndarray) -> bool:
    """Tell whether most of the known points cannot be degrees."""
    x, y = xy.T
    known_count = (np.isfinite(x) & np.isfinite(y)).sum()
    return bool(2 * beyond_degrees(xy).sum() > known_count)


def with_geometry(table: pa.Table, shapes: np.ndarray) -> pa.Table:
    """Add shapes in degrees as the column `geometry`, so that the table is written as GeoParquet.

    A user's column of that name, which is empty or is not the table's geometry, becomes `input_geometry`.
    """
    names = [f"input_{name}" if name.lower() == "geometry" else name for name in table.column_names]
    metadata = table.schema.metadata or {}
    table = table.rename_columns(names).append_column("geometry", as_iso_wkb(shapes))
    return table.replace_schema_metadata(metadata | geoparquet_note("geometry", {"geometry": {}}))


def as_iso_wkb(shapes: np.ndarray) -> pa.Array:
    import shapely

    return pa.array(shapely.to_wkb(shapes, output_dimension=3, flavor="iso"), pa.binary())


def geoparquet_note(primary: str, declarations: dict[str, dict[str, Any]]) -> dict[bytes, bytes]:
    """Return the metadata of a GeoParquet file with these columns of WKB. One that declares no `crs` is in degrees."""
    columns = {name: {"encoding": "WKB", "geometry_types": []} | more for name, more in declarations.items()}
    return {b"geo": json.dumps({"version": "1.1.0", "primary_column": primary, "columns": columns}).encode()}


def geo_note(table: Table) -> dict[str, Any]:
    """Return a table's GeoParquet metadata, which is empty if it has none."""
    try:
        return dict(json.loads(table.metadata.get(b"geo", b"{}")))
    except (ValueError, TypeError):
        raise table.error("its GeoParquet metadata is damaged") from None


def described_extent(xy: np.ndarray) -> str:
    """Describe the ranges of the points' longitudes and latitudes, for a message."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) == 0:
        return "no coordinates"
    west, south = xy.min(axis=0)
    east, north = xy.max(axis=0)
    return f"longitude {west:.3f} to {east:.3f}, latitude {south:.3f} to {north:.3f}"
