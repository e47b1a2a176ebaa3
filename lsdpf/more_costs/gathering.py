"""From the labels that a sweep has kept to one front for each source."""

from lsdpf.compiled.jit import Array, kernel
from lsdpf.compiled.vectors import copy, no_worse, vector, with_part
from lsdpf.containers.points import Span, insert
from lsdpf.first_phase.trees import Budget, most_cost1
from lsdpf.limits import NONE
from lsdpf.more_costs.search import Labels


@kernel
def gather(labels: Labels, wanted: Array, budget: Budget, most: Array, points: Array, fronts: Array) -> int:
    """Write the fronts within `most[0]` and the detour to `points`, one after another.

    `wanted` has each slot's position among the sources, or NONE. Each front that is not empty gets a row of `fronts`,
    with its source and its size. Returns how many there are.
    """
    stairs = labels.stairs
    touched = stairs.touched[: stairs.use[0].touched]

    # Set room aside for each wanted slot. The staircases are done with, and from here tell where the fronts are.
    top = 0
    for slot in touched:
        front = stairs.by_slot[slot]
        front.begin = top
        front.size = 0
        top += front.taken * (wanted[slot] != NONE)  # A product needs no branch.

    # Deal out the labels. They come by rising cost1, so each can be in conflict only with those that tie with it.
    for label in labels.found[: labels.progress[0].found]:
        slot = label.first
        front = stairs.by_slot[slot]
        end = front.begin + front.size
        first_tie = end
        while first_tie > front.begin and points[first_tie - 1].cost1 == label.cost1:
            first_tie -= 1
        end = insert(points, Span(first_tie, end), vector(label), NONE, label.rest)
        front.size = end - front.begin

    # Keep the points that are within the limits, with no gaps between the fronts.
    count = top = 0
    for slot in touched:
        front = stairs.by_slot[slot]
        new_begin = top
        if front.size:
            least1 = points[front.begin].cost1
            limits = with_part(vector(most[0]), 0, most_cost1(budget, least1))
            for index in range(front.begin, front.begin + front.size):
                if no_worse(vector(points[index]), limits):
                    copy(points[index], points[top])
                    top += 1
        if top > new_begin:
            fronts[count].source = wanted[slot]
            fronts[count].size = top - new_begin
            count += 1
    return count
