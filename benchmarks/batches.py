"""Whole commands on one core, from start-up to the last Parquet file, with no contraction cached."""

import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import lsdpf
from harness import PEERS, Bench, figure, main, one_core, show
from lsdpf_pipeline import Run
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.folder.drafts import drafting

SIZES = (1, 30, 100, 300, 1000, 2000)
PEER_SAMPLE = 300
FEW_PAIRS = (1, 30)
MANY_PAIRS = 2000
LINES = ((1, 1000), (1000, 1))
SQUARE = (100, 100)
SHORT_SECONDS = 4


@one_core()
def matrix(bench: Bench) -> None:
    graph = bench.graph("Milan")
    seconds = bench.run(graph, *bench.matrix(graph, 1000, 100), cold=True).seconds
    show(f"Milan, 1,000 × 100, {bench.ask('SELECT count(*) FROM fronts'):,} points", seconds, "s")
    show("  of which solving and writing", bench.manifest("solve_seconds"), "s")
    floor = _only_writing(bench)
    show(f"  against only writing the fronts ({floor:.1f} s)", seconds / floor, "times as long")
    show("  solving and writing, against that", bench.manifest("solve_seconds") / floor, "times as long", most=5)
    solved = bench.ask("SELECT count(*) FROM stats WHERE status = 'ok'")
    for peer, sample, searches, target in (("eboa", PEER_SAMPLE, solved, 150), ("dijkstra", 4, 100, 40)):
        if (times := bench.peer(peer, graph, sample)) is not None:
            show(f"{PEERS[peer]}, {searches:,} searches at the mean of {sample}", searches * times.mean(), "s")
            show("  speed-up", searches * times.mean() / seconds, "times", target)


def _only_writing(bench: Bench) -> float:
    seconds = 0.0
    for shard in (bench.out / "fronts").iterdir():
        table = pq.read_table(shard)
        began = time.perf_counter()
        with drafting(locate(bench.out), [table.schema] * 2) as (_, fronts, _):
            fronts.add(table)
        seconds += time.perf_counter() - began
    return seconds


@one_core()
def scattered(bench: Bench) -> None:
    """Also draws batch-size.svg in the work folder. The peer's curve is scaled from a sample."""
    graph, curves = bench.graph("NY"), dict[str, list[float]]()
    pairs = pq.read_table(bench.random_pairs(graph, SIZES[-1]))
    bench.contract(graph)
    for name, cold in (("lsdpf-batch, contraction cached", False), ("lsdpf-batch, first run on the graph", True)):
        files = (bench.table("first", source=pairs[0][:size], target=pairs[1][:size]) for size in SIZES)
        curves[name] = [bench.run(graph, "--pairs", file, cold=cold).seconds for file in files]
    ours = curves[name][-1]
    if (times := bench.peer("eboa-coords", graph, PEER_SAMPLE)) is not None:
        curves[PEERS["eboa-coords"]] = [size * times.mean() for size in SIZES]
    for name, seconds in curves.items():
        print(f"NY, {name}:", ", ".join(f"{n:,} in {figure(s)} s" for n, s in zip(SIZES, seconds, strict=True)))
    if times is not None:
        show(f"  speed-up on {SIZES[-1]:,} pairs", SIZES[-1] * times.mean() / ours, "times", 4)
    _draw(curves, bench.work / "batch-size.svg")


def _draw(curves: dict[str, list[float]], file: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    page = Figure((7, 4), layout="constrained")
    axes = page.subplots()
    for (name, seconds), colour, marker in zip(curves.items(), ("#56b4e9", "#0072b2", "#d55e00"), "so^", strict=False):
        axes.loglog(SIZES, seconds, marker=marker, color=colour, label=name)
    axes.set(xlabel="Random New York pairs", ylabel="Seconds on one core")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e5e5")
    axes.legend(frameon=False, reverse=True)
    with rc_context({"svg.fonttype": "none"}):
        page.savefig(file, metadata={"Date": None, "Creator": None})


@one_core()
def planner(bench: Bench) -> None:
    """Pairs are not forced to sweep, nor matrices to go pair by pair, nor large jobs to stay on the plain graph."""
    for name in ("Milan", "NY"):
        graph = bench.graph(name)
        for count in FEW_PAIRS:
            job = ["--pairs", bench.random_pairs(graph, count)]
            _beside_forced(bench, f"{name}, {count:,}", graph, job, "lsdpf", ("off", "on"))
        job = ["--pairs", bench.random_pairs(graph, MANY_PAIRS)]
        _beside_forced(bench, f"{name}, {MANY_PAIRS:,}", graph, job, "lsdpf", ("on",))
        for shape in LINES:
            _beside_forced(bench, f"{name}, {shape}", graph, bench.matrix(graph, *shape), "sweep", ("on", "off"))
        _beside_forced(bench, f"{name}, {SQUARE}", graph, bench.matrix(graph, *SQUARE), "sweep", ("on",))


def _beside_forced(
    bench: Bench, name: str, graph: Path, job: list[object], algorithm: str, contractions: tuple[str, ...]
) -> None:
    """Show the time of `auto` over that of the best forced choice. A short job gets the better of two rounds.

    A choice is given up once it is slower than the best so far, or takes 1.5 times as long as `auto`.
    """
    auto = bench.run(graph, *job, cold=True).seconds
    forced = [*job, "--algorithm", algorithm, "--contract"]
    best = 1.5 * auto
    choice = None
    for contract in contractions:
        seconds = bench.run(graph, *forced, contract, cold=True, give_up=best).seconds
        if seconds < best:
            best = seconds
            choice = contract
    if choice is None:
        print(f"{name}: auto {auto:.1f} s: under {auto / best:.2f} times")
        return
    if auto < SHORT_SECONDS:
        auto = min(auto, bench.run(graph, *job, cold=True).seconds)
        best = min(best, bench.run(graph, *forced, choice, cold=True).seconds)
    show(
        f"{name}: auto {auto:.1f} s, {algorithm} with --contract {choice} {best:.1f} s", auto / best, "times", most=1.25
    )


@one_core()
def in_memory(bench: Bench) -> None:
    """`solve_many` against the preparing and solving of `--workers 0`, less its reading of the graph."""
    graph = bench.graph("Milan")
    arcs = [column.to_numpy() for column in pq.read_table(graph).columns[:4]]
    bench.run(graph, "--pairs", bench.random_pairs(graph, 1), cold=True)
    reading = bench.manifest("preparation_seconds")
    lsdpf.solve_many(
        lsdpf.Graph.from_arrays(*arcs), arcs[0][::500], np.repeat(arcs[1][::5000], 10)[: len(arcs[0][::500])]
    )
    for name, job in (
        ("2,000 pairs", ["--pairs", bench.random_pairs(graph, 2000)]),
        ("300 × 60", bench.matrix(graph, 300, 60)),
    ):
        ratios = []
        for _ in range(3):
            bench.run(graph, *job, cold=True)
            ends, fresh = Run(bench.out).sql("SELECT source, target FROM stats"), lsdpf.Graph.from_arrays(*arcs)
            began = time.perf_counter()
            points = sum(map(len, lsdpf.solve_many(fresh, *(column.to_numpy() for column in ends.columns))))
            seconds = time.perf_counter() - began
            assert points == bench.ask("SELECT count(*) FROM fronts")
            ratios.append(seconds / (bench.manifest("preparation_seconds") - reading + bench.manifest("solve_seconds")))
        show(f"Milan, {name}", np.median(ratios), f"times as long ({min(ratios):.2f} to {max(ratios):.2f})", most=1.2)


if __name__ == "__main__":
    main(__doc__, matrix, scattered, planner, in_memory)
