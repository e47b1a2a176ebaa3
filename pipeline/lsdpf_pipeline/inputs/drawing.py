"""Where a graph's nodes and rows lie: from its lines, its end columns or a file of nodes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.arrays import ranges
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.line_tips import agreed_positions, drawn_backwards, filled_from_tips
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.geometry import beyond_degrees, geometry_column, in_metres, read_polylines, to_degrees
from lsdpf_pipeline.tables.polylines import Polylines, wrapped
from lsdpf_pipeline.tables.table import Table

GRAPH_IN_METRES = "The graph is in metres, not degrees; solve with --crs, or save it as GeoParquet with its system"

# Groups of four names, such as from_lon, from_lat, to_lon and to_lat, in order of preference.
_END_COLUMNS = [
    tuple(form.format(end=end, axis=axis) for end in ends for axis in axes)
    for ends, forms in (
        (("from", "to"), ("{end}_{axis}", "{axis}_{end}")),
        (("source", "target"), ("{end}_{axis}", "{axis}_{end}")),
        (("start", "end"), ("{end}_{axis}", "{axis}_{end}")),
        (("1", "2"), ("{axis}{end}",)),
    )
    for axes in (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"), ("x", "y"))
    for form in forms
] + [("xfr", "yfr", "xto", "yto")]
_METRES_PER_DEGREE = 111_000
_APART_METRES = 25  # Lines that end farther than this from their node are reported.
# A point is wild if it is this many degrees from the graph's middle, and this many times as far as its median node.
_WILD_DEGREES = 5
_WILD_RATIO = 100
_MOST_WILD = 0.25  # If more than this share of the points are so far away, they are a part of the graph.
_SAMPLE_POINTS = 2000


def end_coordinates(table: Table) -> tuple[str, ...] | None:
    """Return the four columns with the positions of each row's two ends, as dodgr and pgRouting have them, or None."""
    return table.find_all(_END_COLUMNS)


class _Drawn(NamedTuple):
    """What the files say of where the graph lies."""

    lines: Polylines  # By row, from source to target. A row with no line of its own has fewer than two vertices.
    coordinates: np.ndarray  # By node.


class Drawing:
    """The positions of a graph's nodes and the lines of its rows. Nothing is read before it is asked for."""

    def __init__(
        self, table: Table, ids: pa.Array, ends: np.ndarray, given: np.ndarray | None, crs: str | None
    ) -> None:
        """Keep what to draw from. `ends` are the rows' sources and targets, and `given` is from --nodes, by node."""
        self._table = table
        self._ids = ids
        self._ends = ends
        self._given = given
        self._crs = crs

    @cached_property
    def exists(self) -> bool:
        """Whether the graph has a file of nodes, a column of lines, or columns with its rows' ends."""
        return self._given is not None or bool(geometry_column(self._table) or end_coordinates(self._table))

    @property
    def in_degrees(self) -> bool:
        """Whether the graph has positions, and they can be had in degrees."""
        return self.exists and not in_metres(self.coordinates)

    def need_degrees(self, purpose: str) -> None:
        """Refuse a graph that has no positions in degrees. `purpose` ends the message "it has no geometry, which"."""
        self._need_geometry(purpose)
        if not self.in_degrees:
            raise self._table.error(f"{GRAPH_IN_METRES}.")

    def _need_geometry(self, purpose: str) -> None:
        """Refuse a graph that has no positions at all."""
        if not self.exists:
            raise self._table.error(
                f"it has no geometry, which {purpose}. Give its nodes' positions with --nodes FILE."
            )

    @property
    def coordinates(self) -> np.ndarray:
        """Each node's longitude and latitude; NaN where nothing places it."""
        return self._drawn.coordinates

    @cached_property
    def polylines(self) -> Polylines:
        """Each row from its source to its target. One with no line of its own is straight, and may have NaN ends."""
        lines = self._drawn.lines
        lacking = np.flatnonzero(lines.sizes < 2)
        if len(lacking) == 0:
            return lines
        nodes_in_turn = self._ends[:, lacking].T.ravel()  # Source, target, source, target and so on.
        straight = Polylines.of_sizes(np.full(len(lacking), 2), self.coordinates[nodes_in_turn])
        line_of_row = np.arange(len(lines))
        line_of_row[lacking] = len(lines) + np.arange(len(lacking))
        return lines.followed_by(straight).take(line_of_row)

    @cached_property
    def shapes(self) -> np.ndarray | None:
        """The rows' `polylines` as Shapely's lines, or None if they cannot be had in degrees."""
        if not self.in_degrees:
            return None
        return self.polylines.to_shapes()

    @cached_property
    def _drawn(self) -> _Drawn:
        """Read the lines, turn those that are drawn from target to source, and place the nodes at their tips.

        A position from --nodes goes before any tip. `nodes` and `tips` are as `line_tips` describes them.
        """
        self._need_geometry("coordinates are matched to")
        lines = self._read_lines()
        given = self._given_points()
        self._refuse_mixed_systems(lines)
        lines = self._without_wild_lines(lines)

        rows = np.flatnonzero(lines.sizes > 1)
        nodes = self._ends
        if len(rows) < len(lines):
            nodes = nodes[:, rows]
        vertices = _as_points(lines.xy)
        tips = np.stack([vertices[lines.first[rows]], vertices[lines.first[rows + 1] - 1]])
        positions = filled_from_tips(given, nodes, tips)

        some_line_misses_its_node = (positions[nodes] != tips).any()
        if some_line_misses_its_node:
            is_turned = np.zeros(len(lines), bool)
            is_turned[rows] = drawn_backwards(given, nodes, tips)
            lines = lines.turned(is_turned)
            tips = np.where(is_turned[rows], tips[::-1], tips)
            self._report_turned(int(is_turned.sum()))

            positions = agreed_positions(given, nodes, tips)
            gaps = np.abs(positions[nodes] - tips)
            if not in_metres(lines.xy):
                gaps *= _METRES_PER_DEGREE
            self._warn_of_gaps(rows, nodes, gaps)
        return _Drawn(lines, _as_xy(positions))

    def _read_lines(self) -> Polylines:
        """Return each row's line as the graph file has it: its geometry, or else straight between its end columns.

        A row with neither has no vertices.
        """
        table = self._table
        geometry = geometry_column(table)
        if geometry:
            return read_polylines(table, geometry, self._crs)
        end_names = end_coordinates(table)
        if end_names:
            both_ends = np.column_stack([table.floats(name) for name in end_names])
            is_known = np.isfinite(both_ends).all(axis=1)
            xy = to_degrees(both_ends[is_known].reshape(-1, 2), table, self._crs)
            return Polylines.of_sizes(np.where(is_known, 2, 0), xy)
        return Polylines.of_sizes(np.zeros(len(table), int), np.empty((0, 2)))

    def _given_points(self) -> np.ndarray:
        """Return each node's position from --nodes, as a complex number.

        It is NaN where none is given and, with a warning, where it lies nowhere near the others.
        """
        points = np.full(len(self._ids), np.nan, np.complex128)
        if self._given is None:
            return points
        is_wild = _wild(self._given)
        points[~is_wild] = _as_points(self._given)[~is_wild]
        if is_wild.any():
            node = int(is_wild.argmax())
            log.warning(
                "--nodes: %s far from all others, the first node %r at %s. They are not used.",
                counted(int(is_wild.sum()), "position"),
                self._ids[node].as_py(),
                tuple(self._given[node].tolist()),
            )
        return points

    def _refuse_mixed_systems(self, lines: Polylines) -> None:
        """Refuse lines in metres beside a file of nodes in degrees, or the other way round."""
        if self._given is not None and len(lines.xy) and in_metres(lines.xy) != in_metres(self._given):
            raise self._table.error(
                "its lines and the file of --nodes are in different systems; name the one in metres with --crs"
            )

    def _without_wild_lines(self, lines: Polylines) -> Polylines:
        """Return the lines, with a warning and no vertices for those that have a point nowhere near the others."""
        wild_vertices = np.flatnonzero(_wild(lines.xy))
        if len(wild_vertices) == 0:
            return lines
        rows = np.unique(lines.first.searchsorted(wild_vertices, side="right") - 1)
        log.warning(
            "%s: %s with a point far from all others, the first at %s: %s. Their lines are not used.",
            self._table.file,
            counted(len(rows), "row"),
            self._table.place(int(rows[0])),
            tuple(lines.xy[wild_vertices[0]].tolist()),
        )
        sizes = lines.sizes.copy()
        sizes[rows] = 0
        return Polylines.of_sizes(sizes, lines.xy[ranges(lines.first[:-1], sizes)])

    def _report_turned(self, count: int) -> None:
        """Say how many lines were turned round, if any were."""
        if count:
            log.info("%s: %s drawn from target to source, and turned.", self._table.file, counted(count, "line"))

    def _warn_of_gaps(self, rows: np.ndarray, nodes: np.ndarray, gaps: np.ndarray) -> None:
        """Warn of lines that end far from their nodes, and name the worst.

        `nodes` are the sources and the targets of `rows`, and `gaps` the metres by which each is missed.
        """
        is_apart = gaps > _APART_METRES
        if not is_apart.any():
            return
        end, line = np.unravel_index(np.nanargmax(gaps), gaps.shape)
        log.warning(
            "%s: at %s the lines do not meet. The worst is node %r, which %s misses by about %.0f m.",
            self._table.file,
            counted(len(np.unique(nodes[is_apart])), "node"),
            self._ids[int(nodes[end, line])].as_py(),
            self._table.place(int(rows[line])),
            gaps[end, line],
        )


def _as_points(xy: np.ndarray) -> np.ndarray:
    """View each x and y as one complex number."""
    return np.ascontiguousarray(xy, np.float64).view(np.complex128).ravel()


def _as_xy(points: np.ndarray) -> np.ndarray:
    """View each complex number as an x and a y."""
    return points.view(np.float64).reshape(-1, 2)


def _wild(xy: np.ndarray) -> np.ndarray:
    """Mark the points that lie nowhere near the others, or cannot be degrees. Among points in metres, none is wild."""
    sample = xy[:: max(1, len(xy) // _SAMPLE_POINTS)]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if len(sample) == 0 or in_metres(sample):
        return np.zeros(len(xy), bool)
    if all(np.ptp(values) <= _WILD_DEGREES for values in xy.T):
        return np.zeros(len(xy), bool)

    middle = np.quantile(sample, 0.5, axis=0, method="lower")
    too_far = max(_WILD_DEGREES, _WILD_RATIO * np.median(_degrees_from(middle, sample)))
    with np.errstate(invalid="ignore"):
        is_wild = _degrees_from(middle, xy) > too_far
    if is_wild.mean() > _MOST_WILD:
        # So many belong to the graph, except at 0, 0, which tools write for a position that they lack.
        is_wild &= (xy == 0).all(axis=1)
    return is_wild | beyond_degrees(xy)


def _degrees_from(middle: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Return how far each point is from `middle` in longitude, the shorter way round, or in latitude if more."""
    middle_longitude, middle_latitude = middle
    longitude, latitude = xy.T
    across = np.abs(wrapped(longitude, middle_longitude) - middle_longitude)
    return np.maximum(across, np.abs(latitude - middle_latitude))
