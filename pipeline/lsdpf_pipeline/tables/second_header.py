"""A row under the header that is no data: the US Census Bureau's labels of its columns, or a row of units."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.numbers import LOOKS_NUMERIC, Column, any_matches, is_missing, is_yes_or_no
from lsdpf_pipeline.tables.table import Table

_SAMPLE_ROWS = 1000
_CENSUS_LABELS = {("geo_id", "geography"), ("geo_id", "id"), ("geo.id", "id")}  # A column, and its first cell.
_NO_UNIT = r"[-\u2013\u2014]*"
# What may stand under the name of a column of ids or coordinates, and is taken for no id itself.
_DESCRIBES_KEY = rf"(?i){_NO_UNIT}|\(.*\)|\[.*\]|(node[ _])?id|integer|text|deg|degrees|°"


def without_second_header(table: Table, keys: set[str]) -> Table:
    """Return a table without its first row if that only describes the columns, and else as it is.

    `keys` are the folded names of the columns that may say what a row is about, such as its id or its ends.
    """
    is_all_text = all(pa.types.is_string(column.type) for column in table.arrow.columns)
    if len(table) < 2 or not is_all_text or not table.arrow.num_columns:
        return table
    first_row = pa.chunked_array([[column[0].as_py() or "" for column in table.arrow.columns]], pa.string())
    if any_matches(first_row, LOOKS_NUMERIC):
        return table

    cells = first_row.to_pylist()
    names = [folded(name) for name in table.arrow.column_names]
    if any((name, cell.lower()) in _CENSUS_LABELS for name, cell in zip(names, cells, strict=True)):
        log.info("%s: %s holds the Census Bureau's labels, and is left out.", table.file, table.place(0))
    elif _is_description(table, cells, keys):
        shown = ", ".join(cell for cell in cells if cell)
        log.warning("%s: %s is taken for units or labels, and is left out: %.80s", table.file, table.place(0), shown)
    else:
        return table
    return _from_second_row(table)


def _is_description(table: Table, cells: list[str], keys: set[str]) -> bool:
    """Tell whether `cells`, a first row with no number, have words above amounts and nothing that could be an id.

    A row of nothing but dashes is one too.
    """
    if not any(cells) or not any(folded(name) in keys for name in table.arrow.column_names):
        return False
    if all(re.fullmatch(_NO_UNIT, cell) for cell in cells):
        return True
    if any(cell.startswith("#") for cell in cells):  # A spreadsheet's error is a fault of the data.
        return False
    has_word_above_amounts = False
    for name, column, cell in zip(table.arrow.column_names, table.arrow.columns, cells, strict=True):
        if folded(name) in keys:
            if not re.fullmatch(_DESCRIBES_KEY, cell):
                return False
        elif _is_word_above_numbers(column):
            has_word_above_amounts = True
    return has_word_above_amounts


def _is_word_above_numbers(column: Column) -> bool:
    """Tell whether the first cell is a word among numbers. Yes, no and the marks for a missing number are none."""
    return _has_only_numbers(column[1:_SAMPLE_ROWS]) and not is_yes_or_no(column[:1])


def _has_only_numbers(text: Column) -> bool:
    filled = text.filter(pc.invert(is_missing(text)))
    return bool(pc.all(pc.match_substring_regex(filled, LOOKS_NUMERIC)).as_py())


def _from_second_row(table: Table) -> Table:
    """Return a table without its first row. The others keep their places in messages."""
    rest = replace(table, arrow=table.arrow[1:], place_of=lambda row: table.place(row + 1))
    if line_of := table.line_of:
        rest.line_of = lambda row: line_of(row + 1)
    if table.row_labels is not None:
        rest.row_labels = table.row_labels[1:]
    return rest
