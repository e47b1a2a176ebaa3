"""The commands `run` and `route`."""

from typing import Annotated, Any

import typer

import lsdpf_pipeline
from lsdpf_cli.flags import flag, map_argument, with_options
from lsdpf_cli.notices import suggest, suggest_command
from lsdpf_pipeline.lean import make_process_lean
from lsdpf_pipeline.messages import closing_log
from lsdpf_pipeline.options import OPTIONS

SOME_UNSOLVED = 3  # The exit status of a finished run in which some pairs are marked limit or failed.


@with_options(*OPTIONS)
def run(
    config: Annotated[str | None, flag("RUN.toml", "Options from a file; flags override it.")] = None, **options: Any
) -> None:
    """Solve a batch of pairs, or resume one.

    \b
    lsdpf-batch run --graph arcs.csv --pairs od.csv
    lsdpf-batch run --graph city.parquet --origins cells.csv --max-cost1 5km

    Each arc has two costs, called cost1 and cost2: say metres and minutes, or, from `import osm`, metres and
    insecurity. --costs may name up to five. A pair's front is all its routes that no other beats in every cost.

    Exit status: 0 finished; 3 finished, but some pairs are limit or failed; 2 bad input; 1 could not go
    on; 130 or 143 interrupted.
    """
    make_process_lean()
    from lsdpf_pipeline.api.run import as_opened

    results = lsdpf_pipeline.run(config=config, **options)
    stored = as_opened(results)
    folder = str(stored.root)
    closing_log.info("The results are in the folder %s.", folder)
    if stored.has_places:
        suggest_command("report", folder)
    else:
        suggest_command("summary", folder)
    if results.unsolved:
        raise typer.Exit(SOME_UNSOLVED)


@with_options(
    "nodes",
    "turns",
    "max_cost1",
    "max_cost2",
    "max_cost3",
    "max_cost4",
    "max_cost5",
    "max_detour",
    "epsilon",
    "costs",
    "decimals",
    "two_way",
    "direction",
    "zones",
    "graph_columns",
    "crs",
    "layer",
    "encoding",
    "decimal_mark",
    "max_snap",
    "snap",
    "approach_costs",
    "time_limit",
    "memory_limit",
    required=("graph",),
)
def route(
    source: Annotated[str, flag("ID|LON,LAT", "The start.", "--from")],
    target: Annotated[str, flag("ID|LON,LAT", "The end.", "--to")],
    page: Annotated[str | None, flag("FILE.html", "Also draw the front beside its routes.", "--map")] = None,
    **options: Any,
) -> None:
    """Print one pair's front, and map its routes.

    \b
    lsdpf-batch route --graph city.parquet --from=9.19,45.46 --to=9.12,45.48 --map r.html
    """
    from lsdpf_cli.printing import print_table

    front = lsdpf_pipeline.route(source=source, target=target, map=map_argument(page), **options)
    print_table(front.to_reader(), most_rows=None)
    if page:
        suggest(f"open {page} in a browser.")
