"""`import gmns`: units, uses, shapes, movements, and what it says of the rest."""

import gzip
import logging
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest

import lsdpf_pipeline as lp
from helpers import cli, fronts, rows, run, snapshot, write

# A triangle: 1 and 3 are 781 m apart, and 513 m from 2.
NODES = "node_id,x_coord,y_coord\n1,9.500,45.500\n2,9.505,45.503\n3,9.510,45.500\n"
HEADER = "link_id,from_node_id,to_node_id,directed,length"
BY_USE = f"""{HEADER},allowed_uses
a,1,3,true,780,auto
b,3,1,true,780,"walk, bike"
c,1,2,false,510,AUTO;BIKE
d,2,3,false,510,
"""
PLAIN = f"{HEADER}\na,1,3,true,780\nc,1,2,false,510\nd,2,3,false,510\n"
MOVEMENTS = "mvmt_id,node_id,ib_link_id,ob_link_id"


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level(logging.INFO, "lsdpf")


def network(link=PLAIN, node=NODES, **tables):
    for name, text in {"link": link, "node": node, **tables}.items():
        if text is not None:
            write(f"net/{name}.csv", text)


def imported(source="net", **options):
    return pq.read_table(lp.import_gmns(source, "g.parquet", **options))


def both_ways(**options):
    """The fronts from 1 to 3 and back, on the imported graph."""
    found = fronts(run("g.parquet", pa.table({"source": [1, 3], "target": [3, 1]}), **options))
    return found.get(0), found.get(1)


def warnings(caplog):
    return "\n".join(record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING)


def refused(*words, source="net", **options):
    before = snapshot(".")
    with pytest.raises(lp.InputError) as caught:
        lp.import_gmns(source, "g.parquet", **options)
    assert all(word in str(caught.value) for word in words), caught.value
    assert snapshot(".") == before


def test_the_command_writes_a_graph_that_runs_with_no_options():
    network(BY_USE)
    said = cli("import", "gmns", "net", "--use", "bike", "--out", "g.parquet").stderr
    assert "1 link closed to 'bike'" in said
    assert "Warning" not in said
    write("od.csv", "source,target\n1,3\n3,1\n")
    assert "Warning" not in cli("run", "--graph", "g.parquet", "--pairs", "od.csv", "--workers", 0).stderr
    assert fronts(lp.Run("results")) == {0: [(1020, 1020)], 1: [(780, 780)]}


@pytest.mark.parametrize(("use", "there", "back"), [("Bike", 1020, 780), ("auto", 780, 1020), ("hov2", 780, 1020)])
def test_a_use_keeps_to_its_links(use, there, back):
    network(BY_USE)
    imported(use=use)
    assert both_ways() == ([(there, there)], [(back, back)])


@pytest.mark.parametrize("typed", ["auto.", " Auto . ", "\uff41\uff55\uff54\uff4f"])
def test_a_use_may_have_a_full_stop_or_wide_letters(typed):
    network(BY_USE.replace("780,auto", f"780,{typed}"))
    imported(use="car")
    assert both_ways() == ([(780, 780)], [(1020, 1020)])


@pytest.mark.parametrize("typed", ["ft.", "\uff46\uff54"])
def test_a_unit_may_have_a_full_stop_or_wide_letters(typed):
    network(f"{HEADER},free_speed\na,1,3,true,2640,20\n", config=f"long_length,speed\n{typed},mph\n")
    assert imported()["free_flow_time"].to_pylist() == [90]


def test_without_a_use_the_import_and_the_run_name_the_column(caplog):
    network(BY_USE)
    imported()
    assert "'allowed_uses' is not followed" in warnings(caplog)
    caplog.clear()
    assert both_ways() == ([(780, 780)], [(780, 780)])
    assert "allowed_uses" in warnings(caplog)


def test_a_group_needs_links_that_admit_all_its_members(caplog):
    network(BY_USE.replace("780,auto", "780,bus"))
    assert "a" not in imported(use="auto")["link_id"].to_pylist()
    assert "only a part of the group 'auto', the first at line 2" in warnings(caplog)
    assert "a" in imported(use="bus")["link_id"].to_pylist()


def test_a_table_of_groups_adds_to_the_usual_ones():
    network(BY_USE, use_group='use_group,uses\nslow,"walk, bike"\n')
    assert set(imported(use="car")["link_id"].to_pylist()) == {"a", "c", "d"}


def test_groups_that_name_each_other_end():
    network(BY_USE, use_group='use_group,uses\nauto,"motor, car"\nmotor,"auto, moped"\n')
    assert set(imported(use="moped")["link_id"].to_pylist()) == {"a", "c", "d"}


def test_a_use_that_is_misspelt_or_has_no_link_is_refused():
    network(BY_USE)
    refused("--use bikes", "link.csv", "auto, bike, walk", use="bikes")
    network(f"{HEADER},allowed_uses\na,1,3,true,780,auto\n")
    refused("no link is open to 'walk'", "auto (1)", use="walk")


def test_names_that_a_shapefile_cut_short_are_known():
    network(BY_USE.replace("from_node_id", "from_node_").replace("allowed_uses", "allowed_us"))
    assert "allowed_uses" in imported(use="bike").column_names
    assert both_ways() == ([(1020, 1020)], [(780, 780)])


def test_the_config_gives_the_system_and_the_units(caplog):
    network(
        f"{HEADER},free_speed,toll\nc,1,2,false,0.5,30,\nd,2,3,false,0.5,60,25\n",
        node="node_id,x_coord,y_coord\n1,539000,5038000\n2,539500,5038000\n3,540000,5038000\n",
        config="dataset_name,long_length,speed,crs,currency\nx,Kilometers,km / hr,32632,cents\n",
    )
    assert imported()["toll"].to_pylist() == [0, 0, 25, 25]
    assert "'length' (km) and 'free_flow_time' (s)" in caplog.text
    assert not warnings(caplog)
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform([539000, 539625], [5038000, 5038020])
    result = run("g.parquet", origins=pa.table({"lon": lon, "lat": lat}))
    assert fronts(result)[1] == [(0.625, 67.5)]  # A quarter of the second link.


@pytest.mark.parametrize(
    ("stated", "length", "seconds", "warning"),
    [
        ("mile", 2560, 87.273, "They are read as ft, which fits"),
        ("foot", 2560, 87.273, ""),
        ("mile", 0.78, 140.4, "1.606 times as long as their lines. They are read as stated"),
    ],
)
def test_the_lines_check_the_stated_unit(caplog, stated, length, seconds, warning):
    network(f"{HEADER},free_speed\na,1,3,true,{length},20\n", config=f"long_length,speed\n{stated},mph\n")
    assert imported()["free_flow_time"].to_pylist() == [seconds]
    assert warning in warnings(caplog)
    assert bool(warning) == bool(warnings(caplog))


def test_lengths_of_no_known_unit_give_no_times(caplog):
    network(f"{HEADER},free_speed\na,1,3,true,7,20\n")
    assert "free_flow_time" not in imported().column_names
    assert "the unit of 'length' is not known" in warnings(caplog)


def test_a_cyclist_does_not_get_the_time_of_the_traffic_by_default():
    network(f"{HEADER},free_speed\na,1,3,false,780,78\n", config="long_length,speed\nm,kph\n")
    imported(use="bike")
    assert both_ways()[0] == [(780, 780)]
    imported(use="auto")
    assert both_ways()[0] == [(780, 36)]


@pytest.mark.parametrize(("given", "measured"), [("510", 513), ("0.51", 0.513), ("1673", 1684), ("", 513)])
def test_an_empty_length_is_measured_in_the_unit_of_the_others(caplog, given, measured):
    network(f"{HEADER}\nc,1,2,true,{given}\nd,2,3,true,\n")
    assert imported()["length"][1].as_py() == pytest.approx(measured, rel=0.002)
    assert "measured along their lines" in caplog.text


@pytest.mark.parametrize("flag", ["1", "-1", ""])
@pytest.mark.parametrize(
    "line",
    [
        "LINESTRING (9.51 45.5, 9.51 45.51, 9.5 45.51, 9.5 45.5)",
        '{""type"": ""LineString"", ""coordinates"": [[9.5, 45.5], [9.5, 45.51], [9.51, 45.51], [9.51, 45.5]]}',
    ],
)
def test_shapes_come_from_their_own_table_and_run_with_each_arc(flag, line):
    network(
        f"{HEADER},geometry_id,geometry,dir_flag\na,1,3,false,3004,7,,{flag}\nb,1,2,true,510,NaN,NaN,NaN\n",
        geometry=f'geometry_id,geometry\n7,"{line}"\n',
    )
    imported()
    there, back, straight = gpd.read_parquet("g.parquet").geometry
    assert list(there.coords) == [(9.5, 45.5), (9.5, 45.51), (9.51, 45.51), (9.51, 45.5)]
    assert back == there.reverse()
    assert list(straight.coords) == [(9.5, 45.5), (9.505, 45.503)]
    places = pa.table({"lon": [9.5, 9.505], "lat": [45.5, 45.51]})
    assert fronts(run("g.parquet", origins=places))[1] == [(1502, 1502)]


def test_the_way_back_has_its_own_grade_and_costs():
    network(f"{HEADER},grade,time_ab,time_ba,source\na,1,3,false,780,2.5,60,45.5,survey\n")
    graph = imported().select(["source", "grade", "time_ab", "source_given"])
    assert rows(graph) == [(1, 2.5, 60, "survey"), (3, -2.5, 45.5, "survey")]
    assert both_ways(costs=["length", "time_ab"]) == ([(780, 60)], [(780, 45.5)])


def test_a_grade_that_is_text_is_not_given_to_the_way_back():
    network(f"{HEADER},grade\na,1,3,false,780,3%\n")
    assert imported()["grade"].to_pylist() == ["3%", None]


def test_movements_ban_the_other_turns_and_add_their_penalties():
    network(
        f"{HEADER},free_speed\nc,1,2,false,510,36\nd,2,3,false,510,36\n",
        config="long_length,speed\nmeter,kph\n",
        movement=f"{MOVEMENTS},penalty\n1,2,c,d,30\n2,2,c,d,12\n3,2,d,d,\n",
    )
    imported()
    assert both_ways() == ([(1020, 114)], None)
    assert both_ways(turns="none") == ([(1020, 102)], [(1020, 102)])


def test_a_scenario_keeps_the_movements_and_the_use(caplog):
    network(BY_USE, movement=f"{MOVEMENTS}\n1,2,d,c\n2,2,c,c\n")
    imported(use="bike")
    write("plan.csv", "project,action,source,target\nShut,close,3,1\n")
    lp.scenario("g.parquet", changes="plan.csv", out="s.parquet")
    shutil.move("s.parquet", "g.parquet")
    caplog.clear()
    assert both_ways() == (None, [(1020, 1020)])
    assert not warnings(caplog)


def test_no_route_passes_through_a_centroid():
    network(node=NODES.replace("y_coord", "y_coord,node_type").replace("0\n", "0,\n").replace("3\n", "3,centroid\n"))
    imported()
    assert both_ways() == ([(780, 780)], None)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"movement": f"{MOVEMENTS}\n1,2,c,d\n2,2,d,c\n3,2,a,d\n"}, "no link to the row's node, the first at line 4"),
        ({"movement": f"{MOVEMENTS}\n1,3,d,d\n"}, "allows no turn from 1 link"),
        ({"movement": f"{MOVEMENTS},penalty\n1,2,c,d,9\n"}, "'penalty' is not followed"),
        ({"link_tod": "link_tod_id,link_id,allowed_uses\n1,a,bus\n"}, "link_tod.csv is not followed"),
        ({"segment": "segment_id,link_id,toll\n1,a,50\n"}, "segment.csv: 'toll' is not followed"),
        ({"lane": "lane_id,link_id,lane_num,allowed_uses\n1,a,1,auto\n"}, "no lane open to 'bike' for 1 link"),
        (
            {
                "lane": "lane_id,link_id,lane_num,allowed_uses\n1,c,1,auto\n2,c,2,bike\n",
                "movement": f"{MOVEMENTS},start_ib_lane\n1,2,c,d,1\n2,2,c,c,2\n",
            },
            "no lane open to 'bike' for 1 movement, the first at line 2",
        ),
        ({"link": f"{HEADER},bike_facility\na,1,3,true,780,counter-flow bike lane\n"}, "no link the other way"),
        ({"link": BY_USE.lower().replace("bike", "bicycle")}, "no link names 'bike'"),
        ({"link": f"{HEADER},dir_flag\na,1,3,,780,0\n"}, "no 'directed' for 1 link"),
        ({"link": f"{HEADER},geometry_id\na,1,3,true,780,7\n"}, "geometry.csv is absent or empty"),
        (
            {"link": f"{HEADER},geometry_id\na,1,3,true,780,7\n", "geometry": "geometry_id,geometry\n7,\n"},
            "1 value that is without a line in",
        ),
        (
            {"link": f"{HEADER},geometry_id\na,1,3,true,780,7\n", "geometry": "geometry_id,name\n7,Quay\n"},
            "1 value that is without a line in",
        ),
        ({"link": f"{HEADER},free_speed\na,1,3,true,780,25 mph\n"}, "the first at line 2: '25 mph'"),
        ({"node": "node_id,x_coord,y_coord\n1,500,0\n2,900,0\n3,1300,0\n"}, "in config.csv or with --crs"),
    ],
)
def test_what_is_not_followed_is_named(caplog, tables, words):
    network(**tables)
    imported(use="bike")
    assert words in warnings(caplog)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"link": None}, ("net is not a GMNS network",)),
        ({"link": "link_id,a,b\n1,1,2\n"}, ("link.csv", "no column 'from_node_id'")),
        ({"link": f"{HEADER}\na,1,3,true,-5\n"}, ("link.csv", "negative", "line 2")),
        ({"link": f"{HEADER}\na,1,3,maybe,5\n"}, ("link.csv", "neither true nor false", "line 2")),
        ({"link": f"{HEADER}\na,1,3,true,\n", "node": None}, ("no 'length' for 1 link", "no positions")),
        ({"link": f'{HEADER},geometry\na,1,3,true,5,"POINT (9 45)"\n'}, ("link.csv", "not a line", "line 2")),
        ({"config": "long_length,speed\nfurlong,mph\n"}, ("config.csv", "not a known unit", "furlong")),
        ({"config": "long_length,crs\nm,Mars\n"}, ("config.csv", "'Mars' is not known")),
        ({"movement": f"{MOVEMENTS}\n1,2,x,y\n"}, ("movement.csv", "ib_link_id", "line 2")),
        ({"link": PLAIN + "c,1,2,true,9\n", "movement": f"{MOVEMENTS}\n1,2,c,d\n"}, ("an earlier row", "line 5")),
    ],
)
def test_a_fault_is_refused_with_its_place(tables, words):
    network(**tables)
    refused(*words)


def test_one_table_or_no_folder_is_refused():
    network()
    refused("give the folder", source="net/link.csv")
    refused("no such folder", source="elsewhere")


def as_database():
    with closing(sqlite3.connect("net.sqlite")) as database:
        for path in Path("net").iterdir():
            pd.read_csv(path).to_sql(path.stem, database, index=False)
    return "net.sqlite"


def in_other_formats():
    pd.read_csv("net/link.csv").to_parquet("other/Links.parquet")
    pd.read_csv("net/node.csv").to_excel("other/node.xlsx", index=False)
    write("other/movement.csv.gz", gzip.compress(Path("net/movement.csv").read_bytes()))
    return "other"


def as_zip():
    return shutil.make_archive("packed", "zip", base_dir="net")


def as_tar():
    return shutil.make_archive("packed", "gztar", root_dir="net")


@pytest.mark.parametrize("pack", [as_database, in_other_formats, as_zip, as_tar])
def test_the_tables_may_come_in_any_form(pack):
    network(BY_USE, movement=f"{MOVEMENTS}\n1,2,d,c\n2,2,c,c\n", lane="lane_id,link_id,lane_num\n")
    Path("other").mkdir()
    expected = imported(use="bike")
    assert imported(pack(), use="bike").to_pylist() == expected.to_pylist()
