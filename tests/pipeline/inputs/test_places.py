"""Places in every format, and how they snap."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyogrio.raw
import pyproj
import pytest
import shapely

from helpers import cli_here, fronts, refused, rows, run, statuses, write, write_arcs
from lsdpf_pipeline.tables.geometry import with_geometry

# A two-way street 1-2-3, a one-way stub from 3 to 4, and an island 5-6.
NODES = {1: (9.00, 45.0), 2: (9.01, 45.0), 3: (9.02, 45.0), 4: (9.021, 45.0), 5: (9.0, 45.002), 6: (9.001, 45.002)}
ARCS = [(1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (5, 6), (6, 5)]
XY = np.array([(9.0, 45.001), (9.0201, 45.0)])
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)


def in_utm(shapes):
    return shapely.transform(shapes, TO_UTM.transform, interleaved=False)


def geoparquet(name, columns, shapes, crs):
    table = with_geometry(pa.table(columns), shapes)
    geo = json.loads(table.schema.metadata[b"geo"])
    geo["columns"]["geometry"]["crs"] = crs and pyproj.CRS(crs).to_json_dict()
    return write(name, table.replace_schema_metadata({"geo": json.dumps(geo)}))


def street_graph(crs=4326, project=lambda lines: lines):
    columns = {"u": [u for u, _ in ARCS], "v": [v for _, v in ARCS], "a": [1] * 7, "b": [2] * 7}
    return geoparquet(
        "graph.parquet", columns, project(shapely.linestrings([[NODES[u], NODES[v]] for u, v in ARCS])), crs
    )


def gis(name, shapes, crs, **more):
    columns = [np.array(["007", "São"], object), np.array([5, 6])]
    pyogrio.raw.write(
        name, shapely.to_wkb(shapes), columns, ["ID", "jobs"], crs=crs, geometry_type=shapes[0].geom_type, **more
    )
    return name


def places(result):
    return rows(result.sql("SELECT id, node, round(snap_distance) FROM origins"))


PLAIN = {"id": ["007", "São"], "jobs": [5, 6]}
POINTS = shapely.points(XY)
SQUARES = shapely.buffer(in_utm(POINTS), 30, cap_style="square")
FORMATS = {
    "csv": lambda: write("p.csv", "Latitude;jobs;ID;Longitude\n45,001;5;007;9\n45;6;São;9,0201\n"),
    "csv with wkt": lambda: write("p.csv", "id,jobs,WKT\n007,5,POINT (9 45.001)\nSão,6,POINT (9.0201 45)\n"),
    "parquet": lambda: write("p.parquet", PLAIN | {"lon": XY[:, 0], "lat": XY[:, 1]}),
    "geoparquet": lambda: geoparquet("p.parquet", PLAIN, POINTS, 4326),
    "geoparquet polygons in metres": lambda: geoparquet("p.parquet", PLAIN, SQUARES, 32632),
    "geopackage": lambda: gis("p.gpkg", SQUARES, "EPSG:32632"),
    "geojson": lambda: gis("p.geojson", POINTS, "EPSG:4326"),
    "shapefile": lambda: gis("p.shp", in_utm(POINTS), "EPSG:32632"),
}


@pytest.mark.parametrize("form", FORMATS)
def test_formats(form):
    result = run(street_graph(), origins=FORMATS[form]())
    assert places(result) == [("007", 1, 111), ("São", 3, 8)]
    assert rows(result.sql("SELECT jobs FROM destinations")) == [(5,), (6,)]
    assert rows(result.fronts())[1] == (1, "007", "São", 2, 4)


def test_a_graph_in_metres():
    assert places(run(street_graph(32632, in_utm), origins=FORMATS["csv"]())) == [("007", 1, 111), ("São", 3, 8)]


def test_a_polygon_is_placed_by_a_point_inside_it():
    """The centroid of this U is at node 2; its arms are at nodes 1 and 3."""
    u = shapely.box(8.999, 44.999, 9.021, 45.001) - shapely.box(9.001, 44.9991, 9.019, 45.002)
    ((_, node, _),) = places(run(street_graph(), origins=geoparquet("p.parquet", {"id": [1]}, np.array([u]), 4326)))
    assert node in (1, 3)


@pytest.mark.parametrize(("snap", "far"), [("node", 11120), ("street", 11113)])  # On a sphere, and on the ellipsoid.
def test_islands_and_stubs_are_passed_over_and_far_places_are_off_network(caplog, snap, far):
    file = write("p.csv", "id,lon,lat\nisland,9,45.002\nstub,9.021,45\nfar,9,45.1\nnowhere,,\n")
    result = run(street_graph(), origins=file, snap=snap)
    assert places(result) == [("island", 1, 222), ("stub", 3, 79), ("far", None, far), ("nowhere", None, None)]
    assert statuses(result) == ["ok", "ok", "off_network", "off_network"] * 2 + ["off_network"] * 8
    assert "2 places with no road within 500 m (--max-snap), the first 'far'" in caplog.text
    assert places(run("graph.parquet", origins=file, max_snap=100, snap=snap))[0] == ("island", None, 222)


def test_places_on_one_node_are_solved_once():
    def labels(copies):
        file = write("p.parquet", {"id": range(2 * copies), "node": [1, 3] * copies})
        return sum(run(street_graph(), origins=file, contract="off").stats()["labels_explored"].to_pylist())

    assert labels(1) == labels(2) > 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,lon,lat\na,45,9\n", ["swapped", "longitude 45.000 to 45.000", "longitude 9.000 to 9.021"]),
        ("id,x,y\na,500000,4982950\n", ["metres, not degrees", "--crs", "500000.000", "9.021"]),
        ("id,lon,lat\na,-51,-30\n", ["right graph", "-51.000"]),
        ("lon,lat,id\n9,45,a\n9,45,b\n9,45,a\n", ["two places have the id 'a'", "line 2 and line 4"]),
        ("id,lon,lat\na,9,45\nb,9,north\n", ["'lat'", "line 3"]),
        ("id,geometry\na,POINT (9\n", ["not a valid geometry", "line 2"]),
        ("id,lon,lat,population\na,9,45,7\nTotal,,,7\n", ["line 3", "totals"]),
        ("id,jobs\na,9\n", ["--xy-columns"]),
    ],
)
def test_bad_places_are_refused(content, words):
    refused("p.csv", *words, graph=street_graph(), origins=write("p.csv", content))


def test_coordinates_need_a_graph_in_a_known_system():
    refused("graph.parquet", "no geometry", graph=write_arcs([(1, 2, 1, 1)]), origins=FORMATS["csv"]())
    refused("The graph is in metres", graph=street_graph(None, in_utm), origins="p.csv")


def test_named_columns_and_a_named_coordinate_system():
    file = write("p.csv", "cell,east,north\na,500000,4982950\n")
    result = run(street_graph(), origins=file, id_column="cell", xy_columns="east,north", crs="EPSG:32632")
    assert places(result) == [("a", 1, 0)]


def test_a_named_system_serves_every_file_in_metres_and_leaves_degrees_alone():
    homes = gis("p.geojson", in_utm(POINTS), "EPSG:4326")
    result = run(street_graph(None, in_utm), origins=homes, destinations=FORMATS["csv"](), crs="EPSG:32632")
    assert places(result) == [("007", 1, 111), ("São", 3, 8)]
    assert rows(result.sql("SELECT node FROM destinations")) == [(1,), (3,)]


@pytest.mark.slow
def test_metres_are_never_written_as_degrees():
    graph, file = street_graph(None, in_utm), write("p.csv", "id,node,x,y\na,1,500000,4982950\nb,2,500788,4982950\n")
    assert "lon" not in run(graph, origins=file, routes="picks").sql("FROM origins").column_names
    assert "is in metres" in cli_here("export", "routes", "results", "--out", "r.geojson", status=2).stderr
    cli_here("report", "results")
    run(graph, origins=file, routes="picks", crs="EPSG:32632")
    cli_here("export", "routes", "results", "--out", "r.csv")
    assert "LINESTRING (9 45, 9.01 45)" in Path("r.csv").read_text()


def test_a_geopackage_with_two_layers_needs_a_choice():
    gis("p.gpkg", POINTS, "EPSG:4326", layer="homes")
    gis("p.gpkg", POINTS[::-1], "EPSG:4326", layer="shops")
    refused("--layer: homes, shops", graph=street_graph(), origins="p.gpkg")
    assert places(run("graph.parquet", origins="p.gpkg", layer="shops"))[0] == ("007", 3, 8)


def test_pairs_given_by_coordinates():
    file = write("p.csv", "from_lon,from_lat,to_lon,to_lat,trips\n9,45.001,9.02,45,3\n9,45,10,45,4\n")
    result = run(street_graph(), file)
    assert fronts(result) == {0: [(2, 4)]}
    query = "SELECT source, target, status, round(source_snap_distance), trips FROM stats ORDER BY pair_id"
    assert rows(result.sql(query)) == [(1, 3, "ok", 111, 3), (1, None, "off_network", 0, 4)]
