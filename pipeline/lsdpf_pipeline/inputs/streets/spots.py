"""The *spot* at which each place joins the streets: the nearest point of the nearest usable row of the graph file."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.lineage import NEW
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.streets.nearest import LineIndex, project
from lsdpf_pipeline.tables.geometry import beyond_degrees
from lsdpf_pipeline.tables.polylines import Polylines, metres_per_degree, wrapped

AT_JUNCTION_METRES = 0.1  # What six decimals of a degree leave open.
CUT_OFF_METRES = 10  # A place stands on a street that is cut off if it is this much nearer than the one it joins.
# In the columns `tunnel` and `bridge`, these leave a street an ordinary one.
_NOT_SET = ["", "no", "false", "f", "n", "0", "0.0", "nan", "none", "building_passage", "covered"]
_CENTRE_SAMPLE_STEP = 16  # One line in this many is enough to find the graph's middle.


@dataclass
class Spots:
    """Where places join the streets. Every array is by place.

    Only `xy` and `metres` mean anything where `row` is negative: no street is near enough.
    """

    xy: np.ndarray  # The place itself.
    metres: np.ndarray  # To the street; NaN for a place with no position.
    row: np.ndarray  # Of the graph file.
    length: np.ndarray  # Of that row, in metres.
    share: np.ndarray  # Of that length, from the row's source.
    at: np.ndarray  # The spot's longitude and latitude.
    node: np.ndarray  # The row's nearer end.
    at_node: np.ndarray  # Whether the spot is that junction itself.
    may_push: np.ndarray  # Whether a rider may push along the row, should it be one-way.
    cut_off: np.ndarray  # Whether the place is clearly nearer to a street that is cut off from the network.
    second: "Spots | None" = None  # Only on a graph whose places may join a second street; see `beside`.

    def take(self, chosen: np.ndarray | slice) -> "Spots":
        """Return the spots of the chosen places."""
        columns = {name: getattr(self, name)[chosen] for name in _ARRAYS}
        if self.second is None:
            return Spots(**columns, second=None)
        return Spots(**columns, second=self.second.take(chosen))

    @staticmethod
    def joined(parts: list["Spots"]) -> "Spots":
        """Return the spots of all parts, one part after another. They have second spots if all parts do."""
        columns = {}
        for name in _ARRAYS:
            columns[name] = np.concatenate([getattr(part, name) for part in parts])
        seconds = [part.second for part in parts if part.second is not None]
        if len(seconds) == len(parts):
            return Spots(**columns, second=Spots.joined(seconds))
        return Spots(**columns, second=None)


_ARRAYS = [field.name for field in fields(Spots) if field.name != "second"]


class Located(NamedTuple):
    """Where points lie beside their rows. Every array is by point."""

    metres: np.ndarray  # From the point to the row.
    share: np.ndarray  # Of the row's length, from its source to where it passes nearest.
    length: np.ndarray  # Of the row, in metres.


class Streets:
    """The graph's rows, indexed by where they lie, so that places can find their spots.

    A row is *usable* if both its ends are connected, or one is and a rider may push. It is *special* if it is a
    tunnel, a bridge, a ferry or a motorway, and any other street is *ordinary*.
    """

    def __init__(self, arcs: Arcs, connected: np.ndarray) -> None:
        """Index the rows. `connected` marks the nodes from which one can reach much of the graph and come back."""
        self._arcs = arcs
        self._connected = connected

        lines = arcs.drawing.polylines
        is_drawn = _fully_drawn(lines)
        # Longitudes are kept within 180° of the graph's middle, so that it may lie across 180°.
        self._centre = _middle_longitude(lines, is_drawn)
        self._lines = Polylines(lines.first, self.centred(lines.xy))

        is_street = is_drawn & _street_rows(arcs)
        is_special = _special_rows(arcs)
        if None in arcs.per_metre("walking"):
            self._may_push = np.zeros(len(lines), bool)
        else:
            self._may_push = ~is_special

        source_connected = connected[arcs.source]
        target_connected = connected[arcs.target]
        is_usable = source_connected & target_connected
        is_usable |= (source_connected | target_connected) & self._may_push
        if not (is_street & is_usable).any():
            raise arcs.table.error("no arc of its largest component has a geometry")

        # These two are by row.
        self.is_usable = is_usable
        self.is_ordinary = is_street & ~is_special
        self._ordinary = self.index(self.is_ordinary & is_usable)
        self._special = self.index(is_street & is_usable & is_special)
        self._cut_off = self.index(self.is_ordinary & ~is_usable)

    def index(self, is_chosen: np.ndarray) -> LineIndex:
        """Index the chosen rows. In a scenario, ties go by the rows' order in its base, so places keep their rows."""
        rows = _without_twins(self._arcs, is_chosen)
        if self._arcs.lineage:
            return LineIndex(self._lines, rows, ranks=self._arcs.lineage.base_rows)
        return LineIndex(self._lines, rows)

    def centred(self, xy: np.ndarray) -> np.ndarray:
        """Return the points with their longitudes within 180° of the graph's middle."""
        longitude, latitude = xy.T
        if np.abs(longitude - self._centre).max(initial=0) < 180:
            return np.ascontiguousarray(xy, np.float64)
        return np.column_stack([wrapped(longitude, self._centre), latitude])

    def find(self, xy: np.ndarray, max_metres: float) -> Spots:
        """Find the spot of each place: the nearest point of a usable street, if one is within `max_metres`.

        Tunnels, bridges, ferries and motorways count only where no ordinary street is within `max_metres`.
        """
        has_position = np.isfinite(xy).all(axis=1) & ~beyond_degrees(xy)
        # A place with no position is searched for at a stand-in, and its result is masked below.
        points = self.centred(np.where(has_position[:, None], xy, (self._centre, 0)))
        hits = self._nearest_usable(points, max_metres)
        cut_off = has_position & self._by_cut_off_street(points, hits["metres"], max_metres)

        spots = self.spots_at(xy, hits)
        return replace(
            spots,
            metres=np.where(has_position, spots.metres, np.nan),
            row=np.where(has_position & (spots.metres <= max_metres), spots.row, NO_ROW),
            cut_off=cut_off,
        )

    def spots_at(self, xy: np.ndarray, hits: np.ndarray) -> Spots:
        """Return the spots of places that join the streets at these HITs."""
        row = hits["line"]
        metres, share, length = self._located(hits)
        node = np.where(share <= 0.5, self._arcs.source[row], self._arcs.target[row])
        metres_to_node = np.minimum(share, 1 - share) * length
        at_node = (metres_to_node <= AT_JUNCTION_METRES) & self._connected[node]
        return Spots(
            xy=xy,
            metres=metres,
            row=row,
            length=length,
            share=np.where(at_node, share.round(), share),
            at=self._positions(hits),
            node=node,
            at_node=at_node,
            may_push=self._may_push[row],
            cut_off=np.zeros(len(row), bool),
        )

    def _nearest_usable(self, points: np.ndarray, max_metres: float) -> np.ndarray:
        """Return a HIT for each point on the nearest ordinary street.

        Where that is beyond `max_metres` and a special street is no farther, the HIT is on the special one.
        """
        hits = self._ordinary.nearest(points)
        far = np.flatnonzero(hits["metres"] > max_metres)
        special_hits = self._special.nearest(points[far], within=hits["metres"][far])
        has_special = special_hits["line"] >= 0
        hits[far[has_special]] = special_hits[has_special]
        return hits

    def _by_cut_off_street(self, points: np.ndarray, usable_metres: np.ndarray, max_metres: float) -> np.ndarray:
        """Mark the points that have a cut-off street within `max_metres`, and clearly nearer than a usable one."""
        within = np.minimum(usable_metres - CUT_OFF_METRES, max_metres)
        hits = self._cut_off.nearest(points, within=np.maximum(within, 0))
        return (within > 0) & (hits["line"] >= 0)

    def _positions(self, hits: np.ndarray) -> np.ndarray:
        """Return the longitude, from -180° to 180°, and the latitude of each HIT."""
        start = self._lines.xy[hits["vertex"]]
        end = self._lines.xy[hits["vertex"] + 1]
        longitude, latitude = (start + hits["part"][:, None] * (end - start)).T
        return np.column_stack([wrapped(longitude), latitude])

    def on(self, rows: np.ndarray, xy: np.ndarray) -> Spots:
        """Return the spots of points that are known to lie in the middle of these rows, such as a scenario's joints."""
        located = self.locate(rows, xy)
        return Spots(
            xy=xy,
            metres=located.metres,
            row=rows,
            length=located.length,
            share=located.share,
            at=xy,
            node=self._arcs.source[rows],
            at_node=np.zeros(len(rows), bool),
            may_push=self._may_push[rows],
            cut_off=np.zeros(len(rows), bool),
        )

    def locate(self, rows: np.ndarray, xy: np.ndarray) -> Located:
        """Return where each point of `xy` lies beside the row that `rows` gives for it."""
        return self._located(project(self._lines, rows, self.centred(xy)))

    def directions(self, rows: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """Return the direction of each row where it passes nearest to its point, eastwards and northwards.

        It has length 1, or 0 where the row's line does not move.
        """
        vertex = project(self._lines, rows, self.centred(xy))["vertex"]
        _, latitude = xy.T
        steps = (self._lines.xy[vertex + 1] - self._lines.xy[vertex]) * metres_per_degree(latitude)
        return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9))

    def _located(self, hits: np.ndarray) -> Located:
        """Measure how far along its row each HIT lies. A HIT with no line is taken to be on row 0."""
        rows = np.maximum(hits["line"], 0)
        lines = self._lines.take(rows)  # One for each hit, so that only these are measured.
        first_vertex = lines.first[:-1]
        vertex = first_vertex + np.maximum(hits["vertex"] - self._lines.first[rows], 0)

        segment_begin, segment_end = lines.along[vertex], lines.along[vertex + 1]
        metres_along = segment_begin - lines.along[first_vertex] + hits["part"] * (segment_end - segment_begin)
        share = np.clip(metres_along / np.maximum(lines.metres, 1e-9), 0, 1)
        return Located(metres=hits["metres"], share=share, length=lines.metres)


def _fully_drawn(lines: Polylines) -> np.ndarray:
    """Mark the lines of which every vertex has a position."""
    longitude, _ = lines.xy.T
    is_unknown = np.isnan(longitude)
    if not is_unknown.any():
        return np.ones(len(lines), bool)
    return ~np.logical_or.reduceat(is_unknown, lines.first[:-1])


def _middle_longitude(lines: Polylines, is_drawn: np.ndarray) -> float:
    """Return the median longitude at which a sample of the drawn lines begin, or 0 if none is drawn."""
    if not is_drawn.any():
        return 0
    first_vertices = lines.first[:-1][is_drawn]
    longitude, _ = lines.xy.T
    return float(np.median(longitude[first_vertices[::_CENTRE_SAMPLE_STEP]]))


def _street_rows(arcs: Arcs) -> np.ndarray:
    """Mark the rows that are streets for a place to join.

    A zone's connector is none. Nor is a scenario's new row or, outside a scenario, a row that is closed both ways.
    """
    row_count = len(arcs.source)
    is_street = np.ones(row_count, bool)
    if len(arcs.zones):
        is_street &= ~np.isin(arcs.source, arcs.zones) & ~np.isin(arcs.target, arcs.zones)
    if arcs.lineage:
        is_street &= arcs.lineage.base_rows != NEW
    elif arcs.rows is not None:
        is_street &= np.isin(np.arange(row_count), arcs.rows)
    return is_street


def _without_twins(arcs: Arcs, is_chosen: np.ndarray) -> np.ndarray:
    """Return the chosen rows, but for straight ones that only lead back along the row before.

    Most files list a street's two directions so, and the row before would win the tie anyway.
    """
    is_straight = is_chosen & (arcs.drawing.polylines.sizes == 2)
    # These are by row from the second on, and compare it with the row before.
    leads_back = (arcs.source[1:] == arcs.target[:-1]) & (arcs.target[1:] == arcs.source[:-1])
    is_twin = is_straight[1:] & is_straight[:-1] & leads_back
    if arcs.lineage:
        is_twin &= np.diff(arcs.lineage.base_rows) >= 0

    is_kept = is_chosen.copy()
    is_kept[1:] &= ~is_twin
    return np.flatnonzero(is_kept)


def _special_rows(arcs: Arcs) -> np.ndarray:
    """Mark the tunnels, bridges, ferries and motorways, which a place beside them cannot usually get onto.

    They are known by the columns of `import osm` and of OSMnx.
    """
    table = arcs.table
    is_special = np.zeros(len(table), bool)
    for name in ("tunnel", "bridge", "highway"):
        column = table.find(name)
        if column is None or pa.types.is_nested(table.arrow[column].type):
            continue
        coded = table.arrow[column].combine_chunks().dictionary_encode(null_encoding="encode")
        words = pc.utf8_lower(coded.dictionary.cast(pa.string())).fill_null("")
        if name == "highway":
            is_special_word = pc.match_substring_regex(words, "motorway|ferry")
        else:
            is_special_word = pc.invert(pc.is_in(words, pa.array(_NOT_SET)))
        is_special |= is_special_word.to_numpy(zero_copy_only=False)[coded.indices.to_numpy()]
    return is_special
