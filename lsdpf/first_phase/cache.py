"""Reverse trees by target; the least recently used go first when they take too many bytes."""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsdpf.compiled.jit import Array
from lsdpf.first_phase.trees import BRANCH, UNPLANTED, Trees

_OVERHEAD_BYTES = 1000  # The Python objects around one target's arrays.


@dataclass
class Cached:
    """What is kept of one target."""

    cone: Array  # The nodes of the target's cone, from the top.
    trees: Any  # A tuple of arrays: `Trees`, or `Bounds` for more costs.

    @property
    def nbytes(self) -> int:
        return self.cone.nbytes + sum(array.nbytes for array in self.trees) + _OVERHEAD_BYTES


class TreeCache:
    """Trees by target, within `max_bytes`. The trees in use are kept even where they alone take more."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.nbytes = 0
        self._by_target: OrderedDict[int, Cached] = OrderedDict()  # The least recently used come first.

    def take(self, target: int) -> Cached | None:
        """Remove and return a target's trees. `put` them back once they are whole again."""
        cached = self._by_target.pop(target, None)
        if cached is not None:
            self.nbytes -= cached.nbytes
        return cached

    def put(self, target: int, cached: Cached) -> None:
        """Keep a target's trees as the most recently used, evicting others to make room."""
        self._make_room(cached.nbytes)
        self._by_target[target] = cached
        self.nbytes += cached.nbytes

    def unplanted(self, length: int) -> Trees:
        """Return blank trees for `length` slots, in the memory of evicted ones if that fits: fresh pages are slow."""
        radius = np.full(2, UNPLANTED, np.int64)
        evicted = self._make_room(2 * length * BRANCH.itemsize + _OVERHEAD_BYTES)
        if evicted is not None and len(evicted.trees.by1) >= length:
            return evicted.trees._replace(radius=radius)
        return Trees(np.empty(length, BRANCH), np.empty(length, BRANCH), radius)

    def _make_room(self, nbytes: int) -> Cached | None:
        """Evict trees until `nbytes` more fit or none are left. Returns the last that were evicted, if any."""
        evicted = None
        while self._by_target and self.nbytes + nbytes > self.max_bytes:
            oldest_target = next(iter(self._by_target))
            evicted = self.take(oldest_target)
        return evicted


def lengthened(trees: Trees, length: int) -> Trees:
    """Return the same trees with room for at least `length` slots."""
    if length <= len(trees.by1):
        return trees
    return Trees(_longer_copy(trees.by1, length), _longer_copy(trees.by2, length), trees.radius)


def _longer_copy(tree: Array, length: int) -> Array:
    longer = np.empty(length, BRANCH)
    longer[: len(tree)].view(np.uint8)[:] = tree.view(np.uint8)  # Bytes copy faster than records.
    return longer
