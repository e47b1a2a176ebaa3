"""The report and the page of `route` in headless Chromium."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

import lsdpf_pipeline as lp
from browsing import MARKUP, opened, picture
from helpers import cli, run, shards, write, write_arcs, write_pairs
from lsdpf_pipeline.results.access import accessibility
from lsdpf_pipeline.results.question import Budget, Question
from lsdpf_pipeline.results.stored import Stored


def test_the_report_shows_what_access_calculates(browser, city):
    places = pacsv.read_csv(city / "places.csv")
    places = places.set_column(0, "id", pa.array(f"{MARKUP}{i}" for i in range(len(places))))
    run(
        city / "graph.parquet", origins=write("p.parquet", places.append_column(MARKUP, places["jobs"])), max_cost1=2000
    )
    cli("report", "results", "--out", "report.html")
    with opened(browser, "report.html") as page:
        assert page.locator("#opportunity option").all_inner_texts() == ["jobs", "population", "schools", MARKUP]
        pictures = {picture(page)}
        page.select_option("#opportunity", "population")
        for slider, step in (("#budget1", "14"), ("#budget2", "6")):
            page.fill(slider, step)
            pictures.add(picture(page))
        page.click("[aria-label='Zoom in']")
        assert len(pictures | {picture(page)}) == 4

        budget = Budget(*(float(page.inner_text(shown).replace(",", "")) for shown in ("#shown1", "#shown2")))
        table = accessibility(Stored("results"), Question(["population"], [budget]))
        mean = np.average(table["accessibility"], weights=places["population"])
        assert budget.cost1 == 1500 and mean > 1000 and page.inner_text("#mean") == f"{mean:,.0f}"
        for offset in range(200, 400, 5):
            page.hover("canvas", position={"x": 2 * offset - 100, "y": offset})
            if page.is_visible(".tip"):
                break
        name, value = page.inner_text(".tip").split("\n")
        assert value == f"{table['accessibility'][int(name.removeprefix(MARKUP))].as_py():,.0f} population"
        assert page.locator("#samples svg").count() == 4 and page.locator("#sizes rect").count() > 5


@pytest.mark.parametrize("kind", ["pairs", "no route", "places without coordinates", "unfinished"])
def test_the_report_of_any_run(browser, kind):
    graph = write_arcs([(MARKUP, "b", 1.5, 9), (MARKUP, "b", 9, 1)])
    if kind == "places without coordinates":
        run(graph, origins=write("p.parquet", {"node": [MARKUP, "b"]}))
    else:
        run(graph, write_pairs([("b", MARKUP)] + [(MARKUP, "b")] * (kind != "no route")))
    for file in shards("results") if kind == "unfinished" else ():
        file.unlink()
    cli("report", "results")
    with opened(browser, "report.html") as page:
        assert page.locator(".warning").count() == (kind == "unfinished")
        assert ("unreachable" in page.inner_text("#statuses")) == (kind != "unfinished")
        assert (MARKUP in page.inner_text("#samples")) == (kind not in ("no route", "unfinished"))


def test_pointing_at_a_point_lights_up_its_route(browser, city):
    graph = pq.read_table(city / "graph.parquet")
    graph = graph.append_column("name", pa.repeat(MARKUP, len(graph)))
    graph = graph.replace_schema_metadata(
        graph.schema.metadata | {b"lsdpf": '{"credit": "© OpenStreetMap contributors"}'}
    )
    printed = cli(
        "route", "--graph", write("g.parquet", graph), "--from", "0,0", "--to", 899, "--map", "route.html"
    ).stdout
    front = [line.split(",") for line in printed.splitlines()[1:]]
    with opened(browser, "route.html") as page:
        assert page.locator("#front .mark").count() == len(front) and MARKUP in page.inner_text("#via")
        compromise = picture(page)
        page.locator("#front .pick").first.hover(force=True)
        expect(page.locator("#chosen")).to_have_text(f"Route 1 of {len(front)}")
        assert picture(page) != compromise and f"{int(front[0][1]):,}" in page.inner_text("#costs")
        page.press("#front", "ArrowRight")
        expect(page.locator("#chosen")).to_have_text(f"Route 2 of {len(front)}")
        assert "OpenStreetMap" in page.inner_text(".credit")


def test_both_pages_have_a_slider_for_each_of_three_costs(browser, city):
    graph = pq.read_table(city / "graph.parquet")
    graph = write("g.parquet", graph.append_column("climb", pa.array(row * row % 5 for row in range(len(graph)))))
    how = {"costs": "distance,insecurity,climb", "epsilon": 0.02}
    result = run(graph, origins=city / "places.csv", max_cost1=2000, **how)
    result.report("report.html", population="population")
    with opened(browser, "report.html") as page:
        for slider, step in (("#budget2", "9"), ("#budget3", "8")):
            before = page.inner_text("#mean")
            page.fill(slider, step)
            assert page.inner_text("#mean") != before
        budget = tuple(float(page.inner_text(f"#shown{i}").replace(",", "")) for i in (1, 2, 3))
        mean = result.access("jobs", [budget], means=True, population="population")["weighted_mean"][0].as_py()
        assert page.inner_text("#mean") == f"{mean:,.0f}" and "budget of climb" in page.text_content("#curve")
        assert "approximate" in page.inner_text(".warning") and page.locator("#samples .ramp").count() == 4

    front = lp.route(graph, 0, 899, map="route.html", **how)
    with opened(browser, "route.html") as page:
        assert page.locator("#front .mark").count() == len(front)
        most = sorted(front["climb"].to_pylist())[5]
        page.fill("#budget3", str(most))
        assert page.locator("#front .mark").count() == sum(climb <= most for climb in front["climb"].to_pylist())
        assert float(page.locator("#costs td").nth(7).inner_text()) <= most
        page.select_option("#view2", "climb")
        assert "climb against" in page.get_attribute("#front svg", "aria-label")
        assert page.is_hidden("#none")
        page.fill("#budget1", str(front["distance"][0].as_py()))
        assert page.is_visible("#none")


def test_a_map_that_is_laid_out_late_still_fits(browser, city):
    lp.route(city / "graph.parquet", 0, 899, map="route.html")
    with opened(browser, "route.html") as page:
        expected = picture(page)
    write("late.html", Path("route.html").read_text().replace("<main>", "<main hidden>"))
    with opened(browser, "late.html") as page:
        page.evaluate("document.querySelector('main').hidden = false")
        picture(page)
        assert picture(page) == expected
