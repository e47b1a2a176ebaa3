"""Origins and destinations: a table of ids with nodes, coordinates or shapes."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.in_memory import InMemory
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import TOTALS, encoded, match, read_ids
from lsdpf_pipeline.inputs.markers import OFF_NETWORK
from lsdpf_pipeline.inputs.pairs import beside, check_known
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.carried import carried, with_marks
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import (
    GEOMETRY_NAMES,
    geometry_column,
    in_metres,
    read_geometry,
    to_degrees,
    with_geometry,
)
from lsdpf_pipeline.tables.table import Table, pandas_index

ID_NAMES = ("id", "place_id", "zone_id", "geoid", "fid")
_NODE_NAMES = ("node", "node_id")
XY_NAMES = [
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("x", "y"),
    ("x_coord", "y_coord"),
]
OWN_COLUMNS = ("id", "node", "snap_distance", "lon", "lat", "geometry")
ROW_NUMBERS = {b"lsdpf.ids": b"row numbers"}  # Noted on the column `id` of places that had none.


@dataclass
class Places:
    """A file of origins or destinations, read and tied to the graph."""

    file: str
    sha256: str
    table: pa.Table  # As the run folder keeps it.
    snapped: Snapped
    layer: str | None = None


class _Positions(NamedTuple):
    """Where the places lie."""

    xy: np.ndarray  # By place, in degrees if the system is known.
    shapes: np.ndarray | None  # The geometries that the points stand for, if the file has any.
    columns: tuple[str, ...]  # Those of the file that they came from.


def read_places(
    path: str,
    arcs: Arcs,
    snapper: Snapper,
    reading: Reading,
    node_column: str | None,
    xy_columns: tuple[str, str] | None,
) -> Places:
    """Read a file of places, and tie each to the graph: by its node if the file has those, and else by its position.

    Places with no ids are numbered from 0.
    """
    table = read_table(path, _expected_names(reading, node_column, xy_columns), reading, holds="places")
    node_name = _find_node_column(table, node_column, xy_columns)
    id_name = _find_id_column(table, reading.id_column, node_name)
    if id_name is None and isinstance(path, InMemory):
        id_name = _index_as_id(table)
    ids = place_ids(table, id_name) if id_name else pa.chunked_array([np.arange(len(table))])

    positions = _read_positions(table, xy_columns, reading.crs)
    if node_name:
        snapped = _match_nodes(table, node_name, arcs)
        if positions is None or in_metres(positions.xy):
            positions = _positions_of_nodes(arcs, snapped.nodes)
    elif positions is not None:
        snapped = _snap_places(table, ids, positions.xy, snapper)
    else:
        raise table.missing(
            "'node', no 'lon' and 'lat', and no geometry", "Name them with --node-column or --xy-columns."
        )
    _refuse_row_of_totals(table, snapped, ids, has_own_ids=bool(id_name))

    kept = _kept_table(table, {"id": ids} | snapped.columns(arcs), positions, used=[id_name, node_name])
    if id_name is None:
        log.info("%s has no column 'id', so its rows are numbered from 0; --id-column names one.", table.file)
        id_field = kept.field("id").with_metadata(ROW_NUMBERS)
        kept = kept.set_column(kept.column_names.index("id"), id_field, ids)
    if positions is not None:
        kept = with_geometry(kept, _shapes(positions))
    return Places(table.file.absolute, table.sha256, kept, snapped, table.layer)


def _expected_names(reading: Reading, node_column: str | None, xy_columns: tuple[str, str] | None) -> list[str]:
    """Return the names by which to know the header of a file of places: those given, and the usual ones."""
    given = [reading.id_column, node_column]
    if xy_columns:
        given += xy_columns
    names = [name for name in given if name]
    return [*names, *ID_NAMES, *_NODE_NAMES, *chain.from_iterable(XY_NAMES), *GEOMETRY_NAMES]


def _find_node_column(table: Table, node_column: str | None, xy_columns: tuple[str, str] | None) -> str | None:
    """Return the column of the places' nodes: the given one, or else a usual one, unless `xy_columns` are given."""
    if node_column:
        return table.need(node_column)
    usual = table.find(*_NODE_NAMES)
    return None if xy_columns else usual


def _find_id_column(table: Table, id_column: str | None, node_name: str | None) -> str | None:
    """Return the column of the places' ids: the given one, or else a usual one, or else that of their nodes."""
    if id_column:
        return table.need(id_column)
    return table.find(*ID_NAMES) or node_name


def _index_as_id(table: Table) -> str | None:
    """Return the column that holds a data frame's index, or None if that is just the rows' numbers.

    An index without a name is first added to `table`, as the column `id`.
    """
    index_columns = pandas_index(table)
    if len(index_columns) == 1:
        return str(index_columns[0])
    if table.row_labels is None:
        return None
    table.arrow = table.arrow.append_column("id", table.row_labels)
    return "id"


def place_ids(table: Table, column: str | None) -> pa.ChunkedArray:
    """Return the places' ids from `column`, checked. An id that two places have is refused, and so is no column."""
    if column is None:
        raise table.missing("'id'", "Name the places' ids with --id-column.")
    (ids,) = read_ids(table, column)
    codes = encoded(ids).indices.to_numpy()
    repeated = np.flatnonzero(np.bincount(codes)[codes] > 1)
    if len(repeated):
        rows_with_that_id = np.flatnonzero(codes == codes[repeated[0]])
        first, second = rows_with_that_id[:2].tolist()
        where = f"{table.place(first)} and {table.place(second)}"
        raise table.error(f"two places have the id {ids[first].as_py()!r}, at {where}")
    return ids


def _read_positions(table: Table, xy_columns: tuple[str, str] | None, crs: str | None) -> _Positions | None:
    """Read the places' points: from `xy_columns`, or else within their geometries, or else from usual columns.

    None if the table has none of these.
    """
    geometry = geometry_column(table)
    if geometry and not xy_columns:
        import shapely

        shapes = read_geometry(table, geometry, crs)
        points = shapely.point_on_surface(shapes)
        xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
        return _Positions(xy, shapes, columns=(geometry,))

    names = tuple(table.need(name) for name in xy_columns) if xy_columns else table.find_all(XY_NAMES)
    if names is None:
        return None
    xy = np.column_stack([table.floats(name) for name in names])
    return _Positions(to_degrees(xy, table, crs), shapes=None, columns=names)


def _positions_of_nodes(arcs: Arcs, nodes: np.ndarray) -> _Positions | None:
    """Return where the graph has the places' nodes, with NaN for an unknown one; None if it has no degrees."""
    if not arcs.drawing.in_degrees:
        return None
    is_known = nodes >= 0
    xy = np.where(is_known[:, None], arcs.drawing.coordinates[nodes], np.nan)
    return _Positions(xy, shapes=None, columns=())


def _match_nodes(table: Table, node_name: str, arcs: Arcs) -> Snapped:
    """Tie each place to the node that its cell in `node_name` gives, and warn of ids that are no nodes."""
    (node_ids,) = read_ids(table, node_name)
    nodes = match(node_ids, arcs.ids)
    check_known(table, arcs, [node_ids], [nodes])
    return Snapped(nodes, metres=np.full(len(table), np.nan))


def _snap_places(table: Table, ids: pa.ChunkedArray, xy: np.ndarray, snapper: Snapper) -> Snapped:
    """Snap the places to the graph, and warn of those that are too far from it."""
    snapped = snapper.snap(xy, table.file, name_of=lambda place: repr(ids[place].as_py()))
    off_network = np.flatnonzero(snapped.nodes == OFF_NETWORK)
    if len(off_network):
        log.warning(
            "%s: %s with no road within %g m (--max-snap), the first %r. Their pairs are off_network.",
            table.file,
            counted(len(off_network), "place"),
            snapper.max_metres,
            ids[int(off_network[0])].as_py(),
        )
    return snapped


def _refuse_row_of_totals(table: Table, snapped: Snapped, ids: pa.ChunkedArray, *, has_own_ids: bool) -> None:
    """Refuse a last row that has no node and is labelled as a total: by its id, or without ids by any text.

    As an origin that reaches nothing, a spreadsheet's row of totals would halve the weighted means.
    """
    if snapped.nodes[-1] >= 0:
        return
    labels = [ids]
    if not has_own_ids:
        labels = [column for column in table.arrow.columns if column.type == pa.string()]
    if any(re.match(TOTALS, str(column[-1])) for column in labels):
        raise table.error(f"{table.place(len(table) - 1)} is a row of totals, not a place; remove it")


def _kept_table(
    table: Table, our_columns: dict[str, pa.Array], positions: _Positions | None, used: list[str | None]
) -> pa.Table:
    """Return our columns, `lon` and `lat`, and then the user's, but for those `used` and those of the positions."""
    if positions is not None:
        longitude, latitude = positions.xy.T
        our_columns = our_columns | {
            "lon": pa.array(longitude, from_pandas=True),
            "lat": pa.array(latitude, from_pandas=True),
        }
        used = [*used, *positions.columns]
    user_columns = beside([*OWN_COLUMNS, *our_columns], carried(table, *used), table)
    return with_marks(pa.table(our_columns | user_columns), list(user_columns), table)


def _shapes(positions: _Positions) -> np.ndarray:
    """Return the places' own geometries, or else a point for each place, with None where it has no position."""
    if positions.shapes is not None:
        return positions.shapes
    import shapely

    points = shapely.points(positions.xy)
    points[np.isnan(positions.xy).any(axis=1)] = None
    return points
