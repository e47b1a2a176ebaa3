"""The heights at which new links stop, on a graph that was imported with its hills.

A link runs evenly from one street to the next. Where links meet each other, the height follows from their streets.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.lineage import NEW
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.osm.heights import Pieces, interpolated
from lsdpf_pipeline.osm.hills import HEIGHTS
from lsdpf_pipeline.scenarios.columns import texts
from lsdpf_pipeline.scenarios.links.layout import Laid
from lsdpf_pipeline.scenarios.links.lines import TOUCH_METRES
from lsdpf_pipeline.scenarios.links.nodes import Nodes

_WEIGHT_OF_A_GUESS = 1e-4  # Beside 1 for a rise that is known.


def knows_hills(arcs: Arcs) -> bool:
    """Tell whether a graph is from `import osm --elevation`, and still has the columns that it gave."""
    columns = {"climb", "slope_factor", "distance"}
    is_imported = "profile" in arcs.about and "climb" in arcs.about.get("units", ())
    return is_imported and columns.issubset(arcs.table.arrow.column_names)


class Hills:
    """The heights of a graph's streets, in metres. An unknown one is NaN."""

    def __init__(self, arcs: Arcs, nodes: Nodes) -> None:
        self._arcs = arcs
        self._nodes = nodes
        self._is_street = np.ones(len(arcs.table), bool)  # By row.
        if arcs.lineage:
            self._is_street = arcs.lineage.base_rows != NEW
        self._of_joints: dict[int, float] = {}

    @cached_property
    def _stored(self) -> np.ndarray:
        """By row, the text with its heights. It is empty if the graph was imported without them."""
        return np.where(self._is_street, texts(self._arcs.table, HEIGHTS), "")

    def _profile(self, row: int) -> np.ndarray:
        """Return a street's heights at even steps from its source to its target."""
        if not self._stored[row]:
            return self._of_junctions[[self._arcs.source[row], self._arcs.target[row]]]
        try:
            return np.array(self._stored[row].split(";"), float)
        except ValueError:
            raise self._arcs.table.fault(HEIGHTS, "not as `import osm` wrote it", [row]) from None

    @cached_property
    def _of_junctions(self) -> np.ndarray:
        """By node, its height if a street ends there."""
        arcs = self._arcs
        if not (self._stored != "").any():
            return _heights_from_climbs(arcs, np.flatnonzero(self._is_street))
        heights = np.full(len(arcs.ids), np.nan)
        for row in np.flatnonzero(self._stored != "").tolist():
            profile = self._profile(row)
            heights[arcs.source[row]] = profile[0]
            heights[arcs.target[row]] = profile[-1]
        return heights

    @cached_property
    def _of_graph(self) -> np.ndarray:
        """By node of the graph, its height. The joints of earlier scenarios have theirs too."""
        arcs = self._arcs
        heights = self._of_junctions.copy()
        if arcs.lineage is None:
            return heights
        for joint in arcs.lineage.joints.node.tolist():
            heights[joint] = self._of_joint(joint)
        return _filled_in(heights, arcs, np.flatnonzero(~self._is_street & ~arcs.lineage.is_piece))

    def _of_joint(self, joint: int) -> float:
        """Return the height of a joint on a street."""
        if joint not in self._of_joints:
            row = self._nodes.row(joint)
            street = self._nodes.street_line(row)
            profile = self._profile(row)
            steps = np.linspace(0, street.metres, len(profile))
            self._of_joints[joint] = float(np.interp(street.nearest(self._nodes.position(joint)), steps, profile))
        return self._of_joints[joint]

    def height(self, node: int) -> float:
        """Return the height of a node of the graph, or of a new joint on a street."""
        if node < self._nodes.first_new:
            return float(self._of_graph[node])
        if self._nodes.row(node) == NO_ROW:
            return np.nan
        return self._of_joint(node)

    def of_stops(self, built: Sequence[Laid], cut: Sequence[Laid]) -> dict[int, float]:
        """Return the height of each node of some new links. `cut` are the earlier links that they join midway."""
        parts = [part for laid in built for part in laid.parts]
        if not parts:
            return {}
        nodes, ends = np.unique([(part.tail.node, part.head.node) for part in parts], return_inverse=True)
        known = {node: self.height(node) for node in nodes.tolist()}
        for laid in cut:
            first, *between, last = laid.stops
            rise = self.height(last.node) - self.height(first.node)
            for stop in between:
                if np.isnan(known.get(stop.node, 0)):
                    known[stop.node] = self.height(first.node) + rise * stop.along / last.along
        metres = np.array([max(part.head.along - part.tail.along, TOUCH_METRES) for part in parts])
        heights = interpolated(np.array(list(known.values())), Pieces(ends.reshape(-1, 2), metres))
        # The order of the nodes must not tip a height that lies halfway between two whole metres.
        return dict(zip(known, heights.round(6).tolist(), strict=True))


def _heights_from_climbs(arcs: Arcs, rows: np.ndarray) -> np.ndarray:
    """Return, by node, heights that fit the climbs of these rows best, from some unknown level.

    Only the largest part of the network gets any, as nothing tells how high another lies.
    """
    node_count = len(arcs.ids)
    streets = csr_array((np.ones(len(rows)), (arcs.source[rows], arcs.target[rows])), shape=(node_count, node_count))
    _, component = connected_components(streets, directed=False)
    heights = np.full(node_count, np.nan)
    heights[np.argmax(component == np.bincount(component).argmax())] = 0
    return _filled_in(heights, arcs, rows).round(1)


def _filled_in(heights: np.ndarray, arcs: Arcs, rows: np.ndarray) -> np.ndarray:
    """Return the heights, with the unknown ones that these rows lead to fitted to the rows' climbs."""
    steps = Pieces(np.column_stack([arcs.source[rows], arcs.target[rows]]), metres=np.ones(len(rows)))
    to_fill = np.flatnonzero(steps.connected_to(~np.isnan(heights)) & np.isnan(heights))
    if len(to_fill) == 0:
        return heights
    rises, weights = _rises(arcs, rows)
    differences = steps.grades(len(heights))
    weighted = differences[:, to_fill].T @ diags_array(weights)
    unexplained = rises - differences @ np.nan_to_num(heights)
    filled = heights.copy()
    filled[to_fill] = spsolve((weighted @ differences[:, to_fill]).tocsc(), weighted @ unexplained)
    return filled


def _rises(arcs: Arcs, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how much higher each row ends than it begins, and a weight that says how sure that is.

    A two-way street rises by its climb less that of the way back. A one-way that does not climb is guessed to fall
    as steeply as its slope factor says.
    """
    climb = np.nan_to_num(arcs.table.floats("climb")[rows])
    distance = np.nan_to_num(arcs.table.floats("distance")[rows])
    factor = np.nan_to_num(arcs.table.floats("slope_factor")[rows], nan=1)
    slope = arcs.about["profile"]["slope"]
    grade = np.interp(factor, [slope["down_10"], slope["down_5"], 1], [-0.1, -0.05, 0])
    rises = np.where(factor < 1, grade * distance, climb)
    weights = np.full(len(rows), _WEIGHT_OF_A_GUESS)

    streets = list(zip(arcs.source[rows].tolist(), arcs.target[rows].tolist(), distance.tolist(), strict=True))
    climb_of = dict(zip(streets, climb.tolist(), strict=True))
    for index, (source, target, metres) in enumerate(streets):
        if (target, source, metres) in climb_of:
            rises[index] = climb[index] - climb_of[target, source, metres]
            weights[index] = 1
    return rises, weights
