"""Tar archives, SQLite databases, geodatabases and folders."""

import json
import logging
import shutil
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from helpers import fronts, refused, run, write, write_pairs
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.tables import databases
from lsdpf_pipeline.tables.formats import read_table, table_names
from lsdpf_pipeline.tables.geometry import read_geometry

CSV = "source,target,a,b\n1,2,1.5,4\n2,3,1,4\n"
FRONT = {0: [(2.5, 8)]}
LINES = [shapely.LineString([(9, 45), (9.001, 45)]), shapely.LineString([(9.001, 45), (9.002, 45)])]
STREETS = gpd.GeoDataFrame({"source": [1, 2], "target": [2, 3], "a": [1.5, 1], "b": [4.0, 4]}, geometry=LINES, crs=4326)

pytestmark = pytest.mark.filterwarnings("ignore:Field .* of type Integer64")


def read(path):
    return read_table(path, [], make_reading())


def front(graph):
    return fronts(run(graph, write_pairs([(1, 3)])))


def execute(name, script):
    with closing(sqlite3.connect(name)) as database:
        database.executescript(script)
    return name


@pytest.mark.parametrize("form", ["tar", "gztar", "xztar"])
def test_a_tar_archive_is_read_as_a_zip_file_is(form):
    write("net/in/arcs.csv", CSV)
    write("net/in/._arcs.csv", "made by macOS")
    write("net/in/homes.csv", "id,node\na,1\nb,3\n")
    archive = shutil.make_archive("n", form, "net")
    assert table_names(archive) == ["in/arcs.csv", "in/homes.csv"]
    assert fronts(run(archive, origins=f"{archive}:homes"))[1] == FRONT[0]


@pytest.mark.parametrize("length", [530, 1024, 1100])
def test_a_tar_archive_that_is_cut_short_in_a_file_or_between_two(length):
    with tarfile.open("n.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(write("a.csv", CSV))
        archive.add(write("b.csv", CSV))
    refused("n.tar", "cut short", graph=write("n.tar", Path("n.tar").read_bytes()[:length]), pairs="p.csv")


def test_a_database_keeps_its_cells_whatever_their_declared_types(monkeypatch):
    monkeypatch.setattr(databases, "_BATCH_ROWS", 1)
    execute(
        "n.db",
        """CREATE TABLE links (link INTEGER PRIMARY KEY, source, target, a INTEGER, b TEXT, name NUMERIC);
        INSERT INTO links VALUES (7, 1, 2, 1.5, '4', 'Quay'), (9, 2, 3, 1, '4', 66);
        CREATE TABLE drafts (source, target, a, b);
        CREATE TABLE modes (mode); INSERT INTO modes VALUES ('b');""",
    )
    assert fronts(run("n.db", write_pairs([(1, 3)]), costs="a,b")) == FRONT
    assert read("n.db:LINKS").arrow["name"].to_pylist() == ["Quay", "66"]
    assert read("n.db:links").siblings() == ["drafts", "modes"]
    assert table_names("n.db") == ["drafts", "links", "modes"]
    execute("n.db", """CREATE VIEW "a""b" AS SELECT source, target, a, b FROM links""")
    assert front('n.db:a"b') == FRONT
    execute("n.db", "UPDATE links SET a = 'far' WHERE link = 9")
    refused("row 2 of table 'links'", "'far'", graph="n.db:links", pairs="p.csv", costs="a,b")
    refused("'drafts' has no rows", graph="n.db:drafts", pairs="p.csv")
    refused("cut short", graph=write("n.db", Path("n.db").read_bytes()[:5000]), pairs="p.csv")


def test_edits_that_wait_in_a_databases_journal_count():
    execute("n.db", "PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1)")
    before = read("n.db")
    with closing(sqlite3.connect("n.db")) as database:
        database.executescript("UPDATE t SET a = 2")
        after = read("n.db")
    assert after.arrow["a"].to_pylist() == [2]
    assert after.sha256 != before.sha256


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("n.sqlite", {"driver": "SQLite"}),
        ("n.sqlite", {"driver": "SQLite", "FORMAT": "SPATIALITE"}),
        ("n.gdb", {"driver": "OpenFileGDB"}),
    ],
)
def test_a_spatial_database_loose_and_packed(name, settings):
    Path("net").mkdir()
    path = f"net/{name}"
    STREETS.to_crs(32632).to_file(path, layer="streets", **settings)
    STREETS[["source"]].set_geometry(STREETS.boundary.explode()[::2].array).to_file(path, layer="stops", **settings)
    assert sorted(table_names(path)) == ["stops", "streets"]
    for graph in (path, f"{path}:streets", shutil.make_archive("n", "zip", "net"), "n.zip:streets"):
        assert front(graph) == FRONT
    table = read(shutil.make_archive("n", "gztar", "net") + f":{name}:streets")
    shapes = read_geometry(table, json.loads(table.metadata[b"geo"])["primary_column"], crs=None)
    assert shapely.hausdorff_distance(shapes, LINES).max() < 1e-7


def test_a_geodatabase_is_known_by_its_content():
    STREETS.to_file("n.gdb", layer="streets", driver="OpenFileGDB")
    before = read("n.gdb").sha256
    write("n.gdb/a.sr.lock", "")
    assert read("n.gdb").sha256 == before
    assert front(shutil.make_archive("bare", "zip", "n.gdb")) == FRONT
    STREETS.assign(a=2.0).to_file("m.gdb", layer="streets", driver="OpenFileGDB")
    assert read("m.gdb").sha256 != before
    refused("e.gdb", "no table", graph=write("e.gdb/notes.txt", "").parent, pairs="p.csv")


def test_gmns_is_known_by_its_two_tables(caplog):
    caplog.set_level(logging.INFO)
    write("net/link.csv", CSV)
    refused("no Parquet file", graph="net", pairs="p.csv")
    write("net/node.csv", "node_id\n1\n2\n3\n")
    refused("GMNS", "lsdpf-batch import gmns net --out graph.parquet", graph="net", pairs="p.csv")
    assert front(shutil.make_archive("n", "zip", "net")) == FRONT
    assert "import gmns" in caplog.text


def test_parts_must_agree_on_their_coordinate_system():
    Path("parts").mkdir()
    STREETS[:1].to_parquet("parts/0.parquet")
    STREETS[1:].to_crs("OGC:CRS84").to_parquet("parts/1.parquet")
    STREETS[:0].to_crs(3857).to_parquet("parts/2.parquet")
    assert front("parts") == FRONT
    STREETS[1:].to_crs(32632).to_parquet("parts/1.parquet")
    refused("1.parquet", "EPSG:32632", "0.parquet", "EPSG:4326", graph="parts", pairs="p.csv")


def test_parts_must_agree_on_the_notes_that_bear_on_routes():
    def write_part(number, **notes):
        arcs = pa.table({"source": [number], "target": [number + 1], "a": [1.25], "b": [4]})
        write(f"parts/{number}.parquet", arcs.replace_schema_metadata({"lsdpf": json.dumps(notes)}))

    write_part(1, source="north")
    write_part(2, source="south")
    assert front("parts") == FRONT
    write_part(2, two_way=True)
    refused("2.parquet", "'two_way' is True", "not stated", graph="parts", pairs="p.csv")


def test_each_part_has_its_own_range_of_ids():
    Path("parts").mkdir()
    homes = pd.DataFrame({"node": [1, 2, 3]}, index=pd.RangeIndex(10, 13, name="id"))
    homes[:2].to_parquet("parts/0.parquet")
    homes[2:].to_parquet("parts/1.parquet")
    assert read("parts").arrow["id"].to_pylist() == [10, 11, 12]
