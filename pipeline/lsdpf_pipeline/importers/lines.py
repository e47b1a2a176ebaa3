"""`import lines`: a graph from street lines that have no node ids."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.storage import Location, PathLike, output_file, split_layer
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, with_users_columns, write_graph
from lsdpf_pipeline.importers.joining import Pieces, find_misses, join
from lsdpf_pipeline.importers.line_columns import amount_columns, shared_out
from lsdpf_pipeline.inputs.cost_names import is_label
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.restrictions import warn_of_columns, warn_of_companions
from lsdpf_pipeline.inputs.undirected_edges import refuse_lost_one_ways
from lsdpf_pipeline.messages import closing_log, log
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, beyond_degrees, geometry_column, in_metres, read_geometry
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table

_TOLERANCE_METRES = 0.05
_MAX_TOLERANCE_METRES = 20
_GAP_METRES = 1  # A dead end that is no farther than this beyond the tolerance from another line is reported.
_LEAST_METRES = 0.01  # No street is written as shorter.
# A file's `length` is in metres if fewer than a tenth of the pieces are of rows where it is off by more than this.
_LENGTH_ERROR_SHARE = 0.02
_LENGTH_ERROR_METRES = 2
_WRONG_LENGTHS_SHARE = 0.1


class _Lengths(NamedTuple):
    """The names of the graph's columns of lengths."""

    measured: str  # The one for the lengths that are measured on the lines.
    in_metres: list[str]  # That one, and the file's own if it is in metres too.


def import_lines(
    streets: PathLike,
    out: PathLike,
    tolerance: float | str | None = None,
    share: Sequence[str] | str | None = None,
    *,
    crs: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal_mark: str | None = None,
) -> None:
    """Cut street lines into pieces at their junctions, write those as a graph, and warn of what did not join.

    Vertices within `tolerance` metres are one. The columns in `share` are divided among a line's pieces.
    """
    streets_path, _ = split_layer(streets)
    file = output_file(out, GRAPH_SUFFIXES, (streets_path,))
    reading = make_reading(crs=crs, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
    tolerance_metres = _TOLERANCE_METRES
    if tolerance is not None:
        tolerance_metres = checked(number(0, _MAX_TOLERANCE_METRES), tolerance, "--tolerance")
    table = read_table(streets, GEOMETRY_NAMES, reading, holds="arcs")
    warn_of_companions(table)
    warn_of_columns(table)
    refuse_lost_one_ways(table)
    geometry = geometry_column(table)
    if geometry is None:
        raise table.missing("'geometry'", "A table with node ids needs no import: give it to `run` as --graph.")

    lines, line_rows = _read_lines(table, geometry, reading.crs)
    pieces = join(lines, tolerance_metres)
    rows = line_rows[pieces.owner]  # The table's row of each piece.
    _check_rows(table, geometry, rows)
    _write_pieces(file, table, geometry, pieces, rows, share)
    _warn_of_misses(table, pieces, rows, tolerance_metres)
    _warn_of_separate_networks(table, pieces, rows)
    closing_log.info(
        "Wrote %s: %s and %s, %s km. Each is two-way unless a column says otherwise.",
        file,
        counted(pieces.node_count, "node"),
        counted(len(rows), "street"),
        f"{pieces.lines.metres.sum() / 1000:,.1f}",
    )


def _read_lines(table: Table, name: str, crs: str | None) -> tuple[Polylines, np.ndarray]:
    """Return the single lines in a column of geometry, in degrees, and the row of each. Refuse any other shape."""
    shapes, rows = _single_shapes(read_geometry(table, name, crs))
    is_no_line = shapely.get_dimensions(shapes) != 1
    if is_no_line.any():
        first_type = shapes[is_no_line][0].geom_type
        raise table.fault(name, f"not a line but a {first_type}", np.unique(rows[is_no_line]))
    if len(shapes) == 0:
        raise table.error("all its lines are empty")
    lines = Polylines.of_shapes(shapes)
    if in_metres(lines.xy):
        raise table.error("its coordinates are not degrees; name their system with --crs")
    is_off_globe = beyond_degrees(lines.xy) | np.isnan(lines.xy).any(axis=1)
    if is_off_globe.any():
        vertex_rows = np.repeat(rows, lines.sizes)
        raise table.fault(name, "not on the globe", np.unique(vertex_rows[is_off_globe]))
    return lines, rows


def _single_shapes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take collections apart, however deeply nested. Return the parts that are not empty, and the row of each."""
    parts, rows = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():  # The types from there on have parts.
        parts, parents = shapely.get_parts(parts, return_index=True)
        rows = rows[parents]
    is_drawn = ~shapely.is_empty(parts)
    return parts[is_drawn], rows[is_drawn]


def _check_rows(table: Table, geometry: str, rows: np.ndarray) -> None:
    """Warn of the table's rows that gave no piece, and refuse it if none gave any. `rows` has each piece's row."""
    lost = np.setdiff1d(np.arange(len(table)), rows)
    if len(lost) == len(table):
        raise table.error("none of its lines has any length")
    if len(lost):
        log.warning("%s. They are left out.", table.fault(geometry, "empty or of no length", lost))


def _write_pieces(
    file: Location, table: Table, geometry: str, pieces: Pieces, rows: np.ndarray, share: Sequence[str] | str | None
) -> None:
    """Write a two-way street for each piece: its nodes counted from 1, its length, and the columns of its row.

    `rows` has each piece's row in the table, and `share` is the user's list of the columns to divide.
    """
    metres = pieces.lines.metres
    amounts = _columns_to_share(table, share)
    users_columns = _piece_columns(table, geometry, rows, metres, amounts)
    lengths = _length_names(table, rows, metres)
    length_cost = table.find("length") or lengths.measured
    costs = _default_costs(table, length_cost, amounts or amount_columns(table))

    sources, targets = pieces.ends.T
    columns = {"source": sources + 1, "target": targets + 1, lengths.measured: metres.round(2).clip(_LEAST_METRES)}
    columns = with_users_columns(columns, users_columns, table)
    write_graph(
        file,
        pa.table(columns),
        pieces.lines.to_shapes(),
        costs,
        two_way=True,
        units=dict.fromkeys(lengths.in_metres, "m"),
        approach=dict.fromkeys(lengths.in_metres, 1),
    )


def _columns_to_share(table: Table, share: Sequence[str] | str | None) -> list[str]:
    """Return the columns to divide among a line's pieces: by default, all that may be costs.

    The user's `share` lists them, or is `none`. To those come `length`, and each one's twin for the other direction.
    """
    if share is None:
        return amount_columns(table)
    given = share.split(",") if isinstance(share, str) else list(share)
    names = []
    if given != ["none"]:
        names = [table.need(name.strip()) for name in given]
    length = table.find("length")
    if length:
        names.append(length)
    twins = []
    for forward, backward in reverse_columns(table).items():
        if forward in names or backward in names:
            twins += [forward, backward]
    return list(dict.fromkeys(names + twins))


def _piece_columns(
    table: Table, geometry: str, rows: np.ndarray, metres: np.ndarray, amounts: list[str]
) -> dict[str, Any]:
    """Return the user's columns with a value for each piece: `amounts` shared out by length, and the rest repeated.

    `rows` and `metres` have each piece's row in the table and its length.
    """
    columns = {name: column.take(rows) for name, column in table.others(geometry).items()}
    pieces_per_row = np.bincount(rows)
    cut_count = int((pieces_per_row > 1).sum())
    if cut_count == 0:
        return columns
    repeated = [name for name in columns if name not in amounts and table.is_numeric(name)]
    if amounts or repeated:
        log.info(
            "%s: %s cut into pieces. Shared out by length: %s. Repeated on each piece, and so no costs: %s. "
            "--share names the columns to share out.",
            table.file,
            counted(cut_count, "line"),
            ", ".join(amounts) or "none",
            ", ".join(repeated) or "none",
        )
    row_metres = np.bincount(rows, weights=metres)
    shares = metres / row_metres[rows]
    for name in amounts:
        columns[name] = shared_out(table, name, rows, shares)
    return columns


def _length_names(table: Table, rows: np.ndarray, metres: np.ndarray) -> _Lengths:
    """Name the measured lengths `length`, or `measured_length` if the file has its own, and compare the two.

    `rows` and `metres` have each piece's row in the table and its length.
    """
    users_name = table.find("length")
    if users_name is None:
        return _Lengths("length", in_metres=["length"])
    # For each piece, the lengths of its whole row. A negative one only closes the street.
    stated = table.floats(users_name)[rows]
    measured = np.bincount(rows, weights=metres)[rows]
    agrees = np.isclose(stated, measured, rtol=_LENGTH_ERROR_SHARE, atol=_LENGTH_ERROR_METRES)
    differs = ~(agrees | (stated < 0))
    if differs.any():
        fault = table.fault(users_name, "not the line's length in metres", np.unique(rows[differs]))
        log.warning("%s. It is kept; to solve with the lines' own lengths, name measured_length in --costs.", fault)
    else:
        log.info("%s: '%s' is kept, and the lines' own lengths are in 'measured_length'.", table.file, users_name)
    if differs.mean() < _WRONG_LENGTHS_SHARE:
        return _Lengths("measured_length", in_metres=["measured_length", users_name])
    return _Lengths("measured_length", in_metres=["measured_length"])


def _default_costs(table: Table, length: str, amounts: list[str]) -> list[str]:
    """Return the graph's two costs, and tell the user: `length` and the one other amount, or else `length` twice.

    With several other amounts the list is empty, and `run` must be told.
    """
    backwards = reverse_columns(table).values()
    others = [name for name in amounts if name != length and name not in backwards and not is_label(name)]
    if len(others) > 1:
        log.info("Choose two of these with `run --costs A,B`: %s.", ", ".join([length, *others]))
        return []
    if others:
        second_cost = others[0]
        log.info("The costs are '%s' and '%s'.", length, second_cost)
        return [length, second_cost]
    log.warning(
        "%s has no second cost, so both are '%s' and each front is the one shortest route. For a trade-off, "
        "add a column with each whole line's cost, such as its minutes, and import it again.",
        table.file,
        length,
    )
    return [length, length]


def _warn_of_misses(table: Table, pieces: Pieces, rows: np.ndarray, tolerance: float) -> None:
    """Warn of lines that cross, and of dead ends near another line, that were not joined. `rows` is by piece."""

    def warn(pairs: np.ndarray, noun: str, cause: str, advice: str) -> None:
        one_row, other_row = rows[pairs[0]].tolist()
        first = f"the first between {table.place(one_row)} and {table.place(other_row)}"
        log.warning("%s: not joined: %s %s, %s. %s.", table.file, counted(len(pairs), noun), cause, first, advice)

    gap = tolerance + _GAP_METRES
    misses = find_misses(pieces, gap)
    if len(misses.crossings):
        advice = "Unless they are bridges, split the lines there"
        warn(misses.crossings, "crossing", "without a shared vertex", advice)
    if len(misses.gaps):
        advice = "Give both a vertex there, or raise --tolerance"
        warn(misses.gaps, "dead end", f"within {gap:g} m of another line", advice)


def _warn_of_separate_networks(table: Table, pieces: Pieces, rows: np.ndarray) -> None:
    """Warn if the pieces are not all connected, and name a row outside the largest network. `rows` is by piece."""
    networks = pieces.networks()
    network_metres = np.bincount(networks, weights=pieces.lines.metres)
    if len(network_metres) <= 1:
        return
    rows_outside = rows[networks != network_metres.argmax()]
    log.warning(
        "%s: the lines form %s separate networks. The largest has %.1f%% of the length; %s is outside it.",
        table.file,
        f"{len(network_metres):,}",
        100 * network_metres.max() / network_metres.sum(),
        table.place(int(rows_outside[0])),
    )
