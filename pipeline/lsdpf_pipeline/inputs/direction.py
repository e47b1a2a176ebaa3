"""In which directions each row of a graph file may be travelled, and which column holds its cost backwards."""

import re
from dataclasses import dataclass, field

import numpy as np

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.inputs.one_way import (
    BACKWARD,
    BOTH,
    EMPTY,
    FORWARD,
    NEITHER,
    UNKNOWN,
    OneWay,
    other_one_ways,
    read_directed,
    read_one_way,
)
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.table import Table

# From a cost's name to that of its cost backwards: pgRouting's, then those of TransCAD, AequilibraE and ArcGIS.
_REVERSE = [(r"^(.*)$", r"reverse\1"), (r"^(.*)$", r"reverse_\1"), (r"^(.*)$", r"\1_reverse"), (r"^cost$", "rcost")]
_PAIRED = [
    (rf"(^|_){forward}($|_)", rf"\g<1>{backward}\g<2>")
    for forward, backward in (("ab", "ba"), ("ft", "tf"), ("forward", "backward"))
]
_CLOSED_IN_OSM2PO = 1_000_000
# Of the rows that are marked as not one-way forwards, the share whose opposite has a row of its own.
_LISTS_BOTH = 0.5
_LISTS_STREETS = 0.2
_ENOUGH_ROWS = 20


@dataclass
class Directions:
    forward: np.ndarray  # By row.
    backward: np.ndarray
    reverse_costs: dict[str, str] = field(default_factory=dict)
    how: list[str] = field(default_factory=list)  # The columns that decided, other than `directed`.


def reverse_columns(table: Table) -> dict[str, str]:
    """For each column that has one, the column with its values in the other direction."""
    names = {folded(name): name for name in table.arrow.column_names}
    return {
        name: names[other]
        for key, name in names.items()
        for pattern, replacement in (*_PAIRED, *_REVERSE)
        if (other := re.sub(pattern, replacement, key, count=1)) != key and other in names
    }


def read_directions(
    table: Table, ends: np.ndarray, costs: list[str], direction: str, two_way: bool, streets: bool
) -> Directions:
    """`ends` are the rows' sources and targets. With `streets`, the file says that it has one row for both ways."""
    two_way = two_way or streets
    found = Directions(np.ones(len(table), bool), np.full(len(table), two_way))
    if direction == "rows":
        return found
    reverse = reverse_columns(table)
    for forward, backward in reverse.items():
        if backward in costs:
            raise table.error(
                f"'{backward}' is '{forward}' in the other direction, not a cost of its own. Name two costs with "
                "--costs A,B; or --direction rows takes each row as one arc, whatever its columns are called."
            )
    found.reverse_costs = {name: reverse[name] for name in costs if name in reverse}
    found.backward |= bool(found.reverse_costs)

    named = None if direction == "auto" else direction
    directed = None if named else read_directed(table)
    marks = directed or read_one_way(table, named, costs)
    if directed:
        _follow_directed(table, directed, found, two_way)
    elif marks and (named or streets or not _lists_both_directions(table, marks, ends)):
        found.forward = np.isin(marks.codes, (FORWARD, BOTH, EMPTY))
        found.backward = np.isin(marks.codes, (BACKWARD, BOTH, EMPTY))
        found.how.append(marks.name)
    elif marks:
        found.backward[:] = False
        found.how += [marks.name] * two_way
    if two_way and not streets and found.how and not found.backward.all():
        log.warning("%s: '%s' overrules --two-way; add --direction rows to ignore it.", table.file, found.how[0])

    # pgRouting goes by its costs alone, also where the run has other ones.
    deciding = {name: other for name, other in reverse.items() if "cost" in folded(name) and _is_reverse(other)}
    has_marks, overrules = bool(found.how or directed), bool(deciding) and not (named or directed)
    for i, (name, other) in enumerate((deciding | found.reverse_costs).items()):
        _close_by_costs(table, name, other, found, overrules and i == 0, has_marks)
    if not named:
        _warn_of_other_one_ways(table, ends, found, [*costs, *([marks.name] if marks else [])], bool(directed))
    _warn_of_other_reverse_costs(table, costs, reverse)
    return found


def _warn_of_other_one_ways(table: Table, ends: np.ndarray, found: Directions, used: list[str], directed: bool) -> None:
    """A column that did not decide is named if it would have had some row otherwise."""
    for name, codes in other_one_ways(table, used):
        if directed and folded(name) == "dir_flag":
            continue
        source, target = ends.astype(np.int64)
        forward, backward = source << 32 | target, target << 32 | source
        lacks_back = np.isin(codes, (BOTH, BACKWARD)) & ~found.backward
        lacks_back[lacks_back] = ~np.isin(backward[lacks_back], np.r_[forward[found.forward], backward[found.backward]])
        differs = lacks_back | (codes == UNKNOWN) | ((codes == NEITHER) & (found.forward | found.backward))
        differs |= ((codes == FORWARD) & found.backward) | ((codes == BACKWARD) & found.forward & found.backward)
        if differs.any():
            log.warning(
                "%s: '%s' is not read, but seems to give %s another direction, the first at %s. "
                "--direction %s follows it.",
                *(table.file, name, counted(int(differs.sum()), "row"), table.place(int(differs.argmax())), name),
            )


def _warn_of_other_reverse_costs(table: Table, costs: list[str], reverse: dict[str, str]) -> None:
    """`toll_rev` may also be revenue, and a lone `reverse_cost` does not say which cost it belongs to."""
    own = "|".join(re.escape(folded(name)) for name in costs)
    pattern = rf"reverse_?cost.*|rcost|(rev|r|back)_?({own})|({own})_(rev|r|reversed|back|backward|ba|tf)"
    for name in table.arrow.column_names:
        if re.fullmatch(pattern, folded(name)) and name not in (*costs, *reverse.values()) and table.is_numeric(name):
            log.warning(
                "%s: '%s' is not read. If it is a cost from target to source, name it %s.",
                *(table.file, name, " or ".join(f"'reverse_{cost}'" for cost in dict.fromkeys(costs))),
            )


def _is_reverse(name: str) -> bool:
    return "reverse" in folded(name) or folded(name) == "rcost"


def _follow_directed(table: Table, directed: OneWay, found: Directions, two_way: bool) -> None:
    """A cell decides for its row, and the option for the rest."""
    empty = directed.codes == EMPTY
    if empty.any() and not two_way:
        log.warning(
            "%s: '%s' is empty in %s of the rows; they are read as directed.",
            table.file,
            directed.name,
            f"{empty.sum():,}",
        )
    found.backward = (directed.codes == BOTH) | (empty & two_way)


def _lists_both_directions(table: Table, marks: OneWay, ends: np.ndarray) -> bool:
    """As OSMnx's directed tables do. Their one-way column then only describes the street."""
    source, target = ends.astype(np.int64)
    marked = (marks.codes != FORWARD) & (source != target)
    if not marked.any():
        return False
    listed = np.isin(target[marked] << 32 | source[marked], source << 32 | target)
    advice = f"--direction rows takes each row as one arc, and --direction {marks.name} as a street."
    if _LISTS_STREETS < listed.mean() <= _LISTS_BOTH and len(listed) >= _ENOUGH_ROWS:
        raise table.error(
            f"{listed.sum():,} of the {len(listed):,} rows that '{marks.name}' does not mark as one-way have a row "
            f"for the other direction, and the rest do not. {advice}"
        )
    if listed.mean() <= _LISTS_BOTH:
        return False
    log.info("%s lists both directions of its two-way streets, so each row is read as one arc.", table.file)
    if not listed.all():
        first = table.place(int(np.flatnonzero(marked)[listed.argmin()]))
        log.warning(
            "%s: %s that '%s' does not mark as one-way, the first at %s, have no opposite row and stay one-way. %s",
            *(table.file, counted(int((~listed).sum()), "row"), marks.name, first, advice),
        )
    return True


def _close_by_costs(table: Table, name: str, other: str, found: Directions, overrules: bool, has_marks: bool) -> None:
    """A negative or infinite cost closes its direction. So does an empty one, unless a one-way column has it open."""
    is_cost = name in found.reverse_costs
    for column, is_open in ((name, found.forward), (other, found.backward)):
        costs = table.floats(column)
        closed = (costs < 0) | np.isinf(costs) | ((costs == _CLOSED_IN_OSM2PO) & (not is_cost))
        if overrules:
            is_open |= ~np.isnan(costs)
        is_open &= ~closed & (~np.isnan(costs) | (has_marks or column == name))
    found.how.append(other)


def describe(table: Table, found: Directions) -> str:
    kinds = {
        "two-way": found.forward & found.backward,
        "one-way": found.forward & ~found.backward,
        "one-way from target to source": ~found.forward & found.backward,
        "closed": ~found.forward & ~found.backward,
    }
    counts = ", ".join(f"{rows.sum():,} {kind}" for kind, rows in kinds.items() if rows.any())
    columns = " and ".join(f"'{name}'" for name in found.how)
    return f"{table.file}: by {columns}, its rows are {counts}."
