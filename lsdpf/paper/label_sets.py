"""The paper's LN_j: each node's non-dominated labels, by rising cost1, in one growing pool."""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined, record, view
from lsdpf.limits import NONE

# A node's set is `members[begin : begin + size]`, and may grow in place until it holds `room`.
SET = record(begin="i4", size="i4", room="i4")
# A path: that of the label `parent`, and then `arc`. `dropped` marks a label that UPDATELABELS has taken out of Q.
LABEL = record(cost1="i8", cost2="i8", parent="i4", arc="i4", dropped="b1")
USE = record(
    members="i8",  # How much of `members` is in use.
    largest="i8",  # The largest size that a set has had.
    labels="i8",  # How much of `labels` is in use.
    pushed="i8",  # The labels that were explored.
    depth="i8",  # Of Pulse's stack.
    need_members="i8",  # How long the arrays must be for the search to go on,
    need_labels="i8",
    need_queue="i8",  # and how much room the queue must have.
)


class Sets(NamedTuple):
    """The label sets of all nodes.

    A member is a `second_phase.FOUND`, with a position in `labels` as its `step`. In LN_t, its `slot` is a position
    in the forest of α trees.
    """

    of_node: Array  # A SET for each.
    members: Array
    labels: Array  # Every LABEL that was made. Routes are read from them.
    use: Array  # One USE.


@view
def members_of(sets: Sets, node: int) -> Array:
    """Return a view of a node's set."""
    label_set = sets.of_node[node]
    return sets.members[label_set.begin : label_set.begin + label_set.size]


@inlined
def has_room_for(sets: Sets, insertions: int, nodes: int, labels: int) -> bool:
    """Tell whether that many insertions into that many sets, and that many new labels, are sure to fit.

    The lengths that this takes are noted in `use`.
    """
    use = sets.use[0]
    # A full set moves to a place twice its size, so all its moves take less than four times its last size.
    use.need_members = use.members + 4 * nodes * (use.largest + insertions + 2)
    use.need_labels = use.labels + labels
    return use.need_members <= len(sets.members) and use.need_labels <= len(sets.labels)


@inlined
def new_label(sets: Sets, cost1: int, cost2: int, parent: int, arc: int) -> int:
    """Store a label, which is not yet in any set, and return its position in `labels`."""
    use = sets.use[0]
    label = sets.labels[use.labels]
    label.cost1, label.cost2 = cost1, cost2
    label.parent = parent
    label.arc = arc
    label.dropped = False
    use.labels += 1
    return use.labels - 1


@inlined
def _count_up_to(members: Array, cost1: int) -> int:
    """Count the members of a set that have at most this cost1, by bisection."""
    low = 0
    high = len(members)
    if high and members[high - 1].cost1 <= cost1:  # Mostly so, as labels tend to come in order.
        return high
    while low < high:
        middle = (low + high) >> 1
        if members[middle].cost1 <= cost1:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def is_dominated(sets: Sets, node: int, cost1: int, cost2: int) -> bool:
    """Tell whether a member of a node's set is no worse than these costs.

    An equal label dominates too, or a cycle that costs nothing would never end.
    """
    members = members_of(sets, node)
    count = _count_up_to(members, cost1)
    return count > 0 and members[count - 1].cost2 <= cost2  # Of those, the last has the least cost2.


@inlined
def update_labels(sets: Sets, node: int, cost1: int, cost2: int, step: int, slot: int) -> None:
    """Add a label that is not dominated to a node's set, and remove those that it dominates: line 17 and UPDATELABELS.

    `slot` is NONE for a label that is in Q.
    """
    label_set = sets.of_node[node]
    use = sets.use[0]
    members = members_of(sets, node)
    # The new label takes the place of `members[place:dominated_end]`.
    place = _count_up_to(members, cost1 - 1)
    dominated_end = place
    while dominated_end < len(members) and members[dominated_end].cost2 >= cost2:
        if members[dominated_end].slot == NONE:
            sets.labels[members[dominated_end].step].dropped = True
        dominated_end += 1
    if place == dominated_end and label_set.size == label_set.room:  # Move the set to a larger place.
        for i in range(label_set.size):
            _copy(members[i], sets.members[use.members + i])
        label_set.begin = use.members
        label_set.room = 2 * label_set.size + 2
        use.members += label_set.room
    move_tail(sets, node, dominated_end, place + 1)
    member = sets.members[label_set.begin + place]
    member.cost1, member.cost2 = cost1, cost2
    member.step = step
    member.slot = slot
    use.largest = max(use.largest, label_set.size)


@inlined
def move_tail(sets: Sets, node: int, old: int, new: int) -> None:
    """Move the members of a node's set from position `old` on, so that they start at `new`, and correct its size."""
    label_set = sets.of_node[node]
    count = label_set.size - old
    if old != new:
        for moved in range(count):
            # A move to the right starts with the last member, so that none is overwritten before its turn.
            offset = moved if new < old else count - 1 - moved
            index = label_set.begin + offset
            _copy(sets.members[index + old], sets.members[index + new])
    label_set.size = new + count


@inlined
def _copy(member: Record, to: Record) -> None:
    """Copy a member. All fields are read before any is written, so that they can move together."""
    to.cost1, to.cost2, to.step, to.slot = member.cost1, member.cost2, member.step, member.slot
