"""What other tools write about who may go where, and which we do not follow. None of it is passed over in silence.

`_COLUMNS` lists such columns of a graph, and `_COMPANIONS` such tables beside it. To know of another, add it there.
One-way columns are followed, and `direction.py` warns of those that it has passed over.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.one_way import ONE_WAY_NAMES, read_cells
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.formats import NoRows, read_table
from lsdpf_pipeline.tables.table import Table

_EMPTY = {"", "na", "n/a", "<na>", "nan", "null", "none", r"\n", "[]", "{}"}
_YES = {"1", "true", "yes", "y", "t"}
_NO = {"0", "false", "no", "n", "f"}
# The values of OpenStreetMap that shut out some or all through traffic, and osm4routing's.
_BARRED = (
    r"\b(no|false|private|permit|destination|customers|delivery|agricultural|forestry|military|emergency"
    r"|dismount|use_sidepath|forbidden)\b"
)
_MODE = (
    r"(access|vehicle|motor_?vehi(cle)?|motorcar|motorcycle|car|auto|drive|truck|hgv|bus|psv"
    r"|bicycle|bike|foot|walk|pedest(rians?)?)"
)
_SAMPLE_ROWS = 1000
_MOST_CODES = 50
_TABLE_SUFFIXES = r"(\.(csv|tsv|txt|parquet|xlsx?|dbf|shp|gpkg|geojson)(\.gz)?)?$"


class Topic(Enum):
    """What a column or a companion restricts."""

    USE = auto()
    DIRECTION = auto()
    TURNS = auto()


def _lists_some_modes(words: list[str]) -> list[bool]:
    """Tell which lists of allowed modes restrict. None does if all are alike: that is a network for those modes."""
    is_open = [word in ("", "all") for word in words]
    # By their letters, as the modes come in any order, and AequilibraE and Emme put nothing between them.
    distinct = {"".join(sorted(re.findall(r"\w", word))) for word in words}
    return [len(distinct) > 1 and not is_open_to_all for is_open_to_all in is_open]


def _denies_access(words: list[str]) -> list[bool]:
    """Tell which values for one mode shut it out. A 0 does only among flags, and not among counts or times."""
    if set(words) <= _YES | _NO | _EMPTY:
        return [word in _NO for word in words]
    return [bool(re.search(_BARRED, word)) for word in words]


def _is_filled(words: list[str]) -> list[bool]:
    return [word not in _EMPTY for word in words]


def _is_yes(words: list[str]) -> list[bool]:
    return [word in _YES for word in words]


def _mentions(pattern: str) -> Callable[[list[str]], list[bool]]:
    return lambda words: [bool(re.search(pattern, word)) for word in words]


class _Column(NamedTuple):
    """A kind of column that may restrict."""

    names: str  # A pattern for the folded name, with `_` for `:`. A shapefile keeps only the first ten letters.
    restricts: Callable[[list[str]], list[bool]]  # It is given the column's distinct values, in lower case.
    topic: Topic
    advice: str


class _Companion(NamedTuple):
    """Tables that a tool keeps beside its links."""

    link_columns: Sequence[tuple[str, ...]]  # Only beside a table with one of these groups are they looked for.
    names: str  # A pattern for their folded names, without a suffix.
    topic: Topic
    advice: str


_KEEP_ROWS = "Keep only the rows that your mode may use, and drop such columns."
_IMPORT_GMNS = "Read a GMNS network whole with `lsdpf-batch import gmns FOLDER --use bike --out graph.parquet`."
_OVERTURE = "The recipe in docs/importing.md#overture makes a graph for one mode."
_IMPORT_OSM = "Make a graph for cycling with `import osm`, or give each such tag a column of its own."
_LIST_TURNS = "List the turns for --turns as docs/turns.md says, or give --turns none."
_SET_ONE_WAY = "Put the directions that hold for your mode in the one-way column, and drop such columns."

_COLUMNS = [
    _Column("allowed_us(es)?", _lists_some_modes, Topic.USE, _IMPORT_GMNS),
    # AequilibraE, MATSim and Emme; Visum; and SUMO.
    _Column("(allowed_)?modes|tsysset|((edge|lane)_)?allow", _lists_some_modes, Topic.USE, _KEEP_ROWS),
    _Column("((edge|lane)_)?disallow", _is_filled, Topic.USE, _KEEP_ROWS),
    # OpenStreetMap's tags, as OSMnx and pyrosm keep them; and a flag for each mode, as r5 and osm4routing write.
    _Column(
        rf"(allows?_|ar_)?{_MODE}(_(access|allowed|forward|backward|conditional))?",
        _denies_access,
        Topic.USE,
        _KEEP_ROWS,
    ),
    _Column("motorroad|(is_)?closed", _is_yes, Topic.USE, _KEEP_ROWS),
    # The tags that GDAL and pyrosm give no column.
    _Column(
        "(other_|all_)?tags",
        _mentions(rf"""["']{_MODE}["'](=>|: ?)["']{_BARRED}|["']oneway[\w:]*["'](=>|: ?)["'](yes|-?1)"""),
        Topic.USE,
        _IMPORT_OSM,
    ),
    _Column("cycleway(_(left|right|both))?", _mentions("opposite"), Topic.DIRECTION, _SET_ONE_WAY),
    _Column("junction", _mentions("roundabout|circular"), Topic.DIRECTION, _SET_ONE_WAY),
    _Column("access_res(trictions)?", _is_filled, Topic.USE, _OVERTURE),
    _Column("subtype", _mentions("^(rail|water)$"), Topic.USE, _OVERTURE),
    # Overture's, and MATSim's.
    _Column("prohibited(_transitions)?|disallowed_?next_?links", _is_filled, Topic.TURNS, _LIST_TURNS),
]

_GMNS_LINKS = [("from_node_id", "to_node_id"), ("link_id", "to_node_id")]
_COMPANIONS = [
    _Companion(_GMNS_LINKS, "movement(_tod)?", Topic.TURNS, _IMPORT_GMNS),
    _Companion(_GMNS_LINKS, "link_tod|segment(_tod)?|geometry|config", Topic.USE, _IMPORT_GMNS),
    # AequilibraE's, and pgRouting's.
    _Companion(
        [("a_node", "b_node"), ("id", "source", "cost"), ("gid", "source"), ("source", "reverse_cost")],
        r"(\w+_)?restrictions",
        Topic.TURNS,
        _LIST_TURNS,
    ),
]


class _Found(NamedTuple):
    """A column that restricts some rows."""

    name: str
    kind: _Column
    rows: np.ndarray


def warn_of_columns(
    table: Table, followed: Collection[str] = (), settled: Collection[Topic] = (), rows: np.ndarray | None = None
) -> None:
    """Warn of the columns that restrict some of a graph's rows, with one warning for those that have one remedy.

    The `followed` columns, and the topics that the user has `settled` by an option, are passed over. If only some
    `rows` are to be looked at, these are their numbers.
    """
    passed_over = {folded(name) for name in followed}
    by_advice = defaultdict(list)
    for found in _restricting(table, rows):
        if folded(found.name) not in passed_over and found.kind.topic not in settled:
            by_advice[found.kind.advice].append(_describe(table, found))
    for advice, columns in by_advice.items():
        log.warning("%s: routes ignore the restrictions in %s. %s", table.file, "; and in ".join(columns), advice)


def import_advice(table: Table) -> str:
    """Return a sentence on how to import a table that holds GMNS's links, or "" for any other."""
    if table.find_all([("link_id", "from_node_id", "to_node_id")]):
        return _IMPORT_GMNS
    return ""


def restricting_columns(table: Table) -> list[str]:
    """Return the columns that restrict some of a graph's rows."""
    return [found.name for found in _restricting(table, rows=None)]


def _restricting(table: Table, rows: np.ndarray | None) -> Iterator[_Found]:
    """Yield each column of a known kind that restricts any of these rows. None stands for all rows."""
    for position, name in enumerate(table.arrow.column_names):
        key = folded(name.replace(":", "_"))
        kind = next((kind for kind in _COLUMNS if re.fullmatch(kind.names, key)), None)
        if kind is None or _is_measure(table, position):
            continue
        column = table.arrow.column(position)
        if rows is not None:
            column = column.take(rows)
        cells = read_cells(_as_text(column))
        restricted = np.flatnonzero(np.array(kind.restricts(cells.words), bool)[cells.word_of_row])
        if rows is not None:
            restricted = rows[restricted]
        if key == "junction":
            restricted = _without_direction(table, restricted)
        if len(restricted):
            yield _Found(name, kind, restricted)


def _is_measure(table: Table, position: int) -> bool:
    """Return whether a column begins with many different numbers, as the times in one named `walk` do."""
    first_rows = replace(table, arrow=table.arrow.select([position]).slice(0, _SAMPLE_ROWS))
    (name,) = first_rows.arrow.column_names
    return first_rows.is_numeric(name) and len(pc.unique(first_rows.arrow[name])) > _MOST_CODES


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return any column as text. A list of words is joined, and one of rules only says whether it has any."""
    try:
        if not pa.types.is_nested(column.type):
            return column.cast(pa.string())
        return pc.binary_join(column.cast(pa.list_(pa.string())), ",")
    except pa.ArrowException:
        is_filled = column.is_valid()
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
            is_filled = pc.greater(pc.list_value_length(column), 0)
        return pc.if_else(is_filled, "rules", "")


def _without_direction(table: Table, roundabouts: np.ndarray) -> np.ndarray:
    """Return the roundabouts whose one-way cell is empty. To OpenStreetMap they are one-way, and to us two-way."""
    name = table.find(*ONE_WAY_NAMES)
    if name is None:
        return roundabouts[:0]
    cells = read_cells(_as_text(table.arrow[name]))
    is_filled = np.array(_is_filled(cells.words), bool)[cells.word_of_row]
    return roundabouts[~is_filled[roundabouts]]


def _describe(table: Table, found: _Found) -> str:
    """Name a column, count the rows that it restricts, and give the first."""
    return f"'{found.name}' on {counted(len(found.rows), 'row')}, the first at {table.place(int(found.rows[0]))}"


def warn_of_companions(table: Table, settled: Collection[Topic] = ()) -> None:
    """Warn of the tables beside a graph's that belong to it and are not read, but for the `settled` topics."""
    columns = {folded(name) for name in table.arrow.column_names}
    kinds = [
        kind
        for kind in _COMPANIONS
        if kind.topic not in settled and any(columns.issuperset(group) for group in kind.link_columns)
    ]
    if not kinds:
        return
    by_advice = defaultdict(list)
    for name in sorted(table.siblings()):
        for kind in kinds:
            if re.match(f"({kind.names}){_TABLE_SUFFIXES}", folded(name)) and not _is_empty_layer(table, name):
                by_advice[kind.advice].append(f"'{name}'")
    for advice, names in by_advice.items():
        log.warning("%s: routes ignore %s beside it. %s", table.file, ", ".join(names), advice)


def _is_empty_layer(table: Table, name: str) -> bool:
    """Return whether a sibling is a table of the same file with no rows, as every project of AequilibraE has."""
    if table.layer is None or "." in name:
        return False
    try:
        read_table(table.sibling_path(name), (), Reading())
    except InputError as error:
        return isinstance(error, NoRows)
    return False
