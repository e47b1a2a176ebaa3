"""The cache folder that contractions and rankings share."""

import os

import numpy as np

from helpers import write
from lsdpf_pipeline.files import array_cache
from lsdpf_pipeline.files.array_cache import cache_folder, load_arrays, store_arrays, trim


def test_the_least_recently_used_go_and_the_users_own_files_stay(monkeypatch):
    names = ["a" * 40 + "-v1.npz", "rank/abc/0.npz", "b" * 40 + "-v1.npz", "rank/abc/1.npz"]
    files = [cache_folder() / name for name in names]
    for age, file in enumerate(files):
        store_arrays(file, {"numbers": np.arange(1000)})
        os.utime(file, (1000 - age, 1000 - age))
    own = write(cache_folder() / "mine.npz", bytes(100_000))
    assert load_arrays(files[3])["numbers"].tolist() == list(range(1000))

    monkeypatch.setattr(array_cache, "MAX_BYTES", 2 * files[0].stat().st_size)
    trim(keep=files[2])
    assert [file.exists() for file in files] == [True, False, True, True] and own.exists()
    assert load_arrays(files[1]) is None
