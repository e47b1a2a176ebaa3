"""The pairs of a run, in the order in which they are solved.

The order is by root node, then leaf node, then pair_id, and a pair's *position* is its place in it. Shards are
ranges of it, so it is part of the run folder's format. A negative node stands for an end that has none, and says why.
"""

import hashlib
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from lsdpf.planning.choice import groups_by_source
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.network import Network
from lsdpf_pipeline.inputs.pairs import Pairs, read_pairs
from lsdpf_pipeline.inputs.places import Places, read_places
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.matrix import Layout, Side
from lsdpf_pipeline.solving.pair_batch import Batch
from lsdpf_pipeline.tables.long_text import Pieces

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.streets.links import Links

MAX_PAIRS = 10**12


class Demand(ABC):
    """The pairs that a run is to solve. They have an order, and so positions, once `group_by` has been called."""

    count: int
    nodes: list[np.ndarray]  # Of the sources and of the targets.
    files: dict[str, Pairs | Places]  # By the option that names them.
    links: "Links | None"  # To the nodes of places in the middle of streets.
    approach_costs: tuple[float, ...] | None  # Of those links.
    snapped: bool  # Whether some ends were given by coordinates.

    # `group_by` sets these.
    side: str  # Which end is the root: "source" or "target".
    bounds: np.ndarray  # The position at which each root's group starts, and where the last ends.
    widths: np.ndarray  # How many distinct leaves each group has to solve.

    def __init__(self, snapper: Snapper, network: Network, ends: list[Snapped], paired: bool) -> None:
        """Give the sources and the targets in `ends` their nodes. If `paired`, they go together row by row."""
        self.nodes, self.links = network.linked(snapper.link(ends, paired))
        self.snapped = any(np.isfinite(end.metres).any() for end in ends)
        self.approach_costs = None
        if self.links:
            self.approach_costs = snapper.approach_costs

    @property
    def nodes_sha256(self) -> str:
        """A hash of the ends' nodes and links, by which a resumed run sees whether its places snap as before."""
        digest = hashlib.sha256()
        if self.links:
            digest.update(self.links.sha256.encode())
        for nodes in self.nodes:
            digest.update(np.ascontiguousarray(nodes, "<i4").data)
        return digest.hexdigest()

    def best_side(self, options: Options) -> str:
        """Choose the end to group by: "source" if that has clearly fewer distinct nodes, and else "target".

        The plain algorithm and the paper's keep to the target.
        """
        is_plain = options.algorithm == "lsdpf" and options.contract == "off"
        if options.paper_algorithm or is_plain:
            return "target"
        sources, targets = self.nodes
        if groups_by_source(len(_distinct(sources)), len(_distinct(targets))):
            return "source"
        return "target"

    def group_by(self, side: str) -> None:
        """Put the pairs in order, with this end, "source" or "target", as their root."""
        self.side = side
        sources, targets = self.nodes
        if side == "source":
            self._arrange(roots=sources, leaves=targets)
        else:
            self._arrange(roots=targets, leaves=sources)

    @property
    def leaves(self) -> np.ndarray:
        """The distinct nodes that are the leaf of some pair, in rising order."""
        sources, targets = self.nodes
        if self.side == "source":
            return _distinct(targets)
        return _distinct(sources)

    def take(self, start: int, end: int) -> Batch:
        """Return the pairs from position `start` up to `end`."""
        return self.at(np.arange(start, end))

    @abstractmethod
    def at(self, positions: np.ndarray) -> Batch:
        """Return the pairs at these positions."""

    @abstractmethod
    def positions_of(self, pair_ids: np.ndarray, start: int, end: int) -> np.ndarray:
        """Return the positions of these pairs in rising order. All are known to lie from `start` up to `end`."""

    @abstractmethod
    def _arrange(self, roots: np.ndarray, leaves: np.ndarray) -> None:
        """Work out the order from the nodes of the two sides, and set `bounds` and `widths`."""


def _distinct(nodes: np.ndarray) -> np.ndarray:
    """Return the distinct nodes in rising order, without the negative ones."""
    return np.flatnonzero(np.bincount(nodes[nodes >= 0]))


class Listed(Demand):
    """The pairs that a file lists. A pair's id is its row there."""

    def __init__(self, snapper: Snapper, network: Network, pairs: Pairs) -> None:
        super().__init__(snapper, network, pairs.ends, paired=True)
        self.count = len(pairs.table)
        self.files = {"pairs": pairs}
        self._pairs = pairs
        self._hold(pairs.table)

    def _hold(self, table: pa.Table) -> None:
        """Keep this as the table of the pairs, in a form from which rows are quickly taken."""
        self._rows = Pieces(table)
        self._pairs.table = self._rows.table  # So that the memory of the other is freed.

    def keep_to(self, stats: pa.Schema) -> None:
        """Give the carried columns the types that they have in the shards that a run has already."""
        self._hold(self._pairs.typed_as(stats))

    def _arrange(self, roots: np.ndarray, leaves: np.ndarray) -> None:
        """Sort the pairs, whose nodes these are by pair_id, and find each group's bounds and width."""
        self._roots = roots
        self._leaves = leaves
        self._order = np.lexsort((leaves, roots)).astype(np.int32)  # The pair_id at each position.
        sorted_roots = roots[self._order]
        sorted_leaves = leaves[self._order]

        starts_group = np.r_[True, sorted_roots[1:] != sorted_roots[:-1]]
        self.bounds = np.r_[np.flatnonzero(starts_group), self.count]

        # A pair is solved if it does not repeat the one before it, and both its ends have nodes.
        is_solved = starts_group | np.r_[True, sorted_leaves[1:] != sorted_leaves[:-1]]
        is_solved &= np.minimum(sorted_roots, sorted_leaves) >= 0
        self.widths = np.add.reduceat(is_solved, self.bounds[:-1], dtype=np.int32)

    def at(self, positions: np.ndarray) -> Batch:
        """Return the pairs at these positions, with the columns that the file carries along."""
        pair_ids = self._order[positions].astype(np.int64)
        table = self._rows.take(pair_ids).add_column(0, "pair_id", [pair_ids])
        return Batch(table, self._roots[pair_ids], self._leaves[pair_ids])

    def positions_of(self, pair_ids: np.ndarray, start: int, end: int) -> np.ndarray:
        """Return the positions from `start` up to `end` that hold one of these pairs."""
        return start + np.flatnonzero(np.isin(self._order[start:end], pair_ids))


class Matrix(Demand):
    """Every origin with every destination. Only the two lists are held."""

    def __init__(self, snapper: Snapper, network: Network, origins: Places, destinations: Places | None) -> None:
        """Pair the origins with the destinations, or with themselves if there are none."""
        self.origins = origins
        self.destinations = origins
        self.files = {"origins": origins}
        if destinations is not None:
            self.destinations = destinations
            self.files["destinations"] = destinations
        super().__init__(snapper, network, [self.origins.snapped, self.destinations.snapped], paired=False)
        sources, targets = self.nodes
        self.count = len(sources) * len(targets)
        if self.count > MAX_PAIRS:
            raise InputError(f"{origins.file}: these places make {self.count:,} pairs; the limit is {MAX_PAIRS:,}")

    def _arrange(self, roots: np.ndarray, leaves: np.ndarray) -> None:
        """Lay out the matrix from the nodes of its places. A group solves every leaf, unless its root has no node."""
        by_source = self.side == "source"
        root_ids = self.origins.table["id"]
        leaf_ids = self.destinations.table["id"]
        if not by_source:
            root_ids, leaf_ids = leaf_ids, root_ids
        self.layout = Layout(Side.of(root_ids, roots), Side.of(leaf_ids, leaves), by_source)
        self.bounds = self.layout.bounds
        self.widths = np.where(self.layout.roots.distinct >= 0, len(self.leaves), 0)

    def at(self, positions: np.ndarray) -> Batch:
        """Return the pairs at these positions."""
        return Batch.of_matrix(self.layout, positions)

    def positions_of(self, pair_ids: np.ndarray, start: int, end: int) -> np.ndarray:
        """Return the positions of these pairs in rising order. They are computed, so the range is not needed."""
        root_places, leaf_places = self.layout.places_of(pair_ids)
        return np.sort(self.layout.positions_of(root_places, leaf_places))


def read_demand(arcs: Arcs, network: Network, options: Options) -> Demand:
    """Read a run's pairs, or else its origins and any destinations, and join their ends to the graph."""
    snapper = Snapper(arcs, options.snapping)
    if options.pairs:
        pairs = read_pairs(options.pairs, arcs, snapper, options.reading, options.pair_columns)
        return Listed(snapper, network, pairs)

    def places_in(file: str) -> Places:
        return read_places(file, arcs, snapper, options.reading, options.node_column, options.xy_columns)

    assert options.origins
    origins = places_in(options.origins)
    destinations = None
    if options.destinations:
        destinations = places_in(options.destinations)
    return Matrix(snapper, network, origins, destinations)
