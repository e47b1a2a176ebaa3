"""The origins on a page's map."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from scipy.spatial import KDTree

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.pages.rendering import packed
from lsdpf_pipeline.pages.street_map import GRID, Frame, pack_lines

_MOST_CELLS = 15_000
_MOST_OUTLINE_POINTS = 300_000
_MOST_ID_CHARACTERS = 80
_RADIUS_PER_SPACING = 0.62
_LARGEST_RADIUS = 450  # This and the next are in units of the map's grid.
_OUTLINE_TOLERANCE = 2


def origin_shapes(origins: pa.Table, on_network: np.ndarray, arcs: Arcs | None) -> tuple[Frame, dict[str, Any]]:
    """Return a frame around the origins, and what `originMap` in origins.js draws in it.

    The frame fits the origins of the mask `on_network`, or all if that has none.
    """
    xy = np.column_stack([origins["lon"], origins["lat"]])
    frame = Frame(xy[on_network] if on_network.any() else xy)
    points = frame.project(xy)
    sites, site_of_origin = np.unique(points.round(), axis=0, return_inverse=True)
    radius = float(min(_RADIUS_PER_SPACING * _typical_spacing(sites), _LARGEST_RADIUS))

    shapes = shapely.transform(shapely.from_wkb(origins["geometry"].to_numpy()), frame.project)
    has_areas = (shapely.get_dimensions(shapes) == 2).any()
    if 1 < len(sites) <= _MOST_CELLS and not has_areas:
        # Discs that share out their overlaps, so that a grid of points fills the map.
        cells = _voronoi_cells(sites)[site_of_origin]
        discs = shapely.buffer(shapely.points(points), radius, quad_segs=4)
        shapes = shapely.intersection(cells, discs)
    rings, origin_of_ring = _outlines(shapes)
    return frame, {
        "map": frame.describe(arcs),
        "ids": [str(place_id)[:_MOST_ID_CHARACTERS] for place_id in origins["id"].to_pylist()],
        "points": packed(points, "<f4"),
        "onNetwork": packed(on_network, "u1"),
        "radius": radius,
        "rings": pack_lines(rings),
        "ringOwners": packed(origin_of_ring, "<u4"),
    }


def _typical_spacing(sites: np.ndarray) -> float:
    """Return the median distance from one of these distinct points to its nearest neighbour; infinite for one point."""
    if len(sites) <= 1:
        return math.inf
    distances, _ = KDTree(sites).query(sites, k=2)
    _to_itself, to_nearest = distances.T
    return np.median(to_nearest)


def _voronoi_cells(sites: np.ndarray) -> np.ndarray:
    """Return, for each of these distinct points, the polygon that is nearer to it than to any other."""
    whole_grid = shapely.box(0, 0, GRID, GRID)
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=whole_grid, ordered=True)
    return shapely.get_parts(cells)


def _outlines(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the simplified rings of all polygons and the index of each ring's shape; none if they would be too big."""
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    rings, part_of_ring = shapely.get_rings(shapely.simplify(parts, _OUTLINE_TOLERANCE), return_index=True)
    if shapely.get_num_coordinates(rings).sum() > _MOST_OUTLINE_POINTS:
        return np.empty(0, object), np.empty(0, int)
    return rings, shape_of_part[part_of_ring]
