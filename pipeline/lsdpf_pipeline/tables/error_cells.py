"""Finding a workbook's errors, and its formulas with no saved value.

Read as empty cells, both would open or close a street, or count as no jobs. Calamine can name an error but not a
formula with no value, so the sheet's own bytes are searched, and one search finds both.
"""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree

from lsdpf_pipeline.tables.binary_sheets import in_xls, in_xlsb, xlsb_link_id
from lsdpf_pipeline.tables.sheet_cells import ERRORS, UNNAMED_ERROR, Cell, column_of

DAMAGE = (LookupError, ValueError, struct.error, ElementTree.ParseError, zipfile.BadZipFile, zlib.error)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_ZIP_SIGNATURE = b"PK"
_TEXT_TYPES = ("str", "s", "inlineStr")


def error_cells(content: bytes, sheet: str, position: int) -> list[Cell]:
    """Return the cells with no value in a sheet, given by its name and position, of a workbook that has been read once.

    A damaged workbook raises one of `DAMAGE`.
    """
    if not content.startswith(_ZIP_SIGNATURE):
        return in_xls(content, position)
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        members = {name.lower().replace("\\", "/"): name for name in book.namelist()}

        def read(name: str) -> bytes:
            return book.read(members[name])

        if "xl/workbook.xml" in members:
            workbook = ElementTree.fromstring(read("xl/workbook.xml"))
            member = _linked_member(read("xl/_rels/workbook.xml.rels"), _xlsx_link_id(workbook, sheet))
            return _in_xlsx(read(member), _asks_for_calculation(workbook))
        if "xl/workbook.bin" in members:
            member = _linked_member(read("xl/_rels/workbook.bin.rels"), xlsb_link_id(read("xl/workbook.bin"), sheet))
            return in_xlsb(read(member))
        return list(_in_ods(read("content.xml"), sheet))


def _xlsx_link_id(workbook: ElementTree.Element, sheet: str) -> str:
    """Return the id of the link that leads to the sheet of this name."""
    link_ids = {}
    for element in workbook.iterfind(".//{*}sheet"):
        for attribute, value in element.items():
            if attribute.endswith("}id"):
                link_ids[element.get("name")] = value
    return link_ids[sheet]


def _linked_member(links: bytes, link_id: str) -> str:
    """Return the path, in lower case, of the member to which one of an Excel workbook's links leads."""
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
    return "xl/" + targets[link_id].lower().lstrip("/").removeprefix("xl/")


def _asks_for_calculation(workbook: ElementTree.Element) -> bool:
    """Tell whether a workbook's writer left its formulas for Excel to calculate on opening."""
    settings = workbook.find("{*}calcPr")
    return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")


def _in_xlsx(xml: bytes, asks_for_calculation: bool) -> list[Cell]:
    """Return the cells with no value in the XML of an Excel sheet, which is parsed only if it may have some.

    XlsxWriter, which pandas and polars use, stores 0 for each formula and asks for a calculation. So with that
    request, zeros are no values unless another formula has one.
    """
    if not re.search(rb"""["']e["']""", xml) and not re.search(rb"f(>| t=)", xml):
        return []
    cells = []
    zeros = []
    some_are_calculated = False
    for row, column, element in _xlsx_cells(xml):
        kind = element.get("t")
        if kind == "e":
            cells.append(Cell(row, column, element.findtext("{*}v") or UNNAMED_ERROR))
        elif element.find("{*}f") is not None:
            value = element.findtext("{*}v")
            is_text = kind in _TEXT_TYPES and (value is not None or element.find("{*}is") is not None)
            if value == "0" and not is_text:
                zeros.append(Cell(row, column, error=None))
            elif value or is_text:
                some_are_calculated = True
            else:
                cells.append(Cell(row, column, error=None))
    if asks_for_calculation and not some_are_calculated:
        return sorted(cells + zeros)
    return cells


def _xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Yield the row, the column and the element of each cell. One with no address follows the one before it."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element:
            column += 1
            if address := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "")):
                letters, row_number = address.groups()
                row = int(row_number) - 1
                column = column_of(letters)
            yield row, column, cell
        element.clear()


def _in_ods(xml: bytes, sheet: str) -> Iterator[Cell]:
    """Yield the cells with no value of an OpenDocument sheet, where one element may stand for a run of equals."""
    if b'value-type="error"' not in xml and b":formula=" not in xml:
        return
    row = 0
    for row_element in _ods_rows(xml, sheet):
        height = int(row_element.get(f"{_TABLE}number-rows-repeated", 1))
        column = 0
        for cell in row_element:
            width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            error = _ods_error(cell)
            if error or _is_unsaved_in_ods(cell):
                for down, across in product(range(height), range(width)):
                    yield Cell(row + down, column + across, error)
            column += width
        row += height


def _ods_error(cell: ElementTree.Element) -> str | None:
    """Return the error that a cell shows, if any. Some programs mark it by type, and others store a 0 beside it."""
    shown = (cell.findtext("{*}p") or "").strip()
    if "error" in (cell.get(f"{_CALC}value-type"), cell.get(f"{_OFFICE}value-type")):
        return shown or UNNAMED_ERROR
    if cell.get(f"{_TABLE}formula") and (shown in ERRORS.values() or shown.startswith("Err:")):
        return shown
    return None


def _is_unsaved_in_ods(cell: ElementTree.Element) -> bool:
    """Tell whether a cell is a formula with no value. One whose result is empty text has an empty paragraph."""
    if not cell.get(f"{_TABLE}formula") or cell.find("{*}p") is not None:
        return False
    return not any(name.startswith(_OFFICE) and name.endswith("value") for name in cell.attrib)


def _ods_rows(xml: bytes, sheet: str) -> Iterator[ElementTree.Element]:
    for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table"):
        if table.get(f"{_TABLE}name") == sheet:
            yield from table.iter(f"{_TABLE}table-row")
