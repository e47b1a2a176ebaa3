"""The rows of the first phase, against the oracle's fronts in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from grids import SIZE_PAIRS, opposed_grid, solved_grid
from lsdpf.containers.queue import new_queue
from lsdpf.containers.scratch import Scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.hierarchy.contraction import Hierarchy, contract, deepen
from lsdpf.tables.finder import RowFinder
from lsdpf.tables.slopes import slopes_of
from lsdpf.tables.table import table_bytes, with_table
from oracle import prepared

SIDE = 6
TARGET = SIDE * SIDE - 2


def finder_for(graph):
    return RowFinder(graph, new_queue(len(graph.out_edges) + len(graph.in_edges) + len(graph.number)))


def row_of(finder, source, target):
    finder.find(source, target, Budget(), Scratch())
    return finder.memory.rows[finder.memory.boxes[0]["slot"]]


def exact(numbers):
    return [Fraction(float(number)) for number in numbers]


@pytest.mark.parametrize("has_table", [False, True])
@pytest.mark.parametrize("sizes", SIZE_PAIRS, ids=", ".join)
def test_a_row_is_exact_by_each_cost_and_bounds_each_slope_closely(sizes, has_table):
    _, graph, fronts = solved_grid(SIDE, 0, sizes, TARGET)
    finder = finder_for(with_table(graph) if has_table else graph)
    slopes = exact(finder.memory.slopes[0]["of"])
    for source, front in fronts.items():
        row = row_of(finder, source, TARGET)
        assert row["least"].tolist() == [front[0][0], front[-1][1]]
        assert row["other"].tolist() == [front[0][1], front[-1][0]]
        lanes = zip(slopes, exact(row["key"]), exact(row["cost1"]), exact(row["cost2"]), strict=True)
        for slope, key, path1, path2 in lanes:
            least_sum = min(cost1 + slope * cost2 for cost1, cost2 in front)
            assert 0.9999 * least_sum <= key <= least_sum
            assert any(cost1 <= path1 and cost2 <= path2 for cost1, cost2 in front)
            assert path1 + slope * path2 <= 1.0001 * least_sum


def test_rounding_does_not_add_up_along_a_long_path():
    """To the nearest float32, each sum would be rounded the same way."""
    length = 6000
    for step in (2**24 + 1, 2**24 + 3, 2**30 - 33):
        arcs = [(node, node + 1, step, step) for node in range(length)]
        finder = finder_for(contract(prepared(length + 1, arcs), smallest_core=length // 3))
        row = row_of(finder, 0, length)
        total = length * step
        for slope, key in zip(exact(finder.memory.slopes[0]["of"]), exact(row["key"]), strict=True):
            assert key <= total + slope * total
        assert min(exact(row["cost1"]) + exact(row["cost2"])) >= total


def test_a_short_pair_searches_only_its_part_of_the_core():
    side = 40
    graph = contract(prepared(side * side, opposed_grid(side, 0)), smallest_core=side * side // 3)
    finder = finder_for(graph)
    row_of(finder, 1, 0)
    reached = np.isfinite(finder.memory.rows["key"][: graph.core_size, 0])
    assert 0 < reached.mean() < 0.25


def test_most_gates_are_beaten_by_way_of_another():
    side = 30
    like_roads = [(tail, head, cost1, cost1 + cost2 // 5) for tail, head, cost1, cost2 in opposed_grid(side, 0)]
    graph = with_table(contract(prepared(side * side, like_roads), smallest_core=40), threads=2)
    finder = finder_for(graph)
    gates = kept = 0
    for target in range(0, side * side, 37):
        row_of(finder, 0, target)
        gates += finder.memory.target.about["gates"][0]
        kept += finder.memory.lookup.kept[0]
    assert kept < 0.7 * gates
    assert graph.table.nbytes == table_bytes(graph.core_size)


def test_contracting_further_drops_the_table():
    _, graph, _ = solved_grid(SIDE, 0, ("small", "small"), TARGET)
    deeper = deepen(Hierarchy(with_table(graph)), lambda core_size, _: core_size > 3).graph
    assert deeper.core_size < graph.core_size
    assert deeper.table is None


def test_the_slopes_follow_the_units_of_the_costs():
    arcs = opposed_grid(12, 0)
    dearer = [(tail, head, 1000 * cost1, cost2) for tail, head, cost1, cost2 in arcs]
    usual, scaled = (slopes_of(contract(prepared(144, some)))["of"][0] for some in (arcs, dearer))
    assert (np.diff(usual) > 0).all()
    assert scaled == pytest.approx(1000 * usual, rel=0.3)
