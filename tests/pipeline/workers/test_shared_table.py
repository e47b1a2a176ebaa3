"""An actor reads the table over the core where Ray has put it."""

import sys
from pathlib import Path

import pytest

from helpers import assert_same, needs_private_network, run
from lsdpf_pipeline.solving import execution

pytestmark = [needs_private_network, pytest.mark.slow]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's mappings from /proc")
@pytest.mark.parametrize("fits_the_store", [True, False])
def test_an_actor_holds_no_copy_of_the_table(city, leaving_a_core, monkeypatch, fits_the_store):
    note = Path("mapping").absolute()
    shards = execution.Shards

    class NotingShards(shards):
        def start(self, name, neighbours):
            worker = shards.start(self, name, neighbours)
            address = worker._solver._row_finder.memory.lookup.table.ctypes.data
            for line in Path("/proc/self/maps").read_text().splitlines():
                addresses, permissions = line.split()[:2]
                begin, end = (int(part, 16) for part in addresses.split("-"))
                if begin <= address < end:
                    note.write_text(permissions)
            return worker

    def with_ballast(job, *rest):
        assignment = NotingShards(job, *rest)
        if not fits_the_store:
            assignment.ballast = bytes(200 << 20)
        return assignment

    job = city / "graph.parquet", city / "pairs.parquet"
    expected = run(*job, contract="off", out="plain")
    monkeypatch.setattr(execution, "Shards", with_ballast)
    tabled = run(*job, algorithm="lsdpf", contract="on", workers=1, out="tabled")
    assert "with a table" in tabled.manifest["plan"]
    assert note.read_text().endswith("s")  # Shared, where "p" would be private.
    assert_same("tabled", expected)
