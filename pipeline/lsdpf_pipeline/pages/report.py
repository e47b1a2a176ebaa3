"""`report`: a page about any run. Everything in it is aggregated, so its size does not grow with the pairs."""

import math
from typing import Any

import numpy as np

from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.messages import approximation
from lsdpf_pipeline.pages.rendering import Page, axis_title, render
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.database import Connection
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.results.summary import size_at, size_counts, summarise

_BARS = 30
_SAMPLE_QUANTILES = (0.25, 0.5, 0.9, 1)
_POINTS_PER_SAMPLE = 400  # A larger front is thinned evenly.


def report(
    run: Stored,
    opportunities: list[str],
    population: str | None,
    graph: PathLike | None,
    amounts: Amounts | None = None,
) -> Page:
    """Make the page about a run: its summary, some of its fronts, and for a run of places the accessibility map."""
    if opportunities or population:
        run.require_places()
    run.warn_if_partial()
    figures = summarise(run)
    data: dict[str, Any] = {"axes": [axis_title(cost.name, cost.unit) for cost in run.manifest.costs]}
    with run.connected() as connection:
        sizes, counts = size_counts(connection)
        data["sizes"] = _histogram(sizes, counts)
        data["samples"] = _sample_fronts(connection, run.cost_columns, sizes, counts)
    data["access"] = None
    if run.has_places:
        from lsdpf_pipeline.pages.access_map import access_map

        data["access"] = access_map(run, amounts or Amounts(run), opportunities, population, graph)
    return render(
        "report.html",
        title=run.root.name,
        data=data,
        figures=figures,
        options=run.options,
        approximation=approximation(run.options.epsilon) if run.manifest.approximate else None,
        shortfall=run.shortfall(),
        unsolved=run.unsolved,
        credit=run.manifest.credit,
    )


def _histogram(sizes: np.ndarray, counts: np.ndarray) -> dict[str, Any]:
    """Return how many sizes each bar spans, from 1 up, and the fronts in each. `counts` has the fronts of each size."""
    width = math.ceil(sizes.max(initial=1) / _BARS)
    bar_of_size = (sizes - 1) // width
    fronts_in_bar = np.bincount(bar_of_size, weights=counts, minlength=1)
    return {"width": width, "counts": fronts_in_bar.astype(int).tolist()}


def _sample_fronts(
    connection: Connection, costs: list[str], sizes: np.ndarray, counts: np.ndarray
) -> list[dict[str, Any]]:
    """Return a small front, a middling one, a large one and the largest: the first pair's of each such size.

    `sizes` and `counts` are those of `size_counts`.
    """
    if len(sizes) == 0:
        return []
    ranks = [math.ceil(share * counts.sum()) - 1 for share in _SAMPLE_QUANTILES]
    chosen_sizes = [size_at(sizes, counts, rank) for rank in ranks]
    pairs = connection.sql(
        f"""SELECT min(pair_id), arg_min(source, pair_id)::TEXT, arg_min(target, pair_id)::TEXT, front_size
            FROM stats WHERE front_size IN {chosen_sizes} GROUP BY front_size ORDER BY front_size"""
    ).fetchall()
    columns = ", ".join(costs)
    samples = []
    for pair_id, source, target, size in pairs:
        stride = math.ceil(size / _POINTS_PER_SAMPLE)
        points = connection.sql(
            f"""SELECT {columns} FROM fronts WHERE pair_id = {pair_id}
                QUALIFY (row_number() OVER (ORDER BY {columns}) - 1) % {stride} = 0
                ORDER BY ALL"""
        ).fetchall()
        samples.append({"source": source, "target": target, "size": size, "points": points})
    return samples
