"""`import osm`: from ways to arcs between junctions."""

from contextlib import ExitStack
from typing import Any

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike, locate, output_file
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, write_graph
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.arc_table import graph_table
from lsdpf_pipeline.osm.attributes.applying import apply_attributes
from lsdpf_pipeline.osm.attributes.rows import read_attributes
from lsdpf_pipeline.osm.extract import Extract, read_extract
from lsdpf_pipeline.osm.hills import measure_hills
from lsdpf_pipeline.osm.import_log import log_graph, log_ways
from lsdpf_pipeline.osm.pace import walking_seconds_per_metre
from lsdpf_pipeline.osm.profile import Profile, load_profile
from lsdpf_pipeline.osm.raster import open_raster
from lsdpf_pipeline.osm.segments import Segments, cut_ways
from lsdpf_pipeline.osm.source import opened
from lsdpf_pipeline.settings import Reading

CREDIT = "© OpenStreetMap contributors"
LEFT_HAND = "left_hand"  # Among a graph's notes. Those of earlier imports lack it.


def import_osm(
    path: PathLike,
    out: PathLike,
    profile: PathLike | None = None,
    left_hand: bool = False,
    elevation: PathLike | None = None,
    rider: str | None = None,
    attributes: PathLike | None = None,
    reading: Reading | None = None,
) -> None:
    """Write the cycling graph of the OpenStreetMap file at `path` to `out`, and log what it holds.

    `profile` is a TOML file of changes to our cycling profile, `left_hand` says that traffic keeps to the left, and
    `elevation` is a raster of heights. `rider` names one in riders.toml. `attributes` is a table whose values
    replace the map's, and `reading` says how to read it.
    """
    file = output_file(out, GRAPH_SUFFIXES, inputs=(path, profile, elevation, attributes))
    settings = load_profile(profile, rider)
    # The other inputs are opened first, so that a bad one is refused before the long read.
    local_data = None
    if attributes is not None:
        local_data = read_attributes(attributes, reading or Reading())
    with ExitStack() as open_files:
        raster = None
        if elevation is not None:
            raster = open_files.enter_context(open_raster(elevation))

        with opened(locate(path)) as source:
            extract = read_extract(source, settings, left_hand, keeps_closed_roads=local_data is not None)
        segments = usable_segments(extract, path)
        as_mapped = (extract, segments)
        if local_data is not None:
            extract, segments = apply_attributes(local_data, extract, segments, settings)
        hills = None
        if raster is not None:
            hills = measure_hills(extract, segments, raster, settings)

    graph, lines = graph_table(extract, segments, hills, settings)
    metadata = _metadata(settings, has_climb=hills is not None) | {LEFT_HAND: left_hand}
    write_graph(file, graph, lines, ["distance", "insecurity"], **metadata)
    log_ways(*as_mapped, graph)
    log_graph(graph, str(file))


def usable_segments(extract: Extract, path: PathLike) -> Segments:
    """Cut the ways of the file at `path` into segments. Refuse a file in which none can be ridden."""
    segments = cut_ways(extract)
    if segments is None or all(extract.ways[way].left_out for way in segments.way):
        raise InputError(f"{path}: it holds no way that a bicycle may use, with its nodes")
    if extract.lacks_nodes:
        log.warning("%s has coordinates on its ways but no nodes, so barriers and traffic signals are unknown.", path)
    return segments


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
