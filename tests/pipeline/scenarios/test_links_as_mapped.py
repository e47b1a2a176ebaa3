"""On random towns, new links give the fronts that an import of their paths gives, and rankings what building gives."""

import math
import random
from itertools import combinations, pairwise

import pytest
import shapely
from mapped_paths import assert_alike, build, fronts_between, import_mapped, link_rows, with_paths, write_places
from towns import AT, random_grid

import lsdpf_pipeline as lp
from helpers import rows, run, write
from osm_files import imported


def point_on_a_street(ways, rng):
    """A point in the middle of a block's side."""
    nodes, _ = rng.choice(ways)
    start, finish = rng.choice(list(pairwise(nodes)))
    return shapely.LineString([AT[start], AT[finish]]).interpolate(rng.uniform(30, 70)).coords[0]


def random_lines(ways, rng, count):
    """Bent lines from street to street, or from a junction. No two nodes are near, and no angle is sharp."""
    while True:
        lines = []
        for _ in range(count):
            start = rng.choice([point_on_a_street(ways, rng), AT[rng.choice(list(AT))]])
            lines.append([start, (rng.uniform(20, 380), rng.uniform(20, 380)), point_on_a_street(ways, rng)])
        if is_clear(*with_paths(ways, AT, lines)):
            return lines


def is_clear(ways, at):
    """Whether each node is some metres from every step of a way that it is no end of, and no two steps lie close."""
    steps = [frozenset(step) for nodes, _ in ways for step in pairwise(nodes)]
    if len(set(steps)) < len(steps):
        return False
    shapes = shapely.linestrings([[at[node] for node in step] for step in steps])
    for node, xy in at.items():
        near = shapely.dwithin(shapes, shapely.Point(xy), 4).nonzero()[0]
        if any(node not in steps[index] for index in near):
            return False
        bearings = [bearing(xy, at[other]) for index in near for other in steps[index] - {node}]
        if any(abs((one - other + 180) % 360 - 180) < 21 for one, other in combinations(bearings, 2)):
            return False
    return True


def bearing(start, finish):
    return math.degrees(math.atan2(finish[0] - start[0], finish[1] - start[1]))


def random_places(ways, rng):
    """None is on a one-way street, where a mapped path would stop a rider from pushing past it."""
    two_way = [(nodes, tags) for nodes, tags in ways if "oneway" not in tags]
    return [point_on_a_street(two_way, rng) for _ in range(24)] + [AT[node] for node in rng.sample(list(AT), 6)]


@pytest.mark.parametrize("seed", range(8))
def test_links_give_the_fronts_of_mapped_paths(seed):
    rng = random.Random(seed)
    ways = random_grid(rng)
    lines = random_lines(ways, rng, count=2)
    places = random_places(ways, rng)
    profile = write("own.toml", f"[places]\ncycleway_within_m = 0\n[turns]\ninsecurity = {54 * (seed % 4 == 3)}\n")
    options = {"profile": profile, "left_hand": seed % 3 == 2}
    costs = "insecurity,high_stress_distance"

    imported(ways, at=AT, **options)
    before = fronts_between("g.parquet", places, costs)
    if seed % 2:
        build(link_rows(lines[1]), build(link_rows(lines[0]), out="first.parquet"))
    else:
        build(link_rows(*lines))
    after = fronts_between("built.parquet", places, costs)
    mapped = fronts_between(import_mapped(ways, AT, lines, **options), places, costs)

    assert_alike(after, mapped, within=(16, 3))
    for pair, front in before.items():
        assert all(any(a <= first and b <= second for a, b in after[pair]) for first, second in front)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_variant_gains_what_building_just_its_projects_gives(seed):
    """The lines are any: they end beside streets and each other, and pass close to junctions."""
    rng = random.Random(seed)
    ways = random_grid(rng)
    imported(ways, at=AT)
    lines = [[(rng.uniform(0, 400), rng.uniform(0, 400)) for _ in range(3)] for _ in range(3)]
    lines.append([lines[0][-1], (rng.uniform(0, 400), 200.5), (400, 200.5)])
    graph = "g.parquet"
    if seed % 2:
        graph = build(link_rows([(50, 0), (350, 400)]), out="first.parquet")
    changes = link_rows(*lines).replace("wkt", "wkt,way_id", 1).replace(')"', ')",') + "\ncalm,calm,,3"
    places = write_places(random_places(ways, rng))
    how = {"origins": places, "costs": "insecurity,high_stress_distance"}
    question = {"budgets": [(1200, 60)], "decay": "linear"}
    run(graph, **how)
    table = lp.rank("results", "jobs", **question, changes=write("plan.csv", changes), select_km=100, workers=0)

    def change_of(names):
        run(build(changes, graph, projects=names), out="after", **how)
        return lp.compare("results", "after", "jobs", **question, means=True)["change"][0].as_py()

    for name, gain in rows(table.select(["project", "gain"])):
        assert gain == pytest.approx(change_of([name]), abs=1e-9), name
    chosen = table.filter(table["selected"].is_valid())
    assert sum(chosen["added_gain"].to_pylist()) == pytest.approx(change_of(chosen["project"].to_pylist()), abs=1e-9)
