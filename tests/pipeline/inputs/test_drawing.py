"""Where a graph's nodes and lines lie, however the file gives them."""

import random
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely

from helpers import cli_here, fronts, refused, run, write
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.tables.geometry import with_geometry

PAIRS = "o_lon,o_lat,d_lon,d_lat\n7.005,50,7.02,50\n"


def drawing(graph, **options):
    return read_graph(make_options(graph=graph, **options).graph_file).drawing


@pytest.mark.parametrize("share", [0.02, 0.5, 1])
@pytest.mark.parametrize("noise", [0, 1e-6])
def test_lines_are_turned_by_the_ends_that_they_share(city, share, noise, caplog):
    table, rng = pq.read_table(city / "graph.parquet"), np.random.default_rng(0)
    lines = shapely.from_wkb(table["geometry"].to_numpy())
    mixed = np.where(rng.random(len(lines)) < share, shapely.reverse(lines), lines)
    mixed = shapely.transform(mixed, lambda xy: xy + rng.normal(0, noise, xy.shape))
    found = drawing(write("g.parquet", with_geometry(table.drop_columns("geometry"), mixed)))
    assert np.allclose(found.polylines.xy, shapely.get_coordinates(lines), atol=1e-5, rtol=0)
    assert np.allclose(found.coordinates, drawing(city / "graph.parquet").coordinates, atol=1e-5, rtol=0)
    assert "drawn from target to source" in caplog.text and "do not meet" not in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_both_rows_of_a_lone_street_agree(seed):
    ends = random.Random(seed).sample(["1,2", "2,1"], 2)
    found = drawing(write("g.csv", "u,v,a,b,wkt\n" + "".join(f'{own},1,1,"LINESTRING (0 0, 1 1)"\n' for own in ends)))
    assert found.shapes[0] == found.shapes[1].reverse()


def test_links_of_gmns_that_share_one_line_for_both_directions():
    text = "from_node_id,to_node_id,directed,dir_flag,a,b,geometry\n"
    for u, v, line in [(5, 6, "7 50, 7.01 50"), (6, 7, "7.01 50, 7.02 50")]:
        text += f'{u},{v},1,1,100,0,"LINESTRING ({line})"\n{v},{u},1,-1,300,0,"LINESTRING ({line})"\n'
    pairs = write("p.csv", PAIRS + "7.02,50,7.005,50\n")
    assert fronts(run(write("g.csv", text), pairs)) == {0: [(150, 0)], 1: [(450, 0)]}


def street(*lines):
    return write("g.csv", "u,v,a,b,wkt\n" + "".join(f'{u},{v},100,0,"LINESTRING ({line})"\n' for u, v, line in lines))


def test_a_node_whose_lines_disagree_is_reported_and_lies_where_most_do(caplog):
    graph = street((1, 2, "7 50, 7.01 50"), (2, 3, "7.01 50, 7.02 50"), (2, 4, "7.01 50.002, 7.01 50.01"))
    assert drawing(graph).coordinates[1].tolist() == [7.01, 50]
    assert "at 1 node the lines do not meet. The worst is node 2, which line 4 misses by about 222 m" in caplog.text


@pytest.mark.parametrize("wild", ["0 0", "50 7.015", "500000 5540000"])
def test_a_wild_point_is_named_and_not_used(wild, caplog):
    graph = street((1, 2, "7 50, 7.01 50"), (2, 3, f"7.01 50, {wild}, 7.02 50"), (3, 4, "7.02 50, 7.03 50"))
    assert fronts(run(graph, write("p.csv", PAIRS), two_way=True)) == {0: [(150, 0)]}
    assert "1 row with a point far from all others, the first at line 3" in caplog.text


@pytest.mark.parametrize(
    "names",
    ["from_lon,from_lat,to_lon,to_lat", "x1,y1,x2,y2", "start_lng,start_lat,end_lng,end_lat", "xfr,yfr,xto,yto"],
)
def test_coordinates_come_from_end_columns(names):
    graph = write("g.csv", f"from_id,to_id,{names},d,time\na,b,7,50,7.01,50,100,0\nb,c,7.01,50,7.02,50,100,0\n")
    assert fronts(run(graph, write("p.csv", PAIRS), two_way=True)) == {0: [(150, 0)]}


class TestFileOfNodes:
    @pytest.fixture
    def job(self):
        graph = write("link.csv", "from_node_id,to_node_id,directed,a,b\n1,2,false,100,0\n3,2,false,100,0\n")
        return {"graph": graph, "pairs": write("p.csv", PAIRS)}

    @pytest.mark.parametrize(
        "content",
        [
            "node_id,x_coord,y_coord\n3,7.02,50\n1,7,50\n2,7.01,50\n9,7,51\n",
            "osmid,geometry\n1,POINT (7 50)\n2,POINT (7.01 50)\n3,POINT (7.02 50)\n",
        ],
    )
    def test_the_graph_snaps_and_draws_like_any_other(self, job, content):
        assert fronts(run(**job, nodes=write("node.csv", content), routes="all")) == {0: [(150, 0)]}
        cli_here("export", "routes", "results", "--out", "r.csv")
        assert "LINESTRING (7.005 50, 7.01 50, 7.02 50)" in Path("r.csv").read_text()

    @pytest.mark.parametrize(
        ("content", "words"),
        [
            ("node_id,x,y\n1,7,50\n2,7.01,50\n3,7.02,50\n1,7,51\n", "another position, the first at line 2"),
            ("node_id,x,y\na,7,50\n", "places only 0 of the graph's nodes"),
            ("node_id,x,y\n1,7,50\n2,7.01,\n3,7.02,\n", "listed without a position, the first at line 3"),
            ("node_id,east,north\n1,7,50\n", "no geometry"),
        ],
    )
    def test_a_bad_one_is_refused(self, job, content, words):
        refused("node.csv", words, **job, nodes=write("node.csv", content))

    def test_a_node_at_zero_is_named_even_among_three(self, job, caplog):
        found = drawing(job["graph"], nodes=write("node.csv", "id,long,lat\n1,7,50\n2,7.01,50\n3,0,0\n"))
        assert np.isnan(found.coordinates[2]).any() and "the first node 3 at (0.0, 0.0)" in caplog.text

    @pytest.mark.filterwarnings("error::RuntimeWarning")
    def test_an_infinite_position_is_named_and_not_used(self, job, caplog):
        found = drawing(job["graph"], nodes=write("node.csv", "id,long,lat\n1,7,50\n2,7.01,50\n3,inf,50\n"))
        assert np.isnan(found.coordinates[2]).any()
        assert "the first node 3 at (inf, 50.0)" in caplog.text

    def test_it_is_asked_for(self, job):
        refused("--nodes FILE", **job)
