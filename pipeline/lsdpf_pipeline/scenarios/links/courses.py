"""The *course* of a drawn link: its line, and its *stops* on the streets that it meets.

A course depends on no other link. layout.py joins those that are built to each other.
"""

from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.lineage import NEW, NOTES, UNCUT_LINKS
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.scenarios.columns import arc_rows, is_piece
from lsdpf_pipeline.scenarios.links.lines import TOUCH_METRES, Line, Run, contacts, metres_between
from lsdpf_pipeline.scenarios.links.nodes import Nodes
from lsdpf_pipeline.scenarios.projects import NewLink
from lsdpf_pipeline.tables.polylines import Polylines, metres_per_degree

FARTHEST_METRES = 50  # Between the end of a new link and what it joins.
AT_JUNCTION_METRES = 3
SAME_STOP_METRES = 1.5  # Along a line.
_ONE_VISIT_METRES = 10  # A line that comes to a node or a street again within so many metres has not left it.

# A column of a scenario's graph: the side of the street on which a link runs along it, as its rider sees it.
ROAD_SIDE = "side_of_road"
SIDE_WORDS = {1: "right", -1: "left"}


class Stop(NamedTuple):
    """A node that a link passes."""

    along: float  # It is beyond the drawn line where an end is led on to something.
    node: int


class End(NamedTuple):
    """One end of a drawn line that touches no street."""

    tip: Stop  # Its node serves only if the link stops there.
    outward: int  # The sign of the way from the line to beyond this end.
    gap: float  # The metres to the nearest street. Infinite if there is none within reach.
    street: Stop | None  # On that street. It is short of the tip if the line has overshot the street.

    @property
    def overshoots(self) -> bool:
        return self.street is not None and self.outward * (self.tip.along - self.street.along) > 0


@dataclass(eq=False)
class Course:
    """A drawn link of a project, or of an earlier scenario."""

    line: Line
    stops: list[Stop]  # In order along the line.
    is_aloft: bool  # It joins other links only at its ends.
    ends: list[End] = field(default_factory=list)  # Those that are no stops.
    runs: list[Run] = field(default_factory=list)  # Along streets.
    link: NewLink | None = None  # A project's,
    arcs: tuple[int, ...] = ()  # or else the arc that runs along the line, and any that runs against it.

    def side(self, along: float) -> int:
        """Return 1 where it runs along a street and counts as on its right, -1 for the left, and elsewhere 0."""
        for run in self.runs:
            if run.begin <= along <= run.end:
                return -1 if run.lean < -0.01 else 1
        return 0


def reach_in_degrees(line: Line, metres: float) -> float:
    """Return so many degrees that everything within these metres of a line is within them."""
    _, latitude = line.degrees.T
    return float(metres / metres_per_degree(latitude).min())


class StreetFinder:
    """Ties drawn links to a graph's streets, and adds the joints that they need to `nodes`."""

    def __init__(self, arcs: Arcs, snapper: Snapper, nodes: Nodes) -> None:
        self._arcs = arcs
        self._snapper = snapper
        self._nodes = nodes

    @cached_property
    def _tree(self) -> shapely.STRtree:
        """The index of the rows that are streets on the level."""
        streets = self._snapper.streets
        lines = self._arcs.drawing.polylines
        shapes = Polylines(lines.first, streets.centred(lines.xy)).to_shapes()
        return shapely.STRtree(np.where(streets.is_ordinary, shapes, np.array(None)))

    def course(self, link: NewLink) -> Course:
        """Return the course of a link that is given by its line."""
        line = Line(self._snapper.streets.centred(shapely.get_coordinates(link.line)))
        course = Course(line, stops=[], is_aloft=link.is_aloft, link=link)
        if not link.is_aloft:
            self._add_streets_on_the_way(course)
        self._add_end(course, along=0, outward=-1)
        self._add_end(course, along=line.metres, outward=1)
        return course

    def _add_streets_on_the_way(self, course: Course) -> None:
        """Give a course a stop wherever it meets a street, and its runs along streets."""
        stops = []
        runs = []
        for row, street in self._streets_near(course.line):
            found, street_runs = contacts(course.line, street)
            runs += street_runs
            for contact in found:
                stops.append(Stop(contact.along, self._node_at(contact.at, row, street)))
        course.stops = _one_for_each_visit(stops)
        course.runs = _joined_runs(runs)

    def _streets_near(self, line: Line) -> list[tuple[int, Line]]:
        """Return a row and its line for each street that may touch a line."""
        reach = reach_in_degrees(line, 2 * TOUCH_METRES)
        rows = self._tree.query(shapely.linestrings(line.degrees), predicate="dwithin", distance=reach)
        streets = {}
        for row in np.sort(rows).tolist():
            shape = self._tree.geometries[row]
            nodes = frozenset([self._arcs.source[row], self._arcs.target[row]])
            if (nodes, shape.bounds) not in streets:  # Else it is the street's other direction.
                streets[nodes, shape.bounds] = (row, self._nodes.street_line(row))
        return list(streets.values())

    def _node_at(self, xy: np.ndarray, row: int, street: Line) -> int:
        """Return the node for a point on a street: one of its junctions if that is near, and else a joint."""
        from_source = street.nearest(xy)
        from_target = street.metres - from_source
        if min(from_source, from_target) > AT_JUNCTION_METRES:
            return self._nodes.on_street(xy, row)
        if from_source <= from_target:
            return int(self._arcs.source[row])
        return int(self._arcs.target[row])

    def _add_end(self, course: Course, along: float, outward: int) -> None:
        """Make the end of a line a stop if it touches a street, and else note how it may reach one."""
        outermost = 0 if outward < 0 else -1
        last_stop = course.stops[outermost] if course.stops else None
        if last_stop and abs(along - last_stop.along) <= SAME_STOP_METRES:
            course.stops[outermost] = Stop(along, last_stop.node)
            return

        tip = course.line.point(along)
        spots = self._snapper.streets.find(tip[None], FARTHEST_METRES)
        row = int(spots.row[0])
        if row < 0:
            course.ends.append(End(Stop(along, self._nodes.off_street(tip)), outward, gap=inf, street=None))
            return
        gap = float(spots.metres[0])
        street = self._nodes.street_line(row)
        if last_stop and self._has_overshot(last_stop, street, spots.at[0], gap):
            on_street = last_stop
        else:
            on_street = Stop(along + outward * gap, self._node_at(spots.at[0], row, street))
        if gap <= TOUCH_METRES and on_street is not last_stop:
            course.stops = sorted([*course.stops, Stop(along, on_street.node)])
        else:
            course.ends.append(End(Stop(along, self._nodes.off_street(tip)), outward, gap, on_street))

    def _has_overshot(self, last_stop: Stop, street: Line, nearest: np.ndarray, gap: float) -> bool:
        """Tell whether a line's end, if led to the `nearest` point of a street, only comes back to its last stop."""
        xy = self._nodes.position(last_stop.node)
        is_on_street = metres_between(xy, street.point(street.nearest(xy))) <= TOUCH_METRES
        return is_on_street and metres_between(xy, nearest) <= AT_JUNCTION_METRES + 2 * gap


def _one_for_each_visit(stops: list[Stop]) -> list[Stop]:
    """Return stops in order, and each once: a line through a junction meets every street that ends there."""
    visits: list[list[Stop]] = []
    latest: dict[int, list[Stop]] = {}  # By node.
    for stop in sorted(stops):
        if stop.node not in latest or stop.along - latest[stop.node][-1].along > _ONE_VISIT_METRES:
            latest[stop.node] = []
            visits.append(latest[stop.node])
        latest[stop.node].append(stop)
    return sorted(Stop((visit[0].along + visit[-1].along) / 2, visit[0].node) for visit in visits)


def _joined_runs(runs: list[Run]) -> list[Run]:
    """Return runs with those joined that follow each other, so that a link keeps to one side from block to block."""
    joined: list[Run] = []
    for run in sorted(runs):
        if joined and run.begin <= joined[-1].end + _ONE_VISIT_METRES:
            before = joined.pop()
            joined.append(Run(before.begin, max(before.end, run.end), before.lean + run.lean))
        else:
            joined.append(run)
    return joined


def earlier_courses(arcs: Arcs, snapper: Snapper) -> list[Course]:
    """Return the courses of the links that earlier scenarios drew. Each is two opposite arcs with one line."""
    if arcs.lineage is None:
        return []
    rows = arc_rows(arcs)
    uncut = {tuple(ends) for ends in arcs.about.get(NOTES, {}).get(UNCUT_LINKS, ())}
    unpaired: dict[tuple[int, int, bytes], int] = {}  # By tail, head and line.
    courses = []
    for arc in np.flatnonzero((arcs.lineage.base_rows[rows] == NEW) & ~is_piece(arcs)).tolist():
        row = rows[arc]
        tail, head = int(arcs.source[row]), int(arcs.target[row])
        degrees = arcs.drawing.polylines.take(np.array([row])).xy
        if arc >= arcs.forward_count:
            tail, head = head, tail
            degrees = degrees[::-1]
        opposite = unpaired.pop((head, tail, degrees[::-1].tobytes()), None)
        if opposite is None:
            unpaired[tail, head, degrees.tobytes()] = arc
        elif np.isfinite(degrees).all():
            line = Line(snapper.streets.centred(degrees))
            is_aloft = tuple(arcs.ids.take([tail, head]).to_pylist()) in uncut
            courses.append(Course(line, [Stop(0, tail), Stop(line.metres, head)], is_aloft, arcs=(arc, opposite)))
    return courses
