"""The cells of one band of a raster, with what its file says of their meaning.

A *position* is a row and a column with their fractions, counted from the raster's corner. An *index* is a cell's own
row and column.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyproj

from lsdpf_pipeline.errors import InputError, first_line

# A cell's value is (stored × scale + offset) × unit. `stored` is NaN where the cell is missing, and `unit` where no
# file names one.
CELL = np.dtype([("stored", float), ("scale", float), ("offset", float), ("unit", float)])
_BLOCK = 1024  # Cells each way that are read at once.


class Quantity(NamedTuple):
    """What a raster's values measure, such as heights."""

    # Gives the factor from a band's unit to ours, or NaN if it names none. It refuses a unit of something else.
    unit_of: Callable[["Band"], float]
    # These two are for messages.
    unit_name: str
    zero: str


class Band:
    """A band of an open rasterio dataset. Its `number` counts from 1, and `shown` names its file in messages."""

    def __init__(self, shown: str, dataset: Any, number: int, quantity: Quantity) -> None:
        if not 1 <= number <= dataset.count:
            raise InputError(f"{shown}: it has no band {number}")
        self.shown = shown
        self.dataset = dataset
        self._number = number
        self.nodata = dataset.nodatavals[number - 1]
        self.scale = dataset.scales[number - 1]
        self.offset = dataset.offsets[number - 1]
        self.unit_text = (dataset.units[number - 1] or "").strip()
        self.unit = quantity.unit_of(self)

    def value_band_count(self) -> int:
        """Return how many bands the raster has, apart from one that only masks the others."""
        return sum(colour.name != "alpha" for colour in self.dataset.colorinterp)

    def crs(self) -> pyproj.CRS:
        try:
            return pyproj.CRS.from_wkt(self.dataset.crs.to_wkt())
        except pyproj.exceptions.ProjError:
            raise InputError(f"{self.shown}: its CRS cannot be related to longitude and latitude") from None

    def missing_cells(self, count: int) -> np.ndarray:
        """Return so many CELLs with this band's scale, offset and unit, and nothing stored."""
        return np.full(count, np.array((np.nan, self.scale, self.offset, self.unit), CELL))

    def cells(self, indices: np.ndarray) -> np.ndarray:
        """Return the CELL at each of these indices, which all lie within the raster."""
        cells = self.missing_cells(len(indices))
        for block in by_block(indices):
            corner = indices[block].min(axis=0)
            window = self._read(corner, indices[block].max(axis=0) + 1)
            row, column = (indices[block] - corner).T
            cells["stored"][block] = window[row, column]
        return cells

    def _read(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return the stored values, or NaN, of the cells from the index `start` to just before `stop`."""
        start_row, start_column = start.tolist()
        stop_row, stop_column = stop.tolist()
        window = ((start_row, stop_row), (start_column, stop_column))
        try:
            stored = self.dataset.read(self._number, window=window, masked=True)
        except OSError as error:
            cause = first_line(error.__cause__ or error)
            raise InputError(f"{self.shown}: its cells cannot be read; it is damaged or cut short: {cause}") from None
        return stored.astype(np.float64).filled(np.nan)


def by_block(positions: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the numbers of the positions in each block of a raster, so that it is never in memory as a whole."""
    if len(positions) == 0:
        return
    block_row, block_column = (positions // _BLOCK).T
    block = block_row * (block_column.max() + 1) + block_column
    order = np.argsort(block, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(block[order])) + 1)


def bilinear(
    values_at: Callable[[np.ndarray], np.ndarray], shape: tuple[int, int], positions: np.ndarray
) -> np.ndarray:
    """Return the value at each position, interpolated between the centres of the four cells around it.

    `values_at` gives the values, or NaN, at the indices of a raster of this `shape`. Cells without a value are left
    out. A position whose own cell has none gets NaN.
    """
    last_cell = np.array(shape) - 1
    centred = np.clip(positions - 0.5, 0, last_cell)  # Here, a whole number is a cell's centre.
    low = centred.astype(np.int64)
    steps = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])[:, None]

    # These are by corner, and then by position.
    corners = np.minimum(low + steps, last_cell)
    values = values_at(corners.reshape(-1, 2)).reshape(len(steps), -1)
    is_missing = np.isnan(values)
    weights = np.where(steps == 1, centred - low, 1 - (centred - low)).prod(axis=2)
    weights[is_missing] = 0

    is_own_cell = (corners == np.rint(centred)).all(axis=2)
    has_value = ~(is_own_cell & is_missing).any(axis=0)
    weighted_sum = (weights * np.nan_to_num(values)).sum(axis=0)
    return np.divide(weighted_sum, weights.sum(axis=0), out=np.full(len(positions), np.nan), where=has_value)
