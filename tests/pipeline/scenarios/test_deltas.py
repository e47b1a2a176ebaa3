"""Projects that are listed in batches change the same arcs as when each is listed by itself."""

import random
from collections import Counter

import numpy as np
import pytest
from change_files import read, wkt
from towns import EXTRAS, KINDS

import lsdpf_pipeline as lp
from helpers import run, write
from lsdpf_pipeline.ranking.deltas import each_alone, each_in_turn
from lsdpf_pipeline.ranking.demand import ends_of_places
from lsdpf_pipeline.ranking.study import Study
from lsdpf_pipeline.scenarios.proposing import propose
from osm_files import STEP, imported

SIDE = 9


def counts(arcs):
    return Counter(map(tuple, arcs.tolist()))


def assert_leads_to(delta, before, after):
    found = counts(before)
    found.subtract(counts(delta.removed))
    found.update(counts(delta.added))
    assert {arc: count for arc, count in found.items() if count} == counts(after)


def study_of(solved, projects):
    arcs = solved._stored.graph(None, to_solve=True)
    return Study(arcs, projects, ends_of_places(solved._stored, arcs), kept_costs=[0, 1])


def check(study, projects, monkeypatch):
    listings = []
    arcs_with = study.arcs_with
    monkeypatch.setattr(study, "arcs_with", lambda built: listings.append(built) or arcs_with(built))
    alone = each_alone(study, [], projects)
    assert len(listings) < len(projects) / 2
    today = arcs_with([])
    step = 1 + len(projects) // 100 * 4
    for project, delta in list(zip(projects, alone, strict=True))[::step]:
        assert_leads_to(delta, today, arcs_with([project]))
    in_turn = projects[:25]
    for count, delta in enumerate(each_in_turn(study, in_turn)):
        assert_leads_to(delta, arcs_with(in_turn[:count]), arcs_with(in_turn[: count + 1]))


@pytest.mark.parametrize("seed", range(12))
def test_batches_on_a_random_grid(seed, monkeypatch):
    rng = random.Random(seed)
    at = {1 + SIDE * y + x: (100 * x, 100 * y) for x in range(SIDE) for y in range(SIDE)}
    streets = [[node, node + 1] for node in at if node % SIDE] + [[node, node + SIDE] for node in list(at)[:-SIDE]]
    imported([(ends, ", ".join([f"highway={rng.choice(KINDS)}", *rng.sample(EXTRAS, 1)])) for ends in streets], at=at)
    graph = "g.parquet"
    if seed % 2:  # Its streets have joints, some of them several.
        lines = [f"new,{wkt((x, 200), (x, 500))}" for x in (220, 250, 280)]
        graph = "linked.parquet"
        lp.scenario("g.parquet", write("links.csv", "\n".join(["action,wkt", *lines])), out=graph)
    xy = np.array([(rng.uniform(0, 800), rng.uniform(0, 800)) for _ in range(120)]) * STEP / 100
    places = write("places.parquet", {"id": range(len(xy)), "lon": xy[:, 0], "lat": xy[:, 1]})
    solved = run(graph, origins=places, turns="none" if seed % 3 == 2 else None, max_cost1=1)

    changes = ["action,way_id,lts"]
    for _ in range(50):
        action = rng.choice(["track", "lane", "calm", "calm", "set"])
        changes.append(f"{action},{rng.randint(1, len(streets))},{rng.randint(1, 4) if action == 'set' else ''}")
    arcs, projects = read("\n".join(changes), graph)
    projects += propose(arcs)
    rng.shuffle(projects)
    check(study_of(solved, projects), projects, monkeypatch)


def test_batches_in_porto_alegre(data, monkeypatch):
    graph = lp.import_osm(data / "osm/porto-alegre.osm.pbf", out="poa.parquet")
    solved = run(graph, origins=data / "places/poa_hexgrid.csv", max_cost1=1, stats="reached")
    projects = propose(solved._stored.graph(None, to_solve=True))
    check(study_of(solved, projects), projects, monkeypatch)
