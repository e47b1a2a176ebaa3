"""The second phase on a contracted graph: that of `second_phase`, with the bounds of `convex`.

They are tested three times. A whole bundle is tested before its arcs are looked at, each arc before it is pushed, and
each label again when it is taken, as the ceiling has fallen meanwhile.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import DONE, FULL, PAUSED, Array, inlined, kernel
from lsdpf.compiled.lanes import load
from lsdpf.containers.offers import Label, has_rest, next_label
from lsdpf.containers.queue import drop, is_empty, push
from lsdpf.limits import NONE
from lsdpf.tables.pair import Pair, PairMemory, pair_in
from lsdpf.tables.rows import BY1, BY2
from lsdpf.two_costs.convex import (
    ALL_ZONES,
    Convex,
    column_of,
    complete,
    find_hope,
    has_hope,
    lower_ceiling,
    may_have_hope,
    raise_ceiling,
    refresh_zones,
    sums_of,
)
from lsdpf.two_costs.exits import Exits, forget_exits, list_exits
from lsdpf.two_costs.second_phase import Labels, add_point, can_take, take


class _Search(NamedTuple):
    """All that the search of one pair reads and writes."""

    pair: Pair
    exits: Exits
    convex: Convex
    labels: Labels
    hopes: Array  # By step. As long as `labels.steps`.
    front: Array


class _Bundle(NamedTuple):
    """The arcs from `begin` up to `end`, by which the label (g1, g2), taken as `step`, may go to the slot `head`."""

    g1: int
    g2: int
    step: int
    head: int
    begin: int
    end: int


@kernel
def convex_search(
    memory: PairMemory, exits: Exits, convex: Convex, labels: Labels, hopes: Array, front: Array, work: int
) -> int:
    """Take labels and add their points to the front, until the queue is empty: then it is DONE.

    It returns PAUSED once about `work` edges have been looked at, and FULL if an array must grow.
    """
    pair = pair_in(memory)
    search = _Search(pair, exits, convex, labels, hopes, front)
    queue = labels.queue
    progress = labels.progress[0]
    if progress.steps == 0:  # No label has been taken yet.
        if not forget_exits(pair, exits):
            return FULL
        raise_ceiling(search.convex, pair.box)
        refresh_zones(search.convex)

    while not is_empty(queue):
        label = next_label(queue)  # NEXTLABEL
        slot = label.node
        row = pair.rows[slot]
        g1 = label.key1 - row.least[BY1]
        g2 = label.key2 - row.least[BY2]
        listing = exits.listings[slot]
        if listing.begin == NONE:
            list_exits(pair, exits, slot, g1)
        degree = listing.end - listing.begin
        if work < 0:
            return PAUSED
        if not can_take(labels, degree) or progress.found == len(search.front):
            return FULL
        drop(queue)
        work -= 1
        size_before = queue.state[0].size

        # UPDATELABELS: a label that LN_j or LN_t has come to dominate goes no further.
        if label.key2 < min(labels.least2[slot], progress.below2):
            step = take(labels, slot, label.key2, label.parent, label.arc)
            add_point(search.front, labels, label.key1, g2 + row.other[BY1], step, slot)  # DPF
            # Where one path is best in both costs, its completion is all that the label can give.
            if row.other[BY1] != row.least[BY2] and _is_hopeful(search, label, g1, g2, step):
                work -= degree
                _offer_successors(search, slot, g1, g2, step)
        if has_rest(label):
            own_arc = pair.network.arcs[label.arc]
            _offer(
                search, _Bundle(g1 - own_arc.cost1, g2 - own_arc.cost2, label.parent, slot, label.arc + 1, label.end)
            )
        progress.pushed += queue.state[0].size - size_before
    return DONE


@inlined
def _is_hopeful(search: _Search, label: Label, g1: int, g2: int, step: int) -> bool:
    """Find the hope of a label (g1, g2) that was just taken as `step`, and tell whether it has any.

    A hopeful label's completions then lower the ceiling.
    """
    convex = search.convex
    row = search.pair.rows[label.node]
    zones = ALL_ZONES
    if label.parent != NONE:
        zones = search.hopes[label.parent].zones
    hope = search.hopes[step]
    find_hope(convex, zones, sums_of(convex, g1, g2, load(row.key)), label.key1, label.key2, hope)
    if hope.zones == 0:
        return False
    # No later label has a smaller f1, and each must beat the front so far.
    lower_ceiling(convex.ceiling, column_of(convex.ceiling, label.key1), search.labels.progress[0].below2 - 1)
    complete(convex.ceiling, row, g1, g2)
    refresh_zones(convex)
    return True


@inlined
def _offer_successors(search: _Search, slot: int, g1: int, g2: int, step: int) -> None:
    """Extend the label (g1, g2), taken at `slot` as `step`, along each exit whose bundle as a whole leaves it hope."""
    labels, convex = search.labels, search.convex
    progress = labels.progress[0]
    listing = search.exits.listings[slot]
    hope = search.hopes[step]
    for way_out in search.exits.exits[listing.begin : listing.end]:
        f1 = g1 + way_out.least1
        f2 = g2 + way_out.least2
        sums = sums_of(convex, g1, g2, load(way_out.key))
        # Most exits fail one of these tests, and nobody can tell which. So all are made, and there is one branch.
        is_open = (f1 <= progress.most1) & (f2 < min(labels.least2[way_out.head], progress.below2))
        if is_open & may_have_hope(hope, sums):
            _offer(search, _Bundle(g1, g2, step, way_out.head, way_out.begin, way_out.end))


@inlined
def _offer(search: _Search, bundle: _Bundle) -> None:
    """Push a label for the first arc of a bundle that LN_j, LN_t and the convex bounds let through, if there is one."""
    labels, convex = search.labels, search.convex
    progress = labels.progress[0]
    arcs = search.pair.network.arcs
    ahead = search.pair.rows[bundle.head]
    hope = search.hopes[bundle.step]
    below2 = min(labels.least2[bundle.head], progress.below2)
    for arc in range(bundle.begin, bundle.end):
        g1 = bundle.g1 + arcs[arc].cost1
        g2 = bundle.g2 + arcs[arc].cost2
        f1 = g1 + ahead.least[BY1]
        f2 = g2 + ahead.least[BY2]
        if f1 > progress.most1:  # Along a bundle, cost1 rises.
            return
        if f2 < below2 and has_hope(convex, hope, sums_of(convex, g1, g2, load(ahead.key)), f1, f2):
            entry = push(labels.queue, f1, f2, bundle.head)
            entry.parent = bundle.step
            entry.arc, entry.end = arc, bundle.end
            return
