"""What a drawn link pays for the roads that it crosses."""

import json

import pyarrow.parquet as pq
import pytest
from change_files import wkt
from mapped_paths import build, link_rows, trip
from towns import SIGNALS

from lsdpf_pipeline.inputs.graph import METADATA_KEY
from osm_files import imported

STREET = "highway=residential"
MAIN_ROAD = "highway=primary, lanes=4, maxspeed=60"
MAIN_WAY = 3
SHORT_CUT = [(-200, 0), (200, 0)]
WEST, EAST = (-200, -100), (200, -100)
AT = {1: (-200, -200), 2: (-200, 800), 3: (200, -200), 4: (200, 800), 5: (0, -400), 6: (0, 800), 7: (0, 1000)}


def town(road=MAIN_ROAD, **options):
    """A road runs north between two side streets. They meet it 800 m north of the short cut."""
    imported([([1, 2], STREET), ([3, 4], STREET), ([5, 6, 7], road), ([2, 6, 4], STREET)], at=AT, **options)


def stress(graph, start=WEST, finish=EAST, **options):
    """The least high-stress distance of any route."""
    return min(metres for _, metres in trip(graph, start, finish, **options))


def stress_of_short_cut(graph, **options):
    (distance, metres), *_ = trip(graph, WEST, EAST, **options)
    assert distance == pytest.approx(600, abs=3)
    return metres


def with_notes(graph, change):
    table = pq.read_table(graph)
    about = json.loads(table.schema.metadata[METADATA_KEY])
    change(about)
    pq.write_table(table.replace_schema_metadata(table.schema.metadata | {METADATA_KEY: json.dumps(about)}), graph)


@pytest.mark.parametrize(
    ("road", "right"),
    [(MAIN_ROAD, 30), (f"{MAIN_ROAD}, cycleway=track", 30), (STREET, 0), (f"{MAIN_ROAD}, bridge=yes", 0)],
)
def test_it_pays_across_a_main_road_but_not_a_quiet_street_or_under_a_bridge(road, right):
    town(road)
    assert stress_of_short_cut(build(link_rows(SHORT_CUT))) == right


def test_a_bridge_pays_nothing():
    town()
    assert stress_of_short_cut(build(f"action,bridge,wkt\nnew,true,{wkt(*SHORT_CUT)}")) == 0


@pytest.mark.parametrize("in_steps", [False, True])
@pytest.mark.parametrize("apart", [0, 0.5, 5, -5])
def test_two_links_that_end_at_a_road_are_no_free_way_across(apart, in_steps):
    town(f"{MAIN_ROAD}, cycleway=track")
    west, east = [(-200, 0), (0, 0)], [(0, apart), (200, 0)]
    if in_steps:
        graph = build(link_rows(east), build(link_rows(west), out="first.parquet"))
    else:
        graph = build(link_rows(west, east))
    assert stress(graph) == stress(graph, EAST, WEST) == 30


@pytest.mark.parametrize("has_note", [True, False])
@pytest.mark.parametrize("left_hand", [False, True])
def test_only_the_turns_to_the_near_side_are_free(left_hand, has_note):
    town(f"{MAIN_ROAD}, cycleway=track", left_hand=left_hand)
    if not has_note:
        with_notes("g.parquet", lambda about: about.pop("left_hand"))
    graph = build(link_rows([(-200, 0), (0, 0)]))
    near, far = (0, -100), (0, 100)
    if left_hand:
        near, far = far, near
    for start, finish, right in ((WEST, near, 0), (WEST, far, 30), (far, WEST, 0), (near, WEST, 30)):
        (_, metres), *_ = trip(graph, start, finish)
        assert metres == right


@pytest.mark.parametrize("east", [0, 0.6, -0.6, 2, -2])
def test_a_link_along_a_road_is_on_one_side_of_it(east):
    town()
    along = [(east, 0), (east + 0.3, 300), (east - 0.3, 600), (east, 900)]
    assert stress(build(link_rows([(-200, 0), *along, (200, 800)]))) == 30
    if east <= 0.6:  # It comes from the west and goes back there.
        graph = build(link_rows([(-200, 0), *along[:3], (-200, 600)]))
        assert stress(graph) == 30
        assert trip(graph, (-200, 0), (-200, 600), "insecurity,high_stress_distance")[0] == (
            pytest.approx(996, abs=6),
            0,
        )


@pytest.mark.parametrize("comes_from", [-200, 200])
def test_a_link_along_a_road_keeps_its_side_for_a_later_link(comes_from):
    town()
    first = build(link_rows([(comes_from, 0), (0, 0), (0, 600), (comes_from, 600)]), out="first.parquet")
    graph = build(link_rows([(-comes_from, 300), (0, 300)]), first)
    assert stress(graph) == stress(graph, EAST, WEST) == 30


@pytest.mark.parametrize("in_steps", [False, True])
def test_calming_the_road_lowers_the_price_as_on_import(in_steps):
    costs = "distance,insecurity"
    town("highway=secondary, lanes=2, maxspeed=30")
    right = trip(build(link_rows(SHORT_CUT)), WEST, EAST, costs)
    right_off_the_road = trip("built.parquet", (0, -100), WEST, costs)
    town("highway=secondary, lanes=2, maxspeed=60")
    first = build(link_rows(SHORT_CUT), out="first.parquet")
    assert trip(first, WEST, EAST, costs) != right
    if in_steps:
        graph = build(f"action,way_id\ncalm,{MAIN_WAY}", first)
    else:
        graph = build(f"action,way_id,wkt\ncalm,{MAIN_WAY},\nnew,,{wkt(*SHORT_CUT)}")
    assert trip(graph, WEST, EAST, costs) == right
    assert trip(graph, (0, -100), WEST, costs) == right_off_the_road


def test_a_later_safe_crossing_frees_every_turn_at_the_joint():
    town(f"{MAIN_ROAD}, cycleway=track")
    first = build(link_rows(SHORT_CUT), out="first.parquet")
    graph = build("action,wkt\ncrossing,POINT (0 0)", first)
    for start, finish in ((WEST, EAST), (WEST, (0, 100)), ((0, -100), WEST)):
        (_, metres), *_ = trip(graph, start, finish)
        assert metres == 0


def test_signals_serve_a_link_at_their_junction_and_near_it():
    town(node_tags={6: SIGNALS})
    for north, right in ((780, 0), (760, 30)):
        graph = build(link_rows([(-200, north), (200, north)]))
        (distance, metres), *_ = trip(graph, (-200, 700), (200, 700))
        assert (distance, metres) == (pytest.approx(400 + 2 * (north - 700), abs=3), right)
    graph = build(link_rows([(-200, 0), (0, 800), (200, 0)]))
    links = [row for row in pq.read_table(graph).to_pylist() if row["highway"] == "cycleway" and row["target"] == 6]
    assert [(row["crossing_distance"], row["waiting_time"]) for row in links] == [(0, 20)] * 2


def test_a_cost_that_the_row_gives_pays_for_no_crossing():
    town()
    graph = build(f"action,insecurity,wkt\nnew,50,{wkt(*SHORT_CUT)}")
    assert trip(graph, (-200, 0), (200, 0), "insecurity,high_stress_distance")[0] == (50, 30)


def test_without_turns_the_arc_alone_pays():
    town()
    graph = build(link_rows(SHORT_CUT), turns="none")
    assert "turn_rules" not in pq.read_schema(graph).names
    assert stress_of_short_cut(graph) == 30


def test_the_turns_at_joints_survive_any_order_of_rows_and_the_loss_of_the_notes():
    town(f"{MAIN_ROAD}, cycleway=track")
    table = pq.read_table(build(link_rows([(-200, 0), (0, 0)])))
    assert json.loads(table.schema.metadata[METADATA_KEY])["format_version"] == 4
    for graph in (table.take(list(reversed(range(len(table))))), table.replace_schema_metadata(None)):
        assert [trip(graph, WEST, finish)[0][1] for finish in ((0, -100), (0, 100))] == [0, 30]
        assert trip(graph, (0, -100), WEST)[0][1] == 30
