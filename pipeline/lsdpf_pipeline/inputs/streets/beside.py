"""The *second spot* of a place by a main road that has a cycleway beside it.

The two are one street to a rider, who may set off on either. A place that is nearest to the one finds the other
by looking straight across from its spot, at right angles to its own line:

                                         B
                                         :
    cycleway   ------------2-------------1----------
                           :             :
                           A             :
    main road  ============1=============2=====1====
                                               :
                                               C

A is nearest to the road, and B to the cycleway. C has no second spot, as the cycleway is across the road from it.
No look passes over a main road, such as the other half of a dual carriageway.

Only what a scenario leaves alone decides: the lines, the kinds of way, and which ways are walked. So a place has
the same two spots in a base and in its scenarios.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.street_flags import WALKED, has_flag
from lsdpf_pipeline.inputs.streets.nearest import LineIndex, no_hits
from lsdpf_pipeline.inputs.streets.spots import Spots, Streets
from lsdpf_pipeline.tables.polylines import offset_metres

ALONG_DEGREES = 30  # Two lines run along each other if their directions differ by no more than this.
ON_LINE_METRES = 1  # A place this near to a road's line is on both of its sides.
_MAIN_ROADS = "^(trunk|primary|secondary|tertiary)(_link)?$"
_PATHS = "^(cycleway|path|footway|pedestrian|bridleway|track)$"
_ANY_DEGREES = 90
_LEFT = 1
_RIGHT = -1


class _Looks(NamedTuple):
    """Looks straight across from spots. Every array is by look."""

    place: np.ndarray
    start: np.ndarray  # The spot's longitude and latitude, as the indexes have them.
    direction: np.ndarray  # Eastwards and northwards, of length 1.

    def take(self, chosen: np.ndarray) -> "_Looks":
        return _Looks(*(column[chosen] for column in self))


class Beside:
    """Finds second spots, where a main road and a cycleway are at most `within_metres` apart."""

    def __init__(self, streets: Streets, arcs: Arcs, within_metres: float) -> None:
        """Index the main roads and the cycleways that are on the ground. Ridden paths count as cycleways."""
        self._streets = streets
        self._within_metres = within_metres
        self._is_road = streets.is_ordinary & _is_kind(arcs, _MAIN_ROADS)
        is_ridden_path = _is_kind(arcs, _PATHS) & ~has_flag(arcs.table, WALKED)
        self._is_cycleway = streets.is_ordinary & streets.is_usable & is_ridden_path
        self._roads = streets.index(self._is_road)  # One that is not usable still stands in the way.
        self._cycleways = streets.index(self._is_cycleway)

    def with_second(self, spots: Spots, max_metres: float) -> Spots:
        """Return the spots with their `second` ones. These too are within `max_metres` of their places."""
        joined = np.flatnonzero(spots.row >= 0)
        by_road = joined[self._is_road[spots.row[joined]]]
        by_cycleway = joined[self._is_cycleway[spots.row[joined]]]

        hits = no_hits(len(spots.row))
        for side in (_LEFT, _RIGHT):
            looks = self._looks(spots, by_road, side)
            looks = looks.take(_is_towards_place(looks, spots))
            self._keep_nearer(hits, spots, looks, self._cycleways)
            self._keep_nearer(hits, spots, self._looks(spots, by_cycleway, side), self._roads)

        found = np.flatnonzero(hits["metres"] <= max_metres)
        second = self._streets.spots_at(spots.xy[found], hits[found])
        return replace(spots, second=_spread(second, found, spots))

    def _looks(self, spots: Spots, places: np.ndarray, side: int) -> _Looks:
        """Return the looks from the spots of these places, to the _LEFT or _RIGHT of their rows."""
        east, north = self._streets.directions(spots.row[places], spots.xy[places]).T
        start = self._streets.centred(spots.at[places])
        return _Looks(places, start, direction=side * np.column_stack([-north, east]))

    def _keep_nearer(self, hits: np.ndarray, spots: Spots, looks: _Looks, wanted: LineIndex) -> None:
        """Put into `hits` where each look meets a `wanted` line, if that is nearer to its place than what is there.

        The metres of `hits` are from the places.
        """
        met = wanted.first_across(looks.start, looks.direction, self._within_metres, ALONG_DEGREES)
        has_met = met["line"] >= 0
        looks = looks.take(has_met)
        met = met[has_met]

        roads = self._roads.first_across(looks.start, looks.direction, self._within_metres, _ANY_DEGREES)
        is_open = (met["metres"] <= roads["metres"]) & self._streets.is_usable[met["line"]]

        to_second = met["metres"][:, None] * looks.direction - _to_place(looks, spots)
        met["metres"] = np.linalg.norm(to_second, axis=1).round(6)
        is_better = is_open & (met["metres"] < hits["metres"][looks.place])
        hits[looks.place[is_better]] = met[is_better]


def _to_place(looks: _Looks, spots: Spots) -> np.ndarray:
    """Return the metres eastwards and northwards from the start of each look to its place."""
    return offset_metres(spots.xy[looks.place], origins=spots.at[looks.place])


def _is_towards_place(looks: _Looks, spots: Spots) -> np.ndarray:
    """Mark the looks that go to their place's side of the line."""
    metres_ahead = (_to_place(looks, spots) * looks.direction).sum(axis=1)
    return np.asarray((metres_ahead > 0) | (spots.metres[looks.place] <= ON_LINE_METRES))


def _spread(second: Spots, found: np.ndarray, first: Spots) -> Spots:
    """Return a second spot for every place of `first`: `second` for those that are `found`, and else one of no row."""
    none = replace(first, row=np.full(len(first.row), NO_ROW))
    chosen = np.arange(len(first.row))
    chosen[found] = len(first.row) + np.arange(len(found))
    return Spots.joined([none, second]).take(chosen)


def _is_kind(arcs: Arcs, pattern: str) -> np.ndarray:
    """Mark the rows whose `highway` matches the pattern. A graph that has lost the column has none."""
    column = arcs.table.find("highway")
    if column is None or pa.types.is_nested(arcs.table.arrow[column].type):
        return np.zeros(len(arcs.table), bool)
    return arcs.table.matches(column, pattern)
