"""Sharing the people of points and polygons among the squares of a grid, exactly by area.

No polygon is intersected with a square. Its edges are cut at the grid's lines, and each piece adds the polygon's
density to all that lies east of it in its row of squares, or takes it away again, as the piece runs south or north.
What remains is the density inside the polygon. So the work grows with the length of the edges, not with the area.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.cells.grid import Grid

_EAST = 0
_NORTH = 1
_ROUNDING_PEOPLE = 1e-6  # Less than this in a square is what rounding leaves where the edges cancel out.
_SMALLEST_AREA = 1  # In square metres. A smaller polygon counts as a point, as its density could be anything.
_BATCH_VERTICES = 500_000


class Residents(NamedTuple):
    """The squares in which someone lives, and the people of each. A square may come more than once."""

    squares: np.ndarray
    people: np.ndarray


class _Edges(NamedTuple):
    """Straight pieces of rings, measured in squares."""

    starts: np.ndarray
    ends: np.ndarray
    densities: np.ndarray  # How many more people there are to a square on the left of each than on its right.


def joined(groups: Iterable[Residents]) -> Residents:
    """Return several groups of residents as one."""
    squares = [np.empty((0, 2), np.int64)]
    people = [np.empty(0)]
    for group in groups:
        squares.append(group.squares)
        people.append(group.people)
    return Residents(np.concatenate(squares), np.concatenate(people))


def spread(grid: Grid, shapes: np.ndarray, people: np.ndarray) -> Residents:
    """Share out the people of valid shapes in metres. Those of a shape with no area all live at one point of it."""
    shapes = shapes[people > 0]
    people = people[people > 0]
    is_point = shapely.area(shapes) < _SMALLEST_AREA
    points = shapely.get_coordinates(shapely.point_on_surface(shapes[is_point]))
    groups = [Residents(grid.squares_at(points), people[is_point])]

    polygons = np.flatnonzero(~is_point)
    batch_numbers = np.cumsum(shapely.get_num_coordinates(shapes[polygons])) // _BATCH_VERTICES
    for number in np.unique(batch_numbers):
        batch = polygons[batch_numbers == number]
        groups.append(_spread_polygons(grid, shapes[batch], people[batch]))
    return joined(groups)


def _spread_polygons(grid: Grid, shapes: np.ndarray, people: np.ndarray) -> Residents:
    """Share out the people of shapes that have an area."""
    edges = _edges_of(shapes, people, grid.side)
    corner = np.floor(edges.starts.min(axis=0))
    edges = _Edges(edges.starts - corner, edges.ends - corner, edges.densities)
    table = _people_by_square(_cut(_cut(edges, _NORTH), _EAST))

    squares = np.argwhere(table > _ROUNDING_PEOPLE)
    shares = table[table > _ROUNDING_PEOPLE]
    if len(shares):
        shares *= people.sum() / shares.sum()  # This gives back what was taken for rounding.
    return Residents(squares + corner.astype(np.int64), shares)


def _edges_of(shapes: np.ndarray, people: np.ndarray, side: float) -> _Edges:
    """Return the edges of the shapes' rings, each with its polygon on its left."""
    densities = people * side**2 / shapely.area(shapes)
    parts, shape_of_part = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    metres, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    vertices = metres / side
    first = np.flatnonzero(ring_of_vertex[:-1] == ring_of_vertex[1:])
    shape_of_edge = shape_of_part[part_of_ring[ring_of_vertex[first]]]
    return _Edges(vertices[first], vertices[first + 1], densities[shape_of_edge])


def _cut(edges: _Edges, axis: int) -> _Edges:
    """Cut the edges wherever their coordinate on this axis is a whole number."""
    start = edges.starts[:, axis]
    end = edges.ends[:, axis]
    first_strip = np.floor(np.minimum(start, end))
    counts = (np.floor(np.maximum(start, end)) - first_strip).astype(np.int64) + 1

    # These are by piece. A strip is a row of squares, or a column.
    edge = np.repeat(np.arange(len(counts)), counts)
    strip = first_strip[edge] + np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]
    pieces = _Edges(edges.starts[edge], edges.ends[edge], edges.densities[edge])
    cut = np.flatnonzero(counts[edge] > 1)
    step = pieces.ends[cut] - pieces.starts[cut]
    slope = step / step[:, [axis]]
    for tips in (pieces.starts, pieces.ends):
        beyond_strip = tips[cut, axis] - np.clip(tips[cut, axis], strip[cut], strip[cut] + 1)
        tips[cut] -= beyond_strip[:, None] * slope
    return pieces


def _people_by_square(pieces: _Edges) -> np.ndarray:
    """Return the people by column and row, from edges that each lie within one square and at no negative place."""
    middles = (pieces.starts + pieces.ends) / 2
    column, row = middles.astype(np.int64).T
    southward = pieces.starts[:, _NORTH] - pieces.ends[:, _NORTH]
    for_each_square = southward * pieces.densities
    west_of_piece = middles[:, _EAST] - column

    # Each square has so many more people than the one to its west.
    steps = np.zeros((column.max() + 2, row.max() + 1))
    np.add.at(steps, (column, row), for_each_square * (1 - west_of_piece))
    np.add.at(steps, (column + 1, row), for_each_square * west_of_piece)
    return np.cumsum(steps, axis=0, out=steps)
