"""Excel and OpenDocument workbooks. A sheet is read as the CSV file that it would make, with no digit lost."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetMetadata,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from lsdpf_pipeline.errors import counted, first_line
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import Delimited
from lsdpf_pipeline.tables.error_cells import DAMAGE, error_cells
from lsdpf_pipeline.tables.layers import Layer, choose_layer, named_layer
from lsdpf_pipeline.tables.sheet_cells import Cell
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table

_Cells = tuple[Any, ...]  # One column of a sheet.

_ROWS_SEARCHED = 50
_CELLS_NAMED = 5
_DECIMAL_COMMA = re.compile(r"\s*[+-]?[\d. ]+,(\d\d?|\d{4,})\s*")
_EXACT_BELOW = 1e15  # A spreadsheet keeps 15 digits.


def read_workbook(source: Source) -> Table:
    """Read the sheet that is meant of a workbook, as columns of text."""
    with _opened(source) as book:
        sheet = _sheet_to_read(source, book)
        others = [about.name for about in _worksheets(book) if about.name != sheet.name]
        position = book.sheet_names.index(sheet.name)
    try:
        valueless = error_cells(source.content, sheet.name, position)
    except DAMAGE:
        raise source.error(f"the workbook is damaged in sheet '{sheet.name}'; open it and save it again") from None
    _warn_of(valueless, f"{source}, sheet '{sheet.name}'")
    content = _as_csv(_sheet_columns(sheet, valueless), source.reading.decimal_mark)
    text = Delimited(content, f"{source}:{sheet.name}", source.wanted.columns)
    return Table(
        source.file,
        text.read(),
        source.sha256,
        delimiter=text.delimiter,
        line_of=text.line_of,
        layer=sheet.name,
        place_of=lambda row: f"row {text.line_of(row)} of sheet '{sheet.name}'",
        siblings=lambda: others,
    )


def sheet_names(source: Source) -> list[str]:
    with _opened(source) as book:
        return [about.name for about in _worksheets(book)]


@contextmanager
def _opened(source: Source) -> Iterator[CalamineWorkbook]:
    """Open a workbook, and turn a failure to read it within the `with` block into an InputError."""
    try:
        yield CalamineWorkbook.from_filelike(io.BytesIO(source.content))
    except CalamineError as error:
        raise source.error(f"the workbook is damaged or has a password ({first_line(error)})") from None


def _worksheets(book: CalamineWorkbook) -> list[SheetMetadata]:
    """Return what is known of the sheets that hold cells, not a chart or macros."""
    return [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]


def _sheet_to_read(source: Source, book: CalamineWorkbook) -> CalamineSheet:
    """Return the sheet that is named, or else choose one as a layer. Empty and hidden sheets are read only by name."""
    listed = _worksheets(book)
    if source.layer is not None:
        name = named_layer(source, [about.name for about in listed])
        return book.get_sheet_by_name(name, load_merged_cells=False)
    sheets = {}
    for about in listed:
        if about.visible == SheetVisibleEnum.Visible or about.name == source.reading.layer:
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
            if sheet.start is not None:  # An empty sheet has no first cell.
                sheets[about.name] = sheet
    if not sheets:
        raise source.error("the workbook is empty")
    layers = [Layer(name, _early_words(sheet)) for name, sheet in sheets.items()]
    return sheets[choose_layer(source, layers)]


def _early_words(sheet: CalamineSheet) -> list[str]:
    """Return the cells of text in a sheet's first rows, among which are the names of its columns."""
    return [cell for row in sheet.to_python(nrows=_ROWS_SEARCHED) for cell in row if isinstance(cell, str)]


def _warn_of(valueless: list[Cell], sheet: str) -> None:
    """Name the cells of a sheet that hold no value, in whichever column they are."""
    errors = [f"{cell.address} ({cell.error})" for cell in valueless if cell.error]
    if errors:
        log.warning("%s has %s with an error: %s.", sheet, counted(len(errors), "cell"), _first_few(errors))
    unsaved = [cell.address for cell in valueless if not cell.error]
    if unsaved:
        log.warning(
            "%s has %s with no saved value: %s. Open the workbook in a spreadsheet, recalculate it and save it.",
            sheet,
            counted(len(unsaved), "formula"),
            _first_few(unsaved),
        )


def _first_few(cells: list[str]) -> str:
    listed = ", ".join(cells[:_CELLS_NAMED])
    if len(cells) > _CELLS_NAMED:
        return f"{listed} and more"
    return listed


def _sheet_columns(sheet: CalamineSheet, valueless: list[Cell]) -> list[_Cells]:
    """Return a sheet's columns from the first that is used, with the `valueless` cells as their text.

    Each begins at the sheet's first row, so that line numbers are the sheet's row numbers.
    """
    if sheet.start is None:
        return []
    rows = sheet.to_python(skip_empty_area=False)
    width = len(rows[0])
    _, first_column = sheet.start
    # Calamine leaves out last rows that hold no value. One that begins with an empty cell is a row of totals.
    last_row = max((cell.row for cell in valueless if cell.column == first_column), default=0)
    while len(rows) <= last_row:
        rows.append([""] * width)
    for cell in valueless:
        if cell.row < len(rows) and cell.column < width:
            rows[cell.row][cell.column] = cell.text
    columns = list(zip(*rows, strict=True))
    return columns[first_column:]


def _as_csv(columns: list[_Cells], given_mark: str | None) -> bytes:
    """Write columns as CSV. Numbers get the user's decimal mark, or else that of the text in their column."""
    comma_columns = [_has_decimal_commas(column) for column in columns]
    written_columns = []
    for column, has_commas in zip(columns, comma_columns, strict=True):
        own_mark = "," if has_commas else "."
        written_columns.append(_written_cells(column, given_mark or own_mark, is_padded=any(comma_columns)))
    text = io.StringIO()
    rows = zip(*written_columns, strict=True)
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue().encode()


def _has_decimal_commas(column: _Cells) -> bool:
    """Tell whether some cell is text with a comma that can only be a decimal mark, such as `1,5`."""
    return any(isinstance(cell, str) and _DECIMAL_COMMA.fullmatch(cell) for cell in column)


def _written_cells(column: _Cells, mark: str, is_padded: bool) -> Iterator[str]:
    """Yield each cell as one line of text. `mark` and `is_padded` are for `_written_number`."""
    for cell in column:
        if isinstance(cell, str):
            yield " ".join(cell.splitlines())
        elif isinstance(cell, bool):
            yield str(cell).lower()
        elif isinstance(cell, float):
            yield _written_number(cell, mark, is_padded)
        else:
            yield str(cell)


def _written_number(number: float, mark: str, is_padded: bool) -> str:
    """Write a number with all its digits and this decimal mark.

    Among text with decimal commas 1.125 would be taken for a thousand, so `is_padded` makes it 1.1250.
    """
    if abs(number) >= _EXACT_BELOW:  # In this form it is still a cost, but no longer an id.
        return f"{number:.16E}".replace(".", mark)
    if number.is_integer():
        return str(int(number))
    text = repr(number)
    _, _, decimals = text.partition(".")
    if is_padded and len(decimals) == 3:
        text += "0"
    return text.replace(".", mark)
