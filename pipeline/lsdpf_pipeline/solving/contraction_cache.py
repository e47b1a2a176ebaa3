"""Contracted graphs in the cache folder, under a hash of their arcs and costs."""

import os
from dataclasses import MISSING, fields

import numpy as np

from lsdpf.compiled.jit import record
from lsdpf.graph.network import Prepared
from lsdpf.hierarchy.contraction import Hierarchy
from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.files.array_cache import HASH_DIGITS, Damaged, cache_folder, load_arrays, store_arrays, trim
from lsdpf_pipeline.messages import log

FORMAT_VERSION = 1  # Rises with any change to `Prepared` or to what its arrays mean.

_DEPTH_FIELDS = [name for name in Hierarchy._fields if name != "graph"]  # They say how far contraction has gone.


class ContractionCache:
    """The cache's file for the graph with this hash.

    A graph that contracts badly is stored as it is, so that the attempt is not repeated.
    """

    def __init__(self, content_hash: str) -> None:
        self._key = f"{content_hash[:HASH_DIGITS]}-v{FORMAT_VERSION}"
        self._file = cache_folder() / f"{self._key}.npz"

    def exists(self) -> bool:
        return os.path.isfile(self._file)

    def load(self) -> Hierarchy | None:
        """Return the cached contraction, or None if there is none. A file that cannot be used gets a warning."""
        try:
            arrays = load_arrays(self._file)
            if arrays is None:
                return None
            return self._hierarchy_of(arrays)
        except (Damaged, KeyError, TypeError, ValueError):
            log.warning("The cached contraction %s is damaged or stale, and is not used.", self._file)
            return None

    def _hierarchy_of(self, arrays: dict[str, np.ndarray]) -> Hierarchy:
        """Put together what `store` wrote. Other arrays raise KeyError, TypeError or ValueError."""
        if str(arrays.pop("key")) != self._key:
            raise ValueError("it is of another graph")
        core_size = int(arrays.pop("core_size"))
        depth = {name: arrays.pop(name).item() for name in _DEPTH_FIELDS if name in arrays}
        if not depth:  # Release 0.1 always contracted to the end, and noted nothing of it.
            depth = {"is_final": True}
        arrays = {name: _as_kernels_take_it(array) for name, array in arrays.items()}
        graph = Prepared(**arrays, core_size=core_size)  # type: ignore[arg-type]
        return Hierarchy(graph, **depth)

    def store(self, hierarchy: Hierarchy) -> None:
        """Write the contraction to the cache, and trim that to its size. A failure gets only a warning."""
        graph_fields = [field.name for field in fields(hierarchy.graph) if field.default is MISSING]
        arrays = {name: getattr(hierarchy.graph, name) for name in graph_fields}
        depth = {name: getattr(hierarchy, name) for name in _DEPTH_FIELDS}
        try:
            store_arrays(self._file, {"key": self._key} | arrays | depth)
            trim(keep=self._file)
        except OSError as error:
            log.warning("The contraction is not cached: %s: %s", self._file.parent, first_line(error))


def _as_kernels_take_it(array: np.ndarray) -> np.ndarray:
    """Mark an array's records as aligned again. The file drops that mark, and Numba would compile anew without it."""
    dtype = array.dtype
    if dtype.names is None:
        return array
    return array.view(record(**{name: dtype[name].str for name in dtype.names}))
