"""Arrow's threads never hold memory that Python owns: one that lets go of it while Python exits aborts the process."""

import hashlib
import io
import tracemalloc
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

from lsdpf_pipeline import InputError
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import Delimited
from lsdpf_pipeline.tables.formats import read_table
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


def test_python_never_holds_all_of_a_parquet_file():
    values = np.random.default_rng(0).integers(2**62, size=LARGE // 8)
    pq.write_table(pa.table({"a": values}), "large.parquet")
    tracemalloc.start()
    try:
        table = read_table("large.parquet", ["a"], Reading())
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < LARGE / 2
    assert np.array_equal(table.arrow["a"], values)
    assert table.sha256 == hashlib.sha256(Path("large.parquet").read_bytes()).hexdigest()


@pytest.mark.parametrize("growth", [-1, 1])
def test_a_parquet_file_that_changes_size_while_it_is_read_is_refused(monkeypatch, growth):
    pq.write_table(pa.table({"a": [1]}), "t.parquet")
    size_before = Path("t.parquet").stat().st_size - growth
    monkeypatch.setattr(Location, "size", lambda _: size_before)
    with pytest.raises(InputError, match="changed while it was read"):
        read_table("t.parquet", ["a"], Reading())


def test_text_under_the_name_of_parquet_is_still_read():
    Path("t.parquet").write_text("a\n1\n")
    assert len(read_table("t.parquet", ["a"], Reading())) == 1
