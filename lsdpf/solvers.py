"""The solver that suits a graph's number of costs."""

from lsdpf.compiled.jit import Array
from lsdpf.containers.scratch import Scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.graph.network import Prepared
from lsdpf.more_costs.solver import MoreSolver
from lsdpf.more_costs.ways import WaysDown, ways_down
from lsdpf.two_costs import bounded
from lsdpf.two_costs.bounded_solver import BoundedSolver
from lsdpf.two_costs.solver import Solver

AnySolver = Solver | MoreSolver
Reaching = BoundedSolver | MoreSolver  # What a descent gives.
Descent = bounded.Descent | WaysDown


def descent_to(graph: Prepared, sources: Array) -> Descent:
    """Return what bounded sweeps to these distinct input nodes need."""
    if graph.cost_count == 2:
        return bounded.descent_to(graph, sources)
    return ways_down(graph, sources)


def solver_for(
    graph: Prepared,
    budget: Budget | None = None,
    routes: bool = False,
    cache_bytes: int = 0,
    scratch: Scratch | None = None,
    descent: Descent | None = None,
) -> AnySolver:
    """Return a solver for the graph. With a descent, its sweeps are bounded ones. The rest is as for `Workspace`."""
    if isinstance(descent, bounded.Descent):
        return BoundedSolver(descent, graph, budget, routes, cache_bytes, scratch)
    if graph.cost_count == 2:
        return Solver(graph, budget, routes, cache_bytes, scratch)
    return MoreSolver(graph, budget, routes, cache_bytes, scratch, descent=descent)
