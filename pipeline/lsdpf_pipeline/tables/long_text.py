"""Columns too large for one Arrow array, whose offsets end at 2 GB."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

PIECE_BYTES = 1 << 29


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return any kind of text, also a dictionary of it, as plain strings in as many chunks as that takes."""
    chunks = []
    for chunk in column.chunks:
        if pa.types.is_dictionary(chunk.type):
            chunk = chunk.dictionary.cast(pa.large_string()).take(chunk.indices)
        whole = chunk.cast(pa.large_string())
        for piece in _cut(whole):
            is_slice = piece is not whole or whole.offset > 0
            if is_slice:  # A slice keeps the offsets of the whole, and a copy starts them at 0.
                piece = pa.concat_arrays([piece])
            chunks.append(piece.cast(pa.string()))
    return pa.chunked_array(chunks, pa.string())


def _cut(rows: pa.Array) -> Iterator[pa.Array]:
    """Yield an array in slices, halving it until each has at most `PIECE_BYTES` or just one row."""
    if len(rows) < 2 or rows.nbytes <= PIECE_BYTES:
        yield rows
    else:
        middle = len(rows) // 2
        yield from _cut(rows[:middle])
        yield from _cut(rows[middle:])


def _joined_batches(table: pa.Table) -> list[pa.RecordBatch]:
    """Return a table's batches, with neighbours joined as long as they have at most `PIECE_BYTES` together."""
    groups: list[list[pa.RecordBatch]] = []
    group_bytes = 0
    for batch in table.to_batches():
        group_bytes += batch.nbytes
        if not groups or group_bytes > PIECE_BYTES:
            groups.append([])
            group_bytes = batch.nbytes
        groups[-1].append(batch)
    return [pa.concat_batches(group) if len(group) > 1 else group[0] for group in groups]


class Pieces:
    """A table from which to take rows, at a cost that does not grow with it.

    Arrow's own `take` joins all the chunks of a column each time, and fails where they exceed 2 GB.
    """

    def __init__(self, table: pa.Table) -> None:
        self._pieces = _joined_batches(table)
        sizes = [len(piece) for piece in self._pieces]
        self._starts = np.cumsum([0, *sizes])  # The first row of each piece, and then the number of rows.
        self.table = pa.Table.from_batches(self._pieces, table.schema)

    def take(self, rows: np.ndarray) -> pa.Table:
        """Return the rows with these numbers, in this order."""
        batches = self._take_batches(rows) if len(rows) else []
        return pa.Table.from_batches(batches, self.table.schema)

    def _take_batches(self, rows: np.ndarray) -> list[pa.RecordBatch]:
        """Return the rows with these numbers, in this order, as one batch or as several if they are too large.

        They are taken piece by piece in rising order, joined, and then put back in the order that was asked for.
        """
        if len(self._pieces) == 1:
            return [self._pieces[0].take(rows)]
        order = np.argsort(rows)
        rising = rows[order]
        cuts = rising.searchsorted(self._starts)  # Piece `i` has the rows `rising[cuts[i] : cuts[i + 1]]`.
        parts = []
        for i in np.flatnonzero(np.diff(cuts)):
            rows_in_piece = rising[cuts[i] : cuts[i + 1]] - self._starts[i]
            parts.append(self._pieces[i].take(rows_in_piece))
        if len(parts) > 1 and sum(part.nbytes for part in parts) > 2 * PIECE_BYTES:
            del parts
            first_half, second_half = np.array_split(rows, 2)
            return self._take_batches(first_half) + self._take_batches(second_half)
        return [pa.concat_batches(parts).take(np.argsort(order))]
