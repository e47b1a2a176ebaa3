"""What `import osm` tells its user."""

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.snapping import large_component_nodes
from lsdpf_pipeline.messages import closing_log, log
from lsdpf_pipeline.osm.extract import MISSING, Extract
from lsdpf_pipeline.osm.segments import Segments
from lsdpf_pipeline.osm.tags import CLOSED_BUT_FOR_CONDITIONS


def log_ways(extract: Extract, segments: Segments, graph: pa.Table) -> None:
    """Log how many of the extract's ways are in the graph, why the others are not, and what was made of their tags."""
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
    _log_conditional_tags(extract)
    _log_stress(graph)


def _log_conditional_tags(extract: Extract) -> None:
    """Log how many ways have conditional tags, and that they are read without them."""
    kept = 0
    about_bicycles = 0
    for way in extract.ways:
        keys = [key for key in way.tags if key.endswith(":conditional")]
        if keys and not way.left_out:
            kept += 1
            about_bicycles += any(map(_decides_for_bicycles, keys))
    closed = extract.dropped[CLOSED_BUT_FOR_CONDITIONS]
    if kept or closed:
        log.info(
            "Conditional tags are ignored on %s, whose plain tags hold at all times: "
            "%s kept, of which %s may be closed or opened to bicycles at times; %s dropped.",
            counted(kept + closed, "way"),
            f"{kept:,}",
            f"{about_bicycles:,}",
            f"{closed:,}",
        )


def _decides_for_bicycles(key: str) -> bool:
    """Tell whether a conditional tag is about the access or the direction of bicycles."""
    subject = key.removesuffix(":conditional").removesuffix(":forward").removesuffix(":backward")
    return subject in ("bicycle", "vehicle", "access", "oneway", "oneway:bicycle")


def _log_stress(graph: pa.Table) -> None:
    """Log the share of the arcs' kilometres at each level of stress, and the share whose level rests on a default."""
    distance = graph["distance"].to_numpy()
    percent = 100 * distance / distance.sum()
    levels = graph["lts"].to_numpy()
    log.info(
        "Stress levels 1 to 4: %s of the kilometres. For %.0f%% the level is assumed, from the profile's defaults.",
        ", ".join(f"{percent[levels == level].sum():.0f}%" for level in (1, 2, 3, 4)),
        percent[graph["assumed"].to_numpy()].sum(),
    )


def log_graph(graph: pa.Table, file: str) -> None:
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
    percent = 100 * len(well_connected) / len(node_ids)
    log.info("Places snap to the %.0f%% of the nodes that are well connected.", percent)
    closing_log.info("Wrote %s: %s and %s.", file, counted(len(node_ids), "node"), counted(len(graph), "arc"))
