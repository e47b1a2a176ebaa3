"""Where a drawn link joins the streets and other links."""

import json

import pyarrow.parquet as pq
import pytest
from change_files import wkt
from mapped_paths import build, fronts_between, link_rows, trip

import lsdpf_pipeline as lp
from helpers import rows, write
from lsdpf_pipeline.inputs.graph import METADATA_KEY
from osm_files import imported

STREET = "highway=residential"
TOWPATH = [(0, 0), (1200, 0)]
WEST, MIDDLE, PAST_BRIDGE, EAST = [(east, -100) for east in (0, 400, 800, 1200)]


def canal_town(third=f"{STREET}, bridge=yes"):
    """Four streets cross a canal and meet 600 m north of it. The third has the given tags where it crosses."""
    at = {1: (0, -300), 2: (0, 600), 3: (400, -300), 4: (400, 600), 9: (1200, -300), 10: (1200, 600)}
    at |= {5: (800, -300), 6: (800, -40), 7: (800, 40), 8: (800, 600)}
    ways = [(nodes, STREET) for nodes in ([1, 2], [3, 4], [5, 6], [7, 8], [9, 10], [2, 4, 8, 10])]
    imported([*ways, ([6, 7], third)], at=at)


def metres(graph, start, finish):
    (distance, _), *_ = trip(graph, start, finish)
    return pytest.approx(distance, rel=0.01, abs=3)


def links(graph):
    table = pq.read_table(graph).to_pylist()
    return [row for row in table if row["base_row"] is None and not row["to_joint"]]


def exit_count(graph, node):
    return sum(row["source"] == node for row in links(graph))


def notes(graph):
    return json.loads(pq.read_schema(graph).metadata[METADATA_KEY])


@pytest.mark.parametrize(
    "third", [f"{STREET}, bridge=yes", f"{STREET}, tunnel=yes", "route=ferry", "highway=motorway, bicycle=yes"]
)
def test_a_towpath_joins_the_streets_that_it_crosses_on_the_level(third):
    canal_town(third)
    graph = build(link_rows(TOWPATH))
    assert metres(graph, WEST, MIDDLE) == 600
    assert metres(graph, MIDDLE, EAST) == 1000
    assert metres(graph, WEST, EAST) == 1400
    assert metres(graph, WEST, PAST_BRIDGE) == 2200


@pytest.mark.parametrize("column", ["bridge", "tunnel"])
def test_a_link_that_is_aloft_joins_only_at_its_ends_also_in_a_later_scenario(column):
    canal_town()
    graph = build(f"action,{column},wkt\nnew,yes,{wkt(*TOWPATH)}", out="first.parquet")
    assert len(links(graph)) == 2
    assert len(links(build(link_rows([(0, -200), (400, 200)]), graph))) == 4


def test_a_link_between_two_nodes_stays_one_arc():
    canal_town()
    graph = build("action,source,target\nnew,1,10\nnew,10,1", out="first.parquet")
    assert len(links(graph)) == 2
    assert len(links(build(link_rows([(0, 300), (400, -200)]), graph))) == 4


@pytest.mark.parametrize("in_steps", [False, True])
@pytest.mark.parametrize(
    "second",
    [
        [(0, -200), (200, -200), (200, 600)],  # It crosses the towpath.
        [(200, 600), (200, 0)],  # It stops at it,
        [(200, 20), (200, 600)],  # or short of it,
        [(200, -20), (200, 600)],  # or beyond it.
    ],
)
def test_links_join_each_other(second, in_steps):
    canal_town()
    if in_steps:
        graph = build(link_rows(second), build(link_rows(TOWPATH), out="first.parquet"))
    else:
        graph = build(link_rows(TOWPATH, second))
    assert metres(graph, (200, 600), WEST) == 900
    assert metres(graph, WEST, EAST) == 1400
    (joint,) = [node for node in notes(graph)["scenario"]["link_joints"] if exit_count(graph, node) > 2]
    assert joint not in pq.read_table("g.parquet")["source"].to_pylist()


def test_an_end_that_stops_at_a_link_is_not_led_on_to_a_street():
    canal_town()
    graph = build(link_rows([(0, 0), (370, 0)], [(370, 0), (370, 600)]))
    assert len(links(graph)) == 4
    assert metres(graph, WEST, (370, 600)) == 1070


def test_links_that_set_out_together_keep_their_way_to_the_street():
    canal_town()
    graph = build(link_rows([(30, 0), (400, 0)], [(30, 0), (400, 100)]))
    assert metres(graph, WEST, MIDDLE) == 600


def test_a_path_a_bridge_and_a_path_make_one_link():
    canal_town()
    parts = [f"new,,{wkt((0, 0), (380, 0))}", f"new,yes,{wkt((380, 0), (420, 0))}", f"new,,{wkt((420, 0), (1200, 0))}"]
    graph = build("\n".join(["action,bridge,wkt", *parts]))
    assert metres(graph, WEST, EAST) == 1400
    assert metres(graph, WEST, MIDDLE) == 1800


def test_ends_in_a_field_join_each_other_or_are_refused():
    canal_town()
    halves = [(0, 0), (195, 0)], [(205, 0), (400, 0)]
    assert metres(build(link_rows(*halves)), WEST, MIDDLE) == 600
    with pytest.raises(lp.InputError, match=r"line 2.*over 50 m from any street or other new link"):
        build(link_rows(halves[0]))


def test_given_values_are_the_totals_of_the_whole_link():
    canal_town(STREET)
    line = wkt((-10, 0), (1215, 0))  # It overshoots both streets.
    graph = build(f"action,distance,insecurity,time,waiting_time,lts,wkt\nnew,1000,77,500,20,2,{line}")
    arcs = links(graph)
    assert sorted(row["distance"] for row in arcs) == [333] * 4 + [334] * 2
    for name, total in {"insecurity": 77, "time": 500, "waiting_time": 20}.items():
        assert sum(row[name] for row in arcs) == 2 * total
    assert {row["lts"] for row in arcs} == {2}


def test_a_line_through_a_junction_or_along_a_street_uses_its_nodes():
    canal_town()
    graph = build(link_rows([(0, 300), (402, 600), (800, 600.5), (1200, 300)]))
    ends = {row["source"] for row in links(graph)}
    assert {4, 8} < ends and len(ends) == 4


def test_ends_that_touch_on_a_one_way_street_are_one_joint():
    at = {1: (0, -300), 2: (0, 300), 3: (200, 300), 4: (200, -300), 5: (400, -300), 6: (400, 300)}
    imported([([4, 1, 2, 3, 6, 5, 4], STREET), ([3, 4], f"{STREET}, oneway=yes")], at=at)
    graph = build(link_rows([(0, 0), (200, 0)], [(200, 0.4), (400, 0)]))
    found = fronts_between(graph, [(0, 0), (400, 0)])
    assert [found[pair][0][0] for pair in ((0, 1), (1, 0))] == [400, 400]


def test_a_graph_with_no_profile_is_joined_and_its_link_joints_are_no_zones():
    streets = [(1, 2, (0, -100), (0, 500)), (2, 3, (0, 500), (400, 500)), (3, 4, (400, 500), (400, -100))]
    lines = [f"{source},{target},600,6,{wkt(*ends)}" for source, target, *ends in streets]
    write("g.csv", "\n".join(["source,target,a,b,wkt", *lines]))
    changes = f"action,a,b,wkt\nnew,40,4,{wkt((0, 0), (400, 0))}\nnew,50,0,{wkt((100, 0), (100, 500))}"
    graph = build(changes, "g.csv", two_way=True)
    assert rows(lp.route(graph, 1, 4, zones="1-1,5-99").select(["a", "b"])) == [(240, 6)]
    assert sorted(row["a"] for row in links(graph)) == [10, 10, 30, 30, 50, 50]
    assert notes(graph)["format_version"] == 4


def test_a_link_that_is_cut_keeps_what_the_same_scenario_does_to_it():
    canal_town()
    first = build(link_rows([(0, 0), (400, 0)]), out="first.parquet")
    ((source, target), _) = [(row["source"], row["target"]) for row in links(first)]
    changes = f"action,source,target,distance,wkt\nset,{source},{target},800,\nclose,{target},{source},,"
    graph = build(f"{changes}\nnew,,,,{wkt((100, 0), (100, 600))}", first)
    assert sorted(row["distance"] for row in links(graph)) == [200, 596, 596, 600]
