"""`rank` against `scenario`, `run` and `compare`, and both against the oracle."""

import os
import random
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from change_files import wkt

import lsdpf_pipeline as lp
from helpers import cli, fronts, rows, run, write, write_arcs
from lsdpf.containers import scratch
from lsdpf.what_if import solver
from lsdpf_pipeline.ranking.gains import GainFinder
from oracle import fronts_to, random_graph, within
from osm_files import STEP, imported

AT = {1 + 5 * y + x: (200 * x, 200 * y) for x in range(5) for y in range(5)}
KINDS = [
    "primary",
    "secondary, maxspeed=70",
    "tertiary",
    "residential",
    "residential, oneway=yes",
    "primary, oneway=yes",
]
DECAYS = ["step", "linear", "exponential", "logistic"]


def town(rng):
    """Ten streets in a grid, places along them and between them, and a project for each action."""
    lines = [list(range(1 + 5 * i, 6 + 5 * i)) for i in range(5)] + [list(range(1 + i, 26, 5)) for i in range(5)]
    imported([(nodes, f"highway={rng.choice(KINDS)}, name=Street {i}") for i, nodes in enumerate(lines)], at=AT)
    xy = (
        np.array([(rng.uniform(0, 800), rng.uniform(0, 800)) for _ in range(24)] + [(100, 100), (400, 400)])
        * STEP
        / 100
    )
    amounts = {name: [rng.randrange(50) for _ in xy] for name in ("jobs", "population")}
    write("places.parquet", {"id": range(len(xy)), "lon": xy[:, 0], "lat": xy[:, 1], **amounts})
    graph = pq.read_table("g.parquet")
    ways, arcs = sorted(set(graph["way_id"].to_pylist())), rows(graph.select(["source", "target"]))
    x, y = rng.uniform(20, 180), 200 * rng.randrange(3)
    changes = [f"{action} {i},{action},{rng.choice(ways)},,,," for action in ("track", "lane", "calm") for i in (1, 2)]
    changes += [f"close way,close,{rng.choice(ways)},,,,", "close arc,close,,{},{},,".format(*rng.choice(arcs))]
    changes += ["better,set,,{},{},3,".format(*rng.choice(arcs)), f"worse,set,{rng.choice(ways)},,,9000,"]
    changes += [
        "diagonal,new,,7,19,,",
        f"path,new,,,,,{wkt((x, y), (x, y + 400))}",
        f"path,new,,,,,{wkt((190, y), (600, y + 90))}",
    ]
    changes += [
        f"mixed,track,{ways[2]},,,,",
        f"mixed,close,{ways[7]},,,,",
        f"mixed,new,,,,,{wkt((100, 400), (200, 500))}",
    ]
    write("changes.csv", "\n".join(["project,action,way_id,source,target,insecurity,geometry", *changes]))


def change_of(names, question, **how):
    lp.scenario("g.parquet", "changes.csv", out="built.parquet", projects=names)
    run("built.parquet", origins="places.parquet", out="after", **how)
    return lp.compare("results", "after", "jobs", **question, population="population", means=True)["change"][0].as_py()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_gain_is_what_building_and_solving_again_gives(seed, monkeypatch):
    rng = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr(scratch, "_FIRST_LENGTH", 4)
        monkeypatch.setattr(solver, "WORK_PER_CALL", 1)
    town(rng)
    costs, budget = [
        ("distance,insecurity", (900, 2600)),
        ("time,high_stress_distance", (330, 250)),
        ("distance,time,insecurity", (1000, 300, 3000)),
        ("insecurity,distance", 2000),
    ][seed // 2 % 4]
    how = {"costs": costs, "snap": "node" if seed == 5 else "street"}
    question = {
        "budgets": [budget],
        "decay": DECAYS[(seed + seed // 4) % 4],
        "max_detour": 1.2 if seed % 3 == 2 else None,
    }
    base = run("g.parquet", origins="places.parquet", **how)
    table = lp.rank(base, "jobs", **question, changes="changes.csv", population="population", select_km=2.5, workers=0)
    gains = dict(rows(table.select(["project", "gain"])))
    assert len(gains) == 13 and list(gains.values()) == sorted(gains.values(), reverse=True)
    assert min(gains.values()) < 0 < max(gains.values())
    for name, gain in gains.items():
        assert gain == pytest.approx(change_of([name], question, **how), abs=1e-9), name
        if name.split()[0] in ("track", "lane", "calm", "better", "diagonal", "path") and not question["max_detour"]:
            assert min(lp.compare("results", "after", "jobs", [budget])["change"].to_pylist()) >= 0

    chosen = table.filter(table["selected"].is_valid()).sort_by("selected")
    assert 0 < sum(chosen["km"].to_pylist()) <= 2.5
    for count in range(1, len(chosen) + 1):
        together = change_of(chosen["project"].to_pylist()[:count], question, **how)
        assert sum(chosen["added_gain"].to_pylist()[:count]) == pytest.approx(together, abs=1e-9)


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6, 11, 15, 16, 25])
@pytest.mark.slow
def test_gains_on_any_table_of_arcs_are_the_oracle_s(seed):
    rng, (count, streets), two_way = random.Random(seed), random_graph(seed), seed % 2 == 1
    arcs = streets + [(v, u, a, b) for u, v, a, b in streets] * two_way
    nodes, zone = sorted({node for arc in arcs for node in arc[:2]}), arcs[0][0] if seed % 3 == 0 else None
    changes, built = ["project,action,source,target,a,b"], {}
    for i in range(6):
        u, v, a, b = rng.choice([arc for arc in arcs if arc[0] != arc[1]])
        others, action = [arc for arc in arcs if arc[:2] != (u, v)], ("set", "close", "new")[i % 3]
        v = rng.choice([node for node in nodes if node != u]) if action == "new" else v
        own = (u, v, a // 2, b * rng.randrange(3))
        changes.append(f"p{i},{action},n{u},n{v}," + ("," if action == "close" else f"{own[2]},{own[3]}"))
        built[f"p{i}"] = {"set": [*others, own], "close": others, "new": [*arcs, own]}[action]

    def all_fronts(arcs):
        for target in nodes:
            to = fronts_to([arc for arc in arcs if arc[1] != zone or zone == target], target)
            yield from (
                (nodes.index(source) * len(nodes) + nodes.index(target), to.get(source, [])) for source in nodes
            )

    budget = tuple(
        int(np.median(own)) for own in zip(*(point for _, front in all_fronts(arcs) for point in front), strict=True)
    )

    def mean(arcs):
        return sum(pair % len(nodes) for pair, front in all_fronts(arcs) if within(front, *budget)) / len(nodes)

    graph = write_arcs([(f"n{u}", f"n{v}", a, b) for u, v, a, b in streets])
    places = write("places.parquet", {"node": [f"n{node}" for node in nodes], "jobs": range(len(nodes))})
    how = {"two_way": two_way, "zones": None if zone is None else write("zones.csv", f"node_id\nn{zone}\n")}
    table = lp.rank(
        run(graph, origins=places, **how), "jobs", [budget], changes=write("changes.csv", "\n".join(changes))
    )
    assert table.column_names == ["project", "gain"] and count >= len(nodes)
    assert dict(rows(table)) == pytest.approx({name: mean(own) - mean(arcs) for name, own in built.items()})
    for name in ("p0", "p1", "p2"):
        lp.scenario(graph, "changes.csv", out="built.parquet", projects=name, **how)
        found = fronts(run("built.parquet", origins=places, out="after", **how))
        assert found == {pair: front for pair, front in all_fronts(built[name]) if front}


@pytest.fixture
def two_gaps():
    """Quiet streets from west to east, but for two stretches of a main road. A detour avoids the first."""
    at = {1: (0, 0), 2: (200, 0), 3: (400, 0), 4: (600, 0), 5: (800, 0), 6: (0, 300), 7: (0, 900), 8: (0, 1000)}
    ways = [([1, 2], "primary, name=First"), ([2, 3], "residential"), ([3, 4], "primary, name=Second")]
    ways += [([4, 5], "residential"), ([1, 6], "residential"), ([6, 7], "primary, name=Far"), ([7, 8], "residential")]
    imported([(nodes, f"highway={tags}") for nodes, tags in ways], at=at)
    places = {"node": [1, 3, 5, 7], "population": [1, 0, 0, 0], "jobs": [0, 10, 1000, 24]}
    return run("g.parquet", origins=write("places.parquet", places), costs="distance,high_stress_distance")


def test_a_choice_can_make_another_project_worth_building(two_gaps, caplog):
    table = lp.rank(two_gaps, "jobs", "2000,0", population="population", select_km=0.5, out="rank.geojson")
    found = rows(table.select(["project", "gain", "selected", "added_gain"]))
    assert found == [("Far", 24, None, None), ("First", 10, 1, 10), ("Second", 0, 2, 1000)]
    assert table["gain_per_km"].to_pylist() == pytest.approx([40, 50, 0], rel=0.01) and "heuristic" in caplog.text
    printed = cli(
        "rank",
        "results",
        "--opportunities",
        "jobs",
        "--budget",
        "2000,0",
        "--population",
        "population",
        "--select-km",
        0.5,
        "--out",
        "r.csv",
        "--map",
        "r.html",
    )
    assert [line.split(",")[0].strip('"') for line in printed.stdout.split()] == ["project", "First", "Second"]
    assert "Second" in Path("r.html").read_text() and Path("rank.geojson").exists()
    matched = cli(
        "scenario", "--graph", "g.parquet", "--project", "First", "--project", "Second", "--out", "built.parquet"
    )
    assert matched.stdout.replace('"', "").split() == ["project,arcs,km", "First,2,0.2", "Second,2,0.2"]


def test_an_interrupted_ranking_resumes(city, monkeypatch):
    base = run(city / "graph.parquet", origins=city / "places.csv", max_cost1=1500)
    arcs = rows(pq.read_table(city / "graph.parquet").select(["source", "target"]))
    changes = write(
        "c.csv",
        "project,action,source,target,insecurity\n"
        + "".join(f"{i % 5},set,{u},{v},0\n" for i, (u, v) in enumerate(arcs[::9])),
    )
    how, calls, score = {"changes": changes, "workers": 0}, [], GainFinder.solve
    expected = lp.rank(base, "jobs", (1500, 3000), **how)

    def interrupted(finder, origins, *advance):
        calls.append(len(origins))
        if len(calls) == 5:
            raise KeyboardInterrupt
        return score(finder, origins, *advance)

    monkeypatch.setattr(GainFinder, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        lp.rank(base, "jobs", (1500, 3000), **how)
    blocks = sorted(Path(os.environ["LSDPF_CACHE_DIR"]).glob("rank/*/*"))
    blocks[0].write_bytes(blocks[0].read_bytes()[:-30])
    assert lp.rank(base, "jobs", (1500, 3000), **how).equals(expected) and expected["gain"][0].as_py() > 0
    assert len(blocks) == 4 and len(calls) == 5 + 7 - 3 and not blocks[1].exists()


@pytest.mark.slow
def test_ray_gives_the_same_ranking():
    town(random.Random(0))
    how = {"changes": "changes.csv", "select_km": 2}
    base = run("g.parquet", origins="places.parquet")
    assert lp.rank(base, "jobs", (900, 2600), workers=2, **how).equals(
        lp.rank(base, "jobs", (900, 2600), workers=0, **how)
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"opportunities": "shops"}, "no column 'shops'"),
        ({"address": "nowhere"}, "--address must be the head node's HOST:PORT"),
        ({"select_km": 0}, "--select-km must be a number above 0"),
        ({"out": "results/origins.parquet"}, "part of the run"),
    ],
)
def test_what_rank_refuses(two_gaps, arguments, words):
    with pytest.raises(lp.InputError, match=words):
        lp.rank(two_gaps, **{"opportunities": "jobs", "budgets": "2000,0"} | arguments)
