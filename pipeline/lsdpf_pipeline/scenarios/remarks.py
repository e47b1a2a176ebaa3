"""The faults and the warnings of a file of changes. They are gathered, so that one message tells them all."""

import re
from collections import defaultdict
from typing import NamedTuple

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table

_ALL_IN_FULL = 20  # Of more remarks than this,
_EXAMPLES = 3  # so many of each kind are given in full, and the others by their rows.
_PARTICULARS = r"'[^']*'|-?\d[\d.,]*"  # Causes that differ only in these are of one kind.
_SKIPPING = "--skip-unmatched leaves out the rows that match no street."


class RowFault(Exception):
    """Something is wrong with the row that is being read. The text says what."""


class Unmatched(RowFault):
    """The row matches no street of the graph."""


class _Remark(NamedTuple):
    row: int
    cause: str


class Remarks:
    """What there is to say about the rows of a table, each of which belongs to one of `projects`."""

    def __init__(self, table: Table, projects: list[str]) -> None:
        self._table = table
        self._projects = projects
        self._faults: list[_Remark] = []
        self._faulty_rows: set[int] = set()
        self._unmatched: list[_Remark] = []
        self._warnings: list[_Remark] = []
        self._advice: list[str] = []

    def where(self, row: int) -> str:
        """Return how a message names a row."""
        return f"{self._table.file}, {self._place(row)}"

    def _place(self, row: int) -> str:
        return f"{self._table.place(row)}, project '{self._projects[row]}'"

    def fault(self, row: int, cause: str, advice: str = "") -> None:
        """Note a fault. Each `advice` is given once, at the end of the message."""
        self._faults.append(_Remark(row, cause))
        self._faulty_rows.add(row)
        if advice and advice not in self._advice:
            self._advice.append(advice)

    def caught(self, row: int, fault: RowFault) -> None:
        """Note a fault that was raised, unless it may follow from another in its row."""
        if isinstance(fault, Unmatched):
            self._unmatched.append(_Remark(row, str(fault)))
        elif row not in self._faulty_rows:
            self.fault(row, str(fault))

    def warn(self, row: int, cause: str) -> None:
        self._warnings.append(_Remark(row, cause))

    def tell(self, skip_unmatched: bool) -> None:
        """Raise an InputError with all faults. If there are none, give the warnings and name the rows left out."""
        faults = list(self._faults)
        advice = list(self._advice)
        matches_nothing = len(self._unmatched) == len(self._table)
        if self._unmatched and (matches_nothing or not skip_unmatched):
            faults += self._unmatched
            if not skip_unmatched:
                advice.append(_SKIPPING)
        if len(faults) == 1:
            (fault,) = faults
            raise InputError(" ".join([f"{self.where(fault.row)}: {_sentence(fault.cause)}", *advice]))
        if faults:
            lines = [f"{self._table.file} has {counted(len(faults), 'fault')}:", *self._listed(faults), *advice]
            raise InputError("\n".join(lines))

        if len(self._warnings) <= _ALL_IN_FULL:
            for row, cause in sorted(self._warnings):
                log.warning("%s: %s", self.where(row), _sentence(cause))
        else:
            self._warn_of_all(counted(len(self._warnings), "warning"), self._warnings)
        if self._unmatched:
            count = len(self._unmatched)
            self._warn_of_all(
                f"left out for matching no street, {count:,} of {len(self._table):,} rows", self._unmatched
            )

    def _warn_of_all(self, heading: str, remarks: list[_Remark]) -> None:
        log.warning("%s: %s:\n%s", self._table.file, heading, "\n".join(self._listed(remarks)))

    def _listed(self, remarks: list[_Remark]) -> list[str]:
        """Return a line for each remark. Of many, those of one kind come together, and most are named by row alone."""
        remarks = sorted(remarks)
        if len(remarks) <= _ALL_IN_FULL:
            return [self._line(remark) for remark in remarks]
        by_kind = defaultdict(list)
        for remark in remarks:
            by_kind[re.sub(_PARTICULARS, "", remark.cause)].append(remark)
        lines = []
        for alike in by_kind.values():
            lines += [self._line(remark) for remark in alike[:_EXAMPLES]]
            if others := [remark.row for remark in alike[_EXAMPLES:]]:
                lines.append(f"    and likewise {len(others):,} more: {self._places(others)}")
        return lines

    def _line(self, remark: _Remark) -> str:
        return f"  {self._place(remark.row)}: {_sentence(remark.cause)}"

    def _places(self, rows: list[int]) -> str:
        """Return the places of some rising rows, as in "line 4, 7-12, 20"."""
        runs: list[list[int]] = []
        for row in rows:
            before, digits, after = re.split(r"(\d+)", self._table.place(row), maxsplit=1)
            number = int(digits)
            if runs and number <= runs[-1][-1] + 1:
                runs[-1].append(number)
            else:
                runs.append([number])
        spans = [str(run[0]) if run[0] == run[-1] else f"{run[0]}-{run[-1]}" for run in runs]
        return f"{before}{', '.join(spans)}{after}"


def _sentence(cause: str) -> str:
    """Return a cause with a full stop, unless it has its own ending."""
    if cause.endswith((".", "?")):
        return cause
    return f"{cause}."
