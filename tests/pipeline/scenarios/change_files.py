"""Files of changes, read against small graphs."""

from helpers import write
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.scenarios.changes import read_changes
from osm_files import STEP


def read(changes, graph="g.parquet", **options):
    """The graph's arcs, and the projects in the text of a CSV file."""
    options = Options(graph=str(graph), **options)
    arcs = read_graph(options.graph_file)
    return arcs, read_changes(write("changes.csv", changes), arcs, options.reading, options.graph_columns)


def wkt(*metres):
    """A quoted line through points so far east and north."""
    return '"LINESTRING (' + ", ".join(f"{x * STEP / 100:.8f} {y * STEP / 100:.8f}" for x, y in metres) + ')"'


def node_pairs(arcs, chosen):
    ends = (
        arcs.ids.take(each[arcs.rows[chosen] if arcs.rows is not None else chosen])
        for each in (arcs.source, arcs.target)
    )
    pairs = zip(*(each.to_pylist() for each in ends), chosen, strict=True)
    return sorted((u, v) if arc < arcs.forward_count else (v, u) for u, v, arc in pairs)
