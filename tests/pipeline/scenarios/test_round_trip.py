"""What `rank` and `propose` write is read back as the same projects, and no edit to it is passed over."""

import random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from change_files import node_pairs, read, wkt
from towns import AT, CROSSROADS, random_grid

from helpers import write
from lsdpf_pipeline import scenario
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.output import write_table
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.in_memory import as_source
from lsdpf_pipeline.scenarios.changes import read_changes
from lsdpf_pipeline.scenarios.describing import project_columns
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.geometry import with_geometry
from osm_files import imported

FORMATS = [".csv", ".parquet", ".geoparquet", ".geojson", ".gpkg"]
ROADS = [([1, 2, 3], "highway=primary"), ([3, 4], "highway=primary, cycleway=lane"), ([4, 5], "highway=tertiary")]
ROADS += [([2, 7], "highway=residential")]


def table_of(arcs, projects, **figures):
    columns = {
        "project": [project.name for project in projects],
        "gain": [1.5] * len(projects),
        "gain_2": [2.5] * len(projects),
        "km": pa.array([project.km for project in projects], pa.float64()),
        "price": pa.array([project.price for project in projects], pa.float64()),
        "rank_best": [1] * len(projects),
    }
    table = pa.table(columns | figures | project_columns(arcs, projects))
    if not arcs.drawing.in_degrees:
        return table
    return with_geometry(table, np.array([project.line for project in projects]))


def read_back(arcs, table, suffix=None):
    if suffix is None:
        return read_changes(as_source(table, "changes"), arcs, Reading())
    write_table(locate(f"plan{suffix}"), table)
    return read_changes(f"plan{suffix}", arcs, Reading())


def essence(project):
    changes = []
    for change in project.changes:
        link = change.link and change.link._replace(where="")
        changes.append((change.action, change.arcs.tolist(), change.values, link, change.order))
    return project.name, changes, project.km, project.price


@pytest.mark.parametrize("suffix", [*FORMATS, None])
@pytest.mark.parametrize("seed", range(3))
def test_mixed_projects_come_back_exactly(suffix, seed, caplog):
    rng = random.Random(seed)
    imported(random_grid(rng, extras=["lanes=4", "maxspeed=70", "cycleway=lane"]), at=AT)
    rows = [f"{action},{rng.randint(1, 20)},,,,,," for action in ("track", "lane", "calm", "close", "track")]
    rows += ["set,,1,2,0.125,,,", "set,,1,2,7,,,", "track,,8,7,,,,", "new,,1,7,,,,", "crossing,,,,,13,,"]
    rows += [f"new,,,,99,,yes,{wkt((50.123, 3), (50.456, 197))}", f"new,,,,,,,{wkt((250, 3), (250, 97))}"]
    names = ["=1+1", "007", 'Rua "A", São João', "NA", "-x"]
    text = "project,price,action,way_id,source,target,insecurity,node,bridge,wkt\n"
    for row in rng.sample(rows, len(rows)):
        name = rng.choice(names).replace('"', '""')
        text += f'"{name}",{rng.random() * 1e6},{row}\n'
    arcs, projects = read(text)
    caplog.clear()
    again = read_back(arcs, table_of(arcs, projects), suffix)
    assert list(map(essence, again)) == list(map(essence, projects))
    for one, other in zip(again, projects, strict=True):
        assert shapely.equals_exact(one.line, other.line, 1e-7)
    assert "plan" not in caplog.text
    assert "<changes" not in caplog.text


@pytest.mark.parametrize("suffix", [".csv", ".parquet", None])
def test_a_graph_with_no_geometry_and_no_ways(suffix, caplog):
    options = {"costs": ("km", "price"), "two_way": True, "zones": str(write("zones.csv", "id\nc\n"))}
    graph = write("g.csv", "source,target,km,price\na,b,1,2\na,b,3,4\nb,c,5,6\nc,d,7,8\n")
    text = "project,action,source,target,km,price\nx,set,b,a,2,\nx,close,b,c,,40\ny,new,a,c,1,1\n"
    arcs, projects = read(text, graph, **options)
    caplog.clear()
    table = table_of(arcs, projects)
    assert list(map(essence, read_back(arcs, table, suffix))) == list(map(essence, projects))
    assert [project.price for project in projects] == [40, None]
    assert caplog.text == ""

    other = write("other.csv", "source,target,km,price\na,b,1,2\na,b,3,4\nb,c,5,6\nb,d,7,8\n")
    other_arcs, _ = read(text, other, **options)
    with pytest.raises(InputError, match="written for another graph"):
        read_back(other_arcs, table, suffix)


@pytest.fixture
def edited():
    """A function that gives the project of a track from 1 to 4, one way from 3 on, once some cells are edited."""
    imported(ROADS, at={7: (200, 100)})
    arcs, projects = read("project,action,way_id,source,target\nHigh,track,1,,\nHigh,track,,3,4\n")
    (written,) = table_of(arcs, projects).to_pylist()
    assert [written[name] for name in ("action", "ways", "highway", "provision")] == [
        "track",
        "1; 2",
        "primary",
        "none",
    ]

    def edit(line=None, **cells):
        if line:
            cells["geometry"] = shapely.from_wkt(wkt(*line).strip('"')).wkb
        (project,) = read_back(arcs, pa.Table.from_pylist([written | cells]))
        pairs = [(change.action, *pair) for change in project.changes for pair in node_pairs(arcs, change.arcs)]
        return project, sorted(pairs)

    return edit


def both_ways(action, *pairs):
    return sorted([(action, u, v) for u, v in pairs] + [(action, v, u) for u, v in pairs])


def test_edited_names_actions_and_values_are_obeyed(edited):
    project, pairs = edited(project="Low", action="Lane", price=5)
    assert (project.name, project.price) == ("Low", 5)
    assert pairs == [*both_ways("lane", (1, 2), (2, 3)), ("lane", 3, 4)]
    assert {action for action, *_ in edited(action="track, calm")[1]} == {"track", "calm"}
    project, _ = edited(action="set", insecurity=3)
    assert [change.values for change in project.changes] == [{"insecurity": 3}] * 2


def test_edited_places_are_obeyed(edited, caplog):
    project, pairs = edited(line=[(200, 0), (400, 0)])
    assert pairs == [*both_ways("track", (2, 3)), ("track", 3, 4)]
    assert project.km == pytest.approx(0.2, abs=1e-3)
    assert edited(line=[(100, 0), (320, 0)])[1] == both_ways("track", (1, 2), (2, 3))
    assert edited(line=[(395, 8), (505, 5)])[1] == both_ways("track", (4, 5))
    assert edited(ways="2; 3")[1] == [("track", 3, 4), *both_ways("track", (4, 5))]
    assert edited(way_id=4)[1] == both_ways("track", (2, 7))
    assert edited(as_written=None, geometry=None, ways="3")[1] == both_ways("track", (4, 5))
    assert edited(line=[(400, 0), (100, 0)])[1] == edited()[1]
    assert "High" not in caplog.text


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"line": [(100, 0), (390, 0)]}, "still matches the same streets"),
        ({"provision": "track"}, "only tells what is there today"),
        ({"km": 7.0}, "its streets have 0.30 km"),
        ({"lts": 1}, "'lts' is not used"),
    ],
)
def test_an_edit_with_no_effect_draws_a_warning(edited, cells, warning, caplog):
    assert edited(**cells)[1] == edited()[1]
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"action": "paint"}, "not an action"),
        ({"action": None}, "no action"),
        ({"action": "set"}, "needs a value"),
        ({"action": "crossing"}, "short line"),
        ({"action": "lane, calm"}, "not clear how"),
        ({"ways": "1; 99"}, "no way 99"),
        ({"ways": None}, "none of its streets is left"),
        ({"ways": "1", "line": [(300, 0), (400, 0)]}, "only one of them"),
        ({"as_written": "v1:eJyrVkrOSMxLT"}, "damaged"),
    ],
)
def test_an_edit_that_cannot_be_obeyed_is_refused(edited, cells, message):
    with pytest.raises(InputError, match=f"project 'High': .*{message}"):
        edited(**({"line": [(100, 0), (400, 0)]} | cells))


def test_on_another_graph_a_project_goes_by_its_line(caplog):
    imported(ROADS, at={7: (200, 100)})
    arcs, projects = read("project,action,way_id\nHigh,track,3\n")
    table = table_of(arcs, projects)
    imported(ROADS[::-1], at={7: (200, 100)})
    arcs, _ = read("action,way_id\ntrack,1\n")
    (project,) = read_back(arcs, table)
    assert node_pairs(arcs, project.changes[0].arcs) == [(4, 5), (5, 4)]
    assert "written for another graph" in caplog.text


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_scenario_builds_the_selected_projects_or_those_named(suffix):
    imported([([1, 2], "highway=primary"), ([2, 3], "highway=primary")])
    arcs, projects = read("project,action,way_id\nWest,track,1\nEast,track,2\n")
    write_table(locate(f"plan{suffix}"), table_of(arcs, projects, selected=[None, 1]))

    def stress(**options):
        scenario("g.parquet", f"plan{suffix}", out="built.parquet", **options)
        return pq.read_table("built.parquet")["high_stress_distance"].to_pylist()

    assert stress() == [100, 100, 0, 0]
    assert stress(projects="West") == [0, 0, 100, 100]
    write_table(locate(f"plan{suffix}"), table_of(arcs, projects, selected=pa.nulls(2, pa.int64())))
    with pytest.raises(InputError, match="selects no project"):
        stress()


def test_a_crossing_is_described_by_the_road_that_it_crosses():
    imported(CROSSROADS, at=AT)
    arcs, projects = read("action,node\ncrossing,13\n")
    (row,) = pa.table(project_columns(arcs, projects)).to_pylist()
    assert (row["action"], row["ways"], row["highway"]) == ("crossing", "1", "secondary")


def test_a_deleted_line_is_refused_but_a_deleted_column_is_not():
    imported(ROADS, at={7: (200, 100)})
    arcs, projects = read("action,way_id\ntrack,1\ncalm,2\n")
    table = table_of(arcs, projects)
    assert list(map(essence, read_back(arcs, table.drop_columns("geometry")))) == list(map(essence, projects))
    first, second = table.to_pylist()
    with pytest.raises(InputError, match="project '2': its line was deleted"):
        read_back(arcs, pa.Table.from_pylist([first, second | {"geometry": None}]))


def test_trimming_one_carriageway_does_not_add_the_other():
    half = "highway=primary, oneway=yes, name=Ring"
    imported([([1, 2], half), ([2, 3], half), ([4, 5], half)], at={4: (300, 20), 5: (100, 20)})
    arcs, projects = read("project,action,way_id\na,track,1\na,track,2\n")
    (row,) = table_of(arcs, projects).to_pylist()
    row["geometry"] = shapely.from_wkt(wkt((100, 0), (280, 0)).strip('"')).wkb
    (project,) = read_back(arcs, pa.Table.from_pylist([row]))
    assert essence(project) == essence(projects[0])
