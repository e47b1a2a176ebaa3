"""Origins whose rides could leave the graph, so that their figures may be cut short."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.segments import street_matrix

_DIRECTIONS = 32
_OUTERMOST = 0.002  # Of the nodes, the share that is at the edge in each direction.


def warn_of_edge(arcs: Arcs, origins: np.ndarray, weights: np.ndarray, budget: float) -> None:
    """Warn if the graph's edge is less than `budget` of cost1 from some origins, which are given by their nodes.

    Nothing lies beyond a graph that is noted to be whole, as the demo's city is.
    """
    if not arcs.drawing.exists or arcs.about.get("is_whole"):
        return
    is_counted = (origins >= 0) & (weights > 0)
    least_costs = _costs_to(arcs, _edge_nodes(arcs.drawing.coordinates))
    is_near = is_counted & (least_costs[np.maximum(origins, 0)] < budget)
    if is_near.any():
        log.warning(
            "%s of %s, with %.0f%% of the weight, can ride to the edge of the graph within a %s of %s. Unless the "
            "streets end there, their figures are cut short, and so are the gains of projects near them. "
            "Import a wider area, with its destinations.",
            f"{is_near.sum():,}",
            counted(int(is_counted.sum()), "origin"),
            100 * weights[is_near].sum() / weights.sum(),
            arcs.cost_names[0],
            arcs.cost_units.amount(0, budget),
        )


def _edge_nodes(coordinates: np.ndarray) -> np.ndarray:
    """Return the nodes that lie farthest out in any direction. Several are taken, as a few ways run on far beyond."""
    placed = np.flatnonzero(np.isfinite(coordinates).all(axis=1))
    if len(placed) == 0:
        return placed
    xy = coordinates[placed]
    xy = (xy - xy.mean(axis=0)) / np.maximum(xy.std(axis=0), 1e-12)
    is_outermost = np.zeros(len(placed), bool)
    for angle in np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False):
        how_far = (xy @ [np.cos(angle), np.sin(angle)]).round(6)
        is_outermost |= how_far >= np.quantile(how_far, 1 - _OUTERMOST, method="lower")
    return placed[is_outermost]


def _costs_to(arcs: Arcs, nodes: np.ndarray) -> np.ndarray:
    """Return, by node, the least cost1 to any of these nodes, in the user's unit and with no regard to turns."""
    if len(nodes) == 0:
        return np.full(arcs.node_count, np.inf)
    by_cost = np.argsort(arcs.costs[0], kind="stable")  # Of parallel arcs, the matrix takes the first.
    costs = arcs.scales[0].to_user(arcs.costs[0][by_cost]).astype(np.float64)
    backwards = street_matrix(arcs.head[by_cost].astype(np.int64), arcs.tail[by_cost], costs, arcs.node_count)
    return np.asarray(dijkstra(backwards, indices=nodes, min_only=True))
