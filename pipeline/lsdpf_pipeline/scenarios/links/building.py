"""The arcs and the turns that some new links add to a graph."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from lsdpf.costs import Scale
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.snapping import Snapper
from lsdpf_pipeline.inputs.turns.cells import Rule
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.stress_by_class import goes_by_class
from lsdpf_pipeline.scenarios.crossing_prices import CROSSING_PARTS
from lsdpf_pipeline.scenarios.link_values import cycleway_values
from lsdpf_pipeline.scenarios.links.arms import Arms, Ways
from lsdpf_pipeline.scenarios.links.crossings import Arrival, Crossings
from lsdpf_pipeline.scenarios.links.hills import Hills, knows_hills
from lsdpf_pipeline.scenarios.links.layout import Laid, Layouts, Part
from lsdpf_pipeline.scenarios.links.values import LinkArc, LinkValues, Stretch
from lsdpf_pipeline.scenarios.pieces import Piece
from lsdpf_pipeline.scenarios.projects import Change, Edit, NewLink
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades


class Planned(NamedTuple):
    """Where the new links of a variant run. Each part becomes two arcs, and then each of `direct` one."""

    drawn: list[tuple[Change, Laid]]
    direct: list[Change]  # The links that are given by two nodes.
    cut: list[Laid]  # The links of earlier scenarios that they join midway.

    @property
    def parts(self) -> list[Part]:
        return [part for _, laid in self.drawn for part in laid.parts]

    @property
    def nodes(self) -> set[int]:
        """The nodes at which the drawn links stop."""
        return {stop.node for part in self.parts for stop in (part.tail, part.head)}

    @property
    def arc_count(self) -> int:
        return 2 * len(self.parts) + len(self.direct)


class LinkBuilder:
    """Builds any choice of the links among some `changes`. `columns` are the graph's measures."""

    def __init__(
        self,
        arcs: Arcs,
        changes: Sequence[Change],
        snapper: Snapper,
        scales: dict[str, Scale],
        columns: dict[str, np.ndarray],
    ) -> None:
        """Tie the drawn links to the graph."""
        self._arcs = arcs
        self._scales = scales
        self._columns = columns
        self._changes = [change for change in changes if change.link]
        self._drawn = [_link_of(change) for change in self._changes if not _link_of(change).nodes]
        self._layouts = Layouts(arcs, self._drawn, snapper)
        self.nodes = self._layouts.nodes
        self._hills = Hills(arcs, self.nodes) if self._changes and knows_hills(arcs) else None
        self._has_prices = bool(self._drawn) and why_no_upgrades(arcs) is None

    @property
    def adds_turns(self) -> bool:
        """Whether the links may bring turns. They bring none where an import of their paths would list none."""
        return self._has_prices and not self._arcs.ignores_turns and not goes_by_class(self._arcs.about["profile"])

    @cached_property
    def _ways(self) -> Ways:
        return Ways(self._arcs, self._columns)

    def check(self, has_whole_plan: bool) -> None:
        """Refuse a link that leads nowhere, or only warn if the rest of a plan may meet it. Warn of unknown hills."""
        if not self._changes:
            return
        self._layouts.check(self._drawn, is_strict=has_whole_plan)
        if "profile" not in self._arcs.about or "climb" not in self._columns:
            return
        planned = self.plan(self._changes, closed=np.empty(0, np.int64))
        heights = self._heights(planned)
        nodes_of = [(change, [stop.node for stop in laid.stops]) for change, laid in planned.drawn]
        nodes_of += [(change, list(_link_of(change).nodes or ())) for change in planned.direct]
        for change, nodes in nodes_of:
            if "climb" not in _given(change) and not self._has_heights(nodes, heights):
                where = _link_of(change).where
                log.warning("%s: the new link is taken as level, unless its row gives a 'climb'.", where)

    def _has_heights(self, nodes: list[int], heights: dict[int, float]) -> bool:
        """Tell whether the heights of a link's nodes are known, and none on a street is only guessed from the link."""
        if self._hills is None:
            return False
        known = [self._hills.height(node) if node < self.nodes.first_new else heights.get(node, 0) for node in nodes]
        return not np.isnan(known).any()

    def plan(self, changes: Sequence[Change], closed: np.ndarray) -> Planned:
        """Return where some of the links run, if they alone are built and some arcs are `closed`."""
        direct = [change for change in changes if _link_of(change).nodes]
        drawn = [change for change in changes if not _link_of(change).nodes]
        if not drawn:
            return Planned([], direct, [])
        built, cut = self._layouts.lay([_link_of(change) for change in drawn], closed)
        return Planned(list(zip(drawn, built, strict=True)), direct, cut)

    def build(
        self, planned: Planned, edit: Edit, is_open: np.ndarray, pieces: list[Piece]
    ) -> tuple[list[LinkArc], list[Rule]]:
        """Return the links' arcs, and the new turns. The arcs are numbered as in `Variant.turns`."""
        first_arc = len(is_open)
        parts: dict[int, Part] = {}  # These two are by the arc that runs along a part. The next runs against it.
        values = {}
        for change, laid in planned.drawn:
            link_values = self._values_of(change, laid)
            for part in laid.parts:
                arc = first_arc + 2 * len(parts)
                parts[arc] = part
                values[arc] = (link_values, laid.stretch)

        arrivals: dict[int, Arrival] = {}
        rules: list[Rule] = []
        if parts and self._has_prices:
            fixed = {}
            for arc, (link_values, _) in values.items():
                fixed[arc] = fixed[arc + 1] = set(filter(link_values.is_fixed, CROSSING_PARTS))
            numbered_pieces = dict(enumerate(pieces, first_arc + planned.arc_count))
            arms = Arms(self._ways, edit, is_open, parts, numbered_pieces, self.nodes)
            crossings = Crossings(arms, self.nodes, edit.turns if self.adds_turns else None, fixed)
            for node in sorted(planned.nodes):
                crossings.add(node)
            arrivals = crossings.arrivals
            rules = crossings.rules

        heights = self._heights(planned)
        links = []
        for arc, part in parts.items():
            at_head = arrivals.get(arc, Arrival())
            at_tail = arrivals.get(arc + 1, Arrival())
            links += self._arcs_of(part, *values[arc], heights, at_head, at_tail)
        return links + [self._direct_arc(change) for change in planned.direct], rules

    def _heights(self, planned: Planned) -> dict[int, float]:
        """Return the height of each node of the drawn links, or nothing if the graph has no hills."""
        if self._hills is None:
            return {}
        return self._hills.of_stops([laid for _, laid in planned.drawn], planned.cut)

    def _values_of(self, change: Change, laid: Laid) -> LinkValues:
        """Return a drawn link's values. Those that its row does not give follow from the length that is built."""
        totals = change.values
        if "profile" in self._arcs.about:
            begin, end = laid.stretch
            totals = cycleway_values(self._arcs, end - begin, _given(change))
        return LinkValues(self._arcs, self._scales, totals, _given(change))

    def _arcs_of(
        self,
        part: Part,
        values: LinkValues,
        drawn: tuple[float, float],
        heights: dict[int, float],
        at_head: Arrival,
        at_tail: Arrival,
    ) -> list[LinkArc]:
        """Return the arc along a part and that against it. Its link's line is built as far as `drawn` says."""
        begin, end = drawn
        along = np.array([part.tail.along, part.head.along])
        on_line = along.clip(begin, end)
        first_share, last_share = (on_line - begin) / max(end - begin, 1e-9)
        first_gap, last_gap = along - on_line
        shares = (first_share, last_share)
        has_length = first_share < last_share

        def arc(tail: int, head: int, arrival: Arrival, is_last: bool, line: Any, side: int) -> LinkArc:
            ends = (heights[tail], heights[head]) if heights else None
            costs, arc_values = values.of_arc(Stretch(shares, (first_gap, last_gap), is_last), ends, arrival)
            return LinkArc(tail, head, costs, arc_values, line, arrival.price.crossed_ways or None, side)

        line = part.line(self.nodes)
        tail, head = part.tail.node, part.head.node
        along_it = arc(tail, head, at_head, has_length and last_share == 1, line, part.side)
        against_it = arc(head, tail, at_tail, has_length and first_share == 0, shapely.reverse(line), -part.side)
        return [along_it, against_it]

    def _direct_arc(self, change: Change) -> LinkArc:
        """Return the one arc of a link that is given by two nodes. It meets and crosses nothing."""
        link = _link_of(change)
        assert link.nodes
        tail, head = link.nodes
        heights = None
        if self._hills and "distance" in change.values:
            heights = (self._hills.height(tail), self._hills.height(head))
        values = LinkValues(self._arcs, self._scales, change.values, _given(change))
        return LinkArc(tail, head, *values.of_arc(Stretch(), heights, Arrival()), link.line)


def _link_of(change: Change) -> NewLink:
    assert change.link
    return change.link


def _given(change: Change) -> dict[str, float]:
    """Return the values that a new link's row has given."""
    return change.values if change.given is None else change.given
