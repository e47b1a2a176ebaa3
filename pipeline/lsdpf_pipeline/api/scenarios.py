"""`scenario` and `rank`."""

from collections.abc import Sequence

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX, Budgets, question_of
from lsdpf_pipeline.api.calling import Crs, Names, for_geopandas, options_among, public
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.config import checked_options, make_options, make_reading
from lsdpf_pipeline.errors import InputError, counted, nearest
from lsdpf_pipeline.files.output import GEO_SUFFIXES, delivered
from lsdpf_pipeline.files.storage import PathLike, output_file
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.messages import log, show_in_notebook


@public
def scenario(
    graph: Source,
    changes: Source | None = None,
    *,
    out: PathLike,
    projects: str | Sequence[str] | None = None,
    costs: Names | None = None,
    decimals: int | Sequence[int] | None = None,
    two_way: bool | None = None,
    direction: str | None = None,
    zones: Source | Sequence[int] | None = None,
    nodes: Source | None = None,
    graph_columns: Names | None = None,
    crs: Crs | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Write a graph with some projects built. Returns each `project` with the `arcs` and the `km` that it matched.

    Args:
        changes: A file or table of changes. Default: the projects that `rank` proposes, of which `projects` names some.
        out: The .parquet file to write.
        projects: The names of those to build. Default: all.
    """
    graph_file = make_options(**options_among(locals() | {"out": None})).graph_file
    from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES
    from lsdpf_pipeline.inputs.graph import read_graph
    from lsdpf_pipeline.scenarios.changes import read_changes
    from lsdpf_pipeline.scenarios.proposing import propose
    from lsdpf_pipeline.scenarios.writing import write_scenario

    names, changes = [projects] if isinstance(projects, str) else projects, as_source(changes, "changes")
    if changes is None and names is None:
        raise InputError("give --changes, or name proposed projects with --project")
    file, arcs = output_file(out, GRAPH_SUFFIXES, (graph_file.path, changes, graph_file.nodes)), read_graph(graph_file)
    known = {
        each.name: each
        for each in (
            propose(arcs)
            if changes is None
            else read_changes(changes, arcs, graph_file.reading, graph_file.end_columns)
        )
    }
    for name in map(str, names or ()):
        if name not in known:
            raise InputError(f"{changes or 'the proposal'} has no project {name!r}. {nearest(name, known)}")
    chosen = list(known.values()) if names is None else [known[name] for name in dict.fromkeys(map(str, names))]
    write_scenario(arcs, chosen, graph_file, file)
    counts = [len({arc for change in each.changes for arc in change.arcs.tolist()}) for each in chosen]
    schema = pa.schema({"project": pa.string(), "arcs": pa.int64(), "km": pa.float64()})
    return pa.table(
        [[each.name for each in chosen], counts, [each.km and round(each.km, 3) for each in chosen]], schema=schema
    )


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
    """Each `project` with its exact `gain` in mean accessibility, best first. An interrupted call resumes.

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
    asked = checked_options(workers=workers, address=address)
    from lsdpf_pipeline.results.access import origin_weights
    from lsdpf_pipeline.results.amounts import Amounts
    from lsdpf_pipeline.scenarios.changes import read_changes
    from lsdpf_pipeline.scenarios.proposing import propose
    from lsdpf_pipeline.scenarios.ranking import Measure, Ranking, as_table, select
    from lsdpf_pipeline.scenarios.scoring import Scorer
    from lsdpf_pipeline.scenarios.study import Study

    question = question_of(opportunities, budgets, decay, half_cost, width, max_detour)
    if len(question.opportunities) > 1 or len(question.budgets) > 1:
        raise InputError("a ranking takes one opportunity and one budget")
    select_km = None if select_km is None else checked(number(0, strict=True), select_km, "--select-km")
    run, changes, places = (
        run if isinstance(run, Run) else Run(run),
        as_source(changes, "changes"),
        as_source(places, "places"),
    )
    file = run._output(out, ANY_SUFFIX, changes, places, graph)
    page_file, stored = run._output(None if isinstance(map, bool) else map, (".html",)), run._stored
    question.check(stored)
    amounts = Amounts(stored, places, reading)
    (name, offered), arcs = amounts.of("destinations", question.opportunities[0]), stored.graph(graph, to_solve=True)
    measure = Measure(question, arcs.scales[0], origin_weights(stored, population, amounts), offered)
    if select_km or (file is not None and file.suffix in GEO_SUFFIXES):
        arcs.drawing.need_degrees("--select-km needs" if select_km else f"{file} needs")
    projects = propose(arcs) if changes is None else read_changes(changes, arcs, reading)
    if not projects:
        raise InputError(f"{arcs.table.file} has no stretch of high-stress street to propose; give --changes")
    if file is not None and file.suffix in GEO_SUFFIXES and all(each.line is None for each in projects):
        raise InputError(f"no project has a line, which {file} needs; write .csv or .parquet")
    log.info("Ranking %s.", counted(len(projects), "project"))

    with Scorer(asked.get("workers"), asked.get("address"), rounds=1 + (select_km or 0) / 3) as scorer:
        ranking = Ranking(Study(stored, arcs, projects, question), projects, measure, scorer)
        mean, gains = ranking.mean, ranking.gains
        added = None if select_km is None else select(ranking, projects, select_km)
    table = as_table(projects, gains, added)
    if file is not None:
        delivered(table.schema, table.to_batches(), file)
    if map is not False:
        from lsdpf_pipeline.pages.ranking_map import ranking_map
        from lsdpf_pipeline.pages.rendering import write_page

        page = ranking_map(stored, arcs, table, name, question.budgets[0], population, mean)
        show_in_notebook(page) if page_file is None else write_page(page_file, page)
    scorer.forget()

    log.info("Today, %s within %s have a mean of %s.", name, question.budgets[0], f"{mean:,.6g}")
    if not gains.any() and changes is None and not any(part is not None for part in question.budgets[0][1:]):
        log.warning("A track lowers stress and not distance: give the budget a second part, as in 5000,12000.")
    if added is not None:
        log.info(
            "The selection has %s of %.1f km, which add %s. Greedy choice is a heuristic: another may add more.",
            *(counted(len(added), "project"), sum(projects[i].km or 0 for i in added), f"{sum(added.values()):,.6g}"),
        )
    return for_geopandas(table)
