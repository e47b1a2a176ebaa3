"""Contracted graphs on disk."""

import os

import pytest
from numba.np.numpy_support import from_dtype

from helpers import fronts, run, write, write_arcs, write_pairs
from lsdpf.hierarchy.contraction import Hierarchy, contract
from lsdpf.planning.warming import grid
from lsdpf_pipeline.solving import contraction_cache


class TestContractionCache:
    @pytest.fixture
    def solve(self, city):
        pairs = write_pairs([(0, 899), (31, 500)])
        expected = fronts(run(city / "graph.parquet", pairs, contract="off"))

        def solve():
            result = run(city / "graph.parquet", pairs, contract="on")
            assert fronts(result) == expected
            return result.manifest["plan"].partition(", with a table")[0]

        return solve

    @pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "another graph's"])
    def test_a_bad_file_is_rebuilt(self, solve, damage, caplog):
        assert "built" in solve() and "cached" in solve()
        (file,) = contraction_cache.cache_folder().glob("*-v1.npz")
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        if damage == "another graph's":
            run(write_arcs([(1, 2, 3, 4)]), write_pairs([(1, 2)], "other.parquet"), contract="on")
            content = next(other for other in file.parent.glob("*-v1.npz") if other != file).read_bytes()
        file.write_bytes({"cut": content[:-100], "empty": b""}.get(damage, content))
        assert "built" in solve() and "damaged or stale" in caplog.text and "cached" in solve()

    def test_another_format_version_is_not_used(self, solve, monkeypatch):
        solve()
        monkeypatch.setattr(contraction_cache, "FORMAT_VERSION", 2)
        assert "built" in solve()

    def test_other_costs_are_another_graph(self, solve, city):
        solve()
        swapped = run(city / "graph.parquet", "pairs.parquet", costs="insecurity,distance", contract="on")
        assert "built" in swapped.manifest["plan"]

    def test_an_unwritable_folder_is_skipped(self, solve, caplog):
        os.environ["LSDPF_CACHE_DIR"] = str(write("file", "") / "cache")
        assert "built" in solve() and "not cached" in caplog.text


@pytest.mark.parametrize("cost_count", [2, 3, 5])
def test_a_cached_graph_needs_no_other_kernels_than_a_new_one(cost_count):
    new = contract(grid(cost_count))
    cache = contraction_cache.ContractionCache("0" * 40)
    cache.store(Hierarchy(new))
    cached = cache.load().graph
    for name in ("arcs", "halves", "out_edges", "in_edges"):
        assert from_dtype(getattr(cached, name).dtype) == from_dtype(getattr(new, name).dtype)
        assert (getattr(cached, name) == getattr(new, name)).all()
