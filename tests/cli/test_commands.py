"""The commands, as a user types them."""

import json
import os
import subprocess
import sys
import zipfile
from dataclasses import fields
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lsdpf_pipeline
from helpers import COMMAND, ROOT, cli, on_a_terminal, rows, run, snapshot, write, write_pairs
from lsdpf_cli.printing import print_table
from lsdpf_pipeline.options import Options, flag

GRAPH = "u,v,length,risk\na,b,100,100\na,b,110,60\na,b,125,20\na,b,200,0\n=c,a,1,1\n"


@pytest.fixture
def solved():
    return run(write("g.csv", GRAPH), write_pairs([("a", "b"), ("b", "a"), ("a", "a"), ("=c", "a")]))


def test_help_and_version_import_nothing_heavy():
    assert cli("--version").stdout == f"lsdpf-batch {lsdpf_pipeline.__version__}\n"
    done = cli("run", "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "numba", "pyarrow", "ray", "duckdb"}
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    for option in fields(Options):
        assert flag(option.name) in done.stdout and flag(option.name) in manual


@pytest.mark.slow
def test_a_default_run_leaves_out_ray_and_the_papers_searches(solved):
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = cli("run", "--graph", "g.csv", "--pairs", "pairs.parquet", "--out", "new", env=env)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "lsdpf.two_costs.solver" in imported and not imported & {"ray", "lsdpf.paper"} and done.stdout == ""


def test_summary(solved):
    figures = json.loads(cli("summary", "results", "--json").stdout)
    assert (figures["complete"], figures["statuses"]["ok"], figures["statuses"]["unreachable"]) == (True, 3, 1)
    assert figures["front_size"] == {"total": 6, "mean": 2, "min": 1, "median": 1, "max": 4}
    assert [(row["detour_percent"], row["mean_saving"]) for row in figures["trade_off"]] == [(10, 0.2), (25, 0.4)]
    assert "up to 25% more length saves a median 40.0% of risk" in cli("summary", "results").stdout


@pytest.mark.parametrize(
    ("budget", "savings"),
    [
        ({"max_detour": 1.1}, [(10, 0.4)]),
        ({"max_cost1": 124}, [(10, 0.4)]),
        ({"max_cost1": 125}, [(10, 0.4), (25, 0.8)]),
        ({"max_cost2": 90}, []),
    ],
)
def test_the_summary_leaves_out_a_trade_off_that_a_budget_has_cut(budget, savings):
    figures = run(write("g.csv", GRAPH), write_pairs([("a", "b")]), **budget).summary()
    assert [(row["detour_percent"], row["mean_saving"]) for row in figures["trade_off"]] == savings


def test_query(solved):
    sql = "SELECT source, sum(cost1) AS total FROM fronts GROUP BY ALL ORDER BY ALL"
    assert cli("query", "results", sql).stdout == 'source,total\n"\'=c",1\n"a",535\n'
    cli("query", "results", sql, "--out", "q.parquet")
    table = pq.read_table("q.parquet")
    assert rows(table) == [("=c", 1), ("a", 535)] and table.schema.field("total").type == "int64"


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["query", "results", "SELECT nothing FROM stats", "--out", "pairs.csv"], "nothing"),
        (["query", "results", "FROM stats", "--out", "results/stats/x.parquet"], "a part of the run"),
        (["query", "results", "FROM stats", "--out", "pairs.parquet"], "an input"),
        (["query", "results", "FROM stats", "--out", "x.xlsx"], ".parquet or .csv"),
        (["summary", "."], "not a run folder"),
        (["access", "results", "--opportunities", "jobs", "--budget", "5", "--out", "a.csv"], "--origins"),
        (["export", "routes", "results", "--out", "r.geojson"], "--routes picks"),
        (["run", "--graph", "g.csv", "--pairs", "pairs.parquet", "--out", "."], "holds something else"),
        (["run", "--graph", "g.csv", "--pairs", "pairs.parquet", "--out", ".", "--overwrite"], "holds something else"),
        (["run", "--graph", "g.csv", "--pairs", "pairs.parquet", "--out", "g.csv/x"], "g.csv/x"),
        (["run", "--graph", "g.csv", "--pairs", "pairs.parquet", "--max-detour", "0.25"], "--max-detour must be"),
        (["route", "--graph", "g.csv", "--from", "a", "--to", "z"], "'z' is neither a node"),
        (["pairs", "--graph", "g.csv", "--count", "5", "--out", "g.csv"], "an input"),
        (["demo", "--out", "results"], "holds something else"),
        (["demo", "--workers", "-1"], "--workers must be"),
        (["access", "results", "--opportunities", "jobs", "--budget", "5,000", "--out", "a.csv"], "thousands"),
    ],
)
@pytest.mark.slow
def test_bad_usage_exits_2_and_changes_nothing(solved, args, words):
    before = snapshot(".")
    said = cli(*args, status=2).stderr
    assert said.startswith("Error: ") and words in said and snapshot(".") == before


def test_route_prints_one_front():
    assert cli("route", "--graph", write("g.csv", GRAPH), "--from", "a", "--to", "b").stdout.splitlines() == [
        "length,risk,pick",
        '100,100,"cost1"',
        "110,60,",
        '125,20,"compromise"',
        '200,0,"cost2"',
    ]


def test_pairs_are_seeded(city):
    def drawn(seed):
        cli("pairs", "--graph", city / "graph.parquet", "--count", 50, "--seed", seed, "--out", "p.parquet")
        return rows(pq.read_table("p.parquet"))

    first = drawn(1)
    assert first == drawn(1) != drawn(2) and len(first) == 50 and all(source != target for source, target in first)


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_a_table(city):
    inputs = ["--graph", city / "graph.parquet", "--pairs", city / "pairs.parquet"]
    shown = on_a_terminal([*COMMAND, "run", *inputs, "--workers", "0"])
    assert "━" in shown and "of 3,000 pairs" in shown and "/s, 0:00:0" in shown
    assert "2,900 more rows" in on_a_terminal([*COMMAND, "query", "results", "SELECT pair_id FROM stats"])


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout():
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(Path.cwd().glob("*.whl"))) as wheel:
        wheel.extractall("site")
    assert {path.parent.name for path in Path("site").glob("*/py.typed")} == {"lsdpf", "lsdpf_pipeline"}
    env = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    check = "import lsdpf_pipeline.osm.profile as p; print(p.__file__, p.load_profile(None)['walking'])"
    assert subprocess.check_output([sys.executable, "-c", check], env=env, text=True).startswith(env["PYTHONPATH"])
    said = cli("demo", env=env)
    assert "Compiling the solver" in said.stderr and "160,000 (complete)" in said.stdout
    assert json.loads(cli("summary", "demo/results", "--json").stdout)["front_size"]["median"] > 10
    assert "Accessibility" in Path("demo/report.html").read_text()


@pytest.mark.parametrize(
    ("value", "digits", "shown"),
    [
        (0.4215938, 3, "0.422"),
        (18779.64, 3, "18780"),
        (999.96, 3, "1000"),
        (0.1 + 0.2, 15, "0.3"),
        (-1e20, 3, "-1e+20"),
    ],
)
def test_a_terminal_rounds_figures_but_keeps_their_whole_part(capsys, monkeypatch, value, digits, shown):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    print_table(pa.table({"gain": [value]}).to_reader(), digits=digits)
    assert shown in capsys.readouterr().out.split()
