"""A workbook's error cells, such as `#REF!`. Calamine gives them as empty, which would open or close a street."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_ZIP_SIGNATURE = b"PK"
_UNNAMED_ERROR = "#VALUE!"


class Cell(NamedTuple):
    """A cell of a sheet. Rows and columns are counted from 0."""

    row: int
    column: int
    text: str


def error_cells(content: bytes, sheet: str) -> Iterator[Cell]:
    """Yield the error cells in a sheet of an .xlsx or .ods file that has been read once. Other formats give none.

    The sheet's XML is parsed again only if it has such cells.
    """
    if not content.startswith(_ZIP_SIGNATURE):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        if "xl/workbook.xml" in book.namelist():
            yield from _in_xlsx(_xlsx_sheet_xml(book, sheet))
        elif "content.xml" in book.namelist():
            yield from _in_ods(book.read("content.xml"), sheet)


def _xlsx_sheet_xml(book: zipfile.ZipFile, sheet: str) -> bytes:
    """Return the XML of the sheet of this name, or no bytes if it is not found.

    The workbook gives each sheet the id of a link, and the link names the member that holds the sheet.
    """
    link_ids = []
    for element in ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if element.get("name") == sheet:
            link_ids += [value for attribute, value in element.items() if attribute.endswith("}id")]
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = tuple(link.get("Target", "").lower().lstrip("/") for link in links if link.get("Id") in link_ids)
    for member in book.namelist():
        if member.lower().endswith(targets):
            return book.read(member)
    return b""


def _in_xlsx(xml: bytes) -> Iterator[Cell]:
    """Yield the error cells in the XML of an Excel sheet. They have the type `t="e"`, and an address as `r="B7"`."""
    if b' t="e"' not in xml:
        return
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.get("t") == "e" and (address := re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", ""))):
            letters, row_number = address.groups()
            text = element.findtext("{*}v") or _UNNAMED_ERROR
            yield Cell(int(row_number) - 1, _column_number(letters) - 1, text)
        elif element.tag.endswith("}row"):
            element.clear()


def _column_number(letters: str) -> int:
    """Return the number of a spreadsheet's column: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _in_ods(xml: bytes, sheet: str) -> Iterator[Cell]:
    """Yield the error cells of one sheet of an OpenDocument file, where one element may stand for a run of equals."""
    if b'value-type="error"' not in xml:
        return
    row = 0
    for row_element in _ods_rows(xml, sheet):
        height = int(row_element.get(f"{_TABLE}number-rows-repeated", 1))
        column = 0
        for cell in row_element:
            width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if cell.get(f"{_CALC}value-type") == "error":
                text = "".join(cell.itertext()).strip() or _UNNAMED_ERROR
                for down, across in product(range(height), range(width)):
                    yield Cell(row + down, column + across, text)
            column += width
        row += height


def _ods_rows(xml: bytes, sheet: str) -> Iterator[ElementTree.Element]:
    for table in ElementTree.fromstring(xml).iter(f"{_TABLE}table"):
        if table.get(f"{_TABLE}name") == sheet:
            yield from table.iter(f"{_TABLE}table-row")
