"""Where any two drawn links would join each other, were both built."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import shapely

from lsdpf_pipeline.scenarios.links.courses import (
    FARTHEST_METRES,
    SAME_STOP_METRES,
    Course,
    End,
    Stop,
    reach_in_degrees,
)
from lsdpf_pipeline.scenarios.links.lines import TOUCH_METRES, bearing_between, contacts, degrees_from, metres_between
from lsdpf_pipeline.scenarios.links.nodes import Nodes

_FORK_DEGREES = (
    80  # Two links that leave one point less far apart set out together, and neither goes on from the other.
)
_FORK_METRES = 10


class Meeting(NamedTuple):
    """A point at which two courses cross or touch."""

    along: dict[Course, float]
    node: int  # It serves only if neither has a stop there.
    is_fork: bool  # Both begin there, and lead the same way.


class Spur(NamedTuple):
    """A way from the end of a course to another course, which is nearer to it than any street."""

    course: Course
    end: End
    other: Course
    foot: Stop  # On the other.
    metres: float


class Meetings:
    """The meetings and the spurs of some courses, in an order that does not depend on which others there are."""

    def __init__(self, courses: Sequence[Course], nodes: Nodes) -> None:
        """Look at each two courses that are near each other, unless earlier scenarios built both."""
        self._nodes = nodes
        self.meetings: list[Meeting] = []
        self.spurs: list[Spur] = []
        for one, other in _near_pairs(courses):
            first = len(self.meetings)
            self._add_meetings(one, other)
            self._add_spurs(one, other, self.meetings[first:])
            self._add_spurs(other, one, self.meetings[first:])

    def _add_meetings(self, one: Course, other: Course) -> None:
        """Add the points at which two courses cross or touch. One that is aloft has only its ends."""
        if one.is_aloft:
            for tip in (0, one.line.metres):
                foot, metres = _foot(one, tip, other)
                if metres <= TOUCH_METRES:
                    self._add_meeting({one: tip, other: foot})
        elif other.is_aloft:
            self._add_meetings(other, one)
        else:
            found, _ = contacts(one.line, other.line)
            for contact in found:
                self._add_meeting({one: contact.along, other: other.line.nearest(contact.at)})

    def _add_meeting(self, along: dict[Course, float]) -> None:
        one, other = along
        bearing = _bearing_from_tip(one, along[one])
        other_bearing = _bearing_from_tip(other, along[other])
        is_fork = False
        if bearing is not None and other_bearing is not None:
            is_fork = abs(degrees_from(bearing, other_bearing)) < _FORK_DEGREES
        self.meetings.append(Meeting(along, self._nodes.off_street(one.line.point(along[one])), is_fork))

    def _add_spurs(self, course: Course, other: Course, meetings: list[Meeting]) -> None:
        """Add the spurs from a course's ends to another, unless one of their `meetings` is near that end."""
        for end in course.ends:
            if any(abs(meeting.along[course] - end.tip.along) <= FARTHEST_METRES for meeting in meetings):
                continue
            foot, metres = _foot(course, end.tip.along, other)
            if metres < min(end.gap, FARTHEST_METRES):
                node = self._nodes.off_street(other.line.point(foot))
                self.spurs.append(Spur(course, end, other, Stop(foot, node), metres))


def _near_pairs(courses: Sequence[Course]) -> Iterator[tuple[Course, Course]]:
    """Yield each two courses that may be within reach of each other, and of which at least one is a project's."""
    ordered = sorted(courses, key=lambda course: (course.link is not None, course.line.degrees.tolist()))
    shapes = [shapely.linestrings(course.line.degrees) for course in ordered]
    tree = shapely.STRtree(shapes)
    for index, course in enumerate(ordered):
        reach = reach_in_degrees(course.line, FARTHEST_METRES)
        for near in sorted(tree.query(shapes[index], predicate="dwithin", distance=reach).tolist()):
            if near > index and ordered[near].link:
                yield course, ordered[near]


def _foot(course: Course, along: float, other: Course) -> tuple[float, float]:
    """Return how far along another course a point of this one could join it, and the metres to there."""
    xy = course.line.point(along)
    feet = [0, other.line.metres] if other.is_aloft else [other.line.nearest(xy)]
    metres, foot = min((metres_between(xy, other.line.point(foot)), foot) for foot in feet)
    return foot, metres


def _bearing_from_tip(course: Course, along: float) -> float | None:
    """Return the compass degrees in which a course sets out from a point, or None if that is not one of its ends."""
    line = course.line
    if along <= SAME_STOP_METRES:
        return bearing_between(line.point(0), line.point(_FORK_METRES))
    if along >= line.metres - SAME_STOP_METRES:
        return bearing_between(line.point(line.metres), line.point(line.metres - _FORK_METRES))
    return None
