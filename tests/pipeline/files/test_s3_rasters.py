"""Rasters of heights and of people in S3, against moto's server on loopback."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from test_s3 import bucket, moto, proxy  # noqa: F401

import lsdpf_pipeline
from lsdpf_pipeline import InputError
from lsdpf_pipeline.cells.grid import Grid
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.files.storage import locate
from people_files import counts
from place_files import Town
from raster_files import RAMP, SRTM_RAMP, X, heights, in_feet, source, srtm, tile, vrt

pytestmark = pytest.mark.usefixtures("bucket")


def uploaded(*names):
    """Move local files into the bucket, and return the URI of the first."""
    for name in names:
        locate(f"s3://city/dem/{name}").write(Path(name).read_bytes())
        Path(name).unlink()
    return f"s3://city/dem/{names[0]}"


@pytest.mark.parametrize(("name", "pack"), [("N00E000.hgt", bytes), ("N00E000.hgt.gz", gzip.compress)])
def test_an_srtm_tile_keeps_its_name(name, pack):
    Path(name).write_bytes(pack(srtm()))
    assert heights(uploaded(name)) == pytest.approx(SRTM_RAMP)


def test_a_mosaic_finds_its_tiles_and_the_files_beside_them(caplog):
    relative = tile("tiles/a.asc", 0, in_feet, driver="AAIGrid", units="ft")
    absolute = tile("b.tif", 1, units="m").replace('"1">b.tif', '"0">/vsis3/city/dem/b.tif')
    dem = uploaded(vrt(relative, absolute, source("lost.tif", 2)), "b.tif", *map(Path.as_posix, Path().glob("tiles/*")))
    assert heights(dem)[:200] == pytest.approx(RAMP[:200], abs=0.001)
    assert "no file for 1 tile under the streets: s3://city/dem/lost.tif" in caplog.text
    assert heights(vrt(absolute), X[150:200]) == pytest.approx(RAMP[150:200])


def test_a_zipped_raster_of_people():
    tile("packed/people.tif", 0, np.ones_like)
    shutil.make_archive("people", "zip", "packed")
    grid = Grid.around(0, 0, 10_000)
    cells = np.array([(16, -1), (16, 0)])
    area = StudyArea(grid, cells, shapely.union_all(grid.shapes(cells)))
    assert counts(uploaded("people.zip"), area) == pytest.approx([80, 80])


def test_gdal_is_not_sent_to_s3():
    with pytest.raises(InputError, match="name a file in S3 as"):
        heights(vrt(source("/vsizip//vsis3/city/tiles.zip/a.tif", 0)))
    with pytest.raises(InputError, match="no plain mosaic"):
        heights(uploaded(vrt(source('NETCDF:"dem.nc":height', 0))))


def test_places_reads_its_extract_and_writes_its_cells_there():
    town = Town()
    town.node((300, 50), "amenity=school")
    lsdpf_pipeline.places(uploaded(town.file().name), out="s3://city/cells.csv")
    graph = lsdpf_pipeline.import_osm(town.file(), "graph.parquet")
    study = lsdpf_pipeline.run(graph, origins="s3://city/cells.csv", workers=0)
    assert study.sql("SELECT schools FROM origins ORDER BY id")[0].to_pylist() == [0, 1, 0, 0]
