"""Convex bounds: ruling out labels by more α trees than the paper's two.

Every completion of a label (g1, g2) at `v` obeys, for each slope,

    cost1 + slope * cost2 >= g1 + slope * g2 + key(v),

where `key(v)` is in the row of `v`. The right-hand sides are the label's *sums*. These half-planes hug its possible
completions far more closely than the corner (LB¹, LB²) does. A label is hopeless when all that they leave is dominated
by paths already known.

The known paths are the α completions of earlier labels, as in DPF. They are kept as a *ceiling*: for each narrow
column of cost1, the largest cost2 that no path in an earlier column dominates. So only strictly dominated completions
are ruled out, and the front itself is still found, with its routes, by the exact α = 1 completions.

A *zone* is a run of columns, and knows the largest sums of any point under its ceiling. A label can end in a zone only
if its own sums are no larger, which is one comparison of lanes. The zones in which it has hope are the bits of a word,
and its successors are tested in those alone. A label's sums are rounded down and a zone's up, as `tables.rows` does.
"""

from typing import NamedTuple

from lsdpf.compiled.jit import Array, Record, inlined, lowest_bit, record
from lsdpf.compiled.lanes import FLOATS, Lanes, floats, in_all, load, store
from lsdpf.limits import INFINITY
from lsdpf.tables.rows import larger, rounded_down, rounded_up, weighted

ZONES = 64
ZONE_BITS = 4
COLUMNS = ZONES << ZONE_BITS
ALL_ZONES = -1

ZONE = record(sums=f"{FLOATS}f4")
CEILING = record(
    least1="i8",  # A cost1 lies in the column `(cost1 - least1) >> column_bits`.
    column_bits="i8",
    column_count="i8",  # Those that meet the box.
    stale="i8",  # The zones whose ceiling has fallen since their sums were found.
    most2=f"{COLUMNS}i8",  # By column.
)
# Where a label that was taken can still end, and the largest sums of those zones.
HOPE = record(sums=f"{FLOATS}f4", zones="i8")


class Convex(NamedTuple):
    """The convex bounds of one pair."""

    ceiling: Record
    zones: Array  # A ZONE for each.
    slopes: Record


@inlined
def raise_ceiling(convex: Convex, box: Record) -> None:
    """Lay the columns over a box, and start the ceiling at its top."""
    ceiling = convex.ceiling
    width = box.most1 - box.least1
    ceiling.least1 = box.least1
    ceiling.column_bits = 0
    while width >> ceiling.column_bits >= COLUMNS:
        ceiling.column_bits += 1
    ceiling.column_count = (width >> ceiling.column_bits) + 1
    for column in range(ceiling.column_count):
        ceiling.most2[column] = box.most2
    ceiling.stale = ALL_ZONES


@inlined
def column_of(ceiling: Record, cost1: int) -> int:
    return (cost1 - ceiling.least1) >> ceiling.column_bits


@inlined
def lower_ceiling(ceiling: Record, column: int, most2: int) -> None:
    """Rule out every cost2 above `most2`, from this column on."""
    while column < ceiling.column_count and ceiling.most2[column] > most2:
        ceiling.most2[column] = most2
        ceiling.stale |= 1 << (column >> ZONE_BITS)
        column += 1


@inlined
def complete(ceiling: Record, row: Record, g1: int, g2: int) -> None:
    """Complete the label (g1, g2) along each slope's path in its row, and lower the ceiling. This is their DPF."""
    for k in range(FLOATS):
        # The true costs are whole, and no larger than the floats.
        cost1 = g1 + int(min(row.cost1[k], INFINITY))
        cost2 = g2 + int(min(row.cost2[k], INFINITY))
        # In every later column, this path dominates all that has no smaller cost2.
        lower_ceiling(ceiling, max(0, column_of(ceiling, cost1) + 1), cost2 - 1)


@inlined
def refresh_zones(convex: Convex) -> None:
    """Find the sums of the stale zones, from the top right corner of each column."""
    ceiling = convex.ceiling
    slopes = load(convex.slopes.of)
    while ceiling.stale:
        zone = lowest_bit(ceiling.stale)
        ceiling.stale &= ceiling.stale - 1  # This clears the lowest set bit.
        sums = floats(-1)
        for column in range(zone << ZONE_BITS, min((zone + 1) << ZONE_BITS, ceiling.column_count)):
            most1 = ceiling.least1 + ((column + 1) << ceiling.column_bits) - 1
            if ceiling.most2[column] >= 0:
                sums = larger(sums, weighted(most1, ceiling.most2[column], slopes))
        store(convex.zones[zone].sums, rounded_up(sums))


@inlined
def sums_of(convex: Convex, g1: int, g2: int, key: Lanes) -> Lanes:
    """Return the sums of a label (g1, g2) whose paths onward have these keys."""
    return rounded_down(weighted(g1, g2, load(convex.slopes.of)) + key)


@inlined
def zones_from(ceiling: Record, zones: int, f1: int) -> int:
    """Return those of the zones that do not lie wholly before `f1`, which is within the box."""
    return zones & (ALL_ZONES << (column_of(ceiling, f1) >> ZONE_BITS))


@inlined
def can_end_in(convex: Convex, zone: int, sums: Lanes, f2: int) -> bool:
    highest = convex.ceiling.most2[zone << ZONE_BITS]
    return in_all(sums <= load(convex.zones[zone].sums)) & (f2 <= highest)


@inlined
def find_hope(convex: Convex, zones: int, sums: Lanes, f1: int, f2: int, hope: Record) -> None:
    """Set `hope` to those of the zones in which a label with these sums and keys can end."""
    zones = zones_from(convex.ceiling, zones, f1)
    hopeful = 0
    while zones:
        zone = lowest_bit(zones)
        zones &= zones - 1
        hopeful |= can_end_in(convex, zone, sums, f2) << zone
    hope.zones = hopeful

    largest = floats(-1)
    while hopeful:
        largest = larger(largest, load(convex.zones[lowest_bit(hopeful)].sums))
        hopeful &= hopeful - 1
    store(hope.sums, largest)


@inlined
def may_have_hope(parent: Record, sums: Lanes) -> bool:
    """Make one test for all zones of a parent's HOPE. A label with these sums that fails it has no hope."""
    return in_all(sums <= load(parent.sums))


@inlined
def has_hope(convex: Convex, parent: Record, sums: Lanes, f1: int, f2: int) -> bool:
    """Tell whether a label with these sums and keys can end in any of the zones of its parent's HOPE."""
    if not may_have_hope(parent, sums):
        return False
    zones = zones_from(convex.ceiling, parent.zones, f1)
    while zones:
        if can_end_in(convex, lowest_bit(zones), sums, f2):
            return True
        zones &= zones - 1
    return False
