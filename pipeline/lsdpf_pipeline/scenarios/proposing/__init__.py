"""Candidates for a ranking: the gaps in the low-stress network, or all stretches of stressful street."""

import numpy as np

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.proposing.alongside import other_carriageways
from lsdpf_pipeline.scenarios.proposing.crossings import find_crossings
from lsdpf_pipeline.scenarios.proposing.gaps import find_gaps
from lsdpf_pipeline.scenarios.proposing.naming import Namer, made_unique
from lsdpf_pipeline.scenarios.proposing.network import Network
from lsdpf_pipeline.scenarios.proposing.stretches import stretches
from lsdpf_pipeline.scenarios.safe_crossings import crossing_project
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades


def propose(arcs: Arcs, kind: str = "gaps") -> list[Project]:
    """Return the candidates of the kind "gaps" or "streets", in order of their names."""
    network = _network(arcs)
    if kind == "streets":
        return stretches(network)
    return _gaps(network)


def nameable(arcs: Arcs) -> list[Project]:
    """Return the candidates of both kinds. Where two have one name they have the same arcs, and one stands for both."""
    network = _network(arcs)
    by_name = {project.name: project for project in stretches(network) + _gaps(network)}
    return list(by_name.values())


def _network(arcs: Arcs) -> Network:
    """Return a graph's streets, or refuse a graph that cannot be upgraded."""
    if why := why_no_upgrades(arcs):
        raise InputError(f"no projects can be proposed: {why}. A file of changes works on any graph.")
    arcs.drawing.need_degrees("proposed projects need")
    return Network(arcs)


def _gaps(network: Network) -> list[Project]:
    """Return a track for each gap, and a safe crossing for each dangerous junction."""
    other_carriageway = other_carriageways(network)
    gaps = find_gaps(network, other_carriageway)
    is_proposed = network.marked([street for gap in gaps for street in gap.streets])
    junctions = find_crossings(network, is_proposed, other_carriageway)

    namer = Namer(network)
    projects = []
    for name, gap in zip(made_unique([namer.of_gap(gap) for gap in gaps]), gaps, strict=True):
        projects.append(network.track(name, np.sort(gap.streets)))
    for name, nodes in zip(made_unique([namer.of_crossing(nodes) for nodes in junctions]), junctions, strict=True):
        projects.append(crossing_project(network.arcs, name, nodes))
    return sorted(projects, key=lambda project: project.name)
