"""Telling a table's format, and reading it with the module for that."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files import signatures
from lsdpf_pipeline.files.decoding import to_utf8, unzipped
from lsdpf_pipeline.files.storage import Location, PathLike, locate, reading, split_layer
from lsdpf_pipeline.in_memory import InMemory
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import Delimited, folded
from lsdpf_pipeline.tables.parquet import read_arrow, read_parquet
from lsdpf_pipeline.tables.parquet_folders import read_parquet_folder
from lsdpf_pipeline.tables.second_header import without_second_header
from lsdpf_pipeline.tables.source import Holds, Source, Wanted
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tidying import tidy


class NoRows(InputError):
    """A table has only a header."""


def read_table(
    path: PathLike, expected: Iterable[str], settings: Reading, holds: Holds = None, costs: tuple[str, ...] = ()
) -> Table:
    """Read a user's table from a file in any format, or from memory, and tidy it. One with no rows is refused.

    `expected` are column names by which to know a header, and `holds` and `costs` tell which layer is meant.
    """
    wanted = Wanted(columns={folded(name) for name in expected}, holds=holds, costs=costs)
    if isinstance(path, InMemory):
        from lsdpf_pipeline.tables.frames import read_frame

        table = read_frame(path)
    else:
        table = _read_file(path, wanted, settings)
    if len(table) == 0:
        if table.layer:
            raise NoRows(f"{table.file}: '{table.layer}' has no rows")
        raise NoRows(f"{table.file}: the table has no rows")
    table.arrow = tidy(table)
    if not table.decimal_mark:
        table.decimal_mark = settings.decimal_mark
    return without_second_header(table, keys=wanted.columns - {folded(name) for name in costs})


def table_names(path: PathLike) -> list[str]:
    """Return the members of an archive, or the layers of a database or workbook, as FILE:LAYER takes them.

    Any other file has none.
    """
    file = locate(path)
    with reading(file):
        if _is_plain_folder(file):
            return []
        source = _load(file, layer=None, wanted=Wanted(columns=set(), holds=None, costs=()), settings=Reading())
        kind = signatures.kind_of(source.content, source.name, str(source))
        if kind in (signatures.ZIP, signatures.TAR):
            from lsdpf_pipeline.tables.archives import member_names

            return member_names(source, kind)
        if kind == signatures.SQLITE:
            from lsdpf_pipeline.tables.databases import database_tables

            return database_tables(source)
        if kind == signatures.WORKBOOK:
            from lsdpf_pipeline.tables.workbooks import sheet_names

            return sheet_names(source)
        if kind in signatures.GIS_WITH_LAYERS:
            from lsdpf_pipeline.tables.gis import layer_names

            return layer_names(source, kind)
    return []


def _read_file(path: PathLike, wanted: Wanted, settings: Reading) -> Table:
    """Read a file, a geodatabase or a folder of Parquet files. `path` may end in `:LAYER`, if its format has layers."""
    file_path, layer = split_layer(path)
    file = locate(file_path)
    with reading(file):
        signatures.refuse_imported(file.name, str(file))
        if _is_plain_folder(file):
            table = _read_folder(file, wanted)
        elif (parquet := _read_if_parquet(file)) is not None:
            table = parquet
        else:
            source = _load(file, layer, wanted, settings)
            table = _read_source(source)
    if layer is not None and table.layer is None:
        raise table.error(f"it has no layers; leave out ':{layer}'")
    return table


def _is_plain_folder(file: Location) -> bool:
    return file.suffix != signatures.GEODATABASE and file.is_folder()


def _read_folder(folder: Location, wanted: Wanted) -> Table:
    """Read a folder of Parquet files. One that is no such table but a GMNS network is refused as that."""
    try:
        return read_parquet_folder(folder)
    except InputError:
        if wanted.holds == "arcs" and signatures.is_gmns(_file_names(folder)):
            raise InputError(f"{folder} is a GMNS network; {signatures.gmns_advice(str(folder))}") from None
        raise


def _read_if_parquet(file: Location) -> Table | None:
    """Read a file that is Parquet by its name and its content, or else return None.

    Most large inputs are such files. Unlike `_load` and then `for_arrow`, this holds their bytes only once.
    """
    if file.suffix != ".parquet":
        return None
    stored = file.read_buffer()
    start = stored[: len(signatures.PARQUET_START)].to_pybytes()
    if start != signatures.PARQUET_START:
        return None
    arrow = read_parquet(stored, file)
    table = Table(file, arrow, hashlib.sha256(stored).hexdigest(), metadata=arrow.schema.metadata or {})
    table.siblings = lambda: _other_files(_folder_of(file), file)
    return table


def _load(file: Location, layer: str | None, wanted: Wanted, settings: Reading) -> Source:
    """Bring a file's bytes into memory, hash them and decompress them. A geodatabase's are left to its reader."""
    if file.suffix == signatures.GEODATABASE and file.is_folder():
        folder = file
        stored = b""
    else:
        folder = _folder_of(file)
        stored = file.read()

    def beside(name: str) -> bytes | None:
        """Return the bytes of another file in the same folder, or None if there is none."""
        other = folder / name
        if not other.is_file():
            return None
        return other.read()

    return Source(
        file=file,
        name=file.name,
        sha256=hashlib.sha256(stored).hexdigest(),
        content=unzipped(stored, str(file)),
        beside=beside,
        siblings=lambda: _other_files(folder, file),
        layer=layer,
        wanted=wanted,
        reading=settings,
    )


def _folder_of(file: Location) -> Location:
    folder_path, _, _ = file.path.rpartition("/")
    return replace(file, path=folder_path or "/")


def _other_files(folder: Location, file: Location) -> list[str]:
    return [name for name in _file_names(folder) if name != file.name]


def _file_names(folder: Location) -> list[str]:
    """Return the names of the files in a folder, or none if it may not be listed."""
    try:
        sizes = folder.sizes()
    except (OSError, InputError):
        return []
    return [name for name, size in sizes.items() if size is not None]


def _read_source(source: Source) -> Table:
    """Tell the format of a file or an archive's member, and read it."""
    kind = signatures.kind_of(source.content, source.name, str(source))
    table = _read_as(kind, source)
    if kind not in signatures.CONTAINERS:
        table.siblings = source.siblings
    return table


def _read_as(kind: str, source: Source) -> Table:
    """Read a source with the reader of this kind of file. Each reader's libraries are imported only for it."""
    match kind:
        case signatures.TEXT:
            text = Delimited(_as_utf8(source), str(source), source.wanted.columns)
            return Table(source.file, text.read(), source.sha256, delimiter=text.delimiter, line_of=text.line_of)
        case signatures.PARQUET:
            arrow = read_parquet(source.content, str(source))
            return Table(source.file, arrow, source.sha256, metadata=arrow.schema.metadata or {})
        case signatures.ARROW:
            arrow = read_arrow(source.content, str(source))
            return Table(source.file, arrow, source.sha256, metadata=arrow.schema.metadata or {})
        case signatures.TNTP:
            from lsdpf_pipeline.tables.tntp import read_tntp

            return read_tntp(_as_utf8(source), source.file, source.sha256)
        case signatures.ZIP | signatures.TAR:
            from lsdpf_pipeline.tables.archives import read_archive

            return read_archive(source, kind, _read_source)
        case signatures.SQLITE:
            from lsdpf_pipeline.tables.databases import read_database

            return read_database(source)
        case signatures.WORKBOOK:
            from lsdpf_pipeline.tables.workbooks import read_workbook

            return read_workbook(source)
        case signatures.GRAPHML:
            from lsdpf_pipeline.tables.graphml import read_graphml

            return read_graphml(source)
        case _:
            from lsdpf_pipeline.tables.gis import read_gis

            return read_gis(source, kind)


def _as_utf8(source: Source) -> bytes:
    return to_utf8(source.content, str(source), source.reading.encoding)
