"""Projects for Porto Alegre, by the jobs within 5 km of its grid, as whole commands on one core."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import lsdpf_pipeline
from harness import MB, Bench, Measured, main, one_core, show, show_ratio
from lsdpf_pipeline.api.asking import question_of
from lsdpf_pipeline.osm.matching.streets import projected, projection_around
from lsdpf_pipeline.ranking.cases import Cases
from lsdpf_pipeline.ranking.measuring import by_accessibility
from lsdpf_pipeline.ranking.ranking import Ranking
from lsdpf_pipeline.ranking.scoring import Scorer
from lsdpf_pipeline.scenarios.proposing import propose
from lsdpf_pipeline.settings import Reading

ROUNDS = 3
TOUCHING_METRES = 20


class Study(NamedTuple):
    cost2: str
    most_cost2: int

    @property
    def budget(self) -> str:
        return f"5000,{self.most_cost2}"

    def solve(self, bench: Bench, graph: Path) -> Measured:
        """A full run. It prunes by both budgets, as the ranking does."""
        places = ["--origins", bench.data / "places/poa_hexgrid.csv", "--stats", "reached"]
        limits = ["--costs", f"distance,{self.cost2}", "--max-cost1", 5000, "--max-cost2", self.most_cost2]
        return bench.run(graph, *places, *limits, cold=True)

    def prepare(self, bench: Bench) -> None:
        """Import the graph as poa.parquet, solve it into `today`, and have the ranking's kernels compiled."""
        bench.command("import", "osm", bench.data / "osm/porto-alegre.osm.pbf", "--out", bench.work / "poa.parquet")
        self.solve(bench, bench.work / "poa.parquet")
        shutil.rmtree(bench.work / "today", ignore_errors=True)
        shutil.move(bench.out, bench.work / "today")
        self._replace(most_cost2=0).rank(bench, "--select-km", 1)

    def rank(self, bench: Bench, *more: object) -> Measured:
        question = ["--opportunities", "jobs", "--budget", self.budget, "--population", "population"]
        out = bench.work / "rank.parquet"
        return bench.command("rank", bench.work / "today", *question, *more, "--workers", 0, "--out", out, cold=True)


STUDIES = (Study("high_stress_distance", 0), Study("insecurity", 12000))


def _selection(bench: Bench) -> pa.Table:
    table = pq.read_table(bench.work / "rank.parquet")
    return table.filter(table["selected"].is_valid())


def _gain(selection: pa.Table) -> float:
    return float(selection["added_gain"].to_numpy().sum())


def km_of_pieces(selection: pa.Table) -> np.ndarray:
    """The length of each group of selected projects that touch each other."""
    lines = shapely.from_wkb(selection["geometry"].to_numpy())
    lines = projected(lines, projection_around(shapely.get_coordinates(lines)))
    touching = shapely.STRtree(lines).query(lines, "dwithin", TOUCHING_METRES)
    _, piece = connected_components(coo_array((np.ones(touching.shape[1]), touching)))
    return np.bincount(piece, selection["km"].to_numpy())


@one_core()
def choosing(bench: Bench) -> None:
    """Choosing 20 km against a full run. Building the choice and solving again checks its gain."""
    for study in STUDIES:
        study.prepare(bench)
        print(f"Within {study.budget}:")
        show("  every candidate alone", study.rank(bench).seconds, "s")
        runs = []
        choices = []
        for _ in range(ROUNDS):
            runs.append(study.solve(bench, bench.work / "poa.parquet").seconds)
            choices.append(study.rank(bench, "--select-km", 20))
        show_ratio("  choosing 20 km, and a full run", [choice.seconds for choice in choices], runs, "s", most=15)
        show("  its peak", max(choice.peak for choice in choices) / MB, "MB")

        built = bench.work / "built.parquet"
        lsdpf_pipeline.scenario(bench.work / "poa.parquet", bench.work / "rank.parquet", out=built)
        study.solve(bench, built)
        question = {"opportunities": "jobs", "budgets": study.budget, "population": "population"}
        (change,) = lsdpf_pipeline.compare(bench.work / "today", bench.out, **question, means=True)["change"]
        assert np.isclose(change.as_py(), _gain(_selection(bench)), rtol=1e-9), change


def quality(bench: Bench) -> None:
    """The choice against the greedy rule, on the same candidates. That rule takes about a quarter of an hour."""
    for study in STUDIES:
        study.prepare(bench)
        for km in (5, 10, 20):
            study.rank(bench, "--select-km", km)
            selection = _selection(bench)
            pieces = km_of_pieces(selection)
            print(f"{km} km within {study.budget}: {len(selection)} projects in {len(pieces)} pieces")
            show("  the median piece", 1000 * np.median(pieces), "m")
            show("  its gain", _gain(selection), "jobs", least=_greedy_gain(bench, study, km))


def _greedy_gain(bench: Bench, study: Study, most_km: float) -> float:
    """Again and again, build what adds most for each kilometre and still fits, by exact gains."""
    run = lsdpf_pipeline.Run(bench.work / "today")._stored
    arcs = run.graph(None, to_solve=True)
    cases = Cases(question_of("jobs", study.budget), arcs.scales)
    measure = by_accessibility(run, arcs, cases.question, "population", None, Reading())
    candidates = propose(arcs)
    searched = measure.study(arcs, candidates, cases)
    built = []
    gain = 0.0
    with Scorer(workers=0, address=None, rounds=1) as scorer:
        ranking = Ranking(searched, cases, measure.demand_of(searched), scorer)
        nobody = np.zeros(len(ranking.demand.origins), bool)
        while candidates := [project for project in candidates if project.km <= most_km]:
            (gains,) = ranking.survey(built, candidates, is_watched=nobody).gains.T
            best = int(np.argmax(gains / [project.km for project in candidates]))
            if gains[best] <= 0:
                break
            gain += gains[best]
            most_km -= candidates[best].km
            built.append(candidates.pop(best))
        scorer.forget()
    return gain


if __name__ == "__main__":
    main(__doc__, choosing, quality)
