"""What GeoJSON and KML say about a feature outside its properties."""

import json

import pyarrow as pa

from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.source import Source

_OWN_IDS = {"id", "place_id", "zone_id", "geoid", "fid", "node", "node_id", "osmid"}
_KML_FIELDS = "id Name description timestamp begin end altitudeMode tessellate extrude visibility drawOrder icon"
_KML_KEPT = ("id", "Name", "description")


def _wants_ids(names: list[str], source: Source) -> bool:
    """A property that identifies the rows comes first."""
    named = source.reading.id_column
    if source.wanted.holds == "arcs" or (named and source.wanted.holds != "nodes" and folded(named) != "id"):
        return False
    taken = {"id"} if named else _OWN_IDS
    return "id" in source.wanted.columns and not taken.intersection(map(folded, names))


def check_all_read(count: int, geojson: bytes, source: Source) -> None:
    """GDAL passes over a feature whose type is misspelt or missing."""
    if geojson.count(b'"geometry"') <= count:
        return
    try:
        features = list(json.loads(geojson)["features"])
    except (ValueError, KeyError, TypeError, RecursionError):
        return
    bad = [i for i, each in enumerate(features, 1) if isinstance(each, dict) and each.get("type") != "Feature"]
    if bad and len(features) > count:
        raise source.error(f'feature {bad[0]:,} of {len(features):,} lacks "type": "Feature"')


def with_feature_ids(arrow: pa.Table, geojson: bytes, source: Source) -> pa.Table:
    """From the text itself, as GDAL makes up numbers for those that are missing or repeated."""
    if not _wants_ids(arrow.column_names, source):
        return arrow
    try:
        document = json.loads(geojson)
        ids = [feature.get("id") for feature in document.get("features", [document])]
    except (ValueError, AttributeError, TypeError):
        return arrow
    if len(ids) != len(arrow) or ids.count(None) == len(ids):
        return arrow
    if all(each is None or (isinstance(each, int) and abs(each) < 2**63) for each in ids):
        return arrow.add_column(0, "id", pa.array(ids, pa.int64()))
    return arrow.add_column(0, "id", pa.array([None if each is None else str(each) for each in ids]))


def without_kml_styling(arrow: pa.Table, source: Source) -> pa.Table:
    """GDAL gives each placemark a dozen fields, and adds a 2 to the user's own where the names clash."""
    standard = _KML_FIELDS.split()
    clashing = {f"{name.lower()}2" for name in standard}
    own = {
        name[:-1] if name.lower() in clashing else name: arrow[name]
        for name in arrow.column_names
        if name not in standard
    }
    kept = {
        name: arrow[name]
        for name in _KML_KEPT
        if name in arrow.column_names and arrow[name].null_count < len(arrow) and name.lower() not in map(folded, own)
    }
    if "id" in kept and (kept["id"].null_count or not _wants_ids(list(own), source)):
        del kept["id"]
    return pa.table(kept | own)
