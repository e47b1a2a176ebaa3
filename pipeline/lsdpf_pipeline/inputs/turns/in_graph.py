"""Reading the turns that a graph's file holds in its own columns, which `cells` describes."""

import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.decoding import for_arrow
from lsdpf_pipeline.inputs.pairing import equal_pairs
from lsdpf_pipeline.inputs.turn_list import OF_THE_GRAPH, Turns, as_values
from lsdpf_pipeline.inputs.turns.cells import BANNED, CROSSED, KEY, ONTO, PUSHED, RULES
from lsdpf_pipeline.inputs.turns.naming import ArcEnds, TooManyWays, along_arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table

NO_KEY = -1
_ADVICE = "Import the graph again, or ignore its turns with --turns none."


def keys_of(table: Table) -> np.ndarray:
    """Return the key of each row, or NO_KEY."""
    if not table.find(KEY):
        return np.full(len(table), NO_KEY)
    return np.nan_to_num(table.floats(table.need(KEY)), nan=NO_KEY).astype(np.int64)


def read_own_turns(graph: ArcEnds, are_noted: bool) -> Turns | None:
    """Return the turns in a graph's columns, if it has any. `are_noted` tells that it was written with some.

    A turn is left out if one of its rows is no longer there.
    """
    table = graph.table
    lacking = [name for name in (KEY, RULES) if not table.find(name)]
    if lacking:
        if are_noted or len(lacking) == 1:
            log.warning("%s has lost its column '%s', so its turns are not followed.", table.file, lacking[0])
        return None

    # A row's turns are those of its own direction.
    is_own_direction = np.arange(len(graph.row)) < graph.forward_count
    keys = np.where(is_own_direction, keys_of(table)[graph.row], NO_KEY)
    cells = _as_text(table, table.arrow[table.need(RULES)].take(graph.row))
    has_rules = pc.greater(pc.binary_length(cells), 0).fill_null(fill_value=False).to_numpy()
    has_rules = has_rules & is_own_direction
    if (has_rules & (keys == NO_KEY)).any():
        fault = table.fault(table.need(KEY), "empty in a row with turns", graph.row[has_rules & (keys == NO_KEY)])
        raise InputError(f"{fault}. {_ADVICE}")
    first_arcs = np.flatnonzero(has_rules)
    if len(first_arcs) == 0:
        return None

    try:
        named, first_arc = _parsed(cells.take(first_arcs), keys, first_arcs)
        turns, origin = _along_arcs(graph, named, first_arc, keys)
    except TooManyWays:
        raise table.error(f"too many of its rows have the same '{KEY}'. {_ADVICE}") from None
    except (ValueError, TypeError, KeyError, pa.ArrowException):
        raise _damage(table, graph.row[first_arcs]) from None

    for name in turns.texts:
        if name != CROSSED:
            raise table.error(f"in column '{RULES}', '{name}' is text and not a number. {_ADVICE}")
    turns = replace(turns, values={table.find(name) or name: column for name, column in turns.values.items()})

    fits = turns.joins_up(graph.source, graph.target) & (turns.arcs[turns.first] == first_arc[origin])
    broken_count = len(np.setdiff1d(origin, origin[fits]))
    if broken_count:
        log.warning("%s: the rows of %s no longer meet. They are left out.", table.file, counted(broken_count, "turn"))
    return turns.take(fits)


def _along_arcs(graph: ArcEnds, named: Turns, first_arc: np.ndarray, keys: np.ndarray) -> tuple[Turns, np.ndarray]:
    """Return the turns that some with keys in place of arcs stand for, and the index of the one that each comes from.

    A scenario's pieces have their street's key. It means one of them only in a turn at a joint, since their other
    turns follow from the street's.
    """
    lineage = graph.lineage
    if lineage is None or not lineage.is_piece.any():
        return along_arcs(named, keys)
    is_piece = lineage.is_piece[graph.row]
    is_at_joint = (named.sizes == 2) & np.isin(graph.target[first_arc], lineage.joint_nodes)
    elsewhere = np.flatnonzero(~is_at_joint & ~is_piece[first_arc])
    turns, origin = along_arcs(named.take(elsewhere), np.where(is_piece, NO_KEY, keys))

    at_joints = np.flatnonzero(is_at_joint)
    joints = graph.target[first_arc[at_joints]]
    leaving = np.flatnonzero(np.isin(graph.source, joints))
    position, onto = equal_pairs(named.arcs[named.last[at_joints]], keys[leaving])
    meets = joints[position] == graph.source[leaving[onto]]
    at_joints = at_joints[position[meets]]
    arcs = np.column_stack([first_arc[at_joints], leaving[onto[meets]]]).ravel()
    return turns.followed_by(replace(named.take(at_joints), arcs=arcs)), np.r_[elsewhere[origin], at_joints]


def _as_text(table: Table, cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the cells of RULES as text, which they are unless all are empty."""
    if cells.null_count == len(cells):
        return pa.chunked_array([pa.nulls(len(cells), pa.string())])
    if not pa.types.is_string(cells.type):
        raise table.error(f"column '{RULES}' holds {cells.type}, not text. {_ADVICE}")
    return cells


def _parsed(cells: pa.ChunkedArray, keys: np.ndarray, arcs: np.ndarray) -> tuple[Turns, np.ndarray]:
    """Return the turns in the cells of these arcs, with keys in place of arcs, and the arc that each begins with."""
    lines = "".join(f'{{"turns":{cell}}}\n' for cell in cells.to_pylist()).encode()
    at_once = pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines) + 1)
    lists = pyarrow.json.read_json(for_arrow(lines), at_once)["turns"].combine_chunks()
    if len(lists) != len(arcs):
        raise ValueError("a cell is not one list")
    first_arc = np.repeat(arcs, pc.list_value_length(lists).to_numpy())
    fields = pa.Table.from_struct_array(pc.list_flatten(lists))

    onto = fields[ONTO].combine_chunks()
    onto_counts = pc.list_value_length(onto).to_numpy().astype(np.int64)
    following = pc.list_flatten(onto).cast(pa.int64()).to_numpy()
    if onto_counts.min() < 1 or following.min() < 0:
        raise ValueError("a turn leads nowhere")
    flags = {BANNED: np.zeros(len(fields), bool), PUSHED: np.zeros(len(fields), bool)}
    values = {}
    texts = {}
    for name in fields.column_names:
        column = fields[name]
        if name in flags:
            flags[name] = column.cast(pa.bool_()).fill_null(fill_value=False).to_numpy()
        elif pa.types.is_string(column.type):
            texts[name] = column.to_numpy()
        elif name != ONTO and column.null_count < len(column):
            values[name] = as_values(column.fill_null(0).to_numpy())
    named = Turns(
        sizes=onto_counts + 1,
        arcs=np.insert(following, np.cumsum(onto_counts) - onto_counts, keys[first_arc]),
        banned=flags[BANNED],
        pushed=flags[PUSHED],
        values=values,
        texts=texts,
        file_row=np.full(len(fields), OF_THE_GRAPH),
    )
    return named, first_arc


def _damage(table: Table, rows: np.ndarray) -> InputError:
    """Return the error for a column RULES that cannot be read, with the first of these rows that is plainly bad."""
    name = table.need(RULES)
    for row, cell in zip(rows.tolist(), table.arrow[name].take(rows).to_pylist(), strict=True):
        try:
            is_sound = all(turn[ONTO] for turn in json.loads(cell))
        except (ValueError, TypeError, KeyError):
            is_sound = False
        if not is_sound:
            return InputError(f"{table.fault(name, 'not a list of turns', [row])}. {_ADVICE}")
    return table.error(f"column '{name}' is not as lsdpf-batch writes it. {_ADVICE}")
