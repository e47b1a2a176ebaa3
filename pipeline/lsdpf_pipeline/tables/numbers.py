"""Numbers written as text, with either decimal mark and with or without groups of thousands."""

from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

Column: TypeAlias = pa.ChunkedArray

# As R, pandas, databases, spreadsheets and statistical offices write them.
_MISSING = ["", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "\\n"]
_MISSING += ["-", "--", "\u2013", "\u2014", "\u2212", ".", "..", "...", "\u2026", ":"]
_TRUE = ["true", "yes", "t", "y"]
_FALSE = ["false", "no", "f", "n"]
_WIDE_NUMBER = r"^[\x{ff0b}\x{ff0d}\x{2212}+-]?[\x{ff10}-\x{ff19}\x{ff0c}\x{ff0e}\d.,]+$"
LOOKS_NUMERIC = r"^[+-]?[\d.,][\d.,\s'\x{a0}\x{202f}]*([eE][+-]?\d+)?$|" + _WIDE_NUMBER
DECIMALS_OR_THOUSANDS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACES = "[ '\u2019\u00a0\u202f]"  # Spaces and apostrophes, which may part groups of thousands.
_MINUS_SIGN = "\u2212"
_EXPONENT = r"\d[eE]"
# What a float does not keep: a last decimal of 0, an exponent, or 17 digits and more.
_LOST_IN_A_FLOAT = rf"[.,]\d*0$|{_EXPONENT}|[\d.,]{{17}}"


class NotNumbers(ValueError):
    """Some cells cannot be read as numbers. `rows` is a mask of them, and `cause` says what they are."""

    def __init__(self, cause: str, rows: Column) -> None:
        super().__init__(cause)
        self.cause = cause
        self.rows = rows


def other_mark(mark: str) -> str:
    """Return a comma for a point, and a point for a comma."""
    return ".,".replace(mark, "")


def any_matches(text: Column, pattern: str) -> bool:
    """Tell whether a regular expression is found in any cell."""
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def _number_pattern(mark: str) -> str:
    """Return the regular expression of a number with this decimal mark. The other mark may group its thousands."""
    separator = rf"(?:[{other_mark(mark)}]|{_SPACES})"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{separator}\d{{3}})+)"
    decimal = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)"
    return rf"(?i)^[+-]?(?:{decimal}(?:e[+-]?\d+)?|inf|infinity)$"


def _among(text: Column, words: list[str]) -> Column:
    """Return a mask of the cells that, trimmed and in lower case, are one of the words."""
    return pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(text)), pa.array(words))


def is_missing(text: Column) -> Column:
    """Return a mask of the cells that say they have no number: the empty ones, and marks such as `NA` and `-`."""
    return pc.or_(text.is_null(), _among(text, _MISSING))


def is_yes_or_no(text: Column) -> bool:
    """Tell whether every cell is a word for yes or for no, or is missing."""
    fits = pc.or_(is_missing(text), _among(text, _TRUE + _FALSE))
    return bool(pc.all(fits).as_py())


def with_digits_for_words(text: Column) -> Column:
    """Return the cells with "1" for each word for yes, and "0" for each word for no."""
    return pc.if_else(_among(text, _TRUE), "1", pc.if_else(_among(text, _FALSE), "0", text))


def would_merge(text: Column, numbers: Column) -> bool:
    """Tell whether two spellings in `text` give one of its parsed `numbers`, as `101.10` and `101.1` do.

    `7.0` and `7` count as one spelling.
    """
    if pa.types.is_integer(numbers.type) or not any_matches(text, _LOST_IN_A_FLOAT):
        return False
    spellings = pc.replace_substring_regex(text.filter(numbers.is_valid()), r"[.,]0*$", "")
    values = pc.add(numbers.drop_null(), 0.0)  # The sum turns -0.0 into 0.0.
    is_whole = pc.equal(pc.floor(values), values)
    is_plain_whole = pc.and_not(is_whole, pc.match_substring_regex(spellings, _EXPONENT))
    # Whole numbers may also differ in their groups of thousands, so they are all spelt anew in one way.
    spellings = pc.if_else(is_plain_whole, values.cast(pa.string()), spellings)
    return bool(pc.count_distinct(spellings).as_py() > pc.count_distinct(values).as_py())


def marks_shown(text: Column) -> set[str]:
    """Return the decimal marks that some cell leaves no doubt about, as it is a number with that mark only."""
    fits_point = pc.match_substring_regex(text, _number_pattern("."))
    fits_comma = pc.match_substring_regex(text, _number_pattern(","))
    marks = set()
    if pc.any(pc.and_not(fits_point, fits_comma)).as_py():
        marks.add(".")
    if pc.any(pc.and_not(fits_comma, fits_point)).as_py():
        marks.add(",")
    return marks


def parse_numbers(text: Column, usual_marks: set[str]) -> Column:
    """Return text as int64 where all cells are whole, and else as float64, or raise `NotNumbers`.

    Missing cells are null. In a column of yes and no, or true and false, those are 1 and 0.

    `1.234` and `1,234` may each be a thousand times more or less. The column's other values settle
    that, or else `usual_marks`, the marks that the file may be using.
    """
    if not any_matches(text, r"\D"):
        return _cast(text)
    text = pc.utf8_trim_whitespace(text)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = _in_ascii(text)
    text = pc.if_else(is_missing(text), None, text)
    first_cell = text.drop_null()[:1]  # It spares most columns the whole test.
    if is_yes_or_no(first_cell) and is_yes_or_no(text):
        return pc.if_else(text.is_null(), None, _among(text, _TRUE)).cast(pa.int64())

    possible_marks = marks_shown(text) or usual_marks
    mark = _choose_mark(possible_marks, usual_marks)
    wrong = pc.invert(pc.match_substring_regex(text, _number_pattern(mark)))
    if pc.any(wrong).as_py():
        raise NotNumbers("not a number", wrong)
    if len(possible_marks) > 1:
        doubtful = pc.match_substring_regex(text, DECIMALS_OR_THOUSANDS)
        if pc.any(doubtful).as_py():
            raise NotNumbers("either decimals or thousands (--decimal-mark says which)", doubtful)

    plus_or_separator = rf"^\+|[{other_mark(mark)}]|{_SPACES}"
    text = pc.replace_substring_regex(text, plus_or_separator, "")
    return _cast(pc.replace_substring(text, ",", "."))


def _in_ascii(text: Column) -> Column:
    """Return the cells with a hyphen for the minus sign, and plain digits for the wide ones of East Asian keyboards."""
    is_wide = pc.match_substring_regex(text, _WIDE_NUMBER)
    text = pc.if_else(is_wide, pc.utf8_normalize(text, "NFKC"), text)
    return pc.replace_substring(text, _MINUS_SIGN, "-")


def _choose_mark(possible_marks: set[str], usual_marks: set[str]) -> str:
    """Return the only decimal mark that is possible in a column, else the only usual one in its file, else a comma."""
    for marks in (possible_marks, usual_marks):
        if len(marks) == 1:
            (mark,) = marks
            return mark
    return ","


def _cast(text: Column) -> Column:
    """Cast plainly written numbers to int64 if they all fit that, and else to float64."""
    try:
        return text.cast(pa.int64())
    except pa.ArrowInvalid:
        return pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64())
