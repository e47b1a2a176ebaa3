"""Arithmetic that writes SQL, so that one formula serves both NumPy's arrays and DuckDB's columns.

`exp` and `minimum` are named as in NumPy, so that this module can stand in for it. DuckDB's own expression objects
would not do: version 1.2 swaps the operands of `1 - column`, `1 / column` and `0.5 ** column`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sql:
    """An expression in SQL. Arithmetic between it and a number gives a larger one."""

    text: str

    def __radd__(self, number: float) -> "Sql":
        return Sql(f"({double(number)} + {self.text})")

    def __sub__(self, number: float) -> "Sql":
        return Sql(f"({self.text} - {double(number)})")

    def __rsub__(self, number: float) -> "Sql":
        return Sql(f"({double(number)} - {self.text})")

    def __truediv__(self, number: float) -> "Sql":
        return Sql(f"({self.text} / {double(number)})")

    def __rtruediv__(self, number: float) -> "Sql":
        return Sql(f"({double(number)} / {self.text})")

    def __rpow__(self, number: float) -> "Sql":
        return Sql(f"pow({double(number)}, {self.text})")


def exp(exponent: Sql) -> Sql:
    return Sql(f"exp({exponent.text})")


def minimum(number: float, expression: Sql) -> Sql:
    return Sql(f"least({double(number)}, {expression.text})")


def double(number: float) -> str:
    """Return SQL for exactly this float. DuckDB would read its bare digits as a DECIMAL."""
    return f"'{float(number)!r}'::DOUBLE"


def as_text(value: Sql | float) -> str:
    """Return the SQL for what a formula gave, which is a plain number if it did not use its column."""
    if isinstance(value, Sql):
        return value.text
    return double(value)
