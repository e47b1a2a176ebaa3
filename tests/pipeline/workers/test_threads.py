"""The driver's threads: when they solve, and when they leave the work to actors."""

import os
import sys
import threading

import pytest

from helpers import assert_same, cli, needs_private_network, run, statuses, write, write_arcs, write_pairs
from lsdpf_pipeline import Run, RunStopped, machine
from lsdpf_pipeline.solving import execution, thread_scratch
from lsdpf_pipeline.solving.worker import Worker
from lsdpf_pipeline.workers import hiring, threads_first
from lsdpf_pipeline.workers.actors import Actors
from lsdpf_pipeline.workers.staffing import actors_beat_threads
from oracle import exponential_chain


@pytest.fixture(autouse=True)
def two_cpus_and_a_short_job(monkeypatch):
    """No decision rests on the clock."""
    monkeypatch.setattr(machine, "cpu_count", lambda: 2)
    monkeypatch.setattr(execution, "_WORTH_THREADS", 0)
    monkeypatch.setattr(execution, "actors_beat_threads", lambda *_: False)
    monkeypatch.setattr(threads_first, "actors_beat_threads", lambda *_: False)


@pytest.fixture
def no_ray(monkeypatch):
    def refuse(*_):
        raise RunStopped("Ray was asked for")

    monkeypatch.setattr(hiring, "ray_session", refuse)


@pytest.fixture
def job(city):
    return city / "graph.parquet", write_pairs([(source, 899 - source) for source in range(200)])


def workers_of(result):
    return set(result.stats()["worker"].to_pylist())


def test_ray_pays_sooner_on_more_cpus():
    assert not actors_beat_threads(20, workers=2)
    assert actors_beat_threads(20, workers=32)
    assert actors_beat_threads(100, workers=2)
    assert not actors_beat_threads(1e6, workers=1)


@pytest.mark.parametrize("workers", [None, 32])
def test_two_threads_solve_a_short_job_at_once(job, no_ray, monkeypatch, workers):
    expected = run(*job, out="expected")
    both = threading.Barrier(2, timeout=60)
    start = Worker.__init__

    def start_together(*args):
        both.wait()
        start(*args)

    monkeypatch.setattr(Worker, "__init__", start_together)
    assert workers_of(run(*job, workers=workers)) == {"local"}
    assert_same("results", expected)


def test_one_worker_and_the_variable_mean_actors(job, no_ray, monkeypatch):
    with pytest.raises(RunStopped, match="Ray was asked for"):
        run(*job, workers=1, out="one")
    monkeypatch.setenv(hiring.NO_THREADS, "1")
    with pytest.raises(RunStopped, match="Ray was asked for"):
        run(*job, workers=2, out="two")


def test_without_workers_a_pair_too_large_for_a_thread_is_solved_in_the_driver(job, no_ray, monkeypatch):
    monkeypatch.setattr(thread_scratch, "MOST_BYTES", 0)
    run(*job, workers=None)
    assert_same("results", run(*job, out="expected"))


def test_a_stop_breaks_off_an_endless_search(no_ray, monkeypatch):
    searching = threading.Event()
    check_clock = thread_scratch.ThreadScratch.check_clock

    def note_search(scratch):
        searching.set()
        check_clock(scratch)

    def interrupt(_recorder):
        if searching.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr(thread_scratch.ThreadScratch, "check_clock", note_search)
    monkeypatch.setattr(execution._Recorder, "keep_up", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(write_arcs(exponential_chain(60)), write_pairs([(0, 60)]), workers=2, algorithm="pulse")
    assert not Run("results").complete


@pytest.mark.slow
@needs_private_network
def test_a_pair_too_large_for_a_thread_goes_to_an_actor(job, monkeypatch):
    monkeypatch.setattr(thread_scratch, "MOST_BYTES", 0)
    assert "local" not in workers_of(run(*job, workers=2))
    assert_same("results", run(*job, out="expected"))


@pytest.mark.slow
@needs_private_network
@pytest.mark.parametrize("who_finds_it_long", [execution, threads_first])
def test_threads_solve_a_long_job_until_the_actors_are_ready(job, monkeypatch, who_finds_it_long):
    expected = run(*job, out="expected")
    actors_began = threading.Event()
    step = Actors.step_beside_others
    solve = Worker.solve

    def note_beginning(actors, *args):
        step(actors, *args)
        if actors.have_begun:
            actors_began.set()

    def solve_slowly(*args):
        assert actors_began.wait(120)
        return solve(*args)

    monkeypatch.setattr(who_finds_it_long, "actors_beat_threads", lambda *_: True)
    monkeypatch.setattr(threads_first, "TRIAL_SECONDS", 0)
    monkeypatch.setattr(Actors, "step_beside_others", note_beginning)
    monkeypatch.setattr(Worker, "solve", solve_slowly)
    assert workers_of(run(*job, workers=2)) > {"local"}
    assert_same("results", expected)


# Every process of the command loads this. Whichever is given the pair from node 2 dies.
DEADLY_PAIR = """
import os, sys
if "lsdpf_cli" in sys.orig_argv or "default_worker" in " ".join(sys.orig_argv[:2]):
    from lsdpf_pipeline.solving.worker import Worker
    from lsdpf_pipeline.workers import staffing
    def pair(self, leaf, root, pair=Worker._pair):
        if 2 in (leaf, root):
            os._exit(99)
        return pair(self, leaf, root)
    Worker._pair = pair
    staffing.RAY_START_SECONDS = float("inf")
"""


@pytest.mark.slow
@needs_private_network
def test_a_pair_that_killed_the_driver_is_marked_failed_by_the_same_command():
    hooks = write("hooks/sitecustomize.py", DEADLY_PAIR).parent.absolute()
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(hooks), *sys.path])}
    graph = write_arcs([(0, 1, 1, 2), (1, 2, 2, 1)])
    command = ["run", "--graph", graph, "--pairs", write_pairs([(0, 1), (1, 2)]), "--algorithm", "lsdpf"]
    cli(*command, "--workers", 2, env=env, status=99)
    cli(*command, "--workers", 2, env=env, status=3)
    assert statuses(Run("results")) == ["ok", "failed"]
