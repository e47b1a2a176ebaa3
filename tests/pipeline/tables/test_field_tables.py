"""Tables as offices, spreadsheets and data frames give them: second headers, matrices and rare types."""

import json
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from helpers import fronts, refused, rows, run, write, write_pairs

LINES = [f"LINESTRING (9.00{a} 45, 9.00{b} 45)" for a, b in ((0, 1), (1, 2), (2, 0))]
GRAPH = {"source": [0, 1, 2], "target": [1, 2, 0], "length": [100, 200, 300], "time": [2, 4, 6], "wkt": LINES}
PLACES = {"node": [0, 1, 2], "jobs": [10, 20, 30]}


def groups(result, **options):
    return result.access("jobs", budgets=[1000], by="label", means=True, **options)["group"].to_pylist()[1:]


@pytest.mark.parametrize(
    "content",
    [
        '"GEO_ID","NAME","POP",\n"Geography","Area name","Estimate!!Total",\n"US0","A","120",\n"US1","B","900",\n',
        "GEO_ID,POP,AREA\n,people,km2\nUS0,120,1.5\nUS1,900,2\n",
        "GEO_ID,POP\n(code),(people)\nUS0,120\nUS1,900\n",
        "GEO_ID,POP\n-,-\nUS0,120\nUS1,900\n",
    ],
)
def test_a_second_header_row_is_left_out(content):
    result = run(GRAPH, origins={"id": ["US0", "US1"], "node": [0, 1]})

    def reached(places):
        return result.access("POP", budgets=[1000], places=places, id_column="GEO_ID")["accessibility"].to_pylist()

    assert reached(write("c.csv", content)) == [1020, 1020]
    assert reached(pd.read_csv("c.csv")) == [1020, 1020]
    with pytest.raises(ValueError, match="line 4: '-900'"):
        reached(write("c.csv", content.replace("900", "-900")))


@pytest.mark.parametrize(
    "first", ["depot,school,NA", "depot,school,yes", "depot,school,#REF!", "depot,1,many", "depot,hub,express"]
)
def test_a_first_row_of_data_is_kept(first):
    assert len(run(GRAPH, write("p.csv", f"source,target,trips\n{first}\n0,1,1\n1,2,0\n")).stats()) == 3


def test_words_for_the_first_arcs_costs_are_a_fault():
    graph = write("g.csv", "source,target,a,b\nmill,quay,far,slow\nquay,mill,1,2\nquay,park,1,2\n")
    refused("line 2", "'far'", graph=graph, pairs="p.csv")


def test_full_width_digits_and_a_fence_of_markdown():
    graph = write("g.csv", "```csv\nsource,target,a,b\n1,2,\uff11\uff12\uff0e\uff15,\uff14\n```\n")
    assert fronts(run(graph, write_pairs([(1, 2)]))) == {0: [(12.5, 4)]}
    refused("not a number", graph=write("g.csv", "source,target,a,b\n1,2,10\u00b2,4\n"), pairs="p.csv", costs="a,b")


def test_spellings_of_a_group(caplog):
    assert groups(run(GRAPH, origins=PLACES | {"label": ["Su\u0308d", "S\u00fcd", "Ost"]})) == ["Ost", "S\u00fcd"]
    assert "look alike" not in caplog.text
    assert groups(run(GRAPH, origins=PLACES | {"label": ["Ost", "OST.", "Ost"]})) == ["OST.", "Ost"]
    assert "'Ost' and 'OST.'" in caplog.text


def test_a_column_of_a_matrix_needs_a_name():
    refused("column 3", "no name", graph=GRAPH, pairs=write("m.csv", ",0,,2\n0,0,50,7\n1,4,0,9\n"))
    refused("column 3", "no name", graph=GRAPH, pairs=pd.read_csv("m.csv"))
    assert len(run(GRAPH, write("m.csv", ",0,,2,\n0,0,,7,checked\n1,4,,9,\n")).stats()) == 4


def test_a_matrix_with_the_default_index_of_pandas():
    matrix = pd.DataFrame([[0, 1, 2], [3, 0, 5], [6, 7, 0]])
    matrix.rename(columns=str).to_parquet("m.parquet")
    expected = [(source, target, matrix.loc[source, target]) for source in range(3) for target in range(3)]
    for pairs in (matrix, matrix[[2, 0, 1]], "m.parquet"):
        assert rows(run(GRAPH, pairs).sql("SELECT source, target, trips FROM stats ORDER BY ALL")) == expected
    refused("no column pair", graph=GRAPH | {"source": [3, 1, 2], "target": [1, 2, 3]}, pairs=matrix)
    refused("no column pair", graph=GRAPH, pairs=matrix[[0, 1]])


MONTHS = pd.PeriodIndex(["2024-01", "2024-02", None], freq="M")
KEY = uuid.UUID(int=2**127)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.cut([15, 40, 900], [0, 30, 100]), ["(0, 30]", "(30, 100]"]),
        (pd.interval_range(0, 3, closed="left"), ["[0, 1)", "[1, 2)"]),
        (MONTHS, ["2024-01", "2024-02"]),
        (pd.Categorical(MONTHS), ["2024-01", "2024-02"]),
        ([KEY, KEY, KEY], [str(KEY)]),
        (pd.arrays.ArrowExtensionArray(pa.array([1, 1, 2], pa.decimal32(3, 1))), ["1.0", "2.0"]),
        (np.array([1, 1, 2**63], np.uint64), ["1", str(2**63)]),
    ],
)
def test_types_of_pandas_name_groups(labels, expected):
    places = pd.DataFrame(PLACES | {"label": labels})
    assert groups(run(GRAPH, origins=places))[:2] == expected
    assert groups(run(GRAPH, origins=PLACES), places=places)[:2] == expected


def test_nested_and_rare_types_are_carried_and_exported():
    tags = [["shop"], [], None]
    kinds = [{"kind": "a", "tags": ["b"]}] * 3
    of_polars = {
        "tags": tags,
        "kinds": pl.Series(kinds, dtype=pl.Struct({"kind": pl.Categorical, "tags": pl.List(pl.String)})),
        "two": pl.Series([["a", "b"]] * 3, dtype=pl.Array(pl.String, 2)),
        "rules": [[{"mode": "foot", "when": None}] * 2] * 3,
        "wide": pl.Series([1, 2, 3], dtype=pl.Int128),
        "any": pl.Series([1j, 2j, 3j], dtype=pl.Object),
    }
    of_arrow = {
        "tags": pa.array(tags, pa.list_view(pa.string_view())),
        "named": pa.array([[("a", "b")]] * 3, pa.map_(pa.string_view(), pa.string_view())),
        "runs": pc.run_end_encode(pa.array(["a"] * 3)),
        "empty": [{}] * 3,
    }
    for make, columns, expected in (
        (pl.DataFrame, of_polars, [["shop"], kinds[0], ["a", "b"], [{"mode": "foot", "when": None}] * 2, 1, "1j"]),
        (pa.table, of_arrow, [["shop"], [["a", "b"]], "a", "{}"]),
    ):
        result = run(make(GRAPH | columns), origins=make(PLACES | columns), costs="length,time", routes="picks")
        assert result.access("jobs", budgets=[150])["accessibility"].to_pylist() == [30, 20, 30]
        result.flows("cost1", out="f.geojson")
        with open("f.geojson") as file:
            first, *_ = json.load(file)["features"]
        assert [first["properties"][name] for name in columns] == expected
