"""`places`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX
from lsdpf_pipeline.api.calling import Crs, for_geopandas, public
from lsdpf_pipeline.checks import checked, number, text
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.output import write_table
from lsdpf_pipeline.files.storage import PathLike, locate, output_file
from lsdpf_pipeline.in_memory import Source, as_source
from lsdpf_pipeline.messages import closing_log, log
from lsdpf_pipeline.quantities import number_of
from lsdpf_pipeline.units import METRE

if TYPE_CHECKING:
    import numpy as np

_SIDES = number(20, 5000, whole=True)


@public
def places(
    extract: PathLike,
    *,
    cell: int | str = 250,
    within: Source | Sequence[float] | None = None,
    population: Source | None = None,
    population_column: str | None = None,
    out: PathLike | None = None,
    profile: PathLike | None = None,
    crs: Crs | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Return square cells that have a street nearby, with the opportunities in each. `run` takes them as `origins`.

    Args:
        extract: An .osm.pbf or .osm file.
        cell: The side of a square, in metres or as in "1km".
        within: Keep the cells in a box (west, south, east, north), a polygon, or a file or table of them.
        population: A raster of people per pixel, or a file or table of census polygons or points. It adds `population`.
        population_column: The census's column of people. Default: by its name.
        out: Also write the table to this file.
        profile: A TOML file with your changes to the cycling profile, which has the tags of each opportunity.
    """
    metres = checked(number_of(METRE), cell, "--cell")
    side = checked(_SIDES, metres, "--cell")
    if population is None and (population_column is not None or layer is not None):
        raise InputError("--population-column and --layer say how to read --population, which is missing")
    if population is not None:
        population = checked(text, as_source(population, "population"), "--population")
    if population_column is not None:
        population_column = checked(text, population_column, "--population-column")
    reading = make_reading(crs=crs, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
    from lsdpf_pipeline.cells.choosing import choose_cells, joinable_streets
    from lsdpf_pipeline.cells.kinds import read_kinds
    from lsdpf_pipeline.cells.opportunities import count_opportunities, read_opportunities
    from lsdpf_pipeline.cells.people import population_source
    from lsdpf_pipeline.inputs.areas import area_file, read_area
    from lsdpf_pipeline.osm.extract import read_extract
    from lsdpf_pipeline.osm.profile import load_whole_profile
    from lsdpf_pipeline.osm.source import opened
    from lsdpf_pipeline.osm.streets import usable_segments
    from lsdpf_pipeline.tables.geometry import with_geometry

    # The other inputs come first, so that a bad one is refused before the long read.
    file = None
    if out is not None:
        file = output_file(out, ANY_SUFFIX, inputs=(extract, profile, population, area_file(within)))
    settings = load_whole_profile(profile)
    kinds = read_kinds(settings, profile)
    boundary = None
    if within is not None:
        boundary = read_area(within, reading)
    people = None
    if population is not None:
        people = population_source(population, reading, population_column)

    with opened(locate(extract)) as source:
        ways = read_extract(source, settings, left_hand=False)
        features = read_opportunities(source, kinds)
    streets = joinable_streets(ways, usable_segments(ways, extract))
    area = choose_cells(streets, side, boundary, extract)
    counts = count_opportunities(features, kinds, area, extract)
    if people is not None:
        counts["population"] = people.count(area)

    table = pa.table({"id": area.grid.ids(area.cells), **counts})
    table = with_geometry(table, area.grid.shapes_in_degrees(area.cells))
    summary = _summary(len(table), side, counts)
    if file is None:
        log.info("Made %s.", summary)
    else:
        write_table(file, table)
        closing_log.info("Wrote %s: %s.", file, summary)
    return for_geopandas(table)


def _summary(cell_count: int, side: int, counts: dict[str, "np.ndarray"]) -> str:
    """Describe the cells, as in "218 cells of 250 m (schools 31, parks 109)"."""
    cells = f"{counted(cell_count, 'cell')} of {side} m"
    if not counts:
        return cells
    totals = ", ".join(f"{name} {column.sum():,.0f}" for name, column in counts.items())
    return f"{cells} ({totals})"
