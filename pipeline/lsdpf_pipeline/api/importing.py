"""The `import` commands and `pairs`. An importer returns the name of its file, which `run` takes."""

import os

import pyarrow as pa

from lsdpf_pipeline.api.calling import Crs, Names, public
from lsdpf_pipeline.checks import checked, text
from lsdpf_pipeline.config import make_graph_file, make_reading
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.storage import PathLike, output_file
from lsdpf_pipeline.in_memory import Source, as_source


@public
def import_osm(
    extract: PathLike,
    out: PathLike,
    *,
    profile: PathLike | None = None,
    left_hand: bool = False,
    elevation: PathLike | None = None,
    rider: str | None = None,
    attributes: Source | None = None,
    crs: Crs | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> str:
    """Make a cycling graph from an OpenStreetMap extract.

    Args:
        extract: An .osm.pbf or .osm file.
        out: The .parquet file to write.
        profile: A TOML file with your changes to the cycling profile.
        left_hand: Whether traffic keeps to the left.
        elevation: A raster of heights, such as a GeoTIFF. It adds `climb`, and slopes act on `time`. Needs rasterio.
        rider: Whose speeds give `time`: "commuter", "hire" or "ebike". Default: "commuter".
        attributes: A file or a data frame that finds streets by `way_id` or by a line. Its columns `maxspeed`, `lanes`,
            `cycleway`, `aadt` and `lts` replace what the map says. The next four say how to read it.
    """
    from lsdpf_pipeline.osm import streets

    reading = make_reading(crs=crs, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
    if attributes is not None:
        attributes = checked(text, as_source(attributes, "attributes"), "--attributes")
    elif reading != make_reading():
        raise InputError("--crs, --layer, --encoding and --decimal-mark say how to read --attributes, which is missing")
    streets.import_osm(extract, out, profile, left_hand, elevation, rider, attributes, reading)
    return os.fspath(out)


@public
def import_dimacs(distance: PathLike, time: PathLike, out: PathLike, *, coords: PathLike | None = None) -> str:
    """Make a graph from two DIMACS files of the same arcs.

    Args:
        distance: The arcs with the first cost.
        time: The same arcs with the second.
        out: The .parquet file to write.
        coords: A .co file of the nodes' coordinates.
    """
    from lsdpf_pipeline.importers import dimacs

    dimacs.import_dimacs(distance, time, coords, out)
    return os.fspath(out)


@public
def import_tntp(network: PathLike, out: PathLike, *, nodes: Source | None = None, crs: Crs | None = None) -> str:
    """Make a graph from a TNTP network, with its zones.

    Args:
        network: The file of links.
        out: The .parquet file to write.
    """
    from lsdpf_pipeline.importers import tntp

    tntp.import_tntp(network, as_source(nodes, "nodes"), out, crs)
    return os.fspath(out)


@public
def import_gmns(
    folder: PathLike,
    out: PathLike,
    *,
    use: str | None = None,
    crs: Crs | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> str:
    """Make a graph from a GMNS network, with its units, shapes and movements.

    Args:
        folder: The folder with link.csv and the other tables, or an archive or a database of them.
        out: The .parquet file to write.
        use: Who travels, such as "bike", "walk" or "auto". Default: `allowed_uses` is not followed.
        crs: The coordinate system, in place of the one in config.csv.
    """
    from lsdpf_pipeline.importers.gmns import network

    if use is not None:
        use = checked(text, use, "--use")
    reading = make_reading(crs=crs, encoding=encoding, decimal_mark=decimal_mark)
    network.import_gmns(checked(text, folder, "The folder"), out, use, reading)
    return os.fspath(out)


@public
def import_lines(
    streets: Source,
    out: PathLike,
    *,
    tolerance: float | None = None,
    share: Names | None = None,
    crs: Crs | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> str:
    """Make a graph from street lines with no node ids, joined where they share a vertex.

    Args:
        streets: A file of lines, or a GeoDataFrame.
        out: The .parquet file to write.
        tolerance: Vertices within this many metres are one. Default: 0.05.
        share: The columns to share out among the pieces of a line, or "none". Default: by their names.
    """
    from lsdpf_pipeline.importers import lines

    streets = as_source(streets, "streets")
    lines.import_lines(
        streets, out, tolerance, share, crs=crs, layer=layer, encoding=encoding, decimal_mark=decimal_mark
    )
    return os.fspath(out)


@public
def pairs(
    graph: Source,
    count: int,
    *,
    seed: int = 0,
    out: PathLike | None = None,
    graph_columns: Names | None = None,
    encoding: str | None = None,
) -> pa.Table | None:
    """Draw random pairs, evenly from all the graph's nodes.

    A pair may come up again. Its two ends differ, unless the graph has only one node.

    Args:
        count: How many.
        seed: The same seed gives the same pairs.
        out: Write them to this Parquet or CSV file, in place of returning them.
    """
    from lsdpf_pipeline.files.output import TABLE_SUFFIXES, delivered
    from lsdpf_pipeline.importers.random_pairs import random_pairs

    graph_file = make_graph_file(graph, make_reading(encoding=encoding), graph_columns)
    file = None
    if out is not None:
        file = output_file(out, TABLE_SUFFIXES, inputs=(graph_file.path,))
    schema, batches = random_pairs(graph_file, count, seed)
    return delivered(schema, batches, file)
