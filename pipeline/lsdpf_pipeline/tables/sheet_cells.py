"""A cell of a sheet that holds no value: an error such as `#REF!`, or a formula that was never calculated."""

from typing import NamedTuple

# The text of each kind of error, by its code in Excel's binary formats.
ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
    0x2B: "#GETTING_DATA",
}
UNNAMED_ERROR = "#VALUE!"
UNSAVED = "#UNSAVED"  # Begins the text that stands for a formula with no value.
_LETTERS = 26


class Cell(NamedTuple):
    """A cell that holds no value. Rows and columns are counted from 0."""

    row: int
    column: int
    error: str | None  # None for a formula with no saved value.

    @property
    def address(self) -> str:
        """Return the name that a spreadsheet gives the cell, such as `AB7`."""
        letters = ""
        number = self.column + 1
        while number:
            number, letter = divmod(number - 1, _LETTERS)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row + 1}"

    @property
    def text(self) -> str:
        """Return what stands for the cell in a table. A later message may quote nothing else, so it has the advice."""
        return self.error or f"{UNSAVED} formula in {self.address}: open and save the workbook"


def column_of(letters: str) -> int:
    """Return the position of a spreadsheet's column: A is 0, Z is 25 and AA is 26."""
    number = 0
    for letter in letters:
        number = _LETTERS * number + ord(letter) - ord("A") + 1
    return number - 1
