"""The Parquet files of a draft."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lsdpf_pipeline.folder.drafts import RowWriter


@pytest.mark.parametrize(("front_size", "key_encoding"), [(1, "DELTA_BINARY_PACKED"), (100, "PLAIN")])
def test_keys_are_written_as_differences_unless_fronts_are_long(front_size, key_encoding):
    ids = np.arange(10).repeat(front_size)
    rows = pa.table({"pair_id": ids, "source": ids, "target": ids, "cost1": np.arange(len(ids))})
    file = io.BytesIO()
    with RowWriter(file, rows.schema) as writer:
        writer.add(rows)
    written = pq.ParquetFile(file)
    assert written.read(use_threads=False).equals(rows)
    assert key_encoding in written.metadata.row_group(0).column(0).encodings
    assert "DELTA_BINARY_PACKED" in written.metadata.row_group(0).column(3).encodings
