"""One-way columns, costs backwards and zones, as other tools write them."""

import json
import random
from itertools import product

import pyarrow.parquet as pq
import pytest

from helpers import cli, cli_here, fronts, refused, rows, run, shards, write, write_arcs, write_pairs
from oracle import check_route, exponential_chain, fronts_to, random_graph

ALL = [(1, 2), (2, 1), (2, 3), (3, 2), (3, 4), (4, 3)]
MIXED = [(1, 2), (2, 1), (2, 3), (4, 3)]  # Two-way, forwards, backwards.


def chain(header, *cells):
    """Rows 1-2, 2-3 and 3-4, with the costs 5 and 7 unless the header has its own."""
    costs = ("", "") if header.startswith("a,") else ("a,b,", "5,7,")
    return write(
        "g.csv",
        f"u,v,{costs[0]}{header}\n" + "".join(f"{i},{i + 1},{costs[1]}{cell}\n" for i, cell in enumerate(cells, 1)),
    )


def arcs_of(graph, **options):
    return {ALL[pair]: front[0] for pair, front in fronts(run(graph, write_pairs(ALL), **options)).items()}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("oneway", ("no", "yes", "-1")),
        ("OneWay", ("", "True", "reverse")),
        ("one_way", ("0.0", "1.0", "-1.0")),
        ("oneway", ("B", "F", "T")),
        ("ONEWAY", ("", "FT", "TF")),
        ("DIR_TRAVEL", ("B", "F", "T")),
        ("direction", ("0", "1", "-1")),
        ("TRAFDIR", ("TW", "FT", "TF")),
        ("oneway", ("\\N", "1", "-1")),
        ("Cost,ReverseCost", ("1,1", "1,-1", "-1,1")),
        ("cost,reverse_cost", ("1,1", "1,-1", "-1,1")),
        ("cost,reverse_cost,oneway", ("1,1,yes", "1,1000000,no", "inf,1,no")),
    ],
)
@pytest.mark.parametrize("two_way", [False, True])
def test_the_usual_codes(header, cells, two_way, caplog):
    assert arcs_of(chain(header, *cells), costs="a,b", two_way=two_way) == dict.fromkeys(MIXED, (5, 7))
    assert "1 two-way, 1 one-way, 1 one-way from target to source" in caplog.text


def test_n_closes_a_street_only_beside_codes_of_direction():
    assert list(arcs_of(chain("oneway", "N", "Y", "Y"))) == [(1, 2), (2, 1), (2, 3), (3, 4)]
    assert list(arcs_of(chain("oneway", "N", "FT", "FT"))) == [(2, 3), (3, 4)]
    assert list(arcs_of(chain("oneway", "f", "t", "t"))) == [(1, 2), (2, 1), (2, 3), (3, 4)]


@pytest.mark.parametrize("options", [{}, {"direction": "two_way"}])
def test_a_two_way_column_says_the_opposite_of_a_one_way_column(options):
    assert list(arcs_of(chain("two_way", "yes", "no", ""), **options)) == [(1, 2), (2, 1), (2, 3), (3, 4)]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("ONE_WAY_CD", ("B", "FT", "TF"), "'ONE_WAY_CD' is not read, but seems to give 2 rows another direction"),
        ("sens", ("FT", "FT", "TF"), "the first at line 4. --direction sens follows it"),
        ("oneway,DIR", ("no,0", "yes,1", "yes,-1"), "'DIR' is not read, but seems to give 1 row"),
        ("oneway,oneway:bicycle", ("no,", "yes,no", "yes,"), "--direction oneway:bicycle"),
        ("directed,oneway", ("0,yes", "1,yes", "1,yes"), "'oneway' is not read, but seems to give 1 row"),
        ("dir_flag", ("0", "1", "-1"), "'dir_flag' is not read, but seems to give 1 row"),
        ("b_rev", ("1", "-1", "1"), "'b_rev' is not read. If it is a cost from target to source"),
        ("reverse_cost", ("1", "-1", "1"), "name it 'reverse_a' or 'reverse_b'"),
    ],
)
def test_a_column_of_directions_is_never_passed_over_in_silence(header, cells, words, caplog):
    arcs_of(chain(header, *cells), costs="a,b")
    assert words in caplog.text


def test_columns_that_agree_or_hold_no_directions_raise_no_warning(caplog):
    arcs_of(chain("oneway,dir,street_dir,unit", "no,0,N,ft", "yes,1,E,ft", "-1,-1,N,ft"), costs="a,b")
    arcs_of(write("g.csv", "u,v,a,b,directed,oneway,dir_flag\n1,2,1,1,1,no,1\n2,1,1,1,1,no,-1\n3,4,1,1,1,yes,0\n"))
    assert "not read" not in caplog.text


def test_each_direction_has_its_own_cost():
    expected = {(1, 2): (5, 10), (2, 1): (5, 30), (2, 3): (6, 11), (4, 3): (7, 12)}
    assert arcs_of(chain("a,cost_s,reverse_cost_s,one_way", "5,10,30,0", "6,11,-11,1", "7,-1,12,-1")) == expected
    assert arcs_of(chain("a,time_ab,time_ba,dir", "5,10,30,0", "6,11,0,1", "7,,12,-1"), costs="a,time_ab") == expected
    assert arcs_of(chain("a,FT_Minutes,TF_Minutes", "5,10,30", "6,11,-1", "7,-1,12")) == expected


def test_the_option_names_a_column_or_ignores_them_all():
    graph = chain("sens,oneway", "B,?", "F,?", "T,?")
    assert list(arcs_of(graph, direction="sens")) == MIXED
    assert list(arcs_of(graph, direction="rows")) == ALL[::2]
    assert list(arcs_of(graph, direction="rows", two_way=True)) == ALL
    assert list(arcs_of(chain("direction", "N", "S", "EB"))) == ALL[::2]


@pytest.mark.parametrize(
    ("header", "cells", "options", "words"),
    [
        ("oneway", ("no", "maybe", "no"), {}, ["'oneway'", "line 3", "maybe", "--direction rows"]),
        ("oneway", ("F", "T", "F"), {}, ["false and true, or from and to"]),
        ("a,reverse_a", ("1,1", "1,-1", "1,1"), {}, ["'a' and 'reverse_a' are one cost"]),
        (
            "a,reverse_a",
            ("1,1", "1,-1", "1,1"),
            {"costs": "a,reverse_a"},
            ["in the other direction", "--direction rows"],
        ),
        (
            "a,b,reverse_b,oneway",
            ("1,1,1,no", "1,1,,no", "1,1,,yes"),
            {},
            ["'reverse_b'", "1 value", "empty", "line 3"],
        ),
        ("a,b", ("1,1", "1,inf", "1,1"), {}, ["infinite", "line 3", "leave out its row"]),
        ("a,b,reverse_b", ("1,-1,-1",), {}, ["every row is closed"]),
    ],
)
def test_what_cannot_be_honoured_is_refused(header, cells, options, words):
    refused("g.csv", *words, graph=chain(header, *cells), pairs=write_pairs([(1, 2)]), **options)


@pytest.mark.parametrize("marks", [("False", "False", "True"), ("1", "-1", "1")])
def test_a_table_that_lists_both_directions_is_not_doubled(marks, caplog):
    graph = write("g.csv", "u,v,a,b,oneway\n1,2,5,9,{}\n2,1,9,5,{}\n2,3,1,1,{}\n".format(*marks))
    assert fronts(run(graph, write_pairs([(1, 2), (2, 1), (3, 2)]))) == {0: [(5, 9)], 1: [(9, 5)]}
    assert "lists both directions" in caplog.text


def test_a_table_that_lists_some_streets_twice_needs_a_word():
    ends = [(i, i + 1) for i in range(20)] + [(i + 1, i) for i in range(4)]
    graph = write("g.csv", "u,v,a,b,oneway\n" + "".join(f"{u},{v},1,1,no\n" for u, v in ends))
    refused("8 of the 24 rows", "--direction oneway", graph=graph, pairs=write_pairs([(9, 8)]))
    assert fronts(run(graph, "pairs.parquet", direction="oneway")) == {0: [(1, 1)]}


def test_from_and_to_give_the_direction_where_they_are_u_and_v_in_some_order():
    text = "u,v,from,to,oneway,a,b\n1,2,2,1,True,4,4\n2,3,2,3,True,5,5\n"
    assert arcs_of(write("g.csv", text)) == {(2, 1): (4, 4), (2, 3): (5, 5)}


def test_two_way_is_suggested_for_a_table_with_no_opposite_arcs(caplog):
    run(write_arcs([(1, 2, 1, 1), (2, 1, 1, 1), (2, 3, 1, 1)]), write_pairs([(3, 1)]))
    assert "--two-way" not in caplog.text
    run(write_arcs([(1, 2, 1, 1), (2, 3, 1, 1)]), write_pairs([(3, 1), (2, 1), (1, 3)]))
    assert "no opposite arcs. If each row stands for both directions, use --two-way" in caplog.text


def test_a_run_that_ignored_the_one_ways_is_read_but_not_continued():
    graph = chain("oneway,wkt", *(f'{code},"LINESTRING ({i} 0, {i + 1} 0)"' for i, code in enumerate("BFT")))
    job = {"graph": graph, "pairs": write_pairs(ALL), "routes": "all"}
    manifest = run(**job, direction="rows").manifest
    del manifest["options"]["direction"], manifest["directions_sha256"]
    write("results/manifest.json", json.dumps(manifest | {"format_version": 1}))
    cli_here("export", "routes", "results", "--out", "r.csv")
    shards("results")[0].unlink()
    refused("it was solved without them", "--overwrite", **job, overwrite=False)


@pytest.mark.parametrize("seed", range(24))
def test_no_route_passes_through_a_zone(seed):
    rng, (_, arcs) = random.Random(seed), random_graph(seed)
    nodes = sorted({node for arc in arcs for node in arc[:2]})
    zones, ends = nodes[2:7], nodes[:10]
    given = [f"{zones[0]}-{zones[-1]}", zones, write("zones.csv", "node_id\n" + "\n".join(map(str, zones)))][seed % 3]
    way = {"algorithm": rng.choice(["lsdpf", "sweep", "bounded"]), "contract": rng.choice(["on", "off"])}
    result = run(write_arcs(arcs), origins=write("p.parquet", {"node": ends}), zones=given, routes="all", **way)
    pairs = list(product(ends, ends))
    expected = [fronts_to([arc for arc in arcs if arc[0] == s or arc[0] not in zones], t).get(s) for s, t in pairs]
    assert fronts(result) == {i: front for i, front in enumerate(expected) if front}
    for _, source, target, *point, route, _ in rows(result.fronts()):
        check_route(arcs, route, source, target, point)


class TestConnectors:
    LINKS = "u,v,a,b,facility_type\n1,7,1,1,Centroid Connector\n7,2,1,1,connector\n2,8,1,1,connector\n7,8,9,9,road\n"

    def test_they_are_warned_of_without_zones(self, caplog):
        graph, pairs = write("g.csv", self.LINKS), write_pairs([(1, 8)])
        nodes = write("n.csv", "node_id,node_type\n1,centroid\n2,centroid\n7,\n8,signal\n")
        assert fronts(run(graph, pairs, zones=nodes)) == {0: [(10, 10)]} and "cut through" not in caplog.text
        refused("zones are now read otherwise", graph=graph, pairs=pairs, zones="1", overwrite=False)
        assert fronts(run(graph, pairs)) == {0: [(3, 3)]}
        assert "'facility_type' marks 3 links as centroid connectors, the first at line 2" in caplog.text

    def test_zones_that_are_not_there_are_refused(self):
        job = {"graph": write("g.csv", self.LINKS), "pairs": write_pairs([(1, 8)])}
        refused("--zones 20-30 names no node", **job, zones="20-30")
        refused("every node", **job, zones=write("n.csv", "node_id\n1\n2\n7\n8\n"))
        refused("no header row", **job, zones=write("n.csv", "1\n2\n"))

    def test_a_zone_that_is_not_there_is_named(self, caplog):
        run(write("g.csv", self.LINKS), write_pairs([(1, 8)]), zones="30,1-2,40")
        assert "no node is numbered 30, 40" in caplog.text


def test_flows_and_lines_follow_a_row_that_is_only_open_backwards():
    graph = write("g.csv", 'u,v,a,b,oneway,wkt\n1,2,100,0,-1,"LINESTRING (0 0, 0.01 0)"\n')
    result = run(graph, write("p.csv", "o_x,o_y,d_x,d_y\n0.007,0,0.005,0\n0.005,0,0.007,0\n"), routes="all")
    assert fronts(result) == {0: [(20, 0)]}
    cli_here("export", "flows", "results", "--out", "f.parquet")
    assert rows(pq.read_table("f.parquet", columns=["arc", "flow", "from_share", "to_share", "a"])) == [
        (0, 1, 0.5, 0.7, 20)
    ]


@pytest.mark.parametrize("limit", [("--time-limit", "0.1"), ("--memory-limit", "600MB")])
def test_route_stops_at_a_limit(limit):
    said = cli("route", "--graph", write_arcs(exponential_chain(50)), "--from", 0, "--to", 50, *limit, status=1)
    assert f"passed its {limit[0]}" in said.stderr
