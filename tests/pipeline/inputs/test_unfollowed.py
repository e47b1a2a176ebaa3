"""What says who may go is named in a warning, unless it restricts nothing; and no label is a default cost."""

import json
import logging
import shutil
import zipfile

import geopandas as gpd
import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import lsdpf_pipeline as lp
from helpers import fronts, refused, run, write
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.settings import GraphFile

CHAIN = {"source": [1, 2, 3], "target": [2, 3, 4], "a": [5, 6, 7], "b": [1, 2, 3]}
PAIRS = {"source": [1], "target": [4]}
LINKS = "link_id,from_node_id,to_node_id,length,toll\n1,1,4,10,{}\n"
RULE = {"access_type": "denied", "when": {"heading": "backward"}}
IMPORT_GMNS = "`lsdpf-batch import gmns FOLDER --use bike --out graph.parquet`"


@pytest.fixture
def warnings(caplog):
    """A function that gives the warnings since it was last called."""

    def since_last():
        messages = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
        caplog.clear()
        return messages

    return since_last


def read(path, costs=("a", "b"), **options):
    return read_graph(GraphFile(str(path), costs=costs, **options))


def as_files(columns):
    pd.DataFrame(CHAIN | columns).to_csv("g.csv", index=False)
    return ["g.csv", write("g.parquet", CHAIN | columns)]


def noted(columns, **notes):
    return write("noted.parquet", pa.table(columns).replace_schema_metadata({"lsdpf": json.dumps(notes)}))


def lines(**columns):
    shapes = shapely.from_wkt(["LINESTRING (0 0, 0.001 0)", "LINESTRING (0.001 0, 0.002 0)"])
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


@pytest.mark.parametrize(
    ("name", "cells", "count", "advice"),
    [
        ("allowed_uses", ["ALL", "auto", None], "1 row", IMPORT_GMNS),
        ("allowed_us", ["walk;bike", "auto", "auto"], "3 rows", IMPORT_GMNS),
        ("MODES", ["ct", "ctw", "w"], "3 rows", "Keep only the rows"),
        ("modes", [["car"], ["car", "bike"], None], "2 rows", "Keep only the rows"),
        ("edge_allow", [None, "pedestrian", None], "1 row", "Keep only the rows"),
        ("disallow", ["bicycle"] * 3, "3 rows", "Keep only the rows"),
        ("access", [None, "private", "['yes', 'no']"], "2 rows", "Keep only the rows"),
        ("bicycle:conditional", [None, "no @ (Sa)", None], "1 row", "Keep only the rows"),
        ("Motor Vehicle", ["No", "yes", None], "1 row", "Keep only the rows"),
        ("car", [False] * 3, "3 rows", "Keep only the rows"),
        ("walk", [1.0, 0.0, None], "1 row", "Keep only the rows"),
        ("bike_backward", ["Allowed", "Forbidden", "Lane"], "1 row", "Keep only the rows"),
        ("motorroad", ["yes", "no", None], "1 row", "Keep only the rows"),
        ("other_tags", ['"oneway"=>"yes"', '"lit"=>"no"', '{"foot":"no"}'], "2 rows", "`import osm`"),
        ("cycleway:left", ["opposite_lane", "lane", None], "1 row", "one-way column"),
        ("access_restrictions", [[RULE], [], None], "1 row", "importing.md#overture"),
        ("subtype", ["road", "rail", "water"], "2 rows", "importing.md#overture"),
        ("prohibited_transitions", [None, [RULE], None], "1 row", "--turns"),
        ("disallowedNextLinks", ['{"car":[["8"]]}', None, None], "1 row", "--turns"),
    ],
)
def test_a_column_that_restricts_is_named_with_what_to_do(name, cells, count, advice, warnings):
    for file in as_files({name: cells}):
        read(file)
        (warning,) = warnings()
        assert f"'{name}' on {count}," in warning
        assert advice in warning


def test_columns_that_restrict_nothing_raise_no_warning(warnings):
    columns = {
        "allowed_uses": ["walk, bike", "BIKE,WALK", "bike;walk"],
        "modes": ["ct", "tc", "ct"],
        "allow": [None] * 3,
        "disallow": [None] * 3,
        "access": ["yes", "permissive", None],
        "bicycle": ["designated", None, "yes"],
        "car": [True] * 3,
        "bus": [0, 12, 1],
        "tags": ['{"oneway":"no"}', None, None],
        "access_restrictions": [[], None, []],
        "subtype": ["road"] * 3,
    }
    for file in as_files(columns):
        read(file)
    read(write("g.parquet", CHAIN | {"walk": [0, 1, 0]}), costs=("a", "walk"))
    assert warnings() == []


def test_a_roundabout_is_named_only_where_nothing_gives_its_direction(warnings):
    read(write("g.parquet", CHAIN | {"junction": ["roundabout"] * 3, "oneway": ["yes", None, "no"]}))
    (warning,) = warnings()
    assert "'junction' on 1 row, the first at row 1" in warning


def test_every_way_in_warns_once(warnings):
    columns = CHAIN | {"access": ["no", None, None], "foot": [None, "no", None]}
    frame = pd.DataFrame(columns)
    graph = nx.from_pandas_edgelist(frame, edge_attr=True, create_using=nx.DiGraph)
    tntp = "<FIRST THRU NODE> 1\n<END OF METADATA>\n~\tinit_node\tterm_node\tlength\tfree_flow_time\taccess\tfoot\t;\n"
    calls = [
        lambda: run(write("g.parquet", columns), PAIRS),
        lambda: run(graph, PAIRS),
        lambda: lp.route(frame, 1, 4),
        lambda: lp.import_lines(lines(risk=[1, 2], access=["no", None], foot=[None, "no"]), "lines.parquet"),
        lambda: lp.import_tntp(write("net.tntp", tntp + "1\t2\t5\t6\t0\t0\t;\n"), "net.parquet"),
    ]
    for call in calls:
        call()
        (warning,) = warnings()
        assert "'access' on 1 row" in warning
        assert "'foot' on 1 row" in warning


def test_rules_with_a_field_that_is_always_empty_are_read(warnings):
    """So GeoPandas saves a part of Overture's segments."""
    rule = RULE | {"between": None}
    lines(risk=[1, 2], access_restrictions=[[rule, rule], [rule]]).to_parquet("segments.parquet")
    lp.import_lines("segments.parquet", "g.parquet")
    assert fronts(run("g.parquet", {"source": [1], "target": [3]}))[0][0][1] == 3
    assert ["'access_restrictions' on 2 rows" in warning for warning in warnings()] == [True, True]


def test_a_scenario_warns_as_its_base_does_and_keeps_what_was_followed(warnings):
    columns = CHAIN | {"allowed_uses": ["bike", "all", "auto, bike"], "modes": ["b"] * 3}
    changes = write("plan.csv", "project,action,source,target,a,b\np,new,1,4,1,1\n")
    for followed, count in ([], 1), (["allowed_uses"], 0):
        lp.scenario(noted(columns, costs=["a", "b"], followed=followed), changes, out="s.parquet")
        assert len(warnings()) == count
        assert fronts(run("s.parquet", PAIRS)) == {0: [(1, 1)]}
        assert len(warnings()) == count


def test_the_tables_beside_gmns_links_are_named_before_any_error(warnings):
    links = write("net/link.csv", LINKS.format(0))
    write("net/config.toml", "")
    read(links, costs=None)
    assert warnings() == []

    for name in "movement", "geometry", "config":
        write(f"net/{name}.csv", "x\n1\n")
    read(write("net/other.parquet", CHAIN))
    pq.write_table(pq.read_table(noted(pd.read_csv(links), costs=["length", "toll"])), "net/graph.parquet")
    read("net/graph.parquet", costs=None)
    assert warnings() == []

    refused("'toll'", graph=write(links, LINKS.format("")), pairs=PAIRS, costs="length,toll")
    (warning,) = warnings()
    assert "'config.csv', 'geometry.csv', 'movement.csv'" in warning
    assert IMPORT_GMNS in warning


def test_an_option_for_turns_settles_the_tables_of_turns(warnings):
    with zipfile.ZipFile("net.zip", "w") as archive:
        archive.writestr("link.csv", LINKS.format(0))
        archive.writestr("movement.csv", "x\n1\n")
    read("net.zip:link.csv", costs=None)
    assert "'movement.csv'" in warnings()[0]
    read("net.zip:link.csv", costs=None, turns="none")
    assert warnings() == []


def test_a_table_of_restrictions_is_named_once_it_has_rows(warnings):
    lines(a_node=[1, 2], b_node=[2, 3], a=[1, 1], b=[2, 2]).to_file("project.gpkg", layer="links")
    turns = lines(from_node=[1, 3], via_node=[2, 2], to_node=[3, 1])
    for count in 0, 1:
        turns[:count].to_file("project.gpkg", layer="turn_restrictions")
        read("project.gpkg:links", end_columns=("a_node", "b_node"))
        assert ["'turn_restrictions'" in warning for warning in warnings()] == [True] * count

    write("restrictions.csv", 'path,cost\n"{1,2}",100\n')
    read(write("ways.csv", "id,source,target,cost,length\n1,1,2,3,4\n"), costs=None)
    assert "'restrictions.csv'" in warnings()[0]


def test_a_row_of_totals_does_not_become_an_arc_in_silence(warnings):
    read(write("g.csv", "link_id,source,target,a,b\n1,1,2,5,6\n2,2,3,5,6\nTotal,3,5,10,12\n"))
    (warning,) = warnings()
    assert "line 4 is read as an arc" in warning


LABELS = ["id", "link_id", "OBJECTID_1", "osmid", "ID_TRC", "version", "roadClass", "fclass", "type_code", "LinkNo"]


@pytest.mark.parametrize("label", [*LABELS, "PHYSICALID", "rowid", "versionnumber", "toll_type", "bicycle"])
def test_a_label_is_a_cost_only_if_it_is_named(label):
    columns = {"source": [1, 2], "target": [2, 4], label: [0, 1], "length": [5, 6]}
    refused("Only 'length'", f"codes ({label})", graph=write("g.parquet", columns), pairs=PAIRS)
    assert read("g.parquet", costs=("length", label)).cost_names == ("length", label)
    assert read(write("g.parquet", columns | {"time": [1, 2]}), costs=None).cost_names == ("length", "time")
    refused("candidates are length, tlx", graph=write("g.parquet", columns | {"tlx": [1, 2]}), pairs=PAIRS)
    lp.import_lines(lines(**{label: [0, 1]}), "lines.parquet")
    assert json.loads(pq.read_schema("lines.parquet").metadata[b"lsdpf"])["costs"] == ["length", "length"]


ORDINARY = ["safety_index", "num_signals", "no2", "lts", "paid", "class_1_time", "crashes_per_year", "walk", "cost2"]


@pytest.mark.parametrize("name", [*ORDINARY, "class_weight", "road_type_factor", "time_ref", "ref_time_s", "to_avoid"])
def test_a_cost_with_an_ordinary_name_is_found(name):
    graph = write("g.parquet", {"source": [1], "target": [2], "length": [5], name: [3]})
    assert read(graph, costs=None).cost_names == ("length", name)


def test_a_label_that_an_earlier_import_noted_is_taken_only_if_named(warnings):
    graph = noted(CHAIN | {"version": [1, 1, 2]}, costs=["a", "version"], two_way=True)
    assert fronts(run(graph, PAIRS)) == {0: [(18, 18)]}
    assert "--costs a,version" in warnings()[0]
    assert fronts(run(graph, PAIRS, costs="a,version")) == {0: [(18, 4)]}


def test_aequilibraes_direction_is_no_default_cost():
    graph = write("links.csv", "a_node,b_node,direction,distance,time\n4,1,0,300,60\n")
    assert fronts(run(graph, pa.table(PAIRS), graph_columns="a_node,b_node")) == {0: [(300, 60)]}


def test_an_empty_cost_of_gmns_links_leads_to_their_import():
    graph = write("link.csv", LINKS.format(""))
    refused("'toll'", "empty", IMPORT_GMNS, graph=graph, pairs=write("od.parquet", PAIRS), costs="length,toll")


def test_centroids_beside_the_links_are_named(warnings):
    write("net/link.csv", LINKS.format(0))
    write("net/node.csv", "node_id,node_type\n1,centroid\n4,school zone\n")
    shutil.make_archive("net", "zip", base_dir="net")
    for graph, nodes in (("net/link.csv", "net/node.csv"), ("net.zip:link", "net.zip:net/node.csv")):
        read(graph, costs=("length", "toll"))
        assert warnings()[-1].startswith(f"{nodes} marks 1 centroid,")
