"""The cells with no value in Excel's binary formats, .xls and .xlsb. Both are rows of records, each of some type."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from lsdpf_pipeline.tables.compound_files import read_stream
from lsdpf_pipeline.tables.sheet_cells import ERRORS, UNNAMED_ERROR, Cell

# The types of record in .xls.
_FORMULA = 0x0006
_END = 0x000A
_SHEET = 0x0085
_CALCULATED_BY = 0x01C1  # Excel and LibreOffice write it; libraries that calculate nothing do not.
_BOOLEAN_OR_ERROR = 0x0205
_BEGIN = 0x0809
# A formula's result is a float, or else has this ending, and its kind in the first byte.
_NO_FLOAT = b"\xff\xff"
_ERROR_RESULT = 2
_EMPTY_RESULT = 3

# The types of record in .xlsb.
_XLSB_ROW = 0
_XLSB_ERRORS = (3, 11)  # A constant, and the result of a formula.
_XLSB_END_OF_CELLS = 146
_XLSB_SHEET = 156
_NO_TEXT = 0xFFFFFFFF


class _Record(NamedTuple):
    type: int
    body: bytes


def in_xls(content: bytes, position: int) -> list[Cell]:
    """Return the cells with no value in the sheet at this position of an .xls file.

    An empty result is no value if no program has calculated the workbook, and no formula of the sheet has another.
    """
    stream = read_stream(content, names=("workbook", "book"))
    about_book = list(_xls_records(stream, start=0))
    sheets = [record.body for record in about_book if record.type == _SHEET]
    (start,) = struct.unpack_from("<I", sheets[position])
    is_calculated = any(record.type == _CALCULATED_BY for record in about_book)

    errors = []
    empty_results = []
    for record in _xls_records(stream, start):
        if record.type == _BOOLEAN_OR_ERROR:
            row, column, code, is_error = struct.unpack_from("<HH2xBB", record.body)
            if is_error:
                errors.append(Cell(row, column, ERRORS.get(code, UNNAMED_ERROR)))
        elif record.type == _FORMULA:
            row, column, result, code, ending = struct.unpack_from("<HH2xBxB3x2s", record.body)
            if ending == _NO_FLOAT and result == _EMPTY_RESULT:
                empty_results.append(Cell(row, column, error=None))
                continue
            is_calculated = True
            if ending == _NO_FLOAT and result == _ERROR_RESULT:
                errors.append(Cell(row, column, ERRORS.get(code, UNNAMED_ERROR)))
    if is_calculated:
        return errors
    return errors + empty_results


def _xls_records(stream: bytes, start: int) -> Iterator[_Record]:
    """Yield the records of the part that begins at `start`, without those of any chart inside it."""
    depth = 0
    while start + 4 <= len(stream):
        record_type, size = struct.unpack_from("<HH", stream, start)
        start += 4 + size
        if record_type == _BEGIN:
            depth += 1
        elif record_type == _END:
            depth -= 1
            if depth <= 0:
                return
        elif depth == 1:
            yield _Record(record_type, stream[start - size : start])


def xlsb_link_id(workbook: bytes, sheet: str) -> str:
    """Return the id of the link that leads to the sheet of this name."""
    link_ids = {}
    for record in _xlsb_records(workbook):
        if record.type == _XLSB_SHEET:
            link_id, end = _xlsb_text(record.body, start=8)  # After the sheet's state and number.
            name, _ = _xlsb_text(record.body, start=end)
            link_ids[name] = link_id
    return link_ids[sheet]


def in_xlsb(sheet: bytes) -> list[Cell]:
    """Return the errors in a sheet of an .xlsb file. There, every formula has a value."""
    cells = []
    row = 0
    for record in _xlsb_records(sheet):
        if record.type == _XLSB_ROW:
            (row,) = struct.unpack_from("<I", record.body)
        elif record.type in _XLSB_ERRORS:
            column, code = struct.unpack_from("<I4xB", record.body)
            cells.append(Cell(row, column, ERRORS.get(code, UNNAMED_ERROR)))
        elif record.type == _XLSB_END_OF_CELLS:
            break
    return cells


def _xlsb_records(part: bytes) -> Iterator[_Record]:
    start = 0
    while start < len(part):
        record_type, start = _xlsb_number(part, start)
        size, start = _xlsb_number(part, start)
        yield _Record(record_type, part[start : start + size])
        start += size


def _xlsb_number(part: bytes, start: int) -> tuple[int, int]:
    """Return a number and where it ends. Each byte has seven of its bits, and an eighth if another byte follows."""
    number = 0
    for shift in range(0, 28, 7):
        byte = part[start]
        start += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, start


def _xlsb_text(body: bytes, start: int) -> tuple[str, int]:
    """Return a text that follows its length, and where it ends."""
    (length,) = struct.unpack_from("<I", body, start)
    start += 4
    if length == _NO_TEXT:
        return "", start
    end = start + 2 * length
    return body[start:end].decode("utf-16-le", errors="replace"), end
