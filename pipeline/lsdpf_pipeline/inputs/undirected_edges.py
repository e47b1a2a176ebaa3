"""One-ways in an undirected graph. They can be followed only where the ends are in the street's own order."""

import numpy as np

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.one_way import BACKWARD, BOTH, EMPTY, FORWARD, OneWay, read_directed, read_one_way
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.undirected import EdgeKind, edge_kinds

LOST = "an undirected graph has lost its directions"
USE_DIRECTED = "Give the directed graph, or one from OSMnx's `convert.to_undirected`, which keeps `from` and `to`"


def unordered_rows(table: Table, ends: np.ndarray) -> np.ndarray:
    """Mark the rows whose two ends may have changed places. `ends` are the rows' sources and targets."""
    kinds = edge_kinds(table)
    if kinds is None:
        return np.zeros(len(table), bool)
    source, target = ends
    return (kinds == EdgeKind.UNORDERED) & (source != target)


def read_undirected(table: Table, ends: np.ndarray, named: str | None, costs: list[str]) -> OneWay | None:
    """Return the directions of a graph with undirected edges, under the name of the column that decided.

    An edge that is marked as one-way but has lost its direction is two-way, with a warning. It is refused if the
    user has `named` the column.
    """
    is_unordered = unordered_rows(table, ends)
    one_way = read_one_way(table, named, costs)
    directed = None if named else read_directed(table)
    if one_way:
        one_way = _without_lost(table, one_way, is_unordered, must_follow=named is not None)
    if directed is None:
        return one_way
    directed = _without_lost(table, directed, is_unordered, must_follow=False)
    if one_way is None:
        return directed
    codes = np.where(directed.codes == FORWARD, FORWARD, one_way.codes)
    adds_one_ways = (~np.isin(codes, (BOTH, EMPTY)) & (directed.codes != FORWARD)).any()
    if adds_one_ways:
        return OneWay(one_way.name, codes)
    return directed


def _without_lost(table: Table, marks: OneWay, is_unordered: np.ndarray, *, must_follow: bool) -> OneWay:
    """Return the marks with BOTH for each one-way whose ends are in no order, and warn of those or refuse them."""
    is_lost = is_unordered & np.isin(marks.codes, (FORWARD, BACKWARD))
    if not is_lost.any():
        return marks
    edges = counted(int(is_lost.sum()), "edge")
    first = table.place(int(is_lost.argmax()))
    cause = f"'{marks.name}' marks {edges} as one-way, the first at {first}, but {LOST}"
    if must_follow:
        raise table.error(f"{cause}. {USE_DIRECTED}.")
    log.warning("%s: %s, so routes go both ways there. %s.", table.file, cause, USE_DIRECTED)
    return OneWay(marks.name, np.where(is_lost, BOTH, marks.codes))


def refuse_lost_one_ways(table: Table) -> None:
    """Refuse one-ways whose ends are in no order, for a caller that would take them to run as they are drawn."""
    kinds = edge_kinds(table)
    if kinds is None:
        return
    one_way = read_one_way(table, named=None, costs=[])
    if one_way is not None:
        _without_lost(table, one_way, kinds == EdgeKind.UNORDERED, must_follow=True)


def refuse_lost_costs(table: Table, ends: np.ndarray, reverse_costs: dict[str, str]) -> None:
    """Refuse a cost that differs by direction on a row whose ends are in no order."""
    is_unordered = unordered_rows(table, ends)
    if not is_unordered.any():
        return
    for forward, backward in reverse_costs.items():
        is_same = np.isclose(table.floats(forward), table.floats(backward), rtol=0, atol=0, equal_nan=True)
        is_lost = is_unordered & ~is_same
        if is_lost.any():
            first = table.place(int(is_lost.argmax()))
            raise table.error(f"'{forward}' and '{backward}' differ at {first}, but {LOST}. {USE_DIRECTED}.")
