"""`demo`."""

from lsdpf_pipeline import machine
from lsdpf_pipeline.api.calling import public
from lsdpf_pipeline.api.ranking import rank
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.api.solving import run
from lsdpf_pipeline.config import checked_options
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike, locate

_MOST_DEMO_WORKERS = 4
_DEMO_BUDGET = (2000, 4500)  # Metres, and insecurity.


@public
def demo(out: PathLike = "demo", *, workers: int | None = None) -> Run:
    """Generate a city, solve it through Ray, write a report, and rank cycle tracks on its avenues.

    Args:
        out: The folder for demo-city.parquet, demo-places.csv, demo-projects.csv, the run `results`,
            report.html, ranking.csv and ranking.html.
        workers: Ray actors; 0 for no Ray. Default: up to 4.
    """
    from lsdpf_pipeline.importers.demo_city import write_city
    from lsdpf_pipeline.solving.compiling import compiling_ahead
    from lsdpf_pipeline.workers.hiring import NO_THREADS
    from lsdpf_pipeline.workers.process_state import environment

    folder = locate(out)
    graph = folder / "demo-city.parquet"
    places = folder / "demo-places.csv"
    projects = folder / "demo-projects.csv"
    if folder.is_file() or (folder.sizes() and not graph.is_file()):  # It may be empty, or hold an earlier demo.
        raise InputError(f"{folder} holds something else; choose another --out")
    if workers is None:
        workers = min(_MOST_DEMO_WORKERS, machine.cpu_count())
    workers = checked_options(workers=workers)["workers"]  # Checked before anything is written.

    write_city(graph, places, projects=projects)
    with environment({NO_THREADS: "1"}):  # The demo is also there to show that Ray works on this machine.
        solved = run(str(graph), origins=str(places), out=str(folder / "results"), workers=workers, overwrite=True)
    with compiling_ahead(["ranking"]):
        solved.report(str(folder / "report.html"))
        rank(
            solved,
            "jobs",
            _DEMO_BUDGET,
            changes=str(projects),
            population="population",
            workers=0,
            out=str(folder / "ranking.csv"),
            map=str(folder / "ranking.html"),
        )
    return solved
