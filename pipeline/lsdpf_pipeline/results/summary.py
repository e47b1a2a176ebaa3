"""A run in figures."""

import math
from collections import Counter
from typing import Any

import numpy as np

from lsdpf_pipeline.results.database import Connection, batches_of
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.schemas import STATUSES

DETOURS_PERCENT = (10, 25)
_TRADE_OFF_BYTES = 100 << 20  # Of a run with more fronts than this, the trade-off is from a sample.
_SEARCHED = "stats WHERE status NOT IN ('unknown_node', 'off_network', 'failed')"


def summarise(run: Stored) -> dict[str, Any]:
    """Return a run's statuses, front sizes, times and typical trade-off.

    Means are over the pairs that they apply to, and None where there are none.
    """
    manifest = run.manifest
    with run.connected() as connection:
        return {
            "complete": run.complete,
            "being_replaced": run.being_replaced,
            "pairs": manifest.pairs,
            "pairs_done": run.done,
            "statuses": _statuses(run, connection),
            "costs": [cost.name for cost in manifest.costs],
            "approximate": manifest.approximate,
            "epsilon": run.options.epsilon,
            "plan": manifest.plan,
            "preparation_seconds": manifest.preparation_seconds,
            "solve_seconds": manifest.solve_seconds,
            "front_size": _front_size(connection),
            "per_pair": _means_per_pair(connection),
            "algorithms": _work_by_algorithm(connection),
            "workers": _work_by_worker(connection),
            "trade_off": _trade_offs(run, connection),
        }


def _rows(connection: Connection, query: str) -> list[dict[str, Any]]:
    return batches_of(connection, query).read_all().to_pylist()


def _statuses(run: Stored, connection: Connection) -> dict[str, int]:
    """Count the pairs of every status, with those that have no row in `stats`."""
    rows = _rows(connection, "SELECT status, count(*) AS pairs FROM stats GROUP BY ALL")
    counts = run.omitted() + Counter({row["status"]: row["pairs"] for row in rows})
    return {status: counts[status] for status in STATUSES}


def _means_per_pair(connection: Connection) -> dict[str, Any]:
    query = f"""SELECT avg(first_phase_ms) AS first_phase_ms, avg(second_phase_ms) AS second_phase_ms,
                       avg(labels_explored) AS labels_explored, avg(tree_cache_hit::INT) AS tree_cache_hit_rate
                FROM {_SEARCHED}"""
    (means,) = _rows(connection, query)
    return means


def _work_by_algorithm(connection: Connection) -> list[dict[str, Any]]:
    query = f"""SELECT algorithm, count(*) AS pairs, sum(first_phase_ms) / 1000 AS first_phase_seconds,
                       sum(second_phase_ms) / 1000 AS second_phase_seconds
                FROM {_SEARCHED} GROUP BY ALL ORDER BY ALL"""
    return _rows(connection, query)


def _work_by_worker(connection: Connection) -> list[dict[str, Any]]:
    query = """SELECT worker, count(*) AS pairs, sum(first_phase_ms + second_phase_ms) / 1000 AS seconds
               FROM stats GROUP BY ALL ORDER BY ALL"""
    return _rows(connection, query)


def size_counts(connection: Connection) -> tuple[np.ndarray, np.ndarray]:
    """Return the sizes that fronts have, rising, and how many fronts have each.

    Quantiles are taken from these, as in SQL they would hold every pair in memory.
    """
    query = "SELECT front_size, count(*) AS pairs FROM stats WHERE status = 'ok' GROUP BY ALL ORDER BY ALL"
    columns = connection.sql(query).fetchnumpy()
    return columns["front_size"], columns["pairs"]


def size_at(sizes: np.ndarray, counts: np.ndarray, rank: int) -> int:
    """Return the size of the front at position `rank`, from 0, among all by rising size. See `size_counts`."""
    return int(sizes[np.cumsum(counts).searchsorted(rank, side="right")])


def _front_size(connection: Connection) -> dict[str, Any]:
    """Return the total, mean, least, median and largest number of points in the fronts of the solved pairs."""
    sizes, counts = size_counts(connection)
    front_count = int(counts.sum())
    if front_count == 0:
        return {"total": 0, "mean": None, "min": None, "median": None, "max": None}
    total = int(sizes @ counts)
    lower_middle = size_at(sizes, counts, (front_count - 1) // 2)
    upper_middle = size_at(sizes, counts, front_count // 2)
    return {
        "total": total,
        "mean": total / front_count,
        "min": int(sizes[0]),
        "median": (lower_middle + upper_middle) / 2,
        "max": int(sizes[-1]),
    }


def _trade_offs(run: Stored, connection: Connection) -> list[dict[str, Any]]:
    """Return, for each cost after the first and each of DETOURS_PERCENT, the share of that cost which the detour saves.

    Detours beyond the run's own limit are left out. So is everything if it limits a cost other than cost1, as it may
    then lack the shortest routes.
    """
    max_detour = run.options.max_detour or math.inf
    percents = [percent for percent in DETOURS_PERCENT if 1 + percent / 100 <= max_detour]
    if not percents or any(limit is not None for limit in run.options.max_costs[1:]):
        return []
    query = """SELECT percent AS detour_percent, median(saving) AS median_saving, avg(saving) AS mean_saving,
                      count(*) AS pairs FROM savings WHERE saving IS NOT NULL GROUP BY ALL ORDER BY ALL"""
    trade_offs = []
    for i, cost in enumerate(run.manifest.costs[1:], 2):
        _collect_savings(run, connection, f"cost{i}", percents)
        for row in _rows(connection, query):
            trade_offs.append(row | {"cost": cost.name})
    return trade_offs


def _collect_savings(run: Stored, connection: Connection, cost: str, percents: list[int]) -> None:
    """Fill a table `savings` with the share of the column `cost` that each pair saves by a detour of each percent.

    That is against the pair's route of least cost1. It is null where the detour would pass the run's limit on cost1.
    """
    cost1_scale = run.scales[0]
    whole_cost1 = f"round(cost1 * {10.0**cost1_scale.decimals!r}::DOUBLE)"
    max_cost1 = cost1_scale.limit(run.options.max_cost1)
    # Cost1 is compared in hundredths, so that percents of it stay whole.
    ceiling = "'inf'::DOUBLE" if max_cost1 is None else 100 * max_cost1
    without_detour = f"min({cost}) FILTER ({whole_cost1} = least1)"
    savings = []
    for percent in percents:
        with_detour = f"min({cost}) FILTER ({100 + percent} * least1 BETWEEN 100 * {whole_cost1} AND {ceiling})"
        savings.append(f"1 - {with_detour} / {without_detour}")

    connection.execute("CREATE OR REPLACE TEMP TABLE savings (percent INT, saving DOUBLE)")
    for _ in run.parts(connection, _TRADE_OFF_BYTES):
        connection.execute(
            f"""INSERT INTO savings SELECT unnest({percents}), unnest([{", ".join(savings)}])
                FROM fronts_part
                JOIN (SELECT pair_id, min({whole_cost1}) AS least1 FROM fronts_part GROUP BY ALL) USING (pair_id)
                GROUP BY pair_id HAVING {without_detour} > 0"""
        )
