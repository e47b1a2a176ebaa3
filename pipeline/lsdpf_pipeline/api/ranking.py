"""`rank`."""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX, Budgets, question_of
from lsdpf_pipeline.api.calling import Crs, Names, deliver_page, for_geopandas, public
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.api.scenarios import named, projects_of
from lsdpf_pipeline.checks import checked, number, several
from lsdpf_pipeline.config import checked_options, make_reading
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.output import GEO_SUFFIXES, delivered
from lsdpf_pipeline.files.storage import Location, PathLike
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.quantities import number_of
from lsdpf_pipeline.units import KILOMETRE

if TYPE_CHECKING:
    import numpy as np

    from lsdpf_pipeline.inputs.arcs import Arcs
    from lsdpf_pipeline.ranking.prices import Allowance
    from lsdpf_pipeline.ranking.scoring import Scorer
    from lsdpf_pipeline.results.question import Question
    from lsdpf_pipeline.results.stored import Stored
    from lsdpf_pipeline.scenarios.projects import Project

_ROUNDS_OF_A_CHOICE = 1.5  # Its searches take about so many times as long as those of a ranking alone.


@public
def rank(
    run: Run | PathLike,
    opportunities: Names | None = None,
    budgets: Budgets | None = None,
    *,
    changes: Source | None = None,
    default_action: str | None = None,
    skip_unmatched: bool = False,
    population: str | None = None,
    trips: str | None = None,
    weights: str | Sequence[float] | None = None,
    select_km: float | str | None = None,
    select_price: float | None = None,
    price_per_km: float | str | Mapping[str, float] | None = None,
    keep: str | Sequence[str] | None = None,
    decay: str = "step",
    half_cost: float | str | None = None,
    width: float | str | None = None,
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
    """Return each `project` with its exact `gain`, best first. An interrupted call resumes.

    Where the graph has lines, the table is also one of changes, which `scenario` builds. The file `out` always is.

    Args:
        run: A run, or its folder.
        opportunities: Columns of the destinations, for a run with places. The gain is in mean accessibility.
        budgets: A cost1, a tuple such as ("5km", 0), or a list of these. Each with each opportunity is a case.
        changes: A file or table of changes. Default: the gaps in the low-stress network, as `propose` gives them.
        default_action: The action of the rows of `changes` that have none.
        skip_unmatched: Leave out the rows of `changes` that match no street.
        population: Weight the mean by this column of the origins.
        trips: A column of the pairs, for a run of pairs. The gain is in these trips.
        weights: How much each case counts, budgets first. Default: all alike.
        select_km: Also choose the best set of projects of this length, in `selected` and `added_gain`.
        select_price: The same for this sum of prices.
        price_per_km: For projects with no price in `changes`: by action, as in {"track": 9e5}, or one for all.
        keep: The names of projects that are decided. They come first in the selection, and count towards its limit.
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
    from lsdpf_pipeline.ranking.cases import Cases
    from lsdpf_pipeline.ranking.measuring import by_accessibility, by_trips
    from lsdpf_pipeline.ranking.planning import Wishes, findings_of
    from lsdpf_pipeline.ranking.prices import prices_of, rates_of
    from lsdpf_pipeline.ranking.ranking import Ranking
    from lsdpf_pipeline.ranking.table import Figures, as_table, figures_in
    from lsdpf_pipeline.ranking.telling import outcome_of, tell

    limit = _limit_of(select_km, select_price, keep)
    rates = rates_of(price_per_km)
    if not isinstance(run, Run):
        run = Run(run)
    stored = run._stored
    changes = as_source(changes, "changes")
    places = as_source(places, "places")
    file = run._output(out, ANY_SUFFIX, changes, places, graph)
    page_file = None if isinstance(map, bool) else run._output(map, (".html",))
    counted_columns = _counted_columns(stored, opportunities, trips, population, places)
    if budgets is None:
        budgets = []
    question = question_of(counted_columns, budgets, decay, half_cost, width, max_detour, costs=stored.cost_units)
    question.check_routes(stored)
    case_weights = _case_weights(weights, question)
    scorer = _scorer(staff.get("workers"), staff.get("address"), is_choosing=limit is not None)

    arcs = stored.graph(graph, to_solve=True)
    if trips is None:
        measure = by_accessibility(stored, arcs, question, population, places, reading)
    else:
        measure = by_trips(stored, arcs, trips)
    cases = Cases(replace(question, opportunities=measure.names), arcs.scales, stored.cost_units)
    _need_lines(arcs, file, select_km)
    projects = projects_of(changes, arcs, reading, default_action=default_action, skip_unmatched=skip_unmatched)
    _check_candidates(projects, arcs, file)
    prices = prices_of(arcs, projects, rates)
    kept = _positions(projects, named(projects, () if keep is None else keep, changes))
    wishes = Wishes(case_weights, _allowance(limit, projects, prices, kept), kept)

    log.info("Ranking %s.", counted(len(projects), "project"))
    study = measure.study(arcs, projects, cases)
    with scorer:
        findings = findings_of(Ranking(study, cases, measure.demand_of(study), scorer), projects, wishes)
    table = as_table(arcs, projects, Figures(findings.survey.gains, findings.factors, prices, findings.added_gains))
    outcome = outcome_of(findings, cases, population, counts_trips=trips is not None)

    if file is not None:
        delivered(table.schema, table.to_batches(), file)
    if map is not False:
        from lsdpf_pipeline.pages.ranking_map import ranking_map

        deliver_page(ranking_map(stored, arcs, table, outcome), page_file)
    scorer.forget()
    tell(outcome, cases, findings, projects, prices)
    if changes is None and cases.kept_costs == [0] and not findings.survey.gains.any():
        example = stored.cost_units.example(0)
        log.warning("A track lowers stress and not distance: give the budget a second part, as in %s,0.", example)
    if "geometry" not in table.column_names:  # Programs take such a table as rows of a project and its gain.
        return figures_in(table)
    return for_geopandas(table)


class _Limit(NamedTuple):
    """The most that a selection may take, and the flag that says so."""

    flag: str
    most: float


def _limit_of(select_km: float | str | None, select_price: float | None, keep: Sized | None) -> _Limit | None:
    """Check the options of a selection, and return its limit if one is asked for."""
    if select_km is not None and select_price is not None:
        raise InputError("give either --select-km or --select-price, not both")
    if select_km is not None:
        return _Limit("--select-km", checked(number_of(KILOMETRE, strict=True), select_km, "--select-km"))
    if select_price is not None:
        return _Limit("--select-price", checked(number(0, strict=True), select_price, "--select-price"))
    if keep is not None and len(keep):
        raise InputError("--keep is for a selection; give --select-km or --select-price too")
    return None


def _counted_columns(
    run: "Stored", opportunities: Names | None, trips: str | None, population: str | None, places: object
) -> Names:
    """Return the opportunities of a run with places, or the trips of a run of pairs. Refuse the other's options."""
    if run.has_places:
        if trips is not None:
            raise InputError(f"--trips is for a run of --pairs; {run.root} has places, so give --opportunities")
        return opportunities or []
    if trips is None:
        raise InputError(f"{run.root} is a run of pairs: rank it by --trips COLUMN, or solve one with --origins")
    for flag, value in (("--opportunities", opportunities), ("--population", population), ("--places", places)):
        if value:
            raise InputError(f"{flag} is for a run with places, and does not go with --trips")
    return [trips]


def _case_weights(weights: str | Sequence[float] | None, question: "Question") -> "np.ndarray":
    """Return each case's weight."""
    import numpy as np

    count = len(question.budgets) * len(question.opportunities)
    if weights is None:
        return np.ones(count)
    if isinstance(weights, np.ndarray):
        weights = weights.tolist()
    example = f"{','.join('1' * count)}, one for each budget with each opportunity"
    values = np.array(checked(several(number(0), count, count, example), weights, "--weights"), np.float64)
    if not values.any():
        raise InputError("--weights must not all be 0")
    return values


def _scorer(workers: int | None, address: str | None, is_choosing: bool) -> "Scorer":
    """Check the cluster's address, if there is one, and return what hires the ranking's workers when it needs them."""
    from lsdpf_pipeline.ranking.scoring import Scorer
    from lsdpf_pipeline.workers.ray_session import check_address

    if address and workers == 0:
        log.warning("--address overrules --workers 0: the ranking takes all the cluster's CPUs.")
        workers = None
    check_address(address, workers)
    return Scorer(workers, address, rounds=_ROUNDS_OF_A_CHOICE if is_choosing else 1)


def _need_lines(arcs: "Arcs", file: Location | None, select_km: float | str | None) -> None:
    """Refuse a graph with no lines, if the choice or the output needs them."""
    if select_km:
        arcs.drawing.need_degrees("--select-km needs")
    elif file is not None and file.suffix in GEO_SUFFIXES:
        arcs.drawing.need_degrees(f"{file} needs")


def _check_candidates(projects: list["Project"], arcs: "Arcs", file: Location | None) -> None:
    if not projects:
        raise InputError(f"{arcs.table.file} has no stretch of high-stress street to propose; give --changes")
    if file is not None and file.suffix in GEO_SUFFIXES and all(project.line is None for project in projects):
        raise InputError(f"no project has a line, which {file} needs; write .csv or .parquet")


def _positions(projects: list["Project"], chosen: list["Project"]) -> list[int]:
    position_of = {project.name: position for position, project in enumerate(projects)}
    return [position_of[project.name] for project in chosen]


def _allowance(
    limit: _Limit | None, projects: list["Project"], prices: "np.ndarray | None", kept: list[int]
) -> "Allowance | None":
    """Return what a selection may spend and what each project takes of that, having checked the two."""
    import numpy as np

    from lsdpf_pipeline.ranking.prices import Allowance, lengths_of

    if limit is None:
        return None
    if limit.flag == "--select-km":
        spent = lengths_of(projects)
    elif prices is None:
        spent = np.full(len(projects), np.nan)
    else:
        spent = prices
    allowance = Allowance(limit.flag, limit.most, spent)
    allowance.check(projects, kept)
    return allowance
