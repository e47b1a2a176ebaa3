"""What planning is given, and what it gives."""

from collections.abc import Callable
from typing import NamedTuple

from lsdpf.compiled.jit import Array
from lsdpf.graph.network import Prepared
from lsdpf.solvers import AnySolver, Descent

# Makes a job's solver, with its budgets, for a graph that is `oriented`. With a descent, its sweeps are bounded ones.
NewSolver = Callable[[Prepared, Descent | None], AnySolver]


class Groups(NamedTuple):
    """A job's pairs, in order of root. Ends are input nodes, and a negative one has nothing to solve."""

    by_source: bool  # Whether the roots are the pairs' sources.
    bounds: Array  # The position at which each group starts, and where the last one ends.
    widths: Array  # How many distinct leaves each group has to solve.
    leaves: Array  # The distinct leaves of all groups.
    ends_at: Callable[[Array], tuple[Array, Array]]  # Gives the roots and the leaves of the pairs at these positions.


class Plan(NamedTuple):
    """How a job's groups are solved."""

    graph: Prepared
    sweep_from: float  # A group with this many leaves is swept.
    descent: Descent | None = None  # To all leaves of the job, if the sweeps are bounded ones.
    has_single_pairs: bool = True  # Whether some groups are not swept.


def oriented(graph: Prepared, by_source: bool) -> Prepared:
    """Return the graph in which the leaves are sources and the roots are targets."""
    return graph.transposed() if by_source else graph
