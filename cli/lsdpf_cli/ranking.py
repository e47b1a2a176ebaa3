"""The command `rank`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import lsdpf_pipeline
from lsdpf_cli import flags, reading
from lsdpf_cli.flags import flag, with_options
from lsdpf_cli.notices import suggest

if TYPE_CHECKING:
    import pyarrow as pa

_PROJECTS_SHOWN = 10
_DIGITS_SHOWN = 3
_NARROW_COLUMNS = ("project", "gain", "km", "price", "added_gain", "rank_worst")


@with_options(*reading.PLACES_FILE_OPTIONS, "crs", "workers", "address")
def rank(
    run: flags.RunFolder,
    budget: reading.Budgets,
    out: Annotated[str, flag("FILE", ".parquet, .csv, .geoparquet, .geojson or .gpkg. It is a file of changes.")],
    opportunities: Annotated[list[str] | None, flag("A[,B]", "Columns of the destinations; may be repeated.")] = None,
    trips: Annotated[str | None, flag("COLUMN", "Count these trips of a run of pairs, not opportunities.")] = None,
    weights: Annotated[str | None, flag("W,W,...", "For each budget with each opportunity. [default: equal]")] = None,
    population: reading.Population = None,
    changes: Annotated[str | None, flag("FILE", "The projects. [default: the gaps that propose finds]")] = None,
    default_action: flags.DefaultAction = None,
    skip_unmatched: flags.SkipUnmatched = False,
    select_km: Annotated[str | None, flag("K", "Also choose the best set of this many kilometres.")] = None,
    select_price: Annotated[float | None, flag("P", "Also choose the best set for this much money.")] = None,
    price_per_km: Annotated[str | None, flag("track=P,lane=P,...", "For projects that have no price.")] = None,
    keep: Annotated[list[str] | None, flag("PROJECT", "Have this one in the selection; may be repeated.")] = None,
    page: Annotated[str | None, flag("FILE.html", "Also map the projects.", "--map")] = None,
    decay: reading.Decay = "step",
    half_cost: reading.HalfCost = None,
    width: reading.Width = None,
    max_detour: reading.MaxDetour = None,
    places: reading.Places = None,
    graph: flags.RunGraph = None,
    **options: Any,
) -> None:
    """Rank projects by what they gain, and choose the best set.

    \b
    lsdpf-batch rank results --opportunities jobs --budget 5km,0 --select-km 20 --out rank.gpkg

    The best ten are printed, or the selection. If it is interrupted, the same command resumes it.
    """
    from lsdpf_cli.printing import print_table

    ranking = lsdpf_pipeline.rank(
        run,
        reading.column_names(opportunities),
        budget,
        changes=changes,
        default_action=default_action,
        skip_unmatched=skip_unmatched,
        population=population,
        trips=trips,
        weights=weights,
        select_km=select_km,
        select_price=select_price,
        price_per_km=price_per_km,
        keep=keep,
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
    print_table(_part_to_print(ranking).to_reader(), most_rows=None, digits=_DIGITS_SHOWN)
    if page:
        suggest(f"open {page} in a browser.")
    else:
        suggest("build the projects with lsdpf-batch scenario, or add --map to see them.")


def _part_to_print(ranking: "pa.Table") -> "pa.Table":
    """Return the figures of the selected projects in their order, or else those of the best few."""
    from lsdpf_pipeline.ranking.table import figures_in

    figures = figures_in(ranking)
    if "selected" in figures.column_names:
        figures = figures.filter(figures["selected"].is_valid()).sort_by("selected")
    else:
        figures = figures.slice(0, _PROJECTS_SHOWN)
    has_cases = "rank_worst" in figures.column_names
    if has_cases and sys.stdout.isatty():  # With a column for each case, the table is too wide.
        figures = figures.select([name for name in figures.column_names if name in _NARROW_COLUMNS])
    return figures
