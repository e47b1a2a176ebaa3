"""Upgrades of graphs from release 0.2.0, and of streets with a given level of stress."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from change_files import read

from lsdpf_pipeline.inputs.graph import METADATA_KEY
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.proposing import propose
from osm_files import imported

STORED = ("highway", "provision", "speed_limit", "traffic_lanes", "street_flags")
ACTIONS = ("lane", "calm", "track")
# What release 0.2.0 gave for 100 m, as (insecurity, lts): on import, and after each action.
RELEASED = {
    ("residential", 0, 70, 2, 0): [(260, 1), (130, 1), (160, 1), (100, 1)],
    ("unclassified", 0, 0, 1, 0): [(300, 2), (150, 2), (240, 2), (100, 1)],
    ("tertiary", 0, 0, 1, 0): [(400, 3), (200, 2), (320, 2), (100, 1)],
    ("tertiary", 0, 0, 3, 1): [(400, 3), (200, 3), (320, 3), (100, 1)],
    ("tertiary", 0, 0, 2, 1): [(400, 3), (200, 2), (320, 3), (100, 1)],
    ("tertiary", 0, 60, 1, 0): [(520, 3), (260, 3), (320, 2), (130, 1)],
    ("secondary", 0, 40, 1, 0): [(600, 4), (300, 2), (480, 4), (150, 1)],
    ("secondary_link", 0, 0, 0, 0): [(600, 4), (300, 3), (480, 4), (150, 1)],
    ("primary", 0, 0, 2, 0): [(900, 4), (450, 4), (720, 4), (225, 1)],
    ("primary", 2, 0, 1, 0): [(450, 3), (450, 3), (360, 2), (225, 1)],
    ("primary", 0, 0, 1, 4): [(540, 1), (450, 1), (432, 1), (225, 1)],
    ("motorway", 0, 0, 1, 1): [(2000, 4), (1000, 4), (1600, 4), (500, 1)],
}


def upgraded(action, ways):
    """The (insecurity, lts) of each arc of g.parquet after an action on its first ways, and the changed columns."""
    arcs, projects = read("action,way_id\n" + "".join(f"{action},{way + 1}\n" for way in range(ways)))
    edit = Editor(arcs).edit(projects)
    costs = []
    for name in ("insecurity", "lts"):
        column = arcs.table.floats(name).copy()
        if name in edit.columns:
            column[edit.arcs] = edit.columns[name]
        costs.append(column.tolist())
    return list(zip(*costs, strict=True)), set(edit.columns)


def write_released_graph():
    """Write g.parquet with the columns and the profile of 0.2.0, and an arc for each street of RELEASED."""
    table = imported([([n + 1, n + 2], "highway=path, oneway=yes") for n in range(len(RELEASED))])
    table = table.drop_columns(["assumed", "cycle_lane_m", "given_aadt", "given_lts"])
    values = [(*street, *costs[0]) for street, costs in RELEASED.items()]
    for name, column in zip((*STORED, "insecurity", "lts"), zip(*values, strict=True), strict=True):
        table = table.set_column(table.column_names.index(name), name, pa.array(column, table[name].type))
    about = json.loads(table.schema.metadata[METADATA_KEY])
    del about["profile"]["assumed"]
    about["profile"]["stress"] = {"slow_kmh": 40}
    metadata = table.schema.metadata | {METADATA_KEY: json.dumps(about)}
    pq.write_table(table.replace_schema_metadata(metadata), "g.parquet")


@pytest.mark.parametrize("action", ACTIONS)
def test_a_released_graph_is_upgraded_as_it_was(action):
    write_released_graph()
    costs, changed = upgraded(action, len(RELEASED))
    assert costs == [after[1 + ACTIONS.index(action)] for after in RELEASED.values()]
    assert "street_flags" not in changed


@pytest.mark.parametrize(("action", "costs"), [("lane", (600, 4)), ("calm", (600, 4)), ("track", (100, 1))])
def test_only_a_track_lowers_a_given_level(action, costs):
    imported([([1, 2], "highway=residential, lsdpf:lts=4")])
    assert upgraded(action, 1)[0] == [costs] * 2


def test_no_track_is_proposed_where_none_can_be_built():
    streets = ["residential", "path", "primary, cycleway=track", "primary, bicycle=dismount"]
    imported([([n, n + 1], f"highway={tags}, lsdpf:lts=4, name=S{n}") for n, tags in enumerate(streets, 1)])
    arcs, _ = read("action,way_id\ntrack,1\n")
    assert [project.name for project in propose(arcs, "streets")] == ["S1"]
