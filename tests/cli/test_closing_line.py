"""A command's last line names what it wrote and what comes next."""

import shlex
from pathlib import Path

import lsdpf_pipeline
from helpers import cli_here, write

ARCS = "p sp 3 3\na 1 2 5\na 2 3 5\na 3 1 5\n"


def last_line(*args, status=0):
    return cli_here(*args, status=status).stderr.splitlines()[-1]


def suggested(line):
    program, *arguments = shlex.split(line.partition("Next: ")[2])
    assert program == "lsdpf-batch"
    return arguments


def test_each_suggested_command_runs_whatever_the_files_are_called():
    write("arcs.gr", ARCS)
    line = last_line("import", "dimacs", "arcs.gr", "arcs.gr", "--out", "St John's; $5.parquet")
    assert line.startswith("Wrote St John's; $5.parquet: 3 nodes and 3 arcs. Next: ")
    line = last_line(*suggested(line))
    assert line.startswith("Wrote pairs.parquet: 1,000 rows. Next: ")
    line = last_line(*suggested(line), "--workers", 0, "--out", "last night")
    assert line.startswith("The results are in the folder last night. Next: ")
    line = last_line(*suggested(line))
    header, point = cli_here(*suggested(line)).stdout.splitlines()
    assert "cost1" in header and point.startswith("0,")


def test_a_run_that_was_moved_is_named_where_it_is_now():
    write("g.csv", "source,target,a,b\n1,2,1,1\n")
    write("od.csv", "source,target\n1,2\n")
    lsdpf_pipeline.run("g.csv", "od.csv", workers=0, out="before")
    Path("before").rename("after")
    line = last_line("run", "--graph", "g.csv", "--pairs", "od.csv", "--out", "after")
    assert line == "The results are in the folder after. Next: lsdpf-batch summary after"


def test_a_refusal_and_output_for_programs_suggest_nothing():
    write("g.csv", "source,target,a,b\n1,2,1,1\n")
    write("od.csv", "source,target\n1,2\n")
    assert "Next" not in cli_here("run", "--graph", "g.csv", "--pairs", "none.csv", status=2).stderr
    lsdpf_pipeline.run("g.csv", "od.csv", workers=0)
    assert cli_here("summary", "results", "--json").stderr == ""
    assert cli_here("query", "results", "FROM fronts").stderr == ""
