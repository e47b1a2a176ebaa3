"""People from polygons and points."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from helpers import write
from lsdpf_pipeline import InputError
from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.study_area import StudyArea
from people_files import UTM, box, counts, overlaid, placed, random_study, study

FIRST_CELL = box(0, 0, 250, 250)


def census(*rows):
    shapes, people = zip(*rows, strict=True)
    return gpd.GeoDataFrame({"population": people}, geometry=list(shapes), crs=UTM)


def csv(header, *rows):
    """A file whose rows all lie in the first cell."""
    return write("census.csv", f"lon,lat,{header}\n" + "".join(f"8.6845,49.4105,{row}\n" for row in rows))


@pytest.mark.parametrize("seed", range(33))
def test_polygons_are_shared_as_an_overlay_shares_them(seed):
    rng = np.random.default_rng(seed)
    area = random_study(rng)
    centres = shapely.multipoints(rng.uniform(-500, 2500, (rng.choice([12, 80, 400]), 2)))
    tracts = shapely.get_parts(placed(shapely.voronoi_polygons(centres)))
    tracts = shapely.difference(tracts, shapely.buffer(shapely.centroid(tracts), 20))
    tracts = np.append(tracts[2:], shapely.union(tracts[0], tracts[1]))
    people = rng.integers(1, 3000, len(tracts))
    file = f"census.{rng.choice(['gpkg', 'shp', 'fgb'])}"
    census(*zip(tracts, people, strict=True)).to_crs(int(rng.choice([4326, 3035, 3857]))).to_file(file)
    tracts = gpd.read_file(file).to_crs(UTM)  # The way back from EPSG:3035 is out by half a millimetre.
    people = tracts["population"].to_numpy()
    tracts = tracts.geometry.to_numpy()

    inside = shapely.area(shapely.intersection(tracts, area.outline))
    share = inside / shapely.area(tracts)
    keeps_all = (share >= 2 / 3) | ((share >= 1 / 3) & shapely.within(tracts, area.outline.buffer(100)))
    expected = overlaid(tracts, people / np.where(keeps_all, inside, shapely.area(tracts)), area)
    found = counts(file, area)
    assert found == pytest.approx(expected, abs=1e-5)
    assert ((found == 0) == (expected == 0)).all()


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (box(0, 0, 1000, 250), [30, 30, 30, 30]),
        (box(250, 0, 1250, 250), [0, 40, 40, 40]),  # Mostly inside.
        (box(940, 0, 1060, 250), [0, 0, 0, 120]),  # It only just passes the outline.
        (box(500, 0, 1500, 250), [0, 0, 30, 30]),
        (box(990, 0, 1090, 250), [0, 0, 0, 12]),  # A neighbour, which only just enters.
        (placed(shapely.Polygon([(0, 0), (500, 250), (500, 0), (0, 250)])), [60, 60, 0, 0]),
        (placed(shapely.Polygon([(300, 9), (300, 9), (300, 9), (300, 9)])), [0, 120, 0, 0]),
        (shapely.MultiPolygon([box(0, 0, 500, 250), box(250, 0, 750, 250)]), [40, 40, 40, 0]),
        (shapely.GeometryCollection([FIRST_CELL, box(500, 9, 600, 99).boundary]), [120, 0, 0, 0]),
        (placed(shapely.MultiPoint([(9, 9), (600, 9), (5000, 9)])), [40, 0, 40, 0]),
        (shapely.force_3d(FIRST_CELL, 7), [120, 0, 0, 0]),
    ],
)
def test_where_the_people_of_one_shape_go(shape, expected):
    assert counts(census((shape, 120))) == pytest.approx(expected)


def test_everyone_is_accounted_for(caplog):
    people = census((box(0, 0, 1000, 250), 1000), (box(3000, 0, 3500, 250), 5000), (None, 7), (shapely.Polygon(), 2))
    assert counts(people, study(without=[(2, 0), (3, 0)])) == pytest.approx([250, 750])
    assert "2 rows with no shape or position, the first at row 2" in caplog.messages[0]
    assert "9 people" in caplog.messages[0]
    assert caplog.messages[1:] == [
        "<population: GeoDataFrame>, column 'population': 1,000 people, in 2 of 2 cells. Of these people, 500 lived "
        "in no cell and went to the nearest, at most 500 m away. Left out, as outside the study: 5,000 of the "
        "file's 6,000."
    ]


def test_a_census_of_the_world_and_a_study_across_the_antimeridian():
    grid = Grid.around(179.99, -16.8, 1000)
    points = np.array([(179.99, -16.8), (-179.99, -16.8), (180.01, -16.8), (87, 0), (0, -16.8)])
    cells = grid.squares_at(grid.to_metres(points[:2]))
    area = StudyArea(grid, cells, shapely.union_all(grid.shapes(cells)).convex_hull)
    table = {"lon": points[:, 0], "lat": points[:, 1], "pop": [1, 2, 4, 8, 16]}
    assert counts(table, area).tolist() == [1, 6]


@pytest.mark.parametrize(
    ("header", "row", "chosen"),
    [
        ("jobs,Population,pop_2010", "1,7,2", "Population"),
        ("id,Bevölkerung,other", "1,7,2", "Bevölkerung"),
        ("pop_density,TOT_P_2021,pop_65", "1,7,x", "TOT_P_2021"),
        ("OBJECTID,name,v0001,Shape_Area,plz", "1,a,7,2,01067", "v0001"),
    ],
)
def test_the_column_is_found_and_named(header, row, chosen, caplog):
    assert counts(csv(header, row)).tolist() == [7, 0, 0, 0]
    assert f"column '{chosen}': 7 people" in caplog.text


def test_the_column_can_be_given():
    assert counts(csv("population,Kinder", '9,"1,200.5"'), column="kinder").tolist() == [1200.5, 0, 0, 0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda: csv("pop2010,pop2020", "1,2"), "2 columns could .*'pop2010', 'pop2020'.*--population-column"),
        (lambda: csv("v1,v2", "1,2"), "'v1', 'v2'.*--population-column"),
        (lambda: csv("id,jobs,pop_density", "1,2,3"), "no column of people.*'jobs'.*--population-column"),
        (lambda: csv("pop", 1, 2, "<5"), "not a number, the first at line 4: '<5'"),
        (lambda: csv("pop", 1, "inf"), "infinite, the first at line 3"),
        (lambda: csv("residents", "yes"), "yes and no"),
        (lambda: csv("pop", 0, -1), "no row has both"),
        (lambda: {"tract": [1], "pop": [2]}, "no column of geometry"),
        (lambda: {"x": [477100], "y": [5473100], "pop": [2]}, "not in degrees.*--crs"),
        (
            lambda: {"lon": [49.41], "lat": [8.68], "pop": [2]},
            "file spans longitude 49.4.* study longitude 8.6",
        ),
        (lambda: census((FIRST_CELL.boundary, 1)), "a line"),
        (lambda: {"wkt": ["POLYGON ((8 49, 9 50, 98 0, 8 49))"], "pop": [2]}, "8.00 to 98.00 cannot be measured"),
        (lambda: "lost.gpkg", "lost.gpkg: no such file"),
        (lambda: 7, "a file or a data frame"),
    ],
)
def test_what_cannot_be_counted_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        counts(given())


def test_coordinates_in_metres_need_only_their_system():
    assert counts({"x": [477300], "y": [5473100], "pop": [2]}, crs=f"EPSG:{UTM}").tolist() == [0, 2, 0, 0]


def test_withheld_figures_are_not_summed(caplog):
    assert counts(csv("pop", 5, -9999, "", "NA", 2)).tolist() == [7, 0, 0, 0]
    assert "3 values that are empty or negative, the first at line 3" in caplog.text


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (lambda: counts(census((FIRST_CELL, 1), (box(0, 0, 1000, 250), 4))), "polygons overlap"),
        (lambda: counts(census(*((placed(shapely.Point(x, 9)), 1) for x in (9, 909)))), "about 900 m apart"),
        (lambda: counts(csv("density", 3), column="density"), "named like a density"),
        (lambda: counts(census((box(0, 0, 9000, 250), 90)), study(outline=box(0, 0, 9000, 250))), "70 people went"),
    ],
)
def test_what_is_probably_wrong_is_said(count, words, caplog):
    count()
    (warning,) = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert words in warning
