"""`access` against plain Python over the fronts, and against SciPy."""

import math
import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
import pyproj
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from helpers import cli, cli_here, fronts, rows, run, shards, write, write_arcs
from lsdpf_pipeline import InputError, Run
from lsdpf_pipeline.results import stored as run_module
from lsdpf_pipeline.results.access import accessibility
from lsdpf_pipeline.results.question import Budget, Question
from lsdpf_pipeline.results.stored import Stored

BUDGETS = [Budget(1500), Budget(1500, 3000), Budget(2500, 4000), Budget(0, 0)]
WEIGHTS = {
    "step": lambda cost, budget: 1,
    "linear": lambda cost, budget: 1 - cost / budget,
    "exponential": lambda cost, budget: math.exp(-math.log(2) * cost / (budget / 2)),
    "logistic": lambda cost, budget: 1 / (1 + math.exp((cost - budget / 2) / (budget / 10))),
}


@pytest.fixture
def solved(city, monkeypatch):
    monkeypatch.setattr(run_module, "_PART_BYTES", 20_000)
    return run(city / "graph.parquet", origins=city / "places.csv", max_cost1=2500, shard_size=730)


@pytest.mark.parametrize("detour", [None, 1.15])
@pytest.mark.parametrize("decay", WEIGHTS)
def test_it_equals_a_calculation_from_the_fronts(city, solved, decay, detour):
    places, found = pacsv.read_csv(city / "places.csv").to_pylist(), fronts(solved)
    expected = []
    for o, origin in enumerate(places):
        for name in ("jobs", "schools"):
            for budget1, budget2, *_ in BUDGETS:
                reached = []
                for d, destination in enumerate(places):
                    front = found.get(o * len(places) + d, [])
                    usable = [
                        a
                        for a, b in front
                        if a <= budget1
                        and (budget2 is None or b <= budget2)
                        and (not detour or 100 * a <= 115 * front[0][0])
                    ]
                    reached += [(min(usable), destination[name])] if usable else []
                total = sum(amount * (WEIGHTS[decay](cost, budget1) if budget1 else 1) for cost, amount in reached)
                enough = [cost for cost, _ in reached if sum(amount for other, amount in reached if other <= cost) >= 2]
                expected.append((origin["id"], name, budget1, budget2, pytest.approx(total), min(enough, default=None)))
    question = Question(["Jobs", "schools"], BUDGETS, decay, max_detour=detour, nearest=2)
    assert rows(accessibility(Stored("results"), question)) == expected


def dijkstra_counts(graph, result, budget):
    least = defaultdict(lambda: math.inf)
    for source, target, distance in rows(pq.read_table(graph, columns=["source", "target", "distance"])):
        least[source, target] = min(least[source, target], distance)
    ids, ends = np.unique(list(least), return_inverse=True)
    matrix = csr_array((list(least.values()), ends.reshape(-1, 2).T), (len(ids),) * 2)
    nodes, jobs = zip(*rows(result.sql("SELECT node, coalesce(jobs, 0) FROM origins")), strict=True)
    snapped = np.array([node is not None for node in nodes])
    nodes = ids.searchsorted([node or 0 for node in nodes])
    return ((dijkstra(matrix, indices=nodes, limit=budget)[:, nodes] <= budget) @ (snapped * jobs) * snapped).tolist()


def test_with_no_cost2_budget_it_equals_dijkstra(city, solved):
    table = accessibility(Stored("results"), Question(["jobs"], [Budget(1200)]))
    assert table["accessibility"].to_pylist() == dijkstra_counts(city / "graph.parquet", solved, 1200)
    people = pacsv.read_csv(city / "places.csv")["population"]
    mean = Run("results").access("jobs", 1200, population="population", means=True)["weighted_mean"][0].as_py()
    assert mean == pytest.approx(np.dot(table["accessibility"], people) / np.sum(people))


def test_the_porto_alegre_walk_through(data):
    from lsdpf_pipeline import Run

    cli("import", "osm", data / "osm/porto-alegre.osm.pbf", "--out", "poa.parquet")
    cli(
        "run",
        "--graph",
        "poa.parquet",
        "--origins",
        data / "places/poa_hexgrid.csv",
        *("--max-cost1", 5000, "--snap", "node", "--out", "poa"),
    )
    said = cli(
        "access",
        "poa",
        "--opportunities",
        "jobs",
        "--budget",
        5000,
        "--budget",
        "5000,12000",
        "--out",
        "access.parquet",
    )
    assert "'jobs' is empty for 5 destinations, which count as 0" in said.stderr
    anyhow, calmly = pq.read_table("access.parquet")["accessibility"].to_numpy().reshape(1227, 2).T
    assert anyhow.tolist() == dijkstra_counts("poa.parquet", Run("poa"), 5000)
    assert (calmly <= anyhow).all() and 0 < calmly.sum() < anyhow.sum()
    cli("report", "poa", "--out", "report.html")
    assert 1e6 < os.path.getsize("report.html") < 15e6


def test_no_trip_in_porto_alegre_is_shorter_than_the_straight_line(data):
    cli("import", "osm", data / "osm/porto-alegre.osm.pbf", "--out", "poa.parquet")
    trips = run("poa.parquet", origins=data / "places/poa_hexgrid.csv", max_cost1=5000, stats="reached").sql(
        """SELECT metres, o.lon, o.lat, d.lon, d.lat
           FROM (SELECT source, target, min(cost1) AS metres FROM fronts GROUP BY ALL)
           JOIN origins o ON o.id = source JOIN destinations d ON d.id = target"""
    )
    metres, *ends = (column.to_numpy() for column in trips.columns)
    assert len(metres) > 400_000 and (metres >= pyproj.Geod(ellps="WGS84").inv(*ends)[2]).all()


class TestPlacesFromAnotherFile:
    @pytest.fixture(autouse=True)
    def _solved(self, _own_folders):
        places = write("p.csv", "cell,node,jobs,population\n01,1,1,1\n02,2,10,1\n03,3,100,2\n")
        run(write_arcs([(1, 2, 1, 1), (2, 3, 1, 1)]), origins=places, id_column="cell")

    def ask(self, content, *more, status=0):
        question = "--opportunities", "jobs", "--budget", 1, "--population", "population", "--out", "a.parquet"
        return cli_here("access", "results", "--places", write("new.csv", content), *question, *more, status=status)

    def test_they_are_joined_by_id_and_what_does_not_match_is_named(self):
        said = self.ask("cell;Jobs\n3;7,5\n1;2\n9;50\n")
        assert pq.read_table("a.parquet")["accessibility"].to_pylist() == [2, 7.5, 7.5] and "6.125" in said.stdout
        assert "lacks 1 destination, the first '02'" in said.stderr and "the first at line 4" in said.stderr
        assert "no column 'population', so that of the run is used" in said.stderr
        cli_here("report", "results", "--places", write("new.csv", "id,clinics\n01,1\n02,0\n03,4\n"))
        assert "<option>clinics</option>" in Path("report.html").read_text()

    @pytest.mark.parametrize(
        ("content", "words"),
        [
            ("id,jobs\na,1\nb,2\n", "mostly not those of the destinations"),
            ("id,jobs\n01,1\n01,2\n", "line 2 and line 3"),
            ("id,jobs\n01,1\n02,-2\n", "negative or infinite, the first at line 3"),
            ("name,jobs\n01,1\n", "--id-column"),
        ],
    )
    def test_a_bad_file_is_refused(self, content, words):
        said = self.ask(content, status=2).stderr
        assert "new.csv" in said and words in said


def test_decimal_bounds_are_included():
    places = write("p.csv", "id,node,jobs\na,1,1\nb,3,10\n")
    run(write_arcs([(1, 2, 0.1, 0.7), (2, 3, 0.2, 0.1), (1, 3, 0.345, 0.1)]), origins=places)
    question = Question(["jobs"], [Budget(0.3, 0.8), Budget(0.299), Budget(1, 0.1)], max_detour=1.15)
    assert accessibility(Stored("results"), question)["accessibility"].to_pylist() == [11, 1, 11, 10, 10, 10]


@pytest.mark.parametrize(
    ("options", "question", "message"),
    [
        ({"max_cost1": 5}, {"budgets": [Budget(6)]}, "beyond the --max-cost1 5"),
        ({"max_cost2": 5}, {"budgets": [Budget(6)]}, "beyond the --max-cost2 5"),
        ({"max_cost2": 5}, {"max_detour": 1.2}, "lacks the shortest routes"),
        ({"max_detour": 1.1}, {}, "give --max-detour 1.1 or less"),
        ({}, {"opportunities": ["job"]}, "no column 'job'"),
        ({}, {"opportunities": ["id"]}, "not a number"),
        ({}, {"width": 3}, "--width does not apply"),
    ],
)
def test_what_the_run_cannot_answer_is_refused(options, question, message):
    run(write_arcs([(1, 2, 1, 1)]), origins=write("p.csv", "id,node,jobs\na,1,1\n"), **options)
    with pytest.raises(InputError, match=message):
        accessibility(Stored("results"), Question(**{"opportunities": ["jobs"], "budgets": [Budget(5, 5)]} | question))


@pytest.mark.slow
def test_formats_and_an_unfinished_run(solved):
    asked = ["access", "results", "--opportunities", "jobs,schools", "--budget", "900,2000", "--out"]
    cli_here(*asked, "a.csv")
    cli_here(*asked, "a.geoparquet")
    table = pq.read_table("a.geoparquet")
    assert b"geo" in table.schema.metadata and rows(table.drop_columns("geometry")) == rows(pacsv.read_csv("a.csv"))
    shards("results")[0].unlink()
    assert "--allow-unfinished" in cli_here(*asked, "b.csv", status=2).stderr
    assert "partial" in cli_here(*asked, "b.csv", "--allow-unfinished").stderr
