"""Knowing a file's format by its first bytes, or failing that by its name."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from lsdpf_pipeline.errors import InputError

# The kinds of file that have a reader.
PARQUET = "parquet"
ARROW = "arrow"
ZIP = "zip"
TAR = "tar"
SQLITE = "sqlite"
WORKBOOK = "workbook"
GRAPHML = "graphml"
TNTP = "tntp"
TEXT = "text"
GIS_KINDS = (".gpkg", ".geojson", ".shp", ".fgb", ".kml")
GEODATABASE = ".gdb"  # Esri's, which is a folder.
GIS_WITH_LAYERS = (".gpkg", ".kml", GEODATABASE)
CONTAINERS = (ZIP, TAR, SQLITE, WORKBOOK, *GIS_WITH_LAYERS)  # The kinds that hold tables by name.

PARQUET_START = b"PAR1"
_HEAD_BYTES = 1 << 14
# An XML document, up to the name of its first element: past any declaration, comments and namespace.
_XML = rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*|<!--.*?-->\s*){0,20}<(\w+:)?"
_SAVE_AS = "save the table as CSV, Parquet or GeoPackage"
# Patterns for a file's first bytes. The first that matches counts.
_READ = (
    (PARQUET_START, PARQUET),
    (rb"ARROW1\0\0|FEA1.{0,200}\0|\xff\xff\xff\xff..\0\0", ARROW),
    (rb"PK(\x03\x04|\x05\x06)", ZIP),
    (rb"SQLite format 3\0.{52}GP", ".gpkg"),
    (rb"SQLite format 3\0", SQLITE),
    (rb".{257}ustar(\0|  \0)", TAR),
    (rb"fgb\x03", ".fgb"),
    (_XML + rb"graphml\b", GRAPHML),
    (_XML + rb"kml\b", ".kml"),
    (rb'(\xef\xbb\xbf)?\s*\{.*"type"\s*:\s*"Feature', ".geojson"),
    (rb"(\xef\xbb\xbf)?\s*<(NUMBER OF (ZONES|NODES|LINKS)|TOTAL OD FLOW)>", TNTP),
)
_REFUSED = (
    (rb"%PDF-", "a PDF document"),
    (rb".{8}DUCK.{0,8}\0", "a DuckDB database"),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database"),
    (rb"PGDMP[\0-\x09]", "a PostgreSQL dump"),
    (rb"[XB]\n\0\0\0[\x02\x03]|RD[XAB][23]\n", "an R data file (RDS or RData)"),
    (rb"\x80[\x02-\x05]", "a Python pickle"),
    (rb"\x93NUMPY", "a NumPy array"),
    (rb"\x89HDF", "an HDF5 file, such as an OMX matrix"),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file"),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file"),
    (rb"<stata_dta>", "a Stata file"),
    (rb"\$FL[23]@", "an SPSS file"),
    (rb"\0{12}\xc2\xea\x81\x60", "a SAS file"),
    (rb"Obj\x01", "an Avro file"),
    (rb"ORC[\0-\x08\x0a\x11]..?\0", "an ORC file"),
    (rb"7z\xbc\xaf", "a 7z archive"),
    (rb"Rar!\x1a", "a RAR archive"),
    (rb"\x04\x22\x4d\x18", "an LZ4 file"),
    (rb"\x89PNG", "a PNG image"),
    (rb"\xff\xd8\xff", "a JPEG image"),
    (rb"GIF8[79]a", "a GIF image"),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF image"),
    (rb"RIFF....WEBP", "a WebP image"),
    (rb"\0\0\x27\x0a", "a part of a Shapefile, which is read by its .shp file"),
    (rb"\{\\rtf", "an RTF document"),
    (rb"(?i)(\xef\xbb\xbf)?\s*<!doctype html|" + _XML + rb"(html|head|body|table)[\s>]", "an HTML page"),
    (_XML + rb"gpx\b", "a GPX file"),
    (_XML + rb"gexf\b", "a GEXF graph"),
    (_XML + rb"svg\b", "an SVG image"),
    (rb"(\xef\xbb\xbf)?\s*<\?xml|" + _XML + rb"[\w.-]+(\s+[\w:]+=[\"']|>\s*<)", "an XML document"),
    (rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', "JSON but not GeoJSON"),
    (rb"(Creator [^\n]*\n(Version [^\n]*\n)?)?graph\s*\[\s", "a GML graph"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data"),
)
_BY_SUFFIX = {kind: kind for kind in GIS_KINDS} | {".json": ".geojson", ".graphml": GRAPHML, ".tntp": TNTP}
_MATSIM = _XML + rb"network[\s>].*<nodes[\s>]|.{0,400}<!DOCTYPE network [^>]*matsim"
_REFUSED_SUFFIXES = {
    ".dbf": "a dBASE table; if it is part of a Shapefile, that is read by its .shp file",
    ".gdbtable": "a part of an Esri file geodatabase, which is read by its .gdb folder",
    ".orc": "an ORC file",
    ".dta": "a Stata file",
    ".fst": "an R fst file",
    ".dwg": "an AutoCAD drawing",
    ".dxf": "an AutoCAD drawing",
    ".mif": "a MapInfo file",
}
_IMPORTED = {".pbf": "osm", ".osm": "osm", ".gr": "dimacs"}  # By suffix, the kind of `import` that reads it.


def inner_suffix(name: str) -> str:
    """Return the suffix, in lower case, that a file has once it is decompressed: ".csv" for "a.CSV.gz"."""
    decompressed_name = re.sub(r"\.(gz|bz2|xz|zstd?)$", "", name.lower())
    return PurePosixPath(decompressed_name).suffix


def refuse_imported(name: str, shown: str) -> None:
    """Raise InputError if a file's name shows a format that must be imported first. Messages call it `shown`."""
    suffix = inner_suffix(name)
    if suffix in _IMPORTED:
        raise _needs_import(shown, _IMPORTED[suffix])


def kind_of(content: bytes, name: str, shown: str) -> str:
    """Return which reader takes a file's decompressed content: by its first bytes, or else by its name, or TEXT.

    A format that has no reader is refused with an InputError that names it. Messages call the file `shown`.
    """
    head = content[:_HEAD_BYTES]
    suffix = inner_suffix(name)
    if suffix == GEODATABASE and not content:  # A folder has no content of its own.
        return GEODATABASE
    if head.startswith(b"\xd0\xcf\x11\xe0"):  # The container of all older Office files.
        if "Workbook".encode("utf-16-le") in content or suffix == ".xls":
            return WORKBOOK
        raise refusal(shown, "an older Office document, or a workbook with a password")
    for pattern, kind in _READ:
        if re.match(pattern, head, re.DOTALL):
            return kind
    if re.match(_XML + rb"osm\b|.{4,8}OSMHeader", head, re.DOTALL):
        raise _needs_import(shown, "osm")
    if re.match(_MATSIM, head, re.DOTALL):
        raise InputError(
            f"{shown} is a MATSim network, which is not read; docs/importing.md#matsim makes a graph of it"
        )

    # These go by their names before the patterns below would refuse them.
    looks_like_markup = b"<" in head[:4]
    if suffix == ".shp" or (suffix in (".json", ".geojson") and not looks_like_markup):
        return _BY_SUFFIX[suffix]
    for pattern, what in _REFUSED:
        if re.match(pattern, head, re.DOTALL):
            raise refusal(shown, what)
    if suffix in _REFUSED_SUFFIXES:
        raise refusal(shown, _REFUSED_SUFFIXES[suffix])
    return _BY_SUFFIX.get(suffix, TEXT)


def is_gmns(names: Iterable[str]) -> bool:
    """Tell whether the files with these names or paths include the two tables that every GMNS network has."""
    stems = {PurePosixPath(name.lower()).name.partition(".")[0] for name in names}
    return {"link", "node"} <= stems


def gmns_advice(shown: str) -> str:
    return f"`lsdpf-batch import gmns {shown} --out graph.parquet` makes a graph of it"


def refusal(shown: str, what: str) -> InputError:
    """Return the error for a file of a format that is not read, such as `what` = "a PDF document"."""
    advice = _SAVE_AS
    if what.endswith("archive"):
        advice = "unpack it, or use zip or tar"
    return InputError(f"{shown} is {what}. That format is not read; {advice}.")


def _needs_import(shown: str, kind: str) -> InputError:
    return InputError(f"{shown} is not a table; `lsdpf-batch import {kind}` makes a graph of it")
