"""`lsdpf.solve_many`, and what a `Front` offers."""

import random
from itertools import product

import numpy as np
import pytest
from matplotlib.figure import Figure

import lsdpf
from grids import opposed_grid
from lsdpf import bulk
from lsdpf.hierarchy.contraction import deepen
from lsdpf.planning import choice, depth
from oracle import check_route, fronts_to, random_graph, within


@pytest.mark.parametrize("seed", range(45))
def test_each_pair_gets_its_front_whatever_the_plan(seed, monkeypatch):
    rng, (_, arcs) = random.Random(seed), random_graph(seed)
    monkeypatch.setattr(depth, "CONTRACTION_PER_PREPARATION", [0, 1e9][seed % 2])
    monkeypatch.setattr(choice, "PAIRS_PER_PLAIN_SWEEP", rng.choice([5, 150]))
    monkeypatch.setattr(choice, "PAIRS_PER_CONTRACTED_SWEEP", rng.choice([5, 50]))
    nodes = sorted({node for arc in arcs for node in arc[:2]})
    pairs = list(product(*(rng.choices(nodes, k=rng.choice([4, 25])) for _ in range(2))))
    pairs = rng.choices(pairs, k=len(pairs))
    limits = rng.choice([(None, None, None), (4 * arcs[0][2], None, None), (None, 4 * arcs[0][3], 1.5)])
    graph, full = lsdpf.Graph.from_arrays(*zip(*arcs, strict=True)), {node: fronts_to(arcs, node) for node in nodes}
    asked = dict(zip(("max_cost1", "max_cost2", "max_detour"), limits, strict=True), routes=seed % 3 > 0)
    found = [*lsdpf.solve_many(graph, *zip(*pairs, strict=True), **asked), lsdpf.solve(graph, *pairs[0], **asked)]
    for (source, target), front in zip([*pairs, pairs[0]], found, strict=True):
        assert list(front) == within(full[target].get(source, []), *limits)
        for point, route, passed in zip(front, front.routes, front.nodes, strict=True) if asked["routes"] else ():
            check_route(arcs, route.tolist(), source, target, point)
            assert passed.tolist() == [source] + [arcs[row][1] for row in route]
    assert seed % 2 == 0 or not graph._arcs.hierarchy.graph.contracted


@pytest.fixture
def graph():
    return lsdpf.Graph.from_arrays(["a", "a", "b"], ["b", "c", "c"], [1, 5.5, 1], [9, 5, 9])


def test_it_contracts_for_many_pairs_and_the_graph_keeps_that(monkeypatch):
    monkeypatch.setattr(depth, "CONTRACTION_PER_PREPARATION", 0)
    line = lsdpf.Graph.from_arrays(range(99), range(1, 100), [1] * 99, [2] * 99)
    assert [list(front) for front in lsdpf.solve_many(line, range(50), range(50, 100))] == [[(50, 100)]] * 50
    assert line._arcs.hierarchy.graph.contracted and list(lsdpf.solve(line, 0, 9)) == [(9, 18)]


def test_it_builds_a_table_where_that_pays_and_the_graph_keeps_it(monkeypatch):
    def deepen_part(start, _go_on, threads):
        return deepen(start, lambda core_size, _: core_size > 16, threads)._replace(is_final=True)

    monkeypatch.setattr(depth, "CONTRACTION_PER_PREPARATION", 0)
    monkeypatch.setattr(bulk, "deepen", deepen_part)
    monkeypatch.setattr(bulk, "table_pays", lambda *_: True)
    arcs = opposed_grid(side=6, seed=1)
    grid = lsdpf.Graph.from_arrays(*zip(*arcs, strict=True))
    sources = list(range(36))
    targets = sources[::-1]
    fronts = lsdpf.solve_many(grid, sources, targets)
    assert grid._arcs.hierarchy.graph.table is not None
    for source, target, front in zip(sources, targets, fronts, strict=True):
        assert list(front) == fronts_to(arcs, target)[source]
    assert list(lsdpf.solve(grid, 3, 30)) == fronts_to(arcs, 30)[3]


def test_one_node_goes_with_all_and_bad_pairs_are_refused(graph):
    assert list(map(len, lsdpf.solve_many(graph, "a", np.array(["a", "b", "c"], object)))) == [1, 1, 2]
    assert lsdpf.solve_many(graph, [], []) == []
    with pytest.raises(KeyError, match="'z' is not a node"):
        lsdpf.solve_many(graph, ["a", "a"], ["b", "z"])
    with pytest.raises(ValueError, match="one length"):
        lsdpf.solve_many(graph, ["a"], ["b", "c"])


def test_a_front_is_a_table_a_plot_and_a_line_of_text(graph):
    front = lsdpf.solve(graph, "a", "c", routes=True)
    columns = {"cost1": [2, 5.5], "cost2": [18, 5], "route": [[0, 2], [1]], "nodes": [["a", "b", "c"], ["a", "c"]]}
    assert front.to_table().to_pydict() == columns
    assert front.plot(Figure().subplots()).lines[0].get_xydata().tolist() == [[2, 18], [5.5, 5]]
    assert (repr(front), repr(graph)) == ("Front(2 points: (2.0, 18), (5.5, 5))", "Graph(3 nodes, 3 arcs)")
    assert repr(lsdpf.Front(np.arange(900), -np.arange(900))).count("(") == 7
