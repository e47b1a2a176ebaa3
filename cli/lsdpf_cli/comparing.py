"""The command `compare`."""

import sys
from typing import Annotated, Any

import typer

import lsdpf_pipeline
from lsdpf_cli import flags, reading
from lsdpf_cli.flags import flag, with_options


@with_options(*reading.PLACES_FILE_OPTIONS)
def compare(
    run_a: Annotated[str, typer.Argument(metavar="RUN_A", help="The run before.", show_default=False)],
    run_b: Annotated[str, typer.Argument(metavar="RUN_B", help="The run after.", show_default=False)],
    opportunities: reading.Opportunities,
    budget: reading.Budgets,
    out: reading.OriginsFile,
    page: Annotated[str | None, flag("FILE.html", "Also map the change.", "--map")] = None,
    decay: reading.Decay = "step",
    half_cost: reading.HalfCost = None,
    width: reading.Width = None,
    max_detour: reading.MaxDetour = None,
    competition: reading.Competition = None,
    population: reading.Population = None,
    by: reading.By = None,
    geometry: reading.Geometry = False,
    allow_unfinished: flags.AllowUnfinished = False,
    places: reading.Places = None,
    graph: Annotated[str | None, flag("FILE", "The graph of RUN_B, for the map, if it has moved.")] = None,
    **options: Any,
) -> None:
    """Accessibility before and after a change to the network.

    \b
    lsdpf-batch compare today planned --opportunities jobs --budget 5km,0 --out change.gpkg --map change.html

    The city-wide change is printed, with how many gain and lose.
    """
    from lsdpf_cli.printing import print_table
    from lsdpf_pipeline.api.run import as_opened
    from lsdpf_pipeline.results.comparison import described_changes

    before = lsdpf_pipeline.Run(run_a)
    summary = lsdpf_pipeline.compare(
        before,
        run_b,
        reading.column_names(opportunities),
        budget,
        decay=decay,
        half_cost=half_cost,
        width=width,
        max_detour=max_detour,
        competition=competition,
        geometry=geometry,
        means=True,
        population=population,
        by=by,
        places=places,
        out=out,
        map=flags.map_argument(page),
        graph=graph,
        allow_unfinished=allow_unfinished,
        **options,
    )
    if sys.stdout.isatty():  # The table is too wide for a terminal.
        print(*described_changes(summary, as_opened(before).cost_units), sep="\n")
    else:
        print_table(summary.to_reader())
