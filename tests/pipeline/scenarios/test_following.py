"""A `set` of an input of the profile gives the costs that `import osm` gives for the edited tags."""

import json
import random

import pyarrow.parquet as pq
import pytest
from change_files import wkt
from towns import AT, CROSSROADS, costs, random_grid

from helpers import write
from lsdpf_pipeline import scenario
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.graph import METADATA_KEY
from osm_files import imported

COSTS = ("insecurity", "high_stress_distance", "lts", "time", "street_flags")
MAIN_ROADS = ["primary", "secondary", "tertiary"]
# Each is a column, a value, and the tag that gives it to a two-way road.
SETS = [("lts", level, f"lsdpf:lts={level}") for level in (1, 2, 3, 4)]
SETS += [("speed_limit", kmh, f"maxspeed={kmh}") for kmh in (20, 30, 50, 80)]
SETS += [("traffic_lanes", lanes, f"lanes={2 * lanes}") for lanes in (1, 2, 3)]
SETS += [("given_aadt", count, f"lsdpf:aadt={count}") for count in (500, 5000, 20000)]
SETS += [("provision", kind, f"cycleway={kind}") for kind in ("lane", "track")]


def built(changes, graph="g.parquet", out="built.parquet"):
    scenario(graph, write("plan.csv", changes), out=out)
    return pq.read_table(out)


def arc(table, source, target):
    (found,) = [row for row in table.to_pylist() if (row["source"], row["target"]) == (source, target)]
    return found


@pytest.mark.parametrize("seed", range(40))
def test_random_grids_agree_with_the_import_or_say_why_not(seed, caplog):
    rng = random.Random(seed)
    extras = ["lanes=4", "maxspeed=70", "maxspeed=40", "surface=sett", "lanes:both_ways=1"][: 4 + seed % 2]
    ways = random_grid(rng, [*MAIN_ROADS, "cycleway"], extras)
    nodes = {7: "highway=traffic_signals", 13: "crossing:island=yes"}
    imported(ways, nodes, at=AT)
    plain = [way for way, (_, tags) in enumerate(ways, 1) if "cycleway" not in tags and "both_ways" not in tags]
    chosen = {way: rng.choice(SETS) for way in rng.sample(plain, 3)}
    columns = sorted({column for column, _, _ in chosen.values()})
    changes = f"action,way_id,{','.join(columns)}\n"
    for way, (column, value, tag) in chosen.items():
        changes += f"set,{way},{','.join(str(value) if name == column else '' for name in columns)}\n"
        ways[way - 1] = (ways[way - 1][0], f"{ways[way - 1][1]}, {tag}")
    after = built(changes)
    expected = imported(ways, nodes, at=AT)
    for name in COSTS[2:]:
        assert after[name].to_pylist() == expected[name].to_pylist()
    if "Set 'crossing_insecurity'" not in caplog.text:
        assert costs(after) == costs(expected)


def test_a_low_level_frees_a_street_and_its_crossing_of_stress(caplog):
    imported(CROSSROADS, at=AT)
    after = built("project,action,way_id,lts\nQuiet,set,1,1\n")
    assert set(after["high_stress_distance"].to_pylist()) == {0}
    assert all(stress == 0 for _, stress in costs(after).values())
    assert "Quiet" not in caplog.text


def test_a_faster_road_is_dearer_to_cross_unless_the_crossing_is_safe(caplog):
    imported([([11, 13, 15], "highway=secondary, maxspeed=50"), CROSSROADS[1]], at=AT)
    faster = built("action,way_id,speed_limit\nset,1,70\ncalm,1,\n")
    safe = built("action,way_id,node,speed_limit\nset,1,,70\ncrossing,,13,\n")
    assert "plan.csv" not in caplog.text
    ways = [([11, 13, 15], "highway=secondary, maxspeed=70"), CROSSROADS[1]]
    assert costs(faster) == costs(imported(ways, at=AT))
    assert costs(safe) == costs(imported(ways, {13: "highway=traffic_signals"}, at=AT))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"distance": 100}, {"insecurity": 230, "high_stress_distance": 30, "time": 20}),
        ({"level_kmh": 36, "waiting_time": 7}, {"time": 27}),
        ({"crossing_insecurity": 0, "crossing_distance": 0}, {"insecurity": 199, "high_stress_distance": 0}),
        ({"lts": 4, "insecurity": 777}, {"insecurity": 777, "high_stress_distance": 229}),
    ],
)
def test_other_inputs_are_followed_unless_the_cost_is_set(values, expected):
    profile = write("own.toml", "[highway]\nresidential = 1\nsecondary = 4.33333\n[speed]\nfast = 1\n")
    before = imported(CROSSROADS, at=AT, profile=profile)
    assert arc(before, 3, 13)["crossing_insecurity"] == 130
    after = built(f"action,source,target,{','.join(values)}\nset,3,13,{','.join(map(str, values.values()))}\n")
    assert {name: arc(after, 3, 13)[name] for name in expected} == expected
    assert costs(after)[3, 13, 15][0] == arc(after, 3, 13)["insecurity"] - arc(after, 3, 13)["crossing_insecurity"]


@pytest.mark.parametrize(
    ("columns", "row", "warning"),
    [
        ("lts", "2,4", "its road becomes stressful"),
        ("high_stress_distance", "1,0", "does not agree with its street's 'lts'"),
        ("speed_limit,time", "1,20,40", "holds 'time' as in the graph"),
    ],
)
def test_what_does_not_follow_is_warned_of(columns, row, warning, caplog):
    imported(CROSSROADS, at=AT)
    built(f"action,way_id,{columns}\nset,{row}\n")
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("column", "value"), [("lts", 0), ("lts", 2.5), ("provision", 9), ("provision", "nice"), ("level_kmh", 0)]
)
def test_a_value_that_the_profile_cannot_take_is_refused(column, value):
    imported(CROSSROADS, at=AT)
    with pytest.raises(InputError, match=f"line 2, project '1': .*'{column}'"):
        built(f"action,way_id,{column}\nset,1,{value}\n")


def test_a_further_scenario_starts_from_the_new_prices(caplog):
    def town(tags):
        return imported([([11, 13, 15], f"highway=secondary, {tags}"), CROSSROADS[1]], at=AT)

    town("maxspeed=50, lanes=2")
    built("action,way_id,speed_limit,traffic_lanes\nset,1,70,3\n", out="wide.parquet")
    calmed = built("action,way_id\ncalm,1\n", "wide.parquet")
    slower = built("action,way_id,speed_limit\nset,1,40\n", "wide.parquet")
    assert "plan.csv" not in caplog.text
    assert costs(calmed) == costs(town("maxspeed=30, lanes=6"))
    assert costs(slower) == costs(town("maxspeed=40, lanes=6"))


def test_time_follows_a_climb_as_on_a_steady_slope():
    table = imported([([1, 2], "highway=residential")])
    table = table.append_column("climb", [[0, 0]]).append_column("slope_factor", [[1.0, 1.0]])
    after = built("action,source,target,climb\nset,1,2,10\n", write("hills.parquet", table))
    factor = json.loads(table.schema.metadata[METADATA_KEY])["profile"]["slope"]["up_10"]
    assert after["time"].to_pylist() == [round(20 * factor), 20]


@pytest.mark.parametrize("row", ["set,1,30", "calm,1,"])
def test_an_earlier_link_pays_less_to_cross_a_road_that_is_slowed(row):
    at = {1: (0, 0), 2: (300, 0), 3: (0, 100), 4: (300, 100), 5: (0, -100), 6: (300, -100)}

    def linked(kmh):
        imported([([1, 2], f"highway=primary, maxspeed={kmh}"), ([1, 3, 4, 2, 6, 5, 1], "highway=service")], at=at)
        return built(f"action,wkt\nnew,{wkt((150, -100), (150, 100))}\n", out="linked.parquet")

    expected = linked(30)
    assert costs(linked(70)) != costs(expected)
    assert costs(built(f"action,way_id,speed_limit\n{row}\n", "linked.parquet")) == costs(expected)
