"""From a user's costs to the solver's integers, and back."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from lsdpf.limits import MAX_COST_SUM

Array = np.ndarray

FEW_DECIMALS = 6
SIGNIFICANT_DIGITS = 6
MAX_DECIMALS = 22  # The largest power of ten that a float holds exactly.
_HARM = 0.01  # A cost that rounding changes by this share is harmed, and this share of harmed values is too many.
_NOISE = 1e-9  # What is less than this, and less than this share of the median, is left over from arithmetic.
_NOISE_STEPS = 4  # Arithmetic may have moved a float64 by this many of its smallest steps.
_SUM_MARGIN = 1.001  # Far more than the error of a sum in floats.
_LARGEST_WITHIN = 1000  # The costs within this factor of the maximum are blamed with it.

_TOO_LARGE = "the costs add up to 2^60 units or more, so sums could overflow; use a larger unit or fewer decimals"


class BadCosts(ValueError):
    """A column of costs cannot be used. `rows` are the positions at fault, or None where the column as a whole is."""

    def __init__(self, cause: str, rows: Array | None = None) -> None:
        message = cause
        if rows is not None:
            message = f"{len(rows):,} {cause}, the first at position {rows[0]}"
        super().__init__(message)
        self.cause = cause
        self.rows = rows


@dataclass(frozen=True)
class Scale:
    """The unit of one cost: the solver counts in units of 10^-decimals."""

    decimals: int = 0
    lossless: bool = True  # Whether the user's costs are all whole numbers of that unit.

    def to_user(self, whole: Array) -> Array:
        """Return the solver's costs in the user's unit. With no decimals they stay integers."""
        if not self.decimals:
            return whole
        return whole / 10.0**self.decimals

    def whole(self, costs: Array) -> Array:
        """Return a user's costs in the solver's units, rounded to int64. A positive cost stays at least one unit."""
        if costs.dtype.kind != "f":
            return costs.astype(np.int64) * 10**self.decimals
        units = _rounded(costs, self.decimals).astype(np.int64)
        least_units = costs > 0  # As a number: 1 for a positive cost, and else 0.
        return np.maximum(units, least_units)

    def limit(self, cost: float | None) -> int | None:
        """Return the largest whole cost that is within a user's limit, or None where there is no limit."""
        if cost is None or cost == np.inf:
            return None
        return int(Decimal(str(cost)).scaleb(self.decimals))


def to_whole(costs: Array, decimals: int | None = None) -> tuple[Array, Scale]:
    """Check costs and scale them to int64. Returns them and their scale, or raises BadCosts.

    Left to itself, it keeps up to six decimals without loss. Costs with more are rounded so that the
    median cost keeps six significant digits, or that of the small costs if they would else be blurred.
    A positive cost stays at least one unit. Integers stay as they are, whatever `decimals` says.
    """
    if costs.dtype.kind == "b":
        costs = costs.astype(np.int64)
    if costs.dtype.kind not in "iuf":
        raise BadCosts("the costs are not numbers")
    _refuse(np.isnan(costs), "empty or not a number")
    _refuse(np.isinf(costs), "infinite")
    _refuse(costs < 0, "negative")

    if costs.dtype.kind == "f":
        _check_sum(costs, decimals or 0)
        if decimals is None:
            decimals = _suitable_decimals(costs)
        scale = Scale(decimals, lossless=_is_exact(costs, decimals))
        whole = scale.whole(costs)
    else:
        _check_sum(costs, decimals=0)
        scale = Scale()
        whole = costs.astype(np.int64)
    if whole.sum() > MAX_COST_SUM:
        raise BadCosts(_TOO_LARGE)
    return whole, scale


def _refuse(is_bad: Array, cause: str) -> None:
    """Raise BadCosts for the rows that are marked, if any is."""
    if is_bad.any():
        raise BadCosts(cause, np.flatnonzero(is_bad))


def _check_sum(costs: Array, decimals: int) -> None:
    """Raise BadCosts if the costs' sum is clearly too large with these decimals.

    It names the largest costs where they are at most half of all, and the others would fit with no decimals.
    """
    if _fits(costs, decimals):
        return
    is_huge = _largest(costs)
    others_fit = _fits(np.where(is_huge, 0, costs), decimals=0)
    are_few = len(costs) > 1 and 2 * is_huge.sum() <= len(costs)
    if others_fit and are_few:
        cause = "so large that sums could overflow (leave out such arcs, or use a larger unit or fewer decimals)"
        raise BadCosts(cause, np.flatnonzero(is_huge))
    raise BadCosts(_TOO_LARGE)


def _fits(costs: Array, decimals: int) -> bool:
    """Return whether the scaled costs add up to about MAX_COST_SUM at most.

    This is a first test in floats, after which the exact sum cannot wrap around.
    """
    with np.errstate(over="ignore"):
        scaled_sum = costs.sum(dtype=np.float64) * 10.0**decimals
        return bool(scaled_sum < _SUM_MARGIN * MAX_COST_SUM)


def _rounded(costs: Array, decimals: int) -> Array:
    """Return the nearest whole number of units to each cost, as floats."""
    return np.rint(costs.astype(np.float64) * 10.0**decimals)


def _is_exact(costs: Array, decimals: int) -> bool:
    """Return whether these decimals lose nothing, up to the noise of arithmetic: 0.1 + 0.2 has one decimal."""
    steps_allowed = _NOISE_STEPS if costs.dtype == np.float64 else 0
    error = np.abs((_rounded(costs, decimals) / 10.0**decimals).astype(costs.dtype) - costs)
    return bool((error <= steps_allowed * np.spacing(costs)).all())


def _suitable_decimals(costs: Array) -> int:
    """Choose the decimals for float costs: those that suit the median, or more if that harms too many small costs.

    Raises BadCosts if the largest costs leave no room for the decimals that the small ones need.
    """
    positive = costs[costs > 0]
    if len(positive) == 0:
        return 0
    median = float(np.median(positive))
    decimals = _decimals_for(costs, median)

    positive = positive[positive >= _NOISE * min(median, 1)]  # Mere noise may be rounded away.
    harmed = _harmed(positive, decimals)
    if len(harmed) == 0 or len(np.unique(harmed)) < _HARM * len(np.unique(positive)):
        return decimals

    decimals = _decimals_for(costs, float(np.median(harmed)))
    half_are_still_harmed = 2 * len(_harmed(harmed, decimals)) >= len(harmed)
    if half_are_still_harmed and not _fits(costs, decimals + 1):
        cause = "so large that the other costs would be rounded away (leave out such arcs, or lower their cost)"
        raise BadCosts(cause, np.flatnonzero(_largest(costs)))
    return decimals


def _decimals_for(costs: Array, typical: float) -> int:
    """Return the fewest decimals that lose nothing, or else those that a typical cost needs, if the sum allows.

    Where the sum of the costs has no room for that many, it gives as many as there is room for.
    """
    magnitude = np.floor(np.log10(typical))
    needed = int(np.clip(SIGNIFICANT_DIGITS - 1 - magnitude, 0, MAX_DECIMALS))
    for decimals in range(max(FEW_DECIMALS, needed) + 1):
        if _is_exact(costs, decimals):
            return decimals
        if not _fits(costs, decimals + 1):
            return min(decimals, needed)
    return needed


def _harmed(costs: Array, decimals: int) -> Array:
    """Return the costs that rounding to these decimals changes by more than the share _HARM."""
    is_harmed = np.abs(_rounded(costs, decimals) / 10.0**decimals - costs) > _HARM * costs
    return costs[is_harmed]


def _largest(costs: Array) -> Array:
    """Return a mask of the costs that are of about the size of the maximum."""
    return costs > costs.max() / _LARGEST_WITHIN


def detour_ratio(detour: float) -> Fraction:
    """Return as a fraction the decimal that a ratio of 1 or more prints as, to nine digits."""
    ratio = Fraction(str(min(detour, MAX_COST_SUM)))
    largest_denominator = max(1, 10**9 // int(ratio))
    return ratio.limit_denominator(largest_denominator)
