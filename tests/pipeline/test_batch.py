"""What a run writes, against the oracle."""

import random
from fractions import Fraction
from itertools import product

import pyarrow.parquet as pq
import pytest

from helpers import fronts, rows, run, statuses, write, write_arcs, write_pairs
from lsdpf_pipeline.solving import front_rows
from oracle import check_route, fronts_to, random_graph, within


def compromise(front):
    (least1, most2), (most1, least2) = front[0], front[-1]
    return min(
        front,
        key=lambda p: max(Fraction(p[0] - least1, most1 - least1 or 1), Fraction(p[1] - least2, most2 - least2 or 1)),
    )


@pytest.mark.parametrize("seed", range(60))
def test_every_pair_gets_its_front_routes_and_row(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr(front_rows, "_POINTS_AT_ONCE", 24)
        monkeypatch.setattr(front_rows, "_ROUTES_AT_ONCE", 5)
    _, arcs = random_graph(seed)
    nodes = sorted({node for arc in arcs for node in arc[:2]})
    sources, targets = ([*rng.choices(nodes, k=rng.randint(3, 15)), 999] for _ in range(2))
    pairs = list(product(sources, targets))
    if seed % 3:
        names = [[f"{side}{i}" for i in range(len(ends))] for side, ends in (("o", sources), ("d", targets))]
        given = {
            "origins": write("o.parquet", {"id": names[0], "node": sources}),
            "destinations": write("d.parquet", {"id": names[1], "node": targets}),
        }
        shown = list(product(*names))
    else:
        rng.shuffle(pairs)
        given, shown = {"pairs": write_pairs(pairs)}, pairs
    limits = rng.choice([(None, None, None), (None, None, 1.3), (3 * arcs[0][2], 3 * arcs[1][3], None)])
    routes = rng.choice(["none", "picks", "all"])
    result = run(
        write_arcs(arcs),
        **given,
        **dict(zip(("max_cost1", "max_cost2", "max_detour"), limits, strict=True)),
        algorithm=rng.choice(["auto", "lsdpf", "sweep", "bounded"]),
        contract=rng.choice(["auto", "on", "off"]),
        routes=routes,
        shard_size=rng.choice([7, 1000]),
    )

    full = {target: fronts_to(arcs, target) for target in targets}
    expected = [None if 999 in pair else within(full[pair[1]].get(pair[0], []), *limits) for pair in pairs]
    assert fronts(result) == {i: front for i, front in enumerate(expected) if front}
    no_route = "unreachable" if limits[0] is None else "beyond_budget"
    assert rows(result.stats().select(["pair_id", "source", "target", "status", "front_size"])) == [
        (i, *shown[i], "ok" if front else "unknown_node" if front is None else no_route, len(front or []))
        for i, front in enumerate(expected)
    ]
    for pair_id, source, target, cost1, cost2, *more in rows(result.fronts()):
        assert (source, target) == shown[pair_id] and len(more) == (0 if routes == "none" else 2)
        if more:
            front, point = expected[pair_id], (cost1, cost2)
            assert more[1] == (point == compromise(front))
            assert (more[0] is not None) == (routes == "all" or point in (front[0], front[-1], compromise(front)))
            if more[0] is not None:
                check_route(arcs, more[0], *pairs[pair_id], point)


@pytest.mark.parametrize("algorithm", ["lsdpf", "sweep"])
def test_one_ways_hold_when_pairs_are_grouped_by_source(algorithm):
    graph = write("graph.csv", "source,target,a,b\na,c,1,1\nb,c,2,2\n")
    result = run(graph, write_pairs([("c", "a"), ("c", "b"), ("c", "c")]), algorithm=algorithm)
    assert statuses(result) == ["unreachable", "unreachable", "ok"]
    assert set(result.stats()["grouped_by"].to_pylist()) == {"source"}


def test_other_columns_are_carried_into_stats():
    pairs = write("pairs.csv", "trips,source,label,target,Status,zip\n2.5,1,NA,2,new,01001\n,2,x,1,old,01002\n")
    stats = run(write_arcs([(1, 2, 1, 1)]), pairs).stats()
    assert rows(stats.select(["status", "trips", "label", "input_Status", "zip"])) == [
        ("ok", 2.5, "NA", "new", "01001"),
        ("unreachable", None, "x", "old", "01002"),
    ]


def test_repeated_pairs_share_their_work(city):
    once = run(city / "graph.parquet", write_pairs([(0, 899)]), contract="off").stats()
    often = run(city / "graph.parquet", write_pairs([(0, 899)] * 7), contract="off").stats()
    assert sum(often["labels_explored"].to_pylist()) == once["labels_explored"][0].as_py() > 7
    assert often["front_size"].to_pylist() == once["front_size"].to_pylist() * 7


def test_the_time_columns_add_up_to_most_of_the_time_spent(city):
    result = run(city / "graph.parquet", city / "pairs.parquet", algorithm="lsdpf", contract="off")
    ((milliseconds, hits),) = rows(
        result.sql("SELECT sum(first_phase_ms + second_phase_ms), sum(tree_cache_hit::INT) FROM stats")
    )
    assert 0 < milliseconds / 1000 < result.manifest["solve_seconds"]
    pairs = set(rows(pq.read_table(city / "pairs.parquet")))
    assert hits >= len(pairs) - len({target for _, target in pairs})


def test_labels_explored_counts_the_labels_added_to_the_queue():
    """The source's, and two at `a`. The seeds (3, 9) and (9, 3) prune `b`, and no label at `t` is queued."""
    arcs = [("s", "a", 1, 5), ("s", "a", 4, 2), ("a", "t", 2, 4), ("a", "t", 5, 1), ("s", "b", 4, 4), ("b", "t", 6, 6)]
    result = run(write_arcs(arcs), write_pairs([("s", "t")]), strategy=2)
    assert fronts(result) == {0: [(3, 9), (6, 6), (9, 3)]}
    assert result.stats()["labels_explored"].to_pylist() == [3]
