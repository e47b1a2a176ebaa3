"""What every solver gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import ranges
from lsdpf.compiled.jit import Array
from lsdpf.containers.points import point_of
from lsdpf.containers.thinning import thin_all
from lsdpf.graph.routes import Ragged


@dataclass
class Answer:
    """The fronts of some sources, one after another, and what they took together."""

    sizes: Array  # By front: the number of its points.
    costs: tuple[Array, ...]  # A column for each cost, by point.
    routes: Callable[[Array], Ragged]  # Of the points at these positions. Valid until the solver goes on.
    labels: int
    first_seconds: float  # Of the first phase,
    second_seconds: float  # and of the second.
    cache_hit: bool  # Whether the target's trees were cached.

    @property
    def point_count(self) -> int:
        return len(self.costs[0])

    def only(self, chosen: Array, sizes: Array) -> "Answer":
        """Return an answer with only the points at the `chosen` positions, as fronts of these sizes."""
        costs = tuple(column[chosen] for column in self.costs)
        return replace(self, sizes=sizes, costs=costs, routes=lambda among: self.routes(chosen[among]))

    def thinned(self, tolerance: int) -> "Answer":
        """Return this answer with each front thinned to the tolerance; see `thinning`."""
        if tolerance == 0:
            return self
        points = np.empty(self.point_count, point_of(len(self.costs)))
        for i, column in enumerate(self.costs, start=1):
            points[f"cost{i}"] = column
        points["rest"] = np.arange(len(points))  # Each point carries its position along as it is moved.
        sizes = self.sizes.astype(np.int64)  # A copy, for the kernel to correct.
        kept_count = thin_all(points, sizes, tolerance)
        return self.only(points["rest"][:kept_count], sizes)


def costs_of(points: Array) -> tuple[Array, ...]:
    """Return copies of the columns of costs of an array of records."""
    names = points.dtype.names or ()
    return tuple(points[name].copy() for name in names if name.startswith("cost"))


class Reached(NamedTuple):
    """The fronts that are not empty, of the next `target_count` targets."""

    target_count: int
    targets: Array  # For each front, a position among those targets,
    sources: Array  # and one among the descent's sources.
    answer: Answer

    def answer_for(self, wanted: Array) -> Answer:
        """Return the fronts of the `wanted` sources in their order, empty ones too. There must be a single target.

        `wanted` holds distinct positions among the descent's sources.
        """
        _, in_wanted, in_found = np.intersect1d(wanted, self.sources, assume_unique=True, return_indices=True)
        found_sizes = self.answer.sizes
        found_begins = np.cumsum(found_sizes) - found_sizes
        begins = np.zeros(len(wanted), np.int64)
        begins[in_wanted] = found_begins[in_found]
        sizes = np.zeros(len(wanted), np.int64)
        sizes[in_wanted] = found_sizes[in_found]
        return self.answer.only(ranges(begins, sizes), sizes)
