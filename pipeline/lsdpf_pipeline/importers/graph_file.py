"""Writing a graph file that names its own costs."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.files.output import write_table
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.inputs.graph import METADATA_KEY
from lsdpf_pipeline.inputs.lineage import LINK_JOINTS, NOTES, TURNS_AT_JOINTS
from lsdpf_pipeline.inputs.turns.cells import NOTE, RULES
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.geometry import with_geometry
from lsdpf_pipeline.tables.table import Table

GRAPH_SUFFIXES = (".parquet", ".geoparquet")
# A reader of version 1 would overlook these, and give wrong routes.
_SINCE_VERSION_2 = ("zones", "two_way", "scenario")


def write_graph(out: Location, table: pa.Table, lines: np.ndarray | None, costs: list[str], **about: Any) -> None:
    """Write a table of arcs as a graph file, with a Shapely line in degrees for each row if `lines` are given.

    Its metadata names the default `costs`, holds whatever `about` adds, and has the oldest version that will do.
    """
    about.pop(NOTE, None)
    if RULES in table.column_names:
        about[NOTE] = True
    metadata = {"format_version": _oldest_version(about), "costs": costs} | about
    table = table.replace_schema_metadata({METADATA_KEY: json.dumps(metadata)})
    if lines is not None:
        table = with_geometry(table, lines)
    write_table(out, table)


def with_users_columns(own: dict[str, Any], users: dict[str, Any], table: Table) -> dict[str, Any]:
    """Return a graph's own columns and then those of the user's `table`, with `_given` added to a name that is taken.

    OpenStreetMap's lines, for one, have a `source`.
    """
    reserved = [*own, "geometry"]
    columns = dict(own)
    for name, column in users.items():
        new_name = name
        if name.lower() in reserved:
            new_name += "_given"
            while table.find(new_name):
                new_name += "_given"
            log.info("%s: '%s' is kept as '%s'.", table.file, name, new_name)
        columns[new_name] = column
    return columns


def _oldest_version(about: dict[str, Any]) -> int:
    """Return the oldest version of the format whose readers get a graph with these notes right."""
    # A reader of version 3 would overlook the turns at joints, and take a joint of links for a node of the base.
    scenario = about.get(NOTES, {})
    if scenario.get(TURNS_AT_JOINTS) or scenario.get(LINK_JOINTS):
        return 4
    # A reader of version 2 would overlook turns. With a later profile, it would misjudge upgrades and miss cycleways.
    if about.get(NOTE) or "places" in about.get("profile", ()):
        return 3
    if any(about.get(key) for key in _SINCE_VERSION_2):
        return 2
    return 1
