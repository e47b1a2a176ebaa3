"""What each segment climbs, and how its slopes change its time.

Bridges, tunnels and ferries are *spans*: the raster shows the ground or the water there, and not the way.
"""

from typing import NamedTuple

import numpy as np
import shapely

from lsdpf.arrays import ranges
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.extract import Extract
from lsdpf_pipeline.osm.heights import Pieces, interpolated, levelled, smoothed
from lsdpf_pipeline.osm.pace import slope_factor
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.raster import Raster
from lsdpf_pipeline.osm.segments import Segments

HEIGHTS = "heights"  # A column: an arc's heights in metres, at even steps from its source to its target.
_LONGEST_PIECE_METRES = 15
_SHORTEST_PIECE_METRES = 0.5
_STRAIGHT_ON = 135  # The least degrees between two arms of a street that runs on through a junction.


class Hills(NamedTuple):
    """The segments' slopes. Each array is by segment and direction: along the way, and against it."""

    climb: np.ndarray  # In whole metres.
    slope_factor: np.ndarray  # What the level time is multiplied by.
    heights: np.ndarray  # The text of the column HEIGHTS, or None where they are not known.


class _Samples(NamedTuple):
    """The segments that are ridden, cut into even pieces. They share the points at their nodes."""

    degrees: np.ndarray  # By point, its longitude and latitude.
    pieces: Pieces
    segment: np.ndarray  # By piece.
    is_span: np.ndarray  # By piece.
    joints: np.ndarray  # The pairs of piece ends, numbered 2 × piece + side, at which a street runs on.


def measure_hills(extract: Extract, segments: Segments, raster: Raster, profile: Profile) -> Hills:
    """Return each ridden segment's climb, and the mean slope factor of its pieces. Other segments have zeros."""
    is_ridden = extract.ridden_ways()[segments.way]
    is_ferry = extract.ferry_ways()[segments.way]
    is_span = is_ferry | np.array([way.bridge or way.tunnel for way in extract.ways])[segments.way]
    samples = _sample(segments, np.flatnonzero(is_ridden), is_span)
    heights = _street_heights(samples, raster, profile)
    pieces = samples.pieces
    segment = samples.segment  # Of each piece.

    # Rounding the heights, and not the climbs, keeps the whole of a gentle ramp that is cut into short arcs.
    whole_heights = np.floor(heights.round(3) + 0.5)
    piece_climb = np.maximum(_rises(whole_heights, pieces), 0).astype(np.int64)
    climb = np.zeros((len(segments.way), 2), np.int64)
    np.add.at(climb, segment, piece_climb)

    grades = _rises(heights, pieces) / pieces.metres[:, None]
    way_is_walked = np.array([(way.forward.pace.walked, way.backward.pace.walked) for way in extract.ways])
    piece_factor = slope_factor(grades, way_is_walked[segments.way[segment]], profile)
    piece_factor[is_ferry[segment]] = 1
    piece_counts = np.bincount(segment)
    mean_factor = np.zeros((len(segments.way), 2))
    np.add.at(mean_factor, segment, piece_factor / piece_counts[segment, None])
    return Hills(climb, mean_factor.round(3), _height_texts(whole_heights, samples, len(segments.way)))


def _height_texts(whole_heights: np.ndarray, samples: _Samples, segment_count: int) -> np.ndarray:
    """Return, by segment and direction, the heights of its points with `;` between them, or None."""
    words = np.nan_to_num(whole_heights).astype(np.int64).astype(str)
    start_words, end_words = words[samples.pieces.ends].T.tolist()
    is_unknown = np.isnan(whole_heights[samples.pieces.ends]).any(axis=1)
    segments, first_piece, piece_counts = np.unique(samples.segment, return_index=True, return_counts=True)
    texts = np.full((segment_count, 2), None)
    for segment, first, count in zip(segments.tolist(), first_piece.tolist(), piece_counts.tolist(), strict=True):
        points = [start_words[first], *end_words[first : first + count]]
        texts[segment] = ";".join(points), ";".join(reversed(points))
    texts[samples.segment[is_unknown]] = None
    return texts


def _rises(heights: np.ndarray, pieces: Pieces) -> np.ndarray:
    """Return, by piece, how far it rises along the way and how far against it; 0 where a height is unknown."""
    start, end = pieces.ends.T
    rise = np.nan_to_num(heights[end] - heights[start])
    return np.column_stack([rise, -rise])


def _street_heights(samples: _Samples, raster: Raster, profile: Profile) -> np.ndarray:
    """Return the street's height at each point: the raster's with its noise removed, and straight along the spans."""
    settings = profile["elevation"]
    pieces = samples.pieces
    spans = pieces.take(samples.is_span)
    is_aloft = _points_aloft(samples)

    heights, is_beyond_edge = raster.heights(samples.degrees)
    heights[is_aloft] = np.nan
    _report_gaps(samples, np.isnan(heights) & ~is_aloft, is_beyond_edge, raster)

    # The grade of a street that comes up to a span must not bend the span down to the ground.
    comes_up = ~samples.is_span & is_aloft[pieces.ends].any(axis=1)
    joint_comes_up = comes_up[samples.joints // 2].any(axis=1)
    heights = smoothed(heights, pieces, samples.joints[~joint_comes_up], settings["smooth_m"])
    heights = interpolated(heights, spans)
    heights = interpolated(heights, pieces)
    heights = levelled(heights, pieces, settings["noise_m"])

    # Levelling may have bent the spans, so they are drawn straight again where they reach the ground.
    ground_heights = np.where(is_aloft, np.nan, heights)
    straightened = interpolated(ground_heights, spans)
    return np.where(np.isnan(straightened), heights, straightened)


def _points_aloft(samples: _Samples) -> np.ndarray:
    """Return, by point, whether it is off the ground: only spans meet there, or a span runs on through it.

    So a span that runs on through a junction stays aloft, and what joins it there comes up.
    """
    ends = samples.pieces.ends
    is_aloft = np.ones(len(samples.degrees), bool)
    is_aloft[ends[~samples.is_span]] = False

    joins_two_spans = samples.is_span[samples.joints // 2].all(axis=1)
    span_ends = samples.joints[joins_two_spans]
    is_aloft[ends.ravel()[span_ends]] = True
    return is_aloft


def _report_gaps(samples: _Samples, is_unknown: np.ndarray, is_beyond_edge: np.ndarray, raster: Raster) -> None:
    """Refuse a raster that gives no street its heights, and warn of one that misses some.

    The masks are by point: whether it is on the ground and has no height, and whether it lies outside the raster.
    """
    if is_beyond_edge.all():
        longitude, latitude = np.median(samples.degrees, axis=0)
        raise InputError(
            f"{raster.file}: it covers none of the streets, which lie around longitude {longitude:.3f}, "
            f"latitude {latitude:.3f}. Check its area and its CRS"
        )
    if not is_unknown.any():
        return
    ground_ends = samples.pieces.ends[~samples.is_span]
    piece_lacks_height = is_unknown[ground_ends].any(axis=1)
    if piece_lacks_height.all():
        raise InputError(f"{raster.file}: it has no heights under the streets, only missing cells")
    _warn_of_gap(samples, is_unknown & is_beyond_edge, "beyond its edge", raster)
    _warn_of_gap(samples, is_unknown & ~is_beyond_edge, "on missing cells", raster)


def _warn_of_gap(samples: _Samples, point_in_gap: np.ndarray, where: str, raster: Raster) -> None:
    """Warn that the raster has no heights for the streets at the marked points, if there are any."""
    piece_in_gap = point_in_gap[samples.pieces.ends].any(axis=1)
    if not piece_in_gap.any():
        return
    gap_metres = samples.pieces.metres[piece_in_gap].sum()
    segment_count = len(np.unique(samples.segment[piece_in_gap]))
    longitude, latitude = samples.degrees[point_in_gap.argmax()]
    log.warning(
        "%s has no heights for %s km of streets (%.1f%%, in %s) %s, as at longitude %.5f, latitude %.5f. "
        "They run evenly between the heights around them, so their hills are missing.",
        raster.file,
        f"{gap_metres / 1000:,.2f}",
        100 * gap_metres / samples.pieces.metres.sum(),
        counted(segment_count, "segment"),
        where,
        longitude,
        latitude,
    )


def _sample(segments: Segments, chosen: np.ndarray, is_span: np.ndarray) -> _Samples:
    """Cut the segments with the indices `chosen` into even pieces. A span, marked by segment, stays one piece.

    The points are the segments' nodes, and then the cuts. A piece end is numbered 2 × piece + side.
    """
    metres = segments.metres[chosen]
    piece_counts = np.maximum(1, np.ceil(metres / _LONGEST_PIECE_METRES)).astype(np.int64)
    piece_counts[is_span[chosen]] = 1
    first_piece = np.cumsum(piece_counts) - piece_counts
    last_piece = first_piece + piece_counts - 1
    owner = np.repeat(np.arange(len(chosen)), piece_counts)  # By piece, its segment's place in `chosen`.
    segment = chosen[owner]

    # Each piece end lies at one of its segment's two nodes, or at a cut, where it meets the next piece.
    ends_at_nodes = np.column_stack([2 * first_piece, 2 * last_piece + 1]).ravel()
    piece_before_cut = np.flatnonzero(np.diff(owner) == 0)
    ends_at_cuts = np.column_stack([2 * piece_before_cut + 1, 2 * piece_before_cut + 2])

    node_ids, node_points = np.unique(segments.ends[chosen].ravel(), return_inverse=True)
    cut_points = len(node_ids) + np.arange(len(ends_at_cuts))
    point_of_end = np.empty(2 * len(owner), np.int64)
    point_of_end[ends_at_nodes] = node_points
    point_of_end[ends_at_cuts] = cut_points[:, None]

    pieces_before = np.arange(len(owner)) - first_piece[owner]
    share_of_segment = np.column_stack([pieces_before, pieces_before + 1]) / piece_counts[owner, None]
    degrees = np.empty((len(node_ids) + len(cut_points), 2))
    degrees[point_of_end] = _degrees_along(segments, np.repeat(segment, 2), share_of_segment.ravel())

    arms_running_on = _arms_running_on(node_points, segments.bearings[chosen].ravel())
    piece_metres = np.maximum(metres / piece_counts, _SHORTEST_PIECE_METRES)[owner]
    return _Samples(
        degrees=degrees,
        pieces=Pieces(point_of_end.reshape(-1, 2), piece_metres),
        segment=segment,
        is_span=is_span[segment],
        joints=np.concatenate([ends_at_nodes[arms_running_on], ends_at_cuts]),
    )


def _degrees_along(segments: Segments, segment: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the longitude and latitude at `shares[i]`, from 0 to 1, of the length of each `segment[i]`."""
    vertices, segment_of_vertex = shapely.get_coordinates(segments.lines, return_index=True)
    starts_segment = np.diff(segment_of_vertex, prepend=-1) > 0

    # All lines are laid end to end, a metre apart, so that one interpolation serves them all.
    metres_from_previous = np.ones(len(vertices))
    metres_from_previous[~starts_segment] = segments.steps.metres
    vertex_positions = np.cumsum(metres_from_previous)
    wanted_positions = vertex_positions[starts_segment][segment] + shares * segments.metres[segment]
    return np.column_stack([np.interp(wanted_positions, vertex_positions, axis) for axis in vertices.T])


def _arms_running_on(nodes: np.ndarray, bearings: np.ndarray) -> np.ndarray:
    """Return the pairs of arms that face each other across a node, or are the only two there.

    An arm is an index into the arguments, which give its node's number and its bearing in degrees.
    """
    # List all pairs at each node: with the arms sorted by node, each goes with the later ones of its node.
    sorted_arms = np.argsort(nodes, kind="stable")
    arms_at_node = np.bincount(nodes)
    next_place = np.arange(len(nodes)) + 1
    later_count = np.cumsum(arms_at_node)[nodes[sorted_arms]] - next_place
    one = np.repeat(sorted_arms, later_count)
    other = sorted_arms[ranges(next_place, later_count)]

    angle = np.abs((bearings[one] - bearings[other] + 180) % 360 - 180)
    runs_on = (angle >= _STRAIGHT_ON) | (arms_at_node[nodes[one]] == 2)
    return np.column_stack([one, other])[runs_on]
