"""`propose`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX
from lsdpf_pipeline.api.calling import Crs, Names, for_geopandas, public
from lsdpf_pipeline.checks import checked, number, one_of, text
from lsdpf_pipeline.config import make_graph_file, make_reading
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.output import delivered
from lsdpf_pipeline.files.storage import PathLike, output_file
from lsdpf_pipeline.in_memory import Source
from lsdpf_pipeline.messages import log

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.arcs import Arcs
    from lsdpf_pipeline.scenarios.projects import Project


_WHY_NONE = {
    "gaps": "no high-stress road or crossing between its low-stress streets",
    "streets": "no stretch of high-stress street",
}


@public
def propose(
    graph: Source,
    *,
    kind: str = "gaps",
    where: str | None = None,
    within: Source | Sequence[float] | None = None,
    min_km: float | None = None,
    max_km: float | None = None,
    out: PathLike | None = None,
    costs: Names | None = None,
    turns: Source | None = None,
    crs: Crs | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Return candidates for `rank`, a row for each `project`. The table is a file of changes.

    Args:
        graph: A graph from `import_osm`.
        kind: "gaps" in the low-stress network, with dangerous crossings; or all high-stress "streets", by their names.
        where: Keep those whose road meets this SQL condition on the graph's columns, `project`, `action` and `km`.
        within: Keep those that lie mostly in a box (west, south, east, north), a polygon, or a file or table of them.
        min_km: Keep those with at least this `km`.
        max_km: Keep those with at most this `km`.
        out: Also write the table to this file.
    """
    reading = make_reading(crs=crs, encoding=encoding, decimal_mark=decimal_mark)
    graph_file = make_graph_file(graph, costs=costs, turns=turns, reading=reading)
    kind = checked(one_of("gaps", "streets"), kind, "--kind")
    if where is not None:
        where = checked(text, where, "--where")
    if min_km is not None:
        min_km = checked(number(0), min_km, "--min-km")
    if max_km is not None:
        max_km = checked(number(min_km or 0), max_km, "--max-km")
    from lsdpf_pipeline.inputs.areas import area_file, read_area
    from lsdpf_pipeline.inputs.graph import read_graph
    from lsdpf_pipeline.scenarios.proposing import proposals
    from lsdpf_pipeline.scenarios.proposing.filters import Filters

    file = None
    if out is not None:
        file = output_file(out, ANY_SUFFIX, (graph_file.path, graph_file.turns, area_file(within)))
    area = None if within is None else read_area(within, reading)
    arcs = read_graph(graph_file)
    proposed = proposals(arcs, kind)
    if not proposed:
        raise InputError(f"{arcs.table.file} has {_WHY_NONE[kind]}, so there is nothing to propose")
    projects = Filters(where, area, min_km, max_km).apply(arcs, proposed)

    table = _as_table(arcs, projects)
    _tell(projects)
    if file is not None:
        delivered(table.schema, table.to_batches(), file)
    return for_geopandas(table)


def _as_table(arcs: "Arcs", projects: list["Project"]) -> pa.Table:
    """Return a row for each project, with its line."""
    import numpy as np

    from lsdpf_pipeline.scenarios.describing import project_columns
    from lsdpf_pipeline.scenarios.proposing.filters import KM_DECIMALS
    from lsdpf_pipeline.tables.geometry import with_geometry

    columns = {
        "project": pa.array([project.name for project in projects], pa.string()),
        "km": pa.array(np.array([project.km for project in projects]).round(KM_DECIMALS)),
        **project_columns(arcs, projects),
    }
    return with_geometry(pa.table(columns), np.array([project.line for project in projects], object))


def _tell(projects: list["Project"]) -> None:
    tracks = [project for project in projects if project.changes[0].action == "track"]
    km = sum(project.km or 0 for project in tracks)
    crossings = counted(len(projects) - len(tracks), "crossing")
    log.info("Proposed %s of %.1f km, and %s.", counted(len(tracks), "track"), km, crossings)
