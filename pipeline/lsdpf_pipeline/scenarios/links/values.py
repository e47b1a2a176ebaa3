"""A link's values, shared out among its arcs, with what each climbs and pays at its head."""

from typing import Any, NamedTuple

import numpy as np

from lsdpf.costs import Scale
from lsdpf.limits import MAX_COST_SUM
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.pace import slope_factor
from lsdpf_pipeline.scenarios.crossing_prices import CROSSING_PARTS
from lsdpf_pipeline.scenarios.links.crossings import Arrival

_SHORTEST_SLOPE_METRES = 1


class LinkArc(NamedTuple):
    """One direction of a new link, from one of its stops to the next."""

    tail: int
    head: int
    costs: dict[str, int]  # In whole units, for the columns that add up and that the link has values for.
    values: dict[str, float]  # In the columns' own units. They hold for the columns that are not among `costs`.
    line: Any  # From its tail to its head, or None.
    crossed_ways: str | None = None  # The text of that column.
    side: int = 0  # Of a street that it runs along: 1 for the right, and -1 for the left.


class Stretch(NamedTuple):
    """How much of a link an arc is. Each pair has the lower number first, whichever way the arc runs."""

    shares: tuple[float, float] = (0, 1)  # Of the drawn line.
    gaps: tuple[float, float] = (0, 0)  # Metres beyond that line, which are negative before its start.
    is_last: bool = True  # It reaches the end of the line.


def checked_whole(name: str, scale: Scale, values: np.ndarray) -> np.ndarray:
    """Return new values of a column in its whole units, unless they are too large."""
    if values.sum(dtype=float) * 10.0**scale.decimals > MAX_COST_SUM / 2:
        raise InputError(f"the changes make '{name}' so large that sums could overflow; `close` removes arcs")
    return scale.whole(values)


class LinkValues:
    """The values of one link. `totals` are those of its drawn line on the level, of which its row has `given` some.

    `scales` has the columns that add up. What is given stays: neither a hill nor a crossing adds to it.
    """

    def __init__(self, arcs: Arcs, scales: dict[str, Scale], totals: dict[str, float], given: dict[str, float]) -> None:
        self._about = arcs.about
        self._end_parts: dict[str, str] = arcs.about.get("at_end", {})
        self._scales = scales
        self._totals = totals
        self._given = given

    def is_fixed(self, cost: str) -> bool:
        """Tell whether the row has given a cost, or the part of it that is paid at the end."""
        return cost in self._given or self._end_parts.get(cost) in self._given

    def of_arc(
        self, stretch: Stretch, heights: tuple[float, float] | None, arrival: Arrival
    ) -> tuple[dict[str, int], dict[str, float]]:
        """Return an arc's `costs` and `values`, as in LinkArc. `heights` are those of its tail and its head."""
        values = dict(self._totals)
        if not stretch.is_last:
            values |= {part: 0 for part in self._end_parts.values() if part in values}
        added: dict[str, float] = {}  # To its share of the totals.
        if heights and not np.isnan(heights).any() and "climb" not in self._given:
            self._add_hill(stretch, heights, values, added)

        paid = {cost: getattr(arrival.price, cost) for cost in CROSSING_PARTS} | {"time": arrival.waiting}
        for cost, price in paid.items():
            if price and cost in self._end_parts and not self.is_fixed(cost):
                added[cost] = added.get(cost, 0) + price
                values[self._end_parts[cost]] = price

        costs = {}
        for name, scale in self._scales.items():
            if name in self._end_parts.values() and name in values:
                costs[name] = checked_whole(name, scale, np.array([values[name]])).item()
            elif name in values:
                extra = round(added.get(name, 0) * 10**scale.decimals)
                costs[name] = max(self._share(name, scale, stretch) + extra, 0)
        return costs, values

    def _share(self, name: str, scale: Scale, stretch: Stretch) -> int:
        """Return a stretch's whole units of a total. They are rounded at the stops, so that the stretches add up.

        A gap between the line and what it joins costs as much as a place's approach of that length.
        """
        total = self._totals[name]
        at_end = min(total, self._totals.get(self._end_parts.get(name, ""), 0))
        per_metre = self._about.get("approach", {}).get(name, 0)
        whole, whole_at_end = checked_whole(name, scale, np.array([total, at_end], float)).tolist()
        begin, end = np.rint((whole - whole_at_end) * np.round(stretch.shares, 9)).tolist()
        gap_begin, gap_end = np.rint(np.rint(stretch.gaps) * per_metre * 10**scale.decimals).tolist()
        share = int(end - begin + gap_end - gap_begin)
        if stretch.is_last:
            return int(share + whole_at_end)
        return share

    def _add_hill(
        self, stretch: Stretch, heights: tuple[float, float], values: dict[str, float], added: dict[str, float]
    ) -> None:
        """Let an arc climb evenly from one height to another, and take the time that its slope calls for."""
        tail, head = np.floor(np.array(heights) + 0.5)  # As on import, the heights are rounded and not the climbs.
        added["climb"] = max(head - tail, 0)
        if "slope_factor" in self._given:
            return
        (share,) = np.diff(stretch.shares)
        (gap,) = np.diff(stretch.gaps)
        metres = max(self._totals["distance"] * share + gap, _SHORTEST_SLOPE_METRES)
        grade = np.diff(heights) / metres
        factor = slope_factor(grade, np.array([False]), self._about["profile"]).round(3).item()
        values["slope_factor"] = factor
        if "time" in self._totals and "time" not in self._given:
            moving = self._totals["time"] - self._totals.get("waiting_time", 0)
            added["time"] = moving * share * (factor - 1)
