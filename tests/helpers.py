import io
import logging
import os
import pty
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lsdpf_pipeline
from lsdpf_cli import main, places, solving
from lsdpf_pipeline import InputError

COMMAND = [sys.executable, "-m", "lsdpf_cli"]
ROOT = Path(__file__).parents[1]

needs_private_network = pytest.mark.skipif(
    [name for _, name in socket.if_nameindex() if psutil.net_if_stats()[name].isup] != ["lo"] or os.geteuid() != 0,
    reason="needs root and a network namespace with only loopback; see CONTRIBUTING.md",
)


def cli(*args, status=0, env=None, before=()):
    """Runs a command as a process of its own."""
    done = subprocess.run([*before, *COMMAND, *map(str, args)], capture_output=True, text=True, env=env, timeout=300)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_here(*args, status=0):
    """Runs a command in this process, which saves its start. Each command is also tested as a process, with `cli`."""
    argv = ["lsdpf-batch", *map(str, args)]
    stdout, stderr = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    log = logging.getLogger("lsdpf")
    with (
        mock.patch.object(sys, "argv", argv),
        mock.patch.object(main, "Signals"),
        mock.patch.object(main, "gc"),
        mock.patch.object(solving, "make_process_lean"),
        mock.patch.object(places, "make_process_lean"),
        mock.patch.dict(os.environ),
        mock.patch.multiple(log, handlers=[], propagate=True),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as ended,
    ):
        main.main()
    assert ended.value.code == status, stderr.getvalue()
    stdout.seek(0)
    return subprocess.CompletedProcess(argv, status, stdout.read(), stderr.getvalue())


def on_a_terminal(command, **variables):
    """Runs a command with a terminal for its output, and returns all that it showed."""
    ours, theirs = pty.openpty()
    process = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"} | variables)
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as screen, suppress(OSError):
        while chunk := screen.read(4096):
            shown += chunk
    assert process.wait() == 0, shown.decode()
    return shown.decode()


def start(*args, **settings):
    return subprocess.Popen([*COMMAND, *map(str, args)], stderr=subprocess.PIPE, text=True, **settings)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def shards(out):
    return sorted(Path(out).glob("stats/*.parquet"))


def alive(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(is_alive, processes))


def actors(parent):
    """The Ray actors under a process that a test started."""
    found = []
    for process in psutil.Process(parent.pid).children(recursive=True):
        try:
            if " ".join(process.cmdline()).startswith("ray::Shell"):
                found.append(process)
        except psutil.Error:
            continue
    return found


def write(name, content):
    """Text, bytes, or a dict of columns as Parquet."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, dict | pa.Table):
        pq.write_table(pa.table(content), path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_arcs(arcs, name="graph.parquet"):
    return write(name, dict(zip(("source", "target", *"abcde"), zip(*arcs, strict=True), strict=False)))


def write_pairs(pairs, name="pairs.parquet"):
    return write(name, dict(zip(("source", "target"), zip(*pairs, strict=True), strict=True)))


def run(graph, pairs=None, **options):
    return lsdpf_pipeline.run(graph, pairs, **{"workers": 0, "overwrite": True} | options)


def refused(*words, **options):
    """A run that must be refused, with these words in the message and nothing written."""
    before = snapshot(".")
    with pytest.raises(InputError) as caught:
        run(**options)
    assert all(word in str(caught.value) for word in words), caught.value
    assert "\n" not in str(caught.value)
    assert snapshot(".") == before


def snapshot(folder):
    return {path: path.is_file() and (path.stat().st_mtime_ns, path.read_bytes()) for path in Path(folder).rglob("*")}


def fronts(result):
    """By pair_id."""
    found = defaultdict(list)
    for pair_id, *point in rows(result.sql("SELECT pair_id, COLUMNS('^cost[1-5]$') FROM fronts ORDER BY ALL")):
        found[pair_id].append(tuple(point))
    return dict(found)


def statuses(result):
    return result.stats()["status"].to_pylist()


def rows(table):
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def assert_same(out, expected):
    """The files themselves, read as any other tool would, hold every pair once and the expected fronts."""
    assert lsdpf_pipeline.Run(out).complete
    columns = ["pair_id", "source", "target", "status", "front_size"]
    assert pq.read_table(f"{out}/stats", columns=columns).sort_by("pair_id").equals(expected.stats().select(columns))
    found = pq.read_table(f"{out}/fronts").sort_by([("pair_id", "ascending"), ("cost1", "ascending")])
    assert found.columns == expected.fronts().columns
