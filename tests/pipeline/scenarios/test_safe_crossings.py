"""A `crossing` gives what `import osm` gives with signals there."""

import random

import pyarrow.parquet as pq
import pytest
from change_files import read
from towns import AT, SIGNALS, costs, random_grid

from helpers import write
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.scenarios.safe_crossings import crossing_project
from lsdpf_pipeline.scenarios.writing import write_scenario
from osm_files import imported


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
