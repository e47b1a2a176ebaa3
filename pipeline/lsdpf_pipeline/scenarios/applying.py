"""A graph's arcs once some projects are built. `scenario` writes these, and `rank` searches them.

A new link that meets a street in its middle gets a joint there. The street's arcs stay as they are, so no route that
used them changes, and pieces lead along it to and from the joint. `inputs/lineage.py` describes these parts.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsdpf.costs import Scale
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.lineage import Lineage
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.cells import Rule, turns_of
from lsdpf_pipeline.inputs.turns.pieces import PiecesOf, pieces_in_file, with_pieces
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.columns import arc_rows, end_parts, is_piece, measures
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.links.building import LinkBuilder, Planned
from lsdpf_pipeline.scenarios.links.layout import Laid
from lsdpf_pipeline.scenarios.links.values import LinkArc, checked_whole
from lsdpf_pipeline.scenarios.pieces import Cutter, Piece, pieces_at_joints
from lsdpf_pipeline.scenarios.projects import Change, Edit, Project


class Variant(NamedTuple):
    """A graph with some projects built."""

    edit: Edit  # Its `turns` are None in all variants of a base, or in none.
    costs: dict[str, np.ndarray]  # The columns that add up, by arc of the base and in whole units.
    arcs: Arcs  # The base's that stay open. Their lineage has the joints.
    is_open: np.ndarray  # By arc of the base: whether it is among those. A link that is cut is not.
    links: list[LinkArc]
    pieces: list[Piece]
    # The edit's, and then those of the new arcs, which are numbered on from all the base's. The turns that a street's
    # pieces have from it are not among them.
    turns: Turns | None
    uncut: list[tuple[int, int]]  # The tail and the head of each of `links` that no later link may join midway.

    @property
    def new(self) -> list[LinkArc | Piece]:
        return [*self.links, *self.pieces]


class Base:
    """A graph on which any choice of some projects can be built.

    `scales` names the columns that add up along a route: the graph's costs first, and any others. The joints of all
    projects are numbered at the start, on from the graph's nodes, so each has the same number in every variant.
    Unless it `has_whole_plan`, a new link may end where it would meet one that is not among the projects.
    """

    def __init__(
        self,
        arcs: Arcs,
        projects: Sequence[Project],
        snapper: Snapper,
        scales: dict[str, Scale],
        *,
        has_whole_plan: bool = True,
    ) -> None:
        """Read the graph's measures, and tie the projects' new links to its streets."""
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
        if len(self.old_pieces) and len(self.lineage.joints.node) == 0:
            raise arcs.table.error(
                "it has lost the lines or the streets of its joints; use the file that `scenario` wrote"
            )
        changes = [change for project in projects for change in project.changes]
        self._builder = LinkBuilder(arcs, changes, snapper, scales, self.columns)
        self._builder.check(has_whole_plan)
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

    def variant(self, projects: Sequence[Project]) -> Variant:
        """Return the graph with these projects built. They are among those that the base was made for."""
        edit = self._editor.edit(map(self._with_old_pieces, projects))
        if edit.turns is None and self._builder.adds_turns:
            edit = edit._replace(turns=turns_of([]))
        costs = {name: self._edited_costs(name, edit) for name in self.scales}
        at_end = {name: self._paid_at_end(name, edit) for name in self.scales}
        cutter = Cutter(costs, at_end, self.arcs.forward_count)
        planned = self._builder.plan(edit.new, edit.closed)

        is_open = np.ones(len(self.arcs.tail), bool)
        is_open[edit.closed] = False
        is_open[self.old_pieces] = False
        pieces = [piece for laid in planned.cut for piece in _cut_link(laid, is_open, cutter)]
        is_open[[piece.parent for piece in pieces]] = False
        lineage = self.lineage.with_joints(*self._builder.nodes.new_joints(planned.nodes))
        staying = self._staying(is_open, costs, at_end, lineage)
        if len(lineage.joints.node):
            pieces += cutter.street_pieces(self._snapper.streets, staying, np.flatnonzero(is_open))

        links, rules = self._builder.build(planned, edit, is_open, pieces)
        staying.pieces_at_joints = pieces_at_joints(pieces, is_open, len(links))
        turns = self._all_turns(edit.turns, pieces, len(is_open) + len(links), rules)
        return Variant(edit, costs, staying, is_open, links, pieces, turns, _uncut(planned))

    @cached_property
    def _old_pieces_of(self) -> PiecesOf:
        """By arc of a street, the pieces that an earlier scenario laid along it."""
        return pieces_in_file(self.arcs)

    def _with_old_pieces(self, project: Project) -> Project:
        """Return a project whose changes also reach the pieces that meet at earlier joints.

        The pieces are laid anew, but the crossings at their joints are priced by them.
        """
        if len(self.old_pieces) == 0 or "profile" not in self.arcs.about:
            return project
        changes = []
        for change in project.changes:
            pieces: list[int] = []
            if change.action in ("calm", "set"):
                pieces = [piece for arc in change.arcs.tolist() for piece in self._old_pieces_of.get(arc, ())]
            elif change.action == "crossing":
                heads = self.arcs.head
                pieces = self.old_pieces[np.isin(heads[self.old_pieces], heads[change.arcs])].tolist()
            changes.append(change._replace(arcs=np.union1d(change.arcs, np.array(pieces, np.int64))))
        return replace(project, changes=changes)

    def _all_turns(self, turns: Turns | None, pieces: list[Piece], first_piece: int, rules: list[Rule]) -> Turns | None:
        """Return the base's `turns`, their copies for the pieces that take the place of its arcs, and new `rules`."""
        if turns is None:
            return None
        by_parent = defaultdict(list)
        for arc, piece in enumerate(pieces, first_piece):
            by_parent[piece.parent].append(arc)
        stand_ins = {piece.parent: by_parent[piece.parent] for piece in pieces if piece.is_link}
        for street, old_pieces in self._old_pieces_of.items():
            waiting = iter(by_parent.get(street, ()))
            for old in old_pieces:
                for arc in waiting:  # Each old piece takes the new ones up to its own head.
                    stand_ins.setdefault(old, []).append(arc)
                    if pieces[arc - first_piece].head == self.arcs.target[old]:
                        break
        turns = with_pieces(turns, stand_ins)
        if rules:
            return turns.followed_by(turns_of(rules))
        return turns

    def _edited_costs(self, name: str, edit: Edit) -> np.ndarray:
        """Return a column that adds up, by arc and in whole units, after an edit. An empty cell counts as 0."""
        if name not in edit.columns:
            return self._costs[name]
        costs = self._costs[name].copy()
        costs[edit.arcs] = checked_whole(name, self.scales[name], np.nan_to_num(edit.columns[name]))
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

    def _staying(
        self, is_open: np.ndarray, costs: dict[str, np.ndarray], at_end: dict[str, np.ndarray], lineage: Lineage
    ) -> Arcs:
        """Return the base's arcs that are open, with the given costs and lineage."""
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
            lineage=lineage,
            spare_nodes=self._builder.nodes.new_count,
        )


def _cut_link(laid: Laid, is_open: np.ndarray, cutter: Cutter) -> list[Piece]:
    """Return the pieces of the open arcs of an earlier scenario's link, which has gained stops."""
    along, against = laid.course.arcs
    nodes = [stop.node for stop in laid.stops]
    shares = np.array([stop.along for stop in laid.stops[1:-1]]) / laid.course.line.metres
    pieces = []
    if is_open[along]:
        pieces += cutter.cut(along, nodes, shares)
    if is_open[against]:
        pieces += cutter.cut(against, nodes[::-1], 1 - shares[::-1])
    return [piece._replace(is_link=True) for piece in pieces]


def _uncut(planned: Planned) -> list[tuple[int, int]]:
    """Return the tail and the head of each new arc that is aloft, or was given by its nodes."""
    ends = [change.link.nodes for change in planned.direct if change.link and change.link.nodes]
    for part in planned.parts:
        if part.course.is_aloft:
            ends += [(part.tail.node, part.head.node), (part.head.node, part.tail.node)]
    return ends
