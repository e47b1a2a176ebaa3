"""The cells of a file of changes, checked: each row's project, action, ids, line and values."""

import difflib
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.ids import END_NAMES, read_ids
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.street_columns import Stored
from lsdpf_pipeline.scenarios.columns import measures, texts
from lsdpf_pipeline.scenarios.projects import ACTIONS
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, beyond_degrees, geometry_column, read_geometry
from lsdpf_pipeline.tables.numbers import Column
from lsdpf_pipeline.tables.table import Table, pandas_index

_KEYS = ("project", "action", "way_id", "source", "target")
_LABELS = ("name", "id", "fid", "objectid", "ogc_fid", "shape_leng", "shape_length")
_ALOFT = ("bridge", "tunnel")
_NO = ("", "no", "n", "false", "f", "0", "0.0", "none")
_LINES = ("LineString", "MultiLineString")
_TOO_LARGE = 2.0**53  # From here on, a float does not hold every whole number.
_MISSPELT = 0.75  # A name that is this similar to a column's seems meant for it.


@dataclass
class ChangeRows:
    """A file of changes, with each row's project and action."""

    table: Table
    projects: list[str]
    actions: list[str]

    def where(self, row: int) -> str:
        """Return how a message names a row."""
        return f"{self.table.file}, {self.table.place(row)}, project '{self.projects[row]}'"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.where(row)}: {cause}")

    def ids(self, name: str | None) -> tuple[np.ndarray, Column | None]:
        """Return the rows that have an id in a column, and those ids, or None if there are none."""
        rows = np.flatnonzero(_cells(self.table, name) != "")
        if name is None or len(rows) == 0:
            return rows, None
        cells = self.table.arrow.select([name]).take(rows)
        filled = replace(self.table, arrow=cells, place_of=lambda i: self.table.place(rows[i]))
        (ids,) = read_ids(filled, name)
        return rows, ids

    @cached_property
    def is_aloft(self) -> np.ndarray:
        """By row, whether it is marked as a bridge or a tunnel. As in OpenStreetMap, "viaduct" is a yes."""
        is_marked = np.zeros(len(self.table), bool)
        for name in _ALOFT:
            cells = _cells(self.table, self.table.find(name))
            is_marked |= np.array([cell.lower() not in _NO for cell in cells], bool)
        return is_marked

    def lines(self, rows: list[int], crs: str | None) -> dict[int, Any]:
        """Return, by row, the checked line in degrees of those of these rows that have one."""
        if not rows:
            return {}
        name = geometry_column(self.table)
        if name is None:
            return {}
        shapes = shapely.force_2d(read_geometry(self.table, name, crs))
        lines = {row: shapes[row] for row in rows if shapes[row] is not None}
        for row, line in lines.items():
            if line.geom_type not in _LINES:
                raise self.error(row, f"its geometry is a {line.geom_type}; draw a line")
            xy = shapely.get_coordinates(line)
            if beyond_degrees(xy).any() or not np.isfinite(xy).all():
                raise self.error(row, "its line is not in degrees; name its coordinate system with --crs")
            if line.length == 0:
                raise self.error(row, "its line has no length")
        return lines

    def values(self, arcs: Arcs, ends: tuple[str, ...]) -> list[dict[str, float]]:
        """Return each row's new values, by the graph's names for their columns. Only `set` and `new` have any.

        `ends` are this file's columns of sources and targets.
        """
        table = self.table
        settable = {folded(name): name for name in measures(arcs) if name not in Stored._fields}
        reserved = {*_KEYS, *_LABELS, *_ALOFT, *GEOMETRY_NAMES, *Stored._fields, CROSSED, *map(folded, ends)}
        no_values = (geometry_column(table), *pandas_index(table))
        values: list[dict[str, float]] = [{} for _ in self.actions]
        for column in table.arrow.column_names:
            name = settable.get(folded(column))
            is_cost = name in arcs.cost_names
            if column in no_values or (folded(column) in reserved and not is_cost):
                continue
            if name is None:
                self._check_stray(table.need(column), arcs, settable)
                continue
            for row, number in self._numbers(column, is_cost).items():
                values[row][name] = number
        return values

    @property
    def _takes_values(self) -> np.ndarray:
        """By row, whether its action takes values."""
        return np.isin(self.actions, ("set", "new"))

    def _numbers(self, column: str, is_cost: bool) -> dict[int, float]:
        """Return a column's checked numbers in the rows that take values. A cost in another row draws a warning."""
        numbers = self.table.floats(self.table.need(column))
        is_given = ~np.isnan(numbers)
        taken = {row: float(numbers[row]) for row in np.flatnonzero(is_given & self._takes_values).tolist()}
        for row, number in taken.items():
            if not 0 <= number < _TOO_LARGE:
                cause = "negative" if number < 0 else "too large"
                raise self.error(row, f"'{column}' is {cause}: {number:g}. To remove arcs, use `close`.")
        is_unused = is_given & ~self._takes_values
        if is_cost and is_unused.any():
            where = self.where(int(is_unused.argmax()))
            log.warning("%s: its '%s' is not used, as only `set` and `new` take values.", where, column)
        return taken

    def _check_stray(self, column: str, arcs: Arcs, settable: dict[str, str]) -> None:
        """Refuse or warn of numbers in a column that is none of the graph's `settable` ones, which go by folded name.

        A GIS layer has attributes of its own, such as a year. Only what seems meant for the graph is refused.
        """
        if not (self._takes_values.any() and self.table.holds_numbers(column)):
            return
        is_filled = self._takes_values & (_cells(self.table, column) != "")
        if not is_filled.any():
            return
        row = int(is_filled.argmax())
        in_graph = arcs.table.find(column)
        if in_graph in reverse_columns(arcs.table).values():
            advice = "Give the other direction a row, with its source and target."
            raise self.error(row, f"'{column}' cannot be set. {advice}")
        cause = f"'{column}' is not a numeric column of the graph that takes values"
        if in_graph or difflib.get_close_matches(folded(column), settable, n=1, cutoff=_MISSPELT):
            raise self.error(row, f"{cause}. {nearest(column, settable.values())}")
        log.warning("%s: %s, and is not used.", self.where(row), cause)


def read_rows(file: PathLike, reading: Reading) -> ChangeRows:
    """Read a file of changes, and check each row's project and action."""
    # `--layer` is the graph's. This file names its own, as in plans.gpkg:changes.
    table = read_table(file, (*_KEYS, *GEOMETRY_NAMES), replace(reading, layer=None))
    column = table.find("action")
    if column is None:
        raise table.missing("'action'", f"It says what a row does: {', '.join(ACTIONS)}.")
    rows = ChangeRows(table, _project_names(table), [cell.lower() for cell in _cells(table, column)])
    for row, action in enumerate(rows.actions):
        if action not in ACTIONS:
            cause = f"'{action}' is not an action" if action else "it has no action"
            raise rows.error(row, f"{cause}. The actions are {', '.join(ACTIONS)}.")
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
        cells = _cells(table, column)
        if (cells == "").any():
            raise table.fault(column, "empty", cells == "")
        return list(cells)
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
