"""A graph's streets, sorted into those that need a track and those that a rider can already use."""

from functools import cached_property

import numpy as np
import shapely

from lsdpf.arrays import first_of
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.street_flags import CONTRAFLOW, WALKED, has_flag
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.osm.stress import HIGH_STRESS, PATHS
from lsdpf_pipeline.scenarios.columns import arc_rows, texts
from lsdpf_pipeline.scenarios.projects import Change, Project
from lsdpf_pipeline.scenarios.proposing.connections import groups_of_links, groups_of_nodes
from lsdpf_pipeline.scenarios.proposing.roundabouts import roundabout_streets
from lsdpf_pipeline.scenarios.street_lines import StreetLines

_CLASSES = ("service", "living_street", "residential", "unclassified", "tertiary", "secondary", "primary", "trunk")
_LEAST_QUIET_METRES = 80  # Low-stress streets that hang together lead nowhere if they have less, service roads apart.


class Network(StreetLines):
    """The streets of a graph from `import osm`. Arrays are by street, unless they say otherwise.

    A street is *stressful* if one of its arcs needs a track, and *quiet* if all of its arcs are low stress.
    """

    def __init__(self, arcs: Arcs) -> None:
        """Sort the streets by their stress."""
        super().__init__(arcs)
        self.arcs = arcs
        self.node_count = len(arcs.ids)
        self.way_ids = texts(arcs.table, "way_id")[self.rows]
        self._needs_track = _needs_track(arcs)  # By arc.
        self.is_stressful = self.marked(self.of_arcs(np.flatnonzero(self._needs_track)))
        high_stress_arcs = np.flatnonzero(arcs.table.floats("lts")[arc_rows(arcs)] >= HIGH_STRESS)
        self.is_quiet = ~self.marked(self.of_arcs(high_stress_arcs))

    def marked(self, streets: np.ndarray | list[int]) -> np.ndarray:
        """Return a mask by street, from the numbers of some."""
        is_marked = np.zeros(len(self.rows), bool)
        is_marked[streets] = True
        return is_marked

    def nodes_on(self, is_chosen: np.ndarray) -> np.ndarray:
        """Return, by node, how many of the chosen streets end there."""
        return np.bincount(self.ends[is_chosen].ravel(), minlength=self.node_count)

    def streets_at(self, nodes: list[int]) -> list[int]:
        """Return the streets that end at some nodes, each once for every such end."""
        streets, first = self._streets_by_node
        return [street for node in nodes for street in streets[first[node] : first[node + 1]]]

    @cached_property
    def _streets_by_node(self) -> tuple[list[int], list[int]]:
        """The streets of one node after those of another, and where each node begins among them."""
        nodes = self.ends.ravel()
        order = np.argsort(nodes, kind="stable")
        return (order // 2).tolist(), first_of(nodes[order], self.node_count).tolist()

    def stressful_arcs_of(self, streets: np.ndarray | list[int]) -> np.ndarray:
        arcs = self.arcs_of(streets)
        return np.asarray(arcs[self._needs_track[arcs]])

    def track(self, name: str, streets: np.ndarray) -> Project:
        """Return the project that gives these streets a track, in the directions that need one."""
        change = Change("track", self.stressful_arcs_of(streets), values={})
        km = float(self.metres[streets].sum() / 1000)
        return Project(name, [change], km, shapely.multilinestrings(self.degrees[streets]))

    @cached_property
    def leads_somewhere(self) -> np.ndarray:
        """Whether it is a quiet street that belongs to more than a stub, a driveway or a car park."""
        group = groups_of_links(self.ends[self.is_quiet], self.node_count)
        street_metres = np.where(self.is_service_road, 0, self.metres)[self.is_quiet]
        is_enough = np.bincount(group, weights=street_metres)[group] >= _LEAST_QUIET_METRES
        return self.marked(np.flatnonzero(self.is_quiet)[is_enough])

    @cached_property
    def quiet_arms(self) -> np.ndarray:
        """By node, the number of quiet streets there that lead somewhere. A gap may end at a node that has one."""
        return self.nodes_on(self.leads_somewhere)

    @cached_property
    def ranks(self) -> np.ndarray:
        """A number that is higher for a bigger class of road. A slip road has that of its road."""
        rank_of_class = {kind: rank for rank, kind in enumerate(_CLASSES, 1)}
        return np.array([rank_of_class.get(kind.removesuffix("_link"), 0) for kind in self.kinds], int)

    @cached_property
    def is_main_road(self) -> np.ndarray:
        """Whether it is high stress, or else of a class that would be without its track or lane."""
        return np.asarray(~self.is_quiet | (self.ranks > _CLASSES.index("tertiary")))

    @cached_property
    def is_slip_road(self) -> np.ndarray:
        return np.array([kind.endswith("_link") for kind in self.kinds], bool)

    @cached_property
    def is_roundabout(self) -> np.ndarray:
        """Whether it is a stressful part of a roundabout."""
        return np.asarray(self.marked(roundabout_streets(self, self.way_ids)) & self.is_stressful)

    @cached_property
    def junction_of_node(self) -> np.ndarray:
        """By node, the number of its junction. The nodes of a roundabout share one, and any other has its own."""
        return groups_of_nodes(self.ends[self.is_roundabout], self.node_count)

    @cached_property
    def node_xy(self) -> np.ndarray:
        """By node, its position in metres."""
        return np.column_stack(self.projection(*self.arcs.drawing.coordinates.T))


def _needs_track(arcs: Arcs) -> np.ndarray:
    """Mark the arcs of high stress, but for those that no track would serve, as against a one-way."""
    is_stressful = (arcs.table.floats("lts") >= HIGH_STRESS) & ~has_flag(arcs.table, CONTRAFLOW)
    if "given_lts" in arcs.table.arrow.column_names:  # Then any way may be stressful.
        is_path = np.isin(texts(arcs.table, "highway"), list(PATHS))
        has_track = arcs.table.floats("provision") == PROVISIONS.index("track")
        is_stressful &= ~is_path & ~has_track & ~has_flag(arcs.table, WALKED)
    return np.asarray(is_stressful[arc_rows(arcs)])
