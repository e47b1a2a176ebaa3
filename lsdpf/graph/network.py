"""The arrays that searches run on. The glossary of docs/architecture.md has the words.

A bundle is a run of `arcs`, in lexicographic order: with two costs, cost1 rises and cost2 falls. Nodes below
`core_size` are the core; any other lists only its edges to and from nodes with a lower number.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of
from lsdpf.compiled.jit import Array, allocating, frozen, kernel, record
from lsdpf.compiled.vectors import no_worse, numbered, vector
from lsdpf.limits import NONE


def arc_of(costs: int) -> np.dtype:
    """Return the dtype of an arc with this many costs."""
    return record(**numbered("cost", costs))


def edge_of(costs: int) -> np.dtype:
    """Return the dtype of an edge: the least of each cost in its bundle `arcs[begin:end]`, and the far `node`."""
    return record(**numbered("least", costs), node="i4", begin="i4", end="i4")


EDGE = edge_of(2)
# A shortcut is the arc `first` followed by the arc `rest`. For an arc of the input, `first` is NONE
# and `rest` is its row.
HALVES = record(first="i4", rest="i4")


class Adjacency(NamedTuple):
    """The edges of node `v` are `edges[begin[v]:end[v]]`."""

    begin: Array
    end: Array
    edges: Array


class Network(NamedTuple):
    """What kernels see of a graph: the edges that leave each node, those that enter it, and their arcs."""

    out: Adjacency
    into: Adjacency
    arcs: Array
    core_size: int


@dataclass(frozen=True)
class Prepared:
    """A network with what ties it to the input's nodes and rows. Every array is read-only."""

    number: Array  # Input node -> network node.
    first_out: Array  # By network node: where its `out_edges` begin. One more entry gives the end.
    out_edges: Array
    first_in: Array  # The same for `in_edges`.
    in_edges: Array
    arcs: Array
    halves: Array  # By arc: what it stands for.
    tail: Array  # By input row, as input nodes.
    head: Array
    core_size: int
    backwards: bool = False  # Whether searches go against the arcs.
    attached: int = 0  # The last nodes, which are no part of the graph itself; see `attaching`.
    table: Array | None = None  # Over the core; see `lsdpf.tables.table`.
    slopes: Array | None = None  # Those with which the table was built.

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, frozen(value))

    def __setstate__(self, state: dict[str, object]) -> None:
        """Make the arrays read-only again after unpickling."""
        vars(self).update(state)
        self.__post_init__()

    @property
    def cost_count(self) -> int:
        return len(self.arcs.dtype)

    @property
    def contracted(self) -> bool:
        """Whether contraction has removed any node."""
        return self.core_size < len(self.number) - self.attached

    @property
    def has_cones(self) -> bool:
        """Whether any node lies outside the core, be it contracted or attached."""
        return self.core_size < len(self.number)

    @property
    def network(self) -> Network:
        """The arrays for kernels, in the direction in which this graph is searched."""
        out = Adjacency(self.first_out[:-1], self.first_out[1:], self.out_edges)
        into = Adjacency(self.first_in[:-1], self.first_in[1:], self.in_edges)
        if self.backwards:
            out, into = into, out
        return Network(out, into, self.arcs, self.core_size)

    def transposed(self) -> "Prepared":
        """Return the same arrays, searched against the arcs. Routes still come out in riding order."""
        return replace(self, backwards=not self.backwards)


class Bundled(NamedTuple):
    """Arcs gathered into bundles, with one edge for each, in order of tail and head."""

    arcs: Array
    halves: Array
    edges: Array  # Their `node` is not yet set.
    tails: Array  # By edge.
    heads: Array

    def listed(self, at_tails: bool, chosen: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return the chosen edges as their tails or their heads list them, and for each edge that owner.

        The edges are in order of owner, and their `node` is the other end.
        """
        order = np.arange(len(self.edges))[chosen]
        if at_tails:
            owners = self.tails
            other_ends = self.heads
        else:
            owners = self.heads
            other_ends = self.tails
            order = order[np.argsort(owners[order], kind="stable")]
        edges = self.edges.take(order)
        edges["node"] = other_ends[order]
        return edges, owners[order]


def prepare(node_count: int, tail: Array, head: Array, *costs: Array) -> Prepared:
    """Build the plain network from checked int32 nodes and int64 costs."""
    number = _depth_first_numbers(first_of(tail, node_count), head[np.argsort(tail, kind="stable")])
    bundled = bundle(node_count, number[tail], number[head], *costs)
    out_edges, tails = bundled.listed(at_tails=True)
    in_edges, heads = bundled.listed(at_tails=False)
    return Prepared(
        number=number,
        first_out=first_of(tails, node_count),
        out_edges=out_edges,
        first_in=first_of(heads, node_count),
        in_edges=in_edges,
        arcs=bundled.arcs,
        halves=bundled.halves,
        tail=tail,
        head=head,
        core_size=node_count,
    )


def bundle(node_count: int, tail: Array, head: Array, *costs: Array) -> Bundled:
    """Gather input rows into bundles. Loops and dominated parallel arcs are left out, as no front needs them."""
    ends = tail.astype(np.int64) * node_count + head  # By row: one number that sorts by tail and then head.
    rows = _sorted_rows(np.flatnonzero(tail != head), ends, costs)
    arcs = np.empty(len(rows), arc_of(len(costs)))
    for i, column in enumerate(costs, start=1):
        arcs[f"cost{i}"] = column[rows]

    kept = np.empty(len(rows), np.int64)
    kept_count = _undominated(ends[rows], arcs, kept)
    kept = kept[:kept_count]
    rows = rows[kept]
    arcs = arcs.take(kept)
    halves = np.zeros(kept_count, HALVES)
    halves["first"] = NONE
    halves["rest"] = rows

    begin = np.flatnonzero(np.diff(ends[rows], prepend=NONE))  # A bundle begins wherever the ends change.
    edges = np.zeros(len(begin), edge_of(len(costs)))
    edges["begin"] = begin
    edges["end"] = np.r_[begin, kept_count][1:]
    for i in range(1, len(costs) + 1):
        edges[f"least{i}"] = np.minimum.reduceat(arcs[f"cost{i}"], begin)
    return Bundled(arcs, halves, edges, tails=tail[rows[begin]], heads=head[rows[begin]])


def _sorted_rows(rows: Array, ends: Array, costs: tuple[Array, ...]) -> Array:
    """Return these rows in order of their `ends`, and then of cost1, cost2 and so on."""
    rows = rows[np.argsort(ends[rows], kind="stable")]
    same_as_next = ends[rows[1:]] == ends[rows[:-1]]
    if not same_as_next.any():
        return rows

    # Sorting by several keys is slow, and only parallel arcs need it.
    places = np.flatnonzero(np.r_[False, same_as_next] | np.r_[same_as_next, False])
    parallel = rows[places]
    keys = [column[parallel] for column in (ends, *costs)]
    rows[places] = parallel[np.lexsort(keys[::-1])]  # `lexsort` sorts by its last key first.
    return rows


@allocating
def _depth_first_numbers(first_out: Array, head: Array) -> Array:
    """Return a new number for each node, in depth-first order, so that neighbours tend to share a cache line.

    The arcs of node `v` lead to `head[first_out[v]:first_out[v + 1]]`.
    """
    number = np.full(len(first_out) - 1, NONE, np.int32)
    stack = np.empty(len(head) + 1, np.int32)
    count = 0
    for root in range(len(number)):
        stack[0] = root
        depth = 1
        while depth:
            depth -= 1
            node = stack[depth]
            if number[node] == NONE:
                number[node] = count
                count += 1
                for arc in range(first_out[node], first_out[node + 1]):
                    stack[depth] = head[arc]
                    depth += 1
    return number


@kernel
def _undominated(ends: Array, arcs: Array, kept: Array) -> int:
    """List in `kept` the positions of the arcs that belong in a bundle, and return their count.

    The arcs are sorted by their `ends` and then by their costs, so only an earlier arc can dominate a later one.
    """
    count = 0
    first_rival = 0  # The arcs `kept[first_rival:count]` might dominate the present one.
    for arc in range(len(ends)):
        costs = vector(arcs[arc])
        if arc > 0 and ends[arc] != ends[arc - 1]:  # A new bundle begins.
            first_rival = count
        if len(costs) == 2:  # The last has the least cost2.
            first_rival = max(first_rival, count - 1)
        is_dominated = False
        for rival in range(first_rival, count):
            is_dominated |= no_worse(vector(arcs[kept[rival]]), costs)
        # To spare a branch, every arc is written, and the next overwrites one that was not counted.
        kept[count] = arc
        count += not is_dominated
    return count
