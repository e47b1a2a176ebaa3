"""A file of origin-destination pairs, given as nodes or as coordinates."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.ids import END_NAMES, UNKNOWN, end_columns, match, read_ids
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


@dataclass
class Pairs:
    file: str
    sha256: str
    table: pa.Table  # `source`, `target` and the columns that are carried into `stats`.
    ends: list[Snapped]  # The sources and the targets.
    layer: str | None
    read_again: Callable[[], Table]
    given_names: dict[str, str]  # Of the carried columns, in the file.

    def typed_as(self, stored: pa.Schema) -> pa.Table:
        """The table for a run that has shards already, whose release may have told text from numbers otherwise."""
        kept, file = self.table, None
        for name, given in self.given_names.items():
            if name not in stored.names:
                kept = kept.drop_columns(name)
            elif (was_text := stored.field(name).type == pa.string()) != (kept[name].type == pa.string()):
                file = file or self.read_again()
                column = file.arrow[given] if was_text else file.numbers(given)
                kept = kept.set_column(kept.column_names.index(name), name, column.cast(stored.field(name).type))
                kept = with_marks(kept, [name], file)
        return kept


def read_pairs(
    path: str, arcs: Arcs, snapper: Snapper, reading: Reading, pair_columns: tuple[str, str] | None
) -> Pairs:
    def read() -> Table:
        return read_table(path, pair_columns or sum([*END_NAMES, *_XY_NAMES], ()), reading)

    table = read()
    xy_names, first_ends = table.find_all(_XY_NAMES), table.find_all(END_NAMES)
    # A matrix of zones named by letters has columns `u` and `v`.
    if not (pair_columns or xy_names) and first_ends in (None, ("u", "v"), ("U", "V")):
        table = as_pairs(table, arcs.ids) or table
    if len(table) > MAX_LISTED_PAIRS:
        raise table.error(f"it has {len(table):,} pairs; the limit is {MAX_LISTED_PAIRS:,}. Use --origins.")
    ends = end_columns(table, pair_columns, arcs.ids)
    if xy_names and not pair_columns:
        ends = first_ends  # Where these are no nodes, they name the points.
    if not ends and not xy_names:
        advice = "Name them with --pair-columns A,B, or give source_lon, source_lat, target_lon and target_lat."
        raise table.missing("pair 'source' and 'target'", advice)
    ids = read_ids(table, *ends) if ends else []
    nodes = [match(column, arcs.ids) for column in ids]
    own: dict[str, Column] = {}
    if xy_names and (not ends or _mostly_unknown(nodes)):
        xy = np.column_stack([table.floats(name) for name in xy_names]).reshape(-1, 2)
        xy = to_degrees(xy, table, reading.crs)
        both = snapper.snap(xy, table.file, lambda end: f"at {table.place(end // 2)}")
        snapped = [both.take(slice(i, None, 2)) for i in range(2)]
        for i, end in enumerate(("source", "target")):
            own |= {f"{end}_{name}": column for name, column in snapped[i].columns(arcs).items()}
            if both.spots:  # The user's own columns may be in any system.
                own |= {
                    f"{end}_place_{axis}": pa.array(xy[i::2, j], from_pandas=True)
                    for j, axis in enumerate(("lon", "lat"))
                }
        ids = ids or [own["source_node"], own["target_node"]]
        off = np.flatnonzero(np.minimum(snapped[0].nodes, snapped[1].nodes) < 0)
        if len(off):
            log.warning(
                "%s: %s with an end that has no road within %g m (--max-snap), the first at %s. They are off_network.",
                *(table.file, counted(len(off), "pair"), snapper.max_metres, table.place(int(off[0]))),
            )
    else:
        if xy_names:
            log.info("%s: its ids are nodes of the graph, so its coordinates are not used.", table.file)
        check_known(table, arcs, ids, nodes)
        snapped = [Snapped(found, np.broadcast_to(np.nan, len(found))) for found in nodes]
    given = carried(table, *ends or ())
    others = beside([*STATS_COLUMNS, *own], given, table)
    kept = with_marks(pa.table({"source": ids[0], "target": ids[1]} | own | others), list(others), table)
    names = dict(zip(others, given, strict=True))
    return Pairs(table.file.absolute, table.sha256, kept, snapped, table.layer, read, names)


def _mostly_unknown(nodes: list[np.ndarray]) -> bool:
    return sum(2 * int(np.count_nonzero(found == UNKNOWN)) - len(found) for found in nodes) > 0 or any(
        len(found) > 1 and (found == UNKNOWN).all() for found in nodes
    )


def check_known(table: Table, arcs: Arcs, ids: list[Column], nodes: list[np.ndarray]) -> None:
    """Warn of ids that are not nodes, and refuse a file that has mostly those."""
    rows = np.flatnonzero(np.logical_or.reduce([found == UNKNOWN for found in nodes]))
    if len(rows) == 0:
        return
    finding = (
        f"{len(rows):,} of {counted(len(table), 'row')} name a node that is not in {arcs.table.file}: "
        f"{unknown_ids(ids, nodes)}, the first at {table.place(int(rows[0]))}."
    )
    if _mostly_unknown(nodes):
        known = ", ".join(map(repr, arcs.ids[:3].to_pylist()))
        raise table.error(f"{finding} Is this the wrong graph? Its ids look like {known}.")
    log.warning("%s: %s Their pairs are unknown_node.", table.file, finding)


def beside(own: Iterable[str], others: dict[str, Column], table: Table) -> dict[str, Column]:
    """A user's columns, renamed where they would collide with ours. SQL ignores letter case."""
    taken, kept = set(own), {}
    for name, column in others.items():
        new = name
        while new.lower() in taken:
            new = f"input_{new}"
        if new != name:
            log.info("%s: column '%s' is kept as '%s'.", table.file, name, new)
        taken.add(new.lower())
        kept[new] = column
    return kept
