"""From what bounded sweeps have reached to the rows of a matrix, with no work for a pair that gets no row."""

import numpy as np

from lsdpf.answer import Reached
from lsdpf.arrays import ranges
from lsdpf_pipeline.folder.drafts import RowWriter
from lsdpf_pipeline.solving.front_rows import FrontRows
from lsdpf_pipeline.solving.job import Job
from lsdpf_pipeline.solving.stat_rows import Outcomes, StatRows

_NOTHING = np.empty(0, np.int64)


class ReachedRows:
    """Writes the fronts and the stats of a matrix, one range of positions after another."""

    def __init__(self, job: Job, fronts: RowWriter, stats: StatRows) -> None:
        assert job.layout is not None
        self._job = job
        self._layout = job.layout
        self._fronts = fronts
        self._stats = stats
        # The sweeps number only true leaf nodes, and the layout has the negative ones before them.
        self._first_true_leaf = job.layout.leaves.negative_count

    def add(self, start: int, end: int, reached: Reached | None) -> None:
        """Write the pairs from position `start` up to `end`: those that were reached, and then the rest.

        The targets of `reached` are the groups from that of `start` on. It is None for a root that has no node.
        """
        begins = sizes = _NOTHING
        if reached is not None:
            begins, sizes = self._add_reached(start, end, reached)
        if self._stats.left_out:
            self._count_the_rest(start, end, reached_count=int(sizes.sum()))
            return
        for root_places, leaf_places in self._layout.all_but(start, end, begins, sizes):
            self._add_empty(root_places, leaf_places)

    def _add_reached(self, start: int, end: int, reached: Reached) -> tuple[np.ndarray, np.ndarray]:
        """Write the fronts and stats of the reached pairs from position `start` up to `end`.

        Return for each front the position of its first pair in that range, and how many pairs there share it.
        """
        layout = self._layout
        groups = layout.group_at(start) + reached.targets
        leaves = self._first_true_leaf + reached.sources
        first_positions = layout.first_positions(groups, leaves)
        begins = first_positions.clip(start, end)
        copies = (first_positions + layout.pair_counts(groups, leaves)).clip(start, end) - begins
        if not copies.any():
            return begins, copies

        root_places, leaf_places = layout.places_at(ranges(begins, copies))
        pairs = layout.keys(root_places, leaf_places, coded=True)
        front_rows = FrontRows(self._job, pairs, self._fronts)
        front_rows.add(reached.answer, first_row=0, copies=copies)
        front_rows.flush()

        outcomes = self._outcomes(root_places, leaf_places)
        outcomes.record(first_row=0, copies=copies, answer=reached.answer, swept=True)
        self._stats.add(pairs, outcomes)
        return begins, copies

    def _count_the_rest(self, start: int, end: int, reached_count: int) -> None:
        """Count by status the pairs of a range that were not reached, without listing them, for `--stats reached`.

        Only a pair with an unknown node gets a row, as that is a fault of the input.
        """
        roots, leaves, sizes = self._layout.stretches(start, end)
        statuses = Outcomes(roots, leaves, self._job.options.budgeted).status
        gets_rows = ~np.isin(statuses, self._stats.left_out)
        if gets_rows.any():
            begins = start + np.cumsum(sizes) - sizes
            root_places, leaf_places = self._layout.places_at(ranges(begins[gets_rows], sizes[gets_rows]))
            self._add_empty(root_places, leaf_places)
        if reached_count:
            # All stretches with two nodes have one status, and only its total matters, so the first stands for all.
            has_both_nodes = np.minimum(roots, leaves) >= 0
            sizes[np.argmax(has_both_nodes)] -= reached_count
        self._stats.omit(statuses, sizes)

    def _add_empty(self, root_places: np.ndarray, leaf_places: np.ndarray) -> None:
        """Write the stats of these pairs, which have no front."""
        outcomes = self._outcomes(root_places, leaf_places)
        outcomes.swept[:] = True
        self._stats.add(self._layout.keys(root_places, leaf_places, coded=True), outcomes)

    def _outcomes(self, root_places: np.ndarray, leaf_places: np.ndarray) -> Outcomes:
        """Return the outcomes of these pairs as they are before any front is recorded."""
        roots = self._layout.roots.nodes[root_places]
        leaves = self._layout.leaves.nodes[leaf_places]
        return Outcomes(roots, leaves, self._job.options.budgeted)
