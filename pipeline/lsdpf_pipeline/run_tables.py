"""The tables that a run folder holds beside its shards."""

from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from lsdpf_pipeline.folder.run_folder import KEPT
from lsdpf_pipeline.folder.shards import KINDS
from lsdpf_pipeline.in_memory import InMemory
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.demand import Demand, Matrix
from lsdpf_pipeline.tables.geoparquet import as_geoparquet
from lsdpf_pipeline.tables.table import Table


def run_tables(arcs: Arcs, demand: Demand, options: Options, schemas: Sequence[pa.Schema]) -> dict[str, pa.Table]:
    """Return, by file name, the shards' schemas, the places, and a copy of each input that was given in memory.

    `schemas` are those of fronts and of stats.
    """
    tables = {f"schema/{kind}.parquet": schema.empty_table() for kind, schema in zip(KINDS, schemas, strict=True)}
    if isinstance(demand, Matrix):
        tables["origins.parquet"] = demand.origins.table
        tables["destinations.parquet"] = demand.destinations.table
    if isinstance(options.graph, InMemory):
        rows = arcs.lineage.rows_in_file(arcs.table) if arcs.lineage else arcs.table.arrow
        tables[KEPT.format("graph")] = _with_notes(rows, arcs.table, options.crs)
    if isinstance(options.nodes, InMemory) and arcs.nodes_file is not None:
        tables[KEPT.format("nodes")] = _with_notes(arcs.nodes_file.arrow, arcs.nodes_file, options.crs)
    if isinstance(options.zones, InMemory):
        tables[KEPT.format("zones")] = pa.table({"node_id": arcs.ids.take(arcs.zones)})
    if isinstance(options.turns, InMemory) and arcs.turns_file is not None:
        tables[KEPT.format("turns")] = _with_notes(arcs.turns_file.arrow, arcs.turns_file, options.crs)
    return tables


def _with_notes(rows: pa.Table, table: Table, crs: str | None) -> pa.Table:
    """Return the rows with the table's metadata, but for that of pandas, whose index has become columns.

    With geometry, they are valid GeoParquet. `crs` is the user's.
    """
    notes = {key: value for key, value in table.metadata.items() if key != b"pandas"}
    return as_geoparquet(replace(table, arrow=rows, metadata=notes), crs)
