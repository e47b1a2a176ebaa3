"""The best of a set of paths by ten measures, and how to join and compare such sets.

Two measures are exact: the paper's α = 1 and α = 0, each with ties broken on the other cost. The other eight are the
sums `cost1 + slope * cost2`, where `slope = (1 - α) / α`. They are float32, so that one instruction serves all.

Floats only ever bound the truth. A `key` is never above the least sum, and the two costs of its path are never below
that path's. For this every join is rounded outwards by 8 parts in 2²⁴, where its own six roundings at most make 1 part
each. Nothing is negative or subtracted, so that holds for paths of any length, and for costs of any size.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, empty_in_lines, inlined, record
from lsdpf.compiled.lanes import FLOATS, Lanes, floats, in_any, load, store, two_integers, where
from lsdpf.limits import INFINITY

SLOPES = record(of=f"{FLOATS}f4")
ROW = record(
    least="2i8",  # The least cost1 and the least cost2,
    other="2i8",  # and the other cost of each of those two paths.
    key=f"{FLOATS}f4",  # For each slope, the least sum,
    cost1=f"{FLOATS}f4",  # and the two costs of a path that has it.
    cost2=f"{FLOATS}f4",
)
BY1 = 0  # The places in `least` and `other`.
BY2 = 1

_DOWN = 1 - 2.0**-21
_UP = 1 + 2.0**-21


class Row(NamedTuple):
    """A ROW in registers."""

    least: Lanes
    other: Lanes
    key: Lanes
    cost1: Lanes
    cost2: Lanes


@inlined
def rounded_down(sums: Lanes) -> Lanes:
    """Return floats that are no larger than the true values of sums that took up to six roundings."""
    return sums * floats(_DOWN)


@inlined
def rounded_up(sums: Lanes) -> Lanes:
    """Return floats that are no smaller than the true values of sums that took up to six roundings."""
    return sums * floats(_UP)


@inlined
def weighted(cost1: int, cost2: int, slopes: Lanes) -> Lanes:
    """Return `cost1 + slope * cost2` for each slope. That takes four roundings."""
    return floats(cost1) + slopes * floats(cost2)


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, b, a)


@inlined
def read(stored: Record) -> Row:
    return Row(load(stored.least), load(stored.other), load(stored.key), load(stored.cost1), load(stored.cost2))


@inlined
def write(stored: Record, row: Row) -> None:
    store(stored.least, row.least)
    store(stored.other, row.other)
    store(stored.key, row.key)
    store(stored.cost1, row.cost1)
    store(stored.cost2, row.cost2)


@inlined
def no_path() -> Row:
    """Return the row of a slot that does not reach the target."""
    exact = two_integers(INFINITY, INFINITY)
    return Row(exact, exact, floats(np.inf), floats(np.inf), floats(np.inf))


def rows_without_paths(length: int) -> Array:
    """Return an array of rows that are as `no_path` gives them."""
    rows = empty_in_lines(length, ROW)
    rows[:] = (INFINITY, INFINITY, np.inf, np.inf, np.inf)
    return rows


@inlined
def empty_path() -> Row:
    """Return the row of the target itself."""
    exact = two_integers(0, 0)
    return Row(exact, exact, floats(0), floats(0), floats(0))


@inlined
def is_reached(stored: Record) -> bool:
    return stored.least[BY1] < INFINITY


@inlined
def nearness(stored: Record) -> int:
    """Return a key by which to queue a row. That of the middle slope is a fair order for all measures."""
    return int(min(stored.key[FLOATS // 2], INFINITY))


@inlined
def row_of_edge(edge: Record, arcs: Array, slopes: Lanes) -> Row:
    """Return the row of an edge's bundle. Its floats become bounds only once it is `joined` to another."""
    # A bundle's first arc has its least cost1, and its last the least cost2.
    first = arcs[edge.begin]
    last = arcs[edge.end - 1]
    key = weighted(first.cost1, first.cost2, slopes)
    cost1 = floats(first.cost1)
    cost2 = floats(first.cost2)
    for index in range(edge.begin + 1, edge.end):
        arc = arcs[index]
        arc_key = weighted(arc.cost1, arc.cost2, slopes)
        is_better = arc_key < key
        key = where(is_better, arc_key, key)
        cost1 = where(is_better, floats(arc.cost1), cost1)
        cost2 = where(is_better, floats(arc.cost2), cost2)
    return Row(two_integers(edge.least1, edge.least2), two_integers(first.cost2, last.cost1), key, cost1, cost2)


@inlined
def joined(first: Row, rest: Row) -> Row:
    """Return the row of the paths that take one of `first` and then one of `rest`. One of the two must have a path."""
    # A key must not fall by its rounding, or a search would go round a cycle of no cost for ever.
    key = larger(rest.key, rounded_down(first.key + rest.key))
    cost1 = rounded_up(first.cost1 + rest.cost1)
    cost2 = rounded_up(first.cost2 + rest.cost2)
    return Row(first.least + rest.least, first.other + rest.other, key, cost1, cost2)


@inlined
def exactly_better(new: Row, old: Row) -> Lanes:
    """Tell for each of the two exact measures whether `new` is better."""
    wins_a_tie = (new.least == old.least) & (new.other < old.other)
    return (new.least < old.least) | wins_a_tie


@inlined
def best_of(old: Row, new: Row) -> Row:
    """Return the row of the paths of both. On a tie, the old path stays."""
    by_exact = exactly_better(new, old)
    by_slope = new.key < old.key
    return Row(
        where(by_exact, new.least, old.least),
        where(by_exact, new.other, old.other),
        where(by_slope, new.key, old.key),
        where(by_slope, new.cost1, old.cost1),
        where(by_slope, new.cost2, old.cost2),
    )


@inlined
def improve(stored: Record, edge: Record, arcs: Array, ahead: Row, slopes: Lanes) -> bool:
    """Offer a stored row the paths along `edge` and on by those `ahead`. Returns whether any measure got better."""
    # Most edges fail even with the least of both costs, and then their arcs are not looked at.
    least = two_integers(edge.least1, edge.least2) + ahead.least
    key = rounded_down(weighted(edge.least1, edge.least2, slopes) + ahead.key)
    if not (in_any(least <= load(stored.least)) | in_any(key < load(stored.key))):
        return False
    old = read(stored)
    new = joined(row_of_edge(edge, arcs, slopes), ahead)
    write(stored, best_of(old, new))
    return in_any(exactly_better(new, old)) | in_any(new.key < old.key)
