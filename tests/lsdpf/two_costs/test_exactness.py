"""Every way of solving, against the oracle."""

import os
import random
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsdpf.containers import scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.hierarchy.contraction import contract
from lsdpf.paper import solver as paper_solver
from lsdpf.paper.solver import Method, PaperSolver
from lsdpf.tables import finder
from lsdpf.tables.table import with_table
from lsdpf.two_costs import bounded_solver, passes, second_phase, solver
from lsdpf.two_costs.bounded import descent_to
from lsdpf.two_costs.bounded_solver import BoundedSolver
from lsdpf.two_costs.solver import Solver
from oracle import (
    check,
    check_many_targets_at_once,
    front_of_all_paths,
    fronts_to,
    prepared,
    random_graph,
    thinned,
    within,
)

SEEDS = range(int(os.environ.get("LSDPF_TEST_GRAPHS", 150)))

METHODS = [
    Method(strategy=1),
    Method(strategy=2),
    Method(strategy=3),
    Method(strategy=1, alphas=(0, 0.5, 1)),
    Method(strategy=2, alphas=(0, 0.25, 0.5, 0.75, 1), seed_alphas=(0.1, 1)),
    Method(strategy=3, beta=0.03, alphas=(0, 0.9, 1), seed_alphas=(0,)),
    Method("blset"),
    Method("pulse"),
]


def check_all_ways(count, arcs, graph, expected, roots, budget, routes):
    forwards = Solver(graph, budget, routes, cache_bytes=1 << 20)
    backwards = Solver(graph.transposed(), budget, routes)
    nodes = np.arange(count)
    for root in roots:
        to_root, from_root = [(v, root) for v in range(count)], [(root, v) for v in range(count)]
        for way, pairs in ((forwards, to_root), (backwards, from_root)):
            check((way.pair(v, root) for v in range(count)), arcs, pairs, expected, routes)
            check(way.sweep(nodes, root, batch_points=20), arcs, pairs, expected, routes)
            check(way.sweep(nodes[1::9], root), arcs, pairs[1::9], expected, routes)
            for some in (slice(None), slice(2, None, 3)):
                bounded = BoundedSolver(descent_to(way.graph, nodes[some]), way.graph, budget, routes)
                check(bounded.sweep(nodes[some], root), arcs, pairs[some], expected, routes)
        for method in () if graph.contracted or budget.tolerance else METHODS:
            way = PaperSolver(method, graph, budget, routes)
            check((way.pair(v, root) for v in range(count)), arcs, to_root, expected, routes)


@pytest.mark.parametrize("seed", SEEDS)
def test_fronts_and_routes_are_exact(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 2:  # A pause after every few labels, and arrays that must grow.
        monkeypatch.setattr(finder, "_FIRST_CONE_ROWS", 1)
        monkeypatch.setattr(solver, "WORK_PER_CALL", 50)
        monkeypatch.setattr(paper_solver, "WORK_PER_CALL", 50)
        monkeypatch.setattr(bounded_solver, "ALLOWANCE", 50)
        monkeypatch.setattr(bounded_solver, "OUTPUT_POINTS", 1)
        monkeypatch.setattr(scratch, "_FIRST_LENGTH", 4)
    if seed % 5 < 3:  # Sweeps by passes over any core. Some run out of passes, and search after all.
        monkeypatch.setattr(passes, "ARCS_PER_NODE", 0)
    if seed % 5 == 2:
        monkeypatch.setattr(passes, ["MOST_PASSES", "MOST_POINTS"][seed % 2], 2)
    count, arcs = random_graph(seed)
    full = {(s, t): fronts.get(s, []) for t in range(count) for fronts in [fronts_to(arcs, t)] for s in range(count)}
    plain = prepared(count, arcs)
    graphs = [plain, contract(plain), contract(plain, smallest_core=count // 3)]
    graphs.append(with_table(graphs[2]))
    assert graphs[1].contracted and graphs[2].core_size >= count // 3
    cost1, cost2 = rng.choice([point for front in full.values() for point in front])
    budgets = [
        (None, None, None),
        (cost1, None, None),
        (None, cost2, None),
        (None, None, 1.25),
        (cost1, cost2, 1.5),
    ]
    for limits, epsilon in [
        *zip(budgets, [None] * 5, strict=True),
        (budgets[seed % 7 % 5], rng.choice([0.01, 0.1, 0.5])),
    ]:
        expected = {pair: thinned(within(front, *limits), epsilon) for pair, front in full.items()}
        budget = Budget.of(*limits[:2], detour=limits[2], epsilon=epsilon)
        for graph in graphs:
            roots, routes = rng.sample(range(count), 1), rng.random() < 0.7
            check_all_ways(count, arcs, graph, expected, roots, budget, routes)
            check_many_targets_at_once(count, graph, expected, budget)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.tuples(*[st.integers(0, 4)] * 2, *[st.integers(0, 3)] * 2), max_size=14))
def test_tiny_graphs_agree_with_a_list_of_all_paths(arcs):
    expected = {(s, t): front_of_all_paths(arcs, s, t) for s in range(5) for t in range(5)}
    assert [fronts_to(arcs, 0).get(s, []) for s in range(5)] == [expected[s, 0] for s in range(5)]
    plain = prepared(5, arcs)
    for graph in (plain, contract(plain)):
        check_all_ways(5, arcs, graph, expected, [0], Budget(), routes=True)


def test_a_plateau_of_ties_takes_no_exponential_time():
    """With no cost1 at all, taking ties last in, first out would improve each node again and again."""
    rng, count = random.Random(1), 400
    arcs = [(u, v, 0, (v - u) ** 2 + rng.randrange(3)) for u in range(count) for v in range(u + 1, min(count, u + 12))]
    arcs += [(v, v + 1, 1, 0) for v in range(count - 1)]
    way = Solver(prepared(count, arcs), Budget.of(2))
    expected = {(0, count - 1): within(fronts_to(sorted(arcs, reverse=True), count - 1)[0], 2)}
    answers = [way.pair(0, count - 1), *way.sweep(np.array([0]), count - 1)]
    for answer in answers:
        check([answer], arcs, expected, expected, routes=False)
        assert answer.labels < 40 * second_phase.PATIENCE


@pytest.mark.slow
@pytest.mark.skipif("NUMBA_BOUNDSCHECK" in os.environ, reason="this is that run")
def test_no_kernel_reads_out_of_bounds(tmp_path):
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "LSDPF_TEST_GRAPHS": "30"}
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", __file__]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
    assert "32 passed" in done.stdout
