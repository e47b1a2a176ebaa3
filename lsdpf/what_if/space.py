"""What the searches from one origin keep: the labels of the last search, and the *base* fronts at all nodes."""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined, inner, record
from lsdpf.compiled.vectors import Vector, no_worse, set_vector, vector
from lsdpf.containers.queue import Queue
from lsdpf.limits import NONE

NODE = record(
    least2="i8",  # The cost2 of the newest label here, or INFINITY. Of two costs, no label here has less.
    begin="i4",  # The base front is `base[begin:end]`, by falling cost1. Where there is none, `end` is 0.
    end="i4",
    last="i4",  # The newest label here, or NONE.
    destination="i4",  # Its position among the origin's destinations, or NONE.
)
TALLY = record(
    change="i8",  # The next to be searched.
    labels="i8",  # How much of each of these five arrays is in use.
    base="i8",
    touched="i8",
    reached="i8",
    effects="i8",
    entries="i8",  # The room that the queue needs,
    merged="i8",  # and that `base` needs.
    work="i8",  # The labels that all searches have taken.
)


class Space(NamedTuple):
    """The scratch arrays of the searches from one origin."""

    nodes: Array  # A NODE for each.
    copies: Array  # By arc, with the change at hand made.
    labels: Array  # Points, with the node's label before as `rest`.
    base: Array  # The points of the base fronts.
    touched: Array  # The nodes that have labels,
    reached: Array  # and those that have a base front.
    effects: Array
    queue: Queue
    tally: Array  # One TALLY.


@inlined
def take(space: Space, node: int, costs: Vector) -> None:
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
    state.least2 = costs[1]
    tally.labels += 1


@inlined
def is_covered(labels: Array, node: Record, costs: Vector) -> bool:
    """Tell whether a label that this search has taken at a node is no worse than these costs, which come later."""
    if len(costs) == 2:
        return node.least2 <= costs[1]
    return _any_covers(labels, node.last, costs)


@inlined
def base_covers(base: Array, node: Record, costs: Vector) -> bool:
    """Tell whether a point of a node's base front is no worse than these costs."""
    # Bisect for the first point with no more cost1, with no branch to predict. Adding 0 widens to 64 bits.
    low = node.begin + 0
    size = node.end - low
    if size == 0:
        return False
    while size > 1:
        half = size >> 1
        low += half * (base[low + half - 1].cost1 > costs[0])
        size -= half
    end = node.end + 0
    if len(costs) == 2:  # Of two costs, that point has the least cost2 of those that are left.
        end = min(end, low + 1)
    for index in range(low, end):  # noqa: SIM110 - Numba cannot compile `any` of a generator.
        if no_worse(vector(base[index]), costs):
            return True
    return False


@inlined
def forget_base(space: Space) -> None:
    tally = space.tally[0]
    for node in space.reached[: tally.reached]:
        space.nodes[node].begin = space.nodes[node].end = 0
    tally.reached = tally.base = 0


@inlined
def has_room_to_merge(space: Space) -> bool:
    """Tell whether `merge_into_base` has room, and note in the tally how much it needs."""
    tally = space.tally[0]
    tally.merged = tally.base + tally.labels
    for node in space.touched[: tally.touched]:
        tally.merged += space.nodes[node].end - space.nodes[node].begin
    return tally.merged <= len(space.base)


@inner
def merge_into_base(space: Space) -> None:
    """Give each node that has labels a new base front: those labels, and its old points that they do not cover."""
    tally = space.tally[0]
    for node in space.touched[: tally.touched]:
        state = space.nodes[node]
        if state.end == 0:
            space.reached[tally.reached] = node
            tally.reached += 1
        old_front = space.base[state.begin : state.end]
        state.begin = tally.base
        label = state.last
        for point in old_front:  # Both come by falling cost1.
            while label != NONE and space.labels[label].cost1 > point.cost1:
                _append_to_base(space, vector(space.labels[label]))
                label = space.labels[label].rest
            if not _any_covers(space.labels, label, vector(point)):
                _append_to_base(space, vector(point))
        while label != NONE:
            _append_to_base(space, vector(space.labels[label]))
            label = space.labels[label].rest
        state.end = tally.base


@inlined
def _append_to_base(space: Space, costs: Vector) -> None:
    tally = space.tally[0]
    set_vector(space.base[tally.base], costs)
    tally.base += 1


@inlined
def _any_covers(labels: Array, label: int, costs: Vector) -> bool:
    """Tell whether a label, or one before it at its node, is no worse than these costs."""
    while label != NONE:
        if no_worse(vector(labels[label]), costs):
            return True
        label = labels[label].rest
    return False
