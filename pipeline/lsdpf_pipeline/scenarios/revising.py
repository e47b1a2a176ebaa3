"""A row that `rank` or `propose` wrote, with what a planner has since made of it. records.py says what it keeps."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.scenarios.change_rows import ChangeRows
from lsdpf_pipeline.scenarios.columns import is_piece
from lsdpf_pipeline.scenarios.describing import DESCRIPTIONS
from lsdpf_pipeline.scenarios.finding import Finder
from lsdpf_pipeline.scenarios.projects import ACTIONS, Change
from lsdpf_pipeline.scenarios.records import RECORD, Record, Records, cell_checksum, line_checksum, words
from lsdpf_pipeline.scenarios.remarks import RowFault, Unmatched
from lsdpf_pipeline.scenarios.safe_crossings import arcs_arriving, crossing_marks
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES

_UNMOVED_METRES = 0.3  # Rounding to six decimals moves a line by less.
_NEAR_DRAWN_METRES = 30
_KM_NOTICED = 0.051  # A spreadsheet may round to one decimal.
_AT_A_PLACE = {"new", "crossing"}  # The other actions apply along streets.
_OWN_ROWS = f"Give its parts rows of their own, with nothing in '{RECORD}'"


class Revised(NamedTuple):
    """What a row asks for."""

    changes: list[Change]
    is_as_written: bool = False  # Whether they lie where they did. If so, the next two hold.
    km: float | None = None
    line: Any = None


class Reviser:
    """Reads the rows that have a record. Each edit to a row is obeyed, refused or warned of."""

    def __init__(self, rows: ChangeRows, arcs: Arcs, finder: Finder) -> None:
        self._rows = rows
        self._arcs = arcs
        self._finder = finder
        self._records = Records(arcs)
        self._has_geometry = rows.table.find(*GEOMETRY_NAMES) is not None
        self._cells = {name: rows.cells(name) for name in (RECORD, "ways", *DESCRIPTIONS) if rows.table.find(name)}

    def revised(self, row: int, values: dict[str, float]) -> Revised:
        """Return the changes of a row that has a record, and these `values` in its cells."""
        record = self._records.read(self._cells[RECORD][row])
        if record is None:
            raise RowFault(
                f"its '{RECORD}' is damaged or cut short, as in a Shapefile. Empty it to go by the row's line"
            )
        changes = self._with_actions(row, record.changes)
        changes = [self._with_values(row, change, values) for change in changes]
        self._warn_of_descriptions(row, record)

        shape = self._finder.shape(row)
        has_new_line = shape is not None and line_checksum(shape) != record.cells["geometry"]
        has_new_ways = self._is_edited(row, "ways", record)
        if not record.fits:
            return Revised(self._on_another_graph(row, changes, has_new_ways))
        keeps_kinds = set(map(_kind, changes)) <= set(map(_kind, record.changes))
        if self._finder.has_ids(row) or not keeps_kinds:
            return Revised(self._found_anew(row, changes))

        redrawn = self._redrawn(row, changes, shape) if has_new_line else None
        if redrawn is not None and has_new_ways:
            raise RowFault("both its line and its 'ways' were changed. Change only one of them")
        if redrawn is not None:
            return Revised(redrawn)
        if has_new_ways:
            return Revised(self._with_ways(row, changes))
        if shape is None and self._has_geometry and record.cells["geometry"] != line_checksum(None):
            raise Unmatched("its line was deleted. Delete the row too, or draw a line")
        changes = [self._completed(row, change) for change in changes]
        if len(changes) < len(record.changes):
            return Revised(changes)
        self._warn_of_km(row, record)
        return Revised(changes, is_as_written=True, km=record.km, line=shape)

    def _is_edited(self, row: int, name: str, record: Record) -> bool:
        """Tell whether a row has another value in a column than was written. A column may be deleted."""
        return name in self._cells and cell_checksum(self._cells[name][row]) != record.cells[name]

    def _warn_of_descriptions(self, row: int, record: Record) -> None:
        for name in DESCRIPTIONS:
            if self._is_edited(row, name, record) and self._cells[name][row]:
                self._rows.remarks.warn(row, f"its '{name}' was changed, but that only tells what is there today")

    @cached_property
    def _km(self) -> dict[int, float]:
        column = self._rows.table.find("km")
        if column is None or not self._rows.table.holds_numbers(column):
            return {}
        return self._rows.numbers(column)

    def _warn_of_km(self, row: int, record: Record) -> None:
        if record.km is not None and abs(self._km.get(row, record.km) - record.km) > _KM_NOTICED:
            self._rows.remarks.warn(row, f"its 'km' was changed, but its streets have {record.km:.2f} km")

    def _with_actions(self, row: int, changes: list[Change]) -> list[Change]:
        """Return the changes with the row's actions. One action may have been replaced, or any struck out."""
        written = list(dict.fromkeys(change.action for change in changes))
        wanted = list(dict.fromkeys(words(self._rows.actions[row])))
        if not wanted and not self._rows.table.find("action"):
            return changes
        if not wanted:
            raise RowFault(f"it has no action. It was written with '{', '.join(written)}'; --default-action gives one")
        added = [action for action in wanted if action not in written]
        removed = [action for action in written if action not in wanted]
        for action in added:
            if action not in ACTIONS:
                raise RowFault(f"'{action}' is not an action. The actions are {', '.join(ACTIONS)}")
        if not added:
            return [change for change in changes if change.action in wanted]
        are_along_streets = _AT_A_PLACE.isdisjoint(added + removed)
        if len(added) == len(removed) == 1 and (are_along_streets or len(written) == 1):
            return [change._replace(action=added[0]) if change.action in removed else change for change in changes]
        if not removed and len(written) == 1 and _AT_A_PLACE.isdisjoint(wanted):
            return [change._replace(action=action) for action in wanted for change in changes]
        raise RowFault(f"it is not clear how '{', '.join(written)}' becomes '{', '.join(wanted)}'. {_OWN_ROWS}")

    def _with_values(self, row: int, change: Change, values: dict[str, float]) -> Change:
        """Return a change with the row's values in place of its own, if it takes any."""
        if change.action not in ("set", "new"):
            return change._replace(values={})
        link = change.link
        if link and row in self._rows.is_aloft:
            link = link._replace(is_aloft=self._rows.is_aloft[row])
        return change._replace(values=change.values | values, link=link)

    def _completed(self, row: int, change: Change) -> Change:
        """Return a recorded change, checked, and with what follows from the graph at hand."""
        if change.link:
            link = change.link._replace(where=self._rows.remarks.where(row))
            return self._finder.new_link(link, change.values)._replace(order=change.order)
        self._finder.check(change.action, change.values)
        if change.action == "set":
            self._finder.warn_if_idle(row, change)
        if change.action == "crossing" and self._arcs.lineage:  # A scenario may have led a link to the junction.
            return change._replace(arcs=arcs_arriving(self._arcs, self._records.heads[change.arcs]))
        return change

    def _on_another_graph(self, row: int, changes: list[Change], has_new_ways: bool) -> list[Change]:
        """Return the changes that a row's line or ids give in a graph that it was not written for."""
        has_line = self._finder.shape(row) is not None and self._arcs.drawing.in_degrees
        cause = "it was written for another graph"
        if has_new_ways or not _are_alike(changes) or not (has_line or self._finder.has_ids(row)):
            raise RowFault(f"{cause}, or for this one read with other options. {_OWN_ROWS}")
        self._rows.remarks.warn(row, f"{cause}, so its streets are looked for anew")
        return self._found_anew(row, changes)

    def _found_anew(self, row: int, changes: list[Change]) -> list[Change]:
        """Return the changes that a row gives by its ids or its shape, as if it had no record but for its values."""
        if not _are_alike(changes):
            raise RowFault(f"it has several actions or values, so it cannot be placed anew. {_OWN_ROWS}")
        first = changes[0]
        is_aloft = self._rows.is_aloft.get(row, bool(first.link and first.link.is_aloft))
        found = self._finder.changes(row, first.action, first.values, is_aloft)
        return [change._replace(order=first.order) for change in found]

    def _with_ways(self, row: int, changes: list[Change]) -> list[Change]:
        """Return the changes without the ways that were struck out, and with the whole of those that were added."""
        wanted = set(words(self._cells["ways"][row]))
        along = [change for change in changes if _kind(change) == "street"]
        if not along:
            raise RowFault("its 'ways' were changed, but they do not say where a crossing or a new link is")
        ways = self._records.ways
        added = wanted - self.ways_of(along)
        kept = [np.isin(ways[change.arcs].astype(str), list(wanted)) for change in along]
        revised = [change._replace(arcs=change.arcs[is_kept]) for change, is_kept in zip(along, kept, strict=True)]
        others = [change for change in changes if _kind(change) != "street"]
        return self._extended(row, revised + others, self.arcs_of_ways(added))

    def ways_of(self, changes: list[Change]) -> set[str]:
        return {way for change in changes for way in self._records.ways[change.arcs]}

    def arcs_of_ways(self, wanted: set[str]) -> np.ndarray:
        """Return all the arcs of some ways."""
        is_chosen = np.array([way in wanted for way in self._records.ways], bool) & ~is_piece(self._arcs)
        if unknown := wanted.difference(self._records.ways[is_chosen]):
            raise Unmatched(f"the graph has no way {min(unknown)}")
        return np.flatnonzero(is_chosen)

    def _extended(self, row: int, changes: list[Change], added: np.ndarray) -> list[Change]:
        """Return the changes that still have a place, with the `added` arcs given to those that lie along streets."""
        along = [change for change in changes if _kind(change) == "street"]
        if len(added):
            if not _are_alike(along):
                raise RowFault(f"it has several actions or values, so its new streets could get any. {_OWN_ROWS}")
            changes = [*changes, along[0]._replace(arcs=added)]
        changes = [self._completed(row, change) for change in changes if change.link or len(change.arcs)]
        if not changes:
            raise Unmatched("none of its streets is left")
        return changes

    def _redrawn(self, row: int, changes: list[Change], shape: Any) -> list[Change] | None:
        """Return the changes that a row's new shape leaves and adds, or None if that lies where the old one did.

        What the shape still follows exactly stays as it was, in its directions too. The rest of it is matched.
        """
        self._arcs.drawing.need_degrees(f"the line of {self._rows.table.file} needs")
        (line,) = self._finder.streets.in_metres(np.array([shape]))
        old = [self._lines_of(change) for change in changes]
        around = shapely.buffer(line, _UNMOVED_METRES)
        stays = [shapely.covers(around, lines) for lines in old]
        drawn = _apart_from(line, np.concatenate(old)[np.concatenate(stays)])
        if drawn.is_empty and np.concatenate(stays).all():
            return None
        along = [change for change in changes if _kind(change) == "street"]
        if not drawn.is_empty and (not along or any(change.link for change in changes)):
            return self._found_anew(row, changes)

        matched = added = np.empty(0, np.int64)
        if not drawn.is_empty:
            matched = self._near(drawn, self._finder.arcs_by_line(row, along[0].action))
            street_of = self._finder.streets.of_arc
            written = street_of[np.concatenate([change.arcs for change in along])]
            beyond_old = _apart_from(drawn, np.concatenate(old))  # A line that is only trimmed adds nothing.
            added = self._near(beyond_old, matched[~np.isin(street_of[matched], written)])
        revised = []
        for change, lines, is_staying in zip(changes, old, stays, strict=True):
            if _kind(change) == "street":
                revised.append(change._replace(arcs=change.arcs[is_staying | np.isin(change.arcs, matched)]))
            elif is_staying.any() or shapely.dwithin(lines, drawn, _NEAR_DRAWN_METRES).any():
                revised.append(change)
        if len(added) == 0 and _size(revised) == _size(changes):
            self._rows.remarks.warn(row, "its line was changed, but still matches the same streets, which change whole")
        return self._extended(row, revised, added)

    def _near(self, line: Any, arcs: np.ndarray) -> np.ndarray:
        """Return those of some arcs that come near a line in metres."""
        streets = self._finder.streets
        return np.asarray(arcs[shapely.dwithin(streets.lines[streets.of_arc[arcs]], line, _NEAR_DRAWN_METRES)])

    def _lines_of(self, change: Change) -> np.ndarray:
        """Return the lines in metres by which a change was drawn: one for each arc, link or node of a crossing."""
        streets = self._finder.streets
        if change.link:
            return streets.in_metres(np.array([change.link.line]))
        if change.action == "crossing":
            return streets.in_metres(np.array(crossing_marks(self._arcs, change.arcs)))
        return np.asarray(streets.lines[streets.of_arc[change.arcs]])


def _apart_from(line: Any, others: np.ndarray) -> Any:
    """Return the parts of a line that lie on none of some others. All are in metres."""
    return shapely.difference(line, shapely.union_all(shapely.buffer(others, _UNMOVED_METRES)))


def _kind(change: Change) -> str:
    """Return "new", "crossing", or "street" for an action that applies along streets."""
    if change.action in _AT_A_PLACE:
        return change.action
    return "street"


def _are_alike(changes: list[Change]) -> bool:
    """Tell whether some changes do the same, and differ only in where."""
    doings = [(change.action, change.values, change.link and change.link.is_aloft) for change in changes]
    return all(doing == doings[0] for doing in doings)


def _size(changes: list[Change]) -> int:
    return sum(len(change.arcs) + bool(change.link) for change in changes)
