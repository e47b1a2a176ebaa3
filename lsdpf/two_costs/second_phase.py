"""The paper's Algorithm 1 with strategy 2, for α in {0, 1}.

A label's keys are (f1, f2) = (g1 + LB¹, g2 + LB²).

NEXTLABEL takes the least f1. So every label taken earlier at the same node has no larger cost1,
and the test against LN_j is one comparison with the least f2 taken there. Ties need not be broken:
a point replaces an earlier one with the same cost1.

UPDATELABELS is lazy: a dominated label stays in the queue and fails that same comparison on its way out.

DPF runs when a label is taken. Its α = 1 completion has cost1 = f1, so points arrive in order, and the
test against LN_t is one comparison with the last of them. Any other completion has a larger cost1 and
could prune only labels taken later, by when that point, or a better one, has arrived in its turn.
Such completions help only with convex bounds; see `convex`.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, inlined, kernel, prefetch, record
from lsdpf.containers.offers import Base, Ceiling, has_rest, next_label, offer_edge, offer_rest
from lsdpf.containers.queue import Queue, clear, drop, has_room, is_empty, push
from lsdpf.containers.thinning import relaxed
from lsdpf.first_phase.trees import Trees
from lsdpf.graph.network import Adjacency
from lsdpf.limits import INFINITY, NONE

PATIENCE = 4096  # See `queue`.
# A point of the front: the steps that end at `step`, then the α = 1 tree's path from `slot`.
FOUND = record(cost1="i8", cost2="i8", step="i4", slot="i4")
# The state of a search, which lasts from one call of its kernel to the next.
PROGRESS = record(
    most1="i8",  # A label is of use only with f1 <= most1
    below2="i8",  # and f2 < below2, which falls as points are found.
    found="i8",  # The number of points found,
    steps="i8",  # of `Labels.steps` in use,
    touched="i8",  # of `Labels.touched` in use,
    pushed="i8",  # and of labels that have entered the queue.
    room="i8",  # How many more entries the queue must hold for the next label to be taken.
    tolerance="i8",
    open1="i8",  # With a tolerance, the cost1 of the last point for as long as a tie may still replace it.
)


class Labels(NamedTuple):
    """The arrays of a label-setting search. `queue` is the paper's Q, and `least2` stands for each LN_j."""

    queue: Queue
    least2: Array  # By slot: the least f2 taken there, or g2 in a sweep. INFINITY where no label was taken.
    touched: Array  # The slots at which `least2` is set.
    steps: Array  # The labels that were taken; empty where nothing needs them.
    progress: Array  # One record of PROGRESS.


@kernel
def start(labels: Labels, source: int, key1: int, key2: int, most1: int, most2: int) -> None:
    """Forget the last search, and queue the first label of one whose keys are limited to `most1` and `most2`."""
    progress = labels.progress[0]
    for slot in labels.touched[: progress.touched]:
        labels.least2[slot] = INFINITY
    progress.most1 = most1
    progress.below2 = most2 + 1
    progress.open1 = INFINITY
    progress.found = progress.steps = progress.touched = 0
    progress.pushed = 1
    clear(labels.queue, PATIENCE)
    entry = push(labels.queue, key1, key2, source)
    entry.parent = entry.arc = entry.end = NONE


@kernel
def second_phase(out: Adjacency, arcs: Array, trees: Trees, labels: Labels, front: Array, work: int) -> int:
    """Take labels and add their points to `front`, the paper's LN_t, until the queue is empty: then it is DONE.

    It returns PAUSED once about `work` edges have been looked at, and FULL if `labels` or `front` must grow.
    """
    queue = labels.queue
    least2 = labels.least2
    progress = labels.progress[0]
    most1 = progress.most1
    while not is_empty(queue):
        label = next_label(queue)  # NEXTLABEL
        f1, f2 = label.key1, label.key2
        slot = label.node
        degree = out.end[slot] - out.begin[slot]
        if work < 0:
            return PAUSED
        if not can_take(labels, degree) or progress.found == len(front):
            return FULL
        drop(queue)
        work -= 1
        size_before = queue.state[0].size

        # UPDATELABELS: a label that LN_j or LN_t has come to dominate goes no further.
        if f2 < min(least2[slot], progress.below2):
            step = take(labels, slot, f2, label.parent, label.arc)
            by1, by2 = trees.by1[slot], trees.by2[slot]
            g1 = f1 - by1.key
            g2 = f2 - by2.key
            add_point(front, labels, f1, g2 + by1.other, step, slot)  # DPF
            # Where one path is best in both costs, its completion is all that the label can give.
            if by1.other != by2.key:
                work -= degree
                _offer_successors(out, arcs, trees, labels, slot, g1, g2, step, most1)
        if has_rest(label):
            below2 = min(least2[slot], progress.below2)
            offer_rest(queue, arcs, label, Ceiling(most1, below2))
        progress.pushed += queue.state[0].size - size_before
    return DONE


@inlined
def _offer_successors(
    out: Adjacency, arcs: Array, trees: Trees, labels: Labels, slot: int, g1: int, g2: int, step: int, most1: int
) -> None:
    """Extend the label (g1, g2), taken at `slot` as `step`, along each edge. Queue what LN_j and LN_t let through."""
    progress = labels.progress[0]
    for index in range(out.begin[slot], out.end[slot]):
        edge = out.edges[index]
        head = edge.node
        base2 = g2 + trees.by2[head].key
        below2 = min(labels.least2[head], progress.below2)
        if base2 + edge.least2 < below2:
            base1 = g1 + trees.by1[head].key
            offer_edge(labels.queue, arcs, edge, Base(base1, base2, step), Ceiling(most1, below2))
            prefetch(out.edges, out.begin[head])


@inlined
def can_take(labels: Labels, degree: int) -> bool:
    """Return whether there is room for one more step and its successors. `progress.room` notes what the queue needs."""
    progress = labels.progress[0]
    progress.room = degree + 1  # One for the rest of the label's own bundle.
    if not has_room(labels.queue, degree + 1):
        return False
    keeps_steps = len(labels.steps) > 0
    return not keeps_steps or progress.steps != len(labels.steps)


@inlined
def take(labels: Labels, slot: int, cost2: int, parent: int, arc: int) -> int:
    """Add a label to LN_j, where j is `slot`. Returns its step, which means something only where steps are kept."""
    progress = labels.progress[0]
    if labels.least2[slot] == INFINITY:
        labels.touched[progress.touched] = slot
        progress.touched += 1
    labels.least2[slot] = cost2
    step = progress.steps
    if len(labels.steps):
        taken = labels.steps[step]
        taken.parent = parent
        taken.arc = arc
        progress.steps += 1
    return step


@inlined
def add_point(front: Array, labels: Labels, cost1: int, cost2: int, step: int, slot: int) -> None:
    """Offer LN_t a point whose cost1 is no less than that of any before it. This is the paper's DPF."""
    progress = labels.progress[0]
    if cost1 > progress.open1:
        # No tie can replace the last point any more, so from here on it rules out all that it covers.
        progress.below2 = relaxed(progress.below2, progress.tolerance)
        progress.open1 = INFINITY
    if cost2 < progress.below2:
        progress.below2 = cost2
        if progress.tolerance:
            progress.open1 = cost1
        # A point with the same cost1 as the last takes its place.
        if progress.found == 0 or front[progress.found - 1].cost1 < cost1:
            progress.found += 1
        point = front[progress.found - 1]
        point.cost1 = cost1
        point.cost2 = cost2
        point.step = step
        point.slot = slot
