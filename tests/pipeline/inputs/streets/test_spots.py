"""Which street a place joins, on small OpenStreetMap files drawn in metres."""

import json
import os
from pathlib import Path

import pyarrow.parquet as pq
import pyproj
import pytest

from helpers import cli_here, fronts, refused, rows, run, write
from lsdpf_pipeline import Run
from lsdpf_pipeline.osm.streets import import_osm

PLANE = pyproj.Proj(proj="aeqd", lon_0=-3, lat_0=55, ellps="WGS84")
STREET = "highway=residential"


def town(*ways, nodes=None):
    """Each way is its tags and then its points. `nodes` gives some points tags."""

    def tags(text):
        return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())

    ids = {point: i for i, point in enumerate(dict.fromkeys(point for way in ways for point in way[1:]), 1)}
    body = [
        '<node id="{}" lon="{:.7f}" lat="{:.7f}">'.format(i, *PLANE(*point, inverse=True))
        + tags((nodes or {}).get(point, ""))
        + "</node>"
        for point, i in ids.items()
    ]
    for i, (text, *points) in enumerate(ways, 1):
        body.append(
            f'<way id="{i}">' + "".join(f'<nd ref="{ids[point]}"/>' for point in points) + tags(text) + "</way>"
        )
    import_osm(write("town.osm", f'<osm version="0.6">{"".join(body)}</osm>'), "town.parquet")


def places(*points):
    lon, lat = PLANE(*zip(*points, strict=True), inverse=True)
    return write("places.parquet", {"id": range(len(points)), "lon": lon, "lat": lat})


def trips(*points, cost="cost1", **options):
    """The least cost from the first point to each other, and back."""
    result = run("town.parquet", origins=places(*points), **options)
    least = {
        pair[:2]: pair[2] for pair in rows(result.sql(f"SELECT source, target, min({cost}) FROM fronts GROUP BY ALL"))
    }
    assert all(least[place, place] == 0 for place, _ in least)
    return [(least.get((0, other)), least.get((other, 0))) for other in range(1, len(points))]


def test_two_places_on_one_street_are_linked_directly():
    town((STREET, (0, 0), (700, 0)))
    assert trips((340, 0), (365, 0), (15, 0)) == [(25, 25), (325, 325)]
    assert trips((340, 0), (365, 0), (15, 0), snap="node") == [(700, 700), (0, 0)]


def test_a_place_on_a_long_street_is_far_from_its_nodes_but_on_the_network():
    town((STREET, (0, 0), (900, 0), (2400, 0)))
    assert trips((0, 0), (1200, 0)) == [(1200, 1200)]


def test_the_way_to_the_street_counts_as_the_graph_or_the_option_says(caplog):
    town((STREET, (0, 0), (80, 0)))
    ends = (0, 300), (0, -400)
    assert trips(*ends) == [(700, 700)] and "a median 350 m" in caplog.text and "at most 400 m (1)" in caplog.text
    assert trips(*ends, costs="distance,high_stress_distance", cost="cost2") == [(0, 0)]
    assert trips(*ends, approach_costs="0.5,3", cost="cost1 + cost2") == [(2450, 2450)]
    assert trips(*ends, max_cost1=699) == [(None, None)] and "adds nothing" not in caplog.text
    assert trips(*ends, costs="lts,distance") == [(0, 0)] and "adds nothing to 'lts'" in caplog.text
    job = {"graph": "town.parquet", "origins": "places.parquet"}
    refused("--approach-costs goes with --snap street", **job, snap="node", approach_costs="1,1")
    refused("could overflow", **job, approach_costs="1e17,0")


@pytest.mark.parametrize(
    "tags",
    [
        "highway=primary tunnel=yes",
        "highway=primary bridge=viaduct",
        "highway=motorway bicycle=yes oneway=no",
        "route=ferry bicycle=yes",
    ],
)
def test_a_way_that_one_cannot_get_onto_is_passed_over_where_a_street_is_near(tags):
    town((tags, (-2000, 0), (0, 0), (1500, 0)), (STREET, (5, -200), (5, 200), (1500, 200), (1500, 0)))
    assert trips((0, 1), (5, 120)) == [(124, 124)]
    assert trips((-1500, 0), (-1400, 0)) == [(100, 100)]


def test_a_rider_pushes_against_the_one_way_of_their_own_street_and_of_no_other():
    corners = [(0, 0), (400, 0), (400, 300), (0, 300)]
    town(*((f"{STREET} oneway=yes", a, b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)))
    assert trips((300, 0), (250, 0), (0, 100), (100, 300)) == [(50, 50), (400, 400), (700, 700)]
    assert fronts(Run("results"))[1] == [(50, 200)]  # Walking is worse than riding, metre for metre.
    table = pq.read_table("town.parquet")
    about = {key: value for key, value in json.loads(table.schema.metadata[b"lsdpf"]).items() if key != "walking"}
    write("town.parquet", table.replace_schema_metadata(table.schema.metadata | {b"lsdpf": json.dumps(about)}))
    assert trips((300, 0), (250, 0)) == [(1350, 50)]


def test_a_place_at_the_end_of_a_one_way_stub_can_push_its_way_out():
    town((STREET, (0, 0), (100, 0)), (f"{STREET} oneway=yes", (100, 0), (100, 200)))
    assert trips((0, 0), (100, 230)) == [(330, 330)]


def test_an_island_is_reached_by_its_ferry_or_else_is_warned_of(caplog):
    land = [(STREET, (x, 0), (x + 200, 0)) for x in (0, 200, 400)] + [(STREET, (0, 420), (500, 420))]
    town(*land, ("route=ferry bicycle=yes", (0, 0), (0, 420)))
    assert trips((0, 0), (300, 420)) == [(720, 720)] and "cut off" not in caplog.text
    town(*land)
    trips((0, 0), (300, 420))
    assert "1 place on or by streets that are cut off from the network, the first 1" in caplog.text


def test_a_street_that_ends_at_a_private_gate_is_there_up_to_the_gate():
    ways = (
        (STREET, (0, 0), (150, 0)),
        (STREET, (150, 0), (150, 600)),
        ("highway=service access=private", (150, 600), (150, 650)),
    )
    town(*ways, nodes={(150, 600): "barrier=gate access=private"})
    assert trips((0, 0), (150, 580)) == [(730, 730)]


def test_a_crossing_is_paid_in_full_by_those_who_cross_and_not_at_all_by_those_who_stop_short():
    town((STREET, (-300, 0), (0, 0), (300, 0)), ("highway=trunk lanes=6 maxspeed=80", (0, -200), (0, 0), (0, 200)))
    stress = {"costs": "distance,high_stress_distance", "cost": "cost2"}
    ((whole, _),) = trips((-300, 0), (300, 0), **stress)
    assert whole > 0 and trips((-30, 0), (-250, 0), (30, 0), **stress) == [(0, 0), (whole, whole)]


def test_the_tables_say_where_and_the_contraction_serves_other_places():
    town((STREET, (0, 0), (400, 0)), (STREET, (400, 0), (800, 0)))
    assert "built" in run("town.parquet", origins=places((300, 40), (0, 9000)), contract="on").manifest["plan"]
    near, far = Run("results").sql("FROM origins").to_pylist()
    assert (near["node"], near["snap_arc"], far["node"], far["snap_arc"]) == (2, 0, None, None)
    assert (near["snap_distance"], near["snap_share"]) == pytest.approx((40, 0.75), rel=1e-3)
    assert PLANE(near["snap_lon"], near["snap_lat"]) == pytest.approx((300, 0), abs=0.05)
    assert "cached" in run("town.parquet", origins=places((5, 5), (700, 1)), contract="on").manifest["plan"]
    assert len(list(Path(os.environ["LSDPF_CACHE_DIR"]).iterdir())) == 1


@pytest.mark.slow
def test_route_takes_coordinates_and_nodes_alike():
    town((STREET, (0, 0), (700, 0)))
    start, end = ("{},{}".format(*PLANE(*point, inverse=True)) for point in ((340, 20), (365, 0)))
    for ends, metres in (((start, end), 45), ((start, 1), 360), ((start, end, "--snap", "node"), 700)):
        said = cli_here("route", "--graph", "town.parquet", f"--from={ends[0]}", f"--to={ends[1]}", *ends[2:]).stdout
        assert said.splitlines()[1].startswith(f"{metres},")


def test_a_street_across_the_date_line():
    graph = write("g.csv", 'u,v,a,b,geometry\n1,2,200,0,"LINESTRING (179.999 0, -179.999 0)"\n')
    assert fronts(run(graph, write("p.csv", "o_x,o_y,d_x,d_y\n179.9995,0,-179.9992,0\n"))) == {0: [(130, 0)]}


def test_a_run_keeps_its_rule_until_it_is_replaced(caplog):
    town((STREET, (0, 0), (700, 0)))
    ends, job = [(340, 0), (365, 0)], {"graph": "town.parquet", "origins": "places.parquet", "overwrite": False}
    assert trips(*ends, snap="node") == trips(*ends, overwrite=False) == [(700, 700)]
    assert "keeps to --snap node" in caplog.text and Run("results").manifest["format_version"] == 1
    refused("--snap was node and is now street", **job, snap="street")
    assert trips(*ends) == [(25, 25)] and Run("results").manifest["format_version"] == 2
    refused("--snap was street and is now node", **job, snap="node")
    refused("--approach-costs was 1,", "and is now 2,0", **job, approach_costs="2,0")
