"""The tables of a GMNS network, found by their names in a folder, an archive or a database."""

import posixpath
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.signatures import inner_suffix
from lsdpf_pipeline.files.storage import PathLike, locate, reading
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.formats import NoRows, read_table, table_names
from lsdpf_pipeline.tables.table import Table

# For each table that is read, the columns by which its header is known.
HEADERS = {
    "link": ("link_id", "from_node_id", "to_node_id"),
    "node": ("node_id",),
    "config": ("dataset_name", "long_length", "speed", "crs"),
    "geometry": ("geometry_id",),
    "movement": ("node_id", "ib_link_id", "ob_link_id"),
    "use_group": ("use_group", "uses"),
    "use_definition": ("use", "pce"),
    "segment": ("segment_id", "link_id"),
    "lane": ("lane_id", "link_id"),
    "segment_lane": ("segment_id", "lane_num"),
    "link_tod": ("link_id",),
    "segment_tod": ("segment_id",),
    "lane_tod": ("lane_id",),
    "segment_lane_tod": ("segment_lane_id",),
    "movement_tod": ("mvmt_id",),
}
# Where a table is there in several formats, the first of these is read. A layer of a database has no suffix.
_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".geoparquet", ".feather", ".xlsx", ".xls", ".ods")
_SUFFIXES = (*_TABLE_SUFFIXES, ".gpkg", ".shp", ".fgb", ".geojson", ".txt", "")
_LETTERS_IN_SHAPEFILE = 10


@dataclass(frozen=True)
class Package:
    """A network's tables. None is read before it is asked for, and no optional one twice."""

    paths: dict[str, str]  # By the standard's name for each table that is there.
    reading: Reading
    _optional: dict[str, Table | None] = field(default_factory=dict)  # Those read so far.

    def read(self, name: str) -> Table:
        """Read a table that must have rows. The standard lets `NaN` stand for an empty cell of any column."""
        table = read_table(self.paths[name], HEADERS[name], self.reading)
        columns = [_without_nan(column) for column in table.arrow.columns]
        table.arrow = pa.table(columns, table.arrow.column_names)
        return table

    def read_optional(self, name: str) -> Table | None:
        """Read a table, or return None if it is not there or has only a header."""
        if name not in self.paths:
            return None
        if name not in self._optional:
            try:
                self._optional[name] = self.read(name)
            except NoRows:
                self._optional[name] = None
        return self._optional[name]


def _without_nan(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_string(column.type):
        return pc.if_else(pc.equal(column, "NaN"), None, column)
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column)
    return column


def open_package(path: PathLike, settings: Reading) -> Package:
    """Find a network's tables. It must have one of links."""
    place = locate(path)
    with reading(place):
        if place.is_folder():
            files = [name for name, size in place.sizes().items() if size is not None]
            paths = {name: str(place / name) for name in files}
        elif not place.is_file():
            raise InputError(f"{place}: no such folder")
        elif _standard_name(place.name) in HEADERS:
            raise InputError(f"{place} is one table of a network; give the folder that holds it")
        else:
            paths = {name: f"{place}:{name}" for name in table_names(path)}

    names = sorted((name for name in paths if _suffix(name) in _SUFFIXES), key=_preference)
    folder = _folder_of_links(str(place), names)
    tables: dict[str, str] = {}
    for name in names:
        if posixpath.dirname(name) == folder and _standard_name(name) in HEADERS:
            tables.setdefault(_standard_name(name), paths[name])
    return Package(tables, settings)


def _folder_of_links(place: str, names: list[str]) -> str:
    """Return the folder inside an archive that has the table of links, or "" if that is at the top."""
    folders = sorted({posixpath.dirname(name) for name in names if _standard_name(name) == "link"})
    if not folders:
        raise InputError(f"{place} is not a GMNS network: it has no link.csv")
    if len(folders) > 1:
        raise InputError(f"{place} holds several networks, in {', '.join(folders)}; unpack it and name one")
    return folders[0]


def _suffix(name: str) -> str:
    return inner_suffix(posixpath.basename(name))


def _preference(name: str) -> tuple[int, int]:
    """Order the names of one table by format, and then `link.csv` before `links.csv` and `link.csv.gz`."""
    return _SUFFIXES.index(_suffix(name)), len(name)


def _standard_name(name: str) -> str:
    """Return the table that a file's name stands for: `link` for `net/Links.csv.gz`."""
    stem, _, _ = posixpath.basename(name).partition(".")
    return folded(stem).removesuffix("s")


def find_column(table: Table, name: str) -> str | None:
    """Return a table's spelling of one of the standard's columns, which a Shapefile may once have cut short."""
    return table.find(name, name[:_LETTERS_IN_SHAPEFILE])


def need_column(table: Table, name: str) -> str:
    """Return what `find_column` does, and refuse a table that lacks the column."""
    return find_column(table, name) or table.need(name)
