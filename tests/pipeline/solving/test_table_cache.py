"""When a run gets a table over the core, and that table on disk."""

import os

import pytest

from helpers import assert_same, fronts, run, write, write_pairs
from lsdpf.planning import tabling
from lsdpf_pipeline.files import array_cache
from lsdpf_pipeline.solving import preparing

FEW = [(0, 899), (31, 500)]


def origin_of_table(result):
    """The word for where a run's table came from, or None if it had none."""
    _, _, origin = result.manifest["plan"].partition("with a table over the core (")
    return origin[:6].strip() or None


def table_files():
    return list(array_cache.cache_folder().glob("*-table.npz"))


@pytest.fixture
def solve(city, leaving_a_core):
    pairs = write_pairs(FEW)
    expected = fronts(run(city / "graph.parquet", pairs, contract="off"))

    def solve(**options):
        result = run(city / "graph.parquet", pairs, **{"contract": "on"} | options)
        assert fronts(result) == expected
        return origin_of_table(result)

    return solve


def test_a_table_is_built_once(solve):
    assert solve() == "built"
    assert solve() == "cached"


def test_a_few_pairs_neither_build_nor_load_one(solve, monkeypatch):
    assert solve(algorithm="sweep") is None
    assert solve(contract="auto") is None
    assert table_files() == []
    solve()
    monkeypatch.setattr(tabling, "SECONDS_PER_BYTE", 1)
    assert solve(contract="auto") is None


def test_many_pairs_get_one_and_the_same_fronts(city, solve, monkeypatch):
    monkeypatch.setattr(tabling, "SECONDS_PER_BYTE", 0)
    monkeypatch.setattr(tabling, "_column_seconds", lambda plan: 1e-9)  # So that no clock decides.
    solve(algorithm="sweep")
    plain = run(city / "graph.parquet", city / "pairs.parquet", algorithm="lsdpf", contract="off", out="plain")
    tabled = run(city / "graph.parquet", city / "pairs.parquet", algorithm="lsdpf", out="tabled")
    assert origin_of_table(tabled) == "built"
    assert_same("tabled", plain)


def test_a_table_must_fit_the_memory_limit(solve, monkeypatch):
    solve()
    (file,) = table_files()
    monkeypatch.setattr(preparing.Preparation, "_free_memory", lambda self: file.stat().st_size)
    assert solve() is None


@pytest.mark.parametrize("damage", ["cut", "flipped", "another core's"])
def test_a_bad_file_is_built_again(solve, damage, city, caplog):
    solve()
    (file,) = table_files()
    content = bytearray(file.read_bytes())
    if damage == "cut":
        content = content[:-100]
    elif damage == "flipped":
        content[len(content) // 2] ^= 1
    else:
        run(city / "graph.parquet", "pairs.parquet", costs="insecurity,distance", contract="on")
        (other,) = set(table_files()) - {file}
        content = other.read_bytes()
    file.write_bytes(content)
    assert solve() == "built"
    assert "The cached table" in caplog.text
    assert solve() == "cached"


def test_tables_are_trimmed_with_the_rest_of_the_cache(solve, city, monkeypatch):
    solve()
    (old,) = table_files()
    monkeypatch.setattr(array_cache, "MAX_BYTES", 0)
    run(city / "graph.parquet", "pairs.parquet", costs="insecurity,distance", contract="on")
    assert not old.exists()


def test_an_unwritable_folder_is_skipped(solve, caplog):
    os.environ["LSDPF_CACHE_DIR"] = str(write("file", "") / "cache")
    assert solve() == "built"
    assert "The table is not cached" in caplog.text
