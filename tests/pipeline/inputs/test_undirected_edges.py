"""An undirected graph's one-ways are followed where it has kept their direction, and never guessed."""

import networkx as nx
import pytest

import lsdpf_pipeline as lp
from helpers import fronts, refused, run

PAIRS = {"source": [1, 3], "target": [3, 1]}
ONE_WAY = {0: [(900, 180)], 1: [(100, 20)]}
TWO_WAY = {0: [(100, 20)], 1: [(100, 20)]}
COSTS = "length,time"


@pytest.fixture(params=["networkx", "graphml"])
def given(request):
    """A function that gives a graph as it is, or as a file."""

    def as_file(graph):
        nx.write_graphml(graph, "g.graphml")
        return "g.graphml"

    return as_file if request.param == "graphml" else lambda graph: graph


def triangle(name, on_two_way, on_one_way, **more):
    """Two long streets from 1 to 3, and a short one from 3 to 1 that networkx lists as from 1 to 3."""
    graph = nx.Graph()
    graph.add_edges_from([(1, 2), (2, 3)], length=450, time=90, **{name: on_two_way})
    graph.add_edge(3, 1, length=100, time=20, **{name: on_one_way}, **more)
    return graph


@pytest.mark.parametrize("name", ["oneway", "one_way", "directed"])
def test_a_one_way_that_has_lost_its_direction_is_two_way_with_one_warning(given, name, caplog):
    graph = given(triangle(name, False, True))
    assert fronts(run(graph, PAIRS, costs=COSTS)) == TWO_WAY
    assert caplog.text.count("WARNING") == caplog.text.count("has lost its directions") == 1
    assert "--direction" not in caplog.text
    refused(f"'{name}'", "has lost its directions", graph=graph, pairs=PAIRS, costs=COSTS, direction=name)
    assert fronts(run(graph, PAIRS, costs=COSTS, direction="rows", two_way=True)) == TWO_WAY
    run(graph, PAIRS, costs=COSTS, direction="rows")
    assert "one-way as it happens to be listed" in caplog.text


@pytest.mark.parametrize("name", ["oneway", "one_way", "directed"])
def test_from_and_to_give_the_direction(given, name, caplog):
    graph = given(triangle(name, False, True, **{"from": 3, "to": 1}))
    assert fronts(run(graph, PAIRS, costs=COSTS)) == ONE_WAY
    assert fronts(run(graph, PAIRS, costs=COSTS, direction=name)) == ONE_WAY
    assert "WARNING" not in caplog.text


def test_no_warning_advises_a_column_that_cannot_be_followed(given, caplog):
    run(given(triangle("oneway_cd", "no", "yes")), PAIRS, costs=COSTS)
    assert "'oneway_cd' is not read" in caplog.text
    assert "--direction" not in caplog.text


def test_a_cost_that_differs_by_direction_is_refused(given):
    refused("'reverse_time'", "has lost", graph=given(triangle("reverse_time", 90, -1)), pairs=PAIRS, costs=COSTS)
    assert fronts(run(given(triangle("reverse_time", 90, 20)), PAIRS, costs=COSTS)) == TWO_WAY


def test_the_copy_in_the_run_folder_is_read_as_the_graph_was():
    run(triangle("oneway", False, True), PAIRS, costs=COSTS, out="first")
    assert fronts(run("first/_graph.parquet", PAIRS, costs=COSTS)) == TWO_WAY


def test_a_list_of_edges_runs_from_and_to():
    edges = nx.to_pandas_edgelist(triangle("oneway", False, True, **{"from": 3, "to": 1}))
    edges["from"] = edges["from"].fillna(edges["source"])
    edges["to"] = edges["to"].fillna(edges["target"])
    assert fronts(run(edges, PAIRS, costs=COSTS)) == ONE_WAY


def test_import_lines_refuses_one_ways_that_have_lost_their_direction(given):
    graph = triangle("oneway", False, True)
    for node in graph:
        graph.add_node(node, x=9 + node / 100, y=45 + node % 2 / 100)
    with pytest.raises(lp.InputError, match="has lost its directions"):
        lp.import_lines(given(graph), "g.parquet")
