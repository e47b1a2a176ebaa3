"""More workers, a larger graph and more pairs. These start a local Ray."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse

from harness import MB, PLAIN, Bench, Measured, main, show
from lsdpf.graph.network import prepare
from lsdpf_pipeline.solving.schedule import SHARD_SECONDS
from tiles import four_new_yorks, sixteen_new_yorks

PLAIN_PAIRS = 500
LARGE_GRAPH_PAIRS = 5000


def two_workers(bench: Bench) -> None:
    """One, two, two, one, so that a drift in the machine's speed falls on both."""
    graph, times = bench.graph("NY"), []
    for workers in (1, 2, 2, 1):
        pairs = bench.random_pairs(graph, PLAIN_PAIRS)
        measured = bench.run(graph, "--pairs", pairs, *PLAIN, workers=workers, actors=True)
        times.append(np.array([measured.seconds, bench.manifest("solve_seconds")]))
        show(f"NY, {PLAIN_PAIRS:,} pairs on the plain graph, --workers {workers}", measured.seconds, "s")
    whole, solving = (times[0] + times[3]) / (times[1] + times[2])
    show("  throughput of the whole command", whole, "times")
    show("  throughput of solving", solving, "times", 1.7)


def shared_graph(bench: Bench) -> None:
    """Graphs with the same nodes, and so the same scratch arrays; one has every arc five times over."""
    table = pq.read_table(bench.graph("NY"))
    pairs = bench.random_pairs(bench.graph("NY"), 150)
    tail, head, cost1, cost2 = (column.to_numpy().astype(np.int64) for column in table.columns[:4])
    found = []
    for copies in (1, 5):
        # Each copy is one unit longer and one unit faster than the last, so none is dropped as dominated.
        shift = np.arange(copies).repeat(len(tail))
        ends = [np.tile(end, copies) for end in (tail, head)]
        costs = np.tile(cost1, copies) + shift, np.tile(cost2, copies) + 4 - shift
        graph = bench.table("NY-copies", source=ends[0], target=ends[1], a=costs[0], b=costs[1])
        prepared = prepare(tail.max() + 1, *(end.astype(np.int32) for end in ends), *costs)
        size = sum(getattr(getattr(prepared, part.name), "nbytes", 0) for part in fields(prepared))
        job = "--pairs", pairs, *PLAIN, "--max-detour", 1, "--tree-cache", 0
        measured = bench.run(graph, *job, workers=2, actors=True)
        found.append(np.array([size, max(measured.worker_private.values())]))
        show(f"A worker's private memory, with a graph of {size / MB:.0f} MB", found[-1][1] / MB, "MB")
    graph_growth, private_growth = found[1] - found[0]
    show("  of the graph's growth, a worker holds", 100 * max(0, private_growth) / graph_growth, "%", most=20)


def growth(bench: Bench) -> None:
    """Run the same command on four New Yorks and on sixteen, on two actors with nothing cached."""
    seconds = []
    peaks = []
    for name, graph in (("Four", four_new_yorks(bench)), ("Sixteen", sixteen_new_yorks(bench))):
        job = "--pairs", bench.random_pairs(graph, LARGE_GRAPH_PAIRS), "--contract", "on"
        measured = bench.run(graph, *job, workers=2, actors=True, cold=True, keep=name == "Four")
        seconds.append(bench.manifest("preparation_seconds"))
        peaks.append(max(measured.peak, measured.worker_peak))
        show(f"{name} NYs, the whole command", measured.seconds, "s")
        print(f"  {bench.manifest('plan')}")
        show("  pairs solved", bench.ask("SELECT count(*) FROM stats WHERE status = 'ok'"), least=LARGE_GRAPH_PAIRS)
        show("  preparing", seconds[-1], "s")
        _show_solving(bench, measured)
    show("Sixteen against four, preparing", seconds[1] / seconds[0], "times as long", most=5)
    show("  the largest process's peak", peaks[1] / peaks[0], "times as large", most=5)


def _show_solving(bench: Bench, measured: Measured) -> None:
    points = bench.ask("SELECT avg(front_size) FROM stats")
    show(f"  solving, with {points:.0f} points to a pair", bench.manifest("solve_seconds"), "s")
    show("  per pair", 1000 * bench.seconds_per_pair(), "ms")
    show("  driver's peak", measured.peak / MB, "MB")
    show("  largest worker's peak", measured.worker_peak / MB, "MB", most=4000)


def large_graph(bench: Bench) -> None:
    """Few pairs of four New Yorks and then many, with the contraction cached."""
    graph = four_new_yorks(bench)
    bench.contract(graph)
    times = []
    for count in (LARGE_GRAPH_PAIRS // 10, LARGE_GRAPH_PAIRS):
        measured = bench.run(graph, "--pairs", bench.random_pairs(graph, count), workers=2, actors=True)
        times.append(bench.manifest("solve_seconds"))
        print(f"Four NYs, {count:,} pairs")
        _show_solving(bench, measured)
    show("Ten times the pairs", times[1] / times[0], "times as long")


def ten_million(bench: Bench) -> None:
    graph = bench.graph("Milan")
    measured = bench.run(graph, "--pairs", _short_pairs(bench, graph, 10_000_000), workers=2, cold=True)
    assert bench.ask("SELECT count(DISTINCT pair_id) FROM stats WHERE status = 'ok'") == 10_000_000
    show("Milan, 10 million distinct short pairs", measured.seconds, "s")
    show("  driver's peak", measured.peak / MB, "MB", most=1000)
    show("  largest worker's peak", measured.worker_peak / MB, "MB")


def _short_pairs(bench: Bench, graph: Path, count: int) -> Path:
    """As few arcs apart as can be, and shuffled."""
    table = pq.read_table(graph)
    ids, ends = np.unique(np.r_[table[0], table[1]], return_inverse=True)
    step = reach = sparse.csr_array((np.ones(len(table), bool), ends.reshape(2, -1)), (len(ids),) * 2)
    while reach.nnz < count:
        reach = reach + reach @ step
    source, target = np.array(reach.nonzero())[:, np.random.default_rng(1).permutation(reach.nnz)[:count]]
    return bench.table("short", source=ids[source], target=ids[target])


def driver(bench: Bench) -> None:
    """The driver's CPU time, in all its threads, for the same pairs in few shards and in many."""
    graph = bench.graph("Milan")

    def cut_into(job: list[object], size: int) -> tuple[Measured, int]:
        measured = bench.run(graph, *job, "--contract", "on", "--shard-size", size, workers=1)
        return measured, len(list((bench.out / "stats").iterdir()))

    job = ["--pairs", bench.random_pairs(graph, 10_000), "--max-cost1", 500]
    bench.run(graph, *job, "--contract", "on")
    (few, few_shards), (many, many_shards) = cut_into(job, 10_000), cut_into(job, 2)
    per_shard = (many.cpu_seconds - few.cpu_seconds) / (many_shards - few_shards)
    more, _ = cut_into(["--pairs", _short_pairs(bench, graph, 3_000_000)], 250_000)
    per_pair = (more.cpu_seconds - few.cpu_seconds) / 3_000_000
    show("Driver's cost per shard", 1000 * per_shard, "ms")
    show("Driver's cost per pair, reading and sorting included", 1e6 * per_pair, "µs")
    bench.run(graph, "--pairs", bench.random_pairs(graph, 2000), "--contract", "on")
    load = per_shard / SHARD_SECONDS + per_pair / bench.seconds_per_pair()
    show(f"Random Milan pairs in shards of {SHARD_SECONDS} s fill the driver at", 1 / load, "workers", 500)


if __name__ == "__main__":
    main(__doc__, two_workers, shared_graph, growth, large_graph, ten_million, driver)
