"""A graph and some changes to it, laid out for the searches.

Arcs come as an int64 matrix with a row for each: its tail, its head and its costs. The problem holds each distinct
arc once, be it the graph's or one that a change adds. An arc is open while it has *copies*, and a change is a list of
*toggles*, each of which adds a copy or takes one away.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of
from lsdpf.compiled.jit import Array, record
from lsdpf.compiled.vectors import numbered

# The columns of a matrix of arcs. The other costs follow the first.
TAIL = 0
HEAD = 1
FIRST_COST = 2

TOGGLE = record(arc="i4", copies="i4")
CHANGE = record(
    begin="i8",  # Its toggles are `toggles[begin:end]`.
    end="i8",
    is_better="?",  # Whether each arc that it removes has an added one, with the same ends, that is no worse.
    is_kept="?",  # Whether it stays made for the changes after it.
)


class Delta(NamedTuple):
    """What turns one matrix of arcs into another."""

    removed: Array  # Rows of the first.
    added: Array  # Rows of the second.

    @staticmethod
    def between(old: Array, new: Array) -> "Delta":
        """Find the arcs that `old` has more often than `new`, and those that `new` has more often."""
        differing = rows_that_differ(old, new)
        if differing is not None:
            return Delta(removed=old[differing], added=new[differing])
        arcs, number = distinct_arcs(np.concatenate([old, new]))
        surplus = np.bincount(number[len(old) :], minlength=len(arcs))
        surplus -= np.bincount(number[: len(old)], minlength=len(arcs))
        removed = arcs.repeat(np.maximum(-surplus, 0), axis=0)
        added = arcs.repeat(np.maximum(surplus, 0), axis=0)
        return Delta(removed, added)

    def is_better(self) -> bool:
        """Tell whether each removed arc has an added one, with the same ends, that is no worse."""
        if have_same_ends(self.removed, self.added) and (self.added <= self.removed).all():
            return True
        added_costs: dict[tuple[int, int], list[list[int]]] = {}
        for arc in self.added.tolist():
            added_costs.setdefault((arc[TAIL], arc[HEAD]), []).append(arc[FIRST_COST:])
        for arc in self.removed.tolist():
            rivals = added_costs.get((arc[TAIL], arc[HEAD]), [])
            if not any(_is_no_worse(rival, arc[FIRST_COST:]) for rival in rivals):
                return False
        return True


def _is_no_worse(costs: list[int], others: list[int]) -> bool:
    return all(cost <= other for cost, other in zip(costs, others, strict=True))


def have_same_ends(old: Array, new: Array) -> bool:
    """Tell whether two matrices of arcs have the same tail and head in every row."""
    return np.array_equal(old[:, TAIL], new[:, TAIL]) and np.array_equal(old[:, HEAD], new[:, HEAD])


def rows_that_differ(old: Array, new: Array) -> Array | None:
    """Return the positions of the arcs whose costs differ, or None if the matrices differ in more than costs."""
    if not have_same_ends(old, new):
        return None
    return np.unique(np.flatnonzero(old != new) // old.shape[1])


def end_keys(arcs: Array) -> Array:
    """Return one number for each arc's two ends. It rises with the tail, and then with the head."""
    return arcs[:, TAIL] << 32 | arcs[:, HEAD]


def distinct_arcs(arcs: Array) -> tuple[Array, Array]:
    """Return the distinct rows of a matrix of arcs, in order of their ends, and each row's position among them."""
    order = np.lexsort([*arcs[:, FIRST_COST:].T, end_keys(arcs)])
    in_order = arcs[order]
    is_new = np.ones(len(arcs), bool)
    is_new[1:] = (in_order[1:] != in_order[:-1]).any(axis=1)
    number = np.empty(len(arcs), np.int64)
    number[order] = np.cumsum(is_new) - 1
    return in_order[is_new], number


def as_records(arcs: Array) -> Array:
    """Turn a matrix of arcs into records with a vector of costs, a `tail` and a `head`."""
    cost_count = arcs.shape[1] - FIRST_COST
    records: Array = np.zeros(len(arcs), record(**numbered("cost", cost_count), tail="i4", head="i4"))
    records["tail"] = arcs[:, TAIL]
    records["head"] = arcs[:, HEAD]
    for cost in range(cost_count):
        records[f"cost{cost + 1}"] = arcs[:, FIRST_COST + cost]
    return records


def node_count_of(arcs: Array, least: int) -> int:
    """Return a number of nodes that covers these arcs, and is at least `least`."""
    return max(least, 1 + int(arcs[:, :FIRST_COST].max(initial=0)))


class Problem(NamedTuple):
    """A graph and the changes to it. The arcs of node `v` are `arcs[first[v]:first[v + 1]]`."""

    first: Array
    arcs: Array
    copies: Array  # By arc, in the graph itself.
    changes: Array  # A CHANGE for each.
    toggles: Array


def problem_of(arcs: Array, deltas: Sequence[Delta], least_node_count: int, *, in_turn: bool = False) -> Problem:
    """Lay out a graph and its changes. Each is made to the graph itself, or, `in_turn`, on top of those before it."""
    toggled = [arcs[:0]]
    toggled_copies = [np.empty(0, np.int32)]
    for delta in deltas:
        toggled += [delta.removed, delta.added]
        toggled_copies += [np.full(len(delta.removed), -1), np.full(len(delta.added), 1)]
    distinct, number = distinct_arcs(np.concatenate([arcs, *toggled]))

    toggles = np.empty(len(number) - len(arcs), TOGGLE)
    toggles["arc"] = number[len(arcs) :]
    toggles["copies"] = np.concatenate(toggled_copies)

    sizes = np.array([len(delta.removed) + len(delta.added) for delta in deltas], np.int64)
    changes = np.zeros(len(deltas), CHANGE)
    changes["end"] = np.cumsum(sizes)
    changes["begin"] = changes["end"] - sizes
    changes["is_better"] = [delta.is_better() for delta in deltas]
    changes["is_kept"] = in_turn
    return Problem(
        first=first_of(distinct[:, TAIL], node_count_of(distinct, least_node_count)),
        arcs=as_records(distinct),
        copies=np.bincount(number[: len(arcs)], minlength=len(distinct)).astype(np.int32),
        changes=changes,
        toggles=toggles,
    )
