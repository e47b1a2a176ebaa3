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
_NOUNS = ("rows", "`set` rows from which costs follow", "rows that go by their shape", "km of lines", "drawn new links")


def refuse_too_large(table: Table, size: Size, remark: str = "") -> None:
    """Refuse a file with too many rows, or whose slow kinds of row together take more than a whole limit.

    `remark` is added to the message where there are lines.
    """
    _, *slow_shares = (amount / limit for amount, limit in zip(size, LIMITS, strict=True))
    if size.rows <= LIMITS.rows and sum(slow_shares) <= 1:
        return
    amounts = [
        f"{amount:,} {noun} (the limit is {limit:,})"
        for amount, noun, limit in zip(size, _NOUNS, LIMITS, strict=True)
        if amount
    ]
    advice = "Split it, and build each part on the scenario of the one before."
    if size.rows <= LIMITS.rows:
        del amounts[0]
    if len(amounts) > 1:
        advice = f"Their shares of those limits add up. {advice}"
    if size.km:
        advice += f" Rows with a 'way_id' are quicker than lines. {remark}"
    raise table.error(f"it is too large for a file of changes, with {', '.join(amounts)}. {advice}")
