"""Zip and tar archives, whose members are their layers."""

import io
import lzma
import posixpath
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from lsdpf_pipeline.errors import InputError, first_line
from lsdpf_pipeline.files.decoding import unzipped
from lsdpf_pipeline.files.signatures import (
    GEODATABASE,
    TAR,
    gmns_advice,
    inner_suffix,
    is_gmns,
    refusal,
    refuse_imported,
)
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.geometry import geometry_types
from lsdpf_pipeline.tables.layers import Layer, choose_layer, named_layer, shape_of
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tar import as_zip

_TABLES = ".csv .tsv .parquet .geoparquet .feather .arrow .xlsx .xls .ods .graphml .tntp .gpkg .geojson .shp .fgb .kml"
_DATABASES = ".sqlite .sqlite3 .spatialite .db .gdb"  # Read where there is none of the above.
_PERHAPS_TABLES = ".txt .dat .json .kmz .xlsm .xlsb"  # Passed over as notes where there are others.
_FOR_GDAL = ".tab .mif .gml .gpx .dxf .dbf .geojsonl .geojsons .topojson"
_ARCHIVES = (".zip", ".tar", ".tgz")
_GEODATABASE_CATALOGUE = "a00000001.gdbtable"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
_OTHER_FORMATS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "content.xml": "an OpenDocument file other than a spreadsheet",
    ".iwa": "an Apple Numbers document",
    ".npy": "a file of NumPy arrays",
    ".qgs": "a QGIS project",
}
_FAILURES = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OSError, RuntimeError
_ENCRYPTED_FLAG = 1
_NAMES_SHOWN = 10


class _Choice(NamedTuple):
    """The member of an archive that is to be read."""

    member: str
    layer: str | None = None  # The layer inside that member, if the user named one.


def read_archive(source: Source, kind: str, read: Callable[[Source], Table]) -> Table:
    """Read the table that is meant in an archive of this `kind`. A workbook is a zip file, but has its own reader.

    `read` is given one member. Where that has layers too, the whole name is FILE:MEMBER:LAYER.
    """
    archive = _Archive(source, kind)
    if archive.is_workbook():
        from lsdpf_pipeline.tables.workbooks import read_workbook

        return read_workbook(source)
    tables = archive.ending_in(_TABLES) or archive.ending_in(_DATABASES)
    if not tables and archive.ending_in(_FOR_GDAL):
        from lsdpf_pipeline.tables.gis import read_gis

        return read_gis(archive.source, ".zip")
    members = tables or archive.ending_in(_PERHAPS_TABLES) or [archive.lone_member()]
    if source.layer is None and source.wanted.holds == "arcs" and is_gmns(members):
        log.info("%s is a GMNS network, of which one table is read; %s whole.", source, gmns_advice(str(source)))

    if source.layer is not None:
        choice = _named_member(source, source.layer, archive.names, members)
    elif len(members) == 1:
        choice = _Choice(members[0])
    else:
        layers = [_as_layer(archive, member, read) for member in members]
        choice = _Choice(_fitting_member(source, layers))

    table = read(archive.member_source(choice.member, choice.layer))
    if len(members) == 1 and inner_suffix(choice.member) in _DATABASES.split():
        return table  # The layers of a packed database go by their own names.
    if table.layer is not None:
        table.layer = f"{choice.member}:{table.layer}"
        return table
    if choice.layer is not None:
        # The member has no layers, so this refuses the name unless it is another spelling of the member's.
        named_layer(source, members)
    table.layer = choice.member
    return table


def member_names(source: Source, kind: str) -> list[str]:
    """Return the paths of the user's files in an archive, or the names of its sheets if it is a workbook."""
    archive = _Archive(source, kind)
    if archive.is_workbook():
        from lsdpf_pipeline.tables.workbooks import sheet_names

        return sheet_names(source)
    return archive.names


def _stem(member: str) -> str:
    """Return a member's name without its folder and its suffix."""
    stem, _ = posixpath.splitext(posixpath.basename(member))
    return stem


def _named_member(source: Source, given: str, names: list[str], members: list[str]) -> _Choice:
    """Return what the user means by `given`, the MEMBER or MEMBER:LAYER after the archive's name.

    `names` are all the archive's files, and `members` those that may be tables. One of those may also go
    by its name without the folder or the suffix, and need not be named if it is the only one.
    """
    if given in names:
        member_name = given
        layer = ""
    else:
        member_name, _, layer = given.partition(":")
    matches = [name for name in names if name == member_name]
    if not matches:
        matches = [name for name in members if member_name in (posixpath.basename(name), _stem(name))]
    if len(matches) == 1:
        return _Choice(matches[0], layer or None)
    if len(members) == 1:
        return _Choice(members[0], layer=given)
    return _Choice(named_layer(source, members))


def _as_layer(archive: "_Archive", member: str, read: Callable[[Source], Table]) -> Layer:
    """Read a member to learn its columns and the shape of its geometry."""
    try:
        table = read(archive.member_source(member, layer=None))
        types = geometry_types(table)
    except InputError:
        # It may be the one that is meant, so it must not be passed over: it counts as having all that is wanted.
        wanted = archive.source.wanted
        return Layer(member, [*wanted.columns, *wanted.costs])
    if not types:
        return Layer(member, table.arrow.column_names)
    return Layer(member, table.arrow.column_names, shape_of(types))


def _fitting_member(source: Source, layers: list[Layer]) -> str:
    """Choose among members as among layers. `--layer` may name one without its folder and its suffix."""
    by_stem = [layer.name for layer in layers if _stem(layer.name) == source.reading.layer]
    if len(by_stem) == 1:
        reading = replace(source.reading, layer=by_stem[0])
        source = replace(source, reading=reading)
    return choose_layer(source, layers)


def _is_users_file(name: str) -> bool:
    """Tell whether an entry is neither a folder, nor a hidden file, nor one that macOS, Windows or Excel adds."""
    is_added = name.startswith("__MACOSX/") or posixpath.basename(name).startswith((".", "~$", "Thumbs.db"))
    return not (name.endswith("/") or is_added)


def _geodatabases(files: list[str]) -> dict[str, str]:
    """Return the folder of each geodatabase among these paths, by its name as a member, which ends in `.gdb`."""
    folders = {}
    for path in files:
        folder, name = posixpath.split(path)
        if name == _GEODATABASE_CATALOGUE:
            member = folder or "root"  # Its files were packed without their folder.
            if inner_suffix(member) != GEODATABASE:
                member += GEODATABASE
            folders[member] = folder
    return folders


class _Archive:
    """An open archive. `names` are the sorted paths of the user's files in it, where a geodatabase counts as one."""

    def __init__(self, source: Source, kind: str) -> None:
        if kind == TAR:
            source = replace(source, content=as_zip(source))
        self.source = source
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(source.content))
        except _FAILURES:
            raise source.error("the zip file or workbook is cut short or damaged") from None
        self._files = sorted(name for name in self._zip.namelist() if _is_users_file(name))
        self._geodatabases = _geodatabases(self._files)
        folders = set(self._geodatabases.values())
        outside = [name for name in self._files if posixpath.dirname(name) not in folders]
        self.names = sorted([*outside, *self._geodatabases])

    def is_workbook(self) -> bool:
        """Tell whether this is a workbook of Excel or OpenDocument."""
        if _WORKBOOK_PARTS.intersection(self.names):
            return True
        mime_type = self.content("mimetype") or b""
        return b"opendocument.spreadsheet" in mime_type

    def ending_in(self, suffixes: str) -> list[str]:
        """Return the members that, once decompressed, have one of these suffixes, which are parted by spaces."""
        return [name for name in self.names if inner_suffix(name) in suffixes.split()]

    def lone_member(self) -> str:
        """Return the only member, which is known by its content whatever its name. Refuse any other archive."""
        for ending, format_name in _OTHER_FORMATS.items():
            if any(name.endswith(ending) for name in self.names):
                raise refusal(str(self.source), format_name)
        if len(self.names) != 1:
            listed = ", ".join(self.names[:_NAMES_SHOWN]) or "nothing"
            raise self.source.error(f"the archive holds no table, only: {listed}")
        return self.names[0]

    def content(self, name: str) -> bytes | None:
        """Unpack a member. Return None if there is none of this name."""
        if name not in self._files:
            return None
        if self._zip.getinfo(name).flag_bits & _ENCRYPTED_FLAG:
            raise self.source.error(f"{name} has a password; unpack it first")
        try:
            return self._zip.read(name)
        except _FAILURES as error:
            raise self.source.error(f"{name} cannot be unpacked: {first_line(error)}") from None

    def member_source(self, member: str, layer: str | None) -> Source:
        """Unpack a member as a source of its own, of which `layer` is to be read."""
        folder, name = posixpath.split(member)
        folder = self._geodatabases.get(member, folder)
        full_name = f"{self.source}:{member}"
        refuse_imported(name, full_name)
        if inner_suffix(name) in _ARCHIVES:
            raise InputError(f"{full_name} is an archive inside another; unpack the outer one")
        others = [posixpath.split(other) for other in self._files if other != member]
        return replace(
            self.source,
            name=name,
            content=unzipped(self.content(member) or b"", full_name),
            beside=lambda other: self.content(posixpath.join(folder, other)),
            siblings=lambda: [other_name for other_folder, other_name in others if other_folder == folder],
            layer=layer,
            member=full_name.removeprefix(f"{self.source.file}:"),
        )
