import gzip
import json

import pyarrow.parquet as pq
import pytest
import shapely

from helpers import cli, fronts, refused, rows, run, snapshot, write
from lsdpf_pipeline import InputError
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.tntp import import_tntp
from lsdpf_pipeline.tables.tntp import read_tntp

HEADING = "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\t;"
NET = f"""<NUMBER OF ZONES> 3
<NUMBER OF NODES> 4
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 4
<ORIGINAL HEADER>~ Tail Head
<END OF METADATA>

{HEADING}
\t1\t2\t900\t1\t1.250\t0.15\t;
\t2\t3\t900\t1\t1.250\t0.15\t;
\t1\t4\t900\t2\t3.000\t0.15\t;
\t4\t3\t900\t2\t4.500\t0.15\t;
"""
TRIPS = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 9.5
<END OF METADATA>
~ A comment
Origin \t1
  1 : 0.0;  2 :\t2.5 ;
  3 : 7e0
Origin 2
"""


def table_of(text):
    return read_tntp(text.encode(), locate("t.tntp"), "")


def about():
    return json.loads(pq.read_schema("g.parquet").metadata[b"lsdpf"])


def nodes(x, y, step):
    corners = enumerate([(0, 0), (1, 0), (2, 0), (1, 1)], 1)
    return write("n.tntp", "Node X Y ;\n" + "".join(f"{n} {x + i * step} {y + j * step} ;\n" for n, (i, j) in corners))


def test_routes_of_the_trips_do_not_pass_through_zones():
    cli("import", "tntp", write("net.tntp", NET), "--out", "g.parquet")
    assert about() == {"format_version": 2, "costs": ["length", "free_flow_time"], "zones": "1-3"}
    assert fronts(run("g.parquet", write("trips.tntp", TRIPS))) == {0: [(1, 1.25)], 1: [(4, 7.5)]}


def test_without_zones_the_file_stays_of_version_1():
    import_tntp(write("net.tntp", NET.replace("THRU NODE> 4", "THRU NODE> 1")), None, "g.parquet")
    assert about() == {"format_version": 1, "costs": ["length", "free_flow_time"]}


@pytest.mark.parametrize(
    "text",
    [
        NET,
        NET.replace(HEADING, ""),
        NET.replace(HEADING, "~ Made by hand"),
        NET.replace(HEADING, "~ \tTail\tHead\tCapacity (veh/h)\tLength (ft)\tFree Flow Time (min)\tB\t;"),
        NET.replace(HEADING, "~ Init node Term node Capacity Length Free Flow Time B ;").replace("\t", "  "),
        NET.replace("\t;\n", ";\r\n"),
        NET.replace("\t;", ""),
        NET.replace("\t2\t3\t900", "\t2\t3\t"),
        gzip.compress(NET.encode()),
    ],
)
def test_spellings_of_a_network(text):
    import_tntp(write("net.tntp", text), None, "g.parquet")
    first = {"source": 1, "target": 2, "capacity": 900, "length": 1, "free_flow_time": 1.25, "b": 0.15}
    assert pq.read_table("g.parquet").to_pylist()[0] == first


def test_the_heading_decides_the_order():
    import_tntp(write("net.tntp", NET.replace("length\tfree_flow_time", "fftt\tlength")), None, "g.parquet")
    assert rows(pq.read_table("g.parquet", columns=["length", "free_flow_time"]))[0] == (1.25, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NET.replace("LINKS> 4", "LINKS> 5"), "<NUMBER OF LINKS> is 5 and it has 4. Is it cut short"),
        (NET[: NET.index("4.500")], "line 12: it has 4 values, and line 9 has 6"),
        (NET.replace("4.500", "slow"), "'free_flow_time'.*line 12"),
        (NET.replace("\t4\t3", "\t4.5\t3"), "not a node's number, the first at line 12"),
        (NET.replace("THRU NODE> 4", "THRU NODE> x"), "<FIRST THRU NODE> is not a whole number"),
        (TRIPS, "give it to `run` as --pairs"),
        ("node x y\n1 2 3\n", "line 2: not a TNTP link"),
        ("", "no line of TNTP data"),
    ],
)
def test_bad_networks_are_refused(text, message):
    write("net.tntp", text)
    before = snapshot(".")
    with pytest.raises(InputError, match=message):
        import_tntp("net.tntp", None, "g.parquet")
    assert snapshot(".") == before


def test_an_infinite_time_is_named(caplog):
    import_tntp(write("net.tntp", NET.replace("4.500", "inf")), None, "g.parquet")
    assert "infinite, the first at line 12" in caplog.text


@pytest.mark.parametrize(
    ("place", "crs", "start"),
    [((9, 45, 0.01), None, (9, 45)), ((500_000, 0, 1000), "EPSG:32632", (9, 0)), ((3, 4, 1), "EPSG:4326", (3, 4))],
)
def test_nodes_give_lines(place, crs, start):
    import_tntp(write("net.tntp", NET), nodes(*place), "g.parquet", crs)
    assert shapely.from_wkb(pq.read_table("g.parquet")["geometry"][0].as_py()).coords[0] == pytest.approx(start)


@pytest.mark.parametrize(
    ("place", "crs", "words"),
    [
        ((690_000, 1_900_000, 5280), None, "not in degrees"),
        ((3, 4, 1), None, "schematic"),
        ((3, 4, 1), "EPSG:32632", "schematic"),
    ],
)
def test_other_units_never_pass_as_degrees(place, crs, words, caplog):
    import_tntp(write("net.tntp", NET), nodes(*place), "g.parquet", crs)
    assert "geometry" not in pq.read_schema("g.parquet").names
    assert words in caplog.text


def test_a_run_refuses_schematic_nodes_too():
    import_tntp(write("net.tntp", NET), None, "g.parquet")
    job = {"graph": "g.parquet", "origins": write("p.csv", "node\n1\n3\n")}
    refused("n.tntp", "schematic", "--crs EPSG:4326", **job, nodes=nodes(3, 4, 1))
    for place, crs, lon in [((3, 4, 1), "EPSG:4326", 3), ((9, 45, 0.01), None, 9), ((5e5, 0, 10), "EPSG:32632", 9)]:
        found = run(**job, nodes=nodes(*place), crs=crs).sql("SELECT lon FROM origins WHERE id = 1")
        assert rows(found) == [(pytest.approx(lon),)]


def test_trips_are_checked_against_their_total(caplog):
    assert rows(table_of(TRIPS).arrow) == [(1, 2, 2.5), (1, 3, 7)]
    assert not caplog.text
    table_of(TRIPS.replace("9.5", "12"))
    assert "add up to 9.5, but <TOTAL OD FLOW> is 12" in caplog.text


@pytest.mark.parametrize("text", ["1 5 6\n", "NodeID  Xcoord  Ycoord\n1 5 6\n", "~ node\tY\tX\t;\n1\t6\t5\t;\n"])
def test_spellings_of_nodes(text):
    assert table_of(text).arrow.to_pylist() == [{"node": "1", "x": "5", "y": "6"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NET, "`lsdpf-batch import tntp`"),
        (TRIPS.replace("2.5", "2,5"), "line 6: 'DESTINATION : TRIPS;' is expected"),
        (TRIPS.replace("2.5", "-2"), "line 6: the trips from 1 to 2 are -2"),
        (TRIPS.replace("Origin \t1", ""), "line 6: 'Origin N' is expected"),
    ],
)
def test_bad_tables_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        table_of(text)


@pytest.mark.parametrize(
    ("costs", "units"),
    [
        ("Length (ft)\tFree Flow Time (min)", {"length": "ft", "free_flow_time": "min"}),
        ("length (Miles)\tfftt(hours)", {"length": "mi", "free_flow_time": "h"}),
        ("length (km)\tfree_flow_time (0.01 h)", {"length": "km"}),
        ("length\tfree_flow_time (m)", None),
    ],
)
def test_units_are_noted_where_the_heading_states_them(costs, units):
    import_tntp(write("n.tntp", NET.replace("length\tfree_flow_time", costs)), None, "g.parquet")
    assert about().get("units") == units
