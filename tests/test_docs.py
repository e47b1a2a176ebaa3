"""The manual's code runs, on a generated town where Porto Alegre is, and so does the example notebook."""

import gzip
import random
import re
import shlex

import geopandas as gpd
import matplotlib
import nbformat
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rasterio
import shapely
from nbclient import NotebookClient

import lsdpf_pipeline
from helpers import ROOT, cli, cli_here, rows, write

SIDE = 12
BLOCKS = [
    pytest.param(code, id=f"{page.stem}-{i}")
    for page in sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
    for i, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
]


@pytest.fixture
def town():
    def position(x, y):
        return round(-51.228 + 0.005 * x, 7), round(-30.058 + 0.003 * y, 7)

    rng, grid = random.Random(0), [(x, y) for x in range(SIDE) for y in range(SIDE)]
    body = ['<node id="{}" lon="{}" lat="{}"/>'.format(1 + SIDE * x + y, *position(x, y)) for x, y in grid]
    for i in range(2 * SIDE):
        nodes = [1 + SIDE * i + j if i < SIDE else 1 + SIDE * j + i - SIDE for j in range(SIDE)]
        tags = f'<tag k="highway" v="{"residential" if i % 4 else "primary"}"/><tag k="name" v="Rua {i}"/>'
        body.append(f'<way id="{i + 1}">' + "".join(f'<nd ref="{node}"/>' for node in nodes) + tags + "</way>")
    for name in ("porto-alegre.osm.pbf", "district.osm"):
        write(name, f'<osm version="0.6">{"".join(body)}</osm>')
    cells = pd.DataFrame([position(x + 0.3, y + 0.1) for x, y in grid[::5]], columns=["lon", "lat"])
    cells = cells.assign(
        id=range(len(cells)), **{name: rng.choices(range(99), k=len(cells)) for name in ("jobs", "population")}
    )
    cells.to_csv("poa_hexgrid.csv", index=False)
    cells.assign(district=cells.id % 3)[["id", "district"]].to_csv("districts.csv", index=False)
    write("plan.csv", "project,action,way_id\nRua 4,track,5\n")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.001, 0, -51.24, 0, -0.001, -30.01)}
    with rasterio.open("porto-alegre.tif", "w", width=80, height=60, count=1, dtype="float32", **place) as heights:
        heights.write(20 * np.sin(np.indices((1, 60, 80)).sum(axis=0) / 9))
    cells[::6].to_csv("poa_points_of_interest.csv", index=False)
    gpd.GeoDataFrame({"pupils": cells.jobs}, geometry=gpd.points_from_xy(cells.lon, cells.lat), crs=4326).to_file(
        "schools.gpkg"
    )


def rule(access_type, between=None, **when):
    scopes = {"heading": None, "mode": None, "during": None}
    return {"access_type": access_type, "when": scopes | when if when else None, "between": between}


BOTH_WAYS = {"ab", "ba", "bc", "cb"}
# A segment from `a` by `b` to `c`: its subtype, its class, its rules, and the arcs that a bicycle may ride.
SEGMENTS = [
    ("road", "primary", None, BOTH_WAYS),
    ("rail", "unknown", None, set()),
    ("road", "footway", None, set()),
    ("road", "footway", [rule("designated", mode=["foot", "bicycle"])], BOTH_WAYS),
    ("road", "service", [rule("denied")], set()),
    ("road", "service", [rule("denied", mode=["vehicle"])], set()),
    ("road", "service", [rule("denied"), rule("allowed", mode=["bicycle"])], BOTH_WAYS),
    ("road", "service", [rule("denied", mode=["motor_vehicle"]), rule("denied", during="Su")], BOTH_WAYS),
    ("road", "service", [rule("denied", heading="backward"), rule("designated", mode=["bicycle"])], {"ab", "bc"}),
    (
        "road",
        "service",
        [rule("denied", heading="backward"), rule("allowed", heading="backward", mode=["bicycle"])],
        BOTH_WAYS,
    ),
    ("road", "service", [rule("denied", between=[0.0, 0.5], heading="forward")], {"ba", "bc", "cb"}),
    ("road", "service", [rule("denied", between=[0.9, 1.0])], {"ab", "ba"}),
]
MATSIM = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network><nodes>
<node id="1" x="500000" y="5500000"/><node id="2" x="500150" y="5500100"/><node id="3" x="500300" y="5500000"/>
</nodes><links>
<link id="a" from="1" to="3" length="300" freespeed="30"/>
<link id="b" from="1" to="3" length="310" freespeed="30" modes="car,motorbike"/>
<link id="c" from="1" to="2" length="200" freespeed="Infinity" modes="car, bike"/>
<link id="d" from="2" to="3" length="220" freespeed="2" modes="bike,walk"/>
<link id="e" from="3" to="1" length="300" freespeed="10" modes="bike"/>
</links></network>"""


@pytest.fixture
def other_networks():
    """Overture's segments, each 558 m east and then as far north, and a network of MATSim."""
    segments = [
        {
            "subtype": subtype,
            "class": road_class,
            "access_restrictions": rules,
            "connectors": [{"connector_id": f"{i}{end}", "at": at} for end, at in (("a", 0.0), ("c", 1.0), ("b", 0.5))],
            "geometry": shapely.LineString([(i, 60), (i + 0.01, 60), (i + 0.01, 60.0050084)]).wkb,
        }
        for i, (subtype, road_class, rules, _) in enumerate(SEGMENTS)
    ]
    write("segments.parquet", pa.Table.from_pylist(segments))
    write("network.xml.gz", gzip.compress(MATSIM.encode()))


def follow_recipe(heading):
    """Runs the Python and then the command under a heading. Returns each pair's costs."""
    section = (ROOT / "docs/importing.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], {})
    command = re.search(r"^lsdpf-batch (.*)", section, re.MULTILINE)[1]
    assert "Warning" not in cli_here(*shlex.split(command), "--workers", 0).stderr
    found = lsdpf_pipeline.Run("results").sql("SELECT source, target, cost1, cost2 FROM fronts")
    return {(source, target): costs for source, target, *costs in rows(found)}


def test_the_recipe_for_overture_cuts_at_connectors_and_follows_the_rules(other_networks):
    write("places.csv", "id,lon,lat\nstart,0,60\ncorner,0.01,60\n")
    assert follow_recipe("Overture")["start", "corner"] == pytest.approx([558, 558], abs=0.1)
    arcs = gpd.read_parquet("overture.parquet")
    expected = [(f"{i}{a}", f"{i}{b}") for i, (*_, open_arcs) in enumerate(SEGMENTS) for a, b in open_arcs]
    assert sorted(zip(arcs.source, arcs.target, strict=True)) == sorted(expected)
    assert arcs.geometry[0].coords[-1] == pytest.approx((0.01, 60), abs=1e-6)


def test_the_recipe_for_matsim_keeps_the_links_of_one_mode(other_networks):
    write("od.csv", "source,target\n1,3\n3,1\n")
    assert follow_recipe("MATSim") == {(1, 3): [420, 150], (3, 1): [300, 60]}


@pytest.mark.parametrize("code", BLOCKS)
def test_a_block_of_python_runs(town, other_networks, code):
    matplotlib.use("agg")
    exec(code, {})


@pytest.mark.slow
@pytest.mark.parametrize("page", ["accessibility", "costs", "scenarios"])
def test_the_commands_of_a_study_run(town, page):
    commands = re.findall(r"^lsdpf-batch (.*)", (ROOT / f"docs/{page}.md").read_text(), re.MULTILINE)
    assert len(commands) >= 5
    for command in commands:
        cli(*shlex.split(command))


@pytest.mark.slow
def test_the_notebook_is_stored_without_outputs_and_shows_everything_when_run():
    notebook = nbformat.read(ROOT / "examples/city.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    sent, client = [], NotebookClient(notebook, timeout=300, resources={"metadata": {"path": "."}})
    process = client.process_message
    client.process_message = lambda message, *rest: (
        sent.append(str(message["content"])[:300]) or process(message, *rest)
    )
    client.execute()
    nbformat.write(notebook, "executed.ipynb")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 2
    assert sum("image/png" in data for data in shown) == 3
    assert any("Solving <progress" in message for message in sent)
    assert any("Done: " in output.get("text", "") for output in outputs)
    assert not [output for output in outputs if output.get("name") == "stderr"]
