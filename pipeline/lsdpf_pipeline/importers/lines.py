"""`import lines`: a graph from street lines that have no node ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.config import make_reading
from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.files.storage import PathLike, output_file, split_layer
from lsdpf_pipeline.importers.graph_file import GRAPH_SUFFIXES, write_graph
from lsdpf_pipeline.importers.joining import Pieces, find_misses, join
from lsdpf_pipeline.importers.line_columns import amount_columns, shared_out
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, beyond_degrees, geometry_column, in_metres, read_geometry
from lsdpf_pipeline.tables.polylines import Polylines
from lsdpf_pipeline.tables.table import Table

_TOLERANCE_METRES = 0.05
_GAP_METRES = 1  # A dead end that is no farther than this beyond the tolerance from another line is reported.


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
    """Vertices within `tolerance` metres are one. The columns in `share` are divided among a line's pieces."""
    file = output_file(out, GRAPH_SUFFIXES, (split_layer(streets)[0],))
    reading = make_reading(crs=crs, layer=layer, encoding=encoding, decimal_mark=decimal_mark)
    within = _TOLERANCE_METRES if tolerance is None else checked(number(0, 20), tolerance, "--tolerance")
    table = read_table(streets, GEOMETRY_NAMES, reading, holds="arcs")
    geometry = geometry_column(table)
    if geometry is None:
        raise table.missing("'geometry'", "A table with node ids needs no import: give it to `run` as --graph.")
    lines, line_rows = _read_lines(table, geometry, reading.crs)
    pieces = join(lines, within)
    rows = line_rows[pieces.owner]
    _check_rows(table, geometry, rows)

    metres = pieces.lines.metres
    amounts = _amounts(table, share)
    kept = _kept_columns(table, geometry, rows, metres, amounts)
    length, in_metres_too = _length_names(table, rows, metres)
    own = {"source": pieces.ends[:, 0] + 1, "target": pieces.ends[:, 1] + 1, length: metres.round(2).clip(0.01)}
    costs = _default_costs(table, table.find("length") or length, amounts or amount_columns(table))
    lengths = [length, *in_metres_too]
    about = {"two_way": True, "units": dict.fromkeys(lengths, "m"), "approach": dict.fromkeys(lengths, 1)}
    write_graph(file, pa.table(own | _renamed(table, kept, list(own))), pieces.lines.to_shapes(), costs, **about)
    _tell_misses(table, pieces, rows, within)
    log.info(
        "Wrote %s: %s and %s, %s km. Each is two-way unless a column says otherwise.",
        *(file, counted(pieces.node_count, "node"), counted(len(rows), "street"), f"{metres.sum() / 1000:,.1f}"),
    )


def _read_lines(table: Table, name: str, crs: str | None) -> tuple[Polylines, np.ndarray]:
    """The single lines, and the row of each."""
    shapes, rows = shapely.get_parts(read_geometry(table, name, crs), return_index=True)
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        rows = rows[whole]
    drawn = ~shapely.is_empty(shapes)
    shapes, rows = shapes[drawn], rows[drawn]
    if (wrong := shapely.get_dimensions(shapes) != 1).any():
        raise table.fault(name, f"not a line but a {shapes[wrong][0].geom_type}", np.unique(rows[wrong]))
    if len(shapes) == 0:
        raise table.error("all its lines are empty")
    lines = Polylines.of_shapes(shapes)
    if in_metres(lines.xy):
        raise table.error("its coordinates are not degrees; name their system with --crs")
    if (wrong := beyond_degrees(lines.xy) | np.isnan(lines.xy).any(axis=1)).any():
        raise table.fault(name, "not on the globe", np.unique(np.repeat(rows, lines.sizes)[wrong]))
    return lines, rows


def _check_rows(table: Table, geometry: str, rows: np.ndarray) -> None:
    lost = np.setdiff1d(np.arange(len(table)), rows)
    if len(lost) == len(table):
        raise table.error("none of its lines has any length")
    if len(lost):
        log.warning("%s. They are left out.", table.fault(geometry, "empty or of no length", lost))


def _amounts(table: Table, share: Sequence[str] | str | None) -> list[str]:
    if share is None:
        return amount_columns(table)
    given = share.split(",") if isinstance(share, str) else list(share)
    names = [] if given == ["none"] else [table.need(name.strip()) for name in given]
    names += filter(None, [table.find("length")])
    twins = [name for pair in reverse_columns(table).items() if set(pair) & set(names) for name in pair]
    return list(dict.fromkeys(names + twins))


def _kept_columns(
    table: Table, geometry: str, rows: np.ndarray, metres: np.ndarray, amounts: list[str]
) -> dict[str, Any]:
    columns = {name: column.take(rows) for name, column in table.others(geometry).items()}
    cut = int((np.bincount(rows) > 1).sum())
    if cut == 0:
        return columns
    shares = metres / np.bincount(rows, metres)[rows]
    repeated = [name for name in columns if name not in amounts and table.is_numeric(name)]
    if amounts or repeated:
        log.info(
            "%s: %s cut into pieces. Shared out by length: %s. Repeated on each piece, and so no costs: %s. "
            "--share names the columns to share out.",
            *(table.file, counted(cut, "line"), ", ".join(amounts) or "none", ", ".join(repeated) or "none"),
        )
    return columns | {name: shared_out(table, name, rows, shares) for name in amounts}


def _length_names(table: Table, rows: np.ndarray, metres: np.ndarray) -> tuple[str, list[str]]:
    """The name for the measured length, and the file's own column if that is in metres too."""
    own = table.find("length")
    if own is None:
        return "length", []
    stated, measured = table.floats(own)[rows], np.bincount(rows, metres)[rows]
    differs = ~(np.isclose(stated, measured, rtol=0.02, atol=2) | (stated < 0))
    if differs.any():
        fault = table.fault(own, "not the line's length in metres", np.unique(rows[differs]))
        log.warning("%s. It is kept; to solve with the lines' own lengths, name measured_length in --costs.", fault)
    else:
        log.info("%s: '%s' is kept, and the lines' own lengths are in 'measured_length'.", table.file, own)
    return "measured_length", [own] if differs.mean() < 0.1 else []


def _default_costs(table: Table, length: str, amounts: list[str]) -> list[str]:
    """Empty where `run` must be told."""
    backwards = reverse_columns(table).values()
    others = [name for name in amounts if name != length and name not in backwards]
    if len(others) > 1:
        log.info("Choose two of these with `run --costs A,B`: %s.", ", ".join([length, *others]))
        return []
    if others:
        log.info("The costs are '%s' and '%s'.", length, others[0])
    else:
        log.warning(
            "%s has no second cost, so both are '%s' and each front is the one shortest route. For a trade-off, "
            "add a column with each whole line's cost, such as its minutes, and import it again.",
            *(table.file, length),
        )
    return [length, others[0] if others else length]


def _renamed(table: Table, columns: dict[str, Any], own: list[str]) -> dict[str, Any]:
    """Out of the way of the graph's own columns. OpenStreetMap's lines, for one, have a `source`."""
    renamed = {}
    for name, column in columns.items():
        new = name
        while new.lower() in (*own, "geometry") or (new != name and table.find(new)):
            new += "_given"
        if new != name:
            log.info("%s: '%s' is kept as '%s'.", table.file, name, new)
        renamed[new] = column
    return renamed


def _tell_misses(table: Table, pieces: Pieces, rows: np.ndarray, tolerance: float) -> None:
    gap = tolerance + _GAP_METRES
    misses = find_misses(pieces, gap)
    for pairs, noun, cause, advice in (
        (misses.crossings, "crossing", "without a shared vertex", "Unless they are bridges, split the lines there"),
        (
            misses.gaps,
            "dead end",
            f"within {gap:g} m of another line",
            "Give both a vertex there, or raise --tolerance",
        ),
    ):
        if pairs.size:
            one, other = (table.place(int(row)) for row in rows[pairs[:, 0]])
            found = f"{counted(pairs.shape[1], noun)} {cause}, the first between {one} and {other}"
            log.warning("%s: not joined: %s. %s.", table.file, found, advice)
    parts = pieces.parts()
    metres = np.bincount(parts, pieces.lines.metres)
    if len(metres) > 1:
        log.warning(
            "%s: the lines form %s separate networks. The largest has %.1f%% of the length; %s is outside it.",
            *(table.file, f"{len(metres):,}", 100 * metres.max() / metres.sum()),
            table.place(int(rows[(parts != metres.argmax()).argmax()])),
        )
