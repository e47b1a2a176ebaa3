"""Arrays that were dear to compute, kept in the user's cache folder. Any file there may be deleted."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lsdpf_pipeline.files.storage import locate

MAX_BYTES = 4 << 30
HASH_DIGITS = 40  # In the name of a contraction.
_CONTRACTIONS = "[0-9a-f]" * HASH_DIGITS + "-v*.npz"
_RANKED_BLOCKS = "rank/*/*.npz"


class Damaged(Exception):
    """A cached file is there, but cannot be read."""


def cache_folder() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("LSDPF_CACHE_DIR") or Path(user_cache, "lsdpf-batch")).absolute()


def load_arrays(file: Path) -> dict[str, np.ndarray] | None:
    """Return a file's arrays by name, or None if there is no such file. It then counts as recently used."""
    if not os.path.isfile(file):
        return None
    try:
        with np.load(file) as stored:  # A zip archive, so every array has a checksum.
            arrays = {name: stored[name] for name in stored.files}
    except Exception as error:  # Parsing a damaged file can raise nearly anything.
        raise Damaged from error
    with suppress(OSError):
        file.touch()
    return arrays


def store_arrays(file: Path, arrays: dict[str, Any]) -> None:
    """Write arrays to a file in the cache folder, whole or not at all. Raises OSError."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with locate(file).replacing() as stream:
        np.savez(stream, **arrays)


def trim(keep: Path) -> None:
    """Remove the least recently used files beyond `MAX_BYTES`, so that nightly graphs do not fill the disk."""
    status_of = {}
    for pattern in (_CONTRACTIONS, _RANKED_BLOCKS):
        for file in cache_folder().glob(pattern):
            with suppress(FileNotFoundError):  # Another process has just removed it.
                status_of[file] = file.stat()
    total_bytes = 0
    for file in sorted(status_of, key=lambda file: status_of[file].st_mtime, reverse=True):
        total_bytes += status_of[file].st_size
        if total_bytes > MAX_BYTES and file != keep:
            file.unlink(missing_ok=True)
