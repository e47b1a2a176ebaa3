"""The commands that read a run: `summary`, `query`, `access`, `export` and `report`."""

import json
from typing import Annotated, Any

import typer

import lsdpf_pipeline
from lsdpf_cli import flags
from lsdpf_cli.flags import flag, with_options
from lsdpf_cli.notices import suggest, suggest_command

_Where = Annotated[str | None, flag("SQL", "Only the pairs whose row in stats meets this condition.")]
Population = Annotated[str | None, flag("COLUMN", "Weight the city-wide means by this column of the origins.")]
Places = Annotated[str | None, flag("FILE", "Take opportunities and population from this file, joined by id.")]
Opportunities = Annotated[list[str], flag("A[,B]", "Columns of the destinations; may be repeated.")]
Budgets = Annotated[
    list[str], flag("COST1[,COST2,...]", "Such as 5km,0 or 20min. An empty part is no limit. May be repeated.")
]
OriginsFile = Annotated[str, flag("FILE", ".parquet, .csv, .geoparquet, .geojson or .gpkg.")]
Decay = Annotated[str, flag("NAME", "step, linear, exponential or logistic. [default: step]")]
HalfCost = Annotated[str | None, flag("COST1", "Where the weight is 1/2, such as 2km. [default: half the budget]")]
Width = Annotated[str | None, flag("COST1", "Of the logistic step. [default: a fifth of --half-cost]")]
MaxDetour = Annotated[float | None, flag("RATIO", "Count only routes within this ratio to the shortest.")]
Geometry = Annotated[bool, typer.Option("--geometry", help="Add the origins' shapes to .parquet or .csv.")]
Competition = Annotated[str | None, flag("COLUMN", "Share opportunities among this column of the origins (2SFCA).")]
By = Annotated[str | None, flag("COLUMN", "Also give the means for each group in this column of the origins.")]
PLACES_FILE_OPTIONS = ("id_column", "layer", "encoding", "decimal_mark")  # They say how to read --places.
_DIGITS_OF_MEANS = 6  # On a terminal. The budgets are in the same table.


def column_names(flag_values: list[str] | None) -> list[str]:
    """Return the names that a repeated flag was given, each time one or several with commas. None gives no names."""
    if flag_values is None:
        return []
    return [name.strip() for value in flag_values for name in value.split(",")]


def summary(
    run: flags.RunFolder, as_json: Annotated[bool, typer.Option("--json", help="For monitoring.")] = False
) -> None:
    """Statuses, front sizes and times of a run.

    \b
    lsdpf-batch summary results
    """
    from lsdpf_cli.printing import print_summary

    figures = lsdpf_pipeline.Run(run).summary()
    if as_json:
        print(json.dumps(figures, indent=2))
    else:
        print_summary(figures)
        suggest_command("query", run, "SELECT * FROM fronts WHERE pair_id = 0")


def query(
    run: flags.RunFolder,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="Over fronts, stats, origins and destinations.")],
    out: Annotated[str | None, flag("FILE", "Write Parquet or CSV in place of printing.")] = None,
) -> None:
    """Run any SQL over a run.

    \b
    lsdpf-batch query results "SELECT * FROM fronts WHERE pair_id = 0"
    """
    from lsdpf_cli.printing import print_table
    from lsdpf_pipeline.api.run import streamed

    if out is not None:
        lsdpf_pipeline.Run(run).sql(sql, out=out)
        return
    with streamed(lsdpf_pipeline.Run(run), sql) as batches:
        print_table(batches)


@with_options(*PLACES_FILE_OPTIONS)
def access(
    run: flags.RunFolder,
    opportunities: Opportunities,
    budget: Budgets,
    out: OriginsFile,
    decay: Decay = "step",
    half_cost: HalfCost = None,
    width: Width = None,
    max_detour: MaxDetour = None,
    nearest: Annotated[float | None, flag("N", "Add the cost1 at which N opportunities are reached.")] = None,
    competition: Competition = None,
    population: Population = None,
    by: By = None,
    geometry: Geometry = False,
    allow_unfinished: flags.AllowUnfinished = False,
    places: Places = None,
    **options: Any,
) -> None:
    """Count the opportunities that each origin reaches.

    \b
    lsdpf-batch access results --opportunities jobs --budget 5km,0 --out jobs.gpkg

    The city-wide means and Gini coefficients are printed.
    """
    from lsdpf_cli.printing import print_table
    from lsdpf_pipeline.api.run import as_opened
    from lsdpf_pipeline.messages import log
    from lsdpf_pipeline.results.people import described_means

    results = lsdpf_pipeline.Run(run)
    means = results.access(
        column_names(opportunities),
        budget,
        decay=decay,
        half_cost=half_cost,
        width=width,
        max_detour=max_detour,
        nearest=nearest,
        competition=competition,
        geometry=geometry,
        means=True,  # They are returned, and the origins' rows still go to `out`.
        population=population,
        by=by,
        places=places,
        out=out,
        allow_unfinished=allow_unfinished,
        **options,
    )
    if by is None:
        # Scripts take the mean from the last column, so the Gini coefficients go into notices, beside their means.
        for line in described_means(means, as_opened(results).cost_units):
            log.info("%s", line)
        means = means.drop_columns("gini")
    print_table(means.to_reader(), digits=_DIGITS_OF_MEANS)
    suggest(f"open {out} in a GIS or as a table, or choose what to build with lsdpf-batch rank.")


def routes(
    run: flags.RunFolder,
    out: Annotated[str, flag("FILE", "GeoParquet, GeoJSON, GeoPackage or CSV.")],
    pick: Annotated[str | None, flag("NAME", "cost1, cost2, ... or compromise. [default: every stored route]")] = None,
    where: _Where = None,
    graph: flags.RunGraph = None,
    allow_unfinished: flags.AllowUnfinished = False,
) -> None:
    """Routes as lines.

    \b
    lsdpf-batch export routes results --pick compromise --out routes.gpkg
    """
    lsdpf_pipeline.Run(run).routes(pick, where=where, graph=graph, out=out, allow_unfinished=allow_unfinished)


def flows(
    run: flags.RunFolder,
    out: Annotated[str, flag("FILE", "GeoParquet, GeoJSON, GeoPackage or CSV.")],
    pick: Annotated[
        str, flag("NAME", "The route: cost1, cost2, ... or compromise. [default: compromise]")
    ] = "compromise",
    trips: Annotated[str | None, flag("COLUMN", "Of the pairs. [default: trips, or else 1 for each pair]")] = None,
    where: _Where = None,
    graph: flags.RunGraph = None,
    allow_unfinished: flags.AllowUnfinished = False,
) -> None:
    """The trips on each arc.

    \b
    lsdpf-batch export flows results --pick cost1 --out flows.gpkg
    """
    lsdpf_pipeline.Run(run).flows(
        pick, trips=trips, where=where, graph=graph, out=out, allow_unfinished=allow_unfinished
    )


@with_options(*PLACES_FILE_OPTIONS)
def report(
    run: flags.RunFolder,
    out: Annotated[str, flag("FILE.html", "The page to write. [default: report.html]")] = "report.html",
    opportunities: Annotated[list[str] | None, flag("A[,B]", "Columns to map. [default: the numeric ones]")] = None,
    population: Population = None,
    graph: flags.RunGraph = None,
    places: Places = None,
    **options: Any,
) -> None:
    """Write a page about a run, with its map.

    \b
    lsdpf-batch report results --out report.html
    """
    lsdpf_pipeline.Run(run).report(
        out, opportunities=column_names(opportunities), population=population, graph=graph, places=places, **options
    )
    suggest(f"open {out} in a browser.")
