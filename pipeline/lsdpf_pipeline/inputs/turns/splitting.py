"""A graph without turns, whose routes are those of a graph with turns. Only this module and `linking` make one.

A junction at which some listed turn is under way is *split*. Here a rider who comes by arc a may not go on by c:

                a --> state a --------> b
                           \\
                            `--> arrival
                           /
    any other arc --> the junction ---> b
                                   ---> c

The junction's own node is for riders who are free (see `states`), and trips begin there. Each state has a node with a
copy of each arc that it may go on by. Trips end at the *arrival*, which all of these lead to and which leads nowhere.

No arc may cost less than nothing. So the most that any turn from a state gives back is taken off the arcs into that
state, and added to each way on, the one to the arrival too. What a way on then costs for the turn is its *toll*.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import NO_ARC
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.states import FREE, Moves, moves_of


class Plain(NamedTuple):
    """Arcs with no more than their ends and costs."""

    tail: np.ndarray
    head: np.ndarray
    costs: np.ndarray  # By arc and cost, in whole units.


class Pushes(NamedTuple):
    """The ways onto the one-ways that some turn pushes against. The last three have an entry for each that is open."""

    one_ways: np.ndarray  # Their arcs, in rising order.
    against: np.ndarray  # One of those.
    tail: np.ndarray  # A node of the split graph.
    tolls: np.ndarray


class Split(NamedTuple):
    """A graph with its junctions split. Its first arcs are the graph's own, as a free rider takes them.

    Its nodes are the graph's, then the states, and then the arrivals.
    """

    whole: Plain  # The graph's own arcs.
    arcs: Plain
    copied: np.ndarray  # By arc: the graph's arc that it rides, or NO_ARC for one to an arrival.
    tolls: np.ndarray  # By arc and cost.
    arrival: np.ndarray  # By node of the graph: where trips to it end. That is the node itself unless it is split.
    first_arrival: int
    node_count: int
    pushes: Pushes
    overdrawn: np.ndarray  # Turns that would give back more than their arc costs, and were held to that.

    @property
    def is_split(self) -> np.ndarray:
        """By node of the graph, whether it is."""
        return np.asarray(self.arrival >= self.first_arrival)


def split_junctions(node_count: int, whole: Plain, turns: Turns, turn_costs: np.ndarray) -> Split:
    """Split the junctions that some turns need. `turn_costs` is by turn and cost."""
    one_ways = np.unique(turns.arcs[turns.last[turns.pushed]])
    moves = _moves_with_pushing(node_count, whole, turns, turn_costs, one_ways)
    state_count = len(moves.last_arc)
    allowed = np.flatnonzero(~moves.banned)
    state = moves.state[allowed]
    arc = moves.arc[allowed]

    # As an index, FREE picks the row of zeros at the end of each of these two.
    no_costs = np.zeros_like(whole.costs[:1])
    cost_of_last_arc = np.concatenate([whole.costs[moves.last_arc], no_costs])
    most_given_back = np.zeros_like(cost_of_last_arc)

    listed_costs = moves.costs[allowed]
    costs_of_turn = np.maximum(listed_costs, -cost_of_last_arc[state])
    is_overdrawn = (costs_of_turn != listed_costs).any(axis=1)
    giving = np.flatnonzero((costs_of_turn < 0).any(axis=1))
    np.maximum.at(most_given_back, state[giving], -costs_of_turn[giving])
    tolls = costs_of_turn + most_given_back[state]

    # Pushing ends at a place, so its moves become no arcs of the graph.
    is_ridden = arc < len(whole.tail)
    tail = np.where(state == FREE, np.r_[whole.tail, whole.head[one_ways]][arc], node_count + state)
    pushes = Pushes(one_ways, one_ways[arc[~is_ridden] - len(whole.tail)], tail[~is_ridden], tolls[~is_ridden])
    arc = arc[is_ridden]
    tolls = tolls[is_ridden]
    next_state = moves.next_state[allowed[is_ridden]]
    onward = Plain(
        tail=tail[is_ridden],
        head=np.where(next_state == FREE, whole.head[arc], node_count + next_state),
        costs=tolls + whole.costs[arc] - most_given_back[next_state],
    )

    arrival, ending = _endings(node_count, whole.head[moves.last_arc], most_given_back[:state_count])
    return Split(
        whole=whole,
        arcs=joined(onward, ending),
        copied=np.r_[arc, np.full(len(ending.tail), NO_ARC)],
        tolls=np.concatenate([tolls, ending.costs]),
        arrival=arrival,
        first_arrival=node_count + state_count,
        node_count=int(arrival.max()) + 1,
        pushes=pushes,
        overdrawn=np.unique(moves.giving_back[allowed[is_overdrawn]]),
    )


def with_other_costs(split: Split, costs: np.ndarray) -> Split | None:
    """Return what splitting would give if the graph's arcs had these costs, at a small part of the work.

    That is None where a turn gives back more than its arc costs, before or after, as the tolls then change too.
    """
    changed = np.unique(np.flatnonzero(costs != split.whole.costs) // costs.shape[1])
    copies = np.flatnonzero(np.isin(split.copied, changed))
    originals = split.copied[copies]
    new_costs = split.arcs.costs.copy()
    new_costs[copies] += costs[originals] - split.whole.costs[originals]
    if len(split.overdrawn) or (new_costs[copies] < split.tolls[copies]).any():
        return None
    return split._replace(whole=split.whole._replace(costs=costs), arcs=split.arcs._replace(costs=new_costs))


def _moves_with_pushing(
    node_count: int, whole: Plain, turns: Turns, turn_costs: np.ndarray, one_ways: np.ndarray
) -> Moves:
    """Return the moves in the graph with one more arc for each of `one_ways`, which runs against it."""
    arcs = turns.arcs.copy()
    against = turns.last[turns.pushed]
    arcs[against] = len(whole.tail) + one_ways.searchsorted(arcs[against])
    tail = np.r_[whole.tail, whole.head[one_ways]]
    head = np.r_[whole.head, whole.tail[one_ways]]
    return moves_of(node_count, tail, head, replace(turns, arcs=arcs), turn_costs)


def _endings(node_count: int, junction_of_state: np.ndarray, given_back: np.ndarray) -> tuple[np.ndarray, Plain]:
    """Return each node's arrival, and the arcs to these. `given_back` is what was taken off the way into each state."""
    state_count = len(junction_of_state)
    junctions = np.unique(junction_of_state)
    arrival = np.arange(node_count)
    arrival[junctions] = node_count + state_count + np.arange(len(junctions))
    no_costs = np.zeros((len(junctions), given_back.shape[1]), np.int64)
    return arrival, Plain(
        tail=np.r_[node_count + np.arange(state_count), junctions],
        head=arrival[np.r_[junction_of_state, junctions]],
        costs=np.concatenate([given_back, no_costs]),
    )


def joined(*parts: Plain) -> Plain:
    """Return the arcs of all parts, one part after another."""
    return Plain(
        tail=np.concatenate([part.tail for part in parts]),
        head=np.concatenate([part.head for part in parts]),
        costs=np.concatenate([part.costs for part in parts]),
    )
