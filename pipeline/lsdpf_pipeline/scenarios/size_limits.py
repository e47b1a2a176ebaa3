"""How large a file of changes may be. Each limit is about a minute's work on a city's graph."""

from typing import NamedTuple

from lsdpf_pipeline.tables.table import Table


class Size(NamedTuple):
    """The work that a file of changes asks for."""

    rows: int
    rated_sets: int = 0  # The `set`s from which the profile works out other columns.
    lines: int = 0  # The rows that are matched to streets by their shape.
    km: int = 0  # Of those shapes.
    links: int = 0  # The new links that are drawn.


LIMITS = Size(rows=200_000, rated_sets=25_000, lines=15_000, km=6_000, links=3_000)
_SLOW_KINDS = {
    "rated_sets": "`set` rows from which costs follow",
    "lines": "rows that go by their shape",
    "km": "km of lines",
    "links": "drawn new links",
}


def refuse_too_large(table: Table, size: Size, remark: str = "") -> None:
    """Refuse a file with too many rows, or whose slow kinds of row together take more than a whole limit.

    `remark` is added to the message where there are lines.
    """
    amounts = []
    if size.rows > LIMITS.rows:
        amounts.append(f"{size.rows:,} rows (the limit is {LIMITS.rows:,})")
    slow_share = 0.0
    for kind, noun in _SLOW_KINDS.items():
        amount = getattr(size, kind)
        limit = getattr(LIMITS, kind)
        slow_share += amount / limit
        if amount:
            amounts.append(f"{amount:,} {noun} (the limit is {limit:,})")
    if size.rows <= LIMITS.rows and slow_share <= 1:
        return

    advice = "Split it, and build each part on the scenario of the one before."
    if len(amounts) > 1:
        advice = f"Their shares of those limits add up. {advice}"
    if size.km:
        advice += f" Rows with a 'way_id' are quicker than lines. {remark}"
    raise table.error(f"it is too large for a file of changes, with {', '.join(amounts)}. {advice}")
