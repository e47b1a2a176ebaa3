"""Who wants to go where: every origin to every destination of a run of places, or the trips of a run of pairs."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper
from lsdpf_pipeline.ranking.study import Ends, Study
from lsdpf_pipeline.results.database import batches_of
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.results.trips import counted_trips
from lsdpf_pipeline.schemas import SIDES
from lsdpf_pipeline.settings import Snapping


class Demand(NamedTuple):
    """Distinct origins, each with its distinct destinations `destinations[begin:end]`. All are nodes of a study.

    What a ranking measures is a sum over the trips within a budget: of the origin's weight times the amount.
    """

    origins: np.ndarray
    weights: np.ndarray  # By origin, as are the next two.
    begin: np.ndarray
    end: np.ndarray
    destinations: np.ndarray
    amounts: np.ndarray  # By entry of `destinations`, and by opportunity.


def ends_of_places(run: Stored, arcs: Arcs) -> Ends:
    """Join a run's places to its graph, as the run did."""
    snapper = _snapper_of(run, arcs)

    def snapped(name: str) -> Snapped:
        places = run.places(name)
        xy = None
        if "snap_arc" in places.column_names:
            xy = np.column_stack([places["lon"], places["lat"]])
        return _snapped_again(run, snapper, _nodes_of(places["node"], arcs), xy)

    origins = destinations = snapped("origins")
    if "destinations" in run.manifest.inputs:
        destinations = snapped("destinations")
    return Ends(snapper, origins, destinations, are_paired=False)


def demand_of_places(study: Study, weights: np.ndarray, amounts: np.ndarray) -> Demand:
    """Return the demand whose measure is the mean accessibility, by the origins' `weights`.

    `amounts` is by destination and opportunity. Places on the same node count as one.
    """
    counts = (study.origins >= 0) & (weights > 0)
    origins, origin_of_place = np.unique(study.origins[counts], return_inverse=True)
    shares = np.bincount(origin_of_place, weights[counts], len(origins)) / weights.sum()

    offers = (study.destinations >= 0) & amounts.any(axis=1)
    destinations, destination_of_place = np.unique(study.destinations[offers], return_inverse=True)
    sums = np.zeros((len(destinations), amounts.shape[1]))
    np.add.at(sums, destination_of_place, amounts[offers])
    begin = np.zeros(len(origins), np.int64)
    return Demand(origins, shares, begin, begin + len(destinations), destinations, sums)


def ends_of_pairs(run: Stored, arcs: Arcs, column: str) -> tuple[Ends, np.ndarray]:
    """Join the ends of a run's pairs to its graph, as the run did. Return them, and each pair's trips from `column`."""
    pairs = _pairs_of(run, column)
    snapper = _snapper_of(run, arcs)
    sides = []
    for side in SIDES:
        is_snapped = f"{side}_snap_distance" in pairs.column_names
        nodes = _nodes_of(pairs[f"{side}_node" if is_snapped else side], arcs)
        xy = None
        if run.manifest.snap == "street":
            xy = np.column_stack([pairs[f"{side}_place_lon"], pairs[f"{side}_place_lat"]])
        sides.append((nodes, xy))

    # The two sides are snapped together, as one of them alone may be wholly off the network.
    (source_nodes, source_xy), (target_nodes, target_xy) = sides
    both_xy = None
    if source_xy is not None and target_xy is not None:
        both_xy = np.concatenate([source_xy, target_xy])
    both = _snapped_again(run, snapper, np.r_[source_nodes, target_nodes], both_xy)
    ends = Ends(snapper, both.take(slice(0, len(pairs))), both.take(slice(len(pairs), None)), are_paired=True)
    return ends, pairs.column(pairs.num_columns - 1).to_numpy()


def _pairs_of(run: Stored, column: str) -> pa.Table:
    """Return the columns of `stats` that say where each pair's ends are, and last its number of trips."""
    if shortfall := run.shortfall():
        raise InputError(f"{shortfall}, and a ranking needs the trips of all. Complete the run.")
    if omitted := sum(run.omitted().values()):
        raise InputError(
            f"{run.root} was solved with --stats reached, so it lacks the trips of the {counted(omitted, 'pair')} "
            "that a project might bring within reach. Solve it again with --stats all."
        )
    with run.verified().connected() as connection:
        trips = counted_trips(run, connection, column)
        of_ends = "COLUMNS('^(source|target)(_node|_snap_distance|_place_lon|_place_lat)?$')"
        return batches_of(connection, f"SELECT {of_ends}, {trips} AS trips FROM stats ORDER BY pair_id").read_all()


def demand_of_pairs(study: Study, trips: np.ndarray) -> Demand:
    """Return the demand whose measure is the number of trips within a budget. Pairs with the same nodes are one."""
    counts = (study.origins >= 0) & (study.destinations >= 0) & (trips > 0)
    nodes = np.column_stack([study.origins[counts], study.destinations[counts]])
    distinct, number_of_pair = np.unique(nodes, axis=0, return_inverse=True)
    origin_of_pair, destinations = distinct.T
    sums = np.bincount(number_of_pair, trips[counts], len(distinct)).astype(np.float64)
    origins, begin, sizes = np.unique(origin_of_pair, return_index=True, return_counts=True)
    return Demand(origins, np.ones(len(origins)), begin, begin + sizes, destinations.copy(), sums[:, None])


def _snapper_of(run: Stored, arcs: Arcs) -> Snapper:
    """Return what joins points to the graph by the run's settings."""
    manifest = run.manifest
    approach_costs = tuple(manifest.approach_costs) if manifest.approach_costs else None
    snapping = Snapping(run.options.max_snap, to_nodes=manifest.snap == "node", approach_costs=approach_costs)
    return Snapper(arcs, snapping)


def _nodes_of(ids: pa.ChunkedArray, arcs: Arcs) -> np.ndarray:
    """Return the node with each id, or UNKNOWN."""
    nodes = np.full(len(ids), UNKNOWN, np.int32)
    nodes[ids.is_valid().to_numpy()] = match(ids.drop_null(), arcs.ids)
    return nodes


def _snapped_again(run: Stored, snapper: Snapper, nodes: np.ndarray, xy: np.ndarray | None) -> Snapped:
    """Return where some ends join the graph: at their `nodes`, or from `xy` on streets, as they did in the run."""
    if xy is None:
        return Snapped(nodes, np.full(len(nodes), np.nan))
    snapped = snapper.snap(xy, run.root)
    # All the negative numbers mean that a place has no node.
    if not np.array_equal(np.maximum(snapped.nodes, UNKNOWN), np.maximum(nodes, UNKNOWN)):
        raise InputError(f"the places of {run.root} now snap elsewhere; solve it again")
    return snapped
