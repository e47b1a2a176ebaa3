"""A file of the nodes' coordinates, as GMNS, OSMnx and TNTP keep them."""

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.ids import UNKNOWN, comparable, match, read_ids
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
_UNITS = ((0.1, 2), (200, 3000))


def read_nodes(path: PathLike, ids: pa.Array, reading: Reading) -> tuple[Table, np.ndarray]:
    """The file, and the position of each of `ids`: in degrees if its system is known, and NaN where it has none."""
    table = read_table(path, [*NODE_ID_NAMES, *sum(_XY_NAMES, ()), *GEOMETRY_NAMES], reading, holds="nodes")
    name = table.find(*NODE_ID_NAMES)
    if name is None:
        raise table.missing("'node_id'")
    (listed,), xy = read_ids(table, name), _positions(table, reading.crs)
    nodes = match(listed, ids)
    found = np.full((len(ids) + 1, 2), np.nan)
    found[nodes] = xy
    if (moved := (nodes != UNKNOWN) & (np.abs(found[nodes] - xy) > 0).any(axis=1)).any():
        raise table.fault(name, "listed again with another position", moved)
    lacking = np.flatnonzero(np.isnan(found[:-1]).any(axis=1))
    if 2 * len(lacking) > len(ids):
        ours, theirs = (", ".join(map(repr, each[:3].to_pylist())) for each in (ids, comparable(listed)))
        raise table.error(
            f"it places only {len(ids) - len(lacking):,} of the graph's nodes ({ours}); its own are {theirs}"
        )
    if len(lacking):
        log.warning(
            "%s has no position for %s, the first %r.",
            table.file,
            counted(len(lacking), "node"),
            ids[int(lacking[0])].as_py(),
        )
    return table, found[:-1]


def refuse_schematic(nodes: Table, xy: np.ndarray, graph: Table, ends: np.ndarray, crs: str | None) -> None:
    """Many of TNTP's node files hold the positions of a diagram. `ends` are the graph's sources and targets."""
    name = graph.find("length")
    if ".tntp" not in f"{nodes.file.name}:{nodes.layer}".lower() or not (name and graph.is_numeric(name)):
        return
    if not in_metres(_positions(nodes, None)) and is_schematic(nodes, xy, ends.T, graph.floats(name), crs):
        raise nodes.error(
            f"it looks schematic: as degrees, its coordinates fit the graph's '{name}' in no usual unit. "
            "Leave out --nodes; or if they are degrees, say so with --crs EPSG:4326."
        )


def is_schematic(nodes: Table, xy: np.ndarray, ends: np.ndarray, lengths: np.ndarray, crs: str | None) -> bool:
    """Whether positions that only might be degrees are at odds with the links' lengths. `ends` has a row a link."""
    if in_metres(xy) or geometry_column(nodes) or nodes.find("lat", "latitude") or _is_degrees(crs):
        return False
    metres = Polylines.of_sizes(np.full(len(ends), 2), xy[ends.ravel()]).metres
    telling = (metres > 0) & (lengths > 0)
    unit = np.median(metres[telling] / lengths[telling]) if telling.any() else 0
    return not any(least <= unit <= most for least, most in _UNITS)


def _is_degrees(crs: str | None) -> bool:
    if crs is None:
        return False
    import pyproj

    return bool(pyproj.CRS.from_user_input(crs).is_geographic)


def _positions(table: Table, crs: str | None) -> np.ndarray:
    if name := geometry_column(table):
        import shapely

        points = shapely.centroid(read_geometry(table, name, crs))
        return np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    names = table.find_all(_XY_NAMES)
    if names is None:
        raise table.missing("'x_coord' and 'y_coord', no 'lon' and 'lat', no 'x' and 'y', and no geometry")
    return to_degrees(np.column_stack([table.floats(name) for name in names]), table, crs)
