"""`compare`: its rows and figures, and the runs that it refuses."""

import pyarrow.csv as pacsv
import pytest
import shapely

import lsdpf_pipeline as lp
from helpers import cli, cli_here, rows, run, write, write_arcs
from lsdpf_pipeline.results import stored

ARCS = [(1, 2, 5, 1), (2, 3, 9, 1), (3, 4, 5, 1)]
PLACES = "id,node,jobs,people,area\na,1,1,10,x\nb,2,10,20,x\nc,3,100,30,y\nd,4,1000,40,y\n"


def solved(out, arcs=ARCS, places=PLACES, **options):
    graph = write_arcs(arcs, f"{out}.parquet")
    return run(graph, origins=write(f"{out}.csv", places), two_way=True, out=out, **options)


def test_rows_and_who_gains():
    before, _ = solved("a"), solved("b", [(1, 2, 6, 1), (2, 3, 5, 1), (3, 4, 5, 1)])
    table = lp.compare(before, "b", "jobs", 5)
    assert table.column_names == ["id", "opportunity", "budget1", "budget2", "before", "after", "change"]
    assert [row[4:] for row in rows(table)] == [(11, 1, -10), (11, 110, 99), (1100, 1110, 10), (1100, 1100, 0)]
    city, x, y = lp.compare("a", "b", "jobs", 5, population="people", by="area", means=True).to_pylist()
    assert list(city.values())[3:-2] == ["(all)", 4, 100, 773.3, 795.1, 21.8, 2, 1, 50, 10]
    assert (x["gini_before"], x["people_losing"], y["people_losing"]) == (0, 10, 0) and x["gini_after"] > 0.3
    assert city["gini_after"] == lp.Run("b").access("jobs", 5, population="people", means=True)["gini"][0].as_py()


def test_competition_only_moves_opportunities_between_people():
    runs = solved("a"), solved("b", [*ARCS, (1, 4, 1, 1)])
    city = lp.compare(*runs, "jobs", [6, 7, 11], decay="linear", competition="people", population="people", means=True)
    assert city["change"].to_pylist() == [0, 0, 0] and all(city["origins_losing"].to_pylist())


@pytest.mark.slow
def test_the_command_writes_the_rows_and_prints_the_means():
    solved("a"), solved("b", [*ARCS, (1, 4, 1, 1)])
    asked = "compare", "a", "b", "--opportunities", "jobs", "--budget", "5,1", "--competition", "people", "--out"
    assert cli(*asked, "c.csv").stdout.startswith("opportunity,budget1,budget2,before,after,change,origins_gaining,")
    assert rows(pacsv.read_csv("c.csv")) == rows(lp.compare("a", "b", "jobs", (5, 1), competition="people"))
    assert "is an input" in cli_here(*asked, "b.csv", status=2).stderr


@pytest.mark.slow
def test_equal_runs_give_exactly_0_however_they_are_sharded(city, monkeypatch):
    monkeypatch.setattr(stored, "_PART_BYTES", 5000)
    for out, size in (("a", 730), ("b", 10_000)):
        run(city / "graph.parquet", origins=city / "places.csv", max_cost1=1500, shard_size=size, out=out)
    for competition in (None, "population"):
        table = lp.compare("a", "b", "jobs", [1500, (1500, 3000)], decay="logistic", competition=competition)
        assert set(table["change"].to_pylist()) == {0} and len(set(table["before"].to_pylist())) > 100


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"max_cost1": 20}, "--max-cost1 is not set in the first and 20 in the second"),
        ({"epsilon": 0.1}, "--epsilon is 0 in the first and 0.1"),
        ({"costs": "b,a"}, "--costs is a,b in the first and b,a"),
        ({"places": PLACES + "e,4,0,0,y\n"}, "only the second has 1 origin, the first 'e'"),
        ({"places": PLACES.replace("a,1,1,10,x\n", "") + "a,1,1,10,x\n"}, "another order"),
        ({"places": PLACES.replace("b,2", "b,3")}, "joined elsewhere by 1 origin, the first 'b'"),
        (
            {"places": PLACES.replace("100,30", "101,30")},
            "'jobs' differs for 1 destination, the first 'c': 100 and 101",
        ),
        ({"places": PLACES.replace("40,y", "40,z")}, "'area' differs for 1 origin"),
    ],
)
def test_other_runs_are_refused(other, message):
    with pytest.raises(lp.InputError, match=message):
        lp.compare(solved("a"), solved("b", **other), "jobs", 5, by="area")


def test_decimals_are_refused_only_where_they_round_differently():
    arcs = [(1, 2, 4.96, 1), *ARCS[1:]]
    assert not any(lp.compare(solved("a"), solved("b", arcs), "jobs", 5)["change"].to_pylist())
    with pytest.raises(lp.InputError, match="--decimals is 1,"):
        lp.compare(solved("c", arcs, decimals=1), "b", "jobs", 5)


def test_a_place_keeps_its_street_or_leaves_the_network(caplog):
    def on(out, bend=0.0, streets=2, lat=0.0001, **options):
        lines = [[(0, 0), (0.001, bend), (0.002, 0)], [(0.002, 0), (0.004, 0)]]
        columns = {"source": [1, 2], "target": [2, 3], "a": [200, 200], "b": [1, 1]}
        columns["geometry"] = [shapely.LineString(line).wkb for line in lines]
        graph = write(f"{out}.parquet", {name: column[:streets] for name, column in columns.items()})
        places = write(f"{out}.csv", f"id,lon,lat,jobs\nhome,0.001,{lat},1\nwork,0.0035,0.0001,10\n")
        return run(graph, origins=places, two_way=True, max_snap=120, out=out, **options)

    assert lp.compare(on("a"), on("closed", streets=1), "jobs", 500)["change"].to_pylist() == [-10, -11]
    assert "off it in closed: 1 origin, the first 'work'" in caplog.text
    for other, message in (
        ({"bend": 1e-6}, "joined elsewhere by 1 origin, the first 'home'"),
        ({"lat": 0.0002}, "position differs for 1 origin"),
        ({"snap": "node"}, "--snap is street in the first and node"),
        ({"approach_costs": (1, 0)}, "--approach-costs is 0,0 in the first and 1,0"),
    ):
        with pytest.raises(lp.InputError, match=message):
            lp.compare("a", on("b", **other), "jobs", 500)
