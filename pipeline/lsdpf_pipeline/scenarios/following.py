"""The costs that follow when a `set` changes an input of the profile of `import osm`, such as a speed limit.

They may rise or fall. A column that a `set` gives a value of its own follows nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.street_flags import ASSUMED, LANES_UNKNOWN, WALKED
from lsdpf_pipeline.inputs.turn_list import Turns, as_values
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.osm.pace import arc_seconds, slope_factor
from lsdpf_pipeline.osm.stress import HIGH_STRESS
from lsdpf_pipeline.scenarios.crossing_prices import CROSSING_PARTS, Crossers
from lsdpf_pipeline.scenarios.draft import Draft
from lsdpf_pipeline.scenarios.projects import Change
from lsdpf_pipeline.scenarios.repricing import Repriced, Roads
from lsdpf_pipeline.scenarios.upgrades import Upgraded, Upgrades

_OF_TRAFFIC = ("lts", "given_lts", "speed_limit", "traffic_lanes", "given_aadt")  # These matter to crossers too.
_OF_STRESS = (*_OF_TRAFFIC, "provision", "cycle_lane_m")
_OF_TIME = ("distance", "level_kmh", "slope_factor", "waiting_time")
INPUTS = (*_OF_STRESS, *_OF_TIME, "climb", *CROSSING_PARTS.values())
_TRACK = PROVISIONS.index("track")
_FACTOR_DECIMALS = 3

# What cannot be worked out.
_SET_PARTS = "Set 'crossing_insecurity' and 'crossing_distance' on the arcs that cross it"
_NEWLY_STRESSFUL = f"its road becomes stressful, but the graph cannot tell who then pays to cross it. {_SET_PARTS}"
_NOT_REPRICED = f"some prices for crossing its road stay, as the graph cannot tell what they become. {_SET_PARTS}"
_NOT_RATED = "the profile cannot rate its street, so no cost follows. Set 'insecurity' and 'high_stress_distance'"
_NOT_GIVEN = "in a graph from release 0.2.0, 'insecurity' does not follow 'lts'. Set it too, or import the graph again"
_NO_PACE = "its street has no 'level_kmh', so 'time' does not follow. Set it too"
_NO_SURFACE = "the surface beside its track is not known, and is taken to be smooth. If it is not, set 'level_kmh'"


class Followed(NamedTuple):
    """What follows from some `set`s, besides the values in their draft."""

    turns: Turns | None
    crossed: dict[int, str]  # By arc, a new `crossed_ways`.
    doubts: list[str]  # What could not be worked out, for a warning.


class Following:
    """Makes costs follow their inputs, on a graph that has these `upgrades`. `columns` are its measures."""

    def __init__(self, arcs: Arcs, columns: dict[str, np.ndarray], upgrades: Upgrades) -> None:
        self.columns = columns
        self.ratings = upgrades.ratings
        self.crossings = upgrades.crossings
        self.roads = Roads(arcs, columns, self.ratings)
        self.has_given_levels = "given_lts" in self.ratings.stored_names

    def crossers(self, sets: list[Change]) -> np.ndarray:
        """Return the arcs that pay to cross a road whose traffic the sets may change."""
        changing = [change for change in sets if not change.values.keys().isdisjoint(_OF_TRAFFIC)]
        return self.crossings.of_arcs.of({arc for change in changing for arc in change.arcs.tolist()})

    def apply(self, draft: Draft, sets: list[Change], upgraded: Upgraded) -> Followed:
        """Put the sets' values and all that follows into a draft, which has the upgrades and room for the crossers."""
        return _Work(self, draft, upgraded).do(sets)


class _Work:
    """One edit's following. Its masks and values are by position in the draft."""

    def __init__(self, following: Following, draft: Draft, upgraded: Upgraded) -> None:
        self._following = following
        self._ratings = following.ratings
        self._draft = draft
        self._upgraded = upgraded
        self._before = {name: draft.column(name).copy() for name in INPUTS if name in following.columns}
        self._is_set = {name: np.zeros(len(draft.arcs), bool) for name in (*following.columns, *INPUTS)}
        self._is_new = {name: np.zeros(len(draft.arcs), bool) for name in INPUTS}  # Costs follow from it.
        self._crossed: dict[int, str] = {}
        self._doubts: list[str] = []

    def do(self, sets: list[Change]) -> Followed:
        """Put the sets' values into the draft, and then what follows."""
        for change in sets:
            self._put(change)
        self._describe_streets()
        self._follow_pace()
        turns = self._follow_crossings()
        self._follow_stress()
        self._follow_time()
        return Followed(turns, self._crossed, list(dict.fromkeys(self._doubts)))

    def _put(self, change: Change) -> None:
        """Put one set's values into the draft. Beside costs, an input that is as it was has only been copied along."""
        positions = self._draft.positions(change.arcs)
        gives_costs = not change.values.keys().isdisjoint((*CROSSING_PARTS, "time"))
        for name, value in change.values.items():
            self._draft.put(name, change.arcs, value)
            self._is_set[name][positions] = True
            if name in INPUTS and not (gives_costs and (self._before[name][positions] == value).all()):
                self._is_new[name][positions] = True

    def _any_new(self, *names: str) -> np.ndarray:
        return np.asarray(np.any([self._is_new[name] for name in names], axis=0))

    def _follow(self, name: str, where: np.ndarray, values: np.ndarray) -> None:
        """Give a column new `values` at the positions marked in `where`, unless it was set there."""
        is_free = ~self._is_set[name][where] & np.isfinite(values)
        self._draft.put(name, self._draft.arcs[where][is_free], values[is_free])

    def _flags(self) -> np.ndarray:
        return np.asarray(np.nan_to_num(self._draft.column("street_flags")).astype(np.int64))

    def _follow_pace(self) -> None:
        """Make `level_kmh` follow a track that comes or goes, and `slope_factor` a climb, which is taken as steady."""
        draft = self._draft
        profile = self._ratings.profile
        is_walked = self._flags() & WALKED > 0
        has_track = draft.column("provision") == _TRACK
        differs = (has_track != (self._before["provision"] == _TRACK)) & ~self._is_set["level_kmh"]
        where = differs & self._ratings.is_road[draft.arcs] & ~is_walked
        kmh = draft.column("level_kmh")[where]
        of_road = [profile["kmh"][self._ratings.kind(arc)] for arc in draft.arcs[where]]
        kmh = np.where(has_track[where], np.maximum(kmh, profile["kmh"]["cycleway"]), np.minimum(kmh, of_road))
        self._follow("level_kmh", where, kmh)
        self._is_new["level_kmh"] |= where
        if not has_track[where].all():
            self._doubts.append(_NO_SURFACE)

        if "climb" in self._before and "slope_factor" in self._before:
            where = self._is_new["climb"]
            grade = draft.column("climb")[where] / np.maximum(draft.column("distance")[where], 1)
            self._follow("slope_factor", where, slope_factor(grade, is_walked[where], profile).round(_FACTOR_DECIMALS))
            self._is_new["slope_factor"] |= where

    def _follow_time(self) -> None:
        """Make `time` follow the length, the speed, the slope and the wait."""
        draft = self._draft
        wanted = self._any_new(*_OF_TIME)
        factor = draft.column("slope_factor") if "slope_factor" in self._before else np.ones(len(wanted))
        parts = np.array([draft.column("distance"), draft.column("level_kmh"), factor, draft.column("waiting_time")])
        where = wanted & np.isfinite(parts).all(axis=0) & (draft.column("level_kmh") > 0)
        self._follow("time", where, arc_seconds(*parts[:, where]))
        if (wanted & ~where & ~self._is_set["time"]).any():
            self._doubts.append(_NO_PACE)

    def _describe_streets(self) -> None:
        """Bring the stored columns into line with a new `lts`, which is a given level, and with a number of lanes."""
        draft = self._draft
        where = self._is_new["traffic_lanes"]
        self._follow("street_flags", where, self._flags()[where] & ~LANES_UNKNOWN)
        where = self._is_new["lts"]
        if self._following.has_given_levels:
            draft.put("given_lts", draft.arcs[where], draft.column("lts")[where])
        elif (where & ~self._is_set["insecurity"]).any():
            self._doubts.append(_NOT_GIVEN)

    def _follow_stress(self) -> None:
        """Make `lts`, `insecurity` and `high_stress_distance` follow the street, its length and its crossing."""
        draft = self._draft
        for cost, part in CROSSING_PARTS.items():
            added = draft.column(part) - self._before[part]
            where = added != 0
            self._follow(cost, where, np.maximum(draft.column(cost) + added, 0)[where])

        wanted = self._any_new(*_OF_STRESS, "distance")
        where = wanted & self._ratings.is_rated[draft.arcs]
        if (wanted & ~where & ~(self._is_set["insecurity"] & self._is_set["high_stress_distance"])).any():
            self._doubts.append(_NOT_RATED)
        stored = {name: draft.column(name)[where] for name in self._ratings.stored_names}
        coefficient, stress, assumed = self._ratings.rate(draft.arcs[where], stored).T
        is_other_street = self._any_new(*_OF_STRESS)
        self._follow("lts", where & is_other_street, stress[is_other_street[where]])
        flags = self._flags()[where]
        self._follow("street_flags", where, np.where(assumed, flags | ASSUMED, flags & ~ASSUMED))

        distance = draft.column("distance")[where]
        riding = {
            "insecurity": np.rint(distance * coefficient),
            "high_stress_distance": np.where(draft.column("lts")[where] >= HIGH_STRESS, distance, 0),
        }
        for cost, part in CROSSING_PARTS.items():
            self._follow(cost, where, riding[cost] + draft.column(part)[where])

    def _road_value(self, name: str, arc: int) -> float:
        """Return an arc's new value in a stored column, for those who cross it. To them a new track is nothing."""
        draft = self._draft
        position = int(draft.arcs.searchsorted(arc))
        is_drafted = position < len(draft.arcs) and draft.arcs[position] == arc
        if is_drafted and (name != "given_lts" or self._is_new["lts"][position] or self._is_set[name][position]):
            return float(draft.column(name)[position])
        return float(self._following.columns[name][arc])

    def _follow_crossings(self) -> Turns | None:
        """Price the arcs that cross a changed road again, and return the turns with their prices."""
        following = self._following
        arcs = self._draft.arcs[self._any_new(*_OF_TRAFFIC) & self._ratings.is_rated[self._draft.arcs]]
        changed = set(arcs.tolist())
        if not following.has_given_levels:
            if len(following.crossings.of_arcs.of(changed)):
                self._doubts.append(_NOT_REPRICED)
            changed = set()
        if any(following.roads.becomes_stressful(arc, self._road_value) for arc in changed):
            self._doubts.append(_NEWLY_STRESSFUL)
        self._reprice_arcs(changed)
        return self._repriced_turns(changed)

    def _repriced(self, crossers: Crossers, crosser: int, changed: set[int]) -> Repriced | None:
        found = self._following.roads.repriced(crossers, crosser, changed, self._upgraded.calmed, self._road_value)
        if found is None:
            self._doubts.append(_NOT_REPRICED)
        return found

    def _reprice_arcs(self, changed: set[int]) -> None:
        """Give the arcs that cross the `changed` ones their new prices. One that was made safe or was set keeps its."""
        crossers = self._following.crossings.of_arcs
        arcs = np.setdiff1d(crossers.of(changed), self._upgraded.safe)
        for arc, listed in zip(arcs.tolist(), crossers.prices(arcs, calmed=set()).tolist(), strict=True):
            if [self._following.columns[part][arc] for part in CROSSING_PARTS.values()] != listed:
                self._doubts.append(_NOT_REPRICED)
            elif found := self._repriced(crossers, arc, changed):
                self._crossed[arc] = found.text
                for part, price in zip(CROSSING_PARTS.values(), found.price, strict=True):
                    self._follow(part, self._draft.arcs == arc, np.array([price]))

    def _repriced_turns(self, changed: set[int]) -> Turns | None:
        """Return the turns, once the arcs have their prices. A turn with its own price does not follow its arc's."""
        turns = self._upgraded.turns
        draft = self._draft
        if turns is None:
            return None
        arc_before = turns.arc_before
        added = np.zeros((len(turns), len(CROSSING_PARTS)))
        own = np.flatnonzero(turns.has_text(CROSSED) & np.isin(arc_before, draft.arcs))
        for index, part in enumerate(CROSSING_PARTS.values()):
            added[own, index] = (self._before[part] - draft.column(part))[draft.positions(arc_before[own])]

        crossers = self._following.crossings.of_turns
        crossing = crossers.of(changed)
        crossing = crossing[~np.isin(arc_before[crossing], self._upgraded.safe)]
        paid = np.minimum(crossers.prices(crossing, calmed=set()), crossers.prices(crossing, self._upgraded.calmed))
        crossed = turns.text(CROSSED).copy()
        for turn, old_price in zip(crossing.tolist(), paid, strict=True):
            if found := self._repriced(crossers, turn, changed):
                added[turn] += found.price - old_price
                crossed[turn] = found.text
        if len(crossing) == 0 and not added.any():
            return turns
        values = {cost: as_values(turns.value(cost) + added[:, index]) for index, cost in enumerate(CROSSING_PARTS)}
        return replace(turns, values=turns.values | values, texts=turns.texts | {CROSSED: crossed})
