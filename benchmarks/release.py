"""Ours and release 0.2.0 take turns on one core, each with its own contraction cached. Their fronts must be equal."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from harness import Bench, main, one_core, show_ratio
from lsdpf_pipeline import Run
from tiles import four_new_yorks

ROUNDS = 3
PAIRS = 2000
LARGE_GRAPH_PAIRS = 500
SCATTERED_PAIRS = 10_000
ORIGINS, DESTINATIONS = 1000, 100

_FRONTS = "SELECT pair_id, count(*), sum(cost1), sum(cost2) FROM fronts GROUP BY pair_id ORDER BY pair_id"


@dataclass
class _Times:
    """One program's times, by round."""

    command_seconds: list[float] = field(default_factory=list)
    pair_ms: list[float] = field(default_factory=list)
    first_phase_ms: list[float] = field(default_factory=list)


def _take_turns(bench: Bench, graph: Path, *job: object) -> tuple[_Times, _Times]:
    """Return our times for a job, and the release's. Who goes first changes with each round."""
    if "release" not in bench.peers:
        sys.exit("--release must name the command of release 0.2.0")
    ours = _Times()
    theirs = _Times()
    turns = [(ours, False), (theirs, True)]
    for _, release in turns:
        bench.contract(graph, release=release)

    expected = None
    for number in range(ROUNDS):
        for times, release in turns:
            measured = bench.run(graph, *job, release=release)
            times.command_seconds.append(measured.seconds)
            times.pair_ms.append(1000 * bench.seconds_per_pair())
            times.first_phase_ms.append(bench.ask("SELECT avg(first_phase_ms) FROM stats"))
            if number > 0:
                continue
            print(f"{'The release' if release else 'Ours'}: {bench.manifest('plan')}")
            fronts = Run(bench.out).sql(_FRONTS)
            if expected is None:
                expected = fronts
            elif not fronts.equals(expected):
                sys.exit(f"The release finds other fronts on {graph}")
        turns.reverse()
    return ours, theirs


def _pair(bench: Bench, name: str, graph: Path, count: int, target: float) -> None:
    """Show the mean time of both phases for random pairs. Reading and writing do not count."""
    ours, theirs = _take_turns(bench, graph, "--pairs", bench.random_pairs(graph, count), "--contract", "on")
    show_ratio(f"{name}, a pair of {count:,}, the release against ours", theirs.pair_ms, ours.pair_ms, "ms", target)
    show_ratio("  its first phase", theirs.first_phase_ms, ours.first_phase_ms, "ms")


def _whole_command(bench: Bench, name: str, graph: Path, *job: object) -> None:
    ours, theirs = _take_turns(bench, graph, *job)
    show_ratio(f"{name}, the release against ours", theirs.command_seconds, ours.command_seconds, "s", least=1.5)


@one_core()
def contracted(bench: Bench) -> None:
    _pair(bench, "NY", bench.graph("NY"), PAIRS, target=1.8)
    _pair(bench, "Milan", bench.graph("Milan"), PAIRS, target=1.5)


@one_core()
def scattered(bench: Bench) -> None:
    graph = bench.graph("NY")
    pairs = bench.random_pairs(graph, SCATTERED_PAIRS)
    _whole_command(bench, f"NY, {SCATTERED_PAIRS:,} pairs", graph, "--pairs", pairs)


@one_core()
def matrix(bench: Bench) -> None:
    graph = bench.graph("Milan")
    _whole_command(bench, f"Milan, {ORIGINS:,} × {DESTINATIONS}", graph, *bench.matrix(graph, ORIGINS, DESTINATIONS))


@one_core()
def large_graph(bench: Bench) -> None:
    _pair(bench, "Four NYs", four_new_yorks(bench), LARGE_GRAPH_PAIRS, target=1.5)


if __name__ == "__main__":
    main(__doc__, contracted, scattered, matrix, large_graph)
