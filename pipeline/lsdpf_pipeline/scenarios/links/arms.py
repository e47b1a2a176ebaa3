"""The streets and links that meet at a node of a variant, as the importer's rules of crossing want to see them."""

from collections import defaultdict
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import NO_ARC, Arcs
from lsdpf_pipeline.inputs.lineage import NEW
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.osm.junctions import End
from lsdpf_pipeline.osm.stored_ways import PATH, StoredWay, restored_way
from lsdpf_pipeline.osm.street_columns import Stored
from lsdpf_pipeline.osm.streets import LEFT_HAND
from lsdpf_pipeline.osm.tags import Way
from lsdpf_pipeline.scenarios.columns import arc_rows, texts
from lsdpf_pipeline.scenarios.links.courses import ROAD_SIDE, SIDE_WORDS
from lsdpf_pipeline.scenarios.links.layout import ARM_METRES, Part
from lsdpf_pipeline.scenarios.links.lines import bearing_between, degrees_from
from lsdpf_pipeline.scenarios.links.nodes import Nodes
from lsdpf_pipeline.scenarios.pieces import Piece
from lsdpf_pipeline.scenarios.projects import Edit

_STREET_ARM_METRES = 0.5  # How far along a street its direction from a node is judged.
_SAME_ARM_DEGREES = 1
_ALONG_DEGREES = 45  # A link that runs along a street leaves a node at most this far from it.


class NodeArm(NamedTuple):
    """One street end or link end at a node. Its arcs are a variant's, and NO_ARC where a bicycle may not go."""

    end: End
    arriving: int
    leaving: int
    parent: int  # The base's arc that the arriving one is, or is a part of. Else NO_ARC.
    is_link: bool
    is_new: bool = False  # It is a link of the variant's own projects.


class _Ride(NamedTuple):
    """An arc that was there before, or a piece of one, as seen from the node at one of its ends."""

    arc: int
    parent: int
    far_node: int
    bearing: float
    metres: float


class Ways:
    """What a graph from `import osm` says of the way of each arc. `columns` are its measures."""

    def __init__(self, arcs: Arcs, columns: dict[str, np.ndarray]) -> None:
        """Read the columns. The arrays are by arc."""
        self.arcs = arcs
        self.columns = columns
        self.profile = arcs.about["profile"]
        self.rows = arc_rows(arcs)
        self.kinds = texts(arcs.table, "highway")[self.rows]
        self.names = texts(arcs.table, "name")[self.rows]
        self.crossed = texts(arcs.table, CROSSED)[self.rows]
        sides = texts(arcs.table, ROAD_SIDE)[self.rows]
        self.sides = np.select([sides == word for word in SIDE_WORDS.values()], list(SIDE_WORDS))
        self.ids = np.nan_to_num(arcs.table.floats("way_id"), nan=-1)[self.rows].astype(np.int64)
        is_backward = np.arange(len(self.rows)) >= arcs.forward_count
        self.tail = np.where(is_backward, arcs.target[self.rows], arcs.source[self.rows])
        self.head = np.where(is_backward, arcs.source[self.rows], arcs.target[self.rows])
        self.is_link = np.zeros(len(self.rows), bool)
        if arcs.lineage:
            self.is_link = (arcs.lineage.base_rows[self.rows] == NEW) & ~arcs.lineage.is_piece[self.rows]
        self._ways: dict[StoredWay, Way] = {}

    def way(self, kept: StoredWay) -> Way:
        if kept not in self._ways:
            self._ways[kept] = restored_way(kept, self.profile)
        return self._ways[kept]

    @cached_property
    def left_hand(self) -> bool:
        """Whether traffic keeps to the left: as the graph notes, or else as most of its free turns say."""
        turns = self.arcs.turns
        if LEFT_HAND in self.arcs.about or turns is None:
            return bool(self.arcs.about.get(LEFT_HAND))
        is_spared = (turns.text(CROSSED) == "") & (turns.value("insecurity") < 0)
        before = self.rows[turns.arc_before[is_spared]]
        after = self.rows[turns.arcs[turns.last[is_spared]]]
        lines = self.arcs.drawing.polylines
        east, north = (lines.xy[lines.last_vertices[before]] - lines.xy[lines.last_vertices[before] - 1]).T
        east_after, north_after = (lines.xy[lines.first_vertices[after] + 1] - lines.xy[lines.first_vertices[after]]).T
        return bool(np.nansum(np.sign(east * north_after - north * east_after)) > 0)


class Arms:
    """The arms of a variant's nodes.

    Its arcs are numbered as in `Variant.turns`. At a junction a street is its own arcs, and at a joint its pieces.
    """

    def __init__(
        self,
        ways: Ways,
        edit: Edit,
        is_open: np.ndarray,
        parts: dict[int, Part],
        pieces: dict[int, Piece],
        nodes: Nodes,
    ) -> None:
        """Index the new arcs by node. Both come by their arcs: a part by that along it, after which is that back."""
        self.ways = ways
        self._edit = edit
        self._is_open = is_open[: len(ways.rows)]
        self._nodes = nodes
        self._parts: dict[int, list[tuple[int, Part]]] = defaultdict(list)
        for arc, part in parts.items():
            self._parts[part.tail.node].append((arc, part))
            self._parts[part.head.node].append((arc, part))
        self._pieces: dict[int, list[tuple[int, Piece]]] = defaultdict(list)
        for arc, piece in pieces.items():
            for node in {piece.tail, piece.head}:
                if piece.is_link or nodes.row(node) != NO_ROW:
                    self._pieces[node].append((arc, piece))
        self.at = cache(self._at)

    def value(self, name: str, arc: int) -> float:
        """Return what an arc of the base has in a column after the edit. An empty cell counts as 0."""
        edit = self._edit
        position = edit.arcs.searchsorted(arc)
        if name in edit.columns and position < len(edit.arcs) and edit.arcs[position] == arc:
            return float(np.nan_to_num(edit.columns[name][position]))
        return float(np.nan_to_num(self.ways.columns[name][arc]))

    def crossed_ways(self, arc: int) -> str:
        """Return the text of that column for an arc of the base, after the edit."""
        return self._edit.crossed.get(arc, self.ways.crossed[arc]) or ""

    def _at(self, node: int) -> list[NodeArm]:
        """Return a node's arms. The `segment` of each one's `end` is its place in the list."""
        arriving, leaving = self._rides(node)
        streets = [ride.bearing for ride in arriving + leaving if not self.ways.is_link[ride.parent]]
        arriving = [self._moved_aside(ride, streets, outward=-1) for ride in arriving]
        leaving = [self._moved_aside(ride, streets, outward=1) for ride in leaving]
        arms = []
        for ride in arriving:
            opposite = next((other for other in leaving if self._are_one_arm(ride, other)), None)
            if opposite:
                leaving.remove(opposite)
            arms.append(self._old_arm(ride, opposite))
        arms += [self._old_arm(None, ride) for ride in leaving]
        arms += [self._new_arm(node, arc, part, streets) for arc, part in self._parts.get(node, ())]
        return [arm._replace(end=arm.end._replace(segment=index)) for index, arm in enumerate(arms)]

    def _rides(self, node: int) -> tuple[list[_Ride], list[_Ride]]:
        """Return the open arcs and the pieces that arrive at a node, and those that leave it."""
        ways = self.ways
        found = list(self._pieces.get(node, ()))
        for arc in np.flatnonzero(((ways.tail == node) | (ways.head == node)) & self._is_open).tolist():
            whole = (1.0, 0.0) if arc >= ways.arcs.forward_count else (0.0, 1.0)
            found.append((arc, Piece(int(ways.tail[arc]), int(ways.head[arc]), {}, arc, whole, is_last=True)))
        arriving = []
        leaving = []
        for arc, piece in found:
            tail_share, head_share = piece.part
            if piece.head == node:
                arriving.append(self._ride(arc, piece.parent, piece.tail, head_share, tail_share))
            if piece.tail == node:
                leaving.append(self._ride(arc, piece.parent, piece.head, tail_share, head_share))
        return arriving, leaving

    def _ride(self, arc: int, parent: int, far_node: int, near_share: float, far_share: float) -> _Ride:
        """Describe an arc that reaches from one share of its parent's row to another."""
        line = self._nodes.street_line(int(self.ways.rows[parent]))
        near = near_share * line.metres
        reach = ARM_METRES if self.ways.is_link[parent] else _STREET_ARM_METRES
        bearing = bearing_between(line.point(near), line.point(near + np.copysign(reach, far_share - near_share)))
        return _Ride(arc, parent, far_node, bearing, abs(far_share - near_share) * line.metres)

    def _moved_aside(self, ride: _Ride, street_bearings: list[float], outward: int) -> _Ride:
        """Put an earlier link beside the street that it runs along. `outward` is 1 if it leaves, and else -1."""
        return ride._replace(bearing=_beside(ride.bearing, street_bearings, outward * self.ways.sides[ride.parent]))

    def _are_one_arm(self, ride: _Ride, other: _Ride) -> bool:
        is_same_way = self.ways.ids[ride.parent] == self.ways.ids[other.parent] and ride.far_node == other.far_node
        return bool(is_same_way and abs(degrees_from(ride.bearing, other.bearing)) < _SAME_ARM_DEGREES)

    def _old_arm(self, arriving: _Ride | None, leaving: _Ride | None) -> NodeArm:
        """Return the arm of a street or an earlier link. Its way runs away from the node."""
        ride = arriving or leaving
        assert ride
        ways = self.ways
        way = ways.way(StoredWay(ways.kinds[ride.parent], self._stored(leaving), self._stored(arriving)))
        end = End(
            segment=0,
            side=0,
            way_id=int(ways.ids[ride.parent]),
            way=way._replace(name=ways.names[ride.parent] or None),
            bearing=ride.bearing,
            metres=ride.metres,
            far_node=ride.far_node,
            arrives=arriving is not None,
            leaves=leaving is not None,
        )
        return NodeArm(
            end,
            arriving=arriving.arc if arriving else NO_ARC,
            leaving=leaving.arc if leaving else NO_ARC,
            parent=arriving.parent if arriving else NO_ARC,
            is_link=bool(ways.is_link[ride.parent]),
        )

    def _stored(self, ride: _Ride | None) -> Stored | None:
        """Return what the graph keeps of one direction of a street. A new track or lane changes no crossing."""
        if ride is None:
            return None
        columns = self.ways.columns
        numbers = {name: self.value(name, ride.parent) for name in Stored._fields if name in columns}
        if numbers["provision"] != columns["provision"][ride.parent]:
            for name in numbers.keys() & {"provision", "given_lts"}:
                numbers[name] = float(np.nan_to_num(columns[name][ride.parent]))
        return Stored.of(list(numbers.values()))

    def _new_arm(self, node: int, arc: int, part: Part, street_bearings: list[float]) -> NodeArm:
        """Return the arm of a new link. Where it runs along a street, it lies just beside that street's arm."""
        at_tail, at_head = part.bearings(self._nodes)
        if node == part.tail.node:
            bearing = _beside(at_tail, street_bearings, part.side)
            far_node = part.head.node
            arriving, leaving = arc + 1, arc
        else:
            bearing = _beside(at_head, street_bearings, -part.side)
            far_node = part.tail.node
            arriving, leaving = arc, arc + 1
        end = End(
            segment=0,
            side=0,
            way_id=-id(part.course),
            way=self.ways.way(PATH),
            bearing=bearing,
            metres=part.head.along - part.tail.along,
            far_node=far_node,
            arrives=True,
            leaves=True,
        )
        return NodeArm(end, arriving, leaving, parent=NO_ARC, is_link=True, is_new=True)


def _beside(bearing: float, street_bearings: list[float], side: int) -> float:
    """Return a bearing just to the right (1) or left (-1) of the street that it follows. With no `side` it stays."""
    near = [street for street in street_bearings if abs(degrees_from(bearing, street)) <= _ALONG_DEGREES]
    if side == 0 or not near:
        return bearing
    street = min(near, key=lambda street: abs(degrees_from(bearing, street)))
    return degrees_from(0, street + side * _SAME_ARM_DEGREES)
