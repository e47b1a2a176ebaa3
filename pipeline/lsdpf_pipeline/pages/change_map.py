"""The page of `compare --map`: the change in every origin's accessibility, on a grid of budgets."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import shapely

from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.pages.access_map import Sliders, fit_in_page, slider_limits, step_grid, streets_of
from lsdpf_pipeline.pages.origin_shapes import origin_shapes
from lsdpf_pipeline.pages.project_lines import pack_projects
from lsdpf_pipeline.pages.rendering import Page, axis_title, packed, render
from lsdpf_pipeline.results.access import measure, offered_in, origin_weights
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.comparison import APPROXIMATE, mean_change
from lsdpf_pipeline.results.question import Budget, Question
from lsdpf_pipeline.results.stored import Stored

_NOISE = 1e-12  # `step_grid` adds decimal amounts in any order.


def change_map(
    a: Stored, b: Stored, question: Question, amounts: Amounts, population: str | None, graph: PathLike | None
) -> Page:
    """Make the page that maps the change in accessibility from run A to run B, with the projects of B's graph."""
    access, shown = _access_data(a, b, question, amounts, population)
    arcs = streets_of(b, graph)
    projects = []
    if arcs is not None:
        projects = arcs.about.get("scenario", {}).get("projects", [])
    data = {
        "axes": [axis_title(cost.name, cost.unit) for cost in a.manifest.costs],
        "access": access,
        "names": [project["name"] for project in projects],
        "km": [project["km"] for project in projects],
    }
    if len(shown):
        origins = a.places("origins").take(shown)
        on_network_a = origins["node"].is_valid().to_numpy()
        on_network_b = b.places("origins")["node"].is_valid().to_numpy()[shown]
        frame, access["places"] = origin_shapes(origins, on_network_a | on_network_b, arcs)
        lines = shapely.from_wkt(np.array([project["line"] for project in projects], object))
        data["projects"] = pack_projects(frame, lines)
    return render(
        "compare.html",
        title=f"From {a.root.name} to {b.root.name}",
        data=data,
        question=question,
        detour=question.max_detour or a.options.max_detour,
        warnings=_warnings(a, b),
        credit=b.manifest.credit,
    )


def _access_data(
    a: Stored, b: Stored, question: Question, amounts: Amounts, population: str | None
) -> tuple[dict[str, Any], np.ndarray]:
    """Return `data.access` for compare.js, as yet without its `places`, and the rows of the origins that it maps.

    The sliders start at the first budget that was asked for, where the page shows what the table holds.
    """
    offered = offered_in(question, amounts)
    weights = origin_weights(a, population, amounts)
    fit = fit_in_page(a, layers=2 * len(offered))  # A value and its change.
    steps = fit.steps
    if not _is_cumulative(question):  # Each cell of the grid is then a sum of its own.
        steps = 4 if len(a.scales) == 2 else 1
    start = question.budgets[0][: len(a.scales)]
    sliders = [_with_limit(limits, asked) for limits, asked in zip(slider_limits([a, b], steps), start, strict=True)]

    before = _grid(a, question, amounts, sliders).reshape(-1, len(weights))  # By cell and origin.
    after = _grid(b, question, amounts, sliders).reshape(-1, len(weights))
    noise = _NOISE if _is_cumulative(question) else 0
    change = np.where(np.abs(after - before) > noise * before, after - before, 0)
    gains = change > 0
    losses = change < 0
    access = {
        "opportunities": list(offered),
        "population": population,
        "budgets": sliders,
        "start": [limits.index(asked) for limits, asked in zip(sliders, start, strict=True)],
        "means": np.average(before, axis=1, weights=weights).tolist(),
        "meanChanges": [mean_change(cell, weights) for cell in change],
        "origins": [gains.sum(axis=1).tolist(), losses.sum(axis=1).tolist()],
        "people": [(gains @ weights).tolist(), (losses @ weights).tolist()],
        "values": packed(before[:, fit.shown], "<f4"),
        "changes": packed(change[:, fit.shown], "<f4"),
        "every": fit.every,
        "places": None,
    }
    return access, fit.shown


def _is_cumulative(question: Question) -> bool:
    """Tell whether a destination adds the same within every budget that reaches it, so that `step_grid` applies."""
    return question.decay == "step" and question.competition is None


def _with_limit(limits: list[Any], asked: float | None) -> list[Any]:
    """Return a slider's limits with `asked` among them, rising to None (no limit)."""
    return sorted({*limits, asked}, key=lambda limit: np.inf if limit is None else limit)


def _grid(run: Stored, question: Question, amounts: Amounts, sliders: Sliders) -> np.ndarray:
    """Return accessibility at every setting of the sliders. Its first axis is the opportunity, its last the origin."""
    if _is_cumulative(question):
        offers = list(offered_in(question, amounts).values())
        return step_grid(run, offers, sliders, question.max_detour)
    every_budget = [Budget.of(limits) for limits in product(*sliders)]
    by_origin = measure(run, replace(question, budgets=every_budget), amounts).accessibility
    return np.moveaxis(by_origin, 0, -1)


def _warnings(a: Stored, b: Stored) -> list[str]:
    """Return what the page must say of runs that are partial or approximate."""
    warnings = [f"{run.shortfall()}. Every figure here is partial." for run in (a, b) if not run.complete]
    warnings += [f"{run.root} lacks the pairs marked limit or failed." for run in (a, b) if run.unsolved]
    if a.manifest.approximate:
        warnings.append(APPROXIMATE)
    return warnings
