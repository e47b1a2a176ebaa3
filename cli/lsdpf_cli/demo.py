"""The command `demo`: the main job on a generated city."""

from typing import TYPE_CHECKING, Annotated, Any

import lsdpf_pipeline
from lsdpf_cli.flags import flag
from lsdpf_cli.notices import suggest

if TYPE_CHECKING:
    from lsdpf_pipeline.files.storage import Location

_TRACKS_SHOWN = 5


def demo(
    out: Annotated[str, flag("FOLDER", "Where to put everything. [default: demo]")] = "demo",
    workers: Annotated[int | None, flag("N", "Ray actors; 0 for no Ray. [default: up to 4]")] = None,
) -> None:
    """Try it all on a generated city.

    \b
    lsdpf-batch demo --out demo

    It solves the city through Ray, ranks cycle tracks, and writes report.html, ranking.html and the files that the
    tutorials start from.
    """
    from lsdpf_pipeline.files.storage import locate

    run = lsdpf_pipeline.demo(out, workers=workers)
    folder = locate(out)
    _print_findings(run.summary())
    _print_best_tracks(folder)
    suggest(f"open {folder / 'report.html'} and {folder / 'ranking.html'} in a browser.")


def _print_findings(figures: dict[str, Any]) -> None:
    """Say in plain words what the summary of the demo's run shows."""
    state = "complete" if figures["complete"] else "unfinished"
    route_count = figures["front_size"]["median"]
    least_detour = figures["trade_off"][0]
    print(f"\nTrips solved: {figures['pairs']:,} ({state})")
    print(f"A typical trip has {route_count:.0f} best routes, each longer but safer than the one before.")
    print(
        f"Riding up to {least_detour['detour_percent']}% farther typically avoids "
        f"{least_detour['median_saving']:.0%} of its insecurity, a measure of riding in traffic."
    )


def _print_best_tracks(folder: "Location") -> None:
    """Print the first rows of the ranking that the demo has written to this folder."""
    import csv  # Arrow's reader has threads, which abort a process that exits just after it.

    content = (folder / "ranking.csv").read()
    ranking = list(csv.DictReader(content.decode().splitlines()))
    print("\nThe cycle tracks that bring most jobs within reach:")
    for row in ranking[:_TRACKS_SHOWN]:
        km = float(row["km"])
        gain = float(row["gain"])
        print(f"{row['project']:<16}{km:4.1f} km {gain:+7,.0f} jobs for the average resident")
    print()
