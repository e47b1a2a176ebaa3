"""Larger road graphs, made of copies of New York that are laid out in a square and joined at their borders."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from harness import Bench, node_coordinates

CROSSINGS = 50  # Two-way roads over each border.
EAST, NORTH = 0, 1  # Columns of the coordinates.


def four_new_yorks(bench: Bench) -> Path:
    return _tiled(bench, "four-NY", side=2)


def sixteen_new_yorks(bench: Bench) -> Path:
    return _tiled(bench, "sixteen-NY", side=4)


def _tiled(bench: Bench, name: str, side: int) -> Path:
    """Return the file of `side` × `side` copies, numbered row by row. A crossing has New York's median costs."""
    file = bench.work / f"{name}.parquet"
    if file.exists():
        return file
    table = pq.read_table(bench.graph("NY"))
    xy = node_coordinates(table)
    node_count = len(xy)
    ends = np.column_stack(table.columns[:2]).astype(np.int64)
    costs = np.column_stack(table.columns[2:4]).astype(np.int64)
    usual_costs = np.median(costs, axis=0).astype(np.int64)

    first_ids = node_count * np.arange(side * side).reshape(side, side)
    parts = [np.c_[ends + first_id, costs] for first_id in first_ids.flat]
    for axis, before, after in ((EAST, first_ids[:, :-1], first_ids[:, 1:]), (NORTH, first_ids[:-1], first_ids[1:])):
        leaving, entering = _border_nodes(xy, axis)
        for first_before, first_after in zip(before.flat, after.flat, strict=True):
            forth = np.c_[leaving + first_before, entering + first_after]
            both_ways = np.r_[forth, np.fliplr(forth)]
            parts.append(np.c_[both_ways, np.tile(usual_costs, (len(both_ways), 1))])
    columns = dict(zip(table.column_names[:4], np.concatenate(parts).T, strict=True))
    return bench.table(name, **columns)


def _border_nodes(xy: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids of the nodes farthest along an axis and of those least far, each in order along their border."""
    order = xy[:, axis].argsort()
    along_border = xy[:, 1 - axis]
    last = order[-CROSSINGS:]
    first = order[:CROSSINGS]
    return last[along_border[last].argsort()] + 1, first[along_border[first].argsort()] + 1
