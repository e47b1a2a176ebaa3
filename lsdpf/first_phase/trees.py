"""The paper's FIRSTPHASE for α = 1 and α = 0: two reverse trees and the upper bounds.

At a slot `v`, the α = 1 tree holds the least cost1 to the target as `key` (the paper's LB¹) and that
path's cost2 as `other` (UB²). The α = 0 tree holds LB² and UB¹. Ties are broken on the other cost, so
both paths are Pareto-optimal. The paper finds the upper bounds by two forward searches first; here
each tree gives the other's bound as it reaches the source, which yields the same values.

A tree is final for keys up to its `radius` and tentative beyond. The radius is always grown past the
query's bound, so a tentative key is too large to pass any test, and it needs no flag.
"""

from fractions import Fraction
from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined, inner, kernel, prefetch, record
from lsdpf.containers.queue import Queue, clear, drop, is_empty, peek, push
from lsdpf.containers.thinning import tolerance_of
from lsdpf.costs import detour_ratio
from lsdpf.graph.network import Network
from lsdpf.hierarchy.cones import Slots, down_slot, first_up_slot, leads_down, up_slot
from lsdpf.limits import INFINITY, MAX_COST_SUM, NONE

# The path to the target leaves by `arc` to the slot `next`. `arc` is NONE on the step between the cones.
BRANCH = record(key="i8", other="i8", arc="i4", next="i4")
# The box that holds a source's front. It is empty where least1 > most1 or least2 > most2.
BOX = record(least1="i8", least2="i8", most1="i8", most2="i8", slot="i8")

UNPLANTED = -2  # The radius of trees whose arrays hold nothing yet.
_BY1 = 0  # The places of the two trees in `radius`.
_BY2 = 1
_PATIENCE = 16  # See `queue`.


class Trees(NamedTuple):
    """The two reverse trees of one target. Each holds a BRANCH for every slot."""

    by1: Array  # α = 1: the paths of least cost1.
    by2: Array  # α = 0: the paths of least cost2.
    radius: Array  # Of by1 and of by2.


class Budget(NamedTuple):
    """Inclusive limits on a route. The detour is a ratio to the least cost1; 0/1 stands for none.

    With a `tolerance`, fronts are thinned; see `thinning`.
    """

    cost1: int = MAX_COST_SUM
    cost2: int = MAX_COST_SUM
    detour_numerator: int = 0
    detour_denominator: int = 1
    tolerance: int = 0
    cost3: int = MAX_COST_SUM
    cost4: int = MAX_COST_SUM
    cost5: int = MAX_COST_SUM

    @staticmethod
    def of(*costs: int | None, detour: float | None = None, epsilon: float | None = None) -> "Budget":
        """Return the budget with these limits on cost1, cost2 and so on, in the solver's units. None is no limit."""
        ratio = Fraction(0) if detour is None or detour >= MAX_COST_SUM else detour_ratio(detour)
        limits = {}
        for number, cost in enumerate(costs, start=1):
            if cost is not None:
                limits[f"cost{number}"] = min(int(cost), MAX_COST_SUM)
        return Budget(
            **limits,
            detour_numerator=ratio.numerator,
            detour_denominator=ratio.denominator,
            tolerance=tolerance_of(epsilon),
        )

    @property
    def costs(self) -> tuple[int, ...]:
        """The limits on all five costs, in order."""
        return self.cost1, self.cost2, self.cost3, self.cost4, self.cost5

    @property
    def ceilings(self) -> tuple[int, ...]:
        """The limits by which a search with no bounds may prune.

        With a detour that is only cost1's: a detour refers to the least cost1 of any route, also beyond other budgets.
        """
        if self.detour_numerator:
            return Budget(cost1=self.cost1).costs
        return self.costs

    def most_cost1(self, least1: int) -> int:
        """Return the largest cost1 allowed to a pair whose least is `least1`, as the kernels' `most_cost1` does."""
        if not self.detour_numerator:
            return self.cost1
        longest_detour = least1 * self.detour_numerator // self.detour_denominator
        return min(self.cost1, longest_detour)


@kernel
def first_phase(
    network: Network,
    slots: Slots,
    trees: Trees,
    queue: Queue,
    target: int,
    sources: Array,
    budget: Budget,
    boxes: Array,
) -> None:
    """Grow `trees` as far as these sources need, and fill in a box for each. This is the paper's FIRSTPHASE."""
    if trees.radius[_BY1] == UNPLANTED:
        _plant(trees.by1, first_up_slot(slots), down_slot(slots, target))
        _plant(trees.by2, first_up_slot(slots), down_slot(slots, target))
        trees.radius[_BY1] = trees.radius[_BY2] = -1

    # The α = 1 tree gives each source its least cost1, and that path's cost2 is its upper bound.
    _grow(network, slots, trees, queue, _BY1, at_least=-1, at_most=budget.cost1)
    _extend_to_sources(network, slots, trees.by1, by_cost1=True)
    radius2 = -1
    for i in range(len(sources)):
        box = boxes[i]
        box.slot = up_slot(slots, sources[i])
        branch = trees.by1[box.slot]
        least1 = branch.key
        box.least1 = least1
        box.most1 = most_cost1(budget, least1)
        if box.least1 <= box.most1:
            box.most2 = min(branch.other, budget.cost2)
        else:
            box.most2 = -1
        radius2 = max(radius2, box.most2)

    # The α = 0 tree, grown to the largest of those bounds, does the same with the costs exchanged.
    _grow(network, slots, trees, queue, _BY2, at_least=radius2, at_most=radius2)
    _extend_to_sources(network, slots, trees.by2, by_cost1=False)
    radius1 = -1
    for box in boxes:
        branch = trees.by2[box.slot]
        box.least2 = branch.key
        if box.least2 <= box.most2:
            box.most1 = min(branch.other, box.most1)
        else:
            box.most1 = -1
        radius1 = max(radius1, box.most1)

    # The α = 1 tree, too, must be final wherever a label within a box can be.
    _grow(network, slots, trees, queue, _BY1, at_least=radius1, at_most=radius1)


@inlined
def most_cost1(budget: Budget, least1: int) -> int:
    """Return the largest cost1 allowed to a pair whose least is `least1`, by both the limit and the detour."""
    numerator, denominator = budget.detour_numerator, budget.detour_denominator
    # A detour far beyond every cost limits nothing, and could overflow.
    if numerator == 0 or least1 * (numerator / denominator) > 2.0 * MAX_COST_SUM:
        return budget.cost1
    # So could `least1 * numerator`, so the quotient and the remainder are scaled apart.
    quotient = least1 // denominator
    remainder = least1 % denominator
    longest_detour = quotient * numerator + remainder * numerator // denominator
    return min(budget.cost1, longest_detour)


@inlined
def _plant(tree: Array, count: int, root: int) -> None:
    """Start a tree over the first `count` slots, in which only the `root` slot is reached."""
    for slot in range(count):
        tree[slot].key = tree[slot].other = INFINITY
    tree[root].key = tree[root].other = 0
    tree[root].arc = tree[root].next = NONE


@inner
def _grow(network: Network, slots: Slots, trees: Trees, queue: Queue, which: int, at_least: int, at_most: int) -> None:
    """Grow the tree `which` (_BY1 or _BY2) by Dijkstra's algorithm, on from its radius to `at_most`.

    It stops sooner, though not before `at_least`, once every gate is final.
    """
    by_cost1 = which == _BY1
    tree = trees.by1 if by_cost1 else trees.by2
    radius = trees.radius[which]
    open_gate = _first_open_gate(slots, tree, radius, 0)
    if radius >= at_most or (radius >= at_least and open_gate == len(slots.gates)):
        return

    clear(queue, _PATIENCE)
    _queue_rim(slots, tree, radius, queue)
    into = network.into
    while not is_empty(queue):
        entry = peek(queue)
        key, other = entry.key1, entry.key2
        node = entry.node
        if key > at_least:
            final_radius = key - 1
            open_gate = _first_open_gate(slots, tree, final_radius, open_gate)
            if key > at_most or open_gate == len(slots.gates):
                trees.radius[which] = final_radius
                return
        drop(queue)
        slot = down_slot(slots, node)
        if key != tree[slot].key or other != tree[slot].other:  # A better entry for this slot has come since.
            continue
        for index in range(into.begin[node], into.end[node]):
            edge = into.edges[index]
            branch = tree[down_slot(slots, edge.node)]
            if _improve(branch, edge, network.arcs, by_cost1, key, other, slot):
                push(queue, branch.key, branch.other, edge.node)
                # Start to load two cache lines of that node's edges.
                prefetch(into.edges, into.begin[edge.node])
                prefetch(into.edges, into.begin[edge.node] + 2)
    trees.radius[which] = INFINITY - 1  # Every slot that can reach the target is final.


@inlined
def _queue_rim(slots: Slots, tree: Array, radius: int, queue: Queue) -> None:
    """Queue the nodes of the core and of the target's cone that the tree has reached, but that are not yet final."""
    for slot in range(first_up_slot(slots)):
        branch = tree[slot]
        if radius < branch.key < INFINITY:
            node = slot
            if slot >= slots.core_size:
                node = slots.down.nodes[slot - slots.core_size]
            push(queue, branch.key, branch.other, node)


@inlined
def _first_open_gate(slots: Slots, tree: Array, radius: int, gate: int) -> int:
    """Return the first position in `slots.gates`, from `gate` on, whose key is beyond `radius`; or else their count."""
    while gate < len(slots.gates) and tree[slots.gates[gate]].key <= radius:
        gate += 1
    return gate


@inlined
def _improve(branch: Record, edge: Record, arcs: Array, by_cost1: bool, key: int, other: int, to: int) -> bool:
    """Send `branch` along `edge` to the slot `to`, if that is better than its present path. Returns whether it is.

    The path from `to` costs `key` in the tree's own cost, and `other` in the other, which breaks ties.
    """
    if by_cost1:
        key += edge.least1
    else:
        key += edge.least2
    if key > branch.key:
        return False

    # A bundle's first arc has its least cost1, and its last the least cost2. A single arc needs no look at `arcs`.
    arc = edge.begin if by_cost1 else edge.end - 1
    if edge.begin + 1 == edge.end:
        if by_cost1:
            other += edge.least2
        else:
            other += edge.least1
    elif by_cost1:
        other += arcs[arc].cost2
    else:
        other += arcs[arc].cost1
    if key == branch.key and other >= branch.other:
        return False

    branch.key = key
    branch.other = other
    branch.arc = arc
    branch.next = to
    return True


@inner
def _extend_to_sources(network: Network, slots: Slots, tree: Array, by_cost1: bool) -> None:
    """Fill in a tree's branches in the sources' cone, from the top. The cone has no cycle, so one pass is enough."""
    out = network.out
    for node in slots.up.nodes:
        branch = tree[up_slot(slots, node)]
        branch.key = branch.other = INFINITY
        if leads_down(slots, node):  # Begin with the free step to the target's cone.
            twin = down_slot(slots, node)
            branch.key, branch.other = tree[twin].key, tree[twin].other
            branch.arc = NONE
            branch.next = twin
        for index in range(out.begin[node], out.end[node]):
            edge = out.edges[index]
            slot_above = up_slot(slots, edge.node)
            above = tree[slot_above]
            if above.key < INFINITY:
                _improve(branch, edge, network.arcs, by_cost1, above.key, above.other, slot_above)
