"""The command `propose`."""

from typing import Annotated, Any

import lsdpf_pipeline
from lsdpf_cli.flags import flag, with_options


@with_options("costs", "turns", "crs", "encoding", "decimal_mark", required=("graph",))
def propose(
    out: Annotated[str, flag("FILE", ".parquet, .csv, .geoparquet, .geojson or .gpkg.")],
    kind: Annotated[
        str, flag("gaps|streets", "Gaps in the low-stress network, or all high-stress streets. [default: gaps]")
    ] = "gaps",
    where: Annotated[
        str | None, flag("SQL", "Keep those whose road meets this, as in \"highway = 'primary'\".")
    ] = None,
    within: Annotated[
        str | None, flag("AREA", "Keep those mostly in a file's polygons, or in WEST,SOUTH,EAST,NORTH.")
    ] = None,
    min_km: Annotated[float | None, flag("K", "Keep those of at least this length.")] = None,
    max_km: Annotated[float | None, flag("K", "Keep those of at most this length.")] = None,
    **options: Any,
) -> None:
    """Write candidates for a ranking, as a file of changes.

    \b
    lsdpf-batch propose --graph city.parquet --within district.geojson --out candidates.gpkg

    Edit the file in a GIS if you wish, and give it to rank --changes.
    """
    lsdpf_pipeline.propose(kind=kind, where=where, within=within, min_km=min_km, max_km=max_km, out=out, **options)
