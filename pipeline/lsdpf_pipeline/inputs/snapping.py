"""From coordinates to the graph: to the nearest street, or to the nearest node."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.drawing import GRAPH_IN_METRES
from lsdpf_pipeline.inputs.ids import UNKNOWN
from lsdpf_pipeline.inputs.lineage import NEW
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Snapping
from lsdpf_pipeline.tables.geometry import beyond_degrees, in_metres
from lsdpf_pipeline.tables.numbers import Column

if TYPE_CHECKING:  # They need Numba, which is slow to import.
    from lsdpf_pipeline.inputs.streets.links import Links
    from lsdpf_pipeline.inputs.streets.spots import Spots, Streets

OFF_NETWORK = -2
SPOT_COLUMNS = ("snap_arc", "snap_share", "snap_lon", "snap_lat")
EARTH_RADIUS = 6_371_008.8  # Metres.
# Besides the largest component, one that has this many nodes and this share of it counts as large.
LARGE_NODES = 1000
LARGE_SHARE = 0.05


def large_component_nodes(count: int, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """From each of these, one can reach much of the graph and come back."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    matrix = csr_array((np.ones(len(tail), bool), (tail, head)), (count, count))
    _, component = connected_components(matrix, connection="strong")
    sizes = np.bincount(component)
    return np.flatnonzero(sizes[component] >= min(sizes.max(), max(LARGE_NODES, LARGE_SHARE * sizes.max())))


@dataclass
class Snapped:
    nodes: np.ndarray  # The nearest, or the nearer end of the street; or OFF_NETWORK.
    metres: np.ndarray  # To that node or street; NaN for a point with no position.
    spots: "Spots | None" = None

    def take(self, chosen: slice) -> "Snapped":
        return Snapped(self.nodes[chosen], self.metres[chosen], self.spots and self.spots.take(chosen))

    def columns(self, arcs: Arcs) -> dict[str, pa.Array]:
        """As a run stores them."""
        columns = {"node": node_ids(arcs, self.nodes), "snap_distance": pa.array(self.metres, from_pandas=True)}
        if spots := self.spots:
            values = spots.row, spots.share, *spots.at.T
            columns |= {
                name: pa.array(own, mask=self.nodes < 0) for name, own in zip(SPOT_COLUMNS, values, strict=True)
            }
        return columns


class Snapper:
    def __init__(self, arcs: Arcs, snapping: Snapping) -> None:
        self._arcs, self.max_metres, self._to_nodes = arcs, snapping.max_metres, snapping.to_nodes
        noted = arcs.per_metre("approach")
        self.approach_costs = snapping.approach_costs or tuple(each or 0 for each in noted)
        self._unnoted = (
            []
            if snapping.approach_costs
            else [n for n, each in zip(arcs.cost_names, noted, strict=True) if each is None]
        )

    @cached_property
    def _connected(self) -> np.ndarray:
        arcs, connected = self._arcs, np.zeros(self._arcs.node_count, bool)
        tail, head = arcs.tail, arcs.head
        if arcs.lineage:  # As in its base.
            is_old = arcs.lineage.base_rows != NEW
            tail, head = arcs.source[is_old], arcs.arrival(arcs.target[is_old])
        connected[large_component_nodes(arcs.node_count, tail, head)] = True
        return connected[: len(arcs.ids)]

    @cached_property
    def _node_index(self) -> tuple[np.ndarray, Any]:
        from scipy.spatial import KDTree

        nodes = np.flatnonzero(self._connected & np.isfinite(self._arcs.drawing.coordinates[:, 0]))
        if len(nodes) == 0:
            raise self._arcs.table.error("no arc of its largest component has a geometry")
        return nodes, KDTree(_on_sphere(self._arcs.drawing.coordinates[nodes]))

    @cached_property
    def streets(self) -> "Streets":
        from lsdpf_pipeline.inputs.streets.spots import Streets

        return Streets(self._arcs, self._connected)

    def snap(self, xy: np.ndarray, source: object, name_of: Callable[[int], str] | None = None) -> Snapped:
        """With `name_of`, which names a point in a message, it also says how far the points had to go."""
        if in_metres(self._arcs.drawing.coordinates):
            raise self._refusal(xy, source, GRAPH_IN_METRES)
        snapped = self._nearest(xy)
        near = snapped.nodes >= 0
        if 2 * near.sum() < len(xy) and (self._nearest(xy[:, ::-1]).nodes >= 0).sum() > 2 * near.sum():
            raise self._refusal(xy, source, "Longitude and latitude seem to be swapped")
        if not near.any() and beyond_degrees(xy).any():
            raise self._refusal(
                xy, source, "These seem to be metres, not degrees; name their coordinate system with --crs"
            )
        if not near.any():
            cause = f"Nothing is within --max-snap ({self.max_metres:g} m) of a road. Is this the right graph"
            raise self._refusal(xy, source, cause, "?")
        if name_of:
            _tell(snapped, source, name_of)
        if snapped.spots and (lineage := self._arcs.lineage):
            closed = (snapped.spots.row >= lineage.file_rows) & ~snapped.spots.at_node
            if closed.any():
                cause = "on a street that the scenario closes. They stay there: closed both ways, it leads nowhere."
                log.warning("%s: %s %s", source, counted(int(closed.sum()), "place"), cause)
        return snapped

    def _nearest(self, xy: np.ndarray) -> Snapped:
        if not self._to_nodes:
            spots = self.streets.find(xy, self.max_metres)
            return Snapped(np.where(spots.row >= 0, spots.node, OFF_NETWORK).astype(np.int32), spots.metres, spots)
        candidates, tree = self._node_index
        nodes, metres = np.full(len(xy), OFF_NETWORK, np.int32), np.full(len(xy), np.nan)
        placed = np.isfinite(xy).all(axis=1) & ~beyond_degrees(xy)
        chord, found = tree.query(_on_sphere(xy[placed]))
        nodes[placed], metres[placed] = candidates[found], 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
        nodes[metres > self.max_metres] = OFF_NETWORK
        return Snapped(nodes, metres)

    def link(self, ends: list[Snapped], paired: bool) -> tuple[list[np.ndarray], "Links | None"]:
        """The nodes between which the sources' and the targets' pairs are solved, with the links to any new ones."""
        if self._unnoted and any(end.spots for end in ends):
            log.info(
                "The way between a place and its street adds nothing to %s, as %s notes no cost for it; "
                "--approach-costs sets what a metre adds.",
                *(" or ".join(f"'{name}'" for name in self._unnoted), self._arcs.table.file),
            )
        return self.link_to(self._arcs, ends, paired)

    def link_to(self, arcs: Arcs, ends: list[Snapped], paired: bool) -> tuple[list[np.ndarray], "Links | None"]:
        """The same, where some arcs are closed or have other costs."""
        ends = [ends[0], replace(ends[1], nodes=arcs.arrival(ends[1].nodes))]
        if all(end.spots is None for end in ends):
            return [end.nodes for end in ends], None
        from lsdpf_pipeline.inputs.streets.links import link

        found, links = link(self.streets, arcs, [end.spots for end in ends], self.approach_costs, paired)
        return [
            end.nodes if new is None else np.where(new < 0, end.nodes, new)
            for end, new in zip(ends, found, strict=True)
        ], links

    def _refusal(self, xy: np.ndarray, source: object, cause: str, stop: str = ".") -> InputError:
        graph, extent = self._arcs, _extent(self._arcs.drawing.coordinates)
        return InputError(f"{source} spans {_extent(xy)}, and {graph.table.file} spans {extent}. {cause}{stop}")


def _tell(snapped: Snapped, source: object, name_of: Callable[[int], str]) -> None:
    metres = np.where(snapped.nodes >= 0, snapped.metres, np.nan)
    log.info(
        "%s: the way to the %s is a median %.0f m, over %.0f m for one place in twenty, and at most %.0f m (%s).",
        *(source, "street" if snapped.spots else "nearest node", *np.nanpercentile(metres, (50, 95, 100))),
        name_of(int(np.nanargmax(metres))),
    )
    if snapped.spots and snapped.spots.cut_off.any():
        log.warning(
            "%s: %s on or by streets that are cut off from the network, the first %s. "
            "They join the nearest connected street, if one is within --max-snap.",
            *(source, counted(int(snapped.spots.cut_off.sum()), "place"), name_of(int(snapped.spots.cut_off.argmax()))),
        )


def node_ids(arcs: Arcs, nodes: np.ndarray) -> pa.Array:
    """Null where there is no node."""
    return arcs.ids.take(pa.array(nodes, mask=nodes < 0))


def unknown_ids(columns: list[Column], nodes: list[np.ndarray]) -> str:
    """The first few ids that are not nodes."""
    missing = [
        column.take(np.flatnonzero(found == UNKNOWN)[:1000]) for column, found in zip(columns, nodes, strict=True)
    ]
    names = list(dict.fromkeys(name for column in missing for name in column.to_pylist()))
    return ", ".join(map(repr, names[:5])) + (", ..." if len(names) > 5 else "")


def _on_sphere(xy: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(xy).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _extent(xy: np.ndarray) -> str:
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) == 0:
        return "no coordinates"
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    return f"longitude {west:.3f} to {east:.3f}, latitude {south:.3f} to {north:.3f}"
