"""Labels in the queue, a bundle at a time.

Only the first useful arc of a bundle is pushed. The rest is offered when that entry leaves the queue,
by when most of it is dominated.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined
from lsdpf.containers.queue import Queue, peek, push


class Label(NamedTuple):
    """A copy of an entry, which stays valid when the queue changes."""

    key1: int
    key2: int
    node: int
    parent: int  # The step from which the label came,
    arc: int  # the arc by which it came,
    end: int  # and where that arc's bundle ends.


class Base(NamedTuple):
    """What an arc's costs are added to for its keys, and the step from which the arc leaves."""

    key1: int
    key2: int
    step: int


class Ceiling(NamedTuple):
    """A label is pushed only with key1 <= most1 and key2 < below2."""

    most1: int
    below2: int


@inlined
def next_label(queue: Queue) -> Label:
    """Return the least label of a queue that is not empty. It stays there until `drop`."""
    entry = peek(queue)
    return Label(entry.key1, entry.key2, entry.node, entry.parent, entry.arc, entry.end)


@inlined
def offer_edge(queue: Queue, arcs: Array, edge: Record, base: Base, ceiling: Ceiling) -> None:
    """Push a label for the first arc of an edge that is under the ceiling, if there is one.

    The caller has checked that the edge's least cost2 is under it. Most edges have one arc, and need no look at `arcs`.
    """
    has_several_arcs = edge.begin + 1 < edge.end
    if has_several_arcs:
        bundle = Label(base.key1, base.key2, edge.node, base.step, edge.begin, edge.end)
        _offer(queue, arcs, bundle, ceiling)
    elif base.key1 + edge.least1 <= ceiling.most1:
        entry = push(queue, base.key1 + edge.least1, base.key2 + edge.least2, edge.node)
        entry.arc, entry.end = edge.begin, edge.end
        entry.parent = base.step


@inlined
def has_rest(label: Label) -> bool:
    """Return whether more arcs follow a label's own in its bundle."""
    return label.arc + 1 < label.end


@inlined
def offer_rest(queue: Queue, arcs: Array, label: Label, ceiling: Ceiling) -> None:
    """Offer the arcs that follow a label's own in its bundle."""
    base1 = label.key1 - arcs[label.arc].cost1
    base2 = label.key2 - arcs[label.arc].cost2
    rest = Label(base1, base2, label.node, label.parent, label.arc + 1, label.end)
    _offer(queue, arcs, rest, ceiling)


@inlined
def _offer(queue: Queue, arcs: Array, bundle: Label, ceiling: Ceiling) -> None:
    """Push the first arc of a bundle that is under the ceiling. The keys of `bundle` do not yet include an arc."""
    # Along a bundle cost2 falls and cost1 rises, so of the arcs that pass on cost2 the first is the best on cost1.
    arc = bundle.arc
    while arc < bundle.end and bundle.key2 + arcs[arc].cost2 >= ceiling.below2:
        arc += 1
    if arc < bundle.end and bundle.key1 + arcs[arc].cost1 <= ceiling.most1:
        entry = push(queue, bundle.key1 + arcs[arc].cost1, bundle.key2 + arcs[arc].cost2, bundle.node)
        entry.parent = bundle.parent
        entry.arc = arc
        entry.end = bundle.end
