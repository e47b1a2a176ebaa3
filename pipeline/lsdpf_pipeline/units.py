"""Units of length and of time, and how they are spelt."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit of length, of time or of speed."""

    symbol: str
    size: float  # In metres, in seconds, or in metres a second.
    spellings: str  # A regular expression.


METRE = Unit("m", 1, r"m|met(er|re)s?")
FOOT = Unit("ft", 0.3048, r"ft|foot|feet|us (survey )?(ft|foot|feet)")
KILOMETRE = Unit("km", 1000, r"kms?|kilomet(er|re)s?")
MILE = Unit("mi", 1609.344, r"mi|miles?")
LENGTH_UNITS = (METRE, FOOT, KILOMETRE, MILE)

SECOND = Unit("s", 1, r"s|secs?|seconds?")
MINUTE = Unit("min", 60, r"mins?|minutes?")
HOUR = Unit("h", 3600, r"h|hrs?|hours?")
TIME_UNITS = (SECOND, MINUTE, HOUR)


def unit_named(text: str, units: Iterable[Unit] = LENGTH_UNITS + TIME_UNITS) -> Unit | None:
    """Return the one of these units that a text names, in small letters or capitals, or else None."""
    words = re.sub(r"[\s_-]+", " ", text.lower())
    for unit in units:
        if re.fullmatch(unit.spellings, words):
            return unit
    return None
