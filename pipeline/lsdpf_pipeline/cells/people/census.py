"""A census: a table of polygons or points, with the people of each."""

import re
from itertools import chain

import numpy as np
import shapely
from scipy.spatial import KDTree

from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.people.clipping import Clipped, clipped
from lsdpf_pipeline.cells.people.column import DENSITY, USUAL_NAMES, people_column
from lsdpf_pipeline.cells.people.source import Found, PopulationSource, persons
from lsdpf_pipeline.cells.people.spreading import spread
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.places import XY_NAMES
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, beyond_degrees, geometry_column, read_geometry, to_degrees
from lsdpf_pipeline.tables.table import Table

_XY_NAMES = [*XY_NAMES, ("easting", "northing")]
# A polygon keeps all its people if so much of it is in the study, or a smaller share and the rest is so near.
_MOST = 2 / 3
_GOOD_PART = 1 / 3
_NEAR_METRES = 100
_SAMPLE_SIZE = 2000  # The shapes by which to tell whether they overlap, or are far apart.
_OVERLAPPING_SHARE = 0.02  # Fewer are taken for careless drawing.
_SPARSE_CELLS = 1.1  # Points that are more cells apart than this leave some cells between them empty.


class Census(PopulationSource):
    """A table of people. Those of a polygon are taken to live evenly over it."""

    def __init__(self, path: PathLike, reading: Reading, column: str | None) -> None:
        """Read and check the table, and warn of rows that cannot be counted."""
        expected = [*GEOMETRY_NAMES, *chain.from_iterable(_XY_NAMES), *USUAL_NAMES]
        if column:
            expected.append(column)
        table = read_table(path, expected, reading, holds="places")
        where = _where_columns(table)
        column = people_column(table, column, used=where)
        self.name = f"{table.file}, column '{column}'"
        people = _read_people(table, column)
        shapes = _read_shapes(table, where, reading.crs)

        is_placed = ~shapely.is_missing(shapes)
        is_lost = ~is_placed & (people > 0)
        if is_lost.any():
            rows = _rows(table, is_lost, "no shape or position")
            log.warning("%s: %s. Left out for that: %s.", table.file, rows, persons(people[is_lost].sum()))
        is_counted = is_placed & (people > 0)
        if not is_counted.any():
            raise table.error(f"no row has both a place and some people in column '{column}'")
        self._shapes, self._people = _with_single_points(shapes[is_counted], people[is_counted])

    def _known_points(self) -> np.ndarray:
        return shapely.total_bounds(self._shapes).reshape(2, 2)

    def _find(self, area: StudyArea) -> Found:
        """Return the people of the study. A polygon that hardly leaves it has all its people in its part inside."""
        is_near = _is_near(self._shapes, area)
        shapes = _mended(self._in_metres(self._shapes[is_near], area.grid))
        inside = clipped(shapes, area.outline)
        shares = np.where(_keeps_all(shapes, inside, area.outline), 1, inside.shares)

        in_study = shapes[shares > 0]
        is_point = shapely.get_dimensions(in_study) == 0
        self._warn_of_overlaps(in_study[~is_point])
        self._warn_of_sparse_points(in_study[is_point], area.grid.side)
        residents = spread(area.grid, inside.parts, self._people[is_near] * shares)
        return Found(residents, total=self._people.sum())

    def _in_metres(self, shapes: np.ndarray, grid: Grid) -> np.ndarray:
        """Project shapes to the grid. Refuse one for which its projection fails."""
        projected = shapely.transform(shapes, grid.to_metres)
        with np.errstate(invalid="ignore"):
            has_failed = ~np.isfinite(shapely.length(projected))
        if has_failed.any():
            west, _, east, _ = shapes[has_failed][0].bounds
            raise InputError(
                f"{self.name}: the polygon from longitude {west:.2f} to {east:.2f} cannot be measured, as it reaches "
                "too far around the Earth or has a corner that is no number. Split it, or remove it."
            )
        return projected

    def _warn_of_overlaps(self, polygons: np.ndarray) -> None:
        """Warn if polygons lie on each other, as a city does on its districts, or one year's rows on another's."""
        points = shapely.point_on_surface(_sample(polygons))
        point_of_hit, _ = shapely.STRtree(polygons).query(points, predicate="within")
        overlapping_count = (np.bincount(point_of_hit) > 1).sum()
        if overlapping_count > _OVERLAPPING_SHARE * len(points):
            log.warning(
                "%s: its polygons overlap, and their people are added up. If it has several years or levels, such as "
                "a city and its districts, keep only one.",
                self.name,
            )

    def _warn_of_sparse_points(self, points: np.ndarray, side: float) -> None:
        """Warn if the points are so far apart that each must stand for the people of more than one cell."""
        metres = np.unique(shapely.get_coordinates(points), axis=0)
        if len(metres) < 2:
            return
        to_next, _ = KDTree(metres).query(_sample(metres), k=[2])
        spacing = np.median(to_next)
        if spacing > _SPARSE_CELLS * side:
            log.warning(
                "%s: its points are about %s m apart, so some cells between them get nobody. Polygons or a larger "
                "--cell would spread the people better.",
                self.name,
                f"{round(spacing, -1):,.0f}",
            )


def _where_columns(table: Table) -> tuple[str, ...]:
    """Return the column of geometry, or else the two of coordinates. Refuse a table with neither."""
    geometry = geometry_column(table)
    if geometry:
        return (geometry,)
    coordinates = table.find_all(_XY_NAMES)
    if coordinates is None:
        advice = "Join its figures to their polygons first, or give the coordinates those names."
        raise table.missing("of geometry, and no 'lon' and 'lat' or 'x' and 'y'", advice)
    return coordinates


def _read_people(table: Table, column: str) -> np.ndarray:
    """Return the people of each row. An empty figure, or a negative code for a withheld one, is 0 with a warning."""
    if table.holds_yes_or_no(column):
        raise table.error(f"column '{column}' holds yes and no, not numbers of people")
    people = table.floats(column)
    if np.isinf(people).any():
        raise table.fault(column, "infinite", np.isinf(people))
    if re.search(DENSITY, folded(column)):
        log.warning("%s: column '%s' is named like a density, but is counted as people.", table.file, column)
    is_unknown = np.isnan(people) | (people < 0)
    if is_unknown.any():
        log.warning("%s. Nobody is counted there.", table.fault(column, "empty or negative", is_unknown))
    return np.where(is_unknown, 0, people)


def _read_shapes(table: Table, where: tuple[str, ...], crs: str | None) -> np.ndarray:
    """Return each row's polygons or points in degrees, or None. Refuse lines, and coordinates of no known system."""
    if len(where) == 1:
        shapes = read_geometry(table, where[0], crs)
    else:
        xy = np.column_stack([table.floats(name) for name in where])
        shapes = shapely.points(to_degrees(xy, table, crs))
        shapes[np.isnan(xy).any(axis=1)] = None

    is_line = shapely.get_dimensions(shapes) == 1
    if is_line.any():
        raise table.fault(where[0], "a line, not a polygon or a point", is_line)
    bounds = shapely.bounds(shapes)
    is_off_earth = beyond_degrees(bounds[:, :2]) | beyond_degrees(bounds[:, 2:])
    if is_off_earth.any():
        rows = _rows(table, is_off_earth, "coordinates that are not in degrees")
        raise table.error(f"{rows}. Name their system with --crs, or correct them.")
    return shapes


def _rows(table: Table, mask: np.ndarray, what: str) -> str:
    """Say how many rows have `what`, and where the first is."""
    first = table.place(int(mask.argmax()))
    return f"it has {counted(mask.sum(), 'row')} with {what}, the first at {first}"


def _with_single_points(shapes: np.ndarray, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes and their people, with each group of points split up. Its people are shared equally."""
    is_group = (shapely.get_dimensions(shapes) == 0) & (shapely.get_type_id(shapes) != shapely.GeometryType.POINT)
    xy, group = shapely.get_coordinates(shapes[is_group], return_index=True)
    shares = people[is_group][group] / np.bincount(group)[group]
    return np.concatenate([shapes[~is_group], shapely.points(xy)]), np.concatenate([people[~is_group], shares])


def _is_near(shapes: np.ndarray, area: StudyArea) -> np.ndarray:
    """Return a mask of the shapes in degrees that may touch the study. The grid's projection may fail for the rest."""
    surroundings = area.outline.envelope.buffer(1000).segmentize(1000)
    lon, lat = area.grid.to_degrees(shapely.get_coordinates(surroundings)).T
    lon = np.unwrap(lon, period=360)
    west, south, east, north = shapely.bounds(shapes).T
    is_near = np.zeros(len(shapes), bool)
    for turn in (-360, 0, 360):  # The study may cross the antimeridian, and a file's longitudes may go on past it.
        is_near |= (west <= lon.max() + turn) & (east >= lon.min() + turn)
    return is_near & (south <= lat.max()) & (north >= lat.min())


def _mended(shapes: np.ndarray) -> np.ndarray:
    """Return valid shapes, each either a point or polygons only. One that encloses nothing becomes a point."""
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    is_faulty = is_collection | ~shapely.is_valid(shapes)
    faulty = shapes[is_faulty]
    # The buffer joins the polygons of a collection, and drops its lines and points.
    polygons = shapely.buffer(shapely.make_valid(faulty, method="structure", keep_collapsed=False), 0)
    mended = shapes.copy()
    mended[is_faulty] = np.where(shapely.is_empty(polygons), shapely.centroid(faulty), polygons)
    return mended


def _keeps_all(shapes: np.ndarray, inside: Clipped, outline: shapely.Geometry) -> np.ndarray:
    """Return a mask of the shapes that lie mostly within the outline, or only just pass it."""
    keeps_all = inside.shares >= _MOST
    in_doubt = ~keeps_all & (inside.shares >= _GOOD_PART)
    if in_doubt.any():
        surroundings = outline.buffer(_NEAR_METRES)
        shapely.prepare(surroundings)
        keeps_all[in_doubt] = shapely.covers(surroundings, shapes[in_doubt])
    return keeps_all


def _sample(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _SAMPLE_SIZE + 1]
