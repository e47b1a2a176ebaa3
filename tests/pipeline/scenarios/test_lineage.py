"""A scenario's graph gives the same answers however it is given, read, copied or built upon."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from change_files import wkt

import lsdpf_pipeline as lp
from helpers import fronts, refused, rows, run, write, write_pairs
from lsdpf_pipeline.inputs.graph import METADATA_KEY, read_graph
from lsdpf_pipeline.settings import GraphFile
from osm_files import STEP

# Three streets of 800 m lead from node 10 around a block to node 40. Nodes 71 and 72 hang on those two.
BLOCK = f"""source,target,length,toll,rise,wkt
10,20,800,8,40,{wkt((0, 0), (800, 0))}
20,30,800,8,0,{wkt((800, 0), (800, 800))}
30,40,800,8,0,{wkt((800, 800), (0, 800))}
71,10,5,0,0,{wkt((-5, 0), (0, 0))}
72,40,5,0,0,{wkt((-5, 800), (0, 800))}
"""
# It begins a quarter of the way from 10 to 20, at a joint that is numbered 73.
SHORTCUT = f"action,length,toll,rise,wkt\nnew,900,1,3,{wkt((200, 0), (0, 800))}\n"
ELSEWHERE = "action,source,target,toll\nset,20,30,7\n"
JOINT = 73
TWO_COSTS = {"costs": "length,toll"}
THREE_COSTS = {"costs": "length,toll,rise"}


def built(graph, changes, out, **options):
    lp.scenario(graph, write("changes.csv", changes), out=out, **options)
    return out


def with_shortcut(changes=SHORTCUT, graph=BLOCK, **options):
    return built(write("block.csv", graph), changes, "first.parquet", two_way=True, **TWO_COSTS, **options)


def front(graph, source, target, **options):
    return fronts(run(graph, {"source": [source], "target": [target]}, **options)).get(0)


def with_notes(table, **notes):
    about = json.loads(table.schema.metadata[METADATA_KEY]) | notes
    return table.replace_schema_metadata(table.schema.metadata | {METADATA_KEY: json.dumps(about)})


def without_notes(graph):
    """As pandas, polars and most other programs pass it on."""
    return pq.read_table(graph).replace_schema_metadata(None)


def piece_values(graph, name):
    table = pq.read_table(graph)
    pieces = table.filter(table["to_joint"]).select(["source", "target", name])
    return {(source, target): value for source, target, value in rows(pieces)}


@pytest.mark.parametrize("given", ["range", "file", "table", "noted range", "noted list", "lost notes"])
def test_a_joint_is_never_a_zone(given):
    graph, options = with_shortcut(), {}
    if given == "range":
        options["zones"] = "70-79"
    elif given == "file":
        options["zones"] = write("zones.csv", f"node_id\n71\n72\n{JOINT}\n")
    elif given == "table":
        options["zones"] = {"node_id": [71, 72, JOINT]}
    elif given == "noted range":
        graph = with_notes(pq.read_table(graph), zones="70-79")
    elif given == "noted list":
        graph = with_notes(pq.read_table(graph), zones=[71, 72, JOINT])
    else:
        graph, options = without_notes(graph), {"zones": "70-79", **TWO_COSTS}
    assert front(graph, 71, 72, **options) == [(1110, 3)]


def test_a_second_scenario_notes_no_joint_as_a_zone():
    second = built(with_shortcut(zones="70-79"), ELSEWHERE, "second.parquet", zones="70-79")
    assert json.loads(pq.read_schema(second).metadata[METADATA_KEY])["zones"] == [71, 72]
    assert front(second, 71, 72) == [(1110, 3)]


def test_a_piece_still_leads_to_a_node_that_becomes_a_zone():
    first = with_shortcut()
    second = built(first, ELSEWHERE, "second.parquet", zones="20")
    assert piece_values(second, "length") == piece_values(first, "length")
    assert front(second, 40, 20) == [(1500, 7)]


def test_a_file_of_nodes_places_no_joint(caplog):
    metres = {10: (0, 0), 20: (800, 0), 30: (800, 800), 40: (0, 800), 71: (-5, 0), 72: (-5, 800), JOINT: (5000, 5000)}
    lines = [f"{node},{x * STEP / 100},{y * STEP / 100}" for node, (x, y) in metres.items()]
    nodes = write("nodes.csv", "\n".join(["node_id,lon,lat", *lines]))
    arcs = read_graph(GraphFile(with_shortcut(nodes=nodes), nodes=str(nodes)))
    assert arcs.drawing.coordinates[-1] * 100 / STEP == pytest.approx((200, 0), abs=0.01)
    assert "do not meet" not in caplog.text


@pytest.mark.parametrize("costs", ["length,toll", "length,rise"])
def test_later_scenarios_share_out_all_that_the_first_did(costs):
    first = with_shortcut()
    second = built(first, ELSEWHERE, "second.parquet")
    third = built(second, "action,source,target,length\nset,30,20,799\n", "third.parquet", costs=costs)
    assert piece_values(third, "rise") == {(10, JOINT): 10, (JOINT, 20): 30, (20, JOINT): 30, (JOINT, 10): 10}
    assert piece_values(third, "toll") == {(10, JOINT): 2, (JOINT, 20): 6, (20, JOINT): 6, (JOINT, 10): 2}
    assert front(third, 10, 40, **THREE_COSTS) == [(1100, 3, 13)]


def test_a_column_is_shared_out_once_a_later_scenario_gives_it_to_the_link():
    first = with_shortcut(SHORTCUT.replace("1,3,", "1,,"))
    second = built(first, f"action,source,target,rise\nset,{JOINT},40,3\nset,40,{JOINT},3\n", "second.parquet")
    assert piece_values(second, "rise")[10, JOINT] == 10
    assert front(second, 10, 40, **THREE_COSTS) == [(1100, 3, 13)]


def test_empty_cells_stay_empty_and_keep_no_other_street_from_being_shared_out():
    across = f"action,length,toll,rise,wkt\nnew,800,1,3,{wkt((200, 0), (200, 800))}\n"
    graph = with_shortcut(across, BLOCK.replace("30,40,800,8,0", "30,40,800,8,"))
    rise = piece_values(graph, "rise")
    assert (rise[10, JOINT], rise[JOINT, 20], rise[30, JOINT + 1], rise[JOINT + 1, 40]) == (10, 30, None, None)
    changed = pq.read_table(
        built(graph, "action,source,target,toll,rise\nset,30,40,2,\nset,20,30,2,0.5\n", "2.parquet")
    )
    streets = {(row["source"], row["target"]): row["rise"] for row in changed.to_pylist()}
    assert streets[30, 40] is None and streets[20, 30] > 0


def with_unshared_rise():
    table = pq.read_table(with_shortcut())
    whole = [40 if is_piece else rise for is_piece, rise in rows(table.select(["to_joint", "rise"]))]
    return table.set_column(table.column_names.index("rise"), "rise", pa.array(whole))


def test_a_run_that_took_such_a_cost_as_it_stood_is_not_taken_for_complete(monkeypatch):
    job = {"graph": write("unshared.parquet", with_unshared_rise()), "pairs": write_pairs([(10, 40)]), **THREE_COSTS}
    with monkeypatch.context() as as_release_0_2:
        as_release_0_2.setattr("lsdpf_pipeline.inputs.graph.mended", lambda arcs: arcs)
        assert fronts(run(**job)) != {0: [(1100, 3, 13)]}
    refused("costs, one-ways or zones are now read otherwise", **job, overwrite=False)
    assert fronts(run(**job)) == {0: [(1100, 3, 13)]}


def test_a_cost_that_the_file_does_not_share_out_is_shared_as_it_is_read():
    table = with_unshared_rise()
    assert front(table, 10, 40, **THREE_COSTS) == [(1100, 3, 13)]
    assert front(table, 40, 20, **THREE_COSTS) == [(1500, 7, 33), (1600, 16, 0)]
    with pytest.raises(lp.InputError, match="without its lines, 'rise' cannot be shared out"):
        front(table.drop_columns("geometry"), 10, 40, **THREE_COSTS)


@pytest.fixture
def closed():
    """The block with its middle street closed, and a place at either side of it."""
    write("places.csv", "node,jobs\n20,6\n30,6\n")
    return with_shortcut("action,source,target\nclose,20,30\nclose,30,20\n")


def gain_of_a_bridge(folder):
    bridge = write("bridge.csv", "action,source,target,length,toll\nnew,20,30,850,0\n")
    return lp.rank(folder, "jobs", 900, changes=bridge, workers=0)["gain"].to_pylist()


def test_the_copy_of_a_table_keeps_its_closed_rows_closed(closed):
    run(pq.read_table(closed), origins="places.csv")
    assert pq.read_table("results/_graph.parquet").equals(pq.read_table(closed))
    assert gain_of_a_bridge("results") == [3]
    assert front("results/_graph.parquet", 20, 30, out="again") is None


def test_a_copy_that_has_the_closed_rows_among_its_own_keeps_them_closed(closed):
    """Release 0.2.0 kept such a copy."""
    run(pq.read_table(closed), origins="places.csv")
    with_closed = read_graph(GraphFile(closed)).table.arrow
    pq.write_table(with_closed.replace_schema_metadata(pq.read_schema(closed).metadata), "results/_graph.parquet")
    assert gain_of_a_bridge("results") == [3]
    assert front("results/_graph.parquet", 20, 30, out="again") is None


@pytest.mark.parametrize("form", ["arrow", "sorted frame", "csv"])
def test_without_notes_places_keep_to_streets_and_a_further_scenario_finds_the_joints(form, caplog):
    first = with_shortcut()
    lost = without_notes(first)
    if form != "arrow":
        pytest.importorskip("pandas")
        lost = lost.to_pandas().sort_values(["target", "source"], ignore_index=True)
    if form == "csv":
        lost.assign(geometry=lost["geometry"].map(bytes.hex)).to_csv("lost.csv", index=False)
        lost = "lost.csv"
    # The first lies nearest to the link, and the second beside the joint.
    metres = [(150, 250), (300, -10), (100, 810)]
    places = {"lon": [x * STEP / 100 for x, _ in metres], "lat": [y * STEP / 100 for _, y in metres]}
    assert fronts(run(lost, origins=places, **TWO_COSTS)) == fronts(run(first, origins=places, out="from_file"))
    assert "a scenario's graph without its notes" in caplog.text

    second = built(lost, "action,source,target,length\nset,10,20,400\n", "second.parquet", **TWO_COSTS)
    assert front(second, 10, 40) == [(1000, 3)]


def test_without_notes_and_lines_it_has_routes_but_takes_no_further_scenario():
    bare = without_notes(with_shortcut()).drop_columns(["geometry", "rise"])
    assert front(bare, 71, 72, zones="70-79") == [(1110, 3)]
    with pytest.raises(lp.InputError, match="lost the lines or the streets of its joints"):
        built(bare, ELSEWHERE, "second.parquet")


RING = "a,b,source,target,length,toll,flow\n1,2,7,8,4,1,B\n2,3,8,9,5,1,B\n3,1,9,7,6,1,B\n"


@pytest.mark.parametrize("has_notes", [True, False])
@pytest.mark.parametrize("options", [{"direction": "rows", "two_way": True}, {"direction": "flow"}])
def test_the_options_that_gave_the_base_its_directions_reopen_nothing(options, has_notes):
    options = options | TWO_COSTS | {"graph_columns": "a,b"}
    first = built(write("ring.csv", RING), "action,source,target\nclose,2,1\n", "first.parquet", **options)
    graph = first if has_notes else without_notes(first)
    assert front(graph, 2, 1, **options) == [(11, 2)]
    second = built(graph, "action,source,target,toll\nset,2,3,2\n", "second.parquet", **options)
    assert front(second, 2, 1, **options) == [(11, 3)]


def test_the_columns_of_the_ends_are_noted():
    options = {"graph_columns": "target,source", **TWO_COSTS}
    graph = built(write("ring.csv", RING), "action,source,target,toll\nset,8,7,2\n", "first.parquet", **options)
    assert front(graph, 8, 7) == front(graph, 8, 7, **options) == [(4, 2)]


def test_columns_that_the_base_was_read_without_decide_nothing():
    base = write("g.csv", "source,target,length,toll,rise,reverse_rise,cost,reverse_cost\n1,2,4,1,3,9,-1,2\n")
    options = {"direction": "rows", "two_way": True}
    graph = built(base, "action,source,target,toll\nset,1,2,2\n", "first.parquet", **options, **TWO_COSTS)
    assert front(graph, 1, 2) == [(4, 2)]
    assert front(graph, 2, 1, **THREE_COSTS) == front(base, 2, 1, **options, **THREE_COSTS) == [(4, 1, 3)]
