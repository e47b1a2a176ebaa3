"""Accessibility: the opportunities that each origin reaches within a budget on each cost.

A destination's *cost* from an origin is the least cost1 among the points of their front that keep to the
other budgets and the detour. It counts if that is within the cost1 budget, with a weight that the decay gives.
With competition (the two-step floating catchment), its opportunities are first divided by the demand that
reaches it, which is weighted likewise.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf.costs import Scale, detour_ratio
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.messages import approximation, log
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.database import Connection
from lsdpf_pipeline.results.question import Budget, Question
from lsdpf_pipeline.results.sql_maths import double
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.results.sums import steady_sums

_LARGEST_WHOLE_LIMIT = 2**62


class Measures(NamedTuple):
    """The answer to a question. Both arrays are indexed by origin, opportunity and distinct budget."""

    accessibility: np.ndarray
    nearest_cost: np.ndarray  # At which `Question.nearest` opportunities are reached; NaN if never, or not asked.


def accessibility(run: Stored, question: Question, amounts: Amounts | None = None) -> pa.Table:
    """Check a question and answer it, with one row for each origin, opportunity and budget, in that order."""
    question.check(run)
    amounts = amounts or Amounts(run)
    measures = measure(run, question, amounts)
    warn_of_gaps(run)
    columns = key_columns(run, question, amounts)
    columns["accessibility"] = measures.accessibility.ravel()
    if question.nearest is not None:
        columns["nearest_cost1"] = pa.array(measures.nearest_cost.ravel(), from_pandas=True)
    return pa.table(columns)


def measure(run: Stored, question: Question, amounts: Amounts) -> Measures:
    """Compute each origin's accessibility, and its cost to the nearest opportunities if that is asked for."""
    offers = list(offered_in(question, amounts).values())
    budgets = question.distinct_budgets
    origin_count = len(run.places("origins"))
    has_competition = question.competition is not None
    supply = _for_each_budget(offers, budgets)

    with run.connected() as connection:
        if question.competition is not None:
            people = amounts.of("origins", question.competition).values
            supply = _supply_per_person(run, connection, question, supply, people)

        parts = reach(run, connection, budgets, question.max_detour)
        if question.nearest is not None:
            parts = _kept_in_reached(connection, parts)
        weight = _weight_sql(question)
        totals = steady_sums(connection, parts, "origin", weight, supply, origin_count, exact=has_competition)

        if question.nearest is None:
            nearest_cost = np.full(totals.shape, np.nan)
        else:
            nearest_cost = _nearest_costs(connection, offers, question.nearest, totals.shape)
    return Measures(totals, nearest_cost)


def _for_each_budget(columns: list[np.ndarray], budgets: list[Budget]) -> np.ndarray:
    """Stack columns of amounts into an array by place, column and budget, which is the same for every budget."""
    return np.column_stack(columns)[..., None].repeat(len(budgets), axis=2)


def _weight_sql(question: Question) -> str:
    """Return SQL for the weight of a row of `reach`, by the decay within that row's budget."""
    cases = [
        f"WHEN {i} THEN {question.weight_sql('cost', budget.cost1)}"
        for i, budget in enumerate(question.distinct_budgets)
    ]
    return f"CASE budget {' '.join(cases)} END"


def _supply_per_person(
    run: Stored, connection: Connection, question: Question, supply: np.ndarray, people: np.ndarray
) -> np.ndarray:
    """Divide each destination's opportunities by the weighted number of people who reach it; 0 where none do.

    `supply` and the result are by destination, opportunity and budget. `people` is by origin.
    """
    if not people.any():
        raise InputError(f"'{question.competition}' is 0 for every origin, so nobody competes")
    budgets = question.distinct_budgets
    parts = reach(run, connection, budgets, question.max_detour)
    people = _for_each_budget([people], budgets)
    demand = steady_sums(connection, parts, "destination", _weight_sql(question), people, len(supply), exact=True)
    return np.divide(supply, demand, out=np.zeros_like(supply), where=demand > 0)


def _kept_in_reached(connection: Connection, parts: Iterator[None]) -> Iterator[None]:
    """Step through the `parts` of `reach`, and meanwhile collect the rows of all of them in a table `reached`."""
    connection.execute("CREATE TEMP TABLE reached (origin BIGINT, destination BIGINT, budget INT, cost DOUBLE)")
    for _ in parts:
        connection.execute("INSERT INTO reached FROM reach")
        yield


def _nearest_costs(
    connection: Connection, offers: list[np.ndarray], wanted: float, shape: tuple[int, ...]
) -> np.ndarray:
    """Return the least cost within which `wanted` opportunities lie, or NaN, by origin, opportunity and budget.

    It reads the table `reached`. Each of `offers` is one opportunity's amounts by destination.
    """
    register_offers(connection, offers)
    enough = f"{double(wanted)} * (1 - 1e-12)"  # A sum of decimal amounts may fall short by its rounding.
    costs = np.full(shape, np.nan)
    for i in range(len(offers)):
        rows = connection.sql(
            f"""SELECT origin, budget, min(cost) AS cost FROM (
                    SELECT origin, budget, cost FROM reached JOIN offers USING (destination) WHERE o{i} > 0
                    QUALIFY sum(o{i}) OVER (PARTITION BY origin, budget ORDER BY cost) >= {enough}
                ) GROUP BY ALL"""
        ).fetchnumpy()
        costs[rows["origin"], i, rows["budget"]] = rows["cost"]
    return costs


def reach(run: Stored, connection: Connection, budgets: list[Budget], detour: float | None) -> Iterator[None]:
    """Point the view `reach` at one part of the run after another, and yield while it shows each.

    The view has a row (origin, destination, budget, cost) for each pair and each budget that a route of it keeps to.
    The first three are positions, counted from 0, and `cost` is the least cost1 of those routes.
    """
    destination_count = len(run.places("destinations"))
    points = _points_within_detour(run, detour)
    least_costs = ", ".join(f"min(cost1) FILTER ({_within_budget(run, budget)})" for budget in budgets)
    for _ in run.parts(connection):
        connection.execute(
            f"""CREATE OR REPLACE TEMP VIEW reach AS FROM (
                    SELECT pair_id // {destination_count} AS origin, pair_id % {destination_count} AS destination,
                           unnest(range({len(budgets)})) AS budget, unnest([{least_costs}]) AS cost
                    FROM {points} GROUP BY pair_id
                ) WHERE cost IS NOT NULL"""
        )
        yield


def _points_within_detour(run: Stored, detour: float | None) -> str:
    """Return SQL for the rows of `fronts_part` whose cost1 is at most `detour` times the least of their pair.

    They are compared in whole numbers, so that a route exactly at the limit counts.
    """
    if detour is None:
        return "fronts_part"
    ratio = detour_ratio(detour)
    decimals = run.scales[0].decimals
    whole_cost1 = "cost1::HUGEINT"
    if decimals:
        whole_cost1 = f"round(cost1 * {double(10.0**decimals)})::HUGEINT"
    return f"""(FROM fronts_part
                JOIN (SELECT pair_id, min({whole_cost1}) AS least FROM fronts_part GROUP BY ALL) USING (pair_id)
                WHERE {whole_cost1} * {ratio.denominator} <= least * {ratio.numerator})"""


def _within_budget(run: Stored, budget: Budget) -> str:
    """Return the condition in SQL that a point of a front keeps to every part of a budget."""
    conditions = []
    for i, limit in enumerate(budget):
        if limit is not None:
            conditions.append(f"cost{i + 1} <= {_limit_sql(run.scales[i], limit)}")
    return " AND ".join(conditions)


def _limit_sql(scale: Scale, limit: float) -> str:
    """Return SQL for a limit on a cost, in the type that the cost is stored in, so that comparing them is exact."""
    if scale.decimals:
        return double(limit)
    whole_limit = scale.limit(limit) or 0
    return str(min(whole_limit, _LARGEST_WHOLE_LIMIT))


def offered_in(question: Question, amounts: Amounts) -> dict[str, np.ndarray]:
    """Return each opportunity's amounts by destination, under the name of its column as the file spells it."""
    return dict(amounts.of("destinations", name) for name in question.opportunities)


def register_offers(connection: Connection, offers: list[np.ndarray]) -> None:
    """Make a view `offers` (destination, o0, o1, ...) of these amounts, each of which is indexed by destination."""
    columns = {"destination": np.arange(len(offers[0]))}
    for i, offer in enumerate(offers):
        columns[f"o{i}"] = offer
    connection.register("offers", pa.table(columns))


def warn_of_gaps(run: Stored) -> None:
    """Warn of origins that are off the network, and of a run that is approximate."""
    warn_of_origins_off_network(run)
    if run.manifest.approximate:
        log.warning("%s", approximation(run.options.epsilon))


def warn_of_origins_off_network(run: Stored) -> None:
    off_network = run.places("origins")["node"].null_count
    if off_network:
        verb = "is" if off_network == 1 else "are"
        log.warning("%s %s not on the network, and reach nothing.", counted(off_network, "origin"), verb)


def key_columns(run: Stored, question: Question, amounts: Amounts) -> dict[str, Any]:
    """Return the columns `id`, `opportunity`, `budget1`, ... that label the flattened values of `measure`."""
    ids = run.places("origins")["id"]
    names = list(offered_in(question, amounts))
    limits = np.array(question.distinct_budgets, float)  # By budget and cost; NaN for no limit.
    origin, opportunity, budget = np.indices((len(ids), len(names), len(limits))).reshape(3, -1)
    columns = {"id": ids.take(origin), "opportunity": pa.array(names).take(opportunity)}
    for i in range(len(run.scales)):
        columns[f"budget{i + 1}"] = pa.array(limits[:, i], from_pandas=True).take(budget)
    return columns


def origin_weights(run: Stored, population: str | None, amounts: Amounts) -> np.ndarray:
    """Return each origin's weight in a mean: its value in the column `population`, or 1 if none is named."""
    if population is None:
        return np.ones(len(run.places("origins")))
    weights = amounts.of("origins", population).values
    if not weights.any():
        raise InputError(f"'{population}' is 0 for every origin, so it cannot weight a mean")
    return weights


def mention_unused_population(population: str | None, amounts: Amounts) -> None:
    """Say that a mean is not weighted, if the origins have a `population` by which `report` would weight it."""
    if population is None and amounts.has("origins", "population"):
        log.info("Each origin counts the same in the means. To count people, add --population population.")


def with_shapes(run: Stored, table: pa.Table) -> pa.Table:
    """Add the origins' `geometry` to a table that has equally many rows for each origin, in the origins' order."""
    origins = run.places("origins")
    if "geometry" not in origins.column_names:
        raise InputError(f"the origins of {run.root} have no coordinates, so the result can have no geometry")
    rows_per_origin = len(table) // len(origins)
    shapes = origins["geometry"].take(np.arange(len(table)) // rows_per_origin)
    return table.append_column("geometry", shapes).replace_schema_metadata(origins.schema.metadata)
