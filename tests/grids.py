"""Grids whose fronts are large, with costs that are hard on floats."""

import random
from functools import cache

from lsdpf.hierarchy.contraction import contract
from lsdpf.limits import MAX_COST_SUM
from oracle import fronts_to, prepared

# Each turns a small cost into the one that the graph gets. `most` is what an arc may cost at the limit.
SIZES = {
    "ties": lambda cost, most, rng: cost // 25,
    "small": lambda cost, most, rng: cost,
    "just beyond float32": lambda cost, most, rng: cost * 2**17 + rng.randrange(3),
    "ties beyond float32": lambda cost, most, rng: cost // 25 * (2**24 + 1),
    "small differences at the limit": lambda cost, most, rng: most - 150 + cost,
    "up to the limit": lambda cost, most, rng: most * cost // 150 - rng.randrange(2) * (cost > 0),
    "all sizes at once": lambda cost, most, rng: min(most, cost * 10 ** rng.randrange(15)),
}
SIZE_PAIRS = [(size, size) for size in SIZES] + [("small", "up to the limit"), ("up to the limit", "ties")]


def opposed_grid(side, seed, size1="small", size2="small"):
    """Two-way streets whose costs are opposed, with some parallel arcs and some that cost nothing."""
    rng = random.Random(seed)
    count = side * side
    ends = [(v, v + 1) for v in range(count) if (v + 1) % side] + [(v, v + side) for v in range(count - side)]
    ends += [(v, u) for u, v in ends] + rng.sample(ends, side)
    most = MAX_COST_SUM // len(ends)
    arcs = []
    for tail, head in ends:
        cost1 = rng.randint(0, 100)
        cost2 = 100 - cost1 + rng.randint(0, 50)
        arcs.append((tail, head, SIZES[size1](cost1, most, rng), SIZES[size2](cost2, most, rng)))
    for tail, head in rng.sample(ends, 2):
        arcs += [(tail, head, 0, 0), (head, tail, 0, 0)]
    return arcs


@cache
def solved_grid(side, seed, sizes, target):
    """A grid's arcs, its form with a third of the nodes as the core, and every node's front to the target."""
    arcs = opposed_grid(side, seed, *sizes)
    graph = contract(prepared(side * side, arcs), smallest_core=side * side // 3)
    assert graph.contracted
    return arcs, graph, fronts_to(arcs, target)
