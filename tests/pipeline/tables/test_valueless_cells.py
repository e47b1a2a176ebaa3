"""Errors and formulas with no saved value, in each format of workbook."""

import re
import struct
import zipfile

import openpyxl
import pandas as pd
import pytest

from helpers import refused, run, write, write_arcs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.sheet_cells import Cell, column_of

UNSAVED = "#UNSAVED formula in A3: open and save the workbook"
END_OF_CHAIN = 0xFFFFFFFE
FREE = 0xFFFFFFFF


def jobs(name):
    return read_table(name, ["jobs"], make_reading()).arrow["jobs"].to_pylist()


def xlsx(*cells):
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    book.save("b.xlsx")
    return "b.xlsx"


def zipped(name, members):
    with zipfile.ZipFile(name, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return name


def edited(name, pattern, replacement):
    with zipfile.ZipFile(name) as book:
        return zipped("edited" + name, {m: re.sub(pattern, replacement, book.read(m)) for m in book.namelist()})


def compound_file(stream):
    """Sector 0 is the table, 1 the directory and 2 the table of small sectors. The stream follows, backwards."""

    def sector_of(numbers):
        return struct.pack("<128I", *numbers, *[FREE] * (128 - len(numbers)))

    def entry(name, kind, child, start, length):
        letters = name.encode("utf-16-le")
        return struct.pack("<64sHBB3I36xII4x", letters, len(letters) + 2, kind, 1, FREE, FREE, child, start, length)

    sectors = [stream[i : i + 512].ljust(512, b"\0") for i in range(0, len(stream), 512)]
    start = 2 + len(sectors)
    table = sector_of([0xFFFFFFFD, END_OF_CHAIN, END_OF_CHAIN, END_OF_CHAIN, *range(3, start)])
    is_small = len(stream) < 4096
    directory = entry("Root Entry", 5, 1, start, 512 * len(sectors))
    directory += entry("Workbook", 2, FREE, 0 if is_small else start, len(stream))
    small_table = sector_of([*range(1, 8 * len(sectors)), END_OF_CHAIN])
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    header += struct.pack("<5H10x8I", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, 2, 1, END_OF_CHAIN, 0)
    header += sector_of([0])[:436]
    return header + table + directory.ljust(512, b"\0") + small_table + b"".join(reversed(sectors))


def xls(kind, value, is_calculated=False, padding=0):
    """A column `jobs` with a 10, and then a record of this kind."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def head(start):
        records = record(0x809, struct.pack("<HH12x", 0x600, 5)) + record(0x3C1, bytes(padding))
        if is_calculated:
            records += record(0x1C1, bytes(8))
        return records + record(0x85, struct.pack("<I2xBB", start, 5, 0) + b"homes") + record(0x0A)

    sheet = record(0x809, struct.pack("<HH12x", 0x600, 16))
    sheet += record(0x204, struct.pack("<6xHB", 4, 0) + b"jobs")
    sheet += record(0x203, struct.pack("<H4xd", 1, 10))
    sheet += record(kind, struct.pack("<H4x", 2) + value) + record(0x0A)
    return write("b.xls", compound_file(head(len(head(0))) + sheet))


def xls_formula(result, code=0):
    return struct.pack("<BxB3x2s6xH", result, code, b"\xff\xff", 3) + b"\x1e\x01\0"


@pytest.mark.parametrize("padding", [600, 5000])
def test_xls(padding, caplog):
    assert jobs(xls(0x205, b"\x17\x01", padding=padding)) == ["10", "#REF!"]
    assert "sheet 'homes' has 1 cell with an error: A3 (#REF!)" in caplog.text
    assert jobs(xls(0x205, b"\x01\x00", padding=padding)) == ["10", "true"]
    assert jobs(xls(6, xls_formula(2, code=7), padding=padding)) == ["10", "#DIV/0!"]
    assert jobs(xls(6, xls_formula(3), padding=padding)) == ["10", UNSAVED]
    assert jobs(xls(6, xls_formula(3), is_calculated=True, padding=padding)) == ["10"]


@pytest.mark.parametrize("kind", [3, 11])
def test_xlsb(kind):
    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])) + bytes([len(body)]) + body

    def text(letters):
        return struct.pack("<I", len(letters)) + letters.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, 2, 0, 0)) + record(145)
    for row, (cell_kind, value) in enumerate([(6, text("jobs")), (5, struct.pack("<d", 10)), (kind, b"\x17")]):
        sheet += record(0, struct.pack("<I13x", row)) + record(cell_kind, bytes(8) + value)
    members = {
        "xl/workbook.bin": record(156, bytes(8) + text("rId1") + text("homes")) + record(144) + record(157),
        "xl/_rels/workbook.bin.rels": '<Links><Relationship Id="rId1" Target="worksheets/s.bin"/></Links>',
        "xl/worksheets/s.bin": sheet + record(146),
    }
    assert jobs(zipped("b.xlsb", members)) == ["10", "#REF!"]


def test_xlsx(caplog):
    book = xlsx(["jobs"], [10], ["=A2*2"])
    assert jobs(book) == ["10", UNSAVED]
    assert "sheet 'Sheet' has 1 formula with no saved value: A3" in caplog.text
    assert jobs(edited(book, rb' r="A?\d"', b"")) == ["10", UNSAVED]
    assert jobs(edited(book, rb"<v ?/>|<v></v>", b"<v>20</v>")) == ["10", "20"]
    assert jobs(edited(book, rb'<c r="A3"', b'<c r="A3" t="str"')) == ["10"]


def test_the_zeros_of_xlsxwriter_are_no_values():
    book = edited(xlsx(["jobs"], [10], ["=A2*2"]), rb"<v ?/>|<v></v>", b"<v>0</v>")
    assert jobs(book) == ["10", UNSAVED]
    assert jobs(edited(book, rb'fullCalcOnLoad="1"', b"")) == ["10", "0"]
    assert jobs(edited(book, rb"<v>10", b"<f>5*2</f><v>10")) == ["10", "0"]


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        (b">", [UNSAVED]),
        (b"><text:p/>", []),
        (b' office:value-type="float" office:value="2">', ["2"]),
        (b' office:value-type="float" office:value="0"><text:p>Err:502</text:p>', ["Err:502"]),
    ],
)
def test_ods(rest, expected):
    pd.DataFrame({"jobs": [10, "?"]}).to_excel("b.ods", index=False)
    book = edited(
        "b.ods", rb"<table:table-cell[^>]*><text:p>\?</text:p>", b'<table:table-cell table:formula="of:=1+1"' + rest
    )
    assert jobs(book) == ["10", *expected]


def test_a_formula_with_no_value_is_not_counted_as_0():
    result = run(write_arcs([(1, 2, 1, 1)]), origins=xlsx(["node", "jobs"], [1, 10], [2, "=B2*2"]))
    with pytest.raises(InputError, match="B3: open and save the workbook"):
        result.access("jobs", budgets=[10])


def test_a_cell_with_no_value_is_no_node():
    header = ["source", "target", "a", "b"]
    refused("'source'", "row 3", "#N/A", graph=xlsx(header, [1, "#N/A", 1, 1], ["#N/A", 3, 1, 1]), pairs="p.csv")
    refused("'target'", "B2", graph=write_arcs([(1, 2, 1, 1)]), pairs=xlsx(header[:2], [1, "=A2+1"]))


def test_addresses():
    for letters in ("A", "Z", "AA", "AZ", "ZZ", "XFD"):
        assert column_of(letters) + 1 == openpyxl.utils.column_index_from_string(letters)
        assert Cell(6, column_of(letters), None).address == f"{letters}7"


def test_uncalculated_totals_under_a_graph_are_named_and_no_arc(caplog):
    graph = xlsx(["source", "target", "a", "b"], [1, 2, 5, 6], [None, None, "=SUM(C2:C2)"])
    assert run(graph, {"source": [1], "target": [2]}).fronts()["cost1"].to_pylist() == [5]
    assert "1 formula with no saved value: C3" in caplog.text
