"""The turns of a scenario's pieces (see `lineage`), which are those of their streets.

Without them, a rider could get round a ban by taking the pieces of a street in place of its own arc.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import chain, pairwise, product

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs, PiecesAtJoints
from lsdpf_pipeline.inputs.lineage import NEW
from lsdpf_pipeline.inputs.mending import pieces_by_street
from lsdpf_pipeline.inputs.turn_list import DERIVED, Turns
from lsdpf_pipeline.inputs.turns.in_graph import NO_KEY, keys_of

PiecesOf = dict[int, list[int]]  # By arc of a street, the arcs of its pieces from its tail to its head.


def with_pieces(turns: Turns, pieces_of: PiecesOf) -> Turns:
    """Return the turns, and after them a copy of each for every way to ride it with pieces in place of streets."""
    if not pieces_of:
        return turns
    has_pieces = np.isin(turns.arcs, list(pieces_of))
    has_pieces[turns.last[turns.pushed]] = False
    first = turns.first
    origins = []
    copies = []
    for turn in np.unique(first.searchsorted(np.flatnonzero(has_pieces), side="right") - 1).tolist():
        arcs = turns.arcs[first[turn] : first[turn] + turns.sizes[turn]].tolist()
        ways = _ways_to_ride(arcs, pieces_of)
        if turns.pushed[turn]:  # Places lie on streets, so nobody pushes along a piece.
            ways[-1] = [arcs[-1:]]
        _, *other_ways = product(*ways)
        for way in other_ways:
            origins.append(turn)
            copies.append(list(chain(*way)))
    derived = replace(
        turns.take(np.array(origins, np.int64)),
        sizes=np.array([len(copy) for copy in copies], np.int64),
        arcs=np.array(list(chain(*copies)), np.int64),
        file_row=np.full(len(copies), DERIVED),
    )
    return turns.followed_by(derived)


def _ways_to_ride(arcs: list[int], pieces_of: PiecesOf) -> list[list[list[int]]]:
    """Return, for each arc of a turn, the lists of arcs that stand for it. The first is the arc itself.

    A turn begins with the last piece of its first arc, and ends with the first piece of its last.
    """
    ways = []
    for position, arc in enumerate(arcs):
        if arc not in pieces_of:
            ways.append([[arc]])
        elif position == 0:
            ways.append([[arc], pieces_of[arc][-1:]])
        elif position == len(arcs) - 1:
            ways.append([[arc], pieces_of[arc][:1]])
        else:
            ways.append([[arc], pieces_of[arc]])
    return ways


def pieces_at_joints(arcs: Arcs) -> PiecesAtJoints:
    """Return the pieces that meet at each joint. Only turns need them, so a graph without turns gives none."""
    if arcs.pieces_at_joints is not None:
        return arcs.pieces_at_joints
    if arcs.turns is None:
        return {}
    at_joints = {}
    for street, pieces in pieces_in_file(arcs).items():
        for arriving, leaving in pairwise(pieces):
            at_joints[street, int(arcs.target[arriving])] = (arriving, leaving)
    return at_joints


def pieces_in_file(arcs: Arcs) -> PiecesOf:
    """Return the pieces of each street in a scenario's file, in which each row is the arc of the same number.

    A piece has its street's key, if the graph has keys.
    """
    lineage = arcs.lineage
    if lineage is None or not lineage.is_piece.any():
        return {}
    keys = keys_of(arcs.table)
    is_street = lineage.base_rows[: lineage.file_rows] != NEW
    if (keys[lineage.is_piece] == NO_KEY).any():
        return _pieces_by_their_ends(arcs, is_street)

    by_key = defaultdict(list)
    for piece in np.flatnonzero(lineage.is_piece).tolist():
        by_key[keys[piece]].append(piece)
    pieces_of = {}
    for street in np.flatnonzero(is_street & np.isin(keys[: lineage.file_rows], list(by_key))).tolist():
        piece_from = {arcs.source[piece]: piece for piece in by_key[keys[street]]}
        pieces = []
        node = arcs.source[street]
        while node in piece_from:
            pieces.append(piece_from.pop(node))
            node = arcs.target[pieces[-1]]
        if pieces:
            pieces_of[street] = pieces
    return pieces_of


def _pieces_by_their_ends(arcs: Arcs, is_street: np.ndarray) -> PiecesOf:
    """Give each run of pieces to a street with the same ends: of several, one whose costs they add up to."""
    assert arcs.lineage
    streets = np.flatnonzero(is_street)
    pieces_of: PiecesOf = {}
    for pieces in pieces_by_street(arcs, arcs.lineage):
        is_parallel = (arcs.source[streets] == arcs.source[pieces[0]]) & (
            arcs.target[streets] == arcs.target[pieces[-1]]
        )
        parallel = [street for street in streets[is_parallel].tolist() if street not in pieces_of]
        alike = [street for street in parallel if all(costs[street] == costs[pieces].sum() for costs in arcs.costs)]
        if parallel:
            street, *_ = alike or parallel
            pieces_of[street] = pieces.tolist()
    return pieces_of
