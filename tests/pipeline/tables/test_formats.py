"""Containers, workbooks, and formats that are refused."""

import bz2
import gzip
import hashlib
import lzma
import pickle
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest

from helpers import fronts, refused, rows, run, write, write_pairs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.files.storage import split_layer
from lsdpf_pipeline.tables.formats import read_table, table_names

ARCS = pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, 3], "a": [1.125, 1.0, 5.0], "b": [4, 4, 1]})
CSV = ARCS.to_csv(index=False).encode()
FRONT = {0: [(2.125, 8), (5, 1)]}


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return name


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(name)
    return name


def stream(name):
    table = pa.table(ARCS)
    with pa.ipc.new_stream(name, table.schema) as writer:
        writer.write_table(table)


WRITERS = {
    "g.xlsx": lambda name: ARCS.to_excel(name, index=False, startrow=2, startcol=1),
    "g.ods": ARCS.to_excel,
    "g.feather": ARCS.to_feather,
    "g.arrows": stream,
    "g.csv.bz2": lambda name: write(name, bz2.compress(CSV)),
    "g.csv.xz": lambda name: write(name, lzma.compress(CSV)),
    "g.csv.zst": lambda name: write(name, pa.compress(CSV[:30], "zstd", True) + pa.compress(CSV[30:], "zstd", True)),
    "g.csv.zip": lambda name: ARCS.to_csv(name, index=False),
    "g.zip": lambda name: zipped(name, {"a/b/g.parquet": ARCS.to_parquet(), "README.txt": "", "__MACOSX/._g.csv": ""}),
    "lone.zip": lambda name: zipped(name, {"arcs": gzip.compress(CSV)}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_graph_in_each_format(name):
    WRITERS[name](name)
    assert fronts(run(name, write_pairs([(1, 3)]))) == FRONT
    table = read_table(name, ["source"], make_reading())
    assert table.sha256 == hashlib.sha256(Path(name).read_bytes()).hexdigest()
    if table.layer:
        assert read_table(f"{name}:{table.layer}", ["source"], make_reading()).arrow == table.arrow


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short(name):
    WRITERS[name](name)
    refused(name, "cut short", graph=write(name, Path(name).read_bytes()[:-12]), pairs="p.csv")


def test_sheets_are_layers_and_a_header_may_have_a_title():
    arcs = [["Network; 2024, draft"], [], list(ARCS), *ARCS.to_numpy().tolist()]
    homes = [["id", "node", "jobs", "tract"], [360610001001000, 1.0, 1.25, "01001"], [7.0, 3, "n/a", "01002"]]
    book = workbook("b.xlsx", notes=[["Made in May"]], arcs=arcs, homes=homes, od=[["from", "to"], [1, 3]])
    assert fronts(run(book, "b.xlsx:OD", costs="a,b")) == FRONT
    found = run("b.xlsx:arcs", origins=book).sql("SELECT id, jobs, tract FROM origins")
    assert rows(found) == [(360610001001000, 1.25, "01001"), (7, None, "01002")]
    refused("b.xlsx:arcs", "notes, arcs, homes, od", graph=book, pairs="b.xlsx:od")
    refused("no layer 'trips'", "notes, arcs", graph="b.xlsx:arcs", pairs="b.xlsx:trips")


def test_a_fault_is_named_by_its_row_in_the_sheet():
    cells = [[], ["Title\nof two lines"], list(ARCS), [1, 2, 1, 1], [], [2, 3, "far", 1]]
    refused("'a'", "row 6 of sheet 'arcs'", "'far'", graph=workbook("b.xlsx", arcs=cells), pairs="p.csv")


def test_a_decimal_comma_in_text_cells_leaves_number_cells_as_they_are():
    book = workbook("b.xlsx", arcs=[list(ARCS), [1, 2, 1.125, 1], [2, 3, "1,5", 1]])
    assert fronts(run(book, write_pairs([(1, 3)]), decimal_mark=",")) == {0: [(2.625, 2)]}
    assert fronts(run(book, "pairs.parquet")) == {0: [(2.625, 2)]}
    book = workbook("b.xlsx", arcs=[list(ARCS), [1, 2, 1.125, "1,5"], [2, 3, 1, "2,25"]])
    assert fronts(run(book, "pairs.parquet")) == {0: [(2.125, 3.75)]}


def test_an_error_cell_is_not_an_empty_one(caplog):
    arcs = [[], [None, *ARCS, "oneway"], [None, 1, 2, 1, 1, "yes"], [None, 2, 3, 1, 1, "#REF!"]]
    homes = [["node", "jobs", "pupils"], [1, "#N/A", "#DIV/0!"], [2, 5, 6], [3, 7, 8]]
    book = workbook("b.xlsx", homes=homes, arcs=arcs)
    refused("'oneway'", "row 4 of sheet 'arcs'", "#REF!", graph=f"{book}:arcs", origins=f"{book}:homes")
    result = run(f"{book}:arcs", origins=f"{book}:homes", direction="rows")
    assert rows(result.sql("SELECT jobs FROM origins")) == [(None,), (5,), (7,)]
    assert "row 2 of sheet 'homes': '#DIV/0!'" in caplog.text


def test_an_error_cell_of_libreoffice():
    ARCS.assign(oneway=["yes", "?", "yes"]).to_excel("g.ods", index=False, startrow=1)
    with zipfile.ZipFile("g.ods") as book:
        members = {name: book.read(name) for name in book.namelist()}
    error = (
        b'<table:table-cell xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0" '
        b'table:formula="of:=1/0" office:value-type="string" office:string-value="" calcext:value-type="error">'
        b"<text:p>#DIV/0!"
    )
    members["content.xml"] = re.sub(rb"<table:table-cell[^>]*><text:p>\?", error, members["content.xml"])
    refused("'oneway'", "row 4", "#DIV/0!", graph=zipped("g.ods", members), pairs="p.csv")


def test_members_are_layers():
    zipped("n.zip", {"net/link.csv": CSV, "net/homes.csv": "id,node\na,1\nb,3\n", "net/config.csv": "unit\nm\n"})
    assert fronts(run("n.zip", origins="n.zip"))[1] == FRONT[0]
    assert fronts(run("n.zip:link.csv", origins="n.zip:homes"))[1] == FRONT[0]
    refused("n.zip:a.csv", "a.csv, b.csv", graph=zipped("n.zip", {"a.csv": CSV, "b.csv": CSV}), pairs="p.csv")
    refused("a.csv, b.csv", graph=zipped("n.zip", {"a.csv": CSV, "b.csv": CSV + b"1,"}), pairs="p.csv")
    refused("no table", "a.pdf", graph=zipped("n.zip", {"a.pdf": "", "b.png": ""}), pairs="p.csv")


def test_a_table_knows_its_siblings_and_a_container_its_tables():
    def siblings(path):
        return read_table(path, [], make_reading()).siblings()

    Path("net/old").mkdir(parents=True)
    write("net/movement.csv", "")
    assert siblings(write("net/link.csv", CSV)) == ["movement.csv"]
    assert table_names("net/link.csv") == []
    zipped("n.zip", {"a/link.csv": CSV, "a/node.csv": CSV, "b/zone.csv": CSV})
    assert siblings("n.zip:link") == ["node.csv"]
    assert table_names("n.zip") == ["a/link.csv", "a/node.csv", "b/zone.csv"]
    workbook("b.xlsx", link=[["a"], [1]], node=[["b"], [1]])
    assert siblings("b.xlsx:link") == ["Sheet", "node"]
    assert table_names("b.xlsx") == ["Sheet", "link", "node"]
    for layer in ("link", "node"):
        pyogrio.write_dataframe(ARCS, "n.gpkg", layer=layer)
    assert siblings("n.gpkg:link") == ["node"]
    assert table_names("n.gpkg") == ["link", "node"]


def test_a_file_with_a_colon_in_its_name_comes_first():
    write("a.gpkg", "")
    write("a.gpkg:b", "")
    assert split_layer("a.gpkg:edges") == ("a.gpkg", "edges")
    assert split_layer("a.gpkg:b") == ("a.gpkg:b", None)
    assert split_layer("a.gpkg:b:c/d.csv:e") == ("a.gpkg:b", "c/d.csv:e")
    assert split_layer(r"C:\maps\a.gpkg") == (r"C:\maps\a.gpkg", None)
    assert split_layer(r"C:\maps\a.gpkg:edges") == (r"C:\maps\a.gpkg", "edges")
    assert split_layer("s3://bucket/a.gpkg") == ("s3://bucket/a.gpkg", None)
    refused("b.gpkg: no such file", graph="b.gpkg:edges", pairs="p.csv")
    refused("g.csv: it has no layers", graph=f"{write('g.csv', CSV)}:edges", pairs="p.csv")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04", mtime=0), "RDS"),
        (pickle.dumps({"a": 1}), "pickle"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (b"\x89HDF\r\n", "OMX"),
        (b"\x89PNG\r\n", "PNG"),
        ("\n<!DOCTYPE html>\n<title>404</title>", "HTML"),
        ('<?xml version="1.0"?>\n<network><link/></network>', "XML"),
        ('<?xml version="1.0"?>\n<osm version="0.6"/>', "import osm"),
        ('<network>\n<nodes><node id="1"/></nodes></network>', "MATSim"),
        (
            gzip.compress(b'<?xml version="1.0"?>\n<!DOCTYPE network SYSTEM "matsim.dtd">', mtime=0),
            "importing.md#matsim",
        ),
        ('[{"source": 1}]', "JSON but not GeoJSON"),
        (lambda: Path(zipped("d", {"word/document.xml": "", "_rels/x": ""})).read_bytes(), "Word"),
    ],
)
def test_other_formats_are_refused_by_name(content, name):
    refused("data.csv", name, graph=write("data.csv", content() if callable(content) else content), pairs="p.csv")


@pytest.mark.parametrize("title", ["<draft>", "BZh1", "ORC study", "{notes}", "FEA1"])
def test_text_is_not_taken_for_another_format(title):
    assert len(read_table(write("g.csv", title.encode() + b"\n" + CSV), ["source"], make_reading())) == 3


def test_plain_tables_need_no_heavy_library():
    code = (
        "import sys; from lsdpf_pipeline.config import make_reading as o; from lsdpf_pipeline.tables import formats\n"
        "for name in sys.argv[1:]: formats.read_table(name, [], o())\n"
        "assert not {'pyogrio', 'shapely', 'pyproj', 'python_calamine'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, write("g.csv", CSV), write_pairs([(1, 2)])], check=True)


def test_other_json_is_named():
    with pytest.raises(InputError, match="JSON but not GeoJSON"):
        read_table(write("g.json", '{"nodes": [], "links": []}'), [], make_reading())
