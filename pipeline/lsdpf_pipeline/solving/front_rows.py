"""From the solver's answers to the rows of `fronts`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.answer import Answer
from lsdpf.arrays import ranges
from lsdpf_pipeline.folder.drafts import RowWriter
from lsdpf_pipeline.schemas import KEYS, STATS_COLUMNS
from lsdpf_pipeline.solving.job import Job
from lsdpf_pipeline.solving.picks import picks

_POINTS_AT_ONCE = 1 << 18  # Rows wait until they weigh as much as this many points.
_ROUTES_AT_ONCE = 1 << 12
_ROUTE_ROWS_PER_POINT = 8  # So many entries of a route weigh as much as a point,
_POINTS_PER_PIECE = 20  # and the arrays of one waiting piece as much as so many points, besides their content.


def written_schema(schema: pa.Schema) -> pa.Schema:
    """Return the columns of `fronts` or `stats` as they are handed to Parquet.

    Repeating text for each row is slow, so our own text columns go as dictionaries. Carried columns stay as they are.
    """
    coded_text = pa.dictionary(pa.int32(), pa.string())
    columns = []
    for column in schema:
        if column.type == pa.string() and column.name in STATS_COLUMNS:
            column = column.with_type(coded_text)
        columns.append(column)
    return pa.schema(columns)


def coded_keys(pairs: pa.Table) -> list[pa.Array]:
    """Return the pairs' `pair_id`, `source` and `target` as single arrays, with text as dictionaries."""
    keys = []
    for name in KEYS:
        key = pairs[name].combine_chunks()
        if key.type == pa.string():
            key = key.dictionary_encode()
        keys.append(key)
    return keys


class _Picked(NamedTuple):
    """The points of an answer that stand for their fronts, as rising positions among its points."""

    points: np.ndarray  # Every pick.
    compromises: np.ndarray

    @staticmethod
    def of(answer: Answer) -> "_Picked":
        points_by_pick = picks(answer)
        points = np.unique(np.concatenate(list(points_by_pick.values())))
        return _Picked(points, points_by_pick["compromise"])


class FrontRows:
    """Writes the fronts of the pairs that are the rows of `pairs`.

    The points wait in pieces until there are enough for a table, so the last of them need a `flush`.
    """

    def __init__(self, job: Job, pairs: pa.Table, writer: RowWriter) -> None:
        """Start with no points waiting."""
        fronts_schema, _ = job.schemas
        self._job = job
        self._writer = writer
        self._schema = written_schema(fronts_schema)
        self._keys = coded_keys(pairs)
        # Each of these lists has an item for each waiting piece.
        self._pair_rows: list[np.ndarray] = []  # For each point, its pair's row in `pairs`.
        self._costs: list[tuple[np.ndarray, ...]] = []
        self._route_columns: list[list[pa.Array]] = []  # Empty in a run without routes.
        self._weight = 0  # Of all that waits, in points.

    def add(self, answer: Answer, first_row: int, copies: np.ndarray) -> None:
        """Give the answer's fronts to the pairs from `first_row` on: front `i` to the next `copies[i]` of them."""
        pair_rows = np.arange(first_row, first_row + copies.sum())
        if self._job.options.routes != "none":
            self._add_with_routes(answer, pair_rows, copies)
        elif (copies == 1).all() and answer.point_count <= 4 * _POINTS_AT_ONCE:
            self._hold(np.repeat(pair_rows, answer.sizes), answer.costs)
        else:
            for rows, points in _windows(answer.sizes, pair_rows, copies, _POINTS_AT_ONCE // 8):
                self._hold(rows, _costs_at(answer, points))

    def _add_with_routes(self, answer: Answer, pair_rows: np.ndarray, copies: np.ndarray) -> None:
        """Do as `add` for the pairs in these rows, with routes for all points or only for the picks."""
        routes_for_all = self._job.options.routes == "all"
        picked = _Picked.of(answer)
        window_size = _ROUTES_AT_ONCE if routes_for_all else _POINTS_AT_ONCE // 8
        for rows, points in _windows(answer.sizes, pair_rows, copies, window_size):
            gets_route = np.ones(len(points), bool) if routes_for_all else _is_among(points, picked.points)
            route, parts = self._routes(answer, points, gets_route)
            is_compromise = pa.array(_is_among(points, picked.compromises))
            self._route_columns.append([route, is_compromise, *parts])
            self._weight += len(route.values) // _ROUTE_ROWS_PER_POINT
            self._hold(rows, _costs_at(answer, points))

    def _routes(self, answer: Answer, points: np.ndarray, gets_route: np.ndarray) -> tuple[pa.Array, list[pa.Array]]:
        """Return the column `route` for these points, and `first_part` and `last_part` where the run has them.

        All are null for a point that gets no route, and the parts also for a route of no rows.
        """
        arc_offsets, arcs = answer.routes(points[gets_route])
        ridden = self._job.rides.of(arc_offsets, arcs)
        routes_before = np.r_[0, np.cumsum(gets_route)]  # For each point, and then for the end.
        offsets = ridden.offsets[routes_before]
        route = pa.ListArray.from_arrays(offsets.astype(np.int32), ridden.rows, mask=pa.array(~gets_route))

        has_rows = np.diff(offsets) > 0
        part_offsets = 2 * np.r_[0, np.cumsum(has_rows)].astype(np.int32)  # A part is two shares: from and to.
        parts = []
        for shares in (ridden.first_part, ridden.last_part):
            if shares is not None:
                known_shares = shares[~np.isnan(shares)]
                parts.append(pa.ListArray.from_arrays(part_offsets, known_shares, mask=pa.array(~has_rows)))
        return route, parts

    def _hold(self, pair_rows: np.ndarray, costs: tuple[np.ndarray, ...]) -> None:
        """Let some points wait, each with the row of its pair and its costs. Write all that wait if they are enough."""
        self._pair_rows.append(pair_rows)
        self._costs.append(costs)
        self._weight += len(pair_rows) + _POINTS_PER_PIECE
        if self._weight >= _POINTS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        """Hand the waiting points to the writer as one table, with their costs in the user's units."""
        if not self._pair_rows:
            return
        pair_rows = np.concatenate(self._pair_rows)
        columns = [key.take(pair_rows) for key in self._keys]
        for i, scale in enumerate(self._job.scales):
            cost = np.concatenate([piece[i] for piece in self._costs])
            columns.append(scale.to_user(cost))
        for pieces_of_column in zip(*self._route_columns, strict=True):
            columns.append(pa.chunked_array(pieces_of_column))
        self._writer.add(pa.table(columns, schema=self._schema))

        self._pair_rows.clear()
        self._costs.clear()
        self._route_columns.clear()
        self._weight = 0


def _windows(
    front_sizes: np.ndarray, pair_rows: np.ndarray, copies: np.ndarray, window_size: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the rows of `fronts` that an answer makes, `window_size` at a time: the pair and the point of each.

    Front `i` goes to the next `copies[i]` of `pair_rows`, and a point is a position among all the answer's points.
    A front may be huge, or repeated a million times, so the rows are never all listed at once.
    """
    # By pair: the size of its front, that front's first point, and where its rows end among all that are made.
    sizes = np.repeat(front_sizes, copies)
    first_points = np.repeat(np.cumsum(front_sizes) - front_sizes, copies)
    ends = np.cumsum(sizes)
    for window_start in range(0, int(ends[-1]), window_size):
        window_end = window_start + window_size
        pairs = slice(ends.searchsorted(window_start, "right"), ends.searchsorted(window_end) + 1)
        starts = ends[pairs] - sizes[pairs]
        skipped = np.maximum(window_start - starts, 0)  # The rows that earlier windows had.
        counts = np.minimum(ends[pairs], window_end) - starts - skipped
        yield np.repeat(pair_rows[pairs], counts), ranges(first_points[pairs] + skipped, counts)


def _costs_at(answer: Answer, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the columns of costs of the answer's points at these positions."""
    return tuple(column[points] for column in answer.costs)


def _is_among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Tell for each value whether it is in `ordered`, which rises and is not empty."""
    candidates = np.minimum(ordered.searchsorted(values), len(ordered) - 1)
    return ordered[candidates] == values
