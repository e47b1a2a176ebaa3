"""Ray's own autoscaler, with a provider that starts its nodes on this machine."""

import json
import os
import secrets
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from helpers import actors, needs_private_network, shards, start, wait_for, write, write_arcs, write_pairs
from oracle import exponential_chain

pytestmark = [needs_private_network, pytest.mark.slow]
ADDRESS = "127.0.0.1:6398"
HEAD_ID = "f" * 51 + "00000"
CONFIG = {
    "cluster_name": "fake",
    "max_workers": 5,
    "upscaling_speed": 10,
    "idle_timeout_minutes": 0.1,
    "provider": {
        # As "fake_multinode", whose file of defaults is not in Ray's wheel.
        "type": "external",
        "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
        "gcs_address": ADDRESS,
        "head_node_id": HEAD_ID,
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
        "launch_multiple": True,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "small": {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": 5},
    },
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    **{f"{kind}_commands": [] for kind in ["initialization", "setup", "head_setup", "worker_setup"]},
    **{f"{kind}_start_ray_commands": [] for kind in ["head", "worker"]},
}

# The caller's session outlives the run, so it is not Ray's clean-up after a driver that gives the nodes back.
CALLER = """
import signal, sys, ray, lsdpf_pipeline
from lsdpf_pipeline.workers.actors import Actors
def fail(*_):
    raise lsdpf_pipeline.RunStopped("the disk is full")
signal.signal(signal.SIGUSR1, lambda *_: setattr(Actors, "_poll", fail))  # Ray's waits pass on only interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job ignores it.
ray.init(ADDRESS := sys.argv[1])
try:
    lsdpf_pipeline.run("graph.parquet", "pairs.parquet", workers=3, address=ADDRESS, algorithm="pulse", time_limit=1)
except (KeyboardInterrupt, lsdpf_pipeline.RunStopped) as error:
    open("ended", "w").write(type(error).__name__)
sys.stdin.read()
"""


class Cluster:
    def __init__(self, folder, version):
        write(Path(folder, "ray_bootstrap_config.yaml"), "{}")  # Keeps Ray from asking where it runs.
        self.env = os.environ | {
            "HOME": folder,
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        own = {
            "RAY_FAKE_CLUSTER": "1",
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
            "RAY_enable_autoscaler_v2": str(version - 1),
            "RAY_CLOUD_INSTANCE_ID": HEAD_ID,
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID,
            "PYTHONUNBUFFERED": "1",
        }
        config, self.log = write(Path(folder, "cluster.json"), json.dumps(CONFIG)), Path(folder, "head.log")
        command = [Path(sys.executable).with_name("ray"), "start", "--block", "--head", "--port=6398", "--num-cpus=0"]
        command += ["--include-dashboard=false", "--object-store-memory=100000000", f"--temp-dir={folder}"]
        with self.log.open("w") as file:
            self.head = subprocess.Popen(
                [*command, f"--autoscaling-config={config}"], env=self.env | own, stdout=file, stderr=file, cwd=folder
            )
        self.seen = set()

    def nodes(self):
        """Count the nodes besides the head, by the command lines of their raylets.

        A child that a raylet has just forked looks like it in every way, so a count of processes can be too high.
        """
        raylets = set()
        for process in psutil.Process(self.head.pid).children(recursive=True):
            self.seen.add(process)
            with suppress(psutil.Error):
                command = process.cmdline()  # A process that has ended has none.
                if command and Path(command[0]).name == "raylet":
                    raylets.add(tuple(command))
        return len(raylets) - 1

    def end(self):
        self.nodes()
        self.head.kill()
        for process in self.seen:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.head.wait()


@pytest.fixture
def cluster(request):
    """The parameter is the version of the autoscaler."""
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as folder:
        cluster = Cluster(folder, request.param)
        try:
            wait_for(lambda: "Ray runtime started" in cluster.log.read_text() or cluster.head.poll() is not None)
            assert cluster.head.poll() is None, cluster.log.read_text()
            yield cluster
        finally:
            cluster.end()


@pytest.mark.parametrize(
    ("cluster", "number", "ending"),
    [(1, signal.SIGUSR1, "RunStopped"), (2, signal.SIGINT, "KeyboardInterrupt")],
    indirect=["cluster"],
)
def test_a_long_job_grows_the_cluster_and_gives_it_back_when_it_stops(cluster, number, ending):
    write_arcs(exponential_chain(60)), write_pairs([(a, b) for a in range(12) for b in range(50, 61)])
    driver = subprocess.Popen([sys.executable, "-c", CALLER, ADDRESS], env=cluster.env, stdin=subprocess.PIPE)
    try:
        wait_for(lambda: len(actors(cluster.head)) == 3 or driver.poll() is not None, 240)
        assert cluster.nodes() >= 3  # The first autoscaler may count a request twice.
        driver.send_signal(number)
        wait_for(lambda: cluster.nodes() == 0)
        assert Path("ended").read_text() == ending and driver.poll() is None
    finally:
        driver.kill()
        driver.communicate()


@pytest.mark.parametrize("cluster", [2], indirect=True)
def test_a_short_job_takes_one_node(cluster):
    job = ["--graph", write_arcs(exponential_chain(5)), "--pairs", write_pairs([(0, 3), (1, 5)] * 10)]
    driver = start("run", *job, "--address", ADDRESS, "--workers", 3, env=cluster.env)
    counts = set()

    def has_ended():
        counts.add(cluster.nodes())
        return driver.poll() is not None

    try:
        wait_for(has_ended, 240)
    finally:
        driver.kill()
    _, said = driver.communicate()
    assert driver.returncode == 0, said
    assert shards("results")
    assert max(counts) == 1, cluster.log.read_text()
    wait_for(lambda: cluster.nodes() == 0)
