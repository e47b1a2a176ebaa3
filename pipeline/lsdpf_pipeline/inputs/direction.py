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
    ONE_WAY_NAMES,
    UNKNOWN,
    OneWay,
    other_one_ways,
    read_directed,
    read_one_way,
)
from lsdpf_pipeline.inputs.pairing import arc_keys
from lsdpf_pipeline.inputs.undirected_edges import (
    LOST,
    USE_DIRECTED,
    read_undirected,
    refuse_lost_costs,
    unordered_rows,
)
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.undirected import edge_kinds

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
    """Which rows are open from source to target and which the other way, and what said so."""

    forward: np.ndarray  # By row.
    backward: np.ndarray
    reverse_costs: dict[str, str] = field(default_factory=dict)  # From a cost's column to that of its cost backwards.
    how: list[str] = field(default_factory=list)  # The columns that decided, other than `directed`.


def reverse_columns(table: Table) -> dict[str, str]:
    """Return, for each column that has one, the column with its values in the other direction."""
    columns = {folded(name): name for name in table.arrow.column_names}
    reverse = {}
    for key, name in columns.items():
        for pattern, replacement in (*_PAIRED, *_REVERSE):
            reverse_key = re.sub(pattern, replacement, key, count=1)
            if reverse_key != key and reverse_key in columns:
                reverse[name] = columns[reverse_key]
    return reverse


def read_directions(
    table: Table, ends: np.ndarray, costs: list[str], direction: str, two_way: bool, streets: bool
) -> Directions:
    """Work out in which directions each row is open.

    A row is open forwards, and also backwards if the graph is two-way or a cost has a column for that direction.
    A column `directed`, or else a one-way column, overrules that. Last, the costs of each direction may close it.

    `ends` are the rows' sources and targets. `direction` is "auto", the name of a one-way column, or "rows" to
    read no column at all. With `streets`, the file says that it has one row for both ways.
    """
    two_way = two_way or streets
    directions = Directions(forward=np.ones(len(table), bool), backward=np.full(len(table), two_way))
    kinds = edge_kinds(table)
    if direction == "rows":
        if kinds is not None and not two_way:
            log.warning(
                "%s has undirected edges, and --direction rows makes each one-way as it happens to be listed. "
                "Leave that flag out, or add --two-way.",
                table.file,
            )
        return directions

    reverse = reverse_columns(table)
    _refuse_reverse_as_cost(table, costs, reverse)
    directions.reverse_costs = {name: reverse[name] for name in costs if name in reverse}
    if directions.reverse_costs:
        directions.backward[:] = True
    refuse_lost_costs(table, ends, _pgrouting_costs(reverse) | directions.reverse_costs)

    named = None if direction == "auto" else direction
    marks = _read_marks(table, ends, named, costs)
    directed = None
    if marks and not named and folded(marks.name) == "directed":
        directed = marks
    is_row_a_street = bool(named) or streets or kinds is not None
    if directed:
        _follow_directed(table, directed, directions, two_way=two_way)
    elif marks and (is_row_a_street or not _lists_both_directions(table, marks, ends)):
        _follow_one_way(marks, directions)
    elif marks:  # Each direction has a row of its own.
        directions.backward[:] = False
        if two_way:
            directions.how.append(marks.name)
    if two_way and not streets and directions.how and not directions.backward.all():
        log.warning("%s: '%s' overrules --two-way; add --direction rows to ignore it.", table.file, directions.how[0])

    has_marks = bool(directions.how or directed)
    _follow_costs(table, reverse, directions, may_open=not (named or directed), has_marks=has_marks)

    if not named:
        used = [*costs, *_columns_of_marks(table, marks)]
        _warn_of_other_one_ways(table, ends, directions, used, has_directed=directed is not None)
    _warn_of_other_reverse_costs(table, costs, reverse)
    return directions


def _read_marks(table: Table, ends: np.ndarray, named: str | None, costs: list[str]) -> OneWay | None:
    """Read the column that gives the directions: the `named` one, or else `directed`, or else a one-way column."""
    if edge_kinds(table) is not None:
        return read_undirected(table, ends, named, costs)
    if named:
        return read_one_way(table, named, costs)
    return read_directed(table) or read_one_way(table, None, costs)


def _columns_of_marks(table: Table, marks: OneWay | None) -> list[str]:
    """Return the columns that `_read_marks` has read. In an undirected graph, the one-way column is always one."""
    names = [marks.name] if marks else []
    if edge_kinds(table) is not None and (one_way := table.find(*ONE_WAY_NAMES)):
        names.append(one_way)
    return names


def _refuse_reverse_as_cost(table: Table, costs: list[str], reverse: dict[str, str]) -> None:
    """Refuse a cost whose column holds another column's values in the other direction."""
    for forward, backward in reverse.items():
        if backward in costs:
            raise table.error(
                f"'{backward}' is '{forward}' in the other direction, not a cost of its own. Name two costs with "
                "--costs A,B; or --direction rows takes each row as one arc, whatever its columns are called."
            )


def _follow_directed(table: Table, directed: OneWay, directions: Directions, *, two_way: bool) -> None:
    """Leave open backwards just the rows that are not `directed`. Where the cell is empty, `two_way` decides."""
    is_empty = directed.codes == EMPTY
    directions.backward = directed.codes == BOTH
    if two_way:
        directions.backward |= is_empty
    elif is_empty.any():
        log.warning(
            "%s: '%s' is empty in %s of the rows; they are read as directed.",
            table.file,
            directed.name,
            f"{is_empty.sum():,}",
        )


def _follow_one_way(marks: OneWay, directions: Directions) -> None:
    """Set both directions of each row by a one-way column, in which an empty cell means both ways."""
    directions.forward = np.isin(marks.codes, (FORWARD, BOTH, EMPTY))
    directions.backward = np.isin(marks.codes, (BACKWARD, BOTH, EMPTY))
    directions.how.append(marks.name)


def _lists_both_directions(table: Table, marks: OneWay, ends: np.ndarray) -> bool:
    """Return whether most two-way streets have a row for each direction, as in OSMnx's directed tables.

    The one-way column then only describes the street. A table in which many have and more have not is refused.
    """
    source, target = ends.astype(np.int64)
    is_two_way = (marks.codes != FORWARD) & (source != target)
    if not is_two_way.any():
        return False
    has_opposite = np.isin(arc_keys(target[is_two_way], source[is_two_way]), arc_keys(source, target))
    share_with_opposite = has_opposite.mean()
    advice = f"--direction rows takes each row as one arc, and --direction {marks.name} as a street."

    if share_with_opposite <= _LISTS_BOTH:
        if share_with_opposite > _LISTS_STREETS and len(has_opposite) >= _ENOUGH_ROWS:
            raise table.error(
                f"{has_opposite.sum():,} of the {len(has_opposite):,} rows that '{marks.name}' does not mark as "
                f"one-way have a row for the other direction, and the rest do not. {advice}"
            )
        return False

    log.info("%s lists both directions of its two-way streets, so each row is read as one arc.", table.file)
    if not has_opposite.all():
        lone_rows = np.flatnonzero(is_two_way)[~has_opposite]
        log.warning(
            "%s: %s that '%s' does not mark as one-way, the first at %s, have no opposite row and stay one-way. %s",
            table.file,
            counted(len(lone_rows), "row"),
            marks.name,
            table.place(int(lone_rows[0])),
            advice,
        )
    return True


def _follow_costs(
    table: Table, reverse: dict[str, str], directions: Directions, *, may_open: bool, has_marks: bool
) -> None:
    """Close directions by the costs that have a column for each: the run's own, and pgRouting's.

    pgRouting goes by its costs alone, also where the run has other ones. So with `may_open`, the first of them
    begins by opening every direction for which it has a value. `has_marks` says that a column of directions was read.
    """
    pgrouting_costs = _pgrouting_costs(reverse)
    opening_cost = None
    if may_open and pgrouting_costs:
        opening_cost = next(iter(pgrouting_costs))

    for forward, backward in (pgrouting_costs | directions.reverse_costs).items():
        forward_costs = table.floats(forward)
        backward_costs = table.floats(backward)
        if forward == opening_cost:
            directions.forward |= ~np.isnan(forward_costs)
            directions.backward |= ~np.isnan(backward_costs)

        is_run_cost = forward in directions.reverse_costs
        directions.forward &= ~_closed_by(forward_costs, is_run_cost=is_run_cost)
        directions.backward &= ~_closed_by(backward_costs, is_run_cost=is_run_cost)
        if not has_marks:  # An empty cost closes the way back, unless a one-way column has it open.
            directions.backward &= ~np.isnan(backward_costs)
        directions.how.append(backward)


def _pgrouting_costs(reverse: dict[str, str]) -> dict[str, str]:
    """Return those of the columns with a reverse that are named as pgRouting names its costs."""
    return {
        forward: backward
        for forward, backward in reverse.items()
        if "cost" in folded(forward) and _is_pgrouting_reverse(backward)
    }


def _is_pgrouting_reverse(name: str) -> bool:
    """Return whether a column of values backwards is named as pgRouting names them."""
    return "reverse" in folded(name) or folded(name) == "rcost"


def _closed_by(costs: np.ndarray, *, is_run_cost: bool) -> np.ndarray:
    """Mark the costs that close their direction: negative or infinite, or osm2po's million unless the run uses it."""
    is_closed = (costs < 0) | np.isinf(costs)
    if not is_run_cost:
        is_closed |= costs == _CLOSED_IN_OSM2PO
    return is_closed


def _warn_of_other_one_ways(
    table: Table, ends: np.ndarray, directions: Directions, used: list[str], *, has_directed: bool
) -> None:
    """Warn of each column of directions that was not `used`, if it would have had some row otherwise."""
    for name, codes in other_one_ways(table, used):
        if has_directed and folded(name) == "dir_flag":
            continue
        rows = np.flatnonzero(_disagrees(codes, ends, directions))
        if len(rows) == 0:
            continue
        advice = f"--direction {name} follows it"
        if (unordered_rows(table, ends) & np.isin(codes, (FORWARD, BACKWARD, UNKNOWN))).any():
            advice = f"It cannot be followed: {LOST}. {USE_DIRECTED}"
        log.warning(
            "%s: '%s' is not read, but seems to give %s another direction, the first at %s. %s.",
            table.file,
            name,
            counted(len(rows), "row"),
            table.place(int(rows[0])),
            advice,
        )


def _disagrees(codes: np.ndarray, ends: np.ndarray, directions: Directions) -> np.ndarray:
    """Mark the rows whose one-way code is not known, or is at odds with the directions in which they are open."""
    source, target = ends.astype(np.int64)
    forward_keys = arc_keys(source, target)
    backward_keys = arc_keys(target, source)
    open_keys = np.concatenate([forward_keys[directions.forward], backward_keys[directions.backward]])

    # A row that should be open backwards and is not may have another row for that direction.
    closed_backwards = np.flatnonzero(np.isin(codes, (BOTH, BACKWARD)) & ~directions.backward)
    lacks_way_back = ~np.isin(backward_keys[closed_backwards], open_keys)

    disagrees = codes == UNKNOWN
    disagrees[closed_backwards[lacks_way_back]] = True
    disagrees |= (codes == NEITHER) & (directions.forward | directions.backward)
    disagrees |= (codes == FORWARD) & directions.backward
    disagrees |= (codes == BACKWARD) & directions.forward & directions.backward
    return disagrees


def _warn_of_other_reverse_costs(table: Table, costs: list[str], reverse: dict[str, str]) -> None:
    """Warn of each numeric column that is not read, though its name may be that of a cost backwards.

    Such names are not followed: `toll_rev` may also be revenue, and a lone `reverse_cost` does not say which cost
    it belongs to.
    """
    any_cost = "|".join(re.escape(folded(name)) for name in costs)
    pattern = rf"reverse_?cost.*|rcost|(rev|r|back)_?({any_cost})|({any_cost})_(rev|r|reversed|back|backward|ba|tf)"
    understood = {*costs, *reverse.values()}
    for name in table.arrow.column_names:
        if re.fullmatch(pattern, folded(name)) and name not in understood and table.is_numeric(name):
            log.warning(
                "%s: '%s' is not read. If it is a cost from target to source, name it %s.",
                table.file,
                name,
                " or ".join(f"'reverse_{cost}'" for cost in dict.fromkeys(costs)),
            )


def describe(table: Table, found: Directions) -> str:
    """Return a sentence that says how many rows are two-way, one-way and closed, and by which columns."""
    kinds = {
        "two-way": found.forward & found.backward,
        "one-way": found.forward & ~found.backward,
        "one-way from target to source": ~found.forward & found.backward,
        "closed": ~found.forward & ~found.backward,
    }
    counts = ", ".join(f"{rows.sum():,} {kind}" for kind, rows in kinds.items() if rows.any())
    columns = " and ".join(f"'{name}'" for name in found.how)
    return f"{table.file}: by {columns}, its rows are {counts}."
