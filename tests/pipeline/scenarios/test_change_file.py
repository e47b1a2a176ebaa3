"""Reading a file of changes, and what its rows do together."""

from itertools import permutations

import pytest
from change_files import node_pairs, read, wkt

from helpers import write
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.scenarios.editing import Editor
from osm_files import imported

GRAPH = "source,target,way_id,name,metres,risk,reverse_risk\n"
GRAPH += "1,2,7,A,10,1,2\n2,3,7,A,20,3,4\n1,2,8,B,30,5,-1\n3,4,9,C,9,6,-1\n"


def plain(changes, **options):
    return read(changes, write("g.csv", GRAPH), costs=("metres", "risk"), **options)


@pytest.mark.parametrize("zones", [None, "2"])
def test_ids_find_one_direction_or_a_whole_way(zones):
    changes = "project,action,source,target,way_id\nb,close,1,2,\na, Close ,,,7\nb,close,3,2,\nc,close,1,2,8\n"
    arcs, projects = plain(changes, zones=zones)
    assert {each.name: [node_pairs(arcs, change.arcs) for change in each.changes] for each in projects} == {
        "b": [[(1, 2), (1, 2)], [(3, 2)]],
        "a": [[(1, 2), (2, 1), (2, 3), (3, 2)]],
        "c": [[(1, 2)]],
    }
    assert [(each.name, each.km) for each in projects] == [("b", None), ("a", None), ("c", None)]


def test_rows_without_a_project_are_each_their_own():
    _, projects = plain("name,action,way_id\nx,close,7\nx,close,8\n,close,9\ny,close,9\n")
    assert [each.name for each in projects] == ["x (1)", "x (2)", "3", "y"]


def test_projects_combine_in_any_order():
    arcs, projects = plain(
        "project,action,source,target,metres,risk\nz,set,1,2,,8\ny,set,1,2,,0.5\nx,set,3,2,21,\n"
        "w,close,3,4,,\nv,set,3,4,1,1\nw,new,4,1,2,3\n"
    )
    editor = Editor(arcs)
    for order in permutations(projects):
        edit = editor.edit(order)
        assert (edit.arcs.tolist(), edit.closed.tolist()) == ([0, 2, 5], [3])
        assert {name: each.tolist() for name, each in edit.columns.items()} == {
            "metres": [10, 30, 21],
            "risk": [0.5, 0.5, 4],
        }
        assert [(each.link.nodes, each.values) for each in edit.new] == [((3, 0), {"metres": 2, "risk": 3})]
    assert editor.edit([]).columns == {}


@pytest.mark.parametrize(
    ("columns", "row", "message"),
    [
        ("way_id", "paint,7", "'paint' is not an action"),
        ("way_id", ",7", "no action"),
        ("way_id", "close,70", "no way 70"),
        ("way_id", "close,", "needs a line"),
        ("way_id", "track,7", "holds no profile.*`set`"),
        ("way_id,risk", "set,7,", "needs a value"),
        ("way_id,risk", "set,7,-1", "'risk' is negative"),
        ("way_id,risk", "set,7,inf", "'risk' is too large"),
        ("way_id,metres,riskk", "set,7,1,1", "Did you mean 'risk'"),
        ("way_id,reverse_risk", "set,7,1", "cannot be set"),
        ("source,target", "close,4,3", "from 4 to 3, only the other way"),
        ("source,target", "close,4,33", "target 33 is not a node"),
        ("source,target", "close,4,", "only one of"),
        ("source,target,metres", "new,4,1,5", "needs a value for 'risk'"),
        ("source,target,metres,risk", "new,4,4,5,5", "two different nodes"),
        ("wkt", "close,POINT (0 0)", "is a Point"),
        ("wkt", 'close,"LINESTRING (5000 0, 6000 0)"', "--crs"),
    ],
)
def test_a_bad_row_is_named(columns, row, message):
    with pytest.raises(InputError, match=f"changes.csv, line 2, project 'p': .*{message}"):
        plain(f"project,action,{columns}\np,{row}\n")


def test_a_new_link_is_a_cycleway_unless_values_are_given():
    (cycleway, *_) = imported([([1, 3], "highway=cycleway"), ([3, 4], "highway=primary")]).to_pylist()
    changes = f"action,source,target,distance,wkt\nnew,,,,{wkt((100, 20), (300, 20))}\nnew,1,3,,\nnew,1,4,200,\n"
    _, projects = read(changes)
    for project in projects:
        values = project.changes[0].values
        assert {"time", "insecurity", "lts"} < set(values)
        assert values == {name: cycleway[name] for name in values}
    assert [each.km for each in projects] == pytest.approx([0.2, 0.2, 0.3], abs=1e-3)


def test_a_layer_in_metres_with_attributes_of_its_own(caplog):
    geopandas = pytest.importorskip("geopandas")
    from lsdpf_pipeline.scenarios.changes import read_changes
    from lsdpf_pipeline.settings import Reading

    imported([([1, 2], "highway=primary"), ([2, 3], "highway=primary")])
    arcs, _ = read("action,way_id\nclose,1\n")
    line = geopandas.GeoSeries.from_wkt(["MULTILINESTRING ((205 8, 250 5), (250 5, 310 -9))"], crs=3857)
    frame = geopandas.GeoDataFrame(
        {"action": ["set"], "time": [3], "year": [2030], "way_id": [float("nan")]}, geometry=line
    )
    frame.to_file("plan.gpkg", layer="plan")
    (project,) = read_changes("plan.gpkg:plan", arcs, Reading(graph="g.parquet", layer="edges"))
    assert (node_pairs(arcs, project.changes[0].arcs), project.changes[0].values) == ([(2, 3), (3, 2)], {"time": 3})
    assert "'year' is not a numeric column of the graph" in caplog.text


def test_a_new_link_may_be_a_bridge_or_a_tunnel():
    marks = ["yes,", ",1", "viaduct,no", ",", "No,0", "false,"]
    _, projects = plain(
        "action,source,target,metres,risk,bridge,tunnel\n" + "".join(f"new,4,1,1,1,{m}\n" for m in marks)
    )
    assert [project.changes[0].link.is_aloft for project in projects] == [True] * 3 + [False] * 3
