import datetime
import json
import os
import struct
from decimal import Decimal
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyogrio
import pytest
import shapely

from helpers import write
from lsdpf_pipeline import InputError
from lsdpf_pipeline.files.output import write_batches, write_table
from lsdpf_pipeline.files.storage import locate, output_file
from lsdpf_pipeline.tables.geometry import with_geometry

LINES = np.array([shapely.LineString([(9, 45), (9.01, 45.02)]), None])


@pytest.mark.parametrize("name", ["routes.gpkg", "new!/gpkg 1.gpkg"])
def test_a_geopackage_keeps_every_column(name):
    columns = {
        "fid": [7, 7],
        "Jobs": [1.5, None],
        "jobs": pa.array(["é", "=1"]).dictionary_encode(),
        "big": pa.array([2**64 - 1, 0], pa.uint64()),
        "route": [[1, 2], None],
        "price": [Decimal("1.25"), None],
        "at": [datetime.time(8), None],
        "none": [None, None],
        "pick": [True, False],
    }
    table = with_geometry(pa.table(columns), LINES)
    assert write_batches(locate(name), table.schema, table.to_batches(1)) == 2
    assert os.listdir(Path(name).parent) == [Path(name).name]
    found = gpd.read_file(Path(name).rename("read.gpkg"))
    assert (found.crs, pyogrio.read_info("read.gpkg")["geometry_type"]) == ("EPSG:4326", "LineString")
    first = [7, 1.5, "é", str(2**64 - 1), "[1, 2]", 1.25, "08:00:00.000000"]
    assert (found.iloc[0].tolist()[:7], list(found["pick"])) == (first, [True, False])
    assert list(found.geometry) == list(LINES)


def test_a_geopackage_is_whole_or_not_at_all():
    table = with_geometry(pa.table({"id": [1, 2]}), LINES)
    write_table(locate("r.gpkg"), table[:0])

    def failing():
        yield from table.to_batches()
        raise InputError("a bad shard")

    with pytest.raises(InputError, match="a bad shard"):
        write_batches(locate("r.gpkg"), table.schema, failing())
    assert (os.listdir(), len(gpd.read_file("r.gpkg"))) == (["r.gpkg"], 0)
    write("r.gpkg-wal", "")
    with pytest.raises(InputError, match="open in another program"):
        write_table(locate("r.gpkg"), table)


def test_the_file_of_a_layer_is_not_overwritten():
    with pytest.raises(InputError, match="is an input"):
        output_file(write("city.gpkg", ""), (".gpkg",), ("city.gpkg:zones",))


def test_wkb_is_iso():
    table = with_geometry(pa.table({"id": [1]}), shapely.points([(10, 50, 3)]))
    assert table["geometry"][0].as_py() == struct.pack("<BIddd", 1, 1001, 10, 50, 3)


def test_geojson_has_outer_rings_counterclockwise_and_holes_clockwise():
    shape = shapely.Polygon(shapely.box(0, 0, 3, 3, ccw=False).exterior, [shapely.box(1, 1, 2, 2).exterior])
    write_table(locate("a.geojson"), with_geometry(pa.table({"id": [1]}), np.array([shape])))
    rings = json.loads(Path("a.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert [shapely.LinearRing(ring).is_ccw for ring in rings] == [True, False]


def test_bytes_of_one_size_and_long_decimals_are_written_as_text():
    key = pa.array([b"\x00\xff"], pa.binary(2))
    price = pa.array([Decimal("1.25")], pa.decimal128(38, 2))
    write_table(locate("t.csv"), pa.table({"key": key}))
    assert Path("t.csv").read_text().split() == ["key", '"00ff"']
    write_table(locate("t.gpkg"), with_geometry(pa.table({"price": price}), LINES[:1]))
    assert list(gpd.read_file("t.gpkg")["price"]) == ["1.25"]
