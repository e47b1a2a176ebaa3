"""The numbers in a file of changes: new values for the graph's columns, prices, and the marks of a selection."""

import difflib
import re

import numpy as np

from lsdpf_pipeline.errors import nearest
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.osm.street_columns import Stored
from lsdpf_pipeline.scenarios.change_rows import ALOFT, KEYS, NO, NODE_NAMES, ChangeRows
from lsdpf_pipeline.scenarios.columns import measures
from lsdpf_pipeline.scenarios.describing import PROVISION_WORDS
from lsdpf_pipeline.scenarios.records import words
from lsdpf_pipeline.tables.delimited import folded
from lsdpf_pipeline.tables.geometry import GEOMETRY_NAMES, geometry_column
from lsdpf_pipeline.tables.table import pandas_index

_LABELS = ("name", "id", "fid", "objectid", "ogc_fid", "shape_leng", "shape_length")
# What `rank` and `propose` write about a project.
_FIGURES = r"gain(_\d+|_per_km|_per_price)?|added_gain|km|price|rank_best|rank_worst|selected|ways|provision"
_FLAGS = "street_flags"
_OURS = (*NODE_NAMES, *Stored._fields)  # These are no strays, though a graph may lack them.
_TOO_LARGE = 2.0**53  # From here on, a float does not hold every whole number.
_MISSPELT = 0.75  # A name that is this similar to a column's seems meant for it.
_YES = r"yes|y|true|t|x|\d+(\.0*)?"


class RowValues:
    """Reads the numbers of a file of changes. `is_recorded` marks the rows that `rank` or `propose` wrote."""

    def __init__(self, rows: ChangeRows, arcs: Arcs, is_recorded: np.ndarray) -> None:
        self._rows = rows
        self._arcs = arcs
        self._is_recorded = is_recorded
        actions = [words(cell) for cell in rows.actions]  # A recorded row may have several.
        self._is_set = np.array(["set" in listed for listed in actions])
        self._takes_values = self._is_set | np.array(["new" in listed for listed in actions])

    def values(self, ends: tuple[str, ...]) -> list[dict[str, float]]:
        """Return each row's new values, by the graph's names for their columns. Only `set` and `new` have any.

        `ends` are this file's columns of sources and targets.
        """
        table = self._rows.table
        settable = {folded(name): name for name in measures(self._arcs) if name != _FLAGS}
        reserved = {*KEYS, *_LABELS, *ALOFT, *GEOMETRY_NAMES, _FLAGS, CROSSED, *map(folded, ends)}
        no_values = (geometry_column(table), *pandas_index(table))
        values: list[dict[str, float]] = [{} for _ in self._rows.actions]
        unused: dict[int, str] = {}  # By row, the first such column.
        for column in table.arrow.column_names:
            name = settable.get(folded(column))
            if column in no_values or (folded(column) in reserved and name not in self._arcs.cost_names):
                continue
            is_figure = bool(re.fullmatch(_FIGURES, folded(column)))
            if name is None:
                if not is_figure and column != self._price_column and folded(column) not in _OURS:
                    self._check_stray(table.need(column), settable)
                continue
            may_have_value = ~(self._is_recorded & is_figure)
            if name in Stored._fields and name not in self._arcs.cost_names:
                # A city's plan may tell today's speed limit on any row, and a new link has no traffic.
                may_have_value &= self._is_set | self._is_recorded
            for row, number in self._given(table.need(column), may_have_value & self._takes_values).items():
                values[row][name] = number
            if column != self._price_column and table.holds_numbers(column):
                is_unused = self._rows.is_filled(column) & may_have_value & ~self._takes_values
                for row in np.flatnonzero(is_unused).tolist():
                    unused.setdefault(row, column)
        for row, column in unused.items():
            self._rows.remarks.warn(row, f"its '{column}' is not used, as only `set` and `new` take values")
        return values

    def _given(self, column: str, among: np.ndarray) -> dict[int, float]:
        """Return a column's new values `among` the marked rows. A provision may be a word."""
        by_word: dict[int, float] = {}
        if folded(column) == "provision":
            for row, cell in enumerate(self._rows.cells(column)):
                if among[row] and cell.lower() in PROVISION_WORDS:
                    by_word[row] = PROVISION_WORDS.index(cell.lower())
        is_number = among & ~np.isin(np.arange(len(among)), list(by_word))
        return by_word | self._checked(column, is_number, advice=". To remove arcs, use `close`")

    def _checked(self, column: str, among: np.ndarray, advice: str = "") -> dict[int, float]:
        """Return a column's numbers `among` the marked rows. One that is negative or too large is noted as a fault."""
        numbers = self._rows.numbers(column, among)
        for row, number in numbers.items():
            if not 0 <= number < _TOO_LARGE:
                cause = "negative" if number < 0 else "too large"
                self._rows.remarks.fault(row, f"'{column}' is {cause}: {number:g}{advice}")
                numbers[row] = 1
        return numbers

    def _check_stray(self, column: str, settable: dict[str, str]) -> None:
        """Refuse or warn of numbers in a column that is none of the graph's `settable` ones, which go by folded name.

        A GIS layer has attributes of its own, such as a year. Only what seems meant for the graph is refused.
        """
        if not (self._takes_values.any() and self._rows.table.holds_numbers(column)):
            return
        is_filled = self._takes_values & (self._rows.cells(column) != "")
        if not is_filled.any():
            return
        row = int(is_filled.argmax())
        remarks = self._rows.remarks
        in_graph = self._arcs.table.find(column)
        cause = f"'{column}' is not a numeric column of the graph that takes values"
        if in_graph in reverse_columns(self._arcs.table).values():
            remarks.fault(row, f"'{column}' cannot be set. Give the other direction a row, with its source and target")
        elif in_graph or difflib.get_close_matches(folded(column), settable, n=1, cutoff=_MISSPELT):
            remarks.fault(row, f"{cause}. {nearest(column, settable.values())}")
        else:
            remarks.warn(row, f"{cause}, and is not used")

    @property
    def _price_column(self) -> str | None:
        """The column of prices: `price`, or else `cost` unless that is one of the graph's."""
        if self._arcs.table.find("cost"):
            return self._rows.table.find("price")
        return self._rows.table.find("price", "cost")

    def prices(self) -> dict[int, float]:
        """Return the price of each row that has one."""
        column = self._price_column
        if column is None:
            return {}
        is_price = self._rows.is_filled(column)
        if self._arcs.table.find(column):  # Such as a toll, which a row may set.
            is_price &= self._is_recorded | ~self._takes_values
        table = self._rows.table
        if is_price.any() and not table.holds_numbers(column):
            example = self._rows.cells(column)[is_price.argmax()]
            log.warning("%s: '%s' gives no prices, as it holds text such as %.40r.", table.file, column, example)
            return {}
        return self._checked(column, is_price)

    def selection(self) -> np.ndarray | None:
        """Return, by row, whether its `selected` is a yes or a turn. None if the file has no such marks."""
        table = self._rows.table
        column = table.find("selected")
        if column is None or (self._arcs.table.find(column) and not self._is_recorded.any()):
            return None
        cells = [cell.lower() for cell in self._rows.cells(column)]
        is_no = ~self._rows.is_filled(column) | np.isin(cells, NO)
        is_yes = ~is_no & np.array([bool(re.fullmatch(_YES, cell)) for cell in cells])
        unclear = np.flatnonzero(~is_yes & ~is_no).tolist()
        if unclear and not self._is_recorded.any() and not is_yes.any():
            example = cells[unclear[0]]
            log.warning("%s: 'selected' is not used, as it holds text such as %.40r.", table.file, example)
            return None
        for row in unclear:
            self._rows.remarks.fault(
                row, f"its 'selected' is {cells[row]!r:.40}; give yes, no, a whole number or nothing"
            )
        return np.asarray(is_yes)
