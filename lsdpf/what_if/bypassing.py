"""A smaller graph with the same fronts between the nodes that matter.

Most nodes of a street graph are bends, dead ends and T-junctions. Such a node is *bypassed*: its arcs give way to one
for each way through it, which makes no more arcs than there were. The arcs between nodes that matter all stay, so
changes to those apply to the smaller graph as they are.
"""

from collections.abc import Sequence

import numpy as np

from lsdpf.arrays import first_of, ranges
from lsdpf.compiled.jit import Array
from lsdpf.what_if.problem import FIRST_COST, HEAD, TAIL, Delta, distinct_arcs, end_keys, node_count_of

_MOST_ROUNDS = 12
_LEAST_SHARE = 0.01  # Of the arcs. A round that bypasses fewer nodes is the last.
_MOST_ARCS = 8  # In and out together. A node with more is not looked at.


def bypassed(arcs: Array, ends: Array, deltas: Sequence[Delta]) -> Array:
    """Return a matrix of arcs with the same fronts between the nodes `ends`, whichever of the deltas are applied."""
    changed = np.concatenate([arcs[:0], *(rows for delta in deltas for rows in delta)])
    needed = np.r_[ends, changed[:, TAIL], changed[:, HEAD]]
    is_needed = np.zeros(node_count_of(arcs, least=1 + int(needed.max(initial=0))), bool)
    is_needed[needed] = True
    is_fixed = is_needed[arcs[:, TAIL]] & is_needed[arcs[:, HEAD]]

    free = _tidied(arcs[~is_fixed])
    order = np.random.default_rng(0).permutation(len(is_needed))
    for _ in range(_MOST_ROUNDS):
        free, count = _bypass_some(free, is_needed, order)
        if count <= _LEAST_SHARE * len(free):
            break
    return np.concatenate([arcs[is_fixed], free])


def _tidied(arcs: Array) -> Array:
    """Return distinct arcs in order of their ends, without loops, and without those that the one before dominates."""
    arcs, _ = distinct_arcs(arcs[arcs[:, TAIL] != arcs[:, HEAD]])
    is_dominated = np.zeros(len(arcs), bool)
    is_dominated[1:] = (np.diff(end_keys(arcs)) == 0) & (arcs[:-1, FIRST_COST:] <= arcs[1:, FIRST_COST:]).all(axis=1)
    return arcs[~is_dominated]


def _bypass_some(arcs: Array, is_needed: Array, order: Array) -> tuple[Array, int]:
    """Bypass nodes of which no two are neighbours, and return the arcs and how many nodes these were.

    `arcs` are in order of their tails. Of two neighbours, the one that comes first in `order` goes.
    """
    node_count = len(is_needed)
    tail = arcs[:, TAIL]
    head = arcs[:, HEAD]
    first = first_of(tail, node_count)
    out_count = np.diff(first)
    arc_count = out_count + np.bincount(head, minlength=node_count)
    may_go = ~is_needed & (arc_count > 0) & (arc_count <= _MOST_ARCS)

    arriving = np.flatnonzero(may_go[head])
    arc_in = arriving.repeat(out_count[head[arriving]])
    arc_out = ranges(first[head[arriving]], out_count[head[arriving]])
    leads_on = tail[arc_in] != head[arc_out]
    arc_in = arc_in[leads_on]
    arc_out = arc_out[leads_on]
    may_go &= np.bincount(head[arc_in], minlength=node_count) <= arc_count

    between_two = may_go[tail] & may_go[head]
    later = np.where(order[tail] > order[head], tail, head)
    may_go[later[between_two]] = False

    is_through = may_go[head[arc_in]]
    bypasses = arcs[arc_in[is_through]] + arcs[arc_out[is_through]]
    bypasses[:, TAIL] = tail[arc_in[is_through]]
    bypasses[:, HEAD] = head[arc_out[is_through]]
    staying = arcs[~may_go[tail] & ~may_go[head]]
    return _tidied(np.concatenate([staying, bypasses])), int(may_go.sum())
