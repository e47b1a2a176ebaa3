"""Places in the middle of streets, against an oracle that splits the arcs at every place."""

import random

import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely

from helpers import fronts, run, write
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.results.export import export_routes
from lsdpf_pipeline.results.flows import flows
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.solving import job
from oracle import within
from street_oracle import APPROACH, METRES, cost_of_rows, demand, fronts_between, parts_of, random_map, write_map

WAYS = [
    *({"algorithm": name, "contract": how} for name in ("lsdpf", "sweep", "bounded") for how in ("on", "off")),
    *({"algorithm": name} for name in ("auto", "blset", "pulse")),
    {"strategy": 1, "alphas": "0,0.5,1"},
]


def cost_of(rows, point, ends, streets):
    """What a route adds up to, from the graph's rows, its parts and the two ways to the street."""
    total = cost_of_rows(rows, point)
    for place in ends if ends[0] != ends[1] else ():
        total += np.rint(np.multiply(APPROACH, min(line.distance(place) for _, _, line, _ in streets)))
    return total.tolist()


@pytest.mark.parametrize("seed", range(24))
def test_every_way_of_solving_gives_the_oracles_fronts_and_routes_that_sum_to_them(seed, monkeypatch, request):
    if seed % 4 < 2:
        request.getfixturevalue("leaving_a_core")
    monkeypatch.setattr(job, "FEW_PLACES", 0 if seed % 3 else 100)
    rng, (streets, places), walking = random.Random(seed), random_map(seed), seed % 2
    rows, full = write_map(streets, walking), fronts_between(streets, places, walking)
    for way in WAYS:
        given, pairs = demand(places, rng)
        limits = rng.choice([(None, None, None), (700, None, None), (900, 600, 1.3), (None, 500, None)])
        budgets = dict(zip(("max_cost1", "max_cost2", "max_detour"), limits, strict=True))
        result = run("graph.parquet", **given, **way, **budgets, routes="all", shard_size=rng.choice([50, 1000]))
        assert fronts(result) == {i: front for i, pair in enumerate(pairs) if (front := within(full[pair], *limits))}
        for point in result.fronts().to_pylist():
            ends = [places[i] for i in pairs[point["pair_id"]]]
            assert cost_of(rows, point, ends, streets) == [point["cost1"], point["cost2"]]


@pytest.mark.parametrize("seed", range(12))
def test_lines_lead_from_place_to_place_and_flows_cover_just_what_they_ride(seed):
    rng, (streets, places) = random.Random(seed), random_map(seed)
    rows, (given, pairs) = write_map(streets, walking=True), demand(places, rng)
    points = run("graph.parquet", **given, routes="picks").sql("FROM fronts WHERE compromise ORDER BY pair_id")
    stored, network = Stored("results"), shapely.MultiLineString([line for *_, line in rows])
    export_routes(stored, stored.graph(None), locate("r.parquet"), "compromise", None)

    def in_metres(table):
        return shapely.transform(shapely.from_wkb(table["geometry"].to_numpy()), lambda xy: xy * METRES)

    ridden = []
    for point, line in zip(points.to_pylist(), in_metres(pq.read_table("r.parquet").sort_by("pair_id")), strict=True):
        start, end = (places[i] for i in pairs[point["pair_id"]])
        if start == end:
            assert line is None
            continue
        parts = zip(point["route"], parts_of(point), strict=False)
        ridden.append(sum(rows[row][-1].length * abs(to - start) for row, (start, to) in parts))
        assert np.allclose(np.array(line.coords)[[0, -1]], shapely.get_coordinates([start, end]), atol=0.2)
        assert line.length == pytest.approx(ridden[-1] + network.distance(start) + network.distance(end), abs=0.3)
    loads = flows(stored, stored.graph(None), "compromise", None, None)
    assert np.dot(loads["flow"], shapely.length(in_metres(loads))) == pytest.approx(sum(ridden))


def test_a_row_that_stands_for_both_directions_is_ridden_in_part_either_way():
    graph = write(
        "g.csv", 'u,v,a,b,geometry\n1,2,100,10,"LINESTRING (0 0, 0.01 0)"\n2,3,100,10,"LINESTRING (0.01 0, 0.02 0)"\n'
    )
    pairs = write("p.csv", "o_x,o_y,d_x,d_y\n0.018,0,0.005,0\n0.007,0,0.005,0\n")
    found = run(graph, pairs, two_way=True, routes="all").fronts().to_pydict()
    assert (found["cost1"], found["route"]) == ([130, 20], [[1, 0], [0]])
    assert np.allclose([found["first_part"], found["last_part"]], [[(0.8, 0), (0.7, 0.5)], [(1, 0.5), (0.7, 0.5)]])


def test_many_places_on_one_street_need_as_many_links_and_not_their_square():
    graph = write("g.csv", 'u,v,a,b,geometry\n1,2,20000,0,"LINESTRING (0 0, 0.2 0)"\n')
    lon = (np.arange(20_000) + 0.25) * 1e-5
    places = write("p.parquet", {"id": np.arange(20_000), "lon": lon, "lat": 0 * lon})
    result = run(graph, origins=places, two_way=True, max_cost1=2, stats="reached")
    assert result.manifest["statuses"]["ok"] == 5 * 20_000 - 6
