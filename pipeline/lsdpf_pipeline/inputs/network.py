"""What the solver sees of a graph: its arcs, with the junctions split at which it has turns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lsdpf.costs import Scale
from lsdpf.limits import MAX_ARCS, MAX_COST_SUM, MAX_NODES
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.arcs import NO_ARC, Arcs, hash_of
from lsdpf_pipeline.inputs.markers import NO_ROW
from lsdpf_pipeline.inputs.rides import Rides
from lsdpf_pipeline.inputs.snapping import Linked
from lsdpf_pipeline.inputs.turn_list import OF_THE_GRAPH, Turns
from lsdpf_pipeline.inputs.turns.linking import NO_LINK, arrivals, past_split_nodes, relinked
from lsdpf_pipeline.inputs.turns.pieces import pieces_in_file, with_pieces
from lsdpf_pipeline.inputs.turns.splitting import Plain, Split, split_junctions
from lsdpf_pipeline.messages import log

if TYPE_CHECKING:
    from lsdpf_pipeline.inputs.streets.links import Links


@dataclass
class Network:
    """The solver's arcs, and what ties them to the graph's. Without turns they are the same."""

    node_count: int
    tail: np.ndarray  # By arc, as are the next three.
    head: np.ndarray
    costs: tuple[np.ndarray, ...]
    rides: Rides  # Without any links.
    scales: tuple[Scale, ...]
    split: Split | None

    @cached_property
    def content_hash(self) -> str:
        """A hash of the number of nodes, and the arcs' ends and costs."""
        return hash_of(np.array([self.node_count]), self.tail, self.head, *self.costs)

    @property
    def turns_hash(self) -> str | None:
        """A hash that changes with the turns. None if no turn bears on the costs."""
        if self.split is None:
            return None
        return self.content_hash

    def linked(self, to_graph: Linked) -> Linked:
        """Return the nodes and the links of some pairs' ends, which are given as they join the graph."""
        split = self.split
        if split is None:
            return to_graph
        sources, targets = to_graph.nodes
        nodes = [past_split_nodes(split, sources), arrivals(split, targets)]
        if to_graph.links is None:
            return Linked(nodes, links=None)
        return Linked(nodes, self._links(split, to_graph.links))

    def _links(self, split: Split, links: "Links") -> "Links":
        """Return the links to the split graph. Each rides what the link or the arc does of which it is a copy."""
        moved = relinked(split, links.attachment, links.enters, links.leaves, links.opposes)
        row = links.row[moved.link]  # For NO_LINK these two are nonsense, which is replaced at once.
        part = links.part[moved.link]
        is_arc = moved.link == NO_LINK
        row[is_arc] = self.rides.rows_of(moved.split_arc[is_arc])
        part[is_arc] = self.rides.whole_parts(moved.split_arc[is_arc])
        attachment = links.attachment._replace(
            node_count=moved.node_count,
            tail=moved.arcs.tail.astype(np.int32),
            head=moved.arcs.head.astype(np.int32),
            costs=_columns(moved.arcs.costs),
        )
        no_arcs = np.full(len(row), NO_ARC, np.int32)
        return replace(
            links,
            attachment=attachment,
            row=row,
            part=part,
            continues=links.continues[moved.link] & ~is_arc,
            enters=no_arcs,
            leaves=no_arcs,
            opposes=no_arcs,
        )


def network_of(arcs: Arcs) -> Network:
    """Return the solver's arcs for a graph. Refuse turns that would make an arc's cost negative."""
    is_backwards = np.arange(len(arcs.tail)) >= arcs.forward_count
    rides = Rides(is_backwards, arcs.rows, links=None)
    turns = _turns_that_matter(arcs)
    if turns is None:
        return Network(arcs.node_count, arcs.tail, arcs.head, arcs.costs, rides, arcs.scales, split=None)

    whole = Plain(arcs.tail, arcs.head, np.column_stack(arcs.costs))
    split = split_junctions(arcs.node_count, whole, turns, turns.whole_costs(arcs.cost_names, arcs.scales))
    _check_overdrawn(arcs, turns.file_row[split.overdrawn])
    _check_size(arcs, split)
    rows = np.where(split.copied == NO_ARC, NO_ROW, rides.rows_of(split.copied)).astype(np.int32)
    return Network(
        node_count=split.node_count,
        tail=split.arcs.tail.astype(np.int32),
        head=split.arcs.head.astype(np.int32),
        costs=_columns(split.arcs.costs),
        rides=Rides(is_backwards[split.copied], rows, links=None),  # An arc with no row may have either direction.
        scales=arcs.scales,
        split=split,
    )


def _turns_that_matter(arcs: Arcs) -> Turns | None:
    """Return the turns that are banned or add to one of the chosen costs, and say how many. None if there are none."""
    turns = arcs.turns_outside_zones()
    if turns is None:
        return None
    has_costs = turns.whole_costs(arcs.cost_names, arcs.scales).any(axis=1) & ~turns.banned
    bans = counted(int((turns.banned & ~turns.pushed).sum()), "banned turn")
    costs = " or ".join(f"'{name}'" for name in arcs.cost_names)
    log.info("Following %s, and %s that add to %s.", bans, f"{has_costs.sum():,}", costs)
    matters = turns.banned | has_costs
    if not matters.any():
        return None
    return with_pieces(turns.take(matters), pieces_in_file(arcs))


def _check_overdrawn(arcs: Arcs, file_rows: np.ndarray) -> None:
    """Refuse the turns of a file that give back more than their arcs cost, and warn of such turns of the graph."""
    listed = file_rows[file_rows >= 0]
    if len(listed):
        assert arcs.turns_file
        place = arcs.turns_file.place(int(listed.min()))
        raise InputError(f"{arcs.turns_file.file}: {place}: the turn and the arc that leads into it cost less than 0")
    own_count = int((file_rows == OF_THE_GRAPH).sum())
    if own_count and arcs.lineage is None:  # A scenario may lower a cost as far as it likes.
        log.warning(
            "%s: %s would give back more than the arc before costs, and give back just that. If you have changed "
            "the graph's costs, its turns may no longer fit them; --turns none ignores them.",
            arcs.table.file,
            counted(own_count, "turn"),
        )


def _check_size(arcs: Arcs, split: Split) -> None:
    """Refuse a graph that its turns make too large, or whose costs they could make overflow."""
    if split.node_count > MAX_NODES or len(split.copied) > MAX_ARCS:
        raise arcs.table.error("with a node for each arc that has turns it passes the limits of size")
    for name, costs in zip(arcs.cost_names, split.arcs.costs.T, strict=True):
        if costs.sum(dtype=np.float64) > MAX_COST_SUM / 2:
            raise arcs.table.error(f"with its turns, sums of '{name}' could overflow; use a larger unit")


def _columns(costs: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return an array by arc for each cost."""
    return tuple(np.ascontiguousarray(costs.T))
