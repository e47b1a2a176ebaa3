"""Real Ray, real signals, real limits."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from helpers import (
    COMMAND,
    actors,
    alive,
    assert_same,
    cli,
    fronts,
    needs_private_network,
    rows,
    run,
    shards,
    start,
    statuses,
    wait_for,
    write,
    write_arcs,
    write_pairs,
)
from lsdpf_pipeline import Run, machine
from lsdpf_pipeline.workers.hiring import NO_THREADS
from oracle import exponential_chain
from soak import soak

pytestmark = pytest.mark.slow
two_cpus = pytest.mark.skipif(machine.cpu_count() < 2, reason="needs two CPUs")


@pytest.fixture
def endless():
    """Pair 2 has 2^60 points. The others are small, and pair 3 has the same target."""
    pairs = write_pairs([(0, 3), (1, 5), (0, 60), (57, 60)])
    return ["run", "--graph", write_arcs(exponential_chain(60)), "--pairs", pairs]


@two_cpus
def test_one_popular_target_spreads_over_all_workers(city, monkeypatch):
    monkeypatch.setenv(NO_THREADS, "1")
    pairs = write_pairs([(source, 0) for source in range(900)] * 2)
    job = ["--graph", city / "graph.parquet", "--pairs", pairs, "--strategy", 3, "--alphas", "0,0.2,0.4,0.6,0.8,1"]
    said = cli("run", *job, "--workers", machine.cpu_count() + 30).stderr
    assert f"so {machine.cpu_count()} workers run instead of" in said
    assert_same("results", run(city / "graph.parquet", pairs, out="inline"))
    assert len(Counter(Run("results").stats()["worker"].to_pylist())) > 1


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
@needs_private_network
def test_a_local_run_stays_on_loopback_and_leaves_the_caller_as_it_was(city):
    script = f"""
import os, signal, lsdpf_pipeline, ray
handler = lambda *_: None
signal.signal(signal.SIGTERM, handler)
before = dict(os.environ)
assert lsdpf_pipeline.run({str(city / "graph.parquet")!r}, "pairs.parquet", workers=1).complete
assert dict(os.environ) == before and signal.getsignal(signal.SIGTERM) is handler and not ray.is_initialized()
"""
    write_pairs([(0, 899)])
    home = write("home/.keep", "").parent.absolute()
    trace = ["strace", "-f", "--seccomp-bpf", "-o", "trace", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg"]
    subprocess.run([*trace, sys.executable, "-c", script], check=True, env=os.environ | {"HOME": str(home)})
    found = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', Path("trace").read_text()))
    assert found and found <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert not list(home.glob("*ray*")) and not list(home.glob(".ray*"))


def test_a_local_ray_demands_a_token(endless):
    driver = start(*endless, "--workers", 1)
    try:
        (actor,) = wait_for(lambda: actors(driver))
        gcs = next(p for p in psutil.Process(driver.pid).children() if "gcs_server" in p.name())
        (port,) = {c.laddr.port for c in gcs.net_connections() if c.status == "LISTEN"}
        said = cli(*endless, "--address", f"127.0.0.1:{port}", "--out", "other", status=2).stderr
        assert "token" in said and alive([actor])
    finally:
        driver.terminate()
        driver.communicate()


@pytest.mark.parametrize(
    ("number", "workers", "no_threads", "solving"),
    [
        (signal.SIGINT, 0, "0", True),
        (signal.SIGTERM, 0, "0", True),
        (signal.SIGINT, 2, "0", True),
        (signal.SIGINT, 2, "1", True),
        (signal.SIGTERM, 2, "1", True),
        (signal.SIGTERM, 2, "1", False),
    ],
)
def test_a_signal_stops_everything_within_5_seconds(endless, monkeypatch, number, workers, no_threads, solving):
    monkeypatch.setenv(NO_THREADS, no_threads)
    driver = start(*endless, "--workers", workers, "--shard-size", 1, "--algorithm", "pulse", start_new_session=True)
    wait_for(lambda: len(shards("results")) >= 2 if solving else psutil.Process(driver.pid).children())
    time.sleep(0.5)
    started = psutil.Process(driver.pid).children(recursive=True)
    os.killpg(driver.pid, number) if number == signal.SIGINT else driver.send_signal(number)  # As a terminal does.
    said = driver.communicate(timeout=5)[1]
    assert driver.returncode == 128 + number and "Traceback" not in said and not alive(started)
    assert not Run("results").complete
    assert statuses(run("graph.parquet", "pairs.parquet", algorithm="pulse", time_limit=0.5)) == [
        "ok",
        "ok",
        "limit",
        "ok",
    ]


@pytest.mark.parametrize("kill_actors", [False, True])
def test_kill_9_loses_and_doubles_nothing(tmp_path, kill_actors):
    runs, _ = soak(tmp_path, kills=1 if kill_actors else 3, seed=3, kill_actors=kill_actors)
    assert runs >= 1


def test_a_pair_that_keeps_killing_workers_is_marked_failed(endless):
    """The test plays the system's out-of-memory killer."""
    driver = start(*endless, "--workers", 1, "--contract", "off", "--memory-limit", "20GB", stdout=subprocess.PIPE)
    while driver.poll() is None:
        with suppress(psutil.Error):
            for actor in actors(driver):
                if actor.memory_info().rss > 500e6:
                    actor.kill()
        time.sleep(0.05)
    printed, said = driver.communicate()
    assert driver.returncode == 3 and "Pair 2 (0 to 60) keeps killing workers" in said
    assert "raylet" not in printed + said and "worker died" not in printed, printed
    assert statuses(Run("results")) == ["ok", "ok", "failed", "ok"]


@pytest.mark.parametrize(("contract", "algorithm"), [("on", "auto"), ("off", "auto"), ("on", "sweep")])
def test_an_exponential_front_ends_as_limit_under_2_gb(endless, contract, algorithm):
    process = start(*endless, "--workers", 0, "--memory-limit", "2GB", "--contract", contract, "--algorithm", algorithm)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
        time.sleep(0.01)
    assert process.returncode == 3 and "1 pair could not be solved" in process.communicate()[1] and 3e8 < peak < 2e9
    result = Run("results")
    assert statuses(result) == ["ok", "ok", "limit", "ok"] and list(map(len, fronts(result).values())) == [8, 16, 8]
    assert rows(result.sql("SELECT DISTINCT contracted FROM stats")) == [(contract == "on",)]


def test_a_time_limit_inside_a_sweep(endless):
    assert statuses(run("graph.parquet", "pairs.parquet", algorithm="sweep", time_limit=0.2)) == [
        "ok",
        "ok",
        "limit",
        "ok",
    ]


@needs_private_network
@pytest.mark.parametrize("workers", [0, 1])
def test_a_full_disk_is_a_clear_stop_and_resumes(city, workers):
    Path("small").mkdir()
    command = [
        *COMMAND,
        "run",
        "--graph",
        city / "graph.parquet",
        "--pairs",
        city / "pairs.parquet",
        "--shard-size",
        200,
    ]
    script = """mount -t tmpfs -o size=150k none small
                "$@" --out small/run --workers $0 2>said; echo $? >status; cp -r small/run results"""
    subprocess.run(["unshare", "--mount", "bash", "-c", script, str(workers), *map(str, command)], check=True)
    said, kept = Path("said").read_text(), shards("results")
    assert Path("status").read_text() == "1\n" and "No space left on device" in said and "Traceback" not in said
    run(city / "graph.parquet", city / "pairs.parquet", overwrite=False)
    assert_same("results", run(city / "graph.parquet", city / "pairs.parquet", out="expected"))
    assert kept and set(kept) <= set(shards("results"))


def test_the_default_memory_limit_follows_the_container(monkeypatch):
    (
        write("cgroup/memory.max", "max\n"),
        write("cgroup/job/memory.max", "3000000\n"),
        write("cgroup/job/cpu.max", "50000 100000"),
    )
    monkeypatch.setattr(machine, "_cgroups", lambda _: [Path("cgroup/job"), Path("cgroup")])
    assert (machine.memory_bytes(), machine.cpu_count()) == (3_000_000, 1)


INTERRUPTED_FINALIZER = """
import signal, time
from lsdpf_cli.signals import Signals

class Interrupted:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

Signals()
Interrupted()
time.sleep(60)
"""


def test_a_signal_where_nothing_can_be_raised_still_ends_the_process_quietly():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_FINALIZER], capture_output=True, text=True, timeout=50)
    assert (done.returncode, done.stderr) == (128 + signal.SIGTERM, "Interrupted.\n")
