"""Passing faults of the storage, as workers report them."""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from helpers import assert_same, cli, needs_private_network, run, write, write_pairs
from lsdpf_pipeline.workers import backoff

BUSY = OSError(errno.EAGAIN, "503 Slow Down")

# Every process of the run loads this. A worker's first `FAULTS` shards fail once they are solved.
FAULTY = """
import errno, os, sys
if "default_worker" in " ".join(sys.orig_argv[:2]):
    from lsdpf_pipeline.solving.worker import Worker
    def solve(self, shard, solve=Worker.solve):
        solved = solve(self, shard)
        with open(os.environ["TRIES"], "a") as tries:
            tries.write(".")
        if os.path.getsize(os.environ["TRIES"]) <= int(os.environ["FAULTS"]):
            raise OSError(errno.EAGAIN, "503 Slow Down")
        return solved
    Worker.solve = solve
elif "lsdpf_cli" in sys.orig_argv:
    from lsdpf_pipeline.workers import backoff
    backoff.FIRST_REST, backoff.LONGEST_REST, backoff.LONGEST_OUTAGE = 0.01, 0.05, float(os.environ["OUTAGE"])
"""


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(backoff, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_rests_grow_and_the_run_stops_after_five_minutes(clock, caplog):
    policy, rests = backoff.Backoff(), []
    with pytest.raises(OSError, match=r"no shard was stored for [56] minutes: 503"):
        while True:
            policy.failed("a", BUSY)
            began = clock.now
            while policy.is_resting("a"):
                assert not policy.is_resting("b")
                clock.now += 0.25
            rests.append(clock.now - began)
    assert rests[0] <= 1 and min(rests[5:]) >= 15 and max(rests) <= 30 and len(caplog.records) == 1


def test_any_success_keeps_the_run_going(clock):
    policy = backoff.Backoff()
    for clock.now in range(0, 3600, 30):
        policy.failed("a", BUSY)
        if clock.now % 240 == 0:
            policy.succeeded("b")


def test_a_lasting_fault_is_not_tried_again():
    with pytest.raises(OSError, match="No space"):
        backoff.Backoff().failed("a", OSError(errno.ENOSPC, "No space left on device"))


def faulty_run(city, faults, outage, status):
    hooks = write("hooks/sitecustomize.py", FAULTY).parent.absolute()
    paths = os.pathsep.join([str(hooks), *os.environ.get("PYTHONPATH", "").split()])
    env = {"PYTHONPATH": paths, "TRIES": str(Path("tries").absolute()), "FAULTS": str(faults), "OUTAGE": outage}
    job = ["--graph", city / "graph.parquet", "--pairs", write_pairs([(source, 899) for source in range(50)])]
    return cli("run", *job, "--workers", 1, env=os.environ | env, status=status).stderr


@pytest.mark.slow
@needs_private_network
def test_more_faults_than_deaths_are_allowed_lose_nothing(city):
    said = faulty_run(city, 20, "300", status=0)
    assert said.count("503 Slow Down") == 1 and "lost" not in said and len(Path("tries").read_text()) > 20
    assert_same("results", run(city / "graph.parquet", "pairs.parquet", out="expected"))


@pytest.mark.slow
@needs_private_network
def test_an_outage_that_does_not_end_is_a_clear_stop(city):
    assert "no shard was stored" in faulty_run(city, 10**9, "1", status=1)
    assert run(city / "graph.parquet", "pairs.parquet", overwrite=False).complete
