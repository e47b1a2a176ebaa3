"""`Run`: a run's results, as Python programs see them. DuckDB is imported only once it is asked something."""

import html
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX, BATCH_ROWS, Budgets, deliver_origins, question_of
from lsdpf_pipeline.api.calling import Names, for_geopandas, names_in, public
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.output import GEO_SUFFIXES, TABLE_SUFFIXES, delivered
from lsdpf_pipeline.files.storage import Location, PathLike, output_file
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.results.stored import Stored

if TYPE_CHECKING:
    from lsdpf_pipeline.pages.rendering import Page


class Run:
    """The results in a run folder, finished or not, as they are when first read.

    Tables are Arrow's. `table.to_pandas()` and `polars.from_arrow(table)` take them, and
    `geopandas.GeoDataFrame.from_arrow(table)` those with geometry.
    """

    def __init__(self, path: PathLike) -> None:
        self._opened = Stored(path)

    @property
    def _stored(self) -> Stored:
        """The run folder, checked to be still the one that was opened."""
        self._opened.require_unchanged()
        return self._opened

    def __repr__(self) -> str:
        return f"Run({str(self._opened.root)!r})"

    def _facts(self) -> dict[str, str]:
        """Return the labelled lines that a notebook shows about the run."""
        try:
            stored = self._stored
        except InputError as error:  # The run was removed, replaced or changed since it was opened.
            return {"Gone": str(error)}
        manifest = stored.manifest
        facts = {}
        if stored.complete:
            statuses = ", ".join(f"{count:,} {status}" for status, count in manifest.statuses.items())
            facts["Pairs"] = f"{manifest.pairs:,}: {statuses}"
        else:
            facts["Pairs"] = str(stored.shortfall())
        for column, cost in zip(stored.cost_columns, manifest.costs, strict=True):
            facts[column] = cost.name
            if cost.unit:
                facts[column] += f" ({cost.unit})"
        if manifest.approximate:
            facts["Approximate"] = f"within {100 * manifest.options.epsilon:g}%"
        facts["Plan"] = manifest.plan or "none yet"
        facts["Time"] = f"{manifest.preparation_seconds:,.1f} s preparing, {manifest.solve_seconds:,.1f} s solving"
        return facts

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        lines = [f"  {name}: {fact}" for name, fact in self._facts().items()]
        printer.text("\n".join([repr(self), *lines]))

    def _repr_html_(self) -> str:
        cells = '<tr><th>{}</th><td style="text-align: left">{}</td></tr>'
        rows = "".join(cells.format(name, html.escape(fact)) for name, fact in self._facts().items())
        return f"<code>{html.escape(repr(self))}</code><table>{rows}</table>"

    @property
    def manifest(self) -> dict[str, Any]:
        """What manifest.json holds: the inputs, the options, the plan and the times."""
        return json.loads(self._stored.manifest.to_json())

    @property
    def complete(self) -> bool:
        """Whether every pair has been dealt with."""
        return self._stored.complete

    @property
    def unsolved(self) -> int:
        """How many pairs are marked `limit` or `failed`."""
        return self._stored.unsolved

    @public
    def sql(self, query: str, *, out: PathLike | None = None) -> pa.Table:
        """Run DuckDB's SQL over `fronts` and `stats`, and with places `origins` and `destinations`.

        Args:
            query: It ends with a SELECT.
            out: Write it to this Parquet or CSV file, in place of returning it.
        """
        file = self._output(out, TABLE_SUFFIXES)
        with streamed(self, query) as batches:
            schema = batches.schema
            if file is not None:
                schema = _as_geoparquet(schema)
            return _marked(delivered(schema, batches, file))

    def fronts(self) -> pa.Table:
        """Return every Pareto point, by pair and rising cost1."""
        return self.sql(f"FROM fronts ORDER BY pair_id, {', '.join(self._opened.cost_columns)}")

    def stats(self) -> pa.Table:
        """Return each pair's status, the size of its front, and how it was solved."""
        return self.sql("FROM stats ORDER BY pair_id")

    def summary(self) -> dict[str, Any]:
        """Return statuses, front sizes, times and the typical trade-off, as `lsdpf-batch summary --json` does."""
        from lsdpf_pipeline.results.summary import summarise

        self._stored.warn_if_partial()
        return summarise(self._stored)

    @public
    def access(
        self,
        opportunities: Names,
        budgets: Budgets,
        *,
        decay: str = "step",
        half_cost: float | str | None = None,
        width: float | str | None = None,
        max_detour: float | None = None,
        nearest: float | None = None,
        competition: str | None = None,
        geometry: bool = False,
        means: bool = False,
        population: str | None = None,
        by: str | None = None,
        places: Source | None = None,
        out: PathLike | None = None,
        allow_unfinished: bool = False,
        id_column: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        decimal_mark: str | None = None,
    ) -> pa.Table:
        """Count the opportunities that each origin reaches: one row for each origin, opportunity and budget.

        Args:
            opportunities: Columns of the destinations, such as "jobs".
            budgets: A list, in which each is a cost1 or a tuple (cost1, cost2, ...): [5000, (5000, None, 40)].
                Where the graph knows its units, these may be given: "5km,0" or ("20min", 0).
            decay: How a destination's weight falls with its cost1: step, linear, exponential or logistic.
            half_cost: Where that weight is 1/2. Default: half the budget.
            width: Of the logistic step. Default: a fifth of `half_cost`.
            max_detour: Count only routes within this ratio to the shortest.
            nearest: Add the cost1 at which this many opportunities are reached.
            competition: Share each destination's opportunities among this column of the origins that reach it.
            geometry: Add the origins' shapes.
            means: Return the city-wide means and Gini coefficients in place of the origins' rows.
            population: Weight those by this column of the origins.
            by: Also give them for each group in this column of the origins.
            places: Take opportunities and population from this file or table, joined by id.
            out: Also write the origins' rows to this .parquet, .csv, .geoparquet, .geojson or .gpkg file.
            allow_unfinished: Accept a run that lacks some pairs.
        """
        from lsdpf_pipeline.results.access import accessibility
        from lsdpf_pipeline.results.amounts import Amounts
        from lsdpf_pipeline.results.people import People, described_means

        costs = self._opened.cost_units
        question = question_of(opportunities, budgets, decay, half_cost, width, max_detour, nearest, competition, costs)
        places = as_source(places, "places")
        file = self._output(out, ANY_SUFFIX, places)
        stored = self._whole(allow_unfinished)
        reading = make_reading(id_column=id_column, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
        amounts = Amounts(stored, places, reading)
        people = People(stored, amounts, population, by)

        table = accessibility(stored, question, amounts)
        city_means = people.means(table)
        table = deliver_origins(stored, table, file, geometry)
        if means:
            return city_means
        for line in described_means(city_means, costs):
            log.info("%s", line)
        return table

    @public
    def routes(
        self,
        pick: str | None = None,
        *,
        where: str | None = None,
        graph: PathLike | None = None,
        out: PathLike | None = None,
        allow_unfinished: bool = False,
    ) -> pa.Table:
        """Return the routes as lines, of a run that was solved with `routes`.

        Args:
            pick: The least of a cost, as cost1, cost2, ... or by its name; or compromise. Default: every stored route.
            where: Only the pairs whose row in `stats` meets this condition in SQL.
            graph: The run's graph file, if it has moved.
            out: Write them to this file, in place of returning them.
            allow_unfinished: Accept a run that lacks some pairs.
        """
        from lsdpf_pipeline.results.export import export_routes

        file = self._output(out, ANY_SUFFIX)
        stored = self._whole(allow_unfinished)
        arcs = stored.graph(graph)
        return _marked(export_routes(stored, arcs, file, pick, where))

    @public
    def flows(
        self,
        pick: str = "compromise",
        *,
        trips: str | None = None,
        where: str | None = None,
        graph: PathLike | None = None,
        out: PathLike | None = None,
        allow_unfinished: bool = False,
    ) -> pa.Table:
        """Return the graph's rows that carry trips, with `flow`, of a run that was solved with `routes`.

        Args:
            pick: The route that each pair's trips take: cost1, cost2, ... or compromise.
            trips: A column of the pairs. Default: `trips`, or else 1 for each pair.
            where: Only the pairs whose row in `stats` meets this condition in SQL.
            graph: The run's graph file, if it has moved.
            out: Write them to this file, in place of returning them.
            allow_unfinished: Accept a run that lacks some pairs.
        """
        from lsdpf_pipeline.results.flows import flows

        file = self._output(out, ANY_SUFFIX)
        stored = self._whole(allow_unfinished)
        arcs = stored.graph(graph)
        if file is not None and file.suffix in GEO_SUFFIXES:
            arcs.drawing.need_degrees(f"{file.suffix} needs")
        table = flows(stored, arcs, pick, trips, where)
        return _marked(delivered(table.schema, table.to_batches(BATCH_ROWS), file))

    @public
    def report(
        self,
        out: PathLike | None = None,
        *,
        opportunities: Names | None = None,
        population: str | None = None,
        places: Source | None = None,
        graph: PathLike | None = None,
        id_column: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        decimal_mark: str | None = None,
    ) -> "Page":
        """Make a page about the run; with places, an accessibility map. A notebook shows it, and `.html` is its text.

        Args:
            out: Also write it to this HTML file.
            opportunities: The columns to map. Default: the numeric ones.
            population: Weight the city-wide means by this column of the origins.
            places: Take opportunities and population from this file or table, joined by id.
            graph: The run's graph file, if it has moved.
        """
        from lsdpf_pipeline.pages.rendering import write_page
        from lsdpf_pipeline.pages.report import report
        from lsdpf_pipeline.results.amounts import Amounts

        file = self._output(out, (".html",))
        stored = self._stored.verified()
        amounts = None
        if places is not None:
            reading = make_reading(id_column=id_column, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
            amounts = Amounts(stored, as_source(places, "places"), reading)
        page = report(stored, names_in(opportunities), population, graph, amounts)
        if file is not None:
            write_page(file, page)
        return page

    def _whole(self, allow_unfinished: bool) -> Stored:
        """Return the run with its shards verified. One that lacks some answers is refused, unless that is allowed."""
        stored = self._stored.verified()
        stored.require_whole(allow_unfinished)
        return stored

    def _output(self, out: PathLike | None, suffixes: tuple[str, ...], *inputs: PathLike | None) -> Location | None:
        """Return the file `out`, if any, which must have one of `suffixes` and be no input or part of the run."""
        if out is None:
            return None
        file = output_file(out, suffixes, inputs)
        self._opened.check_output(file)
        return file


@contextmanager
def streamed(run: Run, query: str) -> Iterator[pa.RecordBatchReader]:
    """Give the rows of `Run.sql` a batch at a time, for the command line's pipes."""
    from lsdpf_pipeline.results.database import batches_of

    stored = run._stored
    stored.warn_if_partial()
    with stored.connected() as connection:
        yield batches_of(connection, query)


def _as_geoparquet(schema: pa.Schema) -> pa.Schema:
    """Declare a query's column `geometry`, if it has one of WKB. It is the places', and so in degrees."""
    from lsdpf_pipeline.tables.geometry import geoparquet_note

    position = schema.get_field_index("geometry")
    if position < 0 or schema.types[position] not in (pa.binary(), pa.large_binary()):
        return schema
    return schema.with_metadata(geoparquet_note("geometry", {"geometry": {}}))


def _marked(table: pa.Table | None) -> pa.Table | None:
    """Mark a result's geometry for GeoPandas. A result that went to a file is None, and stays so."""
    if table is None:
        return None
    return for_geopandas(table)


def as_opened(run: Run) -> Stored:
    """Return a run's folder as it was when opened, for a command to speak of. Nothing is read again."""
    return run._opened
