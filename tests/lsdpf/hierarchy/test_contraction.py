"""How contraction proceeds and stops. That it keeps every front is tested with the searches, too."""

import numpy as np
import pytest

from lsdpf.hierarchy import contraction
from lsdpf.hierarchy.contraction import Hierarchy, contract, deepen
from lsdpf.two_costs.solver import Solver
from oracle import check_route, fronts_to, points_of, prepared, random_graph


def grid(side, most_cost):
    nodes, rng = np.arange(side * side).reshape(side, side), np.random.default_rng(side)
    ends = np.column_stack([np.r_[nodes[:, :-1].flat, nodes[:-1].flat], np.r_[nodes[:, 1:].flat, nodes[1:].flat]])
    ends = np.r_[ends, ends[:, ::-1]]
    return side * side, np.column_stack([ends, rng.integers(1, most_cost + 1, ends.shape)])


def down_to(core):
    return lambda core_size, _: core_size > core


def check(graph, count, arcs, target=0):
    solver, expected = Solver(graph, routes=True), fronts_to(arcs, target)
    for source in range(count):
        answer = solver.pair(source, target)
        points = points_of(answer)
        assert points == expected.get(source, [])
        offsets, rows = answer.routes(np.arange(len(points)))
        for point, route in zip(points, np.split(rows, offsets[1:]), strict=False):
            check_route(arcs, route.tolist(), source, target, point)


@pytest.mark.parametrize("most_cost", [2, 50])
def test_the_result_does_not_depend_on_the_number_of_threads(most_cost, monkeypatch):
    plain = prepared(*grid(40, most_cost))
    one = deepen(Hierarchy(plain), down_to(100)).graph
    monkeypatch.setattr(contraction, "_FIRST_PART_LENGTH", 4)
    for threads in (2, 7):
        several = deepen(Hierarchy(plain), down_to(100), threads).graph
        assert several.core_size == one.core_size < 200
        assert all(np.array_equal(value, getattr(several, name)) for name, value in vars(one).items())


@pytest.mark.parametrize("seed", range(60))
def test_nodes_that_go_in_one_round_do_not_excuse_each_other_and_a_hierarchy_can_be_deepened(seed, monkeypatch):
    monkeypatch.setattr(contraction, "ROUND_SHARE", 0.2 if seed % 2 else 1)
    count, arcs = random_graph(seed) if seed % 3 else grid(3 + seed // 10, most_cost=1 + seed % 2)
    arcs = [tuple(map(int, arc)) for arc in arcs]
    shallow = deepen(Hierarchy(prepared(count, arcs)), down_to(count // 2), threads=2)
    deep = deepen(shallow, down_to(0), threads=2)
    assert deep.is_final and deep.graph.core_size < max(1, shallow.graph.core_size)
    for hierarchy in (shallow, deep):
        check(hierarchy.graph, count, arcs, seed % count)


def test_it_stops_short_of_a_memory_limit():
    plain = prepared(*grid(60, 50))
    results = [deepen(Hierarchy(plain), down_to(0), memory=megabytes * 1e6) for megabytes in range(4, 40, 4)]
    cores = [result.graph.core_size for result in results]
    assert results[0].graph is plain and cores == sorted(cores, reverse=True)
    assert any(result.graph.contracted and not result.is_final for result in results)


@pytest.mark.slow
def test_contraction_gives_up_on_a_dense_graph():
    random, count = np.random.default_rng(0), 3000
    arcs = np.column_stack([random.integers(count, size=(120_000, 2)), random.integers(1, 1000, (120_000, 2))])
    plain, removed = prepared(count, arcs), []
    assert contract(plain, removed.append) is plain
    assert removed[-1] < count / 20


@pytest.mark.slow
def test_it_gives_up_on_a_star_without_touching_its_leaves():
    leaves, rounds = np.arange(1, 1_000_001), []
    ends = np.column_stack([np.r_[leaves, 0 * leaves], np.r_[0 * leaves, leaves]])
    plain = prepared(len(leaves) + 1, np.column_stack([ends, np.ones_like(ends)]))
    assert contract(plain, rounds.append) is plain and rounds == [0]
