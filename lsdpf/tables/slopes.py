"""The eight slopes of a graph: a geometric series over those that its fronts have.

They decide only how tight the bounds are. The bundles at the top of the hierarchy are fronts, and serve as a sample.
"""

import numpy as np

from lsdpf.arrays import ranges
from lsdpf.compiled.jit import Array, frozen
from lsdpf.compiled.lanes import FLOATS
from lsdpf.graph.network import Prepared
from lsdpf.tables.rows import SLOPES

_SAMPLED_EDGES = 20_000
_TAIL = 0.1  # The share of the trade-offs that is left out at each end of the series.
_SPREAD_WITHOUT_SAMPLE = 4


def slopes_of(graph: Prepared) -> Array:
    """Return one record of SLOPES: those of the graph's table, if it has one."""
    if graph.slopes is not None:
        return graph.slopes
    least, most = _range_of_slopes(graph)
    slopes = np.empty(1, SLOPES)
    slopes["of"] = np.geomspace(least, most, FLOATS)
    return frozen(slopes)


def _range_of_slopes(graph: Prepared) -> tuple[float, float]:
    """Return the least and the largest usual rise of cost1 for each unit by which cost2 falls along a bundle."""
    edges = graph.out_edges[:_SAMPLED_EDGES]
    with_a_next = ranges(edges["begin"], edges["end"] - edges["begin"] - 1)
    if len(with_a_next) == 0:
        ratio = (edges["least1"].sum(dtype=float) + 1) / (edges["least2"].sum(dtype=float) + 1)
        return ratio / _SPREAD_WITHOUT_SAMPLE, ratio * _SPREAD_WITHOUT_SAMPLE

    cost1, cost2 = graph.arcs["cost1"], graph.arcs["cost2"]
    rise = (cost1[with_a_next + 1] - cost1[with_a_next]).astype(float)
    fall = (cost2[with_a_next] - cost2[with_a_next + 1]).astype(float)
    slopes = rise / fall
    order = slopes.argsort()
    # A long step counts for more, in a way that does not depend on the units of the costs.
    weight_so_far = np.cumsum(np.sqrt(rise * fall)[order])
    first, last = weight_so_far.searchsorted(weight_so_far[-1] * np.array([_TAIL, 1 - _TAIL]))
    return slopes[order[first]], slopes[order[last]]
