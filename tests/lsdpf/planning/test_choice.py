"""The planner's arithmetic, on made-up measurements."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from lsdpf.hierarchy.contraction import Hierarchy
from lsdpf.planning.choice import Choice, PairTimes, Times, choose, groups_by_source
from lsdpf.planning.depth import Searching

WIDTHS = np.array([1, 10, 100, 1000])
PAIRS = PairTimes(root=2, leaf=1)


@pytest.mark.parametrize(
    ("times", "sweep_from", "is_bounded", "seconds"),
    [
        (Times(PAIRS, sweep=12), 10, False, 3 + 3 * 12),
        (Times(PAIRS, sweep=13), 11, False, 3 + 12 + 2 * 13),
        (Times(PAIRS, sweep=0.5), 4, False, 3 + 3 * 0.5),  # However cheap, a single pair is not swept.
        (Times(PAIRS, sweep=5000), math.inf, False, 4 * 2 + 1111),
        (Times(PAIRS, sweep=500, bounded=52), 50, True, 3 + 12 + 2 * 52),
        (Times(PAIRS, sweep=52, bounded=500), 50, False, 3 + 12 + 2 * 52),
        (Times(PAIRS, bounded=5000), math.inf, False, 4 * 2 + 1111),
        (Times(PAIRS), 150, False, 3 + 12 + 102 + 152),  # A sweep is taken to cost as usual.
        (Times(), 150, False, 0),
        (Times(PAIRS, cut_short_at=3), 150, False, 3 + 12 + 102 + 152),
        (Times(PAIRS, cut_short_at=502), 500, False, 3 + 12 + 102 + 502),
        (Times(PAIRS, bounded=52, cut_short_at=60), 50, True, 3 + 12 + 2 * 52),
        (Times(cut_short_at=2), 150, False, 10),
    ],
)
def test_auto_sweeps_the_groups_for_which_that_is_faster(times, sweep_from, is_bounded, seconds):
    assert choose(WIDTHS, times, is_contracted=False) == Choice(sweep_from, is_bounded, seconds)


def test_a_contracted_graph_sweeps_narrower_groups():
    assert choose(WIDTHS, Times(PAIRS), is_contracted=True).sweep_from == 50


@pytest.mark.parametrize(
    ("algorithm", "times", "expected"),
    [
        ("lsdpf", Times(PAIRS), Choice(math.inf, is_bounded=False, seconds=4 * 2 + 1111)),
        ("sweep", Times(sweep=5000), Choice(1, is_bounded=False, seconds=4 * 5000)),
        ("bounded", Times(bounded=5000), Choice(1, is_bounded=True, seconds=4 * 5000)),
        ("bounded", Times(), Choice(1, is_bounded=True, seconds=0)),
    ],
)
def test_a_forced_algorithm_is_obeyed_whatever_it_takes(algorithm, times, expected):
    assert choose(WIDTHS, times, is_contracted=False, algorithm=algorithm) == expected


@pytest.mark.parametrize("seed", range(10))
def test_auto_is_never_slower_than_a_forced_algorithm(seed):
    rng = np.random.default_rng(seed)
    widths = rng.integers(4, 500, 50)
    times = Times(PairTimes(*rng.uniform(0.1, 2, 2)), sweep=rng.uniform(1, 600))
    seconds = {name: choose(widths, times, is_contracted=True, algorithm=name).seconds for name in ("lsdpf", "sweep")}
    assert choose(widths, times, is_contracted=True).seconds <= min(seconds.values()) + 1e-9


def test_pairs_are_grouped_by_target_unless_the_sources_are_clearly_fewer():
    assert [groups_by_source(sources, 100) for sources in (1, 89, 95, 100, 500)] == [True, True, False, False, False]


def hierarchy(contracted, **depth):
    return Hierarchy(SimpleNamespace(contracted=contracted), **depth)


def test_a_plain_graph_is_contracted_once_the_searches_outlast_that():
    def repays(seconds, threads):
        return Searching(seconds, 100_000, threads).repays(hierarchy(contracted=False), preparation=1)

    assert not repays(20, threads=1) and repays(30, threads=1) and repays(20, threads=4)


def test_bounded_sweeps_gain_less_from_contraction():
    plain = hierarchy(contracted=False)
    assert not Searching(30, 100_000, threads=1, is_bounded=True).repays(plain, preparation=1)


def test_a_contraction_is_deepened_by_its_pace_and_never_once_it_is_final():
    searching = Searching(100, 5000, threads=1)
    assert searching.repays(hierarchy(contracted=True, pace=10), preparation=0)
    assert not searching.repays(hierarchy(contracted=True, pace=50), preparation=0)
    assert not searching.repays(hierarchy(contracted=True, pace=0, is_final=True), preparation=0)


def test_more_searches_for_each_worker_want_a_smaller_core():
    def core_for(seconds):
        searching = Searching(seconds, 100_000, threads=1)
        return next(core for core in range(100_000, 0, -1) if not searching.wants_smaller(core, pace=2))

    assert core_for(0) == 49_999 > core_for(50) > core_for(500) > 0


@pytest.mark.parametrize("seconds", [3, 5, 10, 20])
def test_a_few_pairs_are_not_left_with_a_core_that_is_no_faster_than_the_plain_graph(seconds):
    searching = Searching(seconds, 100_000, threads=1, are_plain_pairs=True)
    core = next(core for core in range(100_000, 0, -1) if not searching.wants_smaller(core, pace=1))
    assert 2000 < core < 7000


def test_a_large_core_does_not_change_how_far_a_long_job_contracts():
    for core in (100, 300, 1000, 3000):
        others = Searching(100, 100_000, threads=1)
        pairs = others._replace(are_plain_pairs=True)
        assert pairs.wants_smaller(core, pace=2) == others.wants_smaller(core, pace=2)
