"""`rank` for several cases, by trips, by prices and with kept projects; and what it warns of."""

import random

import numpy as np
import pyarrow.parquet as pq
import pytest
from test_rank import town

import lsdpf_pipeline as lp
from helpers import cli_here, fronts, rows, run, write
from oracle import within
from osm_files import STEP, imported

MAIN_ROAD = "highway=primary, lanes=4, maxspeed=60"
QUIET = {"opportunities": "jobs", "budgets": "3000,0", "population": "people", "workers": 0}


def along_one_line(stretches, places):
    """A run on streets from west to east. A stretch is its metres, and the name of a main road or None if quiet."""
    ends = np.cumsum([0, *(metres for metres, _ in stretches)])
    ways = []
    for node, (_, name) in enumerate(stretches, 1):
        ways.append(([node, node + 1], f"{MAIN_ROAD}, name={name}" if name else "highway=residential"))
    imported(ways, at={node: (metres, 0) for node, metres in enumerate(ends, 1)})
    metres, people, jobs, schools = zip(*places, strict=True)
    position = {"lon": np.array(metres) * STEP / 100, "lat": [0.0] * len(places)}
    write("places.parquet", {"id": range(len(places)), **position, "people": people, "jobs": jobs, "schools": schools})
    return run("g.parquet", origins="places.parquet", costs="distance,high_stress_distance")


@pytest.fixture
def two_sides():
    """Home has 10 jobs, and a main road on each side. In the west are 100 jobs and 3 schools, and in the east 150."""
    stretches = [(200, None), (300, "West"), (400, None), (300, "East"), (600, None)]
    return along_one_line(stretches, [(100, 0, 100, 3), (700, 1, 10, 1), (1700, 0, 150, 0)])


def selection(table):
    return rows(table.filter(table["selected"].is_valid()).sort_by("selected").select(["project", "added_gain"]))


def test_two_gaps_that_pay_only_together_beat_a_road_that_pays_alone(caplog):
    stretches = [(200, None), (500, "Long"), (400, None), (300, "First"), (400, None), (300, "Second"), (200, None)]
    study = along_one_line(stretches, [(100, 0, 10, 0), (900, 1, 0, 0), (2200, 0, 10_000, 0)])
    table = lp.rank(study, **QUIET, select_km=0.65)
    assert rows(table.select(["project", "gain"])) == [("Long", 10), ("First", 0), ("Second", 0)]
    assert sorted(name for name, _ in selection(table)) == ["First", "Second"]
    assert [gain for _, gain in selection(table)] == [0, 10_000]
    assert "building all 3 candidates would gain, is 10,010." in caplog.text


def test_a_gap_that_changes_its_name_is_first():
    stretches = [(200, None), (200, "Short"), (400, None), (300, "Mill"), (300, "Station"), (200, None)]
    study = along_one_line(stretches, [(100, 0, 10, 0), (600, 1, 0, 0), (1500, 0, 10_000, 0)])
    table = lp.rank(study, **QUIET, select_km=0.85)
    assert selection(table) == [("Mill and Station", 10_000), ("Short", 10)]


def test_prices_come_from_the_file_or_else_from_kilometres(two_sides):
    write("c.csv", "project,action,way_id,cost\nWest,track,2,100000\nEast,track,4,900000\nBoth,lane,2,\nBoth,calm,4,")
    table = lp.rank(two_sides, **QUIET, changes="c.csv", price_per_km="lane=10,calm=100", select_price=950_000)
    found = {name: figures for name, *figures in rows(table.select(["project", "price", "gain_per_price"]))}
    assert found["West"] == [100_000, 1 / 1000] and found["East"] == [900_000, 1 / 6000]
    assert found["Both"][0] == pytest.approx(33, rel=0.01)
    assert selection(table) == [("East", 150)]
    assert lp.rank(two_sides, **QUIET, price_per_km=1000)["price"].to_pylist() == pytest.approx([300, 300], rel=0.01)


def test_a_kept_project_comes_first_and_counts_towards_the_limit(two_sides):
    assert selection(lp.rank(two_sides, **QUIET, select_km=0.35)) == [("East", 150)]
    assert selection(lp.rank(two_sides, **QUIET, select_km=0.35, keep="West")) == [("West", 100)]
    assert selection(lp.rank(two_sides, **QUIET, select_km=1, keep=["West"])) == [("West", 100), ("East", 150)]
    assert selection(lp.rank(two_sides, **QUIET, select_km=0.2)) == []


def test_a_closure_among_the_candidates_leaves_no_ceiling(two_sides, caplog):
    write("c.csv", "project,action,way_id\nEast,track,4\nShut,close,5")
    assert selection(lp.rank(two_sides, **QUIET, changes="c.csv", select_km=5)) == [("East", 150)]
    assert "would gain 0, which is no ceiling" in caplog.text and "of the ceiling" not in caplog.text


def test_origins_off_the_network_draw_a_warning(caplog):
    study = along_one_line([(200, None), (300, "Gap"), (200, None)], [(100, 0, 5, 0), (600, 0, 5, 0), (9000, 1, 0, 0)])
    assert selection(lp.rank(study, **QUIET, select_km=1)) == []
    assert "1 origin is not on the network" in caplog.text


def test_the_last_part_of_a_budget_may_be_empty(two_sides):
    assert lp.rank(two_sides, **QUIET | {"budgets": "3000,"})["gain"].to_pylist() == [0, 0]


def test_several_cases_count_as_shares_of_today(two_sides):
    flags = "--budget 700,0 --budget 3000,0 --opportunities jobs --opportunities schools --population people"
    said = cli_here(
        "rank", "results", *flags.split(), "--weights", "1,1,2,0", "--select-km", 0.35, "--out", "r.parquet"
    )
    west, east = pq.read_table("r.parquet").to_pylist()
    assert [west[f"gain_{case}"] for case in (1, 2, 3, 4)] == [100, 3, 100, 3]
    assert [east[f"gain_{case}"] for case in (1, 2, 3, 4)] == [0, 0, 150, 0]
    assert west["gain"] == west["added_gain"] == pytest.approx((10 + 3 + 2 * 10) / 4)
    assert east["gain"] == pytest.approx(2 * 15 / 4)
    assert (west["rank_best"], west["rank_worst"], east["rank_best"], east["rank_worst"]) == (1, 2, 1, 2)
    assert "in every case, 1 project: West." in said.stderr


def test_a_case_with_nothing_today_counts_as_a_share_of_its_ceiling(caplog):
    study = along_one_line([(200, None), (300, "Gap"), (200, None)], [(100, 1, 5, 0), (600, 0, 10, 7)])
    table = lp.rank(study, **QUIET | {"opportunities": "jobs,schools"})
    assert table["gain"].to_pylist() == [(2 + 1) / 2]
    assert "There are no schools within 3 km with no high stress distance today" in caplog.text


@pytest.mark.parametrize("seed", range(3))
def test_each_case_gains_what_it_does_alone(seed):
    town(random.Random(seed))
    study = run("g.parquet", origins="places.parquet")
    budgets = [(900, 2600), 500, (1200, 1500)]
    how = {"changes": "changes.csv", "decay": ["step", "linear"][seed % 2], "max_detour": [None, 1.2, 1.1][seed]}
    together = lp.rank(study, "jobs,population", budgets, **how, workers=0).sort_by("project")
    cases = [(budget, opportunity) for budget in budgets for opportunity in ("jobs", "population")]
    for number, (budget, opportunity) in enumerate(cases, 1):
        alone = lp.rank(study, opportunity, [budget], **how, workers=0).sort_by("project")
        assert together[f"gain_{number}"].to_pylist() == pytest.approx(alone["gain"].to_pylist(), abs=1e-9)
        assert alone["gain"].to_numpy().any()


@pytest.mark.parametrize("seed", range(4))
def test_a_gain_in_trips_is_what_building_and_solving_again_gives(seed):
    rng = random.Random(seed)
    town(rng)
    points = [(rng.uniform(0, 800) * STEP / 100, rng.uniform(0, 800) * STEP / 100) for _ in range(20)] + [(1.0, 1.0)]
    ends = np.array([rng.choice(points) + rng.choice(points) for _ in range(150)])
    pairs = dict(zip(("source_lon", "source_lat", "target_lon", "target_lat"), ends.T, strict=True))
    if seed == 1:
        pairs = {side: rng.choices([*range(1, 26), 999], k=150) for side in ("source", "target")}
    riders = [rng.randrange(9) for _ in ends]
    write("pairs.parquet", pairs | {"riders": riders})
    how = {"snap": "node"} if seed == 2 else {}
    detour = 1.2 if seed == 3 else None

    def trips_on(graph):
        found = fronts(run(graph, "pairs.parquet", out="after", **how))
        return sum(riders[pair] for pair, front in found.items() if within(front, 900, 2600, detour))

    def gain_of(names):
        lp.scenario("g.parquet", "changes.csv", out="built.parquet", projects=names)
        return trips_on("built.parquet") - today

    today = trips_on("g.parquet")
    study = run("g.parquet", "pairs.parquet", **how)
    question = {"budgets": (900, 2600), "trips": "riders", "max_detour": detour}
    table = lp.rank(study, **question, changes="changes.csv", select_km=2, workers=0, map="rank.html")
    for name, gain in rows(table.select(["project", "gain"]))[::3]:
        assert gain == gain_of([name])
    names, added = zip(*selection(table), strict=True)
    assert sum(added) == gain_of(names) > 0


@pytest.mark.parametrize(("budget", "warned"), [(400, None), (900, "1 of 2 origins, with 25%"), (1600, "2 of 2")])
def test_origins_that_can_ride_to_the_edge_draw_a_warning(budget, warned, caplog):
    side = 31
    at = {1 + side * y + x: (100 * x, 100 * y) for x in range(side) for y in range(side)}
    lines = [[1 + side * y + x for x in range(side)] for y in range(side)]
    lines += [list(column) for column in zip(*lines, strict=True)]
    imported([(line, MAIN_ROAD if line == lines[14] else "highway=residential") for line in lines], at=at)
    places = write("places.parquet", {"node": [lines[15][15], lines[15][5]], "jobs": [1, 1], "people": [3, 1]})
    lp.rank(run("g.parquet", origins=places), "jobs", (budget, 2000), population="people", workers=0)
    assert ("edge of the graph" in caplog.text) == (warned is not None)
    assert warned is None or warned in caplog.text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"select_km": 1, "select_price": 1}, "either --select-km or --select-price"),
        ({"select_price": 1}, "no project has a price.*--price-per-km track=P"),
        ({"price_per_km": "trak=5"}, "'trak' is not an action.*track"),
        ({"price_per_km": "track=1,000"}, "no commas for thousands"),
        ({"price_per_km": {"track": -1}}, "must be a number of at least 0"),
        ({"keep": "West"}, "--keep is for a selection"),
        ({"keep": "Wets", "select_km": 1}, "no project 'Wets'.*West"),
        ({"keep": ["West", "East"], "select_km": 0.5}, "kept projects alone come to 0.*over --select-km 0.5"),
        ({"weights": "1,2"}, "--weights must be 1 values"),
        ({"weights": [0]}, "must not all be 0"),
        ({"trips": "riders"}, "--trips is for a run of --pairs"),
        ({"budgets": ",0"}, "needs its first part"),
        ({"opportunities": None}, "at least one opportunity"),
    ],
)
def test_what_is_refused_on_a_run_of_places(two_sides, arguments, words):
    with pytest.raises(lp.InputError, match=words):
        lp.rank(two_sides, **QUIET | arguments)


@pytest.mark.parametrize(
    ("solved", "arguments", "words"),
    [
        ({}, {"opportunities": "jobs"}, "rank it by --trips COLUMN"),
        ({}, {"trips": "riders", "population": "people"}, "--population is for a run with places"),
        ({}, {"trips": "ridres"}, "no column 'ridres'"),
        ({"max_cost2": 0, "stats": "reached"}, {"trips": "riders"}, "lacks the trips of the 1 pair"),
    ],
)
def test_what_is_refused_on_a_run_of_pairs(two_sides, solved, arguments, words):
    pairs = write("pairs.csv", "source,target,riders\n3,4,5\n3,6,7")
    study = run("g.parquet", pairs, costs="distance,high_stress_distance", out="trips", **solved)
    with pytest.raises(lp.InputError, match=words):
        lp.rank(study, budgets="3000,0", **arguments)
