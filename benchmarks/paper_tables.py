"""Tables 1 to 8 of Giret et al. 2016, as Markdown, by DuckDB from run folders.

The runs are kept in the work folder, so a second call only reads them and an interrupted one resumes.
BAY and FLA are included where their DIMACS files lie beside NY's. LSDPF_TIME_LIMIT sets the seconds for
each pair in Tables 7 and 8.
"""

import itertools
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import duckdb
import pyarrow as pa

from harness import Bench, figure, main, one_core
from lsdpf_pipeline import Run

ALPHAS = {2: "0,1", 3: "0,0.5,1", 5: "0,0.25,0.5,0.75,1"}
RIVALS = {
    "bLSET": ("--algorithm", "blset"),
    "Pulse": ("--algorithm", "pulse"),
    "LSDPF": ("--strategy", 2),
    "LSDPF, our kernel": ("--algorithm", "lsdpf", "--contract", "off"),
}
_MS = "first_phase_ms + second_phase_ms"


def _stats(bench: Bench, name: str, graph: Path, pairs: Path, /, *how: object, **labels: object) -> pa.Table:
    """A run's stats with these labels, and a checksum of each pair's front."""
    out = bench.work / "paper" / name
    bench.command("run", "--graph", graph, "--pairs", pairs, *how, "--tree-cache", 0, "--workers", 0, "--out", out)
    table = Run(out).sql(
        f"""SELECT pair_id, status, front_size, labels_explored, first_phase_ms, second_phase_ms, {_MS} AS ms, checksum
            FROM stats LEFT JOIN (SELECT pair_id, bit_xor(hash(cost1, cost2)) AS checksum FROM fronts GROUP BY ALL)
            USING (pair_id)"""
    )
    for label, value in labels.items():
        table = table.append_column(label, pa.repeat(value, len(table)))
    return table


def _database(runs: list[pa.Table]) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect()
    database.register("stats", pa.concat_tables(runs))
    differing = database.sql("SELECT graph, pair_id FROM stats GROUP BY ALL HAVING count(DISTINCT checksum) > 1")
    if pairs := differing.fetchall():
        sys.exit(f"The searches give different fronts for {pairs}")
    return database


def _print(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] + ["--:"] * (len(header) - 1), *rows):
        print("|", " | ".join(figure(cell) if isinstance(cell, float) else str(cell) for cell in row), "|")


@one_core()
def cycling(bench: Bench) -> None:
    runs = []
    for city in ("Heidelberg", "Milan"):
        graph = bench.work / f"{city}-osm.parquet"
        if not graph.exists():
            bench.command("import", "osm", bench.data / f"osm/{city.lower()}.osm.pbf", "--out", graph)
        pairs = bench.random_pairs(graph, 50)
        for count, strategy in [*itertools.product(ALPHAS, (1, 2)), (2, 3)]:
            job = f"{city}-s{strategy}-a{count}", graph, pairs, "--strategy", strategy, "--alphas", ALPHAS[count]
            runs.append(_stats(bench, *job, graph=city, strategy=strategy, alphas=count))
    database = _database(runs)

    def table(title: str, columns: dict[str, str]) -> None:
        query = f"SELECT graph, {', '.join(columns.values())} FROM stats WHERE status = 'ok' GROUP BY ALL ORDER BY ALL"
        _print(title, ["Graph", *columns], database.sql(query).fetchall())

    def by_strategy(measure: str) -> dict[str, str]:
        return {f"Str. {s}": f"avg({measure}) FILTER (strategy = {s} AND alphas = 2)" for s in (1, 2, 3)}

    def by_both(measure: str) -> dict[str, str]:
        cases = itertools.product(ALPHAS, (1, 2))
        return {f"{a} α, S{s}": f"avg({measure}) FILTER (strategy = {s} AND alphas = {a})" for a, s in cases}

    sizes = {"Points": "avg(front_size)", "Pairs with a route": "count(DISTINCT pair_id)"}
    table("Table 1: time by strategy (ms)", by_strategy("ms") | sizes)
    table("Table 2: labels explored", by_strategy("labels_explored"))
    table("Table 3: second phase (ms)", by_both("second_phase_ms"))
    table("Table 4: both phases (ms)", by_both("ms"))
    table("Table 5: first phase (ms)", {f"{a} α": f"avg(first_phase_ms) FILTER (alphas = {a})" for a in ALPHAS})
    table("Table 6: labels explored (thousands)", by_both("labels_explored / 1000"))


@one_core()
def dimacs(bench: Bench) -> None:
    limit, runs = float(os.environ.get("LSDPF_TIME_LIMIT", 30)), []
    for name in ("NY", "BAY", "FLA"):
        if not bench.dimacs_files(name)[0].exists():
            print(f"{name} is not measured: {bench.dimacs_files(name)[0]} is missing.")
            continue
        for number, (rival, how) in enumerate(RIVALS.items()):
            job = f"{name}-{number}-{limit:g}s", bench.graph(name), bench.known_pairs(name)
            runs.append(_stats(bench, *job, *how, "--time-limit", limit, graph=name, rival=rival))
    database = _database(runs)
    database.execute(
        """CREATE VIEW clustered AS FROM stats JOIN (
               SELECT graph, pair_id, max(front_size) AS points,
                      ntile(3) OVER (PARTITION BY graph ORDER BY max(front_size), pair_id) AS third
               FROM stats GROUP BY graph, pair_id) USING (graph, pair_id)"""
    )

    def by_cluster(*columns: str) -> list[tuple[object, ...]]:
        query = f"SELECT graph || '-' || 'SML'[third], {', '.join(columns)} FROM clustered GROUP BY graph, third"
        return database.sql(f"{query} ORDER BY graph <> 'NY', graph, third").fetchall()

    unsolved = [f"count(*) FILTER (rival = '{rival}' AND status = 'limit')" for rival in RIVALS]
    times = [
        f"format('{{:,.0f}}', avg(ms) FILTER (rival = '{rival}')) || if({count} > 0, '\\*', '')"
        for rival, count in zip(RIVALS, unsolved, strict=True)
    ]
    title = f"Table 7: time (ms); \\* where a pair was stopped at {limit:g} s, which then counts as its time"
    _print(title, ["Cluster", "Points", *RIVALS], by_cluster("format('{:.2f}', avg(points))", *times))
    _print(f"Table 8: pairs unsolved in {limit:g} s", ["Cluster", *RIVALS], by_cluster(*unsolved))
    winners = "SELECT graph, third, pair_id, arg_min(rival, ms) AS rival FROM clustered WHERE rival NOT LIKE '%our%'"
    database.execute(
        f"CREATE TABLE winners AS {winners} GROUP BY ALL; CREATE OR REPLACE VIEW clustered AS FROM winners"
    )
    papers = list(RIVALS)[:3]
    wins = by_cluster(*(f"count(*) FILTER (rival = '{rival}')" for rival in papers))
    _print("Pairs on which each of the paper's three is fastest", ["Cluster", *papers], wins)


if __name__ == "__main__":
    main(__doc__, cycling, dimacs)
