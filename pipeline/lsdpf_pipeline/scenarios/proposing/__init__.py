"""Candidates for a ranking: the gaps in the low-stress network, or all stretches of stressful street.

The gaps are found in steps. `network` sorts the streets, `alongside` finds divided roads and parallel cycleways,
`roads` follows each road, `gaps` drops what leads nowhere, and `cutting` makes schemes of the rest.
"""

from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.proposing.alongside import other_carriageways
from lsdpf_pipeline.scenarios.proposing.crossings import find_crossings
from lsdpf_pipeline.scenarios.proposing.gaps import find_gaps
from lsdpf_pipeline.scenarios.proposing.naming import Namer
from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.proposing.stretches import stretches
from lsdpf_pipeline.scenarios.safe_crossings import crossing_project
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades


class Proposal(NamedTuple):
    """A candidate, with the arcs by which a planner's condition judges it."""

    project: Project
    road_arcs: np.ndarray  # A track's, short of slip roads and the like. For a crossing, those of the crossed road.


def proposals(arcs: Arcs, kind: str) -> list[Proposal]:
    """Return the candidates of the kind "gaps" or "streets", in order of their names."""
    network = _network(arcs)
    if kind == "streets":
        return [Proposal(project, project.changes[0].arcs) for project in stretches(network)]
    return _gaps_and_crossings(network)


def propose(arcs: Arcs, kind: str = "gaps") -> list[Project]:
    """Return the projects of `proposals`."""
    return [proposal.project for proposal in proposals(arcs, kind)]


def nameable(arcs: Arcs) -> list[Project]:
    """Return the projects of both kinds. Where two have one name they have the same arcs, and one stands for both."""
    network = _network(arcs)
    by_name = {project.name: project for project, _ in _gaps_and_crossings(network)}
    by_name |= {project.name: project for project in stretches(network)}
    return list(by_name.values())


def _network(arcs: Arcs) -> Network:
    """Return a graph's streets, or refuse a graph that cannot be upgraded."""
    if why := why_no_upgrades(arcs):
        raise InputError(f"no projects can be proposed: {why}. A file of changes works on any graph.")
    arcs.drawing.need_degrees("proposed projects need")
    return Network(arcs)


def _gaps_and_crossings(network: Network) -> list[Proposal]:
    """Return a track for each gap, and a safe crossing for each dangerous junction."""
    other_carriageway = other_carriageways(network)
    gaps = find_gaps(network, other_carriageway)
    is_proposed = network.marked([street for gap in gaps for street in gap.streets])
    crossings = find_crossings(network, is_proposed, other_carriageway)

    namer = Namer(network)
    found = []
    for name, gap in zip(namer.of_gaps(gaps), gaps, strict=True):
        track = network.track(name, np.sort(gap.streets))
        found.append(Proposal(track, network.stressful_arcs_of(gap.road.streets)))
    for name, crossing in zip(namer.of_crossings(crossings), crossings, strict=True):
        project = crossing_project(network.arcs, name, crossing.nodes)
        found.append(Proposal(project, network.arcs_of(crossing.road)))
    return sorted(found, key=lambda proposal: proposal.project.name)
