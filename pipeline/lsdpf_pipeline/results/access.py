"""Accessibility: the opportunities that each origin reaches within a budget on each cost.

A destination's *cost* from an origin is the least cost1 among the points of their front that keep to the
other budgets and the detour. It counts if that is within the cost1 budget, with a weight that the decay gives.
With competition (the two-step floating catchment), its opportunities are first divided by the demand that
reaches it, which is weighted likewise.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from lsdpf.costs import detour_ratio
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.messages import approximation, log
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.database import Connection
from lsdpf_pipeline.results.question import Budget, Question
from lsdpf_pipeline.results.sql_maths import double
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.results.sums import steady_sums


def _limit(run: Stored, which: int, cost: float) -> str:
    """A budget in SQL, such that comparing a stored cost with it is exact."""
    scale = run.scales[which]
    return double(cost) if scale.decimals else str(min(scale.limit(cost) or 0, 2**62))


def reach(run: Stored, connection: Connection, budgets: list[Budget], detour: float | None) -> Iterator[None]:
    """For one part of the run after another, a view `reach` (origin, destination, budget, cost) by row numbers."""
    count = len(run.places("destinations"))
    source = "fronts_part"
    if detour is not None:
        ratio, decimals = detour_ratio(detour), run.scales[0].decimals
        whole = f"round(cost1 * {double(10.0**decimals)})::HUGEINT" if decimals else "cost1::HUGEINT"
        source = f"""(FROM fronts_part
                      JOIN (SELECT pair_id, min({whole}) AS least FROM fronts_part GROUP BY ALL) USING (pair_id)
                      WHERE {whole} * {ratio.denominator} <= least * {ratio.numerator})"""
    tests = (
        " AND ".join(f"cost{i + 1} <= {_limit(run, i, part)}" for i, part in enumerate(budget) if part is not None)
        for budget in budgets
    )
    costs = ", ".join(f"min(cost1) FILTER ({test})" for test in tests)
    for _ in run.parts(connection):
        connection.execute(
            f"""CREATE OR REPLACE TEMP VIEW reach AS FROM (
                    SELECT pair_id // {count} AS origin, pair_id % {count} AS destination,
                           unnest(range({len(budgets)})) AS budget, unnest([{costs}]) AS cost
                    FROM {source} GROUP BY pair_id
                ) WHERE cost IS NOT NULL"""
        )
        yield


def offered_in(question: Question, amounts: Amounts) -> dict[str, np.ndarray]:
    return dict(amounts.of("destinations", name) for name in question.opportunities)


def measure(run: Stored, question: Question, amounts: Amounts) -> tuple[np.ndarray, np.ndarray]:
    """Accessibility, and the cost of `nearest` or NaN, by origin, opportunity and budget."""
    offers, budgets = list(offered_in(question, amounts).values()), list(dict.fromkeys(question.budgets))
    count, competes = len(run.places("origins")), question.competition is not None
    cases = " ".join(f"WHEN {i} THEN {question.weight_sql('cost', budget.cost1)}" for i, budget in enumerate(budgets))
    weight = f"CASE budget {cases} END"

    def for_each_budget(columns: list[np.ndarray]) -> np.ndarray:
        return np.column_stack(columns)[..., None].repeat(len(budgets), axis=2)

    with run.connected() as connection:

        def parts(keep: bool) -> Iterator[None]:
            for _ in reach(run, connection, budgets, question.max_detour):
                if keep:
                    connection.execute("INSERT INTO reached FROM reach")
                yield

        connection.execute("CREATE TEMP TABLE reached (origin BIGINT, destination BIGINT, budget INT, cost DOUBLE)")
        supply = for_each_budget(offers)
        if question.competition is not None:
            people = for_each_budget([amounts.of("origins", question.competition)[1]])
            if not people.any():
                raise InputError(f"'{question.competition}' is 0 for every origin, so nobody competes")
            demand = steady_sums(connection, parts(False), "destination", weight, people, len(supply), exact=True)
            supply = np.divide(supply, demand, out=np.zeros_like(supply), where=demand > 0)
        kept = parts(question.nearest is not None)
        totals = steady_sums(connection, kept, "origin", weight, supply, count, exact=competes)
        nearest = np.full(totals.shape, np.nan)
        register_offers(connection, offers)
        for i in range(len(offers)) if question.nearest is not None else ():
            part = connection.sql(
                f"""SELECT origin, budget, min(cost) AS cost FROM (
                        SELECT origin, budget, cost FROM reached JOIN offers USING (destination) WHERE o{i} > 0
                        QUALIFY sum(o{i}) OVER (PARTITION BY origin, budget ORDER BY cost)
                                >= {double(question.nearest or 0)} * (1 - 1e-12)
                    ) GROUP BY ALL"""
            ).fetchnumpy()
            nearest[part["origin"], i, part["budget"]] = part["cost"]
    return totals, nearest


def register_offers(connection: Connection, columns: list[np.ndarray]) -> None:
    """A view `offers` (destination, o0, o1, ...)."""
    offers = {"destination": np.arange(len(columns[0]))} | {f"o{i}": column for i, column in enumerate(columns)}
    connection.register("offers", pa.table(offers))


def accessibility(run: Stored, question: Question, amounts: Amounts | None = None) -> pa.Table:
    """One row for each origin, opportunity and budget, in that order."""
    question.check(run)
    amounts = amounts or Amounts(run)
    totals, nearest = measure(run, question, amounts)
    warn_of_gaps(run)
    columns = origin_rows(run, question, amounts) | {"accessibility": totals.ravel()}
    if question.nearest is not None:
        columns["nearest_cost1"] = pa.array(nearest.ravel(), from_pandas=True)
    return pa.table(columns)


def warn_of_gaps(run: Stored) -> None:
    if off := run.places("origins")["node"].null_count:
        log.warning(
            "%s not on the network, and reach nothing.",
            counted(off, "origin") + (" is" if off == 1 else " are"),
        )
    if run.manifest.approximate:
        log.warning("%s", approximation(run.options.epsilon))


def origin_rows(run: Stored, question: Question, amounts: Amounts) -> dict[str, Any]:
    """The columns that say what each value of `measure` is."""
    ids, names = run.places("origins")["id"], list(offered_in(question, amounts))
    limits = np.array(list(dict.fromkeys(question.budgets)), float)
    origin, opportunity, budget = np.indices((len(ids), len(names), len(limits))).reshape(3, -1)
    return {
        "id": ids.take(origin),
        "opportunity": pa.array(names).take(opportunity),
        **{f"budget{i + 1}": pa.array(limits[:, i], from_pandas=True).take(budget) for i in range(len(run.scales))},
    }


def origin_weights(run: Stored, population: str | None, amounts: Amounts) -> np.ndarray:
    weights = np.ones(len(run.places("origins"))) if population is None else amounts.of("origins", population)[1]
    if not weights.any():
        raise InputError(f"'{population}' is 0 for every origin, so it cannot weight a mean")
    return weights


def with_shapes(run: Stored, table: pa.Table) -> pa.Table:
    origins = run.places("origins")
    if "geometry" not in origins.column_names:
        raise InputError(f"the origins of {run.root} have no coordinates, so the result can have no geometry")
    shapes = origins["geometry"].take(np.arange(len(table)) // (len(table) // len(origins)))
    return table.append_column("geometry", shapes).replace_schema_metadata(origins.schema.metadata)
