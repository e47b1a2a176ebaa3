"""Maps of accessibility: every origin's step accessibility on a grid of budgets, with a slider for each cost."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.pages.origin_shapes import origin_shapes
from lsdpf_pipeline.pages.rendering import packed
from lsdpf_pipeline.results.access import reach, register_offers
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.question import Budget
from lsdpf_pipeline.results.sql_maths import double
from lsdpf_pipeline.results.stored import Stored

_MOST_VALUES = 1_400_000  # 7.5 MB in the page.
_MOST_PLACES = 30_000
_MOST_OPPORTUNITIES = 7  # As many as `places` writes, with the population.
_FEWEST_STEPS = {2: 4, 3: 4, 4: 3, 5: 2}  # Of a slider, by the number of costs.
_MOST_STEPS = 20
# Most of the difference is made by the first few metres of heavy traffic, such as a crossing or two.
_FINE_STEPS = {"high_stress_distance": [30.0, 100.0]}
_SAMPLE_BYTES = 20 << 20

Sliders = list[list[Any]]  # For each cost, the rising limits that its slider offers. None is no limit.


class Fit(NamedTuple):
    """How much of a run fits in a page."""

    shown: np.ndarray  # The rows of the origins that are drawn.
    every: int  # They are one in so many of those that have a position.
    steps: int  # Of each slider.


def access_map(
    run: Stored, amounts: Amounts, names: list[str], population: str | None, graph: PathLike | None
) -> dict[str, Any]:
    """Return what access.js takes to map the opportunities `names`, or the likely ones if none are named."""
    origins = run.places("origins")
    offered = _offered(run, amounts, names)
    population, weights = _population(run, amounts, population, offered)
    fit = fit_in_page(run, layers=len(offered))
    sliders = slider_limits([run], fit.steps)
    values = step_grid(run, list(offered.values()), sliders, detour=None)

    places = None
    if len(fit.shown):
        drawn = origins.take(fit.shown)
        on_network = drawn["node"].is_valid().to_numpy()
        _, places = origin_shapes(drawn, on_network, streets_of(run, graph))
    return {
        "opportunities": list(offered),
        "population": population,
        "budgets": sliders,
        "means": np.average(values, axis=-1, weights=weights).ravel().tolist(),
        "values": packed(values[..., fit.shown], "<f4"),
        "every": fit.every,
        "places": places,
    }


def _offered(run: Stored, amounts: Amounts, names: list[str]) -> dict[str, np.ndarray]:
    """Return the amounts by destination of each opportunity to map. With none, the destinations themselves count."""
    if not names:
        names = _likely_opportunities(amounts)
    if not names:
        return {"destinations": np.ones(len(run.places("destinations")))}
    return dict(amounts.of("destinations", name) for name in names)


def _likely_opportunities(amounts: Amounts) -> list[str]:
    """Return the first few columns of the destinations that look like amounts, with `jobs` before the others."""
    names = sorted(amounts.names("destinations"), key=lambda name: name.lower() != "jobs")
    if len(names) > _MOST_OPPORTUNITIES:
        log.info("The map offers the first %d numeric columns; --opportunities chooses others.", _MOST_OPPORTUNITIES)
    return names[:_MOST_OPPORTUNITIES]


def _population(
    run: Stored, amounts: Amounts, name: str | None, offered: dict[str, np.ndarray]
) -> tuple[str | None, np.ndarray]:
    """Return the column that weights the means, by default `population`, and each origin's weight.

    If there is no such column, or it is 0 everywhere, that is None and a weight of 1 for each.
    """
    if not name:
        name = next((column for column in amounts.names("origins") if column.lower() == "population"), None)
    if name is not None:
        origins_are_destinations = "destinations" not in run.manifest.inputs
        if origins_are_destinations and name in offered:
            weights = offered[name]  # Reading it again would repeat its warnings.
        else:
            name, weights = amounts.of("origins", name)
        if weights.any():
            return name, weights
    return None, np.ones(len(run.places("origins")))


def fit_in_page(run: Stored, layers: int) -> Fit:
    """Choose the origins and the sliders' steps for a page that holds `layers` values for each origin and budget.

    The sliders get fewer steps first. Only if the fewest are too many, or the origins are, are origins left out.
    """
    origins = run.places("origins")
    if "lon" in origins.column_names:
        located = np.flatnonzero(pc.is_finite(origins["lon"]).fill_null(fill_value=False))
    else:
        located = np.arange(0)
    cost_count = len(run.scales)

    # Beside their steps, sliders may have 0 and "no limit", or a budget that was asked for.
    fewest_steps = _FEWEST_STEPS[cost_count]
    fewest_budgets = (fewest_steps + 1) * (fewest_steps + 2) ** (cost_count - 1)
    fewest_values = len(located) * layers * fewest_budgets
    every = max(1, math.ceil(len(located) / _MOST_PLACES), math.ceil(fewest_values / _MOST_VALUES))

    most_budgets = _MOST_VALUES // (len(origins) * layers)
    steps_that_fit = int(most_budgets ** (1 / cost_count)) - 1
    steps = max(fewest_steps, min(_MOST_STEPS, steps_that_fit))
    return Fit(located[::every], every, steps)


def slider_limits(runs: list[Stored], steps: int) -> Sliders:
    """Return each cost's round limits: up to the runs' own limit on it, or else as far as makes a difference.

    The costs after the first also get 0, and None (no limit) if the runs have none.
    """
    first_run = runs[0]
    useful_limits = _useful_limits(runs)
    sliders = []
    for i, useful in enumerate(useful_limits):
        solved = first_run.options.max_costs[i]
        most = useful if solved is None else solved
        fine_steps = _FINE_STEPS.get(first_run.manifest.costs[i].name, [])
        round_count = max(1, steps - len(fine_steps))
        limits: list[Any] = _round_steps(most, round_count, exact=solved is not None)
        if limits:
            limits = [step for step in fine_steps if step < limits[0]] + limits
        if i > 0 or not limits:
            limits.insert(0, 0)
        if i > 0 and solved is None:
            limits.append(None)
        sliders.append(limits)
    return sliders


def _useful_limits(runs: list[Stored]) -> list[float]:
    """Return for each cost a limit that the pairs' best routes by that cost keep to, in a sample of the runs' shards.

    For cost1 that is all of the pairs, and for the other costs nearly all.
    """
    costs = runs[0].cost_columns
    least_of_pair = ", ".join(f"min({cost}) AS {cost}" for cost in costs)
    largest = ["coalesce(max(cost1), 0)"]
    largest += [f"coalesce(quantile_cont({cost}, 0.995), 0)" for cost in costs[1:]]
    query = f"SELECT {', '.join(largest)} FROM (SELECT {least_of_pair} FROM fronts_part GROUP BY pair_id)"
    limits = np.zeros(len(costs))
    for run in runs:
        with run.connected() as connection:
            for _ in run.parts(connection, _SAMPLE_BYTES):
                (of_part,) = connection.sql(query).fetchall()
                limits = np.maximum(limits, of_part)
    return limits.tolist()


def _round_steps(most: float, count: int, exact: bool) -> list[float]:
    """Return at most `count` multiples of a round number, to `most` or just past it. If `exact`, `most` is last."""
    if most <= 0:
        return []
    power_of_ten = 10.0 ** math.floor(math.log10(most / count))
    round_numbers = [power_of_ten * factor for factor in (1, 2, 2.5, 5, 10, 20)]
    step = next(size for size in round_numbers if size * count >= most)
    # The margin and the 12 digits keep a float's last digits from adding a step, or from showing.
    step_count = math.ceil(most / step - 1e-9)
    steps = [float(f"{step * i:.12g}") for i in range(1, step_count + 1)]
    if exact:
        steps[-1] = most
    return steps


def step_grid(run: Stored, offers: list[np.ndarray], sliders: Sliders, detour: float | None) -> np.ndarray:
    """Return accessibility with no decay, by opportunity, the position of each cost's slider, and origin.

    Cost1 needs only its largest limit: each destination is added to the first step of cost1 that holds it, and a
    running sum over the steps gives the rest.
    """
    cost1_limits, *other_limits = sliders
    budgets = [Budget(cost1_limits[-1], *others) for others in product(*other_limits)]
    origin_count = len(run.places("origins"))
    limits_passed = [f"(cost > {double(limit)})::INT" for limit in cost1_limits[:-1]]
    step = " + ".join(["0", *limits_passed])
    sums = ", ".join(f"sum(o{i}) AS o{i}" for i in range(len(offers)))
    query = f"SELECT origin, budget, {step} AS step, {sums} FROM reach JOIN offers USING (destination) GROUP BY ALL"

    added = np.zeros((len(offers), len(cost1_limits), len(budgets), origin_count))
    with run.connected() as connection:
        register_offers(connection, offers)
        for _ in reach(run, connection, budgets, detour):
            rows = connection.sql(query).fetchnumpy()
            for i in range(len(offers)):
                added[i, rows["step"], rows["budget"], rows["origin"]] += rows[f"o{i}"]
    slider_lengths = [len(limits) for limits in sliders]
    return added.cumsum(axis=1).reshape(len(offers), *slider_lengths, origin_count)


def streets_of(run: Stored, graph: PathLike | None) -> Arcs | None:
    """Read the run's graph for a map. If that fails, warn and return None, unless the user named the file `graph`."""
    try:
        return run.graph(graph)
    except InputError as error:
        if graph is not None:
            raise
        log.warning("The map has no streets: %s", error)
        return None
