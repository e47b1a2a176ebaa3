"""The command `propose`, and its filters."""

import geopandas as gpd
import pytest
import shapely

import lsdpf_pipeline as lp
from helpers import cli_here, write
from osm_files import STEP, imported

WEST = "West Road"
EAST = "Mill Road and Station Road"
CROSSING = "Crossing of Bypass at High Street"
WEST_BOX = (-1, -1, 4.5 * STEP, 1)


@pytest.fixture(autouse=True)
def town():
    """A line of streets with a gap of 200 m, a crossing and a gap of 600 m."""
    fast = "lanes=4, maxspeed=60"
    ways = [
        ([1, 3], "highway=residential"),
        ([3, 5], f"highway=secondary, {fast}, name=West Road"),
        ([5, 7], "highway=residential"),
        ([7, 9, 11], "highway=residential, name=High Street"),
        ([30, 9, 31], f"highway=trunk, {fast}, name=Bypass"),
        ([11, 13], "highway=residential"),
        ([13, 16], f"highway=primary, {fast}, name=Mill Road"),
        ([16, 19], f"highway=primary, {fast}, name=Station Road"),
        ([19, 21], "highway=residential"),
    ]
    imported(ways, at={30: (900, -300), 31: (900, 300)})


def names(**options):
    return lp.propose("g.parquet", **options)["project"].to_pylist()


def test_the_table_describes_each_project():
    table = lp.propose("g.parquet")
    assert table.select(["project", "km", "action", "highway"]).to_pydict() == {
        "project": [CROSSING, EAST, WEST],
        "km": [0.1, 0.6, 0.2],
        "action": ["crossing", "track", "track"],
        "highway": ["trunk", "primary", "secondary"],
    }
    assert gpd.GeoDataFrame.from_arrow(table).crs == "EPSG:4326"
    assert names(kind="streets") == ["Bypass", "Mill Road", "Station Road", WEST]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "gpkg", "geojson"])
def test_the_file_builds_what_the_names_do(suffix):
    cli_here("propose", "--graph", "g.parquet", "--out", f"plan.{suffix}")
    from_file = lp.scenario("g.parquet", f"plan.{suffix}", out="one.parquet")
    assert from_file == lp.scenario("g.parquet", projects=[CROSSING, EAST, WEST], out="other.parquet")
    assert gpd.read_parquet("one.parquet").equals(gpd.read_parquet("other.parquet"))


@pytest.mark.parametrize(
    ("filters", "kept"),
    [
        ({"where": "highway = 'primary' AND lts = 4"}, [EAST]),
        ({"where": "highway = 'trunk' -- the road that is crossed"}, [CROSSING]),
        ({"where": "name <> 'Mill Road'"}, [CROSSING, WEST]),
        ({"where": "action = 'track' AND km < 0.5 OR project LIKE 'Mill%'"}, [EAST, WEST]),
        ({"min_km": 0.2}, [EAST, WEST]),
        ({"min_km": 0.2, "max_km": 0.2}, [WEST]),
        ({"within": WEST_BOX}, [WEST]),
        ({"within": shapely.box(*WEST_BOX)}, [WEST]),
        ({"within": f"{4.5 * STEP},-1,1,1"}, [CROSSING, EAST]),
    ],
)
def test_filters_keep_whole_projects(filters, kept):
    assert names(**filters) == kept


def test_an_area_is_all_the_polygons_of_a_file_in_any_system():
    boxes = [shapely.box(*WEST_BOX), shapely.box(12 * STEP, -1, 1, 1)]
    districts = gpd.GeoDataFrame(geometry=boxes, crs=4326).to_crs(3857)
    districts.to_file("districts.gpkg")
    assert names(within="districts.gpkg") == [EAST, WEST]
    assert names(within=districts) == [EAST, WEST]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "roads"}, "--kind must be"),
        ({"where": "hiway = 'primary'"}, '--where: .*"hiway" not found'),
        ({"where": "lts = 4) OR (true"}, "--where: .*syntax error"),
        ({"where": "lts = 4", "min_km": 1}, "nothing is left of 3 proposals: --where keeps 3, --min-km keeps 0"),
        ({"min_km": 2, "max_km": 1}, "--max-km must be a number of at least 2"),
        ({"within": "1,2,3"}, "--within must be a file of polygons or WEST,SOUTH,EAST,NORTH"),
        ({"within": "3,2,1,4"}, "is empty"),
        ({"within": "500000,4000000,501000,4001000"}, "not in degrees"),
        ({"within": "10,10,11,11"}, "--within keeps 0. They lie within 0.0027,"),
        ({"within": "points.csv"}, "points.csv: .* not a polygon"),
        ({"within": "metres.csv"}, "metres.csv: .* --crs"),
        ({"within": "points.csv", "out": "points.csv"}, "is an input of this command"),
    ],
)
def test_bad_options_are_refused(options, message):
    write("points.csv", "id,wkt\n1,POINT (0 0)\n")
    write("metres.csv", f'id,wkt\n1,"{shapely.box(5e5, 4e6, 6e5, 5e6)}"\n')
    with pytest.raises(lp.InputError, match=message):
        names(**options)


def test_a_quiet_town_has_nothing_to_propose():
    imported([([1, 2], "highway=residential")])
    with pytest.raises(lp.InputError, match="nothing to propose"):
        names()
