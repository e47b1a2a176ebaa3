"""From the links that a search leaves behind to routes: lists of input rows, in riding order."""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, allocating, inner, record
from lsdpf.graph.network import Prepared
from lsdpf.limits import NONE

# A label that a search has taken, which came by `arc` from the step `parent`. That is NONE for the first label.
STEP = record(parent="i4", arc="i4")

# The lengths at which growing arrays start.
_FIRST_ARCS = 1024
_FIRST_ROWS = 4096


class Ragged(NamedTuple):
    """List `i` is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: Array
    values: Array


@allocating
def _appended(values: Array, size: int, value: int) -> Array:
    """Store `value` after the first `size` values. Returns the array, or one twice as long if that was full."""
    if size == len(values):
        values = np.concatenate((values, values))
    values[size] = value
    return values


@allocating
def paths_of_pair(found: Array, steps: Array, tree: Array) -> Ragged:
    """Return the network arcs of each found point, from the source on: a label's steps, then the tree's path."""
    offsets = np.zeros(len(found) + 1, np.int64)
    arcs = np.empty(_FIRST_ARCS, np.int32)
    size = 0
    for i in range(len(found)):
        step = found[i].step
        slot = found[i].slot
        while steps[step].parent != NONE:
            arcs = _appended(arcs, size, steps[step].arc)
            size += 1
            step = steps[step].parent

        # The steps led back to the source, so turn their arcs round.
        begin = offsets[i]
        for k in range((size - begin) // 2):
            left = begin + k
            right = size - 1 - k
            arcs[left], arcs[right] = arcs[right], arcs[left]

        while tree[slot].next != NONE:
            arcs = _appended(arcs, size, tree[slot].arc)
            size += 1
            slot = tree[slot].next
        offsets[i + 1] = size
    return Ragged(offsets, arcs[:size])


@allocating
def paths_of_sweep(chosen: Array, points: Array, steps: Array) -> Ragged:
    """Return the network arcs of each of `points[chosen]`: up the sources' cone, then back along the search."""
    offsets = np.zeros(len(chosen) + 1, np.int64)
    arcs = np.empty(_FIRST_ARCS, np.int32)
    size = 0
    for i in range(len(chosen)):
        point = chosen[i]
        while points[point].first != NONE:
            arcs = _appended(arcs, size, points[point].first)
            size += 1
            point = points[point].rest

        step = points[point].rest  # A point with no `first` arc is a label of the search.
        while steps[step].parent != NONE:
            arcs = _appended(arcs, size, steps[step].arc)
            size += 1
            step = steps[step].parent
        offsets[i + 1] = size
    return Ragged(offsets, arcs[:size])


class Unpacker:
    """Replaces shortcuts by the rows that they stand for, and cuts out loops.

    A Pareto-optimal path can hold a loop only if it costs nothing, so cutting it changes no sum.
    """

    def __init__(self, graph: Prepared) -> None:
        self._graph = graph
        self._left_at = np.zeros(len(graph.number), np.int32)  # Scratch memory of `_unpack_some`.

    def __call__(self, paths: Ragged, turned: bool = False) -> Ragged:
        """Return the route of each path of network arcs. Paths that are `turned` run from the search's target back."""
        graph = self._graph
        backwards = graph.backwards != turned  # Turning twice gives riding order again.
        return _unpack(paths, backwards, graph.halves, graph.tail, graph.head, self._left_at)


@allocating
def _unpack(paths: Ragged, backwards: bool, halves: Array, tail: Array, head: Array, left_at: Array) -> Ragged:
    """Return the input rows of each path, in riding order. With `backwards`, the paths are given against that order."""
    offsets = np.zeros_like(paths.offsets)
    rows = np.empty(_FIRST_ROWS, np.int32)
    size = 0
    stack = np.empty(_FIRST_ARCS, np.int32)
    for i in range(len(offsets) - 1):
        # Stack the path's arcs, with the first to be ridden on top.
        begin = paths.offsets[i]
        end = paths.offsets[i + 1]
        depth = 0
        for k in range(begin, end):
            position = k
            if not backwards:
                position = begin + end - 1 - k
            arc = paths.values[position]
            if 0 <= arc < len(halves):  # Others are the free step between the cones.
                stack = _appended(stack, depth, arc)
                depth += 1

        route_begin = offsets[i]
        while depth:
            # Appending a dummy makes room in an array that is full.
            stack = _appended(stack, depth, 0)
            if size == len(rows):
                rows = _appended(rows, size, 0)
            size, depth = _unpack_some(stack, depth, rows, route_begin, size, halves, tail, head, left_at)
        offsets[i + 1] = size
    return Ragged(offsets, rows[:size])


@inner
def _unpack_some(
    stack: Array,
    depth: int,
    rows: Array,
    route_begin: int,
    size: int,
    halves: Array,
    tail: Array,
    head: Array,
    left_at: Array,
) -> tuple[int, int]:
    """Turn the arcs of `stack[:depth]` into rows until none is left or an array is full. Returns `size` and `depth`.

    The route so far is `rows[route_begin:size]`. For each input node, `left_at` holds the position within a route of
    the row that last left it. That may have been in another route, so it is checked before it is believed.
    """
    while 0 < depth < len(stack) and size < len(rows):
        arc = halves[stack[depth - 1]]
        if arc.first != NONE:  # A shortcut gives way to its halves, with the first on top.
            stack[depth - 1], stack[depth] = arc.rest, arc.first
            depth += 1
            continue
        depth -= 1
        row = arc.rest
        rows[size] = row
        left_at[tail[row]] = size - route_begin
        size += 1

        # If this row comes back to a node that the route has left, cut out the loop.
        loop_begin = route_begin + left_at[head[row]]
        if loop_begin < size and tail[rows[loop_begin]] == head[row]:
            size = loop_begin
    return size, depth
