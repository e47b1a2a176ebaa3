"""What a search has changed for the origin's destinations, under each of several budgets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, inner, record
from lsdpf.compiled.vectors import Vector, no_worse, vector
from lsdpf.first_phase.trees import Budget, most_cost1
from lsdpf.graph.network import arc_of
from lsdpf.limits import INFINITY, MAX_COST_SUM, NONE
from lsdpf.what_if.space import Space

EFFECT = record(
    change="i8",
    destination="i8",  # A position among the origin's destinations.
    budget="i8",
    before="i8",  # The least cost1 of a route within that budget, or INFINITY.
    after="i8",
    longest="i8",  # The most cost1 that the budget and the detour allow after the change.
)

# The rows of `Asked.bounds`.
MOST = 0  # A label that passes this is dropped.
CAP = 1  # A cost that passes this is held to it. No budget tells such costs apart, so one label stands for all.


class Asked(NamedTuple):
    """The budgets under which destinations are counted."""

    limits: Array  # A vector for each.
    bounds: Array  # Two vectors, for the labels of a search that serves them all.
    widest: Budget  # With the greatest cost1, and the detour that they share.
    is_graded: bool  # Whether a destination's cost1 matters, or only that it is within reach.


def asked_of(budgets: Sequence[Budget], cost_count: int, *, is_graded: bool) -> Asked:
    """Lay out some budgets, which have the same detour."""
    limits = np.array([budget.costs[:cost_count] for budget in budgets])
    most = np.max([budget.ceilings[:cost_count] for budget in budgets], axis=0)
    cap = np.where(limits < MAX_COST_SUM, limits, -1).max(axis=0) + 1
    cap[0] = INFINITY
    return Asked(
        limits=np.array([tuple(row) for row in limits], arc_of(cost_count)),
        bounds=np.array([tuple(most), tuple(cap)], arc_of(cost_count)),
        widest=max(budgets, key=lambda budget: budget.cost1),
        is_graded=is_graded,
    )


@inner
def note_effects(asked: Asked, space: Space, on_base: bool) -> bool:
    """Append an effect for each destination whose cost the last search has changed. False if there may be no room.

    After a search `on_base`, a node has its base front and its labels. After any other it has only its labels, so
    the nodes that the base reached but this search did not are looked at too.
    """
    tally = space.tally[0]
    if tally.effects + (tally.touched + tally.reached) * len(asked.limits) > len(space.effects):
        return False
    for node in space.touched[: tally.touched]:
        if space.nodes[node].destination != NONE:
            _note_effects_at(asked, space, space.nodes[node], on_base)
    if not on_base:
        for node in space.reached[: tally.reached]:
            state = space.nodes[node]
            if state.destination != NONE and state.last == NONE:
                _note_effects_at(asked, space, state, on_base)
    return True


@inner
def _note_effects_at(asked: Asked, space: Space, node: Record, on_base: bool) -> None:
    """Append an effect for each budget under which the last search has changed a destination's cost."""
    tally = space.tally[0]
    base = space.base[node.begin : node.end]
    kept_base = base if on_base else base[:0]
    for budget in range(len(asked.limits)):
        limits = vector(asked.limits[budget])
        before, _ = _least_cost1(base, space.labels, NONE, limits, asked.widest)
        after, longest = _least_cost1(kept_base, space.labels, node.last, limits, asked.widest)
        if before != after and (asked.is_graded or max(before, after) == INFINITY):
            effect = space.effects[tally.effects]
            effect.change = tally.change
            effect.destination = node.destination
            effect.budget = budget
            effect.before = before
            effect.after = after
            effect.longest = longest
            tally.effects += 1


@inlined
def _least_cost1(points: Array, labels: Array, last: int, limits: Vector, widest: Budget) -> tuple[int, int]:
    """Return the least cost1 of a route within the limits and the detour, or INFINITY; and the most that they allow.

    The routes are these points, and the list of labels that starts at `last`, which may be NONE.
    """
    shortest = INFINITY  # Of all routes, which is what a detour refers to.
    best = INFINITY  # Of those within the limits.
    for point in points:
        shortest = min(shortest, point.cost1)
        if no_worse(vector(point), limits):
            best = min(best, point.cost1)
    label = last
    while label != NONE:
        point = labels[label]
        label = point.rest
        shortest = min(shortest, point.cost1)
        if no_worse(vector(point), limits):
            best = min(best, point.cost1)
    if best == INFINITY:
        return INFINITY, limits[0]
    longest = min(limits[0], most_cost1(widest, shortest))
    if best > longest:
        return INFINITY, longest
    return best, longest
