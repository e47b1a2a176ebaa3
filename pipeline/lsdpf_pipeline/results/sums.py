"""Sums over pairs that are added in integers, so that no digit depends on threads or on how a run is sharded."""

import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.results.database import Connection

_FLOAT_BITS = 53  # A term is counted in whole units of 2^(exponent - 53),
_HEADROOM_BITS = 9  # and is below 2^(exponent + 9), so that its count fits a BIGINT.
_BAND_BITS = 8  # Exact sums have a band for every eighth exponent.


def steady_sums(
    connection: Connection, parts: Iterable[None], per: str, weight: str, amounts: np.ndarray, count: int, exact: bool
) -> np.ndarray:
    """Add up, for each origin or each destination, the weighted amounts at the other end of its rows of `reach`.

    `per` is "origin" or "destination", and there are `count` of those. Each step of `parts` points the view `reach` at
    more rows, and `weight` is SQL for a row's weight. `amounts` and the result are by place, column and budget.

    A term is kept to 2^-62 of its column's largest amount; with `exact`, terms are added in bands of magnitude, so that
    even the smallest keeps every digit.
    """
    other_end = "destination" if per == "origin" else "origin"
    _register_amounts(connection, other_end, amounts)
    _, column_count, budget_count = amounts.shape
    columns = range(column_count)

    # For column i, a{i} is an amount, t{i} a weighted term, e{i} its exponent and s{i} a sum in that exponent's units.
    sum_types = ", ".join(f"e{i} INT, s{i} HUGEINT" for i in columns)
    connection.execute(f"CREATE OR REPLACE TEMP TABLE sums (place BIGINT, budget INT, {sum_types})")
    terms = ", ".join(f"a{i} * {weight} AS t{i}" for i in columns)
    exponents = ", ".join(f"e{i}" for i in columns)
    sums = []
    for i in columns:
        exponent = _exponent_sql(f"t{i}", amounts[:, i], exact)
        sums.append(f"{exponent} AS e{i}, sum((t{i} * pow(2, {_FLOAT_BITS} - {exponent}))::BIGINT)")
    for _ in parts:
        connection.execute(
            f"""INSERT INTO sums SELECT {per}, budget, {", ".join(sums)}
                FROM (SELECT {per}, budget, {terms} FROM reach JOIN amounts USING ({other_end}, budget))
                GROUP BY {per}, budget, {exponents}"""
        )

    totals = np.zeros((count, column_count, budget_count))
    for i in columns:
        bands = connection.sql(
            f"""SELECT place, budget, e{i} AS exponent, sum(s{i})::DOUBLE AS units
                FROM sums GROUP BY ALL ORDER BY exponent"""
        ).fetchnumpy()
        band_sums = np.ldexp(bands["units"], bands["exponent"] - _FLOAT_BITS)
        np.add.at(totals, (bands["place"], i, bands["budget"]), band_sums)
    return totals


def _register_amounts(connection: Connection, end: str, amounts: np.ndarray) -> None:
    """Make a view `amounts` (`end`, budget, a0, a1, ...) of an array by place, column and budget."""
    place_count, column_count, budget_count = amounts.shape
    place, budget = np.indices((place_count, budget_count)).reshape(2, -1)
    columns = {end: place, "budget": budget}
    for i in range(column_count):
        columns[f"a{i}"] = amounts[:, i].ravel()
    connection.register("amounts", pa.table(columns))


def _exponent_sql(term: str, amounts: np.ndarray, exact: bool) -> str:
    """Return SQL for an exponent such that the column `term` is below 2^(exponent + _HEADROOM_BITS).

    With `exact` it is that of the term's own band. Otherwise all terms share one, which the largest of `amounts` sets.
    Either way it has a floor, which keeps the number of units in 1 finite.
    """
    if exact:
        return f"{_BAND_BITS} * floor(log2(greatest({term}, 1e-270)) / {_BAND_BITS})::INT"
    largest = max(float(amounts.max()), 1e-200)
    _, largest_exponent = math.frexp(largest)
    return f"({largest_exponent - _HEADROOM_BITS})::INT"
