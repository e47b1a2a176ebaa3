"""A graph's arcs once some projects are built. `scenario` writes these, and `rank` searches them.

A new link that ends in the middle of a street gets a joint there. The street's arcs stay as they are, so no route that
used them changes, and pieces lead along it to and from the joint. `inputs/lineage.py` describes these parts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from lsdpf.costs import Scale
from lsdpf.limits import MAX_COST_SUM
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs, PiecesAtJoints, up_to
from lsdpf_pipeline.inputs.lineage import NO_JOINTS, Joints, Lineage
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.inputs.streets.lanes import Lanes, lanes_of
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.columns import arc_rows, end_parts, is_piece, measures
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.projects import Change, Edit, NewLink, Project

FARTHEST_METRES = 50  # Between the end of a new link and its street.
AT_JUNCTION_METRES = 3


class LinkArc(NamedTuple):
    """One direction of a new link."""

    tail: int
    head: int
    costs: dict[str, int]  # In whole units, for the columns that add up and that the link has values for.
    values: dict[str, float]  # What its change gives, in the columns' own units.
    line: Any  # From its tail to its head, or None.


class Piece(NamedTuple):
    """A part of a street's arc that begins or ends at a joint."""

    tail: int
    head: int
    costs: dict[str, int]  # In whole units, for all the columns that add up.
    parent: int  # The arc that it is a part of.
    part: tuple[float, float]  # The shares of that arc's row at which it begins and ends.
    is_last: bool  # Whether it ends where that arc does.


class Variant(NamedTuple):
    """A graph with some projects built."""

    edit: Edit
    costs: dict[str, np.ndarray]  # The columns that add up, by arc of the base and in whole units.
    arcs: Arcs  # The base's that stay open. Their lineage has the joints.
    is_open: np.ndarray  # By arc of the base: whether it is among those.
    links: list[LinkArc]
    pieces: list[Piece]

    @property
    def new(self) -> list[LinkArc | Piece]:
        return [*self.links, *self.pieces]


class _Tied(NamedTuple):
    """A new link, tied to the graph."""

    source: int
    target: int
    line: Any  # A drawn one is led on to the streets that it joins.
    gap: float  # The metres that this adds to it.


class _Joint(NamedTuple):
    node: int
    row: int  # Of its street.


class Base:
    """A graph on which any choice of some projects can be built.

    `scales` names the columns that add up along a route: the graph's costs first, and any others. The joints of all
    projects are numbered at the start, on from the graph's nodes, so each has the same number in every variant.
    """

    def __init__(self, arcs: Arcs, projects: Sequence[Project], snapper: Snapper, scales: dict[str, Scale]) -> None:
        """Read the graph's measures, and tie each of the projects' new links to its two nodes."""
        self.arcs = arcs
        self.scales = scales
        self.columns = measures(arcs)
        self.lineage = arcs.lineage or Lineage.of_base(len(arcs.table))
        self.old_pieces = np.flatnonzero(is_piece(arcs))
        self._editor = Editor(arcs)
        self._snapper = snapper
        self._arc_count = len(arc_rows(arcs))
        self._end_parts = end_parts(arcs, self.columns)
        self._costs = {name: scale.whole(np.nan_to_num(self.columns[name])) for name, scale in scales.items()}

        self._refuse_turns_of_pieces()
        old = self.lineage.joints
        if len(self.old_pieces) and len(old.node) == 0:
            raise arcs.table.error(
                "it has lost the lines or the streets of its joints; use the file that `scenario` wrote"
            )
        # Both by longitude and latitude.
        self._old_joints = {tuple(xy): node for xy, node in zip(old.xy.tolist(), old.node.tolist(), strict=True)}
        self._new_joints: dict[tuple[float, ...], _Joint] = {}

        changes = [change for project in projects for change in project.changes]
        self._tied = {id(change.link): self._tie(change.link) for change in changes if change.link}
        self._warn_of_rounding(changes)

    def _refuse_turns_of_pieces(self) -> None:
        """Refuse a file of turns that names an earlier scenario's pieces, as these are laid anew."""
        turns = self.arcs.turns
        file = self.arcs.turns_file
        if turns is None or file is None:
            return
        rows = turns.file_row[turns.uses_any(is_piece(self.arcs))]
        if len(rows):
            cause = "a turn along a row marked 'to_joint' cannot be kept when further projects are built"
            raise file.error(f"{file.place(int(rows.min()))}: {cause}")

    def _warn_of_rounding(self, changes: list[Change]) -> None:
        """Warn of each column that gets new values with more decimals than it has, unless it is rounded anyway."""
        for name, scale in self.scales.items():
            values = np.array([change.values[name] for change in changes if name in change.values], float)
            if scale.lossless and not np.allclose(values.round(scale.decimals), values, rtol=1e-12, atol=0):
                log.warning(
                    "New values of '%s' are rounded to the %d decimals that the graph has.", name, scale.decimals
                )

    def _tie(self, link: NewLink) -> _Tied:
        """Find a link's two nodes. Each end of a drawn line joins the nearest street, at a junction or a joint."""
        if link.nodes:
            source, target = link.nodes
            return _Tied(source, target, link.line, gap=0)
        vertices = shapely.get_coordinates(link.line)
        spots = self._snapper.streets.find(vertices[[0, -1]], FARTHEST_METRES)
        nodes = []
        positions = []
        for end, row in enumerate(spots.row.tolist()):
            if row < 0:
                longitude, latitude = spots.xy[end]
                position = f"longitude {longitude:.5f}, latitude {latitude:.5f}"
                raise InputError(f"{link.where}: its line ends at {position}, over {FARTHEST_METRES} m from any street")
            metres_to_junction = min(spots.share[end], 1 - spots.share[end]) * spots.length[end]
            if metres_to_junction <= AT_JUNCTION_METRES:
                junction = int(spots.node[end])
                nodes.append(junction)
                positions.append(self.arcs.drawing.coordinates[junction])
            else:
                nodes.append(self._joint_at(spots.at[end], row))
                positions.append(spots.at[end])
        source, target = nodes
        if source == target:
            raise InputError(f"{link.where}: both ends of its line join the streets at one spot")
        start, finish = positions
        line = shapely.remove_repeated_points(shapely.linestrings(np.vstack([start, vertices, finish])))
        return _Tied(source, target, line, gap=float(spots.metres.sum()))

    def _joint_at(self, xy: np.ndarray, row: int) -> int:
        """Return the joint at a point on the street of this row, and add one if there is none."""
        position = tuple(xy.round(9).tolist())
        if position in self._old_joints:
            return int(self._old_joints[position])
        if position not in self._new_joints:
            self._new_joints[position] = _Joint(self.arcs.node_count + len(self._new_joints), row)
        return self._new_joints[position].node

    def variant(self, projects: Sequence[Project]) -> Variant:
        """Return the graph with these projects built. They are among those that the base was made for."""
        edit = self._editor.edit(projects)
        costs = {name: self._edited_costs(name, edit) for name in self.scales}
        at_end = {name: self._paid_at_end(name, edit) for name in self.scales}
        links = [arc for change in edit.new for arc in self._link_arcs(change)]

        is_open = np.ones(len(self.arcs.tail), bool)
        is_open[edit.closed] = False
        is_open[self.old_pieces] = False
        staying = self._staying(is_open, costs, at_end, self._new_joints_of(links))
        pieces = self._pieces(staying, np.flatnonzero(is_open), costs, at_end)
        staying.pieces_at_joints = _pieces_at_joints(pieces, is_open, len(links))
        return Variant(edit, costs, staying, is_open, links, pieces)

    def _edited_costs(self, name: str, edit: Edit) -> np.ndarray:
        """Return a column that adds up, by arc and in whole units, after an edit. An empty cell counts as 0."""
        if name not in edit.columns:
            return self._costs[name]
        costs = self._costs[name].copy()
        costs[edit.arcs] = self._whole(name, np.nan_to_num(edit.columns[name]))
        return costs

    def _paid_at_end(self, name: str, edit: Edit) -> np.ndarray:
        """Return, by arc and in whole units, the part of a column that is paid at the arc's end, after an edit."""
        part = self._end_parts.get(name)
        if part is None:
            return np.zeros(self._arc_count, np.int64)
        paid = np.maximum(np.nan_to_num(self.columns[part].astype(np.float64)), 0)
        if part in edit.columns:
            paid[edit.arcs] = edit.columns[part]
        return self.scales[name].whole(paid)

    def _whole(self, name: str, values: np.ndarray) -> np.ndarray:
        """Return new values of a column in its whole units, unless they are too large."""
        scale = self.scales[name]
        if values.sum(dtype=float) * 10.0**scale.decimals > MAX_COST_SUM / 2:
            raise InputError(f"the changes make '{name}' so large that sums could overflow; `close` removes arcs")
        return scale.whole(values)

    def _link_arcs(self, change: Change) -> list[LinkArc]:
        """Return the arcs of a new link: one if it was given by its nodes, and one each way if by a line.

        The gap between a line and its streets costs as much as a place's approach of that length.
        """
        assert change.link
        tied = self._tied[id(change.link)]
        per_metre = self.arcs.about.get("approach", {})
        costs = {}
        for name in self.scales:
            if name in change.values:
                value = change.values[name] + round(tied.gap) * per_metre.get(name, 0)
                costs[name] = self._whole(name, np.array([value])).item()
        forward = LinkArc(tied.source, tied.target, costs, change.values, tied.line)
        if change.link.nodes:
            return [forward]
        return [forward, LinkArc(tied.target, tied.source, costs, change.values, shapely.reverse(tied.line))]

    def _new_joints_of(self, links: list[LinkArc]) -> Joints:
        """Of the new joints of all projects, return those at which these links end."""
        ends = {link.tail for link in links}  # A link with a joint runs both ways, so its tails are all its ends.
        used = {xy: joint for xy, joint in self._new_joints.items() if joint.node in ends}
        if not used:
            return NO_JOINTS
        return Joints(
            node=np.array([joint.node for joint in used.values()]),
            row=np.array([joint.row for joint in used.values()]),
            xy=np.array(list(used)),
        )

    def _staying(
        self, is_open: np.ndarray, costs: dict[str, np.ndarray], at_end: dict[str, np.ndarray], joints: Joints
    ) -> Arcs:
        """Return the base's arcs that are open, with the given costs, and with further joints in their lineage."""
        arcs = self.arcs
        for_zones = np.zeros(len(arcs.zones), np.int64)
        rows = np.arange(len(is_open)) if arcs.rows is None else arcs.rows
        return replace(
            arcs,
            tail=arcs.tail[is_open],
            head=arcs.head[is_open],
            costs=tuple(np.r_[costs[name], for_zones][is_open] for name in arcs.cost_names),
            at_end=tuple(np.r_[at_end[name], for_zones][is_open] for name in arcs.cost_names),
            rows=rows[is_open],
            turns=None,  # They are the edit's, by arc of the base.
            forward_count=int(is_open[: arcs.forward_count].sum()),
            lineage=self.lineage.with_joints(joints),
            spare_nodes=len(self._new_joints),
        )

    def _pieces(
        self, staying: Arcs, base_arcs: np.ndarray, costs: dict[str, np.ndarray], at_end: dict[str, np.ndarray]
    ) -> list[Piece]:
        """Return the pieces of all the staying arcs that pass a joint, be it old or new.

        `base_arcs` gives each staying arc's number in the base, by which `costs` and `at_end` are indexed.
        """
        assert staying.lineage
        joints = staying.lineage.joints
        if len(joints.node) == 0:
            return []
        streets = self._snapper.streets
        lanes = lanes_of(streets, _ending_at_zones(staying), streets.on(joints.row, joints.xy))
        is_ridden = lanes.lane >= 0  # The others are walked against a one-way.
        pieces = []
        for arc in np.unique(lanes.lane[is_ridden]).tolist():
            stops = lanes.take(lanes.lane == arc)
            stops = stops.take(np.argsort(stops.metres, kind="stable"))
            pieces += _cut(int(base_arcs[arc]), stops, joints, costs, at_end)
        return pieces


def _pieces_at_joints(pieces: list[Piece], is_open: np.ndarray, link_count: int) -> PiecesAtJoints:
    """Return the pieces that meet at each joint, with the open arcs numbered first, then the links, and then these."""
    if not pieces:
        return {}
    number_if_open = np.cumsum(is_open) - 1
    at_joints = {}
    for arc, piece in enumerate(pieces, int(is_open.sum()) + link_count):
        if not piece.is_last:
            at_joints[int(number_if_open[piece.parent]), piece.head] = (arc, arc + 1)
    return at_joints


def _ending_at_zones(arcs: Arcs) -> Arcs:
    """Return the arcs with those into a zone ending at the zone itself, and not at the node of arrival.

    The street of an earlier joint may lead into a zone, and a street's arcs are found by its own two nodes.
    """
    head = arcs.head.copy()
    street_heads = head[: len(head) - len(arcs.zones)]
    into_zones = np.flatnonzero(street_heads >= len(arcs.ids))
    head[into_zones] = arcs.zones[head[into_zones] - len(arcs.ids)]
    return replace(arcs, head=head)


def _cut(
    parent: int, stops: Lanes, joints: Joints, costs: dict[str, np.ndarray], at_end: dict[str, np.ndarray]
) -> list[Piece]:
    """Cut the arc `parent` into pieces. `stops` has an entry for each joint on it, in order from its tail.

    The pieces' costs add up to the arc's, and the last piece has all that is paid at the end.
    """
    nodes = [int(stops.tail[0]), *joints.node[stops.place].tolist(), int(stops.head[0])]
    if stops.backwards[0]:
        row_shares = [1.0, *stops.share, 0.0]
        arc_shares = 1 - stops.share
    else:
        row_shares = [0.0, *stops.share, 1.0]
        arc_shares = stops.share
    steps = {}
    for name, by_arc in costs.items():
        at_joints = up_to(by_arc[parent], at_end[name][parent], arc_shares)
        steps[name] = np.diff([0, *at_joints, by_arc[parent]])

    count = len(nodes) - 1
    return [
        Piece(
            tail=nodes[i],
            head=nodes[i + 1],
            costs={name: int(step[i]) for name, step in steps.items()},
            parent=parent,
            part=(row_shares[i], row_shares[i + 1]),
            is_last=i == count - 1,
        )
        for i in range(count)
    ]
