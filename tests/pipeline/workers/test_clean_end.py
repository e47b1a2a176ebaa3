"""A private Ray ends at once and whole, even if one of its processes is stuck."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from helpers import alive, needs_private_network, run, start, wait_for, write, write_arcs, write_pairs

pytestmark = [needs_private_network, pytest.mark.slow]

# Every process loads this. Ray's workers get stuck before they have reported to their node.
STUCK_START = """
import os, sys, time
if "default_worker" in " ".join(sys.orig_argv[:2]):
    open(os.environ["STARTING"], "w").close()
    time.sleep(30)
"""


@pytest.fixture
def job():
    return write_arcs([(0, 1, 1, 2), (1, 2, 2, 1)]), write_pairs([(0, 2)])


def test_a_signal_ends_a_run_whose_worker_is_stuck_in_its_start(job, monkeypatch, tmp_path):
    hooks = write("hooks/sitecustomize.py", STUCK_START).parent.absolute()
    starting = tmp_path / "starting"
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(hooks), *sys.path]))
    monkeypatch.setenv("STARTING", str(starting))
    graph, pairs = job
    driver = start("run", "--graph", graph, "--pairs", pairs, "--workers", 1)
    wait_for(starting.exists)
    started = psutil.Process(driver.pid).children(recursive=True)

    driver.terminate()
    try:
        assert driver.wait(timeout=5) == 128 + signal.SIGTERM
        assert not alive(started)
    finally:
        driver.kill()
        for process in alive(started):
            process.kill()
        driver.communicate()


def test_a_slow_node_leaves_no_orphans_and_the_callers_process_stays(job, monkeypatch):
    """Ray gives its node a second to end the node's children, and then kills the node alone."""
    from ray._private.node import Node

    of_ray = []
    of_the_caller = []

    def pause_the_node(node):
        (raylet,) = node.all_processes["raylet"]
        process = psutil.Process(raylet.process.pid)
        process.suspend()
        of_ray.extend(process.children(recursive=True))
        of_the_caller.append(subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE))

    monkeypatch.setattr(Node, "destroy_external_storage", pause_the_node)  # Its last step before it ends its processes.
    run(*job, workers=1)

    orphans = alive(of_ray)
    for orphan in orphans:
        orphan.kill()
    (process,) = of_the_caller
    process.communicate(b"\n")
    assert of_ray
    assert not orphans
    assert process.returncode == 0
