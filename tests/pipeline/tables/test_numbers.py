"""Missing values, codes and decimal marks, from a file to the measures of its run."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from helpers import fronts, refused, rows, run, shards, write, write_arcs, write_pairs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.results.access import accessibility
from lsdpf_pipeline.results.amounts import Amounts
from lsdpf_pipeline.results.flows import flows
from lsdpf_pipeline.results.question import Budget, Question
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.tables.table import Table

MARKS = ["NA", "n.a.", "#N/A", "-", "\u2013", "..", "NULL", "\\N", "<NA>", "nan", ""]


@pytest.fixture(autouse=True)
def _graph(_own_folders):
    write_arcs([(1, 2, 1, 1), (2, 3, 1, 1)])


def solve_places(*jobs, delimiter=";", **options):
    lines = ["id;node;jobs", *(f"{name};{i};{cell}" for i, (name, cell) in enumerate(zip("abc", jobs, strict=True), 1))]
    return run("graph.parquet", origins=write("p.csv", "\n".join(lines).replace(";", delimiter)), **options)


def own_jobs(file=None):
    """With no budget to speak of, each place reaches only itself."""
    stored = Stored("results")
    return accessibility(stored, Question(["jobs"], [Budget(0)]), Amounts(stored, file))["accessibility"].to_pylist()


def flow(pairs):
    run("graph.parquet", pairs, routes="picks")
    stored = Stored("results")
    return rows(flows(stored, stored.graph(None), "cost1", None, None).select(["arc", "flow"]))


@pytest.mark.parametrize("mark", MARKS)
def test_a_missing_value_is_missing_everywhere(mark, caplog):
    assert rows(solve_places(mark, mark, 7).sql("SELECT jobs FROM origins")) == [(None,), (None,), (7,)]
    assert not mark or "2 values that are read as missing, the first at line 2" in caplog.text
    assert own_jobs() == own_jobs("p.csv") == [0, 0, 7]
    assert Amounts(Stored("results")).names("origins") == Amounts(Stored("results"), "p.csv").names("origins")[-1:]
    assert Amounts(Stored("results")).names("origins") == ["jobs"]


@pytest.mark.parametrize(
    "trips",
    ["u,v,trips\n1,2,1200\n2,3,NA\n1,3,-\n", "u;v;trips\n1;2;+1.200\n2;3;NA\n1;3;0,0\n", ["1200", "n/a", None]],
)
def test_trips_are_read_by_the_same_rules(trips):
    file = (
        ("t.csv", trips) if isinstance(trips, str) else ("t.parquet", {"u": [1, 2, 1], "v": [2, 3, 3], "trips": trips})
    )
    assert flow(write(*file)) == [(0, 1200)]


def test_numbers_are_found_after_many_missing_values():
    pairs = write("t.csv", "u,v,n\n" + "1,2,NA\n" * 5000 + "1,2,4\n")
    assert run("graph.parquet", pairs).stats()["n"].drop_null().to_pylist() == [4]


def test_a_mostly_missing_column_is_no_third_cost():
    graph = write("g.csv", "u,v,a,b,speed\n1,2,1,2,NA\n2,3,1,2,NA\n3,4,1,2,30\n")
    assert fronts(run(graph, write_pairs([(1, 3)]))) == {0: [(2, 4)]}


@pytest.mark.parametrize("jobs", [("1.200", "-", "-"), ("+1.200", "-", "0")])
def test_the_decimal_mark_is_that_of_the_file(jobs):
    solve_places(*jobs, decimal_mark=",")
    assert own_jobs() == [1200, 0, 0]
    run("graph.parquet", origins=write("p.csv", f"id;node;area;jobs\na;1;2,35;{jobs[0]}\nb;2;1;-\n"))
    assert own_jobs() == [1200, 0]


@pytest.mark.parametrize("jobs", [[True, False, None], ["yes", "No", "NA"], ["TRUE", "FALSE", ""]])
def test_true_counts_one(jobs):
    run("graph.parquet", origins=write("p.parquet", {"node": [1, 2, 3], "jobs": jobs}))
    assert own_jobs() == [1, 0, 0] and Amounts(Stored("results")).names("origins") == ["jobs"]
    assert flow(write("t.parquet", {"u": [1, 2, 1], "v": [2, 3, 3], "trips": jobs})) == [(0, 1)]


def test_a_bad_cell_is_named_when_the_run_begins(caplog):
    assert solve_places(5, "about 20", 7).complete
    assert "p.csv: column 'jobs' has 1 value that is not a number, the first at line 3: 'about 20'" in caplog.text
    with pytest.raises(InputError, match=r"p\.csv: .* the place 'b': 'about 20'.*--places"):
        own_jobs()
    with pytest.raises(InputError, match=r"t\.csv: .* pair_id 1: 'few'"):
        flow(write("t.csv", "u,v,trips\n1,2,5\n2,3,few\n"))
    assert "t.csv: column 'trips' has 1 value that is not a number, the first at line 3" in caplog.text


@pytest.mark.parametrize(
    ("cells", "kept"),
    [
        (["12.10", "12.1", "13.00"], None),
        (["1E3", "1000", "NA"], None),
        (["12.10", "12.2", "13.00"], [12.1, 12.2, 13]),
        (["7", "7.0", "0.50"], [7, 7, 0.5]),
    ],
)
def test_codes_stay_text_where_they_would_merge(cells, kept):
    pairs = write("t.csv", "u,v,code\n" + "".join(f"1,2,{cell}\n" for cell in cells))
    assert run("graph.parquet", pairs).stats()["code"].to_pylist() == (kept or cells)


def test_a_resumed_run_keeps_the_types_of_its_shards(monkeypatch):
    def as_released(table, *used):
        names = [name for name in table.arrow.column_names if name not in used]
        return {name: table.numbers(name) if table.is_numeric(name) else table.arrow[name] for name in names}

    pairs = write("t.csv", "u,v,trips,code\n1,2,NA,1.10\n2,3,NA,1.1\n1,3,4,2.5\n")
    with monkeypatch.context() as patch:
        patch.setattr(Table, "others", as_released)
        expected = run("graph.parquet", pairs, shard_size=1).stats().select(["trips", "code"])
    assert expected.schema.types == [pa.string(), pa.float64()]
    shards("results")[-1].unlink()
    assert run("graph.parquet", pairs, shard_size=1, overwrite=False).stats().select(["trips", "code"]) == expected
    files = [*shards("results"), Path("results/schema/stats.parquet")]
    assert len({tuple(pq.read_schema(file).types) for file in files}) == 1


def test_a_small_cost_is_not_rounded_to_nothing():
    graph = write("g.csv", "u,v,a,b\n1,2,10,0.0003\n1,2,70,0\n2,3,1,712.3456789\n3,4,1,850.7654321\n")
    pairs = write_pairs([(1, 2)])
    assert fronts(run(graph, pairs)) == {0: [(10, 0.0003), (70, 0)]}
    assert (
        fronts(run(graph, pairs, max_cost2=0)) == fronts(run(graph, pairs, max_cost2=0, decimals=1)) == {0: [(70, 0)]}
    )


def test_a_huge_cost_is_named():
    graph = write("g.csv", "u,v,a,b\n1,2,10,0.03\n1,2,70,0.02\n2,3,1,1e17\n")
    refused("g.csv", "'b'", "line 4", "1e17", "rounded away", graph=graph, pairs=write_pairs([(1, 2)]))


@pytest.mark.parametrize(
    ("text", "said"),
    [("1,500", "1 for cost1 and 500 for cost2. If 1500"), ("1.500", "1.5 for cost1."), ("1500,20", "")],
)
def test_a_doubtful_budget_says_how_it_was_read(text, said, caplog):
    Budget.parse(text)
    assert said in caplog.text and bool(said) == bool(caplog.text)


def test_places_without_ids_are_numbered(caplog):
    result = run("graph.parquet", origins=write("p.csv", "node,jobs\n3,1\n1,2\n"))
    assert rows(result.sql("SELECT id FROM origins")) == [(3,), (1,)]
    with pytest.raises(InputError, match="--id-column"):
        own_jobs(write("new.csv", "jobs\n5\n6\n"))
    graph = write("g.csv", 'u,v,a,b,wkt\n1,2,9,9,"LINESTRING (9 45, 9.01 45)"\n')
    result = run(graph, origins=write("p.csv", "lon,lat,jobs\n9,45,3\n9.01,45,4\n"), two_way=True)
    assert rows(result.sql("SELECT id, node FROM origins")) == [(0, 1), (1, 2)] and "numbered from 0" in caplog.text
    assert own_jobs() == [3, 4] and own_jobs("new.csv") == [5, 6]
    with pytest.raises(InputError, match="the same 2 destinations"):
        own_jobs(write("new.csv", "jobs\n5\n"))
    refused(
        "line 4", "totals", graph=graph, origins=write("p.csv", "name,x,y\na,9,45\nb,9,45\nTotal,,\n"), two_way=True
    )
