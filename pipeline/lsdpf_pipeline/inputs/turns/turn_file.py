"""`--turns FILE`: a user's table of turns, each given by three nodes, by two rows of the graph or by a path."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.inputs.ids import first_few, match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.pairing import arc_keys
from lsdpf_pipeline.inputs.turn_list import Turns, as_values
from lsdpf_pipeline.inputs.turns.cells import BANNED, ONTO, PUSHED
from lsdpf_pipeline.inputs.turns.naming import MOST_WAYS, ArcEnds, TooManyWays, along_arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.numbers import is_missing, with_digits_for_words
from lsdpf_pipeline.tables.table import Table

_NODES = ("from_node", "via_node", "to_node")
_ARCS = ("from_arc", "to_arc")
_PATH = "path"
_OWN_NAMES = (*_NODES, *_ARCS, _PATH, BANNED)
_FEWEST_NODES = 3
_ID_NAME = re.compile(r"(?i)(.*_|f|object|osm)?id")


def read_turn_table(path: str, reading: Reading) -> Table:
    return read_table(path, _OWN_NAMES, reading)


def turns_in(table: Table, graph: ArcEnds, cost_names: list[str]) -> Turns:
    """Return a table's turns along the graph's arcs. A row that names no arcs of it is refused."""
    if not (table.find_all([_NODES, _ARCS]) or table.find(_PATH)):
        advice = "Give a turn by from_node, via_node and to_node, by from_arc and to_arc, or by a path."
        raise table.missing("that names a turn", advice)
    rows = _without_arcs(table, graph, cost_names)

    has_path = _is_filled(table, _PATH)
    has_arcs = ~has_path & (_is_filled(table, "from_arc") | _is_filled(table, "to_arc"))
    has_nodes = ~has_path & ~has_arcs
    turns = rows.take(np.empty(0, np.int64))
    try:
        if has_nodes.any():
            turns = turns.followed_by(_by_three_nodes(table, rows.take(has_nodes), graph))
        if has_arcs.any():
            turns = turns.followed_by(_by_two_rows(table, rows.take(has_arcs), graph))
        if has_path.any():
            turns = turns.followed_by(_by_path(table, rows.take(has_path), graph))
    except TooManyWays as error:
        cause = f"parallel arcs let this turn be ridden in over {MOST_WAYS:,} ways"
        raise table.error(f"{table.place(error.file_row)}: {cause}") from None
    return _each_once(table, turns)


def _without_arcs(table: Table, graph: ArcEnds, cost_names: list[str]) -> Turns:
    """Return a turn for each row, with its ban and its values but with no arcs yet."""
    values = _values(table, graph.table, cost_names)
    if not values and not table.find(BANNED):
        advice = f"A turn is banned, or adds to a cost of the graph, such as '{cost_names[0]}'."
        raise table.missing(f"'{BANNED}', and none that is named as a cost", advice)
    banned = _bans(table)
    return Turns(
        sizes=np.zeros(len(table), np.int64),
        arcs=np.empty(0, np.int64),
        banned=banned,
        pushed=np.zeros(len(table), bool),
        values={name: as_values(np.where(banned, 0, column)) for name, column in values.items()},
        texts={},
        file_row=np.arange(len(table)),
    )


def _bans(table: Table) -> np.ndarray:
    """Return, by row, whether the turn is banned. An empty cell says no."""
    name = table.find(BANNED)
    if name is None:
        return np.zeros(len(table), bool)
    try:
        text = table.arrow[name].cast(pa.string())
    except pa.ArrowException:
        raise table.error(f"column '{name}' holds {table.arrow[name].type}, not true or false") from None
    digits = pc.if_else(is_missing(text), "0", with_digits_for_words(text))
    is_clear = pc.match_substring_regex(digits, r"^[01]([.,]0+)?$")
    if not pc.all(is_clear).as_py():
        raise table.fault(name, "neither true nor false", pc.invert(is_clear))
    return np.asarray(pc.starts_with(digits, "1").to_numpy())


def _values(table: Table, graph: Table, cost_names: list[str]) -> dict[str, np.ndarray]:
    """Return the columns of numbers that are named as columns of the graph, by the graph's names.

    Those that are no cost of this run matter to a scenario, which keeps them, so a fault in one is passed over.
    """
    values = {}
    for name in table.arrow.column_names:
        if folded(name) in map(folded, _OWN_NAMES):
            continue
        graph_name = graph.find(name)
        if graph_name is None:
            _warn_if_meant(table, name, graph)
        elif graph_name in cost_names:
            values[graph_name] = _value_column(table, table.need(name))
        elif table.holds_numbers(name) and graph_name not in (ONTO, PUSHED):
            with suppress(InputError):
                values[graph_name] = _value_column(table, name)
    return values


def _warn_if_meant(table: Table, name: str, graph: Table) -> None:
    """Warn of an unknown column that may be meant as a ban or a cost: one of yes and no, or of numbers but no ids."""
    if table.holds_yes_or_no(name):
        log.warning("%s: '%s' is ignored. Only a column named '%s' bans turns.", table.file, name, BANNED)
    elif table.holds_numbers(name) and not _ID_NAME.fullmatch(name):
        log.warning("%s: '%s' is no column of %s, so it adds to no cost.", table.file, name, graph.file)


def _value_column(table: Table, name: str) -> np.ndarray:
    """Return what each turn adds to one cost. An empty cell adds nothing."""
    if table.arrow[name].null_count == len(table):
        return np.zeros(len(table), np.int64)
    numbers = table.numbers(name).fill_null(0).to_numpy()
    is_infinite = np.isinf(numbers)
    if is_infinite.any():
        raise InputError(f"{table.fault(name, 'infinite', is_infinite)}. The column '{BANNED}' forbids a turn.")
    return as_values(numbers)


def _is_filled(table: Table, name: str) -> np.ndarray:
    """Return, by row, whether a column is there and its cell is not empty."""
    spelling = table.find(name)
    if spelling is None:
        return np.zeros(len(table), bool)
    column = table.arrow[spelling]
    is_empty = column.is_null(nan_is_null=True)
    if pa.types.is_string(column.type):
        is_empty = pc.or_kleene(is_empty, pc.equal(column, ""))
        if name not in _NODES:  # A node may be named NA.
            is_empty = is_missing(column)
    return ~np.asarray(is_empty.to_numpy())


def _filled_column(table: Table, name: str, rows: np.ndarray) -> str:
    """Return the table's spelling of a column, which must have a value in each of these rows."""
    spelling = table.find(name)
    if spelling is None:
        raise table.error(f"{table.place(int(rows[0]))} names no whole turn, and there is no column '{name}'")
    is_empty = ~_is_filled(table, name)[rows]
    if is_empty.any():
        raise table.fault(spelling, "empty", rows[is_empty])
    if pa.types.is_nested(table.arrow[spelling].type):
        raise table.error(f"column '{spelling}' holds {table.arrow[spelling].type}, and not one value a row")
    return spelling


def _nodes_in(table: Table, name: str, rows: np.ndarray, graph: ArcEnds) -> np.ndarray:
    """Return the graph's node for each of these rows, from a column of ids."""
    name = _filled_column(table, name, rows)
    nodes = match(table.arrow[name].take(rows), graph.ids)
    if (nodes == UNKNOWN).any():
        fault = table.fault(name, f"not a node of {graph.table.file}", rows[nodes == UNKNOWN])
        raise InputError(f"{fault}. Its ids look like {first_few(graph.ids)}.")
    return nodes


def _by_three_nodes(table: Table, rows: Turns, graph: ArcEnds) -> Turns:
    nodes = np.column_stack([_nodes_in(table, name, rows.file_row, graph) for name in _NODES])
    return _through_nodes(table, rows, nodes.ravel(), np.full(len(rows), len(_NODES)), graph)


def _by_path(table: Table, rows: Turns, graph: ArcEnds) -> Turns:
    """Return the turns of the rows that list their nodes, as text with `;` between them or as a list."""
    name = table.need(_PATH)
    paths = table.arrow[name].take(rows.file_row).combine_chunks()
    try:
        if pa.types.is_nested(paths.type):
            paths = paths.cast(pa.list_(pa.string()))
        else:
            paths = pc.split_pattern_regex(pc.utf8_trim(paths.cast(pa.string()), "; "), r" *; *")
    except pa.ArrowException:
        raise table.error(f"column '{name}' holds {paths.type}, not lists of nodes") from None
    node_counts = paths.value_lengths().to_numpy().astype(np.int64)
    is_short = node_counts < _FEWEST_NODES
    if is_short.any():
        raise table.fault(name, "not three or more nodes with ';' between them", rows.file_row[is_short])

    nodes = match(paths.flatten(), graph.ids)
    if (nodes == UNKNOWN).any():
        bad_rows = np.unique(np.repeat(rows.file_row, node_counts)[nodes == UNKNOWN])
        unknown = paths.flatten()[int((nodes == UNKNOWN).argmax())].as_py()
        fault = table.fault(name, f"not all nodes of {graph.table.file}", bad_rows)
        raise InputError(f"{fault}. It has no node {unknown!r:.60}.")
    return _through_nodes(table, rows, nodes, node_counts, graph)


def _through_nodes(table: Table, rows: Turns, nodes: np.ndarray, node_counts: np.ndarray, graph: ArcEnds) -> Turns:
    """Return the turns of rows that each have so many of `nodes`. Parallel arcs all have the turn."""
    step_begins = np.delete(np.arange(len(nodes)), np.cumsum(node_counts) - 1)
    source, target = nodes[step_begins], nodes[step_begins + 1]
    named = replace(rows, sizes=node_counts - 1, arcs=arc_keys(source, target))
    name_of_arc = arc_keys(graph.source, graph.target)

    # A turn on a street that a scenario closed is no fault.
    is_unknown = ~np.isin(named.arcs, np.r_[name_of_arc, arc_keys(*graph.closed_ends)])
    if is_unknown.any():
        step = is_unknown.argmax()
        start, finish = graph.ids.take([source[step], target[step]]).to_pylist()
        bad_rows = np.repeat(named.file_row, named.sizes)[is_unknown]
        raise _no_arcs(table, bad_rows, f"no arc of {graph.table.file} leads from {start!r} to {finish!r}")
    turns, _ = along_arcs(named, name_of_arc)
    return turns


def _by_two_rows(table: Table, rows: Turns, graph: ArcEnds) -> Turns:
    """Return the turns of the rows that name two rows of the graph. Any nodes that they name too must fit."""
    graph_rows = np.column_stack([_graph_rows_in(table, name, rows.file_row, graph) for name in _ARCS])
    named = replace(rows, sizes=np.full(len(rows), len(_ARCS)), arcs=graph_rows.ravel())
    turns, _ = along_arcs(named, graph.row)
    fits = turns.joins_up(graph.source, graph.target)

    from_arc, to_arc = turns.arcs.reshape(-1, 2).T
    passed = (graph.source[from_arc], graph.target[from_arc], graph.target[to_arc])
    for name, nodes in zip(_NODES, passed, strict=True):
        is_named = _is_filled(table, name)[turns.file_row]
        if is_named.any():
            fits[is_named] &= nodes[is_named] == _nodes_in(table, name, turns.file_row[is_named], graph)

    is_unknown = ~np.isin(rows.file_row, turns.file_row[fits])
    if is_unknown.any():
        start, finish = graph_rows[is_unknown.argmax()]
        cause = f"row {start} of {graph.table.file} does not lead onto row {finish}, counting from 0"
        if _is_filled(table, "via_node")[rows.file_row[is_unknown.argmax()]]:
            cause += ", at those nodes"
        raise _no_arcs(table, rows.file_row[is_unknown], cause)
    return turns.take(fits)


def _graph_rows_in(table: Table, name: str, rows: np.ndarray, graph: ArcEnds) -> np.ndarray:
    """Return a row of the graph's file for each of these rows, from a column of row numbers."""
    name = _filled_column(table, name, rows)
    numbers = table.floats(name)[rows]
    row_count = graph.lineage.file_rows if graph.lineage else len(graph.table)
    is_row = (numbers >= 0) & (numbers < row_count) & (numbers == np.floor(numbers))
    if not is_row.all():
        raise table.fault(name, f"not a row of {graph.table.file} (0 to {row_count - 1:,})", rows[~is_row])
    return numbers.astype(np.int64)


def _no_arcs(table: Table, bad_rows: np.ndarray, cause: str) -> InputError:
    """Return an error for rows that name no arcs. `cause` is that of the first."""
    message = f"{table.place(int(bad_rows[0]))}: {cause}"
    more = len(np.unique(bad_rows)) - 1
    if more:
        message += f"; {counted(more, 'more turn')} like that"
    return table.error(message)


def _each_once(table: Table, turns: Turns) -> Turns:
    """Drop the turns that repeat another. A ban wins, and a turn that is given two different values is refused."""
    is_kept = np.ones(len(turns), bool)
    for size in np.unique(turns.sizes).tolist():
        chosen = np.flatnonzero(turns.sizes == size)
        arcs = turns.take(chosen).arcs.reshape(-1, size)
        order = np.lexsort((turns.file_row[chosen], ~turns.banned[chosen], *arcs.T))
        chosen = chosen[order]
        is_new = np.r_[True, np.diff(arcs[order], axis=0).any(axis=1)]
        first_alike = chosen[is_new][np.cumsum(is_new) - 1]
        is_kept[chosen] = is_new

        for name, values in turns.values.items():
            differs = np.flatnonzero(~turns.banned[first_alike] & (values[chosen] != values[first_alike]))
            if len(differs):
                one = table.place(int(turns.file_row[first_alike[differs[0]]]))
                other = table.place(int(turns.file_row[chosen[differs[0]]]))
                raise table.error(f"{one} and {other} give the same turn different values of '{name}'")
    return turns.take(is_kept)
