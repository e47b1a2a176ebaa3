"""The checks of a `set`: that its values can be, and that nothing which ought to follow from them stays unsaid."""

from functools import cached_property

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.osm.stress import HIGH_STRESS
from lsdpf_pipeline.scenarios.columns import measures
from lsdpf_pipeline.scenarios.editing import Editor
from lsdpf_pipeline.scenarios.following import INPUTS
from lsdpf_pipeline.scenarios.projects import Change, Edit, Project
from lsdpf_pipeline.scenarios.remarks import RowFault
from lsdpf_pipeline.scenarios.upgrades import why_no_upgrades

_WHOLE = {"lts": range(1, 5), "given_lts": range(5), "provision": range(len(PROVISIONS)), "traffic_lanes": range(100)}
_POSITIVE = ("level_kmh", "slope_factor")
_FOLLOWING = ("insecurity", "high_stress_distance", "time", "lts")


class SetChecks:
    """Checks `set`s on one graph."""

    def __init__(self, arcs: Arcs) -> None:
        self._arcs = arcs
        self._why_none_follow = why_no_upgrades(arcs)

    @cached_property
    def _editor(self) -> Editor:
        return Editor(self._arcs)

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return measures(self._arcs)

    def check(self, values: dict[str, float]) -> None:
        """Refuse a `set` with no value, or with one that the profile cannot take."""
        if not values:
            raise RowFault(f"`set` needs a value in a numeric column of the graph, such as {self._costs}")
        if self._why_none_follow:
            return
        for name, value in values.items():
            if name in _WHOLE and value not in _WHOLE[name]:
                allowed = _WHOLE[name]
                raise RowFault(f"'{name}' is {value:g}, and not a whole number from {allowed[0]} to {allowed[-1]}")
            if name in _POSITIVE and value == 0:
                raise RowFault(f"'{name}' must be above 0")

    @property
    def _costs(self) -> str:
        return " or ".join(map(repr, self._arcs.cost_names))

    def warnings(self, change: Change) -> list[str]:
        """Return what a user should know of a `set`, were it built alone."""
        names = change.values.keys()
        if self._why_none_follow or names.isdisjoint((*INPUTS, "high_stress_distance")):
            return self._with_no_following(change)
        edit = self._editor.edit([Project("", [change])])
        warnings = [*edit.doubts, *self._disagreement(change, edit), *self._held(change, edit)]
        costs = self._arcs.cost_names
        if names.isdisjoint(costs) and edit.columns.keys().isdisjoint((*costs, *_FOLLOWING)):
            warnings.append(f"it sets no value of {self._costs}, and no cost changes by what it sets")
        return warnings

    def _with_no_following(self, change: Change) -> list[str]:
        """Return the warning for a `set` from which nothing follows, if it needs one."""
        names = change.values.keys()
        if names.isdisjoint(self._arcs.cost_names):
            return [f"it sets no value of {self._costs}, and costs do not follow other columns"]
        if "lts" in names and "high_stress_distance" in self._columns.keys() - names:
            return [f"'high_stress_distance' does not follow 'lts', as {self._why_none_follow}. Set it too"]
        return []

    def _after(self, name: str, arcs: np.ndarray, edit: Edit) -> np.ndarray:
        """Return some arcs' values in a column after an edit."""
        values = self._columns[name][arcs].astype(np.float64)
        if name in edit.columns:
            is_edited = np.isin(arcs, edit.arcs)
            values[is_edited] = edit.columns[name][edit.arcs.searchsorted(arcs[is_edited])]
        return values

    def _disagreement(self, change: Change, edit: Edit) -> list[str]:
        """Return a warning if a `set` leaves a stressful street with no stressful metres, or the other way round."""
        if "high_stress_distance" not in change.values:
            return []
        level, metres, for_crossing = (
            self._after(name, change.arcs, edit) for name in ("lts", "high_stress_distance", "crossing_distance")
        )
        if np.where(level >= HIGH_STRESS, metres == 0, metres > for_crossing).any():
            return [
                "its 'high_stress_distance' does not agree with its street's 'lts'. Set 'lts', and the costs follow"
            ]
        return []

    def _held(self, change: Change, edit: Edit) -> list[str]:
        """Return a warning if a row changes an input but repeats a cost, as one does that was copied from the graph."""
        changed = [name for name in change.values if name in INPUTS and name in edit.columns]
        held = [name for name in change.values if name in _FOLLOWING and name not in edit.columns]
        if not (changed and held):
            return []
        listed = ", ".join(map(repr, held))
        return [f"it changes '{changed[0]}', but holds {listed} as in the graph. Empty a cell, and its column follows"]
