"""Ids: integers or text, matched between files where that is unambiguous, and returned as given."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.numbers import DECIMALS_OR_THOUSANDS, Column
from lsdpf_pipeline.tables.sheet_cells import ERRORS, UNSAVED
from lsdpf_pipeline.tables.table import Table

# In order of preference.
END_NAMES = [
    ("source", "target"),
    ("u", "v"),
    ("from_node_id", "to_node_id"),
    ("from_node", "to_node"),
    ("from_id", "to_id"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin_id", "destination_id"),
    ("source_id", "target_id"),
    ("tail", "head"),
]
_VAGUE = [("from", "to"), ("origin", "destination")]  # These also head hours, dates and the names of places.
_PLAIN_INTEGER = r"^(0|-?[1-9]\d*)$"
_ROUNDED_BY_SPREADSHEET = r"^\d[.,]\d+E\+\d\d$"
_SAMPLE_ROWS = 10_000
TOTALS = r"(?i)(grand )?(totals?|sum)\b"


class NumberedNodes(NamedTuple):
    """A graph's distinct ids, sorted, and each row's two ends as positions among them."""

    ids: pa.Array
    tail: np.ndarray
    head: np.ndarray


def end_columns(table: Table, given: tuple[str, str] | None, nodes: pa.Array | None = None) -> tuple[str, ...] | None:
    """Return the two columns with the ends of a graph's arcs or, given the graph's `nodes`, those of pairs.

    They are the `given` ones, or else two with usual names. None if the table has no such two.
    """
    columns = _find_ends(table, given, nodes)
    if columns and nodes is None:
        for name in columns:
            _refuse_errors(table, name)
    return columns


def _refuse_errors(table: Table, name: str) -> None:
    """Refuse a spreadsheet's errors among a graph's ends. As a node, `#REF!` would join all the arcs that have it."""
    column = table.arrow[name]
    if pa.types.is_string(column.type) and pc.any(pc.starts_with(column, "#")).as_py():
        is_error = pc.is_in(column, pa.array(ERRORS.values()))
        if pc.any(is_error).as_py():
            raise table.fault(name, "a spreadsheet's error", is_error)


def _find_ends(table: Table, given: tuple[str, str] | None, nodes: pa.Array | None) -> tuple[str, ...] | None:
    """Return the columns that `end_columns` describes, whatever their cells hold."""
    if given:
        if table.lacks_header() and table.arrow.column_names[:2] != ["0", "1"]:
            log.warning("%s seems to have no header row. Its first row only names the columns.", table.file)
        return tuple(table.need(name) for name in given)

    readings = {}
    for names in END_NAMES:
        columns = table.find_all([names])
        if columns:
            readings[names] = columns
    if not readings:
        return None
    if len(readings) == 1:
        (columns,) = readings.values()
        return columns
    return _choose_ends(table, readings, nodes)


def _choose_ends(
    table: Table, readings: dict[tuple[str, str], tuple[str, ...]], nodes: pa.Array | None
) -> tuple[str, ...]:
    """Choose among several pairs of columns that are named as ends. `nodes` is as in `end_columns`.

    `readings` leads from END_NAMES, in their order, to the table's spelling of them. The data may rule some out.
    Then `source` and `target` go before any other, and any other before `from` and `to`. What is still in doubt
    is refused.
    """
    preferred = next(iter(readings))
    possible = [names for names, columns in readings.items() if _may_be_ends(table, columns, nodes)]
    # Only a vague name gives way to a later one. Under any other, bad data is a fault to be reported.
    if not possible or (preferred not in possible and preferred not in _VAGUE):
        return readings[preferred]

    chosen, *others = possible
    columns = readings[chosen]
    of_graph = nodes is None
    rivals = [names for names in others if not _say_the_same(table, columns, readings[names], of_graph=of_graph)]
    ours = ",".join(columns)
    if rivals:
        theirs = ",".join(readings[rivals[0]])
        option = "--graph-columns" if of_graph else "--pair-columns"
        if chosen != ("source", "target") and rivals != [("from", "to")]:
            raise table.error(f"its ends may be the columns {ours} or {theirs}; say which with {option}")
        log.warning("%s: its ends are taken to be %s and not %s; %s says which.", table.file, ours, theirs, option)
    elif chosen != preferred:
        log.info("%s: its ends are %s, as %s are not nodes.", table.file, ours, ",".join(preferred))
    return columns


def _may_be_ends(table: Table, names: tuple[str, ...], nodes: pa.Array | None) -> bool:
    """Return whether two columns could be the ends of a graph's arcs or, given the graph's `nodes`, of pairs.

    Both are mostly filled with ids. The ends of pairs are mostly nodes; of arcs, some begins where another ends.
    """
    columns = [table.arrow[name] for name in names]
    for column in columns:
        if not _may_hold_ids(column.type) or 2 * column.null_count >= len(column):
            return False
    if nodes is not None:
        return all(mostly_nodes(column, nodes) for column in columns)
    if len(table) < 3:  # So few arcs need not meet.
        return True
    tails, heads = (comparable(column).cast(pa.string()).drop_null() for column in columns)
    head_is_a_tail = pc.is_in(heads[:_SAMPLE_ROWS], pc.unique(tails))
    return bool(pc.any(head_is_a_tail).as_py())


def _may_hold_ids(kind: pa.DataType) -> bool:
    """Return whether a column of this type holds text or numbers."""
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return bool(is_number or pa.types.is_string(kind))


def mostly_nodes(column: Column, nodes: pa.Array) -> bool:
    """Return whether at least half of the filled cells in a column's first rows are among the ids `nodes`."""
    sample = comparable(column[:_SAMPLE_ROWS].drop_null())
    if len(sample) == 0:
        return False
    if sample.type == pa.string():
        (sample,) = _as_integers([sample])
    known_count = np.count_nonzero(match(sample, nodes) != UNKNOWN)
    return bool(2 * known_count >= len(sample))


def _say_the_same(table: Table, ours: tuple[str, ...], theirs: tuple[str, ...], *, of_graph: bool) -> bool:
    """Return whether two pairs of columns give every row the same two ends.

    A graph may also list each row's two nodes in the other order, as OSMnx does, or under other names.
    """
    if any(table.arrow[name].null_count for name in (*ours, *theirs)):
        return False
    our_ids, our_ends = _numbered_ends(table, ours)
    their_ids, their_ends = _numbered_ends(table, theirs)
    matched_ends = match(their_ids, our_ids)[their_ends]  # Their ends, as positions among our ids.
    if not of_graph:
        return bool((our_ends == matched_ends).all())

    our_node_of_theirs = np.empty(len(their_ids), our_ends.dtype)
    our_node_of_theirs[their_ends] = our_ends
    is_one_to_one = len(our_ids) == len(their_ids) and (our_node_of_theirs[their_ends] == our_ends).all()
    has_other_names = (matched_ends == UNKNOWN).any()
    if is_one_to_one and has_other_names:
        return True
    return bool((np.sort(our_ends, axis=0) == np.sort(matched_ends, axis=0)).all())


def _numbered_ends(table: Table, names: tuple[str, ...]) -> tuple[pa.Array, np.ndarray]:
    """Return the sorted ids of two columns, and an array with a row for each column: its positions among them."""
    tail_name, head_name = names
    ids, tail, head = number_nodes(table.arrow[tail_name], table.arrow[head_name])
    return ids, np.stack([tail, head])


def read_ids(table: Table, *names: str) -> list[Column]:
    """Return the named columns of ids, checked.

    Those of a text file become integers if all of them print the same that way.
    """
    columns = [table.arrow[name] for name in names]
    is_from_text = bool(table.delimiter) and all(pa.types.is_string(column.type) for column in columns)
    for name in names:
        _check_ids(table, name, is_from_text=is_from_text)
    if is_from_text:
        return _as_integers(columns)
    return columns


def _check_ids(table: Table, name: str, *, is_from_text: bool) -> None:
    """Refuse a column of a type that ids cannot have, or with a cell that is empty, not whole or may be rounded."""
    column = table.arrow[name]
    is_empty = column.is_null(nan_is_null=True)
    if pa.types.is_string(column.type):
        is_empty = pc.or_kleene(is_empty, pc.equal(column, ""))
    if pc.any(is_empty).as_py():
        raise table.fault(name, "empty", is_empty)
    if not _may_hold_ids(column.type):
        raise table.error(f"column '{name}' holds {column.type}; ids are integers or text")

    if pa.types.is_floating(column.type):
        values = column.to_numpy()
        tells_integers_apart = np.spacing(np.abs(values)) <= 1
        is_inexact = (values != np.floor(values)) | ~tells_integers_apart
        if is_inexact.any():
            raise table.fault(name, "not an exact whole number, as an id must be", is_inexact)
    elif is_from_text:
        is_rounded = pc.match_substring_regex(column, _ROUNDED_BY_SPREADSHEET)
        if pc.any(is_rounded).as_py():
            raise table.fault(name, "an id that a spreadsheet has rounded", is_rounded)
        is_unsaved = pc.starts_with(column, UNSAVED)
        if pc.any(is_unsaved).as_py():
            raise table.fault(name, "a formula with no value", is_unsaved)


def _as_integers(columns: list[Column]) -> list[Column]:
    """Return columns of text as int64 if every cell of them all is a plain integer that fits, and else as they are."""
    if all(pc.all(pc.match_substring_regex(column, _PLAIN_INTEGER)).as_py() for column in columns):
        with suppress(pa.ArrowInvalid):
            return [column.cast(pa.int64()) for column in columns]
    return columns


def comparable(column: Column) -> Column:
    """Return ids as int64 if they are numbers that fit it, and else as text."""
    if not pa.types.is_string(column.type):
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
    return column.cast(pa.string())


def first_few(ids: Column | pa.Array) -> str:
    """List the first three ids, so that a message can show what they look like."""
    return ", ".join(repr(name) for name in ids[:3].to_pylist())


def _without_point(text: Column) -> Column:
    """Drop the decimals of whole numbers: `7.0` becomes `7`, but `7.000` may be seven thousand and stays."""
    whole = pc.replace_substring_regex(text, r"^(-?\d+)[.,]0+$", r"\1")
    return pc.if_else(pc.match_substring_regex(text, DECIMALS_OR_THOUSANDS), text, whole)


def _respelt(text: pa.Array, *, without_zeros: bool) -> pa.Array:
    """Undo what programs do to ids: spaces around them, other encodings of accents, and `7.0` for `7`.

    The apostrophe that keeps one from being run as a formula goes too, and with `without_zeros` leading zeros do.
    """
    text = pc.utf8_normalize(pc.utf8_trim_whitespace(text), "NFD")
    text = pc.replace_substring_regex(text, r"^'([=+@-])", r"\1")
    text = _without_point(text)
    if without_zeros:
        text = pc.replace_substring_regex(text, r"^0+(\d+)$", r"\1")
    return text


def encoded(column: Column) -> pa.DictionaryArray:
    """Dictionary-encode a column as one array, without joining its chunks first, as together they may exceed 2 GB."""
    chunks = column.dictionary_encode().chunks
    indices = pa.concat_arrays([chunk.indices for chunk in chunks])
    return pa.DictionaryArray.from_arrays(indices, chunks[-1].dictionary, safe=False)


def number_nodes(tails: Column, heads: Column) -> NumberedNodes:
    """Number the nodes of two columns in the order of their ids. Where all are whole numbers, `7.0` is `7`."""
    tails, heads = comparable(tails), comparable(heads)
    is_text = pa.string() in (tails.type, heads.type)
    if is_text:
        tails, heads = tails.cast(pa.string()), heads.cast(pa.string())

    # Each cell has a spelling, and each spelling an id. `7.0` and `7` may be two spellings of one id.
    cells = encoded(pa.chunked_array(tails.chunks + heads.chunks))
    spellings = cells.dictionary
    if is_text:
        spellings = _whole_if_all_are(spellings)
    coded_spellings = spellings.dictionary_encode()
    ids = coded_spellings.dictionary

    order = pc.sort_indices(ids).to_numpy()
    node_of_id = np.empty(len(order), np.int32)
    node_of_id[order] = np.arange(len(order))
    node_of_spelling = node_of_id[coded_spellings.indices.to_numpy()]
    tail, head = node_of_spelling[cells.indices.to_numpy()].reshape(2, -1)
    return NumberedNodes(ids.take(order), tail, head)


def _whole_if_all_are(text: pa.Array) -> pa.Array:
    """Drop the `.0` of ids if some have one and all are then whole numbers. They become integers if they can."""
    whole = _without_point(text)
    if whole != text and pc.all(pc.match_substring_regex(whole, r"^-?\d+$")).as_py():
        (ids,) = _as_integers([whole])
        return ids
    return text


def warn_of_twins(table: Table, ids: pa.Array) -> None:
    """Warn of the first two ids that seem to be spellings of one name, as such twins cut a graph in two.

    Letter case may tell short ids and codes apart. It is ignored only in ids of three characters or more,
    none of them a digit.
    """
    if ids.type != pa.string():
        return
    plain = pc.utf8_normalize(pc.utf8_trim_whitespace(ids), "NFKD")
    is_name = pc.match_substring_regex(plain, r"^\D{3,}$")
    plain = pc.if_else(is_name, pc.utf8_lower(plain), plain)
    twins = np.flatnonzero(~_is_single(plain))
    if len(twins) == 0:
        return
    like_first_twin = pc.equal(plain, plain[int(twins[0])])
    one, other = ids.filter(like_first_twin)[:2].to_pylist()
    log.warning(
        "%s: %a and %a are two nodes, but differ only in letter case, spaces or how letters are encoded.",
        table.file,
        one,
        other,
    )


def match(given: Column | pa.Array, ids: pa.Array) -> np.ndarray:
    """Return the position in `ids` of each given id, or UNKNOWN.

    The same spelling matches first. Failing that, `7.0` is `7`. Leading zeros are overlooked only where
    one side is integers and so cannot have them, and only if that makes no two ids of a side alike.
    """
    if isinstance(given, pa.Array):
        given = pa.chunked_array([given])
    given = comparable(given)
    if given.type == ids.type == pa.int64():
        return _positions(given, ids)

    distinct = pc.unique(given)
    asked = distinct.cast(pa.string())
    known = ids.cast(pa.string())
    positions = _positions(asked, known)
    positions = _match_respelt(positions, asked, known, without_zeros=False)
    if pa.int64() in (given.type, ids.type):
        positions = _match_respelt(positions, asked, known, without_zeros=True)
    return positions[_positions(given, distinct)]


def _match_respelt(positions: np.ndarray, asked: pa.Array, known: pa.Array, *, without_zeros: bool) -> np.ndarray:
    """Return the `positions` in `known` of the `asked` ids, with the UNKNOWN ones tried again after respelling.

    Such a match counts only if one known id alone is spelt so and, `without_zeros`, one asked id alone too.
    """
    is_unknown = positions == UNKNOWN
    if not is_unknown.any():
        return positions
    asked = _respelt(asked, without_zeros=without_zeros)
    known = _respelt(known, without_zeros=without_zeros)
    retried = _positions(asked, known)
    is_clear = _is_single(known)[retried]
    if without_zeros:
        is_clear &= _is_single(asked)
    return np.where(is_unknown & is_clear, retried, positions)


def _positions(values: Column | pa.Array, among: pa.Array) -> np.ndarray:
    """Return where each value first occurs in `among`, or UNKNOWN."""
    return pc.index_in(values, among).fill_null(UNKNOWN).to_numpy()


def _is_single(values: pa.Array) -> np.ndarray:
    """Mark the values that occur only once."""
    codes = values.dictionary_encode().indices.to_numpy()
    return np.bincount(codes)[codes] == 1
