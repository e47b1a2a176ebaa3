"""Routes as lines, and flows."""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import shapely

from helpers import cli, cli_here, rows, run, write

# From a to c: straight, by way of b, or by way of d. The rows b-a and c-d are listed backwards.
GRAPH = """u,v,length,risk,name,geometry
a,c,10,90,High St,"LINESTRING (0 0, 2 0)"
b,a,6,10,=Lane,"LINESTRING (1 1, 0 0)"
b,c,6,10,,"LINESTRING (1 1, 1.5 1, 2 0)"
a,d,20,1,,"LINESTRING (0 0, 1 -1)"
c,d,20,1,,"LINESTRING (2 0, 1 -1)"
"""


@pytest.fixture(autouse=True)
def _solved(_own_folders):
    pairs = write("pairs.csv", "u,v,trips,day_part,value\na,c,5,am,x\nc,a,2.5,pm,\nb,b,1,am,\na,b,,am,\n")
    run(write("graph.csv", GRAPH), pairs, two_way=True, routes="picks")


def test_routes_run_from_source_to_target():
    cli("export", "routes", "results", "--pick", "compromise", "--out", "r.parquet")
    table = pq.read_table("r.parquet")
    assert b"geo" in table.schema.metadata
    assert shapely.to_wkt(shapely.from_wkb(table["geometry"].to_numpy())).tolist() == [
        "LINESTRING (0 0, 1 1, 1.5 1, 2 0)",
        "LINESTRING (2 0, 1.5 1, 1 1, 0 0)",
        None,
        "LINESTRING (0 0, 1 1)",
    ]


def test_geojson_of_chosen_pairs():
    cli_here("export", "routes", "results", "--where", "trips > 2 AND day_part = 'am'", "--out", "r.geojson")
    features = json.loads(Path("r.geojson").read_text())["features"]
    names = ("cost1", "least_cost1", "compromise", "least_cost2")
    assert [[feature["properties"][name] for name in names] for feature in features] == [
        [10, True, False, False],
        [12, False, True, False],
        [40, False, False, True],
    ]
    assert features[2]["geometry"]["coordinates"] == [[0, 0], [1, -1], [2, 0]]


@pytest.mark.parametrize(
    ("pick", "expected"), [("cost1", [(0, 7.5)]), ("compromise", [(1, 7.5), (2, 7.5)]), ("cost2", [(3, 7.5), (4, 7.5)])]
)
def test_flows_load_the_trips_on_a_pick(pick, expected):
    said = cli_here("export", "flows", "results", "--pick", pick, "--out", "f.parquet")
    assert rows(pq.read_table("f.parquet", columns=["arc", "flow"])) == expected
    assert "'trips' is empty for 1" in said.stderr


def test_a_street_name_is_no_formula_in_csv():
    cli("export", "flows", "results", "--out", "f.csv")
    assert '"\'=Lane"' in Path("f.csv").read_text()


def test_the_graph_must_be_the_one_that_was_solved_on():
    Path("graph.csv").rename("moved.csv")
    assert "--graph" in cli_here("export", "flows", "results", "--out", "f.csv", status=2).stderr
    cli_here("export", "flows", "results", "--out", "f.csv", "--graph", "moved.csv")
    write("graph.csv", GRAPH.replace("90", "91"))
    assert "is not the file" in cli_here("export", "routes", "results", "--out", "r.parquet", status=2).stderr
