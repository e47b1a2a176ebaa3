"""The demo's extract and its DIMACS files hold the streets of its graph."""

import pyarrow.parquet as pq
import pytest

import lsdpf_pipeline as lp
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.demo_city import write_city
from lsdpf_pipeline.importers.demo_dimacs import write_dimacs
from lsdpf_pipeline.importers.demo_extract import write_extract


@pytest.fixture
def small_city():
    return write_city(locate("city.parquet"), locate("places.csv"), side=14)


def metres_by_arc(graph, first_node):
    arcs = pq.read_table(graph).to_pylist()
    return {(arc["source"] - first_node, arc["target"] - first_node): arc["distance"] for arc in arcs}


def test_the_dimacs_files_have_the_same_arcs(small_city):
    write_dimacs(small_city, locate("d.gr"), locate("t.gr"), locate("nodes.co"))
    graph = lp.import_dimacs("d.gr", "t.gr", "dimacs.parquet", coords="nodes.co")
    assert metres_by_arc(graph, first_node=1) == metres_by_arc("city.parquet", first_node=0)


def test_the_extract_has_the_same_arcs_both_quiet_and_busy(small_city):
    write_extract(small_city, locate("city.osm.pbf"))
    graph = lp.import_osm("city.osm.pbf", "osm.parquet")
    assert metres_by_arc(graph, first_node=1) == pytest.approx(metres_by_arc("city.parquet", first_node=0), abs=2)
    assert set(pq.read_table(graph)["lts"].to_pylist()) == {1, 3, 4}
