"""The pairs of a run, in the order in which they are solved.

The order is by root node, then leaf node, then pair_id. Shards are ranges of it, so it is part of the
run folder's format. A negative node stands for an end that has none, and says why.
"""

import hashlib
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.pairs import Pairs, read_pairs
from lsdpf_pipeline.inputs.places import Places, read_places
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.schemas import SIDES
from lsdpf_pipeline.solving.matrix import Layout, Side
from lsdpf_pipeline.tables.long_text import Pieces

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.streets.links import Links

MAX_PAIRS = 10**12


class Batch(NamedTuple):
    table: pa.Table  # `pair_id`, `source`, `target` and the carried columns.
    roots: np.ndarray
    leaves: np.ndarray

    @staticmethod
    def of_matrix(layout: Layout, positions: np.ndarray) -> "Batch":
        roots, leaves = layout.places_at(positions)
        return Batch(layout.keys(roots, leaves), layout.roots.nodes[roots], layout.leaves.nodes[leaves])


class Demand(ABC):
    count: int
    nodes: list[np.ndarray]  # Of the sources and of the targets.
    files: dict[str, Pairs | Places]
    links: "Links | None"  # To the nodes of places in the middle of streets.
    approach_costs: tuple[float, ...] | None  # Of those links.
    snapped: bool  # Whether some ends were given by coordinates.
    side: str
    bounds: np.ndarray  # Where each root's group starts, and where the last ends.
    widths: np.ndarray  # How many distinct leaves each group has to solve.

    def __init__(self, snapper: Snapper, ends: list[Snapped], paired: bool) -> None:
        self.nodes, self.links = snapper.link(ends, paired)
        self.snapped = any(np.isfinite(end.metres).any() for end in ends)
        self.approach_costs = snapper.approach_costs if self.links else None

    @property
    def nodes_sha256(self) -> str:
        digest = hashlib.sha256(self.links.sha256.encode() if self.links else b"")
        for nodes in self.nodes:
            digest.update(np.ascontiguousarray(nodes, "<i4").data)
        return digest.hexdigest()

    def best_side(self, options: Options) -> str:
        """The end with clearly fewer distinct nodes. The plain algorithm and the paper's keep to the target."""
        if options.paper_algorithm or (options.algorithm, options.contract) == ("lsdpf", "off"):
            return "target"
        sources, targets = (np.count_nonzero(np.bincount(nodes[nodes >= 0])) for nodes in self.nodes)
        return "source" if sources < 0.9 * targets else "target"

    def group_by(self, side: str) -> None:
        self.side = side
        self._arrange(self.nodes[SIDES.index(side)], self.nodes[1 - SIDES.index(side)])

    @property
    def leaves(self) -> np.ndarray:
        """The distinct nodes among them."""
        nodes = self.nodes[1 - SIDES.index(self.side)]
        return np.flatnonzero(np.bincount(nodes[nodes >= 0]))

    def take(self, start: int, end: int) -> Batch:
        return self.at(np.arange(start, end))

    @abstractmethod
    def at(self, positions: np.ndarray) -> Batch: ...

    @abstractmethod
    def positions_of(self, pair_ids: np.ndarray, start: int, end: int) -> np.ndarray:
        """In rising order, for pairs that are in this range."""

    @abstractmethod
    def _arrange(self, roots: np.ndarray, leaves: np.ndarray) -> None: ...


class Listed(Demand):
    def __init__(self, snapper: Snapper, pairs: Pairs) -> None:
        super().__init__(snapper, pairs.ends, paired=True)
        self.count, self.files, self._pairs = len(pairs.table), {"pairs": pairs}, pairs
        self._hold(pairs.table)

    def _hold(self, table: pa.Table) -> None:
        self._rows = Pieces(table)
        self._pairs.table = self._rows.table  # So that the memory of the other is freed.

    def keep_to(self, stats: pa.Schema) -> None:
        """Give the carried columns the types that they have in the shards that a run has already."""
        self._hold(self._pairs.typed_as(stats))

    def _arrange(self, roots: np.ndarray, leaves: np.ndarray) -> None:
        self._roots, self._leaves = roots, leaves
        self._order = np.lexsort((leaves, roots)).astype(np.int32)
        roots, leaves = roots[self._order], leaves[self._order]
        new_root = np.r_[True, roots[1:] != roots[:-1]]
        self.bounds = np.r_[np.flatnonzero(new_root), self.count]
        to_solve = (new_root | np.r_[True, leaves[1:] != leaves[:-1]]) & (np.minimum(roots, leaves) >= 0)
        self.widths = np.add.reduceat(to_solve, self.bounds[:-1], dtype=np.int32)

    def at(self, positions: np.ndarray) -> Batch:
        rows = self._order[positions].astype(np.int64)
        return Batch(self._rows.take(rows).add_column(0, "pair_id", [rows]), self._roots[rows], self._leaves[rows])

    def positions_of(self, pair_ids: np.ndarray, start: int, end: int) -> np.ndarray:
        return start + np.flatnonzero(np.isin(self._order[start:end], pair_ids))


class Matrix(Demand):
    """Every origin with every destination. Only the two lists are held."""

    def __init__(self, snapper: Snapper, origins: Places, destinations: Places | None) -> None:
        self.origins, self.destinations = origins, destinations or origins
        self.files = {"origins": origins, "destinations": destinations} if destinations else {"origins": origins}
        super().__init__(snapper, [self.origins.snapped, self.destinations.snapped], paired=False)
        self.count = len(self.nodes[0]) * len(self.nodes[1])
        if self.count > MAX_PAIRS:
            raise InputError(f"{origins.file}: these places make {self.count:,} pairs; the limit is {MAX_PAIRS:,}")

    def _arrange(self, roots: np.ndarray, leaves: np.ndarray) -> None:
        ids = [places.table["id"] for places in (self.origins, self.destinations)]
        root_ids, leaf_ids = ids if self.side == "source" else ids[::-1]
        self.layout = Layout(Side.of(root_ids, roots), Side.of(leaf_ids, leaves), self.side == "source")
        self.bounds = self.layout.bounds
        self.widths = np.where(self.layout.roots.distinct >= 0, len(self.leaves), 0)

    def at(self, positions: np.ndarray) -> Batch:
        return Batch.of_matrix(self.layout, positions)

    def positions_of(self, pair_ids: np.ndarray, start: int, end: int) -> np.ndarray:
        return np.sort(self.layout.positions_of(*self.layout.places_of(pair_ids)))


def read_demand(arcs: Arcs, options: Options) -> Demand:
    snapper = Snapper(arcs, options.snapping)
    if options.pairs:
        return Listed(snapper, read_pairs(options.pairs, arcs, snapper, options.reading, options.pair_columns))
    assert options.origins

    def places_in(file: str) -> Places:
        return read_places(file, arcs, snapper, options.reading, options.node_column, options.xy_columns)

    origins = places_in(options.origins)
    destinations = places_in(options.destinations) if options.destinations else None
    return Matrix(snapper, origins, destinations)
