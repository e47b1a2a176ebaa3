"""What a private Ray starts, and what its actors and the command import."""

import os
import sys
from pathlib import Path

import pytest

from helpers import cli, needs_private_network, write, write_arcs, write_pairs

pytestmark = [needs_private_network, pytest.mark.slow]

# Every process loads this. Each of Python's notes how it was started, and the actor and the driver their modules.
NOTING = """
import atexit, os, sys
def note(name, words):
    with open(os.path.join(os.environ["NOTES"], name), "a") as notes:
        print(*words, file=notes)
note("programs", map(os.path.basename, sys.orig_argv[:3]))
if "default_worker" in " ".join(sys.orig_argv[:2]):
    from lsdpf_pipeline.solving.worker import Worker
    def solve(self, shard, solve=Worker.solve):
        solved = solve(self, shard)
        note("actor", sys.modules)
        return solved
    Worker.solve = solve
elif "lsdpf_cli" in sys.orig_argv:
    atexit.register(note, "driver", sys.modules)
"""

HEAVY = {"pandas", "duckdb", "shapely", "pyproj", "pyogrio", "boto3", "jinja2", "scipy.sparse", "scipy.spatial"}
OF_THE_DRIVER = {"typer", "lsdpf_cli", "lsdpf.planning.survey"} | {
    f"lsdpf_pipeline.{name}" for name in ("api", "tables", "results", "inputs.arcs", "folder.run_folder")
}


def test_nothing_needless_is_started_or_imported():
    hooks = write("hooks/sitecustomize.py", NOTING).parent.absolute()
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(hooks), *sys.path]), "NOTES": str(Path.cwd())}
    job = ["--graph", write_arcs([(0, 1, 1, 2), (1, 2, 2, 1)]), "--pairs", write_pairs([(0, 2)])]
    cli("run", *job, "--workers", 1, env=env)
    programs, actor, driver = (set(Path(name).read_text().split()) for name in ("programs", "actor", "driver"))
    assert "default_worker.py" in programs
    assert not programs & {"monitor.py", "log_monitor.py", "dashboard.py"}
    assert not actor & (HEAVY | OF_THE_DRIVER)
    assert not driver & HEAVY
