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
    any_matches,
    is_missing,
    is_yes_or_no,
    marks_shown,
    other_mark,
    parse_numbers,
    would_merge,
)

_SAMPLE_ROWS = 1000
_AMOUNTS = ("trips", "jobs", "population")  # Never codes, however they are spelt.
_HEADER_WORDS = {"id", "name", "zone", "origin", "from"}  # A first row with one of these is a header.
_COLUMNS_SHOWN = 40
_NAME_LETTERS_SHOWN = 40


@dataclass
class Table:
    """A user's table as Arrow columns, with what is needed to read its numbers and to name its rows in messages."""

    file: Location
    arrow: pa.Table
    sha256: str
    metadata: dict[bytes, bytes] = field(default_factory=dict)
    delimiter: str | None = None  # Set for a text file, whose cells are all text.
    line_of: Callable[[int], int] | None = None  # Gives the line of the file on which a row starts.
    decimal_mark: str | None = None  # Both marks, where it is known to be in doubt.
    layer: str | None = None  # The layer, sheet or member that was read, of a file that may have several.
    row_labels: Column | None = None  # A first column without a name, or such an index of pandas.
    nameless: dict[int, Column] = field(default_factory=dict)  # Other columns without a name, by position.
    place_of: Callable[[int], str] | None = None  # Names a row, where that is not a line of the file.
    # Lists the other tables of its database or workbook, or else the other files in its folder, also in an archive.
    siblings: Callable[[], list[str]] = list
    _measures: set[str] = field(default_factory=set, init=False, repr=False)  # The columns that `floats` gave.

    def __len__(self) -> int:
        return len(self.arrow)

    def error(self, cause: str) -> InputError:
        """Return an error that names this table's file, for the caller to raise."""
        return InputError(f"{self.file}: {cause}")

    def sibling_path(self, name: str) -> str:
        """Return the path by which one of the `siblings` is read."""
        if self.layer is None:
            return str(self.file).removesuffix(self.file.name) + name
        folder = re.sub(r"[^/:]*$", "", self.layer)  # Of a member of an archive, or the member that is a database.
        return f"{self.file}:{folder}{name}"

    def place(self, row: int) -> str:
        """Return the words by which a user finds a row in the file, such as `line 7`."""
        if self.place_of:
            return self.place_of(row)
        if self.line_of:
            return f"line {self.line_of(row)}"
        return f"row {row} (counting from 0)"

    def fault(self, column: str, cause: str, rows: Any) -> InputError:
        """Return an error that counts a column's bad cells and shows the first. `cause` says what they are.

        `rows` is a mask, of NumPy or Arrow, or the numbers of the rows.
        """
        if hasattr(rows, "fill_null"):
            rows = rows.fill_null(fill_value=False)
        rows = np.asarray(rows)
        if rows.dtype == bool:
            rows = np.flatnonzero(rows)
        first_row = int(rows[0])
        value = self.arrow[column][first_row].as_py()
        verb = "is" if len(rows) == 1 else "are"
        message = (
            f"column '{column}' has {counted(len(rows), 'value')} that {verb} {cause}, "
            f"the first at {self.place(first_row)}"
        )
        if value is not None and not isinstance(value, bytes):
            message += f": {value!r:.60}"
        return self.error(message)

    def find(self, *names: str) -> str | None:
        """Return the table's spelling of the first of these names that it has, in any letter case, or None."""
        for name in names:
            matches = [column for column in self.arrow.column_names if folded(column) == folded(name)]
            if len(matches) > 1:
                raise self.error(f"{len(matches)} columns are named '{name}'")
            if matches:
                return matches[0]
        return None

    def find_all(self, groups: Iterable[tuple[str, ...]]) -> tuple[str, ...] | None:
        """Return the table's spellings of the first group of names that it has whole, or None."""
        for group in groups:
            spellings = [self.find(name) for name in group]
            present = tuple(name for name in spellings if name)
            if len(present) == len(group):
                return present
        return None

    def need(self, name: str) -> str:
        """Return the table's spelling of a column's name, and refuse a table that lacks the column."""
        spelling = self.find(name)
        if spelling is None:
            raise self.missing(f"'{name}'")
        return spelling

    def missing(self, what: str, advice: str = "") -> InputError:
        """Return an error that the table has no column `what`, with a list of those that it has.

        If the table seems to have no header row, the error says so in place of any `advice`.
        """
        names = self.arrow.column_names[:_COLUMNS_SHOWN]
        columns = ", ".join(repr(name)[:_NAME_LETTERS_SHOWN] for name in names)
        if advice and self.lacks_header():
            return self.error(f"it has no header row: it begins with {columns}. Add a row that names the columns.")
        return self.error(f"no column {what}. Its columns are {columns}. {advice}".strip())

    def lacks_header(self) -> bool:
        """Tell whether the names of a text file's columns look like one more row of it.

        They do if every column of numbers has a number for its name. With no such column, they do if a name is
        also among the first cells.
        """
        names = self.arrow.column_names
        if not self.delimiter or any(folded(name) in _HEADER_WORDS for name in names):
            return False
        columns = self._text_columns()
        if len(columns) < len(names):
            return False
        samples = [_filled_sample(column) for column in columns]
        numeric_names = [name for name, sample in zip(names, samples, strict=True) if _mostly_numbers(sample)]
        if numeric_names:
            return all(re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", name) for name in numeric_names)
        return any(pc.any(pc.is_in(sample, pa.array(names))).as_py() for sample in samples)

    def numbers(self, name: str) -> Column:
        """Return a column as integers or floats, with nulls where it is empty or marked as missing. True is 1."""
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
        """Return a column as floats, NaN where a cell is empty. From then on, `others` takes it for an amount."""
        self._measures.add(name)
        return self.numbers(name).cast(pa.float64(), safe=False).to_numpy()

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column holds numbers. In text, half of the first cells do, so that a bad one hides nothing."""
        column = self.arrow[name]
        if pa.types.is_string(column.type):
            return _mostly_numbers(column.drop_null()[:_SAMPLE_ROWS])
        return pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)

    def holds_numbers(self, name: str) -> bool:
        """Tell the same as `is_numeric`, but pass over the cells that are marked as missing, such as `NA`."""
        column = self.arrow[name]
        if pa.types.is_string(column.type):
            return _mostly_numbers(_filled_sample(column))
        return self.is_numeric(name)

    def holds_yes_or_no(self, name: str) -> bool:
        """Tell whether a column is boolean, or is text with some words for yes or no and nothing else."""
        column = self.arrow[name]
        if not pa.types.is_string(column.type):
            return bool(pa.types.is_boolean(column.type))
        sample = _filled_sample(column)  # It spares most columns the whole test.
        return len(sample) > 0 and is_yes_or_no(sample) and is_yes_or_no(column)

    def matches(self, name: str, pattern: str) -> np.ndarray:
        """Return, by row, whether a regular expression is found in a column's text. An empty cell never matches."""
        column = self.arrow[name].cast(pa.string())
        distinct = pc.unique(column)
        matching = distinct.filter(pc.match_substring_regex(distinct, pattern))
        return np.asarray(pc.is_in(column, matching).to_numpy())

    def others(self, *used: str | None) -> dict[str, Column]:
        """Return the columns other than `used`, by name. A text file's become numbers where that loses nothing."""
        columns = {}
        for name in self.arrow.column_names:
            if name in used:
                continue
            column = self.arrow[self.need(name)]  # `need` refuses two columns of one name.
            if self.delimiter and pa.types.is_string(column.type) and self.holds_numbers(name):
                with suppress(InputError):  # With a cell that is no number, it stays text.
                    column = self._numbers_unless_codes(name)
            columns[name] = column
        return columns

    def _numbers_unless_codes(self, name: str) -> Column:
        """Return a column of text as numbers, or as it is if its spellings matter, as those of codes do."""
        text = self.arrow[name]
        if self.holds_codes(name):
            return text
        numbers = self.numbers(name)
        is_amount = name in self._measures or folded(name) in _AMOUNTS
        if not is_amount and would_merge(text, numbers):
            return text
        return numbers

    def holds_codes(self, name: str) -> bool:
        """Tell whether a column of text has a cell that looks like a number but is a code.

        A plus sign, leading zeros and very long integers mark codes, and `4,12` among decimal points is a list.
        """
        beginnings = [r"\+", r"-?0\d", r"-?\d{19}"]
        if "." in self.decimal_marks and self.delimiter != ";":
            beginnings.append(r"\d+,\d\d?$")
        return any_matches(self.arrow[name], f"^({'|'.join(beginnings)})")

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the file may be using: those that are stated, or else those its first rows show.

        The default is a comma in a file with semicolons, and else a point.
        """
        if self.decimal_mark:
            return set(self.decimal_mark)
        columns = self._text_columns()
        shown: set[str] = set()
        for column in columns:
            shown |= marks_shown(column[:_SAMPLE_ROWS])
        default = "," if self.delimiter == ";" else "."
        if default in shown:
            return shown
        mark = shown.pop() if shown else default
        # A sign against the default may be a list or a version number, so it never makes `1.250` a thousand.
        number_with_other_mark = rf"^[+-]?\d+[{other_mark(mark)}]\d+$"
        if any(any_matches(column, number_with_other_mark) for column in columns):
            return {".", ","}
        return {mark}

    def _text_columns(self) -> list[Column]:
        return [column for column in self.arrow.columns if pa.types.is_string(column.type)]


def _filled_sample(text: Column) -> Column:
    """Return the first `_SAMPLE_ROWS` cells that are not missing. The search goes on in steps that double."""
    chunks: list[pa.Array] = []
    filled_count = 0
    start = 0
    step = _SAMPLE_ROWS
    while start < len(text) and filled_count < _SAMPLE_ROWS:
        part = text[start : start + step]
        filled = part.filter(pc.invert(is_missing(part)))
        chunks += filled.chunks
        filled_count += len(filled)
        start += step
        step *= 2
    return pa.chunked_array(chunks, text.type)[:_SAMPLE_ROWS]


def _mostly_numbers(text: Column) -> bool:
    """Tell whether at least half of the cells look like numbers. A column with no cells does not."""
    share = pc.mean(pc.match_substring_regex(text, LOOKS_NUMERIC)).as_py()
    return share is not None and share >= 0.5


def pandas_index(table: Table) -> list[Any]:
    """Return the index that pandas noted in the metadata, if any: for each level a column's name, or a range's dict."""
    try:
        return list(json.loads(table.metadata[b"pandas"])["index_columns"])
    except (KeyError, ValueError, TypeError):
        return []
