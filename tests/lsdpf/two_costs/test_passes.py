"""Sweeps by passes, on fronts that are long enough for a sieve's blocks and cells to matter."""

import random

import numpy as np
import pytest

from lsdpf.containers.points import POINT
from lsdpf.containers.scratch import LimitReached, Scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.hierarchy.contraction import contract
from lsdpf.two_costs import passes
from lsdpf.two_costs.pulling import pull
from lsdpf.two_costs.solver import Solver
from oracle import check, exponential_chain, fronts_to, prepared, within

SIDE = 4
GRID = SIDE * SIDE
COUNT = 2 * GRID


def opposed_grid(unit1, unit2):
    """Two-way, with three arcs for each step, whose costs are opposed. A dead end hangs from each node."""
    rng = random.Random(1)
    steps = [(v, v + 1) for v in range(GRID) if (v + 1) % SIDE] + [(v, v + SIDE) for v in range(GRID - SIDE)]
    steps += [(v, GRID + v) for v in range(GRID)]
    arcs = []
    for tail, head in 3 * (steps + [step[::-1] for step in steps]):
        cost1 = rng.randrange(60)
        cost2 = 60 - cost1 + rng.randrange(4)
        arcs.append((tail, head, cost1 * unit1 + rng.randrange(unit1), cost2 * unit2))
    return arcs


def check_sweep(way, arcs, count, target, *limits):
    fronts = fronts_to(arcs, target)
    expected = {(source, target): within(fronts[source], *limits) for source in range(count)}
    pairs = list(expected)
    check(way.sweep(np.arange(count), target), arcs, pairs, expected, way.routes)


@pytest.mark.parametrize("routes", [False, True])
@pytest.mark.parametrize("units", [(1, 1), (7, 10**6), (10**13, 1), (3, 10**13)], ids=str)
def test_a_dense_core_gives_exact_fronts_without_a_search(units, routes, monkeypatch):
    monkeypatch.delattr(Solver, "_search_back")
    arcs = opposed_grid(*units)
    graph = contract(prepared(COUNT, arcs), smallest_core=GRID)
    assert graph.contracted
    check_sweep(Solver(graph, routes=routes), arcs, COUNT, 0)
    limits = (150 * units[0], 170 * units[1])
    check_sweep(Solver(graph, Budget.of(*limits), routes), arcs, COUNT, COUNT - 3, *limits)
    assert len(pull.signatures) <= 2  # For narrow points and for wide ones.


@pytest.mark.parametrize("largest", [2**31 - 2, 2**31 - 1, 2**31])
def test_costs_at_the_limit_of_narrow_points(largest, monkeypatch):
    monkeypatch.setattr(passes, "ARCS_PER_NODE", 0)
    arcs = [(0, 1, 0, largest - 1), (0, 1, 5, 5), (0, 1, largest - 1, 0), (1, 2, 1, 1), (0, 2, 4, 9)]
    check_sweep(Solver(prepared(3, arcs)), arcs, 3, 2)


def test_a_front_of_more_points_than_a_sieve_has_cells(monkeypatch):
    monkeypatch.setattr(passes, "ARCS_PER_NODE", 0)
    length = 13
    (answer,) = Solver(prepared(length + 1, exponential_chain(length))).sweep(np.array([0]), length)
    assert answer.costs[0].tolist() == list(range(2**length))
    assert answer.costs[1].tolist() == list(range(2**length))[::-1]


@pytest.mark.parametrize("limit", ["memory", "time"])
def test_passes_that_run_out_of_memory_give_way_to_the_search_but_not_out_of_time(limit, monkeypatch):
    back_from = passes.Passes.back_from

    def failing(self, target):
        back_from(self, target)
        raise LimitReached(limit)

    monkeypatch.setattr(passes.Passes, "back_from", failing)
    arcs = opposed_grid(1, 1)
    way = Solver(contract(prepared(COUNT, arcs), smallest_core=GRID), routes=True)
    assert passes.suits_passes(way.network)
    if limit == "memory":
        check_sweep(way, arcs, COUNT, 0)
    else:
        with pytest.raises(LimitReached, match="time"):
            check_sweep(way, arcs, COUNT, 0)


def test_routes_take_no_more_memory_than_the_passes_did():
    way = Solver(contract(prepared(COUNT, opposed_grid(1, 1)), smallest_core=GRID), routes=True)
    (answer,) = way.sweep(np.arange(COUNT), 0)
    before = way.scratch.nbytes
    answer.routes(np.arange(answer.point_count))
    assert way.scratch.nbytes == before


@pytest.mark.parametrize("bound", ["MOST_PASSES", "MOST_POINTS"])
def test_passes_that_give_up_leave_their_memory_to_the_search(bound, monkeypatch):
    arcs = opposed_grid(1, 1)
    way = Solver(contract(prepared(COUNT, arcs), smallest_core=GRID), routes=True)
    search_back = way._search_back
    lengths = []

    def noting(query, reach, fronts):
        lengths.append(len(fronts.points()))
        search_back(query, reach, fronts)

    monkeypatch.setattr(passes, bound, 1)
    monkeypatch.setattr(way, "_search_back", noting)
    check_sweep(way, arcs, COUNT, 0)
    assert lengths == [len(Scratch().array("points", POINT))]
