"""From noisy heights at points along the streets to heights that can be added up.

Every step gives each point one height, whatever the route, so climbs agree around every loop and do not depend on how
a street is cut into arcs. An unknown height is NaN.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

_TENSION = 1.0  # In square metres. Just enough to settle the points that neither a height nor a bend holds.


class Pieces(NamedTuple):
    """The short stretches of street from point to point.

    A *piece end* is numbered 2 × piece + side, which is its place in `ends.ravel()`.
    """

    ends: np.ndarray  # By piece, the point at its start (side 0) and that at its end (side 1).
    metres: np.ndarray

    def take(self, chosen: np.ndarray) -> "Pieces":
        return Pieces(self.ends[chosen], self.metres[chosen])

    def grades(self, point_count: int) -> csr_array:
        """Return the matrix that takes the heights of the points to the grades of the pieces."""
        piece_count = len(self.metres)
        rows = np.repeat(np.arange(piece_count), 2)
        # A grade is (the height at the end − the height at the start) / metres.
        values = (np.array([-1, 1]) / self.metres[:, None]).ravel()
        return csr_array((values, (rows, self.ends.ravel())), shape=(piece_count, point_count))

    def connected_to(self, is_marked: np.ndarray) -> np.ndarray:
        """Return, by point, whether it is marked or the pieces connect it to a point that is."""
        point_count = len(is_marked)
        start, end = self.ends.T
        links = csr_array((self.metres, (start, end)), shape=(point_count, point_count))
        _, component = connected_components(links, directed=False)
        return np.isin(component, component[is_marked])


def smoothed(heights: np.ndarray, pieces: Pieces, joints: np.ndarray, metres: float) -> np.ndarray:
    """Return the points' heights smoothed over about `metres` along the streets. Unknown ones stay unknown.

    This is a smoothing spline on the network: it minimises ∫ (h − heights)² + metres⁴ ∫ (h″)² along the streets.
    Only a change of grade costs, so an even ramp keeps its height to its very ends. `joints` are the pairs of piece
    ends, numbered 2 × piece + side, at which a street runs on.
    """
    known = ~np.isnan(heights)
    point_count = len(heights)
    grades = pieces.grades(point_count)

    # A known height weighs as much as the street that its point stands for: half of each piece there.
    weights = np.bincount(pieces.ends.ravel(), weights=np.repeat(pieces.metres / 2, 2), minlength=point_count)
    weights[~known] = 0
    joint_metres = pieces.metres[joints // 2].mean(axis=1)
    system = (
        diags_array(weights)
        + _sum_of_squares(_bends(grades, joints), metres**4 / joint_metres)
        + _sum_of_squares(grades, _TENSION * pieces.metres)
    )

    solvable = np.flatnonzero(pieces.connected_to(known))
    weighted_heights = weights * np.nan_to_num(heights)
    result = np.zeros(point_count)
    result[solvable] = spsolve(system.tocsr()[solvable][:, solvable].tocsc(), weighted_heights[solvable])
    return np.where(known, result, np.nan)


def _bends(grades: csr_array, joints: np.ndarray) -> csr_array:
    """Return the matrix that takes the heights of the points to the change of grade at each joint.

    `grades` takes them to the grades of the pieces. A joint is two piece ends, numbered 2 × piece + side. On an even
    ramp, the grades that lead away from a joint add up to 0.
    """

    def grades_away_from(piece_ends: np.ndarray) -> csr_array:
        piece, side = np.divmod(piece_ends, 2)
        sign = np.where(side == 0, 1.0, -1.0)
        return diags_array(sign) @ grades[piece]

    one_end, other_end = joints.T
    return grades_away_from(one_end) + grades_away_from(other_end)


def interpolated(heights: np.ndarray, pieces: Pieces) -> np.ndarray:
    """Return the heights, with the unknown ones filled in that these pieces connect to a known one.

    They run in a straight line along a chain, and level to a dead end: that minimises the squares of the grades.
    """
    known = ~np.isnan(heights)
    to_fill = np.flatnonzero(pieces.connected_to(known) & ~known)
    result = heights.copy()
    if len(to_fill):
        equations = _sum_of_squares(pieces.grades(len(heights)), pieces.metres)[to_fill]
        known_terms = equations @ np.nan_to_num(heights)
        result[to_fill] = spsolve(equations[:, to_fill].tocsc(), -known_terms)
    return result


def levelled(heights: np.ndarray, pieces: Pieces, noise: float) -> np.ndarray:
    """Fill the dips and cut the bumps of less than `noise` metres. Larger ones keep their whole height."""
    known = ~np.isnan(heights)
    both_ends_known = known[pieces.ends].all(axis=1)
    ends = pieces.ends[both_ends_known]
    without_dips = _dips_filled(heights, ends, noise)
    return -_dips_filled(-without_dips, ends, noise)  # Upside down, a bump is a dip.


def _dips_filled(heights: np.ndarray, ends: np.ndarray, depth: float) -> np.ndarray:
    """Return the points' heights with each dip of less than `depth` filled. `ends` holds each piece's two points.

    Let water rise. Each point starts as a pool, and two pools join when the water covers a piece between them.
    A pool that spills into a deeper one before it is `depth` deep is filled to that level.
    """
    floor = heights.tolist()
    joined_to = list(range(len(floor)))  # A union-find forest. A pool is named by its lowest point.

    def pool_of(point: int) -> int:
        while joined_to[point] != point:
            joined_to[point] = joined_to[joined_to[point]]
            point = joined_to[point]
        return point

    rims = heights[ends].max(axis=1)  # By piece, the level at which the water covers it.
    lowest_first = np.argsort(rims, kind="stable")
    start_points, end_points = ends[lowest_first].T.tolist()
    spills = []
    for start, end, rim in zip(start_points, end_points, rims[lowest_first].tolist(), strict=True):
        deep, shallow = pool_of(start), pool_of(end)
        if deep == shallow:
            continue
        if floor[shallow] < floor[deep]:
            deep, shallow = shallow, deep
        joined_to[shallow] = deep
        if rim - floor[shallow] < depth:
            spills.append((shallow, deep, rim))

    # The last spill comes first, as the deeper pool may itself be filled higher than the rim.
    level = floor.copy()
    for shallow, deep, rim in reversed(spills):
        level[shallow] = max(rim, level[deep])
    return np.array(level)


def _sum_of_squares(matrix: csr_array, weights: np.ndarray) -> csr_array:
    """Return the quadratic form of the weighted sum of the squares of `matrix @ heights`."""
    return (matrix.T @ diags_array(weights) @ matrix).tocsr()
