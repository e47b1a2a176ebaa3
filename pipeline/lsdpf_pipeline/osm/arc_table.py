"""The table of a cycling graph, with a row for each direction in which a segment may be ridden."""

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.inputs.turns.cells import CROSSED, turn_columns
from lsdpf_pipeline.osm.arcs import Arcs, by_direction, list_arcs
from lsdpf_pipeline.osm.extract import Extract
from lsdpf_pipeline.osm.hills import HEIGHTS, Hills
from lsdpf_pipeline.osm.junctions import crossing_costs
from lsdpf_pipeline.osm.pace import arc_seconds
from lsdpf_pipeline.osm.profile import Profile
from lsdpf_pipeline.osm.segments import Segments
from lsdpf_pipeline.osm.street_columns import as_columns
from lsdpf_pipeline.osm.stress import HIGH_STRESS
from lsdpf_pipeline.osm.turns import list_turns
from lsdpf_pipeline.osm.waiting import waiting_seconds


def graph_table(
    extract: Extract, segments: Segments, hills: Hills | None, profile: Profile
) -> tuple[pa.Table, np.ndarray]:
    """Return the graph's table, with a row for each arc, and each arc's line from its source to its target."""
    arcs = list_arcs(extract, segments)
    ways = extract.ways
    crossings = crossing_costs(extract, segments, profile)
    crossing_insecurity = crossings.insecurity[arcs.segment, arcs.target_side]
    crossing_distance = crossings.high_stress_distance[arcs.segment, arcs.target_side]
    stored_by_way = by_direction(ways, lambda direction: direction.stored)
    columns = {
        "source": arcs.source,
        "target": arcs.target,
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
    if hills is not None:
        columns[HEIGHTS] = pa.array(hills.heights[arcs.segment, arcs.direction], pa.string())
    rules = list_turns(extract, segments, arcs, crossings, profile)
    columns |= turn_columns(len(arcs.segment), rules)

    lines = segments.lines[arcs.segment]
    is_against_way = arcs.direction == 1
    return pa.table(columns), np.where(is_against_way, shapely.reverse(lines), lines)


def _time_columns(
    arcs: Arcs, extract: Extract, segments: Segments, hills: Hills | None, profile: Profile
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
