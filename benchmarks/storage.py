"""Ours and an earlier release take turns at commands that mostly read and write Parquet, on a disk and in S3.

S3 is a MinIO that this starts, so run it in a network with only loopback, as CONTRIBUTING.md says. In the part `far`,
each of its answers comes 20 ms late. A ratio over 1 means that ours is quicker.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow.parquet as pq

from harness import Bench, main, show_ratio
from lsdpf_pipeline.files.storage import locate
from s3_server import Minio, Relay, minio_program

ROUNDS = 5
READING_ROUNDS = 40  # A virtual machine at times takes as long to hand out fresh memory as the command does to fill it.
PLACES = 500
NOISE_COLUMNS = 128  # They make Milan's graph a large file, at no other cost.
FAR_SECONDS = 0.02
_QUERY = "SELECT count(*), sum(cost1), max(cost2) FROM fronts"


def _inputs(bench: Bench) -> dict[str, Path]:
    """Return a large graph with one pair, and a small graph with places, by file name."""
    large = bench.work / "large.parquet"
    rng = np.random.default_rng(1)
    if not large.exists():
        arcs = pq.read_table(bench.graph("Milan"))
        for number in range(NOISE_COLUMNS):
            arcs = arcs.append_column(f"noise{number}", [rng.random(len(arcs))])
        pq.write_table(arcs, large)
    small = bench.data / "graphs/dc.parquet"
    nodes = np.random.default_rng(1).choice(np.unique(pq.read_table(small)["source"]), PLACES, replace=False)
    places = bench.table("places", id=nodes, node=nodes, jobs=np.arange(PLACES))
    return {"large.parquet": large, "small.parquet": small, "places.parquet": places}


def _compare(bench: Bench, name: str, *command: object, clear: str | None = None, rounds: int = ROUNDS) -> None:
    """Show the release's time for a command over ours. The folder `clear` is removed before each turn."""
    seconds: dict[bool, list[float]] = {True: [], False: []}  # By whether it is the release.
    turns = [False, True]
    for _ in range(rounds):
        for release in turns:
            if clear:
                locate(clear).remove()
            seconds[release].append(bench.command(*command, release=release).seconds)
        turns.reverse()
    show_ratio(f"{name}, the release against ours", seconds[True], seconds[False], "s")


def _all_commands(bench: Bench, root: str) -> None:
    """Copy the inputs into the folder `root`, and compare the commands there."""
    if "release" not in bench.peers:
        sys.exit("--release must name the command of an earlier release")
    inputs = _inputs(bench)
    for name, file in inputs.items():
        locate(f"{root}/{name}").write(file.read_bytes())
    megabytes = inputs["large.parquet"].stat().st_size / 1e6
    draw = "pairs", "--graph", f"{root}/large.parquet", "--count", 1, "--out", bench.work / "pair.parquet"
    _compare(bench, f"Reading a graph of {megabytes:.0f} MB", *draw, rounds=READING_ROUNDS)

    out = f"{root}/run"
    run = "run", "--graph", f"{root}/small.parquet", "--origins", f"{root}/places.parquet", "--workers", 0, "--out", out
    for release in (False, True):  # Each caches its contraction.
        locate(out).remove()
        bench.command(*run, release=release)
    _compare(bench, f"A run of {PLACES} × {PLACES}", *run, clear=out)

    locate(out).remove()
    bench.command(*run, release=True)  # Both can read this one.
    sizes = [size for size in locate(out).sizes(recursive=True).values() if size]
    print(f"The run has {len(sizes)} files, of {sum(sizes) / 1e6:.0f} MB.")
    _compare(bench, "summary", "summary", out)
    _compare(bench, "query", "query", out, _QUERY)
    access = "access", out, "--opportunities", "jobs", "--budget", 50_000, "--out", f"{root}/access.parquet"
    _compare(bench, "access", *access)


@contextmanager
def _bucket(bench: Bench, delay: float) -> Iterator[str]:
    """Yield the URI of an empty bucket, to which this process and its children are pointed."""
    if minio_program() is None:
        sys.exit("This needs MinIO; see CONTRIBUTING.md")
    with tempfile.TemporaryDirectory(dir=bench.work) as folder, mock.patch.dict(os.environ):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            del os.environ[name]
        os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_DEFAULT_REGION="us-east-1")
        server = Minio(Path(folder))
        server.start("bench", "bench-secret")
        try:
            server.client().create_bucket(Bucket="bench")
            with Relay(server.port, delay=delay) as relay:
                os.environ.update(AWS_ACCESS_KEY_ID=server.key, AWS_SECRET_ACCESS_KEY=server.secret)
                os.environ["AWS_ENDPOINT_URL"] = relay.url if delay else server.url
                yield "s3://bench"
        finally:
            server.stop()


def disk(bench: Bench) -> None:
    folder = bench.work / "disk"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    _all_commands(bench, str(folder))


def near(bench: Bench) -> None:
    with _bucket(bench, delay=0) as root:
        _all_commands(bench, root)


def far(bench: Bench) -> None:
    with _bucket(bench, delay=FAR_SECONDS) as root:
        _all_commands(bench, root)


if __name__ == "__main__":
    main(__doc__, disk, near, far)
