"""Layers, GraphML, and the ways in which geometry is stored."""

import hashlib
import json
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import duckdb
import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

from helpers import fronts, refused, rows, run, write, write_pairs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import geometry_column, read_geometry, read_polylines

XY = {1: (9, 45), 2: (9.01, 45), 3: (9.01, 45.01), 4: (9, 45.01)}
BEND = shapely.LineString([XY[1], (9.005, 44.999), XY[2]])
HOMES = gpd.GeoDataFrame({"id": ["a", "b"], "jobs": [5, 7]}, geometry=shapely.points([XY[1], XY[3]]), crs=4326)
SERVED = [("a", 1, 5), ("b", 3, 7)]


def streets():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in XY.items())
    for way, (u, v, length, oneway) in enumerate([(1, 2, 820.125, True), (2, 3, 1111.5, False), (3, 4, 790, False)]):
        for ends in [(u, v), (v, u)][: 2 - oneway]:
            graph.add_edge(*ends, osmid=way, length=length, time=length / 5, oneway=oneway)
    graph.add_edge(4, 1, osmid=9, length=1100.0, time=220.0, oneway=True)
    graph.edges[1, 2, 0]["geometry"] = BEND
    return graph


def served(file, **options):
    ox.save_graphml(streets(), "g.graphml")
    result = run("g.graphml", origins=file, costs="length,time", max_snap=30, **options)
    return rows(result.sql("SELECT id, node, jobs FROM origins"))


def read(path, holds=None, expected=(), costs=(), **options):
    return read_table(path, expected, make_reading(**options), holds, costs)


def shapes(path, **options):
    table = read(path, **options)
    return read_geometry(table, geometry_column(table), None)


@pytest.mark.parametrize("change", [lambda graph: graph, ox.project_graph, ox.convert.to_undirected])
def test_osmnx_graphml_gives_the_lengths_of_networkx(change):
    graph = change(streets())
    ox.save_graphml(graph, "g.graphml")
    result = run("g.graphml", origins="g.graphml", costs="length,time")
    found = rows(result.sql("SELECT source, target, min(cost1) FROM fronts GROUP BY ALL ORDER BY ALL"))
    assert found == [(u, v, nx.shortest_path_length(streets(), u, v, "length")) for u in XY for v in XY]
    lines = shapes("g.graphml")
    assert shapely.equals_exact(lines[0], BEND, 1e-7)
    assert set(shapely.get_num_points(lines[1:])) == {2}


def test_graphml_of_networkx_with_defaults_and_no_coordinates():
    graph = nx.Graph([("a", "b", {"km": 1.125}), ("b", "c", {"km": 2.0, "risk": 5})], edge_default={"risk": 1})
    nx.write_graphml(graph, "g.graphml.gz")
    assert fronts(run("g.graphml.gz", write_pairs([("c", "a")]), decimal_mark=",")) == {0: [(3.125, 6)]}
    graph.edges["b", "c"]["km"] = -2.0
    nx.write_graphml(graph, "g.xml")
    refused("'km'", "from b to c", graph="g.xml", pairs="pairs.parquet")
    refused("GraphML", "cut short", graph=write("g.xml", Path("g.xml").read_bytes()[:-30]), pairs="pairs.parquet")


def test_each_file_takes_the_layer_that_fits():
    ox.save_graph_geopackage(streets(), "city.gpkg")
    assert [read("city.gpkg", holds).layer for holds in ("arcs", "nodes", "places")] == ["edges", "nodes", "nodes"]
    assert read("city.gpkg", "places", layer="edges").layer == "nodes"
    assert read("city.gpkg", "arcs", layer="nodes").layer == "edges"
    assert read("city.gpkg:edges", "places").layer == "edges"
    assert read("city.gpkg:edges").sha256 == hashlib.sha256(Path("city.gpkg").read_bytes()).hexdigest()

    HOMES.to_file("city.gpkg", layer="homes")
    pyogrio.write_arrow(pa.table({"source": [2], "target": [1]}), "city.gpkg", layer="od")
    assert fronts(run("city.gpkg", "city.gpkg", layer="edges", costs="length,time"))[0][0][0] == 3001.5
    assert served("city.gpkg", layer="homes") == served("city.gpkg:homes") == SERVED
    with pytest.raises(InputError, match=r"as in city\.gpkg:nodes.*nodes, edges, homes, od"):
        read("city.gpkg", "places", layer="edges")


def zipped_shapefile(name):
    Path("a/b").mkdir(parents=True)
    HOMES.to_crs(32632).to_file("a/b/homes.shp")
    shutil.make_archive(name.removesuffix(".zip"), "zip", ".", "a")


def kmz(name):
    HOMES.to_file("doc.kml", driver="KML")
    with zipfile.ZipFile(name, "w") as archive:
        archive.write("doc.kml")


def by_duckdb(name):
    pytest.importorskip("duckdb", minversion="1.5", reason="older ones need an extension to write geometry")
    points = "('a', 5, 'POINT (9 45)'), ('b', 7, 'POINT (9.01 45.01)')"
    query = f"SELECT id, jobs, wkt::GEOMETRY AS spot FROM (VALUES {points}) t(id, jobs, wkt)"
    duckdb.sql(f"COPY ({query}) TO '{name}' (GEOPARQUET_VERSION 'NONE')")


def as_geoarrow(name):
    table = pa.table(HOMES.to_crs(32632).to_arrow(geometry_encoding="geoarrow"))
    with pa.ipc.new_file(name, table.schema) as writer:
        writer.write_table(table)


def by_postgis(name, encode):
    cells = [encode(shape) for shape in shapely.set_srid(HOMES.to_crs(32632).geometry.to_numpy(), 32632)]
    HOMES[["id", "jobs"]].assign(the_geom=cells).to_csv(name, index=False)


WRITERS = {
    "p.zip": zipped_shapefile,
    "p.kml": lambda name: HOMES.to_file(name, driver="KML"),
    "lib.kml": lambda name: HOMES.to_file(name, driver="LIBKML"),
    "p.kmz": kmz,
    "p.fgb": lambda name: HOMES.to_file(name, spatial_index=False),
    "p.feather": HOMES.to_crs(32632).to_feather,
    "p.arrow": as_geoarrow,
    "geoarrow.parquet": lambda name: HOMES.set_geometry(HOMES.to_crs(32632).buffer(5)).to_parquet(
        name, geometry_encoding="geoarrow"
    ),
    "duckdb.parquet": by_duckdb,
    "hex.csv": lambda name: by_postgis(name, lambda shape: shapely.to_wkb(shape, hex=True, include_srid=True)),
    "ewkt.csv": lambda name: by_postgis(name, lambda shape: f"SRID=32632;{shape.wkt}"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_places_in_each_format(name):
    WRITERS[name](name)
    assert served(name) == SERVED


def test_the_system_of_native_parquet_geometry():
    class Wkb(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return b'{"crs": "EPSG:32632"}'

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, serialized):
            return cls(storage, "geoarrow.wkb")

    wkb = Wkb(pa.binary(), "geoarrow.wkb").wrap_array(pa.array(HOMES.to_crs(32632).geometry.to_wkb()))
    pq.write_table(pa.table({"id": ["a", "b"], "jobs": [5, 7], "spot": wkb}), "p.parquet", store_schema=False)
    assert served("p.parquet") == SERVED


def test_geoarrow_lines_with_an_empty_cell():
    lines = [shapely.MultiLineString([BEND]), None, shapely.MultiLineString([[XY[2], XY[3]], [XY[3], XY[4]]])]
    gpd.GeoDataFrame(geometry=lines, crs="OGC:CRS84").to_parquet("l.parquet", geometry_encoding="geoarrow")
    assert list(shapes("l.parquet")) == lines


def test_a_feature_without_its_type_is_not_dropped():
    document = json.loads(HOMES.to_json())
    del document["features"][1]["type"]
    with pytest.raises(InputError, match='feature 2 of 2 lacks "type": "Feature"'):
        read(write("p.geojson", json.dumps(document)))


def test_feature_ids():
    def collection(ids, **properties):
        features = json.loads(HOMES[["jobs", "geometry"]].assign(**properties).to_json())["features"]
        features = [feature | {"id": each} for feature, each in zip(features, ids, strict=True)]
        return write("p.geojson", json.dumps({"type": "FeatureCollection", "features": features}))

    assert served(collection([101, 102])) == [(101, 1, 5), (102, 3, 7)]
    assert served(collection([101, 102], GEOID=["a", "b"])) == SERVED
    with pytest.raises(InputError, match="two places have the id 7"):
        served(collection([7, 7]))


@pytest.mark.parametrize("srs", [-1, 0])
def test_an_undefined_system_is_the_one_that_is_named(srs):
    HOMES.to_crs(32632).to_file("p.gpkg", SRID=srs)
    assert served("p.gpkg", crs="EPSG:32632") == SERVED
    with pytest.raises(InputError, match="--crs"):
        served("p.gpkg")


def test_curves():
    surfaces = [struct.pack("<BII", 1, 12, 1) + square.wkb for square in shapely.buffer(HOMES.geometry.array, 1e-4)]
    table = pa.table({"id": ["a", "b"], "jobs": [5, 7], "geom": surfaces})
    pyogrio.write_arrow(table, "p.gpkg", geometry_name="geom", geometry_type="Unknown", crs="EPSG:4326")
    assert served("p.gpkg") == SERVED
    arc, nothing, point = shapes(write("c.csv", 'id,wkt\n1,"CIRCULARSTRING (0 0,1 1,2 0)"\n2,\n3,POINT (1 2)\n'))
    assert (arc.length, nothing, point.y) == (pytest.approx(np.pi, rel=1e-3), None, 2)
    with pytest.raises(InputError, match=r"not a valid geometry.*line 3"):
        shapes(write("c.csv", 'id,wkt\n1,"CIRCULARSTRING (0 0,1 1,2 0)"\n2,POINT (\n'))


@pytest.mark.parametrize("parts", ["(0 0,1 0),(1 0,2 0)", "(1 0,2 0),(0 0,1 0)", "(0 0,1 0),(2 0,1 0)"])
def test_the_parts_of_a_line_are_chained(parts):
    table = read(write("l.csv", f'id,wkt\n1,"MULTILINESTRING ({parts})"\n'))
    lines = read_polylines(table, "wkt", None)
    assert list(dict.fromkeys(lines.xy[:, 0])) in ([0, 1, 2], [2, 1, 0])
    assert lines.metres[0] == pytest.approx(222_639, abs=1)


def test_edits_that_are_still_in_the_wal_file_count():
    HOMES.assign(jobs=0).to_file("p.gpkg", spatial_index=False)
    before = read("p.gpkg").sha256
    with closing(sqlite3.connect("p.gpkg", isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; UPDATE p SET jobs = 3 + 2 * fid")
        assert served("p.gpkg") == SERVED
        assert read("p.gpkg").sha256 not in (before, hashlib.sha256(Path("p.gpkg").read_bytes()).hexdigest())
