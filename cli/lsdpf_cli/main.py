"""The command's entry: its parts, its messages and its exit status."""

import gc
import os
import sys
from typing import Annotated, NoReturn

import typer

from lsdpf_cli import comparing, demo, importing, places, proposing, ranking, reading, scenarios, solving
from lsdpf_cli.flags import Command, Grouped, InOrderOfUse
from lsdpf_cli.notices import showing_notices
from lsdpf_cli.signals import RESUMING_ADVICE, Signals, command_name
from lsdpf_pipeline import InputError, RunStopped, __version__

_HELP = """Exact Pareto fronts of two to five costs, for batches of origin-destination pairs.

\b
lsdpf-batch import osm city.osm.pbf --out city.parquet
lsdpf-batch places city.osm.pbf --out places.gpkg
lsdpf-batch run --graph city.parquet --origins places.gpkg --max-cost1 5km
lsdpf-batch report results
"""
_IMPORT_HELP = """Make a graph file from another format.

\b
lsdpf-batch import osm city.osm.pbf --out city.parquet
"""
_EXPORT_HELP = """Write a run's routes or flows for a GIS.

\b
lsdpf-batch export routes results --out routes.gpkg
"""

# Exit statuses.
_COULD_NOT_GO_ON = 1
_BAD_INPUT = 2


def _group(help: str, *commands: Command) -> typer.Typer:
    """Make a group of these commands, with plain help. Each command's docstring is its help."""
    group = typer.Typer(
        cls=InOrderOfUse,
        help=help,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for command in commands:
        if command in (solving.run, solving.route):  # Their many flags need headings.
            group.command(cls=Grouped)(command)
        else:
            group.command()(command)
    return group


app = _group(
    _HELP,
    demo.demo,
    places.places,
    importing.pairs,
    solving.run,
    solving.route,
    reading.summary,
    reading.query,
    reading.access,
    reading.report,
    scenarios.scenario,
    comparing.compare,
    proposing.propose,
    ranking.rank,
)
_IMPORTERS = (importing.osm, importing.lines, importing.gmns, importing.tntp, importing.dimacs)
app.add_typer(_group(_IMPORT_HELP, *_IMPORTERS), name="import")
app.add_typer(_group(_EXPORT_HELP, reading.routes, reading.flows), name="export")


def _print_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
    if asked:
        print(f"lsdpf-batch {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Declare the flags that come before any command. The callback of --version does all the work."""


def main() -> NoReturn:
    """Run the command that the arguments name, and exit. Bad input and a stop get a message in place of a trace."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here multiplies matrices.
    signals = Signals()
    try:
        with showing_notices():
            app(prog_name="lsdpf-batch")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
    except (RunStopped, MemoryError) as error:
        cause = str(error) or "out of memory"
        print(f"Stopped: {cause}", file=sys.stderr)
        if command_name() in ("run", "rank"):
            print(RESUMING_ADVICE, file=sys.stderr)
        sys.exit(_COULD_NOT_GO_ON)
    finally:
        signals.exit_if_received()
        gc.freeze()  # Or Python goes through all objects several times as it exits.
    sys.exit(0)
