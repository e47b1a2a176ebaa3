"""Sums over pairs that are added in integers, so that no digit depends on threads or on how a run is sharded."""

import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.results.database import Connection


def steady_sums(
    connection: Connection, parts: Iterable[None], per: str, weight: str, amounts: np.ndarray, count: int, exact: bool
) -> np.ndarray:
    """For each of `count` origins or destinations (`per`), the weighted amounts at the other end of `reach`.

    `amounts` and the result are by place, column and budget. A term is kept to 2^-62 of its column's largest amount;
    with `exact`, terms are added in bands of magnitude, so that even the smallest keeps every digit.
    """
    other = "destination" if per == "origin" else "origin"
    columns = range(amounts.shape[1])
    place, budget = np.indices(amounts[:, 0].shape).reshape(2, -1)
    listed = {other: place, "budget": budget} | {f"a{i}": amounts[:, i].ravel() for i in columns}
    connection.register("amounts", pa.table(listed))

    def exponent(i: int) -> str:
        """The term is below 2 to the power of 9 more than this."""
        if exact:
            return f"8 * floor(log2(greatest(t{i}, 1e-270)) / 8)::INT"
        return f"({math.frexp(max(float(amounts[:, i].max()), 1e-200))[1] - 9})::INT"

    terms = ", ".join(f"a{i} * {weight} AS t{i}" for i in columns)
    sums = ", ".join(f"{exponent(i)} AS e{i}, sum((t{i} * pow(2, 53 - {exponent(i)}))::BIGINT)" for i in columns)
    kinds = ", ".join(f"e{i} INT, s{i} HUGEINT" for i in columns)
    connection.execute(f"CREATE OR REPLACE TEMP TABLE sums (place BIGINT, budget INT, {kinds})")
    for _ in parts:
        connection.execute(
            f"""INSERT INTO sums SELECT {per}, budget, {sums}
                FROM (SELECT {per}, budget, {terms} FROM reach JOIN amounts USING ({other}, budget))
                GROUP BY {per}, budget, {", ".join(f"e{i}" for i in columns)}"""
        )
    totals = np.zeros((count, *amounts.shape[1:]))
    for i in columns:
        bands = connection.sql(
            f"SELECT place, budget, e{i} AS e, sum(s{i})::DOUBLE AS s FROM sums GROUP BY ALL ORDER BY e"
        ).fetchnumpy()
        np.add.at(totals, (bands["place"], i, bands["budget"]), np.ldexp(bands["s"], bands["e"] - 53))
    return totals
