"""CSV and its relatives, read as text. No type is guessed here, so `01001` and `NA` stay what they are."""

import csv
import io
import re
from array import array
from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.decoding import for_arrow

_DELIMITERS = ",;\t|"
_FENCE = b"```"
_LINES_SEARCHED = 50
_BYTES_SEARCHED = 1 << 20
_BATCH_ROWS = 100_000
_BLOCK_BYTES = 1 << 22

csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))  # A geometry may be long.


@lru_cache(maxsize=1 << 12)  # Every search for a column folds all of a table's names.
def folded(name: str) -> str:
    """Return what two spellings of a column's name have in common: `Node ID` and `node-id` are both `node_id`."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


class _Header(NamedTuple):
    line: int  # Counted from 1.
    delimiter: str
    names: list[str]


def _find_header(lines: list[bytes], expected: set[str]) -> _Header | None:
    """Return the line and the delimiter that give the most of the `expected` names. None if all lines are empty.

    Among equals, several cells are better than one, then an earlier line is better, and then more cells are.
    """
    best = None
    best_score = None
    for number, line in enumerate(lines, start=1):
        text = line.decode(errors="ignore")
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            names = [folded(cell) for cell in cells if cell.strip()]
            if not names:
                continue
            score = (len(expected.intersection(names)), len(names) > 1, -number, len(names))
            if best_score is None or score > best_score:
                best = _Header(number, delimiter, cells)
                best_score = score
    return best


def _empty_as_null(column: pa.ChunkedArray, is_filled: pa.ChunkedArray) -> pa.ChunkedArray:
    if pc.all(is_filled).as_py():
        return column
    return pc.if_else(is_filled, column, None)


class Delimited:
    """A delimited text in UTF-8, whose header and delimiter have been found. `name` is for messages.

    The header is the early line with the most of the `expected` names; a title above it is skipped.
    """

    def __init__(self, content: bytes, name: str, expected: set[str]) -> None:
        """Find the header, and refuse a text that has none. The rows are left for `read`."""
        if content.startswith(_FENCE):  # Copied from a page of Markdown. The opening line passes for a title.
            content = content.rstrip().removesuffix(_FENCE)
        lines = content[:_BYTES_SEARCHED].splitlines(keepends=True)[:_LINES_SEARCHED]
        header = _find_header(lines, expected)
        if header is None:
            raise InputError(f"{name}: the file is empty")
        self.delimiter = header.delimiter
        self.header = header.names
        self._content = content
        self._name = name
        self._header_line = header.line
        self._first_row_byte = sum(len(line) for line in lines[: header.line])
        self._row_lines = array("q")  # Of the first rows, as far as `line_of` has parsed.

    def read(self) -> pa.Table:
        """Return the rows as columns of text. Cells are trimmed, empty ones are null, and empty rows are left out."""
        table = self._read_fast()
        if table is None:
            table = self._read_slowly()
        columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
        filled = [pc.not_equal(column, "") for column in columns]
        columns = [_empty_as_null(column, is_filled) for column, is_filled in zip(columns, filled, strict=True)]
        table = pa.table(columns, self.header)
        row_is_filled = reduce(pc.or_, filled)
        if pc.all(row_is_filled).as_py():
            return table
        return table.filter(row_is_filled)

    def line_of(self, row: int) -> int:
        """Return the line, counted from 1, on which a row of `read` starts.

        The text is parsed up to there and as far again, so that asking for many rows costs little more than for one.
        """
        if row >= len(self._row_lines):
            self._row_lines = array("q", (line for line, _ in islice(self._rows(), 2 * row + 1)))
        return self._row_lines[row]

    def _read_fast(self) -> pa.Table | None:
        """Read a regular file with Arrow's reader. Return None for any other, which needs `_read_slowly`."""
        quotes = self._content.count(b'"', self._first_row_byte)
        space_before_quote = f'{self.delimiter} "'.encode()
        if quotes % 2 == 1 or space_before_quote in self._content:
            return None
        names = [str(i) for i in range(len(self.header))]
        try:
            return pacsv.read_csv(
                for_arrow(memoryview(self._content)[self._first_row_byte :]),
                pacsv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
                pacsv.ParseOptions(delimiter=self.delimiter, newlines_in_values=quotes > 0),
                pacsv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None

    def _read_slowly(self) -> pa.Table:
        """Read with Python's reader, which takes rows of uneven width and can name the line of a fault.

        A row must reach the header's last name, and may have only empty cells beyond the header.
        """
        width = len(self.header)
        named_width = max(i for i, name in enumerate(self.header) if name.strip()) + 1
        schema = pa.schema([(str(i), pa.string()) for i in range(width)])
        padding = [""] * width
        batches = []
        rows = self._rows()
        while batch := list(islice(rows, _BATCH_ROWS)):
            for line, cells in batch:
                if len(cells) < named_width or any(cell.strip() for cell in cells[width:]):
                    raise self._width_error(line, len(cells), named_width)
                cells[:] = (cells + padding)[:width]
            even_rows = (cells for _, cells in batch)
            columns = [pa.array(column, pa.string()) for column in zip(*even_rows, strict=True)]
            batches += pa.table(columns, schema=schema).to_batches()
        return pa.Table.from_batches(batches, schema)

    def _width_error(self, line: int, fields: int, header_fields: int) -> InputError:
        """Return the error for a line with too few or too many fields."""
        mismatch = f"{self._name}: line {line} has {fields} fields and the header has {header_fields}."
        if fields < header_fields:
            return InputError(f"{mismatch} Is the file cut short?")
        return InputError(f"{mismatch} Is a {self.delimiter!r} not in quotes?")

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line on which it starts, and the cells, of each row that holds something."""
        stream = io.BytesIO(self._content)
        stream.seek(self._first_row_byte)
        ran_out_of_lines = False

        def lines() -> Iterator[str]:
            nonlocal ran_out_of_lines
            yield from io.TextIOWrapper(stream, "utf-8", newline="")
            ran_out_of_lines = True

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        line = self._header_line + 1
        try:
            for cells in reader:
                if ran_out_of_lines:  # The reader looks past a row's last line only for a closing quote.
                    raise csv.Error
                if any(cell.strip() for cell in cells):
                    yield line, cells
                line = self._header_line + reader.line_num + 1
        except csv.Error:
            raise InputError(f"{self._name}: line {line} opens a quote that is never closed") from None
