"""Choosing the squares that are cells: those with a street near their centre."""

import math

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.snapping import large_component_nodes
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.arcs import list_arcs
from lsdpf_pipeline.osm.extract import Extract
from lsdpf_pipeline.osm.segments import Segments
from lsdpf_pipeline.settings import Snapping
from lsdpf_pipeline.tables.polylines import wrapped

_LEAST_REACH = 100  # Metres. With it, small cells also cover the middle of a block.
_MOST_REACH = 0.98 * Snapping.max_metres  # `run` measures on the earth, and we on a map of it.
_NO_ENTRY = ("motorway", "motorway_link", "ferry")
_MARGIN_DEGREES = 0.1  # Around an area, for the streets that are near a cell in it.
_EDGE_DEGREES = 0.01  # The edges of an area are projected in pieces of this length, as they bend.
_SAME_CITY_DEGREES = 1
_WIDEST_DEGREES = 10  # So far from the middle of its zone, a square is up to 1.5% too small.
_MOSTLY_COVERED = 0.9
# A network that is cut off is worth a warning if it is this long, or this share of the streets that are not.
_CUT_OFF_METRES = 10_000
_CUT_OFF_SHARE = 0.05


def joinable_streets(extract: Extract, segments: Segments) -> np.ndarray:
    """Return the lines of the streets that `run` lets a place join.

    They are well connected for a bicycle, and are no tunnels, bridges, ferries or motorways.
    A town or an island that is left out, as it is not connected, gets a warning.
    """
    arcs = list_arcs(extract, segments)
    node_ids, ends = np.unique(np.r_[arcs.source, arcs.target], return_inverse=True)
    tail, head = ends.reshape(2, -1)
    is_connected = np.zeros(len(node_ids), bool)
    is_connected[large_component_nodes(len(node_ids), tail, head)] = True

    is_special = np.array([way.tunnel or way.bridge or way.kind in _NO_ENTRY for way in extract.ways])
    is_street = ~is_special[arcs.way]
    joinable = np.unique(arcs.segment[is_street & is_connected[tail] & is_connected[head]])
    cut_off = np.unique(arcs.segment[is_street & ~is_connected[tail] & ~is_connected[head]])
    if len(joinable) and len(cut_off):
        _warn_of_cut_off(segments, _longest_network(segments, cut_off), segments.metres[joinable].sum())
    return segments.lines[joinable]


def _longest_network(segments: Segments, chosen: np.ndarray) -> np.ndarray:
    """Return those of the chosen segments that form the longest network among themselves."""
    node_ids, ends = np.unique(segments.ends[chosen], return_inverse=True)
    tail, head = ends.reshape(-1, 2).T
    matrix = coo_array((np.ones(len(chosen), bool), (tail, head)), shape=(len(node_ids), len(node_ids)))
    _, network_of_node = connected_components(matrix, directed=False)
    network = network_of_node[tail]
    lengths = np.bincount(network, segments.metres[chosen])
    return chosen[network == lengths.argmax()]


def _warn_of_cut_off(segments: Segments, network: np.ndarray, joinable_metres: float) -> None:
    """Warn that the segments of a `network` get no cells, unless they are a mere fragment."""
    metres = segments.metres[network].sum()
    if metres < min(_CUT_OFF_METRES, _CUT_OFF_SHARE * joinable_metres):
        return
    lon, lat = _middle(segments.lines[network])
    log.warning(
        "%.1f km of streets around %.3f,%.3f get no cells, as a bicycle cannot go there and back from the rest. "
        "If they matter, use an extract that has the roads between, or one of them alone.",
        metres / 1000,
        lon,
        lat,
    )


def choose_cells(streets: np.ndarray, side: int, within: shapely.Geometry | None, extract: object) -> StudyArea:
    """Return the cells along these streets, with their centres `within` an area if one is given. Both are in degrees.

    The outline is the convex hull of the cells and the streets, cut to that area. `extract` names the file in messages.
    """
    if len(streets) == 0:
        raise InputError(f"{extract}: it holds no connected street on which a bicycle can go there and back")
    nearby = streets
    if within is not None:
        nearby = _streets_around(streets, within, extract)
    grid = _grid_for(nearby, streets, side, extract)
    lines = shapely.transform(nearby, grid.to_metres)

    reach = min(max(side / math.sqrt(2), _LEAST_REACH), _MOST_REACH)
    cells = _squares_near(lines, grid, reach)
    corners = shapely.get_coordinates(grid.shapes(cells))
    outline = shapely.convex_hull(shapely.linestrings(np.r_[corners, shapely.get_coordinates(lines)]))
    if within is not None:
        outline = _cut_to_area(outline, within, grid, extract)
        cells = cells[shapely.intersects_xy(outline, grid.centres(cells))]
    if len(cells) == 0:
        where = "" if within is None else " inside --within"
        raise InputError(f"{extract}: no square of {side} m has its centre{where} near a street. Try a smaller --cell")
    shapely.prepare(outline)
    return StudyArea(grid, cells, outline)


def _streets_around(streets: np.ndarray, within: shapely.Geometry, extract: object) -> np.ndarray:
    """Return the streets in and around an area. Refuse an area that is nowhere near them."""
    surroundings = within.envelope.buffer(_MARGIN_DEGREES, join_style="mitre")
    shapely.prepare(surroundings)
    nearby = streets[shapely.intersects(surroundings, streets)]
    if len(nearby) == 0 or not within.intersects(shapely.box(*shapely.total_bounds(nearby)).buffer(_EDGE_DEGREES)):
        west, south, east, north = shapely.total_bounds(streets)
        raise InputError(
            f"--within lies outside the streets of {extract}, which span {west:.3f},{south:.3f},{east:.3f},{north:.3f} "
            "(WEST,SOUTH,EAST,NORTH)"
        )
    return nearby


def _grid_for(nearby: np.ndarray, all_streets: np.ndarray, side: int, extract: object) -> Grid:
    """Return the grid for the `nearby` streets, or refuse them if they spread too far for one.

    The districts of a city on the border of two zones all get the grid of its whole extract.
    """
    middle = _middle(nearby)
    middle_of_extract = _middle(all_streets)
    if np.abs(middle - middle_of_extract).max() < _SAME_CITY_DEGREES:
        middle = middle_of_extract
    middle_lon, middle_lat = middle

    lon, _ = shapely.get_coordinates(nearby).T
    if np.abs(wrapped(lon - middle_lon)).max() > _WIDEST_DEGREES:
        raise InputError(f"{extract}: its streets spread too far for one grid of squares. Choose a part with --within")
    return Grid.around(middle_lon, middle_lat, side)


def _middle(streets: np.ndarray) -> np.ndarray:
    """Return the median longitude and latitude. It is no mean of two, which might lie on either side of 180°."""
    return np.quantile(shapely.get_coordinates(streets), 0.5, axis=0, method="lower")


def _squares_near(lines: np.ndarray, grid: Grid, reach: float) -> np.ndarray:
    """Return the squares whose centres are within `reach` metres of a line, from west to east and south to north.

    Only the squares in certain *blocks* are measured: those that a line touches, and their neighbours.
    """
    long_lines = lines[shapely.length(lines) > reach]  # GEOS cannot divide a line of no length.
    vertices = shapely.get_coordinates(np.r_[lines, shapely.segmentize(long_lines, reach)])
    farthest_vertex = 1.5 * reach  # From the centre of a square that is near the line.
    block_side = math.ceil(farthest_vertex / grid.side)  # In squares.
    blocks = _distinct(grid.squares_at(vertices) // block_side)
    blocks = _distinct(_spread(blocks - 1, side=3))
    squares = _distinct(_spread(blocks * block_side, side=block_side))

    centres = shapely.points(grid.centres(squares))
    near, _ = shapely.STRtree(lines).query_nearest(centres, max_distance=reach, all_matches=False)
    return squares[near]


def _spread(corners: np.ndarray, side: int) -> np.ndarray:
    """Return the columns and rows of `side` × `side` squares to the north-east of each corner, which is among them."""
    offsets = np.indices((side, side)).reshape(2, -1).T
    return (corners[:, None] + offsets).reshape(-1, 2)


def _distinct(squares: np.ndarray) -> np.ndarray:
    """Return each square once, in order. This is several times as fast as `np.unique` along an axis."""
    least = squares.min(axis=0)
    extent = squares.max(axis=0) - least + 1
    numbers = np.unique(np.ravel_multi_index(tuple((squares - least).T), extent))
    return np.column_stack(np.unravel_index(numbers, extent)) + least


def _cut_to_area(hull: shapely.Geometry, within: shapely.Geometry, grid: Grid, extract: object) -> shapely.Geometry:
    """Return the part of a hull in metres that lies `within` an area in degrees, and say if it leaves much out."""
    surroundings = shapely.transform(hull, grid.to_degrees).envelope.buffer(_MARGIN_DEGREES, join_style="mitre")
    near_part = within.intersection(surroundings)  # The rest may be too far to project.
    projected = shapely.transform(shapely.segmentize(near_part, _EDGE_DEGREES), grid.to_metres)
    projected = shapely.make_valid(projected, method="structure", keep_collapsed=False)
    outline = hull.intersection(projected)
    if not outline.is_empty:
        covered = (outline.area / projected.area) * (near_part.area / within.area)
        if covered < _MOSTLY_COVERED:
            log.info("The streets of %s span only %.0f%% of --within. The rest is left out.", extract, 100 * covered)
    return outline
