"""Finds roundabouts by their shape, as a graph has no column for them. Each is a short loop of one-way streets."""

import numpy as np
import shapely

from lsdpf_pipeline.osm.matching.streets import Streets

_LONGEST_CLOSED_WAY = 400  # A loop of no more metres that is one way of the map may have any shape.
# Any other loop is no longer than so many metres, and at least so round.
# Roundness is its area over that of a circle of its length: 0.79 for a square.
_SHAPES = ((250, 0.75), (700, 0.85))


def roundabout_streets(streets: Streets, way_ids: np.ndarray) -> np.ndarray:
    """Return the streets that are part of a roundabout. `way_ids` is by street."""
    one_ways = np.flatnonzero(streets.is_one_way & ~streets.is_path)
    return np.union1d(_in_closed_ways(streets, one_ways, way_ids), _in_round_loops(streets, one_ways))


def _in_closed_ways(streets: Streets, one_ways: np.ndarray, way_ids: np.ndarray) -> np.ndarray:
    """Return those one-way streets whose way is short, and goes on at the end of each of its streets."""
    _, way = np.unique(way_ids[one_ways].astype(str), return_inverse=True)
    tails, heads = streets.ends[one_ways].T
    goes_on = np.isin(way << 32 | heads, way << 32 | tails)
    is_closed = np.bincount(way, weights=~goes_on) == 0
    is_short = np.bincount(way, weights=streets.metres[one_ways]) <= _LONGEST_CLOSED_WAY
    return np.asarray(one_ways[(is_closed & is_short)[way]])


def _in_round_loops(streets: Streets, one_ways: np.ndarray) -> np.ndarray:
    """Return those one-way streets whose traffic goes round a small, round island."""
    islands = shapely.get_parts(shapely.polygonize(streets.lines[one_ways]))
    metres = shapely.length(islands)
    roundness = 4 * np.pi * shapely.area(islands) / metres**2
    is_round = np.zeros(len(islands), bool)
    for longest, least_roundness in _SHAPES:
        is_round |= (metres <= longest) & (roundness >= least_roundness)

    found = []
    tree = shapely.STRtree(streets.lines[one_ways])
    for shore in shapely.boundary(islands[is_round]):
        loop = one_ways[tree.query(shore, "covers")]
        tails, heads = streets.ends[loop].T
        if set(tails) == set(heads):
            found.extend(loop.tolist())
    return np.array(found, np.int64)
