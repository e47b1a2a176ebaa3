"""From one origin: the fronts at all nodes within the budgets, and then what each change makes of them.

The first search leaves the *base* fronts. A change that only adds arcs, or replaces some by cheaper ones, cannot take
a point away. Its search starts from the base labels at the tails of its arcs, and drops every label that a base front
covers, so its work is in proportion to what it improves. That is a search *on the base*. For any other change the
origin is searched again. A change whose arcs no base label reaches is passed over.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, Record, inlined, inner, kernel, record
from lsdpf.compiled.vectors import Vector, filled, no_worse, numbered, plus, set_vector, vector
from lsdpf.containers.queue import Queue, clear, drop, has_room, is_empty, keys_of, peek, push_vector
from lsdpf.first_phase.trees import Budget, most_cost1
from lsdpf.limits import INFINITY, NONE

BASE = -1  # In place of a change.
_PATIENCE = 256

# The rows of `Problem.limits`.
_ROUTE_LIMITS = 0
_LABEL_LIMITS = 1

NODE = record(
    begin="i4",  # The base front is `base[begin:end]`, by falling cost1. Where there is none, `end` is 0.
    end="i4",
    last="i4",  # The newest label here, or NONE.
    added="i4",  # The first arc that the change at hand adds here, or NONE.
)
# `before` and `after` are the least cost1 of a route within the budgets, or INFINITY.
EFFECT = record(change="i8", node="i8", before="i8", after="i8")
TALLY = record(
    change="i8",  # The next to be searched.
    labels="i8",  # How much of each of these four arrays is in use.
    touched="i8",
    reached="i8",
    effects="i8",
    entries="i8",  # The room that the queue needs.
    work="i8",  # The labels that this call of the kernel has taken.
)


def road_of(costs: int) -> np.dtype:
    """Return the dtype of an arc with both its ends."""
    return record(**numbered("cost", costs), tail="i4", head="i4")


class Problem(NamedTuple):
    """A graph, the changes to it, and the nodes whose costs matter.

    The arcs of node `v` are `arcs[first[v]:first[v + 1]]`, and those of a change likewise, in order of tail.
    """

    first: Array
    arcs: Array
    first_added: Array  # By change.
    added: Array
    first_removed: Array  # By change.
    removed: Array  # Positions in `arcs`.
    is_better: Array  # By change: whether each removed arc has an added one that is no worse.
    is_wanted: Array  # By node.
    limits: Array  # On a route that counts, and on any label. With a detour these differ.


class Space(NamedTuple):
    """The scratch arrays of the searches from one origin."""

    nodes: Array  # A NODE for each.
    is_removed: Array  # By arc: whether the change at hand removes it.
    labels: Array  # Points, with the node's label before as `rest`.
    base: Array  # The points of the base fronts. As long as `labels`.
    touched: Array  # The nodes that have labels,
    reached: Array  # and those that have a base front.
    effects: Array
    queue: Queue
    tally: Array  # One TALLY.


@kernel
def effects_from(problem: Problem, budget: Budget, origin: int, space: Space, work: int) -> int:
    """Append the effects of one change after another, from the tally's on. BASE has those of the graph itself.

    Returns DONE, PAUSED after about `work` labels, or FULL. The next call starts at the change that was not done.
    """
    tally = space.tally[0]
    tally.work = 0
    if tally.change == BASE:
        for node in space.reached[: tally.reached]:  # Forget the last origin's base.
            space.nodes[node].begin = space.nodes[node].end = 0
        tally.reached = 0
        nothing_added = problem.added[:0]
        on_base = False
        if not _search(problem, origin, space, nothing_added, on_base):
            return FULL
        if not _compare(problem, budget, space, on_base):
            return FULL
        _keep_as_base(space)
        tally.change = 0

    while tally.change < len(problem.is_better):
        if tally.work > work:
            return PAUSED
        change = tally.change
        added = problem.added[problem.first_added[change] : problem.first_added[change + 1]]
        removed = problem.removed[problem.first_removed[change] : problem.first_removed[change + 1]]
        on_base = problem.is_better[change]
        if _is_reached(space.nodes, problem.arcs, added, removed):
            _make_change(space, added, removed)
            is_done = _search(problem, origin, space, added, on_base)
            _undo_change(space, added, removed)
            if not is_done or not _compare(problem, budget, space, on_base):
                return FULL
        tally.change += 1
    return DONE


@inlined
def _is_reached(nodes: Array, arcs: Array, added: Array, removed: Array) -> bool:
    """Tell whether the tail of any arc that a change adds or removes has a base front."""
    is_reached = False
    for arc in added:
        is_reached |= nodes[arc.tail].end > 0
    for index in removed:
        is_reached |= nodes[arcs[index].tail].end > 0
    return is_reached


@inlined
def _make_change(space: Space, added: Array, removed: Array) -> None:
    """Note at each tail the first arc that a change adds there, and mark the arcs that it removes."""
    for index in range(len(added) - 1, -1, -1):
        space.nodes[added[index].tail].added = index
    for index in removed:
        space.is_removed[index] = True


@inlined
def _undo_change(space: Space, added: Array, removed: Array) -> None:
    """Take back what `_make_change` has noted."""
    for arc in added:
        space.nodes[arc.tail].added = NONE
    for index in removed:
        space.is_removed[index] = False


@inner
def _search(problem: Problem, origin: int, space: Space, added: Array, on_base: bool) -> bool:
    """Set labels in order of cost1, on the graph as the change at hand leaves it. False if an array is too short.

    The search starts at the origin, or, `on_base`, with the added arcs from the base fronts at their tails.
    """
    tally = space.tally[0]
    nodes = space.nodes
    queue = space.queue
    most = vector(problem.limits[_LABEL_LIMITS])
    for node in space.touched[: tally.touched]:  # Forget the last search.
        nodes[node].last = NONE
    tally.touched = tally.labels = 0
    clear(queue, _PATIENCE)
    if on_base:
        for arc in added:
            tail = nodes[arc.tail]
            tally.entries = tail.end - tail.begin
            if not has_room(queue, tally.entries):
                return False
            for point in space.base[tail.begin : tail.end]:
                _offer(space, vector(point), arc, most, on_base)
    else:
        push_vector(queue, filled(most, 0), origin)

    while not is_empty(queue):
        entry = peek(queue)
        costs = keys_of(entry)
        node = entry.node
        drop(queue)
        state = nodes[node]
        if _is_covered(space.labels, state, costs):
            continue
        tally.entries = problem.first[node + 1] - problem.first[node] + len(added)
        if tally.labels == len(space.labels) or not has_room(queue, tally.entries):
            return False
        _take(space, node, costs)
        for index in range(problem.first[node], problem.first[node + 1]):
            if not space.is_removed[index]:
                _offer(space, costs, problem.arcs[index], most, on_base)
        index = state.added
        while 0 <= index < len(added) and added[index].tail == node:
            _offer(space, costs, added[index], most, on_base)
            index += 1
    tally.work += tally.labels
    return True


@inlined
def _take(space: Space, node: int, costs: Vector) -> None:
    """Store a label as the newest of its node."""
    tally = space.tally[0]
    state = space.nodes[node]
    if state.last == NONE:
        space.touched[tally.touched] = node
        tally.touched += 1
    label = tally.labels
    set_vector(space.labels[label], costs)
    space.labels[label].rest = state.last
    state.last = label
    tally.labels += 1


@inlined
def _offer(space: Space, costs_at_tail: Vector, arc: Record, most: Vector, on_base: bool) -> None:
    """Extend a label by an arc, and queue it unless it passes `most` or is covered at the arc's head.

    The labels there can cover it, and, `on_base`, the base front too.
    """
    costs = plus(costs_at_tail, vector(arc))
    head = space.nodes[arc.head]
    if not no_worse(costs, most) or _is_covered(space.labels, head, costs):
        return
    if on_base and _base_covers(space.base, head, costs):
        return
    push_vector(space.queue, costs, arc.head)


@inlined
def _is_covered(labels: Array, node: Record, costs: Vector) -> bool:
    """Tell whether a label that this search has taken at a node is no worse than these costs."""
    label = node.last
    while label != NONE:
        if no_worse(vector(labels[label]), costs):
            return True
        if len(costs) == 2:  # Of two costs, the newest has the least cost2.
            break
        label = labels[label].rest
    return False


@inlined
def _base_covers(base: Array, node: Record, costs: Vector) -> bool:
    """Tell whether a point of a node's base front is no worse than these costs."""
    # Bisect for the first point with no more cost1. Adding 0 widens to 64 bits.
    low, high = node.begin + 0, node.end + 0
    while low < high:
        middle = (low + high) >> 1
        if base[middle].cost1 <= costs[0]:
            high = middle
        else:
            low = middle + 1
    end = node.end + 0
    if len(costs) == 2:  # Of two costs, that point has the least cost2 of those that are left.
        end = min(end, low + 1)
    for index in range(low, end):  # noqa: SIM110 - Numba cannot compile `any` of a generator.
        if no_worse(vector(base[index]), costs):
            return True
    return False


@inlined
def _keep_as_base(space: Space) -> None:
    """Copy the labels of the last search to `base`, as one front for each node, newest first."""
    tally = space.tally[0]
    top = 0
    for i in range(tally.touched):
        space.reached[i] = space.touched[i]
        node = space.nodes[space.touched[i]]
        node.begin = top
        label = node.last
        while label != NONE:
            set_vector(space.base[top], vector(space.labels[label]))
            top += 1
            label = space.labels[label].rest
        node.end = top
    tally.reached = tally.touched


@inner
def _compare(problem: Problem, budget: Budget, space: Space, on_base: bool) -> bool:
    """Append an effect for each wanted node whose cost the last search has changed. False if there may be no room.

    After a search `on_base`, a node has its base front and its labels. After any other it has only its labels, so
    the nodes that the base reached but this search did not are looked at too.
    """
    tally = space.tally[0]
    if tally.effects + tally.touched + tally.reached > len(space.effects):
        return False
    count = tally.touched
    if not on_base:
        count += tally.reached
    for i in range(count):  # The touched nodes, and then the reached ones.
        if i < tally.touched:
            node = space.touched[i]
        else:
            node = space.reached[i - tally.touched]
            if space.nodes[node].last != NONE:  # It was among the touched.
                continue
        if not problem.is_wanted[node]:
            continue
        state = space.nodes[node]
        base = space.base[state.begin : state.end]
        limits = vector(problem.limits[_ROUTE_LIMITS])
        before = _least_cost1(base, space.labels, NONE, limits, budget)
        kept_base = base if on_base else base[:0]
        after = _least_cost1(kept_base, space.labels, state.last, limits, budget)
        if before != after:
            effect = space.effects[tally.effects]
            effect.change = tally.change
            effect.node = node
            effect.before, effect.after = before, after
            tally.effects += 1
    return True


@inlined
def _least_cost1(points: Array, labels: Array, last: int, limits: Vector, budget: Budget) -> int:
    """Return the least cost1 of a route that is within the limits and the detour, or INFINITY.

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
    if best < INFINITY and best <= most_cost1(budget, shortest):
        return best
    return INFINITY
