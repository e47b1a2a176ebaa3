"""What arcs and turns pay to cross a road, once some streets are calmed or some crossings made safe.

An arc pays for the ways in its column `crossed_ways`. A turn that crosses other ways lists them under the same name,
and its values include the difference between its price and its arc's.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turn_list import Turns, as_values
from lsdpf_pipeline.inputs.turns.cells import CROSSED, RULES
from lsdpf_pipeline.osm.roads import Crossing
from lsdpf_pipeline.osm.street_columns import Crossed, read_crossed
from lsdpf_pipeline.scenarios.columns import arc_rows, texts

# For each of the two costs of a crossing, in their order, the column with the part of that cost which is for it.
CROSSING_PARTS = {"insecurity": "crossing_insecurity", "high_stress_distance": "crossing_distance"}


class Across(NamedTuple):
    """A way that is crossed. It is calm there once all of its own `arcs` at that junction are."""

    way: Crossed
    arcs: list[int]


class Crossers:
    """Some arcs, or some turns, that pay to cross ways. Each is known by its number."""

    def __init__(self, is_calm: np.ndarray) -> None:
        """Begin with none. `is_calm` is by arc."""
        self._is_calm = is_calm
        self._across: dict[int, list[Across]] = {}  # By crosser.
        self._crossers: dict[int, list[int]] = defaultdict(list)  # By arc, those that pay to cross its street.

    def add(self, crosser: int, across: list[Across]) -> None:
        self._across[crosser] = across
        for crossed in across:
            for arc in crossed.arcs:
                self._crossers[arc].append(crosser)

    def of(self, arcs: set[int]) -> np.ndarray:
        """Return those that cross the street of one of these arcs, in rising order."""
        crossers = {crosser for arc in arcs for crosser in self._crossers.get(arc, ())}
        return np.array(sorted(crossers), np.int64)

    def across(self, crosser: int) -> list[Across]:
        return self._across[crosser]

    def price(self, across: Across, calmed: set[int]) -> Crossing:
        """Return the price of crossing one way, once the arcs `calmed` are calm too."""
        if across.arcs and all(arc in calmed or self._is_calm[arc] for arc in across.arcs):
            return across.way.calmed
        return across.way.now

    def prices(self, crossers: np.ndarray, calmed: set[int]) -> np.ndarray:
        """Return a row for each crosser with its two prices, once the arcs `calmed` are calm too.

        Where it crosses several ways, each price is the highest of theirs.
        """
        prices = np.zeros((len(crossers), len(CROSSING_PARTS)), np.int64)
        for i, crosser in enumerate(crossers.tolist()):
            prices[i] = np.max([self.price(across, calmed) for across in self._across[crosser]], axis=0)
        return prices


class CrossingPrices:
    """Prices the crossings of a graph from `import osm` again. `is_calm` and `is_with_traffic` are by arc."""

    def __init__(self, arcs: Arcs, is_calm: np.ndarray, is_with_traffic: np.ndarray) -> None:
        """Work out which streets each arc and each turn crosses."""
        rows = arc_rows(arcs)
        targets = arcs.target[rows]
        crossed_by_arc = texts(arcs.table, CROSSED)[rows]
        paying_arcs = np.flatnonzero(crossed_by_arc != "")
        self._turns = arcs.turns
        self._turning = arcs.about["profile"].get("turns", {})  # By cost, what any turn to the left or right adds.
        paying_turns = arc_before = np.empty(0, np.int64)
        if arcs.turns is not None:
            paying_turns = np.flatnonzero(arcs.turns.has_text(CROSSED) & (arcs.turns.text(CROSSED) != ""))
            arc_before = arcs.turns.arc_before[paying_turns]
        meeting = _arcs_by_junction_and_way(arcs, rows, junctions=targets[np.r_[paying_arcs, arc_before]])

        def across(text: str, arc: int, column: str) -> list[Across]:
            """Return the ways that a text from this column lists, at the junction where `arc` ends."""
            try:
                ways = read_crossed(text)
            except ValueError:
                raise arcs.table.fault(column, "not as `import osm` wrote it", [rows[arc]]) from None
            listed = []
            for way in ways:
                way_arcs = meeting[int(targets[arc]), way.way_id]
                with_traffic = [other for other in way_arcs if is_with_traffic[other]]
                listed.append(Across(way, with_traffic or way_arcs))
            return listed

        self.of_arcs = Crossers(is_calm)
        for arc in paying_arcs.tolist():
            self.of_arcs.add(arc, across(crossed_by_arc[arc], arc, CROSSED))
        self.of_turns = Crossers(is_calm)
        for turn, arc in zip(paying_turns.tolist(), arc_before.tolist(), strict=True):
            assert arcs.turns is not None
            self.of_turns.add(turn, across(arcs.turns.text(CROSSED)[turn], arc, RULES))

    def turns_after(self, calmed: set[int], arcs: np.ndarray, saved_by_arcs: np.ndarray) -> Turns | None:
        """Return the graph's turns once the arcs `calmed` are calm.

        The crossings of `arcs`, which rise, have become cheaper by a row of `saved_by_arcs` each. A turn that has a
        price of its own saves what that price falls by, and not what its arc's does.
        """
        turns = self._turns
        if turns is None or not calmed:
            return turns
        change = np.zeros((len(turns), len(CROSSING_PARTS)), saved_by_arcs.dtype)
        crossers = self.of_turns.of(calmed)
        saved = self.of_turns.prices(crossers, calmed=set()) - self.of_turns.prices(crossers, calmed)
        change[crossers] -= np.maximum(saved, 0)
        after_saving = np.flatnonzero(turns.has_text(CROSSED) & np.isin(turns.arc_before, arcs))
        change[after_saving] += saved_by_arcs[arcs.searchsorted(turns.arc_before[after_saving])]

        values = dict(turns.values)
        for cost, added in zip(CROSSING_PARTS, change.T, strict=True):
            values[cost] = as_values(turns.value(cost) + added)
        return replace(turns, values=values)

    def turns_made_safe(self, turns: Turns | None, arcs: np.ndarray, columns: dict[str, np.ndarray]) -> Turns | None:
        """Return `turns` with those from these arcs paying for no crossing. The profile's cost of turning stays.

        `columns` are the graph's measures before any change.
        """
        old = self._turns
        if turns is None or old is None:
            return turns
        freed = np.flatnonzero(old.has_text(CROSSED) & np.isin(old.arc_before, arcs))
        crosses = old.text(CROSSED)[freed] != ""
        prices = np.zeros((len(freed), len(CROSSING_PARTS)), np.int64)
        prices[crosses] = self.of_turns.prices(freed[crosses], calmed=set())

        values = dict(turns.values)
        for (cost, part), price in zip(CROSSING_PARTS.items(), prices.T, strict=True):
            for_turning = old.value(cost)[freed] + columns[part][old.arc_before[freed]] - price
            column = turns.value(cost).astype(np.float64)
            column[freed] = np.clip(for_turning, 0, round(self._turning.get(cost, 0)))
            values[cost] = as_values(column)
        crossed = turns.text(CROSSED).copy()
        crossed[freed] = ""
        return replace(turns, values=values, texts=turns.texts | {CROSSED: crossed})


def _arcs_by_junction_and_way(arcs: Arcs, rows: np.ndarray, junctions: np.ndarray) -> dict[tuple[int, int], list[int]]:
    """Return, for each of these nodes and each way's id, the way's arcs that begin or end there, if any."""
    way_ids = np.nan_to_num(arcs.table.floats("way_id"))[rows]
    meeting = defaultdict(list)
    for ends in (arcs.source[rows], arcs.target[rows]):
        for arc in np.flatnonzero(np.isin(ends, junctions)).tolist():
            meeting[int(ends[arc]), int(way_ids[arc])].append(arc)
    return meeting
