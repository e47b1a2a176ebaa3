"""An origin-destination matrix in wide form: a row for each source, and a column for each target."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.inputs.ids import TOTALS, match, mostly_nodes
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.long_text import as_text
from lsdpf_pipeline.tables.numbers import LOOKS_NUMERIC, Column, any_matches, is_missing
from lsdpf_pipeline.tables.table import Table, pandas_index


class _Labels(NamedTuple):
    """What names the rows and the columns of a matrix."""

    sources: Column  # By row.
    targets: list[str]  # The names of the columns that hold trips.
    left_out_totals: bool = False  # Whether the table has a row or a column of totals besides.


def as_pairs(table: Table, nodes: pa.Array) -> Table | None:
    """Turn a matrix into a table of `source`, `target` and `trips`, for each cell with a number, row by row.

    None if the table is no matrix between the ids `nodes`.
    """
    labels = _find_labels(table, nodes)
    if labels is None:
        return None
    labels = _without_totals(labels, nodes)
    if not _is_matrix(table, labels, nodes):
        return None
    if len(set(labels.targets)) < len(labels.targets):
        most_repeated = max(labels.targets, key=labels.targets.count)
        raise table.error(f"two columns of the matrix are named '{most_repeated}'")
    for position, column in table.nameless.items():
        if _has_numbers(column):
            raise table.error(f"column {position + 1} of the matrix has numbers but no name; name it or remove it")

    pairs = _list_cells(table, labels)
    log.info(
        "%s is read as a matrix of trips from %s sources in its rows to %s targets in its columns%s.",
        table.file,
        f"{len(labels.sources):,}",
        f"{len(labels.targets):,}",
        ", without its totals" if labels.left_out_totals else "",
    )
    return pairs


def _find_labels(table: Table, nodes: pa.Array) -> _Labels | None:
    """Return what would be the sources, as text, and the targets; or None if the table is plainly no matrix.

    The sources are the table's row labels, or else its pandas index, or else its first column.
    """
    names = table.arrow.column_names
    if not names:
        return None
    sources = table.row_labels
    if sources is None:
        sources = _row_numbers(table, nodes)
    if sources is None:
        if names[0].lower() in ("u", "v"):
            return None
        corner = next((name for name in pandas_index(table) if name in names), names[0])
        if re.fullmatch(r"[\d.,]+", corner) or mostly_nodes(_text([corner]), nodes):
            return None  # A list of pairs without a header.
        sources = table.arrow.column(names.index(corner))
        names.remove(corner)
    if pa.types.is_nested(sources.type) or "binary" in str(sources.type):
        return None
    return _Labels(as_text(sources), targets=names)


def _row_numbers(table: Table, nodes: pa.Array) -> Column | None:
    """Return the range that indexes a frame of pandas, if it numbers the columns too and all of it is nodes.

    Such an index is not stored as a column. None for any other table.
    """
    if b"pandas" not in table.metadata or len(table) != table.arrow.num_columns:
        return None
    numbers = range(len(table))
    for index in pandas_index(table):
        if not isinstance(index, dict):
            return None
        numbers = range(index["start"], index["stop"], index["step"])
    labels = [str(number) for number in numbers]
    if sorted(labels) != sorted(table.arrow.column_names):
        return None
    if (match(pa.array(numbers), nodes) == UNKNOWN).any():  # As where the graph counts from 1, and pandas from 0.
        return None
    return _text(labels)


def _has_numbers(column: Column) -> bool:
    if pa.types.is_string(column.type):
        return any_matches(column, LOOKS_NUMERIC) and not pc.all(is_missing(column)).as_py()
    return not pc.all(column.is_null(nan_is_null=True)).as_py()


def _without_totals(labels: _Labels, nodes: pa.Array) -> _Labels:
    """Leave out the columns and the last row that are labelled as totals, unless a node has that very name."""
    targets = []
    for name in labels.targets:
        if not re.match(TOTALS, name) or mostly_nodes(_text([name]), nodes):
            targets.append(name)
    has_total_column = len(targets) < len(labels.targets)

    sources = labels.sources
    has_total_row = bool(re.match(TOTALS, str(sources[-1]))) and not mostly_nodes(sources[-1:], nodes)
    if has_total_row:
        sources = sources[:-1]
    return _Labels(sources, targets, left_out_totals=has_total_row or has_total_column)


def _is_matrix(table: Table, labels: _Labels, nodes: pa.Array) -> bool:
    """Return whether the labels are mostly nodes, and do not just happen to be so in a table of another kind."""
    sources, targets = labels.sources, labels.targets
    if not mostly_nodes(_text(targets), nodes) or not mostly_nodes(sources, nodes):
        return False
    # Columns `u` and `v` are the ends of pairs, unless there are rows of those names too.
    if table.find_all([("u", "v")]) and not {"u", "v"} <= {str(source).lower() for source in sources}:
        return False
    # Pandas numbers the rows and columns of any table without names, so such a matrix must be square.
    if len(sources) == len(targets):
        return True
    return not (_counts_up(targets) and _counts_up(sources.to_pylist()))


def _list_cells(table: Table, labels: _Labels) -> Table:
    """Return a row of `source`, `target` and `trips` for each cell with a number. Messages name the matrix's cells."""
    height = len(labels.sources)
    width = len(labels.targets)

    def place_of_cell(cell: int) -> str:
        row, column = divmod(cell, width)
        return f"{table.place(row)} under '{labels.targets[column]}'"

    # Cells are numbered row by row, but stacked column by column.
    rows, columns = np.divmod(np.arange(height * width), width)
    trips = _stacked(table, labels.targets, height).take(columns * height + rows)
    cells = replace(table, arrow=pa.table({"trips": trips}), place_of=place_of_cell)
    trips = cells.numbers("trips")
    filled = np.flatnonzero(pc.invert(trips.is_null(nan_is_null=True)))
    if len(filled) == 0:
        raise table.error("the matrix has no numbers")

    pairs = {
        "source": labels.sources.take(rows[filled]),
        "target": _text(labels.targets).take(columns[filled]),
        "trips": trips.take(filled),
    }
    return replace(
        table,
        arrow=pa.table(pairs),
        delimiter=table.delimiter or ",",  # Its ids were text in the header, whatever the format.
        place_of=lambda pair: place_of_cell(filled[pair]),
    )


def _text(names: list[str]) -> Column:
    """Return names as a column of text."""
    return pa.chunked_array([names], pa.string())


def _counts_up(names: list[str]) -> bool:
    """Return whether the names are 0, 1, 2 and so on."""
    return names == [str(i) for i in range(len(names))]


def _stacked(table: Table, names: list[str], height: int) -> Column:
    """Return the first `height` cells of each named column, column after column.

    If all are text, it is left to be parsed as one, so that one decimal mark holds for all.
    """
    columns = [table.arrow[name] for name in names]
    if not all(pa.types.is_string(column.type) for column in columns):
        columns = [table.numbers(name) for name in names]
        all_whole = all(pa.types.is_integer(column.type) for column in columns)
        common_type = pa.int64() if all_whole else pa.float64()
        columns = [column.cast(common_type, safe=False) for column in columns]
    chunks = []
    for column in columns:
        chunks += column[:height].chunks
    return pa.chunked_array(chunks, columns[0].type)
