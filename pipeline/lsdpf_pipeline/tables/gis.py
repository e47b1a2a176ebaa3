"""GeoPackage, GeoJSON, Shapefile, FlatGeobuf and KML, read into the same form as GeoParquet."""

import hashlib
import json
import os
import re
import sqlite3
import tempfile
import warnings
from contextlib import closing

import pyarrow as pa
import pyogrio
import pyogrio.errors
import shapely

from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.files.decoding import to_utf8
from lsdpf_pipeline.files.signatures import refusal
from lsdpf_pipeline.tables.features import check_all_read, with_feature_ids, without_kml_styling
from lsdpf_pipeline.tables.geometry import geo_metadata
from lsdpf_pipeline.tables.layers import MIXED, Layer, choose_layer, shape_of
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table

SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_JOURNAL = ".gpkg-wal"
_QGIS_TABLES = ("layer_styles", "qgis_projects")
_FAILURES = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pa.ArrowException, sqlite3.Error


def read_gis(source: Source, kind: str) -> Table:
    """GDAL reads a private copy, so S3 works, and so do names that it would take for its own syntax."""
    parts = _parts(source, kind)
    is_one_file = source.member or len(parts) == 1
    sha256 = source.sha256 if is_one_file else hashlib.sha256(b"".join(parts.values())).hexdigest()
    if kind == ".geojson":
        parts[kind] = to_utf8(parts[kind], str(source), source.reading.encoding)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for suffix, content in parts.items():
            with open(os.path.join(folder, "layer" + suffix), "wb") as copy:
                copy.write(content)
        path = os.path.join(folder, "layer" + kind)
        encoding = source.reading.encoding if kind == ".shp" and ".cpg" not in parts else None
        try:
            if _JOURNAL in parts:
                with closing(sqlite3.connect(path)) as database:
                    database.execute("PRAGMA journal_mode = DELETE")  # Moves the saved edits into the file.
            layer = _layer(source, path, kind)
            about, arrow = pyogrio.read_arrow(path, layer=layer, encoding=encoding, return_fids=kind == ".gpkg")
            arrow.validate(full=True)
        except (*_FAILURES, UnicodeError) as error:
            if kind == ".geojson" and _is_other_json(parts[kind]):
                raise refusal(str(source), "JSON but not GeoJSON") from None
            cause = first_line(error).replace(path, source.name).partition("; It might help")[0]
            raise source.error(f"cannot be read as a GIS file: {cause}") from None
    table = Table(source.file, arrow, sha256, layer=layer)
    if about["geometry_type"]:
        table.metadata = geo_metadata(about["geometry_name"] or "wkb_geometry", _defined(about["crs"]))
    if kind == ".gpkg":  # Like an index of pandas, the row's key is never taken for a cost.
        table.metadata[b"pandas"] = json.dumps({"index_columns": [about["fid_column"]]}).encode()
    elif kind == ".geojson":
        check_all_read(len(arrow), parts[kind], source)
        table.arrow = with_feature_ids(arrow, parts[kind], source)
    elif kind == ".kml":
        table.arrow, table.delimiter = without_kml_styling(arrow, source), ","
    return table


def _parts(source: Source, kind: str) -> dict[str, bytes]:
    parts = {kind: source.content}
    if kind == ".gpkg" and (journal := source.beside(source.name + "-wal")):
        parts[_JOURNAL] = journal
    for suffix in SHAPEFILE_PARTS if kind == ".shp" else ():
        for spelling in (suffix, suffix.upper()):
            if (content := source.beside(source.name[:-4] + spelling)) is not None:
                parts[suffix] = content
        if suffix in (".dbf", ".shx") and suffix not in parts:
            raise source.error(f"its {suffix} file is missing; a Shapefile is several files")
    return parts


def _layer(source: Source, path: str, kind: str) -> str | None:
    """None for a format that has just one."""
    listed = [(str(name), geometry) for name, geometry in pyogrio.list_layers(path) if name not in _QGIS_TABLES]
    if not listed:
        raise source.error("it has no layer")
    if len(listed) == 1 and kind not in (".gpkg", ".kml"):
        return None
    if len(listed) == 1 or source.layer is not None:
        return choose_layer(source, [Layer(name, ()) for name, _ in listed])
    layers = [_described(path, name, geometry) for name, geometry in listed]
    return choose_layer(source, list(filter(None, layers)) or [Layer(listed[0][0], ())])


def _described(path: str, name: str, geometry: str | None) -> Layer | None:
    """None for a folder of a KML file that holds only folders."""
    shape = geometry and shape_of([geometry])
    if shape != MIXED:
        return Layer(name, list(pyogrio.read_info(path, layer=name)["fields"]), shape)
    about, _, wkb, _ = pyogrio.raw.read(path, layer=name, max_features=100)
    if len(wkb) == 0 and path.endswith(".kml"):
        return None
    shapes = shapely.from_wkb(wkb, on_invalid="ignore")
    return Layer(name, list(about["fields"]), shape_of(shape.geom_type for shape in shapes if shape is not None))


def _defined(crs: str | None) -> str | None:
    """A GeoPackage says that it has no system by naming one of two placeholders."""
    return None if crs is None or re.match(r'(LOCAL_CS|ENGCRS)\[|\w+\["Undefined', crs) else crs


def _is_other_json(content: bytes) -> bool:
    try:
        json.loads(content)
    except (ValueError, RecursionError) as error:
        return "Extra data" in str(error) and b'"Feature' not in content
    return b'"Feature' not in content
