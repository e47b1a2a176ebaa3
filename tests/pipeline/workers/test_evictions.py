"""Workers that Ray kills for their node's memory. Nodes that go are in test_cluster.py."""

from types import SimpleNamespace

import numpy as np
import pytest

from helpers import needs_private_network, run, statuses, write_arcs, write_pairs
from lsdpf_pipeline import RunStopped
from lsdpf_pipeline.ranking.scoring import Blocks
from lsdpf_pipeline.solving import schedule
from lsdpf_pipeline.workers import evictions
from lsdpf_pipeline.workers.evictions import Eviction, Evictions
from oracle import exponential_chain


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1.0)
    monkeypatch.setattr(evictions, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_each_kill_for_memory_leaves_one_worker_fewer_until_it_is_calm(clock, caplog):
    policy = Evictions()
    policy.note(Eviction.NODE, hired_at=0, workers=8)
    assert policy.within_memory(8) == 8 and not policy.is_resting
    for _ in range(5):
        policy.note(Eviction.MEMORY, hired_at=0, workers=8)
    assert policy.within_memory(8) == 3 and policy.is_resting and len(caplog.records) == 1
    clock.now += evictions.CALM_SECONDS
    assert policy.within_memory(8) == 6 and not policy.is_resting
    clock.now += evictions.CALM_SECONDS
    assert policy.within_memory(8) == 8


@pytest.mark.parametrize("eviction", Eviction)
def test_evictions_stop_the_work_only_once_it_stands_still(clock, eviction):
    policy = Evictions()

    def lose_a_node_a_minute_later():
        hired_at = clock.now + 1
        clock.now += 60
        for _ in range(32):
            policy.note(eviction, hired_at, workers=32)
        assert policy.within_memory(32) >= 1

    for left in range(100, 0, -1):
        policy.follow(left)
        for _ in range(5):
            lose_a_node_a_minute_later()
    with pytest.raises(RunStopped, match=f"nothing was solved for 5 minutes, .*{eviction.value}"):
        lose_a_node_a_minute_later()


def test_a_pair_that_is_too_much_for_a_node_is_left_for_last_and_never_given_up():
    demand = SimpleNamespace(count=80, bounds=np.arange(81), widths=np.ones(80))
    tasks = schedule.Schedule(demand, [(0, 80)], [], 1000)
    for _ in range(100):
        task = tasks.next(workers=1)
        assert not task.is_given_up
        if task.start <= 3 < task.end:
            tasks.evicted(task)
        else:
            tasks.done(task, SimpleNamespace(seconds=0.1, rows=task.size))
    assert (tasks.left, tasks.waiting, task.start, task.end) == (1, 1, 3, 4)


def test_a_block_is_likewise():
    blocks = Blocks(np.arange(64), rounds=1)
    for _ in range(100):
        block = blocks.next(workers=1)
        if block == 0:
            blocks.evicted(block)
        else:
            blocks.done(block, None)
    assert blocks.left == 16


@needs_private_network
@pytest.mark.slow
def test_rays_memory_monitor_stops_a_run_with_no_pair_failed_and_it_resumes(monkeypatch, caplog):
    """To this monitor the machine is always full. It looks seldom enough for a worker to get to the endless pair."""
    monkeypatch.setenv("RAY_memory_usage_threshold", "0.001")
    monkeypatch.setenv("RAY_memory_monitor_refresh_ms", "7000")
    monkeypatch.setattr(schedule, "DEATHS_PER_PAIR", 1)
    monkeypatch.setattr(evictions, "FEWEST_WAVES", 2)
    monkeypatch.setattr(evictions, "LONGEST_STANDSTILL", 0)
    job = [write_arcs(exponential_chain(60)), write_pairs([(0, 3), (0, 60)])]
    with pytest.raises(RunStopped, match=r"running out of memory.*--memory-limit"):
        run(*job, workers=1, algorithm="pulse", shard_size=1)
    assert "Fewer run for a while" in caplog.text and "marked failed" not in caplog.text
    assert statuses(run(*job, algorithm="pulse", time_limit=0.2, overwrite=False)) == ["ok", "limit"]


def test_the_work_goes_on_while_one_worker_outlives_the_evictions(clock):
    policy = Evictions()

    def lose_the_second_worker(busy_hired_at):
        clock.now += 130
        policy.note(Eviction.MEMORY, hired_at=clock.now - 10, workers=2, busy_hired_at=busy_hired_at)

    for _ in range(20):
        lose_the_second_worker(busy_hired_at=[0])
    with pytest.raises(RunStopped):
        for _ in range(evictions.FEWEST_WAVES):
            lose_the_second_worker(busy_hired_at=[])
