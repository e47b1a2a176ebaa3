"""Reading a file of changes, and tying each row to a graph's arcs. docs/changes.md describes the file."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import UNKNOWN, comparable, match
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.stress import PATHS
from lsdpf_pipeline.scenarios.change_rows import ChangeRows, end_names, read_rows
from lsdpf_pipeline.scenarios.columns import arc_rows, is_piece, texts
from lsdpf_pipeline.scenarios.matching import match_line
from lsdpf_pipeline.scenarios.projects import UPGRADES, Change, NewLink, Project
from lsdpf_pipeline.scenarios.street_lines import StreetLines
from lsdpf_pipeline.scenarios.upgrades import cycleway_values, why_no_upgrades
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.polylines import Polylines

_MISSED_METRES, _MISSED_SHARE = 60, 0.3  # More of a line than either, along no street, draws a warning.


def read_changes(
    file: PathLike, arcs: Arcs, reading: Reading, end_columns: tuple[str, str] | None = None
) -> list[Project]:
    """In the order in which they first appear."""
    rows = read_rows(file, reading)
    finder = _Finder(rows, arcs, reading.crs, end_columns)
    projects = {name: Project(name) for name in rows.projects}
    for row, name in enumerate(rows.projects):
        projects[name].changes += finder.changes(row)
    if arcs.drawing.in_degrees:
        for project in projects.values():
            streets = finder.streets.of_arcs(np.concatenate([change.arcs for change in project.changes]))
            links = [each.link.line for each in project.changes if each.link and each.link.line is not None]
            links = list({shapely.normalize(line).wkb: line for line in links}.values())
            if lines := [*finder.streets.degrees[streets], *links]:
                project.km, project.line = _metres(lines) / 1000, shapely.multilinestrings(lines)
    return list(projects.values())


def _metres(lines: list[Any]) -> float:
    return float(Polylines.of_shapes(np.array(lines)).metres.sum())


class _Finder:
    """A row's ids go before its line, which rows that were copied from the graph in a GIS also have."""

    def __init__(self, rows: ChangeRows, arcs: Arcs, crs: str | None, end_columns: tuple[str, str] | None) -> None:
        self._rows, self._arcs, self._arc_rows = rows, arcs, arc_rows(arcs)
        self._why_no_upgrades, self._is_piece = why_no_upgrades(arcs), is_piece(arcs)
        ends = end_names(rows.table, end_columns)
        self._values = rows.values(arcs, ends)
        self._nodes = self._read_nodes(ends)
        self._ways, self._way_of_arc = self._read_ways()
        drawn = [row for row, action in enumerate(rows.actions) if action == "new" or row not in self._ways]
        self._lines = rows.lines([row for row in drawn if row not in self._nodes], crs)

    @cached_property
    def streets(self) -> StreetLines:
        return StreetLines(self._arcs)

    @cached_property
    def _is_path(self) -> np.ndarray:
        return np.isin(texts(self._arcs.table, "highway").astype(str), list(PATHS))[self._arc_rows]

    def _read_nodes(self, ends: tuple[str, ...]) -> dict[int, tuple[int, int]]:
        found: list[dict[int, int]] = [{}, {}]
        for name, nodes in zip(ends, found, strict=False):
            rows, ids = self._rows.ids(name)
            if ids is not None:
                positions = match(ids, self._arcs.ids)
                for i in np.flatnonzero(positions == UNKNOWN)[:1].tolist():
                    raise self._rows.error(int(rows[i]), f"its {name} {ids[i].as_py()!r} is not a node of the graph")
                nodes.update(zip(rows.tolist(), positions.tolist(), strict=True))
        if halves := found[0].keys() ^ found[1].keys():
            raise self._rows.error(min(halves), f"it has only one of '{ends[0]}' and '{ends[1]}'")
        return {row: (source, found[1][row]) for row, source in found[0].items()}

    def _read_ways(self) -> tuple[dict[int, int], np.ndarray]:
        """The way of each row that names one, and of each arc, as positions among the graph's ways."""
        rows, ids = self._rows.ids(self._rows.table.find("way_id"))
        if ids is None:
            return {}, np.empty(0, np.int64)
        column = self._arcs.table.find("way_id")
        if column is None:
            raise self._rows.error(int(rows[0]), f"{self._arcs.table.file} has no column 'way_id'")
        own = comparable(self._arcs.table.arrow[column])
        ways: pa.Array = pc.unique(own.drop_null())
        positions = match(ids, ways)
        for i in np.flatnonzero(positions == UNKNOWN).tolist():
            if self._rows.actions[rows[i]] != "new":
                raise self._rows.error(int(rows[i]), f"the graph has no way {ids[i].as_py()!r}")
        of_row = pc.index_in(own, ways).fill_null(UNKNOWN).to_numpy()
        return dict(zip(rows.tolist(), positions.tolist(), strict=True)), of_row[self._arc_rows]

    def changes(self, row: int) -> list[Change]:
        rows, action, values = self._rows, self._rows.actions[row], self._values[row]
        if action == "new":
            links = self._links(row)
            return [Change(action, np.empty(0, np.int64), self._completed(row, link), link, row) for link in links]
        if action in UPGRADES and self._why_no_upgrades:
            raise rows.error(row, f"'{action}' cannot be applied: {self._why_no_upgrades}. `set` works on any graph.")
        if action == "set" and values.keys().isdisjoint(self._arcs.cost_names):
            costs = " or ".join(map(repr, self._arcs.cost_names))
            if not values:
                raise rows.error(row, f"`set` needs a value in a numeric column of the graph, such as {costs}")
            log.warning("%s: it sets no value of %s, and costs do not follow other columns.", rows.where(row), costs)
        found = self._by_ids(row) if row in self._nodes or row in self._ways else self._by_line(row)
        if action in UPGRADES and self._is_path[found].all():
            log.warning("%s: '%s' changes nothing, as that is a path with no motor traffic.", rows.where(row), action)
        return [Change(action, found, values, order=row)]

    def _by_ids(self, row: int) -> np.ndarray:
        arcs, count = self._arcs, len(self._arc_rows)
        chosen = self._way_of_arc == self._ways[row] if row in self._ways else np.ones(count, bool)
        cause = "its way is closed in both directions"
        if row in self._nodes:
            nodes = np.array(self._nodes[row])
            (source, target), (tail, head) = arcs.ids.take(nodes).to_pylist(), (arcs.tail[:count], arcs.head[:count])
            cause = f"no arc{' of its way' if row in self._ways else ''} leads from {source!r} to {target!r}"
            if (chosen & (tail == nodes[1]) & (head == arcs.arrival(nodes)[0])).any():
                cause += ", only the other way"
            chosen = chosen & (tail == nodes[0]) & (head == arcs.arrival(nodes)[1])
        if not chosen.any():
            raise self._rows.error(row, cause)
        if self._is_piece[chosen].all():
            raise self._rows.error(
                row, "that arc is part of a street, up to a new link; name the street's own two ends"
            )
        return np.flatnonzero(chosen & ~self._is_piece)

    def _line(self, row: int, otherwise: str) -> Any:
        if row not in self._lines:
            raise self._rows.error(row, f"it needs a line, {otherwise}")
        self._arcs.drawing.need_degrees(f"the line of {self._rows.where(row)} needs")
        return self._lines[row]

    def _by_line(self, row: int) -> np.ndarray:
        line, action = self._line(row, "a 'way_id', or a 'source' and a 'target'"), self._rows.actions[row]
        found, what = match_line(self.streets, line, action), "road" if action in UPGRADES else "street"
        if len(found.streets) == 0:
            longitude, latitude = shapely.get_coordinates(line)[0]
            start = f"longitude {longitude:.5f}, latitude {latitude:.5f}"
            raise self._rows.error(row, f"its line, which starts at {start}, runs along no {what} of the graph")
        where = self._rows.where(row)
        if found.missed > min(_MISSED_METRES, _MISSED_SHARE * found.metres):
            log.warning("%s: %.0f m of its line's %.0f m match no %s.", where, found.missed, found.metres, what)
        if found.beyond:
            log.warning("%s: arcs change whole, so it reaches %.0f m beyond its line.", where, found.beyond)
        return self.streets.arcs_of(found.streets)

    def _links(self, row: int) -> list[NewLink]:
        where, drawing = self._rows.where(row), self._arcs.drawing
        if nodes := self._nodes.get(row):
            if nodes[0] == nodes[1]:
                raise self._rows.error(row, "a new link needs two different nodes")
            placed = drawing.in_degrees and np.isfinite(drawing.coordinates[list(nodes)]).all()
            return [NewLink(nodes, shapely.linestrings(drawing.coordinates[list(nodes)]) if placed else None, where)]
        line = self._line(row, "or a 'source' and a 'target'")
        parts = shapely.get_parts(line if line.geom_type == "LineString" else shapely.line_merge(line))
        if len(parts) > 1 and self._values[row]:
            raise self._rows.error(row, f"its line has {len(parts)} parts that do not join; give each a row and values")
        return [NewLink(None, part, where) for part in parts]

    def _completed(self, row: int, link: NewLink) -> dict[str, float]:
        values, arcs = self._values[row], self._arcs
        if "profile" in arcs.about:
            if "climb" in arcs.table.arrow.column_names and "climb" not in values:
                log.warning("%s: the new link is taken as level, unless its row gives a 'climb'.", link.where)
            values = cycleway_values(arcs, None if link.line is None else _metres([link.line]), values)
        if missing := [name for name in arcs.cost_names if name not in values]:
            why = "" if "profile" in arcs.about else f", since {self._why_no_upgrades}"
            raise self._rows.error(row, f"a new link needs a value for {' and '.join(map(repr, missing))}{why}")
        return values
