"""Who gains: groups, the Gini coefficient and competition."""

import numpy as np
import pytest

from helpers import cli_here, rows, run, write, write_arcs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.results.people import gini
from lsdpf_pipeline.results.question import DECAYS

PLACES = "id,node,jobs,people,area,decile\na,1,20,100,north,10\nb,2,0,300,,2\nc,3,30,200,north,\nd,4,7,0,east,2\n"


@pytest.fixture
def line():
    """a, b and c are 5 apart on a street; d is far beyond."""
    arcs = write_arcs([(1, 2, 5, 1), (2, 3, 5, 4), (3, 4, 50, 1)])
    return run(arcs, origins=write("p.csv", PLACES), two_way=True)


@pytest.mark.parametrize("seed", range(20))
def test_the_gini_coefficient_is_half_the_relative_mean_difference(seed):
    random = np.random.default_rng(seed)
    values, weights = np.r_[3, random.integers(0, 9, 2 * seed)] / 7, np.r_[1, random.integers(0, 5, 2 * seed)] / 3
    differences = weights @ np.abs(values[:, None] - values) @ weights
    assert gini(values, weights) == pytest.approx(differences / (2 * weights.sum() * (values @ weights)))
    assert gini(np.full(len(values), 0.1), weights) == 0 and gini(0 * values, weights) is None


def test_means_by_group(line):
    def means(by, **more):
        return [row[3:] for row in rows(line.access("jobs", 5, by=by, means=True, **more))]

    # The origins reach 20, 50, 30 and 7.
    assert means("Area", population="people") == [
        ("(all)", 4, 600, pytest.approx(230 / 6), pytest.approx(23 / 138)),
        ("east", 1, 0, None, None),
        ("north", 2, 300, pytest.approx(80 / 3), pytest.approx(1 / 12)),
        ("(missing)", 1, 300, 50, 0),
    ]
    assert [row[:3] for row in means("decile")[1:]] == [("2", 2, 28.5), ("10", 1, 20), ("(missing)", 1, 30)]
    other = write("new.csv", "id,area\nc,01\nb,02\na,01\n")
    assert [row[:3] for row in means("area", places=other)[1:]] == [("01", 2, 25), ("02", 1, 50), ("(missing)", 1, 7)]
    with pytest.raises(InputError, match="no column 'ward'"):
        means("ward")


@pytest.mark.slow
def test_the_mean_stays_the_last_column_unless_groups_are_asked_for(line):
    asked = "access", "results", "--opportunities", "jobs", "--budget", 5, "--out", "a.csv"
    said = cli_here(*asked, "--population", "people")
    assert said.stdout.startswith("opportunity,budget1,budget2,weighted_mean\n") and "coefficient 0.167" in said.stderr
    assert cli_here(*asked, "--by", "area").stdout.startswith("opportunity,budget1,budget2,group,origins,mean,gini\n")


def test_a_worked_floating_catchment(line):
    def shares(budget, **more):
        return line.access("jobs", [budget], competition="people", **more)["accessibility"].to_pylist()

    # Within 5, a's 20 jobs serve 400 people and c's 30 serve 500. Nobody competes for d's.
    assert shares(5) == pytest.approx([0.05, 0.05 + 0.06, 0.06, 0])
    # The second budget parts b from c, whose 200 people keep its jobs.
    assert shares((5, 3)) == pytest.approx([0.05, 0.05, 0.15, 0])
    # Neighbours count half: a's jobs serve 100 + 150, and c's 200 + 150.
    assert shares(10, decay="linear") == pytest.approx([20 / 250, 10 / 250 + 15 / 350, 30 / 350, 0])


@pytest.mark.parametrize("how", [{"decay": decay} for decay in DECAYS] + [{"decay": "exponential", "half_cost": 0.3}])
def test_competition_hands_out_the_whole_supply(line, how):
    """Also d's jobs, however small the weight of those who reach them."""
    table = line.access("jobs,people", [70, (60, 5)], competition="people", max_detour=1.2, **how)
    handed_out = np.array([100, 300, 200, 0]) @ table["accessibility"].to_numpy().reshape(4, -1)
    assert handed_out == pytest.approx([57, 57, 600, 600], rel=1e-12)


ASKED = ["results", "--budget", "5", "--out", "out.csv"]


def solve_two_places(columns, values):
    places = write("places.csv", f"id,node,{columns}\na,1,{values}\nb,2,{values}\n")
    run(write("g.csv", "source,target,length,risk\n1,2,1,1\n"), origins=places)


@pytest.mark.parametrize("command", [["access"], ["rank", "--changes", "plan.csv", "--workers", 0]])
def test_a_population_that_goes_unused_is_mentioned(command):
    write("plan.csv", "project,action,source,target,risk\nCalm,set,1,2,0\n")
    solve_two_places("jobs,Population", "1,5")
    asked = [*command, *ASKED, "--opportunities", "jobs"]
    assert "add --population population" in cli_here(*asked).stderr
    assert "add --population" not in cli_here(*asked, "--population", "population").stderr


def test_a_column_that_the_places_gained_after_the_run_is_asked_for_by_places():
    solve_two_places("jobs", "1")
    write("places.csv", "id,node,jobs,population\na,1,1,5\nb,2,1,5\n")
    asked = ["access", *ASKED, "--opportunities", "jobs", "--population", "population"]
    said = cli_here(*asked, status=2).stderr
    assert "Its columns are 'id', 'jobs'. " in said and "give it with --places" in said
    assert "a weighted mean of 1.5" in cli_here(*asked, "--places", "places.csv").stderr


def test_a_ranking_by_an_opportunity_that_is_nowhere_says_why_nothing_gains():
    solve_two_places("jobs", "0")
    plan = write("plan.csv", "project,action,source,target,risk\nCalm,set,1,2,0\n")
    said = cli_here("rank", *ASKED, "--opportunities", "jobs", "--changes", plan, "--workers", 0).stderr
    assert "'jobs' is 0 at every destination" in said
