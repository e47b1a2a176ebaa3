"""`rank`."""

from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX, Budgets, question_of
from lsdpf_pipeline.api.calling import Crs, deliver_page, for_geopandas, public
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.api.scenarios import projects_of
from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.config import checked_options, make_reading
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.output import GEO_SUFFIXES, delivered
from lsdpf_pipeline.files.storage import Location, PathLike
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading

if TYPE_CHECKING:
    import numpy as np

    from lsdpf_pipeline.inputs.arcs import Arcs
    from lsdpf_pipeline.ranking.ranking import Measure
    from lsdpf_pipeline.ranking.scoring import Scorer
    from lsdpf_pipeline.results.stored import Stored
    from lsdpf_pipeline.scenarios.projects import Project

_KM_PER_ROUND = 3  # Choosing so many kilometres takes about as long as scoring every project once.


@public
def rank(
    run: Run | PathLike,
    opportunities: str,
    budgets: Budgets,
    *,
    changes: Source | None = None,
    population: str | None = None,
    select_km: float | None = None,
    decay: str = "step",
    half_cost: float | None = None,
    width: float | None = None,
    max_detour: float | None = None,
    places: Source | None = None,
    out: PathLike | None = None,
    map: PathLike | bool = False,
    graph: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    id_column: str | None = None,
    layer: str | None = None,
    crs: Crs | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Return each `project` with its exact `gain` in mean accessibility, best first. An interrupted call resumes.

    Args:
        run: A run with places, or its folder.
        opportunities: One column of the destinations.
        budgets: One budget: a cost1, or a tuple (cost1, cost2, ...).
        changes: A file or table of changes. Default: a track on each stretch of high-stress street.
        population: Weight the mean by this column of the origins.
        select_km: Also choose projects of this length together, greedily, in `selected` and `added_gain`.
        decay: This and the next three are as in `Run.access`.
        half_cost: Where the decay's weight is 1/2.
        width: Of the logistic step.
        max_detour: Count only routes within this ratio to the shortest.
        places: Take opportunities and population from this file or table, joined by id.
        out: Also write the table to this file.
        map: Also map the projects: in this HTML file, or with True in the notebook.
        graph: The run's graph file, if it has moved.
    """
    reading = make_reading(id_column=id_column, layer=layer, crs=crs, encoding=encoding, decimal_mark=decimal_mark)
    staff = checked_options(workers=workers, address=address)
    from lsdpf_pipeline.ranking.ranking import Measure
    from lsdpf_pipeline.results.access import origin_weights
    from lsdpf_pipeline.results.amounts import Amounts

    question = question_of(opportunities, budgets, decay, half_cost, width, max_detour)
    if len(question.opportunities) > 1 or len(question.budgets) > 1:
        raise InputError("a ranking takes one opportunity and one budget")
    (opportunity,) = question.opportunities
    (budget,) = question.budgets
    if select_km is not None:
        select_km = checked(number(0, strict=True), select_km, "--select-km")
    if not isinstance(run, Run):
        run = Run(run)
    changes = as_source(changes, "changes")
    places = as_source(places, "places")
    file = run._output(out, ANY_SUFFIX, changes, places, graph)
    page_file = None if isinstance(map, bool) else run._output(map, (".html",))
    stored = run._stored
    question.check(stored)
    scorer = _scorer(staff.get("workers"), staff.get("address"), select_km)

    amounts = Amounts(stored, places, reading)
    name, offered = amounts.of("destinations", opportunity)
    arcs = stored.graph(graph, to_solve=True)
    measure = Measure(question, arcs.scales[0], origin_weights(stored, population, amounts), offered)
    projects = _candidates(changes, arcs, reading, file, select_km)
    ranked = _ranked(stored, arcs, projects, measure, scorer, select_km)

    if file is not None:
        delivered(ranked.table.schema, ranked.table.to_batches(), file)
    if map is not False:
        from lsdpf_pipeline.pages.ranking_map import ranking_map
        from lsdpf_pipeline.ranking.outcome import CaseOutcome, Outcome

        with_all = ranked.mean + ranked.gains.sum()
        case = CaseOutcome(name, budget, ranked.mean, with_all, with_selection=None)
        outcome = Outcome([case], with_all - ranked.mean, population, counts_trips=False)
        deliver_page(ranking_map(stored, arcs, ranked.table, outcome), page_file)
    scorer.forget()

    log.info("Today, %s within %s have a mean of %s.", name, budget, f"{ranked.mean:,.6g}")
    limits_only_cost1 = all(limit is None for limit in budget[1:])
    if changes is None and limits_only_cost1 and not ranked.gains.any():
        log.warning("A track lowers stress and not distance: give the budget a second part, as in 5000,12000.")
    if ranked.added_gains is not None:
        _tell_selection(projects, ranked.added_gains)
    return for_geopandas(ranked.table)


class _Ranked(NamedTuple):
    table: pa.Table
    mean: float  # Today's accessibility.
    gains: "np.ndarray"  # By project.
    added_gains: dict[int, float] | None  # By chosen project, if a choice was asked for.


def _scorer(workers: int | None, address: str | None, select_km: float | None) -> "Scorer":
    """Check the cluster's address, if there is one, and return what hires the ranking's workers when it needs them."""
    from lsdpf_pipeline.ranking.scoring import Scorer
    from lsdpf_pipeline.workers.ray_session import check_address

    if address:
        check_address(address)
    return Scorer(workers, address, rounds=1 + (select_km or 0) / _KM_PER_ROUND)


def _candidates(
    changes: PathLike | None, arcs: "Arcs", reading: Reading, file: Location | None, select_km: float | None
) -> list["Project"]:
    """Return the projects to rank, having checked that they have the lines that the output and the choice need."""
    writes_lines = file is not None and file.suffix in GEO_SUFFIXES
    if select_km:
        arcs.drawing.need_degrees("--select-km needs")
    elif writes_lines:
        arcs.drawing.need_degrees(f"{file} needs")
    projects = projects_of(changes, arcs, reading)
    if not projects:
        raise InputError(f"{arcs.table.file} has no stretch of high-stress street to propose; give --changes")
    if writes_lines and all(project.line is None for project in projects):
        raise InputError(f"no project has a line, which {file} needs; write .csv or .parquet")
    return projects


def _ranked(
    stored: "Stored",
    arcs: "Arcs",
    projects: list["Project"],
    measure: "Measure",
    scorer: "Scorer",
    select_km: float | None,
) -> _Ranked:
    """Score every project alone, and then, with `select_km`, choose some to build together."""
    from lsdpf_pipeline.ranking.ranking import Ranking
    from lsdpf_pipeline.ranking.selection import as_table, select
    from lsdpf_pipeline.ranking.study import Study

    log.info("Ranking %s.", counted(len(projects), "project"))
    study = Study(stored, arcs, projects, measure.question)
    added_gains = None
    with scorer:
        ranking = Ranking(study, projects, measure, scorer)
        mean, gains = ranking.scores()
        if select_km is not None:
            added_gains = select(ranking, projects, select_km)
    return _Ranked(as_table(projects, gains, added_gains), mean, gains, added_gains)


def _tell_selection(projects: list["Project"], added_gains: dict[int, float]) -> None:
    km = sum(projects[position].km or 0 for position in added_gains)
    log.info(
        "The selection has %s of %.1f km, which add %s. Greedy choice is a heuristic: another may add more.",
        counted(len(added_gains), "project"),
        km,
        f"{sum(added_gains.values()):,.6g}",
    )
