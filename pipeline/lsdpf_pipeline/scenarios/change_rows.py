"""The cells of a file of changes, checked: each row's project, action, ids, line and values."""

import difflib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.errors import InputError, nearest
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.ids import END_NAMES, read_ids
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.street_columns import CROSSED, Stored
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
_LINES = ("LineString", "MultiLineString")


@dataclass
class ChangeRows:
    table: Table
    projects: list[str]
    actions: list[str]

    def where(self, row: int) -> str:
        return f"{self.table.file}, {self.table.place(row)}, project '{self.projects[row]}'"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.where(row)}: {cause}")

    def ids(self, name: str | None) -> tuple[np.ndarray, Column | None]:
        """The rows that have an id in that column, and those ids."""
        rows = np.flatnonzero(_cells(self.table, name) != "")
        if name is None or len(rows) == 0:
            return rows, None
        filled = self.table.arrow.select([name]).take(rows)
        return rows, read_ids(replace(self.table, arrow=filled, place_of=lambda i: self.table.place(rows[i])), name)[0]

    def lines(self, rows: list[int], crs: str | None) -> dict[int, Any]:
        """In degrees, for those of these rows that have one."""
        name = geometry_column(self.table) if rows else None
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
        """By row and by column of the graph. Only `set` and `new` have any."""
        table, found = self.table, list[dict[str, float]]([{} for _ in self.actions])
        takes = np.isin(self.actions, ("set", "new"))
        known = {folded(name): name for name in measures(arcs) if name not in Stored._fields}
        keys = {*_KEYS, *_LABELS, *GEOMETRY_NAMES, *Stored._fields, CROSSED, *map(folded, ends)}
        no_values = (geometry_column(table), *pandas_index(table))
        for column in table.arrow.column_names:
            name = known.get(folded(column))
            if column in no_values or (folded(column) in keys and name not in arcs.cost_names):
                continue
            if name is None:
                self._check_stray(table.need(column), takes, arcs, known)
                continue
            numbers = table.floats(table.need(column))
            given = ~np.isnan(numbers)
            for row in np.flatnonzero(given & takes).tolist():
                if numbers[row] < 0 or not numbers[row] < 2.0**53:
                    cause = "negative" if numbers[row] < 0 else "too large"
                    raise self.error(row, f"'{column}' is {cause}: {numbers[row]:g}. To remove arcs, use `close`.")
                found[row][name] = float(numbers[row])
            if name in arcs.cost_names and (unused := given & ~takes).any():
                where = self.where(int(unused.argmax()))
                log.warning("%s: its '%s' is not used, as only `set` and `new` take values.", where, column)
        return found

    def _check_stray(self, column: str, takes: np.ndarray, arcs: Arcs, known: dict[str, str]) -> None:
        """A GIS layer has attributes of its own, such as a year. What seems meant for the graph is refused."""
        if not (takes.any() and self.table.holds_numbers(column)):
            return
        filled = takes & (_cells(self.table, column) != "")
        if not filled.any():
            return
        row, cause = int(filled.argmax()), f"'{column}' is not a numeric column of the graph that takes values"
        if arcs.table.find(column) in reverse_columns(arcs.table).values():
            raise self.error(
                row, f"'{column}' cannot be set. Give the other direction a row, with its source and target."
            )
        if arcs.table.find(column) or difflib.get_close_matches(folded(column), known, 1, 0.75):
            raise self.error(row, f"{cause}. {nearest(column, known.values())}")
        log.warning("%s: %s, and is not used.", self.where(row), cause)


def read_rows(file: PathLike, reading: Reading) -> ChangeRows:
    # `--layer` is the graph's. This file names its own, as in plans.gpkg:changes.
    table = read_table(file, (*_KEYS, *GEOMETRY_NAMES), replace(reading, layer=None))
    action = table.find("action")
    if action is None:
        raise table.missing("'action'", f"It says what a row does: {', '.join(ACTIONS)}.")
    rows = ChangeRows(table, _project_names(table), [cell.lower() for cell in _cells(table, action)])
    for row, word in enumerate(rows.actions):
        if word not in ACTIONS:
            cause = f"'{word}' is not an action" if word else "it has no action"
            raise rows.error(row, f"{cause}. The actions are {', '.join(ACTIONS)}.")
    return rows


def end_names(table: Table, end_columns: tuple[str, str] | None) -> tuple[str, ...]:
    """`source` and `target`, or the graph's own names for them. In a plan, `from` and `to` are streets or years."""
    own = [end_columns] if end_columns else []
    ends = table.find_all([END_NAMES[0], *own, *END_NAMES[1:5]])
    if ends is None and table.find("target"):
        table.need("source")
    return ends or ()


def _project_names(table: Table) -> list[str]:
    if column := table.find("project"):
        cells = _cells(table, column)
        if (cells == "").any():
            raise table.fault(column, "empty", cells == "")
        return list(cells)
    names = [name or str(row + 1) for row, name in enumerate(_cells(table, table.find("name", "id")))]
    while len(set(names)) < len(names):
        _, same, counts = np.unique(names, return_inverse=True, return_counts=True)
        names = [f"{name} ({row + 1})" if counts[same[row]] > 1 else name for row, name in enumerate(names)]
    return names


def _cells(table: Table, name: str | None) -> np.ndarray:
    """As text, and empty where there is nothing."""
    if name is None:
        return np.full(len(table), "", object)
    cells = np.array([cell.strip() for cell in texts(table, name)], object)
    if pa.types.is_floating(table.arrow[name].type):
        cells[cells == "nan"] = ""
    return cells
