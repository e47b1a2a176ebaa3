"""Lines joined where they share a vertex, and the places where they look joined but are not."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lsdpf.arrays import ranges
from lsdpf_pipeline.tables.polylines import Polylines, metres_per_degree, wrapped

_EARTH_METRES = 6_371_000


class Pieces(NamedTuple):
    """The stretches between junctions, each in the direction of its line. All three are indexed by piece."""

    lines: Polylines
    owner: np.ndarray  # The line that each is part of.
    ends: np.ndarray  # Its two nodes, numbered from 0 in the order of the vertices.

    @property
    def node_count(self) -> int:
        return int(self.ends.max(initial=-1)) + 1

    def networks(self) -> np.ndarray:
        """Return for each piece the number of the connected network that it is in, whatever the directions."""
        network_of_node = _components(self.node_count, self.ends)
        sources, _ = self.ends.T
        return network_of_node[sources]


def join(lines: Polylines, tolerance: float) -> Pieces:
    """Cut lines into pieces at their junctions: their ends, and the points that they pass more than once in all.

    Vertices within `tolerance` metres are one point. A line that shrinks to one point has no piece.
    """
    # For each vertex, its line, and the vertex that stands for its point.
    owner = lines.owners()
    point = _same_points(lines, owner, tolerance)

    # Leave out a vertex that repeats the one before it, and then a line that has only one left.
    is_new = np.r_[True, (np.diff(point) != 0) | (np.diff(owner) != 0)]
    line_has_length = np.bincount(owner[is_new], minlength=len(lines)) > 1
    kept = is_new & line_has_length[owner]
    point = point[kept]
    owner = owner[kept]

    starts_line = np.diff(owner, prepend=-1) != 0
    ends_line = np.diff(owner, append=-1) != 0
    is_shared = np.bincount(point)[point] > 1
    is_junction = starts_line | ends_line | is_shared

    # For each piece, its first and its last vertex.
    first = np.flatnonzero(is_junction & ~ends_line)
    last = np.flatnonzero(is_junction & ~starts_line)
    sizes = last - first + 1
    piece_lines = Polylines.of_sizes(sizes, lines.xy[point[ranges(first, sizes)]])
    _, nodes = np.unique(point[np.column_stack([first, last])], return_inverse=True)
    return Pieces(piece_lines, owner[first], ends=nodes.reshape(-1, 2))


def _same_points(lines: Polylines, owner: np.ndarray, tolerance: float) -> np.ndarray:
    """Return for each vertex the first of those that it is one with, by steps of at most `tolerance` metres.

    `owner` has the line of each vertex.
    """
    close_pairs = KDTree(_in_space(lines.xy)).query_pairs(tolerance, output_type="ndarray")
    one, other = close_pairs.T
    # A finely drawn line must not melt into one point, so vertices that follow each other on it stay apart.
    metres_along = np.abs(lines.along[one] - lines.along[other])
    follows = (owner[one] == owner[other]) & (metres_along > 0) & (metres_along <= 2 * tolerance)
    group = _components(len(owner), close_pairs[~follows])
    _, first_of_group = np.unique(group, return_index=True)
    return first_of_group[group]


def _in_space(xy: np.ndarray) -> np.ndarray:
    """Return longitudes and latitudes as rows of x, y and z, in metres from the centre of a round Earth."""
    longitude, latitude = np.radians(xy).T
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    z = np.sin(latitude)
    return _EARTH_METRES * np.column_stack([x, y, z])


def _components(count: int, pairs: np.ndarray) -> np.ndarray:
    """Return the number of the connected group of each of `count` items. Each row of `pairs` links two."""
    links = coo_array((np.ones(len(pairs), bool), pairs.T), shape=(count, count))
    _, groups = connected_components(links, directed=False)
    return groups


class Misses(NamedTuple):
    """The pairs of pieces that look joined but share no node. Both arrays have a row of two pieces for each."""

    crossings: np.ndarray
    gaps: np.ndarray  # A piece with a dead end, and a piece that it nearly touches.


def find_misses(pieces: Pieces, gap_metres: float) -> Misses:
    """Find the pieces that cross without a shared node, and the dead ends within `gap_metres` of another piece."""
    flat_lines = _flattened(pieces.lines)
    shapes = flat_lines.to_shapes()
    tree = shapely.STRtree(shapes)
    return Misses(_crossings(pieces, shapes, tree), _gaps(pieces, flat_lines, tree, gap_metres))


def _flattened(lines: Polylines) -> Polylines:
    """Return lines in metres, on a plane that is true to scale at their median latitude."""
    longitude, latitude = lines.xy.T
    scale = metres_per_degree(np.median(latitude, keepdims=True))
    unbroken_longitude = wrapped(longitude, centre=longitude[0])  # With no jump at 180°.
    return Polylines(lines.first, np.column_stack([unbroken_longitude, latitude]) * scale)


def _crossings(pieces: Pieces, shapes: np.ndarray, tree: shapely.STRtree) -> np.ndarray:
    """Return a row for each two pieces that cross and share no node. `tree` indexes their `shapes`."""
    pairs = tree.query(shapes).T  # Those whose boxes overlap, in both orders.
    one, other = pairs.T
    pairs = _unjoined(pieces, pairs[one < other])
    one, other = pairs.T
    return pairs[shapely.crosses(shapes[one], shapes[other])]


def _gaps(pieces: Pieces, flat_lines: Polylines, tree: shapely.STRtree, gap_metres: float) -> np.ndarray:
    """Return a row for each piece with a dead end near another that it does not join: that piece, and one such other.

    `flat_lines` are the pieces in metres, and `tree` indexes them.
    """
    pieces_at_node = np.bincount(pieces.ends.ravel())
    is_dead_end = pieces_at_node[pieces.ends] == 1
    dead_pieces, _ = np.nonzero(is_dead_end)
    end_vertices = np.column_stack([flat_lines.first_vertices, flat_lines.last_vertices])
    tips = shapely.points(flat_lines.xy[end_vertices[is_dead_end]])
    near_tips, near_pieces = tree.query(tips, predicate="dwithin", distance=gap_metres)
    gaps = _unjoined(pieces, np.column_stack([dead_pieces[near_tips], near_pieces]))
    gap_pieces, _ = gaps.T
    _, first_gaps = np.unique(gap_pieces, return_index=True)
    return gaps[first_gaps]


def _unjoined(pieces: Pieces, pairs: np.ndarray) -> np.ndarray:
    """Return those rows of two pieces in which the two share no node."""
    ends, other_ends = pieces.ends[pairs.T]
    share_a_node = (ends[:, :, None] == other_ends[:, None, :]).any(axis=(1, 2))
    return pairs[~share_a_node]
