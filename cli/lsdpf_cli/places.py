"""The command `places`."""

from typing import Annotated, Any

import typer

import lsdpf_pipeline
from lsdpf_cli.flags import flag, with_options
from lsdpf_cli.notices import suggest_command
from lsdpf_pipeline.lean import make_process_lean

_USUAL_STUDY = ("--costs", "distance,high_stress_distance", "--max-cost1", "3km", "--stats", "reached")


@with_options("crs", "layer", "encoding", "decimal_mark")
def places(
    extract: Annotated[str, typer.Argument(metavar="CITY.osm.pbf", help="An .osm.pbf or .osm file.")],
    out: Annotated[str, flag("FILE", ".gpkg, .geojson, .geoparquet, .parquet or .csv.")],
    cell: Annotated[str, flag("METRES", "The side of a square, such as 1km. [default: 250]")] = "250",
    within: Annotated[
        str | None, flag("AREA", "Keep the cells in a file's polygons, or in WEST,SOUTH,EAST,NORTH.")
    ] = None,
    population: Annotated[
        str | None, flag("RASTER|FILE", "People per pixel, such as GHS-POP, or census polygons or points.")
    ] = None,
    population_column: Annotated[str | None, flag("NAME", "The census's column of people.")] = None,
    profile: Annotated[str | None, flag("P.toml", "Your changes to the profile, such as what to count.")] = None,
    **options: Any,
) -> None:
    """Cut a city into cells, and count what is in each.

    \b
    lsdpf-batch places city.osm.pbf --out places.gpkg

    It counts schools, healthcare, groceries, parks, transit_stops and buildings. Give the file to run --origins.
    """
    make_process_lean()  # A large city has a few Python objects for each building.
    lsdpf_pipeline.places(
        extract,
        cell=cell,
        within=within,
        population=population,
        population_column=population_column,
        out=out,
        profile=profile,
        **options,
    )
    suggest_command("run", "--graph", "city.parquet", "--origins", out, *_USUAL_STUDY, "--out", "today")
