"""`compare`: accessibility before and after a change to the network."""

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX, Budgets, deliver_origins, question_of
from lsdpf_pipeline.api.calling import Names, deliver_page, public
from lsdpf_pipeline.api.run import Run
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.messages import log


@public
def compare(
    run_a: Run | PathLike,
    run_b: Run | PathLike,
    opportunities: Names,
    budgets: Budgets,
    *,
    decay: str = "step",
    half_cost: float | str | None = None,
    width: float | str | None = None,
    max_detour: float | None = None,
    competition: str | None = None,
    geometry: bool = False,
    means: bool = False,
    population: str | None = None,
    by: str | None = None,
    places: Source | None = None,
    out: PathLike | None = None,
    map: PathLike | bool = False,
    graph: PathLike | None = None,
    allow_unfinished: bool = False,
    id_column: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Return accessibility `before`, `after` and its `change`: one row for each origin, opportunity and budget.

    The runs may differ only in their network.

    Args:
        run_a: The run before, or its folder.
        run_b: The run after.
        opportunities: Columns of the destinations. This and the next six are as in `Run.access`.
        budgets: A list, in which each is a cost1 or a tuple (cost1, cost2, ...), such as ("5km", 0).
        decay: step, linear, exponential or logistic.
        half_cost: Where the decay's weight is 1/2.
        width: Of the logistic step.
        max_detour: Count only routes within this ratio to the shortest.
        competition: The origins' column of demand, for a floating catchment.
        geometry: Add the origins' shapes.
        means: Return the city-wide means, who gains and loses, and the Gini coefficients, in place of those rows.
        population: Weight those by this column of the origins.
        by: Also give them for each group in this column of the origins.
        places: Take these columns from this file or table for both runs, joined by id.
        out: Also write the origins' rows to this file.
        allow_unfinished: Accept runs that lack some pairs.
        map: Also map the change: in this HTML file, or with True in the notebook.
        graph: The graph file of `run_b`, if it has moved. The map takes its streets and projects.
    """
    from lsdpf_pipeline.results.amounts import Amounts
    from lsdpf_pipeline.results.comparison import changes, comparison, described_changes
    from lsdpf_pipeline.results.people import People

    run_a = _opened(run_a)
    run_b = _opened(run_b)
    costs = run_a._stored.cost_units
    question = question_of(
        opportunities, budgets, decay, half_cost, width, max_detour, competition=competition, costs=costs
    )
    places = as_source(places, "places")
    map_path = None if isinstance(map, bool) else map
    for run in (run_a, run_b):  # Both give the same files, but neither may be written over.
        file = run._output(out, ANY_SUFFIX, places, graph)
        page_file = run._output(map_path, (".html",))
    a = run_a._whole(allow_unfinished)
    b = run_b._whole(allow_unfinished)
    reading = make_reading(id_column=id_column, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
    amounts = Amounts(a, places, reading)
    people = People(a, amounts, population, by)

    table = comparison(a, b, question, amounts, of_origins=[population, by])
    summary = changes(table, people)
    page = None
    if map is not False:
        from lsdpf_pipeline.pages.change_map import change_map

        page = change_map(a, b, question, amounts, population, graph)

    table = deliver_origins(a, table, file, geometry)
    if page is not None:
        deliver_page(page, page_file)
    if means:
        return summary
    for line in described_changes(summary, costs):
        log.info("%s", line)
    return table


def _opened(run: Run | PathLike) -> Run:
    if isinstance(run, Run):
        return run
    return Run(run)
