"""The cells of a file of changes, checked: each row's project, action, ids and shape."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.ids import END_NAMES, read_ids
from lsdpf_pipeline.scenarios.columns import texts
from lsdpf_pipeline.scenarios.remarks import Remarks
from lsdpf_pipeline.scenarios.size_limits import Size, refuse_too_large
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.encodings import decode
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, geometry_column, read_geometry
from lsdpf_pipeline.tables.numbers import Column, is_missing
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.words import plain_words

KEYS = ("project", "action", "way_id", "source", "target")
NODE_NAMES = ("node", "node_id")  # Of the column that names the junction of a crossing.
ALOFT = ("bridge", "tunnel")
NO = ("no", "n", "false", "f", "0", "0.0")


@dataclass
class ChangeRows:
    """A file of changes, with each row's project and action. An action is in lower case, and not yet checked."""

    table: Table
    projects: list[str]
    actions: list[str]
    remarks: Remarks

    def __len__(self) -> int:
        return len(self.table)

    def cells(self, name: str) -> np.ndarray:
        """Return a column as trimmed text, which is empty where there is nothing, or no such column."""
        return _cells(self.table, self.table.find(name))

    def is_filled(self, name: str) -> np.ndarray:
        """Return, by row, whether a column has something other than a mark such as `NA` or `-`."""
        cells = pa.chunked_array([pa.array(self.cells(name), pa.string())])
        return np.asarray(~is_missing(cells).to_numpy())

    def ids(self, name: str | None, among: np.ndarray | bool = True) -> tuple[np.ndarray, Column | None]:
        """Return those rows, `among` the marked ones, that have an id in a column; and the ids, or None for none."""
        rows = np.flatnonzero((_cells(self.table, name) != "") & among)
        if name is None or len(rows) == 0:
            return rows, None
        (ids,) = read_ids(self._part(name, rows), name)
        return rows, ids

    def numbers(self, name: str, among: np.ndarray | bool = True) -> dict[int, float]:
        """Return, by row, a column's numbers `among` the marked rows. A cell that is no number is noted as a fault."""
        rows = np.flatnonzero(self.is_filled(name) & among)
        try:
            numbers = self._part(name, rows).floats(name).tolist()
        except InputError:
            numbers = [self._number(name, row) for row in rows.tolist()]
        return {row: number for row, number in zip(rows.tolist(), numbers, strict=True) if not np.isnan(number)}

    def _number(self, name: str, row: int) -> float:
        """Return the number in one cell. If it has none, note a fault and return 1, so that no other follows."""
        try:
            return float(self._part(name, np.array([row])).floats(name).item())
        except InputError as error:
            *_, cause = str(error).partition(", the first at")[0].partition(" that is ")
            cell = self.table.arrow[name][row].as_py()
            self.remarks.fault(row, f"its '{name}' is {cause or 'not a number'}: {cell!r:.60}")
            return 1

    def _part(self, name: str, rows: np.ndarray) -> Table:
        """Return some rows of one column, as a table that reads numbers and names rows as the whole file does."""
        return replace(
            self.table,
            arrow=self.table.arrow.select([name]).take(rows),
            decimal_mark="".join(sorted(self.table.decimal_marks)),
            place_of=lambda i: self.table.place(rows[i]),
        )

    @cached_property
    def is_aloft(self) -> dict[int, bool]:
        """For each row that says so, whether it is a bridge or a tunnel. As in OpenStreetMap, "viaduct" is a yes."""
        answers: dict[int, bool] = {}
        for name in ALOFT:
            cells = self.cells(name)
            for row in np.flatnonzero(self.is_filled(name)).tolist():
                answers[row] = answers.get(row, False) or cells[row].lower() not in NO
        return answers

    def why_broken(self, row: int) -> str:
        """Return the fault of a row whose geometry cannot be read, with the cell if it is text."""
        cell = self.table.arrow[geometry_column(self.table)][row].as_py()
        if isinstance(cell, str):
            return f"its geometry is not valid WKT: {cell!r:.60}"
        return "its geometry is not valid"

    def shapes(self, crs: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Return, by row, its flat shape in degrees or None, and whether its cell is broken."""
        table = self.table
        is_broken = np.zeros(len(table), bool)
        name = geometry_column(table)
        if name is None:
            return np.full(len(table), None), is_broken
        try:
            return shapely.force_2d(read_geometry(table, name, crs)), is_broken
        except InputError:
            column = table.arrow[name]
            if pa.types.is_nested(column.type) or (parsed := decode(column, None)) is None:
                raise
        is_broken = shapely.is_missing(parsed) & column.is_valid().to_numpy()
        sound = column.take(pa.array(np.arange(len(table)), mask=is_broken))
        mended = replace(table, arrow=pa.table({name: sound}))
        return shapely.force_2d(read_geometry(mended, name, crs)), is_broken


def read_rows(file: PathLike, reading: Reading, default_action: str | None) -> ChangeRows:
    """Read a file of changes, with each row's project and action."""
    # `--layer` is the graph's. This file names its own, as in plans.gpkg:changes.
    table = read_table(file, (*KEYS, *GEOMETRY_NAMES), replace(reading, layer=None))
    refuse_too_large(table, Size(rows=len(table)))
    projects = _project_names(table)
    actions = [plain_words(cell) or default_action or "" for cell in _cells(table, table.find("action"))]
    rows = ChangeRows(table, projects, actions, Remarks(table, projects))
    for row, name in enumerate(projects):
        if not name and not actions[row]:
            rows.remarks.fault(
                row, "its 'project' is empty, and it has no action. If it holds units or a note, delete it"
            )
        elif not name:
            rows.remarks.fault(row, "its 'project' is empty")
    return rows


def end_names(table: Table, end_columns: tuple[str, str] | None) -> tuple[str, ...]:
    """Return the names of the source and target columns in a file of changes, or () if it has none.

    They are `source` and `target`, the graph's own `end_columns`, or other usual names. These do not include `from`
    and `to`, which in such a file are streets or years, nor the names that come after them in END_NAMES.
    """
    candidates = END_NAMES[: END_NAMES.index(("from", "to"))]
    if end_columns:
        candidates.insert(1, end_columns)
    ends = table.find_all(candidates)
    if ends is None and table.find("target"):  # A lone `source` is let be: it may say where the data came from.
        raise table.missing("'source'")
    return ends or ()


def _project_names(table: Table) -> list[str]:
    """Return each row's project. Without that column each row is its own, named by its name, id or number."""
    if column := table.find("project"):
        return list(_cells(table, column))
    labels = _cells(table, table.find("name", "id"))
    names = [label or str(number) for number, label in enumerate(labels, 1)]
    while len(set(names)) < len(names):
        counts = Counter(names)
        for row, name in enumerate(names):
            if counts[name] > 1:
                names[row] = f"{name} ({row + 1})"
    return names


def _cells(table: Table, name: str | None) -> np.ndarray:
    """Return a column as trimmed text, which is empty where there is nothing, or no such column."""
    if name is None:
        return np.full(len(table), "", object)
    cells = np.array([cell.strip() for cell in texts(table, name)], object)
    if pa.types.is_floating(table.arrow[name].type):
        cells[cells == "nan"] = ""
    return cells
