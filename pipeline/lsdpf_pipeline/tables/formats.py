"""Telling a table's format, and reading it with the module for that."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from lsdpf_pipeline.files import signatures
from lsdpf_pipeline.files.decoding import to_utf8, unzipped
from lsdpf_pipeline.files.storage import Location, PathLike, locate, reading, split_layer
from lsdpf_pipeline.in_memory import InMemory
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import Delimited, folded
from lsdpf_pipeline.tables.parquet import read_arrow, read_parquet, read_parquet_folder
from lsdpf_pipeline.tables.source import Holds, Source
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.tidying import tidy


def read_table(
    path: PathLike, expected: Iterable[str], settings: Reading, holds: Holds = None, costs: tuple[str, ...] = ()
) -> Table:
    """`expected` are column names by which to know a header, and `holds` and `costs` tell which layer is meant."""
    if isinstance(path, InMemory):
        from lsdpf_pipeline.tables.frames import read_frame

        table = read_frame(path)
    else:
        table = _read_file(path, set(map(folded, expected)), holds, costs, settings)
    if len(table) == 0:
        raise table.error(f"'{table.layer}' has no rows" if table.layer else "the table has no rows")
    table.arrow, table.decimal_mark = tidy(table), table.decimal_mark or settings.decimal_mark
    return table


def _read_file(path: PathLike, expected: set[str], holds: Holds, costs: tuple[str, ...], settings: Reading) -> Table:
    bare, layer = split_layer(path)
    file = locate(bare)
    with reading(file):
        signatures.refuse_imported(file.name, str(file))
        table = (
            read_parquet_folder(file)
            if file.is_folder()
            else _read(_source(file, layer, expected, holds, costs, settings))
        )
    if layer is not None and table.layer is None:
        raise table.error(f"it has no layers; leave out ':{layer}'")
    return table


def _source(
    file: Location, layer: str | None, expected: set[str], holds: Holds, costs: tuple[str, ...], settings: Reading
) -> Source:
    def beside(name: str) -> bytes | None:
        other = replace(file, path=file.path.removesuffix(file.name) + name)
        return other.read() if other.is_file() else None

    content = file.read()
    sha256 = hashlib.sha256(content).hexdigest()
    return Source(
        file, file.name, unzipped(content, str(file)), sha256, beside, layer, expected, holds, costs, settings
    )


def _read(source: Source) -> Table:
    """Each reader's libraries are imported only for its own format."""
    match kind := signatures.kind_of(source.content, source.name, str(source)):
        case signatures.TEXT:
            text = Delimited(_text(source), str(source), source.expected)
            return Table(source.file, text.read(), source.sha256, delimiter=text.delimiter, line_of=text.line_of)
        case signatures.PARQUET | signatures.ARROW:
            arrow = (read_parquet if kind == signatures.PARQUET else read_arrow)(source.content, str(source))
            return Table(source.file, arrow, source.sha256, arrow.schema.metadata or {})
        case signatures.TNTP:
            from lsdpf_pipeline.tables.tntp import read_tntp

            return read_tntp(_text(source), source.file, source.sha256)
        case signatures.ZIP:
            from lsdpf_pipeline.tables.archives import read_archive

            return read_archive(source, _read)
        case signatures.WORKBOOK:
            from lsdpf_pipeline.tables.workbooks import read_workbook

            return read_workbook(source)
        case signatures.GRAPHML:
            from lsdpf_pipeline.tables.graphml import read_graphml

            return read_graphml(source)
        case _:
            from lsdpf_pipeline.tables.gis import read_gis

            return read_gis(source, kind)


def _text(source: Source) -> bytes:
    return to_utf8(source.content, str(source), source.reading.encoding)
