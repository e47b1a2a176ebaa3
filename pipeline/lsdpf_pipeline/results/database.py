"""DuckDB over Parquet files, with no network access and no surprises from their paths."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakKeyDictionary

import duckdb
import pyarrow as pa

from lsdpf_pipeline import machine
from lsdpf_pipeline.errors import InputError, RunStopped, first_line
from lsdpf_pipeline.files.storage import Location

Connection = duckdb.DuckDBPyConnection
_BATCH_ROWS = 1 << 16
_scan_failures: WeakKeyDictionary[Connection, list[BaseException]] = WeakKeyDictionary()  # Of the views over S3.


def quoted(name: str) -> str:
    """Quote a user's column name for SQL."""
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def database(about: object) -> Iterator[Connection]:
    """Open an empty database in memory, and turn errors in its use into ours, whose messages begin with `about`.

    What does not fit in memory spills to the system's temporary folder.
    """
    with tempfile.TemporaryDirectory(prefix="lsdpf-sql-") as spill:
        settings: dict = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": spill,
            "memory_limit": f"{machine.memory_bytes() // 2}B",
            "threads": machine.cpu_count(),
        }
        with duckdb.connect(config=settings) as connection:
            connection.execute("SET enable_geoparquet_conversion = false")
            with suppress(duckdb.InvalidInputException):  # In a notebook that lacks ipywidgets, where there is no bar.
                connection.execute("SET enable_progress_bar = false")
            failures = _scan_failures.setdefault(connection, [])
            try:
                yield connection
            except duckdb.OutOfMemoryException as error:
                raise RunStopped(f"{about}: {first_line(error)}") from None
            except (duckdb.Error, pa.ArrowException, OSError) as error:
                if failures:
                    raise _as_ours(failures[0], about) from None
                first_paragraph, _, _ = str(error).strip().partition("\n\n")
                raise InputError(f"{about}: {first_paragraph}") from None


def _as_ours(failure: BaseException, about: object) -> BaseException:
    """Return what to raise for the failure of a scan. An interrupt stays one."""
    if isinstance(failure, Exception):
        return InputError(f"{about}: cannot be read: {first_line(failure)}")
    return failure


def create_view(connection: Connection, name: str, files: list[Location]) -> None:
    """Make or replace a view over Parquet files that are all in one folder."""
    first = files[0]
    if not first.is_local:  # DuckDB's own client would be an extension to download, with settings of its own.
        from lsdpf_pipeline.results.s3_dataset import S3Dataset

        connection.from_arrow(S3Dataset(files, _scan_failures[connection])).create_view(name)
    elif "\\" in first.path:  # DuckDB reads a backslash as the end of a folder's name.
        import pyarrow.dataset

        dataset = pyarrow.dataset.dataset([file.path for file in files], filesystem=first.fs, format="parquet")
        connection.from_arrow(dataset).create_view(name)
    else:
        paths = [re.sub(r"[\[*?]", r"[\g<0>]", file.path) for file in files]  # Every path is a glob, so escape it.
        connection.read_parquet(paths, hive_partitioning=False).create_view(name)


def batches_of(connection: Connection, query: str) -> pa.RecordBatchReader:
    """Run a query, and return a reader of its rows.

    Sums of integers come back as int64, not as DuckDB's 128-bit type, which Parquet lacks.
    """
    relation = connection.sql(query)
    if relation is None:
        raise InputError("the SQL gives no table; end it with a SELECT")
    if any(kind.id == "hugeint" for kind in relation.types):
        relation = _with_64_bit_integers(relation)
    return relation.to_arrow_reader(_BATCH_ROWS)


def _with_64_bit_integers(relation: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Cast the 128-bit columns to BIGINT. Columns are taken by position, as two may have one name."""
    columns = []
    for position, (name, kind) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
        value = f"#{position}"
        if kind.id == "hugeint":
            value += "::BIGINT"
        columns.append(f"{value} AS {quoted(name)}")
    return relation.project(", ".join(columns))
