"""What it costs to cross a road whose traffic a `set` has changed.

A graph keeps the price of each crossing, but not the island, raised table or turning lanes that went into it. They are
found again as those with which the importer's rules give that price.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.roads import QUIET, Control, Crossing, Road, crossing_cost, read_road
from lsdpf_pipeline.osm.street_columns import CALM_KMH, Crossed, Stored, crossed_text, restored
from lsdpf_pipeline.osm.stress import Street, has_few_cars
from lsdpf_pipeline.osm.traffic import GIVEN_LTS
from lsdpf_pipeline.scenarios.columns import arc_rows
from lsdpf_pipeline.scenarios.crossing_prices import Crossers
from lsdpf_pipeline.scenarios.ratings import Ratings

Lookup = Callable[[str, int], float]  # Gives an arc's value in a column.
_CONTROLS = [Control(island=island, raised=raised) for raised in (False, True) for island in (False, True)]
_MIDDLE_LANES = (0, 1, 2)


class Repriced(NamedTuple):
    """What an arc or a turn crosses, and pays for it."""

    price: Crossing
    text: str  # For `crossed_ways`.


class Roads:
    """The roads of a graph from `import osm`, as they are to those who cross them. `columns` are its measures."""

    def __init__(self, arcs: Arcs, columns: dict[str, np.ndarray], ratings: Ratings) -> None:
        self._columns = columns
        self._ratings = ratings
        rows = arc_rows(arcs)
        self._ends = np.sort(np.column_stack([arcs.source[rows], arcs.target[rows]]))

    def _old(self, name: str, arc: int) -> float:
        return float(self._columns[name][arc])

    def becomes_stressful(self, arc: int, new: Lookup) -> bool:
        """Tell whether an arc's traffic is stressful with its `new` values, and was not before."""
        return self._road([arc], new).stressful and not self._road([arc], self._old).stressful

    def repriced(
        self, crossers: Crossers, crosser: int, changed: set[int], calmed: set[int], new: Lookup
    ) -> Repriced | None:
        """Return what an arc or a turn pays once the `changed` arcs have `new` values. None if that cannot be told."""
        ways = []
        prices = []
        for across in crossers.across(crosser):
            if changed.isdisjoint(across.arcs):
                ways.append(across.way)
                prices.append(crossers.price(across, calmed))
                continue
            way = self._crossed(across.way, crossers.price(across, calmed=set()), across.arcs, new)
            if way is None:
                return None
            ways.append(way)
            prices.append(way.now)
        return Repriced(Crossing(*np.max(prices, axis=0).tolist()), crossed_text(ways))

    def _crossed(self, way: Crossed, paid: Crossing, arcs: list[int], new: Lookup) -> Crossed | None:
        """Return the new prices of a way that has these arcs at a junction, or None if `paid` does not settle them."""
        if not self._ratings.is_described[arcs].all():
            return None
        profile = self._ratings.profile
        if not self._road(arcs, new).stressful:
            return Crossed(way.way_id, Crossing(), Crossing())
        for middle_lanes in _MIDDLE_LANES:
            before = self._road(arcs, self._old, middle_lanes)
            after = self._road(arcs, new, middle_lanes)
            calm = self._road(arcs, new, middle_lanes, is_calmed=True)
            possible = {
                Crossed(way.way_id, crossing_cost(after, control, profile), crossing_cost(calm, control, profile))
                for control in _CONTROLS
                if crossing_cost(before, control, profile) == paid
            }
            if len({crossed.now for crossed in possible}) > 1:
                return None
            if possible:
                return max(possible)
        return None

    def _road(self, arcs: list[int], lookup: Lookup, middle_lanes: int = 0, is_calmed: bool = False) -> Road:
        """Return what some arcs of one way are to a rider who crosses it. Of its stretches, the worst counts."""
        stretches = defaultdict(list)
        for arc in arcs:
            kept = Stored.of([lookup(name, arc) for name in Stored._fields])
            if is_calmed and not 0 < kept.speed_limit <= CALM_KMH:
                kept = kept._replace(speed_limit=CALM_KMH)
            stretches[tuple(self._ends[arc])].append(restored(self._ratings.kind(arc), kept))
        roads = [QUIET]
        for streets in stretches.values():
            roads += [self._road_like(street, streets, middle_lanes) for street in streets]
        return max(roads, key=lambda road: (road.stressful, road.hard, road.coefficient))

    def _road_like(self, street: Street, directions: list[Street], middle_lanes: int) -> Road:
        """Return a road with the traffic of all `directions`, and the level that one of them, `street`, was given."""
        if has_few_cars(street) and street.given_level is None:
            return QUIET
        flows = [direction.traffic for direction in directions]
        if len(flows) == 1 and not street.traffic.one_way:  # Bicycles may go only one way.
            flows *= 2
        tags = {"lanes:both_ways": str(middle_lanes), GIVEN_LTS: str(street.given_level)}
        return read_road(tags, flows, self._ratings.profile)
