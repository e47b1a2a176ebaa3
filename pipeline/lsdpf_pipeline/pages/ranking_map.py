"""The page of `rank --map`: the selected projects on today's network, what they gain, and a list of them."""

from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.pages.base_map import base_map
from lsdpf_pipeline.pages.figures import percent
from lsdpf_pipeline.pages.project_lines import pack_projects
from lsdpf_pipeline.pages.ranked_projects import RankedProjects
from lsdpf_pipeline.pages.ranking_summary import case_texts, curve, totals
from lsdpf_pipeline.pages.ranking_tables import ProjectTexts
from lsdpf_pipeline.pages.rendering import Page, render
from lsdpf_pipeline.pages.street_map import Frame
from lsdpf_pipeline.ranking.outcome import GOOD_RANK, Outcome
from lsdpf_pipeline.results.stored import Stored

_LEAST_EXTENT_METRES = 2000  # So that a few short projects have their neighbourhood around them.


def ranking_map(run: Stored, arcs: Arcs, table: pa.Table, outcome: Outcome) -> Page:
    """Make the page of a ranking. `table` is that of `rank`, best first. Scripts know a project by its row in it."""
    projects = RankedProjects(table, len(outcome.cases))
    texts = ProjectTexts(projects, outcome)
    data: dict[str, Any] = {"curve": curve(outcome, projects), "map": None}

    lines = _lines(table)
    xy = shapely.get_coordinates(lines)
    street_legend: dict[str, str] = {}
    if len(xy):
        frame = Frame(xy, _LEAST_EXTENT_METRES)
        data["map"], street_legend = base_map(frame, arcs)
        data["projects"] = pack_projects(frame, lines)
        data |= _project_data(projects, texts)

    return render(
        "rank.html",
        title=f"Projects for {run.root.name}",
        data=data,
        outcome=outcome,
        cases=case_texts(outcome, run.cost_units, projects),
        totals=totals(outcome, projects),
        projects=projects,
        texts=texts,
        is_drawn=shapely.get_num_coordinates(lines) > 0,
        street_legend=street_legend,
        good_rank=GOOD_RANK,
        percent=percent,
        credit=run.manifest.credit,
    )


def _lines(table: pa.Table) -> np.ndarray:
    """Return each project's shape in degrees, or None."""
    if "geometry" not in table.column_names:
        return np.full(len(table), None)
    return np.asarray(shapely.from_wkb(np.array(table["geometry"].to_pylist(), object)))


def _project_data(projects: RankedProjects, texts: ProjectTexts) -> dict[str, Any]:
    """Return what plan_map.js needs of the projects besides their lines."""
    return {
        "names": [project.name for project in projects.all],
        "cards": [texts.card(project) for project in projects.all],
        "gains": [float(f"{project.gain:.3g}") for project in projects.all],
        "crossings": [project.row for project in projects.all if project.is_crossing],
        "numbered": [project.row for project in projects.numbered],
    }
