"""The shapes of an extract's features, in metres, as far as it has their nodes."""

import numpy as np
import shapely

from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.osm.features import Course, Features

_POSITION_BYTES = 16
_FEWEST_RING_POINTS = 4  # The first is also the last.
_FAR_METRES = 1e9  # In place of infinity, for what lies too far from the grid's zone to be projected.


def feature_shapes(features: Features, grid: Grid) -> np.ndarray:
    """Return a shape for each node, then each way and then each relation: None if none of its nodes is known."""
    positions = np.array(features.positions).reshape(-1, 2)
    points = shapely.points(_projected(positions, grid))
    ways = _way_shapes(features.courses, grid, fills_rings=True)

    all_members = [course for members in features.members for course in members]
    lines = _way_shapes(all_members, grid, fills_rings=False)
    areas = np.full(len(features.members), None)
    first = 0
    for relation, members in enumerate(features.members):
        areas[relation] = _area(lines[first : first + len(members)])
        first += len(members)
    return np.concatenate([points, ways, areas])


def _projected(degrees: np.ndarray, grid: Grid) -> np.ndarray:
    return np.nan_to_num(grid.to_metres(degrees), posinf=_FAR_METRES, neginf=-_FAR_METRES)


def _way_shapes(courses: list[Course], grid: Grid, fills_rings: bool) -> np.ndarray:
    """Return each course as a line, or as a point or None if it is too short. With `fills_rings` a ring is an area."""
    shapes = np.full(len(courses), None)
    sizes = np.array([len(course) for course in courses], np.int64) // _POSITION_BYTES
    xy = _projected(np.frombuffer(b"".join(courses)).reshape(-1, 2), grid)
    way_of_point = np.repeat(np.arange(len(courses)), sizes)
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1

    is_area = fills_rings & (sizes >= _FEWEST_RING_POINTS)
    is_area[is_area] = (xy[first[is_area]] == xy[last[is_area]]).all(axis=1)
    is_line = ~is_area & (sizes > 1)
    is_point = sizes == 1
    for is_chosen, make in ((is_area, shapely.linearrings), (is_line, shapely.linestrings)):
        chosen_points = is_chosen[way_of_point]
        make(xy[chosen_points], indices=way_of_point[chosen_points], out=shapes)
    shapes[is_area] = shapely.polygons(shapes[is_area])
    shapes[is_point] = shapely.points(xy[first[is_point]])
    return shapes


def _area(members: np.ndarray) -> shapely.Geometry | None:
    """Return the area that a multipolygon's ways enclose. What they leave open is closed by its convex hull."""
    ways = shapely.geometrycollections(members)
    if ways.is_empty:
        return None
    area = shapely.build_area(ways)
    if area.is_empty:
        return ways.convex_hull

    # A whole ring may be only a hole in an outer ring that is broken.
    chains = shapely.get_parts(shapely.line_merge(ways))
    broken = shapely.geometrycollections(chains[~shapely.is_closed(chains)]).convex_hull
    if broken.area > area.area:
        return broken
    return area
