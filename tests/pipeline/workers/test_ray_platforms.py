"""What a private Ray is given on macOS and Windows, as far as Linux can play them."""

import ntpath
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from helpers import needs_private_network
from lsdpf_pipeline.workers import process_state, ray_session


def play(monkeypatch, platform, module=ray_session):
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform, excepthook=None))


def test_the_store_stays_within_rays_cap_on_macos_only(monkeypatch):
    from ray._private.ray_constants import MAC_DEGRADED_PERF_MMAP_SIZE_LIMIT as CAP

    play(monkeypatch, "linux")
    small = ray_session._store_bytes(8, 10**8)
    assert ray_session._store_bytes(8, 10**10) > 10**10
    play(monkeypatch, "darwin")
    assert (ray_session._store_bytes(8, 10**8), ray_session._store_bytes(8, 10**10)) == (small, CAP)


@pytest.mark.slow
@needs_private_network
def test_a_graph_larger_than_the_capped_store_reaches_a_worker():
    script = """
import sys, types, numpy, ray
from lsdpf_pipeline.workers import ray_session
ray_session.sys = types.SimpleNamespace(platform="darwin", modules=sys.modules)
ray_session._LARGEST_STORE_ON_MACOS = 80 << 20
ray._private.utils.get_shared_memory_bytes = lambda: 64 << 20  # As in Docker,
ray._private.ray_constants.REQUIRE_SHM_SIZE_THRESHOLD = 0  # with a store that Ray takes for a large one.
graph = numpy.ones(200 << 20, numpy.uint8)
with ray_session.ray_session(None, 1, graph.nbytes):
    assert ray.cluster_resources()["object_store_memory"] == 80 << 20
    look = ray.remote(lambda graph: (int(graph.sum()), graph.flags.owndata))
    assert ray.get(look.remote(ray.put(graph))) == (len(graph), False)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize(
    ("platform", "usual", "expected"),
    [
        ("darwin", "/var/folders/zz/zyxvpxvq6csfxvn_n0000000000000/T", "/tmp"),
        ("linux", "/scratch", "/scratch"),
        ("win32", r"C:\Users\planner\AppData\Local\Temp", r"C:\Users\planner\AppData\Local\Temp"),
    ],
)
def test_the_temporary_folder(monkeypatch, platform, usual, expected):
    play(monkeypatch, platform)
    monkeypatch.setattr(tempfile, "gettempdir", lambda: usual)
    assert ray_session._temporary_root() == expected


def test_windows_finds_the_private_home(monkeypatch, tmp_path):
    play(monkeypatch, "win32")
    monkeypatch.setenv("USERPROFILE", r"C:\Users\planner")
    with process_state.environment(ray_session._private_home(str(tmp_path))):
        assert Path(ntpath.expanduser("~/ray_bootstrap_config.yaml")).read_text() == "{}"
    assert os.environ["USERPROFILE"] == r"C:\Users\planner"


def test_windows_has_no_resource_limits(monkeypatch):
    play(monkeypatch, "win32", process_state)
    monkeypatch.setitem(sys.modules, "resource", None)
    with process_state._hooks_kept():
        pass
