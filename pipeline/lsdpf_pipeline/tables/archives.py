"""Zip files, whose members are their layers."""

import io
import lzma
import posixpath
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.decoding import unzipped
from lsdpf_pipeline.files.signatures import inner_suffix, refusal, refuse_imported
from lsdpf_pipeline.tables.geometry import geometry_types
from lsdpf_pipeline.tables.layers import Layer, choose_layer, named_layer, shape_of
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table

_TABLES = ".csv .tsv .parquet .geoparquet .feather .arrow .xlsx .xls .ods .graphml .tntp .gpkg .geojson .shp .fgb .kml"
_PERHAPS_TABLES = ".txt .dat .json .kmz"  # Passed over as notes where there are others.
_FOR_GDAL = ".tab .mif .gml .gpx .sqlite .dxf .dbf .geojsonl .geojsons .topojson"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
_OTHER_FORMATS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "content.xml": "an OpenDocument file other than a spreadsheet",
    ".iwa": "an Apple Numbers document",
    ".npy": "a file of NumPy arrays",
    ".gdbtable": "an Esri file geodatabase",
    ".qgs": "a QGIS project",
}
_FAILURES = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OSError, RuntimeError


def read_archive(source: Source, read: Callable[[Source], Table]) -> Table:
    """`read` is given one member. Where that has layers too, the whole name is FILE:MEMBER:LAYER."""
    archive = _Archive(source)
    if _WORKBOOK_PARTS & set(archive.names) or b"opendocument.spreadsheet" in (archive.content("mimetype") or b""):
        from lsdpf_pipeline.tables.workbooks import read_workbook

        return read_workbook(source)
    members = archive.ending_in(_TABLES) or archive.ending_in(_PERHAPS_TABLES)
    if not archive.ending_in(_TABLES) and archive.ending_in(_FOR_GDAL):
        from lsdpf_pipeline.tables.gis import read_gis

        return read_gis(source, ".zip")
    member, inner = _named(source, archive.names, members or archive.only_other())
    if member is None:
        member = _chosen(source, members, lambda name: read(archive.source(name, None)))
    table = read(archive.source(member, inner))
    if inner is not None and table.layer is None:
        named_layer(source, members or [member])
    table.layer = member if table.layer is None else f"{member}:{table.layer}"
    return table


def _stem(member: str) -> str:
    return posixpath.splitext(posixpath.basename(member))[0]


def _named(source: Source, names: list[str], members: list[str]) -> tuple[str | None, str | None]:
    """The member, which may go by its bare name, and the layer in it."""
    if source.layer is None:
        return members[0] if len(members) == 1 else None, None
    wanted, _, inner = (source.layer, "", "") if source.layer in names else source.layer.partition(":")
    found = [name for name in names if name == wanted] or [
        name for name in members if wanted in (posixpath.basename(name), _stem(name))
    ]
    if len(found) == 1:
        return found[0], inner or None
    return (members[0], source.layer) if len(members) == 1 else (named_layer(source, members), None)


def _chosen(source: Source, members: list[str], read: Callable[[str], Table]) -> str:
    layers = []
    for name in members:
        try:
            table = read(name)
            types = geometry_types(table)
            layers.append(Layer(name, table.arrow.column_names, shape_of(types) if types else None))
        except InputError:  # It may be the one that is meant, so it must not be passed over.
            layers.append(Layer(name, [*source.wanted.columns, *source.wanted.costs]))
    by_stem = [name for name in members if _stem(name) == source.reading.layer]
    if len(by_stem) == 1:
        source = replace(source, reading=replace(source.reading, layer=by_stem[0]))
    return choose_layer(source, layers)


class _Archive:
    def __init__(self, source: Source) -> None:
        self._source = source
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(source.content))
        except _FAILURES:
            raise source.error("the zip file or workbook is cut short or damaged") from None
        self.names = sorted(
            name
            for name in self._zip.namelist()
            if not (name.endswith("/") or name.startswith("__MACOSX/") or posixpath.basename(name).startswith("."))
        )

    def ending_in(self, suffixes: str) -> list[str]:
        return [name for name in self.names if inner_suffix(name) in suffixes.split()]

    def only_other(self) -> list[str]:
        """A lone member is known by its content, whatever its name."""
        for ending, what in _OTHER_FORMATS.items():
            if any(name.endswith(ending) for name in self.names):
                raise refusal(str(self._source), what)
        if len(self.names) != 1:
            raise self._source.error(f"the zip file holds no table, only: {', '.join(self.names[:10]) or 'nothing'}")
        return self.names

    def content(self, name: str) -> bytes | None:
        if name not in self.names:
            return None
        if self._zip.getinfo(name).flag_bits & 1:
            raise self._source.error(f"{name} has a password; unpack it first")
        try:
            return self._zip.read(name)
        except _FAILURES as error:
            raise self._source.error(f"{name} cannot be unpacked: {first_line(error)}") from None

    def source(self, member: str, layer: str | None) -> Source:
        folder, name = posixpath.split(member)
        shown = f"{self._source}:{member}"
        refuse_imported(name, shown)
        if inner_suffix(name) == ".zip":
            raise InputError(f"{shown} is a zip file inside another; unpack the outer one")
        return replace(
            self._source,
            name=name,
            content=unzipped(self.content(member) or b"", shown),
            beside=lambda other: self.content(posixpath.join(folder, other)),
            layer=layer,
            member=shown.removeprefix(f"{self._source.file}:"),
        )
