"""A run's graph, places and question, as plain lists of arcs with and without projects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsdpf.first_phase.trees import Budget
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.inputs.turns.splitting import Plain, joined
from lsdpf_pipeline.ranking.split_study import end_nodes, split_arcs, start_nodes
from lsdpf_pipeline.results.question import Question
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.scenarios.applying import Base, Variant
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.split_variants import Splitter
from lsdpf_pipeline.settings import Snapping

# The columns of a list of arcs.
_TAIL, _HEAD, _FIRST_COST = range(3)
_FEWEST_COSTS = 2


class Study:
    """What a ranking searches: a run's graph with its places linked to it, under one budget.

    `origins` and `destinations` are the places' nodes, which are the same whatever is built, and negative for a place
    that is off the network. Only cost1 and the costs that have a budget are kept.
    """

    def __init__(self, run: Stored, arcs: Arcs, projects: Sequence[Project], question: Question) -> None:
        """Join the run's places to its graph `arcs` as the run did, and scale the question's budget."""
        arcs = replace(arcs, turns=arcs.turns_outside_zones())
        self._snapper = Snapper(arcs, _snapping_of(run))
        self._base = Base(arcs, projects, self._snapper, dict(zip(arcs.cost_names, arcs.scales, strict=True)))
        self._splitter = Splitter(arcs)
        origins = destinations = self._snapped(run, arcs, "origins")
        if "destinations" in run.manifest.inputs:
            destinations = self._snapped(run, arcs, "destinations")
        self._places = [origins, destinations]

        (asked,) = question.budgets
        limits = [scale.limit(most) for scale, most in zip(arcs.scales, asked, strict=False)]
        self._kept_costs = [cost for cost, limit in enumerate(limits) if limit is not None]
        self.budget = Budget.of(*(limits[cost] for cost in self._kept_costs), detour=question.max_detour)
        nothing_built = self._base.variant([])
        unchanged = nothing_built.arcs
        nodes, _ = self._snapper.link_to(unchanged, self._places, paired=False)
        self.origins, self.destinations = nodes
        if nothing_built.edit.turns is not None:
            self.origins = start_nodes(unchanged.node_count, self.origins)
            self.destinations = end_nodes(unchanged.node_count, self.destinations)

    def _snapped(self, run: Stored, arcs: Arcs, name: str) -> Snapped:
        """Return where the run's "origins" or "destinations" join the graph, which must be where they did then."""
        places = run.places(name)
        nodes = np.full(len(places), UNKNOWN, np.int32)
        has_node = places["node"].is_valid().to_numpy()
        nodes[has_node] = match(places["node"].drop_null(), arcs.ids)
        if "snap_arc" not in places.column_names:
            return Snapped(nodes, np.full(len(places), np.nan))
        snapped = self._snapper.snap(np.column_stack([places["lon"], places["lat"]]), run.root)
        # All the negative numbers mean that a place has no node.
        if not np.array_equal(np.maximum(snapped.nodes, UNKNOWN), np.maximum(nodes, UNKNOWN)):
            raise InputError(f"the {name} of {run.root} now snap elsewhere; solve it again")
        return snapped

    def arcs_with(self, projects: Sequence[Project]) -> np.ndarray:
        """Return the arcs with these projects built, those of the places included.

        Each is a row of its tail, its head and the kept costs. If only one cost is kept, a second is 0.
        """
        variant = self._base.variant(projects)
        staying = variant.arcs
        new = _new_arcs(variant)
        _, links = self._snapper.link_to(staying, self._places, paired=False)
        if variant.edit.turns is None:
            parts = [Plain(staying.tail, staying.head, np.column_stack(staying.costs)), new]
            if links:
                places = links.attachment
                parts.append(Plain(places.tail, places.head, np.column_stack(places.costs)))
            arcs = joined(*parts)
        else:
            arcs = split_arcs(self._splitter.split(variant, new), variant, links, self.destinations)

        cost_count = max(_FEWEST_COSTS, len(self._kept_costs))
        listed = np.zeros((len(arcs.tail), _FIRST_COST + cost_count), np.int64)
        listed[:, _TAIL] = arcs.tail
        listed[:, _HEAD] = arcs.head
        for column, cost in enumerate(self._kept_costs, _FIRST_COST):
            listed[:, column] = arcs.costs[:, cost]
        return listed


def _snapping_of(run: Stored) -> Snapping:
    """Return the settings by which a run joined its places to the graph."""
    manifest = run.manifest
    approach_costs = tuple(manifest.approach_costs) if manifest.approach_costs else None
    return Snapping(run.options.max_snap, to_nodes=manifest.snap == "node", approach_costs=approach_costs)


def _new_arcs(variant: Variant) -> Plain:
    """Return a variant's links and pieces. One that leads into a zone ends where routes to that zone do."""
    new = variant.new
    tail = np.array([arc.tail for arc in new], np.int64)
    head = np.array([arc.head for arc in new], np.int64)
    costs = [np.array([arc.costs[name] for arc in new], np.int64) for name in variant.arcs.cost_names]
    return Plain(tail, variant.arcs.arrival(head), np.column_stack(costs))
