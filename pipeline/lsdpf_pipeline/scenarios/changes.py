"""Reading a file of changes, and tying each row to a graph's arcs. docs/changes.md describes the file."""

from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc
import shapely

from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import comparable, match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.matching.lines import match_line
from lsdpf_pipeline.osm.stress import PATHS
from lsdpf_pipeline.scenarios.change_rows import ChangeRows, end_names, read_rows
from lsdpf_pipeline.scenarios.columns import arc_rows, is_piece, texts
from lsdpf_pipeline.scenarios.link_values import link_values
from lsdpf_pipeline.scenarios.projects import UPGRADES, Change, NewLink, Project
from lsdpf_pipeline.scenarios.street_lines import StreetLines
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.polylines import Polylines

# More of a line than either of these, along no street, draws a warning.
_MISSED_METRES = 60
_MISSED_SHARE = 0.3


def read_changes(
    file: PathLike, arcs: Arcs, reading: Reading, end_columns: tuple[str, str] | None = None
) -> list[Project]:
    """Return the projects of a file of changes, tied to a graph, in the order in which they first appear."""
    rows = read_rows(file, reading)
    finder = _Finder(rows, arcs, reading.crs, end_columns)
    projects = {name: Project(name) for name in rows.projects}
    for row, name in enumerate(rows.projects):
        projects[name].changes += finder.changes(row)
    if arcs.drawing.in_degrees:
        for project in projects.values():
            lines = _lines_of(project, finder.streets)
            if lines:
                project.km = _metres(lines) / 1000
                project.line = shapely.multilinestrings(lines)
    return list(projects.values())


def _lines_of(project: Project, streets: StreetLines) -> list[Any]:
    """Return the lines of a project's streets and new links, each once for both directions."""
    changed = streets.of_arcs(np.concatenate([change.arcs for change in project.changes]))
    links = {}
    for change in project.changes:
        if change.link and change.link.line is not None:
            either_way = shapely.normalize(change.link.line).wkb
            links[either_way] = change.link.line
    return [*streets.degrees[changed], *links.values()]


def _metres(lines: list[Any]) -> float:
    """Return the total length of some lines, which are in degrees."""
    return float(Polylines.of_shapes(np.array(lines)).metres.sum())


class _Finder:
    """Finds what each row of a file of changes applies to.

    A row's ids go before its line, which rows that were copied from the graph in a GIS also have.
    """

    def __init__(self, rows: ChangeRows, arcs: Arcs, crs: str | None, end_columns: tuple[str, str] | None) -> None:
        """Read and check all the rows' values, ids and lines."""
        self._rows = rows
        self._arcs = arcs
        self._arc_rows = arc_rows(arcs)
        self._why_no_upgrades = why_no_upgrades(arcs)
        self._is_piece = is_piece(arcs)

        # By row of the file, for those that have them.
        ends = end_names(rows.table, end_columns)
        self._values = rows.values(arcs, ends)
        self._nodes = self._read_nodes(ends)
        self._ways, self._way_of_arc = self._read_ways()
        self._lines = rows.lines([row for row in range(len(rows.actions)) if not self._goes_by_ids(row)], crs)

    @cached_property
    def streets(self) -> StreetLines:
        return StreetLines(self._arcs)

    @cached_property
    def _is_path(self) -> np.ndarray:
        """By arc, whether it is a path with no motor traffic."""
        return np.isin(texts(self._arcs.table, "highway").astype(str), list(PATHS))[self._arc_rows]

    def _goes_by_ids(self, row: int) -> bool:
        """Return whether a row's ids say where it applies. A way says nothing of where a new link is."""
        return row in self._nodes or (row in self._ways and self._rows.actions[row] != "new")

    def _read_nodes(self, ends: tuple[str, ...]) -> dict[int, tuple[int, int]]:
        """Return the source and target of each row that names them in the columns `ends`."""
        if not ends:
            return {}
        source_name, target_name = ends
        sources, targets = self._nodes_in(source_name), self._nodes_in(target_name)
        if halves := sources.keys() ^ targets.keys():
            raise self._rows.error(min(halves), f"it has only one of '{source_name}' and '{target_name}'")
        return {row: (sources[row], targets[row]) for row in sources}

    def _nodes_in(self, name: str) -> dict[int, int]:
        """Return the node of each row that has an id in this column."""
        rows, ids = self._rows.ids(name)
        if ids is None:
            return {}
        nodes = match(ids, self._arcs.ids)
        is_unknown = nodes == UNKNOWN
        if is_unknown.any():
            first = int(is_unknown.argmax())
            raise self._rows.error(int(rows[first]), f"its {name} {ids[first].as_py()!r} is not a node of the graph")
        return dict(zip(rows.tolist(), nodes.tolist(), strict=True))

    def _read_ways(self) -> tuple[dict[int, int], np.ndarray]:
        """Return the way of each row that names one, and of each arc, as positions among the graph's ways."""
        rows, ids = self._rows.ids(self._rows.table.find("way_id"))
        if ids is None:
            return {}, np.empty(0, np.int64)
        column = self._arcs.table.find("way_id")
        if column is None:
            raise self._rows.error(int(rows[0]), f"{self._arcs.table.file} has no column 'way_id'")
        graph_ids = comparable(self._arcs.table.arrow[column])
        distinct = pc.unique(graph_ids.drop_null())
        ways = match(ids, distinct)
        for i in np.flatnonzero(ways == UNKNOWN).tolist():
            if self._rows.actions[rows[i]] != "new":
                raise self._rows.error(int(rows[i]), f"the graph has no way {ids[i].as_py()!r}")
        way_of_graph_row = pc.index_in(graph_ids, distinct).fill_null(UNKNOWN).to_numpy()
        return dict(zip(rows.tolist(), ways.tolist(), strict=True)), way_of_graph_row[self._arc_rows]

    def changes(self, row: int) -> list[Change]:
        """Return a row's change. A new link whose line has parts that do not join gives one for each."""
        action = self._rows.actions[row]
        if action == "new":
            no_arcs = np.empty(0, np.int64)
            given = self._values[row]
            links = self._links(row)
            return [Change(action, no_arcs, link_values(self._arcs, link, given), link, row) for link in links]
        if action in UPGRADES and self._why_no_upgrades:
            cause = f"'{action}' cannot be applied: {self._why_no_upgrades}. `set` works on any graph."
            raise self._rows.error(row, cause)
        if action == "set":
            self._check_sets_a_cost(row)
        arcs = self._arcs_by_ids(row) if self._goes_by_ids(row) else self._arcs_by_line(row)
        if action in UPGRADES and self._is_path[arcs].all():
            where = self._rows.where(row)
            log.warning("%s: '%s' changes nothing, as that is a path with no motor traffic.", where, action)
        return [Change(action, arcs, self._values[row], order=row)]

    def _check_sets_a_cost(self, row: int) -> None:
        """Refuse a `set` that has no value, and warn of one that has none for a cost."""
        values = self._values[row]
        costs = " or ".join(map(repr, self._arcs.cost_names))
        if not values:
            raise self._rows.error(row, f"`set` needs a value in a numeric column of the graph, such as {costs}")
        if values.keys().isdisjoint(self._arcs.cost_names):
            where = self._rows.where(row)
            log.warning("%s: it sets no value of %s, and costs do not follow other columns.", where, costs)

    def _arcs_by_ids(self, row: int) -> np.ndarray:
        """Return the arcs of a row's way, or from its source to its target, or both. None of them is a piece."""
        is_chosen = np.ones(len(self._arc_rows), bool)
        if row in self._ways:
            is_chosen = self._way_of_arc == self._ways[row]
        if row in self._nodes:
            is_chosen = self._between_its_nodes(row, among=is_chosen)
        elif not is_chosen.any():
            raise self._rows.error(row, "its way is closed in both directions")
        if self._is_piece[is_chosen].all():
            cause = "that arc is part of a street, up to a new link; name the street's own two ends"
            raise self._rows.error(row, cause)
        return np.flatnonzero(is_chosen & ~self._is_piece)

    def _between_its_nodes(self, row: int, among: np.ndarray) -> np.ndarray:
        """Return, by arc, whether it is `among` the marked ones and leads from a row's source to its target.

        It is an error if none does.
        """
        source, target = self._nodes[row]
        is_chosen = among & self._leads(source, target)
        if is_chosen.any():
            return np.asarray(is_chosen)
        source_id, target_id = self._arcs.ids.take([source, target]).to_pylist()
        no_arc = "no arc of its way" if row in self._ways else "no arc"
        cause = f"{no_arc} leads from {source_id!r} to {target_id!r}"
        if (among & self._leads(target, source)).any():
            cause += ", only the other way"
        raise self._rows.error(row, cause)

    def _leads(self, start: int, finish: int) -> np.ndarray:
        """Return, by arc, whether it leads from one node to another."""
        arcs = self._arcs
        count = len(self._arc_rows)
        (arrival,) = arcs.arrival(np.array([finish]))
        return np.asarray((arcs.tail[:count] == start) & (arcs.head[:count] == arrival))

    def _line(self, row: int, otherwise: str) -> Any:
        """Return a row's line. If it has none, the error offers what it could have `otherwise`."""
        if row not in self._lines:
            raise self._rows.error(row, f"it needs a line, {otherwise}")
        self._arcs.drawing.need_degrees(f"the line of {self._rows.where(row)} needs")
        return self._lines[row]

    def _arcs_by_line(self, row: int) -> np.ndarray:
        """Return the arcs of the streets that a row's line runs along, and warn where it fits them badly."""
        line = self._line(row, otherwise="a 'way_id', or a 'source' and a 'target'")
        action = self._rows.actions[row]
        matched = match_line(self.streets, line, only_roads=action in UPGRADES, closes=action == "close")
        noun = "road" if action in UPGRADES else "street"
        if len(matched.streets) == 0:
            longitude, latitude = shapely.get_coordinates(line)[0]
            start = f"longitude {longitude:.5f}, latitude {latitude:.5f}"
            raise self._rows.error(row, f"its line, which starts at {start}, runs along no {noun} of the graph")
        where = self._rows.where(row)
        if matched.missed > min(_MISSED_METRES, _MISSED_SHARE * matched.metres):
            log.warning("%s: %.0f m of its line's %.0f m match no %s.", where, matched.missed, matched.metres, noun)
        if matched.beyond:
            log.warning("%s: arcs change whole, so it reaches %.0f m beyond its line.", where, matched.beyond)
        return self.streets.arcs_of(matched.streets)

    def _links(self, row: int) -> list[NewLink]:
        """Return the link between a row's two nodes, or else one for each unbroken part of its line."""
        where = self._rows.where(row)
        is_aloft = bool(self._rows.is_aloft[row])
        if row in self._nodes:
            source, target = self._nodes[row]
            if source == target:
                raise self._rows.error(row, "a new link needs two different nodes")
            return [NewLink((source, target), self._straight_line(source, target), where, is_aloft)]
        line = self._line(row, otherwise="or a 'source' and a 'target'")
        if line.geom_type != "LineString":
            line = shapely.line_merge(line)
        parts = shapely.get_parts(line)
        if len(parts) > 1 and self._values[row]:
            raise self._rows.error(row, f"its line has {len(parts)} parts that do not join; give each a row and values")
        return [NewLink(nodes=None, line=part, where=where, is_aloft=is_aloft) for part in parts]

    def _straight_line(self, source: int, target: int) -> Any:
        """Return the line between two nodes, or None unless both have a position in degrees."""
        if not self._arcs.drawing.in_degrees:
            return None
        xy = self._arcs.drawing.coordinates[[source, target]]
        if not np.isfinite(xy).all():
            return None
        return shapely.linestrings(xy)
