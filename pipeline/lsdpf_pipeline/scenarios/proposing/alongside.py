"""What runs alongside a stressful street: the other carriageway of its road, or a cycleway.

Both are found by looking across the street, at right angles, from *marks* that are spread evenly along it.
"""

from typing import NamedTuple

import numpy as np
import shapely

from lsdpf.arrays import ranges
from lsdpf_pipeline.inputs.street_flags import WALKED, has_flag
from lsdpf_pipeline.osm.matching.ruler import AROUND_ON_STREET, dot, norm
from lsdpf_pipeline.scenarios.columns import texts
from lsdpf_pipeline.scenarios.proposing.connections import chains_of_links, groups_of_links
from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.street_lines import NO_STREET

# In metres.
_BETWEEN_MARKS = 20
_MEDIAN_OF_ONE_NAME = 60  # The widest gap between two carriageways.
_MEDIAN_OF_ONE_CLASS = 30
_TO_CYCLEWAY = 20
_LEAST_SERVED = 60  # A path that is beside a road for less only happens to pass by.

_PARALLEL = 0.85  # The cosine of about 30°.
_CYCLEWAYS = ("cycleway", "path", "footway", "pedestrian", "bridleway", "track")


class _Marks(NamedTuple):
    """Points along streets. Every array is by mark."""

    street: np.ndarray
    xy: np.ndarray
    heading: np.ndarray
    share: np.ndarray  # How much of its street it stands for.


class _Sightings(NamedTuple):
    """Parallel streets that are seen from marks. Every array is by sighting."""

    mark: np.ndarray
    street: np.ndarray
    metres: np.ndarray  # From the mark.
    is_opposed: np.ndarray  # Whether its line runs against that of the mark's street.

    def take(self, chosen: np.ndarray) -> "_Sightings":
        return _Sightings(*(column[chosen] for column in self))


def other_carriageways(network: Network) -> np.ndarray:
    """Return, by street, the stressful one that is across the median for most of its length, or NO_STREET."""
    is_half = network.is_stressful & network.is_one_way & ~network.is_slip_road & ~network.is_roundabout
    marks = _marks(network, is_half)
    seen = _look_across(network, marks, is_half, _MEDIAN_OF_ONE_NAME)
    ours = marks.street[seen.mark]
    has_same_name = (network.names[ours] == network.names[seen.street]) & (network.names[ours] != "")
    has_same_class = network.ranks[ours] == network.ranks[seen.street]
    seen = seen.take(seen.is_opposed & (has_same_name | (has_same_class & (seen.metres <= _MEDIAN_OF_ONE_CLASS))))

    seen = seen.take(np.lexsort([seen.metres, seen.mark]))
    _, nearest = np.unique(seen.mark, return_index=True)
    seen = seen.take(nearest)
    ours = marks.street[seen.mark]
    _, first, counts = np.unique(ours, return_index=True, return_counts=True)
    middle = first + counts // 2
    is_mostly = counts * marks.share[seen.mark[middle]] >= 0.5
    other = np.full(len(network.rows), NO_STREET)
    other[ours[middle[is_mostly]]] = seen.street[middle[is_mostly]]
    return other


def served_by_cycleways(network: Network, other_carriageway: np.ndarray) -> np.ndarray:
    """Mark the stressful streets that a cycleway beside them serves.

    A road is judged from one junction to the next, as a rider can change to the cycleway nowhere else. One that runs
    both ways beside one carriageway serves the other too.
    """
    along, against = _shares_beside_cycleways(network)
    share = np.where(network.is_one_way, along, np.minimum(along, against))
    is_divided = other_carriageway != NO_STREET
    share[is_divided] = np.maximum(share[is_divided], against[other_carriageway[is_divided]])

    stressful = np.flatnonzero(network.is_stressful)
    is_passed = (network.nodes_on(network.is_stressful) == 2) & (network.quiet_arms == 0)
    is_passed |= network.nodes_on(network.is_roundabout) > 0
    ends = network.ends[stressful].copy()
    # A roundabout is judged as a whole, and apart from its arms.
    is_arm_end = ~network.is_roundabout[stressful, None] & (network.nodes_on(network.is_roundabout)[ends] > 0)
    ends[is_arm_end] = network.node_count
    chain = chains_of_links(ends, np.r_[is_passed, False])
    metres = network.metres[stressful]
    is_mostly = 2 * np.bincount(chain, weights=metres * share[stressful]) > np.bincount(chain, weights=metres)
    served = stressful[is_mostly[chain]]

    group = groups_of_links(network.ends[served], network.node_count)
    is_long_enough = np.bincount(group, weights=network.metres[served])[group] >= _LEAST_SERVED
    return network.marked(served[is_long_enough])


def _shares_beside_cycleways(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of each stressful street that has a cycleway in the direction of its line, and against it."""
    table = network.arcs.table
    is_ridden = ~has_flag(table, WALKED)[network.rows]
    is_cycleway = np.isin(network.kinds, _CYCLEWAYS) & network.leads_somewhere & is_ridden
    marks = _marks(network, network.is_stressful)
    seen = _look_across(network, marks, is_cycleway, _TO_CYCLEWAY)
    is_tunnel = texts(table, "tunnel")[network.rows] == "true"
    seen = seen.take(is_tunnel[marks.street[seen.mark]] == is_tunnel[seen.street])

    def share_with(is_usable: np.ndarray) -> np.ndarray:
        served = np.unique(seen.mark[is_usable])
        return np.bincount(marks.street[served], weights=marks.share[served], minlength=len(network.rows))

    is_two_way = ~network.is_one_way[seen.street]
    return share_with(is_two_way | ~seen.is_opposed), share_with(is_two_way | seen.is_opposed)


def _marks(network: Network, is_chosen: np.ndarray) -> _Marks:
    """Spread marks along the chosen streets, each in the middle of its share."""
    chosen = np.flatnonzero(is_chosen)
    ruler = network.ruler
    counts = (ruler.lengths[chosen] // _BETWEEN_MARKS).astype(np.int64) + 1
    street = np.repeat(chosen, counts)
    share = np.repeat(1 / counts, counts)
    along = (ranges(np.zeros_like(counts), counts) + 0.5) * share * ruler.lengths[street]
    return _Marks(street, ruler.points(street, along), ruler.headings(street, along, AROUND_ON_STREET), share)


def _look_across(network: Network, marks: _Marks, is_wanted: np.ndarray, within: float) -> _Sightings:
    """Return the wanted streets that run parallel to each mark's own, `within` so many metres to its left or right."""
    wanted = np.flatnonzero(is_wanted)
    vertices, line = shapely.get_coordinates(network.lines[wanted], return_index=True)
    starts = np.flatnonzero(np.diff(line) == 0)
    segments = shapely.linestrings(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
    east, north = marks.heading.T
    left = np.column_stack([-north, east])
    looks = shapely.linestrings(np.stack([marks.xy - within * left, marks.xy + within * left], axis=1))
    mark, segment = shapely.STRtree(segments).query(looks)

    # From here on, there is an entry for each look and each segment near it.
    start = vertices[starts[segment]] - marks.xy[mark]
    step = vertices[starts[segment] + 1] - vertices[starts[segment]]
    step_ahead = dot(step, marks.heading[mark])
    is_parallel = np.abs(step_ahead) > _PARALLEL * norm(step)
    share_of_step = -dot(start, marks.heading[mark]) / np.where(is_parallel, step_ahead, 1)
    metres = np.abs(dot(start + share_of_step[:, None] * step, left[mark]))
    is_seen = is_parallel & (share_of_step >= 0) & (share_of_step <= 1) & (metres <= within)
    return _Sightings(mark, wanted[line[starts[segment]]], metres, is_opposed=step_ahead < 0).take(is_seen)
