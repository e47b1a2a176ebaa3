"""The command `rank`."""

from typing import TYPE_CHECKING, Annotated, Any

import lsdpf_pipeline
from lsdpf_cli import flags, reading
from lsdpf_cli.flags import flag, with_options

if TYPE_CHECKING:
    import pyarrow as pa

_PROJECTS_SHOWN = 10


@with_options(*reading.PLACES_FILE_OPTIONS, "crs", "workers", "address")
def rank(
    run: flags.RunFolder,
    opportunities: Annotated[list[str], flag("COLUMN", "Of the destinations.")],
    budget: Annotated[list[str], flag("COST1[,COST2,...]", "Leave a part empty for no limit.")],
    out: Annotated[str, flag("FILE", ".parquet, .csv, .geoparquet, .geojson or .gpkg.")],
    changes: Annotated[str | None, flag("FILE", "The projects. [default: tracks on high-stress streets]")] = None,
    population: reading.Population = None,
    select_km: Annotated[float | None, flag("K", "Also choose this many kilometres together, greedily.")] = None,
    page: Annotated[str | None, flag("FILE.html", "Also map the projects.", "--map")] = None,
    decay: reading.Decay = "step",
    half_cost: reading.HalfCost = None,
    width: reading.Width = None,
    max_detour: reading.MaxDetour = None,
    places: reading.Places = None,
    graph: flags.RunGraph = None,
    **options: Any,
) -> None:
    """Rank projects by the accessibility that they gain.

    \b
    lsdpf-batch rank results --opportunities jobs --budget 5000,12000 --select-km 20 --out rank.gpkg

    The best ten are printed, or the selection. If it is interrupted, the same command resumes it.
    """
    from lsdpf_cli.printing import print_table

    ranking = lsdpf_pipeline.rank(
        run,
        ",".join(opportunities),
        budget,
        changes=changes,
        population=population,
        select_km=select_km,
        decay=decay,
        half_cost=half_cost,
        width=width,
        max_detour=max_detour,
        places=places,
        out=out,
        map=flags.map_argument(page),
        graph=graph,
        **options,
    )
    shown = _part_to_print(ranking, has_selection=select_km is not None)
    print_table(shown.to_reader(), most_rows=None)


def _part_to_print(ranking: "pa.Table", has_selection: bool) -> "pa.Table":
    """Return the selected projects in their order of choice, or else the best few; both without their geometry."""
    if "geometry" in ranking.column_names:
        ranking = ranking.drop_columns("geometry")
    if has_selection:
        return ranking.filter(ranking["selected"].is_valid()).sort_by("selected")
    return ranking.slice(0, _PROJECTS_SHOWN)
