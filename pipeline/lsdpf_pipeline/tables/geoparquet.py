"""A user's table as valid GeoParquet, in its own coordinate system.

The `geo` note that the readers give a table has only what they need, and is part of a data frame's hash.
"""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.tables.geometry import (
    DEGREES,
    as_iso_wkb,
    declared_crs,
    geo_note,
    geoparquet_note,
    in_metres,
    parse_shapes,
)
from lsdpf_pipeline.tables.table import Table

_SAMPLE_ROWS = 100


def as_geoparquet(table: Table, given_crs: str | None) -> pa.Table:
    """Return a table's rows and metadata, with its declared geometry as WKB under a whole `geo` note.

    `given_crs` is the user's. A table whose geometry is absent or cannot be read gets no such note.
    """
    rows = table.arrow
    metadata = {key: value for key, value in table.metadata.items() if key != b"geo"}
    systems = {}
    try:
        note = geo_note(table)
        for name in note.get("columns", {}).keys() & rows.column_names:
            systems[name] = _projjson(table, name, given_crs)
            if rows[name].type not in (pa.binary(), pa.large_binary()):
                rows = rows.set_column(rows.column_names.index(name), name, as_iso_wkb(parse_shapes(table, name)))
    except InputError:  # A run that needs the geometry says what is wrong with it.
        return table.arrow.replace_schema_metadata(metadata)
    if note.get("primary_column") in systems:
        declarations = {name: {"crs": systems[name]} for name in sorted(systems)}
        metadata |= geoparquet_note(note["primary_column"], declarations)
    return rows.replace_schema_metadata(metadata)


def _projjson(table: Table, name: str, given_crs: str | None) -> Any:
    """Return the system in which a column's shapes are read, as `to_degrees` chooses it; None if it is not known."""
    import pyproj
    import shapely

    declared = declared_crs(table, name)
    try:
        system = None if declared is None else pyproj.CRS.from_user_input(declared)
        if given_crs and (system is None or system.is_geographic):
            sample = replace(table, arrow=pa.table({name: table.arrow[name].drop_null()[:_SAMPLE_ROWS]}))
            given = pyproj.CRS.from_user_input(given_crs)
            if in_metres(shapely.get_coordinates(parse_shapes(sample, name))):
                system = given
            elif system is None:
                system = pyproj.CRS(DEGREES) if given.is_projected else given
    except pyproj.exceptions.ProjError:
        return None
    if system is None:
        return None
    return system.to_json_dict()
