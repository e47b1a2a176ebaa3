"""The links' lines: their own, those of `geometry.csv`, or straight between their nodes."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.importers.gmns.links import Links, optional_floats, primary_key, warn_of_unknown
from lsdpf_pipeline.importers.gmns.package import Package, find_column
from lsdpf_pipeline.importers.gmns.units import Config
from lsdpf_pipeline.inputs.drawing import Drawing
from lsdpf_pipeline.inputs.ids import match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.nodes import read_nodes
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.geometry import geometry_column, in_metres, read_geometry, to_degrees
from lsdpf_pipeline.tables.table import Table


def draw_links(package: Package, links: Links, config: Config) -> np.ndarray | None:
    """Return each link's line in degrees, from its first node to its second. None if the network cannot be placed."""
    crs = package.reading.crs or _checked_crs(config)
    shapes = _own_lines(links.table, crs)
    _add_shared_lines(shapes, package, links.table, crs)
    is_drawn_backwards = optional_floats(links.table, "dir_flag") == -1
    shapes[is_drawn_backwards] = shapely.reverse(shapes[is_drawn_backwards])

    known_points = [shapely.get_coordinates(shapes)]
    positions = None
    if "node" in package.paths:
        positions = read_nodes(package.paths["node"], links.node_ids, replace(package.reading, crs=crs)).xy
        known_points.append(positions)
    if any(in_metres(points) for points in known_points):
        log.warning(
            "%s: the coordinates are not degrees, so the graph has no geometry. To snap and draw, name their system "
            "in config.csv or with --crs.",
            links.table.file,
        )
        return None

    lines = pa.array(shapely.to_wkb(shapes, output_dimension=2), pa.large_binary())
    drawn = replace(links.table, arrow=pa.table({"geometry": lines}), metadata={})
    ends = np.stack([links.source, links.target])
    return Drawing(drawn, links.node_ids, ends, positions, crs=None).shapes


def _checked_crs(config: Config) -> str | None:
    """Return the stated coordinate system, if any. One that is not known is a fault of the config's, not the nodes'."""
    if config.table is not None:
        to_degrees(np.empty((0, 2)), config.table, config.crs)
    return config.crs


def _own_lines(table: Table, crs: str | None) -> np.ndarray:
    """Return the line in each row of a table, or None where it has none. Refuse any other shape."""
    name = geometry_column(table)
    if name is None:
        return np.full(len(table), None, object)
    shapes = read_geometry(table, name, crs)
    is_no_line = ~shapely.is_missing(shapes) & (shapely.get_dimensions(shapes) != 1)
    if is_no_line.any():
        raise table.fault(name, "not a line", is_no_line)
    return shapes


def _add_shared_lines(shapes: np.ndarray, package: Package, links: Table, crs: str | None) -> None:
    """Give each link without a shape the one that its `geometry_id` names."""
    id_name = find_column(links, "geometry_id")
    if id_name is None:
        return
    wants_line = shapely.is_missing(shapes) & links.arrow[id_name].is_valid().to_numpy()
    if not wants_line.any():
        return
    table = package.read_optional("geometry")
    if table is None:
        log.warning("%s has 'geometry_id', but geometry.csv is absent or empty. Those links are straight.", links.file)
        return
    rows = np.zeros(len(links), np.int64)
    rows[wants_line] = match(links.arrow[id_name].filter(wants_line), primary_key(table, "geometry_id"))
    warn_of_unknown(links, "geometry_id", rows, table, "Those links are straight.")
    gets_line = wants_line & (rows != UNKNOWN)
    shapes[gets_line] = _own_lines(table, crs)[rows[gets_line]]
    is_undrawn = gets_line & shapely.is_missing(shapes)
    if is_undrawn.any():
        fault = links.fault(id_name, f"without a line in {table.file}", is_undrawn)
        log.warning("%s. Those links are straight.", fault)
