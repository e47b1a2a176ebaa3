"""Opening rasters, and reading a VRT tile by tile.

GDAL itself gives a VRT's values without its tiles' units, scales and masks, and gives 0 where no tile lies.
"""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import Location, locate, reading
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.rasters.bands import Band, Quantity, bilinear
from lsdpf_pipeline.rasters.copies import Copies, beside
from lsdpf_pipeline.rasters.vrt import Tile, layout_of, vrt_text

_IN_S3 = r"^(/vsis3(_streaming)?/|s3://)"
_KNOWN_TO_GDAL = r"/vsi|\w+://"  # As in /vsizip/tiles.zip/a.tif.
_ABSOLUTE = r"/|[A-Za-z]:/"
_MOSAIC_DRIVERS = ("VRT", "GTI")
_SAME = 1e-5  # Factors that differ by less, as the two kinds of feet do, are taken as equal.
_NAMES_SHOWN = 5


class Opener:
    """Opens the files of one raster, and gathers what there is to say of them."""

    def __init__(self, copies: Copies, quantity: Quantity) -> None:
        self._copies = copies
        self.quantity = quantity
        self._open_mosaics: list[str] = []  # By absolute path, from the outermost.
        self._absent: set[str] = set()
        self.doubts: set[str] = set()

    @contextmanager
    def band(self, file: Location, number: int = 1, member: str | None = None) -> Iterator[Band]:
        """Open a band of a raster for the length of a `with` block. `member` names the raster in an archive."""
        file = self._copies.out_of_archive(file, member)
        path = self._copies.path_of(file)
        with reading(file):
            text = vrt_text(path)
            if os.path.getsize(path) == 0:
                raise InputError(f"{file}: the file is empty")
        layout = None if text is None else layout_of(text, number)
        if layout is None:
            if text is not None and (b"/vsis3" in text or path != file.path):
                raise InputError(
                    f"{file}: this VRT is no plain mosaic, so it and its tiles must be unpacked on a local disk. "
                    "Or make a GeoTIFF of it with `gdal_translate`"
                )
            with self._as_gdal_reads(str(file), path, number) as band:
                yield band
            return

        if file.absolute in self._open_mosaics:
            raise InputError(f"{file}: it is a tile of itself")
        self._open_mosaics.append(file.absolute)
        with rasterio.MemoryFile(layout.empty_vrt, ext=".vrt") as empty, _dataset(str(file), empty.name) as dataset:
            yield Mosaic(file, dataset, number, layout.tiles, self)
        self._open_mosaics.pop()

    @contextmanager
    def _as_gdal_reads(self, shown: str, path: str, number: int) -> Iterator[Band]:
        with _dataset(shown, path) as dataset:
            if dataset.driver in _MOSAIC_DRIVERS:
                self.doubts.add(
                    f"{shown} is no plain mosaic, so its tiles' own units are not seen, and a gap between them counts "
                    f"as {self.quantity.zero} unless it has a nodata value. "
                    "`gdalbuildvrt` makes a plain one, in any CRS."
                )
            yield Band(shown, dataset, number, self.quantity)

    @contextmanager
    def tile(self, vrt: Location, tile: Tile) -> Iterator[Band | None]:
        """Open a tile of a VRT for the length of a `with` block. Give None, and note it, if there is no such file."""
        name = re.sub(_IN_S3, "s3://", tile.name.replace("\\", "/"))
        is_in_s3 = name.startswith("s3://")
        if not is_in_s3 and re.match(_KNOWN_TO_GDAL, name):
            if "/vsis3" in name or "s3://" in name:
                raise InputError(f"{vrt}: its tile {name} cannot be read; name a file in S3 as /vsis3/bucket/key")
            with self._as_gdal_reads(name, name, tile.band) as band:
                yield band
            return

        if tile.is_relative and not is_in_s3 and not re.match(_ABSOLUTE, name):
            file = beside(vrt, name)
        else:
            file = locate(name)
        with reading(file):
            exists = file.is_file()
            is_folder = not exists and file.is_local and file.is_folder()
        if exists:
            with self.band(file, tile.band) as band:
                yield band
        elif is_folder:  # As an ArcInfo grid is.
            with self._as_gdal_reads(str(file), file.path, tile.band) as band:
                yield band
        else:
            self._absent.add(str(file))
            yield None

    def warn(self, model: Location) -> None:
        """Give the warnings about the files of the `model` that were read."""
        for doubt in sorted(self.doubts):
            log.warning("%s", doubt)
        if self._absent:
            names = ", ".join(sorted(self._absent)[:_NAMES_SHOWN])
            if len(self._absent) > _NAMES_SHOWN:
                names += ", ..."
            log.warning(
                "%s: there is no file for %s under the streets: %s", model, counted(len(self._absent), "tile"), names
            )


class Mosaic(Band):
    """A band of a VRT. A cell has the scale, offset and unit of its tile, unless the VRT gives its own."""

    def __init__(self, file: Location, dataset: Any, number: int, tiles: list[Tile], opener: Opener) -> None:
        """`dataset` is the VRT without its tiles."""
        super().__init__(str(file), dataset, number, opener.quantity)
        self._file = file
        self._tiles = tiles
        self._opener = opener
        self._starts = np.array([tile.placed.corner for tile in tiles]).reshape(-1, 2)
        self._stops = self._starts + np.array([tile.placed.size for tile in tiles]).reshape(-1, 2)

    def cells(self, indices: np.ndarray) -> np.ndarray:
        """Return the CELL at each index, from the last tile that has a value there. No other tile is opened."""
        cells = self.missing_cells(len(indices))
        if len(indices) == 0:
            return cells
        centres = indices + 0.5
        is_near = ((self._starts <= centres.max(axis=0)) & (self._stops > centres.min(axis=0))).all(axis=1)
        rows, columns = np.ascontiguousarray(centres.T)
        for number in np.flatnonzero(is_near)[::-1]:
            top, left = self._starts[number]
            bottom, right = self._stops[number]
            inside = np.flatnonzero((rows >= top) & (rows < bottom) & (columns >= left) & (columns < right))
            wanted = inside[np.isnan(cells["stored"][inside])]
            if len(wanted) == 0:
                continue
            tile = self._tiles[number]
            with self._opener.tile(self._file, tile) as band:
                if band is not None:
                    cells[wanted] = self._as_own(_taken(band, tile, centres[wanted]), tile)
        return cells

    def _as_own(self, cells: np.ndarray, tile: Tile) -> np.ndarray:
        """Return a tile's cells with what the VRT does to their values, and what it says of their meaning."""
        if (tile.ratio, tile.shift) != (1, 0):
            # A ratio that is the tile's scale only unpacks its values. Any other makes a new unit.
            is_converted = (tile.ratio != 1) & ~_is_same(cells["scale"], tile.ratio)
            cells["unit"][is_converted] = np.nan
            cells["stored"] = cells["stored"] * tile.ratio + tile.shift
            cells["scale"] = 1
            cells["offset"] = 0
        cells["stored"] = _without(cells["stored"], self.nodata)

        known = cells[~np.isnan(cells["stored"])]
        if (self.scale, self.offset) != (1, 0):
            has_own = (known["scale"] != 1) | (known["offset"] != 0)
            agrees = _is_same(known["scale"], self.scale) & _is_same(known["offset"], self.offset)
            self._doubt_if(has_own & ~agrees, "scale or offset")
            cells["scale"] = self.scale
            cells["offset"] = self.offset
        if not np.isnan(self.unit):
            has_other_unit = ~np.isnan(known["unit"]) & ~_is_same(known["unit"], self.unit)
            self._doubt_if(has_other_unit, self._opener.quantity.unit_name)
            cells["unit"] = self.unit
        return cells

    def _doubt_if(self, disagrees: np.ndarray, what: str) -> None:
        if disagrees.any():
            self._opener.doubts.add(
                f"{self.shown} gives another {what} than some of its tiles do, and its own is used. "
                "If it gives none, each tile has its own."
            )


def _taken(band: Band, tile: Tile, centres: np.ndarray) -> np.ndarray:
    """Return a tile's CELL for each of these positions in its mosaic."""
    positions = tile.taken.corner + (centres - tile.placed.corner) * (tile.taken.size / tile.placed.size)
    is_inside = ((positions >= 0) & (positions < band.dataset.shape)).all(axis=1)
    cells = band.missing_cells(len(centres))
    cells[is_inside] = band.cells(positions[is_inside].astype(np.int64))
    cells["stored"] = _without(cells["stored"], tile.nodata)
    if tile.is_interpolated:
        cells["stored"][is_inside] = bilinear(
            lambda indices: _without(band.cells(indices)["stored"], tile.nodata),
            band.dataset.shape,
            positions[is_inside],
        )
    return cells


def _without(stored: np.ndarray, nodata: float | None) -> np.ndarray:
    """Return the values with NaN in place of `nodata`, which as text may be more exact than they are."""
    if nodata is None:
        return stored
    return np.where(np.isclose(stored, nodata, rtol=np.finfo(np.float32).eps, atol=0), np.nan, stored)


def _is_same(factors: np.ndarray, factor: float) -> np.ndarray:
    return np.isclose(factors, factor, rtol=_SAME, atol=0)


def _dataset(shown: str, path: str) -> Any:
    """Open a rasterio dataset, for the caller to close. `shown` names it in a message."""
    try:
        with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
            return rasterio.open(path)
    except (OSError, rasterio.errors.RasterioError, rasterio.errors.CRSError):
        advice = ""
        if path.lower().endswith(".hgt"):
            advice = ". An SRTM tile must keep its name, such as N45E009.hgt, which says where it lies"
        raise InputError(f"{shown}: not a raster such as a GeoTIFF, or cut short{advice}") from None
