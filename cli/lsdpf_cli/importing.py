"""The `import` commands, and `pairs`."""

from typing import Annotated, Any

import typer

import lsdpf_pipeline
from lsdpf_cli.flags import flag, with_options
from lsdpf_cli.notices import suggest_command

_Out = Annotated[str, flag("FILE.parquet", "The graph file to write.")]


def dimacs(
    distance: Annotated[str, typer.Argument(metavar="DIST.gr", help="Arcs with the first cost; plain or gzip.")],
    time: Annotated[str, typer.Argument(metavar="TIME.gr", help="The same arcs with the second cost.")],
    out: _Out,
    coords: Annotated[str | None, flag("FILE.co", "The nodes' coordinates.")] = None,
) -> None:
    """From two DIMACS files of the same arcs.

    \b
    lsdpf-batch import dimacs NY-d.gr NY-t.gr --coords NY.co --out ny.parquet
    """
    lsdpf_pipeline.import_dimacs(distance, time, out, coords=coords)
    suggest_command("pairs", "--graph", out, "--count", "1000", "--out", "pairs.parquet")


@with_options("crs", "layer", "encoding", "decimal_mark")
def osm(
    extract: Annotated[str, typer.Argument(metavar="CITY.osm.pbf", help="An .osm.pbf or .osm file.")],
    out: _Out,
    profile: Annotated[str | None, flag("P.toml", "Your changes to the cycling profile.")] = None,
    left_hand: Annotated[bool, typer.Option("--left-hand", help="Traffic keeps to the left.")] = False,
    elevation: Annotated[str | None, flag("DEM.tif", "Heights: adds climb, and slopes act on time.")] = None,
    rider: Annotated[str | None, flag("commuter|hire|ebike", "Whose speeds give time. [default: commuter]")] = None,
    attributes: Annotated[
        str | None, flag("FILE", "Your own maxspeed, lanes, cycleway, aadt or lts, by way_id or by line.")
    ] = None,
    **options: Any,
) -> None:
    """A cycling graph from OpenStreetMap.

    \b
    lsdpf-batch import osm city.osm.pbf --out city.parquet
    """
    lsdpf_pipeline.import_osm(
        extract,
        out,
        profile=profile,
        left_hand=left_hand,
        elevation=elevation,
        rider=rider,
        attributes=attributes,
        **options,
    )
    same_profile = []
    if profile is not None:
        same_profile = ["--profile", profile]
    suggest_command("places", extract, *same_profile, "--out", "places.gpkg")


@with_options("crs")
def tntp(
    network: Annotated[str, typer.Argument(metavar="NET.tntp", help="The file of links.")],
    out: _Out,
    nodes: Annotated[str | None, flag("FILE", "The nodes' coordinates, as TNTP or any table.")] = None,
    **options: Any,
) -> None:
    """From a TNTP network, with its zones.

    \b
    lsdpf-batch import tntp Anaheim_net.tntp --out anaheim.parquet
    """
    lsdpf_pipeline.import_tntp(network, out, nodes=nodes, **options)


@with_options("crs", "encoding", "decimal_mark")
def gmns(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="With link.csv and the other tables.")],
    out: _Out,
    use: Annotated[str | None, flag("NAME", "Who travels, such as bike, walk or auto.")] = None,
    **options: Any,
) -> None:
    """From a GMNS network, with its uses and movements.

    \b
    lsdpf-batch import gmns network --use bike --out city.parquet
    """
    lsdpf_pipeline.import_gmns(folder, out, use=use, **options)


@with_options("crs", "layer", "encoding", "decimal_mark")
def lines(
    streets: Annotated[str, typer.Argument(metavar="STREETS", help="Any file of lines, or FILE:LAYER.")],
    out: _Out,
    tolerance: Annotated[float | None, flag("METRES", "Vertices this near are one. [default: 0.05]")] = None,
    share: Annotated[
        str | None, flag("A,B|none", "The columns to share out among the pieces of a line. [default: by their names]")
    ] = None,
    **options: Any,
) -> None:
    """From street lines with no node ids.

    \b
    lsdpf-batch import lines streets.gpkg --out city.parquet

    Lines are joined where they share a vertex.
    """
    lsdpf_pipeline.import_lines(streets, out, tolerance=tolerance, share=share, **options)


@with_options("graph_columns", "encoding", required=("graph",))
def pairs(
    count: Annotated[int, flag("N", "How many.")],
    out: Annotated[str, flag("FILE", "Parquet or CSV.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same pairs.")] = 0,
    **options: Any,
) -> None:
    """Draw random pairs of nodes.

    \b
    lsdpf-batch pairs --graph ny.parquet --count 2000 --out od.parquet
    """
    lsdpf_pipeline.pairs(count=count, seed=seed, out=out, **options)
    suggest_command("run", "--graph", options["graph"], "--pairs", out)
