"""Reading heights in metres at longitudes and latitudes, from a raster in any CRS."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import Location, PathLike, locate, split_layer
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.rasters.bands import Band, Quantity, bilinear, by_block
from lsdpf_pipeline.rasters.copies import Copies
from lsdpf_pipeline.rasters.placing import Placing

if TYPE_CHECKING:
    from lsdpf_pipeline.rasters.mosaics import Opener

# No street lies beyond these: such a value is a nodata mark that the file does not declare.
_LOWEST_METRES = -500
_HIGHEST_METRES = 9000
_METRES_IN = {
    r"m|met(er|re)s?": 1,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"(international)?(ft|foot|feet)": 0.3048,
    r"us(survey)?(ft|foot|feet)|(ft|foot|feet)us": 1200 / 3937,
}


class Raster:
    """An elevation model: an open raster with one band of heights, whose cells can be placed."""

    def __init__(self, file: Location, band: Band, opener: "Opener") -> None:
        """Check the raster, and raise InputError if it is no such model. `file` names it in messages."""
        self.file = file
        self._band = band
        self._opener = opener
        band_count = band.value_band_count()
        if band_count != 1:
            raise InputError(f"{file}: it has {band_count} bands, but an elevation model has one, of heights")
        if not band.dataset.crs:
            raise InputError(f"{file}: it names no CRS, so its cells cannot be placed. Set one with `gdal_edit -a_srs`")
        self._placing = Placing(file, band, band.crs())
        # Of the cells that were read: whether any had no unit, and whether any had another than metres.
        self._met_no_unit = False
        self._met_other_unit = False

    def heights(self, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the height in metres, or NaN, at each longitude and latitude; and whether it is beyond the edge."""
        shape = self._band.dataset.shape
        positions = self._placing.positions(degrees)
        is_inside = self._placing.is_inside(positions)
        points = np.flatnonzero(is_inside)
        heights = np.full(len(degrees), np.nan)
        for block in by_block(positions[points]):
            heights[points[block]] = bilinear(self._metres_at, shape, positions[points[block]])
        self._opener.warn(self.file)
        self._warn_of_assumed_metres()
        return heights, ~is_inside

    def _metres_at(self, indices: np.ndarray) -> np.ndarray:
        """Return the height in metres, or NaN, of the cell at each row and column."""
        cells = self._band.cells(indices)
        units = cells["unit"][~np.isnan(cells["stored"])]
        self._met_no_unit |= bool(np.isnan(units).any())
        self._met_other_unit |= bool((np.nan_to_num(units, nan=1) != 1).any())
        metres = (cells["stored"] * cells["scale"] + cells["offset"]) * np.nan_to_num(cells["unit"], nan=1)
        is_plausible = (metres >= _LOWEST_METRES) & (metres <= _HIGHEST_METRES)
        return np.where(is_plausible, metres, np.nan)

    def _warn_of_assumed_metres(self) -> None:
        """Warn if heights with no unit were taken as metres, though there is a sign that they are not."""
        if not self._met_no_unit:
            return
        if self._met_other_unit:
            sign = "has tiles that are not in metres, and others that name no unit for their heights"
        elif "foot" in self._placing.crs.axis_info[0].unit_name.lower():
            sign = "has coordinates in feet and names no unit for its heights"
        else:
            return
        log.warning(
            "%s %s, which are taken as metres. If they are feet, say so with `gdal_edit -units ft`.", self.file, sign
        )


@contextmanager
def open_raster(path: PathLike) -> Iterator[Raster]:
    """Open an elevation model for the length of a `with` block. Raise InputError if it or rasterio is unusable.

    `path` may name one raster of an archive, as in tiles.zip:dem.tif.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError(
            "--elevation needs the package rasterio: run `pip install rasterio`, or install lsdpf-batch[elevation]"
        ) from None
    from lsdpf_pipeline.rasters.mosaics import Opener

    file_path, member = split_layer(path)
    file = locate(file_path)
    # Without this setting, GDAL leaves out the vertical CRS of an older GeoTIFF.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
        opener = Opener(Copies(folder), Quantity(_unit_in_metres, unit_name="unit of height", zero="0 m"))
        with opener.band(file, member=member) as band:
            yield Raster(file, band, opener)


def _unit_in_metres(band: Band) -> float:
    """Return the metres in a unit of height: by the band's unit, or the vertical axis of the CRS, or else NaN."""
    if band.unit_text:
        letters = re.sub(r"[^a-z]", "", band.unit_text.lower())
        for pattern, metres in _METRES_IN.items():
            if re.fullmatch(pattern, letters):
                return metres
        raise InputError(f"{band.shown}: its values are in '{band.unit_text}', but heights must be in metres or feet")
    if band.dataset.crs:
        for axis in band.crs().axis_info:
            if axis.direction == "up":
                return axis.unit_conversion_factor
    return np.nan
