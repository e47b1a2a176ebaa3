"""A raster of people, such as GHS-POP or WorldPop. Its cells are called *pixels* here, as the study has cells too."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import product

import numpy as np
import pyproj
import shapely

from lsdpf_pipeline.cells.people.clipping import clipped
from lsdpf_pipeline.cells.people.source import Found, PopulationSource
from lsdpf_pipeline.cells.people.spreading import Residents, joined, spread
from lsdpf_pipeline.cells.study_area import StudyArea
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.rasters.bands import Band, Quantity
from lsdpf_pipeline.rasters.copies import Copies
from lsdpf_pipeline.rasters.mosaics import Opener
from lsdpf_pipeline.rasters.placing import Placing

_BLOCK = 256  # Pixels each way that are shared out at once.
_MOST_READ_WHOLE = 2_000_000  # A raster of more pixels is not read just to say how many people are left out.
_OUTLINE_STEP_METRES = 100  # A straight line of this length is straight in the raster too.
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
# No pixel holds so many people and is so crowded: such a value is a nodata mark that the file does not declare.
_MOST_PEOPLE = 30_000
_MOST_PER_SQUARE_METRE = 3
_PER_AREA = r"(?i)km|kilomet|\bha\b|hectare|acre|mile|\bsq\b|square met|m\W*[2²]|densit"
_PER_PIXEL = r"(?i)pixel|cell|grid"  # As in "people per 1 km cell".
_LENGTH = r"(?i)m|ft|met(er|re)s?|foot|feet"
_DENSITY_IN_NAME = r"(?i)densit|(\b|_)(pd|pph|dens)(\b|_)"  # WorldPop's densities are `pd` and `pph`.


class PeopleRaster(PopulationSource):
    """A raster with one band, of the people in each pixel. They are taken to live evenly over it."""

    def __init__(self, file: Location, member: str | None, copies: Copies, crs: str | None) -> None:
        """Open the raster and check it, but read no pixel. `crs` serves one that names none."""
        self._file = file
        self._member = member
        self._opener = Opener(copies, Quantity(_no_unit, unit_name="unit", zero="nobody"))
        with self._band() as band:
            self.name = band.shown
            band_count = band.value_band_count()
            if band_count != 1:
                raise InputError(f"{self.name}: it has {band_count} bands, but a raster of people has one")
            self._placing = Placing(file, band, _crs_of(band, crs))
            self._shape = np.array(band.dataset.shape)
            _warn_of_density(band)

    def _band(self) -> AbstractContextManager[Band]:
        return self._opener.band(self._file, member=self._member)

    def _known_points(self) -> np.ndarray:
        shares = np.array(list(product(np.linspace(0, 1, 9), repeat=2)))
        return self._placing.degrees(shares * self._shape)

    def _find(self, area: StudyArea) -> Found:
        """Return the people of the study. A pixel that the outline cuts gives its share."""
        groups = []
        wrong_values = []
        with self._band() as band:
            for pixels in _blocks(*self._window(area)):
                values = _values(band, pixels)
                wrong_values.append(values[(values < 0) | np.isinf(values)])
                is_peopled = _is_people(values)
                groups.append(self._residents(area, pixels[is_peopled], values[is_peopled]))
            self._opener.warn(self._file)
            total = _total(band)
        inside = joined(groups)
        if len(inside.people):
            self._warn_of_wrong_values(np.concatenate(wrong_values))
            self._warn_of_cells_beyond(area)
        return Found(inside, total)

    def _window(self, area: StudyArea) -> tuple[np.ndarray, np.ndarray]:
        """Return the first row and column under the study, and those just past the last."""
        border = shapely.get_coordinates(area.outline.convex_hull.segmentize(_OUTLINE_STEP_METRES))
        positions = self._placing.positions(area.grid.to_degrees(border))
        positions = positions[np.isfinite(positions).all(axis=1)]
        start = np.floor(positions.min(axis=0, initial=np.inf)) - 1
        stop = np.ceil(positions.max(axis=0, initial=-np.inf)) + 1
        return np.clip(start, 0, self._shape).astype(np.int64), np.clip(stop, 0, self._shape).astype(np.int64)

    def _residents(self, area: StudyArea, pixels: np.ndarray, people: np.ndarray) -> Residents:
        """Share out the people of some pixels of one block, as far as they lie in the study."""
        if len(pixels) == 0:
            return joined([])
        corners = self._corners(area, pixels)
        is_projected = np.isfinite(corners).all(axis=(1, 2))  # The others are far from the study.
        shapes = shapely.polygons(corners[is_projected])
        people = people[is_projected]
        inside = clipped(shapes, area.outline)

        is_crowded = people > np.maximum(_MOST_PEOPLE, _MOST_PER_SQUARE_METRE * shapely.area(shapes))
        if is_crowded.any():
            value = people[is_crowded].max()
            raise InputError(
                f"{self.name}: a pixel holds {value:.10g}, which is too many people for it. If that marks missing "
                "pixels, say so with `gdal_edit -a_nodata`"
            )
        return spread(area.grid, inside.parts, people * inside.shares)

    def _corners(self, area: StudyArea, pixels: np.ndarray) -> np.ndarray:
        """Return the four corners of each pixel, in metres. One that several share is projected once."""
        start = pixels.min(axis=0)
        stop = pixels.max(axis=0) + 2
        metres = area.grid.to_metres(self._placing.degrees(_indices(start, stop)))
        lattice = metres.reshape(*(stop - start), 2)
        row, column = np.moveaxis(pixels[:, None] - start + _CORNERS, -1, 0)
        return lattice[row, column]

    def _warn_of_wrong_values(self, values: np.ndarray) -> None:
        if len(values):
            log.warning(
                "%s: nobody is counted in %s with a negative or infinite value, such as %g.",
                self.name,
                counted(len(values), "pixel"),
                values[0],
            )

    def _warn_of_cells_beyond(self, area: StudyArea) -> None:
        """Warn if the raster ends within the study, as one tile of several may."""
        centres = area.grid.to_degrees(area.grid.centres(area.cells))
        is_beyond = ~self._placing.is_inside(self._placing.positions(centres))
        if is_beyond.any():
            log.warning(
                "%s covers only part of the study: it leaves out %s of %s. If it is one of several tiles, join them "
                "with `gdalbuildvrt`.",
                self.name,
                f"{is_beyond.sum():,}",
                counted(len(centres), "cell"),
            )


def _no_unit(band: Band) -> float:
    """Return NaN, as a count has no unit. Refuse a band whose unit is that of a density or of a height."""
    is_density = re.search(_PER_AREA, band.unit_text) and not re.search(_PER_PIXEL, band.unit_text)
    if is_density or re.fullmatch(_LENGTH, band.unit_text):
        raise InputError(f"{band.shown}: its values are in '{band.unit_text}', but they must be people per pixel")
    return np.nan


def _crs_of(band: Band, given: str | None) -> pyproj.CRS:
    """Return the band's own CRS, or else the `given` one."""
    if band.dataset.crs:
        return band.crs()
    if given is None:
        raise InputError(f"{band.shown}: it names no CRS, so its pixels cannot be placed. Name one with --crs")
    try:
        return pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{band.shown}: the coordinate system {given!r:.60} is not known") from None


def _warn_of_density(band: Band) -> None:
    """Warn if a raster calls itself a density. Some that do hold counts all the same, so it is not refused."""
    file_name = re.split(r"[/\\]", band.shown)[-1]
    tags = band.dataset.tags() | band.dataset.tags(1)
    texts = [file_name, *filter(None, band.dataset.descriptions), *tags.values()]
    if any(re.search(_DENSITY_IN_NAME, text) for text in texts):
        log.warning(
            "%s is named or described as a density, but is counted as people per pixel. If it holds people per km², "
            "the figures are wrong: use the publisher's file of counts.",
            band.shown,
        )


def _indices(start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Return each row and column from `start` to just before `stop`, row by row."""
    return np.indices(stop - start).reshape(2, -1).T + start


def _blocks(start: np.ndarray, stop: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the indices of a window's pixels, a block at a time."""
    rows, columns = (range(first, last, _BLOCK) for first, last in zip(start, stop, strict=True))
    for corner in map(np.array, product(rows, columns)):
        yield _indices(corner, np.minimum(corner + _BLOCK, stop))


def _values(band: Band, pixels: np.ndarray) -> np.ndarray:
    """Return the value of each pixel, or NaN where it is missing."""
    cells = band.cells(pixels)
    return cells["stored"] * cells["scale"] + cells["offset"]


def _is_people(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values) & (values > 0)


def _total(band: Band) -> float | None:
    """Return the people of a whole raster, or None if it is too large to be read for that alone."""
    shape = np.array(band.dataset.shape)
    if shape.prod() > _MOST_READ_WHOLE:
        return None
    total = 0.0
    for pixels in _blocks(np.zeros_like(shape), shape):
        values = _values(band, pixels)
        total += values[_is_people(values)].sum()
    return total
