"""A graph file's arcs, and what ties them to the file's rows."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lsdpf.costs import Scale
from lsdpf_pipeline.inputs.drawing import Drawing
from lsdpf_pipeline.inputs.lineage import Lineage
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.quantities import CostUnits
from lsdpf_pipeline.tables.table import Table

NO_ARC = -1
_FEW_OPPOSED = 0.05  # A graph in which a smaller share of the arcs has an opposite may list each street only once.

# By arc of a street and a joint on it: the piece that arrives at the joint, and the one that leaves it.
PiecesAtJoints = dict[tuple[int, int], tuple[int, int]]


@dataclass
class Arcs:
    """A graph's arcs: the rows that are open forwards, those that are open backwards, and one arc for each zone.

    The arcs into a zone end at a node of their own, beyond the ids, so that no route passes through. The
    zone's extra arc leads there at no cost, for the trip from the zone to itself.
    """

    table: Table
    end_names: tuple[str, ...]  # The columns of the rows' sources and targets.
    backward_columns: dict[str, str]  # For a column, the one that holds its values for arcs that run backwards.
    ids: pa.Array  # By node.
    source: np.ndarray  # By row.
    target: np.ndarray
    tail: np.ndarray  # By arc.
    head: np.ndarray
    costs: tuple[np.ndarray, ...]  # By arc, in the whole units of `scales`.
    cost_names: tuple[str, ...]
    scales: tuple[Scale, ...]
    rows: np.ndarray | None  # The file's row for each arc. None where that is always the arc's own number.
    forward_count: int
    zones: np.ndarray  # Nodes, in rising order.
    is_plainly_read: bool  # Whether only `--two-way` and a `directed` column gave it its directions.
    about: dict  # What `import` or `scenario` noted, such as the costs' units and whom to credit.
    drawing: Drawing
    nodes_file: Table | None
    turns: Turns | None = None  # The graph's own, and those of `turns_file`.
    turns_file: Table | None = None
    ignores_turns: bool = False  # Whether it was read with `--turns none`.
    lineage: Lineage | None = None  # Of a scenario's graph.
    has_mended_costs: bool = False  # Whether some of its costs are not those in its file; see `mending`.
    # These three are for a scenario that has no file yet.
    spare_nodes: int = 0  # Its new joints, which are numbered after all other nodes.
    at_end: tuple[np.ndarray, ...] | None = None  # As `paid_at_end`, but by arc and in whole units.
    pieces_at_joints: PiecesAtJoints | None = None  # Its links and pieces are numbered on from these arcs.

    @property
    def node_count(self) -> int:
        return len(self.ids) + len(self.zones) + self.spare_nodes

    def arrival(self, nodes: np.ndarray) -> np.ndarray:
        """Return the nodes at which routes to these nodes end. They differ only for zones."""
        return arrival_at(nodes, self.zones, len(self.ids))

    @property
    def units(self) -> list[str]:
        """The noted unit of each cost, or else an empty text."""
        return [self.about.get("units", {}).get(name, "") for name in self.cost_names]

    @property
    def cost_units(self) -> CostUnits:
        return CostUnits(self.cost_names, self.units)

    @property
    def directions_hash(self) -> str | None:
        """A hash of what the file alone does not tell: the arcs' ends, and any mended costs. None if plainly read."""
        if self.has_mended_costs:
            return hash_of(np.array([self.node_count]), self.tail, self.head, *self.costs)
        if self.is_plainly_read:
            return None
        return hash_of(self.tail, self.head)

    def turns_outside_zones(self) -> Turns | None:
        """Return the turns that a route can make, as none passes through a zone. None if there are none."""
        if self.turns is None or len(self.zones) == 0:
            return self.turns
        is_outside = self.turns.joins_up(self.tail, self.head)
        if not is_outside.any():
            return None
        return self.turns.take(is_outside)

    def suggest_two_way(self) -> None:
        """Advise `--two-way` if hardly any arc has an opposite. This is for when most pairs have no route."""
        if not self.is_plainly_read or self.lineage:
            return
        tail, head = self.tail.astype(np.int64), self.head.astype(np.int64)
        is_opposed = np.isin(head << 32 | tail, tail << 32 | head) & (tail != head)
        if is_opposed.mean() < _FEW_OPPOSED:
            how_many = "hardly any" if is_opposed.any() else "no"
            log.warning(
                "%s has %s opposite arcs. If each row stands for both directions, use --two-way.",
                self.table.file,
                how_many,
            )

    def costs_up_to(self, arcs: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return the whole costs from each arc's tail to a share of its length, short of what is paid on arriving.

        The result has a row for each of `arcs` and a column for each cost.
        """
        paid_on_arriving = self._whole_at_end(arcs)
        columns = [up_to(costs[arcs], paid, shares) for costs, paid in zip(self.costs, paid_on_arriving, strict=True)]
        return np.column_stack(columns)

    def _whole_at_end(self, arcs: np.ndarray) -> list[np.ndarray]:
        """Return, for each cost, the whole units of it that these arcs pay at their ends."""
        if self.at_end:
            return [paid[arcs] for paid in self.at_end]
        rows = arcs if self.rows is None else self.rows[arcs]
        named_scales = zip(self.cost_names, self.scales, strict=True)
        return [scale.whole(self.paid_at_end(name)[rows]) for name, scale in named_scales]

    def paid_at_end(self, name: str) -> np.ndarray:
        """Return, by row, the part of a cost that belongs to the junction at its target, such as a crossing."""
        column = self.about.get("at_end", {}).get(name)
        if column not in self.table.arrow.column_names:
            return np.zeros(len(self.table))
        return np.maximum(np.nan_to_num(self.table.floats(column)), 0)

    def per_metre(self, what: str) -> list[float | None]:
        """Return what the file notes that a metre of `approach` or of `walking` adds to each cost."""
        return [self.about.get(what, {}).get(name) for name in self.cost_names]


def up_to(costs: np.ndarray, at_end: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the whole costs of the first `shares` of some arcs, leaving out what is paid `at_end`.

    A share is rounded first, so that it does not matter from which end of a line it was measured.
    """
    along = costs - np.minimum(at_end, costs)
    part = np.rint(along * shares.round(9)).astype(np.int64)
    return np.minimum(part, along)


def arrival_at(nodes: np.ndarray, zones: np.ndarray, id_count: int) -> np.ndarray:
    """Return the nodes, with each zone replaced by the node at which routes to it end: the i-th by `id_count + i`."""
    if len(zones) == 0:
        return nodes
    return np.where(np.isin(nodes, zones), id_count + zones.searchsorted(nodes), nodes).astype(np.int32)


def hash_of(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
