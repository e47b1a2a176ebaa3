"""Proposed cycle tracks on the Porto Alegre grid within 5 km, as whole commands. `selection` starts a local Ray."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import lsdpf_pipeline
from harness import MB, Bench, main, one_core, show
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.scenarios.proposing import propose

PROJECTS, SAMPLE = 200, 4
SELECTED_KM = 5
BUDGET = "5000,12000"
QUESTION = "--opportunities", "jobs", "--budget", BUDGET, "--population", "population"


def _study(bench: Bench) -> tuple[Path, Path, list[object]]:
    """The graph, the folder of its run, and that run's options. They prune by both budgets, as the ranking does."""
    graph, today = bench.work / "poa.parquet", bench.work / "today"
    bench.command("import", "osm", bench.data / "osm/porto-alegre.osm.pbf", "--out", graph)
    job = [
        "--origins",
        bench.data / "places/poa_hexgrid.csv",
        "--max-cost1",
        5000,
        "--max-cost2",
        12000,
        "--stats",
        "reached",
    ]
    bench.run(graph, *job)
    shutil.rmtree(today, ignore_errors=True)
    shutil.move(bench.out, today)
    bench.command(
        "rank", today, *QUESTION[:3], "300,500", "--workers", 0, "--out", bench.work / "rank.parquet"
    )  # Compiles.
    return graph, today, job


@one_core()
def two_hundred(bench: Bench) -> None:
    """The longest of those proposed. The full runs of a sample also check the gains."""
    graph, today, job = _study(bench)
    arcs = read_graph(make_options(graph=graph).graph_file)
    projects = sorted(propose(arcs), key=lambda project: -(project.km or 0))[:PROJECTS]
    names, chosen = zip(*((each.name, arc) for each in projects for arc in each.changes[0].arcs), strict=True)
    ends = {
        end: arcs.ids.take(nodes[list(chosen)]) for end, nodes in (("source", arcs.source), ("target", arcs.target))
    }
    changes, out = (
        bench.table("projects", project=names, action=["track"] * len(names), **ends),
        bench.work / "rank.parquet",
    )
    ranking = bench.command("rank", today, *QUESTION, "--changes", changes, "--workers", 0, "--out", out, cold=True)
    show(f"Ranking {PROJECTS} projects (peak {ranking.peak / MB:,.0f} MB)", ranking.seconds, "s")
    times, built = [], bench.work / "built.parquet"
    for row in pq.read_table(out).to_pylist()[:: PROJECTS // SAMPLE]:
        lsdpf_pipeline.scenario(graph, changes, projects=row["project"], out=built)
        times.append(bench.run(built, *job, cold=True).seconds)
        change = lsdpf_pipeline.compare(today, bench.out, "jobs", BUDGET, population="population", means=True)["change"]
        assert np.isclose(change[0].as_py(), row["gain"], rtol=1e-9, atol=1e-6), (row["project"], change, row["gain"])
    show(f"A full run, the mean of {SAMPLE}", np.mean(times), "s")
    show("  against one for each project", PROJECTS * np.mean(times) / ranking.seconds, "times as fast", 20)


def selection(bench: Bench) -> None:
    _, today, _ = _study(bench)
    files = "--out", bench.work / "selection.parquet", "--map", bench.work / "selection.html"
    measured = bench.command("rank", today, *QUESTION, "--select-km", SELECTED_KM, "--workers", 2, *files, cold=True)
    table = pq.read_table(files[1])
    show(
        f"Choosing {len(table['selected'].drop_null())} of {len(table)} projects, on two workers", measured.seconds, "s"
    )
    show("  driver's peak", measured.peak / MB, "MB")
    show("  largest worker's peak", measured.worker_peak / MB, "MB")


if __name__ == "__main__":
    main(__doc__, two_hundred, selection)
