"""The labels that were taken at each slot, as far as later ones must be compared with them.

Labels are taken in order of their first key, so only the other keys count, and of those only the Pareto set. It is
kept in order of the second key. With three costs that is a staircase, on which one bisection finds the only step that
can cover a label; with more, all steps before that one are looked at.

A long staircase, and the last slot's, also gets a *table*: for each column of third keys, the least second key up to
there. One load then settles most comparisons. Columns widen as the keys grow, and a table errs only towards "not
covered".

Here `keys` are all keys of a label, and a `step` is all but the first.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.compiled.jit import Array, Record, inlined, record
from lsdpf.compiled.vectors import Vector, copy, no_worse, numbered, set_vector, vector

COLUMNS = 128
TABLE_FROM = 6  # Steps.
_EMPTY = (1 << 31) - 1  # In a table's column: it covers nothing.

STAIRCASE = record(
    begin="i4",  # Its steps are `steps[begin : begin + size]`,
    size="i4",
    room="i4",  # and this many fit there.
    table="i4",  # Where its table begins in `tables`, or 0 if it has none.
    taken="i8",  # The labels that were added.
)
USE = record(
    steps="i8",  # How much of each of these three arrays is in use.
    tables="i8",
    touched="i8",
    base2="i8",  # Tables hold second keys less this,
    base3="i8",  # in columns that start at this third key
    shift="i8",  # and are 2^shift wide.
)


def step_of(costs: int) -> np.dtype:
    """Return the dtype of a staircase's step, which has every key but the first."""
    return record(**numbered("key", costs, first=2))


class Staircases(NamedTuple):
    """The staircases of all slots."""

    by_slot: Array  # All zero but for the touched slots. The last is the goal's.
    touched: Array  # The slots at which labels were added.
    steps: Array
    tables: Array  # COLUMNS entries for each. The one at 0 stays empty.
    use: Array  # One USE.


@inlined
def goal_slot(stairs: Staircases) -> int:
    """Return the extra slot whose staircase holds a pair's points."""
    return len(stairs.by_slot) - 1


@inlined
def forget(stairs: Staircases, least: Vector) -> None:
    """Empty all staircases, for a search in which no keys are below `least`."""
    use = stairs.use[0]
    for slot in stairs.touched[: use.touched]:
        staircase = stairs.by_slot[slot]
        staircase.begin = staircase.size = staircase.room = staircase.table = staircase.taken = 0
    use.steps = use.touched = use.shift = 0
    use.tables = COLUMNS
    use.base2, use.base3 = least[1], least[2]
    for column in range(COLUMNS):
        stairs.tables[column] = _EMPTY


@inlined
def has_space(stairs: Staircases, steps: int) -> bool:
    """Tell whether there is space for that many more steps, and two more tables."""
    use = stairs.use[0]
    return use.steps + steps <= len(stairs.steps) and use.tables + 2 * COLUMNS <= len(stairs.tables)


@inlined
def seems_covered(stairs: Staircases, staircase: Record, keys: Vector) -> bool:
    """Test a label as `is_covered` does, but faster: a table may miss a label that is only just covered."""
    if len(keys) == 3 and staircase.table:
        use = stairs.use[0]
        column = min((keys[2] - use.base3) >> use.shift, COLUMNS - 1)
        least2 = stairs.tables[staircase.table + column]
        return least2 <= min(keys[1] - use.base2, _EMPTY - 1)
    return _has_step_under(stairs.steps, staircase, keys[1:])


@inlined
def tables_cover(stairs: Staircases, staircase: Record, other: Record, keys: Vector) -> bool:
    """Tell whether the table of either staircase covers a label. Beyond three costs there are no tables.

    This needs no branch, as a staircase that has no table has the empty one at 0.
    """
    if len(keys) > 3:
        return False
    use = stairs.use[0]
    column = min((keys[2] - use.base3) >> use.shift, COLUMNS - 1)
    least2 = min(stairs.tables[staircase.table + column], stairs.tables[other.table + column])
    return least2 <= min(keys[1] - use.base2, _EMPTY - 1)


@inlined
def is_covered(stairs: Staircases, staircase: Record, keys: Vector) -> bool:
    """Tell whether a label that was added to the staircase is no worse in every key but the first."""
    if seems_covered(stairs, staircase, keys):
        return True
    if staircase.table == 0:  # The steps themselves were looked at.
        return False
    use = stairs.use[0]
    if use.shift == 0 and keys[1] - use.base2 < _EMPTY:  # The table is exact for these keys.
        return False
    return _has_step_under(stairs.steps, staircase, keys[1:])


@inlined
def _has_step_under(steps: Array, staircase: Record, step: Vector) -> bool:
    """Tell whether one of the staircase's steps is no worse than this one in every key."""
    last = _first_above(steps, staircase, step[0]) - 1
    for index in range(last, staircase.begin - 1, -1):
        if no_worse(vector(steps[index]), step):
            return True
        if len(step) == 2:  # With three costs, the earlier steps have larger third keys.
            break
    return False


@inlined
def _first_above(steps: Array, staircase: Record, key2: int) -> int:
    """Return the position in `steps` of the staircase's first step with more than this key2, or of its end.

    The bisection adds its comparisons up as 0 or 1. Branches on them could not be predicted.
    """
    low = staircase.begin + 0  # Adding 0 widens to 64 bits.
    count = staircase.size + 0
    while count > 1:
        half = count >> 1
        is_further = steps[low + half].key2 <= key2
        low += half * is_further
        count -= half
    if count:
        low += steps[low].key2 <= key2
    return low


@inlined
def add(stairs: Staircases, slot: int, keys: Vector) -> None:
    """Add a label that is not covered. There must be space for twice the slot's steps, and four more."""
    staircase = stairs.by_slot[slot]
    use = stairs.use[0]
    steps = stairs.steps
    if staircase.taken == 0:
        stairs.touched[use.touched] = slot
        use.touched += 1
    staircase.taken += 1
    if staircase.size == staircase.room:  # Move it to a larger place, behind the steps in use.
        for offset in range(staircase.size):
            copy(steps[staircase.begin + offset], steps[use.steps + offset])
        staircase.begin = use.steps
        staircase.room = 2 * staircase.size + 4
        use.steps += staircase.room
    _put(steps, staircase, keys[1:])

    if len(keys) == 3:  # Only three costs have tables.
        while keys[2] - use.base3 > (COLUMNS - 1) << use.shift:
            _widen(stairs)
        if staircase.table:
            _enter(stairs, staircase.table, keys[1:])
        elif staircase.size >= TABLE_FROM or slot == goal_slot(stairs):
            staircase.table = use.tables
            use.tables += COLUMNS
            for column in range(staircase.table, use.tables):
                stairs.tables[column] = _EMPTY
            for index in range(staircase.begin, staircase.begin + staircase.size):
                _enter(stairs, staircase.table, vector(steps[index]))


@inlined
def _put(steps: Array, staircase: Record, new: Vector) -> None:
    """Insert a step, and remove those that it covers. The staircase must have room for one more.

    In one pass, each later step that stays is picked up, and the one that was carried is put down.
    """
    to = _first_above(steps, staircase, new[0] - 1)
    carried = new
    for index in range(to, staircase.begin + staircase.size):
        old = vector(steps[index])
        if not no_worse(new, old):
            set_vector(steps[to], carried)
            if len(new) == 2 and to + 1 == index:  # It took the place of a single step.
                return
            to += 1
            carried = old
    set_vector(steps[to], carried)
    staircase.size = to + 1 - staircase.begin


@inlined
def _enter(stairs: Staircases, table: int, step: Vector) -> None:
    """Enter a step in the table that begins at `table`: lower the columns from its third key on to its second key."""
    use = stairs.use[0]
    width = 1 << use.shift
    column = (step[1] - use.base3 + width - 1) >> use.shift  # Rounded up, so that it covers all of each column.
    key2 = min(step[0] - use.base2, _EMPTY)
    index = table + column
    while index < table + COLUMNS and stairs.tables[index] > key2:
        stairs.tables[index] = key2
        index += 1


@inlined
def _widen(stairs: Staircases) -> None:
    """Double the width of the columns in all tables."""
    stairs.use[0].shift += 1
    for table in range(COLUMNS, stairs.use[0].tables, COLUMNS):
        for column in range(COLUMNS):
            old_column = min(2 * column, COLUMNS - 1)
            stairs.tables[table + column] = stairs.tables[table + old_column]
