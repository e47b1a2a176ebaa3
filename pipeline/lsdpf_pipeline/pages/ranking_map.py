"""The page of `rank --map`: projects by their gain, and gain against what is built."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.pages.project_lines import pack_projects
from lsdpf_pipeline.pages.rendering import Page, axis_title, render
from lsdpf_pipeline.pages.street_map import Frame
from lsdpf_pipeline.ranking.outcome import Outcome
from lsdpf_pipeline.results.stored import Stored

_BEST = 50  # Listed beside those that were selected.


def ranking_map(run: Stored, arcs: Arcs, table: pa.Table, outcome: Outcome) -> Page:
    """Make the page of a ranking. `table` is that of `rank`, best first."""
    case, *_ = outcome.cases
    data = {"opportunity": case.opportunity, **_project_data(table), "map": None}
    lines = shapely.from_wkb(np.array(_column(table, "geometry"), object))
    xy = shapely.get_coordinates(lines)
    if len(xy):
        frame = Frame(xy)
        data["map"] = frame.describe(arcs)
        data["projects"] = pack_projects(frame, lines)
    limits = [
        f"{axis_title(cost.name, cost.unit)} up to {limit:,.15g}"
        for cost, limit in zip(run.manifest.costs, case.budget, strict=False)
        if limit is not None
    ]
    return render(
        "rank.html",
        title=f"Projects for {run.root.name}",
        data=data,
        limits=limits,
        population=outcome.population,
        base_mean=case.today,
        asked_to_select="selected" in table.column_names,
        credit=run.manifest.credit,
    )


def _project_data(table: pa.Table) -> dict[str, Any]:
    """Return the projects' figures for rank.js, with the curve of what is `gained` against what is `spent`.

    The curve builds the selected projects in their turn. If there are none, it builds all that gain, best first.
    It spends kilometres, or 1 for each project if none has a length. Projects are named by their rows in `table`.
    """
    gain = _column(table, "gain")
    km = _column(table, "km")
    gain_per_km = _column(table, "gain_per_km")
    added_gain = _column(table, "added_gain")
    turn = _column(table, "selected")
    has_km = any(length is not None for length in km)
    selected = [i for i in range(len(table)) if turn[i] is not None]
    selected.sort(key=lambda i: turn[i])
    unselected = [i for i in range(len(table)) if turn[i] is None]

    if selected:
        built = selected
        gained = [added_gain[i] for i in built]
    else:
        built = _best_first(gain_per_km if has_km else gain)
        gained = [gain[i] for i in built]
    spent = [1] * len(built)
    if has_km:
        spent = [km[i] or 0 for i in built]
    return {
        "names": [str(name) for name in _column(table, "project")],
        "gain": gain,
        "km": km,
        "perKm": gain_per_km,
        "added": added_gain,
        "hasKm": has_km,
        "selected": selected,
        "listed": selected + unselected[:_BEST],
        "built": built,
        "spent": np.cumsum([0, *spent]).tolist(),
        "gained": np.cumsum([0, *gained]).tolist(),
    }


def _best_first(worth: list[Any]) -> list[int]:
    """Return the positions of the values above 0, from the largest value down."""
    positive = [i for i, value in enumerate(worth) if value is not None and value > 0]
    return sorted(positive, key=lambda i: -worth[i])


def _column(table: pa.Table, name: str) -> list[Any]:
    """Return a column's values, with None for those that JSON lacks (NaN, infinity); all None if it is not there."""
    if name not in table.column_names:
        return [None] * len(table)
    values = []
    for value in table[name].to_pylist():
        if isinstance(value, float) and not np.isfinite(value):
            value = None
        values.append(value)
    return values
