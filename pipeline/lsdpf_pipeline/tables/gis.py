"""GeoPackage, GeoJSON, Shapefile, FlatGeobuf, KML and geodatabases, read into the same form as GeoParquet."""

import hashlib
import json
import os
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import pyarrow as pa
import pyogrio
import pyogrio.errors
import shapely

from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.files.decoding import to_utf8
from lsdpf_pipeline.files.signatures import GEODATABASE, GIS_WITH_LAYERS, refusal
from lsdpf_pipeline.tables.features import check_all_read, with_feature_ids, without_kml_styling
from lsdpf_pipeline.tables.geometry import geo_metadata
from lsdpf_pipeline.tables.layers import MIXED, Layer, choose_layer, shape_of
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table

SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_NEEDED_SHAPEFILE_PARTS = (".dbf", ".shx")
_JOURNAL = ".gpkg-wal"
_GEODATABASE_PARTS = (".gdbtable", ".gdbtablx")  # The rest are indexes and locks.
_WITH_ROW_KEYS = (".gpkg", GEODATABASE)
_QGIS_TABLES = ("layer_styles", "qgis_projects")
_SAMPLE_FEATURES = 100
_FAILURES = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    pa.ArrowException,
    sqlite3.Error,
    UnicodeError,
)


class _ReadLayer(NamedTuple):
    """A layer as GDAL gives it."""

    name: str | None  # None for a format that has just one.
    about: dict[str, Any]  # Its geometry's type, column and system, and the column of its row keys.
    arrow: pa.Table
    others: list[str]  # The names of the file's other layers.


def read_gis(source: Source, kind: str) -> Table:
    """Read the layer that is meant of a GIS file. `kind` is the suffix of its format, such as `.gpkg`."""
    parts = _parts(source, kind)
    sha256 = source.sha256
    if len(parts) > 1 and not source.member:  # An archive's hash covers all the parts already.
        sha256 = hashlib.sha256(b"".join(parts.values())).hexdigest()
    if kind == ".geojson":
        parts[kind] = to_utf8(parts[kind], str(source), source.reading.encoding)

    layer, about, arrow, others = _read_copy(source, kind, parts)
    table = Table(source.file, arrow, sha256, layer=layer, siblings=lambda: others)
    if about["geometry_type"]:
        table.metadata = geo_metadata(about["geometry_name"] or "wkb_geometry", real_crs(about["crs"]))
    if kind in _WITH_ROW_KEYS:  # Like an index of pandas, the row's key is never taken for a cost.
        table.metadata[b"pandas"] = json.dumps({"index_columns": [about["fid_column"]]}).encode()
    elif kind == ".geojson":
        check_all_read(len(arrow), parts[kind], source)
        table.arrow = with_feature_ids(arrow, parts[kind], source)
    elif kind == ".kml":
        table.arrow = without_kml_styling(arrow, source)
        table.delimiter = ","  # So its text may become numbers, as that of a CSV file does.
    return table


def layer_names(source: Source, kind: str) -> list[str]:
    with _private_copy(source, kind, _parts(source, kind)) as path:
        return list(_listed_layers(path))


def _parts(source: Source, kind: str) -> dict[str, bytes]:
    """Return, by suffix, the content of the file and of those that belong with it: a journal, or a Shapefile's rest."""
    if kind == GEODATABASE:
        return _geodatabase_parts(source)
    parts = {kind: source.content}
    if kind == ".gpkg":
        journal = source.beside(source.name + "-wal")
        if journal:
            parts[_JOURNAL] = journal
    elif kind == ".shp":
        stem = source.name[: -len(".shp")]
        for suffix in SHAPEFILE_PARTS:
            for spelling in (suffix, suffix.upper()):
                content = source.beside(stem + spelling)
                if content is not None:
                    parts[suffix] = content
            if suffix in _NEEDED_SHAPEFILE_PARTS and suffix not in parts:
                raise source.error(f"its {suffix} file is missing; a Shapefile is several files")
    return parts


def _geodatabase_parts(source: Source) -> dict[str, bytes]:
    """Return the content of the tables in a geodatabase's folder, under keys such as `.gdb/a00000001.gdbtable`."""
    names = [name for name in source.siblings() if name.endswith(_GEODATABASE_PARTS)]
    if not names:
        raise source.error("the folder holds no table of an Esri file geodatabase")
    return {f"{GEODATABASE}/{os.path.basename(name)}": source.beside(name) or b"" for name in names}


@contextmanager
def _private_copy(source: Source, kind: str, parts: dict[str, bytes]) -> Iterator[str]:
    """Write the `parts` to a temporary folder, and yield the path by which GDAL opens them.

    With a private copy S3 works, and so do names that GDAL would take for its own syntax. A failure to read it
    within the `with` block becomes an InputError.
    """
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = os.path.join(folder, "layer" + kind)
        if kind == GEODATABASE:
            os.mkdir(path)
        for suffix, content in parts.items():
            with open(os.path.join(folder, "layer" + suffix), "wb") as copy:
                copy.write(content)
        try:
            if _JOURNAL in parts:
                with closing(sqlite3.connect(path)) as database:
                    database.execute("PRAGMA journal_mode = DELETE")  # Moves the saved edits into the file.
            yield path
        except _FAILURES as error:
            if kind == ".geojson" and _is_other_json(parts[kind]):
                raise refusal(str(source), "JSON but not GeoJSON") from None
            message = first_line(error).replace(path, source.name)
            cause, _, _ = message.partition("; It might help")
            raise source.error(f"cannot be read as a GIS file: {cause}") from None


def _read_copy(source: Source, kind: str, parts: dict[str, bytes]) -> _ReadLayer:
    """Have GDAL read the layer that is meant from a copy of the `parts`."""
    encoding = None
    if kind == ".shp" and ".cpg" not in parts:  # That part would name the code page.
        encoding = source.reading.encoding
    with _private_copy(source, kind, parts) as path:
        listed = _listed_layers(path)
        layer = _layer_to_read(source, path, kind, listed)
        about, arrow = pyogrio.read_arrow(path, layer=layer, encoding=encoding, return_fids=kind in _WITH_ROW_KEYS)
        arrow.validate(full=True)
    others = [name for name in listed if layer is not None and name != layer]
    return _ReadLayer(layer, about, arrow, others)


def _listed_layers(path: str) -> dict[str, str | None]:
    """Return the declared type of geometry of each of the user's layers, by name."""
    return {str(name): geometry for name, geometry in pyogrio.list_layers(path) if name not in _QGIS_TABLES}


def _layer_to_read(source: Source, path: str, kind: str, listed: dict[str, str | None]) -> str | None:
    """Return the name of the layer that is meant in the copy at `path`, or None for a format that has just one."""
    if not listed:
        raise source.error("it has no layer")
    if len(listed) == 1 and kind not in GIS_WITH_LAYERS:
        return None
    bare_layers = [Layer(name, columns=()) for name in listed]
    if len(listed) == 1 or source.layer is not None:  # What the layers hold has no say.
        return choose_layer(source, bare_layers)
    described = [_describe(path, name, geometry) for name, geometry in listed.items()]
    layers = [layer for layer in described if layer is not None]
    return choose_layer(source, layers or bare_layers[:1])


def _describe(path: str, name: str, geometry_type: str | None) -> Layer | None:
    """Return a layer's columns and shape, or None for a folder of a KML file that holds only folders.

    Where the declared `geometry_type` leaves the shape open, the first features tell it.
    """
    shape = shape_of([geometry_type]) if geometry_type else None
    if shape != MIXED:
        about = pyogrio.read_info(path, layer=name)
        return Layer(name, list(about["fields"]), shape)
    about, _, wkb, _ = pyogrio.raw.read(path, layer=name, max_features=_SAMPLE_FEATURES)
    if len(wkb) == 0 and path.endswith(".kml"):
        return None
    samples = shapely.from_wkb(wkb, on_invalid="ignore")
    types = [sample.geom_type for sample in samples if sample is not None]
    return Layer(name, list(about["fields"]), shape_of(types))


def real_crs(crs: str | None) -> str | None:
    """Return `crs`, or None for the two placeholders by which a GeoPackage says that it has no system."""
    if crs is None or re.match(r'(LOCAL_CS|ENGCRS)\[|\w+\["Undefined', crs):
        return None
    return crs


def _is_other_json(content: bytes) -> bool:
    """Tell whether a text is JSON, or several JSON values in a row, with no GeoJSON feature in it."""
    if b'"Feature' in content:
        return False
    try:
        json.loads(content)
    except (ValueError, RecursionError) as error:
        return "Extra data" in str(error)
    return True
