"""An area that the user gives: a box in degrees, or the polygons in a file."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike as OsPath
from typing import Any

import numpy as np
import shapely

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.in_memory import InMemory, as_source
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, beyond_degrees, geometry_column, read_geometry

_ONLY_NUMBERS = re.compile(r"[-+.\d\seE]*(,[-+.\d\seE]*)+")
_POLYGONS = ("Polygon", "MultiPolygon")


def area_file(given: Any) -> PathLike | None:
    """Return the file that an area is to be read from, or None if it is given in another way."""
    if isinstance(given, str) and _ONLY_NUMBERS.fullmatch(given):
        return None
    if isinstance(given, str | OsPath):
        return given
    return None


def read_area(given: Any, reading: Reading, option: str = "--within") -> shapely.Geometry:
    """Return an area in degrees.

    It is given as WEST,SOUTH,EAST,NORTH in a text or a sequence, as a Shapely polygon, or as a file or a table whose
    polygons make it up together. `option` is for messages.
    """
    source = as_source(given, option.removeprefix("--"))
    if isinstance(source, InMemory) or area_file(source) is not None:
        return _read_polygons(source, reading)
    if isinstance(given, shapely.Polygon | shapely.MultiPolygon):
        if beyond_degrees(shapely.get_coordinates(given)).any():
            raise InputError(f"{option}: the polygon is not in degrees of longitude and latitude")
        return _united(np.array([given]))
    return _box(given, option)


def _box(given: str | Sequence[float], option: str) -> shapely.Geometry:
    """Return the box with these four sides, or refuse them."""
    sides = given.split(",") if isinstance(given, str) else given
    try:
        west, south, east, north = map(float, sides)
    except (TypeError, ValueError):
        raise InputError(f"{option} must be a file of polygons or WEST,SOUTH,EAST,NORTH, not {given!r:.80}") from None
    corners = np.array([[west, south], [east, north]])
    if not math.isfinite(corners.sum()) or beyond_degrees(corners).any():
        raise InputError(f"{option}: the box {given} is not in degrees of longitude and latitude")
    if west >= east or south >= north:
        raise InputError(f"{option}: the box {given} is empty. Its sides go in the order WEST,SOUTH,EAST,NORTH.")
    return shapely.box(west, south, east, north)


def _read_polygons(file: PathLike, reading: Reading) -> shapely.Geometry:
    """Return the union of a file's polygons. The file names its own layer, as in `city.gpkg:districts`."""
    table = read_table(file, GEOMETRY_NAMES, replace(reading, layer=None))
    column = geometry_column(table)
    if column is None:
        raise table.error("it has no geometry, and an area needs polygons")
    shapes = read_geometry(table, column, reading.crs)
    is_other = np.array([shape is not None and shape.geom_type not in _POLYGONS for shape in shapes])
    if is_other.any():
        raise table.fault(column, "not a polygon", is_other)
    if beyond_degrees(shapely.get_coordinates(shapes)).any():
        raise table.error("its polygons are not in degrees; name their system with --crs")
    return _united(shapes)


def _united(polygons: np.ndarray) -> shapely.Geometry:
    """Return the union of some polygons, of which any may cross itself."""
    return shapely.union_all(shapely.make_valid(polygons))
