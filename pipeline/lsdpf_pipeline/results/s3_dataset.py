"""Parquet files in S3 as a table that DuckDB can scan, read by our own client."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.dataset as ds

from lsdpf_pipeline.files.parquet_file import ParquetFile
from lsdpf_pipeline.files.read_ahead import read_ahead
from lsdpf_pipeline.files.storage import Location

_FOOTERS_KEPT = 1024  # From one query to the next.


class _RowGroup(NamedTuple):
    file: ParquetFile
    number: int


class _Scan(NamedTuple):
    """What DuckDB needs of a scanner."""

    batches: pa.RecordBatchReader

    def to_reader(self) -> pa.RecordBatchReader:
        return self.batches


def _for_duckdb(field: pa.Field) -> pa.Field:
    """Return a column with the type that DuckDB gives it on a disk, if it would refuse Arrow's."""
    if pa.types.is_decimal256(field.type):
        return field.with_type(pa.float64())
    return field


class S3Dataset(ds.Dataset):
    """Files with the columns of the first. Of a dataset, this has only what DuckDB calls: `schema` and `scanner`.

    A scan fetches only the columns that its query names, of the row groups that can match its filter.
    """

    def __init__(self, files: list[Location], failures: list[BaseException]) -> None:
        """What a scan raises is added to `failures`, as DuckDB passes on only a text, with a traceback in it."""
        self._failures = failures
        self._file_count = len(files)
        self._opened = functools.lru_cache(_FOOTERS_KEPT)(lambda number: ParquetFile(files[number]))
        self._schema = pa.schema([_for_duckdb(field) for field in self._opened(0).schema])

    @property
    def schema(self) -> pa.Schema:
        return self._schema

    def scanner(self, columns: Sequence[str] | None = None, filter: ds.Expression | None = None) -> _Scan:
        """Return a scan of these columns, in the rows that pass the filter. It reads when its batches are asked for."""
        names = self._schema.names if columns is None else list(columns)
        schema = pa.schema([self._schema.field(name) for name in names])
        needed = list(dict.fromkeys([*names, *self._columns_of(filter)]))

        def read(group: _RowGroup) -> pa.Table:
            rows = group.file.read(needed, [group.number])
            if filter is not None:
                rows = rows.filter(filter)
            rows = rows.select(names)
            if rows.schema != schema:
                return rows.cast(schema)
            return rows

        def batches() -> Iterator[pa.RecordBatch]:
            try:
                for rows in read_ahead(read, self._row_groups(filter)):
                    yield from rows.to_batches()
            except GeneratorExit:  # The query has all the rows that it wants.
                raise
            except BaseException as failure:
                self._failures.append(failure)
                raise

        return _Scan(pa.RecordBatchReader.from_batches(schema, batches()))

    def _columns_of(self, filter: ds.Expression | None) -> Iterator[str]:
        """Yield the columns that a filter uses. Arrow does not list them, but refuses it where one is missing."""
        if filter is None:
            return
        no_rows = pa.Table.from_batches([], self._schema)
        for name in self._schema.names:
            try:
                no_rows.drop_columns(name).filter(filter)
            except pa.ArrowInvalid:
                yield name

    def _row_groups(self, filter: ds.Expression | None) -> Iterator[_RowGroup]:
        """Yield the row groups of all files in order, but not those whose statistics show that no row passes."""
        for file in read_ahead(self._opened, range(self._file_count)):
            numbers: Sequence[int] = range(file.metadata.num_row_groups)
            if filter is not None:
                fragment = ds.ParquetFileFormat().make_fragment(file.source())
                numbers = [group.id for group in fragment.subset(filter, self._schema).row_groups]
            for number in numbers:
                yield _RowGroup(file, number)
