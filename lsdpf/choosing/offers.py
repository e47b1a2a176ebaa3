"""One graph with the arcs of today, and those that projects offer.

An offered arc has a *need* for each project that it depends on. The need's *loss* is how much more the arc's ends
are apart, in each cost, if that project is not built.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of
from lsdpf.compiled.jit import Array
from lsdpf.what_if.problem import FIRST_COST, HEAD, TAIL, Delta, as_records, end_keys, node_count_of

_NO_WAY = 1e30  # The loss where today's graph has no arc with the same ends.


class Offers(NamedTuple):
    """The arcs of node `v` are `arcs[first[v]:first[v + 1]]`, and the needs of an arc likewise."""

    first: Array
    arcs: Array
    first_need: Array  # By arc.
    project: Array  # By need.
    loss: Array  # By need and cost.


class _Need(NamedTuple):
    project: int
    loss: Array


def offers_of(today: Array, alone: Sequence[Delta], together: Delta, least_node_count: int) -> Offers:
    """Return the graph with the arcs that each project adds `alone`, and those that come only of building `together`.

    Such an arc is, say, a street that needs a track and also a safe crossing at its end.
    """
    single = np.concatenate([today[:0], *(delta.added for delta in alone)])
    single_project = np.repeat(np.arange(len(alone)), [len(delta.added) for delta in alone])
    single_loss = _losses(today, single)
    is_gain = single_loss.any(axis=1)

    arcs = [today, single[is_gain]]
    need_counts = [np.zeros(len(today), np.int64), np.ones(is_gain.sum(), np.int64)]
    projects = [single_project[is_gain]]
    losses = [single_loss[is_gain]]
    for arc, needs in _joint_arcs(today, together.added, single, single_project, single_loss):
        arcs.append(arc[None])
        need_counts.append(np.array([len(needs)]))
        projects.append(np.array([need.project for need in needs]))
        losses.append(np.array([need.loss for need in needs]))

    all_arcs = np.concatenate(arcs)
    need_count = np.concatenate(need_counts)
    by_tail = np.argsort(all_arcs[:, TAIL], kind="stable")
    needs_by_tail = np.argsort(all_arcs[:, TAIL].repeat(need_count), kind="stable")
    return Offers(
        first=first_of(all_arcs[:, TAIL], node_count_of(all_arcs, least_node_count)),
        arcs=as_records(all_arcs[by_tail]),
        first_need=np.r_[0, np.cumsum(need_count[by_tail])],
        project=np.concatenate(projects)[needs_by_tail],
        loss=np.concatenate(losses)[needs_by_tail],
    )


def _losses(today: Array, offered: Array) -> Array:
    """Return, by offered arc and cost, how much more an arc of today with the same ends costs."""
    by_ends = today[np.argsort(end_keys(today), kind="stable")]
    positions = end_keys(by_ends).searchsorted(end_keys(offered))
    fallback = by_ends[np.minimum(positions, len(today) - 1)]
    losses = np.maximum(fallback[:, FIRST_COST:] - offered[:, FIRST_COST:], 0).astype(np.float64)
    losses[end_keys(fallback) != end_keys(offered)] = _NO_WAY
    return losses


def _joint_arcs(
    today: Array, together: Array, single: Array, single_project: Array, single_loss: Array
) -> Iterator[tuple[Array, list[_Need]]]:
    """Yield each arc among `together` that is none of the `single` ones, with its needs.

    It needs the projects that improve the arc with its ends. If fewer than two do, it needs all that touch an end.
    """
    known = set(map(tuple, single.tolist()))
    improving: dict[tuple[int, int], dict[int, Array]] = defaultdict(dict)
    touching = defaultdict(set)
    for arc, project, loss in zip(single.tolist(), single_project.tolist(), single_loss, strict=True):
        improving[arc[TAIL], arc[HEAD]][project] = loss
        touching[arc[TAIL]].add(project)
        touching[arc[HEAD]].add(project)

    for arc, whole_loss in zip(together, _losses(today, together), strict=True):
        if tuple(arc.tolist()) in known or not whole_loss.any():
            continue
        tail, head = int(arc[TAIL]), int(arc[HEAD])
        loss_by_project = improving[tail, head]
        if len(loss_by_project) >= 2:
            only_together = np.maximum(whole_loss - sum(loss_by_project.values()), 0)
            needs = [_Need(project, loss + only_together) for project, loss in loss_by_project.items()]
        else:
            needs = [_Need(project, whole_loss) for project in sorted(touching[tail] | touching[head])]
        if needs:
            yield arc, needs
