"""People from rasters."""

import shutil
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio import Affine

import raster_files
from helpers import write
from lsdpf_pipeline import InputError
from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.study_area import StudyArea
from people_files import EAST, NORTH, UTM, box, counts, overlaid, random_study, study

MOLLWEIDE = "ESRI:54009"
AS_THE_CELLS = Affine(250, 0, EAST, 0, -250, NORTH + 250)


def raster(values, name="people.tif", crs=UTM, place=AS_THE_CELLS, nodata=None, **says):
    bands = np.array(values, float, ndmin=3)
    count, height, width = bands.shape
    Path(name).parent.mkdir(exist_ok=True)
    profile = {"crs": crs, "transform": place, "nodata": nodata, "dtype": "float64", "compress": "deflate"}
    with rasterio.open(name, "w", "GTiff", width, height, count, **profile) as file:
        file.write(bands)
        for key, value in says.items():
            setattr(file, key, [value])
    return name


def centred(crs, size, count, skew=0):
    """The place of so many pixels each way, around the middle of the random studies."""
    x, y = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(EAST + 1000, NORTH + 1000)
    return Affine(size, skew * size, x - (1 + skew) * size * count / 2, 0, -size, y + size * count / 2)


@pytest.mark.parametrize("seed", range(55))
def test_pixels_are_shared_as_an_overlay_shares_them(seed, monkeypatch):
    monkeypatch.setattr("lsdpf_pipeline.cells.people.pixels._BLOCK", 16)
    rng = np.random.default_rng(seed)
    area = random_study(rng)
    kinds = [(MOLLWEIDE, 100), (MOLLWEIDE, 1000), (4326, 1 / 1200), (4326, 1 / 120), (3035, 100)]
    crs, size = kinds[seed % len(kinds)]
    place = centred(crs, size, 44, skew=rng.choice([0, 0, 0.2]))
    values = np.where(rng.random((44, 44)) < 0.8, rng.uniform(0, 200, (44, 44)), -200)

    rows, columns = np.nonzero(values > 0)
    pixels = gpd.GeoSeries(shapely.box(columns, rows, columns + 1, rows + 1), crs=crs)
    pixels = pixels.affine_transform(place.to_shapely()).to_crs(UTM)
    expected = overlaid(pixels, values[rows, columns] / pixels.area, area)
    assert counts(raster(values, crs=crs, place=place, nodata=-200), area) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("size", [30, 100, 1000])
def test_an_even_raster_gives_even_cells(size):
    file = raster(np.full((150, 150), size**2 / 1000), crs=3035, place=centred(3035, size, 150))
    found = counts(file, study(8, 8))
    assert found == pytest.approx(250**2 / 1000, rel=0.001)  # A square metre of UTM is not quite one on the ground.
    assert np.ptp(found) < 0.001


def test_everyone_is_accounted_for_in_a_small_raster(caplog):
    assert counts(raster([1, 2, 4, 8, 1600]), study(without=[(3, 0)])) == pytest.approx([1, 2, 12])
    assert caplog.messages == [
        "people.tif: 15 people, in 3 of 3 cells. Of these people, 8 lived in no cell and went to the nearest, "
        "at most 250 m away. Left out, as outside the study: 1,600 of the file's 1,615."
    ]


def test_only_the_window_of_a_large_raster_is_read(caplog):
    file = Path(raster(np.ones((1500, 1500))))
    file.write_bytes(file.read_bytes()[:-2000])
    assert counts(file) == pytest.approx([1, 1, 1, 1])
    assert "The rest of the raster is outside the study, and was not read." in caplog.text


def test_a_download_of_ghs_pop_leaves_nothing_behind(monkeypatch):
    raster([1, -200, np.nan, 8], name="packed/GHS_POP_R4_C19.tif", nodata=-200)
    for name in ("GHSL_Data_Package.pdf", "GHS_POP_input_metadata.xlsx", "GHS_POP_R4_C19.tif.ovr"):
        write(f"packed/{name}", "Notes.")
    write("packed/census.csv", "lon,lat,pop\n8.6845,49.4105,7\n")
    shutil.make_archive("ghs", "zip", "packed")
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("scratch").resolve()))
    assert counts("ghs.zip") == pytest.approx([1, 0, 0, 8])
    assert counts("ghs.zip:census.csv") == pytest.approx([7, 0, 0, 0])
    assert not any(Path("scratch").iterdir())


def test_a_mosaic_with_a_scaled_tile_and_a_lost_one(caplog):
    tiles = [
        raster_files.tile("a.tif", 0, np.ones_like, units="people per 1 km grid square"),
        raster_files.tile("b.tif", 1, np.ones_like, scales=0.5, offsets=2),
        raster_files.source("lost.tif", 2),
    ]
    grid = Grid.around(0, 0, 10_000)
    cells = np.array([(16, -1), (16, 0)])
    area = StudyArea(grid, cells, shapely.union_all(grid.shapes(cells)))
    assert counts(raster_files.vrt(*tiles), area) == pytest.approx([80 + 200, 80 + 200])
    assert "no file for 1 tile under the streets: lost.tif" in caplog.text


def test_a_raster_with_no_crs_is_given_one():
    assert counts(raster([1, 2, 4, 8], crs=None), crs=f"EPSG:{UTM}") == pytest.approx([1, 2, 4, 8])
    assert counts(raster([1, 2, 4, 8]), crs="EPSG:3035") == pytest.approx([1, 2, 4, 8])


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (lambda: counts(raster([1], crs=None)), "names no CRS.*--crs"),
        (lambda: counts(raster([[[1]], [[2]]])), "2 bands"),
        (lambda: counts(raster([1], units="persons/km2")), "in 'persons/km2'"),
        (lambda: counts(raster([1], units="m")), "must be people per pixel"),
        (lambda: counts(raster([1, 2**31 - 1])), "2147483647.*a_nodata"),
        (lambda: counts(raster([1], crs=32732)), r"file spans .*latitude -40\.\d+ .* study .*latitude 49\.4"),
        (lambda: counts(raster([0, 0, 0, 0])), "nobody in it lives in the study"),
        (lambda: counts(raster([1]), column="pop"), "leave out --population-column"),
        (lambda: counts(write("people.tif", "Not found")), "not a raster"),
        (lambda: counts("lost.tif"), "lost.tif: no such file"),
        (lambda: counts("lost.zip"), "lost.zip: no such file"),
    ],
)
def test_a_raster_that_cannot_be_counted_is_refused(count, words):
    with pytest.raises(InputError, match=words):
        count()


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (lambda: raster([1, 2, -99999, np.inf]), "2 pixels with a negative or infinite value, such as -99999"),
        (lambda: raster([1, 2]), "it leaves out 2 of 4 cells"),
        (lambda: raster([1, 2, 0, 0], name="deu_pd_2020_1km.tif"), "as a density"),
        (lambda: raster([1, 2, 0, 0], descriptions="Population density"), "as a density"),
    ],
)
def test_a_doubtful_raster_is_counted_with_a_warning(file, words, caplog):
    assert counts(file()) == pytest.approx([1, 2, 0, 0])
    (warning,) = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert words in warning


def test_only_a_raster_needs_rasterio(monkeypatch):
    file = raster([1])
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert counts(gpd.GeoDataFrame({"pop": [3]}, geometry=[box(0, 0, 9, 9)], crs=UTM)).sum() == pytest.approx(3)
    with pytest.raises(InputError, match=r"pip install rasterio.*lsdpf-batch\[rasters\]"):
        counts(file)
