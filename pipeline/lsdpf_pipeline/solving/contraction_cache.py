"""Contracted graphs on disk, under a hash of their arcs and costs. Any file here may be deleted."""

import os
import zipfile
from contextlib import suppress
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from lsdpf.graph.network import Prepared
from lsdpf.hierarchy.contraction import Hierarchy
from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.messages import log

FORMAT_VERSION = 1  # Rises with any change to `Prepared` or to what its arrays mean.
MAX_BYTES = 4 << 30

_HASH_DIGITS = 40
_FILE_PATTERN = "[0-9a-f]" * _HASH_DIGITS + "-v*.npz"
_DEPTH_FIELDS = [name for name in Hierarchy._fields if name != "graph"]  # They say how far contraction has gone.
# What reading a damaged or stale file may raise.
_UNREADABLE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    SyntaxError,
    RuntimeError,
    MemoryError,
    zipfile.BadZipFile,
)


def cache_folder() -> Path:
    """Return $LSDPF_CACHE_DIR, or else lsdpf-batch in the user's cache folder. It may not exist yet."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.environ.get("LSDPF_CACHE_DIR") or Path(user_cache, "lsdpf-batch")
    return Path(folder).absolute()


class ContractionCache:
    """The cache's file for the graph with this hash.

    A graph that contracts badly is stored as it is, so that the attempt is not repeated.
    """

    def __init__(self, content_hash: str) -> None:
        self._key = f"{content_hash[:_HASH_DIGITS]}-v{FORMAT_VERSION}"
        self._file = cache_folder() / f"{self._key}.npz"

    def exists(self) -> bool:
        return os.path.isfile(self._file)

    def load(self) -> Hierarchy | None:
        """Return the cached contraction, or None if there is none. A file that cannot be used gets a warning."""
        if not self.exists():
            return None
        try:
            hierarchy = self._read()
        except _UNREADABLE:
            log.warning("The cached contraction %s is damaged or stale, and is not used.", self._file)
            return None
        with suppress(OSError):
            self._file.touch()  # So that `_trim` knows it was used.
        return hierarchy

    def _read(self) -> Hierarchy:
        """Read what `store` wrote. A damaged or stale file raises one of `_UNREADABLE`."""
        with np.load(self._file) as stored:  # A zip archive, so every array has a checksum.
            arrays = {name: stored[name] for name in stored.files}
        if str(arrays.pop("key")) != self._key:
            raise ValueError("it is of another graph")
        core_size = int(arrays.pop("core_size"))
        depth = {name: arrays.pop(name).item() for name in _DEPTH_FIELDS if name in arrays}
        if not depth:  # Release 0.1 always contracted to the end, and noted nothing of it.
            depth = {"is_final": True}
        return Hierarchy(Prepared(**arrays, core_size=core_size), **depth)

    def store(self, hierarchy: Hierarchy) -> None:
        """Write the contraction to the cache, and trim that to its size. A failure gets only a warning."""
        graph_fields = [field.name for field in fields(hierarchy.graph) if field.default is MISSING]
        arrays: dict[str, Any] = {name: getattr(hierarchy.graph, name) for name in graph_fields}
        depth = {name: getattr(hierarchy, name) for name in _DEPTH_FIELDS}
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with locate(self._file).replacing() as file:
                np.savez(file, key=self._key, **arrays, **depth)
            self._trim()
        except OSError as error:
            log.warning("The contraction is not cached: %s: %s", self._file.parent, first_line(error))

    def _trim(self) -> None:
        """Delete the least recently used contractions beyond MAX_BYTES, but never this one.

        A nightly graph with new costs must not fill the disk.
        """
        newest_first = sorted(self._file.parent.glob(_FILE_PATTERN), key=os.path.getmtime, reverse=True)
        total_bytes = 0
        for file in newest_first:
            total_bytes += file.stat().st_size
            if total_bytes > MAX_BYTES and file != self._file:
                file.unlink(missing_ok=True)
