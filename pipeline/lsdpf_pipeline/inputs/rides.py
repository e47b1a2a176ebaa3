"""From the arcs of the solver's routes to rows of the graph file.

The routes come one after another in one array of arcs, and a *step* is a position in that array.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lsdpf_pipeline.inputs.markers import NO_ROW

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.streets.links import Links

# The parts of a row that a whole arc rides: from one share of its length to another.
_FORWARDS = (0.0, 1.0)
_BACKWARDS = (1.0, 0.0)


class Ridden(NamedTuple):
    """Routes as rows of the graph file. Route `i` is `rows[offsets[i]:offsets[i + 1]]`.

    Where places join streets, it rides its first and its last row from one share of their length to
    another. These are NaN for a route of no rows.
    """

    offsets: np.ndarray
    rows: np.ndarray
    first_part: np.ndarray | None = None
    last_part: np.ndarray | None = None


class _ChainRides(NamedTuple):
    """The routes that run along a chain (see `streets.links`), and so stay on one row. Every array is by such route."""

    first_step: np.ndarray
    last_step: np.ndarray
    from_share: np.ndarray
    to_share: np.ndarray


@dataclass(frozen=True)
class Rides:
    """Turns the arcs of routes into rows of the graph file. The links are numbered on from the graph's own arcs."""

    is_backwards: np.ndarray  # By arc: whether it runs against its row.
    rows: np.ndarray | None  # By arc, as in `Arcs`.
    links: "Links | None"

    @property
    def _first_link(self) -> int:
        """The number of the first arc that is a link."""
        return len(self.is_backwards)

    def rows_of(self, arcs: np.ndarray) -> np.ndarray:
        """Return the row of each arc, or NO_ROW."""
        if self.rows is None:
            return arcs
        return np.asarray(self.rows[arcs])

    def whole_parts(self, arcs: np.ndarray) -> np.ndarray:
        """Return for each arc the two shares from which and to which it rides its row. Links give nonsense."""
        is_backwards = self.is_backwards.take(arcs, mode="clip")
        return np.where(is_backwards[:, None], _BACKWARDS, _FORWARDS)

    def of(self, offsets: np.ndarray, arcs: np.ndarray) -> Ridden:
        """Return the rows that routes ride, leaving out arcs that have none.

        Route `i` is `arcs[offsets[i]:offsets[i + 1]]`.
        """
        if self.links is not None:
            return self._with_links(self.links, offsets, arcs)
        if self.rows is None:
            return Ridden(offsets, arcs)
        kept_steps = np.flatnonzero(self.rows[arcs] >= 0)
        return Ridden(kept_steps.searchsorted(offsets), self.rows[arcs[kept_steps]])

    def _with_links(self, links: "Links", offsets: np.ndarray, arcs: np.ndarray) -> Ridden:
        """Return the rows of routes that may begin and end with links, and the parts of their first and last rows."""
        # At the steps on links this gives nonsense, which is replaced at once.
        rows = arcs.copy() if self.rows is None else self.rows.take(arcs, mode="clip")
        link_steps = np.flatnonzero(arcs >= self._first_link)
        link = arcs[link_steps] - self._first_link
        rows[link_steps] = links.row[link]

        # A ride along a chain is left with its last link alone, or with none if it has no length.
        chain_rides = self._chain_rides(links, offsets, arcs, last_steps=link_steps[links.continues[link]])
        has_no_length = chain_rides.from_share == chain_rides.to_share
        rows[chain_rides.first_step] = NO_ROW
        rows[chain_rides.last_step[has_no_length]] = NO_ROW

        kept_steps = np.flatnonzero(rows >= 0)
        kept_offsets = kept_steps.searchsorted(offsets)
        with_rows = np.flatnonzero(np.diff(kept_offsets))
        first_steps = kept_steps[kept_offsets[with_rows]]
        last_steps = kept_steps[kept_offsets[with_rows + 1] - 1]

        route_count = len(offsets) - 1
        first_part = np.full((route_count, 2), np.nan)
        last_part = np.full((route_count, 2), np.nan)
        first_part[with_rows] = self._parts(links, arcs, first_steps, chain_rides)
        last_part[with_rows] = self._parts(links, arcs, last_steps, chain_rides)
        return Ridden(kept_offsets, rows[kept_steps], first_part, last_part)

    def _chain_rides(
        self, links: "Links", offsets: np.ndarray, arcs: np.ndarray, last_steps: np.ndarray
    ) -> _ChainRides:
        """Find where the routes that leave a chain at `last_steps` entered it, which is at their first step."""
        route = offsets.searchsorted(last_steps, side="right") - 1
        first_steps = offsets[route]
        from_share, to_share = links.part.T  # By link.
        return _ChainRides(
            first_step=first_steps,
            last_step=last_steps,
            from_share=from_share[arcs[first_steps] - self._first_link],
            to_share=to_share[arcs[last_steps] - self._first_link],
        )

    def _parts(self, links: "Links", arcs: np.ndarray, steps: np.ndarray, chain_rides: _ChainRides) -> np.ndarray:
        """Return for each of `steps`, which rise, the two shares from which and to which it rides its row."""
        arc = arcs[steps]
        parts = self.whole_parts(arc)
        is_link = arc >= self._first_link
        parts[is_link] = links.part[arc[is_link] - self._first_link]

        # The last link of a ride along a chain stands for the whole ride, so it begins where the ride did.
        ends_ride = np.isin(steps, chain_rides.last_step)
        is_among_steps = np.isin(chain_rides.last_step, steps)
        parts[ends_ride, 0] = chain_rides.from_share[is_among_steps]
        return parts
