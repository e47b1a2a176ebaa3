"""What GeoJSON and KML say about a feature outside its properties."""

import json
from typing import Any

import pyarrow as pa

from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.source import Source

_ID_PROPERTIES = {"id", "place_id", "zone_id", "geoid", "fid", "node", "node_id", "osmid"}
_KML_FIELDS = "id Name description timestamp begin end altitudeMode tessellate extrude visibility drawOrder icon"
_KML_KEPT = ("id", "Name", "description")


def _wants_ids(properties: list[str], source: Source) -> bool:
    """Tell whether the features' own ids should be a column `id`. A property that identifies the rows comes first."""
    wanted = source.wanted
    if wanted.holds == "arcs" or "id" not in wanted.columns:
        return False
    names = {folded(name) for name in properties}
    id_column = source.reading.id_column
    if not id_column:
        return names.isdisjoint(_ID_PROPERTIES)
    if wanted.holds != "nodes" and folded(id_column) != "id":
        return False  # The user has named another column.
    return "id" not in names


def check_all_read(count: int, geojson: bytes, source: Source) -> None:
    """Refuse a GeoJSON file if GDAL, which read `count` features, passed over one whose type is misspelt or missing."""
    if geojson.count(b'"geometry"') <= count:
        return
    try:
        features = list(json.loads(geojson)["features"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return
    if len(features) <= count:
        return
    for number, feature in enumerate(features, start=1):
        if isinstance(feature, dict) and feature.get("type") != "Feature":
            raise source.error(f'feature {number:,} of {len(features):,} lacks "type": "Feature"')


def with_feature_ids(arrow: pa.Table, geojson: bytes, source: Source) -> pa.Table:
    """Add the GeoJSON features' own ids as a first column `id`, if they have any and those are wanted.

    The ids come from the text itself, as GDAL makes up numbers for those that are missing or repeated.
    """
    if not _wants_ids(arrow.column_names, source):
        return arrow
    try:
        document = json.loads(geojson)
        features = document.get("features", [document])  # A file may be one bare feature.
        ids = [feature.get("id") for feature in features]
    except (ValueError, AttributeError, TypeError):
        return arrow
    if len(ids) != len(arrow) or ids.count(None) == len(ids):
        return arrow
    return arrow.add_column(0, "id", _id_array(ids))


def _id_array(ids: list[Any]) -> pa.Array:
    """Return ids as int64 if all of them fit, and else as text. None becomes null."""
    if all(isinstance(value, int) and abs(value) < 2**63 for value in ids if value is not None):
        return pa.array(ids, pa.int64())
    return pa.array([None if value is None else str(value) for value in ids])


def without_kml_styling(arrow: pa.Table, source: Source) -> pa.Table:
    """Keep the user's own fields of a KML layer, after its id, name and description where those add something.

    GDAL gives each placemark a dozen fields, and adds a 2 to the user's own where the names clash.
    """
    standard_names = _KML_FIELDS.split()
    clashing_names = {f"{name.lower()}2" for name in standard_names}
    users_columns = {}
    for name in arrow.column_names:
        if name.lower() in clashing_names:
            users_columns[name.removesuffix("2")] = arrow[name]
        elif name not in standard_names:
            users_columns[name] = arrow[name]

    users_names = {folded(name) for name in users_columns}
    kept = {}
    for name in _KML_KEPT:
        has_values = name in arrow.column_names and arrow[name].null_count < len(arrow)
        if has_values and name.lower() not in users_names:
            kept[name] = arrow[name]
    if "id" in kept and (kept["id"].null_count > 0 or not _wants_ids(list(users_columns), source)):
        del kept["id"]
    return pa.table(kept | users_columns)
