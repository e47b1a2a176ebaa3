import logging
import os
import shutil
from collections import defaultdict
from pathlib import Path

import pytest

from helpers import cli_here
from lsdpf.hierarchy.contraction import deepen
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.demo_city import write_city

_DATA = os.environ.get("LSDPF_DATA") and Path(os.environ["LSDPF_DATA"]).resolve()


def _seed(item):
    return item.callspec.params.get("seed") if hasattr(item, "callspec") else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test's seeds, every eleventh is for `make test` and the rest are for `make test-all`.

    A seed picks its graph's shape and costs by remainders, so a prime step meets more kinds than the first seeds do.
    """
    seeds = defaultdict(dict)  # For each test function, the position of each of its seeds.
    for item in items:
        seed = _seed(item)
        positions = seeds[item.function]
        is_further_seed = seed is not None and positions.setdefault(seed, len(positions)) % 11 != 0
        if is_further_seed or {"data", "browser", "bucket"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, tmp_path_factory, monkeypatch, caplog):
    """Each test works in a folder of its own, with an empty contraction cache."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LSDPF_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    caplog.set_level(logging.INFO, "lsdpf")


@pytest.fixture(scope="session")
def data():
    if not _DATA:
        pytest.skip("LSDPF_DATA does not name the folder of real graphs and known answers")
    return _DATA


@pytest.fixture(scope="session")
def city(tmp_path_factory):
    """A folder with a generated city's graph.parquet, places.csv and 3,000 pairs in pairs.parquet."""
    folder = tmp_path_factory.mktemp("city")
    write_city(locate(folder / "graph.parquet"), locate(folder / "places.csv"), side=30)
    cli_here("pairs", "--graph", folder / "graph.parquet", "--count", 3000, "--out", folder / "pairs.parquet")
    return folder


@pytest.fixture
def leaving_a_core(monkeypatch):
    """Runs stop contracting at a quarter of the nodes. A small graph would else be left with no core, and no table."""

    def deepen_part(start, _go_on, *limits):
        quarter = len(start.graph.number) // 4
        return deepen(start, lambda core_size, _: core_size > quarter, *limits)._replace(is_final=True)

    monkeypatch.setattr("lsdpf_pipeline.solving.preparing.deepen", deepen_part)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("needs chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=program, args=quiet)
