"""Zones: nodes at which a route may start or end, but which it never passes through."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.ids import UNKNOWN, match, read_ids
from lsdpf_pipeline.inputs.nodes import NODE_ID_NAMES
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import ZONE_RANGES, Reading
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.table import Table

_KIND_NAMES = r"(?i)type|class|highway|facility|function|name"
_FLAG_NAMES = ("is_connector", "connector", "is_centroid_connector", "centroid_connector")


def read_zones(graph: Table, ids: pa.Array, given: str | list | None, reading: Reading) -> np.ndarray:
    """Their nodes, in rising order. They are `given` as ranges, a file, a list of ids or `none`."""
    if given is None:
        _warn_of_connectors(graph)
    if given is None or given == "none":
        return np.empty(0, np.int32)
    if isinstance(given, list):
        zones = np.setdiff1d(match(pa.array(given), ids), [UNKNOWN])
    else:
        zones = _in_ranges(given, ids) if re.fullmatch(ZONE_RANGES, given) else _in_file(given, graph, ids, reading)
    if len(zones) == 0:
        known = ", ".join(map(repr, ids[:3].to_pylist()))
        raise InputError(f"--zones {given} names no node of {graph.file}, whose ids look like {known}")
    log.info("%s: no route passes through its %s.", graph.file, counted(len(zones), "zone"))
    return zones.astype(np.int32)


def _in_ranges(text: str, ids: pa.Array) -> np.ndarray:
    is_whole = pc.match_substring_regex(ids.cast(pa.string()), r"^\d{1,18}$")
    numbers = pc.if_else(is_whole, ids, None).cast(pa.int64()).fill_null(-1).to_numpy()
    chosen, unused = np.zeros(len(ids), bool), []
    for part in text.split(","):
        bounds = [int(bound) for bound in part.split("-")]
        inside = (bounds[0] <= numbers) & (numbers <= bounds[-1])
        if not inside.any():
            unused.append(part.strip())
        chosen |= inside
    if unused and chosen.any():
        log.warning("--zones: no node is numbered %s.", ", ".join(unused))
    return np.flatnonzero(chosen)


def _in_file(path: str, graph: Table, ids: pa.Array, reading: Reading) -> np.ndarray:
    """A list of zones, or a list of all nodes that marks the centroids."""
    names = (*NODE_ID_NAMES, "zone_id", "zone", "taz")
    table = read_table(path, names, reading, holds="nodes")
    name = table.find(*names)
    if name is None:
        raise table.missing("'node_id'", "List the zones under that name.")
    nodes, listed = match(read_ids(table, name)[0], ids), np.ones(len(table), bool)
    if flag := table.find("is_centroid", "centroid"):
        listed = _is_true(table, flag)
    elif kind := table.find("node_type"):
        listed = _mentions(table, kind, "centroid|zone")
    if (unknown := listed & (nodes == UNKNOWN)).any():
        log.warning("%s", table.fault(name, f"not a node of {graph.file}", unknown))
    zones = np.unique(nodes[listed & ~unknown])
    if len(zones) == len(ids):
        raise table.error("it names every node as a zone; list only the zones, or mark them in a column 'is_centroid'")
    return zones


def _warn_of_connectors(graph: Table) -> None:
    columns = zip(graph.arrow.column_names, graph.arrow.columns, strict=True)
    kinds = [name for name, column in columns if re.search(_KIND_NAMES, name) and pa.types.is_string(column.type)]
    # An ordinary street may be named "Airport Connector".
    marked = [
        (name, _mentions(graph, name, "centroid" if "name" in name.lower() else "centroid|connector")) for name in kinds
    ]
    marked += [(name, _is_true(graph, name)) for name in filter(None, map(graph.find, _FLAG_NAMES))]
    for name, rows in marked:
        if rows.any():
            log.warning(
                "%s: '%s' marks %s as centroid connectors, the first at %s, and routes may cut through their zones. "
                "Name those nodes with --zones, or give --zones none.",
                *(graph.file, name, counted(int(rows.sum()), "link"), graph.place(int(rows.argmax()))),
            )
            return


def _mentions(table: Table, name: str, pattern: str) -> np.ndarray:
    column = table.arrow[name].cast(pa.string())
    distinct = pc.unique(column)
    return pc.is_in(column, distinct.filter(pc.match_substring_regex(distinct, f"(?i){pattern}"))).to_numpy()


def _is_true(table: Table, name: str) -> np.ndarray:
    return _mentions(table, name, r"^(1|1\.0|true|t|yes|y)$")
