"""Tying a row of a file of changes to a graph's arcs, by its ids or its shape."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import comparable, match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.osm.matching.lines import match_line
from lsdpf_pipeline.osm.stress import PATHS
from lsdpf_pipeline.scenarios.change_rows import NODE_NAMES, ChangeRows
from lsdpf_pipeline.scenarios.columns import ArcIndex, arc_rows, is_piece, texts
from lsdpf_pipeline.scenarios.link_values import link_values
from lsdpf_pipeline.scenarios.near_junctions import NEAR_METRES, NearJunctions
from lsdpf_pipeline.scenarios.projects import BY_PROFILE, UPGRADES, Change, NewLink
from lsdpf_pipeline.scenarios.remarks import RowFault, Unmatched
from lsdpf_pipeline.scenarios.safe_crossings import arcs_arriving, pays_to_cross
from lsdpf_pipeline.scenarios.set_checks import SetChecks
from lsdpf_pipeline.scenarios.street_lines import StreetLines
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades
from lsdpf_pipeline.tables.geometry import beyond_degrees

# More of a line than either of these, along no street, draws a warning.
_MISSED_METRES = 60
_MISSED_SHARE = 0.3
_LONGEST_CROSSING_METRES = 150
_THOUSANDS = r"\d{1,3}([,.'\s]\d{3})+"
_LINES = ("LineString", "MultiLineString")
_POINTS = ("Point", "MultiPoint")


class Finder:
    """Finds what each row of a file of changes applies to. What is wrong with a row is raised as a `RowFault`.

    A row's ids go before its shape, which rows that were copied from the graph in a GIS also have.
    """

    def __init__(self, rows: ChangeRows, arcs: Arcs, crs: str | None, ends: tuple[str, ...]) -> None:
        """Look up all the rows' ids. `ends` are the file's columns of sources and targets."""
        self._rows = rows
        self._arcs = arcs
        self._crs = crs
        self._ends = ends
        self._arc_rows = arc_rows(arcs)
        self._why_no_upgrades = why_no_upgrades(arcs)
        self._set_checks = SetChecks(arcs)
        self._is_piece = is_piece(arcs)

        # By row of the file, for those that have them.
        self._bad_ids: dict[int, RowFault] = {}
        self._nodes = self._read_ends()
        self._junctions = self._nodes_in(rows.table.find(*NODE_NAMES), among=np.array(rows.actions) == "crossing")
        self._ways, self._way_of_arc = self._read_ways()

    @cached_property
    def streets(self) -> StreetLines:
        return StreetLines(self._arcs)

    @cached_property
    def _arcs_by_way(self) -> ArcIndex:
        return ArcIndex(self._way_of_arc)

    @cached_property
    def _arcs_by_tail(self) -> ArcIndex:
        return ArcIndex(self._arcs.tail[: len(self._arc_rows)])

    @cached_property
    def _near_junctions(self) -> NearJunctions:
        return NearJunctions(self._arcs, self.streets)

    @cached_property
    def _shapes(self) -> tuple[np.ndarray, np.ndarray]:
        return self._rows.shapes(self._crs)

    @cached_property
    def _is_path(self) -> np.ndarray:
        """By arc, whether it is a path with no motor traffic."""
        return np.isin(texts(self._arcs.table, "highway").astype(str), list(PATHS))[self._arc_rows]

    def has_ids(self, row: int) -> bool:
        return any(row in by_row for by_row in (self._nodes, self._junctions, self._ways, self._bad_ids))

    def _read_ends(self) -> dict[int, tuple[int, int]]:
        """Return the source and target of each row that names them."""
        if not self._ends:
            return {}
        source_name, target_name = self._ends
        sources = self._nodes_in(source_name)
        targets = self._nodes_in(target_name)
        for row in sources.keys() ^ targets.keys():
            self._bad_ids[row] = RowFault(f"it has only one of '{source_name}' and '{target_name}'")
        return {row: (sources[row], targets[row]) for row in sources.keys() & targets.keys()}

    def _nodes_in(self, name: str | None, among: np.ndarray | bool = True) -> dict[int, int]:
        """Return the node of each row, `among` the marked ones, that has an id in this column."""
        if name and pa.types.is_integer(self._arcs.ids.type):  # Among names, `NA` may be a node.
            among = among & self._rows.is_filled(name)
        rows, ids = self._rows.ids(name, among)
        if ids is None:
            return {}
        nodes = match(ids, self._arcs.ids)
        for i in np.flatnonzero(nodes == UNKNOWN).tolist():
            cell = ids[i].as_py()
            fault = _no_such(name, cell, f"its {name} {cell!r} is not a node of the graph")
            self._bad_ids.setdefault(int(rows[i]), fault)
        return dict(zip(rows.tolist(), nodes.tolist(), strict=True))

    def _read_ways(self) -> tuple[dict[int, int], np.ndarray]:
        """Return the way of each row that names one, and of each arc, as positions among the graph's ways."""
        rows, ids = self._rows.ids(self._rows.table.find("way_id"), among=self._rows.is_filled("way_id"))
        if ids is None:
            return {}, np.empty(0, np.int64)
        column = self._arcs.table.find("way_id")
        if column is None:
            for row in rows.tolist():
                self._bad_ids[row] = RowFault(f"{self._arcs.table.file} has no column 'way_id'")
            return {}, np.empty(0, np.int64)
        graph_ids = comparable(self._arcs.table.arrow[column])
        distinct = pc.unique(graph_ids.drop_null())
        ways = match(ids, distinct)
        for i in np.flatnonzero(ways == UNKNOWN).tolist():
            if self._rows.actions[rows[i]] not in ("new", "crossing"):  # A way does not say where those are.
                cell = ids[i].as_py()
                self._bad_ids.setdefault(int(rows[i]), _no_such("way_id", cell, f"the graph has no way {cell!r}"))
        way_of_graph_row = pc.index_in(graph_ids, distinct).fill_null(UNKNOWN).to_numpy()
        return dict(zip(rows.tolist(), ways.tolist(), strict=True)), way_of_graph_row[self._arc_rows]

    def changes(self, row: int, action: str, values: dict[str, float], is_aloft: bool = False) -> list[Change]:
        """Return a row's change. New links and crossings give one for each part of their shape."""
        if row in self._bad_ids:
            raise self._bad_ids[row]
        if action == "new":
            return [self.new_link(link, values) for link in self._links(row, values, is_aloft)]
        self.check(action, values)
        if action == "crossing":
            changes = [Change(action, self._arcs_at(nodes), values={}) for nodes in self._junctions_of(row)]
        elif row in self._nodes or row in self._ways:
            changes = [Change(action, self._arcs_by_ids(row), values)]
        else:
            changes = [Change(action, self.arcs_by_line(row, action), values)]
        for change in changes:
            self.warn_if_idle(row, change)
        return changes

    def locate(self, row: int) -> None:
        """Look for the place of a row whose action is not known, so that its other faults are told as well."""
        if row in self._bad_ids:
            raise self._bad_ids[row]
        if not self.has_ids(row):
            shape = self.shape(row)
            if shape is None or shape.geom_type not in _POINTS:
                self.arcs_by_line(row, "set")

    def check(self, action: str, values: dict[str, float]) -> None:
        """Refuse an action that the graph cannot take, and a `set` that has no value."""
        if action in BY_PROFILE and self._why_no_upgrades:
            raise RowFault(f"'{action}' cannot be applied: {self._why_no_upgrades}. `set` works on any graph.")
        if action == "set":
            self._set_checks.check(values)

    def warn_if_idle(self, row: int, change: Change) -> None:
        """Warn of a change that does not change all that it seems to."""
        remarks = self._rows.remarks
        if change.action in UPGRADES and self._is_path[change.arcs].all():
            remarks.warn(row, f"'{change.action}' changes nothing, as that is a path with no motor traffic")
        if change.action == "crossing" and not self._pays_to_cross[change.arcs].any():
            remarks.warn(row, "'crossing' changes nothing, as nobody pays to cross there")
        if change.action == "set":
            for warning in self._set_checks.warnings(change):
                remarks.warn(row, warning)

    @cached_property
    def _pays_to_cross(self) -> np.ndarray:
        return pays_to_cross(self._arcs)

    def new_link(self, link: NewLink, given: dict[str, float]) -> Change:
        """Return the change that builds a link, for which its row has `given` some values."""
        try:
            values = link_values(self._arcs, link, given)
        except InputError as error:
            raise RowFault(str(error).removeprefix(f"{link.where}: ")) from None
        return Change("new", np.empty(0, np.int64), values, link, given=given)

    def _arcs_by_ids(self, row: int) -> np.ndarray:
        """Return the arcs of a row's way, or from its source to its target, or both. None of them is a piece."""
        if row in self._nodes:
            chosen = self._between_its_nodes(row)
        else:
            chosen = self._arcs_by_way.of(self._ways[row])
        if len(chosen) == 0:
            raise Unmatched("its way is closed in both directions")
        if self._is_piece[chosen].all():
            raise RowFault("that arc is part of a street, up to a new link; name the street's own two ends")
        return chosen[~self._is_piece[chosen]]

    def _between_its_nodes(self, row: int) -> np.ndarray:
        """Return the arcs from a row's source to its target, on its way if it names one. It is an error if none."""
        source, target = self._nodes[row]
        way = self._ways.get(row)
        chosen = self._leading(source, target, way)
        if len(chosen):
            return chosen
        source_id, target_id = self._arcs.ids.take([source, target]).to_pylist()
        no_arc = "no arc" if way is None else "no arc of its way"
        cause = f"{no_arc} leads from {source_id!r} to {target_id!r}"
        if len(self._leading(target, source, way)):
            cause += ", only the other way"
        raise Unmatched(cause)

    def _leading(self, start: int, finish: int, way: int | None) -> np.ndarray:
        """Return the arcs that lead from one node to another; if a `way` is given, only those of it."""
        (arrival,) = self._arcs.arrival(np.array([finish]))
        leaving = self._arcs_by_tail.of(start)
        chosen = leaving[self._arcs.head[leaving] == arrival]
        if way is None:
            return chosen
        return chosen[self._way_of_arc[chosen] == way]

    def sound_shapes(self, rows: list[int]) -> np.ndarray:
        """Return the shapes of some rows, with None for any that `shape` would refuse."""
        all_shapes, _ = self._shapes
        shapes = all_shapes[rows]
        xy, owners = shapely.get_coordinates(shapes, return_index=True)
        shapes[owners[_is_not_degrees(xy)]] = None
        return shapes

    def shape(self, row: int) -> Any:
        """Return a row's shape, which is in degrees, or None."""
        shapes, is_broken = self._shapes
        if is_broken[row]:
            raise RowFault(self._rows.why_broken(row))
        if _is_not_degrees(shapely.get_coordinates(shapes[row])).any():
            raise RowFault("its line is not in degrees; name its coordinate system with --crs")
        return shapes[row]

    def _drawn(self, row: int, otherwise: str, kinds: tuple[str, ...] = _LINES) -> Any:
        """Return a row's shape, which is of one of these kinds. The fault for none says what it needs `otherwise`."""
        shape = self.shape(row)
        if shape is None:
            raise Unmatched(f"it needs a line, {otherwise}")
        if shape.geom_type not in kinds:
            raise Unmatched(f"its geometry is a {shape.geom_type}; draw a line")
        if kinds == _LINES and shape.length == 0:
            raise Unmatched("its line has no length")
        if not self._in_degrees:
            self._arcs.drawing.need_degrees(f"the line of {self._rows.remarks.where(row)} needs")
        return shape

    @cached_property
    def _in_degrees(self) -> bool:
        return self._arcs.drawing.in_degrees

    def arcs_by_line(self, row: int, action: str) -> np.ndarray:
        """Return the arcs of the streets that a row's line runs along, and warn where it fits them badly."""
        line = self._drawn(row, otherwise="a 'way_id', or a 'source' and a 'target'")
        matched = match_line(self.streets, line, only_roads=action in UPGRADES, closes=action == "close")
        noun = "road" if action in UPGRADES else "street"
        if len(matched.streets) == 0:
            raise Unmatched(f"its line, which starts at {_start_of(line)}, runs along no {noun} of the graph")
        remarks = self._rows.remarks
        if matched.missed > min(_MISSED_METRES, _MISSED_SHARE * matched.metres):
            remarks.warn(row, f"{matched.missed:.0f} m of its line's {matched.metres:.0f} m match no {noun}")
        if matched.beyond:
            remarks.warn(row, f"arcs change whole, so it reaches {matched.beyond:.0f} m beyond its line")
        return self.streets.arcs_of(matched.streets)

    def _junctions_of(self, row: int) -> list[list[int]]:
        """Return the nodes of each junction at which a row makes crossing safe."""
        if row in self._junctions:
            return [[self._junctions[row]]]
        if row in self._nodes:
            return [list(self._nodes[row])]
        shape = self._drawn(row, otherwise="a point, a 'node', or a 'source' and a 'target'", kinds=_LINES + _POINTS)
        junctions: list[set[int]] = []
        for part in shapely.get_parts(shape):
            in_metres = self.streets.in_metres(np.array([part])).item()
            if in_metres.length > _LONGEST_CROSSING_METRES:
                raise RowFault(f"its line is {in_metres.length:.0f} m long; draw a crossing as a point or a short line")
            nodes = set(self._near_junctions.nodes_at(in_metres).tolist())
            if not nodes:
                raise Unmatched(f"there is no junction within {NEAR_METRES} m of {_start_of(part)}")
            same = [junction for junction in junctions if junction & nodes]
            junctions = [junction for junction in junctions if junction not in same]
            junctions.append(nodes.union(*same))
        return [sorted(junction) for junction in junctions]

    def _arcs_at(self, nodes: list[int]) -> np.ndarray:
        arcs = arcs_arriving(self._arcs, nodes)
        if len(arcs) == 0:
            raise Unmatched("no street arrives at its node")
        return arcs

    def _links(self, row: int, values: dict[str, float], is_aloft: bool) -> list[NewLink]:
        """Return the link between a row's two nodes, or else one for each unbroken part of its line."""
        where = self._rows.remarks.where(row)
        if row in self._nodes:
            source, target = self._nodes[row]
            if source == target:
                raise RowFault("a new link needs two different nodes")
            return [NewLink((source, target), self._straight_line(source, target), where, is_aloft)]
        line = self._drawn(row, otherwise="or a 'source' and a 'target'")
        if line.geom_type != "LineString":
            line = shapely.line_merge(line)
        parts = shapely.get_parts(line)
        if len(parts) > 1 and values:
            raise RowFault(f"its line has {len(parts)} parts that do not join; give each a row and values")
        return [NewLink(nodes=None, line=part, where=where, is_aloft=is_aloft) for part in parts]

    def _straight_line(self, source: int, target: int) -> Any:
        """Return the line between two nodes, or None unless both have a position in degrees."""
        if not self._in_degrees:
            return None
        xy = self._arcs.drawing.coordinates[[source, target]]
        if not np.isfinite(xy).all():
            return None
        return shapely.linestrings(xy)


def _no_such(name: str | None, cell: Any, cause: str) -> RowFault:
    """Return the fault of an id in the column `name` that the graph lacks: `cause`, unless its format is to blame."""
    if isinstance(cell, str) and re.fullmatch(_THOUSANDS, cell):
        return RowFault(f"its {name} {cell!r} seems to have thousands separators; save ids as plain digits")
    return Unmatched(cause)


def _is_not_degrees(xy: np.ndarray) -> np.ndarray:
    return beyond_degrees(xy) | ~np.isfinite(xy).all(axis=1)


def _start_of(shape: Any) -> str:
    longitude, latitude = shapely.get_coordinates(shape)[0]
    return f"longitude {longitude:.5f}, latitude {latitude:.5f}"
