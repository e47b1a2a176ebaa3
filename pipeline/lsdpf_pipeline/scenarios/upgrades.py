"""What the profile of `import osm` makes of a track, a lane, a calm speed limit and a safe crossing."""

from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.street_flags import ASSUMED, CONTRAFLOW, CYCLE_STREET, WALKED
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.osm.pace import arc_seconds
from lsdpf_pipeline.osm.street_columns import CALM_KMH, Stored
from lsdpf_pipeline.osm.stress import HIGH_STRESS
from lsdpf_pipeline.scenarios.columns import is_piece
from lsdpf_pipeline.scenarios.crossing_prices import CROSSING_PARTS, CrossingPrices
from lsdpf_pipeline.scenarios.ratings import Ratings, stored_names

_COSTS = (*CROSSING_PARTS, *CROSSING_PARTS.values(), "lts", "time", "level_kmh")
_CHANGING = (*_COSTS, "provision", "speed_limit", "street_flags", "given_lts")
_NUMBERS = (*_COSTS, "distance", "waiting_time", "way_id")
OWN_MEASURES = (*_NUMBERS, *Stored._fields, "slope_factor")  # Numeric columns that `import osm` writes.
_TRACK = PROVISIONS.index("track")


def why_no_upgrades(arcs: Arcs) -> str | None:
    """Return why a graph cannot be upgraded, as the end of a sentence, or None if it has all that upgrades need."""
    table = arcs.table
    if "profile" not in arcs.about:
        if "OpenStreetMap" in arcs.about.get("credit", ""):
            return f"{table.file} is from an earlier `import osm` and holds no profile; import it again"
        return f"{table.file} holds no profile, as a graph from `import osm` does"
    numbers = (*_NUMBERS, *stored_names(arcs))
    for name in (*numbers, "highway", CROSSED):
        if name not in table.arrow.column_names or (name in numbers and not table.is_numeric(name)):
            return f"{table.file} has lost its column '{name}'; import it again"
    return None


class Upgraded(NamedTuple):
    """The arcs that some upgrades may change, in rising order, and their new values."""

    arcs: np.ndarray
    columns: dict[str, np.ndarray]
    turns: Turns | None  # All the graph's, with their new values.
    calmed: set[int]  # The arcs that get a calm limit,
    safe: np.ndarray  # and those that no longer pay for a crossing.


class Upgrades:
    """Applies tracks, lanes, calm limits and safe crossings to a graph from `import osm`, with the measures `columns`.

    No cost rises, whatever the profile or an earlier `set` has made of it.
    """

    def __init__(self, arcs: Arcs, columns: dict[str, np.ndarray]) -> None:
        """Work out which arcs can take which upgrade, and which arcs cross which streets."""
        self._profile = arcs.about["profile"]
        self._columns = columns
        self.ratings = Ratings(arcs, columns)
        self._changing = [name for name in _CHANGING if name in (*_COSTS, *self.ratings.stored_names)]

        # By arc.
        flags = np.where(self.ratings.is_described, columns["street_flags"], 0).astype(np.int64)
        self._is_road = self.ratings.is_road
        self._is_ridden = self._is_road & (flags & WALKED == 0)
        self._is_with_traffic = (flags & CONTRAFLOW == 0) & ~is_piece(arcs)
        self._is_calm = (columns["speed_limit"] > 0) & (columns["speed_limit"] <= CALM_KMH)
        self._provision_factor = self._provision_factors(flags)

        self.crossings = CrossingPrices(arcs, self._is_calm, self._is_with_traffic)

    def _provision_factors(self, flags: np.ndarray) -> np.ndarray:
        """Return, by arc, the profile's factor for its provision, or else for a cycle street, or else 1."""
        factors = self._profile["provision"]
        by_arc = np.ones(len(flags))
        by_arc[flags & CYCLE_STREET > 0] = factors["cycle_street"]
        for code, provision in enumerate(PROVISIONS):
            if provision is not None:
                by_arc[self._columns["provision"] == code] = factors[provision]
        return by_arc

    def apply(self, track: np.ndarray, lane: np.ndarray, calm: np.ndarray, crossing: np.ndarray) -> Upgraded:
        """Return the new values if the arcs in `track` get a track, in `lane` a lane, and in `calm` a low limit.

        Arcs and turns that cross a calmed street may pay less. The arcs in `crossing`, and the turns from them, pay for
        no crossing at all. Unfit arcs are skipped, and the graph is not changed.
        """
        track = self._fit_for("track", track)
        lane = self._fit_for("lane", lane)
        calm = calm[self._is_road[calm] & ~self._is_calm[calm]]
        calmed = set(calm.tolist())
        crossers = self.crossings.of_arcs.of(calmed)
        upgraded = np.unique(np.r_[track, lane, calm])
        arcs = np.unique(np.r_[upgraded, crossers, crossing])
        new = {name: self._columns[name][arcs] for name in self._changing}

        for provision, chosen in (("lane", lane), ("track", track)):
            positions = arcs.searchsorted(chosen)
            new["provision"][positions] = np.maximum(new["provision"][positions], PROVISIONS.index(provision))
        new["speed_limit"][arcs.searchsorted(calm)] = CALM_KMH

        positions = arcs.searchsorted(upgraded)
        has_changed = new["provision"][positions] != self._columns["provision"][upgraded]
        has_changed |= new["speed_limit"][positions] != self._columns["speed_limit"][upgraded]
        self._lower_riding_costs(upgraded[has_changed], positions[has_changed], new)
        prices = self.crossings.of_arcs.prices(crossers, calmed)
        saved = _lower_crossing_costs(arcs.searchsorted(crossers), prices, new)
        turns = self.crossings.turns_after(calmed, crossers, saved)

        if len(crossing):
            free = np.zeros((len(crossing), len(CROSSING_PARTS)), np.int64)
            _lower_crossing_costs(arcs.searchsorted(crossing), free, new)
            turns = self.crossings.turns_made_safe(turns, crossing, self._columns)
        return Upgraded(arcs, new, turns, calmed, safe=crossing)

    def _fit_for(self, provision: str, arcs: np.ndarray) -> np.ndarray:
        """Return those of the arcs on which a "track" or a "lane" is built."""
        # As with `cycleway=track`, a one-way street gets its track or lane only in the direction of its traffic.
        is_eligible = self._is_ridden[arcs] & self._is_with_traffic[arcs]
        # One that the profile rates below what is there would take away from what a calm limit gains.
        is_no_worse = self._provision_factor[arcs] >= self._profile["provision"][provision]
        return np.asarray(arcs[is_eligible & is_no_worse])

    def _lower_riding_costs(self, arcs: np.ndarray, positions: np.ndarray, new: dict[str, np.ndarray]) -> None:
        """Lower the costs of these arcs, which have those `positions` in `new`, to what their streets have become."""
        if len(arcs) == 0:
            return
        old = self._columns
        provision = new["provision"][positions]
        gains_track = (provision == _TRACK) & (old["provision"][arcs] != _TRACK)
        if "given_lts" in new:  # A level that was given to the road is not that of its new track.
            on_tracks = positions[gains_track]
            new["given_lts"][on_tracks] = np.minimum(new["given_lts"][on_tracks], 1)
        stored = {name: old[name][arcs] for name in self.ratings.stored_names}
        stored |= {name: values[positions] for name, values in new.items()}
        coefficient, stress, assumed = self.ratings.rate(arcs, stored).T
        flags = new["street_flags"][positions].astype(np.int64)
        new["street_flags"][positions] = np.where(assumed, flags | ASSUMED, flags & ~ASSUMED)

        old_kmh = old["level_kmh"][arcs]
        kmh = np.where(gains_track, np.maximum(old_kmh, self._profile["kmh"]["cycleway"]), old_kmh)
        distance = old["distance"][arcs]
        slope_factor = old["slope_factor"][arcs] if "slope_factor" in old else 1
        seconds = arc_seconds(distance, kmh, slope_factor, old["waiting_time"][arcs])
        offered = {
            "insecurity": np.rint(distance * coefficient) + old["crossing_insecurity"][arcs],
            "high_stress_distance": np.where(stress >= HIGH_STRESS, distance, 0) + old["crossing_distance"][arcs],
            "lts": stress,
            "time": np.where(kmh > old_kmh, seconds, np.inf),
        }
        for name, values in offered.items():
            new[name][positions] = np.fmin(new[name][positions], values)
        new["level_kmh"][positions] = kmh


def _lower_crossing_costs(positions: np.ndarray, prices: np.ndarray, new: dict[str, np.ndarray]) -> np.ndarray:
    """Lower what the arcs at these `positions` in `new` pay for their crossings, to a row of `prices` each.

    It returns what they save, in the shape of `prices`.
    """
    savings = []
    for (cost, part), price in zip(CROSSING_PARTS.items(), prices.T, strict=True):
        saved = np.maximum(new[part][positions] - price, 0)
        new[cost][positions] = np.maximum(new[cost][positions] - saved, 0)
        new[part][positions] = new[part][positions] - saved
        savings.append(saved)
    return np.column_stack(savings)
