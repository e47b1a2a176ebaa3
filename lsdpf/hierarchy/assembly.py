"""Between a prepared graph and the form that contraction works on."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import ranges
from lsdpf.compiled.jit import Array
from lsdpf.containers.points import point_of
from lsdpf.graph.network import HALVES, Prepared
from lsdpf.hierarchy.workshop import IN, OUT, SIDE_COUNT, SPAN, Remaining
from lsdpf.limits import NONE


class _Listed(NamedTuple):
    """One side's edges with no gaps: those of node `v` are `edges[first[v] : first[v + 1]]`."""

    first: Array
    edges: Array


def taken_apart(graph: Prepared, arc_room: int) -> Remaining:
    """Copy a graph into arrays that contraction can change, with room for `arc_room` arcs in all.

    Its own edges and arcs come first in the new arrays.
    """
    node_count = len(graph.number)
    out_count = len(graph.out_edges)
    spans = np.zeros((node_count, SIDE_COUNT), SPAN)
    for side, first in ((OUT, graph.first_out), (IN, graph.first_in + out_count)):
        spans["begin"][:, side] = first[:-1]
        spans["size"][:, side] = spans["room"][:, side] = np.diff(first)

    edge_room = 3 * (out_count + len(graph.in_edges)) + 1024
    edges = np.empty(edge_room, graph.out_edges.dtype)
    copy_records(graph.out_edges, edges)
    copy_records(graph.in_edges, edges[out_count:])

    arc_count = len(graph.halves)
    arcs = np.empty(arc_room, point_of(graph.cost_count))
    for columns in (graph.arcs, graph.halves):
        for name in columns.dtype.names:
            arcs[name][:arc_count] = columns[name][:arc_count]
    return Remaining(spans, edges, arcs, in_round=np.zeros(node_count, np.uint8))


def copy_records(records: Array, to: Array) -> None:
    """Copy records to the start of `to`, as bytes: NumPy copies them field by field, several times as slowly."""
    to[: len(records)].view(np.uint8)[:] = records.view(np.uint8)


def assembled(plain: Prepared, graph: Remaining, removed: Array, arc_count: int, pool: Executor) -> Prepared:
    """Turn what contraction has made of `plain` back into a prepared graph.

    Nodes are numbered from the top: the core first, and then those in `removed` from the last to the first.
    Of the edges, and of the first `arc_count` arcs, only those that are still in use are kept.
    """
    node_count = len(plain.number)
    core_size = node_count - len(removed)
    in_core = np.ones(node_count, bool)
    in_core[removed] = False
    nodes = np.r_[np.flatnonzero(in_core), removed[::-1]]
    new_number = np.empty(node_count, np.int32)
    new_number[nodes] = np.arange(node_count)

    out, into = pool.map(lambda side: _listed(graph, nodes, side), (OUT, IN))
    # The core's in-edges share their bundles with its out-edges.
    kept = _arcs_of(out.edges, into.edges[into.first[core_size] :])
    new_place = np.empty(arc_count, np.int32)
    new_place[kept] = np.arange(len(kept))
    # One more arc, at no cost, is the step from one cone into the other.
    arcs: Array = np.zeros(len(kept) + 1, plain.arcs.dtype)
    halves = np.zeros(len(kept), HALVES)

    def renumber(edges: Array, share: slice) -> None:
        _renumber_edges(edges, new_number, new_place)
        _store_arcs(graph.arcs.take(kept[share]), new_place, arcs[share], halves[share])

    # Two tasks, each with one side's edges and half of the arcs.
    middle = len(kept) // 2
    list(pool.map(renumber, (out.edges, into.edges), (slice(0, middle), slice(middle, len(kept)))))
    return replace(
        plain,
        number=new_number[plain.number],
        first_out=out.first,
        out_edges=out.edges,
        first_in=into.first,
        in_edges=into.edges,
        arcs=arcs,
        halves=halves,
        core_size=core_size,
        table=None,  # It was over the old core.
        slopes=None,
    )


def _listed(graph: Remaining, nodes: Array, side: int) -> _Listed:
    """Copy the edges on one side of these nodes, in the order of `nodes`."""
    spans = graph.spans.take(nodes, axis=0)[:, side]
    first = np.r_[0, np.cumsum(spans["size"])].astype(np.int32)
    return _Listed(first, graph.edges.take(ranges(spans["begin"], spans["size"])))


def _arcs_of(out_edges: Array, in_edges: Array) -> Array:
    """Return the positions of the arcs in these edges' bundles, one bundle after another."""
    begin = np.r_[out_edges["begin"], in_edges["begin"]]
    end = np.r_[out_edges["end"], in_edges["end"]]
    return ranges(begin, end - begin)


def _renumber_edges(edges: Array, new_number: Array, new_place: Array) -> None:
    """Make edges refer to the new numbers of their nodes and the new places of their arcs."""
    edges["node"] = new_number[edges["node"]]
    edges["begin"] = new_place[edges["begin"]]
    edges["end"] = new_place[edges["end"] - 1] + 1


def _store_arcs(points: Array, new_place: Array, arcs: Array, halves: Array) -> None:
    """Write the costs of these points to `arcs` and their links to `halves`. A shortcut's links get new places."""
    assert arcs.dtype.names is not None
    for cost in arcs.dtype.names:
        arcs[cost] = points[cost]
    is_shortcut = points["first"] != NONE
    for half in ("first", "rest"):
        # The links of an input arc are no places. They are clipped for the look-up, and then kept as they were.
        halves[half] = np.where(is_shortcut, new_place.take(points[half], mode="clip"), points[half])
