"""A planner's filters. Each keeps or drops whole proposals, so a name always stands for the same streets."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.columns import arc_rows
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.proposing import Proposal
from lsdpf_pipeline.tables.polylines import metres_per_degree

KM_DECIMALS = 3  # As `km` is written, and so compared.


@dataclass(frozen=True)
class Filters:
    """What a proposal must meet. None sets no limit."""

    where: str | None
    area: shapely.Geometry | None  # In degrees.
    min_km: float | None
    max_km: float | None

    def apply(self, arcs: Arcs, proposals: list[Proposal]) -> list[Project]:
        """Return the projects that pass every filter. If none does, say how many pass each."""
        projects = [proposal.project for proposal in proposals]
        km = np.array([project.km for project in projects]).round(KM_DECIMALS)
        passes = {}
        if self.where is not None:
            passes["--where"] = _meet_condition(arcs, proposals, km, self.where)
        if self.area is not None:
            passes["--within"] = _lie_mostly_in(projects, self.area)
        if self.min_km is not None:
            passes["--min-km"] = km >= self.min_km
        if self.max_km is not None:
            passes["--max-km"] = km <= self.max_km

        kept = [project for i, project in enumerate(projects) if all(passed[i] for passed in passes.values())]
        if not kept:
            counts = ", ".join(f"{option} keeps {passed.sum():,}" for option, passed in passes.items())
            message = f"nothing is left of {counted(len(projects), 'proposal')}: {counts}."
            if "--within" in passes and not passes["--within"].any():
                box = ",".join(f"{side:.4f}" for side in shapely.total_bounds([project.line for project in projects]))
                message += f" They lie within {box}."
            raise InputError(message)
        return kept


def _meet_condition(arcs: Arcs, proposals: list[Proposal], km: np.ndarray, where: str) -> np.ndarray:
    """Mark the proposals whose road meets an SQL condition all along.

    The condition sees an arc's row of the graph, with its proposal's `project`, `action` and `km`.
    """
    from lsdpf_pipeline.results.database import database

    owner = np.repeat(np.arange(len(proposals)), [len(proposal.road_arcs) for proposal in proposals])
    road_arcs = np.concatenate([proposal.road_arcs for proposal in proposals])
    own_columns = {
        "project": pa.array([proposal.project.name for proposal in proposals]),
        "action": pa.array([proposal.project.changes[0].action for proposal in proposals]),
        "km": pa.array(km),
        "proposal_number": pa.array(np.arange(len(proposals))),
    }
    graph = arcs.table.arrow
    streets = graph.select([i for i, name in enumerate(graph.column_names) if name.lower() not in own_columns])
    streets = streets.take(arc_rows(arcs)[road_arcs])
    for name, column in own_columns.items():
        streets = streets.append_column(name, column.take(owner))

    with database("--where") as connection:
        connection.from_arrow(streets).create("streets")
        meeting = connection.table("streets").filter(where).project("proposal_number").fetchall()
    met_counts = np.bincount([number for (number,) in meeting], minlength=len(proposals))
    meets = met_counts == np.bincount(owner, minlength=len(proposals))
    if partly := int(((met_counts > 0) & ~meets).sum()):
        log.info("--where leaves out %s for which it holds only in part.", counted(partly, "proposal"))
    return np.asarray(meets)


def _lie_mostly_in(projects: list[Project], area: shapely.Geometry) -> np.ndarray:
    """Mark the projects that have at least half of their line in an area."""
    lines = np.array([project.line for project in projects], object)
    shapely.prepare(area)
    is_in = shapely.covers(area, lines)
    on_edge = np.flatnonzero(shapely.intersects(area, lines) & ~is_in)
    _, south, _, north = shapely.total_bounds(lines)
    scale = metres_per_degree(np.array([(south + north) / 2]))

    def metres(shapes: np.ndarray) -> np.ndarray:
        return np.asarray(shapely.length(shapely.transform(shapes, lambda xy: xy * scale)))

    is_in[on_edge] = 2 * metres(shapely.intersection(lines[on_edge], area)) >= metres(lines[on_edge])
    return np.asarray(is_in)
