"""Zones: nodes at which a route may start or end, but which it never passes through."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.ids import match, read_ids
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.nodes import NODE_ID_NAMES
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import ZONE_RANGES, Reading
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.table import Table

_ZONE_ID_NAMES = (*NODE_ID_NAMES, "zone_id", "zone", "taz")
_KIND_NAMES = r"(?i)type|class|highway|facility|function|name"
_FLAG_NAMES = ("is_connector", "connector", "is_centroid_connector", "centroid_connector")
_IN_NO_RANGE = -1


def read_zones(graph: Table, ids: pa.Array, given: str | list | None, reading: Reading) -> np.ndarray:
    """Return the zones as positions among `ids`, in rising order.

    They are `given` as ranges of ids, a file, a list of ids or `none`. If nothing is given there are none, and a
    warning tells if the graph seems to have some.
    """
    if given is None:
        _warn_of_connectors(graph)
        _warn_of_centroids_beside(graph, reading)
    if given is None or given == "none":
        return np.empty(0, np.int32)
    if isinstance(given, list):
        zones = np.setdiff1d(match(pa.array(given), ids), [UNKNOWN])
    elif re.fullmatch(ZONE_RANGES, given):
        zones = _in_ranges(given, ids)
    else:
        zones = _in_file(given, graph, ids, reading)
    if len(zones) == 0:
        examples = ", ".join(map(repr, ids[:3].to_pylist()))
        raise InputError(f"--zones {given} names no node of {graph.file}, whose ids look like {examples}")
    log.info("%s: no route passes through its %s.", graph.file, counted(len(zones), "zone"))
    return zones.astype(np.int32)


def _in_ranges(text: str, ids: pa.Array) -> np.ndarray:
    """Return the nodes whose ids are whole numbers within ranges such as `1-38,40`."""
    is_whole = pc.match_substring_regex(ids.cast(pa.string()), r"^\d{1,18}$")
    numbers = pc.if_else(is_whole, ids, None).cast(pa.int64()).fill_null(_IN_NO_RANGE).to_numpy()
    is_zone = np.zeros(len(ids), bool)
    unused = []
    for part in text.split(","):
        low, _, high = part.partition("-")
        is_inside = (int(low) <= numbers) & (numbers <= int(high or low))
        if not is_inside.any():
            unused.append(part.strip())
        is_zone |= is_inside
    if unused and is_zone.any():
        log.warning("--zones: no node is numbered %s.", ", ".join(unused))
    return np.flatnonzero(is_zone)


def _in_file(path: str, graph: Table, ids: pa.Array, reading: Reading) -> np.ndarray:
    """Return the zones in a file: a list of zones, or a list of all nodes that marks the centroids."""
    table = read_table(path, _ZONE_ID_NAMES, reading, holds="nodes")
    name = table.find(*_ZONE_ID_NAMES)
    if name is None:
        raise table.missing("'node_id'", "List the zones under that name.")
    (listed_ids,) = read_ids(table, name)
    nodes = match(listed_ids, ids)
    is_zone = centroid_rows(table, node_types="centroid|zone")
    if is_zone is None:
        is_zone = np.ones(len(table), bool)
    is_unknown = is_zone & (nodes == UNKNOWN)
    if is_unknown.any():
        log.warning("%s", table.fault(name, f"not a node of {graph.file}", is_unknown))
    zones = np.unique(nodes[is_zone & ~is_unknown])
    if len(zones) == len(ids):
        raise table.error("it names every node as a zone; list only the zones, or mark them in a column 'is_centroid'")
    return zones


def centroid_rows(table: Table, node_types: str = "centroid") -> np.ndarray | None:
    """Return, by row of a table of nodes, whether it is marked as a centroid. None if no column could mark any.

    `node_types` is a pattern for the values of `node_type` that count.
    """
    if flag := table.find("is_centroid", "centroid"):
        return _is_true(table, flag)
    if kind := table.find("node_type"):
        return _mentions(table, kind, node_types)
    return None


def _warn_of_connectors(graph: Table) -> None:
    """Warn of the first column that marks some of a graph's rows as centroid connectors."""
    for name, is_connector in _connector_marks(graph):
        if is_connector.any():
            log.warning(
                "%s: '%s' marks %s as centroid connectors, the first at %s, and routes may cut through their zones. "
                "Name those nodes with --zones, or give --zones none.",
                graph.file,
                name,
                counted(int(is_connector.sum()), "link"),
                graph.place(int(is_connector.argmax())),
            )
            return


def _warn_of_centroids_beside(graph: Table, reading: Reading) -> None:
    """Warn if the links of GMNS or AequilibraE have a table of nodes beside them that marks centroids."""
    if not graph.find_all([("from_node_id", "to_node_id"), ("a_node", "b_node")]):
        return
    for name in graph.siblings():
        if not re.fullmatch(r"(?i)nodes?(\.(csv|parquet|shp|gpkg))?", name):
            continue
        path = graph.sibling_path(name)
        try:
            is_centroid = centroid_rows(read_table(path, NODE_ID_NAMES, reading))
        except InputError:  # The user has not asked for this table.
            continue
        if is_centroid is not None and is_centroid.any():
            log.warning(
                "%s marks %s, and routes may cut through those. Give it to --zones, or give --zones none.",
                path,
                counted(int(is_centroid.sum()), "centroid"),
            )
            return


def _connector_marks(graph: Table) -> list[tuple[str, np.ndarray]]:
    """Return each column that could mark centroid connectors, with whether it does so in each row."""
    marks = []
    for field in graph.arrow.schema:
        if re.search(_KIND_NAMES, field.name) and pa.types.is_string(field.type):
            # An ordinary street may be named "Airport Connector".
            words = "centroid" if "name" in field.name.lower() else "centroid|connector"
            marks.append((field.name, _mentions(graph, field.name, words)))
    for flag_name in _FLAG_NAMES:
        if name := graph.find(flag_name):
            marks.append((name, _is_true(graph, name)))
    return marks


def _mentions(table: Table, name: str, pattern: str) -> np.ndarray:
    """Return, by row, whether the cell in a column holds a regular expression, in any letter case."""
    return table.matches(name, f"(?i){pattern}")


def _is_true(table: Table, name: str) -> np.ndarray:
    return _mentions(table, name, r"^(1|1\.0|true|t|yes|y)$")
