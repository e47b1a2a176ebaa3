"""Shapes on a page's map, as whole numbers on a square grid that covers what is shown."""

import numpy as np
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.pages.rendering import packed

GRID = 65_535
_METRES_PER_DEGREE = 111_195
_MOST_STREET_POINTS = 400_000
_SMALLEST_EXTENT_METRES = 200
_GRID_PER_EXTENT = 2.2  # So that there is room to pan.
_STREET_TOLERANCE = 2  # In units of the grid.


class Frame:
    """The projection onto the grid of an area around some longitudes and latitudes. y runs south, as on a screen."""

    def __init__(self, xy: np.ndarray) -> None:
        """Centre the grid on the box around the points `xy`."""
        low = np.nanmin(xy, axis=0)
        high = np.nanmax(xy, axis=0)
        self._centre = (low + high) / 2
        _, latitude = self._centre
        metres_per_degree = _METRES_PER_DEGREE * np.array([np.cos(np.radians(latitude)), -1])
        extent_metres = np.maximum(np.abs((high - low) * metres_per_degree), _SMALLEST_EXTENT_METRES)
        self.metres_per_unit = _GRID_PER_EXTENT * extent_metres.max() / GRID
        self._units_per_degree = metres_per_degree / self.metres_per_unit
        self._extent = extent_metres / self.metres_per_unit

    def project(self, xy: np.ndarray) -> np.ndarray:
        """Return the positions on the grid of these longitudes and latitudes."""
        return (xy - self._centre) * self._units_per_degree + GRID / 2

    def describe(self, arcs: Arcs | None) -> dict:
        """Return what `StreetMap` in map.js takes: the scale, the area to show first, and the streets of `arcs`."""
        if arcs is None or arcs.drawing.shapes is None:
            streets = np.empty(0, object)
        else:
            streets = self._streets(arcs, arcs.drawing.shapes)
        return {"metresPerUnit": self.metres_per_unit, "extent": self._extent.tolist(), "streets": pack_lines(streets)}

    def _streets(self, arcs: Arcs, lines: np.ndarray) -> np.ndarray:
        """Project and simplify the streets that lie wholly on the grid. A huge network keeps only its longest."""
        lines = shapely.transform(_one_line_per_street(arcs, lines), self.project)
        bounds = shapely.bounds(lines)
        is_on_grid = ((bounds >= 0) & (bounds <= GRID)).all(axis=1)
        lines = shapely.simplify(lines[is_on_grid], _STREET_TOLERANCE, preserve_topology=False)
        longest_first = lines[np.argsort(-shapely.length(lines))]
        points_so_far = np.cumsum(shapely.get_num_coordinates(longest_first))
        return longest_first[points_so_far <= _MOST_STREET_POINTS]


def _one_line_per_street(arcs: Arcs, lines: np.ndarray) -> np.ndarray:
    """Keep one of the rows' `lines` that join the same two nodes and are equally long, as a street's directions are."""
    low_node, high_node = np.sort([arcs.source, arcs.target], axis=0).astype(np.int64)
    length = np.nan_to_num(shapely.length(lines)).round(7)  # In degrees, so to about a centimetre.
    order = np.lexsort((length, low_node, high_node))
    differs = (np.diff(low_node[order]) != 0) | (np.diff(high_node[order]) != 0) | (np.diff(length[order]) != 0)
    is_first_of_street = np.r_[True, differs]
    return lines[order[is_first_of_street]]


def pack_lines(lines: np.ndarray) -> dict[str, str]:
    """Return projected lines or rings as `unpackLines` in map.js takes them, rounded and clipped to the grid."""
    points = np.rint(shapely.get_coordinates(lines)).clip(0, GRID)
    return {"points": packed(points, "<u2"), "sizes": packed(shapely.get_num_coordinates(lines), "<u4")}
