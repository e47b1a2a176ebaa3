"""Where a graph's nodes and rows lie: from its lines, its end columns or a file of nodes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.arrays import ranges
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.line_tips import agreed, drawn_backwards, placed
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.geometry import beyond_degrees, geometry_column, in_metres, read_polylines, to_degrees
from lsdpf_pipeline.tables.polylines import Polylines, wrapped
from lsdpf_pipeline.tables.table import Table

GRAPH_IN_METRES = "The graph is in metres, not degrees; solve with --crs, or save it as GeoParquet with its system"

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
_WILD_DEGREES, _WILD_RATIO = 5, 100


def end_coordinates(table: Table) -> tuple[str, ...] | None:
    """Columns with the positions of each row's two ends, as dodgr and pgRouting have them."""
    return table.find_all(_END_COLUMNS)


class _Drawn(NamedTuple):
    lines: Polylines
    coordinates: np.ndarray


class Drawing:
    """Nothing is read before it is asked for. `ends` are the rows' nodes, and `given` their positions, if known."""

    def __init__(
        self, table: Table, ids: pa.Array, ends: np.ndarray, given: np.ndarray | None, crs: str | None
    ) -> None:
        self._table, self._ids, self._ends, self._given, self._crs = table, ids, ends, given, crs

    @cached_property
    def exists(self) -> bool:
        return self._given is not None or bool(geometry_column(self._table) or end_coordinates(self._table))

    @property
    def in_degrees(self) -> bool:
        return self.exists and not in_metres(self.coordinates)

    def need_degrees(self, purpose: str) -> None:
        self._need(purpose)
        if not self.in_degrees:
            raise self._table.error(f"{GRAPH_IN_METRES}.")

    def _need(self, purpose: str) -> None:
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
        lines, lacking = self._drawn.lines, np.flatnonzero(self._drawn.lines.sizes < 2)
        if len(lacking) == 0:
            return lines
        straight = Polylines.of_sizes(np.full(len(lacking), 2), self.coordinates[self._ends[:, lacking].T.ravel()])
        rows = np.arange(len(lines))
        rows[lacking] = len(lines) + np.arange(len(lacking))
        return lines.followed_by(straight).take(rows)

    @cached_property
    def shapes(self) -> np.ndarray | None:
        """The same for Shapely, if they can be had in degrees."""
        return self.polylines.to_shapes() if self.in_degrees else None

    @cached_property
    def _drawn(self) -> _Drawn:
        self._need("coordinates are matched to")
        lines, given = self._without_wild(self._read_lines())
        rows = np.flatnonzero(lines.sizes > 1)
        nodes = self._ends if len(rows) == len(lines) else self._ends[:, rows]
        vertices = _as_points(lines.xy)
        tips = np.stack([vertices[lines.first[rows]], vertices[lines.first[rows + 1] - 1]])
        at = placed(given, nodes, tips)
        if (at[nodes] != tips).any():
            turned = np.zeros(len(lines), bool)
            turned[rows] = drawn_backwards(given, nodes, tips)
            lines, tips = lines.turned(turned), np.where(turned[rows], tips[::-1], tips)
            at = placed(np.where(np.isnan(given), agreed(len(given), nodes, tips), given), nodes, tips)
            self._tell(int(turned.sum()), rows, nodes, np.abs(at[nodes] - tips), in_metres(lines.xy))
        return _Drawn(lines, at.view(np.float64).reshape(-1, 2))

    def _read_lines(self) -> Polylines:
        table = self._table
        if name := geometry_column(table):
            return read_polylines(table, name, self._crs)
        if names := end_coordinates(table):
            xy = np.column_stack([table.floats(name) for name in names])
            known = np.isfinite(xy).all(axis=1)
            return Polylines.of_sizes(2 * known, to_degrees(xy[known].reshape(-1, 2), table, self._crs))
        return Polylines.of_sizes(np.zeros(len(table), int), np.empty((0, 2)))

    def _without_wild(self, lines: Polylines) -> tuple[Polylines, np.ndarray]:
        """The lines and the given positions, but for a few that lie nowhere near the others."""
        given = np.full(len(self._ids), np.nan, np.complex128)
        if self._given is not None:
            wild = _wild(self._given)
            given[~wild] = _as_points(self._given)[~wild]
            if wild.any():
                first = (
                    f"node {self._ids[int(wild.argmax())].as_py()!r} at {tuple(self._given[wild.argmax()].tolist())}"
                )
                log.warning(
                    "--nodes: %s far from all others, the first %s. They are not used.",
                    counted(int(wild.sum()), "position"),
                    first,
                )
            if len(lines.xy) and in_metres(lines.xy) != in_metres(self._given):
                raise self._table.error(
                    "its lines and the file of --nodes are in different systems; name the one in metres with --crs"
                )
        wild = _wild(lines.xy)
        if not wild.any():
            return lines, given
        rows = np.unique(lines.first.searchsorted(np.flatnonzero(wild), "right") - 1)
        log.warning(
            "%s: %s with a point far from all others, the first at %s: %s. Their lines are not used.",
            *(
                self._table.file,
                counted(len(rows), "row"),
                self._table.place(int(rows[0])),
                tuple(lines.xy[wild.argmax()].tolist()),
            ),
        )
        sizes = lines.sizes.copy()
        sizes[rows] = 0
        return Polylines.of_sizes(sizes, lines.xy[ranges(lines.first[:-1], sizes)]), given

    def _tell(self, turned: int, rows: np.ndarray, nodes: np.ndarray, gaps: np.ndarray, metres: bool) -> None:
        if turned:
            log.info("%s: %s drawn from target to source, and turned.", self._table.file, counted(turned, "line"))
        gaps = gaps * (1 if metres else _METRES_PER_DEGREE)
        if (apart := gaps > _APART_METRES).any():
            side, row = np.unravel_index(np.nanargmax(gaps), gaps.shape)
            log.warning(
                "%s: at %s the lines do not meet. The worst is node %r, which %s misses by about %.0f m.",
                *(
                    self._table.file,
                    counted(len(np.unique(nodes[apart])), "node"),
                    self._ids[int(nodes[side, row])].as_py(),
                ),
                *(self._table.place(int(rows[row])), gaps[side, row]),
            )


def _as_points(xy: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(xy, np.float64).view(np.complex128)[:, 0]


def _wild(xy: np.ndarray) -> np.ndarray:
    sample = xy[:: max(1, len(xy) // 2000)]
    sample = sample[np.isfinite(sample).all(axis=1)]
    if len(sample) == 0 or in_metres(sample):
        return np.zeros(len(xy), bool)
    middle = np.quantile(sample, 0.5, axis=0, method="lower")
    if all(np.ptp(values) <= _WILD_DEGREES for values in xy.T):
        return np.zeros(len(xy), bool)

    def away(points: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(wrapped(points[:, 0], middle[0]) - middle[0]), np.abs(points[:, 1] - middle[1]))

    far = max(_WILD_DEGREES, _WILD_RATIO * np.median(away(sample)))
    with np.errstate(invalid="ignore"):
        wild = away(xy) > far
    # Tools write 0, 0 for a position that they lack.
    return (wild if wild.mean() <= 0.25 else wild & (xy == 0).all(axis=1)) | beyond_degrees(xy)
