"""A file of the nodes' coordinates, as GMNS, OSMnx and TNTP keep them."""

from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.ids import comparable, first_few, match, read_ids
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, geometry_column, in_metres, read_geometry, to_degrees
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table

NODE_ID_NAMES = ("node_id", "node", "osmid", "id", "n")
_XY_NAMES = [
    ("x_coord", "y_coord"),
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("x", "y"),
]
# The straight metres that one unit of `length` may span: feet to metres, and kilometres to miles, with detours.
_USUAL_UNITS = ((0.1, 2), (200, 3000))


class NodesFile(NamedTuple):
    """A file of nodes, and where it puts those of the graph."""

    table: Table
    xy: np.ndarray  # By node of the graph: in degrees if the file's system is known, and NaN where it has none.


def read_nodes(path: PathLike, ids: pa.Array, reading: Reading) -> NodesFile:
    """Read the position of each of the graph's `ids` from a file of nodes.

    A file that gives a node two positions, or lacks more than half of the nodes, is refused.
    """
    expected = [*NODE_ID_NAMES, *chain.from_iterable(_XY_NAMES), *GEOMETRY_NAMES]
    table = read_table(path, expected, reading, holds="nodes")
    id_name = table.find(*NODE_ID_NAMES)
    if id_name is None:
        raise table.missing("'node_id'")
    (listed_ids,) = read_ids(table, id_name)
    listed_xy = _positions(table, reading.crs)
    nodes = match(listed_ids, ids)

    xy = np.full((len(ids) + 1, 2), np.nan)  # The extra last entry takes the rows whose node is UNKNOWN.
    xy[nodes] = listed_xy
    is_in_graph = nodes != UNKNOWN
    kept_xy = xy[nodes]
    differs = (kept_xy < listed_xy) | (kept_xy > listed_xy)  # With `!=`, an empty coordinate would differ from itself.
    is_overwritten = is_in_graph & differs.any(axis=1)
    if is_overwritten.any():
        raise table.fault(id_name, "listed again with another position", is_overwritten)
    xy = xy[:-1]

    lacking = np.flatnonzero(np.isnan(xy).any(axis=1))
    if 2 * len(lacking) > len(ids):
        is_unplaced = is_in_graph & np.isnan(listed_xy).any(axis=1)
        if 2 * is_unplaced.sum() > len(lacking):
            raise table.fault(id_name, "listed without a position", is_unplaced)
        raise table.error(
            f"it places only {len(ids) - len(lacking):,} of the graph's nodes ({first_few(ids)}); "
            f"its own are {first_few(comparable(listed_ids))}"
        )
    if len(lacking):
        first_id = ids[int(lacking[0])].as_py()
        log.warning("%s has no position for %s, the first %r.", table.file, counted(len(lacking), "node"), first_id)
    return NodesFile(table, xy)


def refuse_schematic(nodes: Table, xy: np.ndarray, graph: Table, ends: np.ndarray, crs: str | None) -> None:
    """Refuse a TNTP file of nodes that holds the positions of a diagram, as many do.

    It is judged by the graph's column `length`. `xy` is by node, and `ends` are the graph's sources and targets.
    """
    length_name = graph.find("length")
    is_tntp = ".tntp" in f"{nodes.file.name}:{nodes.layer}".lower()
    if not is_tntp or not length_name or not graph.is_numeric(length_name):
        return
    if in_metres(_positions(nodes, crs=None)):
        return
    if is_schematic(nodes, xy, ends.T, graph.floats(length_name), crs):
        raise nodes.error(
            f"it looks schematic: as degrees, its coordinates fit the graph's '{length_name}' in no usual unit. "
            "Leave out --nodes; or if they are degrees, say so with --crs EPSG:4326."
        )


def is_schematic(nodes: Table, xy: np.ndarray, ends: np.ndarray, lengths: np.ndarray, crs: str | None) -> bool:
    """Return whether positions that only might be degrees are at odds with the links' lengths.

    `xy` is by node. `ends` has a row for each link, with its source and its target.
    """
    if in_metres(xy) or geometry_column(nodes) or nodes.find("lat", "latitude") or _is_degrees(crs):
        return False
    straight_metres = Polylines.of_sizes(np.full(len(ends), 2), xy[ends.ravel()]).metres
    is_telling = (straight_metres > 0) & (lengths > 0)
    if not is_telling.any():
        return True
    metres_per_unit = np.median(straight_metres[is_telling] / lengths[is_telling])
    return not any(least <= metres_per_unit <= most for least, most in _USUAL_UNITS)


def _is_degrees(crs: str | None) -> bool:
    """Return whether a coordinate system is named, and is one of longitudes and latitudes."""
    if crs is None:
        return False
    import pyproj

    return bool(pyproj.CRS.from_user_input(crs).is_geographic)


def _positions(table: Table, crs: str | None) -> np.ndarray:
    """Return each row's point, in degrees if its system is known: its geometry's centroid, or else its x and y."""
    geometry = geometry_column(table)
    if geometry:
        import shapely

        points = shapely.centroid(read_geometry(table, geometry, crs))
        return np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    xy_names = table.find_all(_XY_NAMES)
    if xy_names is None:
        raise table.missing("'x_coord' and 'y_coord', no 'lon' and 'lat', no 'x' and 'y', and no geometry")
    xy = np.column_stack([table.floats(name) for name in xy_names])
    return to_degrees(xy, table, crs)
