"""The page of `compare` in headless Chromium."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import lsdpf_pipeline as lp
from browsing import MARKUP, opened, picture
from helpers import run, write, write_arcs


@pytest.fixture(scope="module")
def runs(city, tmp_path_factory):
    """The city, and the same with one avenue made safe and another made worse."""
    folder, graph = tmp_path_factory.mktemp("runs"), pq.read_table(city / "graph.parquet")
    ends = np.array([graph["source"], graph["target"]])
    safe, worse = (ends // 30 == 20).all(axis=0), (ends % 30 == 4).all(axis=0)
    insecurity = np.where(safe, graph["distance"], graph["insecurity"].to_numpy() * (1 + 3 * worse))
    line = shapely.multilinestrings(shapely.from_wkb(graph["geometry"].to_numpy()[safe]))
    projects = [{"name": MARKUP, "km": 3.2, "line": line.wkt}, {"name": "undrawn", "km": None, "line": None}]
    about = json.loads(graph.schema.metadata[b"lsdpf"]) | {
        "scenario": {"projects": projects, "joints": [], "closed_rows": 0}
    }
    graph = graph.set_column(3, "insecurity", pa.array(insecurity)).append_column("base_row", [range(len(graph))])
    graph = graph.replace_schema_metadata(graph.schema.metadata | {b"lsdpf": json.dumps(about)})
    for name, file in (("today", city / "graph.parquet"), ("planned", write(folder / "g.parquet", graph))):
        run(file, origins=city / "places.csv", max_cost1=2000, contract="off", out=folder / name)
    return folder / "today", folder / "planned"


def tip_at(page, point):
    """What is shown on pointing at a point of the map, which is given in JavaScript."""
    x, y = page.evaluate(f"({point}).map((at, i) => (at - [map.x, map.y][i]) * map.zoom)")
    box = page.locator("canvas").bounding_box()
    page.hover("canvas", position={"x": box["width"] / 2 + x, "y": box["height"] / 2 + y})
    return page.inner_text(".tip")


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


@pytest.mark.parametrize("how", [{}, {"decay": "linear", "competition": "population", "max_detour": 1.2}])
def test_the_map_shows_what_compare_calculates(browser, runs, how):
    how = how | {"population": "population"}
    table = lp.compare(*runs, "jobs,schools", (1750, 4321), map="change.html", **how)
    with opened(browser, "change.html") as page:
        assert (page.inner_text("#shown1"), page.inner_text("#shown2")) == ("1,750", "4,321")
        assert tip_at(page, "[...unpackLines(data.projects.lines)[0].slice(0, 2)]") == f"{MARKUP}\n3.2 km"
        name, said = tip_at(page, "[...unpack(places.points, Float32Array).slice(102, 104)]").split("\n")
        assert name == "block-51" and table["change"][102].as_py() != 0
        assert number(said.split()[0]) == pytest.approx(table["change"][102].as_py(), rel=0.01)
        pictures = {picture(page)}
        for control, value in (("#opportunity", "schools"), ("#view", "before"), ("#view", "after")):
            page.select_option(control, value)
            pictures.add(picture(page))
        page.fill("#budget2", str(int(page.input_value("#budget2")) - 1))
        assert len(pictures | {picture(page)}) == 5
        budget = 1750, number(page.inner_text("#shown2"))
        (city,) = lp.compare(*runs, "schools", budget, means=True, **how).to_pylist()
        assert number(page.inner_text("#change")) == pytest.approx(city["change"], rel=0.01)
        assert f"gain for {city['origins_gaining']} origins ({city['people_gaining']:,.0f} p" in page.inner_text("#who")


def test_a_comparison_with_no_coordinates_and_three_costs(browser):
    same = run(write_arcs([(1, 2, 1, 1, 1)]), origins=write("p.csv", "node,jobs\n1,0.1\n2,0.2\n"), costs="a,b,c")
    lp.compare(same, same, "jobs", (5, None, 2), map="change.html")
    with opened(browser, "change.html") as page:
        assert page.inner_text("#change") == "0" and page.inner_text("#shown3") == "2"
        assert page.locator("canvas, #projects").count() == 0
