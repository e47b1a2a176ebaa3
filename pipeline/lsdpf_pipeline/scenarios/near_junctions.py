"""The junction that a point, or a short line across a road, stands for."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.osm.crossings import FEWEST_ARMS
from lsdpf_pipeline.osm.matching.carriageways import MARKS, marks_abreast
from lsdpf_pipeline.osm.segments import street_matrix
from lsdpf_pipeline.scenarios.columns import arc_rows, texts
from lsdpf_pipeline.scenarios.safe_crossings import pays_to_cross
from lsdpf_pipeline.scenarios.street_lines import StreetLines

NEAR_METRES = 30  # Between a shape and its junction.
_ON_SHAPE_METRES = 5
_MEDIAN_METRES = 60  # Along the streets, between the halves of a divided road.


class NearJunctions:
    """Finds junctions in a graph from `import osm`. A node is *priced* if an arc or a turn pays to cross there."""

    def __init__(self, arcs: Arcs, streets: StreetLines) -> None:
        """Index the junctions, and the roads that are paid for."""
        self._streets = streets
        self._signals_within = arcs.about["profile"]["crossing"]["signals_within_m"]
        rows = arc_rows(arcs)
        crossed = texts(arcs.table, CROSSED)[rows]
        listed = set(crossed)
        if arcs.turns is not None:
            listed.update(arcs.turns.text(CROSSED))
        self._is_priced = np.zeros(len(arcs.ids), bool)
        self._is_priced[arcs.target[rows[pays_to_cross(arcs)]]] = True

        crossed_ways = {way.partition(" ")[0] for text in listed if text for way in text.split(";")}
        way_of_street = texts(arcs.table, "way_id")[streets.rows]
        self._is_stressful = np.array([way in crossed_ways for way in way_of_street], bool)
        self._along_roads = self._matrix(self._is_stressful)
        self._along_streets = self._matrix(np.ones(len(streets.lines), bool))

        arms = np.bincount(streets.ends.ravel(), minlength=len(arcs.ids))
        self._is_junction = arms >= FEWEST_ARMS
        self._nodes = np.flatnonzero(self._is_junction | self._is_priced)  # A U-turn is priced at any node.
        self._points = streets.in_metres(shapely.points(arcs.drawing.coordinates[self._nodes]))
        self._tree = shapely.STRtree(self._points)

    def _matrix(self, is_chosen: np.ndarray) -> csr_array:
        tails, heads = self._streets.ends[is_chosen].astype(np.int64).T
        return street_matrix(tails, heads, self._streets.metres[is_chosen], len(self._is_priced))

    def nodes_at(self, shape: Any) -> np.ndarray:
        """Return the nodes of the junction near a shape in metres, or none.

        They are the nearest priced one, those that the shape touches, the other half of a divided road, and those
        that signals at all of these would govern. Where nothing near is priced, it is the nearest junction.
        """
        near = self._tree.query(shape, "dwithin", NEAR_METRES)
        metres = shapely.distance(self._points[near], shape)
        nodes = self._nodes[near[np.argsort(metres, kind="stable")]]
        is_priced = self._is_priced[nodes]
        if not is_priced.any():
            return np.asarray(nodes[:1])
        is_taken = is_priced & (np.sort(metres) <= _ON_SHAPE_METRES)
        is_priced_junction = is_priced & self._is_junction[nodes]
        if is_priced_junction.any():
            is_taken[is_priced_junction.argmax()] = True
        else:
            is_taken[is_priced.argmax()] = True
        signals = nodes[is_taken].tolist()
        signals += [other for node in signals for other in self._other_half(node)]
        reached = dijkstra(
            self._along_roads, directed=False, indices=signals, limit=self._signals_within, min_only=True
        )
        return np.flatnonzero(np.isfinite(reached) & self._is_priced)

    def _other_half(self, node: int) -> list[int]:
        """Return the nearest priced node across the median, if a node is on one half of a divided road."""
        streets = self._streets
        here = np.flatnonzero((streets.ends == node).any(axis=1) & self._is_stressful & streets.is_one_way)
        if len(here) == 0:
            return []
        opposite = marks_abreast(streets, here).mark // MARKS
        candidates = np.setdiff1d(streets.ends[opposite], streets.ends[here])
        candidates = candidates[self._is_priced[candidates]]
        metres = dijkstra(self._along_streets, directed=False, indices=node, limit=_MEDIAN_METRES)[candidates]
        if not np.isfinite(metres).any():
            return []
        return [int(candidates[metres.argmin()])]
