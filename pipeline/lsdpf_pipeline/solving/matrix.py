"""Every origin with every destination, in the order of `demand`, by arithmetic on the two lists.

A *place* is a row of its side's list, and its *rank* is its position among that side's places in order of node.
The places that share a root node are *twins*. They make one group, in which they take turns for each leaf place.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.arrays import ranges

_PAIRS_AT_ONCE = 1 << 18


class Side(NamedTuple):
    """The places at one end of a matrix's pairs."""

    ids: pa.Array  # By place.
    nodes: np.ndarray  # By place; negative for one that has no node.
    order: np.ndarray  # The place of each rank.
    distinct: np.ndarray  # The nodes, in rising order,
    first: np.ndarray  # and the first rank of each. One more entry gives the number of places.

    @staticmethod
    def of(ids: pa.ChunkedArray, nodes: np.ndarray) -> "Side":
        """Rank the places that have these ids and nodes."""
        order = np.argsort(nodes, kind="stable")
        distinct, first = np.unique(nodes[order], return_index=True)
        return Side(ids.combine_chunks(), nodes, order, distinct, np.r_[first, len(nodes)])

    def ids_of(self, places: np.ndarray, coded: bool) -> pa.Array:
        """Return the ids of these places. With `coded`, text comes as a dictionary, which is far cheaper to repeat."""
        if coded and self.ids.type == pa.string():
            return pa.DictionaryArray.from_arrays(places.astype(np.int32), self.ids, safe=False)
        return self.ids.take(places)

    @property
    def negative_count(self) -> int:
        """How many entries at the start of `distinct` are no nodes, but reasons for having none."""
        return int(self.distinct.searchsorted(0))


class Stretches(NamedTuple):
    """Stretches of pairs that follow each other: for each a root node, a leaf node and its number of pairs."""

    roots: np.ndarray
    leaves: np.ndarray
    sizes: np.ndarray


class Layout:
    """Converts between the positions of a matrix's pairs, their places and their ids.

    Pairs are given as two arrays, of root places and of leaf places. A group is an index into `roots.distinct`.
    """

    def __init__(self, roots: Side, leaves: Side, by_source: bool) -> None:
        self.roots = roots
        self.leaves = leaves
        self._by_source = by_source  # Whether the roots are the origins.
        self.bounds = roots.first * len(leaves.nodes)  # The position at which each group starts, and the end.
        self._twin_counts = np.diff(roots.first)  # By group.
        self._root_ranks = np.argsort(roots.order)  # By place.
        self._leaf_ranks = np.argsort(leaves.order)

    def group_at(self, positions: np.ndarray | int) -> np.ndarray:
        """Return the group of the pair at each position."""
        return np.asarray(self.bounds.searchsorted(positions, "right") - 1)

    def places_at(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the root place and the leaf place of the pair at each position."""
        groups = self.group_at(positions)
        leaf_ranks, twins = np.divmod(positions - self.bounds[groups], self._twin_counts[groups])
        root_places = self.roots.order[self.roots.first[groups] + twins]
        return root_places, self.leaves.order[leaf_ranks]

    def positions_of(self, root_places: np.ndarray, leaf_places: np.ndarray) -> np.ndarray:
        """Return the position of the pair of each root place and leaf place. The two arrays are broadcast."""
        groups = self.roots.distinct.searchsorted(self.roots.nodes[root_places])
        twins = self._root_ranks[root_places] - self.roots.first[groups]
        with_first_leaf = self.bounds[groups] + twins
        return with_first_leaf + self._leaf_ranks[leaf_places] * self._twin_counts[groups]

    def places_of(self, pair_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the root place and the leaf place of each pair_id, which is origin × destinations + destination."""
        if self._by_source:
            root_places, leaf_places = np.divmod(pair_ids, len(self.leaves.nodes))
        else:
            leaf_places, root_places = np.divmod(pair_ids, len(self.roots.nodes))
        return root_places, leaf_places

    def keys(self, root_places: np.ndarray, leaf_places: np.ndarray, coded: bool = False) -> pa.Table:
        """Return the `pair_id`, `source` and `target` of these pairs. With `coded`, text comes as dictionaries."""
        root_ids = self.roots.ids_of(root_places, coded)
        leaf_ids = self.leaves.ids_of(leaf_places, coded)
        if self._by_source:
            pair_ids = root_places * len(self.leaves.nodes) + leaf_places
            return pa.table({"pair_id": pair_ids, "source": root_ids, "target": leaf_ids})
        pair_ids = leaf_places * len(self.roots.nodes) + root_places
        return pa.table({"pair_id": pair_ids, "source": leaf_ids, "target": root_ids})

    def pair_counts(self, groups: np.ndarray, leaves: np.ndarray) -> np.ndarray:
        """Return how many pairs each group has with its leaf node, which is an index into `self.leaves.distinct`."""
        place_counts = self.leaves.first[leaves + 1] - self.leaves.first[leaves]
        return self._twin_counts[groups] * place_counts

    def first_positions(self, groups: np.ndarray, leaves: np.ndarray) -> np.ndarray:
        """Return where each group's pairs with its leaf node begin; they follow each other.

        A leaf node is an index into `self.leaves.distinct`, and one past the last gives the end of the group.
        """
        return self.bounds[groups] + self.leaves.first[leaves] * self._twin_counts[groups]

    def stretches(self, start: int, end: int) -> Stretches:
        """Cut a range of positions into stretches, in each of which the same ends lack a node for the same reason.

        A group has one for each negative leaf node, and then one for all true leaf nodes, which stand as the first
        of them. Where the range has only a part of a group, some of its stretches may be empty.
        """
        first_group = int(self.group_at(start))
        last_group = int(self.group_at(end - 1))
        groups = np.arange(first_group, last_group + 1)[:, None]  # The arrays below have a row for each.
        leaf_count = len(self.leaves.distinct)
        per_group = min(self.leaves.negative_count + 1, leaf_count)
        cuts = self.first_positions(groups, np.r_[:per_group, leaf_count]).clip(start, end)
        roots, leaves = np.broadcast_arrays(self.roots.distinct[groups], self.leaves.distinct[:per_group])
        return Stretches(roots.ravel(), leaves.ravel(), sizes=np.diff(cuts).ravel())

    def all_but(
        self, start: int, end: int, begins: np.ndarray, sizes: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the root places and leaf places of the pairs from `start` up to `end`, some at a time.

        The `sizes[i]` positions from each `begins[i]` on are left out. Where it is cheap, each root's leaves come
        in the file's order, which packs well.
        """
        # By position after `start`. The extra entry at the end stands for every position outside the range.
        is_wanted = np.ones(end - start + 1, bool)
        is_wanted[ranges(begins - start, sizes)] = False
        is_wanted[-1] = False

        first_rank = self.roots.first[self.group_at(start)]
        end_rank = self.roots.first[self.group_at(end - 1) + 1]
        root_places = self.roots.order[first_rank:end_rank]
        leaf_places = np.arange(len(self.leaves.nodes))
        if 2 * (end - start) < len(root_places) * len(leaf_places):  # The range is a small part of its groups.
            yield self.places_at(start + np.flatnonzero(is_wanted))
            return

        roots_at_once = max(1, _PAIRS_AT_ONCE // len(leaf_places))
        for first in range(0, len(root_places), roots_at_once):
            some_roots = root_places[first : first + roots_at_once]
            # These have a row for each root place, and a column for each leaf place.
            offsets = (self.positions_of(some_roots[:, None], leaf_places) - start).clip(-1, end - start)
            chosen = is_wanted[offsets]
            yield np.repeat(some_roots, chosen.sum(axis=1)), np.broadcast_to(leaf_places, chosen.shape)[chosen]
