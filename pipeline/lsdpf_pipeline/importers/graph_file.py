"""Writing a graph file that names its own costs."""

import json

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.files.output import write_table
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.inputs.graph import METADATA_KEY
from lsdpf_pipeline.tables.geometry import with_geometry

GRAPH_SUFFIXES = (".parquet", ".geoparquet")
# A reader of version 1 would overlook these, and give wrong routes.
_SINCE_VERSION_2 = ("zones", "two_way", "scenario")


def write_graph(out: Location, table: pa.Table, lines: np.ndarray | None, costs: list[str], **about: object) -> None:
    """Write a table of arcs as a graph file, with a Shapely line in degrees for each row if `lines` are given.

    Its metadata names the default `costs`, holds whatever `about` adds, and has the oldest version that will do.
    """
    needs_version_2 = any(about.get(key) for key in _SINCE_VERSION_2)
    version = 2 if needs_version_2 else 1
    metadata = {"format_version": version, "costs": costs} | about
    table = table.replace_schema_metadata({METADATA_KEY: json.dumps(metadata)})
    if lines is not None:
        table = with_geometry(table, lines)
    write_table(out, table)
