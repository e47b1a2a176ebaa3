"""Columns that say in which directions a row may be travelled, in the codes that tools use."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.table import Table

FORWARD, BACKWARD, BOTH, NEITHER, EMPTY, UNKNOWN = range(6)

_TWO_WAY_NAMES = ("twoway", "two_way", "is_twoway", "is_two_way", "bidirectional", "is_bidirectional")
ONE_WAY_NAMES = ("oneway", "one_way", "is_oneway", "is_one_way")
# These may also be compass points, counts of traffic and the like.
_LOOSE_NAMES = ("dir_travel", "travel_dir", "trafdir", "dir", "direction", *_TWO_WAY_NAMES)
_SAYS_ONE_WAY = r"(one|two)_?way|bidirectional"
_SAYS_DIRECTION = r"(^|_|traf|trav|flow)dir(ection)?($|_)"
_SAMPLE_ROWS = 1000
_WORDS = {
    FORWARD: "1 true yes y t ft forward forwards ab",
    BACKWARD: "-1 tf reverse reversed backward backwards ba",
    BOTH: "0 false no n f b both tw two_way twoway two-way reversible alternating unknown",
    EMPTY: r"na n/a n.a. <na> nan null none \n",
}
_CODES = {"": EMPTY} | {word: code for code, words in _WORDS.items() for word in words.split()}
_FROM_AND_TO = {"f": FORWARD, "t": BACKWARD}  # HERE's and Geofabrik's, beside B.
# For a column that says whether a row is two-way. An empty cell says no.
_YES_IS_BOTH = {
    **dict.fromkeys(("1", "true", "yes", "y", "t"), BOTH),
    **dict.fromkeys(("0", "false", "no", "n", "f"), FORWARD),
    **{word: FORWARD for word, code in _CODES.items() if code == EMPTY},
}
_OSM2PGROUTING = {"2": BOTH, "3": BOTH}  # No, and reversible.
_DIR_FLAG = {"": EMPTY, "0": BOTH, "1": EMPTY, "-1": EMPTY}  # GMNS's 1 and -1 only say how the line is drawn.
_ADVICE = "--direction rows ignores the column"


class OneWay(NamedTuple):
    """A column of directions, as FORWARD, BACKWARD and the other codes."""

    name: str
    codes: np.ndarray  # By row.


class Cells(NamedTuple):
    """What a column's cells say."""

    words: list[str]  # One for each distinct value, in lower case and with 1.0 as 1.
    word_of_row: np.ndarray

    def codes(self, meanings: dict[str, int]) -> np.ndarray:
        """Return each row's code: the meaning of its word, or UNKNOWN."""
        code_of_word = np.array([meanings.get(word, UNKNOWN) for word in self.words])
        return code_of_word[self.word_of_row]

    @property
    def may_be_north(self) -> bool:
        """Whether no cell says anything but N, which a column of compass points would too."""
        return set(self.words) <= {"n", ""}


def read_directed(table: Table) -> OneWay | None:
    """Read GMNS's column `directed`, if there is one: true is FORWARD, and false is BOTH."""
    name = table.find("directed")
    if name is None:
        return None
    codes = _read_cells(table, name).codes(_CODES)
    is_wrong = np.isin(codes, (BACKWARD, UNKNOWN))
    if is_wrong.any():
        raise table.fault(name, "neither true nor false", is_wrong)
    return OneWay(name, codes)


def read_one_way(table: Table, named: str | None, costs: list[str]) -> OneWay | None:
    """Read the one-way column that is `named`, or else the first that has a usual name and is not a cost.

    A column whose name is only loosely that of directions is passed over unless its cells bear that out.
    """
    if named:
        return _read_sure(table, table.need(named), is_loose=named in _LOOSE_NAMES)
    for usual_name in ONE_WAY_NAMES:
        name = table.find(usual_name)
        if name is not None and name not in costs:
            return _read_sure(table, name, is_loose=False)
    for loose_name in _LOOSE_NAMES:
        name = table.find(loose_name)
        if name is not None and name not in costs:
            one_way = _read_if_directions(table, name)
            if one_way:
                return one_way
    return None


def _read_sure(table: Table, name: str, *, is_loose: bool) -> OneWay:
    """Read a column that must hold directions, and refuse a cell that holds none. `is_loose` is as in `_dialect`."""
    cells = _read_cells(table, name)
    codes = cells.codes(_CODES | _dialect(table, name, cells.words, is_loose=is_loose))
    if UNKNOWN in codes:
        cause = f"no one-way code (yes, no, -1; 1, 0; B, F, T; FT, TF; {_ADVICE})"
        raise table.fault(name, cause, codes == UNKNOWN)
    return OneWay(name, codes)


def _read_if_directions(table: Table, name: str) -> OneWay | None:
    """Read a column with a loose name if all its cells are known codes, and not all are N or empty.

    Otherwise return None, with a warning if its words do seem to speak of one-ways.
    """
    if pa.types.is_nested(table.arrow[name].type):
        return None
    cells = _read_cells(table, name)
    codes = cells.codes(_CODES | _dialect(table, name, cells.words, is_loose=True))
    if UNKNOWN not in codes and not cells.may_be_north:
        return OneWay(name, codes)
    if any(re.search("way|both", word) for word in cells.words):
        log.warning("%s: the codes in '%s' are not known, so it is not read as one-ways.", table.file, name)
    return None


def other_one_ways(table: Table, used: list[str]) -> Iterator[OneWay]:
    """Yield the columns besides `used` that seem, by their name or their codes, to hold directions.

    Some of their codes may be UNKNOWN. A column that cannot be read is passed over.
    """
    names = table.arrow.column_names
    for name, column in zip(names, table.arrow.columns, strict=True):
        if name in used or pa.types.is_nested(column.type) or names.count(name) > 1:
            continue
        says_one_way = bool(re.search(_SAYS_ONE_WAY, folded(name)))
        says_direction = bool(re.search(_SAYS_DIRECTION, folded(name)))
        shows_tf = pa.types.is_string(column.type) and pc.any(pc.equal(column[:_SAMPLE_ROWS], "TF")).as_py()
        if not (says_one_way or says_direction or shows_tf):
            continue

        try:
            cells = _read_cells(table, name)
            meanings = _CODES | _dialect(table, name, cells.words, is_loose=not says_one_way)
        except InputError:
            continue
        if folded(name) == "dir_flag":
            meanings = _DIR_FLAG
        codes = cells.codes(meanings)
        has_ft_and_tf = {"ft", "tf"} <= set(cells.words)
        if says_one_way or has_ft_and_tf or (UNKNOWN not in codes and not cells.may_be_north):
            yield OneWay(name, codes)


def _dialect(table: Table, name: str, words: list[str], *, is_loose: bool) -> dict[str, int]:
    """Return the meanings that go before the usual ones in this column, to judge by its name and its words.

    F and T are false and true to some tools, and from and to for others. N is no, or neither. They are taken as
    from, to and neither beside B, or alone in a column that `is_loose`: named like `dir`, and not like `oneway`.
    """
    if re.search("two_?way|bidirectional", folded(name)):
        return _YES_IS_BOTH
    filled = set(words) - {""}
    if filled & {"ft", "tf"}:
        return {"n": NEITHER}
    if "b" in filled or (is_loose and filled <= {"f", "t", "n"}):
        return _FROM_AND_TO | {"n": NEITHER}

    only_f_and_t = bool(filled) and filled <= {"f", "t"}
    if only_f_and_t and pc.any(pc.is_in(table.arrow[name], pa.array(["F", "T"]))).as_py():
        raise table.error(
            f"in column '{name}', F and T may be false and true, or from and to. "
            f"Write them as no and yes, or as FT and TF; {_ADVICE}."
        )
    if name.lower() == "one_way" and table.find("gid", "osm_id"):
        return _OSM2PGROUTING
    return {}


def _read_cells(table: Table, name: str) -> Cells:
    """Read a column of directions as words. One that cannot be text is refused."""
    try:
        return read_cells(table.arrow[name])
    except pa.ArrowException:
        raise table.error(f"column '{name}' holds {table.arrow[name].type}, not directions; {_ADVICE}") from None


def read_cells(column: pa.ChunkedArray) -> Cells:
    """Read a column as words, with "" for an empty cell."""
    coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    words = []
    for value in coded.dictionary.cast(pa.string()).to_pylist():
        word = (value or "").strip().lower()
        words.append(re.sub(r"[.,]0+$", "", word))
    return Cells(words, coded.indices.to_numpy())
