"""Runs with turns, against a search over arcs."""

import json
import random
from collections import defaultdict
from itertools import product

import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from helpers import fronts, run, write, write_arcs
from lsdpf_pipeline import import_osm
from lsdpf_pipeline.solving import job
from oracle import fronts_to, random_graph, within
from street_oracle import METRES, degrees, random_map, write_map
from turn_oracle import (
    BANNED,
    alike_on_parallel_arcs,
    fronts_with_turns,
    random_turns,
    rides,
    route_costs,
    write_turns,
)

WAYS = [{"algorithm": name, "contract": how} for name in ("lsdpf", "sweep", "bounded") for how in ("on", "off")]
PAPER_WAYS = [{"algorithm": "blset"}, {"algorithm": "pulse"}, {"strategy": 1, "alphas": "0,0.5,1"}]


def case(seed, cost_count=2):
    """Random arcs with turns, written to files, and six of their nodes as places."""
    rng = random.Random(seed)
    _, arcs = random_graph(seed, cost_count)
    by_path, turns = alike_on_parallel_arcs(arcs, random_turns(arcs, rng))
    nodes = rng.sample(sorted({node for arc in arcs for node in arc[:2]}), 6)
    files = {
        "graph": write_arcs(arcs),
        "turns": write_turns(by_path, cost_count),
        "origins": write("places.parquet", {"node": nodes}),
        "costs": list("abcde"[:cost_count]),
    }
    return arcs, turns, nodes, files


def check(result, arcs, turns, nodes, expected):
    pairs = list(product(nodes, nodes))
    assert fronts(result) == {i: expected[pair] for i, pair in enumerate(pairs) if expected[pair]}
    for point in result.fronts().to_pylist():
        source, target = pairs[point["pair_id"]]
        passed = [source, *(arcs[arc][1] for arc in point["route"])]
        assert [arcs[arc][0] for arc in point["route"]] == passed[:-1] and passed[-1] == target
        costs = tuple(value for name, value in point.items() if name.startswith("cost"))
        assert route_costs(arcs, turns, point["route"]) == costs


@pytest.mark.parametrize("seed", range(0, 30, 3))
def test_every_search_gives_the_oracles_fronts_and_lawful_routes(seed, request):
    if seed % 4 < 2:
        request.getfixturevalue("leaving_a_core")
    arcs, turns, nodes, files = case(seed)
    zones = [nodes[0], arcs[0][0]] if seed % 2 == 0 else []
    expected = fronts_with_turns(arcs, turns, nodes, zones)
    budget = int(np.median([point[0] for front in expected.values() for point in front]))
    for way in WAYS + PAPER_WAYS:
        limit = budget if way.get("algorithm") == "bounded" else None
        result = run(**files, **way, zones=zones or None, max_cost1=limit, routes="all")
        check(result, arcs, turns, nodes, {pair: within(front, limit) for pair, front in expected.items()})


@pytest.mark.parametrize(
    "cost_count", [3, pytest.param(4, marks=pytest.mark.slow), pytest.param(5, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("seed", [6, 11])
def test_more_costs(seed, cost_count):
    arcs, turns, nodes, files = case(seed, cost_count)
    expected = fronts_with_turns(arcs, turns, nodes)
    for contract in ("on", "off"):
        check(run(**files, contract=contract, routes="all"), arcs, turns, nodes, expected)


@pytest.mark.parametrize("seed", [11, 16])
def test_a_tolerance_keeps_true_points_that_are_near_to_all(seed):
    arcs, turns, nodes, files = case(seed)
    expected = fronts_with_turns(arcs, turns, nodes)
    for way in WAYS[:4]:
        found = fronts(run(**files, **way, epsilon=0.25))
        for i, pair in enumerate(product(nodes, nodes)):
            assert set(found.get(i, [])) <= set(expected[pair])
            assert all(any(4 * x <= 5 * a and 4 * y <= 5 * b for x, y in found[i]) for a, b in expected[pair])


@pytest.mark.parametrize("seed", range(6))
def test_rows_name_one_of_several_parallel_arcs(seed):
    rng = random.Random(seed)
    _, arcs = random_graph(seed)
    turns = {turn: values for turn, values in random_turns(arcs, rng, 2 * len(arcs)).items() if len(turn) == 2}
    nodes = rng.sample(sorted({node for arc in arcs for node in arc[:2]}), 6)
    table = {
        "from_arc": [turn[0] for turn in turns],
        "to_arc": [turn[1] for turn in turns],
        "banned": [values == BANNED for values in turns.values()],
        "a": [None if values == BANNED else values[0] for values in turns.values()],
        "b": [None if values == BANNED else values[1] for values in turns.values()],
    }
    result = run(write_arcs(arcs), origins={"node": nodes}, turns=table, routes="all")
    check(result, arcs, turns, nodes, fronts_with_turns(arcs, turns, nodes))


def street_fronts(rows, turns, places):
    """The fronts between places on the streets themselves. `rows` are as `write_map` gives them."""
    arcs = [row[:4] for row in rows]
    starts, ends, direct, stops = [], [], [], []
    for i, place in enumerate(places):
        for arc, (_, _, a, b, at_end, line) in enumerate(rows):
            if shapely.Point(line.coords[0]).distance(place) < 0.01:
                starts.append((("from", i), arc, (a, b)))
                stops.append((arc, 0, i, (0, 0)))
            if shapely.Point(line.coords[-1]).distance(place) < 0.01:
                ends.append((arc, None, ("to", i)))
            share = line.project(place, normalized=True)
            if line.distance(place) < 0.01 and 1e-6 < share < 1 - 1e-6:
                before = (round(a * share), round((b - at_end) * share))
                starts.append((("from", i), arc, (a - before[0], b - before[1])))
                ends.append((arc, before, ("to", i)))
                stops.append((arc, share, i, before))
        direct.append((("from", i), ("to", i), 0, 0))
    for (arc, share, i, here), (other, further, j, there) in product(stops, stops):
        if arc == other and share < further:
            direct.append((("from", i), ("to", j), there[0] - here[0], there[1] - here[1]))
    graph = rides(arcs, turns, starts, ends) + direct
    to = [fronts_to(graph, ("to", j)) for j in range(len(places))]
    return [to[j].get(("from", i), []) for i, j in product(range(len(places)), repeat=2)]


@pytest.mark.parametrize("seed", range(8))
def test_places_in_mid_street_make_the_turns_at_both_ends_of_their_streets(seed, monkeypatch):
    monkeypatch.setattr(job, "FEW_PLACES", 0 if seed % 3 else 100)
    rng = random.Random(seed)
    streets, _ = random_map(seed)
    rows = write_map(streets, walking=False)
    arcs = [row[:4] for row in rows]
    by_path, turns = alike_on_parallel_arcs(arcs, random_turns(arcs, rng))
    places = [line.interpolate(rng.uniform(0.05, 0.95), normalized=True) for _, _, line, _ in rng.choices(streets, k=7)]
    places.append(shapely.Point(streets[0][2].coords[0]))
    lon, lat = degrees(places).T
    files = {"origins": {"id": range(len(lon)), "lon": lon, "lat": lat}, "turns": write_turns(by_path, 2)}
    expected = street_fronts(rows, turns, places)
    for way in WAYS + PAPER_WAYS[:1]:
        result = run("graph.parquet", **files, **way, routes="all")
        assert fronts(result) == {i: front for i, front in enumerate(expected) if front}
        for point in result.fronts().to_pylist():
            route_costs(arcs, turns, point["route"])

    # The lines are unbroken, and so as long as the parts of rows that the flows list.
    flows = result.flows(pick="cost1")
    assert np.nansum(metres(result.routes(pick="cost1"))) == pytest.approx(np.dot(flows["flow"], metres(flows)), abs=1)


def metres(table):
    lines = shapely.from_wkb(table["geometry"].to_numpy())
    return shapely.length(shapely.transform(lines, lambda xy: xy * METRES))


def least_over_arcs(graph, cost, sources):
    """SciPy's least costs from nodes to each arc's head, on a graph of arcs. It knows turns of two arcs only."""
    turns = {}
    exits = defaultdict(list)
    for row, arc in enumerate(graph):
        exits[arc["source"]].append(row)
        for turn in json.loads(arc["turn_rules"] or "[]"):
            turns[row, *turn["onto"]] = turn
    steps = []
    for row, arc in enumerate(graph):
        for onto in exits[arc["target"]]:
            turn = turns.get((row, onto), {})
            if not turn.get("banned"):
                steps.append((row, onto, arc[cost] + turn.get(cost, 0)))
    tail, head, costs = np.array(steps).T
    matrix = csr_array((costs.astype(float), (tail, head)), shape=(len(graph), len(graph)))
    own_costs = np.array([arc[cost] for arc in graph])
    return {node: dijkstra(matrix, indices=exits[node], min_only=True) + own_costs for node in sources}


def test_the_ends_of_fronts_in_porto_alegre_are_those_of_dijkstra_over_arcs(data):
    graph = pq.read_table(import_osm(data / "osm/porto-alegre.osm.pbf", "g.parquet")).drop_columns("geometry")
    arcs = graph.to_pylist()
    rng = random.Random(0)
    sources = rng.sample(sorted({arc["source"] for arc in arcs}), 5)
    targets = rng.sample(sorted({arc["target"] for arc in arcs if arc["turn_rules"]} - set(sources)), 40)
    found = fronts(run("g.parquet", origins={"node": sources}, destinations={"node": targets}, contract="on"))
    assert len(found) > 100
    for position, cost in enumerate(("distance", "insecurity")):
        least = least_over_arcs(arcs, cost, sources)
        for i, (source, target) in enumerate(product(sources, targets)):
            ours = min((point[position] for point in found.get(i, [])), default=np.inf)
            assert ours == least[source][graph["target"].to_numpy() == target].min()
