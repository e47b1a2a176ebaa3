"""Cutting arcs at joints: those of streets, which stay beside their pieces, and those of earlier links, which go."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs, PiecesAtJoints, up_to
from lsdpf_pipeline.inputs.streets.lanes import lanes_of
from lsdpf_pipeline.inputs.streets.spots import Streets


class Piece(NamedTuple):
    """A part of an arc that begins or ends at a joint."""

    tail: int
    head: int
    costs: dict[str, int]  # In whole units, for all the columns that add up.
    parent: int  # The arc that it is a part of.
    part: tuple[float, float]  # The shares of that arc's row at which it begins and ends.
    is_last: bool  # Whether it ends where that arc does.
    is_link: bool = False  # That arc is an earlier scenario's link. Its pieces are links, and take its place.


class Cutter(NamedTuple):
    """Cuts the arcs of a base. The columns that add up are by arc, and in whole units."""

    costs: dict[str, np.ndarray]
    at_end: dict[str, np.ndarray]  # What is paid of each at the arc's end.
    forward_count: int

    def street_pieces(self, streets: Streets, staying: Arcs, base_arcs: np.ndarray) -> list[Piece]:
        """Return the pieces of all the staying arcs that pass a joint, be it old or new.

        `base_arcs` gives each staying arc's number in the base.
        """
        assert staying.lineage
        joints = staying.lineage.joints
        lanes = lanes_of(streets, _ending_at_zones(staying), streets.on(joints.row, joints.xy))
        is_ridden = lanes.lane >= 0  # The others are walked against a one-way.
        pieces = []
        for arc in np.unique(lanes.lane[is_ridden]).tolist():
            stops = lanes.take(lanes.lane == arc)
            stops = stops.take(np.argsort(stops.metres, kind="stable"))
            nodes = [int(stops.tail[0]), *joints.node[stops.place].tolist(), int(stops.head[0])]
            shares = 1 - stops.share if stops.backwards[0] else stops.share
            pieces += self.cut(int(base_arcs[arc]), nodes, shares)
        return pieces

    def cut(self, parent: int, nodes: list[int], shares: np.ndarray) -> list[Piece]:
        """Cut an arc into pieces that pass these nodes. Those between its ends lie at `shares` of it, from its tail.

        The pieces' costs add up to the arc's, and the last piece has all that is paid at the end.
        """
        row_shares = np.r_[0, shares, 1]
        if parent >= self.forward_count:
            row_shares = 1 - row_shares
        steps = {}
        for name, by_arc in self.costs.items():
            at_joints = up_to(by_arc[parent], self.at_end[name][parent], shares)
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


def pieces_at_joints(pieces: list[Piece], is_open: np.ndarray, link_count: int) -> PiecesAtJoints:
    """Return the pieces that meet at each joint, with the open arcs numbered first, then the links, and then these."""
    if not pieces:
        return {}
    number_if_open = np.cumsum(is_open) - 1
    at_joints = {}
    for arc, piece in enumerate(pieces, int(is_open.sum()) + link_count):
        if not piece.is_last and not piece.is_link:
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
