"""Origins and destinations: a table of ids with nodes, coordinates or shapes."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.in_memory import InMemory
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import TOTALS, encoded, match, read_ids
from lsdpf_pipeline.inputs.pairs import beside, check_known
from lsdpf_pipeline.inputs.snapping import OFF_NETWORK, Snapped, Snapper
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
_XY_NAMES = [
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
    file: str
    sha256: str
    table: pa.Table  # As the run folder keeps it.
    snapped: Snapped
    layer: str | None = None


def read_places(
    path: str,
    arcs: Arcs,
    snapper: Snapper,
    reading: Reading,
    node_column: str | None,
    xy_columns: tuple[str, str] | None,
) -> Places:
    given = [reading.id_column, node_column, *(xy_columns or ())]
    expected = [*filter(None, given), *ID_NAMES, *_NODE_NAMES, *sum(_XY_NAMES, ()), *GEOMETRY_NAMES]
    table = read_table(path, expected, reading, holds="places")
    node_name = table.need(node_column) if node_column else table.find(*_NODE_NAMES)
    if xy_columns and not node_column:
        node_name = None
    id_name = table.need(reading.id_column) if reading.id_column else table.find(*ID_NAMES) or node_name
    if id_name is None and isinstance(path, InMemory):
        id_name = _index_as_id(table)
    ids = place_ids(table, id_name) if id_name else pa.chunked_array([np.arange(len(table))])

    xy, shapes, used = _positions(table, xy_columns, reading.crs)
    if node_name:
        (named,) = read_ids(table, node_name)
        nodes = match(named, arcs.ids)
        snapped = Snapped(nodes, np.full(len(table), np.nan))
        check_known(table, arcs, [named], [nodes])
        if xy is not None and in_metres(xy):
            xy, used = None, ()
        if xy is None and arcs.drawing.in_degrees:
            xy, shapes = np.where(nodes[:, None] >= 0, arcs.drawing.coordinates[nodes], np.nan), None
    elif xy is not None:
        snapped = snapper.snap(xy, table.file, lambda place: repr(ids[place].as_py()))
        off = np.flatnonzero(snapped.nodes == OFF_NETWORK)
        if len(off):
            log.warning(
                "%s: %s with no road within %g m (--max-snap), the first %r. Their pairs are off_network.",
                *(table.file, counted(len(off), "place"), snapper.max_metres, ids[int(off[0])].as_py()),
            )
    else:
        raise table.missing(
            "'node', no 'lon' and 'lat', and no geometry", "Name them with --node-column or --xy-columns."
        )

    # As an origin that reaches nothing, a spreadsheet's last row would halve the weighted means.
    labels = [ids] if id_name else [column for column in table.arrow.columns if column.type == pa.string()]
    if snapped.nodes[-1] < 0 and any(re.match(TOTALS, str(column[-1])) for column in labels):
        raise table.error(f"{table.place(len(table) - 1)} is a row of totals, not a place; remove it")

    own = {"id": ids} | snapped.columns(arcs)
    if xy is not None:
        own |= {"lon": pa.array(xy[:, 0], from_pandas=True), "lat": pa.array(xy[:, 1], from_pandas=True)}
    others = beside([*OWN_COLUMNS, *own], carried(table, id_name, node_name, *used), table)
    kept = with_marks(pa.table(own | others), list(others), table)
    if id_name is None:
        log.info("%s has no column 'id', so its rows are numbered from 0; --id-column names one.", table.file)
        kept = kept.set_column(0, kept.field(0).with_metadata(ROW_NUMBERS), ids)
    if xy is not None:
        import shapely

        if shapes is None:
            shapes = shapely.points(xy)
            shapes[np.isnan(xy).any(axis=1)] = None
        kept = with_geometry(kept, shapes)
    return Places(table.file.absolute, table.sha256, kept, snapped, table.layer)


def _index_as_id(table: Table) -> str | None:
    """A data frame's index names its rows, unless it is just their numbers."""
    if len(named := pandas_index(table)) == 1:
        return str(named[0])
    if table.row_labels is None:
        return None
    table.arrow = table.arrow.append_column("id", table.row_labels)
    return "id"


def place_ids(table: Table, column: str | None) -> pa.ChunkedArray:
    if column is None:
        raise table.missing("'id'", "Name the places' ids with --id-column.")
    (ids,) = read_ids(table, column)
    codes = encoded(ids).indices.to_numpy()
    repeated = np.flatnonzero(np.bincount(codes)[codes] > 1)
    if len(repeated):
        first, second = map(int, np.flatnonzero(codes == codes[repeated[0]])[:2])
        where = f"{table.place(first)} and {table.place(second)}"
        raise table.error(f"two places have the id {ids[first].as_py()!r}, at {where}")
    return ids


def _positions(
    table: Table, xy_columns: tuple[str, str] | None, crs: str | None
) -> tuple[np.ndarray | None, np.ndarray | None, tuple[str, ...]]:
    """Points in degrees, the shapes that they stand for, and the columns that they came from."""
    geometry = geometry_column(table)
    if geometry and not xy_columns:
        import shapely

        shapes = read_geometry(table, geometry, crs)
        points = shapely.point_on_surface(shapes)
        return np.column_stack([shapely.get_x(points), shapely.get_y(points)]), shapes, (geometry,)
    names = tuple(map(table.need, xy_columns)) if xy_columns else table.find_all(_XY_NAMES)
    if names is None:
        return None, None, ()
    xy = np.column_stack([table.floats(name) for name in names])
    return to_degrees(xy, table, crs), None, names
