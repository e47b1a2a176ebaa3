"""Jobs that begin with nothing cached, on all cores. These start a local Ray."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from harness import CORE_COUNT, PEERS, PLAIN, Bench, main, one_core, show, show_ratio
from lsdpf.graph.network import prepare
from lsdpf.hierarchy.contraction import Hierarchy, deepen
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.solving.compiling import warm_up_contraction
from tiles import four_new_yorks

ROUNDS = 3
HEADLINE_PAIRS = 2000
NIGHTLY_PAIRS = 100_000
PEER_SAMPLE = 400
MODELLED_CORES = 32
MODEL_SAMPLE = 3000
CORE_SIZE = 2000


def new_costs(bench: Bench) -> None:
    """The command without workers, the one with them and the peer take turns. The peer's time is from a sample."""
    graph = bench.graph("NY")
    pairs = bench.random_pairs(graph, HEADLINE_PAIRS)
    with_workers: list[float] = []
    alone: list[float] = []
    peer: list[float] = []
    for _ in range(ROUNDS):
        for workers, times in ((0, alone), (32, with_workers)):
            times.append(bench.run(graph, "--pairs", pairs, workers=workers, cold=True).seconds)
            print(f"--workers {workers}, {times[-1]:.1f} s: {bench.manifest('plan')}")
        theirs = bench.peer("eboa-coords", graph, PEER_SAMPLE)
        if theirs is not None:
            peer.append(HEADLINE_PAIRS * theirs.mean())
    show_ratio(f"NY, {HEADLINE_PAIRS:,} pairs, --workers 0 against --workers 32", alone, with_workers, "s", least=1)
    if peer:
        show_ratio(f"  {PEERS['eboa-coords']}, from {PEER_SAMPLE} pairs", peer, with_workers, "s", least=11)


def throughput(bench: Bench) -> None:
    """Our whole command has every core. The peer has one, and its reading and writing do not count."""
    graph = bench.graph("NY")
    pairs = bench.random_pairs(graph, NIGHTLY_PAIRS)
    seconds = bench.run(graph, "--pairs", pairs, workers=CORE_COUNT, cold=True).seconds
    print(bench.manifest("plan"))
    ours = NIGHTLY_PAIRS / seconds / CORE_COUNT
    show(f"NY, {NIGHTLY_PAIRS:,} pairs on {CORE_COUNT} cores in {seconds:.1f} s", ours, "pairs a second for each core")
    theirs = bench.peer("eboa-coords", graph, PEER_SAMPLE)
    if theirs is not None:
        show(f"{PEERS['eboa-coords']}, from {PEER_SAMPLE} pairs", 1 / theirs.mean(), "pairs a second")
        show("  speed-up for each core", ours * theirs.mean(), "times")


def ray_start(bench: Bench) -> None:
    """One pair of a small graph, in the driver and on one actor in turn."""
    graph = bench.data / "graphs/dc.parquet"
    job = "--pairs", bench.random_pairs(graph, 1), *PLAIN
    added = []
    for _ in range(ROUNDS):
        alone = bench.run(graph, *job).seconds
        added.append(bench.run(graph, *job, workers=1).seconds - alone)
    show("Starting and ending a private Ray and one actor", statistics.median(added), "s")


def two_threads(bench: Bench) -> None:
    """One, two, two, one, so that a drift in the machine's speed falls on both."""
    arcs = read_graph(make_options(graph=bench.graph("NY")).graph_file)
    plain = prepare(arcs.node_count, arcs.tail, arcs.head, *arcs.costs)
    warm_up_contraction()
    times: dict[int, list[float]] = {1: [], 2: []}
    for threads in (1, 2, 2, 1):
        began = time.perf_counter()
        deepen(Hierarchy(plain), lambda size, _: size > CORE_SIZE, threads)
        times[threads].append(time.perf_counter() - began)
    show_ratio(f"NY to a core of {CORE_SIZE:,}, one thread against two", times[1], times[2], "s", least=1.6)


def many_cores(bench: Bench) -> None:
    """Model a nightly job on four New Yorks from whole commands, by Amdahl's law.

    A command that only prepares is taken to keep either one core busy or all, so its CPU time and its elapsed time
    tell how long it does each. What keeps all busy is shared out evenly, and so are the pairs. The rest stays on one
    core, as does the time that Ray adds to a command.
    """
    if CORE_COUNT < 2:
        sys.exit("The model needs two cores or more")
    graph = four_new_yorks(bench)
    preparing = bench.run(graph, "--pairs", bench.random_pairs(graph, 1), "--contract", "on", cold=True, keep=True)
    all_busy = max(0, preparing.cpu_seconds - preparing.seconds) / (CORE_COUNT - 1)
    serial_preparing = preparing.seconds - all_busy
    shared_preparing = CORE_COUNT * all_busy

    job = "--pairs", bench.random_pairs(graph, MODEL_SAMPLE), "--contract", "on"
    with one_core():
        alone = bench.run(graph, *job).seconds
    solving = bench.manifest("solve_seconds")
    if_ray_were_free = alone - solving + solving / CORE_COUNT
    ray = max(0, bench.run(graph, *job, workers=CORE_COUNT, actors=True).seconds - if_ray_were_free)
    pairs = NIGHTLY_PAIRS * solving / MODEL_SAMPLE

    on_one = serial_preparing + shared_preparing + pairs
    on_many = serial_preparing + ray + (shared_preparing + pairs) / MODELLED_CORES
    show("Four NYs, reading and preparing: on one core", serial_preparing, "s")
    show("  shared among the cores", shared_preparing, "s of CPU time")
    show("  Ray adds", ray, "s")
    show(f"  {NIGHTLY_PAIRS:,} pairs on one core, from {MODEL_SAMPLE:,}", pairs, "s")
    show(f"  MODELLED, {MODELLED_CORES} cores take {on_many:.0f} s", on_one / on_many, "times as fast as one", least=16)


def first_run(bench: Bench) -> None:
    """The demo, with nothing compiled."""
    with tempfile.TemporaryDirectory(dir=bench.work) as empty:
        env = os.environ | {"NUMBA_CACHE_DIR": empty, "LSDPF_CACHE_DIR": empty}
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "lsdpf_cli", "demo"], env=env, cwd=empty, check=True, capture_output=True)
        show("The demo's first run", time.perf_counter() - began, "s")


if __name__ == "__main__":
    main(__doc__, new_costs, throughput, ray_start, two_threads, many_cores, first_run)
