"""Reading heights in metres at longitudes and latitudes, from a raster in any CRS."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyproj

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.storage import Location, reading
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.source import local_path

_TILE = 1024  # Cells each way that are read at once.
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
    """An elevation model: an open rasterio dataset with one band of heights, whose cells can be placed."""

    def __init__(self, file: Location, dataset: Any) -> None:
        """Check the dataset, and raise InputError if it is no such model. `file` names it in messages."""
        self.file = file
        self._dataset = dataset
        bands = [colour.name for colour in dataset.colorinterp if colour.name != "alpha"]
        if len(bands) != 1:
            raise InputError(f"{file}: it has {len(bands)} bands, but an elevation model has one, of heights")
        if not dataset.crs:
            raise InputError(f"{file}: it names no CRS, so its cells cannot be placed. Set one with `gdal_edit -a_srs`")
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(f"{file}: it does not say where its cells lie (it has no geotransform)")
        try:
            self._crs = pyproj.CRS.from_wkt(dataset.crs.to_wkt())
            self._from_degrees = pyproj.Transformer.from_crs("EPSG:4326", self._crs.to_2d(), always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{file}: its CRS cannot be related to longitude and latitude") from None
        self._metres_per_unit = self._height_unit_in_metres()

    def _height_unit_in_metres(self) -> float:
        """Return the metres in a unit of height: by the band's unit, or by the vertical axis of the CRS, or else 1."""
        unit = (self._dataset.units[0] or "").strip()
        if unit:
            letters = re.sub(r"[^a-z]", "", unit.lower())
            for pattern, metres in _METRES_IN.items():
                if re.fullmatch(pattern, letters):
                    return metres
            raise InputError(f"{self.file}: its values are in '{unit}', but heights must be in metres or feet")

        axes = self._crs.axis_info
        for axis in axes:
            if axis.direction == "up":
                return axis.unit_conversion_factor
        if "foot" in axes[0].unit_name.lower():
            log.warning(
                "%s has coordinates in feet and names no unit for its heights, which are taken as metres. "
                "If they are feet, say so with `gdal_edit -units ft`.",
                self.file,
            )
        return 1

    def heights(self, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the height in metres, or NaN, at each longitude and latitude; and whether it is beyond the edge."""
        cells = self._rows_and_columns(degrees)
        is_inside = ((cells >= 0) & (cells <= self._dataset.shape)).all(axis=1)
        points = np.flatnonzero(is_inside)

        # The points are taken tile by tile, so that a large raster is never in memory as a whole.
        tile_row, tile_column = (cells[points] // _TILE).T
        tiles_in_row = self._dataset.width // _TILE + 1
        tile = tile_row * tiles_in_row + tile_column
        order = np.argsort(tile)
        tile_starts = np.flatnonzero(np.diff(tile[order])) + 1

        heights = np.full(len(degrees), np.nan)
        for tile_points in np.split(points[order], tile_starts):
            if len(tile_points):
                heights[tile_points] = self._bilinear(cells[tile_points])
        return heights, ~is_inside

    def _rows_and_columns(self, degrees: np.ndarray) -> np.ndarray:
        """Return the row and the column, with their fractions, at each longitude and latitude."""
        dataset = self._dataset
        longitude, latitude = np.ascontiguousarray(degrees.T)
        x, y = self._from_degrees.transform(longitude, latitude)
        if self._crs.is_geographic and dataset.bounds.right > 180:  # Its longitudes go on past the antimeridian.
            x = np.where(x < dataset.bounds.left, x + 360, x)
        with np.errstate(invalid="ignore"):  # A projection gives infinity where it does not apply.
            return np.column_stack([y, x, np.ones(len(x))]) @ _to_rows_and_columns(dataset.transform)

    def _bilinear(self, cells: np.ndarray) -> np.ndarray:
        """Return the height at each (row, column), interpolated between the centres of the four cells around it.

        Those without a height are left out. A point whose own cell has none gets NaN.
        """
        last_cell = np.array(self._dataset.shape) - 1
        position = np.clip(cells - 0.5, 0, last_cell)  # Here, a whole number is a cell's centre.
        low = position.astype(np.int64)
        high = np.minimum(low + 1, last_cell)
        corner = low.min(axis=0)
        window = self._read_metres(corner, high.max(axis=0) + 1)

        low_row, low_column = (low - corner).T
        high_row, high_column = (high - corner).T
        row_share, column_share = (position - low).T
        weighted_sum = np.zeros(len(cells))
        total_weight = np.zeros(len(cells))
        for row, row_weight in ((low_row, 1 - row_share), (high_row, row_share)):
            for column, column_weight in ((low_column, 1 - column_share), (high_column, column_share)):
                height = window[row, column]
                weight = np.where(np.isnan(height), 0, row_weight * column_weight)
                weighted_sum += weight * np.nan_to_num(height)
                total_weight += weight

        nearest_row, nearest_column = (np.rint(position).astype(np.int64) - corner).T
        has_height = ~np.isnan(window[nearest_row, nearest_column])
        return np.divide(weighted_sum, total_weight, out=np.full(len(cells), np.nan), where=has_height)

    def _read_metres(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return the heights in metres, or NaN, of the cells from the (row, column) `start` to just before `stop`."""
        dataset = self._dataset
        start_row, start_column = start.tolist()
        stop_row, stop_column = stop.tolist()
        try:
            stored = dataset.read(1, window=((start_row, stop_row), (start_column, stop_column)), masked=True)
        except OSError as error:
            cause = first_line(error.__cause__ or error)
            raise InputError(f"{self.file}: its cells cannot be read; it is damaged or cut short: {cause}") from None
        values = stored.astype(np.float64).filled(np.nan) * dataset.scales[0] + dataset.offsets[0]
        metres = values * self._metres_per_unit
        is_plausible = (metres >= _LOWEST_METRES) & (metres <= _HIGHEST_METRES)
        return np.where(is_plausible, metres, np.nan)


@contextmanager
def open_raster(file: Location) -> Iterator[Raster]:
    """Open an elevation model for the length of a `with` block. Raise InputError if it or rasterio is unusable."""
    try:
        import rasterio
    except ImportError:
        raise InputError(
            "--elevation needs the package rasterio: run `pip install rasterio`, or install lsdpf-batch[elevation]"
        ) from None
    with reading(file):
        if not next(file.chunks(), b""):
            raise InputError(f"{file}: the file is empty")
    # Without this setting, GDAL leaves out the vertical CRS of an older GeoTIFF.
    with local_path(file) as path, rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
        try:
            with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
                dataset = rasterio.open(path)
        except (OSError, rasterio.errors.RasterioError, rasterio.errors.CRSError):
            raise InputError(f"{file}: not a raster such as a GeoTIFF, or cut short") from None
        with dataset:
            yield Raster(file, dataset)


def _to_rows_and_columns(transform: Any) -> np.ndarray:
    """Return the matrix that takes (y, x, 1) to a row and a column, from a raster's affine geotransform."""
    inverse = ~transform  # column = a x + b y + c, and row = d x + e y + f.
    return np.array([(inverse.e, inverse.b), (inverse.d, inverse.a), (inverse.f, inverse.c)])
