"""The convex bounds: their floats cut no true point, and they do cut labels."""

import random
from dataclasses import replace

import numpy as np
import pytest

from grids import SIZE_PAIRS, opposed_grid, solved_grid
from lsdpf.compiled.jit import frozen
from lsdpf.containers.scratch import LimitReached
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.attaching import Attachment, attach
from lsdpf.hierarchy.contraction import contract
from lsdpf.limits import MAX_COST_SUM
from lsdpf.tables.rows import SLOPES
from lsdpf.tables.table import with_table
from lsdpf.two_costs.solver import Solver
from oracle import check, points_of, prepared

SIDE = 7
TARGET = SIDE * SIDE - 1


def with_slopes(graph, least, most):
    slopes = np.empty(1, SLOPES)
    slopes["of"] = np.geomspace(least, most, 8)
    return replace(graph, slopes=frozen(slopes))


def check_all_sources(graph, arcs, fronts):
    pairs = [(source, TARGET) for source in fronts]
    expected = {pair: fronts[pair[0]] for pair in pairs}
    for form in (graph, with_table(graph)):
        solver = Solver(form, routes=True)
        check((solver.pair(*pair) for pair in pairs), arcs, pairs, expected, routes=True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sizes", SIZE_PAIRS, ids=", ".join)
def test_floats_cut_no_point_whatever_the_size_of_the_costs(sizes, seed):
    arcs, graph, fronts = solved_grid(SIDE, seed, sizes, TARGET)
    check_all_sources(graph, arcs, fronts)


@pytest.mark.parametrize("slopes", [(1, 1), (2.0**-60, 2.0**60), (2.0**60, 2.0**60), (2.0**-60, 2.0**-59)])
@pytest.mark.parametrize("sizes", SIZE_PAIRS, ids=", ".join)
def test_any_slopes_give_the_same_fronts(sizes, slopes):
    arcs, graph, fronts = solved_grid(SIDE, 0, sizes, TARGET)
    check_all_sources(with_slopes(graph, *slopes), arcs, fronts)


@pytest.mark.parametrize("base", [0, 2**24, 2**31 + 1, 2**53 + 1, MAX_COST_SUM // 64])
def test_a_front_that_lies_along_a_slope_stays_whole(base):
    """Every point then ties with its bound, so the least error the wrong way would cut it."""
    length = 9
    arcs = []
    for node in range(length):
        arcs += [(node, node + 1, base + 2**node, base), (node, node + 1, base, base + 2**node)]
    graph = with_slopes(contract(prepared(length + 1, arcs), smallest_core=4), 1, 1)
    expected = [(length * base + k, length * base + 2**length - 1 - k) for k in range(2**length)]
    for form in (graph, with_table(graph)):
        assert points_of(Solver(form).pair(0, length)) == expected


@pytest.mark.parametrize("seed", range(6))
def test_a_core_far_larger_than_the_pairs_gives_the_plain_graphs_fronts(seed):
    """One solver goes from near sources to far ones and back, under changing budgets, with its rows kept."""
    rng = random.Random(seed)
    side = 16
    arcs = [arc for arc in opposed_grid(side, seed) if rng.random() < 0.85]
    plain = prepared(side * side, arcs)
    graph = contract(plain, smallest_core=side * side // rng.choice([3, 10]))
    reference = Solver(plain)
    solvers = [Solver(graph, routes=True), Solver(with_table(graph), routes=True)]
    for target in rng.sample(range(side * side), 6):
        for _ in range(12):
            pair = (target + rng.choice([1, 3, side, 2 * side + 2, rng.randrange(side * side)])) % side**2, target
            limits = [rng.choice([None, rng.randrange(1500)]) for _ in range(2)]
            reference.budget = Budget.of(*limits, detour=rng.choice([None, 1.3]), epsilon=rng.choice([None, 0.02]))
            expected = {pair: points_of(reference.pair(*pair))}
            for solver in solvers:
                solver.budget = reference.budget
                check([solver.pair(*pair)], arcs, [pair], expected, routes=True)


def test_the_bounds_cut_the_labels_of_a_hard_pair():
    """A slope of next to nothing says no more than the least cost1 does."""
    side = 20
    graph = contract(prepared(side * side, opposed_grid(side, 0)), smallest_core=side * side // 3)
    bounded = Solver(graph).pair(0, side * side - 1)
    unbounded = Solver(with_slopes(graph, 1e-9, 1e-9)).pair(0, side * side - 1)
    assert points_of(bounded) == points_of(unbounded)
    assert bounded.labels < 0.3 * unbounded.labels


def test_a_pair_with_too_many_exits_for_the_memory_does_not_fail_the_next():
    line = [(v, v + 1, 1, 1) for v in range(9)]
    length = 6000
    tails = np.arange(10, 10 + length, dtype=np.int32)  # A long chain hangs below node 0.
    heads = np.append(tails[1:], np.int32(0))
    ones = np.ones(length, np.int64)
    graph = attach(contract(prepared(10, line), smallest_core=3), Attachment(length, tails, heads, (ones, ones)))
    way = Solver(graph)
    way.pair(0, 9)
    way.scratch.limit = way.scratch.nbytes + 200_000
    with pytest.raises(LimitReached, match="memory"):
        way.pair(10, 9)
    way.scratch.release()
    assert points_of(way.pair(0, 9)) == [(9, 9)]
