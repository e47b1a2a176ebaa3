"""The command `demo`: the main job on a generated city."""

from typing import Annotated

import lsdpf_pipeline
from lsdpf_cli.flags import flag

_TRACKS_SHOWN = 5


def demo(
    out: Annotated[str, flag("FOLDER", "Where to put everything. [default: demo]")] = "demo",
    workers: Annotated[int | None, flag("N", "Ray actors; 0 for no Ray. [default: up to 4]")] = None,
) -> None:
    """Try it all on a generated city.

    \b
    lsdpf-batch demo --out demo

    It solves the city through Ray, prints a summary and a ranking of cycle tracks, and writes report.html and
    ranking.html.
    """
    from lsdpf_cli.printing import print_summary

    run = lsdpf_pipeline.demo(out, workers=workers)
    print_summary(run.summary())
    _print_best_tracks(out)


def _print_best_tracks(folder: str) -> None:
    """Print the first rows of the ranking that the demo has written to this folder."""
    import csv  # Arrow's reader has threads, which abort a process that exits just after it.

    from lsdpf_pipeline.files.storage import locate

    content = (locate(folder) / "ranking.csv").read()
    ranking = list(csv.DictReader(content.decode().splitlines()))
    print("\nThe cycle tracks that bring most jobs within reach:")
    for row in ranking[:_TRACKS_SHOWN]:
        km = float(row["km"])
        gain = float(row["gain"])
        print(f"{row['project']:<16}{km:4.1f} km {gain:+7,.0f} jobs for the average resident")
