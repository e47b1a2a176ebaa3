"""The nodes and arcs that tie places to the graph. Each such arc is a *link*.

A place that is a source gets a *start* node, which only leads away, and one that is a target gets an *end*
node, which only leads in. So no route passes through a place, and a pair's front does not depend on any other
place. Here two places, A and B, are both sources and targets, and lie on one lane (see `lanes`):

    the graph    tail ============ A's spot ============ B's spot ============> head

    leaving                        start A -----------------------------------> head
                                                         start B -------------> head

    arriving     tail -----------> end A
                 tail ---------------------------------> end B

                                   start A               start B
                                      |                     |
                                      v                     v
    the chain                         o ------------------> o
                                      |                     |
                                      v                     v
                                    end A                 end B

The lane's own arc is not cut. A link costs the part of the lane that it rides, and the *approach*: the way between
its place and the spot. A place has these links for each of its lanes, so twice on a two-way street. One with a
second spot (see `beside`) has them for the lanes of both spots, from the same start and to the same end.

The *chain* takes a rider from A to B without going round by the head and the tail. It meets the graph nowhere. It
does what a link for each two places on the lane would, with as many links as there are places. A lane has one only
where both ends of a pair may lie on it.

Three kinds of link are not in the picture:

- A place that has both a start and an end has a free link from the one to the other.
- A place whose spot is a junction has no lanes. It is linked to that junction and from it.
- A scenario may have joints on a lane (see `lineage`). A place is linked to those ahead of it, and from those behind.
  Such a link makes the turns of the piece on which it reaches or leaves the joint.

The new nodes are numbered on from the graph's: the starts, then the ends, then the chains. Stored runs resume only
while places keep their nodes, and the order of the links may decide between routes of equal costs.
"""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsdpf.graph.attaching import Attachment
from lsdpf.limits import MAX_ARCS, MAX_NODES
from lsdpf_pipeline.inputs.arcs import NO_ARC, Arcs, PiecesAtJoints
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.pairing import equal_pairs
from lsdpf_pipeline.inputs.streets.chains import Chains, make_chains, needs_chain
from lsdpf_pipeline.inputs.streets.lanes import Lanes, lanes_of
from lsdpf_pipeline.inputs.streets.numbering import Numbered, number_places
from lsdpf_pipeline.inputs.streets.spots import AT_JUNCTION_METRES, Spots, Streets
from lsdpf_pipeline.inputs.turns.pieces import pieces_at_joints


@dataclass(frozen=True)
class Links:
    """The new nodes and arcs, and what each of these arcs rides of the graph file's rows.

    A ride along a chain begins with a part of no length, and its last link `continues` that part.
    """

    attachment: Attachment
    row: np.ndarray  # By link: the graph file's row, or NO_ROW.
    part: np.ndarray  # By link: the two shares of that row's length from which and to which it rides.
    continues: np.ndarray  # By link.
    # By link, or NO_ARC: the arc onto which it turns at a junction, and the arc by which it reaches one.
    enters: np.ndarray
    leaves: np.ndarray
    opposes: np.ndarray  # By link, or NO_ARC: the one-way arc against which it pushes away from a junction.
    sha256: str  # Of the spots.


class NewNodes(NamedTuple):
    """The start node of each source and the end node of each target, with the links that tie them to the graph.

    A node is negative where there is no spot. An array is None if its whole side was given without spots.
    """

    starts: np.ndarray | None
    ends: np.ndarray | None
    links: Links


class _Batch(NamedTuple):
    """Links of one kind, with what they ride as in `Links`. Each field is by link, or else one value for all."""

    tail: np.ndarray
    head: np.ndarray
    costs: np.ndarray  # By link and cost.
    row: np.ndarray | int = NO_ROW
    from_share: np.ndarray | float = 0.0
    to_share: np.ndarray | float = 0.0
    continues: bool = False
    enters: np.ndarray | int = NO_ARC
    leaves: np.ndarray | int = NO_ARC
    opposes: np.ndarray | int = NO_ARC


class _JointsOnLanes(NamedTuple):
    """A scenario's joints, with their lanes and the pieces of these."""

    node: np.ndarray  # By joint.
    lanes: Lanes
    pieces: PiecesAtJoints

    def pieces_of(self, lanes: Lanes, places: Lanes) -> tuple[np.ndarray, np.ndarray]:
        """Return, for some entries of the joints' lanes, the piece that arrives and the one that leaves, or NO_ARC.

        `places` has an entry for each. A place that is at the joint itself rides no piece.
        """
        keys = zip(lanes.lane.tolist(), self.node[lanes.place].tolist(), strict=True)
        pieces = [self.pieces.get(key, (NO_ARC, NO_ARC)) for key in keys]
        is_at_joint = np.abs(lanes.metres - places.metres) <= AT_JUNCTION_METRES
        arriving, leaving = np.where(is_at_joint, NO_ARC, np.array(pieces, np.int64).reshape(-1, 2).T)
        return arriving, leaving


def link(
    streets: Streets,
    arcs: Arcs,
    *,
    sources: Spots | None,
    targets: Spots | None,
    approach_per_metre: tuple[float, ...],
    paired: bool,
) -> NewNodes:
    """Give each source a start node and each target an end node, and link these to the graph.

    Equal positions share a node. One of `sources` and `targets` may be None, for a side that was given as nodes.
    With `paired`, source `i` goes only with target `i`, so fewer lanes need a chain.
    """
    places = number_places(arcs, sources, targets, approach_per_metre)
    lanes = lanes_of(streets, arcs, places.spots)
    leaving = lanes.take(places.sources.includes[lanes.place])
    arriving = lanes.take(places.targets.includes[lanes.place])

    batches = [
        _starts_to_own_ends(places),
        _starts_to_junctions(places),
        _junctions_to_ends(places),
        _starts_to_heads(places, leaving),
        _tails_to_ends(places, arriving),
    ]
    if arcs.lineage and len(arcs.lineage.joints.node):
        joints = arcs.lineage.joints
        joint_lanes = lanes_of(streets, arcs, streets.on(joints.row, joints.xy))
        on_lanes = _JointsOnLanes(joints.node, joint_lanes, pieces_at_joints(arcs))
        batches.append(_starts_to_joints(places, leaving, on_lanes))
        batches.append(_joints_to_ends(places, arriving, on_lanes))

    place_node_count = places.sources.node_count + places.targets.node_count
    chained = lanes.take(needs_chain(places, lanes, paired=paired))
    chains = make_chains(chained, first_node=arcs.node_count + place_node_count)
    along_chains = _Batch(chains.tail, chains.head, chains.costs)
    batches += [along_chains, _starts_to_chains(places, chains), _chains_to_ends(places, chains)]

    links = _join_batches(arcs, batches, place_node_count + chains.node_count, _fingerprint(places))
    return NewNodes(starts=places.sources.nodes_as_given(), ends=places.targets.nodes_as_given(), links=links)


def _starts_to_own_ends(places: Numbered) -> _Batch:
    """Link the start of each place that is both a source and a target to its own end, at no cost."""
    is_both = places.sources.includes & places.targets.includes
    place = np.flatnonzero(is_both[: places.place_count])
    no_costs = np.zeros_like(places.approach[place])
    return _Batch(tail=places.sources.node[place], head=places.targets.node[place], costs=no_costs)


def _starts_to_junctions(places: Numbered) -> _Batch:
    """Link the start of each source whose spot is a junction to that junction."""
    spot = np.flatnonzero(places.sources.includes & places.spots.at_node)
    return _Batch(tail=places.sources.node[spot], head=places.spots.node[spot], costs=places.approach[spot])


def _junctions_to_ends(places: Numbered) -> _Batch:
    """Link each junction that is the spot of a target to that target's end."""
    spot = np.flatnonzero(places.targets.includes & places.spots.at_node)
    return _Batch(tail=places.spots.node[spot], head=places.targets.node[spot], costs=places.approach[spot])


def _starts_to_heads(places: Numbered, leaving: Lanes) -> _Batch:
    """Link the start of each source to the head of each of its lanes, which are `leaving`."""
    return _Batch(
        tail=places.sources.node[leaving.place],
        head=leaving.head,
        costs=places.approach[leaving.place] + leaving.after,
        row=leaving.row,
        from_share=leaving.share,
        to_share=leaving.share_at_head,
        leaves=np.maximum(leaving.lane, NO_ARC),  # A rider who pushes is on no arc.
    )


def _tails_to_ends(places: Numbered, arriving: Lanes) -> _Batch:
    """Link the tail of each lane of a target, which are `arriving`, to that target's end."""
    return _Batch(
        tail=arriving.tail,
        head=places.targets.node[arriving.place],
        costs=places.approach[arriving.place] + arriving.before,
        row=arriving.row,
        from_share=arriving.share_at_tail,
        to_share=arriving.share,
        enters=np.maximum(arriving.lane, NO_ARC),
        opposes=np.maximum(-1 - arriving.lane, NO_ARC),
    )


def _starts_to_joints(places: Numbered, leaving: Lanes, joints: _JointsOnLanes) -> _Batch:
    """Link the start of each source to each joint that lies ahead of it on one of its lanes."""
    source, joint = _pairs_along_lanes(behind=leaving, ahead=joints.lanes)
    piece_to_joint, _ = joints.pieces_of(joint, source)
    return _Batch(
        tail=places.sources.node[source.place],
        head=joints.node[joint.place],
        costs=places.approach[source.place] + np.maximum(joint.before - source.before, 0),
        row=source.row,
        from_share=source.share,
        to_share=joint.share,
        leaves=piece_to_joint,
    )


def _joints_to_ends(places: Numbered, arriving: Lanes, joints: _JointsOnLanes) -> _Batch:
    """Link each joint to the end of each target that lies ahead of it on one of its lanes."""
    joint, target = _pairs_along_lanes(behind=joints.lanes, ahead=arriving)
    _, piece_from_joint = joints.pieces_of(joint, target)
    return _Batch(
        tail=joints.node[joint.place],
        head=places.targets.node[target.place],
        costs=places.approach[target.place] + np.maximum(target.before - joint.before, 0),
        row=target.row,
        from_share=joint.share,
        to_share=target.share,
        enters=piece_from_joint,
    )


def _pairs_along_lanes(*, behind: Lanes, ahead: Lanes) -> tuple[Lanes, Lanes]:
    """Pair each entry of `behind` with each entry of `ahead` that is on the same lane and at least as far along it.

    Distances are rounded to centimetres first. The two results have one entry for each such pair.
    """
    behind_entry, ahead_entry = equal_pairs(behind.lane, ahead.lane)
    in_order = behind.metres[behind_entry].round(2) <= ahead.metres[ahead_entry].round(2)
    return behind.take(behind_entry[in_order]), ahead.take(ahead_entry[in_order])


def _starts_to_chains(places: Numbered, chains: Chains) -> _Batch:
    """Link the start of each source to its node on each chain. Such a link rides a part of no length."""
    is_source = places.sources.includes[chains.lanes.place]
    spot = chains.lanes.place[is_source]
    share = chains.lanes.share[is_source]
    return _Batch(
        tail=places.sources.node[spot],
        head=chains.node[is_source],
        costs=places.approach[spot],
        row=chains.lanes.row[is_source],
        from_share=share,
        to_share=share,
    )


def _chains_to_ends(places: Numbered, chains: Chains) -> _Batch:
    """Link each target's node on each chain to its end. Such a link continues the part that entered the chain."""
    is_target = places.targets.includes[chains.lanes.place]
    spot = chains.lanes.place[is_target]
    share = chains.lanes.share[is_target]
    return _Batch(
        tail=chains.node[is_target],
        head=places.targets.node[spot],
        costs=places.approach[spot],
        row=chains.lanes.row[is_target],
        from_share=share,
        to_share=share,
        continues=True,
    )


def _join_batches(arcs: Arcs, batches: list[_Batch], new_node_count: int, sha256: str) -> Links:
    """Put the batches one after another as `Links`, and refuse them if they make the graph too large."""

    def joined(field: str, dtype: type) -> np.ndarray:
        """Return one field for all links. A batch's single number is repeated for each of its links."""
        columns = [np.broadcast_to(getattr(batch, field), len(batch.tail)) for batch in batches]
        return np.concatenate(columns, dtype=dtype)

    tail = joined("tail", np.int32)
    head = joined("head", np.int32)
    if arcs.node_count + new_node_count > MAX_NODES or len(arcs.tail) + len(tail) > MAX_ARCS:
        raise arcs.table.error("with a node for each place it passes the limits of size; use --snap node")
    costs = np.concatenate([batch.costs for batch in batches])
    return Links(
        attachment=Attachment(new_node_count, tail, head, costs=tuple(np.ascontiguousarray(costs.T))),
        row=joined("row", np.int32),
        part=np.column_stack([joined("from_share", np.float64), joined("to_share", np.float64)]),
        continues=joined("continues", bool),
        enters=joined("enters", np.int32),
        leaves=joined("leaves", np.int32),
        opposes=joined("opposes", np.int32),
        sha256=sha256,
    )


def _fingerprint(places: Numbered) -> str:
    """Hash each spot's row and whether it is at a junction, and which places have a second spot.

    That is coarse enough that another machine's last digits do not change it.
    """
    digest = hashlib.sha256(places.spots.row.astype("<i8").tobytes())
    digest.update(places.spots.at_node.tobytes())
    digest.update(places.with_second.astype("<i8").tobytes())
    return digest.hexdigest()
