"""A study's arcs with their junctions split for turns, numbered so that a project changes few of them.

A ranking searches only around the arcs that a project adds or removes. So a node must keep its number whatever
is built, though a project may add states, arrivals and places' nodes. With N nodes in the graph:

    0 to N - 1      the graph's nodes
    N + v           the arrival of the junction v
    2N + 2i         the i-th node of the places
    2N + 2i + 1     the i-th state that any variant has had
"""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from lsdpf_pipeline.inputs.arcs import NO_ARC
from lsdpf_pipeline.inputs.turns.linking import relinked
from lsdpf_pipeline.inputs.turns.splitting import Plain, Split, joined
from lsdpf_pipeline.scenarios.applying import Variant

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.streets.links import Links


def start_nodes(node_count: int, nodes: np.ndarray) -> np.ndarray:
    """Return the numbers of these nodes of a graph with so many, or of its places. A negative one stays."""
    return np.where(nodes >= node_count, 2 * nodes.astype(np.int64), nodes)


def end_nodes(node_count: int, nodes: np.ndarray) -> np.ndarray:
    """Return the numbers of the nodes at which trips to these end. For the graph's own, that is their arrival."""
    is_junction = (nodes >= 0) & (nodes < node_count)
    return np.where(is_junction, nodes + node_count, start_nodes(node_count, nodes))


class StateNumbers:
    """Numbers the states of all variants. Those of the first, which has nothing built, begin every other's too."""

    def __init__(self, first: Split) -> None:
        self._common_count = first.first_arrival - len(first.arrival)
        self._further: dict[tuple[int, int, int], int] = {}

    def of(self, split: Split) -> np.ndarray:
        """Return the number of each of a split's states. A further one is known by the ends of the arc into it."""
        node_count = len(split.arrival)
        numbers = np.arange(split.first_arrival - node_count)
        if len(numbers) == self._common_count:
            return numbers
        riding = np.flatnonzero(split.copied != NO_ARC)
        came_from = np.full(split.node_count, NO_ARC)
        came_from[split.arcs.head[riding]] = split.whole.tail[split.copied[riding]]
        junctions = junctions_of_states(split)
        earlier_alike: Counter[tuple[int, int]] = Counter()
        for state in range(self._common_count, len(numbers)):
            ends = (int(came_from[node_count + state]), int(junctions[state]))
            key = (*ends, earlier_alike[ends])
            earlier_alike[ends] += 1
            numbers[state] = self._further.setdefault(key, self._common_count + len(self._further))
        return numbers


def junctions_of_states(split: Split) -> np.ndarray:
    """Return the node of the graph at which each state is."""
    node_count = len(split.arrival)
    junction_of_arrival = np.flatnonzero(split.is_split)
    endings = np.flatnonzero((split.copied == NO_ARC) & (split.arcs.tail >= node_count))
    junctions = np.empty(split.first_arrival - node_count, np.int64)
    arrivals = split.arcs.head[endings] - split.first_arrival
    junctions[split.arcs.tail[endings] - node_count] = junction_of_arrival[arrivals]
    return junctions


def state_nodes(node_count: int, states: np.ndarray) -> np.ndarray:
    """Return the nodes of the states with these numbers."""
    return 2 * node_count + 2 * states + 1


def split_arcs(
    split: Split, variant: Variant, links: "Links | None", destinations: np.ndarray, states: np.ndarray
) -> Plain:
    """Return all arcs of a variant with turns, those of the places included.

    `destinations` are the nodes at which trips end, as `end_nodes` gives them, and `states` the states'
    numbers.
    """
    is_open = np.r_[variant.is_open, np.ones(len(variant.new), bool)]
    arcs = _where(split.arcs, _stay(split.copied, is_open))
    place_node_count = 0
    if links is not None:
        base_arc = np.r_[np.flatnonzero(is_open), NO_ARC]  # By arc that stays or is new. NO_ARC picks the last.
        moved = relinked(
            split, links.attachment, base_arc[links.enters], base_arc[links.leaves], base_arc[links.opposes]
        )
        copied = np.where(moved.split_arc == NO_ARC, NO_ARC, split.copied[moved.split_arc])
        arcs = joined(arcs, _where(moved.arcs, _stay(copied, is_open)))
        place_node_count = moved.node_count

    number = _lasting_numbers(split, states, place_node_count)
    return _with_arrivals(Plain(number[arcs.tail], number[arcs.head], arcs.costs), split, destinations)


def _stay(copied: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """Mark the arcs that are copies of open ones, or of none."""
    return np.asarray((copied == NO_ARC) | is_open[copied])


def _lasting_numbers(split: Split, states: np.ndarray, place_node_count: int) -> np.ndarray:
    """Return the number that the module's table gives each node of a split graph, and then each of the places."""
    node_count = len(split.arrival)
    return np.r_[
        np.arange(node_count),
        state_nodes(node_count, states),
        node_count + np.flatnonzero(split.is_split),
        2 * node_count + 2 * np.arange(place_node_count),
    ]


def _with_arrivals(arcs: Plain, split: Split, destinations: np.ndarray) -> Plain:
    """Give an arrival to each junction that is a destination, and drop the arcs to those that serve nobody."""
    node_count = len(split.arrival)

    def junctions_of(nodes: np.ndarray) -> np.ndarray:
        return np.unique(nodes[(nodes >= node_count) & (nodes < 2 * node_count)]) - node_count

    wanted = junctions_of(destinations)
    in_use = np.union1d(wanted, junctions_of(arcs.tail))  # The links to places at a junction lead on from its arrival.
    needless = node_count + np.setdiff1d(np.flatnonzero(split.is_split), in_use)
    unsplit = wanted[~split.is_split[wanted]]
    no_costs = np.zeros((len(unsplit), arcs.costs.shape[1]), np.int64)
    return joined(_where(arcs, ~np.isin(arcs.head, needless)), Plain(unsplit, node_count + unsplit, no_costs))


def _where(arcs: Plain, is_kept: np.ndarray) -> Plain:
    return Plain(arcs.tail[is_kept], arcs.head[is_kept], arcs.costs.compress(is_kept, axis=0))
