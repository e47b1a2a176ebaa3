"""Numbers that come with a unit, such as 5km or 20min: reading them, converting them and putting them into words.

A cost's unit is known only once the graph or the run is open. Until then, a limit with a unit stays a `Quantity`.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from lsdpf_pipeline.checks import Check, number
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.units import (
    FOOT,
    KILOMETRE,
    LENGTH_UNITS,
    METRE,
    MILE,
    MINUTE,
    SECOND,
    TIME_UNITS,
    Unit,
    unit_named,
)

# The words begin with no exponent, so that 1e3 is a plain number.
_NUMBER_AND_WORDS = r"(?P<number>[-+]?[\d.,]+(e[-+]?\d+)?)\s*(?!e[-+]?\d)(?P<words>[^\W\d_].*)"
_LARGEST_AMOUNT = 1e300  # Converted, it is still a float.
_LARGER_UNIT = {METRE: KILOMETRE, FOOT: MILE, SECOND: MINUTE}
_NAMES_THAT_A_UNIT_IMPLIES = ("distance", "length", "time")


@dataclass(frozen=True)
class Kind:
    """Length or time."""

    name: str
    units: tuple[Unit, ...]
    example: str
    usual_cost: str  # The column that `import osm` writes.


_LENGTH = Kind("length", LENGTH_UNITS, "5km", "distance")
_TIME = Kind("time", TIME_UNITS, "20min", "time")


def _kind_of(unit: Unit) -> Kind:
    if unit in LENGTH_UNITS:
        return _LENGTH
    return _TIME


def _symbols(units: Sequence[Unit]) -> str:
    return ", ".join(unit.symbol for unit in units)


@dataclass(frozen=True)
class Quantity:
    """A length or a time, as it was given."""

    amount: float
    unit: Unit

    def __str__(self) -> str:
        return f"{self.amount:.15g}{self.unit.symbol}"

    def to(self, unit: Unit) -> float:
        """Return the amount in another unit of its kind: an int if it is whole. 1.1 km is exactly 1100 m."""
        exact = Fraction(str(self.amount)) * Fraction(str(self.unit.size)) / Fraction(str(unit.size))
        if exact.denominator == 1:
            return exact.numerator
        return float(exact)


Limiting = Callable[[int, Quantity], str]  # Spells a limit on the cost at a position, as a user would give it.


def quantity(strict: bool = False, units: tuple[Unit, ...] = LENGTH_UNITS + TIME_UNITS) -> Check:
    """Make a check for a number of at least 0, or with `strict` above 0. With one of `units`, it is a `Quantity`."""
    plain = number(0, strict=strict)

    def check(value: Any) -> float | Quantity:
        match = re.fullmatch(_NUMBER_AND_WORDS, str(value).strip(), re.IGNORECASE)
        if match is None:
            return plain(value)
        if "," in match["number"]:
            raise ValueError("a number with a point for decimals and no commas for thousands")
        unit = unit_named(match["words"], units)
        if unit is None:
            raise ValueError(f"a number, alone or with one of the units {_symbols(units)}")
        amount = plain(match["number"])
        if amount > _LARGEST_AMOUNT:
            raise ValueError("a smaller number")
        return Quantity(amount, unit)

    return check


def number_of(unit: Unit, strict: bool = False) -> Check:
    """Make a check for a number of this unit. It converts one that comes with another unit of the same kind."""
    read = quantity(strict, _kind_of(unit).units)

    def check(value: Any) -> float:
        if unit in TIME_UNITS and (minutes := re.fullmatch(r"([\d.]+)\s*[mM]", str(value))):
            raise ValueError(f"a time, such as {minutes[1]}min for minutes")
        given = read(value)
        if isinstance(given, Quantity):
            return given.to(unit)
        return given

    return check


def in_words(amount: float, unit: Unit) -> str:
    """Return an amount in the unit that a person would say it in, as in "1.5 km" for 1500 m, or "20 min"."""
    if amount == int(amount):
        choices = [_LARGER_UNIT.get(unit, unit)]
        least = 1.0
    else:  # It may have been given in any unit, as 8046.72 m is 5 mi.
        choices = sorted(_kind_of(unit).units, key=lambda choice: -choice.size)
        least = 0.25
    for choice in choices:
        converted = Quantity(amount, unit).to(choice)
        if converted >= least and math.isclose(converted, round(converted, 2), rel_tol=1e-12):
            return f"{converted:,.12g} {choice.symbol}"
    return f"{amount:,.12g} {unit.symbol}"


@dataclass(frozen=True)
class CostUnits:
    """The names of cost1, cost2, ..., and the unit that the graph notes for each. That is empty if it notes none."""

    names: Sequence[str] = ()
    noted: Sequence[str] = ()

    def unit(self, cost: int) -> Unit | None:
        """Return the unit of the cost at this position, or None unless it is known to be a length or a time."""
        return unit_named(str(self.noted[cost]))

    def example(self, cost: int) -> str:
        """Return a limit that suits the cost at this position."""
        unit = self.unit(cost)
        if unit is None:
            return "5000"
        return _kind_of(unit).example

    def plain(self, given: float | Quantity, cost: int, flag: str, limiting: Limiting | None = None) -> float:
        """Return what was given for `flag` as a plain number, in the unit of the cost at position `cost`.

        For the advice in a refusal, `limiting` spells the same limit on another cost.
        """
        if not isinstance(given, Quantity):
            return given
        unit = self.unit(cost)
        kind = _kind_of(given.unit)
        if unit in kind.units:
            return given.to(unit)

        subject = f"cost{cost + 1} is '{self.names[cost]}'"
        if unit is None:
            own_unit = "the graph does not say that it is a length or a time"
            if not any(self.noted):
                own_unit = "the graph does not say in what unit"
            message = f"{flag}: {given} has a unit, but {subject}, and {own_unit}. Give a plain number."
        else:
            message = f"{flag}: {given} is a {kind.name}, but {subject}, in {unit.symbol}."
        advice = self._advice(given, cost, limiting)
        raise InputError(f"{message} {advice}".rstrip())

    def _advice(self, given: Quantity, cost: int, limiting: Limiting | None) -> str:
        """Say what may have been meant by a quantity that does not suit the cost at this position, if anything."""
        unit = self.unit(cost)
        kind = _kind_of(given.unit)
        if given.unit == METRE and unit in TIME_UNITS:
            return f"For minutes, write {Quantity(given.amount, MINUTE)}."
        suited = [other for other in range(len(self.names)) if self.unit(other) in kind.units]
        # A unit on a later cost, such as insecurity, is not meant for the cost1 that has its own limit.
        if limiting is not None and suited and (unit is not None or cost == 0):
            return f"To limit '{self.names[suited[0]]}', write {limiting(suited[0], given)}."
        if unit is None:
            return ""
        advice = f"Give a {_kind_of(unit).name}, such as {self.example(cost)}."
        if suited:
            return advice
        other_costs = list(self.names)
        other_costs[cost] = kind.usual_cost
        return (
            f"{advice} The costs are {', '.join(self.names)}; to go by {kind.name}, "
            f"solve with a column of {kind.name}s, as in --costs {','.join(other_costs)}."
        )

    def amount(self, cost: int, value: float) -> str:
        """Return a value of the cost at this position with its unit, if it has one, as in "5 km" or "12,000"."""
        unit = self.unit(cost)
        if unit is None:
            return f"{value:,.15g} {self.noted[cost]}".rstrip()
        return in_words(value, unit)

    def limit(self, cost: int, value: float) -> str:
        """Return a limit on the cost at this position, as in "climb up to 30 m" or "no high stress distance"."""
        name = self.names[cost].replace("_", " ")
        if value == 0:
            return f"no {name}"
        return f"{name} up to {self.amount(cost, value)}"

    def limits(self, cost1: float, *later: float | None) -> str:
        """Return limits on the costs as they follow "within", such as "5 km with no high stress distance"."""
        text = self.amount(0, cost1)
        if self.unit(0) is None or self.names[0] not in _NAMES_THAT_A_UNIT_IMPLIES:
            text += f" of {self.names[0].replace('_', ' ')}"
        others = [self.limit(cost, value) for cost, value in enumerate(later, 1) if value is not None]
        if others:
            text += f" with {' and '.join(others)}"
        return text


UNKNOWN_COSTS = CostUnits()  # For limits that are plain numbers.
