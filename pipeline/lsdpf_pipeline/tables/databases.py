"""SQLite and SpatiaLite databases, whose tables and views are their layers.

Any column of SQLite may hold any type, and AequilibraE keeps street names in a NUMERIC one. GDAL would make 0 of
those, and 1 of a 1.5 among integers. So the cells come from SQLite itself, and only the geometry from GDAL.
"""

import hashlib
import json
import os
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import first_line
from lsdpf_pipeline.tables.layers import Layer, choose_layer, named_layer, shape_of
from lsdpf_pipeline.tables.python_cells import as_column
from lsdpf_pipeline.tables.source import Source
from lsdpf_pipeline.tables.table import Table

_JOURNAL = "-wal"  # Ends the name of the file in which saved edits may still wait.
_BOOKKEEPING = re.compile(
    r"(?i)sqlite_.*|idx_.*_(node|parent|rowid)|spatial_ref_sys.*|(views_|virts_)?geometry_columns.*|geom_cols_ref_sys"
    r"|spatialite_history|sql_statements_log|vector_layers.*|data_licenses|layer_styles|qgis_projects"
)
_BATCH_ROWS = 100_000


def read_database(source: Source) -> Table:
    """Read the table or view that is meant of a database."""
    journal = source.beside(source.name + _JOURNAL)
    sha256 = source.sha256
    if journal and not source.member:  # An archive's hash covers the journal already.
        sha256 = hashlib.sha256(source.content + journal).hexdigest()

    with _opened(source, journal) as database:
        name = database.choose(source)
        others = [other for other in database.names if other != name]
        arrow, metadata = database.read(name)
    return Table(
        source.file,
        arrow,
        sha256,
        metadata=metadata,
        delimiter=",",  # So its text may become numbers: a table that came from a CSV file has nothing but text.
        layer=name,
        place_of=lambda row: f"row {row + 1} of table '{name}'",
        siblings=lambda: others,
    )


def database_tables(source: Source) -> list[str]:
    with _opened(source, source.beside(source.name + _JOURNAL)) as database:
        return database.names


class _Database:
    """An open database at `path`. `names` are those of the user's tables and views."""

    def __init__(self, connection: sqlite3.Connection, path: str) -> None:
        self._connection = connection
        self._path = path
        listed = (
            "SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND sql NOT LIKE 'CREATE VIRTUAL%'"
        )
        kinds = dict(connection.execute(listed))
        self.names = sorted(name for name in kinds if not _BOOKKEEPING.fullmatch(name))
        self._geometry_types: dict[str, str] = {}  # Of the tables that have geometry.
        if "geometry_columns" in kinds:
            declared = _declared_geometry(path)
            self._geometry_types = {name: declared[name] for name in declared if kinds.get(name) == "table"}

    def choose(self, source: Source) -> str:
        """Return the table that is named, or else choose one as a layer among those that have rows."""
        if not self.names:
            raise source.error("the database has no table")
        if source.layer is not None:
            return named_layer(source, self.names)
        layers = [layer for name in self.names if (layer := self._describe(name))]
        if not layers:
            raise source.error("no table of the database has rows")
        return choose_layer(source, layers)

    def _describe(self, name: str) -> Layer | None:
        """Return a table's columns and shape. None if it is empty, or is a view that needs an extension of SQLite."""
        try:
            cursor = self._connection.execute(f"SELECT * FROM {_quoted(name)} LIMIT 1")
        except sqlite3.OperationalError:
            return None
        if not cursor.fetchall():
            return None
        if name not in self._geometry_types:
            return Layer(name, _column_names(cursor))
        return Layer(name, _column_names(cursor), shape_of([self._geometry_types[name]]))

    def read(self, name: str) -> tuple[pa.Table, dict[bytes, bytes]]:
        """Return a table's rows, and the metadata that names its key and any geometry."""
        keys = [key for (key,) in self._connection.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [name])]
        metadata = {b"pandas": json.dumps({"index_columns": keys}).encode()}  # Like an index, a key is no cost.
        if name not in self._geometry_types:
            return self._query(f"SELECT * FROM {_quoted(name)}"), metadata

        rows = self._query(f"SELECT _rowid_, * FROM {_quoted(name)}")
        row_ids = rows.column(0)
        arrow, geo = _with_wkb(rows.remove_column(0), row_ids, self._path, name)
        return arrow, metadata | geo

    def _query(self, statement: str) -> pa.Table:
        """Return what a statement selects. Each column's type follows from its cells."""
        cursor = self._connection.execute(statement)
        names = _column_names(cursor)
        pieces: list[list[pa.Array]] = [[] for _ in names]
        while rows := cursor.fetchmany(_BATCH_ROWS):
            for column_pieces, cells in zip(pieces, zip(*rows, strict=True), strict=True):
                column_pieces.append(_as_piece(cells))
        return pa.table([_joined(column_pieces) for column_pieces in pieces], names)


@contextmanager
def _opened(source: Source, journal: bytes | None) -> Iterator[_Database]:
    """Open a private copy of a database. A failure to read it within the `with` block becomes an InputError."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "copy.sqlite")
        for name, content in ((path, source.content), (path + _JOURNAL, journal)):
            if content:
                with open(name, "wb") as copy:
                    copy.write(content)
        try:
            with closing(sqlite3.connect(path)) as connection:
                connection.execute("PRAGMA journal_mode = DELETE")  # Moves the saved edits into the file.
                yield _Database(connection, path)
        except sqlite3.OperationalError as error:
            raise source.error(f"the database cannot be read: {first_line(error)}") from None
        except (sqlite3.Error, RuntimeError, UnicodeError) as error:  # GDAL's errors are RuntimeErrors.
            raise source.error(f"the database is cut short or damaged ({first_line(error)})") from None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _column_names(cursor: sqlite3.Cursor) -> list[str]:
    return [name for name, *_ in cursor.description]


def _as_piece(cells: Sequence[Any]) -> pa.Array:
    """Convert some cells of a column. Empty text is an empty cell, as SQLite's import of CSV leaves it."""
    if "" in cells:
        cells = [None if cell == "" else cell for cell in cells]
    return as_column(cells)


def _joined(pieces: list[pa.Array]) -> pa.ChunkedArray:
    """Join the pieces of a column. If their types differ they become floats where that loses nothing, or else text."""
    types = {piece.type for piece in pieces} - {pa.null()}
    if len(types) > 1:
        cells = [cell for piece in pieces for cell in piece.to_pylist()]
        return pa.chunked_array(as_column(cells))
    (only_type,) = types or {pa.null()}
    return pa.chunked_array([piece.cast(only_type) for piece in pieces], only_type)


def _declared_geometry(path: str) -> dict[str, str]:
    """Return the type of geometry of each layer that declares one."""
    import pyogrio

    with warnings.catch_warnings(action="ignore"):
        return {str(name): geometry for name, geometry in pyogrio.list_layers(path) if geometry}


def _with_wkb(arrow: pa.Table, row_ids: pa.ChunkedArray, path: str, name: str) -> tuple[pa.Table, dict[bytes, bytes]]:
    """Return the rows of table `name` with WKB in place of SpatiaLite's own form, and the metadata that declares it."""
    import pyogrio.raw

    from lsdpf_pipeline.tables.geometry import geo_metadata
    from lsdpf_pipeline.tables.gis import real_crs

    with warnings.catch_warnings(action="ignore"):
        about, shapes = pyogrio.raw.read_arrow(path, layer=name, columns=[], return_fids=True)
    wkb = shapes[about["geometry_name"]]
    positions = pc.index_in(row_ids.cast(pa.int64()), shapes[about["fid_column"]])
    lowered_names = [column.lower() for column in arrow.column_names]  # SpatiaLite lists them in lower case.
    position = lowered_names.index(about["geometry_name"].lower())
    column = arrow.column_names[position]
    return arrow.set_column(position, column, wkb.take(positions)), geo_metadata(column, real_crs(about["crs"]))
