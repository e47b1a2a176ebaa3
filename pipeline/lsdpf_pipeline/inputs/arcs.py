"""A graph file's arcs, as the solver gets them, and what ties them to the file's rows."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from lsdpf.costs import Scale
from lsdpf_pipeline.inputs.drawing import Drawing
from lsdpf_pipeline.inputs.lineage import Lineage
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table

NO_ROW = -1


@dataclass
class Arcs:
    """The rows that are open forwards, those that are open backwards, and one arc for each zone.

    The arcs into a zone end at a node of their own, beyond the ids, so that no route passes through. The
    zone's extra arc leads there at no cost, for the trip from the zone to itself.
    """

    table: Table
    end_names: tuple[str, ...]  # The columns of the rows' sources and targets.
    backward_columns: dict[str, str]  # For a column, the one that holds its values for arcs that run backwards.
    ids: pa.Array
    source: np.ndarray  # By row.
    target: np.ndarray
    tail: np.ndarray  # By arc.
    head: np.ndarray
    costs: tuple[np.ndarray, ...]
    cost_names: tuple[str, ...]
    scales: tuple[Scale, ...]
    rows: np.ndarray | None  # The file's row for each arc, where that is not the arc's own number.
    forward_count: int
    zones: np.ndarray
    is_plainly_read: bool  # Whether only `--two-way` and a `directed` column gave it its directions.
    about: dict  # What `import` noted: the costs' units, and whom to credit.
    drawing: Drawing
    nodes_file: Table | None
    lineage: Lineage | None = None
    # These two are for a scenario that has no file yet.
    spare_nodes: int = 0
    at_end: tuple[np.ndarray, ...] | None = None  # By arc and in whole units, in place of the table's.

    @property
    def node_count(self) -> int:
        return len(self.ids) + len(self.zones) + self.spare_nodes

    def arrival(self, nodes: np.ndarray) -> np.ndarray:
        """The nodes at which routes to these nodes end."""
        return arrival_at(nodes, self.zones, len(self.ids))

    @property
    def units(self) -> list[str]:
        return [self.about.get("units", {}).get(name, "") for name in self.cost_names]

    @cached_property
    def content_hash(self) -> str:
        return _hash(np.array([self.node_count]), self.tail, self.head, *self.costs)

    @property
    def directions_hash(self) -> str | None:
        return None if self.is_plainly_read else _hash(self.tail, self.head)

    def suggest_two_way(self) -> None:
        """For when most pairs have no route."""
        tail, head = self.tail.astype(np.int64), self.head.astype(np.int64)
        opposed = np.isin(head << 32 | tail, tail << 32 | head) & (tail != head)
        if self.is_plainly_read and self.lineage is None and opposed.mean() < 0.05:
            log.warning(
                "%s has %s opposite arcs. If each row stands for both directions, use --two-way.",
                *(self.table.file, "hardly any" if opposed.any() else "no"),
            )

    def costs_up_to(self, arcs: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The whole costs from each arc's tail to a share of its length, short of what is paid on arriving."""
        rows = arcs if self.rows is None else self.rows[arcs]
        at_end = (
            [own[arcs] for own in self.at_end]
            if self.at_end
            else [
                own.whole(self.paid_at_end(name)[rows]) for name, own in zip(self.cost_names, self.scales, strict=True)
            ]
        )
        return np.column_stack([up_to(own[arcs], last, shares) for own, last in zip(self.costs, at_end, strict=True)])

    def paid_at_end(self, name: str) -> np.ndarray:
        """By row, the part of a cost that belongs to the junction at its target, such as a crossing."""
        column = self.about.get("at_end", {}).get(name)
        if column not in self.table.arrow.column_names:
            return np.zeros(len(self.table))
        return np.maximum(np.nan_to_num(self.table.floats(column)), 0)

    def per_metre(self, what: str) -> list[float | None]:
        """What the file notes that a metre of `approach` or of `walking` adds to each cost."""
        return [self.about.get(what, {}).get(name) for name in self.cost_names]


def up_to(costs: np.ndarray, at_end: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """A share is rounded first, so that it does not matter from which end of a line it was measured."""
    along = costs - np.minimum(at_end, costs)
    return np.minimum(np.rint(along * shares.round(9)).astype(np.int64), along)


def _hash(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def arrival_at(nodes: np.ndarray, zones: np.ndarray, id_count: int) -> np.ndarray:
    if len(zones) == 0:
        return nodes
    return np.where(np.isin(nodes, zones), id_count + zones.searchsorted(nodes), nodes).astype(np.int32)
