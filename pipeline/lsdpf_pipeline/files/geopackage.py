"""Writing a GeoPackage of one layer, in degrees."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyogrio
import pyogrio.errors
import shapely

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.storage import PARTIAL, Location

# By Shapely's number for each.
_TYPES = {0: "Point", 1: "LineString", 3: "Polygon", 4: "MultiPoint", 5: "MultiLineString", 6: "MultiPolygon"}


def write_geopackage(file: IO[bytes], out: Location, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    """Write the batches, whose column "geometry" holds WKB, as a GeoPackage into `file`, which is to become `out`.

    The batches wait on the disk, as a layer states its type of geometry before its first row.
    """
    write_ahead_log = replace(out, path=out.path + "-wal")
    if write_ahead_log.is_file() and out.is_file():
        raise InputError(f"{out} is open in another program, as its -wal file shows; close it, or write to another")

    *column_names, id_name = _distinct([*schema.names, "fid"])
    geometry_name = column_names[schema.names.index("geometry")]
    renamed_schema = pa.schema(zip(column_names, schema.types, strict=True))
    with _scratch_folder(out) as folder, warnings.catch_warnings(action="ignore"):
        rows_path = os.path.join(folder, "rows.arrows")
        package_path = os.path.join(folder, "layer.gpkg")
        geometry_type = _set_aside(batches, renamed_schema, rows_path)
        try:
            with pa.OSFile(rows_path) as rows:
                pyogrio.write_arrow(
                    pa.ipc.open_stream(rows),
                    package_path,
                    layer=_layer_name(out),
                    driver="GPKG",
                    geometry_name=geometry_name,
                    geometry_type=geometry_type,
                    crs="EPSG:4326",
                    layer_options={"FID": id_name, "GEOMETRY_NAME": geometry_name},
                )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(first_line(error)) from None
        with open(package_path, "rb") as package:
            shutil.copyfileobj(package, file)


def _scratch_folder(out: Location) -> tempfile.TemporaryDirectory[str]:
    """Make a hidden temporary folder: beside `out` where GDAL can write there, and else in the system's place."""
    parent = None
    if out.is_local and "!" not in out.path:  # GDAL gives a `!` a meaning.
        parent = os.path.dirname(out.path)
    return tempfile.TemporaryDirectory(prefix=".", suffix=PARTIAL, dir=parent)


def _set_aside(batches: Iterable[pa.RecordBatch], schema: pa.Schema, path: str) -> str:
    """Write the batches, under the names in `schema`, to an Arrow stream at `path`.

    Return the type of geometry that they all have, or "Unknown".
    """
    geometry_types: set[str] = set()
    with pa.OSFile(path, "wb") as sink, pa.ipc.new_stream(sink, schema) as writer:
        for batch in batches:
            geometry_types |= _geometry_types(batch["geometry"])
            writer.write_batch(pa.record_batch(batch.columns, schema))
    if len(geometry_types) == 1:
        return geometry_types.pop()
    return "Unknown"


def _geometry_types(wkb: pa.Array) -> set[str]:
    """Return the types of these geometries as GDAL names them, such as "Point" or "Point Z"; others are "Unknown"."""
    shapes = shapely.from_wkb(wkb.drop_null().to_numpy(zero_copy_only=False))
    type_ids = shapely.get_type_id(shapes)
    has_z = shapely.has_z(shapes)
    names = set()
    for suffix, ids in (("", type_ids[~has_z]), (" Z", type_ids[has_z])):
        for type_id in np.unique(ids).tolist():
            if type_id in _TYPES:
                names.add(_TYPES[type_id] + suffix)
            else:
                names.add("Unknown")
    return names


def _layer_name(out: Location) -> str:
    """Return the file's name without its suffix, with "layer_" in front if no layer may begin as it does."""
    name, _ = os.path.splitext(out.name)
    is_reserved = name.lower().startswith(("gpkg", "sqlite_", "rtree_"))
    if name[:1].isalnum() and not is_reserved:
        return name
    return f"layer_{name}"


def _distinct(names: list[str]) -> list[str]:
    """Return the names, with `_` added to any that repeats an earlier one. SQLite takes `Jobs` and `jobs` for one."""
    by_lower_case: dict[str, str] = {}
    for name in names:
        while name.lower() in by_lower_case:
            name += "_"
        by_lower_case[name.lower()] = name
    return list(by_lower_case.values())
