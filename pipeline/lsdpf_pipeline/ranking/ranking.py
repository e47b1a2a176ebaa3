"""The exact gains of projects: each alone, several together, and one after another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.what_if.bypassing import bypassed
from lsdpf.what_if.problem import Delta, problem_of
from lsdpf_pipeline.ranking.cases import Cases
from lsdpf_pipeline.ranking.deltas import each_alone, each_in_turn
from lsdpf_pipeline.ranking.demand import Demand
from lsdpf_pipeline.ranking.gains import Gains, Round
from lsdpf_pipeline.ranking.scoring import Scorer
from lsdpf_pipeline.ranking.study import Study
from lsdpf_pipeline.scenarios.projects import Project


class Survey(NamedTuple):
    """What some candidates would add to a network: each alone, and all together."""

    arcs: np.ndarray  # The network's.
    deltas: list[Delta]  # By candidate.
    delta_of_all: Delta
    today: np.ndarray  # By case.
    gains: np.ndarray  # By candidate and case.
    ceiling: np.ndarray  # By case: the gain of all.
    improved: np.ndarray  # IMPROVED rows of the origins that were watched.
    work: int


class Ranking(NamedTuple):
    """Measures projects on a study. Each method is one round of searches from all origins."""

    study: Study
    cases: Cases
    demand: Demand
    scorer: Scorer

    def survey(self, built: Sequence[Project], candidates: Sequence[Project], is_watched: np.ndarray) -> Survey:
        """Measure what the candidates add to the projects that are `built`. `is_watched` is as in `Round`."""
        arcs = self.study.arcs_with(built)
        deltas = each_alone(self.study, built, candidates)
        delta_of_all = Delta.between(arcs, self.study.arcs_with([*built, *candidates]))
        gains = self._gains(arcs, [*deltas, delta_of_all], "Ranking", is_watched=is_watched)
        return Survey(
            arcs=arcs,
            deltas=deltas,
            delta_of_all=delta_of_all,
            today=gains.today,
            gains=gains.by_change[:-1],
            ceiling=gains.by_change[-1],
            improved=gains.improved,
            work=int(gains.work.sum()),
        )

    def gains_of_sets(self, sets: Sequence[Sequence[Project]]) -> np.ndarray:
        """Return the gain of building each set of projects, by set and case."""
        arcs = self.study.arcs_with([])
        deltas = [Delta.between(arcs, self.study.arcs_with(projects)) for projects in sets]
        return self._gains(arcs, deltas, "Comparing plans").by_change

    def gains_in_turn(self, projects: Sequence[Project]) -> np.ndarray:
        """Return what each project adds to those before it, by project and case."""
        deltas = each_in_turn(self.study, projects)
        return self._gains(self.study.arcs_with([]), deltas, "Measuring the selection", in_turn=True).by_change

    def smaller(self, arcs: np.ndarray, deltas: list[Delta]) -> np.ndarray:
        """Return fewer arcs that serve the demand as well, whichever of the deltas are applied."""
        return bypassed(arcs, np.r_[self.demand.origins, self.demand.destinations], deltas)

    def _gains(
        self,
        arcs: np.ndarray,
        deltas: list[Delta],
        title: str,
        *,
        in_turn: bool = False,
        is_watched: np.ndarray | None = None,
    ) -> Gains:
        """Search from all origins with each delta applied to these arcs. `title` heads the progress."""
        if is_watched is None:
            is_watched = np.zeros(len(self.demand.origins), bool)
        problem = problem_of(self.smaller(arcs, deltas), deltas, self.study.least_node_count, in_turn=in_turn)
        return self.scorer.gains(Round(problem, self.cases, self.demand, is_watched), title)
