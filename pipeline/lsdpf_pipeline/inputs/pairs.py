"""A file of origin-destination pairs, given as nodes or as coordinates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import END_NAMES, end_columns, first_few, match, read_ids
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.snapping import Snapped, Snapper, unknown_ids
from lsdpf_pipeline.inputs.wide_matrix import as_pairs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.schemas import STATS_COLUMNS
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.carried import carried, with_marks
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.geometry import to_degrees
from lsdpf_pipeline.tables.numbers import Column
from lsdpf_pipeline.tables.table import Table

MAX_LISTED_PAIRS = 2_000_000_000

# Groups of four names, such as source_lon, source_lat, target_lon and target_lat, in order of preference.
_XY_NAMES = [
    tuple(form.format(end=end, axis=axis) for end in ends for axis in axes)
    for ends in (
        ("source", "target"),
        ("from", "to"),
        ("origin", "destination"),
        ("start", "end"),
        ("o", "d"),
    )
    for axes in (("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"), ("x", "y"))
    for form in ("{end}_{axis}", "{axis}_{end}")
]
_USUAL_NAMES = tuple(chain.from_iterable([*END_NAMES, *_XY_NAMES]))


@dataclass
class Pairs:
    """A file of pairs, read and tied to the graph."""

    file: str
    sha256: str
    table: pa.Table  # `source`, `target` and the columns that are carried into `stats`.
    ends: list[Snapped]  # The sources and the targets.
    layer: str | None
    read_again: Callable[[], Table]
    given_names: dict[str, str]  # From each carried column's name in `table` to its name in the file.

    def typed_as(self, stored: pa.Schema) -> pa.Table:
        """Return `table` with its carried columns as in the `stored` schema of a run that has shards already.

        The release that began the run may have told text from numbers otherwise. Such a column is read from the
        file again, and one that the run does not have is dropped.
        """
        table = self.table
        file = None
        for name, given_name in self.given_names.items():
            if name not in stored.names:
                table = table.drop_columns(name)
                continue
            stored_type = stored.field(name).type
            was_text = stored_type == pa.string()
            is_text = table[name].type == pa.string()
            if was_text == is_text:
                continue
            if file is None:
                file = self.read_again()
            column = file.arrow[given_name] if was_text else file.numbers(given_name)
            table = table.set_column(table.column_names.index(name), name, column.cast(stored_type))
            table = with_marks(table, [name], file)
        return table


class _Layout(NamedTuple):
    """A table with a row for each pair, and the columns that give the pairs' ends. It has ids, coordinates or both."""

    table: Table
    id_names: tuple[str, ...]  # Of the sources and the targets; or empty.
    xy_names: tuple[str, ...]  # The sources' x and y, and the targets'; or empty.


class _Ends(NamedTuple):
    """Where the pairs' ends join the graph, and the columns that a run stores of that."""

    sources: Snapped
    targets: Snapped
    columns: dict[str, Column]


def read_pairs(
    path: str, arcs: Arcs, snapper: Snapper, reading: Reading, pair_columns: tuple[str, str] | None
) -> Pairs:
    """Read a file of pairs, and tie their ends to the graph.

    The ends are nodes if the file has ids that are mostly the graph's. Otherwise its coordinates are snapped,
    and any ids only name the points.
    """

    def read() -> Table:
        return read_table(path, pair_columns or _USUAL_NAMES, reading)

    table, id_names, xy_names = _find_layout(read(), arcs, pair_columns)
    ids = read_ids(table, *id_names)
    nodes = [match(column, arcs.ids) for column in ids]
    if xy_names and (not ids or _mostly_unknown(nodes)):
        ends = _snap_ends(table, xy_names, arcs, snapper, reading.crs)
    else:
        if xy_names:
            log.info("%s: its ids are nodes of the graph, so its coordinates are not used.", table.file)
        check_known(table, arcs, ids, nodes)
        ends = _ends_at_nodes(nodes)

    if ids:
        source_ids, target_ids = ids
    else:
        source_ids, target_ids = ends.columns["source_node"], ends.columns["target_node"]
    user_columns = carried(table, *id_names)
    renamed = beside([*STATS_COLUMNS, *ends.columns], user_columns, table)
    kept = pa.table({"source": source_ids, "target": target_ids} | ends.columns | renamed)
    return Pairs(
        file=table.file.absolute,
        sha256=table.sha256,
        table=with_marks(kept, list(renamed), table),
        ends=[ends.sources, ends.targets],
        layer=table.layer,
        read_again=read,
        given_names=dict(zip(renamed, user_columns, strict=True)),
    )


def _find_layout(table: Table, arcs: Arcs, pair_columns: tuple[str, str] | None) -> _Layout:
    """Find the columns that give the pairs' ends, after turning a wide matrix into a list of pairs.

    A table with no such columns, or with too many pairs, is refused.
    """
    xy_names = table.find_all(_XY_NAMES)
    usual_id_names = table.find_all(END_NAMES)
    # A matrix of zones named by letters has columns `u` and `v`.
    if not pair_columns and not xy_names and usual_id_names in (None, ("u", "v"), ("U", "V")):
        listed = as_pairs(table, arcs.ids)
        if listed is not None:
            table = listed
    if len(table) > MAX_LISTED_PAIRS:
        raise table.error(f"it has {len(table):,} pairs; the limit is {MAX_LISTED_PAIRS:,}. Use --origins.")

    id_names = end_columns(table, pair_columns, arcs.ids)
    if xy_names and not pair_columns:
        id_names = usual_id_names  # Where these are no nodes, they name the points.
    if not id_names and not xy_names:
        advice = "Name them with --pair-columns A,B, or give source_lon, source_lat, target_lon and target_lat."
        raise table.missing("pair 'source' and 'target'", advice)
    return _Layout(table, id_names or (), xy_names or ())


def _ends_at_nodes(nodes: list[np.ndarray]) -> _Ends:
    """Return the ends of pairs that are given as nodes, from the sources' nodes and the targets'."""
    source_nodes, target_nodes = nodes
    no_metres = np.broadcast_to(np.nan, len(source_nodes))
    return _Ends(sources=Snapped(source_nodes, no_metres), targets=Snapped(target_nodes, no_metres), columns={})


def _snap_ends(table: Table, xy_names: tuple[str, ...], arcs: Arcs, snapper: Snapper, crs: str | None) -> _Ends:
    """Snap both ends of each pair to the graph, and warn of the pairs with an end that is too far from it."""
    # The points alternate: the first pair's source, its target, the second pair's source, and so on.
    xy = np.column_stack([table.floats(name) for name in xy_names]).reshape(-1, 2)
    xy = to_degrees(xy, table, crs)
    snapped = snapper.snap(xy, table.file, name_of=lambda point: f"at {table.place(point // 2)}")
    source_points = slice(0, None, 2)
    target_points = slice(1, None, 2)
    sources = snapped.take(source_points)
    targets = snapped.take(target_points)

    columns = _stored_columns("source", sources, xy[source_points], arcs)
    columns |= _stored_columns("target", targets, xy[target_points], arcs)
    off_network = np.flatnonzero((sources.nodes < 0) | (targets.nodes < 0))
    if len(off_network):
        log.warning(
            "%s: %s with an end that has no road within %g m (--max-snap), the first at %s. They are off_network.",
            table.file,
            counted(len(off_network), "pair"),
            snapper.max_metres,
            table.place(int(off_network[0])),
        )
    return _Ends(sources, targets, columns)


def _stored_columns(end: str, snapped: Snapped, xy: np.ndarray, arcs: Arcs) -> dict[str, Column]:
    """Return the columns that a run stores of one end of the pairs. Their names begin with `end`."""
    columns = {f"{end}_{name}": column for name, column in snapped.columns(arcs).items()}
    if snapped.spots:  # The user's own columns may be in any system.
        longitude, latitude = xy.T
        columns[f"{end}_place_lon"] = pa.array(longitude, from_pandas=True)
        columns[f"{end}_place_lat"] = pa.array(latitude, from_pandas=True)
    return columns


def _mostly_unknown(nodes: list[np.ndarray]) -> bool:
    """Return whether over half of the columns' cells are UNKNOWN, or all of one column with more than one row."""
    cell_count = sum(len(column) for column in nodes)
    unknown_count = sum(int(np.count_nonzero(column == UNKNOWN)) for column in nodes)
    if 2 * unknown_count > cell_count:
        return True
    return any(len(column) > 1 and (column == UNKNOWN).all() for column in nodes)


def check_known(table: Table, arcs: Arcs, ids: list[Column], nodes: list[np.ndarray]) -> None:
    """Warn of ids that are not nodes, and refuse a file that has mostly those. `nodes` has what each column matched."""
    rows = np.flatnonzero(np.logical_or.reduce([column == UNKNOWN for column in nodes]))
    if len(rows) == 0:
        return
    finding = (
        f"{len(rows):,} of {counted(len(table), 'row')} name a node that is not in {arcs.table.file}: "
        f"{unknown_ids(ids, nodes)}, the first at {table.place(int(rows[0]))}."
    )
    if _mostly_unknown(nodes):
        raise table.error(f"{finding} Is this the wrong graph? Its ids look like {first_few(arcs.ids)}.")
    log.warning("%s: %s Their pairs are unknown_node.", table.file, finding)


def beside(our_names: Iterable[str], user_columns: dict[str, Column], table: Table) -> dict[str, Column]:
    """Return a user's columns, with `input_` before each name that would collide with ours or an earlier one.

    Names collide whatever their letter case, as SQL ignores it.
    """
    taken = set(our_names)
    renamed = {}
    for name, column in user_columns.items():
        new_name = name
        while new_name.lower() in taken:
            new_name = f"input_{new_name}"
        if new_name != name:
            log.info("%s: column '%s' is kept as '%s'.", table.file, name, new_name)
        taken.add(new_name.lower())
        renamed[new_name] = column
    return renamed
