"""The graph under contraction, and what each thread has for finding shortcuts.

`shortcuts` explains candidates, witnesses and guides.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, record, view
from lsdpf.compiled.vectors import numbered
from lsdpf.containers.points import point_of
from lsdpf.containers.queue import Queue, entry_of, new_queue

# The two sides of a node. The opposite of `side` is `1 - side`.
OUT = 0
IN = 1
SIDE_COUNT = 2

# A list of edges, which is `edges[begin : begin + size]` and may grow in place until it holds `room`.
SPAN = record(begin="i4", size="i4", room="i4")

# One thread's counters.
DESK = record(
    top="i8",  # How far the thread has filled its own part of `arcs`,
    runs="i8",  # and of `runs`.
    arcs_end="i8",  # Where those two parts end.
    runs_end="i8",
    stamp="i8",  # Rises with each search. A note counts only under the right stamp, so none needs clearing.
    work="i8",  # Spent on the node at hand.
    padding="10i8",  # Keeps the desks of two threads out of one cache line.
)

WITNESS_LABELS = 2000  # A witness search gives up after taking this many.
WITNESS_QUEUE = 50_000
WITNESS_PATIENCE = 16  # With ties in that queue; see `containers.queue`.
NODE_WORK = 8  # The work that a search counts for taking a node or a label, beside that for its edges.
DROPPED = -3  # As a candidate's `first`: it is not needed as a shortcut.


def note_of(costs: int) -> np.dtype:
    """Return the dtype of what a thread's searches note at a node."""
    return record(
        **numbered("guide", costs),  # Distances to the far neighbours of the node that is to go.
        guided=f"{costs}i4",  # For each guide, the stamp under which it was set.
        best="i8",  # The least key2 of the labels taken here; with more than two costs, the last of those labels.
        seen="i4",  # The stamp of the witness search to which `best` and `run` belong.
        run="i4",  # The run of the candidates that end here, or NONE.
    )


def run_of(costs: int) -> np.dtype:
    """Return the dtype of a run: the candidates `arcs[begin:end]`, from the neighbour `tail` to the neighbour `head`.

    With `start` added, their costs are keys of the witness search.
    """
    return record(**numbered("start", costs), tail="i4", head="i4", begin="i4", end="i4")


class Remaining(NamedTuple):
    """The graph under contraction."""

    spans: Array  # `spans[v, OUT]` and `spans[v, IN]` say where the lists of node `v` are in `edges`.
    edges: Array
    arcs: Array  # Points whose `first` and `rest` are the halves. Its end is the threads' workspace.
    in_round: Array  # By node: 1 if it is chosen for the current round, else 0.


class Workshop(NamedTuple):
    """The arrays with which one thread finds shortcuts."""

    notes: Array  # By node.
    runs: Array  # The candidates, one run for each pair of neighbours. All threads share the array.
    queue: Queue
    desk: Array  # One DESK.
    taken: Array  # The labels of a witness search with more than two costs. `rest` is the one before at its node.


def new_workshop(node_count: int, costs: int, runs: Array) -> Workshop:
    """Make one thread's arrays, beside the `runs` that all threads share."""
    return Workshop(
        notes=np.zeros(node_count, note_of(costs)),
        runs=runs,
        queue=new_queue(WITNESS_QUEUE, entry_of(costs)),
        desk=np.zeros(1, DESK),
        taken=np.empty(WITNESS_LABELS, point_of(costs)),
    )


@view
def edges_of(graph: Remaining, node: int, side: int) -> Array:
    """Return a view of the edges on a node's OUT or IN side."""
    span = graph.spans[node, side]
    return graph.edges[span.begin : span.begin + span.size]
