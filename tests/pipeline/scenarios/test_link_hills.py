"""What a new link climbs."""

import numpy as np
import pyarrow.parquet as pq
import pytest
import rasterio
from change_files import wkt
from mapped_paths import assert_alike, build, fronts_between, import_mapped, link_rows, trip

from helpers import write
from osm_files import STEP, imported

STREET = "highway=residential"
FOOT, TOP = (0, 0), (0, 500)
AT = {1: (-200, 0), 2: (1000, 0), 3: (1000, 500), 4: (-200, 500)}
WAYS = [([1, 2], STREET), ([2, 3], STREET), ([3, 4], STREET)]


def raster(height):
    """Write the heights that a function of metres east and north gives, in cells of 10 m."""
    east, north = np.meshgrid(np.arange(-295, 1100, 10), np.arange(595, -100, -10))
    degrees = STEP / 100
    place = rasterio.Affine(10 * degrees, 0, -300 * degrees, 0, -10 * degrees, 600 * degrees)
    shape = {"height": len(east), "width": len(east.T), "count": 1, "dtype": "float32"}
    with rasterio.open("dem.tif", "w", driver="GTiff", crs="EPSG:4326", transform=place, **shape) as file:
        file.write(height(east, north).astype("float32"), 1)
    return "dem.tif"


def as_read():
    """A profile that does not round off the corners of the slope."""
    return write("own.toml", "[elevation]\nsmooth_m = 0")


@pytest.fixture(params=["with heights", "with climbs alone"])
def hill(request):
    """Import streets on a slope that rises 40 m from the foot to the top."""

    def import_ways(ways=WAYS, at=AT):
        table = imported(ways, at=at, elevation=raster(lambda east, north: 100 + 0.08 * north), profile=as_read())
        if request.param == "with climbs alone":
            pq.write_table(table.drop_columns("heights"), "g.parquet")

    return import_ways


def quickest(graph, start, finish):
    (seconds, climb), *_ = trip(graph, start, finish, "time,climb")
    return seconds, climb


@pytest.mark.parametrize("lines", [[[FOOT, TOP]], [[FOOT, (0, 200)], [(0, 200), TOP]]])
def test_it_climbs_and_takes_its_time_as_a_mapped_path_does(hill, lines, caplog):
    hill()
    graph = build(link_rows(*lines))
    (seconds_up, climb_up), (seconds_down, climb_down) = quickest(graph, FOOT, TOP), quickest(graph, TOP, FOOT)
    assert (climb_up, climb_down) == (40, 0)
    assert seconds_up > 2 * seconds_down
    assert "taken as level" not in caplog.text
    ours = fronts_between(graph, [FOOT, TOP], "time,climb")
    mapped = import_mapped(WAYS, AT, lines, elevation="dem.tif", profile=as_read())
    assert_alike(ours, fronts_between(mapped, [FOOT, TOP], "time,climb"), within=(3, 0))


def test_a_later_link_finds_the_height_of_an_earlier_one(hill):
    hill()
    first = build(link_rows([FOOT, TOP]), out="first.parquet")
    second = build(link_rows([(0, 125), (500, 500)]), first, out="second.parquet")
    third = build(link_rows([(0, 125), (-150, 0)]), second)
    assert quickest(second, FOOT, (500, 500))[1] == quickest(third, (-150, 0), TOP)[1] == 40
    assert quickest(third, (500, 500), (-150, 0))[1] == 0


def test_a_link_between_nodes_climbs_too(hill):
    hill()
    graph = build("action,source,target\nnew,1,4\nnew,4,1")
    assert [quickest(graph, *ends)[1] for ends in ((AT[1], AT[4]), (AT[4], AT[1]))] == [40, 0]


def test_one_way_streets_give_their_heights(hill):
    hill([([1, 2], STREET), ([3, 4], STREET), ([2, 3], f"{STREET}, oneway=yes"), ([4, 1], f"{STREET}, oneway=yes")])
    assert quickest(build(link_rows([(400, 0), (400, 500)])), (400, 0), (400, 500))[1] == pytest.approx(40, abs=2)


def test_a_climb_that_the_row_gives_wins(hill):
    hill()
    graph = build(f"action,climb,wkt\nnew,3,{wkt(FOOT, TOP)}")
    assert quickest(graph, FOOT, TOP) == quickest(graph, TOP, FOOT) == (99, 3)


def test_it_meets_a_street_at_the_height_that_the_street_has_there():
    """The upper street is level at its ends, and has a hill in its middle."""
    dem = raster(lambda east, north: north / 500 * np.maximum(0, 50 - np.abs(east - 400) / 10))
    imported(WAYS, at=AT, elevation=dem)
    graph = build(link_rows([(400, 0), (400, 500)]))
    assert quickest(graph, (400, 0), (400, 500))[1] == pytest.approx(47, abs=3)
