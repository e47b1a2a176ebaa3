"""Lines in degrees, measured in metres, and the points at which one touches another.

Each line is flattened around its own start. So what is found for two lines depends on no third.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.tables.polylines import Polylines, metres_per_degree, offset_metres, wrapped

TOUCH_METRES = 1.0  # Two lines touch where they are this near.
_LONGEST_CROSSING_METRES = 6  # A line that touches another for longer runs along it.
_LEAN_METRES = 5  # How far before and after such a run its side is judged.


def metres_between(one: np.ndarray, other: np.ndarray) -> float:
    """Return the metres between two near points, each a longitude and a latitude."""
    return float(np.linalg.norm(offset_metres(one[None], other[None])))


def bearing_between(start: np.ndarray, finish: np.ndarray) -> float:
    """Return the compass degrees from one point to a near one, from -180 to 180."""
    ((east, north),) = offset_metres(finish[None], start[None])
    return float(np.degrees(np.arctan2(east, north)))


def degrees_from(bearing: float, new_bearing: float) -> float:
    """Return the degrees from one bearing to another, from -180 to 180."""
    return float(wrapped(np.array(new_bearing - bearing)))


class Line:
    """A line of longitudes and latitudes. A point on it is named by its metres *along* it."""

    def __init__(self, degrees: np.ndarray) -> None:
        longitude, latitude = degrees.T
        self.degrees = np.column_stack([wrapped(longitude, longitude[0]), latitude])
        self.along = Polylines.of_sizes(np.array([len(degrees)]), self.degrees).along  # By vertex.
        self.metres = float(self.along[-1])
        (self._metres_per_degree,) = metres_per_degree(latitude[:1])

    def flat(self, degrees: np.ndarray) -> np.ndarray:
        """Return points as their metres east and north of the line's start."""
        offsets = degrees - self.degrees[0]
        offsets[..., 0] = wrapped(offsets[..., 0])
        return np.asarray(offsets * self._metres_per_degree)

    def unflat(self, metres: np.ndarray) -> np.ndarray:
        return np.asarray(self.degrees[0] + metres / self._metres_per_degree)

    def point(self, along: float) -> np.ndarray:
        """Return the longitude and latitude so far along the line, or those of its nearer end if that is beyond it."""
        return np.array([np.interp(along, self.along, axis) for axis in self.degrees.T])

    def cut(self, begin: float, end: float) -> np.ndarray:
        """Return the vertices of the stretch from `begin` to `end`."""
        between = self.degrees[(self.along > begin) & (self.along < end)]
        return np.vstack([self.point(begin), between, self.point(end)])

    def nearest(self, point: np.ndarray) -> float:
        """Return how far along the line it passes nearest to a point."""
        vertices = self.flat(self.degrees)
        flat_along = np.r_[0, np.linalg.norm(np.diff(vertices, axis=0), axis=1).cumsum()]
        located = shapely.line_locate_point(shapely.linestrings(vertices), shapely.points(self.flat(point)))
        return float(np.interp(np.nan_to_num(located), flat_along, self.along))

    @cached_property
    def segments(self) -> np.ndarray:
        """The steps from vertex to vertex, as flat shapes."""
        vertices = self.flat(self.degrees)
        return np.asarray(shapely.linestrings(np.stack([vertices[:-1], vertices[1:]], axis=1)))


class Contact(NamedTuple):
    """A point at which a line crosses or touches another, or at which it begins or ceases to run along it."""

    along: float
    at: np.ndarray  # The longitude and latitude of the other line's nearest point.


class Run(NamedTuple):
    """A stretch for which a line runs along another."""

    begin: float
    end: float
    lean: float  # Positive if it comes from the other's right and leaves to there, as seen along the line itself.


def contacts(line: Line, other: Line) -> tuple[list[Contact], list[Run]]:
    """Return where a line meets another, and where it runs along it. A run has a contact at each end."""
    other_shape = shapely.linestrings(line.flat(other.degrees))
    found = []
    runs = []
    for begin, end in _stretches_within(line, shapely.buffer(other_shape, TOUCH_METRES)):
        if end - begin <= _LONGEST_CROSSING_METRES:
            stretch = line.cut(begin, end)
            shortest = shapely.shortest_line(shapely.linestrings(line.flat(stretch)), other_shape)
            own, others = line.unflat(shapely.get_coordinates(shortest))
            found.append(Contact(begin + Line(stretch).nearest(own), others))
            continue
        first = Contact(begin, other.point(other.nearest(line.point(begin))))
        last = Contact(end, other.point(other.nearest(line.point(end))))
        found += [first, last]
        runs.append(Run(begin, end, _lean(line, first, inward=1) + _lean(line, last, inward=-1)))
    return found, runs


def _stretches_within(line: Line, area: shapely.Geometry) -> list[tuple[float, float]]:
    """Return the beginning and the end of each stretch of a line that lies in a flat area."""
    shapely.prepare(area)
    stretches = []
    for index in np.flatnonzero(shapely.intersects(area, line.segments)).tolist():
        segment = line.segments[index]
        start, finish = line.along[index : index + 2]
        if finish == start:
            continue
        for part in shapely.get_parts(shapely.intersection(segment, area)):
            if not part.is_empty:
                shares = shapely.line_locate_point(segment, shapely.points(part.coords), normalized=True)
                along = start + shares * (finish - start)
                stretches.append((float(along.min()), float(along.max())))

    merged: list[tuple[float, float]] = []
    for begin, end in sorted(stretches):
        if merged and begin <= merged[-1][1] + TOUCH_METRES:
            begin, _ = merged.pop()
        merged.append((begin, end))
    return merged


def _lean(line: Line, contact: Contact, inward: int) -> float:
    """Return how far to the right a line lies just outside a run. `inward` is the sign of the way into the run."""
    near = line.point(contact.along + inward * 2 * TOUCH_METRES)
    far = line.point(contact.along + inward * _LONGEST_CROSSING_METRES)
    east, north = inward * (line.flat(far) - line.flat(near))
    to_the_right = np.array([north, -east]) / max(np.hypot(east, north), 1e-9)
    outside = line.point(contact.along - inward * _LEAN_METRES)
    return float((line.flat(outside) - line.flat(contact.at)) @ to_the_right)
