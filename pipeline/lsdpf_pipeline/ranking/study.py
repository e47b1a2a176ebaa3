"""A run's graph and the ends of its trips, as plain lists of arcs with and without projects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lsdpf.what_if.problem import FIRST_COST, HEAD, TAIL, node_count_of
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.inputs.turns.splitting import Plain, joined
from lsdpf_pipeline.ranking.split_study import (
    StateNumbers,
    end_nodes,
    junctions_of_states,
    split_arcs,
    start_nodes,
    state_nodes,
)
from lsdpf_pipeline.scenarios.applying import Base, Variant
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.split_variants import Splitter

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.streets.links import Links

FEWEST_COSTS = 2
NO_SITE = -1


class Ends(NamedTuple):
    """Where a run's trips begin and end."""

    snapper: Snapper
    origins: Snapped
    destinations: Snapped
    are_paired: bool  # Whether origin `i` goes only with destination `i`.


class Sites(NamedTuple):
    """Where in the graph the nodes of a list of arcs lie. Both arrays are by such a node."""

    node: np.ndarray  # A node of the graph: its own junction, or else an end of the street that it is on; or NO_SITE.
    is_on_street: np.ndarray  # Whether it belongs to places.


class Study:
    """What a ranking searches: a run's graph, with the ends of its trips linked to it.

    `origins` and `destinations` are the ends' nodes, which are the same whatever is built, and negative for one that
    is off the network. Of the graph's costs, only those at the positions `kept_costs` are listed.
    """

    def __init__(self, arcs: Arcs, projects: Sequence[Project], ends: Ends, kept_costs: list[int]) -> None:
        """Number the ends' nodes."""
        self.graph = replace(arcs, turns=arcs.turns_outside_zones())
        self._ends = ends
        self._kept_costs = kept_costs
        self._base = Base(self.graph, projects, ends.snapper, dict(zip(arcs.cost_names, arcs.scales, strict=True)))
        self._splitter = Splitter(self.graph)

        today = self._base.variant([])
        nodes, _ = ends.snapper.link_to(today.arcs, [ends.origins, ends.destinations], ends.are_paired)
        self.origins, self.destinations = nodes
        self._states = None
        if today.edit.turns is not None:
            self._states = StateNumbers(self._splitter.split(today, _new_arcs(today)))
            self.origins = start_nodes(today.arcs.node_count, self.origins)
            self.destinations = end_nodes(today.arcs.node_count, self.destinations)

    @property
    def least_node_count(self) -> int:
        """A number of nodes that covers the ends, which need not have arcs."""
        return 1 + int(max(self.origins.max(initial=0), self.destinations.max(initial=0)))

    def arcs_with(self, projects: Sequence[Project]) -> np.ndarray:
        """Return the arcs with these projects built, those of the places included.

        Each is a row of its tail, its head and the kept costs. If only one cost is kept, a second is 0.
        """
        variant = self._base.variant(projects)
        staying = variant.arcs
        new = _new_arcs(variant)
        links = self._links(variant)
        if self._states is None:
            parts = [Plain(staying.tail, staying.head, np.column_stack(staying.costs)), new]
            if links:
                places = links.attachment
                parts.append(Plain(places.tail, places.head, np.column_stack(places.costs)))
            arcs = joined(*parts)
        else:
            split = self._splitter.split(variant, new)
            arcs = split_arcs(split, variant, links, self.destinations, self._states.of(split))

        cost_count = max(FEWEST_COSTS, len(self._kept_costs))
        listed = np.zeros((len(arcs.tail), FIRST_COST + cost_count), np.int64)
        listed[:, TAIL] = arcs.tail
        listed[:, HEAD] = arcs.head
        for column, cost in enumerate(self._kept_costs, FIRST_COST):
            listed[:, column] = arcs.costs[:, cost]
        return listed

    def sites_with(self, projects: Sequence[Project], listed: np.ndarray) -> Sites:
        """Return the sites of the nodes of `listed`, which is what `arcs_with` gives for these projects."""
        variant = self._base.variant(projects)
        node_count = variant.arcs.node_count
        assert variant.arcs.lineage
        joints = variant.arcs.lineage.joints
        is_on_row = joints.row >= 0
        own = np.arange(node_count)
        own[joints.node[is_on_row]] = self.graph.source[joints.row[is_on_row]]

        nodes = [np.arange(node_count)]
        sites = [own]
        if self._states is not None:
            split = self._splitter.split(variant, _new_arcs(variant))
            nodes += [end_nodes(node_count, np.arange(node_count)), state_nodes(node_count, self._states.of(split))]
            sites += [own, own[junctions_of_states(split)]]
        at_junctions = np.concatenate(nodes)
        site = np.full(node_count_of(listed, least=int(at_junctions.max()) + 1), NO_SITE)
        site[at_junctions] = np.concatenate(sites)
        is_on_street = site == NO_SITE

        links = self._links(variant)
        if links:
            for link_ends in (links.attachment.tail, links.attachment.head):
                is_riding = (links.row != NO_ROW) & (link_ends >= node_count)
                on_street = link_ends[is_riding]
                if self._states is not None:
                    on_street = start_nodes(node_count, on_street)
                site[on_street] = self.graph.source[links.row[is_riding]]
        return Sites(site, is_on_street)

    def _links(self, variant: Variant) -> "Links | None":
        ends = self._ends
        return ends.snapper.link_to(variant.arcs, [ends.origins, ends.destinations], ends.are_paired).links


def _new_arcs(variant: Variant) -> Plain:
    """Return a variant's links and pieces. One that leads into a zone ends where routes to that zone do."""
    new = variant.new
    tail = np.array([arc.tail for arc in new], np.int64)
    head = np.array([arc.head for arc in new], np.int64)
    costs = [np.array([arc.costs[name] for arc in new], np.int64) for name in variant.arcs.cost_names]
    return Plain(tail, variant.arcs.arrival(head), np.column_stack(costs))
