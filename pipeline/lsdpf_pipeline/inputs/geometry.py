"""A table's geometry and coordinates, in degrees of longitude and latitude."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.tables import Table

GEOMETRY_NAMES = ("geometry", "geom", "wkt", "the_geom")
_DEGREES = "OGC:CRS84"


def geometry_column(table: Table) -> str | None:
    name = table.find(*filter(None, [_geo(table).get("primary_column")]), *GEOMETRY_NAMES)
    return name if name and table.arrow[name].null_count < len(table) else None


def read_geometry(table: Table, name: str, crs: str | None) -> np.ndarray:
    """Shapely objects, None where a cell is empty. `crs` serves a file that declares none."""
    import shapely

    column = table.arrow[name]
    about = _geo(table).get("columns", {}).get(name)
    if about is not None:
        crs = about.get("crs", _DEGREES) or crs
    if pa.types.is_string(column.type):
        shapes = shapely.from_wkt(column.to_numpy(), on_invalid="ignore")
    elif column.type in (pa.binary(), pa.large_binary()):
        shapes = shapely.from_wkb(column.to_numpy(), on_invalid="ignore")
    elif pa.types.is_struct(column.type) and {"x", "y"} <= set(column.type.names):
        shapes = shapely.points(*(column.combine_chunks().field(axis).to_numpy(False) for axis in "xy"))
    else:
        raise table.error(f"column '{name}' is neither WKB nor WKT; save the geometry as one of those")
    broken = shapely.is_missing(shapes) & column.is_valid().to_numpy()
    if broken.any():
        raise table.fault(name, "not a valid geometry", broken)
    shapes[shapely.is_empty(shapes)] = None
    return shapes if crs in (None, _DEGREES) else shapely.transform(shapes, lambda xy: to_degrees(xy, crs, table))


def to_degrees(xy: np.ndarray, crs: Any, table: Table) -> np.ndarray:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(pyproj.CRS.from_user_input(crs), _DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{table.file}: the coordinate system {crs!r:.60} is not known") from None
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


def with_geometry(table: pa.Table, shapes: np.ndarray) -> pa.Table:
    """Add shapes in degrees, so that the table is written as GeoParquet."""
    import shapely

    geo = {
        "version": "1.1.0",
        "primary_column": "geometry",
        "columns": {"geometry": {"encoding": "WKB", "geometry_types": []}},
    }
    table = table.append_column("geometry", pa.array(shapely.to_wkb(shapes), pa.binary()))
    return table.replace_schema_metadata((table.schema.metadata or {}) | {b"geo": json.dumps(geo)})


def _geo(table: Table) -> dict[str, Any]:
    try:
        return dict(json.loads(table.metadata.get(b"geo", b"{}")))
    except (ValueError, TypeError):
        raise table.error("its GeoParquet metadata is damaged") from None
