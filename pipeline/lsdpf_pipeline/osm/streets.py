"""`import osm`: from ways to arcs between junctions."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike, locate, output_file
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, write_graph
from lsdpf_pipeline.inputs.snapping import large_component_nodes
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.extract import MISSING, Extract, read_extract
from lsdpf_pipeline.osm.hills import Hills, measure_hills
from lsdpf_pipeline.osm.junctions import crossing_costs
from lsdpf_pipeline.osm.pace import arc_seconds, walking_seconds_per_metre
from lsdpf_pipeline.osm.profile import Profile, load_profile
from lsdpf_pipeline.osm.raster import open_raster
from lsdpf_pipeline.osm.segments import Segments, cut_ways
from lsdpf_pipeline.osm.street_columns import CROSSED, as_columns
from lsdpf_pipeline.osm.stress import HIGH_STRESS, Riding
from lsdpf_pipeline.osm.waiting import waiting_seconds

CREDIT = "© OpenStreetMap contributors"
_NOT_RIDDEN = Riding(coefficient=0, stress=0)


def import_osm(
    path: PathLike,
    out: PathLike,
    profile: PathLike | None = None,
    left_hand: bool = False,
    elevation: PathLike | None = None,
) -> None:
    """Write the cycling graph of the OpenStreetMap file at `path` to `out`, and log what it holds.

    `profile` is a TOML file of changes to our cycling profile, `left_hand` says that traffic keeps to the left, and
    `elevation` is a raster of heights.
    """
    file = output_file(out, GRAPH_SUFFIXES, inputs=(path, profile, elevation))
    settings = load_profile(profile)
    if elevation is None:
        extract, segments = _read_streets(path, settings, left_hand)
        hills = None
    else:
        with open_raster(locate(elevation)) as raster:  # First, so that a bad one is refused before the long read.
            extract, segments = _read_streets(path, settings, left_hand)
            hills = measure_hills(extract, segments, raster, settings)

    graph, lines = _graph_table(extract, segments, hills, settings)
    metadata = _metadata(settings, has_climb=hills is not None)
    write_graph(file, graph, lines, ["distance", "insecurity"], **metadata)
    _log_ways(extract, segments, graph)
    _log_graph(graph, str(file))


def _read_streets(path: PathLike, profile: Profile, left_hand: bool) -> tuple[Extract, Segments]:
    """Read an OpenStreetMap file and cut its ways into segments. Refuse one in which none can be ridden."""
    extract = read_extract(locate(path), profile, left_hand)
    segments = cut_ways(extract)
    if segments is None or all(extract.ways[way].left_out for way in segments.way):
        raise InputError(f"{path}: it holds no way that a bicycle may use, with its nodes")
    if extract.lacks_nodes:
        log.warning("%s has coordinates on its ways but no nodes, so barriers and traffic signals are unknown.", path)
    return extract, segments


def _metadata(profile: Profile, has_climb: bool) -> dict[str, Any]:
    """Return what the graph file says of itself.

    "approach" holds the costs of a metre between a place and its street, and "walking" those of a metre of pushing
    the bicycle. "at_end" names, for a cost, the column with the part of it that is paid at the arc's target.
    """
    metre_on_foot = {"distance": 1, "high_stress_distance": 0, "time": walking_seconds_per_metre(profile)}
    units = {"distance": "m", "high_stress_distance": "m", "time": "s"}
    if has_climb:
        metre_on_foot["climb"] = 0
        units["climb"] = "m"
    return {
        "units": units,
        "credit": CREDIT,
        "profile": profile,
        "approach": metre_on_foot | {"insecurity": profile["approach"]},
        "walking": metre_on_foot | {"insecurity": profile["walking"]},
        "at_end": {
            "insecurity": "crossing_insecurity",
            "high_stress_distance": "crossing_distance",
            "time": "waiting_time",
        },
    }


class _Arcs(NamedTuple):
    """The directions in which the segments may be ridden. Each array is indexed by arc."""

    segment: np.ndarray
    way: np.ndarray
    direction: np.ndarray  # 0 along the way, 1 against it. It is also the side of the segment at the arc's source.
    target_side: np.ndarray
    distance: np.ndarray  # In whole metres, and at least 1.
    coefficient: np.ndarray
    stress: np.ndarray


def _graph_table(
    extract: Extract, segments: Segments, hills: Hills | None, profile: Profile
) -> tuple[pa.Table, np.ndarray]:
    """Return the graph's table, with a row for each arc, and each arc's line from its source to its target."""
    arcs = _list_arcs(extract, segments)
    ways = extract.ways
    crossings = crossing_costs(extract, segments, profile)
    crossing_insecurity = crossings.insecurity[arcs.segment, arcs.target_side]
    crossing_distance = crossings.high_stress_distance[arcs.segment, arcs.target_side]
    stored_by_way = np.array([(way.forward.stored, way.backward.stored) for way in ways])
    columns = {
        "source": segments.ends[arcs.segment, arcs.direction],
        "target": segments.ends[arcs.segment, arcs.target_side],
        "distance": arcs.distance,
        "insecurity": np.rint(arcs.distance * arcs.coefficient).astype(np.int64) + crossing_insecurity,
        "lts": arcs.stress,
        "high_stress_distance": np.where(arcs.stress >= HIGH_STRESS, arcs.distance, 0) + crossing_distance,
        "way_id": extract.way_ids[arcs.way],
        "name": pa.array([way.name for way in ways], pa.string()).take(arcs.way),
        "highway": pa.array([way.kind for way in ways]).take(arcs.way),
        "crossing_insecurity": crossing_insecurity,
        "crossing_distance": crossing_distance,
        "tunnel": np.array([way.tunnel for way in ways])[arcs.way],
        "bridge": np.array([way.bridge for way in ways])[arcs.way],
        **_time_columns(arcs, extract, segments, hills, profile),
        **as_columns(stored_by_way[arcs.way, arcs.direction]),
        CROSSED: pa.array(crossings.crossed_ways[arcs.segment, arcs.target_side], pa.string()),
    }
    lines = segments.lines[arcs.segment]
    is_against_way = arcs.direction == 1
    return pa.table(columns), np.where(is_against_way, shapely.reverse(lines), lines)


def _list_arcs(extract: Extract, segments: Segments) -> _Arcs:
    """Make an arc for each direction in which a bicycle may go along each segment."""
    ridings = [(way.forward.riding or _NOT_RIDDEN, way.backward.riding or _NOT_RIDDEN) for way in extract.ways]
    coefficients, stresses = np.moveaxis(np.array(ridings), -1, 0)  # Each by way and direction.
    is_ridden = stresses != _NOT_RIDDEN.stress
    segment, direction = np.nonzero(is_ridden[segments.way])
    way = segments.way[segment]
    return _Arcs(
        segment=segment,
        way=way,
        direction=direction,
        target_side=1 - direction,
        distance=np.maximum(1, np.rint(segments.metres[segment])).astype(np.int64),
        coefficient=coefficients[way, direction],
        stress=stresses[way, direction].astype(np.int64),
    )


def _time_columns(
    arcs: _Arcs, extract: Extract, segments: Segments, hills: Hills | None, profile: Profile
) -> dict[str, np.ndarray]:
    """Return, by name, the column `time` and those that it is made from; and `climb`, if the hills are known."""
    kmh_by_way = np.array([(way.forward.pace.kmh, way.backward.pace.kmh) for way in extract.ways], np.float64)
    kmh = kmh_by_way[arcs.way, arcs.direction]
    waiting = waiting_seconds(extract, segments, profile)[arcs.segment, arcs.target_side]
    hill_columns = {}
    if hills is not None:
        hill_columns["climb"] = hills.climb[arcs.segment, arcs.direction]
        hill_columns["slope_factor"] = hills.slope_factor[arcs.segment, arcs.direction]
    time = arc_seconds(arcs.distance, kmh, hill_columns.get("slope_factor", 1), waiting)
    return {"time": time, "level_kmh": kmh, "waiting_time": waiting, **hill_columns}


def _log_ways(extract: Extract, segments: Segments, graph: pa.Table) -> None:
    """Log how many of the extract's ways are in the graph, why the others are not, and how many barriers block."""
    way_is_ridden = extract.ridden_ways()
    point_is_ridden = way_is_ridden[extract.way]
    x, _ = extract.xy.T
    kept_count = len(np.unique(graph["way_id"]))
    cut_count = len(np.unique(extract.way[point_is_ridden & (x == MISSING)]))
    km = segments.metres[way_is_ridden[segments.way]].sum() / 1000
    log.info(
        "Kept %s, %s km; %s cut at the extract's edge.", counted(kept_count, "way"), f"{km:,.0f}", f"{cut_count:,}"
    )

    dropped = extract.dropped.copy()
    dropped["with no two usable nodes in a row"] = int(way_is_ridden.sum()) - kept_count
    reasons = [f"{count:,} {reason}" for reason, count in dropped.most_common() if count > 0]
    log.info("Dropped ways: %s.", "; ".join(reasons) or "none")

    barrier_count = int(np.isin(list(extract.barriers), extract.nodes[point_is_ridden]).sum())
    log.info("Barriers that block: %s.", f"{barrier_count:,}")


def _log_graph(graph: pa.Table, file: str) -> None:
    """Log the stressful crossings, the climb and the size of the graph that was written to `file`."""
    targets = graph["target"].to_numpy()
    crossings = np.unique(targets[graph["crossing_insecurity"].to_numpy() > 0])
    high_stress_crossings = np.unique(targets[graph["crossing_distance"].to_numpy() > 0])
    log.info(
        "Junctions where a stressful road is crossed without signals: %s, of which %s are high stress.",
        f"{len(crossings):,}",
        f"{len(high_stress_crossings):,}",
    )
    if "climb" in graph.column_names:
        climb = graph["climb"].to_numpy().sum()
        distance = graph["distance"].to_numpy().sum()
        log.info("The arcs climb %.1f m a kilometre.", 1000 * climb / distance)

    node_ids, ends = np.unique(np.r_[graph["source"], graph["target"]], return_inverse=True)
    tail, head = ends.reshape(2, -1)
    well_connected = large_component_nodes(len(node_ids), tail, head)
    log.info(
        "Wrote %s: %s and %s. Places snap to the %.0f%% of the nodes that are well connected.",
        file,
        counted(len(node_ids), "node"),
        counted(len(graph), "arc"),
        100 * len(well_connected) / len(node_ids),
    )
