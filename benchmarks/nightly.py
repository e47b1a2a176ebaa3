"""Jobs that begin with nothing cached, on all cores. These start a local Ray."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from harness import PEERS, Bench, four_new_yorks, main, one_core, show
from lsdpf.graph.network import Prepared, prepare
from lsdpf.hierarchy import rounds
from lsdpf.hierarchy.contraction import Hierarchy, deepen
from lsdpf_pipeline.config import make_options
from lsdpf_pipeline.inputs.graph import read_graph
from lsdpf_pipeline.solving.compiling import warm_up_contraction

MODELLED_CORES, MODELLED_PAIRS = 32, 100_000


def new_costs(bench: Bench) -> None:
    graph = bench.graph("NY")
    times = [
        bench.run(graph, "--pairs", bench.random_pairs(graph, 2000), workers=32, cold=True).seconds for _ in range(3)
    ]
    print(bench.manifest("plan"))
    show("NY, 2,000 pairs, --workers 32", np.median(times), f"s ({min(times):.1f} to {max(times):.1f})")
    if (theirs := bench.peer("eboa-coords", graph, 500)) is not None:
        show(f"{PEERS['eboa-coords']}, at the mean of 500", 2000 * theirs.mean(), "s")
        show("  speed-up", 2000 * theirs.mean() / np.median(times), "times", 11)


def _plain(graph: Path) -> Prepared:
    arcs = read_graph(make_options(graph=graph).graph_file)
    warm_up_contraction()
    return prepare(arcs.node_count, arcs.tail, arcs.head, *arcs.costs)


def _contract(plain: Prepared, core: int, threads: int) -> float:
    began = time.perf_counter()
    deepen(Hierarchy(plain), lambda size, _: size > core, threads)
    return time.perf_counter() - began


def two_threads(bench: Bench) -> None:
    """One, two, two, one, so that a drift in the machine's speed falls on both."""
    for name, graph, core in (("NY", bench.graph("NY"), 2000), ("Four NYs", four_new_yorks(bench), 16_000)):
        plain = _plain(graph)
        one, two = np.array([_contract(plain, core, threads) for threads in (1, 2, 2, 1)])[[[0, 3], [1, 2]]].mean(
            axis=1
        )
        show(f"{name} to a core of {core:,}: {one:.1f} s on one thread, {two:.1f} s on two", one / two, "times", 1.6)


def many_cores(bench: Bench) -> None:
    """A model: the witness searches and the pairs are shared out evenly, and all else stays on one core."""
    graph, search, inside = four_new_yorks(bench), rounds.search, []

    def timed(*args: object) -> int:
        began = time.perf_counter()
        status = search(*args)
        inside.append(time.perf_counter() - began)
        return status

    plain = _plain(graph)
    with mock.patch.object(rounds, "search", timed):
        contraction = _contract(plain, 0, 1)
    job = "--pairs", bench.random_pairs(graph, 1000), "--contract", "on"
    bench.run(graph, *job)
    rest = bench.run(graph, *job, workers=2).seconds - 1000 * bench.seconds_per_pair() / 2
    with one_core():
        bench.run(graph, *job)
    pairs = MODELLED_PAIRS * bench.manifest("solve_seconds") / 1000
    serial, shared = rest + contraction - sum(inside), sum(inside) + pairs
    show(
        "Four NYs: the serial share of contraction", 100 * (1 - sum(inside) / contraction), f"% of {contraction:.0f} s"
    )
    show("  reading, and starting Ray and its workers", rest, "s")
    show(f"  {MODELLED_PAIRS:,} pairs on one core, from 1,000", pairs, "s")
    show(
        f"  MODELLED speed-up of {MODELLED_CORES} cores",
        (serial + shared) / (serial + shared / MODELLED_CORES),
        "times",
        16,
    )


def first_run(bench: Bench) -> None:
    """The demo, with nothing compiled."""
    commands = {"ours": [sys.executable, "-m", "lsdpf_cli"]}
    commands |= {"release": shlex.split(bench.peers["release"])} if "release" in bench.peers else {}
    times = {name: list[float]() for name in commands}
    for name in [*commands, *reversed(commands)]:
        with tempfile.TemporaryDirectory(dir=bench.work) as empty:
            env, began = os.environ | {"NUMBA_CACHE_DIR": empty, "LSDPF_CACHE_DIR": empty}, time.perf_counter()
            subprocess.run([*commands[name], "demo"], env=env, cwd=empty, check=True, capture_output=True)
            times[name].append(time.perf_counter() - began)
    show("The demo's first run", np.mean(times["ours"]), "s")
    if "release" in times:
        show(
            f"  against the release's {np.mean(times['release']):.1f} s",
            sum(times["ours"]) / sum(times["release"]),
            "times as long",
            most=0.5,
        )


if __name__ == "__main__":
    main(__doc__, new_costs, two_threads, many_cores, first_run)
