"""Checks of single values, as they come from flags, config files and Python.

A check takes a value and returns it in its usual form. It refuses one with a ValueError whose text says what
the value must be, and `checked` makes a message of that.
"""

import codecs
import math
import os
import re
from collections.abc import Callable
from numbers import Integral
from typing import Any

from lsdpf_pipeline.errors import InputError

Check = Callable[[Any], Any]

_SIZE = r"(?P<amount>\d+\.?\d*) *(?:(?P<prefix>[kmgt])(?P<binary>i?))?b?"  # As in 2gb, 1.5 gib or 4096.
_POWER_OF_PREFIX = {None: 0, "k": 1, "m": 2, "g": 3, "t": 4}


def checked(check: Check, value: Any, name: str) -> Any:
    """Return the value in its usual form, or raise an InputError that says what `name` must be."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{name} must be {error}, not {value!r:.80}") from None


def text(value: Any) -> str:
    """Accept text or a path that is not empty, and return it as text."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError("text")
    return os.fspath(value)


def crs(value: Any) -> str:
    """Return a coordinate system as text. A number is an EPSG code, and programs may give pyproj's own object."""
    if hasattr(value, "to_wkt"):
        return str(value.to_string())
    if isinstance(value, Integral) and not isinstance(value, bool):
        return f"EPSG:{value}"
    return text(value)


def switch(value: Any) -> bool:
    """Accept only True or False."""
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def encoding(value: Any) -> str:
    """Accept the name of a text encoding, and return Python's own name for it."""
    try:
        "".encode(text(value))  # This also refuses the codecs that are not for text, such as hex.
        return codecs.lookup(value).name
    except LookupError:
        raise ValueError("the name of an encoding, such as cp1250") from None


def one_of(*choices: Any) -> Check:
    """Make a check that returns the choice that a value spells, in small letters or capitals."""

    def check(value: Any) -> Any:
        for choice in choices:
            if str(choice) == str(value).lower():
                return choice
        raise ValueError("one of " + ", ".join(f"'{choice}'" for choice in choices))

    return check


def number(least: float, most: float = math.inf, whole: bool = False, strict: bool = False) -> Check:
    """Make a check for a finite number from `least` to `most`. With `strict`, `least` itself is refused."""
    requirement = _number_in_words(least, most, whole, strict)

    def check(value: Any) -> float:
        """Return the number that the value spells: an int if it is whole, and else a float."""
        try:
            parsed = float(str(value))
        except ValueError:
            raise ValueError(requirement) from None
        in_range = math.isfinite(parsed) and least <= parsed <= most
        if not in_range or (strict and parsed == least):
            raise ValueError(requirement)
        if not parsed.is_integer():
            if whole:
                raise ValueError(requirement)
            return parsed
        if str(value).isdigit():
            return int(value)  # Floats cannot tell large whole costs apart.
        return int(parsed)

    return check


def _number_in_words(least: float, most: float, whole: bool, strict: bool) -> str:
    """Say what `number` accepts with these arguments, as in "a whole number from 1 to 5"."""
    kind = "a whole number" if whole else "a number"
    if most < math.inf:
        return f"{kind} from {least:g} to {most:g}"
    if strict:
        return f"{kind} above {least:g}"
    return f"{kind} of at least {least:g}"


def several(check_item: Check, least: int, most: int, example: str) -> Check:
    """Make a check for `least` to `most` values, each of which passes `check_item`. It returns them as a tuple."""

    def check(value: Any) -> tuple[Any, ...]:
        items = _as_items(value)
        if least <= len(items) <= most:
            return tuple(check_item(item) for item in items)
        if least == most:
            raise ValueError(f"{least} values, as in {example}")
        raise ValueError(f"{least} to {most} values, as in {example}")

    return check


def _as_items(value: Any) -> list[Any]:
    """Return the items of a list, a tuple or a text with commas. Anything else is a single item."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    if isinstance(value, list | tuple):
        return list(value)
    return [value]


def size(least: int) -> Check:
    """Make a check for a size of at least `least` bytes, such as 2GB or 2GiB. It returns the number of bytes."""
    requirement = "a size such as 2GB"
    if least:
        requirement += f", and at least {least // 10**6}MB"

    def check(value: Any) -> int:
        match = re.fullmatch(_SIZE, str(value).strip().lower())
        if match is None:
            raise ValueError(requirement)
        base = 1024 if match["binary"] else 1000
        byte_count = float(match["amount"]) * base ** _POWER_OF_PREFIX[match["prefix"]]
        if byte_count < least:
            raise ValueError(requirement)
        return int(byte_count)

    return check
