"""A graph's arcs once some projects are built. `scenario` writes these, and `rank` searches them.

A new link that ends in the middle of a street gets a joint there. The street's arcs stay as they are, so no route that
used them changes, and further arcs, the *pieces*, lead along it to and from the joint. Pieces follow
from their street, so those of an earlier scenario are laid anew.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf.costs import Scale
from lsdpf.limits import MAX_COST_SUM
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs, up_to
from lsdpf_pipeline.inputs.lineage import NO_JOINTS, Joints, Lineage
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.inputs.streets.lanes import lanes_of
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.columns import arc_rows, is_piece, measures
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.projects import Change, Edit, NewLink, Project

FARTHEST_METRES = 50  # Between the end of a new link and its street.
AT_JUNCTION_METRES = 3


class Tied(NamedTuple):
    """A new link's two ends. Joints are numbered on from the graph's nodes."""

    nodes: tuple[int, int]
    xy: np.ndarray | None  # Of a line's ends, on their streets.
    gap: float  # The metres that this adds to the line.


class NewArc(NamedTuple):
    tail: int
    head: int
    costs: dict[str, int]
    change: Change | None  # Of a link, which may run `backwards`;
    backwards: bool = False
    parent: int = -1  # or else the arc of which it is a piece,
    part: tuple[float, float] = (0, 1)  # between these shares of its row.


class Variant(NamedTuple):
    edit: Edit
    costs: dict[str, np.ndarray]  # By arc of the base, in whole units.
    arcs: Arcs  # The base's that stay open. Their lineage has the joints.
    new: list[NewArc]


class Base:
    """`scales` names the columns that add up along a route: the graph's costs first, and any others."""

    def __init__(self, arcs: Arcs, projects: Sequence[Project], snapper: Snapper, scales: dict[str, Scale]) -> None:
        self.arcs, self.scales, self.columns = arcs, scales, measures(arcs)
        self._editor, self._snapper, self._count = Editor(arcs), snapper, len(arc_rows(arcs))
        self._at_end = {cost: part for cost, part in arcs.about.get("at_end", {}).items() if part in self.columns}
        self._costs = {name: scale.whole(np.nan_to_num(self.columns[name])) for name, scale in scales.items()}
        self._joints: dict[tuple[float, ...], tuple[int, int]] = {}  # By position: the node and the street's row.
        self.old_pieces, old = np.flatnonzero(is_piece(arcs)), arcs.lineage.joints if arcs.lineage else NO_JOINTS
        if len(self.old_pieces) and len(old.node) == 0:
            raise arcs.table.error(
                "it has lost the lines or the streets of its joints; use the file that `scenario` wrote"
            )
        self._old_joints = dict(zip(map(tuple, old.xy.tolist()), old.node.tolist(), strict=True))
        changes = [change for project in projects for change in project.changes]
        self.tied = {id(change.link): self._tie(change.link) for change in changes if change.link}
        self._warn_of_rounding(changes)

    def _warn_of_rounding(self, changes: list[Change]) -> None:
        for name, scale in self.scales.items():
            values = np.array([change.values[name] for change in changes if name in change.values], float)
            if scale.lossless and not np.allclose(values.round(scale.decimals), values, rtol=1e-12, atol=0):
                log.warning(
                    "New values of '%s' are rounded to the %d decimals that the graph has.", name, scale.decimals
                )

    def _tie(self, link: NewLink) -> Tied:
        if link.nodes:
            return Tied(link.nodes, None, 0)
        spots, nodes = self._snapper.streets.find(shapely.get_coordinates(link.line)[[0, -1]], FARTHEST_METRES), []
        for end, row in enumerate(spots.row.tolist()):
            if row < 0:
                at = f"longitude {spots.xy[end, 0]:.5f}, latitude {spots.xy[end, 1]:.5f}"
                raise InputError(f"{link.where}: its line ends at {at}, over {FARTHEST_METRES} m from any street")
            if min(spots.share[end], 1 - spots.share[end]) * spots.length[end] <= AT_JUNCTION_METRES:
                nodes.append(int(spots.node[end]))
                spots.at[end] = self.arcs.drawing.coordinates[nodes[-1]]
            elif (xy := tuple(spots.at[end].round(9).tolist())) in self._old_joints:
                nodes.append(self._old_joints[xy])
            else:
                nodes.append(self._joints.setdefault(xy, (self.arcs.node_count + len(self._joints), row))[0])
        if nodes[0] == nodes[1]:
            raise InputError(f"{link.where}: both ends of its line join the streets at one spot")
        return Tied((nodes[0], nodes[1]), spots.at, float(spots.metres.sum()))

    def variant(self, projects: Sequence[Project]) -> Variant:
        edit, arcs = self._editor.edit(projects), self.arcs
        costs, at_end = dict(self._costs), {}
        for name, scale in self.scales.items():
            if name in edit.columns:
                costs[name] = costs[name].copy()
                costs[name][edit.arcs] = self._whole(name, np.nan_to_num(edit.columns[name]))
            part = self._at_end.get(name, "")
            at_end[name] = np.maximum(np.nan_to_num(self.columns[part] * 1.0), 0) if part else np.zeros(self._count)
            if part in edit.columns:
                at_end[name][edit.arcs] = edit.columns[part]
            at_end[name] = scale.whole(at_end[name])
        new = [arc for change in edit.new for arc in self._along(change)]
        joints = self._joints_of(new)
        is_open = np.ones(len(arcs.tail), bool)
        is_open[edit.closed] = is_open[self.old_pieces] = False
        stay = self._staying(is_open, costs, at_end, joints)
        return Variant(edit, costs, stay, new + self._pieces(stay, np.flatnonzero(is_open), costs, at_end))

    def _whole(self, name: str, values: np.ndarray) -> np.ndarray:
        if values.sum(dtype=float) * 10.0 ** self.scales[name].decimals > MAX_COST_SUM / 2:
            raise InputError(f"the changes make '{name}' so large that sums could overflow; `close` removes arcs")
        return self.scales[name].whole(values)

    def _along(self, change: Change) -> list[NewArc]:
        assert change.link
        tied, per_metre = self.tied[id(change.link)], self.arcs.about.get("approach", {})
        values = {name: change.values[name] for name in self.scales if name in change.values}
        costs = {
            name: int(self._whole(name, np.array([value + round(tied.gap) * per_metre.get(name, 0)]))[0])
            for name, value in values.items()
        }
        return [NewArc(*tied.nodes, costs, change), NewArc(*tied.nodes[::-1], costs, change, True)][
            : 1 if tied.xy is None else 2
        ]

    def _joints_of(self, new: list[NewArc]) -> Joints:
        ends = {arc.tail for arc in new}
        used = [(node, row, xy) for xy, (node, row) in self._joints.items() if node in ends]
        return Joints(*map(np.array, zip(*used, strict=True))) if used else NO_JOINTS

    def _staying(
        self, is_open: np.ndarray, costs: dict[str, np.ndarray], at_end: dict[str, np.ndarray], joints: Joints
    ) -> Arcs:
        arcs, for_zones = self.arcs, np.zeros(len(self.arcs.zones), np.int64)
        old = arcs.lineage or Lineage.of_base(len(arcs.table))
        return replace(
            arcs,
            tail=arcs.tail[is_open],
            head=arcs.head[is_open],
            costs=tuple(np.r_[costs[name], for_zones][is_open] for name in arcs.cost_names),
            at_end=tuple(np.r_[at_end[name], for_zones][is_open] for name in arcs.cost_names),
            rows=(np.arange(len(is_open)) if arcs.rows is None else arcs.rows)[is_open],
            forward_count=int(is_open[: arcs.forward_count].sum()),
            lineage=old.with_joints(joints),
            spare_nodes=len(self._joints),
        )

    def _pieces(
        self, stay: Arcs, numbers: np.ndarray, costs: dict[str, np.ndarray], at_end: dict[str, np.ndarray]
    ) -> list[NewArc]:
        """`numbers` leads from the arcs that stay to those of the base."""
        assert stay.lineage
        joints = stay.lineage.joints
        if len(joints.node) == 0:
            return []
        # A street of an earlier joint may lead into a zone, and is found only by the zone's own node.
        head = stay.head.copy()
        into_zones = np.flatnonzero(head[: len(head) - len(stay.zones)] >= len(stay.ids))
        head[into_zones] = stay.zones[head[into_zones] - len(stay.ids)]
        lanes, pieces = (
            lanes_of(self._snapper.streets, replace(stay, head=head), self._snapper.streets.on(joints.row, joints.xy)),
            [],
        )
        for lane in np.unique(lanes.lane[lanes.lane >= 0]).tolist():
            own, arc = lanes.take(lanes.lane == lane), int(numbers[lane])
            own = own.take(np.argsort(own.metres, kind="stable"))
            nodes, back = [own.tail[0], *joints.node[own.place], own.head[0]], bool(own.backwards[0])
            shares, done = [float(back), *own.share, float(not back)], 1 - own.share if back else own.share
            steps = {
                name: np.diff([0, *up_to(costs[name][arc], at_end[name][arc], done), costs[name][arc]])
                for name in costs
            }
            for i in range(len(nodes) - 1):
                own_costs = {name: int(step[i]) for name, step in steps.items()}
                pieces.append(
                    NewArc(int(nodes[i]), int(nodes[i + 1]), own_costs, None, back, arc, (shares[i], shares[i + 1]))
                )
        return pieces
