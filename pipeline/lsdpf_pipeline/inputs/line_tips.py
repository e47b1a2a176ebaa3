"""The positions of nodes, from the tips of the lines that end at them."""

import numpy as np

from lsdpf.arrays import first_of

_VOTERS = 6


def placed(known: np.ndarray, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Each node's position: the known one, or else that of some line's tip."""
    at = known.copy()
    at[nodes[1]], at[nodes[0]] = tips[1], tips[0]
    return np.where(np.isnan(known), at, known)


def drawn_backwards(given: np.ndarray, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """Whether each line's tips fit its nodes better the other way round."""

    def fits_turned(at: np.ndarray) -> np.ndarray:
        return np.nansum(np.abs(at[nodes] - tips[::-1]), axis=0) < np.nansum(np.abs(at[nodes] - tips), axis=0)

    at = np.where(np.isnan(given), _shared_tips(len(given), nodes, tips), given)
    turned = fits_turned(at)
    # A dead end is where one of its lines now puts it, so that the lines of a lone street agree.
    streets = np.sort(nodes, axis=0).astype(np.int64)
    _, one_each = np.unique(streets[0] << 32 | streets[1], return_index=True)
    at = placed(at, nodes[:, one_each], np.where(turned, tips[::-1], tips)[:, one_each])
    return fits_turned(at)


def _shared_tips(count: int, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """For each node with two neighbours or more, the tip that is nearest to a tip of each of its streets."""
    _, one_each = np.unique(nodes.astype(np.int64).ravel() << 32 | nodes[::-1].ravel(), return_index=True)
    owners, near, far = nodes.ravel()[one_each], tips.ravel()[one_each], tips[::-1].ravel()[one_each]
    at = _medoids(count, owners, [near, far])
    at[np.bincount(owners, minlength=count) < 2] = np.nan
    return at


def agreed(count: int, nodes: np.ndarray, tips: np.ndarray) -> np.ndarray:
    """For each node, the tip that is nearest to its others."""
    order = np.argsort(nodes.ravel(), kind="stable")
    return _medoids(count, nodes.ravel()[order], [tips.ravel()[order]])


def _medoids(count: int, owners: np.ndarray, choices: list[np.ndarray]) -> np.ndarray:
    """Entries, sorted by owner, each offer some points. That nearest to the owner's first few entries wins."""
    first = first_of(owners, count)
    begin, size = first[owners], np.diff(first)[owners]
    points, misfit = np.stack(choices), np.zeros((len(choices), len(owners)))
    for offset in range(min(_VOTERS, size.max(initial=0))):
        has = np.flatnonzero(offset < size)
        misfit[:, has] += np.abs(points[:, None, has] - points[None, :, begin[has] + offset]).min(axis=1)
    at, least = np.full(count, np.nan, np.complex128), np.full(count, np.inf)
    np.minimum.at(least, owners, misfit.min(axis=0))
    best = np.flatnonzero(misfit.min(axis=0) == least[owners])
    at[owners[best]] = points[misfit.argmin(axis=0)[best], best]
    return at
