"""What turns cost on the Milan extract, as whole commands on one core. With --release, beside release 0.2.0."""

import shlex
import shutil
from pathlib import Path

import numpy as np

from harness import Bench, main, one_core, positions_near_nodes, show, show_ratio

ROUNDS = 2
PLACES = 5000
TARGET = 1.3


def _programs(bench: Bench) -> list[str]:
    """The names of the programs that are measured."""
    if "release" in bench.peers:
        return ["ours", "release"]
    return ["ours"]


def _graph(bench: Bench, name: str) -> Path:
    return bench.work / f"milan-{name}.parquet"


def _import(bench: Bench, name: str, *options: object) -> float:
    extract = bench.data / "osm/milan.osm.pbf"
    out = _graph(bench, name)
    return bench.command("import", "osm", extract, *options, "--out", out, release=name == "release").seconds


def _places(bench: Bench, count: int) -> Path:
    lon, lat = positions_near_nodes(_graph(bench, "ours"), count).T
    return bench.table("places", id=np.arange(count), lon=lon, lat=lat)


def _study(bench: Bench, name: str, places: Path, *options: object) -> float:
    """Solve every place with every place within 5 km, with no contraction cached, and return the seconds."""
    job = ("--origins", places, "--max-cost1", 5000, "--stats", "reached", *options)
    seconds = bench.run(_graph(bench, name), *job, cold=True, release=name == "release").seconds
    points = bench.ask("SELECT count(*) FROM fronts")
    print(f"  {name} {shlex.join(map(str, options))}: {seconds:.1f} s for {points:,} points. {bench.manifest('plan')}")
    shutil.rmtree(bench.out)
    return seconds


@one_core()
def importing(bench: Bench) -> None:
    programs = _programs(bench)
    times: dict[str, list[float]] = {name: [] for name in programs}
    for _ in range(ROUNDS):
        for name in programs:
            times[name].append(_import(bench, name))
    show("Importing Milan", np.median(times["ours"]), "s")
    if "release" in times:
        show_ratio("Beside the release", times["ours"], times["release"], "s", most=TARGET)


@one_core()
def study(bench: Bench) -> None:
    """Each release solves the graph that it imports itself."""
    programs = _programs(bench)
    for name in programs:
        _import(bench, name)
    for name in programs:
        _study(bench, name, _places(bench, 2))  # So that snapping is compiled.
    places = _places(bench, PLACES)
    times: dict[str, list[float]] = {name: [] for name in (*programs, "no turns")}
    for _ in range(ROUNDS):
        for name in programs:
            times[name].append(_study(bench, name, places))
        times["no turns"].append(_study(bench, "ours", places, "--turns", "none"))
    show_ratio("Beside --turns none", times["ours"], times["no turns"], "s")
    if "release" in times:
        show_ratio("Beside the release", times["ours"], times["release"], "s", most=TARGET)


@one_core()
def every_junction(bench: Bench) -> None:
    """A cost for each turn splits nearly every junction. This has a fifth of the places."""
    profile = bench.work / "turning.toml"
    profile.write_text("[turns]\ninsecurity = 54\n")
    _import(bench, "ours")
    show("Importing with a cost for each turn", _import(bench, "turning", "--profile", profile), "s")
    places = _places(bench, PLACES // 5)
    show("Beside the default profile", _study(bench, "turning", places) / _study(bench, "ours", places), "times")


if __name__ == "__main__":
    main(__doc__, importing, study, every_junction)
