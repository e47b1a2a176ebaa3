"""Time per pair on one core, beside the peers. Both phases count, and reading files does not."""

from pathlib import Path

import numpy as np
import pyarrow.compute as pc
import pyarrow.csv as pacsv
import pyarrow.parquet as pq

from harness import CONTRACTED, PEERS, PLAIN, Bench, main, one_core, show

ROUNDS = 5
PLAIN_ROUNDS = 3  # Each takes several times as long.


def _beside_peers(
    bench: Bench, name: str, how: tuple[str, ...], targets: dict[str, float], count: int
) -> dict[str, float]:
    """Ours and the peers take turns for `count` rounds. Gives each one's median seconds per pair."""
    graph, rounds = bench.graph(name), {who: list[float]() for who in ("ours", *targets.keys() & bench.peers)}
    for _ in range(count):
        bench.run(graph, "--pairs", bench.known_pairs(name), *how, "--tree-cache", 0)
        assert not bench.ask("SELECT bool_or(tree_cache_hit) FROM stats")
        for who, times in rounds.items():
            theirs = bench.peer(who, graph)
            times.append(bench.seconds_per_pair() if theirs is None else theirs.mean())
    medians = {who: float(np.median(times)) for who, times in rounds.items()}
    for who, times in rounds.items():
        show(f"{name}, {PEERS.get(who, who)}", 1000 * medians[who], "ms per pair")
        if who != "ours":
            ratios = np.divide(times, rounds["ours"])
            show("  speed-up", np.median(ratios), f"times ({min(ratios):.1f} to {max(ratios):.1f})", targets[who])
    return medians


@one_core()
def plain(bench: Bench) -> None:
    _beside_peers(bench, "NY", PLAIN, {"eboa": 1.3, "boa": 5}, PLAIN_ROUNDS)


@one_core()
def contracted(bench: Bench) -> None:
    for name, peer, target in (("NY", "eboa-coords", 100), ("Milan", "eboa", 15)):
        bench.contract(bench.graph(name))
        times = _beside_peers(bench, name, CONTRACTED, {peer: target}, ROUNDS)
        bench.run(bench.graph(name), "--pairs", bench.known_pairs(name), *PLAIN)
        unprepared, reading = bench.seconds_per_pair(), bench.manifest("preparation_seconds")
        bench.run(bench.graph(name), "--pairs", bench.known_pairs(name), *CONTRACTED, cold=True)
        contraction = bench.manifest("preparation_seconds") - reading
        show(f"{name}, contraction and caching it", contraction, "s")
        show("  pays against the plain graph from", contraction / (unprepared - times["ours"]), "pairs")
        if peer in times:
            show("  as long as the peer takes for", contraction / times[peer], "pairs", most=300)


@one_core()
def cached_trees(bench: Bench) -> None:
    graph, targets = bench.graph("NY"), pacsv.read_csv(bench.known_pairs("NY"))["target"].to_numpy()[:3]
    sources = pq.read_table(bench.random_pairs(graph, 200 * len(targets)))["source"]
    bench.run(graph, "--pairs", bench.table("shared-targets", source=sources, target=targets.repeat(200)), *PLAIN)
    share = bench.ask("SELECT sum(first_phase_ms) / sum(first_phase_ms + second_phase_ms) FROM stats")
    show("NY, first phase with 200 sources per target", 100 * share, "% of the time", most=10)


@one_core()
def cost_unit(bench: Bench) -> None:
    arcs = pq.read_table(bench.graph("NY"), columns=["source", "target", "distance", "time"])

    def scaled(factor: int) -> Path:
        costs = {name: pc.multiply(arcs[name].cast("int64"), factor) for name in ("distance", "time")}
        return bench.table(f"NY-times-{factor}", source=arcs["source"], target=arcs["target"], **costs)

    def measure(graph: Path) -> tuple[float, float]:
        peak = bench.run(graph, "--pairs", bench.known_pairs("NY"), *PLAIN, "--tree-cache", 0).peak
        return bench.seconds_per_pair(), peak

    graphs = scaled(1), scaled(1000)
    rounds = np.array([list(map(measure, graphs)) for _ in range(PLAIN_ROUNDS)])
    for name, ratios in zip(("time", "peak memory"), (rounds[:, 1] / rounds[:, 0]).T, strict=True):
        unit = f"times ({min(ratios):.1f} to {max(ratios):.1f})"
        show(f"NY, costs times 1,000: {name}", np.median(ratios), unit, most=1.5)


if __name__ == "__main__":
    main(__doc__, plain, contracted, cached_trees, cost_unit)
