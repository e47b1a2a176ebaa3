"""Runs with three costs, and with a tolerance."""

import json
import random
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lsdpf
import lsdpf_pipeline as lp
from helpers import cli_here, fronts, refused, rows, run, shards, statuses, write, write_arcs, write_pairs
from oracle import check_route, exponential_chain, fronts_to, pareto, random_graph, thinned, within


def everything(seed):
    count, arcs = random_graph(seed, 3)
    nodes = sorted({node for arc in arcs for node in arc[:2]})
    to = {target: fronts_to(arcs, target) for target in range(count)}
    return arcs, nodes, [to[target].get(source, []) for source, target in product(nodes, nodes)]


@pytest.mark.parametrize("contract", ["on", "off"])
@pytest.mark.parametrize("algorithm", ["auto", "lsdpf", "sweep", "bounded"])
@pytest.mark.parametrize("epsilon", [0, 0.2])
def test_a_matrix_with_a_budget_on_the_third_cost(algorithm, contract, epsilon):
    arcs, nodes, full = everything(11)
    how = {"algorithm": algorithm, "contract": contract, "epsilon": epsilon, "routes": "all", "shard_size": 50}
    result = run(write_arcs(arcs), origins=write("p.parquet", {"node": nodes}), costs="a,b,c", max_cost3=1500, **how)
    expected = {i: thinned(within(front, more=[1500]), epsilon) for i, front in enumerate(full)}
    assert fronts(result) == {i: front for i, front in expected.items() if front}
    assert set(statuses(result)) == {"ok", "beyond_budget"}
    for source, target, *point, route in rows(
        result.sql("SELECT source, target, cost1, cost2, cost3, route FROM fronts")
    ):
        check_route(arcs, route, source, target, point)


def test_access_takes_a_budget_for_each_cost():
    arcs, nodes, full = everything(16)
    result = run(write_arcs(arcs), origins=write("p.parquet", {"node": nodes, "jobs": nodes}), costs="a,b,c")
    table = result.access("jobs", ["70,,60", (70, 65, 60), 70])
    assert table.column_names == ["id", "opportunity", "budget1", "budget2", "budget3", "accessibility"]
    for origin, _, *budget, found in rows(table):
        own = full[nodes.index(origin) * len(nodes) :]
        assert found == sum(
            jobs for jobs, front in zip(nodes, own, strict=False) if within(front, *budget[:2], more=budget[2:])
        )
    assert len(set(result.access("jobs", ["70,,60", (70, 65, 60), 70], means=True)["mean"])) == 3
    with pytest.raises(lp.InputError, match="1,2,3,4 has more parts than the 3 costs"):
        result.access("jobs", "1,2,3,4")
    assert {row["cost"] for row in result.summary()["trade_off"]} == {"b", "c"}


@pytest.fixture
def hilly(city):
    graph = pq.read_table(city / "graph.parquet")
    height = np.random.default_rng(0).integers(4, size=900)
    return write(
        "hilly.parquet",
        graph.append_column("climb", pa.array(np.maximum(height[graph["target"]] - height[graph["source"]], 0))),
    )


def test_places_on_streets_project_onto_the_run_with_two_costs(city, hilly):
    how = {"origins": city / "places.csv", "max_cost1": 1200}
    two = fronts(run(hilly, **how, out="two"))
    three = run(hilly, **how, costs="distance,insecurity,climb", routes="picks")
    found = fronts(three)
    assert {pair: pareto(point[:2] for point in front) for pair, front in found.items()} == two != found
    for pick, which in (("cost2", 1), ("cost3", 2), ("climb", 2)):
        picked = three.routes(pick).select(["pair_id", "cost1", "cost2", "cost3"])
        assert rows(picked) == [(pair, *min(front, key=lambda point: point[which])) for pair, front in found.items()]
    flows = three.flows("cost3")
    assert np.dot(flows["flow"], flows["climb"]) == sum(min(point[2] for point in front) for front in found.values())

    def distance(front, point):
        columns = zip(point, zip(*front, strict=True), strict=True)
        return max((cost - min(own)) / max(max(own) - min(own), 1) for cost, own in columns)

    best = [(pair, *min(front, key=lambda point: distance(front, point))) for pair, front in found.items()]
    assert rows(three.routes("compromise").select(["pair_id", "cost1", "cost2", "cost3"])) == best


def test_zones_are_not_passed_through():
    graph = write_arcs([(1, 2, 1, 1, 1), (2, 3, 1, 1, 1), (1, 3, 5, 5, 4), (1, 3, 5, 4, 5)])
    assert fronts(run(graph, write_pairs([(1, 3)]), costs="a,b,c", zones="2")) == {0: [(5, 4, 5), (5, 5, 4)]}


def test_a_pair_at_a_limit_is_marked_and_a_run_resumes():
    graph = write_arcs([(*arc, 1) for arc in exponential_chain(50)])
    how = {"costs": "a,b,c", "time_limit": 0.3, "contract": "off", "shard_size": 1}
    result = run(graph, write_pairs([(0, 3), (0, 50), (5, 9)]), **how)
    found = fronts(result)
    assert statuses(result) == ["ok", "limit", "ok"] and [len(front) for front in found.values()] == [8, 16]
    shards("results")[0].unlink()
    assert fronts(run(graph, "pairs.parquet", overwrite=False, **how)) == found
    refused("--epsilon was 0 and is now 0.1", graph=graph, pairs="pairs.parquet", overwrite=False, epsilon=0.1, **how)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"costs": "a,b", "max_cost3": 5}, "--max-cost3 needs a cost3, but the costs are a, b"),
        ({"costs": "a,b,c", "decimals": "1,2"}, "--decimals has 2 values"),
        ({"costs": "a,b,c", "approach_costs": "1,0"}, "--approach-costs has 2 values"),
        ({"costs": "a,b,c", "algorithm": "pulse"}, "take two costs"),
        ({"costs": "a,b,c,a,b,c"}, "2 to 5 values"),
        ({"costs": "a,b", "epsilon": -1}, "--epsilon must be a number from 0"),
    ],
)
def test_options_that_do_not_fit_the_costs(options, words):
    refused(words, graph=write_arcs([(1, 2, 3, 4, 5)]), pairs=write_pairs([(1, 2)]), **options)


def test_an_approximate_run_says_so(city, caplog):
    how = {"origins": city / "places.csv", "max_cost1": 2500}
    exact, near = run(city / "graph.parquet", out="exact", **how), run(city / "graph.parquet", epsilon=0.1, **how)
    assert fronts(near) == {pair: thinned(front, 0.1) for pair, front in fronts(exact).items()} != fronts(exact)
    manifest = json.loads(Path("results/manifest.json").read_text())
    assert manifest["approximate"] and manifest["format_version"] == 2 and not exact.manifest["approximate"]
    assert "at most 10%" in cli_here("summary", "results").stdout and "at most 10%" in near.report().html
    caplog.clear()
    low, true, alone = (
        exact.access("jobs", [(2000, 5000), (2200, 5500), 2200])["accessibility"].to_numpy().reshape(-1, 3).T
    )
    assert "approximate" not in caplog.text
    found, found_alone = near.access("jobs", [(2200, 5500), 2200])["accessibility"].to_numpy().reshape(-1, 2).T
    assert (low <= found).all() and (found <= true).all() and (found < true).any() and (found_alone == alone).all()
    assert "approximate" in caplog.text


def test_route_names_the_least_of_each_cost():
    graph = write_arcs([(1, 2, 1, 9, 9), (1, 2, 9, 1, 9), (1, 2, 9, 9, 1.5), (1, 2, 4, 4, 4), (1, 2, 4, 5, 4)])
    printed = cli_here("route", "--graph", graph, "--costs", "a,b,c", "--from", 1, "--to", 2).stdout.replace('"', "")
    assert printed.split() == ["a,b,c,pick", "1,9,9,cost1", "4,4,4,compromise", "9,1,9,cost2", "9,9,1.5,cost3"]


def test_fronts_in_memory():
    arcs, nodes, full = everything(11)
    graph = lsdpf.Graph.from_arrays(*zip(*arcs, strict=True))
    pairs = list(product(nodes, nodes))
    assert [list(front) for front in lsdpf.solve_many(graph, *zip(*pairs, strict=True))] == full
    for i in random.Random(0).sample(range(len(pairs)), 20):
        front = lsdpf.solve(graph, *pairs[i], routes=True, max_cost3=2000, epsilon=0.1)
        assert list(front) == thinned(within(full[i], more=[2000]), 0.1)
        for point, route in zip(front, front.routes, strict=True):
            check_route(arcs, route, *pairs[i], point)
    assert front.to_table().column_names[:3] == ["cost1", "cost2", "cost3"]
    assert front.plot().figure.axes[1].get_ylabel() == "cost3"
    with pytest.raises(ValueError, match="max_cost4 needs"):
        lsdpf.solve(graph, *pairs[0], max_cost4=1)


@pytest.mark.slow
def test_ray_gives_the_same_fronts(city, hilly, monkeypatch):
    monkeypatch.setenv("LSDPF_NO_THREADS", "1")
    how = {"origins": city / "places.csv", "max_cost1": 1500, "costs": "distance,insecurity,climb", "shard_size": 1000}
    assert fronts(run(hilly, workers=2, contract="on", **how)) == fronts(
        run(hilly, out="here", algorithm="lsdpf", **how)
    )
