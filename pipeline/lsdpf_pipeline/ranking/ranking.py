"""Each project's gain in mean accessibility, kept up to date as projects are built.

Arcs are rows of tail, head and costs here, as `lsdpf.what_if` takes them. A project is known by its position in the
list of all projects.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lsdpf.costs import Scale
from lsdpf.what_if.search import BASE
from lsdpf.what_if.solver import FIRST_COST, HEAD, TAIL, Delta, problem_of
from lsdpf_pipeline.ranking.gains import Round
from lsdpf_pipeline.ranking.scoring import Scorer
from lsdpf_pipeline.ranking.study import Study
from lsdpf_pipeline.results.question import Question
from lsdpf_pipeline.scenarios.projects import Project

_FLOAT_SLACK = 1 + 1e-9  # SciPy adds costs as floats, which must not put an origin out of reach.


class Measure(NamedTuple):
    """What a ranking counts as accessibility."""

    question: Question
    scale: Scale  # Of cost1.
    weights: np.ndarray  # By origin: how much it counts in the mean.
    amounts: np.ndarray  # By destination: its opportunities.


class Scores(NamedTuple):
    mean: float  # The city-wide accessibility, with what is built.
    gains: np.ndarray  # By project: what it would add to that. 0 for one that is no longer scored.


class _Network(NamedTuple):
    """The arcs with some projects built, and what each of the projects that are still scored would change."""

    arcs: np.ndarray
    deltas: dict[int, Delta]  # By project.

    def arcs_changed_by(self, project: int) -> np.ndarray:
        """Return the arcs that a project removes, and then those that it adds."""
        delta = self.deltas[project]
        return np.concatenate([self.arcs[delta.removed], delta.added])

    def possible_arcs(self) -> np.ndarray:
        """Return the arcs that are there, and those that any project would add."""
        added = [delta.added for delta in self.deltas.values()]
        return np.concatenate([self.arcs, *added])


class Ranking:
    """The gains that the projects would add to those that are built. At first none is, and all are scored."""

    def __init__(self, study: Study, projects: Sequence[Project], measure: Measure, scorer: Scorer) -> None:
        """Score every project on the network as it is today."""
        self._study = study
        self._projects = projects
        self._measure = measure
        self._scorer = scorer
        self._built: list[Project] = []

        # Places on the same node are searched once, with the sum of their shares of all weight.
        counts = (study.origins >= 0) & (measure.weights > 0)
        self._origins, origin_of_place = np.unique(study.origins[counts], return_inverse=True)
        weights = np.bincount(origin_of_place, measure.weights[counts], len(self._origins))
        self._shares = weights / measure.weights.sum()

        self._network = self._network_for(range(len(projects)))
        self._rows = self._scored(self._origins, "Ranking")  # As `GAIN`, with a project as their `change`.

    def scores(self) -> Scores:
        """Return the mean accessibility and each project's gain, as weighted sums over the origins."""
        rows = self._rows[np.argsort(self._rows["origin"], kind="stable")]  # So that floats add up the same way.
        terms = rows["gain"] * self._shares[self._origins.searchsorted(rows["origin"])]
        sums = np.bincount(rows["change"] - BASE, terms, 1 + len(self._projects))  # BASE is -1, and comes first.
        return Scores(mean=float(sums[0]), gains=sums[1:])

    def build(self, project: int, rivals: Sequence[int]) -> None:
        """Build a project, and from now on score only its rivals.

        Only the origins that can reach an arc for which anything has changed are searched again.
        """
        before = self._network
        self._built.append(self._projects[project])
        self._network = self._network_for(rivals)

        changed_arcs = _changed_arcs(before, self._network, project)
        possible_arcs = np.concatenate([before.possible_arcs(), self._network.possible_arcs()])
        is_near = _reaching(
            possible_arcs, changed_arcs[:, TAIL], self._study.budget.cost1, self._node_count(possible_arcs)
        )
        is_still_scored = np.isin(self._rows["change"], [BASE, *rivals])
        kept_rows = self._rows[is_still_scored & ~is_near[self._rows["origin"]]]
        near_origins = self._origins[is_near[self._origins]]
        new_rows = self._scored(near_origins, f"Ranking after choice {len(self._built)}")
        self._rows = np.concatenate([kept_rows, new_rows])

    def _network_for(self, projects: Sequence[int]) -> _Network:
        """Return the network with what is built, and the changes that each of these projects would make to it."""
        arcs = self._study.arcs_with(self._built)
        deltas = {}
        for project in projects:
            arcs_with_it = self._study.arcs_with([*self._built, self._projects[project]])
            deltas[project] = Delta.between(arcs, arcs_with_it)
        return _Network(arcs, deltas)

    def _node_count(self, arcs: np.ndarray) -> int:
        """Return a number of nodes that covers these arcs and the places."""
        node_lists = [arcs[:, TAIL], arcs[:, HEAD], self._origins, self._study.destinations]
        return 1 + max(int(nodes.max(initial=0)) for nodes in node_lists)

    def _scored(self, origins: np.ndarray, title: str) -> np.ndarray:
        """Search from these origin nodes on the present network, and return their rows."""
        study = self._study
        network = self._network
        node_count = self._node_count(network.possible_arcs())
        on_network = study.destinations >= 0
        amounts = np.bincount(study.destinations[on_network], self._measure.amounts[on_network], node_count)
        deltas = list(network.deltas.values())
        problem = problem_of(network.arcs, deltas, np.flatnonzero(amounts), study.budget, node_count)
        round_ = Round(problem, study.budget, self._measure.question, self._measure.scale, amounts)

        rows = self._scorer.gains(round_, origins, title)
        project_of_change = np.array(list(network.deltas), np.int64)
        of_project = rows["change"] != BASE
        rows["change"][of_project] = project_of_change[rows["change"][of_project]]
        return rows


def _changed_arcs(before: _Network, after: _Network, built: int) -> np.ndarray:
    """Return the arcs of the project that was built, and of each rival that now changes the network in another way."""
    parts = [before.arcs_changed_by(built)]
    for rival in after.deltas:
        earlier = before.arcs_changed_by(rival)
        now = after.arcs_changed_by(rival)
        if not np.array_equal(earlier, now):
            parts += [earlier, now]
    return np.concatenate(parts)


def _reaching(arcs: np.ndarray, nodes: np.ndarray, most_cost1: int, node_count: int) -> np.ndarray:
    """Return, by node, whether it reaches one of these nodes within that cost1."""
    # A sparse matrix would add up parallel arcs, so only the cheapest of them is kept.
    by_cost = arcs[np.argsort(arcs[:, FIRST_COST], kind="stable")]
    end_keys = by_cost[:, HEAD] * node_count + by_cost[:, TAIL]
    _, firsts = np.unique(end_keys, return_index=True)
    cheapest = by_cost[firsts]

    costs = cheapest[:, FIRST_COST].astype(float)
    backwards = csr_array((costs, (cheapest[:, HEAD], cheapest[:, TAIL])), (node_count, node_count))
    distances = dijkstra(backwards, indices=np.unique(nodes), limit=most_cost1 * _FLOAT_SLACK, min_only=True)
    return np.isfinite(distances)
