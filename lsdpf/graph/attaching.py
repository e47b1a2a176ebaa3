"""Nodes that hang below a finished graph, such as places in the middle of a street.

They are numbered as if they had been contracted before all others, so the graph above them, plain or
contracted, does not depend on them. No shortcut is added: a route may climb through attached nodes at
its start and come down through them at its end, but it never passes through one on its way.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of
from lsdpf.compiled.jit import Array
from lsdpf.graph.network import Prepared, bundle


class Attachment(NamedTuple):
    """New nodes and arcs, which are numbered on from the graph's own input nodes and rows.

    Of two new nodes, the later is the higher.
    """

    node_count: int
    tail: Array
    head: Array
    costs: tuple[Array, ...]


def attach(graph: Prepared, attachment: Attachment) -> Prepared:
    """Return the graph with the attachment's nodes and arcs added below it."""
    old_count = len(graph.number)
    node_count = old_count + attachment.node_count
    new_numbers = np.arange(node_count - 1, old_count - 1, -1, dtype=np.int32)  # A higher node has a lower number.
    number = np.r_[graph.number, new_numbers]

    # The new rows and arcs are counted on from the graph's own.
    old_arc_count = len(graph.halves)
    new = bundle(node_count, number[attachment.tail], number[attachment.head], *attachment.costs)
    new.halves["rest"] += len(graph.tail)
    new.edges["begin"] += old_arc_count
    new.edges["end"] += old_arc_count
    free_step = np.zeros(1, new.arcs.dtype)  # In a graph with cones, it is the last arc.

    # Each new edge is listed at its lower end, which is a new node.
    out, tails = new.listed(at_tails=True, chosen=new.tails > new.heads)
    into, heads = new.listed(at_tails=False, chosen=new.tails < new.heads)
    return replace(
        graph,
        number=number,
        first_out=_continued(graph.first_out, first_of(tails - old_count, attachment.node_count)),
        out_edges=_joined(graph.out_edges, out),
        first_in=_continued(graph.first_in, first_of(heads - old_count, attachment.node_count)),
        in_edges=_joined(graph.in_edges, into),
        arcs=_joined(graph.arcs[:old_arc_count], new.arcs, free_step),
        halves=_joined(graph.halves, new.halves),
        tail=np.r_[graph.tail, attachment.tail],
        head=np.r_[graph.head, attachment.head],
        attached=attachment.node_count,
    )


def _continued(old_first: Array, new_first: Array) -> Array:
    """Return where each node's edges begin, as `first_of` does, once the new nodes and edges follow the old."""
    old_edge_count = old_first[-1]
    return np.r_[old_first[:-1], old_edge_count + new_first]


def _joined(*parts: Array) -> Array:
    """Concatenate arrays of records as bytes. NumPy joins records field by field, several times as slowly."""
    dtype = parts[0].dtype
    return np.concatenate([part.view(np.uint8) for part in parts]).view(dtype)
