"""What a rider must remember of the way so far, to know what the next turn costs.

A *state* is a list of arcs with which some listed turn begins, short of its last arc. A rider is in the longest state
that matches the arcs just ridden, and is *free* if none does. A *move* leads from a state along an arc that leaves its
junction. This is the automaton of Aho and Corasick, with arcs for letters and turns for words.

The moves of a free rider come first, and have the numbers of their arcs.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of, ranges
from lsdpf_pipeline.inputs.turn_list import Turns

FREE = -1
NO_TURN = -1


class Moves(NamedTuple):
    """All moves, with an entry for each in every array but the last."""

    state: np.ndarray
    arc: np.ndarray
    next_state: np.ndarray
    banned: np.ndarray
    costs: np.ndarray  # By move and cost: the sum of the turns that it completes.
    giving_back: np.ndarray  # One of those turns that has a negative cost, or NO_TURN.
    last_arc: np.ndarray  # By state.


class _Level(NamedTuple):
    """The states of one length, and the turns that have one arc more."""

    states: np.ndarray
    turns: np.ndarray


class _States(NamedTuple):
    """The states, as a tree in which each is its parent and one more arc."""

    parent: np.ndarray  # By state. FREE for a state of one arc.
    last_arc: np.ndarray  # By state.
    of_turn: np.ndarray  # By turn, the state from which its last arc is taken.
    levels: list[_Level]  # From the shortest states to the longest.


class _Layout(NamedTuple):
    """Where each move is among all moves. A state's moves are in the order of its junction's exits."""

    first_move: np.ndarray  # By state.
    move_count: np.ndarray  # By state.
    exit_number: np.ndarray  # By arc: its place among the arcs that leave its tail.

    def move(self, state: np.ndarray, arc: np.ndarray) -> np.ndarray:
        """Return the move from each state along its arc."""
        return np.where(state == FREE, arc, self.first_move[state] + self.exit_number[arc])


def moves_of(node_count: int, tail: np.ndarray, head: np.ndarray, turns: Turns, turn_costs: np.ndarray) -> Moves:
    """Return the moves in a graph with some turns, or with none. `turn_costs` is by turn and cost.

    States are numbered in the order in which the turns first pass them, so further turns renumber none.
    """
    states = _states_of(turns, len(tail))
    layout, state, arc = _lay_out(node_count, tail, head[states.last_arc])
    moves = Moves(
        state=state,
        arc=arc,
        next_state=np.full(len(arc), FREE),
        banned=np.zeros(len(arc), bool),
        costs=np.zeros((len(arc), turn_costs.shape[1]), np.int64),
        giving_back=np.full(len(arc), NO_TURN),
        last_arc=states.last_arc,
    )
    last_arc_of_turn = turns.arcs[turns.last]
    gives_back = turn_costs.min(axis=1) < 0

    # A state's fallback is the state of a rider who has forgotten its first arc. That is shorter, and so is done.
    fallback = np.full(len(states.parent), FREE)
    for length, level in enumerate(states.levels, 1):
        parent = states.parent[level.states]
        last_arc = states.last_arc[level.states]
        if length > 1:
            fallback[level.states] = moves.next_state[layout.move(fallback[parent], last_arc)]
        moves.next_state[layout.move(parent, last_arc)] = level.states

        # Its moves are those of its fallback, with its own turns added.
        own = ranges(layout.first_move[level.states], layout.move_count[level.states])
        inherited = layout.move(fallback[state[own]], arc[own])
        for column in (moves.next_state, moves.banned, moves.costs, moves.giving_back):
            column[own] = column[inherited]
        completing = layout.move(states.of_turn[level.turns], last_arc_of_turn[level.turns])
        np.add.at(moves.costs, completing, turn_costs[level.turns])
        moves.banned[completing[turns.banned[level.turns]]] = True
        is_giving = gives_back[level.turns]
        moves.giving_back[completing[is_giving]] = level.turns[is_giving]
    return moves


def _states_of(turns: Turns, arc_count: int) -> _States:
    """Find the distinct beginnings of the turns, one length after another."""
    first = turns.first
    state_at = np.full(len(turns.arcs), FREE)  # By entry of `turns.arcs`, the first entry with the same beginning.
    entries_by_length: list[np.ndarray] = []
    turns_by_length = []
    longer = np.arange(len(turns))
    while len(longer):
        length = len(entries_by_length) + 1
        entries = first[longer] + length - 1
        before = state_at[entries - 1]  # For a first arc this is the end of another turn, and so FREE.
        beginnings = before * arc_count + turns.arcs[entries]
        _, first_alike, which = np.unique(beginnings, return_index=True, return_inverse=True)
        state_at[entries] = entries[first_alike][which]
        entries_by_length.append(entries[first_alike])
        is_done = turns.sizes[longer] == length + 1
        turns_by_length.append(longer[is_done])
        longer = longer[~is_done]

    entry_of_state = np.sort(np.concatenate([np.empty(0, np.int64), *entries_by_length]))
    number_at = np.where(state_at == FREE, FREE, entry_of_state.searchsorted(state_at))
    levels = [
        _Level(number_at[entries], done) for entries, done in zip(entries_by_length, turns_by_length, strict=True)
    ]
    return _States(  # No state ends at a turn's last entry, so the one before a first arc is FREE.
        parent=number_at[entry_of_state - 1],
        last_arc=turns.arcs[entry_of_state],
        of_turn=number_at[turns.last - 1],
        levels=levels,
    )


def _lay_out(node_count: int, tail: np.ndarray, junction: np.ndarray) -> tuple[_Layout, np.ndarray, np.ndarray]:
    """Return the layout of the moves, and each move's state and arc. `junction` is the node of each state."""
    arc_count = len(tail)
    by_tail = np.argsort(tail, kind="stable")
    first_exit = first_of(tail, node_count)
    exit_number = np.empty(arc_count, np.int64)
    exit_number[by_tail] = np.arange(arc_count) - first_exit[tail[by_tail]]

    move_count = first_exit[junction + 1] - first_exit[junction]
    first_move = arc_count + np.cumsum(move_count, dtype=np.int64) - move_count
    state = np.r_[np.full(arc_count, FREE), np.repeat(np.arange(len(junction)), move_count)]
    arc = np.r_[np.arange(arc_count), by_tail[ranges(first_exit[junction], move_count)]]
    return _Layout(first_move, move_count, exit_number), state, arc
