"""The columns and row groups of a Parquet file, of which only those that are asked for are fetched from S3."""

from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from lsdpf_pipeline.files.storage import Location

TAIL_BYTES = 1 << 16  # Holds most footers, and all of a small file.
GAP_BYTES = 1 << 18  # Fetching fewer than these between two columns is quicker than another request.
_ENDING_BYTES = 8  # The footer's length, and "PAR1".


class ParquetFile:
    """A Parquet file on a disk or in S3, whose footer has been read.

    Arrow is given no Python file, as its threads abort the process if they hold one at exit. It reads an image of the
    object: a buffer of its own, of the same size, in which only the ranges that it needs are filled in. The rest is
    never touched, and so takes no memory.
    """

    def __init__(self, file: Location) -> None:
        self._file = file
        if not file.is_local:
            self._fetch_footer()
        with pq.ParquetFile(self.source()) as parquet:
            self.metadata: pq.FileMetaData = parquet.metadata
            self.schema: pa.Schema = parquet.schema_arrow

    def _fetch_footer(self) -> None:
        """Fetch the end of the object, from where its footer begins or earlier."""
        file = self._file
        self._tail = file.fs.piece(file.path, -TAIL_BYTES)
        ending = self._tail.content[-_ENDING_BYTES:]
        footer_bytes = int.from_bytes(ending[:4], "little") + _ENDING_BYTES
        if ending.endswith(b"PAR1") and footer_bytes > TAIL_BYTES:
            self._tail = file.fs.piece(file.path, -footer_bytes, version=self._tail.version)

    def source(self, ranges: Iterable[range] = ()) -> pa.NativeFile:
        """Return a file of Arrow's own, from which the footer and these ranges of bytes can be read.

        Any other byte of an object is undefined.
        """
        file = self._file
        if file.is_local:
            return file.fs.open_input_file(file.path)
        tail = self._tail
        tail_start = tail.whole_size - len(tail.content)
        # Arrow's own pool would hand out pages again that earlier images have touched, and so fill up.
        image = pa.allocate_buffer(tail.whole_size, memory_pool=pa.system_memory_pool())
        with memoryview(image).cast("B") as view:
            view[tail_start:] = tail.content
            for span in _joined(ranges):
                stop = min(span.stop, tail_start)
                if span.start < stop:
                    view[span.start : stop] = file.fs.piece(file.path, span.start, stop, tail.version).content
        return pa.BufferReader(image)

    def read(
        self,
        columns: Sequence[str] | None = None,
        groups: Sequence[int] | None = None,
        as_dictionary: Sequence[str] | None = None,
    ) -> pa.Table:
        """Return these columns of these row groups, by default all. Those in `as_dictionary` stay encoded."""
        if columns is None:
            columns = self.schema.names
        if groups is None:
            groups = range(self.metadata.num_row_groups)
        with self.source(self._ranges(columns, groups)) as source:
            # Reading ahead would be of no use in an image.
            parquet = pq.ParquetFile(source, metadata=self.metadata, read_dictionary=as_dictionary, pre_buffer=False)
            return parquet.read_row_groups(groups, columns)

    def _ranges(self, columns: Sequence[str], groups: Sequence[int]) -> Iterable[range]:
        """Yield the bytes that hold each of these columns, with all that is nested in it, in each of these groups."""
        prefixes = tuple(f"{name}." for name in columns)
        for group in map(self.metadata.row_group, groups):
            for chunk in map(group.column, range(group.num_columns)):
                if f"{chunk.path_in_schema}.".startswith(prefixes):
                    start = chunk.dictionary_page_offset or chunk.data_page_offset
                    yield range(start, start + chunk.total_compressed_size)


def _joined(ranges: Iterable[range]) -> list[range]:
    """Return ranges in order, with those that are near each other joined into one."""
    joined: list[range] = []
    for span in sorted(ranges, key=lambda span: span.start):
        if joined and span.start <= joined[-1].stop + GAP_BYTES:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined
