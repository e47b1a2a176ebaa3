"""Which searches a survey times, and the plan that follows. The searches are real, and their times made up."""

import math

import numpy as np
import pytest

from lsdpf.planning import survey
from lsdpf.planning.choice import PairTimes
from lsdpf.planning.plan import Groups
from lsdpf.planning.probes import BoundedTimes
from lsdpf.planning.warming import timed_prepare
from lsdpf.solvers import solver_for

NODES = 400
MADE_UP = {"time_pairs": PairTimes(root=0, leaf=1), "time_sweep": 200, "time_bounded": BoundedTimes(30, reached=90)}


def new_solver(graph, descent):
    return solver_for(graph, descent=descent)


def survey_of(group_count, width, has_budget=False, algorithm="auto"):
    """Of a matrix on a line of nodes."""
    tail = np.arange(NODES - 1, dtype=np.int32)
    ones = np.ones(NODES - 1, np.int64)
    graph = timed_prepare(NODES, tail, tail + 1, ones, ones).graph
    groups = Groups(
        by_source=False,
        bounds=width * np.arange(group_count + 1),
        widths=np.full(group_count, width),
        leaves=np.arange(width),
        ends_at=lambda positions: np.divmod(positions, width),
    )
    return survey.Survey(graph, groups, new_solver, has_budget, algorithm)


@pytest.fixture
def timed(monkeypatch):
    """The names of the probes that were run."""
    names = []
    for name in MADE_UP:
        probe = getattr(survey, name)

        def made_up(*arguments, name=name, probe=probe):
            assert probe(*arguments) is not None
            names.append(name.removeprefix("time_"))
            return MADE_UP[name]

        monkeypatch.setattr(survey, name, made_up)
    return names


@pytest.mark.parametrize(
    ("group_count", "width", "has_budget", "probes", "sweep_from", "is_bounded"),
    [
        (1, 1, False, [], math.inf, False),
        (300, 1, True, ["pairs"], math.inf, False),
        (1, 300, True, ["pairs"], 150, False),  # Timing its only sweep would double the work.
        (20, 10, False, ["pairs"], math.inf, False),
        (20, 160, False, ["sweep", "pairs"], math.inf, False),
        (20, 250, False, ["sweep", "pairs"], 200, False),
        (20, 300, False, ["sweep"], 150, False),
        (20, 300, True, ["bounded"], 150, True),  # Most leaves are out of reach.
        (20, 100, True, ["bounded", "sweep", "pairs"], 30, True),
    ],
)
def test_only_what_can_matter_is_timed(timed, group_count, width, has_budget, probes, sweep_from, is_bounded):
    surveyed = survey_of(group_count, width, has_budget)
    choice, plan = surveyed.choice, surveyed.plan()
    assert timed == probes
    assert choice.sweep_from == plan.sweep_from == sweep_from
    assert choice.is_bounded == (plan.descent is not None) == is_bounded
    assert plan.has_single_pairs == (width < sweep_from)


@pytest.mark.parametrize(("algorithm", "width"), [("lsdpf", 200), ("sweep", 200), ("bounded", 200), ("auto", 300)])
def test_a_plan_that_leaves_nothing_open_times_nothing(timed, algorithm, width):
    plan = survey_of(20, width, algorithm=algorithm).plan()
    assert timed == [] and (plan.sweep_from <= width) == (algorithm != "lsdpf")


@pytest.mark.parametrize(("width", "is_swept"), [(10, False), (300, True)])
def test_a_bounded_sweep_that_is_cut_short_is_not_chosen(width, is_swept, monkeypatch):
    monkeypatch.setattr(survey, "time_bounded", lambda *_: None)
    surveyed = survey_of(20, width, has_budget=True)
    surveyed.preparation = 1e-9
    choice = surveyed.choice
    assert surveyed.times.bounded is None and not choice.is_bounded and choice.seconds > 0
    assert (choice.sweep_from <= width) == is_swept


@pytest.mark.parametrize(("group_count", "width", "are_plain_pairs"), [(300, 1, True), (20, 300, False)])
def test_only_a_job_without_sweeps_is_weighed_as_pairs(timed, group_count, width, are_plain_pairs):
    searching = survey_of(group_count, width).searching(share=1, threads=1)
    assert searching.are_plain_pairs == are_plain_pairs
