"""The public functions, beside their commands."""

import inspect
import io
import shlex
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
import pytest
import typer
from typer.testing import CliRunner

import lsdpf
import lsdpf_pipeline as lp
from helpers import cli_here, rows, run, write, write_arcs, write_pairs
from lsdpf_cli.main import app
from lsdpf_pipeline.options import OPTIONS

FUNCTIONS = {
    **{name: getattr(lp, name) for name in ("demo", "pairs", "run", "route", "scenario", "compare", "propose", "rank")},
    **{f"import {name}": getattr(lp, f"import_{name}") for name in ("osm", "lines", "gmns", "tntp", "dimacs")},
    **{
        name: getattr(lp.Run, name.split()[-1])
        for name in ("summary", "access", "report", "export routes", "export flows")
    },
    "places": lp.places,
    "query": lp.Run.sql,
}
RENAMED = {"run": "self", "budget": "budgets", "sql": "query", "page": "map", "as_json": "self"}


def commands(group=None, path=""):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        yield from commands(command, f"{name} ") if hasattr(command, "commands") else [(path + name, command)]


def command(line):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture
def study(city):
    return run(city / "graph.parquet", origins=city / "places.csv", max_cost1=700, routes="picks")


@pytest.mark.parametrize(("name", "given"), list(commands()))
def test_each_command_has_a_function_with_its_arguments_named_and_explained(name, given):
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    assert {each.name if each.name in parameters else RENAMED[each.name] for each in given.params} <= set(parameters)
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    assert all(f"\n    {each}: " in FUNCTIONS[name].__doc__ for each in parameters if each != "self")
    assert name != "run" or set(parameters) == {*OPTIONS, "config"}


@pytest.mark.parametrize(("name", "given"), list(commands()))
def test_help_opens_with_a_whole_summary_and_an_example(name, given):
    summary, example = [part.strip() for part in command(f"{name} --help").split("\n\n")[1:3]]
    assert example.startswith(f"lsdpf-batch {name} ")
    assert f" {summary}\n" in command(f"{name.rpartition(' ')[0]} --help")


def test_commands_are_listed_in_the_order_of_use():
    listed = [line.split()[0] for line in command("--help").partition("Commands:\n")[2].splitlines()]
    in_order = "demo import places pairs run route summary query access export report scenario compare propose rank"
    assert " ".join(listed) == in_order


@pytest.mark.parametrize(
    ("line", "call"),
    [
        (
            "access results --opportunities jobs,schools --budget 700 --budget 600,1500 "
            "--decay linear --nearest 3 --geometry",
            lambda study: study.access(
                ["jobs", "schools"], [700, (600, 1500)], decay="linear", nearest=3, geometry=True
            ),
        ),
        (
            "export routes results --pick compromise --where 'pair_id < 900'",
            lambda study: study.routes("compromise", where="pair_id < 900"),
        ),
        ("export flows results --pick cost1", lambda study: study.flows(pick="cost1")),
        ("query results 'FROM origins'", lambda study: study.sql("FROM origins")),
    ],
)
def test_a_function_gives_its_commands_table_and_geopandas_takes_it(study, line, call):
    command(f"{line} --out t.parquet")
    table = call(study)
    assert len(table) > 50 and table.to_pydict() == pq.read_table("t.parquet").to_pydict()
    frame = gpd.GeoDataFrame.from_arrow(table)
    assert frame.crs == "EPSG:4326" and 0.02 < frame.total_bounds[2] < 0.04


@pytest.mark.slow
def test_so_do_those_whose_commands_print_or_need_no_run(city, study):
    def printed(line):
        return pacsv.read_csv(
            io.BytesIO(cli_here(*line.split()).stdout.encode()),
            None,
            None,
            pacsv.ConvertOptions(strings_can_be_null=True),
        )

    graph = city / "graph.parquet"
    assert rows(lp.route(graph, (0.001, 0.002), 899)) == rows(
        printed(f"route --graph {graph} --from 0.001,0.002 --to 899")
    )
    means = printed("access results --opportunities jobs --budget 500,900 --population population --out a.csv")
    assert rows(study.access("jobs", (500, 900), population="population", means=True).drop(["gini"])) == rows(means)
    assert lp.pairs(graph, 3000).equals(pq.read_table(city / "pairs.parquet"))
    command("report results")
    assert study.report().html == Path("report.html").read_text()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda study: study.access("jobs", [(1, 2, 3)]), "more parts than the 2 costs"),
        (lambda study: study.access("jobs", [(None, 2)]), "a budget must be"),
        (lambda study: study.access("jobs", []), "one budget"),
        (lambda study: study.access("jobs", 5, decai="step"), "Did you mean 'decay'"),
        (lambda study: lp.run("g", "p", max_cots1=5), "Did you mean 'max_cost1'"),
        (lambda study: lp.run([1, 2], "p"), "--graph must be"),
    ],
)
def test_bad_arguments_are_bad_input(study, call, words):
    with pytest.raises(lp.InputError, match=words):
        call(study)


def test_budgets_may_come_from_numpy(study):
    assert study.access("jobs", np.array([300, 600])).equals(study.access("jobs", [300, 600]))


def test_a_run_whose_folder_was_replaced_says_so():
    old = run(write_arcs([(1, 2, 3, 4)]), write_pairs([(1, 2)]))
    assert len(old.fronts()) == 1 and "1 ok" in old._repr_html_()
    run(write_arcs([(1, 2, 5, 6)]), "pairs.parquet")
    for ask in (old.fronts, old.summary, old.report, lambda: old.complete):
        with pytest.raises(
            lp.InputError, match=r"results (was replaced by another run|has changed) since it was opened"
        ):
            ask()
    assert "since it was opened" in old._repr_html_()


def test_a_notebook_gets_users_text_as_text():
    solved = run(write("g.csv", "u,v,<b>a,b\n1,2,3,4\n"), write_pairs([(1, 2)]))
    assert "<b>" not in solved._repr_html_() and "&lt;b&gt;a" in solved._repr_html_()
    assert solved.report()._repr_html_().count('"') == 8


def test_completion_finds_the_public_names():
    assert {"run", "Run", "import_osm"} <= set(dir(lp)) and "solve_many" in dir(lsdpf)
