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

Row = dict[str, str | None]

_XY_NAMES = [("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("x_coord", "y_coord")]


@dataclass
class _Graph:
    nodes: list[Row] = field(default_factory=list)
    edges: list[Row] = field(default_factory=list)
    about: Row = field(default_factory=dict)


def read_graphml(source: Source) -> Table:
    try:
        graph = _parse(source)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise source.error(f"the GraphML file is cut short or damaged ({error})") from None
    nodes, edges = _table(source, "nodes", graph.nodes), _table(source, "edges", graph.edges)
    usual = "nodes" if source.wanted.holds in ("nodes", "places") else "edges"
    table = nodes if (named_layer(source, ["edges", "nodes"]) if source.layer else usual) == "nodes" else edges
    if len(table) and (shapes := _points(nodes) if table is nodes else _lines(edges, nodes)) is not None:
        import shapely

        name = geometry_column(table) or "geometry"
        others = table.arrow.select([other for other in table.arrow.column_names if other != name])
        table.arrow = others.append_column(name, pa.array(shapely.to_wkb(shapes), pa.large_binary()))
        table.metadata = geo_metadata(name, graph.about.get("crs"))
    table.is_graphml = True
    return table


def _parse(source: Source) -> _Graph:
    graph, names = _Graph(), dict[str | None, str]()
    defaults: dict[str, Row] = defaultdict(dict)
    directions: list[str | None] = []  # What each edge says of itself.
    is_directed: bool | None = None

    def attributes(element: ElementTree.Element, kind: str, own: Row) -> Row:
        found = {names.get(data.get("key"), str(data.get("key"))): data.text for data in element.iterfind("{*}data")}
        found |= {name: text for name, text in (defaults["all"] | defaults[kind]).items() if name not in found}
        element.clear()
        cells = {
            f"{kind}_{name}" if name in own else name: (text or "").strip() or None for name, text in found.items()
        }
        return own | cells

    for _, element in ElementTree.iterparse(io.BytesIO(source.content)):
        tag = element.tag.rpartition("}")[2]
        if tag == "key":
            name = names[element.get("id")] = element.get("attr.name") or element.get("id", "")
            if (default := element.find("{*}default")) is not None:
                defaults[element.get("for", "all")][name] = default.text
        elif tag == "node":
            graph.nodes.append(attributes(element, tag, {"node_id": element.get("id")}))
        elif tag == "edge":
            directions.append(element.get("directed"))
            graph.edges.append(attributes(element, tag, {end: element.get(end) for end in ("source", "target")}))
        elif tag == "hyperedge" or (tag == "graph" and is_directed is not None):
            raise source.error("it has hyperedges or several graphs; save one plain graph")
        elif tag == "graph":
            is_directed = element.get("edgedefault") != "undirected"
            graph.about = attributes(element, tag, {})

    directed = [is_directed if own is None else own in ("true", "1") for own in directions]
    is_mixed = not all(directed)
    for edge, flag in zip(graph.edges, directed, strict=True):
        if is_mixed:
            edge["directed"] = str(flag).lower()
        # An undirected graph of OSMnx keeps the street's own order of the ends in two attributes.
        if not flag and {edge.get("from"), edge.get("to")} == {edge["source"], edge["target"]}:
            edge["source"], edge["target"] = edge.pop("from", None), edge.pop("to", None)
    return graph


def _table(source: Source, layer: str, rows: list[Row]) -> Table:
    names = dict.fromkeys(name for row in rows for name in row)
    arrow = pa.table({name: pa.array([row.get(name) for row in rows], pa.string()) for name in names})

    def place(row: int) -> str:
        if layer == "nodes":
            return f"node {arrow['node_id'][row]}"
        return f"edge {row} (counting from 0), from {arrow['source'][row]} to {arrow['target'][row]}"

    return Table(source.file, arrow, source.sha256, delimiter=",", decimal_mark=".", layer=layer, place_of=place)


def _positions(nodes: Table) -> np.ndarray | None:
    names = nodes.find_all(_XY_NAMES)
    return np.column_stack([nodes.floats(name) for name in names]) if names else None


def _points(nodes: Table) -> np.ndarray | None:
    import shapely

    xy = _positions(nodes)
    return None if xy is None else np.where(np.isfinite(xy).all(axis=1), shapely.points(xy), np.array(None))


def _lines(edges: Table, nodes: Table) -> np.ndarray | None:
    """An edge with no line of its own is straight."""
    name, xy = geometry_column(edges), _positions(nodes)
    shapes = parse_shapes(edges, name) if name else None
    if xy is None:
        return shapes
    import shapely

    shapes = np.full(len(edges), None) if shapes is None else shapes
    ids, xy = nodes.arrow["node_id"].combine_chunks(), np.r_[xy, [[np.nan, np.nan]]]
    ends = np.stack(
        [xy[pc.index_in(edges.arrow[end], ids).fill_null(-1).to_numpy()] for end in ("source", "target")], 1
    )
    straight = shapely.is_missing(shapes) & np.isfinite(ends).all(axis=(1, 2))
    shapes[straight] = shapely.linestrings(ends[straight])
    return shapes
