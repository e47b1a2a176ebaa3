"""What a set of projects does to a graph's arcs."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turn_list import Turns, as_values
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.scenarios.columns import end_parts, measures
from lsdpf_pipeline.scenarios.draft import Draft
from lsdpf_pipeline.scenarios.following import INPUTS, Followed, Following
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
        self._upgrades = None
        self._following = None
        if not self._why_no_upgrades:
            self._upgrades = Upgrades(arcs, self._columns)
            self._following = Following(arcs, self._columns, self._upgrades)

    def edit(self, projects: Iterable[Project]) -> Edit:
        """Return what the projects do together, in whatever order they come.

        `close` wins over all, `set` over an upgrade, and a track over a lane. A column is int64 if it is whole in the
        graph and stays so, and else float64.
        """
        changes = _in_order(projects)
        upgraded = self._upgraded(changes)
        sets = [change for change in changes if change.action == "set"]
        touched = np.union1d(upgraded.arcs, _arcs_of(changes, "set"))
        if self._following:
            touched = np.union1d(touched, self._following.crossers(sets))
        draft = Draft(self._columns, touched)
        for name, values in upgraded.columns.items():
            draft.column(name)[draft.positions(upgraded.arcs)] = values
        followed = self._set(draft, sets, upgraded)
        self._cap_end_parts(draft, sets)

        closed = _arcs_of(changes, "close")
        arcs, columns = draft.differences(closed)
        new = [change for change in changes if change.action == "new"]
        crossed = followed.crossed | dict.fromkeys(upgraded.safe.tolist())
        return Edit(arcs, columns, closed, new, self._fitted(followed.turns, arcs, columns), crossed, followed.doubts)

    def _set(self, draft: Draft, sets: list[Change], upgraded: Upgraded) -> Followed:
        """Put the sets' values into the draft, with all that follows from them."""
        if self._following and any(name in INPUTS for change in sets for name in change.values):
            return self._following.apply(draft, sets, upgraded)
        for change in sets:
            for name, value in change.values.items():
                draft.put(name, change.arcs, value)
        return Followed(upgraded.turns, crossed={}, doubts=[])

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
            no_arcs = np.empty(0, np.int64)
            return Upgraded(no_arcs, {}, self._turns, calmed=set(), safe=no_arcs)
        if self._upgrades is None:
            raise InputError(f"'{actions[0]}' cannot be applied: {self._why_no_upgrades}. `set` works on any graph.")
        return self._upgrades.apply(
            track=_arcs_of(changes, "track"),
            lane=_arcs_of(changes, "lane"),
            calm=_arcs_of(changes, "calm"),
            crossing=_arcs_of(changes, "crossing"),
        )

    def _cap_end_parts(self, draft: Draft, sets: list[Change]) -> None:
        """Lower what an arc pays at its end to the whole cost, where that cost was set."""
        for cost, part in self._end_parts.items():
            set_arcs = [change.arcs for change in sets if cost in change.values]
            if set_arcs:
                arcs = np.concatenate(set_arcs)
                positions = draft.positions(arcs)
                draft.put(part, arcs, np.minimum(draft.column(part)[positions], draft.column(cost)[positions]))


def _in_order(projects: Iterable[Project]) -> list[Change]:
    """Return all the projects' changes in the order of their rows, and else of the projects' names."""
    by_name = sorted(projects, key=lambda project: project.name)
    changes = [change for project in by_name for change in project.changes]
    return sorted(changes, key=lambda change: change.order)


def _arcs_of(changes: list[Change], action: str) -> np.ndarray:
    """Return the distinct arcs of the changes with this action, in rising order."""
    chosen = [change.arcs for change in changes if change.action == action]
    return np.unique(np.concatenate([np.empty(0, np.int64), *chosen]))
