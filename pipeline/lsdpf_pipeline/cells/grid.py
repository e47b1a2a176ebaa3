"""The squares into which a city is cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely

from lsdpf_pipeline.tables.geometry import DEGREES
from lsdpf_pipeline.tables.polylines import wrapped

_DECIMALS = 7  # Of a degree, as OpenStreetMap has them. That is a centimetre.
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
        return pyproj.Transformer.from_crs(DEGREES, self.epsg, always_xy=True)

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

    def ids(self, squares: np.ndarray) -> list[str]:
        """Name each square by its side, its zone and its south-western corner, as in `250m-32N-477250-5473000`."""
        zone = f"{self.epsg - _EPSG_NORTH}N"
        if self.epsg > _EPSG_SOUTH:
            zone = f"{self.epsg - _EPSG_SOUTH}S"
        corners = (squares * self.side).tolist()
        return [f"{self.side:.0f}m-{zone}-{east:.0f}-{north:.0f}" for east, north in corners]

    def shapes_in_degrees(self, squares: np.ndarray) -> np.ndarray:
        """Return each square as a polygon in degrees. One that lies across 180° keeps the part that has its centre."""
        corners = self.to_degrees(shapely.get_coordinates(self.shapes(squares)))
        lon, lat = corners.reshape(len(squares), -1, 2).transpose(2, 0, 1)
        centre_lon, _ = self.to_degrees(self.centres(squares)).T
        lon = wrapped(lon - centre_lon[:, None]) + centre_lon[:, None]
        rings = np.stack([lon.clip(-180, 180), lat], axis=-1)
        return shapely.polygons(rings.round(_DECIMALS))

    def shapes(self, squares: np.ndarray) -> np.ndarray:
        """Return each square as a Shapely polygon, in metres."""
        west, south = (squares * self.side).T
        east, north = ((squares + 1) * self.side).T
        return shapely.box(west, south, east, north)
