"""Tiles and mosaics. The ground rises by 5 m in 100 to the east, and three tiles of 1,200 m lie along the equator."""

from pathlib import Path

import numpy as np
import rasterio

from helpers import write
from lsdpf_pipeline.osm.raster import open_raster
from osm_files import STEP

CELL = 0.3 * STEP  # 30 m, in degrees.
COLUMNS = 40
FOOT = 0.3048
X = np.arange(15, 3600, 10.0)[:-2]
RAMP = 100 + 0.05 * X


def tile(name, position, stored=lambda metres: metres, nodata=None, crs="EPSG:4326", driver="GTiff", **says):
    """Write the tile at this position from the west, and return its element. `stored` turns metres into its values."""
    metres = 100 + 0.05 * 30 * (position * COLUMNS + np.arange(COLUMNS) + 0.5)
    place = rasterio.Affine(CELL, 0, position * COLUMNS * CELL, 0, -CELL, 2 * CELL)
    Path(name).parent.mkdir(exist_ok=True)
    shape = {"height": 4, "width": COLUMNS, "count": 1, "dtype": "float32"}
    with rasterio.open(name, "w", driver=driver, crs=crs, transform=place, nodata=nodata, **shape) as file:
        file.write(np.tile(stored(metres), (4, 1)).astype("float32"), 1)
        for key, value in says.items():
            setattr(file, key, [value])
    return source(name, position)


def source(name, position, tiles=1, first=0):
    size = f'yOff="0" xSize="{tiles * COLUMNS}" ySize="4"'
    return (
        f'<ComplexSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SrcRect xOff="{first * COLUMNS}" {size}/><DstRect xOff="{position * COLUMNS}" {size}/></ComplexSource>'
    )


def with_part(element, part):
    return element.replace("<SrcRect", f"{part}<SrcRect")


def vrt(*parts, name="dem.vrt"):
    return write(
        name,
        f'<VRTDataset rasterXSize="{3 * COLUMNS}" rasterYSize="4"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>0, {CELL}, 0, {2 * CELL}, 0, {-CELL}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{"".join(parts)}</VRTRasterBand></VRTDataset>',
    )


def heights(path, x=X):
    with open_raster(path) as raster:
        found, _ = raster.heights(np.column_stack([x * STEP / 100, 0 * x]))
    return found


def in_feet(metres):
    return metres / FOOT


def srtm():
    """The bytes of the tile N00E000, which rises by a metre a column."""
    return np.tile(np.arange(1201, dtype=">i2"), (1201, 1)).tobytes()


SRTM_RAMP = X * STEP / 100 * 1200
