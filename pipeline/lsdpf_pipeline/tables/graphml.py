"""GraphML as two layers, `edges` and `nodes`, in the file's order and with their attributes as text."""

import io
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.tables.geometry import geo_metadata, geometry_column, parse_shapes
from lsdpf_pipeline.tables.layers import named_layer
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.undirected import EdgeKind, edge_kinds_note, streets_order

Row = dict[str, str | None]

_XY_NAMES = [("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("x_coord", "y_coord")]


@dataclass
class _Graph:
    nodes: list[Row] = field(default_factory=list)
    edges: list[Row] = field(default_factory=list)
    about: Row = field(default_factory=dict)  # The attributes of the graph itself.
    edge_kinds: list[EdgeKind] = field(default_factory=list)  # Empty if all edges are directed.


class _Keys:
    """The attributes that a file declares in its `key` elements."""

    def __init__(self) -> None:
        self._names: dict[str | None, str] = {}  # By the key's id.
        self._defaults: dict[str, Row] = defaultdict(dict)  # By the tag that they are for, or "all".

    def declare(self, key: ElementTree.Element) -> None:
        """Note an attribute's name, and its default if it has one."""
        name = key.get("attr.name") or key.get("id", "")
        self._names[key.get("id")] = name
        default = key.find("{*}default")
        if default is not None:
            self._defaults[key.get("for", "all")][name] = default.text

    def take_row(self, element: ElementTree.Element, tag: str, ids: Row) -> Row:
        """Return a row of the `ids` and then the element's attributes, and clear the element to save memory.

        An attribute with the name of one of the `ids` gets the tag before it, as in `edge_source`.
        """
        attributes: Row = {}
        for data in element.iterfind("{*}data"):
            key = data.get("key")
            attributes[self._names.get(key, str(key))] = data.text
        defaults = self._defaults["all"] | self._defaults[tag]
        for name, text in defaults.items():
            attributes.setdefault(name, text)
        element.clear()

        row = dict(ids)
        for name, text in attributes.items():
            column = f"{tag}_{name}" if name in ids else name
            row[column] = (text or "").strip() or None
        return row


def read_graphml(source: Source) -> Table:
    """Read the edges or the nodes of a GraphML file, with lines or points where it has their coordinates."""
    try:
        graph = _parse(source)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise source.error(f"the GraphML file is cut short or damaged ({error})") from None
    nodes = _as_table(source, "nodes", graph.nodes)
    edges = _as_table(source, "edges", graph.edges)
    if graph.edge_kinds:
        edges.metadata = edge_kinds_note(graph.edge_kinds)
    table = nodes if _layer_to_read(source) == "nodes" else edges
    if len(table) == 0:
        return table
    shapes = _points(nodes) if table is nodes else _lines(edges, nodes)
    if shapes is not None:
        _set_geometry(table, shapes, graph.about.get("crs"))
    return table


def _layer_to_read(source: Source) -> str:
    """Return `edges` or `nodes`: the one that the user named, or else the one that suits what is wanted."""
    if source.layer:
        return named_layer(source, ["edges", "nodes"])
    if source.wanted.holds in ("nodes", "places"):
        return "nodes"
    return "edges"


def _set_geometry(table: Table, shapes: np.ndarray, crs: str | None) -> None:
    """Make the shapes the table's last column, in place of any geometry that it has."""
    import shapely

    name = geometry_column(table) or "geometry"
    others = table.arrow.select([other for other in table.arrow.column_names if other != name])
    table.arrow = others.append_column(name, pa.array(shapely.to_wkb(shapes), pa.large_binary()))
    table.metadata |= geo_metadata(name, crs)


def _parse(source: Source) -> _Graph:
    """Parse the XML into a row for each node and each edge. Refuse hyperedges, and more than one graph."""
    graph = _Graph()
    keys = _Keys()
    stated_directions: list[str | None] = []  # What each edge says of itself.
    graph_is_directed: bool | None = None  # Known only at the graph's closing tag, after its edges.
    for _, element in ElementTree.iterparse(io.BytesIO(source.content)):
        _, _, tag = element.tag.rpartition("}")
        if tag == "key":
            keys.declare(element)
        elif tag == "node":
            graph.nodes.append(keys.take_row(element, tag, ids={"node_id": element.get("id")}))
        elif tag == "edge":
            stated_directions.append(element.get("directed"))
            ends = {"source": element.get("source"), "target": element.get("target")}
            graph.edges.append(keys.take_row(element, tag, ids=ends))
        elif tag == "hyperedge" or (tag == "graph" and graph_is_directed is not None):
            raise source.error("it has hyperedges or several graphs; save one plain graph")
        elif tag == "graph":
            graph_is_directed = element.get("edgedefault") != "undirected"
            graph.about = keys.take_row(element, tag, ids={})
    directed = [graph_is_directed if stated is None else stated in ("true", "1") for stated in stated_directions]
    if not all(directed):
        graph.edge_kinds = [
            _note_direction(edge, is_directed=bool(is_directed))
            for edge, is_directed in zip(graph.edges, directed, strict=True)
        ]
    return graph


def _note_direction(edge: Row, *, is_directed: bool) -> EdgeKind:
    """Give an edge a cell `directed`, put its ends in the street's order if it is undirected, and return its kind."""
    if is_directed:
        edge["directed"] = "true"
        return EdgeKind.DIRECTED
    edge["directed"] = edge.get("directed") or "false"
    ends = streets_order(edge["source"], edge["target"], edge)
    if ends is None:
        return EdgeKind.UNORDERED
    edge["source"], edge["target"] = ends
    edge.pop("from", None)
    edge.pop("to", None)
    return EdgeKind.ORDERED


def _as_table(source: Source, layer: str, rows: list[Row]) -> Table:
    """Return the rows of `nodes` or `edges` as columns of text. Its messages name a row by its node or its ends."""
    names = dict.fromkeys(name for row in rows for name in row)
    arrow = pa.table({name: pa.array([row.get(name) for row in rows], pa.string()) for name in names})

    def place(row: int) -> str:
        if layer == "nodes":
            return f"node {arrow['node_id'][row]}"
        return f"edge {row} (counting from 0), from {arrow['source'][row]} to {arrow['target'][row]}"

    return Table(source.file, arrow, source.sha256, delimiter=",", decimal_mark=".", layer=layer, place_of=place)


def _positions(nodes: Table) -> np.ndarray | None:
    """Return a row of x and y for each node, or None if the nodes have no such attributes."""
    names = nodes.find_all(_XY_NAMES)
    if names is None:
        return None
    return np.column_stack([nodes.floats(name) for name in names])


def _points(nodes: Table) -> np.ndarray | None:
    """Return a point for each node, None where it has no position. The whole is None without x and y."""
    import shapely

    xy = _positions(nodes)
    if xy is None:
        return None
    is_known = np.isfinite(xy).all(axis=1)
    return np.where(is_known, shapely.points(xy), np.array(None))


def _lines(edges: Table, nodes: Table) -> np.ndarray | None:
    """Return each edge's line. One with no line of its own is straight, or None if an end has no position.

    The whole is None if the file has neither lines nor positions.
    """
    name = geometry_column(edges)
    xy = _positions(nodes)
    shapes = parse_shapes(edges, name) if name else None
    if xy is None:
        return shapes
    import shapely

    if shapes is None:
        shapes = np.full(len(edges), None)
    ids = nodes.arrow["node_id"].combine_chunks()
    # An end that is not among the nodes gets the row -1, which has no position.
    xy = np.r_[xy, [[np.nan, np.nan]]]
    source_rows = pc.index_in(edges.arrow["source"], ids).fill_null(-1).to_numpy()
    target_rows = pc.index_in(edges.arrow["target"], ids).fill_null(-1).to_numpy()
    ends = np.stack([xy[source_rows], xy[target_rows]], axis=1)
    is_straight = shapely.is_missing(shapes) & np.isfinite(ends).all(axis=(1, 2))
    shapes[is_straight] = shapely.linestrings(ends[is_straight])
    return shapes
