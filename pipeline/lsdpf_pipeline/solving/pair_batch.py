"""The pairs of a shard, as a worker gets them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.solving.matrix import Layout


class Batch(NamedTuple):
    """Some pairs: for each a row of `table`, the node of its root and the node of its leaf."""

    table: pa.Table  # `pair_id`, `source`, `target` and the carried columns.
    roots: np.ndarray
    leaves: np.ndarray

    @staticmethod
    def of_matrix(layout: Layout, positions: np.ndarray) -> "Batch":
        """List the pairs of a matrix that are at these positions."""
        root_places, leaf_places = layout.places_at(positions)
        table = layout.keys(root_places, leaf_places)
        return Batch(table, layout.roots.nodes[root_places], layout.leaves.nodes[leaf_places])
