"""Arrow's threads never hold memory that Python owns: one that lets go of it while Python exits aborts the process."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

from lsdpf_pipeline.tables.delimited import Delimited
from lsdpf_pipeline.tables.parquet import read_arrow, read_parquet

LARGE = 40 << 20


def write_stream(table, file):
    with pa.ipc.new_stream(file, table.schema) as stream:
        stream.write(table)


def read_csv(content, name):
    return Delimited(content, name, {"a", "b"}).read()


FORMATS = {
    "parquet": (pq.write_table, read_parquet),
    "feather": (pyarrow.feather.write_feather, read_arrow),
    "arrows": (write_stream, read_arrow),
    "csv": (pyarrow.csv.write_csv, read_csv),
}


@pytest.mark.parametrize("size", [1000, LARGE])
@pytest.mark.parametrize("name", FORMATS)
def test_arrow_reads_only_memory_of_its_own(monkeypatch, name, size):
    save, read = FORMATS[name]
    file = io.BytesIO()
    values = np.random.default_rng(0).integers(2**62, size=size // 8)
    save(pa.table({"a": values, "b": np.zeros_like(values)}), file)
    content = file.getvalue()
    own = pa.py_buffer(content)
    opened = []
    open_buffer = pa.BufferReader

    def watch(buffer):
        opened.append(pa.py_buffer(buffer).address)
        return open_buffer(buffer)

    monkeypatch.setattr(pa, "BufferReader", watch)
    assert len(read(content, name)) == len(values)
    assert opened
    assert not any(own.address <= address < own.address + own.size for address in opened)
