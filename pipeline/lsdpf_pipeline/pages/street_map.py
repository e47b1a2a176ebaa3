"""Shapes on a page's map, as whole numbers on a square grid that covers what is shown."""

from typing import NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.pages.rendering import packed

GRID = 65_535
NOT_DRAWN = -1
_METRES_PER_DEGREE = 111_195
_MOST_STREET_POINTS = 400_000
_SMALLEST_EXTENT_METRES = 200
_GRID_PER_EXTENT = 2.2  # So that there is room to pan.
_STREET_TOLERANCE = 2  # In units of the grid.


class DrawnStreets(NamedTuple):
    """The streets on a map. The rows for a street's two directions share a line."""

    lines: np.ndarray  # On the grid.
    line_of_row: np.ndarray  # Or NOT_DRAWN.


class Frame:
    """The projection onto the grid of an area around some longitudes and latitudes. y runs south, as on a screen."""

    def __init__(self, xy: np.ndarray, least_metres: float = _SMALLEST_EXTENT_METRES) -> None:
        """Centre the grid on the box around the points `xy`, whose sides count as at least `least_metres`."""
        low = np.nanmin(xy, axis=0)
        high = np.nanmax(xy, axis=0)
        self._centre = (low + high) / 2
        _, latitude = self._centre
        metres_per_degree = _METRES_PER_DEGREE * np.array([np.cos(np.radians(latitude)), -1])
        extent_metres = np.maximum(np.abs((high - low) * metres_per_degree), least_metres)
        self.metres_per_unit = _GRID_PER_EXTENT * extent_metres.max() / GRID
        self._units_per_degree = metres_per_degree / self.metres_per_unit
        self._extent = extent_metres / self.metres_per_unit

    def project(self, xy: np.ndarray) -> np.ndarray:
        """Return the positions on the grid of these longitudes and latitudes."""
        return (xy - self._centre) * self._units_per_degree + GRID / 2

    def describe(self, arcs: Arcs | None) -> dict:
        """Return what `StreetMap` in map.js takes: the scale, the area to show first, and the streets of `arcs`."""
        if arcs is None:
            return self.describe_with(np.empty(0, object))
        return self.describe_with(self.streets(arcs).lines)

    def describe_with(self, lines: np.ndarray) -> dict:
        """Return the same as `describe`, for streets that are already on the grid."""
        return {"metresPerUnit": self.metres_per_unit, "extent": self._extent.tolist(), "streets": pack_lines(lines)}

    def streets(self, arcs: Arcs) -> DrawnStreets:
        """Project and simplify the streets that lie wholly on the grid. A huge network keeps only its longest."""
        if arcs.drawing.shapes is None:
            return DrawnStreets(np.empty(0, object), np.full(len(arcs.source), NOT_DRAWN))
        first_rows, street_of_row = _streets_of_rows(arcs, arcs.drawing.shapes)
        lines = shapely.transform(arcs.drawing.shapes[first_rows], self.project)
        bounds = shapely.bounds(lines)
        on_grid = np.flatnonzero(((bounds >= 0) & (bounds <= GRID)).all(axis=1))
        lines = shapely.simplify(lines[on_grid], _STREET_TOLERANCE, preserve_topology=False)

        longest_first = np.argsort(-shapely.length(lines))
        points_so_far = np.cumsum(shapely.get_num_coordinates(lines[longest_first]))
        kept = longest_first[points_so_far <= _MOST_STREET_POINTS]
        line_of_street = np.full(len(first_rows), NOT_DRAWN)
        line_of_street[on_grid[kept]] = np.arange(len(kept))
        return DrawnStreets(lines[kept], line_of_street[street_of_row])


def _streets_of_rows(arcs: Arcs, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one row of each street, and the street of each row.

    Rows are one street if their `lines` join the same two nodes and are equally long, as its two directions are.
    """
    low_node, high_node = np.sort([arcs.source, arcs.target], axis=0).astype(np.int64)
    length = np.nan_to_num(shapely.length(lines)).round(7)  # In degrees, so to about a centimetre.
    order = np.lexsort((length, low_node, high_node))
    differs = (np.diff(low_node[order]) != 0) | (np.diff(high_node[order]) != 0) | (np.diff(length[order]) != 0)
    is_first_of_street = np.r_[True, differs]
    street_of_row = np.empty(len(order), np.int64)
    street_of_row[order] = np.cumsum(is_first_of_street) - 1
    return order[is_first_of_street], street_of_row


def pack_lines(lines: np.ndarray) -> dict[str, str]:
    """Return projected lines or rings as `unpackLines` in map.js takes them, rounded and clipped to the grid."""
    points = np.rint(shapely.get_coordinates(lines)).clip(0, GRID)
    return {"points": packed(points, "<u2"), "sizes": packed(shapely.get_num_coordinates(lines), "<u4")}
