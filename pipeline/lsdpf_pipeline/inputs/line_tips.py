"""The positions of nodes, from the *tips* of the lines that end at them.

Lines may miss each other by a little, and some may be drawn from target to source. Here a point is a complex
number, so that two are compared by `==` and their distance is `abs(a - b)`; an unknown one is NaN. Throughout,

- `nodes` has two rows: each line's source, and each line's target;
- `tips` has two rows likewise: each line's first vertex, and its last. So `tips[::-1]` turns every line round.
"""

import numpy as np

from lsdpf.arrays import first_of

_VOTERS = 6  # No more than this many of a node's lines have a say in where it lies.


def filled_from_tips(known: np.ndarray, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Return each node's position: the `known` one, or else that of some line's tip, a first vertex if it has one."""
    sources, targets = nodes
    first_vertices, last_vertices = tips
    from_tips = known.copy()
    from_tips[targets] = last_vertices
    from_tips[sources] = first_vertices
    return np.where(np.isnan(known), from_tips, known)


def agreed_positions(known: np.ndarray, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Return each node's position: the `known` one, or else that of its tips which is nearest to its others."""
    order = np.argsort(nodes.ravel(), kind="stable")
    medoids = _medoids(len(known), owners=nodes.ravel()[order], choices=[tips.ravel()[order]])
    return filled_from_tips(np.where(np.isnan(known), medoids, known), nodes, tips)


def drawn_backwards(known: np.ndarray, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Mark the lines whose tips fit their nodes better the other way round.

    A node with no `known` position is taken to lie where its streets meet.
    """
    positions = np.where(np.isnan(known), _where_streets_meet(len(known), nodes, tips), known)
    is_turned = _fits_better_turned(positions, nodes, tips)

    # A dead end is where one of its lines puts it once turned, so that the lines of a lone street agree.
    lower, higher = np.sort(nodes, axis=0).astype(np.int64)
    _, one_per_street = np.unique(lower << 32 | higher, return_index=True)
    street_tips = np.where(is_turned, tips[::-1], tips)[:, one_per_street]
    positions = filled_from_tips(positions, nodes[:, one_per_street], street_tips)
    return _fits_better_turned(positions, nodes, tips)


def _fits_better_turned(positions: np.ndarray, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Mark the lines that miss their nodes by less if turned round. A node with no position does not count."""
    gap_as_drawn = np.nansum(np.abs(positions[nodes] - tips), axis=0)
    gap_if_turned = np.nansum(np.abs(positions[nodes] - tips[::-1]), axis=0)
    return gap_if_turned < gap_as_drawn


def _where_streets_meet(node_count: int, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Return for each node the tip that is nearest to a tip of each of its streets, whichever way they are drawn.

    It is NaN for a node with fewer than two neighbours.
    """
    # One line's end for each node and neighbour, sorted by node.
    _, chosen = np.unique(nodes.astype(np.int64).ravel() << 32 | nodes[::-1].ravel(), return_index=True)
    owners = nodes.ravel()[chosen]
    near_tips = tips.ravel()[chosen]
    far_tips = tips[::-1].ravel()[chosen]
    positions = _medoids(node_count, owners, choices=[near_tips, far_tips])
    positions[np.bincount(owners, minlength=node_count) < 2] = np.nan
    return positions


def _medoids(node_count: int, owners: np.ndarray, choices: list[np.ndarray]) -> np.ndarray:
    """Return for each node the point, of those that its entries offer, on which they agree best; NaN if it has none.

    Entry `i` belongs to the node `owners[i]`, and offers point `i` of each of `choices`. `owners` is sorted.
    A node's first few entries vote: a point's *misfit* is the sum of its distances to each voter's nearest offer.
    """
    first_entry = first_of(owners, node_count)
    first_voter = first_entry[owners]  # These two are by entry.
    voter_count = np.diff(first_entry)[owners]

    points = np.stack(choices)  # By choice and entry, like `misfit`.
    misfit = np.zeros(points.shape)
    for turn in range(min(_VOTERS, voter_count.max(initial=0))):
        judged = np.flatnonzero(turn < voter_count)
        voters = first_voter[judged] + turn
        # The distances are by the judged entry's choice, the voter's choice, and the judged entry.
        misfit[:, judged] += np.abs(points[:, None, judged] - points[None, :, voters]).min(axis=1)

    entry_misfit = misfit.min(axis=0)
    least_misfit = np.full(node_count, np.inf)
    np.minimum.at(least_misfit, owners, entry_misfit)
    best_entries = np.flatnonzero(entry_misfit == least_misfit[owners])
    best_choices = misfit.argmin(axis=0)[best_entries]

    positions = np.full(node_count, np.nan, np.complex128)
    positions[owners[best_entries]] = points[best_choices, best_entries]
    return positions
