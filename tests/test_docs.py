"""The manual's examples run on the files that the tutorials leave, and so does the example notebook."""

import gzip
import re
import shlex
import shutil
from contextlib import chdir

import geopandas as gpd
import matplotlib
import nbformat
import numpy as np
import osmium
import pyarrow as pa
import pytest
import rasterio
import shapely
from nbclient import NotebookClient

import lsdpf_pipeline
from helpers import ROOT, cli_here, rows, write
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.demo_city import write_city
from lsdpf_pipeline.importers.demo_extract import write_extract

PAGES = sorted((ROOT / "docs").glob("*.md"))
REFERENCE = [page for page in PAGES if not page.name.startswith("tutorial-")]  # Tutorials have a test of their own.
NEEDS_A_CLUSTER = "operations.md"
# What the tutorials have done by the time that a reader turns to the reference.
TUTORIAL_STEPS = [
    "import osm city.osm.pbf --out city.parquet",
    "places city.osm.pbf --out places.gpkg",
    "run --graph city.parquet --origins places.gpkg --costs distance,high_stress_distance --max-cost1 3km"
    " --stats reached --out today --workers 0",
    "rank today --opportunities schools --budget 3km,0 --select-km 5 --out plan.gpkg --workers 0",
    "pairs --graph roads.parquet --count 20 --out pairs.parquet",
    "run --graph roads.parquet --pairs pairs.parquet --out nightly --workers 0",
]


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands_of(page):
    """The arguments of each command in the page's `sh` blocks. Those that need a user's own files are `text`."""
    return re.findall(r"^lsdpf-batch (.*)", "".join(blocks_of(page, "sh")), re.MULTILINE)


BLOCKS = [
    pytest.param(code, id=f"{page.stem}-{i}")
    for page in [ROOT / "README.md", *REFERENCE]
    for i, code in enumerate(blocks_of(page, "python"))
]
PAGES_WITH_COMMANDS = [page for page in REFERENCE if commands_of(page) and page.name != NEEDS_A_CLUSTER]


@pytest.fixture(scope="module")
def tutorial_folder(tmp_path_factory):
    """What the tutorials leave for a small version of the demo's city, a raster of its heights, and its XML."""
    folder = tmp_path_factory.mktemp("tutorials")
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSDPF_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        city = write_city(locate("roads.parquet"), locate("blocks.csv"), side=20)
        write_extract(city, locate("city.osm.pbf"))
        with osmium.SimpleWriter("district.osm") as xml:
            for element in osmium.FileProcessor("city.osm.pbf"):
                xml.add(element)
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.001, 0, -0.01, 0, -0.001, 0.03)}
        with rasterio.open("heights.tif", "w", width=40, height=40, count=1, dtype="float32", **place) as heights:
            heights.write(20 * np.sin(np.indices((1, 40, 40)).sum(axis=0) / 9))
        for step in TUTORIAL_STEPS:
            cli_here(*shlex.split(step))
    return folder


@pytest.fixture
def tutorial_files(tutorial_folder):
    shutil.copytree(tutorial_folder, ".", dirs_exist_ok=True)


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
def test_a_block_of_python_runs(tutorial_files, other_networks, code):
    matplotlib.use("agg")
    exec(code, {})


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES_WITH_COMMANDS, ids=lambda page: page.stem)
def test_the_commands_of_a_page_run(tutorial_files, page):
    for command in commands_of(page):
        cli_here(*shlex.split(command, comments=True))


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
