"""The second phase for three costs and more, for one pair or for a sweep.

A label's keys `f` are its costs `g` plus the bounds at its slot. NEXTLABEL takes the least first key, so LN_j is a
staircase of the other keys; see `staircases`. UPDATELABELS is lazy, as with two costs. There is no DPF: a label runs
down the first tree before any with a larger key is taken, which finds that completion just as soon.

A pair's points also go on the staircase of an extra slot, the *goal*, against which every label is tested. With a
tolerance they go there again, relaxed, once no tie can replace them. So only the front itself prunes by the
tolerance, errors do not add up along a route, and each point found is on the exact front.

A sweep has no bounds and no goal, and keeps the labels at every slot that is wanted.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, inlined, kernel, prefetch, record
from lsdpf.compiled.vectors import Vector, greater, lesser, minus, no_worse, plus, set_vector, vector
from lsdpf.containers.points import Span, insert
from lsdpf.containers.queue import Queue, clear, drop, has_room, is_empty, keys_of, peek, push_vector
from lsdpf.containers.thinning import all_relaxed, thin
from lsdpf.graph.network import Adjacency
from lsdpf.limits import INFINITY, NONE
from lsdpf.more_costs.bounds import Bounds
from lsdpf.more_costs.staircases import (
    Staircases,
    add,
    forget,
    goal_slot,
    has_space,
    is_covered,
    seems_covered,
    tables_cover,
)

PATIENCE = 4096
PROGRESS = record(
    target="i8",  # Its slot; NONE in a sweep.
    tolerance="i8",
    found="i8",  # How much of `found` is in use.
    closed="i8",  # The points from here on are open: a tie may still replace them.
    open1="i8",  # Their cost1, or INFINITY if none is open.
    steps="i8",  # How much of `steps` is in use.
    pushed="i8",  # The labels that have entered the queue.
    entries="i8",  # The room that the last label needed in the queue,
    stairs="i8",  # and on the staircases.
)

# The rows of `Labels.limits`.
FIRST_KEYS = 0
MOST_KEYS = 1

# A slot's two lists of edges, in the order in which they are followed.
_SHARED = 0
_OWN = 1


class Ways(NamedTuple):
    """The edges of a slot: the network's for the first `shared_count` slots, and for any slot the query's own."""

    shared: Adjacency
    shared_count: int
    own: Adjacency
    arcs: Array
    wanted: Array  # In a sweep, each slot's position among the sources, or NONE. Empty for a pair.


class Labels(NamedTuple):
    """All that a search keeps between two calls of its kernel."""

    queue: Queue
    stairs: Staircases
    steps: Array  # The labels that were taken. Empty where no routes are kept.
    found: Array  # Points with the slot as `first` and the step as `rest`.
    sifted: Array  # Room for the edges of one slot.
    limits: Array  # The first label's keys, and the largest that any may have.
    progress: Array  # One PROGRESS.


class _Offer(NamedTuple):
    """The arcs `begin:end` to `slot`, from the step `parent`.

    Callers widen an int32 by adding 0. Each mix of widths would be another type, with its helpers compiled again.
    """

    slot: int
    begin: int
    end: int
    parent: int


@kernel
def start(labels: Labels, source: int) -> None:
    """Forget the last search and queue the first label."""
    progress = labels.progress[0]
    first_keys = vector(labels.limits[FIRST_KEYS])
    forget(labels.stairs, first_keys)
    progress.found = progress.closed = progress.steps = 0
    progress.pushed = 1
    progress.open1 = INFINITY
    clear(labels.queue, PATIENCE)
    entry = push_vector(labels.queue, first_keys, source)
    entry.parent = entry.arc = entry.end = NONE


@kernel
def search(ways: Ways, bounds: Bounds, labels: Labels, work: int) -> int:
    """Take labels until the queue is empty. Returns DONE, FULL, or PAUSED after about `work` edges."""
    queue = labels.queue
    stairs = labels.stairs
    progress = labels.progress[0]
    goal = stairs.by_slot[goal_slot(stairs)]
    most = vector(labels.limits[MOST_KEYS])
    beyond = vector(bounds.beyond[0])
    while True:
        if progress.open1 < INFINITY and (is_empty(queue) or peek(queue).key1 > progress.open1):
            has_closed = _close(labels)  # No label is left that could tie with the open points.
            if not has_closed:
                return FULL
        if is_empty(queue):
            return DONE
        entry = peek(queue)  # NEXTLABEL
        f = keys_of(entry)
        slot = entry.node + 0  # Adding 0 widens to 64 bits.
        parent = entry.parent + 0
        arc = entry.arc + 0
        bundle_end = entry.end + 0
        if work < 0:
            return PAUSED
        is_new = not (is_covered(stairs, stairs.by_slot[slot], f) or is_covered(stairs, goal, f))
        if is_new and not _can_take(ways, labels, slot):
            return FULL
        drop(queue)
        work -= 1
        if is_new:
            step = _take(ways, labels, f, slot, parent, arc)
            g = minus(f, lesser(vector(bounds.least[slot]), beyond))
            if slot != progress.target:
                first_list = _SHARED if slot < ways.shared_count else _OWN
                for edge_list in range(first_list, _OWN + 1):  # With two calls, `_extend` would be pasted in twice.
                    out = ways.own if edge_list == _OWN else ways.shared
                    work -= out.end[slot] - out.begin[slot]
                    _extend(labels, out, ways.arcs, bounds.least, beyond, most, slot, g, step)
        if arc + 1 < bundle_end:  # Offer the rest of its bundle.
            base = minus(f, vector(ways.arcs[arc]))
            _offer(labels, ways.arcs, base, most, _Offer(slot, arc + 1, bundle_end, parent))


@inlined
def _extend(
    labels: Labels,
    out: Adjacency,
    arcs: Array,
    least: Array,
    beyond: Vector,
    most: Vector,
    slot: int,
    g: Vector,
    step: int,
) -> None:
    """Extend the label `step`, which has the costs `g` at `slot`, along that slot's edges in `out`.

    The bounds at a slot are the lesser of its `least` and `beyond`. No label with keys above `most` is pushed.
    """
    stairs = labels.stairs
    goal = stairs.by_slot[goal_slot(stairs)]
    # Most edges lead to nothing new, but which is unforeseeable, so they are first sifted without branches:
    # each is written to the list, and only one that passes is counted.
    count = 0
    for index in range(out.begin[slot], out.end[slot]):
        edge = out.edges[index]
        least_keys = plus(plus(g, vector(edge)), lesser(vector(least[edge.node]), beyond))
        labels.sifted[count] = index
        count += not tables_cover(stairs, stairs.by_slot[edge.node], goal, least_keys)

    for index in labels.sifted[:count]:
        edge = out.edges[index]
        base = plus(g, lesser(vector(least[edge.node]), beyond))
        if edge.begin + 1 < edge.end:
            _offer(labels, arcs, base, most, _Offer(edge.node + 0, edge.begin + 0, edge.end + 0, step))
            continue
        f = plus(base, vector(edge))  # The edge has the costs of its only arc.
        if _is_useful(stairs, edge.node, f, most):
            _push(labels, f, _Offer(slot=edge.node + 0, begin=edge.begin + 0, end=0, parent=step))  # It has no rest.
            prefetch(out.edges, out.begin[min(edge.node, len(out.begin) - 1)])


@inlined
def _is_useful(stairs: Staircases, slot: int, f: Vector, most: Vector) -> bool:
    """Tell whether the keys `f` are within `most`, and seem covered neither at their slot nor at the goal."""
    if not no_worse(f, most) or seems_covered(stairs, stairs.by_slot[slot], f):
        return False
    return not seems_covered(stairs, stairs.by_slot[goal_slot(stairs)], f)


@inlined
def _offer(labels: Labels, arcs: Array, base: Vector, most: Vector, offer: _Offer) -> None:
    """Push the first useful arc of an offer. An arc's keys are its costs plus `base`.

    The rest is offered when that leaves the queue, by when most of it is covered.
    """
    stairs = labels.stairs
    staircase = stairs.by_slot[offer.slot]
    goal = stairs.by_slot[goal_slot(stairs)]
    for arc in range(offer.begin, offer.end):
        f = plus(base, vector(arcs[arc]))
        if not tables_cover(stairs, staircase, goal, f) and _is_useful(stairs, offer.slot, f, most):
            _push(labels, f, _Offer(offer.slot, arc, offer.end, offer.parent))
            return


@inlined
def _push(labels: Labels, f: Vector, offer: _Offer) -> None:
    """Queue the first arc of an offer as a label with the keys `f`."""
    entry = push_vector(labels.queue, f, offer.slot)
    entry.parent = offer.parent
    entry.arc = offer.begin
    entry.end = offer.end
    labels.progress[0].pushed += 1


@inlined
def _can_take(ways: Ways, labels: Labels, slot: int) -> bool:
    """Tell whether all arrays have room to take a label at this slot and extend it. `progress` notes the need."""
    progress = labels.progress[0]
    stairs = labels.stairs
    progress.entries = 1 + ways.own.end[slot] - ways.own.begin[slot]
    if slot < ways.shared_count:
        progress.entries += ways.shared.end[slot] - ways.shared.begin[slot]
    # A full staircase moves to a place for twice its steps and four more: the slot's, or the goal's.
    progress.stairs = 2 * (stairs.by_slot[slot].size + stairs.by_slot[goal_slot(stairs)].size) + 8
    keeps_routes = len(labels.steps) > 0
    is_full = progress.found == len(labels.found) or (keeps_routes and progress.steps == len(labels.steps))
    is_full |= len(labels.sifted) < progress.entries
    return has_room(labels.queue, progress.entries) and has_space(stairs, progress.stairs) and not is_full


@inlined
def _take(ways: Ways, labels: Labels, f: Vector, slot: int, parent: int, arc: int) -> int:
    """Add a label to LN_j, or at the target to LN_t. Returns its step, where routes are kept.

    At the target, and at a slot that a sweep wants, it also becomes a point of `found`.
    """
    progress = labels.progress[0]
    stairs = labels.stairs
    step = progress.steps
    if len(labels.steps):
        labels.steps[step].parent = parent
        labels.steps[step].arc = arc
        progress.steps += 1
    staircase_slot = goal_slot(stairs) if slot == progress.target else slot
    add(stairs, staircase_slot, f)
    if slot == progress.target:
        progress.open1 = f[0]
        progress.found = insert(labels.found, Span(progress.closed, progress.found), f, slot, step)
    elif len(ways.wanted) and ways.wanted[slot] != NONE:
        point = labels.found[progress.found]
        set_vector(point, f)
        point.first = slot
        point.rest = step
        progress.found += 1
    return step


@inlined
def _close(labels: Labels) -> bool:
    """Close the open points, with which no more can tie. Returns False, with them still open, if there is no room.

    With a tolerance they are thinned, and those that stay go on the goal's staircase, relaxed.
    """
    progress = labels.progress[0]
    stairs = labels.stairs
    goal = goal_slot(stairs)
    if progress.tolerance:
        open_count = progress.found - progress.closed
        progress.stairs = 4 * (stairs.by_slot[goal].size + open_count) + 16
        if not has_space(stairs, progress.stairs):
            return False
        progress.found = thin(labels.found, Span(progress.closed, progress.found), progress.tolerance, progress.closed)
        for point in labels.found[progress.closed : progress.found]:
            relaxed = all_relaxed(vector(point), progress.tolerance)
            keys = greater(relaxed, vector(labels.limits[FIRST_KEYS]))  # The staircases take no keys below these.
            if not is_covered(stairs, stairs.by_slot[goal], keys):
                add(stairs, goal, keys)
    progress.closed = progress.found
    progress.open1 = INFINITY
    return True
