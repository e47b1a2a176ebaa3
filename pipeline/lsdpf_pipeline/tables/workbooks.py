"""Excel and OpenDocument workbooks. A sheet is read as the CSV file that it would make, with no digit lost."""

import csv
import io
import re
from functools import partial
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.tables.delimited import Delimited
from lsdpf_pipeline.tables.error_cells import error_cells
from lsdpf_pipeline.tables.layers import Layer, choose_layer, named_layer
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table

_ROWS_SEARCHED = 50
_DECIMAL_COMMA = re.compile(r"\s*[+-]?[\d. ]+,(\d\d?|\d{4,})\s*")
_EXACT_BELOW = 1e15  # A spreadsheet keeps 15 digits.


def read_workbook(source: Source) -> Table:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        sheet = _sheet(source, book)
    except CalamineError as error:
        raise source.error(f"the workbook is damaged or has a password ({first_line(error)})") from None
    text = _as_text(source, sheet)
    table = Table(source.file, text.read(), source.sha256, delimiter=text.delimiter, line_of=text.line_of)
    table.layer, table.place_of = sheet.name, lambda row: f"row {text.line_of(row)} of sheet '{sheet.name}'"
    return table


def _sheet(source: Source, book: CalamineWorkbook) -> CalamineSheet:
    """Empty and hidden sheets are read only by name."""
    listed = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    if source.layer is not None:
        return book.get_sheet_by_name(named_layer(source, [about.name for about in listed]))
    shown = [
        each.name for each in listed if each.visible == SheetVisibleEnum.Visible or each.name == source.reading.layer
    ]
    sheets = {name: sheet for name in shown if (sheet := book.get_sheet_by_name(name)).start is not None}
    if not sheets:
        raise source.error("the workbook is empty")
    layers = [Layer(name, _early_words(sheet)) for name, sheet in sheets.items()]
    return sheets[choose_layer(source, layers)]


def _early_words(sheet: CalamineSheet) -> list[str]:
    return [cell for row in sheet.to_python(nrows=_ROWS_SEARCHED) for cell in row if isinstance(cell, str)]


def _as_text(source: Source, sheet: CalamineSheet) -> Delimited:
    """Line numbers are the sheet's row numbers. Numbers get the decimal mark of the text in their column."""
    rows = sheet.to_python(skip_empty_area=False) if sheet.start else []
    for row, column, error in error_cells(source.content, sheet.name):
        if row < len(rows) and column < len(rows[row]):  # Else it is beside the table.
            rows[row][column] = error
    columns = list(zip(*rows, strict=True))[sheet.start[1] if sheet.start else 0 :]
    commas = [any(isinstance(cell, str) and _DECIMAL_COMMA.fullmatch(cell) for cell in column) for column in columns]
    written = [
        map(partial(_written, mark=source.reading.decimal_mark or ".,"[has_comma], is_padded=any(commas)), column)
        for column, has_comma in zip(columns, commas, strict=True)
    ]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(zip(*written, strict=True))
    return Delimited(text.getvalue().encode(), f"{source}:{sheet.name}", source.wanted.columns)


def _written(cell: Any, mark: str, is_padded: bool) -> str:
    """Among text with decimal commas 1.125 would be taken for a thousand, so it is padded to 1.1250."""
    if isinstance(cell, str):
        return " ".join(cell.splitlines())
    if isinstance(cell, bool):
        return str(cell).lower()
    if not isinstance(cell, float):
        return str(cell)
    if abs(cell) >= _EXACT_BELOW:  # In this form it is still a cost, but no longer an id.
        return f"{cell:.16E}".replace(".", mark)
    if cell.is_integer():
        return str(int(cell))
    text = repr(cell)
    return text.replace(".", mark) + "0" * (is_padded and text[-4:-3] == ".")
