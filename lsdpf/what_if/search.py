"""From one origin: the fronts at all nodes within the budgets, and then what each change makes of them.

The first search leaves the *base* fronts. A change that only adds arcs, or replaces some by cheaper ones, cannot take
a point away. Its search starts from the base labels at the tails of its arcs, and drops every label that a base front
covers, so its work is in proportion to what it improves. That is a search *on the base*. For any other change the
origin is searched again. A change whose arcs no base label reaches is passed over. Where a change is kept, what its
search found becomes the base of the next.
"""

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, Record, inlined, inner, kernel
from lsdpf.compiled.vectors import Vector, filled, lesser, no_worse, plus, vector
from lsdpf.containers.queue import clear, drop, has_room, is_empty, keys_of, peek, push_vector
from lsdpf.limits import INFINITY, NONE
from lsdpf.what_if.effects import CAP, MOST, Asked, note_effects
from lsdpf.what_if.problem import Problem
from lsdpf.what_if.space import (
    Space,
    base_covers,
    forget_base,
    has_room_to_merge,
    is_covered,
    merge_into_base,
    take,
)

BASE = -1  # In place of a change.
_PATIENCE = 256
_MAKE = 1
_UNDO = -1


@kernel
def effects_from(problem: Problem, asked: Asked, origin: int, space: Space, work: int) -> int:
    """Append the effects of one change after another, from the tally's on. BASE has those of the graph itself.

    Returns DONE, PAUSED after about `work` labels, or FULL. The next call starts at the change that was not done.
    """
    tally = space.tally[0]
    most_work = tally.work + work
    if tally.change == BASE:
        forget_base(space)
        if not _try_change(problem, asked, origin, space, problem.toggles[:0], on_base=False, is_kept=True):
            return FULL
        tally.change = 0

    while tally.change < len(problem.changes):
        if tally.work > most_work:
            return PAUSED
        change = problem.changes[tally.change]
        toggles = problem.toggles[change.begin : change.end]
        is_reached = _is_reached(problem, space, toggles)
        if is_reached and not _try_change(problem, asked, origin, space, toggles, change.is_better, change.is_kept):
            return FULL
        if change.is_kept:
            _toggle(space, toggles, _MAKE)
        tally.change += 1

    for change in problem.changes:  # The next origin starts from the graph itself.
        if change.is_kept:
            _toggle(space, problem.toggles[change.begin : change.end], _UNDO)
    return DONE


@inlined
def _is_reached(problem: Problem, space: Space, toggles: Array) -> bool:
    """Tell whether the tail of any arc that a change adds or removes has a base front."""
    for toggle in toggles:  # noqa: SIM110 - Numba cannot compile `any` of a generator.
        if space.nodes[problem.arcs[toggle.arc].tail].end > 0:
            return True
    return False


@inlined
def _toggle(space: Space, toggles: Array, sign: int) -> None:
    for toggle in toggles:
        space.copies[toggle.arc] += sign * toggle.copies


@inner
def _try_change(
    problem: Problem, asked: Asked, origin: int, space: Space, toggles: Array, on_base: bool, is_kept: bool
) -> bool:
    """Search with a change made, and note its effects. If an array is too short, note nothing and return False."""
    _toggle(space, toggles, _MAKE)
    is_done = _search(problem, asked, origin, space, toggles, on_base)
    _toggle(space, toggles, _UNDO)
    if not is_done or (is_kept and not has_room_to_merge(space)) or not note_effects(asked, space, on_base):
        return False
    space.tally[0].work += space.tally[0].labels
    if is_kept:
        if not on_base:
            forget_base(space)
        merge_into_base(space)
    return True


@inner
def _search(problem: Problem, asked: Asked, origin: int, space: Space, toggles: Array, on_base: bool) -> bool:
    """Set labels in order of cost1, on the graph as the change at hand leaves it. False if an array is too short.

    The search starts at the origin, or, `on_base`, with the added arcs from the base fronts at their tails.
    """
    tally = space.tally[0]
    nodes = space.nodes
    queue = space.queue
    most = vector(asked.bounds[MOST])
    cap = vector(asked.bounds[CAP])
    for node in space.touched[: tally.touched]:  # Forget the last search.
        nodes[node].last = NONE
        nodes[node].least2 = INFINITY
    tally.touched = tally.labels = 0
    clear(queue, _PATIENCE)
    if on_base:
        for toggle in toggles:
            if toggle.copies < 0:
                continue
            arc = problem.arcs[toggle.arc]
            tail = nodes[arc.tail]
            tally.entries = tail.end - tail.begin
            if not has_room(queue, tally.entries):
                return False
            for point in space.base[tail.begin : tail.end]:
                _offer(space, vector(point), arc, most, cap, on_base)
    else:
        push_vector(queue, filled(most, 0), origin)

    while not is_empty(queue):
        entry = peek(queue)
        costs = keys_of(entry)
        node = entry.node
        drop(queue)
        if is_covered(space.labels, nodes[node], costs):
            continue
        tally.entries = problem.first[node + 1] - problem.first[node]
        if tally.labels == len(space.labels) or not has_room(queue, tally.entries):
            return False
        take(space, node, costs)
        for index in range(problem.first[node], problem.first[node + 1]):
            if space.copies[index] > 0:
                _offer(space, costs, problem.arcs[index], most, cap, on_base)
    return True


@inlined
def _offer(space: Space, costs_at_tail: Vector, arc: Record, most: Vector, cap: Vector, on_base: bool) -> None:
    """Extend a label by an arc, and queue it unless it passes `most` or is covered at the arc's head.

    The labels there can cover it, and, `on_base`, the base front too.
    """
    costs = plus(costs_at_tail, vector(arc))
    if not no_worse(costs, most):
        return
    costs = lesser(costs, cap)
    head = space.nodes[arc.head]
    if is_covered(space.labels, head, costs):
        return
    if on_base and base_covers(space.base, head, costs):
        return
    push_vector(space.queue, costs, arc.head)
