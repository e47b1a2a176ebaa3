"""A user's table, with columns found by name and faults by row."""

import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.numbers import (
    LOOKS_NUMERIC,
    Column,
    NotNumbers,
    is_missing,
    is_yes_or_no,
    marks_shown,
    parse_numbers,
    would_merge,
)

_SAMPLE_ROWS = 1000
_AMOUNTS = ("trips", "jobs", "population")  # Never codes, however they are spelt.


@dataclass
class Table:
    file: Location
    arrow: pa.Table
    sha256: str
    metadata: dict[bytes, bytes] = field(default_factory=dict)
    delimiter: str | None = None  # Set for a text file, whose cells are all text.
    line_of: Callable[[int], int] | None = None
    decimal_mark: str | None = None  # Both marks, where it is known to be in doubt.
    layer: str | None = None  # The layer, sheet or member that was read, of a file that may have several.
    row_labels: Column | None = None  # A first column without a name, or such an index of pandas.
    place_of: Callable[[int], str] | None = None  # Names a row, where that is not a line of the file.
    is_graphml: bool = False
    _measures: set[str] = field(default_factory=set, init=False, repr=False)  # The columns that `floats` gave.

    def __len__(self) -> int:
        return len(self.arrow)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.file}: {cause}")

    def place(self, row: int) -> str:
        if self.place_of:
            return self.place_of(row)
        return f"line {self.line_of(row)}" if self.line_of else f"row {row} (counting from 0)"

    def fault(self, column: str, cause: str, rows: Any) -> InputError:
        """An error about the rows of a mask, or at these positions."""
        rows = np.asarray(rows.fill_null(False) if hasattr(rows, "fill_null") else rows)
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        value = self.arrow[column][int(rows[0])].as_py()
        shown = "" if value is None or isinstance(value, bytes) else f": {value!r:.60}"
        return self.error(
            f"column '{column}' has {counted(len(rows), 'value')} that {'is' if len(rows) == 1 else 'are'} "
            f"{cause}, the first at {self.place(int(rows[0]))}{shown}"
        )

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that the table has, in any letter case."""
        for name in names:
            found = [column for column in self.arrow.column_names if folded(column) == folded(name)]
            if len(found) > 1:
                raise self.error(f"{len(found)} columns are named '{name}'")
            if found:
                return found[0]
        return None

    def find_all(self, groups: Iterable[tuple[str, ...]]) -> tuple[str, ...] | None:
        """The first group of columns that the table has whole."""
        for group in groups:
            found = tuple(filter(None, map(self.find, group)))
            if len(found) == len(group):
                return found
        return None

    def need(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            raise self.missing(f"'{name}'")
        return found

    def missing(self, what: str, advice: str = "") -> InputError:
        columns = ", ".join(repr(name)[:40] for name in self.arrow.column_names[:40])
        if advice and self.lacks_header():
            return self.error(f"it has no header row: it begins with {columns}. Add a row that names the columns.")
        return self.error(f"no column {what}. Its columns are {columns}. {advice}".strip())

    def lacks_header(self) -> bool:
        """Whether the names of a text file's columns look like one more row of it."""
        names = self.arrow.column_names
        if not self.delimiter or {"id", "name", "zone", "origin", "from"} & set(map(folded, names)):
            return False
        samples = [_filled(column) for column in self.arrow.columns if pa.types.is_string(column.type)]
        if len(samples) < len(names):
            return False
        numeric = [name for name, sample in zip(names, samples, strict=True) if _mostly_numbers(sample)]
        if numeric:
            return all(re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", name) for name in numeric)
        return any(pc.any(pc.is_in(sample, pa.array(names))).as_py() for sample in samples)

    def numbers(self, name: str) -> Column:
        """A column as integers or floats, with nulls where it is empty or marked as missing. True is 1."""
        column = self.arrow[name]
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            return column
        if pa.types.is_boolean(column.type):
            return column.cast(pa.int64())
        if pa.types.is_decimal(column.type):
            return parse_numbers(column.cast(pa.string()), {"."})
        if not pa.types.is_string(column.type):
            raise self.error(f"column '{name}' holds {column.type}, not numbers")
        try:
            return parse_numbers(column, self.decimal_marks)
        except NotNumbers as error:
            raise self.fault(name, error.cause, error.rows) from None

    def floats(self, name: str) -> np.ndarray:
        """NaN where a cell is empty."""
        self._measures.add(name)
        return self.numbers(name).cast(pa.float64(), safe=False).to_numpy()

    def is_numeric(self, name: str) -> bool:
        """Whether most of a column is numbers, so that one bad cell does not hide it."""
        column = self.arrow[name]
        if not pa.types.is_string(column.type):
            return any(test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal))
        return _mostly_numbers(column.drop_null()[:_SAMPLE_ROWS])

    def holds_numbers(self, name: str) -> bool:
        """As `is_numeric`, however many of the cells are marked as missing."""
        column = self.arrow[name]
        return _mostly_numbers(_filled(column)) if pa.types.is_string(column.type) else self.is_numeric(name)

    def holds_yes_or_no(self, name: str) -> bool:
        column = self.arrow[name]
        if not pa.types.is_string(column.type):
            return bool(pa.types.is_boolean(column.type))
        return len(sample := _filled(column)) > 0 and is_yes_or_no(sample) and is_yes_or_no(column)

    def others(self, *used: str | None) -> dict[str, Column]:
        """The remaining columns. Those of a text file become numbers where that loses nothing."""
        columns = {}
        for name in self.arrow.column_names:
            if name not in used:
                columns[name] = column = self.arrow[self.need(name)]
                if self.delimiter and pa.types.is_string(column.type) and self.holds_numbers(name):
                    with suppress(InputError):
                        columns[name] = self._typed(name)
        return columns

    def _typed(self, name: str) -> Column:
        text = self.arrow[name]
        if self.holds_codes(name):
            return text
        numbers, is_amount = self.numbers(name), name in self._measures or folded(name) in _AMOUNTS
        return numbers if is_amount or not would_merge(text, numbers) else text

    def holds_codes(self, name: str) -> bool:
        """Leading zeros and very long integers mark codes, and `4,12` among decimal points is a list."""
        lists = r"|\d+,\d\d?$" if "." in self.decimal_marks and self.delimiter != ";" else ""
        return bool(pc.any(pc.match_substring_regex(self.arrow[name], rf"^(\+|-?0\d|-?\d{{19}}{lists})")).as_py())

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the file may be using: by default a comma with semicolons, and else a point."""
        if self.decimal_mark:
            return set(self.decimal_mark)
        samples = [column[:_SAMPLE_ROWS] for column in self.arrow.columns if pa.types.is_string(column.type)]
        shown = set().union(*map(marks_shown, samples))
        default = "," if self.delimiter == ";" else "."
        if default in shown:
            return shown
        # A sign against the default may be a list or a version number, so it never makes `1.250` a thousand.
        mark = shown.pop() if shown else default
        other = rf"^[+-]?\d+[{'.,'.replace(mark, '')}]\d+$"
        mixed = any(
            pc.any(pc.match_substring_regex(column, other)).as_py()
            for column in self.arrow.columns
            if pa.types.is_string(column.type)
        )
        return {".", ","} if mixed else {mark}


def _filled(text: Column) -> Column:
    """The first cells that hold something."""
    chunks, start, step = list[pa.Array](), 0, _SAMPLE_ROWS
    while start < len(text) and sum(map(len, chunks)) < _SAMPLE_ROWS:
        part = text[start : start + step]
        chunks += part.filter(pc.invert(is_missing(part))).chunks
        start, step = start + step, 2 * step
    return pa.chunked_array(chunks, text.type)[:_SAMPLE_ROWS]


def _mostly_numbers(text: Column) -> bool:
    return bool((pc.mean(pc.match_substring_regex(text, LOOKS_NUMERIC)).as_py() or 0) >= 0.5)


def pandas_index(table: Table) -> list[Any]:
    try:
        return list(json.loads(table.metadata[b"pandas"])["index_columns"])
    except (KeyError, ValueError, TypeError):
        return []
