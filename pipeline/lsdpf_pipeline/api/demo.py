"""`demo`: a whole study of a made-up city, which also leaves the files that the tutorials start from."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from lsdpf_pipeline import machine
from lsdpf_pipeline.api.calling import public
from lsdpf_pipeline.api.ranking import rank
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.api.solving import run
from lsdpf_pipeline.config import checked_options
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike, locate
from lsdpf_pipeline.messages import closing_log, log

_MOST_WORKERS = 4
_BUDGET = (2000, 4500)  # Metres, and insecurity.
_OPENING = (
    "This demo makes up a city, finds its best cycling routes, and asks which cycle tracks to build.",
    "Compiling the solver adds up to a minute the first time. Later runs reuse the result.",
)


@public
def demo(out: PathLike = "demo", *, workers: int | None = None) -> Run:
    """Generate a city, solve it through Ray, write a report, and rank cycle tracks on its avenues.

    Args:
        out: The folder for demo-city.parquet, demo-places.csv, demo-projects.csv, the run `results`, report.html,
            ranking.csv and ranking.html. The tutorials take the same city from demo-city.osm.pbf, and from the
            DIMACS files demo-distance.gr, demo-time.gr and demo-nodes.co.
        workers: Ray actors; 0 for no Ray. Default: up to 4.
    """
    folder = locate(out)
    graph = folder / "demo-city.parquet"
    places = folder / "demo-places.csv"
    projects = folder / "demo-projects.csv"
    if folder.is_file() or (folder.sizes() and not graph.is_file()):  # It may be empty, or hold an earlier demo.
        raise InputError(f"{folder} holds something else; choose another --out")
    if workers is None:
        workers = min(_MOST_WORKERS, machine.cpu_count())
    workers = checked_options(workers=workers)["workers"]  # Checked before anything is written.
    for line in _OPENING:
        log.info(line)

    from lsdpf_pipeline.importers.demo_city import write_city
    from lsdpf_pipeline.importers.demo_dimacs import write_dimacs
    from lsdpf_pipeline.importers.demo_extract import write_extract
    from lsdpf_pipeline.solving.compiling import compiling_ahead
    from lsdpf_pipeline.workers.hiring import NO_THREADS
    from lsdpf_pipeline.workers.process_state import environment

    with _step("1. Making up the streets, homes and jobs."):
        city = write_city(graph, places, projects=projects)
        write_extract(city, folder / "demo-city.osm.pbf")
        write_dimacs(city, folder / "demo-distance.gr", folder / "demo-time.gr", folder / "demo-nodes.co")
    # The demo is also there to show that Ray works on this machine.
    with _step("2. Finding the routes between all places, from shortest to safest."), environment({NO_THREADS: "1"}):
        solved = run(str(graph), origins=str(places), out=str(folder / "results"), workers=workers, overwrite=True)
    with compiling_ahead(["ranking"]):
        with _step("3. Mapping the jobs that each place reaches."):
            solved.report(str(folder / "report.html"))
        with _step("4. Trying a cycle track on each main road."):
            rank(
                solved,
                "jobs",
                _BUDGET,
                changes=str(projects),
                population="population",
                workers=0,
                out=str(folder / "ranking.csv"),
                map=str(folder / "ranking.html"),
            )
    closing_log.info("Wrote the results and the tutorials' files to the folder %s.", folder)
    return solved


@contextmanager
def _step(title: str) -> Iterator[None]:
    """Say what the block does, in place of its own notices. Its warnings and its progress bar still show."""

    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    log.info(title)
    log.addFilter(is_warning)
    closing_log.addFilter(is_warning)
    try:
        yield
    finally:
        log.removeFilter(is_warning)
        closing_log.removeFilter(is_warning)
