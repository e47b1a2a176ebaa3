"""From coordinates to the graph: to the nearest street, or to the nearest node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.drawing import GRAPH_IN_METRES
from lsdpf_pipeline.inputs.lineage import NEW
from lsdpf_pipeline.inputs.markers import OFF_NETWORK, UNKNOWN
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Snapping
from lsdpf_pipeline.tables.geometry import beyond_degrees, described_extent, in_metres
from lsdpf_pipeline.tables.numbers import Column

if TYPE_CHECKING:  # They need Numba, which is slow to import.
    from lsdpf_pipeline.inputs.streets.beside import Beside
    from lsdpf_pipeline.inputs.streets.links import Links
    from lsdpf_pipeline.inputs.streets.spots import Spots, Streets

_NEAREST_COLUMNS = ("snap_arc", "snap_share", "snap_lon", "snap_lat")
_SECOND_COLUMNS = ("snap2_arc", "snap2_share", "snap2_lon", "snap2_lat")
SPOT_COLUMNS = (*_NEAREST_COLUMNS, *_SECOND_COLUMNS)
EARTH_RADIUS = 6_371_008.8  # Metres.
# Besides the largest component, one that has this many nodes and this share of it counts as large.
LARGE_NODES = 1000
LARGE_SHARE = 0.05
# A message names this many unknown ids, and looks for them among the first so many of each column.
_IDS_SHOWN = 5
_IDS_SAMPLED = 1000


def large_component_nodes(count: int, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return the nodes of the large strongly connected components of a graph with `count` nodes.

    From each of these, one can reach much of the graph and come back.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    matrix = csr_array((np.ones(len(tail), bool), (tail, head)), shape=(count, count))
    _, component = connected_components(matrix, connection="strong")
    sizes = np.bincount(component)
    largest = sizes.max()
    large_enough = min(largest, max(LARGE_NODES, LARGE_SHARE * largest))
    return np.flatnonzero(sizes[component] >= large_enough)


def cycleway_within_metres(arcs: Arcs) -> float:
    """Return how near to a main road a cycleway must be for a place to join both, or 0 if the graph notes nothing."""
    places = arcs.about.get("profile", {}).get("places", {})
    return float(places.get("cycleway_within_m", 0))


@dataclass
class Snapped:
    """Where some points join the graph. Every array is by point."""

    nodes: np.ndarray  # The nearest, or the nearer end of the street; or OFF_NETWORK. UNKNOWN for an id that is none.
    metres: np.ndarray  # To that node or street; NaN for a point with no position.
    spots: "Spots | None" = None  # Only where the points join streets.

    def take(self, chosen: slice) -> "Snapped":
        """Return a slice of the points."""
        if self.spots is None:
            return Snapped(self.nodes[chosen], self.metres[chosen])
        return Snapped(self.nodes[chosen], self.metres[chosen], self.spots.take(chosen))

    def columns(self, arcs: Arcs) -> dict[str, pa.Array]:
        """Return the columns that a run stores: `node`, `snap_distance` and those of any spots."""
        columns = {"node": node_ids(arcs, self.nodes), "snap_distance": pa.array(self.metres, from_pandas=True)}
        if self.spots:
            columns |= _spot_columns(_NEAREST_COLUMNS, self.spots)
            if self.spots.second:
                columns |= _spot_columns(_SECOND_COLUMNS, self.spots.second)
        return columns

    @property
    def second_count(self) -> int:
        """How many of the points join both a main road and the cycleway beside it."""
        if self.spots is None or self.spots.second is None:
            return 0
        return int(np.count_nonzero(self.spots.second.row >= 0))


def _spot_columns(names: Sequence[str], spots: "Spots") -> dict[str, pa.Array]:
    """Return the spots' rows, shares, longitudes and latitudes under these names, with nulls where there is no spot."""
    longitude, latitude = spots.at.T
    columns = {}
    for name, values in zip(names, (spots.row, spots.share, longitude, latitude), strict=True):
        columns[name] = pa.array(values, mask=spots.row < 0)
    return columns


class Linked(NamedTuple):
    """The nodes between which pairs are solved, and the links to those of them that are new."""

    nodes: list[np.ndarray]  # Of the sources, and of the targets.
    links: "Links | None"  # None if neither side joins streets.


class _NodeIndex(NamedTuple):
    """The nodes that a point may jump to, and SciPy's k-d tree of their positions on the unit sphere."""

    nodes: np.ndarray
    tree: Any


class Snapper:
    """Joins points to one graph, in two steps: `snap` finds where they join, and `link` gives them nodes there.

    Its indexes are built when they are first needed.
    """

    def __init__(self, arcs: Arcs, snapping: Snapping) -> None:
        """Take the costs of a metre of approach from the settings, or else from the graph's notes, or else as 0."""
        self._arcs = arcs
        self._to_nodes = snapping.to_nodes
        self.max_metres = snapping.max_metres
        self._costs_without_approach: list[str] = []  # The costs for which nothing gives a rate. `link` tells the user.
        if snapping.approach_costs:
            self.approach_costs = snapping.approach_costs
        else:
            noted = arcs.per_metre("approach")
            self.approach_costs = tuple(rate or 0 for rate in noted)
            for name, rate in zip(arcs.cost_names, noted, strict=True):
                if rate is None:
                    self._costs_without_approach.append(name)

    @cached_property
    def _connected(self) -> np.ndarray:
        """By node of the graph file, whether it is in a large component. A scenario is judged as its base was."""
        arcs = self._arcs
        tail, head = arcs.tail, arcs.head
        if arcs.lineage:
            is_old = arcs.lineage.base_rows != NEW
            tail = arcs.source[is_old]
            head = arcs.arrival(arcs.target[is_old])
        connected = np.zeros(arcs.node_count, bool)
        connected[large_component_nodes(arcs.node_count, tail, head)] = True
        return connected[: len(arcs.ids)]

    @cached_property
    def _node_index(self) -> _NodeIndex:
        """The index of the connected nodes that have a position."""
        from scipy.spatial import KDTree

        coordinates = self._arcs.drawing.coordinates
        longitude, _ = coordinates.T
        nodes = np.flatnonzero(self._connected & np.isfinite(longitude))
        if len(nodes) == 0:
            raise self._arcs.table.error("no arc of its largest component has a geometry")
        return _NodeIndex(nodes, KDTree(_on_sphere(coordinates[nodes])))

    @cached_property
    def streets(self) -> "Streets":
        """The index of the graph's streets."""
        from lsdpf_pipeline.inputs.streets.spots import Streets

        return Streets(self._arcs, self._connected)

    @cached_property
    def _beside(self) -> "Beside | None":
        """The index of main roads and cycleways, if the graph's profile lets a place join both."""
        within_metres = cycleway_within_metres(self._arcs)
        if within_metres <= 0:
            return None
        from lsdpf_pipeline.inputs.streets.beside import Beside

        return Beside(self.streets, self._arcs, within_metres)

    def snap(self, xy: np.ndarray, source: object, name_of: Callable[[int], str] | None = None) -> Snapped:
        """Find where each point joins the graph, and refuse points that as a whole do not fit it.

        `source` names the points' file or flag in messages. With `name_of`, which names a point in a message,
        it also says how far the points had to go.
        """
        if in_metres(self._arcs.drawing.coordinates):
            raise self._refusal(xy, source, f"{GRAPH_IN_METRES}.")
        snapped = self._nearest(xy)
        self._refuse_misplaced(xy, source, snapped)
        if snapped.spots and self._beside:
            snapped.spots = self._beside.with_second(snapped.spots, self.max_metres)
        if name_of:
            _report_distances(snapped, source, name_of)
            _report_second_spots(snapped, source)
            _warn_of_cut_off_streets(snapped, source, name_of)
        self._warn_of_closed_streets(snapped, source)
        return snapped

    def _nearest(self, xy: np.ndarray) -> Snapped:
        """Join each point to the nearest street, or to the nearest node if the settings say so."""
        if self._to_nodes:
            return self._nearest_nodes(xy)
        spots = self.streets.find(xy, self.max_metres)
        nodes = np.where(spots.row >= 0, spots.node, OFF_NETWORK).astype(np.int32)
        return Snapped(nodes, spots.metres, spots)

    def _nearest_nodes(self, xy: np.ndarray) -> Snapped:
        """Join each point to the nearest connected node, if one is within `max_metres` along the earth's surface."""
        index = self._node_index
        has_position = np.isfinite(xy).all(axis=1) & ~beyond_degrees(xy)
        chord, nearest = index.tree.query(_on_sphere(xy[has_position]))

        metres = np.full(len(xy), np.nan)
        metres[has_position] = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
        nodes = np.full(len(xy), OFF_NETWORK, np.int32)
        nodes[has_position] = index.nodes[nearest]
        nodes[metres > self.max_metres] = OFF_NETWORK
        return Snapped(nodes, metres)

    def _refuse_misplaced(self, xy: np.ndarray, source: object, snapped: Snapped) -> None:
        """Refuse the points if far more would join the graph with their axes swapped, or if none joins it."""
        joined_count = np.count_nonzero(snapped.nodes >= 0)
        if 2 * joined_count < len(xy):
            swapped = self._nearest(xy[:, ::-1])
            if np.count_nonzero(swapped.nodes >= 0) > 2 * joined_count:
                raise self._refusal(xy, source, "Longitude and latitude seem to be swapped.")
        if joined_count > 0:
            return
        if beyond_degrees(xy).any():
            cause = "These seem to be metres, not degrees; name their coordinate system with --crs."
        else:
            cause = f"Nothing is within --max-snap ({self.max_metres:g} m) of a road. Is this the right graph?"
        raise self._refusal(xy, source, cause)

    def _refusal(self, xy: np.ndarray, source: object, cause: str) -> InputError:
        """Return an error that gives the extents of the points and of the graph, and then `cause`."""
        graph_extent = described_extent(self._arcs.drawing.coordinates)
        return InputError(
            f"{source} spans {described_extent(xy)}, and {self._arcs.table.file} spans {graph_extent}. {cause}"
        )

    def _warn_of_closed_streets(self, snapped: Snapped, source: object) -> None:
        """Warn of places in the middle of rows that the graph's scenario closes."""
        lineage = self._arcs.lineage
        if snapped.spots is None or lineage is None:
            return
        is_closed = (snapped.spots.row >= lineage.file_rows) & ~snapped.spots.at_node
        if is_closed.any():
            log.warning(
                "%s: %s on a street that the scenario closes. They stay there: closed both ways, it leads nowhere.",
                source,
                counted(int(is_closed.sum()), "place"),
            )

    def link(self, ends: Sequence[Snapped], paired: bool) -> Linked:
        """Return the nodes between which pairs are solved, with the links to any new ones.

        `ends` are the sources and the targets. With `paired`, source `i` goes only with target `i`.
        It also tells the user of any cost to which the way between a place and its street adds nothing.
        """
        if self._costs_without_approach and any(end.spots for end in ends):
            log.info(
                "The way between a place and its street adds nothing to %s, as %s notes no cost for it; "
                "--approach-costs sets what a metre adds.",
                " or ".join(f"'{name}'" for name in self._costs_without_approach),
                self._arcs.table.file,
            )
        return self.link_to(self._arcs, ends, paired)

    def link_to(self, arcs: Arcs, ends: Sequence[Snapped], paired: bool) -> Linked:
        """Link the sources and targets as `link` does, but silently and to `arcs`.

        These may be a variant of the snapper's own graph, in which some arcs are closed or have other costs.
        """
        sources, targets = ends
        source_nodes = sources.nodes
        target_nodes = arcs.arrival(targets.nodes)
        if sources.spots is None and targets.spots is None:
            return Linked([source_nodes, target_nodes], links=None)

        from lsdpf_pipeline.inputs.streets.links import link

        new = link(
            self.streets,
            arcs,
            sources=sources.spots,
            targets=targets.spots,
            approach_per_metre=self.approach_costs,
            paired=paired,
        )
        # A point with no spot stays OFF_NETWORK.
        if new.starts is not None:
            source_nodes = np.where(new.starts >= 0, new.starts, source_nodes)
        if new.ends is not None:
            target_nodes = np.where(new.ends >= 0, new.ends, target_nodes)
        return Linked([source_nodes, target_nodes], new.links)


def _report_distances(snapped: Snapped, source: object, name_of: Callable[[int], str]) -> None:
    """Say how far the points that joined the graph had to go, and name the farthest."""
    metres = np.where(snapped.nodes >= 0, snapped.metres, np.nan)
    median, nineteen_in_twenty, most = np.nanpercentile(metres, (50, 95, 100))
    log.info(
        "%s: the way to the %s is a median %.0f m, over %.0f m for one place in twenty, and at most %.0f m (%s).",
        source,
        "street" if snapped.spots else "nearest node",
        median,
        nineteen_in_twenty,
        most,
        name_of(int(np.nanargmax(metres))),
    )


def _report_second_spots(snapped: Snapped, source: object) -> None:
    """Say how many points joined two streets, if any did."""
    if snapped.second_count:
        places = counted(snapped.second_count, "place")
        log.info("%s: %s joined both a main road and the cycleway beside it.", source, places)


def _warn_of_cut_off_streets(snapped: Snapped, source: object, name_of: Callable[[int], str]) -> None:
    """Warn of the points that stand on or by a street that is cut off from the network, and name the first."""
    if snapped.spots is None or not snapped.spots.cut_off.any():
        return
    cut_off = np.flatnonzero(snapped.spots.cut_off)
    log.warning(
        "%s: %s on or by streets that are cut off from the network, the first %s. "
        "They join the nearest connected street, if one is within --max-snap.",
        source,
        counted(len(cut_off), "place"),
        name_of(int(cut_off[0])),
    )


def node_ids(arcs: Arcs, nodes: np.ndarray) -> pa.Array:
    """Return the graph file's id for each node, and null where there is no node."""
    return arcs.ids.take(pa.array(nodes, mask=nodes < 0))


def unknown_ids(columns: list[Column], nodes: list[np.ndarray]) -> str:
    """List the first few distinct ids that are not nodes, for a message. `nodes` has what each column matched."""
    unknown = []
    for column, column_nodes in zip(columns, nodes, strict=True):
        rows = np.flatnonzero(column_nodes == UNKNOWN)[:_IDS_SAMPLED]
        unknown += column.take(rows).to_pylist()
    distinct = list(dict.fromkeys(unknown))
    shown = [repr(name) for name in distinct[:_IDS_SHOWN]]
    if len(distinct) > _IDS_SHOWN:
        shown.append("...")
    return ", ".join(shown)


def _on_sphere(xy: np.ndarray) -> np.ndarray:
    """Return the points in three dimensions, on a sphere of radius 1."""
    lon, lat = np.radians(xy).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
