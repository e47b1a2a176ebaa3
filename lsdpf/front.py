"""One pair's Pareto front, as programs see it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray
_SHOWN = 3  # Points at each end of a long front.


class Start(NamedTuple):
    """What leads from a route's arcs to its nodes."""

    ids: Array  # By node: the user's name for it.
    head: Array  # By arc.
    node: int  # Where every route starts.


@dataclass(frozen=True, eq=False)
class Front:
    """A pair's Pareto points by rising `cost1`; none where there is no route. Iterating gives (cost1, cost2, ...).

    Where routes were asked for, `routes` holds for each point the positions of its arcs in the graph's
    arrays, and `nodes` the nodes that it passes.
    """

    cost1: Array
    cost2: Array
    routes: list[Array] | None = None
    cost3: Array | None = field(default=None, kw_only=True)
    cost4: Array | None = field(default=None, kw_only=True)
    cost5: Array | None = field(default=None, kw_only=True)
    _start: Start | None = field(default=None, kw_only=True)

    def __len__(self) -> int:
        return len(self.cost1)

    @property
    def _costs(self) -> dict[str, Array]:
        """The columns of costs that this front has, by name."""
        columns = self.cost1, self.cost2, self.cost3, self.cost4, self.cost5
        return {f"cost{i}": np.asarray(column) for i, column in enumerate(columns, start=1) if column is not None}

    def __iter__(self) -> Iterator[tuple[float, ...]]:
        columns = [column.tolist() for column in self._costs.values()]
        return zip(*columns, strict=True)

    def __repr__(self) -> str:
        """Show the number of points and their costs, without the middle of a long front."""
        points = [str(point) for point in self]
        count = len(points)
        if count == 0:
            return "Front(0 points)"
        if count > 2 * _SHOWN + 1:
            points = [*points[:_SHOWN], "...", *points[-_SHOWN:]]
        noun = "point" if count == 1 else "points"
        return f"Front({count:,} {noun}: {', '.join(points)})"

    @cached_property
    def nodes(self) -> list[Array] | None:
        """For each point, the nodes that its route passes, with both ends. None where there are no routes."""
        if self.routes is None or self._start is None:
            return None
        ids, head, start = self._start
        return [ids[np.r_[start, head[route]]] for route in self.routes]

    def to_table(self) -> Any:
        """Return an Arrow table with a row for each point: its costs, and with routes `route` and `nodes`."""
        import pyarrow as pa

        columns: dict[str, Any] = dict(self._costs)
        if self.routes is not None:
            columns["route"] = [route.tolist() for route in self.routes]
        if self.nodes is not None:
            columns["nodes"] = [nodes.tolist() for nodes in self.nodes]
        return pa.table(columns)

    def plot(self, axes: Any = None) -> Any:
        """Draw cost2 against cost1 with matplotlib, and return the axes.

        Two costs make a staircase. With more, the points are dots coloured by cost3; cost4 and cost5 are not shown.
        """
        if axes is None:
            from matplotlib import pyplot

            _, axes = pyplot.subplots()
        if self.cost3 is None:
            axes.step(self.cost1, self.cost2, where="post", marker="o", markersize=3, linewidth=0.8)
        else:
            dots = axes.scatter(self.cost1, self.cost2, s=9, c=self.cost3)
            axes.figure.colorbar(dots, ax=axes, label="cost3")
        axes.set(xlabel="cost1", ylabel="cost2")
        return axes
