"""`rank` on the same actors as `run`: they stay from round to round, and are replaced when they die."""

import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import lsdpf_pipeline as lp
from helpers import cli, needs_private_network, run, write
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.demo_city import write_city

pytestmark = [needs_private_network, pytest.mark.slow]
RANK = ["rank", "results", "--opportunities", "jobs", "--budget", "1500,3000", "--changes", "projects.csv"]

# Every process loads this. A worker notes its id for each block, and does `FAULT` at the blocks in `FAULTY_BLOCKS`.
HOOK = """
import os, sys
if "default_worker" in " ".join(sys.orig_argv[:2]):
    from lsdpf.containers.scratch import LimitReached
    from lsdpf.what_if.solver import WhatIf
    from lsdpf_pipeline.ranking.gains import GainFinder
    def no_memory(*_):
        raise LimitReached("memory")
    def solve(self, origins, solve=GainFinder.solve):
        with open(os.environ["NOTES"], "a") as notes:
            print(os.getpid(), file=notes)
        block = len(open(os.environ["NOTES"]).readlines())
        if str(block) in os.environ["FAULTY_BLOCKS"].split():
            if os.environ["FAULT"] == "die":
                os._exit(1)
            WhatIf.effects = no_memory
        return solve(self, origins)
    GainFinder.solve = solve
"""


@pytest.fixture(autouse=True)
def study():
    write_city(locate("graph.parquet"), locate("places.csv"), side=30, projects=locate("projects.csv"))
    return run("graph.parquet", origins="places.csv", max_cost1=1500)


def ranked(*more, fault, blocks, status):
    """Returns what the command said, and the process that took each block."""
    hooks = write("hooks/sitecustomize.py", HOOK).parent.absolute()
    paths = os.pathsep.join([str(hooks), *os.environ.get("PYTHONPATH", "").split()])
    env = {"PYTHONPATH": paths, "NOTES": str(Path("notes").absolute()), "FAULT": fault, "FAULTY_BLOCKS": blocks}
    said = cli(*RANK, "--workers", 1, "--out", "ranking.parquet", *more, env=os.environ | env, status=status).stderr
    return said, Path("notes").read_text().split()


def test_a_dead_worker_is_replaced_and_the_new_one_stays_for_all_rounds(study):
    said, processes = ranked("--select-km", 8, fault="die", blocks="2", status=0)
    assert said.count("A worker was lost") == 1 and "The selection has" in said
    assert len(set(processes[:2])) == len(set(processes[2:])) == 1 and processes[1] != processes[2]
    assert len(processes) > 8  # The first round has seven blocks.
    expected = lp.rank(study, "jobs", (1500, 3000), changes="projects.csv", select_km=8, workers=0)
    assert pq.read_table("ranking.parquet").to_pydict() == expected.to_pydict()


def test_a_block_that_keeps_killing_workers_stops_the_ranking_and_it_resumes():
    said, processes = ranked(fault="die", blocks="2 3 4 5", status=1)
    assert "workers keep dying on the same origins" in said and len(processes) == 5
    assert "Resuming: 2 of 7 blocks" in cli(*RANK, "--workers", 0, "--out", "resumed.csv").stderr


def test_fronts_that_do_not_fit_are_no_fault_of_the_worker():
    said, processes = ranked(fault="memory", blocks="1", status=1)
    assert "do not fit in memory" in said and "lost" not in said and len(processes) == 1
