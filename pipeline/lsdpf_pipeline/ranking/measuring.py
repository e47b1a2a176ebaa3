"""What a ranking measures: the mean accessibility of a run's places, or the trips of a run of pairs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.ranking.cases import Cases
from lsdpf_pipeline.ranking.demand import Demand, demand_of_pairs, demand_of_places, ends_of_pairs, ends_of_places
from lsdpf_pipeline.ranking.edge import warn_of_edge
from lsdpf_pipeline.ranking.study import Ends, Study
from lsdpf_pipeline.results.access import mention_unused_population, origin_weights, warn_of_origins_off_network
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.question import Question
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.settings import Reading


class Measure(NamedTuple):
    names: list[str]  # Of the columns that are counted.
    ends: Ends
    demand_of: Callable[[Study], Demand]

    def study(self, arcs: Arcs, projects: Sequence[Project], cases: Cases) -> Study:
        return Study(arcs, projects, self.ends, cases.kept_costs)


def by_accessibility(
    run: Stored, arcs: Arcs, question: Question, population: str | None, places: PathLike | None, reading: Reading
) -> Measure:
    """Read the opportunities and the population, from the run or from `places`, and warn of origins near the edge."""
    amounts = Amounts(run, places, reading)
    offered = [amounts.of("destinations", name) for name in question.opportunities]
    weights = origin_weights(run, population, amounts)
    mention_unused_population(population, amounts)
    for amount in offered:
        if not amount.values.any():
            log.warning("'%s' is 0 at every destination, so no project can gain any.", amount.name)
    ends = ends_of_places(run, arcs)
    warn_of_origins_off_network(run)
    warn_of_edge(arcs, ends.origins.nodes, weights, max(budget.cost1 for budget in question.budgets))
    by_opportunity = np.column_stack([amount.values for amount in offered]).astype(np.float64)
    demand_of = partial(demand_of_places, weights=weights, amounts=by_opportunity)
    return Measure([amount.name for amount in offered], ends, demand_of)


def by_trips(run: Stored, arcs: Arcs, column: str) -> Measure:
    """Read the pairs, with their trips in this column."""
    ends, trips = ends_of_pairs(run, arcs, column)
    lost = trips[(ends.origins.nodes < 0) | (ends.destinations.nodes < 0)].sum()
    if lost:
        log.warning(
            "%s of the '%s' have an end that is not on the network, so no project serves them.", f"{lost:,.6g}", column
        )
    return Measure([column], ends, partial(demand_of_pairs, trips=trips))
