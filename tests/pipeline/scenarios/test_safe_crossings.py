"""A `crossing` gives what `import osm` gives with signals there."""

import random

import pyarrow.parquet as pq
import pytest
from change_files import read, wkt
from towns import AT, CROSSROADS, SIGNALS, costs, random_grid

from helpers import write
from lsdpf_pipeline import scenario
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.scenarios.safe_crossings import crossing_project
from lsdpf_pipeline.scenarios.writing import write_scenario
from osm_files import STEP, imported


def built(nodes, changes, graph="g.parquet", out="built.parquet"):
    arcs, projects = read(changes, graph)
    for node in nodes:
        projects.append(crossing_project(arcs, f"at {node}", [arcs.ids.to_pylist().index(node)]))
    write_scenario(arcs, projects, locate(out), "auto", has_given_zones=False)
    return pq.read_table(out)


@pytest.mark.parametrize("seed", range(12))
def test_random_grids_agree_with_the_import(seed):
    rng = random.Random(seed)
    ways = random_grid(rng)
    profile = write("own.toml", "[turns]\ninsecurity = 54\n") if seed % 2 else None
    before = imported(ways, at=AT, profile=profile)
    nodes = rng.sample([7, 8, 9, 12, 13, 14, 17, 18, 19], 4)
    after = built(nodes, "action,way_id,time\nset,1,5\n")
    assert costs(after) != costs(before)
    assert costs(after) == costs(imported(ways, dict.fromkeys(nodes, SIGNALS), at=AT, profile=profile))


def from_file(changes, graph="g.parquet", out="built.parquet"):
    scenario(graph, write("plan.csv", changes), out=out)
    return pq.read_table(out)


def point(x, y):
    return f"POINT ({x * STEP / 100:.8f} {y * STEP / 100:.8f})"


@pytest.mark.parametrize("place", [f",,,{point(208, -9)}", f",,,{wkt((203, -12), (198, 55))}", ",2,5,"])
def test_both_halves_of_a_divided_road_are_made_safe(place):
    at = {1: (0, 0), 2: (200, 0), 3: (300, 0), 4: (300, 42), 5: (200, 42), 6: (0, 42), 7: (200, -90), 8: (200, 140)}
    at |= {9: (300, -90), 10: (300, 140)}
    half = "highway=primary, oneway=yes, lanes=3, name=Ring"
    ways = [([1, 2, 3], half), ([4, 5, 6], half)]
    ways += [([7, 2, 5, 8], "highway=residential"), ([9, 3, 4, 10], "highway=residential")]
    before = imported(ways, at=at)
    after = from_file(f"action,node,source,target,wkt\ncrossing,{place}\n")
    assert costs(after) != costs(before)
    assert costs(after) == costs(imported(ways, {2: SIGNALS, 5: SIGNALS}, at=at))


def test_a_crossing_and_a_calm_limit_combine_in_either_order():
    imported(CROSSROADS, at=AT)
    crossing = "action,node\ncrossing,13\n"
    calm = "action,way_id\ncalm,1\n"
    together = costs(from_file("action,way_id,node\ncalm,1,\ncrossing,,13\n"))
    for first, second in ((crossing, calm), (calm, crossing)):
        from_file(first, out="half.parquet")
        assert costs(from_file(second, "half.parquet")) == together
    ways = [([11, 13, 15], "highway=secondary, lanes=4, maxspeed=30"), CROSSROADS[1]]
    assert together == costs(imported(ways, {13: SIGNALS}, at=AT))


def test_a_crossing_has_a_length_and_a_short_line_and_needs_a_junction(caplog):
    imported(CROSSROADS, at=AT)
    _, (project,) = read(f"action,wkt\ncrossing,{point(205, 205)}\n")
    assert project.km == 0.1
    assert project.line.geom_type == "MultiLineString"
    assert 0 < project.line.length < STEP / 5
    with pytest.raises(InputError, match="no junction within 30 m"):
        read(f"action,wkt\ncrossing,{point(120, 200)}\n")
    imported(CROSSROADS, {13: SIGNALS}, at=AT)
    read(f"action,wkt\ncrossing,{point(205, 205)}\n")
    assert "nobody pays to cross there" in caplog.text


def test_a_new_link_crosses_for_nothing_once_its_junction_is_safe():
    at = {1: (0, 0), 2: (300, 0), 3: (0, 100), 4: (300, 100), 5: (0, -100), 6: (300, -100)}
    imported([([1, 2], "highway=primary"), ([1, 3, 4, 2, 6, 5, 1], "highway=residential")], at=at)
    table = from_file(f"action,wkt\nnew,{wkt((150, -100), (150, 100))}\n", out="linked.parquet")
    is_link = [kind == "cycleway" for kind in table["highway"].to_pylist()]
    assert max(table.filter(is_link)["high_stress_distance"].to_pylist()) > 0
    table = from_file(f"action,wkt\ncrossing,{point(153, 4)}\n", "linked.parquet")
    is_link = [kind == "cycleway" for kind in table["highway"].to_pylist()]
    assert max(table.filter(is_link)["high_stress_distance"].to_pylist()) == 0
