"""The default candidates: gaps in the low-stress network, and dangerous crossings."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.proposing import nameable, propose
from lsdpf_pipeline.scenarios.proposing.connections import leads_through
from lsdpf_pipeline.settings import GraphFile
from osm_files import imported

MAIN = "highway=primary, lanes=4, maxspeed=60"
HALF = "highway=primary, lanes=2, maxspeed=60, oneway=yes"
QUIET = "highway=residential"
DRIVEWAY = "highway=service"


def town(*ways, node_tags=None):
    """Import ways that are given as tags and then points in metres. A point is one node, wherever it occurs."""
    points = dict.fromkeys(point for _, *line in ways for point in line)
    node_of = {point: node for node, point in enumerate(points, 1)}
    numbered = [([node_of[point] for point in line], tags) for tags, *line in ways]
    tags_of_node = {node_of[point]: tags for point, tags in (node_tags or {}).items()}
    imported(numbered, tags_of_node, at={node: point for point, node in node_of.items()})
    return read_graph(GraphFile("g.parquet"))


def with_action(action, projects):
    return [project for project in projects if project.changes[0].action == action]


def tracks(arcs):
    """The kilometres of each proposed track, by its name."""
    return {project.name: round(project.km, 2) for project in with_action("track", propose(arcs))}


def crossings(arcs):
    """The number of nodes of each proposed crossing, by its name."""
    return {project.name: len(project.line.geoms) for project in with_action("crossing", propose(arcs))}


def between_quiet_streets(west, east):
    return [(QUIET, (west - 200, 0), (west, 0)), (QUIET, (east, 0), (east + 200, 0))]


def test_a_gap_is_followed_through_a_change_of_name():
    arcs = town(
        (f"{MAIN}, name=Mill Road", (0, 0), (300, 0)),
        (f"{MAIN}, name=Station Road", (600, 0), (300, 0)),
        *between_quiet_streets(0, 600),
    )
    assert tracks(arcs) == {"Mill Road and Station Road": 0.6}
    assert {project.name for project in nameable(arcs)} == {"Mill Road and Station Road", "Mill Road", "Station Road"}


def test_gaps_that_a_quiet_street_parts_are_two():
    arcs = town(
        (f"{MAIN}, name=First", (0, 0), (300, 0)),
        (QUIET, (300, 0), (700, 0)),
        (f"{MAIN}, name=Second", (700, 0), (1000, 0)),
        *between_quiet_streets(0, 1000),
    )
    assert tracks(arcs) == {"First": 0.3, "Second": 0.3}
    assert [project.name for project in nameable(arcs)] == ["First", "Second"]


def test_a_name_says_from_where_to_where_going_east():
    arcs = town(
        (f"{MAIN}, name=Mill Road", (500, 0), (0, 0)),
        (f"{QUIET}, name=B Street", (500, 0), (500, 200)),
        (f"{QUIET}, name=A Street", (0, 0), (0, 200)),
    )
    assert tracks(arcs) == {"Mill Road, from A Street to B Street": 0.5}


def test_part_of_a_street_does_not_take_the_name_of_the_whole():
    arcs = town(
        (f"{MAIN}, name=Mill Road", (0, 0), (300, 0), (900, 0)),
        (QUIET, (0, 0), (0, 200)),
        (QUIET, (300, 0), (300, 200)),
    )
    assert {project.name: round(project.km, 2) for project in with_action("track", nameable(arcs))} == {
        "Mill Road (way 1)": 0.3,
        "Mill Road": 0.9,
    }


@pytest.mark.parametrize(
    "end",
    [
        [],
        [(DRIVEWAY, (500, 0), (500, 300))],
        [(QUIET, (500, 0), (500, 30))],
        [(MAIN, (500, 0), (700, 200)), (MAIN, (700, 200), (700, -200)), (MAIN, (700, -200), (500, 0))],
        [(DRIVEWAY, (400, 0), (400, 50), (500, 50), (500, 0))],
    ],
    ids=["edge of the map", "driveway", "stub", "loop", "car park"],
)
def test_a_road_that_leads_nowhere_is_no_gap(end):
    assert tracks(town((QUIET, (-200, 0), (0, 0)), (MAIN, (0, 0), (400, 0), (500, 0)), *end)) == {}


def test_a_divided_road_that_leaves_the_map_is_no_gap():
    arcs = town(
        (QUIET, (0, -200), (0, 0), (0, 20), (0, 200)),
        (f"{HALF}, name=Out", (0, 0), (300, 0), (600, 0)),
        (f"{HALF}, name=Out", (600, 20), (300, 20), (0, 20)),
        (MAIN, (300, 0), (300, 20)),
    )
    assert tracks(arcs) == {}


def test_a_gap_has_no_hole_where_it_crosses_a_median():
    arcs = town(
        (f"{HALF}, name=Avenue", (0, 0), (300, 0), (600, 0)),
        (f"{HALF}, name=Avenue", (600, 30), (300, 30), (0, 30)),
        (f"{MAIN}, name=Side Road", (300, -200), (300, 0), (300, 15)),
        (f"{MAIN}, name=Side Road", (300, 15), (300, 30), (300, 200)),
        (DRIVEWAY, (300, 15), (330, 15)),
        (QUIET, (0, 30), (0, 0), (300, -200), (600, 0), (600, 30), (300, 200)),
    )
    assert tracks(arcs) == {"Avenue": 1.2, "Side Road": 0.4}


def test_a_divided_road_is_kept_between_its_slip_roads():
    arcs = town(
        (f"{HALF}, name=Avenue", (0, 0), (100, 0), (300, 0), (500, 0), (600, 0)),
        (f"{HALF}, name=Avenue", (600, 20), (500, 20), (300, 20), (100, 20), (0, 20)),
        (MAIN, (300, 0), (300, 20)),
        ("highway=primary_link, maxspeed=60, oneway=yes", (100, 0), (300, -60), (500, 0)),
        (QUIET, (0, -200), (0, 0), (0, 20)),
        (QUIET, (600, -200), (600, 0), (600, 20)),
    )
    (project,) = with_action("track", propose(arcs))
    assert project.changes[0].arcs.tolist() == np.flatnonzero(arcs.table.floats("lts") > 2).tolist()


def test_a_gap_may_end_at_the_next_one():
    arcs = town(
        (f"{MAIN}, name=High Road", (0, 0), (300, 0), (600, 0)),
        (f"{MAIN}, name=Side Road", (300, 0), (300, 400)),
        (QUIET, (300, 400), (300, 600)),
        *between_quiet_streets(0, 600),
    )
    assert tracks(arcs) == {"High Road": 0.6, "Side Road, from High Road": 0.4}


def test_a_gap_turns_the_corner_where_the_road_ahead_leads_nowhere():
    arcs = town(
        (QUIET, (-200, 0), (0, 0)),
        (f"{MAIN}, name=High Road", (0, 0), (300, 0), (900, 0)),
        (f"{MAIN}, name=Side Road", (300, 0), (300, 200)),
        (QUIET, (300, 200), (300, 400)),
    )
    assert tracks(arcs) == {"High Road and Side Road": 0.5}


def test_a_long_divided_road_is_cut_across_at_through_streets():
    xs = range(0, 2101, 100)
    ways = [(f"{HALF}, name=Avenue", *[(x, 0) for x in xs]), (f"{HALF}, name=Avenue", *[(x, 20) for x in xs[::-1]])]
    for x in xs:
        if x % 700 == 0:
            ways.append((f"{QUIET}, name=Street {x}", (x, -200), (x, 0), (x, 20), (x, 200)))
        else:
            ways.append((QUIET, (x, -200), (x, 0)))
            ways.append((DRIVEWAY, (x, 20), (x, 40)))
    assert tracks(town(*ways)) == {f"Avenue, from Street {x} to Street {x + 700}": 1.4 for x in (0, 700, 1400)}


def roundabout(x):
    """Two ways that go round (x, 0) at 20 m, from its west to its east and back."""
    angles = [math.pi * (1 + step / 6) for step in range(13)]
    ring = [(round(x + 20 * math.cos(angle)), round(20 * math.sin(angle))) for angle in angles]
    return [(f"{MAIN}, junction=roundabout, name=Circus", *half) for half in (ring[:7], ring[6:])]


def test_a_roundabout_and_a_slip_road_belong_to_their_road():
    arcs = town(
        (f"{MAIN}, name=Mill Road", (0, 0), (280, 0)),
        *roundabout(300),
        (f"{MAIN}, name=Mill Road", (320, 0), (500, 0), (600, 0)),
        ("highway=primary_link, maxspeed=60, oneway=yes", (500, 0), (600, -100)),
        (QUIET, (600, 0), (600, -100)),
        *between_quiet_streets(0, 600),
    )
    (project,) = with_action("track", propose(arcs))
    assert project.name == "Mill Road (way 1)"
    assert project.changes[0].arcs.tolist() == np.flatnonzero(arcs.table.floats("lts") > 2).tolist()


@pytest.mark.parametrize("alone", [roundabout(20), [("highway=primary_link, maxspeed=60", (0, 0), (40, 0))]])
def test_a_roundabout_or_a_slip_road_is_not_proposed_alone(alone):
    assert tracks(town(*alone, *between_quiet_streets(0, 40))) == {}


@pytest.mark.parametrize(
    ("tags", "north", "proposed"),
    [
        ("highway=cycleway", 8, [0.3]),
        ("highway=cycleway", 60, [0.7]),
        ("highway=cycleway, oneway=yes", 8, [0.7]),
        ("highway=cycleway, tunnel=yes", 8, [0.7]),
        ("highway=footway, bicycle=dismount", 8, [0.7]),
    ],
)
def test_a_road_is_left_out_as_far_as_a_cycleway_serves_it(tags, north, proposed):
    arcs = town(
        (MAIN, (0, 0), (400, 0), (700, 0)),
        (tags, (0, 0), (8, north), (392, north), (400, 0)),
        *between_quiet_streets(0, 700),
    )
    assert list(tracks(arcs).values()) == proposed


def test_a_cycleway_beside_one_carriageway_serves_both():
    ways = [
        (f"{HALF}, name=Avenue", (0, 0), (500, 0)),
        (f"{HALF}, name=Avenue", (500, 40), (0, 40)),
        (QUIET, (0, -8), (0, 0), (0, 40), (0, 200)),
        (QUIET, (500, -8), (500, 0), (500, 40), (500, 200)),
    ]
    assert tracks(town(*ways)) == {"Avenue": 1.0}
    assert tracks(town(*ways, ("highway=cycleway", (0, -8), (500, -8)))) == {}


@pytest.mark.parametrize(("north", "proposed"), [(25, []), (100, [0.1])])
def test_a_scrap_is_left_out_if_there_is_a_quiet_way_round(north, proposed):
    arcs = town((MAIN, (0, 0), (100, 0)), (QUIET, (0, 0), (50, north), (100, 0)), *between_quiet_streets(0, 100))
    assert list(tracks(arcs).values()) == proposed


def test_a_crossing_has_both_halves_of_a_divided_road_and_makes_them_free():
    ways = [
        (f"{HALF}, name=Avenue", (-300, 0), (0, 0), (300, 0)),
        (f"{HALF}, name=Avenue", (300, 35), (0, 35), (-300, 35)),
        (f"{QUIET}, name=A Street", (0, -200), (0, 0), (0, 35), (0, 200)),
    ]
    arcs = town(*ways)
    assert crossings(arcs) == {"Crossing of Avenue at A Street": 2}
    edit = Editor(arcs).edit(propose(arcs))
    assert set(np.flatnonzero(arcs.table.floats("crossing_distance"))) <= set(edit.arcs)
    assert not edit.columns["crossing_distance"].any()

    signals = dict.fromkeys([(0, 0), (0, 35)], "highway=traffic_signals")
    assert crossings(town(*ways, node_tags=signals)) == {}


@pytest.mark.parametrize(("side", "found"), [(QUIET, {"Crossing of Mill Road at Side": 1}), (DRIVEWAY, {})])
def test_a_turn_off_a_proposed_track_needs_a_crossing_unless_it_is_into_a_driveway(side, found):
    arcs = town(
        (f"{MAIN}, name=Mill Road", (0, 0), (200, 0), (400, 0)),
        (f"{side}, name=Side", (200, 0), (200, 200)),
        *between_quiet_streets(0, 400),
    )
    assert crossings(arcs) == found


def test_a_street_that_only_ends_at_traffic_needs_no_crossing():
    assert crossings(town((MAIN, (0, 0), (200, 0), (400, 0)), (QUIET, (200, 0), (200, 200)))) == {}


@pytest.mark.parametrize("seed", range(10))
def test_in_a_random_town_every_track_leads_somewhere_and_no_useful_street_is_lost(seed):
    chance = random.Random(seed)
    ways = []
    for one, other in nx.grid_2d_graph(6, 6).edges:
        if chance.random() < 0.7:
            tags = chance.choice([QUIET, f"{MAIN}, name=A", f"{MAIN}, name=B", MAIN, MAIN])
            ways.append((tags, *[(200 * x, 200 * y) for x, y in (one, other)]))
    arcs = town(*ways)
    projects = propose(arcs)

    # A stressful street is of use if it lies on a cycle with a node that is linked to every quiet street.
    rows = arcs.table.arrow.to_pylist()
    graph = nx.Graph((row["source"], row["target"]) for row in rows if row["lts"] > 2)
    graph.add_edges_from(("quiet", row["source"]) for row in rows if row["lts"] <= 2)
    blocks = [block for block in nx.biconnected_components(graph) if "quiet" in block]
    stressful = {arc: {row["source"], row["target"]} for arc, row in enumerate(rows) if row["lts"] > 2}
    useful = [arc for arc, ends in stressful.items() if any(ends <= block for block in blocks)]
    assert sorted(arc for project in with_action("track", projects) for arc in project.changes[0].arcs) == useful

    assert len({project.name for project in projects}) == len(projects)
    named = {project.name: project.changes[0].arcs.tolist() for project in nameable(arcs)}
    for project in projects + propose(arcs, "streets"):
        assert named[project.name] == project.changes[0].arcs.tolist()


@pytest.mark.parametrize("seed", range(30))
def test_links_that_lead_through_are_those_on_any_simple_route(seed):
    chance = np.random.default_rng(seed)
    ends = chance.integers(9, size=(10, 2))
    is_terminal = chance.random(9) < 0.3
    graph = nx.MultiGraph([(one, other, link) for link, (one, other) in enumerate(ends.tolist())])
    on_routes = set()
    for start, end in itertools.combinations([node for node in graph if is_terminal[node]], 2):
        for route in nx.all_simple_edge_paths(graph, start, end):
            on_routes.update(link for _, _, link in route)
    assert set(np.flatnonzero(leads_through(ends, is_terminal))) == on_routes
