"""Reading a file of changes into projects. docs/changes.md describes the file."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np
import shapely

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import TOTALS
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.change_rows import end_names, read_rows
from lsdpf_pipeline.scenarios.finding import Finder
from lsdpf_pipeline.scenarios.following import INPUTS
from lsdpf_pipeline.scenarios.loose_links import loose_links
from lsdpf_pipeline.scenarios.project_names import as_printed, with_one_spelling
from lsdpf_pipeline.scenarios.projects import ACTIONS, CROSSING_KM, Change, NewLink, Project
from lsdpf_pipeline.scenarios.records import RECORD, words
from lsdpf_pipeline.scenarios.remarks import RowFault, Unmatched
from lsdpf_pipeline.scenarios.revising import Revised, Reviser
from lsdpf_pipeline.scenarios.row_values import RowValues
from lsdpf_pipeline.scenarios.safe_crossings import crossing_marks
from lsdpf_pipeline.scenarios.size_limits import Size, refuse_too_large
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.geometry import geometry_column
from lsdpf_pipeline.tables.polylines import Polylines

_ACTIONS_ARE = f"The actions are {', '.join(ACTIONS)}."
_DEFAULTING = "--default-action gives an action to the rows that have none, as in --default-action track."
_DEFUSED = r"^'(?=\s*[=+@-])"  # The apostrophe that our CSV files have before what a spreadsheet would run.


def read_changes(
    file: PathLike,
    arcs: Arcs,
    reading: Reading,
    end_columns: tuple[str, str] | None = None,
    *,
    default_action: str | None = None,
    skip_unmatched: bool = False,
) -> list[Project]:
    """Return all the projects of a file of changes, with their prices, in the order in which they first appear."""
    return ChangeFile(file, arcs, reading, end_columns, default_action).priced(skip_unmatched)


class ChangeFile:
    """A file of changes, tied to a graph. Its faults are told together, once its projects are asked for."""

    def __init__(
        self,
        file: PathLike,
        arcs: Arcs,
        reading: Reading,
        end_columns: tuple[str, str] | None,
        default_action: str | None,
    ) -> None:
        """Find what each row applies to."""
        rows = read_rows(file, reading, _checked_default(default_action))
        self._rows = rows
        self._arcs = arcs
        self._is_recorded = rows.cells(RECORD) != ""
        for row in np.flatnonzero(self._is_recorded).tolist():
            rows.projects[row] = re.sub(_DEFUSED, "", rows.projects[row])
        rows.projects[:] = with_one_spelling(rows.projects, self._is_recorded.tolist(), rows.remarks)
        ends = end_names(rows.table, end_columns)
        self._numbers = RowValues(rows, arcs, self._is_recorded)
        self._finder = Finder(rows, arcs, reading.crs, ends)
        self._reviser = Reviser(rows, arcs, self._finder) if rows.table.find(RECORD) else None
        self._listed_ways = rows.cells("ways")
        self._refuse_other_table(ends)
        values_by_row = self._numbers.values(ends)
        self._check_size(values_by_row)

        self._found: dict[int, Revised] = {}  # By row, for those with no fault.
        for row, values in enumerate(values_by_row):
            try:
                if self._reviser and self._is_recorded[row]:
                    self._found[row] = self._reviser.revised(row, values)
                elif not (rows.projects[row] or rows.actions[row]):
                    continue  # It has its fault, and is no change.
                elif self._is_of_totals(row):
                    raise RowFault("it has no action, and seems to be a row of totals. Delete it")
                elif self._has_action(row):
                    self._found[row] = Revised(self._changes_of(row, values))
                else:
                    self._finder.locate(row)
            except RowFault as fault:
                rows.remarks.caught(row, fault)
        self._order_new_rows()

    def _refuse_other_table(self, ends: tuple[str, ...]) -> None:
        """Refuse a table that says neither what nor where, as it is no file of changes at all."""
        table = self._rows.table
        if not (ends or any(self._rows.actions) or table.find("action", "way_id", RECORD) or geometry_column(table)):
            raise table.missing("'action'", f"It says what a row does. {_ACTIONS_ARE} {_DEFAULTING}")

    def _check_size(self, values_by_row: list[dict[str, float]]) -> None:
        """Refuse a file with too many rows that take long. The shapes of rows with a record or ids need no matching."""
        table = self._rows.table
        actions = np.array(self._rows.actions, object)
        size = Size(rows=len(table))
        if not why_no_upgrades(self._arcs):
            sets = [values_by_row[row] for row in np.flatnonzero(actions == "set")]
            size = size._replace(rated_sets=sum(not values.keys().isdisjoint(INPUTS) for values in sets))
        without_ids = [row for row in np.flatnonzero(~self._is_recorded).tolist() if not self._finder.has_ids(row)]
        if not without_ids:
            refuse_too_large(table, size)
            return

        shapes = self._finder.sound_shapes(without_ids)
        is_drawn = ~shapely.is_missing(shapes)
        is_link = is_drawn & (actions[without_ids] == "new")
        km = _km_of_each(shapes)
        size = size._replace(lines=int((is_drawn & ~is_link).sum()), km=round(km.sum()), links=int(is_link.sum()))
        # One stray vertex may be all that is wrong.
        longest = f"The longest line has {km.max():,.1f} km, at {table.place(without_ids[km.argmax()])}."
        refuse_too_large(table, size, remark=longest)

    def _is_of_totals(self, row: int) -> bool:
        """Tell whether a row is the last, and is named as the sum that a spreadsheet puts there."""
        rows = self._rows
        is_last = row == len(rows) - 1
        return is_last and any(rows.actions) and not rows.actions[row] and bool(re.match(TOTALS, rows.projects[row]))

    def _has_action(self, row: int) -> bool:
        """Tell whether a row has a valid action, and note a fault if not."""
        action = self._rows.actions[row]
        remarks = self._rows.remarks
        if not action and not self._rows.table.find("action"):
            remarks.fault(row, "it has no action, as there is no column 'action'", _DEFAULTING)
        elif not action:
            remarks.fault(row, "it has no action", _DEFAULTING)
        elif action not in ACTIONS:
            remarks.fault(row, f"'{action}' is not an action", _ACTIONS_ARE)
        return action in ACTIONS

    def _changes_of(self, row: int, values: dict[str, float]) -> list[Change]:
        """Return the changes of a row that has no record. Among rows that have one, it may go by its `ways`."""
        action = self._rows.actions[row]
        finder = self._finder
        ways = set(words(self._listed_ways[row]))
        if self._reviser is None or not ways or action in ("new", "crossing"):
            return finder.changes(row, action, values, self._rows.is_aloft.get(row, False))
        if finder.has_ids(row) or finder.shape(row) is not None:
            changes = finder.changes(row, action, values)
            if ways != self._reviser.ways_of(changes):
                self._rows.remarks.warn(row, "its 'ways' are not used, as it has a line or ids")
            return changes
        finder.check(action, values)
        return [Change(action, self._reviser.arcs_of_ways(ways), values)]

    def _order_new_rows(self) -> None:
        """Give the changes of rows that have no record their order: that of the file, after all recorded ones."""
        recorded = [found for row, found in self._found.items() if self._is_recorded[row]]
        first = 1 + max((change.order for found in recorded for change in found.changes), default=-1)
        for row, found in self._found.items():
            if not self._is_recorded[row]:
                self._found[row] = Revised([change._replace(order=first + row) for change in found.changes])

    def _drop_loose_links(self, skip_unmatched: bool, wanted: Collection[str] | None) -> None:
        """Note as unmatched, and drop, each row of the `wanted` projects with a drawn link that leads nowhere."""
        printed = {as_printed(name) for name in wanted or ()}
        while True:
            links = {row: _drawn_links(found.changes) for row, found in self._found.items()}
            asked = [row for row in links if wanted is None or as_printed(self._rows.projects[row]) in printed]
            loose = loose_links(self._arcs, links, asked)
            for row, cause in loose.items():
                self._rows.remarks.caught(row, Unmatched(cause))
                del self._found[row]
            if not (loose and skip_unmatched):  # Otherwise more may now be loose, which ended on those.
                return

    def projects(self, skip_unmatched: bool, wanted: Collection[str] | None = None) -> list[Project]:
        """Return all projects, without prices. If only some are `wanted`, the others' links may lead nowhere."""
        self._drop_loose_links(skip_unmatched, wanted)
        return self._told(skip_unmatched)

    def _told(self, skip_unmatched: bool) -> list[Project]:
        """Tell the faults and warnings, and return the projects of the rows that are left."""
        self._rows.remarks.tell(skip_unmatched)
        projects = []
        in_degrees = self._arcs.drawing.in_degrees
        for name, rows in self._rows_by_project().items():
            project = Project(name, [change for row in rows for change in self._found[row].changes])
            if in_degrees:
                self._measure(project, [self._found[row] for row in rows])
            projects.append(project)
        return projects

    def priced(self, skip_unmatched: bool) -> list[Project]:
        """Return all projects. The price of each is the sum of its rows', if any has one."""
        self._drop_loose_links(skip_unmatched, wanted=None)
        prices = self._numbers.prices()
        remarks = self._rows.remarks
        sums = {}
        for name, rows in self._rows_by_project().items():
            if prices.keys().isdisjoint(rows):
                continue
            sums[name] = sum(prices.get(row, 0) for row in rows)
            for row in rows:
                if row not in prices:
                    remarks.warn(row, "it has no price, so its project costs what its other rows do")
                elif self._is_recorded[row] and not self._found[row].is_as_written:
                    remarks.warn(row, "its streets were changed; see that its price still holds")
        projects = self._told(skip_unmatched)
        for project in projects:
            project.price = sums.get(project.name)
        return projects

    def selected(self, skip_unmatched: bool) -> list[Project]:
        """Return the projects with a row that the column `selected` marks, or all if there is no such column."""
        is_selected = self._numbers.selection()
        if is_selected is None:
            return self.projects(skip_unmatched)
        names = {self._rows.projects[row] for row in np.flatnonzero(is_selected).tolist()}
        for row in self._found:
            if self._reviser and not self._is_recorded[row] and self._rows.projects[row] not in names:
                self._rows.remarks.warn(row, "it was added, but is not built, as it has no mark in 'selected'")
        projects = self.projects(skip_unmatched, wanted=names)
        chosen = [project for project in projects if project.name in names]
        table = self._rows.table
        if not chosen:
            advice = "Mark some there, name them with --project, or delete the column to build all"
            raise table.error(f"its column 'selected' selects no project. {advice}.")
        log.info(
            "%s: building %s of %s, as its column 'selected' says. --project names others.",
            table.file,
            f"{len(chosen):,}",
            counted(len(projects), "project"),
        )
        return chosen

    def _rows_by_project(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row in self._found:
            rows[self._rows.projects[row]].append(row)
        return rows

    def _measure(self, project: Project, rows: list[Revised]) -> None:
        """Give a project its length and its line. One that is as it was written has them already."""
        first = rows[0]
        was_measured = len(rows) == 1 and first.is_as_written and first.km is not None
        if was_measured and first.line is not None:
            project.km = first.km
            project.line = shapely.multilinestrings(shapely.get_parts(first.line))
            return
        streets = self._finder.streets
        along = [change.arcs for change in project.changes if change.action != "crossing"]
        changed = streets.of_arcs(np.concatenate([np.empty(0, np.int64), *along]))
        links = _link_lines(project)
        lines = [*streets.degrees[changed], *links]
        crossings = {change.arcs.tobytes(): change for change in project.changes if change.action == "crossing"}
        marks = [mark for change in crossings.values() for mark in crossing_marks(self._arcs, change.arcs)]
        if lines or marks:
            metres = float(streets.metres[changed].sum()) + _metres(links)
            project.km = first.km if was_measured else metres / 1000 + CROSSING_KM * len(crossings)
            project.line = shapely.multilinestrings(lines + marks)


def _link_lines(project: Project) -> list[Any]:
    """Return the lines of a project's new links, each once for both directions."""
    links = {}
    for change in project.changes:
        if change.link and change.link.line is not None:
            either_way = shapely.normalize(change.link.line).wkb
            links[either_way] = change.link.line
    return list(links.values())


def _drawn_links(changes: list[Change]) -> list[NewLink]:
    return [change.link for change in changes if change.link and not change.link.nodes]


def _checked_default(action: str | None) -> str | None:
    """Return the value of --default-action in lower case, and refuse one that is no action."""
    if action is None:
        return None
    if str(action).lower() not in ACTIONS:
        raise InputError(f"--default-action is {action!r}. {_ACTIONS_ARE}")
    return action.lower()


def _km_of_each(shapes: np.ndarray) -> np.ndarray:
    """Return the length of the lines in each shape, which is in degrees or None."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    if not is_line.any():
        return np.zeros(len(shapes))
    return np.bincount(owners[is_line], Polylines.of_shapes(parts[is_line]).metres, len(shapes)) / 1000


def _metres(lines: list[Any]) -> float:
    """Return the total length of some lines, which are in degrees."""
    if not lines:
        return 0
    return float(Polylines.of_shapes(np.array(lines)).metres.sum())
