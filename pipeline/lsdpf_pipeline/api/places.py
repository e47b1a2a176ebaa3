"""`places`."""

from collections.abc import Sequence

import pyarrow as pa

from lsdpf_pipeline.api.asking import ANY_SUFFIX
from lsdpf_pipeline.api.calling import Crs, for_geopandas, public
from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.output import write_table
from lsdpf_pipeline.files.storage import PathLike, locate, output_file
from lsdpf_pipeline.in_memory import Source
from lsdpf_pipeline.messages import log

_SIDES = number(20, 5000, whole=True)


@public
def places(
    extract: PathLike,
    *,
    cell: int = 250,
    within: Source | Sequence[float] | None = None,
    out: PathLike | None = None,
    profile: PathLike | None = None,
    crs: Crs | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> pa.Table:
    """Return square cells that have a street nearby, with the opportunities in each. `run` takes them as `origins`.

    Args:
        extract: An .osm.pbf or .osm file.
        cell: The side of a square, in metres.
        within: Keep the cells in a box (west, south, east, north), a polygon, or a file or table of them.
        out: Also write the table to this file.
        profile: A TOML file with your changes to the cycling profile, which has the tags of each opportunity.
    """
    side = checked(_SIDES, cell, "--cell")
    reading = make_reading(crs=crs, encoding=encoding, decimal_mark=decimal_mark)
    from lsdpf_pipeline.cells.choosing import choose_cells, joinable_streets
    from lsdpf_pipeline.cells.kinds import read_kinds
    from lsdpf_pipeline.cells.opportunities import count_opportunities, read_opportunities
    from lsdpf_pipeline.inputs.areas import area_file, read_area
    from lsdpf_pipeline.osm.extract import read_extract
    from lsdpf_pipeline.osm.profile import load_whole_profile
    from lsdpf_pipeline.osm.source import opened
    from lsdpf_pipeline.osm.streets import usable_segments
    from lsdpf_pipeline.tables.geometry import with_geometry

    # The other inputs come first, so that a bad one is refused before the long read.
    file = None
    if out is not None:
        file = output_file(out, ANY_SUFFIX, inputs=(extract, profile, area_file(within)))
    settings = load_whole_profile(profile)
    kinds = read_kinds(settings, profile)
    boundary = None
    if within is not None:
        boundary = read_area(within, reading)

    with opened(locate(extract)) as source:
        ways = read_extract(source, settings, left_hand=False)
        features = read_opportunities(source, kinds)
    streets = joinable_streets(ways, usable_segments(ways, extract))
    area = choose_cells(streets, side, boundary, extract)
    counts = count_opportunities(features, kinds, area, extract)

    table = pa.table({"id": area.grid.ids(area.cells), **counts})
    table = with_geometry(table, area.grid.shapes_in_degrees(area.cells))
    summary = f"{counted(len(table), 'cell')} of {side} m"
    if counts:
        summary += ", with " + ", ".join(f"{column.sum():,.0f} {name}" for name, column in counts.items())
    if file is None:
        log.info("Made %s.", summary)
    else:
        write_table(file, table)
        log.info("Wrote %s: %s.", file, summary)
    return for_geopandas(table)
