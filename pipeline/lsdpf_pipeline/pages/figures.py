"""Figures rounded for people to read."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_DIGITS = 3
_MOST_DIGITS = 9
_LARGE_UNITS = {"billion": 1e9, "million": 1e6}
_MINUS = "\N{MINUS SIGN}"


def rounded(value: float, digits: int = _DIGITS) -> str:
    """Return a number with so many significant digits, as in 73,900, 0.25 or 1.2 million."""
    if value < 0:
        return _MINUS + rounded(-value, digits)
    value = _significant(value, digits)
    for word, size in _LARGE_UNITS.items():
        if value >= size:
            return f"{rounded(value / size, digits)} {word}"
    text = f"{value:,.{_decimals_for(value, digits)}f}"
    if "." in text:
        return text.rstrip("0").rstrip(".")
    return text


def told_apart(before: float, after: float) -> tuple[str, str]:
    """Round two numbers, with enough digits to show the first one of their difference."""
    digits = _DIGITS
    larger = max(abs(before), abs(after))
    if not math.isclose(before, after):
        needed = 1 + _magnitude(larger) - _magnitude(after - before)
        digits = min(max(digits, needed), _MOST_DIGITS)
    return rounded(before, digits), rounded(after, digits)


def percent(share: float) -> str:
    """Return a share as a percentage with two digits, and more only where it would wrongly look like the whole."""
    text = rounded(100 * share, digits=2 if share < 1 else _DIGITS)
    if text == "100" and not math.isclose(share, 1):
        text = rounded(100 * share, digits=5)
    return f"{text}%"


def signed(text: str) -> str:
    """Put a plus before a figure that is above 0."""
    if text[:1].isdigit() and text.strip("0.%"):
        return f"+{text}"
    return text


@dataclass(frozen=True)
class Rounding:
    """One way to round all figures of a column, so that they line up."""

    decimals: int
    is_share: bool = False  # Then the figures are shown as percentages.

    @staticmethod
    def of(values: Iterable[float | None], *, is_share: bool = False) -> "Rounding":
        """Return the rounding that gives the largest of these values three digits."""
        largest = max((abs(value) for value in values if value), default=0)
        if is_share:
            largest *= 100
        return Rounding(_decimals_for(largest, _DIGITS), is_share)

    def __call__(self, value: float | None) -> str:
        """Return a value as text. One that is too small to show is never called 0, and a missing one is empty."""
        if value is None:
            return ""
        if self.is_share:
            return Rounding(self.decimals)(100 * value) + "%"
        if value == 0:
            return "0"
        if round(value, self.decimals) == 0:
            least = f"{10**-self.decimals:.{self.decimals}f}"
            return f"<{least}" if value > 0 else f">{_MINUS}{least}"
        if abs(value) >= 10**_DIGITS:
            return rounded(value)
        return f"{value:,.{self.decimals}f}".replace("-", _MINUS)


def _significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _magnitude(value: float) -> int:
    """Return the power of ten of a number's first digit."""
    return math.floor(math.log10(abs(value)))


def _decimals_for(value: float, digits: int) -> int:
    """Return how many decimals show so many significant digits of a number."""
    if value == 0:
        return 0
    return max(0, digits - 1 - _magnitude(value))
