"""Mosaics and packed rasters."""

import gzip
import lzma
import shutil
from pathlib import Path

import numpy as np
import pytest

from helpers import write
from lsdpf_pipeline import InputError
from osm_files import imported
from raster_files import COLUMNS, FOOT, RAMP, SRTM_RAMP, X, heights, in_feet, source, srtm, tile, vrt, with_part


def packed(metres):
    return (metres - 20) * 10


def mixed_tiles():
    return [
        tile("a.tif", 0, in_feet, units="ft"),
        tile("b.tif", 1, packed, units="m", scales=0.1, offsets=20),
        tile("c.tif", 2, in_feet, crs="EPSG:4326+8228"),
    ]


def nested():
    a, b, c = mixed_tiles()
    Path("inner").mkdir()
    vrt(b.replace("b.tif", "../b.tif"), c.replace("c.tif", "..\\c.tif"), name="inner/east.vrt")
    return [a, source("inner/east.vrt", 1, tiles=2, first=1)]


def each(stored, part="", **says):
    return [with_part(tile(f"{position}.tif", position, stored, **says), part) for position in range(3)]


@pytest.mark.parametrize(
    "parts",
    [
        mixed_tiles,
        nested,
        lambda: ["<UnitType>ft</UnitType>", *each(in_feet)],
        # As `gdalbuildvrt` repeats the scale, `gdal_translate -unscale` applies it, and `-scale` converts.
        lambda: ["<Scale>0.1</Scale><Offset>20</Offset>", *each(packed, scales=0.1, offsets=20)],
        lambda: each(lambda metres: in_feet(metres) * 10, "<ScaleRatio>0.1</ScaleRatio>", scales=0.1, units="ft"),
        lambda: each(in_feet, f"<ScaleRatio>{FOOT}</ScaleRatio>", units="ft"),
        lambda: [*mixed_tiles(), tile("hole.tif", 1, np.zeros_like, nodata=0)],
        lambda: [tile("under.tif", 1, np.zeros_like), *mixed_tiles()],
    ],
)
def test_each_tile_has_its_own_unit_scale_and_missing_cells(parts, caplog):
    assert heights(vrt(*parts())) == pytest.approx(RAMP, abs=0.001)
    assert not caplog.text


def test_a_coarse_tile_is_interpolated_if_the_mosaic_says_so():
    stretched = tile("a.tif", 0).replace(
        f'<DstRect xOff="0" yOff="0" xSize="{COLUMNS}', '<DstRect xOff="0" yOff="0" xSize="120'
    )
    x = X[10:-10]
    assert np.abs(heights(vrt(stretched), x) - (100 + 0.05 * x / 3)).max() > 0.4
    smooth = stretched.replace("<ComplexSource", '<ComplexSource resampling="bilinear"')
    assert heights(vrt(smooth), x) == pytest.approx(100 + 0.05 * x / 3, abs=0.001)


@pytest.mark.parametrize(
    "middle",
    [
        lambda: "",
        lambda: source("lost.tif", 1),
        lambda: tile("b.tif", 1, np.zeros_like, nodata=0),
        lambda: with_part(tile("b.tif", 1, np.zeros_like), "<NODATA>0</NODATA>"),
        lambda: "<NoDataValue>0</NoDataValue>" + tile("b.tif", 1, np.zeros_like),
        lambda: source(vrt(name="empty.vrt"), 1),
    ],
)
def test_a_gap_in_a_mosaic_is_not_at_sea_level(middle, caplog):
    dem = vrt(middle(), tile("a.tif", 0), tile("c.tif", 2))
    table = imported([([2, 32], "highway=residential")], elevation=dem)
    assert sorted(table["climb"].to_pylist()) == [0, 150]
    assert "on missing cells" in caplog.text
    assert ("no file for 1 tile under the streets: lost.tif" in caplog.text) == ("lost" in middle())


def test_only_the_tiles_under_the_streets_are_opened():
    dem = vrt(tile("a.tif", 0), source(write("b.tif", "damaged"), 1))
    assert heights(dem, X[:100]) == pytest.approx(RAMP[:100])
    with pytest.raises(InputError, match=r"^b\.tif: not a raster"):
        heights(dem)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (lambda: [tile("a.tif", 0, in_feet, units="ft"), tile("b.tif", 1)], "others that name no unit"),
        (lambda: ["<UnitType>m</UnitType>", tile("a.tif", 0, units="ft")], "another unit of height"),
        (lambda: ["<Scale>0.1</Scale>", tile("a.tif", 0, lambda metres: metres * 10, scales=2)], "another scale"),
        (lambda: [with_part(tile("a.tif", 0), "<LUT>0:0,1000:1000</LUT>")], "no plain mosaic"),
    ],
)
def test_what_is_in_doubt_is_said(parts, words, caplog):
    assert heights(vrt(*parts()))[:100] == pytest.approx(RAMP[:100], abs=0.001)
    assert caplog.text.count(words) == 1


def test_a_mosaic_of_itself_is_refused():
    with pytest.raises(InputError, match="tile of itself"):
        heights(vrt(source("dem.vrt", 0)))


def archive(name, kind):
    return Path(shutil.make_archive(name, kind, "packed")).name


@pytest.mark.parametrize("name", ["N00E000.hgt.gz", "N00E000.hgt.xz", "N00E000.SRTMGL3.hgt.zip", "download.tar.gz"])
def test_a_packed_srtm_tile(name):
    Path("packed").mkdir()
    write("packed/N00E000.hgt", srtm())
    write("packed/readme.txt", "Heights.")
    write("N00E000.hgt.gz", gzip.compress(srtm(), 1))
    write("N00E000.hgt.xz", lzma.compress(srtm(), preset=0))
    archive("N00E000.SRTMGL3.hgt", "zip")
    archive("download", "gztar")
    assert heights(name) == pytest.approx(SRTM_RAMP)
    write(name, Path(name).read_bytes()[:200])
    with pytest.raises(InputError, match=f"^{name}: .*cut short"):
        heights(name)


def test_an_archive_of_several_rasters():
    elements = [tile(f"packed/{position}.tif", position).replace("packed/", "") for position in range(3)]
    with pytest.raises(InputError, match=r"several rasters: 0\.tif, 1\.tif, 2\.tif\. Name one, as in dem\.zip:0\.tif"):
        heights(archive("dem", "zip"))
    assert heights("dem.zip:0.tif", X[:100]) == pytest.approx(RAMP[:100])
    vrt(*elements, name="packed/all.vrt")
    assert heights(archive("dem", "zip")) == pytest.approx(RAMP)


def test_a_compressed_grid_keeps_the_files_beside_it():
    tile("dem.asc", 0, in_feet, driver="AAIGrid", units="ft")
    write("dem.asc.gz", gzip.compress(Path("dem.asc").read_bytes()))
    Path("dem.asc").unlink()
    assert heights("dem.asc.gz", X[:100]) == pytest.approx(RAMP[:100], abs=0.001)
