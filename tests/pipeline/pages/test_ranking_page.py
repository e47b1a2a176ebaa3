"""The figures and tables on a ranking's page, in headless Chromium."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from ranked_town import JOBS, ONE_CASE, made_projects, page_of, with_prices_and_cases

from browsing import MARKUP, opened, picture
from helpers import run, write

# The cells whose text leaves them, or that leave the window, or lie in a box that scrolls or hides what is too much.
CUT_OFF = """(cells) => cells.filter((cell) => {
  const contents = new Range();
  contents.selectNodeContents(cell);
  const text = contents.getBoundingClientRect();
  const box = cell.getBoundingClientRect();
  if (box.left < 0 || box.right > innerWidth) return true;
  const beyond = Math.max(box.left - text.left, text.right - box.right, text.bottom - box.bottom);
  if (text.width && beyond > 1) return true;
  for (let parent = cell; parent; parent = parent.parentElement) {
    if (getComputedStyle(parent).overflow !== "visible") return true;
  }
}).map((cell) => cell.textContent)"""


def words(page, selector):
    """Return the text of each element that a selector finds, with single spaces."""
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def three_selected():
    """Return 200 projects, of which the fourth, the first and the second are built in that order."""
    projects = made_projects(200)
    projects[3] |= {"project": MARKUP, "selected": 1, "added_gain": 0.0, "provision": MARKUP}
    projects[0] |= {"selected": 2, "added_gain": 2512.34}
    projects[1] |= {"selected": 3, "added_gain": -12.34}
    return projects


def test_a_selection_is_listed_in_order_and_set_against_the_ceiling(browser, town):
    page_of(town, three_selected())
    with opened(browser, "rank.html") as page:
        assert words(page, "#lead b") == ["12,300", "14,800"]
        assert "distance up to 5 km and no high stress distance" in page.inner_text("#lead")
        assert words(page, ".totals > div") == [
            "0.6 km in 3 projects",
            "+2,500 jobs (+20%)",
            "25% of the +10,000 that building all 200 candidates would gain",
        ]
        assert words(page, "#selected th") == ["Project", "km", "Adds", "Gain alone"]
        assert words(page, "#selected td")[:4] == [
            f"1 {MARKUP} Safe crossing · primary road · {MARKUP}",
            "0.1",
            "0",
            "225",
        ]
        assert words(page, "#selected td:nth-child(3)") == ["0", "2,510", "\N{MINUS SIGN}12"]
        assert words(page, "#unselected td")[1:4] == ["0.4", "300", "750"]
        assert page.evaluate("data.curve.gained") == pytest.approx([0, 0, 2512.34, 2500])
        assert "heuristic" in page.inner_text("#caveat")

        plain = picture(page)
        page.locator("#selected tbody").first.hover()
        assert picture(page) != plain
        page.locator("#selected tbody").first.press("Enter")
        assert page.inner_text("#card b") == f"1. {MARKUP}"


def test_prices_and_cases(browser, town):
    page_of(town, *with_prices_and_cases(three_selected()))
    with opened(browser, "rank.html") as page:
        assert words(page, ".totals > div") == [
            "1.88 million is the price of 3 projects, 0.6 km",
            "+25% over all cases",
            "31% of the +81% that building all 200 candidates would gain",
        ]
        assert words(page, "#cases tbody") == [
            "Case 1: jobs With distance up to 5 km and no high stress distance 12,300 13,600 +10% 22,300",
            "Case 2: schools With distance up to 800 m and high stress distance up to 250 m 0 1.23 9.87",
        ]
        assert words(page, "[data-project='0'] td")[1:] == [
            "0.4",
            "1.26 million",
            "25.1%",
            "9.0%",
            "Case 1: +900 Case 2: +0.900 Rank 1",
        ]
        assert words(page, "#unselected th")[-1] == "Per 1 million"
        assert words(page, "[data-project='2'] td")[4] == "2.4%"
        starred = page.eval_on_selector_all("tbody:has(.star)", "(rows) => rows.map((row) => +row.dataset.project)")
        assert sorted(starred) == [0, *range(2, 20)]
        assert "19 projects" in page.inner_text("#good")
        assert "money spent" in page.text_content("#curve")


def test_a_ranking_by_trips(browser, city):
    run(city / "graph.parquet", city / "pairs.parquet", max_cost1=100, contract="off", out="trips")
    outcome = ONE_CASE._replace(cases=[JOBS._replace(opportunity="trips")], population=None, counts_trips=True)
    page_of("trips", three_selected(), outcome, without=["geometry"])
    with opened(browser, "rank.html") as page:
        assert words(page, "#lead")[0].startswith("Today 12,300 trips have a route with distance")
        assert "verage" not in page.inner_text("main")


@pytest.mark.parametrize("width", [1280, 920, 600, 375, 320])
def test_no_cell_is_cut_off(browser, town, width):
    projects = made_projects(300, 40)
    projects[0]["project"] = "Donaudampfschifffahrtsgesellschaftskapitänsweg" * 3
    page_of(town, *with_prices_and_cases(projects))
    with opened(browser, "rank.html", width) as page:
        assert page.locator("#selected tbody").count() == 40
        assert page.eval_on_selector_all("td, th", CUT_OFF) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize(
    ("count", "without"),
    [
        (2000, ["selected", "added_gain"]),
        (40, []),
        (5, ["selected", "added_gain", "km", "gain_per_km", "geometry", "action", "highway", "provision"]),
        (1, ["geometry"]),
        (0, []),
    ],
)
def test_a_ranking_with_no_selection(browser, town, count, without):
    page_of(town, made_projects(count), without=without)
    with opened(browser, "rank.html") as page:
        picture(page)
        assert words(page, ".totals > div")[0].startswith("+10,000 jobs from building")
        assert ("No project was selected" in page.inner_text("#lead")) == ("selected" not in without)
        assert ("do not simply add" in page.inner_text("main")) == (count > 0)
        assert page.locator("#unselected tbody").count() == min(count, 30)
        assert page.locator(".marker").count() == (20 if count >= 40 else 0)
        assert page.evaluate("data.curve.built.slice(0, 4)") == ([0, 1, 2, 3][:count] if count < 40 else [1, 0, 3, 5])


def test_nothing_gains(browser, town):
    projects = [project | {"gain": 0.0, "gain_per_km": float("nan")} for project in made_projects(3)]
    outcome = ONE_CASE._replace(cases=[JOBS._replace(today=0, with_all=0)], ceiling=0)
    page_of(town, projects, outcome)
    with opened(browser, "rank.html") as page:
        assert words(page, ".totals > div") == ["0 jobs from building all 3 candidates"]
        assert page.locator("#curve, .marker").count() == 0


def test_a_selected_project_with_no_line_is_listed_but_not_drawn(browser, town):
    projects = three_selected()
    projects[3] |= {"geometry": None, "km": None, "gain_per_km": None}
    projects[1]["geometry"] = shapely.MultiLineString().wkb
    page_of(town, projects)
    with opened(browser, "rank.html") as page:
        page.locator("#selected tbody").first.click()
        picture(page)
        assert page.locator(".marker").all_text_contents() == ["2"]
        assert page.get_by_text("not on the map").count() == 2
        assert words(page, "#outlay") == ["3 projects"]
        assert page.evaluate("data.curve.spent") == [0, 1, 2, 3]


@pytest.mark.parametrize("columns", [{}, {"lts": "low", "provision": "some", "name": 7, "highway": [1]}])
def test_a_graph_that_does_not_say_what_its_streets_are(browser, city, columns):
    graph = pq.read_table(city / "graph.parquet")
    for name, value in columns.items():
        graph = graph.append_column(name, pa.array([value] * len(graph)))
    run(write("g.parquet", graph), origins=city / "places.csv", max_cost1=100, contract="off", out="today")
    (project,) = made_projects(1, selected=1)
    project["geometry"] = shapely.multilinestrings(shapely.from_wkb(graph["geometry"].to_numpy()[:3])).wkb
    page_of("today", [project])
    with opened(browser, "rank.html") as page:
        picture(page)
        assert words(page, ".legend li") == ["Selected project", "1 Order of building", "Street"]
        assert page.locator(".marker").count() == 1
