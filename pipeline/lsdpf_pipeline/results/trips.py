"""The trips of each pair, from a column that the run carried into `stats`."""

from dataclasses import replace

import pyarrow as pa

from lsdpf_pipeline.messages import log
from lsdpf_pipeline.results.database import Connection, batches_of, quoted
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.tables.carried import noted_marks
from lsdpf_pipeline.tables.parquet import read_parquet
from lsdpf_pipeline.tables.table import Table

_STATS_SCHEMA = "schema/stats.parquet"
_ONE_TRIP = "1::DOUBLE"


def trips_of(run: Stored, connection: Connection, name: str | None) -> str:
    """Return SQL for the trips in a row of `stats`, as `counted_trips` does, and warn of those that have no route."""
    trips = counted_trips(run, connection, name)
    if trips == _ONE_TRIP:
        return trips
    (lost_trips,) = connection.sql(f"SELECT sum({trips}) FROM stats WHERE status <> 'ok'").fetchall()[0]
    if lost_trips:
        log.warning("%s trips belong to pairs with no route, and are on no arc.", f"{lost_trips:,.10g}")
    omitted_count = sum(run.omitted().values())
    if omitted_count:
        log.warning("The trips of the %s pairs that are out of reach are on no arc.", f"{omitted_count:,}")
    return trips


def counted_trips(run: Stored, connection: Connection, name: str | None) -> str:
    """Return SQL for the trips in a row of `stats`, from the column `name`, which is checked. Empty cells are 0.

    With no name the column is `trips`; if there is none, each pair is one trip.
    """
    no_rows = batches_of(connection, "FROM stats LIMIT 0").read_all()
    stats = Table(run.folder / "stats", no_rows, sha256="")
    column = stats.need(name) if name else stats.find("trips")
    if column is None:
        log.info("The run has no 'trips' column, so each pair counts as one trip.")
        return _ONE_TRIP

    if pa.types.is_string(stats.arrow[column].type):
        value = _number_in_text(run, connection, column)
    elif stats.holds_numbers(column) or stats.holds_yes_or_no(column):
        value = f"TRY_CAST({quoted(column)} AS DOUBLE)"
    else:
        raise stats.error(f"column '{column}' holds {stats.arrow[column].type}, not numbers")
    _check_trips(connection, stats, column, value)
    return f"CASE WHEN isfinite({value}) THEN {value} ELSE 0 END"


def _check_trips(connection: Connection, stats: Table, column: str, value: str) -> None:
    """Refuse negative or infinite trips, and warn of empty cells.

    `value` is SQL for the number in `column`.
    """
    bad_count, first_bad_pair, empty_count = connection.sql(
        f"""SELECT count(*) FILTER (bad), min(pair_id) FILTER (bad), count(*) FILTER (value IS NULL OR isnan(value))
            FROM (SELECT *, value < 0 OR isinf(value) AS bad
                  FROM (SELECT pair_id, {value} AS value FROM stats))"""
    ).fetchall()[0]
    if bad_count:
        raise stats.error(
            f"'{column}' is not a number of trips in {bad_count:,} of the pairs, the first pair_id {first_bad_pair}"
        )
    if empty_count:
        log.warning("'%s' is empty for %s of the pairs, which count as 0.", column, f"{empty_count:,}")


def _number_in_text(run: Stored, connection: Connection, column: str) -> str:
    """Return SQL for the number in a column of `stats` that was kept as text, read by the rules of its file.

    Each distinct spelling is parsed here, and the SQL looks it up in a view `trip_counts`.
    """
    query = f"SELECT {quoted(column)} AS spelt, min(pair_id) AS pair_id FROM stats GROUP BY 1 ORDER BY 2"
    distinct = batches_of(connection, query).read_all()
    users_file = str(run.root)
    if "pairs" in run.manifest.inputs:
        users_file = run.manifest.inputs["pairs"].path
    spellings = Table(
        replace(run.folder / _STATS_SCHEMA, shown=users_file),
        pa.table({column: distinct["spelt"]}),
        sha256="",
        decimal_mark=noted_marks(_stored_field(run, column), run.options.decimal_mark),
        place_of=lambda row: f"pair_id {distinct['pair_id'][row]}",
    )
    counts = pa.table({"lsdpf_spelt": distinct["spelt"], "lsdpf_count": spellings.floats(column)})
    connection.register("trip_counts", counts)
    return f"(SELECT lsdpf_count FROM trip_counts WHERE lsdpf_spelt = {quoted(column)})"


def _stored_field(run: Stored, column: str) -> pa.Field:
    """Return a text column's field in the run's schema of `stats`, which notes its decimal marks; or a bare one."""
    file = run.folder / _STATS_SCHEMA
    if file.is_file():
        schema = read_parquet(file.read(), file).schema
        if column in schema.names:
            return schema.field(column)
    return pa.field(column, pa.string())
