"""The squares into which a city is cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely

_DEGREES = "OGC:CRS84"
_ZONE_DEGREES = 6
_ZONE_COUNT = 60
_EPSG_NORTH = 32600  # A UTM zone's code is this plus its number.
_EPSG_SOUTH = 32700


@dataclass(frozen=True)
class Grid:
    """Squares of `side` metres in one UTM zone. Their corners are at multiples of `side`.

    So two extracts of one city have the same squares. A square is given by its column and its row, and several by an
    array of shape (n, 2). Points are arrays of that shape too.
    """

    epsg: int
    side: float

    @classmethod
    def around(cls, lon: float, lat: float, side: float) -> "Grid":
        """Return the grid of the zone in which this point lies."""
        zone = int((lon + 180) // _ZONE_DEGREES) % _ZONE_COUNT + 1
        if lat < 0:
            return cls(_EPSG_SOUTH + zone, side)
        return cls(_EPSG_NORTH + zone, side)

    @cached_property
    def _projection(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(_DEGREES, self.epsg, always_xy=True)

    def to_metres(self, degrees: np.ndarray) -> np.ndarray:
        """Project points of longitude and latitude. `shapely.transform` takes this function, for whole shapes."""
        lon, lat = degrees.T
        return np.column_stack(self._projection.transform(lon, lat))

    def to_degrees(self, metres: np.ndarray) -> np.ndarray:
        """Return the longitude and the latitude of projected points."""
        east, north = metres.T
        return np.column_stack(self._projection.transform(east, north, direction="INVERSE"))

    def squares_at(self, metres: np.ndarray) -> np.ndarray:
        """Return the square in which each point lies. A square has its western and its southern side."""
        return np.floor(metres / self.side).astype(np.int64)

    def centres(self, squares: np.ndarray) -> np.ndarray:
        """Return the middle of each square, in metres."""
        return (squares + 0.5) * self.side

    def shapes(self, squares: np.ndarray) -> np.ndarray:
        """Return each square as a Shapely polygon, in metres."""
        west, south = (squares * self.side).T
        east, north = ((squares + 1) * self.side).T
        return shapely.box(west, south, east, north)
