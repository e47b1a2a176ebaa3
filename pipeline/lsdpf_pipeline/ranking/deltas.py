"""What each of many projects does to a study's arcs.

Listing the arcs takes as long for one project as for a thousand. So projects that lie apart are built together, as a
*batch*, and the arcs that have changed are shared out by where they lie. A project that only changes costs does so
within its *footprint*: the ends of its own arcs, and their neighbours. One that adds or removes arcs is built alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from lsdpf.what_if.problem import HEAD, TAIL, Delta, rows_that_differ
from lsdpf_pipeline.ranking.study import NO_SITE, Sites, Study
from lsdpf_pipeline.scenarios.projects import Project

_NOBODY = -1


@dataclass
class _Batch:
    owner: np.ndarray  # By site: the project whose footprint has it, or _NOBODY. One more entry is for NO_SITE.
    projects: list[int] = field(default_factory=list)


class _Start:
    """A study's arcs with some projects built, and where they lie."""

    def __init__(self, study: Study, built: Sequence[Project]) -> None:
        """List the arcs, and find the site of each and the neighbours of each site."""
        self._graph = study.graph
        self.arcs = study.arcs_with(built)
        self._sites: Sites = study.sites_with(built, self.arcs)
        tail = self.arcs[:, TAIL]
        head = self.arcs[:, HEAD]
        tail_site = self._sites.node[tail]
        head_site = self._sites.node[head]
        # A place may be on two streets, so a link goes by its end at a junction, if it has one.
        self.site_of_arc = np.where(self._sites.is_on_street[tail], head_site, tail_site)

        self._site_count = len(self._sites.node)
        has_both = (tail_site != NO_SITE) & (head_site != NO_SITE)
        ends = (tail_site[has_both], head_site[has_both])
        one_way = csr_array((np.ones(has_both.sum(), bool), ends), shape=(self._site_count, self._site_count))
        self._neighbours = (one_way + one_way.T).tocsr()

    def batches(self, projects: Sequence[Project], in_turn: bool) -> list[_Batch]:
        """Put each project into the first batch that has room for it, or, `in_turn`, after all that are in its way."""
        batches: list[_Batch] = []
        for project, footprint in enumerate(self._footprints(projects)):
            has_room = [(batch.owner[footprint] == _NOBODY).all() for batch in batches]
            position = [*has_room, True].index(True)
            if in_turn:
                position = max((i + 1 for i, is_free in enumerate(has_room) if not is_free), default=0)
            if position == len(batches):
                batches.append(_Batch(np.full(self._site_count + 1, _NOBODY, np.int32)))
            batches[position].owner[footprint] = project
            batches[position].projects.append(project)
        return batches

    def _footprints(self, projects: Sequence[Project]) -> list[np.ndarray]:
        """Return the sites of each project's footprint."""
        if not projects:
            return []
        own_arcs = [np.concatenate([change.arcs for change in project.changes]) for project in projects]
        project_of_arc = np.repeat(np.arange(len(projects)), [len(arcs) for arcs in own_arcs])
        arcs = np.concatenate(own_arcs)
        ends = self._sites.node[np.r_[self._graph.tail[arcs], self._graph.head[arcs]]]
        shape = (len(projects), self._site_count)
        own = csr_array((np.ones(len(ends), bool), (np.tile(project_of_arc, 2), ends)), shape=shape)
        footprints = (own + own @ self._neighbours).tocsr()
        return np.split(footprints.indices, footprints.indptr[1:-1])

    def shared_out(self, batch: _Batch, before: np.ndarray, after: np.ndarray) -> dict[int, Delta] | None:
        """Return each project's part in what a batch has changed, or None if some change is not as expected."""
        changed = rows_that_differ(before, after)
        if changed is None or rows_that_differ(self.arcs, before) is None:
            return None
        owner = batch.owner[self.site_of_arc[changed]]
        if (owner == _NOBODY).any():
            return None
        deltas = {}
        for project in batch.projects:
            own = changed[owner == project]
            deltas[project] = Delta(removed=before[own], added=after[own])
        return deltas


def _only_changes_costs(project: Project) -> bool:
    return all(change.action not in ("new", "close") for change in project.changes)


def each_alone(study: Study, built: Sequence[Project], projects: Sequence[Project]) -> list[Delta]:
    """Return what each project would change, were it the only one to be added to those that are `built`."""
    start = _Start(study, built)
    positions = [position for position, project in enumerate(projects) if _only_changes_costs(project)]
    simple = [projects[position] for position in positions]
    deltas = {}
    for batch in start.batches(simple, in_turn=False):
        after = study.arcs_with([*built, *(simple[number] for number in batch.projects)])
        for number, delta in (start.shared_out(batch, start.arcs, after) or {}).items():
            deltas[positions[number]] = delta
    for position, project in enumerate(projects):
        if position not in deltas:
            deltas[position] = Delta.between(start.arcs, study.arcs_with([*built, project]))
    return [deltas[position] for position in range(len(projects))]


def each_in_turn(study: Study, projects: Sequence[Project]) -> list[Delta]:
    """Return what each project changes once those before it are built."""
    deltas = _in_turn_by_batches(study, projects)
    if deltas is not None:
        return deltas
    deltas = []
    before = study.arcs_with([])
    for count in range(1, len(projects) + 1):
        after = study.arcs_with(projects[:count])
        deltas.append(Delta.between(before, after))
        before = after
    return deltas


def _in_turn_by_batches(study: Study, projects: Sequence[Project]) -> list[Delta] | None:
    """Do as `each_in_turn` by batches, or return None if some project does not allow that."""
    if not all(map(_only_changes_costs, projects)):
        return None
    start = _Start(study, built=[])
    before = start.arcs
    built: list[Project] = []
    deltas: dict[int, Delta] = {}
    for batch in start.batches(projects, in_turn=True):
        built += [projects[project] for project in batch.projects]
        after = study.arcs_with(built)
        of_batch = start.shared_out(batch, before, after)
        if of_batch is None:
            return None
        deltas |= of_batch
        before = after
    return [deltas[position] for position in range(len(projects))]
