"""The nodes at which the new links of some projects may stop."""

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.lineage import NO_JOINTS, Joints
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.scenarios.links.lines import TOUCH_METRES, Line, metres_between
from lsdpf_pipeline.tables.polylines import wrapped

_DECIMALS = 9  # Of a new node's position.
_NO_STREET = (-1, -1)


class Nodes:
    """A graph's nodes, and new ones that are numbered on from these: joints on streets, and joints of links alone.

    All are added before any project is built, so each has the same number whichever projects are.
    """

    def __init__(self, arcs: Arcs) -> None:
        """Begin with the graph's own nodes, which include the joints of earlier scenarios."""
        self._arcs = arcs
        self.first_new = arcs.node_count
        self._new: dict[tuple[tuple[int, int], tuple[float, ...]], int] = {}  # By street and position.
        self._positions: dict[int, np.ndarray] = {}
        self._rows: dict[int, int] = {}  # By joint on a street, old or new.
        self._old_joints: dict[tuple[int, int], list[int]] = {}  # By street.
        self._lines: dict[int, Line] = {}  # By row.
        old = arcs.lineage.joints if arcs.lineage else NO_JOINTS
        for node, row, xy in zip(old.node.tolist(), old.row.tolist(), old.xy, strict=True):
            self._positions[node] = xy
            self._rows[node] = row
            self._old_joints.setdefault(self._street(row), []).append(node)

    @property
    def new_count(self) -> int:
        return len(self._new)

    def position(self, node: int) -> np.ndarray:
        if node in self._positions:
            return self._positions[node]
        return np.asarray(self._arcs.drawing.coordinates[node])

    def row(self, node: int) -> int:
        """Return the row of the street that a joint lies on, or NO_ROW for any other node."""
        return self._rows.get(node, NO_ROW)

    def street_line(self, row: int) -> Line:
        """Return the line of one of the graph's rows."""
        if row not in self._lines:
            self._lines[row] = Line(self._arcs.drawing.polylines.take(np.array([row])).xy)
        return self._lines[row]

    def on_street(self, xy: np.ndarray, row: int) -> int:
        """Return the joint at a point on the street of this row: an earlier one that it touches, or a new one."""
        street = self._street(row)
        for node in self._old_joints.get(street, ()):
            if metres_between(xy, self._positions[node]) <= TOUCH_METRES:
                return node
        node = self._added(street, xy)
        self._rows.setdefault(node, row)
        return node

    def off_street(self, xy: np.ndarray) -> int:
        """Return the joint at a point where links meet or end."""
        return self._added(_NO_STREET, xy)

    def merged(self, nodes: set[int]) -> dict[int, int]:
        """Return, for each of these nodes, the one that stands for it. New joints that touch on a street become one."""
        stands_for = {node: node for node in nodes}
        new_joints = [node for node in nodes if node >= self.first_new and node in self._rows]
        kept: dict[tuple[int, int], list[int]] = {}  # By street.
        for node in sorted(new_joints, key=lambda node: tuple(self._positions[node])):
            on_street = kept.setdefault(self._street(self._rows[node]), [])
            xy = self._positions[node]
            touching = [other for other in on_street if metres_between(xy, self._positions[other]) <= TOUCH_METRES]
            if touching:
                stands_for[node] = touching[0]
            else:
                on_street.append(node)
        return stands_for

    def new_joints(self, nodes: set[int]) -> tuple[Joints, np.ndarray]:
        """Return those of some nodes that are new joints on streets, and those that are new joints of links alone."""
        new = sorted(node for node in nodes if node >= self.first_new)
        on_streets = [node for node in new if node in self._rows]
        joints = Joints(
            node=np.array(on_streets, np.int64),
            row=np.array([self._rows[node] for node in on_streets], np.int64),
            xy=np.array([self._positions[node] for node in on_streets]).reshape(-1, 2),
        )
        return joints, np.setdiff1d(np.array(new, np.int64), joints.node)

    def _added(self, street: tuple[int, int], xy: np.ndarray) -> int:
        longitude, latitude = xy
        position = np.round([wrapped(longitude), latitude], _DECIMALS)
        node = self._new.setdefault((street, tuple(position.tolist())), self.first_new + len(self._new))
        self._positions[node] = position
        return node

    def _street(self, row: int) -> tuple[int, int]:
        """Return a row's two nodes, in the same order for both directions of a street."""
        lower, higher = sorted([int(self._arcs.source[row]), int(self._arcs.target[row])])
        return lower, higher
