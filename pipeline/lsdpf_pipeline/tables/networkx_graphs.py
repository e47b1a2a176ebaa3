"""Graphs of networkx and OSMnx as tables of edges. The library is never imported here."""

from typing import Any

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.tables.geometry import geo_metadata
from lsdpf_pipeline.tables.python_cells import as_column, as_wkb, crs_text
from lsdpf_pipeline.tables.undirected import EdgeKind, edge_kinds_note, streets_order

_Edge = tuple[Any, Any, dict[Any, Any]]  # As networkx gives it: the source, the target and the attributes.

_RESERVED_ATTRIBUTES = ("source", "target", "from", "to", "directed", "geometry")  # Of an edge. They are not copied.


def from_networkx(graph: Any) -> pa.Table:
    """Return a row for each edge, in the graph's order, with its ends, its attributes and any line as WKB."""
    edges = list(graph.edges(data=True))
    metadata = {}
    if not graph.is_directed():
        edges, kinds = _in_streets_order(edges)
        metadata = edge_kinds_note(kinds)
    columns = _end_columns(edges)
    attribute_names = dict.fromkeys(name for _, _, attributes in edges for name in attributes)
    for name in attribute_names:
        if name not in _RESERVED_ATTRIBUTES:
            columns[str(name)] = as_column([attributes.get(name) for _, _, attributes in edges])
    if any("directed" in attributes for _, _, attributes in edges):
        columns["directed"] = as_column([attributes.get("directed", graph.is_directed()) for _, _, attributes in edges])
    elif graph.is_directed() or "oneway" not in columns:
        columns["directed"] = pa.repeat(graph.is_directed(), len(edges))

    shapes = _edge_lines(graph, edges)
    if all(shape is None for shape in shapes):
        return pa.table(columns, metadata=metadata)
    columns["geometry"] = as_wkb(shapes)
    crs = crs_text(graph.graph.get("crs"))
    return pa.table(columns, metadata=metadata | geo_metadata("geometry", crs))


def _in_streets_order(edges: list[_Edge]) -> tuple[list[_Edge], list[EdgeKind]]:
    """Return undirected edges with their ends in the street's own order where that is known, and the kind of each."""
    turned = []
    kinds = []
    for source, target, attributes in edges:
        ends = streets_order(source, target, attributes)
        if ends is None:
            turned.append((source, target, attributes))
            kinds.append(EdgeKind.UNORDERED)
        else:
            turned.append((*ends, attributes))
            kinds.append(EdgeKind.ORDERED)
    return turned, kinds


def _end_columns(edges: list[_Edge]) -> dict[str, pa.Array | pa.ChunkedArray]:
    """Return the columns `source` and `target`, of one type. A node that is no integer becomes text."""
    nodes = (node for source, target, _ in edges for node in (source, target))
    ends = as_column([node if isinstance(node, str | int | np.integer) else str(node) for node in nodes])
    source_rows = np.arange(0, len(ends), 2)
    return {"source": ends.take(source_rows), "target": ends.take(source_rows + 1)}


def _edge_lines(graph: Any, edges: list[_Edge]) -> np.ndarray:
    """Return each edge's `geometry`. One that has none is straight if its nodes have x and y, and else None."""
    xy = {}
    for node, attributes in graph.nodes(data=True):
        if "x" in attributes and "y" in attributes:
            xy[node] = (attributes["x"], attributes["y"])
    shapes = np.array([attributes.get("geometry") for _, _, attributes in edges], object)
    straight_rows = []
    straight_ends = []
    for row, (source, target, attributes) in enumerate(edges):
        if attributes.get("geometry") is None and source in xy and target in xy:
            straight_rows.append(row)
            straight_ends.append((xy[source], xy[target]))
    if straight_rows:
        import shapely

        shapes[straight_rows] = shapely.linestrings(np.array(straight_ends, float))
    return shapes
