"""A graph's streets as lines in metres. A *street* here is a stretch between two nodes, with its arcs both ways."""

from functools import cached_property

import numpy as np
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.matching.streets import Streets, projected, projection_around
from lsdpf_pipeline.scenarios.columns import ArcIndex, arc_rows, is_piece, texts

NO_STREET = -1


class StreetLines(Streets):
    """The streets of a graph that is in degrees. A one-way street's line runs with its traffic.

    `of_arc` gives each arc's street, or NO_STREET for a piece or an arc with no line. The other arrays are by street.
    """

    def __init__(self, arcs: Arcs) -> None:
        """Project the arcs' lines, and group the arcs into streets."""
        shapes = arcs.drawing.shapes
        assert shapes is not None
        projection = projection_around(arcs.drawing.coordinates)

        # By drawn arc, and in its own direction.
        drawn = np.flatnonzero(~shapely.is_missing(shapes[arc_rows(arcs)]) & ~is_piece(arcs))
        rows = arc_rows(arcs)[drawn]
        is_backward = drawn >= arcs.forward_count
        degrees = shapes[rows]
        degrees[is_backward] = shapely.reverse(degrees[is_backward])
        ends = np.column_stack([arcs.source[rows], arcs.target[rows]])
        ends[is_backward] = ends[is_backward, ::-1]
        lines = projected(degrees, projection)
        kinds = texts(arcs.table, "highway")[rows]
        first, street = _group_into_streets(ends, kinds, lines)

        self.of_arc = np.full(len(arcs.tail), NO_STREET)
        self.of_arc[drawn] = street
        self.rows = rows[first]  # That of its first arc.
        self.degrees = degrees[first]
        super().__init__(
            projection=projection,
            lines=lines[first],
            ends=ends[first],
            kinds=kinds[first],
            names=texts(arcs.table, "name")[self.rows],
            metres=arcs.drawing.polylines.metres[self.rows],
            is_one_way=_is_one_way(ends[first], ends, street),
        )

    @cached_property
    def _arcs_by_street(self) -> ArcIndex:
        return ArcIndex(self.of_arc)

    def arcs_of(self, streets: np.ndarray | list[int]) -> np.ndarray:
        """Return the distinct arcs of some streets, in rising order."""
        return np.unique(np.concatenate([np.empty(0, np.int64), *map(self._arcs_by_street.of, streets)]))

    def of_arcs(self, arcs: np.ndarray) -> np.ndarray:
        """Return the distinct streets of some arcs."""
        streets = np.unique(self.of_arc[arcs])
        return streets[streets != NO_STREET]


def _group_into_streets(ends: np.ndarray, kinds: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each street's first arc, and each arc's street. A street's arcs share their nodes, kind and bounds."""
    _, kind_codes = np.unique(kinds.astype(str), return_inverse=True)
    # Unlike a sum along the line, its bounds do not depend on the direction in which it is drawn.
    keys = np.column_stack([np.sort(ends), kind_codes, shapely.bounds(lines).round(1)])
    # This is `np.unique` by rows, several times as fast.
    order = np.lexsort(keys.T[::-1])
    is_first = np.ones(len(keys), bool)
    is_first[1:] = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    street = np.empty(len(keys), np.int64)
    street[order] = np.cumsum(is_first) - 1
    return order[is_first], street


def _is_one_way(street_ends: np.ndarray, arc_ends: np.ndarray, street_of_arc: np.ndarray) -> np.ndarray:
    """Return, by street, whether all its arcs leave the same node. A loop is one-way if it has only one arc."""
    street_tail, street_head = street_ends.T
    arc_tail, _ = arc_ends.T
    opposed_count = np.bincount(street_of_arc, weights=arc_tail != street_tail[street_of_arc])
    is_two_way_loop = (street_tail == street_head) & (np.bincount(street_of_arc) > 1)
    return np.asarray((opposed_count == 0) & ~is_two_way_loop)
