"""Real graphs against answers that other solvers found."""

import os
from collections import defaultdict

import numpy as np
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
import pytest

from helpers import assert_same, cli, fronts, rows, run, statuses, write, write_pairs
from lsdpf.planning import tabling
from oracle import thinned, within

PAPER = [
    {"strategy": 1},
    {"strategy": 2, "alphas": "0,0.25,0.5,0.75,1"},
    {"strategy": 3, "alphas": "0,0.5,1", "seed_alphas": "0.25,0.75"},
    {"algorithm": "blset"},
    {"algorithm": "pulse"},
]


@pytest.fixture(scope="module")
def graphs(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("known")
    files = [data / f"dimacs/USA-road-{name}.gz" for name in ("d.NY.gr", "t.NY.gr", "d.NY.co")]
    cli("import", "dimacs", *files[:2], "--coords", files[2], "--out", folder / "ny.parquet")
    names = {"milan": "milan-cycling", "dc": "dc", "ri": "ri"}
    return {"ny": folder / "ny.parquet"} | {city: data / f"graphs/{name}.parquet" for city, name in names.items()}


@pytest.fixture(autouse=True)
def _one_contraction_per_graph(_own_folders, graphs):
    os.environ["LSDPF_CACHE_DIR"] = str(graphs["ny"].parent)


def known(data, city):
    """A pairs file, and each pair_id's front."""
    found = defaultdict(list)
    for source, target, *point in rows(pacsv.read_csv(data / f"answers/{city}-fronts.csv")):
        found[source, target].append(tuple(point))
    return write_pairs(found), dict(enumerate(map(sorted, found.values())))


def check_routes(graph, result):
    tail, head, cost1, cost2 = (column.to_numpy() for column in pq.read_table(graph).columns[:4])
    points = result.sql("SELECT source, target, cost1, cost2, route FROM fronts")
    for (source, target, *point), route in zip(rows(points.drop(["route"])), points["route"].to_numpy(), strict=True):
        nodes = np.r_[source, head[route]]
        assert (tail[route] == nodes[:-1]).all() and nodes[-1] == target and len(set(nodes)) == len(nodes)
        assert [cost1[route].sum(), cost2[route].sum()] == point


@pytest.mark.parametrize(("algorithm", "contract"), [("lsdpf", "off"), ("lsdpf", "on"), ("sweep", "on")])
@pytest.mark.parametrize("city", ["ny", "milan", "dc"])
def test_every_point_and_its_route(data, graphs, city, algorithm, contract):
    pairs, expected = known(data, city)
    result = run(graphs[city], pairs, algorithm=algorithm, contract=contract, routes="all")
    assert fronts(result) == expected
    assert rows(result.sql("SELECT DISTINCT algorithm, contracted FROM stats")) == [(algorithm, contract == "on")]
    check_routes(graphs[city], result)
    if city == "ny":
        assert np.sort(result.stats()["front_size"]).reshape(3, 10).mean(axis=1).tolist() == [34.1, 147.4, 422.7]


@pytest.mark.parametrize("contract", ["off", "on"])
@pytest.mark.parametrize("algorithm", ["lsdpf", "sweep"])
@pytest.mark.parametrize("city", ["milan", "dc"])
def test_budgets_cut_the_known_fronts(data, graphs, city, algorithm, contract):
    pairs, full = known(data, city)
    cost1, cost2 = np.median([front[len(front) // 2] for front in full.values()], axis=0).astype(int).tolist()
    result = run(
        graphs[city], pairs, algorithm=algorithm, contract=contract, max_cost1=cost1, max_cost2=cost2, max_detour=1.1
    )
    expected = {pair: part for pair, front in full.items() if (part := within(front, cost1, cost2, 1.1))}
    assert 0 < len(expected) < len(full) and fronts(result) == expected


@pytest.mark.parametrize("options", [{"contract": "off"}, {"contract": "on"}, {"algorithm": "sweep"}, *PAPER], ids=str)
@pytest.mark.parametrize("city", ["dc", "ri"])
def test_published_front_sizes(data, graphs, city, options):
    """The pairs file's own `front_size` is carried along under another name."""
    result = run(
        graphs[city], data / f"answers/{city}-sizes.csv", time_limit=0.5 if options in PAPER else None, **options
    )
    sizes = rows(result.sql("SELECT front_size, input_front_size FROM stats WHERE status <> 'limit'"))
    assert len(sizes) >= (1 if options in PAPER else 9) and all(found == published for found, published in sizes)


@pytest.mark.parametrize("options", PAPER, ids=str)
@pytest.mark.parametrize("city", ["ny", "milan", "dc"])
def test_the_papers_searches_within_a_time_limit(data, graphs, city, options):
    """Of the large graphs, the five smallest fronts; benchmarks/paper_tables.py checks all of New York's."""
    pairs, expected = known(data, city)
    chosen = sorted(expected, key=lambda pair: len(expected[pair]))[: None if city == "dc" else 5]
    ends = rows(pq.read_table(pairs).take(chosen))
    result = run(graphs[city], write_pairs(ends), time_limit=1, routes="all", **options)
    solved = [i for i, status in enumerate(statuses(result)) if status != "limit"]
    assert solved and fronts(result) == {i: expected[chosen[i]] for i in solved}
    check_routes(graphs[city], result)


@pytest.mark.parametrize("city", ["ny", "milan"])
def test_random_pairs_agree_with_the_plain_kernel(graphs, city, monkeypatch):
    count = os.environ.get("LSDPF_TEST_PAIRS", 100)
    cli("pairs", "--graph", graphs[city], "--count", count, "--seed", 7, "--out", "pairs.parquet")
    plain = run(graphs[city], "pairs.parquet", algorithm="lsdpf", contract="off", out="plain")
    contracted = run(graphs[city], "pairs.parquet", algorithm="lsdpf", contract="on", out="contracted")
    assert_same("contracted", plain)
    assert "with a table" in contracted.manifest["plan"]
    monkeypatch.setattr(tabling, "LARGEST_TABLE", 0)
    searched = run(graphs[city], "pairs.parquet", algorithm="lsdpf", contract="on", out="searched")
    assert_same("searched", plain)
    assert "with a table" not in searched.manifest["plan"]
    run(graphs[city], "pairs.parquet", algorithm="sweep", contract="on", out="swept")
    assert_same("swept", plain)


def test_gmns_runs_as_it_is(data, caplog):
    links, demand = data / "gmns/lima-link.csv", data / "gmns/lima-demand.csv"
    result = run(links, demand, costs="length,free_speed", pair_columns="orig_taz,dest_taz")
    assert "'directed' is empty" in caplog.text
    stats, given = result.stats(), pacsv.read_csv(demand)
    assert stats.select(["source", "target", "total"]).columns == given.columns
    assert statuses(result).count("ok") > 0.99 * len(given)


@pytest.mark.parametrize(
    ("city", "algorithm", "contract"),
    [
        ("porto-alegre", "lsdpf", "off"),
        ("porto-alegre", "lsdpf", "on"),
        ("porto-alegre", "sweep", "on"),
        ("ny", "lsdpf", "on"),
    ],
)
def test_every_point_of_three_costs(data, graphs, city, algorithm, contract):
    found, graph = defaultdict(list), data / "graphs/porto-alegre-3.parquet"
    for source, target, *point in rows(pq.read_table(data / f"answers/{city}-3-fronts.parquet")):
        found[source, target].append(tuple(point))
    if city == "ny":
        table = pq.read_table(graphs["ny"]).select(range(4))
        graph = write("ny-3.parquet", table.append_column("arcs", [np.ones(len(table), int)]))
    pairs = list(found)[:: 5 if algorithm == "sweep" else 1]
    how = {"costs": pq.read_schema(graph).names[2:5], "algorithm": algorithm, "contract": contract}
    result = run(graph, write_pairs(pairs), routes="picks", **how)
    assert fronts(result) == {i: sorted(found[pair]) for i, pair in enumerate(pairs)}
    if algorithm == "lsdpf" and contract == "on":
        near = fronts(run(graph, "pairs.parquet", epsilon=0.05, **how))
        assert near == {i: thinned(sorted(found[pair]), 0.05) for i, pair in enumerate(pairs)}
