"""The drawn links that are built, cut into *parts* from stop to stop.

                          |                 other link
        street ===========o===========          |
                          |                     |  spur
                          o---------------------o
        street ===========o===========
                          :  the end is led on to the street

A link's parts are the same whichever links are not built.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.links.courses import (
    FARTHEST_METRES,
    SAME_STOP_METRES,
    Course,
    End,
    Stop,
    StreetFinder,
    earlier_courses,
)
from lsdpf_pipeline.scenarios.links.lines import TOUCH_METRES, bearing_between, metres_between
from lsdpf_pipeline.scenarios.links.meetings import Meeting, Meetings, Spur
from lsdpf_pipeline.scenarios.links.nodes import Nodes
from lsdpf_pipeline.scenarios.projects import NewLink
from lsdpf_pipeline.tables.polylines import wrapped

ARM_METRES = 8  # How far along a link its direction from a node is judged.
_AT_STREET_METRES = 10  # An end that is this near to a street joins it, even if it stops at a link.
_SAME_POINT_METRES = 0.05
_INSIDE_METRES = 0.001


class Part(NamedTuple):
    """A course from one stop to the next, or one of its spurs."""

    course: Course
    tail: Stop
    head: Stop

    @property
    def side(self) -> int:
        """On which side of a street it runs, as in `Course.side`."""
        return self.course.side((self.tail.along + self.head.along) / 2)

    def line(self, nodes: Nodes) -> Any:
        """Return its line in degrees, from its tail's node to its head's."""
        tail, head = nodes.position(self.tail.node), nodes.position(self.head.node)
        first, *between, last = self.course.line.cut(self.tail.along, self.head.along)
        if metres_between(first, tail) > _SAME_POINT_METRES:
            between.insert(0, first)
        if metres_between(last, head) > _SAME_POINT_METRES:
            between.append(last)
        longitude, latitude = np.array([tail, *between, head]).T
        return shapely.remove_repeated_points(shapely.linestrings(wrapped(longitude), latitude))

    def bearings(self, nodes: Nodes) -> tuple[float, float]:
        """Return the compass degrees from its tail into it, and those from its head.

        They point at the drawn line, so that a link which has been moved to a junction keeps its side of the streets.
        """
        reach = np.clip(self.head.along - self.tail.along, TOUCH_METRES, ARM_METRES)
        at_tail = bearing_between(nodes.position(self.tail.node), self._point(self.tail.along + reach, nodes))
        at_head = bearing_between(nodes.position(self.head.node), self._point(self.head.along - reach, nodes))
        return at_tail, at_head

    def _point(self, along: float, nodes: Nodes) -> np.ndarray:
        """Return a point of the drawn line, or of the straight way on from there to the part's tail or head."""
        line = self.course.line
        on_line = line.point(along)
        if self.tail.along <= along < 0:
            return on_line + (nodes.position(self.tail.node) - on_line) * along / self.tail.along
        if line.metres < along <= self.head.along:
            share = (along - line.metres) / (self.head.along - line.metres)
            return on_line + (nodes.position(self.head.node) - on_line) * share
        return on_line


class Laid(NamedTuple):
    """A course as it is built."""

    stops: list[Stop]  # In order.
    spurs: list[Part]
    course: Course

    @property
    def parts(self) -> list[Part]:
        steps = [Part(self.course, tail, head) for tail, head in pairwise(self.stops)]
        return [part for part in steps + self.spurs if part.tail.node != part.head.node]

    @property
    def stretch(self) -> tuple[float, float]:
        """Where the drawn line begins and ends, short of what it has overshot."""
        return max(self.stops[0].along, 0), min(self.stops[-1].along, self.course.line.metres)


class Layouts:
    """Lays out any choice of some drawn links, with those of earlier scenarios."""

    def __init__(self, arcs: Arcs, links: Sequence[NewLink], snapper: Snapper) -> None:
        """Tie the links to the streets, and find where they would meet each other."""
        self.nodes = Nodes(arcs)
        finder = StreetFinder(arcs, snapper, self.nodes)
        self._courses = {id(link): finder.course(link) for link in links}
        self._earlier = earlier_courses(arcs, snapper) if links else []
        self._found = Meetings([*self._earlier, *self._courses.values()], self.nodes)

    def check(self, links: Sequence[NewLink], is_strict: bool) -> None:
        """Refuse, or else warn of, the links that lead nowhere even if all the others are built."""
        for link, cause in self.faults(links):
            fault = f"{link.where}: {cause}"
            if is_strict:
                raise InputError(fault)
            log.warning("%s. It is built as far as it goes.", fault)

    def faults(self, links: Sequence[NewLink]) -> Iterator[tuple[NewLink, str]]:
        """Yield a link and the cause, for each end of one that is near nothing, and for each that has no parts."""
        laid = self._laid([*self._earlier, *self._courses.values()])
        part_ends = [stop.node for each in laid.values() for part in each.parts for stop in (part.tail, part.head)]
        part_counts = Counter(part_ends)
        for link in links:
            course = self._courses[id(link)]
            shared = [stop for stop in laid[course].stops if part_counts[stop.node] > 1]
            for end in course.ends:
                if end.street is None and all(abs(stop.along - end.tip.along) > FARTHEST_METRES for stop in shared):
                    longitude, latitude = self.nodes.position(end.tip.node)
                    position = f"longitude {longitude:.5f}, latitude {latitude:.5f}"
                    cause = f"over {FARTHEST_METRES} m from any street or other new link"
                    yield link, f"its line ends at {position}, {cause}"
            if not laid[course].parts:
                yield link, "both ends of its line join the streets at one spot"

    def lay(self, links: Sequence[NewLink], closed: np.ndarray) -> tuple[list[Laid], list[Laid]]:
        """Return these links as they are built, and the earlier ones that they cut. Some arcs are `closed`."""
        courses = [self._courses[id(link)] for link in links]
        is_closed = set(closed.tolist())
        earlier = [course for course in self._earlier if not is_closed.issuperset(course.arcs)]
        laid = self._laid([*earlier, *courses])
        cut = [laid[course] for course in earlier if len(laid[course].stops) > len(course.stops)]
        return [laid[course] for course in courses], cut

    def _laid(self, courses: list[Course]) -> dict[Course, Laid]:
        """Join some courses to each other, and settle their ends."""
        draft = _Draft(courses, self.nodes)
        for meeting in self._found.meetings:
            if all(course in draft.stops for course in meeting.along):
                draft.meet(meeting)

        nearest: dict[tuple[Course, int], Spur] = {}  # By end.
        for spur in self._found.spurs:
            end = (spur.course, spur.end.outward)
            if spur.course not in draft.stops or spur.other not in draft.stops or end in draft.stopped_at_links:
                continue
            if end not in nearest or spur.metres < nearest[end].metres:
                nearest[end] = spur
        for end in sorted(nearest, key=lambda end: nearest[end].metres):
            draft.add_spur(nearest[end])

        for course in courses:
            for loose_end in course.ends:
                draft.settle(course, loose_end)
        return {course: Laid(sorted(draft.stops[course]), draft.spurs[course], course) for course in courses}


class _Draft:
    """The stops and spurs of some courses, while they are being joined."""

    def __init__(self, courses: list[Course], nodes: Nodes) -> None:
        """Begin with each course's stops on streets."""
        on_streets = {stop.node for course in courses for stop in course.stops}
        on_streets |= {end.street.node for course in courses for end in course.ends if end.street}
        self._stands_for = nodes.merged(on_streets)
        self.stops = {course: [self._merged(stop) for stop in course.stops] for course in courses}
        self.spurs: dict[Course, list[Part]] = {course: [] for course in courses}
        self.stopped_at_links: set[tuple[Course, int]] = set()  # Each is a course and an end's `outward`.
        self._spanned: set[frozenset[int]] = set()  # The two nodes of each spur.

    def _merged(self, stop: Stop) -> Stop:
        return Stop(stop.along, self._stands_for[stop.node])

    def _nodes_near(self, course: Course, along: float) -> list[int]:
        """Return the nodes at which a course stops at about this point, the nearest first."""
        near = sorted((abs(stop.along - along), stop.node) for stop in self.stops[course] if _is_at(stop, along))
        return [node for _, node in near]

    def _stop(self, course: Course, along: float, node: int) -> None:
        """Let a course stop at a node, unless it does. It stops exactly at an end of its line that is that near."""
        if node in self._nodes_near(course, along):
            return
        along = float(np.clip(along, _INSIDE_METRES, course.line.metres - _INSIDE_METRES))
        for end in course.ends:
            if _is_at(end.tip, along) and not self._nodes_near(course, end.tip.along):
                along = end.tip.along
        self.stops[course].append(Stop(along, node))

    def _node_for(self, course: Course, stop: Stop) -> int:
        """Let a course stop at this point, and return the node: one that it has there, or else that of `stop`."""
        near = self._nodes_near(course, stop.along)
        if near:
            return near[0]
        self._stop(course, stop.along, stop.node)
        return stop.node

    def meet(self, meeting: Meeting) -> None:
        """Give two courses a node in common. Where both stop on a street, they meet by way of that."""
        near = [self._nodes_near(course, along) for course, along in meeting.along.items()]
        on_streets = [[node for node in nodes if node in self._stands_for] for nodes in near]
        if not all(on_streets):
            node = next(chain(*on_streets, *near), meeting.node)  # The first that there is.
            for course, along in meeting.along.items():
                self._stop(course, along, node)
        for course, along in meeting.along.items():
            for end in course.ends:
                if _is_at(end.tip, along) and not meeting.is_fork:
                    self.stopped_at_links.add((course, end.outward))

    def add_spur(self, spur: Spur) -> None:
        """Lead an end on to another course, unless that one's end has been led to it."""
        tip = Stop(spur.end.tip.along, self._node_for(spur.course, spur.end.tip))
        foot = Stop(tip.along + spur.end.outward * spur.metres, self._node_for(spur.other, spur.foot))
        nodes = frozenset([tip.node, foot.node])
        if nodes not in self._spanned:
            self._spanned.add(nodes)
            self.spurs[spur.course].append(Part(spur.course, *sorted([tip, foot])))

    def settle(self, course: Course, end: End) -> None:
        """Lead an end on to its street, or cut off what it overshoots, or let it stop where it is."""
        if end.street is None:
            self._node_for(course, end.tip)
        elif end.overshoots:
            is_met = any(end.outward * (stop.along - end.street.along) > 0 for stop in self.stops[course])
            if is_met:
                self._node_for(course, end.tip)
        elif end.gap <= _AT_STREET_METRES or (course, end.outward) not in self.stopped_at_links:
            self.stops[course].append(self._merged(end.street))
        else:
            self._node_for(course, end.tip)


def _is_at(stop: Stop, along: float) -> bool:
    return abs(stop.along - along) <= SAME_STOP_METRES
