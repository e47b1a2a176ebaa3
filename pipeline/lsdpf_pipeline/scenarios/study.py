"""A run's graph, places and question, as plain lists of arcs with and without projects."""

from collections.abc import Sequence

import numpy as np

from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import UNKNOWN, match
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.results.access import Question
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.scenarios.applying import Base
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.settings import Snapping


class Study:
    """Only cost1 and the costs that have a budget are kept. Places have the same nodes whatever is built."""

    def __init__(self, run: Stored, arcs: Arcs, projects: Sequence[Project], question: Question) -> None:
        manifest, (asked,) = run.manifest, question.budgets
        approach = manifest.approach_costs and tuple(manifest.approach_costs)
        snapping = Snapping(run.options.max_snap, to_nodes=manifest.snap == "node", approach_costs=approach or None)
        self._snapper = Snapper(arcs, snapping)
        self._base = Base(arcs, projects, self._snapper, dict(zip(arcs.cost_names, arcs.scales, strict=True)))
        origins = self._snapped(run, arcs, "origins")
        self._ends = [
            origins,
            self._snapped(run, arcs, "destinations") if "destinations" in manifest.inputs else origins,
        ]
        limits = list(map(Scale.limit, arcs.scales, asked))
        self._kept = [i for i, limit in enumerate(limits) if limit is not None]
        self.budget = Budget.of(*(limits[i] for i in self._kept), detour=question.max_detour)
        self.origins, self.destinations = self._snapper.link_to(self._base.variant([]).arcs, self._ends, False)[0]

    def _snapped(self, run: Stored, arcs: Arcs, name: str) -> Snapped:
        places = run.places(name)
        nodes, is_on = np.full(len(places), UNKNOWN, np.int32), places["node"].is_valid().to_numpy()
        nodes[is_on] = match(places["node"].drop_null(), arcs.ids)
        if "snap_arc" not in places.column_names:
            return Snapped(nodes, np.full(len(places), np.nan))
        snapped = self._snapper.snap(np.column_stack([places["lon"], places["lat"]]), run.root)
        if not np.array_equal(np.maximum(snapped.nodes, -1), np.maximum(nodes, -1)):
            raise InputError(f"the {name} of {run.root} now snap elsewhere; solve it again")
        return snapped

    def arcs_with(self, projects: Sequence[Project]) -> np.ndarray:
        """A row of tail, head and at least two costs for each arc, those of the places included."""
        variant = self._base.variant(projects)
        arcs, links = variant.arcs, self._snapper.link_to(variant.arcs, self._ends, False)[1]
        new = np.array([(arc.tail, arc.head, *map(arc.costs.get, arcs.cost_names)) for arc in variant.new], np.int64)
        new = new.reshape(-1, 2 + len(arcs.costs)).T
        parts = [(arcs.tail, arcs.head, *arcs.costs), (new[0], arcs.arrival(new[1]), *new[2:])]
        if links:
            parts.append((links.attachment.tail, links.attachment.head, *links.attachment.costs))
        found = np.zeros((sum(len(part[0]) for part in parts), 2 + max(2, len(self._kept))), np.int64)
        for at, column in enumerate((0, 1, *(2 + i for i in self._kept))):
            found[:, at] = np.concatenate([part[column] for part in parts])
        return found
