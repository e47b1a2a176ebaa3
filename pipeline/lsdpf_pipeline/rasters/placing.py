"""Where on the Earth a raster's cells lie."""

import numpy as np
import pyproj

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.rasters.bands import Band


class Placing:
    """Turns longitudes and latitudes into the positions of a band, which are rows and columns, and back."""

    def __init__(self, file: Location, band: Band, crs: pyproj.CRS) -> None:
        """Raise InputError if the band's cells cannot be placed in this `crs`. `file` names it in messages."""
        self.crs = crs
        self._dataset = band.dataset
        if self._dataset.transform.is_identity or self._dataset.transform.is_degenerate:
            raise InputError(f"{file}: it does not say where its cells lie (it has no geotransform)")
        try:
            self._from_degrees = pyproj.Transformer.from_crs("EPSG:4326", crs.to_2d(), always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{file}: its CRS cannot be related to longitude and latitude") from None

    def positions(self, degrees: np.ndarray) -> np.ndarray:
        """Return the row and the column, with their fractions, at each longitude and latitude."""
        longitude, latitude = np.ascontiguousarray(degrees.T)
        x, y = self._from_degrees.transform(longitude, latitude)
        bounds = self._dataset.bounds
        if self.crs.is_geographic and bounds.right > 180:  # Its longitudes go on past the antimeridian.
            x = np.where(x < bounds.left, x + 360, x)
        inverse = ~self._dataset.transform
        with np.errstate(invalid="ignore"):  # A projection gives infinity where it does not apply.
            column = inverse.a * x + inverse.b * y + inverse.c
            row = inverse.d * x + inverse.e * y + inverse.f
        return np.column_stack([row, column])

    def degrees(self, positions: np.ndarray) -> np.ndarray:
        """Return the longitude and the latitude of each position, or infinity where it is off the Earth."""
        row, column = positions.T
        forward = self._dataset.transform
        x = forward.a * column + forward.b * row + forward.c
        y = forward.d * column + forward.e * row + forward.f
        return np.column_stack(self._from_degrees.transform(x, y, direction="INVERSE"))

    def is_inside(self, positions: np.ndarray) -> np.ndarray:
        """Return a mask of the positions that are within the raster's edges."""
        return ((positions >= 0) & (positions <= self._dataset.shape)).all(axis=1)
