"""What a set of projects does to a graph's arcs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turn_list import Turns, as_values
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.scenarios.columns import end_parts, measures
from lsdpf_pipeline.scenarios.projects import BY_PROFILE, Change, Edit, Project
from lsdpf_pipeline.scenarios.upgrades import Upgraded, Upgrades, why_no_upgrades


class Editor:
    """Works out what projects do to a graph's measures.

    It is made once for a graph, so that an edit takes time only for the arcs that it touches. It holds no table.
    """

    def __init__(self, arcs: Arcs) -> None:
        self._columns = measures(arcs)
        self._turns = arcs.turns
        self._end_parts = end_parts(arcs, self._columns)
        self._why_no_upgrades = why_no_upgrades(arcs)
        self._upgrades = None if self._why_no_upgrades else Upgrades(arcs, self._columns)

    def edit(self, projects: Iterable[Project]) -> Edit:
        """Return what the projects do together, in whatever order they come.

        `close` wins over all, `set` over an upgrade, and a track over a lane. A column is int64 if it is whole in the
        graph and stays so, and else float64.
        """
        changes = _in_order(projects)
        upgraded = self._upgraded(changes)
        draft = _Draft(self._columns, np.union1d(upgraded.arcs, _arcs_of(changes, "set")))
        for name, values in upgraded.columns.items():
            draft.column(name)[draft.positions(upgraded.arcs)] = values

        sets = [change for change in changes if change.action == "set"]
        for change in sets:
            for name, value in change.values.items():
                draft.put(name, change.arcs, value)
        self._cap_end_parts(draft, sets)

        closed = _arcs_of(changes, "close")
        arcs, columns = draft.differences(closed)
        new = [change for change in changes if change.action == "new"]
        return Edit(arcs, columns, closed, new, self._fitted(upgraded.turns, arcs, columns))

    def _fitted(self, turns: Turns | None, arcs: np.ndarray, columns: dict[str, np.ndarray]) -> Turns | None:
        """Return the turns with none spared more of a crossing than is left to pay. `arcs` have the new `columns`."""
        if turns is None:
            return None
        changed = np.flatnonzero(turns.has_text(CROSSED) & np.isin(turns.arc_before, arcs))
        positions = arcs.searchsorted(turns.arc_before[changed])
        values = dict(turns.values)
        for cost, part in self._end_parts.items():
            if cost in values and part in columns:
                fitted = values[cost].astype(np.float64)
                fitted[changed] = np.fmax(fitted[changed], -columns[part][positions])
                values[cost] = as_values(fitted)
        return replace(turns, values=values)

    def _upgraded(self, changes: list[Change]) -> Upgraded:
        """Return the new values from the tracks, lanes, calm limits and safe crossings among some changes."""
        actions = [change.action for change in changes if change.action in BY_PROFILE]
        if not actions:
            return Upgraded(np.empty(0, np.int64), {}, self._turns)
        if self._upgrades is None:
            raise InputError(f"'{actions[0]}' cannot be applied: {self._why_no_upgrades}. `set` works on any graph.")
        return self._upgrades.apply(
            track=_arcs_of(changes, "track"),
            lane=_arcs_of(changes, "lane"),
            calm=_arcs_of(changes, "calm"),
            crossing=_arcs_of(changes, "crossing"),
        )

    def _cap_end_parts(self, draft: "_Draft", sets: list[Change]) -> None:
        """Lower what an arc pays at its end to the whole cost, where that cost was set."""
        for cost, part in self._end_parts.items():
            set_arcs = [change.arcs for change in sets if cost in change.values]
            if set_arcs:
                arcs = np.concatenate(set_arcs)
                positions = draft.positions(arcs)
                draft.put(part, arcs, np.minimum(draft.column(part)[positions], draft.column(cost)[positions]))


class _Draft:
    """The measures of some arcs, while they are being edited. `old` has them for all arcs, and `arcs` is sorted."""

    def __init__(self, old: dict[str, np.ndarray], arcs: np.ndarray) -> None:
        self._old = old
        self._arcs = arcs
        self._new: dict[str, np.ndarray] = {}

    def positions(self, arcs: np.ndarray) -> np.ndarray:
        """Return where these arcs are in the draft's columns."""
        return self._arcs.searchsorted(arcs)

    def column(self, name: str) -> np.ndarray:
        """Return the draft's own copy of a column, which may be changed."""
        if name not in self._new:
            self._new[name] = self._old[name][self._arcs]
        return self._new[name]

    def put(self, name: str, arcs: np.ndarray, values: np.ndarray | float) -> None:
        """Give some arcs new values. A whole column becomes float64 if they have fractions."""
        if self.column(name).dtype == np.int64 and np.any(values % 1):
            self._new[name] = self._new[name].astype(np.float64)
        self._new[name][self.positions(arcs)] = values

    def differences(self, closed: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Return the arcs that have changed and are not closed, and their values in each column that has changed."""
        is_open = ~np.isin(self._arcs, closed)
        has_changed = np.zeros(len(self._arcs), bool)
        changed_names = []
        for name, old in self._old.items():
            if name in self._new:
                differs = is_open & _differs(self._new[name], old[self._arcs])
                has_changed |= differs
                if differs.any():
                    changed_names.append(name)
        return self._arcs[has_changed], {name: self._new[name][has_changed] for name in changed_names}


def _in_order(projects: Iterable[Project]) -> list[Change]:
    """Return all the projects' changes in the order of their rows, and else of the projects' names."""
    by_name = sorted(projects, key=lambda project: project.name)
    changes = [change for project in by_name for change in project.changes]
    return sorted(changes, key=lambda change: change.order)


def _arcs_of(changes: list[Change], action: str) -> np.ndarray:
    """Return the distinct arcs of the changes with this action, in rising order."""
    chosen = [change.arcs for change in changes if change.action == action]
    return np.unique(np.concatenate([np.empty(0, np.int64), *chosen]))


def _differs(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Return where two arrays differ. Two empty cells do not."""
    return np.asarray((new != old) & ~(np.isnan(new) & np.isnan(old)))
