"""The table over a contracted graph's core, in the cache folder.

It has a file of its own beside the contraction's, so that a run to which it is of no use need not read it.
"""

import hashlib
import os
from dataclasses import replace

import numpy as np

from lsdpf.arrays import ranges
from lsdpf.compiled.jit import empty_in_lines
from lsdpf.graph.network import Prepared
from lsdpf.tables.rows import ROW, SLOPES
from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.files.array_cache import HASH_DIGITS, Damaged, cache_folder, load_arrays, store_arrays, trim
from lsdpf_pipeline.messages import log

FORMAT_VERSION = 1  # Rises with any change to a row or to what it means.


class TableCache:
    """The cache's file for the core of this graph.

    It is named by a hash of that core. How far a graph is contracted depends on the job and the machine.
    """

    def __init__(self, graph: Prepared) -> None:
        self._graph = graph
        self._key = f"{_hash_of_core(graph)}-v{FORMAT_VERSION}-table"
        self._file = cache_folder() / f"{self._key}.npz"

    def exists(self) -> bool:
        return os.path.isfile(self._file)

    def load(self) -> Prepared | None:
        """Return the graph with its cached table, or None for none. A file that cannot be used gets a warning."""
        try:
            arrays = load_arrays(self._file)
            if arrays is None:
                return None
            return self._graph_with(arrays)
        except (Damaged, KeyError, ValueError):
            log.warning("The cached table %s is damaged or stale, and is not used.", self._file)
            return None

    def _graph_with(self, arrays: dict[str, np.ndarray]) -> Prepared:
        """Put together what `store` wrote. Other arrays raise KeyError or ValueError."""
        if str(arrays["key"]) != self._key:
            raise ValueError("it is of another core")
        table = empty_in_lines(self._graph.core_size**2, ROW)
        table.view(np.uint8)[:] = arrays["table"]
        return replace(self._graph, table=table, slopes=arrays["slopes"].view(SLOPES))

    def store(self, graph: Prepared) -> None:
        """Write the table that has been built for the graph, and trim the cache. A failure gets only a warning."""
        assert graph.table is not None and graph.slopes is not None
        arrays = {"key": self._key, "table": graph.table.view(np.uint8), "slopes": graph.slopes.view(np.uint8)}
        try:
            store_arrays(self._file, arrays)
            trim(keep=self._file)
        except OSError as error:
            log.warning("The table is not cached: %s: %s", self._file.parent, first_line(error))


def _hash_of_core(graph: Prepared) -> str:
    """Hash all that a table is made from: the edges that enter each node of the core, and their arcs."""
    first_in = graph.first_in[: graph.core_size + 1]
    edges = graph.in_edges[: first_in[-1]]
    bundle_sizes = edges["end"] - edges["begin"]
    arcs = graph.arcs.take(ranges(edges["begin"], bundle_sizes))
    digest = hashlib.sha256(str(graph.core_size).encode())
    for part in (first_in, edges["node"], bundle_sizes, arcs):
        digest.update(part.tobytes())
    return digest.hexdigest()[:HASH_DIGITS]
