"""What the benchmarks share: their command line, inputs, measured commands and peers."""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

import lsdpf
import lsdpf_pipeline
from lsdpf_pipeline import Run
from lsdpf_pipeline.workers.hiring import NO_THREADS

PEERS = {
    "eboa": "enhanced BOA*",
    "eboa-coords": "enhanced BOA* with coordinates",
    "boa": "BOA*",
    "dijkstra": "bi-objective Dijkstra",
    "pandana": "pandana",
    "ltmoa": "LTMOA*",
    "apex": "A*pex",
    "release": "the command of release 0.2.0",
}
PLAIN = ("--algorithm", "lsdpf", "--contract", "off")
CONTRACTED = ("--algorithm", "lsdpf", "--contract", "on")
MB = 1e6
_CORES = os.sched_getaffinity(0)
CORE_COUNT = len(_CORES)


@dataclass
class Measured:
    """A whole command. Memory is in bytes; peaks are of resident memory, shared pages included."""

    seconds: float = 0
    cpu_seconds: float = 0  # Of the driver alone.
    peak: int = 0
    worker_peaks: dict[int, int] = field(default_factory=dict)
    worker_private: dict[int, int] = field(default_factory=dict)

    @property
    def worker_peak(self) -> int:
        return max(self.worker_peaks.values(), default=0)

    def look_at(self, driver: psutil.Process) -> None:
        self.peak = max(self.peak, _status(driver, "VmHWM"))
        self.cpu_seconds = sum(driver.cpu_times()[:2])

    def look_at_workers(self, driver: psutil.Process) -> None:
        """Keep each worker's largest figures, as one that has just ended reports none."""
        for process in driver.children(recursive=True):
            if process.name().startswith("ray::"):
                peak = max(self.worker_peaks.get(process.pid, 0), _status(process, "VmHWM"))
                self.worker_peaks[process.pid] = peak
                private = max(self.worker_private.get(process.pid, 0), _status(process, "RssAnon"))
                self.worker_private[process.pid] = private


def _status(process: psutil.Process, name: str) -> int:
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((1024 * int(line.split()[1]) for line in lines if line.startswith(name)), 0)


class Bench:
    """Inputs are made once in the work folder. Each `run` replaces the last one's results."""

    def __init__(self, data: Path, work: Path, peers: dict[str, str]) -> None:
        self.data, self.work, self.peers = data, work, peers
        self.out = work / "results"
        self.peer_points = 0  # Of the last peer that ran.

    def command(
        self,
        *args: object,
        cold: bool = False,
        keep: bool = False,
        give_up: float | None = None,
        release: bool = False,
        actors: bool = False,
    ) -> Measured:
        """Measure a command of ours, or with `release` one of release 0.2.0. Each has a cache folder of its own.

        With `cold`, no contraction is cached, and `keep` then leaves the new one for later commands.
        A command that is given up took infinitely long. With `actors`, no threads stand in for Ray's workers.
        """
        program = [sys.executable, "-m", "lsdpf_cli"]
        cache = self.work / "cache"
        if release:
            program = shlex.split(self.peers["release"])
            cache = self.work / "release-cache"
        measured, ended = Measured(), threading.Event()

        def watch() -> None:
            os.sched_setaffinity(0, _CORES - os.sched_getaffinity(0) or _CORES)  # Off the core that is timed.
            turn = 0
            while not ended.wait(0.05):
                with suppress(psutil.Error, OSError):
                    measured.look_at(driver)
                    if (turn := turn + 1) % 20 == 0:
                        measured.look_at_workers(driver)
                    if give_up and time.perf_counter() - began > give_up:
                        driver.terminate()

        with tempfile.TemporaryDirectory(dir=self.work) as empty:
            env = os.environ | {"LSDPF_CACHE_DIR": empty if cold else str(cache)}
            if actors:
                env[NO_THREADS] = "1"
            command = [*program, *map(str, args)]
            began = time.perf_counter()
            driver = psutil.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
            threading.Thread(target=watch, daemon=True).start()
            said = driver.communicate()[1]
            measured.seconds = time.perf_counter() - began
            ended.set()
            if keep:
                shutil.copytree(empty, cache, dirs_exist_ok=True)
        if give_up and measured.seconds > give_up:
            measured.seconds = float("inf")
        elif driver.returncode not in (0, 3):
            sys.exit(f"{shlex.join(command)} failed:\n{said}")
        return measured

    def run(self, graph: Path, *args: object, workers: int = 0, **settings: Any) -> Measured:
        shutil.rmtree(self.out, ignore_errors=True)
        return self.command("run", "--graph", graph, *args, "--workers", workers, "--out", self.out, **settings)

    def contract(self, graph: Path, *, release: bool = False) -> None:
        """See to it that the graph's whole contraction is cached. This is a `run`."""
        self.run(graph, "--pairs", self.random_pairs(graph, 1), "--contract", "on", release=release)

    def ask(self, query: str) -> Any:
        """The one value that a query of the last run gives."""
        return Run(self.out).sql(query)[0][0].as_py()

    def manifest(self, key: str) -> Any:
        return json.loads((self.out / "manifest.json").read_text())[key]

    def seconds_per_pair(self) -> float:
        return float(self.ask("SELECT avg(first_phase_ms + second_phase_ms) / 1000 FROM stats"))

    def graph(self, name: str) -> Path:
        if name == "Milan":
            return self.data / "graphs/milan-cycling.parquet"
        file = self.work / f"{name}.parquet"
        if not file.exists():
            distance, duration, coords = self.dimacs_files(name)
            coordinates = ["--coords", coords] if coords.exists() else []
            self.command("import", "dimacs", distance, duration, *coordinates, "--out", file)
        return file

    def dimacs_files(self, name: str) -> list[Path]:
        return [self.data / f"dimacs/USA-road-{kind}.gz" for kind in (f"d.{name}.gr", f"t.{name}.gr", f"d.{name}.co")]

    def known_pairs(self, name: str) -> Path:
        return self.data / f"answers/{name.lower()}-pairs.csv"

    def random_pairs(self, graph: Path, count: int, seed: int = 1) -> Path:
        file = self.work / f"{graph.stem}-{count}-{seed}.parquet"
        if not file.exists():
            self.command("pairs", "--graph", graph, "--count", count, "--seed", seed, "--out", file)
        return file

    def matrix(self, graph: Path, origins: int, destinations: int) -> list[object]:
        """The options for a matrix of random nodes."""
        nodes = np.random.default_rng(1).permutation(np.unique(pq.read_table(graph, columns=["source"])[0]))
        chosen = {"origins": nodes[:origins], "destinations": nodes[origins:][:destinations]}
        return [part for name, own in chosen.items() for part in (f"--{name}", self.table(name, id=own, node=own))]

    def table(self, name: str, **columns: Any) -> Path:
        pq.write_table(pa.table(columns), self.work / f"{name}.parquet")
        return self.work / f"{name}.parquet"

    def peer(self, name: str, graph: Path, sample: int | None = None, epsilon: float = 0) -> np.ndarray | None:
        """A peer's seconds for each solved pair of the last run, or for a sample. Exact front sizes must be ours."""
        if name not in self.peers:
            return None
        ours = Run(self.out).sql("SELECT source, target, front_size FROM stats WHERE status = 'ok' ORDER BY pair_id")
        if sample:
            ours = _evenly_by_front_size(ours, sample)
        ids, files = files_for_peers(graph, self.work)
        np.savetxt(files["pairs"], np.c_[ids.searchsorted(ours[0]), ids.searchsorted(ours[1])] + 1, "%d")
        command = [part.format(**files, epsilon=epsilon) for part in shlex.split(self.peers[name])]
        found = np.loadtxt(subprocess.check_output(command, text=True).splitlines(), ndmin=2)
        self.peer_points = found[:, 2].sum()
        if len(found) != len(ours) or (
            not epsilon and ((found[:, 2] != ours[2].to_numpy()) & (found[:, 2] >= 0)).any()
        ):
            sys.exit(f"{PEERS[name]} finds other front sizes on {graph}")
        return found[:, 3]


def _evenly_by_front_size(pairs: pa.Table, count: int) -> pa.Table:
    """Return the middle pair of each of `count` equal bands. A pair's time follows its front's size, so the mean of
    these is steadier than that of a random sample.
    """
    middles = (np.arange(count) + 0.5) * len(pairs) / count
    return pairs.sort_by("front_size").take(middles.astype(int))


def files_for_peers(graph: Path, folder: Path) -> tuple[np.ndarray, dict[str, Path]]:
    table, files = (
        pq.read_table(graph),
        {name: folder / f"{graph.stem}.{name}" for name in ("graph", "coords", "pairs", "places")},
    )
    ids, ends = np.unique(np.r_[table[0], table[1]], return_inverse=True)
    tail, head = ends.reshape(2, -1)
    if not files["graph"].exists():
        arcs = np.c_[tail + 1, head + 1, *(table[name] for name in table.column_names[2:] if name != "geometry")]
        np.savetxt(files["graph"], arcs, "%d", header=f"{len(ids)} {len(arcs)}", comments="")
        if "geometry" in table.column_names:
            np.savetxt(files["coords"], np.c_[1 : len(ids) + 1, np.rint(1e6 * node_coordinates(table))], "%d")
    return ids, files


def node_coordinates(graph: pa.Table) -> np.ndarray:
    """Longitude and latitude, in the order of the ids."""
    lines = shapely.from_wkb(graph["geometry"].to_numpy())
    points = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    return shapely.get_coordinates(points[np.unique(np.r_[graph[0], graph[1]], return_index=True)[1]])


def positions_near_nodes(graph: Path, count: int) -> np.ndarray:
    """Longitudes and latitudes some 50 m from random nodes."""
    rng = np.random.default_rng(1)
    return rng.choice(node_coordinates(pq.read_table(graph)), count) + rng.normal(0, 0.0005, (count, 2))


@contextmanager
def one_core() -> Iterator[None]:
    """For this process and all that it starts."""
    os.sched_setaffinity(0, {max(_CORES)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, _CORES)


def show(name: str, value: float, unit: str = "", least: float | None = None, most: float | None = None) -> None:
    """Print a figure, and whether it meets its target."""
    verdict = ""
    if least is not None or most is not None:
        met = value >= least if least is not None else value <= (most or 0)
        verdict = f"  (target {f'≥ {least:g}' if least is not None else f'≤ {most:g}'}: {'met' if met else 'MISSED'})"
    print(f"{name}: {figure(value)} {unit}".rstrip() + verdict, flush=True)


def show_ratio(
    name: str, times: list[float], others: list[float], unit: str, least: float | None = None, most: float | None = None
) -> None:
    """Print the medians of two programs' rounds, and the median and range of the first's time over the other's."""
    ratios = np.divide(times, others)
    medians = f"{figure(np.median(times))} {unit} against {figure(np.median(others))} {unit}"
    show(f"{name}: {medians}", np.median(ratios), f"times ({ratios.min():.2f} to {ratios.max():.2f})", least, most)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def main(about: str | None, *parts: Callable[[Bench], None]) -> None:
    by_name = {part.__name__.replace("_", "-"): part for part in parts}
    parser = argparse.ArgumentParser(description=about, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(by_name)}; default: all")
    parser.add_argument("--work", type=Path, default=Path("benchmark-work"), help="for inputs and results")
    for name, title in PEERS.items():
        parser.add_argument(f"--{name}", metavar="COMMAND", help=f"{title}; see docs/performance.md")
    args = vars(parser.parse_args())
    if unknown := set(args["parts"]) - by_name.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    if "LSDPF_DATA" not in os.environ:
        parser.error("LSDPF_DATA must name the folder of real graphs and known answers")
    args["work"].mkdir(parents=True, exist_ok=True)
    peers = {name: command for name in PEERS if (command := args[name.replace("-", "_")])}
    bench = Bench(Path(os.environ["LSDPF_DATA"]).absolute(), args["work"].absolute(), peers)
    _compile(bench)
    for name in args["parts"] or by_name:
        print(f"\n# {name}", flush=True)
        by_name[name](bench)


def _compile(bench: Bench) -> None:
    """Run each search once for this state of the sources, so that no figure includes Numba's first compilation."""
    marker = bench.work / "compiled"
    sources = [file for package in (lsdpf, lsdpf_pipeline) for file in Path(package.__path__[0]).rglob("*.py")]
    state = repr((sorted((str(file), file.stat().st_mtime) for file in sources), bench.peers.get("release")))
    if marker.exists() and marker.read_text() == state:
        return
    graph = bench.data / "graphs/dc.parquet"
    pairs = bench.random_pairs(graph, 2)
    for algorithm in ("lsdpf", "sweep", "bounded"):
        job = "--pairs", pairs, "--algorithm", algorithm, "--contract", "on"
        bench.run(graph, *job, cold=True)
        if "release" in bench.peers:
            bench.run(graph, *job, cold=True, release=True)
    bench.run(graph, "--pairs", pairs, *PLAIN)
    marker.write_text(state)
