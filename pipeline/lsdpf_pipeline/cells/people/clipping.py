"""The parts of shapes that lie within the outline of a study."""

from typing import NamedTuple

import numpy as np
import shapely


class Clipped(NamedTuple):
    """Shapes that were cut to an outline."""

    parts: np.ndarray  # What is left of each, or None.
    shares: np.ndarray  # Of each one's area. A point has 0 or 1.


def clipped(shapes: np.ndarray, outline: shapely.Geometry) -> Clipped:
    """Cut valid polygons and single points to an outline."""
    shapely.prepare(outline)
    is_whole = shapely.contains_properly(outline, shapes)
    parts = shapes.copy()
    parts[~is_whole] = None
    shares = is_whole.astype(float)

    others = np.flatnonzero(~is_whole)
    on_edge = others[shapely.intersects(outline, shapes[others])]
    parts[on_edge] = shapely.intersection(shapes[on_edge], outline)
    areas = shapely.area(shapes[on_edge])
    shares[on_edge] = np.divide(shapely.area(parts[on_edge]), areas, out=np.ones(len(areas)), where=areas > 0)
    return Clipped(parts, shares)
