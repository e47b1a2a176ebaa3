"""Writing a shard's files under private names, before the driver makes them part of the run."""

import io
import json
import uuid
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lsdpf_pipeline.files.parquet_file import ParquetFile
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.folder.shards import KINDS
from lsdpf_pipeline.schemas import KEYS

_ROW_GROUP_BYTES = 16 << 20
_LONG_RUN = 64  # Rows with one key.
_OMITTED = b"lsdpf.omitted"  # A key in the metadata of a stats file.


@dataclass
class Draft:
    """Two files in the run's `tmp/`, or their `contents` where the writer could not reach it."""

    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    checksums: tuple[int, ...] = ()  # Of the fronts and of the stats.
    contents: list[bytes] | None = None  # Likewise.

    def files(self, tmp: Location) -> list[Location]:
        """Return the draft's file of fronts and its file of stats."""
        return [tmp / f"{self.name}.{kind}" for kind in KINDS]


class _Checksummed(io.RawIOBase):
    """A stream that passes its bytes on to a file, and keeps their CRC-32."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.checksum = 0

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.checksum = zlib.crc32(data, self.checksum)
        self._file.write(data)
        return len(data)


class RowWriter:
    """A Parquet writer that gathers small batches into row groups. Text ids may come dictionary-encoded."""

    def __init__(self, file: IO[bytes], schema: pa.Schema) -> None:
        """Begin a Parquet file in `file`. The end of a `with` block finishes it."""
        self.sink = _Checksummed(file)
        self._schema = schema
        self._waiting: list[pa.Table] = []
        self._waiting_bytes = 0
        self._writer: pq.ParquetWriter | None = None  # The first rows choose its encodings.

    def add(self, rows: pa.Table) -> None:
        """Take these rows, and write all that wait once they fill a row group."""
        self._waiting.append(rows)
        self._waiting_bytes += rows.get_total_buffer_size()
        if self._waiting_bytes > _ROW_GROUP_BYTES:
            self._flush()

    def note_omitted(self, counts: Mapping[str, int]) -> None:
        """Record in the file's metadata how many pairs, by status, have no row here."""
        if counts:
            self._opened().add_key_value_metadata({_OMITTED: json.dumps(counts)})

    def _opened(self) -> pq.ParquetWriter:
        """Return the Parquet writer. The first call begins the file, with encodings that suit the waiting rows."""
        if self._writer is not None:
            return self._writer
        schema = self._schema
        # Sorted costs and rising ids shrink to a byte or two as differences, and that is fast to write.
        delta_columns = [column.name for column in schema if pa.types.is_integer(column.type)]
        if "route" in schema.names:
            delta_columns.append("route.list.element")
        if self._waiting and _has_long_runs(self._waiting[0]):
            # Compression alone does as well on those, in half the time.
            delta_columns = [name for name in delta_columns if name not in KEYS]
        text_columns = [column.name for column in schema if "string" in str(column.type)]
        self._writer = pq.ParquetWriter(
            self.sink,
            schema,
            compression="zstd",
            use_dictionary=text_columns,
            column_encoding=dict.fromkeys(delta_columns, "DELTA_BINARY_PACKED"),
            write_statistics=KEYS,
            store_schema=False,
            write_batch_size=1 << 14,
        )
        return self._writer

    def _flush(self) -> None:
        if self._waiting:
            self._opened().write_table(pa.concat_tables(self._waiting))
        self._waiting = []
        self._waiting_bytes = 0

    def __enter__(self) -> "RowWriter":
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        """Finish the file. After a failure, only close the writer, without hiding that failure behind another."""
        try:
            if failure is None:
                self._flush()
                self._opened().close()
        finally:
            if self._writer is not None:
                with suppress(OSError, ValueError):
                    self._writer.close()
                self._writer.is_open = False  # Or it would try again when it is collected.


def _has_long_runs(rows: pa.Table) -> bool:
    """Return whether the pairs among these rows have _LONG_RUN or more each, on average."""
    pair_ids = rows["pair_id"].combine_chunks()
    if pa.types.is_dictionary(pair_ids.type):
        pair_ids = pair_ids.indices
    ids = pair_ids.to_numpy(zero_copy_only=False)
    run_count = 1 + np.count_nonzero(ids[1:] != ids[:-1])
    return bool(len(ids) >= _LONG_RUN * run_count)


def omitted(stats: ParquetFile) -> Counter[str]:
    """Return how many pairs, by status, have no row in this file of stats, as `note_omitted` recorded it."""
    metadata = stats.metadata.metadata or {}
    return Counter(json.loads(metadata.get(_OMITTED, b"{}")))


@contextmanager
def drafting(tmp: Location | None, schemas: list[pa.Schema]) -> Iterator[tuple[Draft, RowWriter, RowWriter]]:
    """Yield a new draft, the writer of its fronts and that of its stats. `schemas` are those of the two.

    The files go into the folder `tmp`, or into memory if that is None. The draft gets its checksums, and any
    contents, only at the end of the `with` block.
    """
    draft = Draft()
    fronts_schema, stats_schema = schemas
    buffers = [io.BytesIO(), io.BytesIO()]
    with ExitStack() as stack:
        files: Sequence[IO[bytes]] = buffers
        if tmp is not None:
            files = [stack.enter_context(file.creating()) for file in draft.files(tmp)]
        fronts_file, stats_file = files
        fronts = stack.enter_context(RowWriter(fronts_file, fronts_schema))
        stats = stack.enter_context(RowWriter(stats_file, stats_schema))
        yield draft, fronts, stats
    draft.checksums = (fronts.sink.checksum, stats.sink.checksum)
    if tmp is None:
        draft.contents = [buffer.getvalue() for buffer in buffers]
