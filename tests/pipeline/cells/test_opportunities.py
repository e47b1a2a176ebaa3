"""What `places` counts, and how often."""

import gzip
import json
import logging
import random

import geopandas as gpd
import osmium
import pandas as pd
import pyarrow.parquet as pq
import pytest

import lsdpf_pipeline as lp
from helpers import run, write
from place_files import Town, counts, ring

SCHOOL = "amenity=school"
GROUND = ring(20, 20, 200, 200)
WING = ring(30, 30, 60, 60)
OTHER_WING = ring(130, 30, 160, 60)


def as_pbf(text, form="pbf"):
    with osmium.SimpleWriter(osmium.io.File("town.pbf", form), overwrite=True) as writer:
        for entity in osmium.FileProcessor(write("text.osm", text)):
            writer.add(entity)
    return "town.pbf"


@pytest.mark.parametrize(
    ("kind", "expected", "things"),
    [
        ("schools", 1, [(GROUND, SCHOOL), ((50, 50), f"{SCHOOL}, name=Ash")]),
        ("schools", 1, [(GROUND, f"{SCHOOL}, name=Ash School"), ((50, 50), f"{SCHOOL}, name=Ash Primary")]),
        ("schools", 1, [(GROUND, f"{SCHOOL}, name=St. Ann"), ((230, 50), f"{SCHOOL}, name=st ann")]),
        ("schools", 2, [(GROUND, f"{SCHOOL}, name=Ash"), ((230, 50), f"{SCHOOL}, name=Elm")]),
        ("schools", 1, [(GROUND, f"{SCHOOL}, name=Ash"), ((210, 50), SCHOOL)]),
        ("schools", 1, [(GROUND, SCHOOL), ((210, 50), f"{SCHOOL}, name=Ash")]),
        ("schools", 2, [(GROUND, f"{SCHOOL}, name=Ash"), ((210, 50), f"{SCHOOL}, name=Elm")]),
        ("schools", 2, [(GROUND, f"{SCHOOL}, name=Ash"), ((240, 50), SCHOOL)]),
        ("schools", 2, [(GROUND, SCHOOL), (ring(220, 20, 300, 200), SCHOOL), ((210, 50), SCHOOL)]),
        ("schools", 2, [((10, 10), f"{SCHOOL}, name=Ash"), ((200, 10), f"{SCHOOL}, name=Ash")]),
        ("schools", 1, [(GROUND, f"{SCHOOL}, name=Ash"), (WING, SCHOOL), (OTHER_WING, SCHOOL)]),
        ("schools", 1, [(GROUND, SCHOOL), (GROUND, SCHOOL)]),
        ("schools", 1, [(GROUND, SCHOOL), (WING, f"{SCHOOL}, name=Ash"), ((40, 40), f"{SCHOOL}, name=Ash Primary")]),
        (
            "schools",
            2,
            [
                (GROUND, f"{SCHOOL}, name=Campus"),
                (WING, f"{SCHOOL}, name=Ash"),
                (OTHER_WING, SCHOOL),
                ((190, 190), f"{SCHOOL}, name=Ash"),
                ((100, 100), f"{SCHOOL}, name=Elm"),
            ],
        ),
        ("schools", 0, [((50, 50), f"{SCHOOL}, disused=yes"), ((90, 50), "disused:amenity=school")]),
        ("healthcare", 2, [(GROUND, "amenity=hospital"), ((50, 50), "amenity=pharmacy")]),
        ("healthcare", 2, [(GROUND, "amenity=hospital"), ((210, 50), "amenity=pharmacy")]),
        ("buildings", 2, [(WING, "building=yes"), ((70, 50), "building=yes")]),
        ("healthcare", 1, [(GROUND, "amenity=hospital"), ((50, 50), "healthcare=hospital")]),
        ("groceries", 2, [((50, 50), "shop=convenience"), ((55, 50), "shop=bakery; convenience")]),
        ("parks", 0, [(WING, "leisure=park, access=private"), (OTHER_WING, "leisure=garden")]),
        ("parks", 1, [(WING, "leisure=garden, access=yes")]),
        ("buildings", 2, [(WING, "building=yes"), (ring(60, 30, 90, 60), "building=house"), (GROUND, "building=no")]),
        (
            "transit_stops",
            1,
            [
                ((50, 130), "highway=bus_stop, name=Mill"),
                ([(40, 131), (70, 131)], "public_transport=platform"),
                ((50, 125), "public_transport=stop_position"),
                ((130, 120), "highway=bus_stop, name=Mill"),
            ],
        ),
        (
            "transit_stops",
            2,
            [
                ((50, 130), "highway=bus_stop, name=Mill"),
                ((70, 130), "public_transport=platform"),
                ((100, 130), "highway=bus_stop, name=Ford"),
            ],
        ),
        ("transit_stops", 1, [((50, 130), "highway=bus_stop"), ((50, 125), "public_transport=stop_position")]),
    ],
)
def test_each_thing_counts_once(kind, expected, things):
    town = Town()
    for where, tags in things:
        add = town.way if isinstance(where, list) else town.node
        add(where, tags)
    assert sum(counts(town.file(), kind).values()) == expected


@pytest.mark.parametrize("wing_tags", ["building=school", f"building=school, {SCHOOL}"])
def test_a_school_that_is_mapped_as_a_site_counts_once(wing_tags):
    town = Town()
    town.relation([town.way(WING, wing_tags), town.way(OTHER_WING, wing_tags)], f"{SCHOOL}, name=Ash", form="site")
    assert counts(town.file(), "schools") == {125: 1}


def four_schools(sign=1):
    """One in each cell, and a second in the courtyard of the last."""
    town = Town(sign)
    town.node((50, 50), SCHOOL)

    town.way(ring(270, 20, 480, 200), SCHOOL)  # It lacks the node at which it closes.
    town.missing.add((270, 20))
    town.node((460, 180), SCHOOL)

    sides = [town.way([(520, 20), (730, 20), (730, 200)]), town.way([(730, 200), (520, 200)]), 999]
    town.relation([*sides, town.way(ring(530, 30, 540, 40))], SCHOOL)
    town.node((700, 100), SCHOOL)

    outer = [town.way([(760, 10), (990, 10), (990, 240)]), town.way([(760, 10), (760, 240), (990, 240)])]
    town.relation([*outer, town.way(ring(800, 50, 950, 200))], SCHOOL)
    town.node((770, 20), SCHOOL)
    town.node((870, 100), SCHOOL)
    return town


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", ["xml", "gz", "pbf", "history", "joined"])
def test_nodes_ways_and_relations_count_in_any_file_though_cut(form, sign):
    town = four_schools(sign)
    if form == "xml":
        file = town.file()
    elif form == "gz":
        file = write("town.osm.gz", gzip.compress(town.xml().encode()))
    elif form == "joined":
        file = as_pbf(town.xml(*town.elements))
    else:
        file = as_pbf(town.xml(), "pbf,history=true" if form == "history" else "pbf")
    assert counts(file, "schools") == {125: 1, 375: 1, 625: 1, 875: 2}


def test_a_relation_and_its_tagged_outer_way_are_one():
    town = Town()
    town.relation([town.way(GROUND, "building=yes"), town.way(ring(50, 50, 170, 170))], "building=yes")
    assert counts(town.file(), "buildings") == {125: 1}


def test_only_the_newest_version_counts():
    town = Town()
    closed = town.node((50, 50), SCHOOL)
    removed = town.way(ring(270, 20, 300, 50), SCHOOL)
    town.node((600, 50), SCHOOL)
    town.way(ring(770, 20, 800, 50), SCHOOL)
    town.elements[-1] = town.elements[-1].replace("<way", '<way action="delete"')
    later = [
        f'<node id="{closed}" version="2" lon="9" lat="49.653"/>',
        f'<way id="{removed}" version="2" visible="false"/>',
    ]
    assert counts(write("h.osm", town.xml(*later)), "schools") == {625: 1}


def test_coordinates_on_ways_serve():
    town = Town()
    town.way(GROUND, SCHOOL)
    with osmium.SimpleWriter(osmium.io.File("drawn.pbf", "pbf,locations_on_ways=true")) as writer:
        for entity in osmium.FileProcessor(town.file()).with_locations():
            if entity.is_way():
                writer.add(entity)
    assert counts("drawn.pbf", "schools") == {125: 1}


def test_scribbled_areas_are_counted_without_a_fault():
    rng = random.Random(0)
    town = Town()
    for cell in range(4):
        points = [(250 * cell + rng.randrange(20, 230), rng.randrange(20, 230)) for _ in range(6)]
        town.missing.add(points[0])
        for _ in range(30):
            ways = [town.way(rng.choices(points, k=rng.randrange(7)), "highway=bus_stop") for _ in range(3)]
            town.relation(ways, "leisure=park, name=Heath")
    assert counts(town.file(), "parks", profile=write("p.toml", "counting.same_name_m.parks = 1000")).popitem()[1] == 1


def test_what_is_moved_far_or_left_out_is_told(caplog):
    caplog.set_level(logging.INFO, "lsdpf")
    town = Town()
    town.way([(900, 125), (900, 3100)], "highway=residential")
    town.way([(900, 3100), (-2100, 3100)], "highway=residential")
    town.node((-400, 1900), SCHOOL)
    town.node((5000, 100), SCHOOL)
    town.relation([999], SCHOOL)
    assert sum(counts(town.file(), "schools").values()) == 1
    assert "none of their nodes: schools 1." in caplog.text
    assert "outside the area of the cells: schools 1." in caplog.text
    assert "over 500 m away: schools 1." in caplog.text
    assert caplog.text.count("has no healthcare, no groceries, no parks, no transit_stops, no buildings.") == 1


def test_an_extract_with_hardly_a_building_gets_a_warning(caplog):
    town = Town()
    town.node((50, 50), f"{SCHOOL}, healthcare=clinic, shop=grocery, leisure=park, highway=bus_stop, building=yes")
    lp.places(town.file())
    assert "has only 1 building" in caplog.text
    caplog.clear()
    town.way(OTHER_WING, "building=yes")
    lp.places(town.file())
    assert "has only" not in caplog.text


MINE = """
[opportunities]
cafes = ["amenity=cafe|bar and cuisine=fish and chips", "not access=private"]
schools = ["amenity=kindergarten"]
parks = []
"""


def test_a_profile_changes_the_kinds_but_not_the_graph():
    town = Town()
    town.node((50, 50), "amenity=bar, cuisine=fish and chips")
    town.node((60, 50), "amenity=cafe")
    town.node((70, 50), "amenity=cafe, cuisine=fish and chips, access=private")
    town.node((300, 50), "amenity=kindergarten")
    town.node((600, 50), SCHOOL)
    file, profile = town.file(), write("mine.toml", MINE)
    assert counts(file, "cafes", profile=profile) == {125: 1}
    assert counts(file, "schools", profile=profile) == {375: 1}
    assert "parks" not in lp.places(file, profile=profile).column_names

    plain = pq.read_table(lp.import_osm(file, "plain.parquet"))
    assert pq.read_table(lp.import_osm(file, "mine.parquet", profile=profile)).equals(plain, check_metadata=True)
    assert "amenity" not in json.dumps([note.decode() for note in plain.schema.metadata.values()])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('opportunities.cafes = ["cafe"]', 'opportunities.cafes: "cafe" is no tag'),
        ('opportunities.cafes = ["amenity!=cafe"]', "is no tag"),
        ('opportunities.cafes = ["amenity=cafe, shop=coffee"]', "is no tag"),
        ('opportunities.cafes = ["amenity=cafe,bar"]', "is no tag"),
        ('opportunities.cafes = ["amenity=cafe or bar"]', "is no tag"),
        ('opportunities.cafes = ["amenity=caf*"]', "is no tag"),
        ("opportunities.cafes = [\"amenity='cafe'\"]", "is no tag"),
        ('opportunities.cafes = "amenity=cafe"', "must be a list"),
        ('opportunities.parks = ["not access=no"]', "only what is not counted"),
        ('opportunities.Population = ["building=*"]', "another column is called 'population'"),
        ('opportunities.Schools = ["building=school"]', "another column is called 'schools'"),
        ('opportunities."a, b" = ["shop=*"]', "must be one word"),
        ("counting.same_name_m.school = 5", "Did you mean 'schools'"),
        ("counting.no_name_m.schools = -5", "counting.no_name_m.schools"),
    ],
)
def test_a_bad_kind_is_refused_before_the_extract_is_read(line, cause):
    with pytest.raises(lp.InputError, match=f"^mine.toml: .*{cause}"):
        lp.places("absent.osm", profile=write("mine.toml", line))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "key", "values"),
    [
        ("schools", "amenity", ["school"]),
        ("groceries", "shop", ["supermarket", "convenience", "grocery", "greengrocer"]),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's, of areas that the extract cuts.
def test_helsinki_has_in_each_cell_what_gdal_finds(data, kind, key, values):
    extract = data / "osm/helsinki.osm.pbf"
    points = gpd.read_file(extract, layer="points")
    points[key] = points.other_tags.str.extract(f'(?:^|,)"{key}"=>"([^"]*)"')
    areas = gpd.read_file(extract, layer="multipolygons", on_invalid="ignore")
    cells = gpd.GeoDataFrame.from_arrow(lp.places(extract)).to_crs(32635)
    things = pd.concat([layer[layer[key].isin(values)] for layer in (points, areas)]).to_crs(32635)
    found = [things.representative_point().within(square).sum() for square in cells.geometry]
    assert cells[kind].tolist() == found and sum(found) > 30


@pytest.mark.slow
@pytest.mark.parametrize("side", [100, 700])
def test_no_cell_of_helsinki_is_off_the_network(data, side):
    extract = data / "osm/helsinki.osm.pbf"
    cells = lp.places(extract, cell=side)
    study = run(lp.import_osm(extract, "graph.parquet"), origins=cells, destinations=cells[:1], max_cost1=100)
    assert study.sql("SELECT count(node) FROM origins")[0].to_pylist() == [len(cells)]
