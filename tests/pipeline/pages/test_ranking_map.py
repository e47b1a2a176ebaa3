"""The map on a ranking's page, in headless Chromium. Shapes are measured by the browser and compared by Shapely."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from ranked_town import BLOCK, degrees, made_projects, page_of

from browsing import MARKUP, opened, picture
from helpers import write

WIDTHS = [1280, 375]

# The corners on the screen of each element that a selector finds, turned as it is drawn.
CORNERS = """(elements) => elements.map((element) => {
  const { x, y, width, height } = element.getBBox();
  const corners = [[x, y], [x + width, y], [x + width, y + height], [x, y + height]];
  return corners.map(([x, y]) => new DOMPoint(x, y).matrixTransform(element.getScreenCTM())).map(({ x, y }) => [x, y]);
})"""
LEADER_ENDS = """(lines) => lines.map((line) => [0, line.getTotalLength()].map((along) => {
  const { x, y } = line.getPointAtLength(along).matrixTransform(line.getScreenCTM());
  return [x, y];
}))"""

PIXELS_AROUND = """([x, y]) => {
  const copy = new OffscreenCanvas(16, 16).getContext("2d");
  copy.drawImage(document.querySelector("canvas"), Math.round(8 - x), Math.round(8 - y));
  return [...copy.getImageData(0, 0, 16, 16).data];
}"""


def outlines(page, selector):
    return [shapely.Polygon(corners) for corners in page.eval_on_selector_all(selector, CORNERS)]


def box_of(element):
    box = element.bounding_box()
    return shapely.box(box["x"], box["y"], box["x"] + box["width"], box["y"] + box["height"])


def markers(page):
    """Return the markers' discs, by their numbers."""
    numbers = map(int, page.locator(".marker text").all_text_contents())
    discs = [square.centroid.buffer(square.length / 8) for square in outlines(page, ".marker circle")]
    return dict(zip(numbers, discs, strict=True))


def crossing_symbols(page):
    corners = [np.array(square.exterior.coords) for square in outlines(page, ".overlay .crossing")]
    return [shapely.Polygon((xy[:-1] + xy[1:]) / 2) for xy in corners]


def on_screen(page, projects, shape):
    """Return where a shape in degrees is on the screen, from the map's view and the box around all projects."""
    x, y, pixels_per_metre = page.evaluate(
        "({ x, y, zoom }, unit = data.map.metresPerUnit) => [(x - 32767.5) * unit, (y - 32767.5) * unit, zoom / unit]",
        page.evaluate_handle("planMap.map"),
    )
    all_lines = shapely.from_wkb([project["geometry"] for project in projects])
    middle = shapely.box(*shapely.total_bounds(all_lines)).centroid.coords[0]
    centre = box_of(page.locator("canvas")).centroid.coords[0]
    return shapely.transform(
        shape, lambda xy: ((xy - middle) * [111_195, -111_195] - [x, y]) * pixels_per_metre + centre
    )


def selected_lines(page, projects):
    """Return the selected projects' lines on the screen, by their turns."""
    lines = {project["selected"]: project["geometry"] for project in projects if project["selected"]}
    return dict(zip(lines, on_screen(page, projects, shapely.from_wkb(list(lines.values()))), strict=True))


def assert_tidy(page, projects):
    """Nothing on the map overlaps or leaves it, and each marker's leader goes to its own project."""
    picture(page)
    discs = markers(page)
    placed = [*discs.values(), *outlines(page, ".street")]
    controls = [box_of(control) for control in page.locator("#map > div:visible:not(.tip)").all()]
    for one, other in combinations(placed + crossing_symbols(page) + controls, 2):
        assert not one.intersects(other)
    assert box_of(page.locator("#map")).contains(shapely.GeometryCollection(placed))

    lines = selected_lines(page, projects)
    assert not shapely.union_all(placed).intersects(shapely.union_all(list(lines.values())))
    leaders = page.eval_on_selector_all(".leader", LEADER_ENDS)
    for (number, disc), (start, end) in zip(discs.items(), leaders, strict=True):
        assert lines[number].distance(shapely.Point(start)) < 2
        assert disc.centroid.distance(shapely.Point(end)) < 1
        assert sum(shapely.LineString([start, end]).intersects(placed)) == 1


def colours_at(page, point):
    """Return the colours that the canvas has within a few pixels of a point on the screen."""
    left, top, _, _ = box_of(page.locator("canvas")).bounds
    pixels = np.reshape(page.evaluate(PIXELS_AROUND, [point.x - left, point.y - top]), (-1, 4))
    return {bytes(pixel[:3].tolist()).hex() for pixel in pixels if pixel[3] == 255}


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("selected", [12, 90])
def test_the_selection_fills_the_view_and_nothing_overlaps_at_any_zoom(browser, town, width, selected):
    projects = made_projects(1000, selected, seed=selected)
    page_of(town, projects)
    with opened(browser, "rank.html", width) as page:
        assert_tidy(page, projects)
        view = box_of(page.locator("canvas"))
        selection = shapely.union_all(list(selected_lines(page, projects).values())).envelope
        assert view.contains(selection)
        assert selection.length > 0.6 * view.length
        assert page.is_visible(".crowded") == (len(markers(page)) < selected)
        if selected == 12:
            assert len(markers(page)) == 12
            assert page.locator(".street").count() >= 5
            assert len(crossing_symbols(page)) == sum(bool(project["selected"]) for project in projects[1::2])

        for button in ["Zoom out"] * 3 + ["Zoom in"] * 8:
            page.get_by_label(button).click()
            assert_tidy(page, projects)


def test_markers_follow_a_drag_and_a_pinch(browser, town):
    projects = made_projects(100, 20)
    page_of(town, projects)
    with opened(browser, "rank.html") as page:
        picture(page)
        x, y = box_of(page.locator("canvas")).centroid.coords[0]
        before = markers(page)[1].centroid
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 90, y + 40, steps=3)
        picture(page)
        assert markers(page)[1].centroid.coords[0] == pytest.approx((before.x + 90, before.y + 40), abs=0.1)
        page.mouse.up()
        assert_tidy(page, projects)
        assert page.is_hidden("#card")

        zoom = page.evaluate("planMap.map.zoom")
        touch = page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80)):
            fingers = [{"x": x - apart, "y": y}, {"x": x + apart, "y": y}]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        assert_tidy(page, projects)
        assert page.evaluate("planMap.map.zoom") == pytest.approx(2 * zoom)


@pytest.mark.parametrize("width", WIDTHS)
def test_choosing_a_row_shows_its_project(browser, town, width):
    projects = made_projects(300, 90)
    page_of(town, projects)
    with opened(browser, "rank.html", width) as page:
        row = page.locator("#selected tbody").nth(79)
        row.click()
        assert_tidy(page, projects)
        assert page.inner_text("#card b") == f"80. {row.locator('.name').inner_text()}"
        assert page.text_content(".marker.picked") == "80"
        window = shapely.box(0, 0, width, page.viewport_size["height"])
        in_sight = window & box_of(page.locator("canvas")) - box_of(page.locator("#card"))
        assert in_sight.contains(selected_lines(page, projects)[80])
        if width == 375:
            page.click("#card .back")
        assert window.contains(box_of(row).centroid)

        page.get_by_label("Show the whole plan").click()
        picture(page)
        assert page.is_hidden("#card")
        number, disc = next(iter(markers(page).items()))
        page.mouse.click(*disc.centroid.coords[0])
        assert page.inner_text("tbody.picked .turn") == str(number)


def test_today_s_network_is_drawn_by_kind_with_its_names(browser, town):
    (project,) = made_projects(1, selected=1)
    project["geometry"] = shapely.MultiLineString([degrees([(11 * BLOCK, 2 * BLOCK), (11 * BLOCK, 6 * BLOCK)])]).wkb
    page_of(town, [project])
    with opened(browser, "rank.html") as page:
        picture(page)
        kinds = {2: "calm", 3: "cycleway", 4: "lane", 5: "busy", 6: "cycleway"}  # By the town's row.
        for row, kind in kinds.items():
            point = on_screen(page, [project], shapely.Point(degrees((11.5 * BLOCK, row * BLOCK))))
            colour = page.evaluate("(kind) => getComputedStyle(document.body).getPropertyValue(`--${kind}`)", kind)
            assert colour.removeprefix("#") in colours_at(page, point)
            assert page.is_visible(f".legend .{kind}")

        labels = dict(zip(page.locator(".street").all_text_contents(), outlines(page, ".street"), strict=True))
        streets = {f"Avenida São João {row}": [(0, row * BLOCK), (4800, row * BLOCK)] for row in kinds}
        streets[MARKUP] = [(12 * BLOCK, 0), (12 * BLOCK, 4800)]
        assert len(labels.keys() & streets.keys()) >= 5
        for name in labels.keys() & streets.keys():
            street = on_screen(page, [project], shapely.LineString(degrees(streets[name])))
            assert street.buffer(30).contains(labels[name])


def test_the_other_candidates_are_drawn_on_request(browser, town):
    page_of(town, made_projects(300, 5))
    with opened(browser, "rank.html") as page:
        plain = picture(page)
        page.check("#others")
        assert picture(page) != plain


def test_the_map_is_laid_out_anew_for_paper(browser, town):
    projects = made_projects(300, 40)
    page_of(town, projects)
    with opened(browser, "rank.html", 375) as page:
        picture(page)
        assert len(markers(page)) < 40
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert len(markers(page)) == 40
        assert_tidy(page, projects)
        page.evaluate("dispatchEvent(new Event('afterprint'))")


def test_the_map_fits_in_a_notebook_s_frame_that_has_no_size_at_first(browser, town):
    frame = page_of(town, made_projects(100, 8))._repr_html_()
    write("notebook.html", f"<meta charset=utf-8><main hidden>{frame}</main>")
    with opened(browser, "notebook.html") as page:
        page.evaluate("document.querySelector('main').hidden = false")
        inside = page.frame_locator("iframe")
        inside.locator(".marker").nth(7).wait_for()
        inside.locator("#selected tbody").last.click()
        assert inside.locator("#card b").inner_text().startswith("8. ")
