"""Whatever the commands write with geometry opens in GeoPandas, in the right place, and its JSON is strict."""

import csv
import json
import math
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import lsdpf_pipeline as lp
from helpers import run, write
from osm_files import STEP, imported

SUFFIXES = ("parquet", "geoparquet", "geojson", "gpkg", "csv")
UTM = 32631
TOWN = shapely.box(-STEP, -STEP, 10 * STEP, STEP)  # In degrees.
ODD_CELLS = {"speeds": [30.0, math.inf], "more": {"low": -math.inf, "all": [math.nan]}, "wide": math.inf}


def strict(text):
    return json.loads(text, parse_constant=lambda constant: pytest.fail(f"{constant} is not JSON"))


def opened(path):
    """Return a file's rows, having checked that they lie in the town."""
    path = Path(path)
    if path.suffix.endswith("parquet"):
        note = strict(pq.read_schema(path).metadata[b"geo"])
        assert note["version"] == "1.1.0"
        for column in note["columns"].values():
            assert (column["encoding"], column["geometry_types"]) == ("WKB", [])
            assert isinstance(column.get("crs", {}), dict)  # PROJJSON, and never a name.
        frame = gpd.read_parquet(path)
    else:
        if path.suffix == ".geojson":
            strict(path.read_text())
        frame = gpd.read_file(path)
    drawn = frame.geometry.dropna()  # A route from a place to itself has no line.
    assert drawn.empty == frame.empty, path
    assert drawn.to_crs(4326).within(TOWN).all(), path
    return frame


def streets():
    """Two streets in a row, as a frame in metres."""
    lines = [shapely.LineString([(node * STEP, 0), (node * STEP + STEP, 0)]) for node in (1, 2)]
    columns = {"source": [1, 2], "target": [2, 3], "length": 100, "time": 20}
    return gpd.GeoDataFrame(columns, geometry=lines, crs=4326).to_crs(UTM)


def places():
    points = shapely.points([(STEP, 0), (3 * STEP, 0)])
    return gpd.GeoDataFrame({"id": ["a", "b"], "jobs": [5, 7]}, geometry=points, crs=4326).to_crs(UTM)


def test_every_command_writes_files_that_open():
    arcs = imported([([1, 2], "highway=residential"), ([2, 3], "highway=primary"), ([3, 4], "highway=residential")])
    for name, cell in ODD_CELLS.items():
        arcs = arcs.append_column(name, pa.array([cell] * len(arcs)))
    pq.write_table(arcs, "odd.parquet")
    plan = write("plan.csv", "action,way_id\ntrack,2\n")
    lp.import_lines(streets()[["geometry"]], out="lines.parquet")
    lp.scenario("odd.parquet", plan, out="built.parquet")
    before = run("odd.parquet", origins=places(), routes="picks", out="before")
    after = run("built.parquet", origins=places(), out="after")
    before.sql("FROM origins", out="query.parquet")
    before.sql("FROM origins LIMIT 0", out="no_query.parquet")
    for suffix in SUFFIXES:
        lp.propose("odd.parquet", kind="streets", out=f"proposed.{suffix}")
        lp.rank(before, "jobs", (1000, 500), changes=plan, workers=0, out=f"ranked.{suffix}")
        lp.compare(before, after, "jobs", 1000, geometry=True, out=f"compared.{suffix}")
        before.access("jobs", 1000, nearest=100, geometry=True, out=f"access.{suffix}")
        for name, where in (("", None), ("no_", "false")):
            before.routes(where=where, out=f"{name}routes.{suffix}")
            before.flows("cost1", where=where, out=f"{name}flows.{suffix}")

    written = [path for path in Path().iterdir() if path.suffix[1:] in SUFFIXES[:-1] and path.stem != "odd"]
    assert len(written) == 5 + 8 * 4
    for path in [*written, "before/origins.parquet", "before/destinations.parquet"]:
        assert opened(path).empty == str(path).startswith("no_"), path

    expected = {"speeds": [30.0, None], "more": {"low": None, "all": [None]}}
    properties = strict(Path("flows.geojson").read_text())["features"][0]["properties"]
    assert {name: properties[name] for name in ODD_CELLS} == expected | {"wide": None}
    in_csv = next(csv.DictReader(Path("flows.csv").read_text().splitlines()))
    for row in (in_csv, opened("flows.gpkg").iloc[0]):
        assert {name: strict(row[name]) for name in expected} == expected


def as_networkx():
    graph = nx.MultiDiGraph(crs=f"EPSG:{UTM}")
    for row in streets().itertuples():
        graph.add_edge(row.source, row.target, length=100, time=20, geometry=row.geometry)
    return graph


def as_read_by_arrow():
    """Its note names a column that it lacks."""
    streets().assign(middle=lambda frame: frame.centroid).to_parquet("streets.parquet", write_covering_bbox=True)
    return pq.read_table("streets.parquet").drop_columns(["middle", "bbox"])


@pytest.mark.parametrize(
    ("graph", "crs"),
    [
        (streets, None),
        (lambda: streets().rename_geometry("shape").assign(geometry="straight"), None),
        (lambda: streets().set_crs(None, allow_override=True), UTM),
        (lambda: streets().set_crs(4326, allow_override=True), UTM),
        (lambda: pa.table(streets().to_arrow()), None),
        (lambda: pa.table(streets().to_arrow(geometry_encoding="geoarrow")), None),
        (as_read_by_arrow, None),
        (as_networkx, None),
    ],
)
def test_a_runs_copy_of_a_frame_is_geoparquet_in_the_frames_system(graph, crs):
    pairs = pd.DataFrame({"source": [1], "target": [3]})
    result = run(graph(), pairs, costs="length,time", routes="picks", crs=crs, out="out")
    assert opened("out/_graph.parquet").crs == UTM
    result.flows("cost1", out="flows.parquet")
    assert len(opened("flows.parquet")) == 2


def test_a_runs_copy_of_its_nodes_is_geoparquet():
    nodes = gpd.GeoDataFrame({"id": [1, 2, 3]}, geometry=shapely.points([(x * STEP, 0) for x in (1, 2, 3)]), crs=4326)
    graph = pd.DataFrame(streets()).assign(geometry=None)
    result = run(graph, origins=places(), nodes=nodes.to_crs(UTM), routes="picks", out="out")
    assert opened("out/_nodes.parquet").crs == UTM
    result.flows("cost1", out="flows.geojson")
    assert len(opened("flows.geojson")) == 2
