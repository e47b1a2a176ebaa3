"""Every place to every place within a budget, as whole commands. `large` starts a local Ray."""

import shlex
import subprocess
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from harness import MB, PEERS, Bench, files_for_peers, main, one_core, positions_near_nodes, show
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.inputs.snapping import Snapper
from plain_search import plain_search

NY_3_KM = 30_000
ROUNDS = 3


def _nodes(graph: Path, count: int) -> np.ndarray:
    return np.random.default_rng(1).permutation(np.unique(pq.read_table(graph, columns=["source"])[0]))[:count]


def _by_coordinates(bench: Bench, graph: Path, count: int) -> Path:
    lon, lat = positions_near_nodes(graph, count).T
    return bench.table(f"places-{count}", id=np.arange(count), lon=lon, lat=lat, jobs=np.arange(count) % 100)


def _study(places: Path, budget: int, stats: str = "reached") -> tuple[object, ...]:
    return "--origins", places, "--max-cost1", budget, "--stats", stats


def _beside_plain(
    bench: Bench, name: str, count: int, budget: int, target: float, every: int = 1, round_count: int = ROUNDS
) -> float:
    """The two take turns. The plain search starts from one place in `every`, and its time is scaled."""
    graph, nodes, rounds = bench.graph(name), _nodes(bench.graph(name), count), []
    places = bench.table("places", id=np.arange(count), node=nodes)
    for _ in range(round_count):
        ours = bench.run(graph, *_study(places, budget), cold=True).seconds
        seconds, points = plain_search(graph, nodes, nodes[::every], budget)
        assert points == bench.ask(f"SELECT count(*) FROM fronts WHERE source % {every} = 0")
        rounds.append((ours, every * seconds))
    ours, plain = np.median(rounds, axis=0)
    print(f"{name}, {bench.ask('SELECT count(*) FROM fronts'):,} points. {bench.manifest('plan')}")
    ratios = np.divide(*np.transpose(rounds))
    unit = f"times ({min(ratios):.2f} to {max(ratios):.2f})"
    show(f"  {ours:.1f} s against the plain search's {plain:.1f} s", np.median(ratios), unit, most=target)
    return ours


@one_core()
def new_york(bench: Bench) -> None:
    ours, graph = _beside_plain(bench, "NY", 20_000, NY_3_KM, 2), bench.graph("NY")
    show(
        "  with a row for every pair",
        bench.run(graph, *_study(bench.work / "places.parquet", NY_3_KM, "all")).seconds,
        "s",
    )
    show("  its stats", sum(file.stat().st_size for file in (bench.out / "stats").iterdir()) / MB, "MB")
    show(
        "  snapped from coordinates",
        bench.run(graph, *_study(_by_coordinates(bench, graph, 20_000), NY_3_KM)).seconds,
        "s",
    )
    if "pandana" in bench.peers:
        ids, files = files_for_peers(graph, bench.work)
        np.savetxt(files["places"], ids.searchsorted(_nodes(graph, 20_000)) + 1, "%d")
        command = [part.format(**files, budget=NY_3_KM) for part in shlex.split(bench.peers["pandana"])]
        seconds = float(subprocess.check_output(command, text=True).split()[-1])
        show(f"  {PEERS['pandana']} takes {seconds:.1f} s", seconds / ours, "times as long", 1)


@one_core()
def milan(bench: Bench) -> None:
    _beside_plain(bench, "Milan", 5000, 2000, 1)
    _beside_plain(bench, "Milan", 5000, 5000, 0.25, every=10, round_count=1)


def large(bench: Bench) -> None:
    graph, per_point = bench.graph("NY"), []
    for count in (20_000, 100_000):
        question = "--opportunities", "jobs", "--budget", NY_3_KM, "--out", bench.work / "access.parquet"
        steps = {
            "run": bench.run(graph, *_study(_by_coordinates(bench, graph, count), NY_3_KM), workers=2, cold=True),
            "access": bench.command("access", bench.out, *question),
            "report": bench.command("report", bench.out, "--out", bench.work / "report.html"),
        }
        points = bench.ask("SELECT count(*) FROM fronts")
        per_point.append({name: step.seconds / points for name, step in steps.items()})
        print(f"NY, {points:,} points. {bench.manifest('plan')}")
        for name, step in steps.items():
            show(
                f"  {name} in {step.seconds:.1f} s; the largest process",
                max(step.peak, step.worker_peak) / MB,
                "MB",
                most=2000,
            )
    for name, seconds in per_point[1].items():
        show(f"Time per point of {name}, 100,000 against 20,000", seconds / per_point[0][name], "times", most=1.5)


@one_core()
def snapping(bench: Bench) -> None:
    """From reading the lines to the links, against reading the arcs without their lines."""
    options, xy, rounds = make_options(graph=bench.graph("NY")), positions_near_nodes(bench.graph("NY"), 100_000), []
    for _ in range(5):
        began = time.perf_counter()
        snapper = Snapper(read_graph(options.graph_file), options.snapping)
        read = time.perf_counter()
        snapper.link([snapper.snap(xy, "places")] * 2, paired=False)
        rounds.append((time.perf_counter() - read, read - began))
    snap, read = np.median(rounds, axis=0)
    show(f"Snapping 100,000 places in {snap:.2f} s, reading NY in {read:.2f} s", snap / read, "times", most=3)


if __name__ == "__main__":
    main(__doc__, new_york, milan, large, snapping)
