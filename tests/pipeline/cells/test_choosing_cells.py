"""Which squares `places` makes cells of, and what other commands make of its files."""

import logging

import geopandas as gpd
import numpy as np
import pytest
import shapely

import lsdpf_pipeline as lp
from helpers import cli_here, write
from place_files import EAST, NORTH, Town, centres, counts, degrees, ring

ROW = [(125, 125), (375, 125), (625, 125), (875, 125)]


def street_between(*points):
    nodes = [f'<node id="{n}" lon="{lon}" lat="{lat}"/>' for n, (lon, lat) in enumerate(points, 1)]
    refs = "".join(f'<nd ref="{n}"/>' for n in range(1, len(points) + 1))
    way = f'<way id="1">{refs}<tag k="highway" v="residential"/></way>'
    return write("street.osm", f'<osm version="0.6">{"".join(nodes)}{way}</osm>')


def test_the_columns_and_the_ids():
    table = lp.places(Town().file())
    kinds = ["schools", "healthcare", "groceries", "parks", "transit_stops", "buildings"]
    assert table.column_names == ["id", *kinds, "geometry"]
    assert centres(table) == ROW
    assert table["id"][1].as_py() == "250m-32N-500250-5500000"


@pytest.mark.parametrize(
    "tags",
    [
        "highway=motorway, bicycle=yes, oneway=no",
        "highway=residential, tunnel=yes",
        "highway=residential, bridge=yes",
        "route=ferry, bicycle=yes",
        "highway=footway",
        "highway=residential, oneway=yes",  # There is no way back.
    ],
)
def test_a_way_that_no_place_can_join_makes_no_cell(tags):
    town = Town()
    town.way([(900, 125), (900, 3000)], tags)
    assert centres(lp.places(town.file())) == ROW


def test_nor_does_a_street_that_is_cut_off_unless_a_ferry_calls():
    town = Town()
    town.way([(900, 125), (880, 130)], "highway=residential")
    town.way([(870, 3125), (880, 3125)], "highway=residential")
    assert centres(lp.places(town.file())) == ROW
    town.way([(900, 125), (880, 3125)], "route=ferry, bicycle=yes")
    assert centres(lp.places(town.file())) == [*ROW, (875, 3125)]


@pytest.mark.parametrize(("east", "is_warned"), [(420, False), (900, True)])
def test_an_island_that_gets_no_cells_is_named(east, is_warned, caplog):
    town = Town()
    town.way([(900, 125), (880, 130)], "highway=residential")
    town.way([(400, 3125), (east, 3125)], "highway=residential")
    assert centres(lp.places(town.file())) == ROW
    assert ("get no cells" in caplog.text) == is_warned
    assert ("0.5 km of streets around 9.006,49.681" in caplog.text) == is_warned


@pytest.mark.parametrize(("side", "reach"), [(20, 100), (50, 100), (250, 250 / 2**0.5), (2000, 490)])
def test_the_cells_are_all_squares_with_a_street_in_reach(side, reach):
    town = Town()
    bends = [(900, 125), (1033, 1207), (1033, 1207.001), (-2511, 3093)]
    town.way(bends, "highway=residential")
    street = shapely.LineString([(100, 125), *bends])
    steps = np.arange(-4000, 4000, side) + side // 2
    x, y = (axis.ravel() for axis in np.meshgrid(steps, steps))
    metres = dict(zip(zip(x.tolist(), y.tolist(), strict=True), street.distance(shapely.points(x, y)), strict=True))
    found = set(centres(lp.places(town.file(), cell=side)))
    assert {centre for centre in metres if metres[centre] < reach - 0.1} <= found
    assert max(metres[centre] for centre in found) < reach + 0.1


def test_within_keeps_the_ids_and_counts_only_what_is_inside(caplog):
    caplog.set_level(logging.INFO, "lsdpf")
    town = Town()
    for x in (200, 400, 700):
        town.node((x, 100), "amenity=school")
    whole = lp.places(town.file())
    district = gpd.GeoDataFrame(geometry=[shapely.box(EAST + 180, NORTH, EAST + 650, NORTH + 250)], crs=32632)
    assert lp.places(town.file(), within=district)["id"].to_pylist() == whole["id"].to_pylist()[1:3]
    assert counts(town.file(), "schools", within=district) == {375: 2}
    assert "The rest is left out" not in caplog.text
    assert lp.places(town.file(), within="-180,-90,180,90").equals(whole)
    assert "The rest is left out" in caplog.text


def test_a_district_has_the_grid_of_its_city_across_a_zones_border():
    file = street_between((-0.3, 51.5), (-0.25, 51.5), (-0.2, 51.5), (-0.15, 51.5), (0.1, 51.5), (0.11, 51.5))
    district = lp.places(file, within=(0.09, 51.4, 0.2, 51.6))
    assert set(district["id"].to_pylist()) < set(lp.places(file)["id"].to_pylist())


def test_cells_at_180_degrees_stay_small():
    shapes = gpd.GeoDataFrame.from_arrow(lp.places(street_between((179.99, -16.8), (180, -16.8)))).geometry
    assert (shapes.bounds.maxx - shapes.bounds.minx).max() < 0.003


def test_a_continent_needs_within():
    file = street_between((0, 50), (0.01, 50), (0.02, 50), (25, 50))
    with pytest.raises(lp.InputError, match="Choose a part with --within"):
        lp.places(file)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cell": 0.25}, "--cell must be a whole number"),
        ({"cell": "5km"}, "no square of 5000 m has its centre near a street"),
        ({"within": (49, 8, 50, 10)}, "--within lies outside the streets of town.osm, which span 9.001,49.65"),
        ({"within": (*degrees(10, 10), *degrees(20, 20))}, "centre inside --within"),
        ({"population_column": "people"}, "--population, which is missing"),
        ({"population": "absent.csv"}, "absent.csv"),
        ({"population": "people.csv", "out": "people.csv"}, "is an input"),
        ({"within": "area.gpkg:inner", "out": "area.gpkg"}, "is an input"),
        ({"out": "cells.shp"}, "must end in"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(lp.InputError, match=cause):
        lp.places(Town().file(), **options)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "geoparquet", "parquet", "csv", None])
def test_a_run_takes_the_cells_in_every_format(suffix):
    town = Town()
    town.way(ring(770, 20, 800, 50), "amenity=school")
    graph = lp.import_osm(town.file(), "graph.parquet")
    write("people.csv", "lon,lat,residents\n{},{},70\n".format(*degrees(100, 100)))
    if suffix is None:
        cells = lp.places("town.osm", population="people.csv", population_column="residents")
    else:
        cells = f"cells.{suffix}"
        flags = ["--population", "people.csv", "--population-column", "residents", "--out", cells]
        assert cli_here("places", "town.osm", *flags).returncode == 0
    study = lp.run(graph, origins=cells, out="results", workers=0)
    assert study.sql("SELECT population FROM origins ORDER BY id")[0].to_pylist() == [70, 0, 0, 0]
    access = study.access("schools", 400, places=cells, geometry=True)
    assert access["accessibility"].to_pylist() == [0, 0, 1, 1]
    assert centres(access) == ROW
