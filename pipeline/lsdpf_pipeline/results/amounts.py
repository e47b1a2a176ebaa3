"""Numbers about a run's places, such as jobs or people: from the run itself, or from another file with the same ids."""

import unicodedata
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.ids import comparable, match
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.places import ID_NAMES, OWN_COLUMNS, ROW_NUMBERS, place_ids
from lsdpf_pipeline.inputs.snapping import SPOT_COLUMNS
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.carried import noted_marks
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.table import Table
from lsdpf_pipeline.tables.words import plain_words

_NO_AMOUNT = ("fid", "index", "ogc_fid", "objectid", "x", "y", "latitude", "longitude", "lng", "long")
_LOOKS_LIKE_A_CODE = r"^(0\d|\d{19})"  # A leading zero, or too many digits for a count.


class Amount(NamedTuple):
    """A column of numbers about the origins or the destinations."""

    name: str  # As its table spells it.
    values: np.ndarray  # By place; 0 where there is none.


class Amounts:
    """The columns that describe a run's places. In every method, `places` is "origins" or "destinations".

    A column of `file` takes the place of the run's own of that name. `reading` says how to read that file.
    """

    def __init__(self, run: Stored, file: PathLike | None = None, reading: Reading | None = None) -> None:
        """Read `file`, if there is one, and find its ids."""
        run.require_places()
        reading = reading or Reading()
        self._run = run
        self._decimal_mark = reading.decimal_mark or run.options.decimal_mark
        self._file: Table | None = None
        self._id_column: str | None = None  # Of the file.
        self._file_ids: pa.ChunkedArray | None = None
        self._known_rows: dict[str, np.ndarray] = {}  # What `_file_rows` found, by `places`.
        self._known_amounts: dict[tuple[str, str], Amount] = {}  # What `of` found, by its arguments.
        if file is not None:
            self._read_file(file, reading)

    def _read_file(self, file: PathLike, reading: Reading) -> None:
        """Read the file and its ids. It may lack ids only if the run's origins or destinations had none either."""
        given_names = [name for name in (reading.id_column, self._run.options.id_column) if name]
        id_names = [*given_names, *ID_NAMES]
        table = read_table(file, id_names, reading, holds="places")
        self._file = table
        if reading.id_column:
            self._id_column = table.need(reading.id_column)
        else:
            self._id_column = table.find(*id_names, "node", "node_id")

        may_lack_ids = not self._id_column and (self._is_numbered("origins") or self._is_numbered("destinations"))
        if not may_lack_ids:
            self._file_ids = place_ids(table, self._id_column)  # It refuses a file with no such column.

    def of(self, places: str, name: str) -> Amount:
        """Return the column of numbers with this name, in any letter case. It is read only once."""
        if (places, name) not in self._known_amounts:
            table, column = self._find_column(places, name)
            self._known_amounts[places, name] = self._read_amount(places, table, column)
        return self._known_amounts[places, name]

    def is_from_file(self, name: str) -> bool:
        return self._file is not None and self._file.find(name) is not None

    def has(self, places: str, name: str) -> bool:
        """Tell whether the file or the run has a column of this name."""
        return self.is_from_file(name) or self._run_table(places).find(name) is not None

    def cells(self, places: str, name: str) -> list[Any]:
        """Return a column of the run's own places as it is stored, with None for empty cells and for NaN."""
        table = self._run_table(places)
        cells = table.arrow[table.need(name)].to_pylist()
        return [None if cell != cell else cell for cell in cells]

    def labels(self, name: str) -> pa.Array:
        """Return a column of the origins that names groups, by text or by numbers; null where it names none."""
        table, name = self._find_column("origins", name)
        if table is self._file:
            rows = self._file_rows(table, "origins")
            unwanted = set(table.arrow.column_names) - {name}
            typed = table.others(*unwanted)[name]  # Text becomes numbers where that loses nothing.
            column = typed.take(pa.array(rows, mask=rows == UNKNOWN))
        else:
            column = table.arrow[name]
        if pa.types.is_nested(column.type) or column.type in (pa.binary(), pa.large_binary()):
            raise table.error(f"column '{name}' holds neither text nor numbers, so it cannot name groups")

        cells = []
        for cell in column.to_pylist():
            if isinstance(cell, str):
                cell = unicodedata.normalize("NFC", cell.strip()) or None  # macOS stores accents apart.
            cells.append(cell)
        kind = column.type
        if pa.types.is_decimal(kind):  # Arrow groups only some widths of these, and infers one that it does.
            kind = None
        labels = pa.array(cells, kind, from_pandas=True)
        if labels.type == pa.null():
            return labels.cast(pa.string())
        if labels.type == pa.string():
            _warn_of_twins(table, name, labels)
        return labels

    def names(self, places: str) -> list[str]:
        """Return the columns that look like amounts: those of the file, and then those that only the run has."""
        run_table = self._run_table(places)
        names: list[str] = []
        replaced: set[str] = set()
        if self._file is not None:
            columns = [name for name in self._file.arrow.column_names if name != self._id_column]
            names = [name for name in columns if self._is_amount(self._file, name)]
            replaced = {name.lower() for name in columns}
        for name in run_table.arrow.column_names:
            if name.lower() not in replaced and self._is_amount(run_table, name):
                names.append(name)
        return names

    def _is_numbered(self, places: str) -> bool:
        """Tell whether these places came with no ids, so that the run gave them their row numbers."""
        return bool(self._run.places(places).field("id").metadata == ROW_NUMBERS)

    def _run_table(self, places: str) -> Table:
        """Return the run's own places, as a table whose faults are named by the user's file and the place's id."""
        stored = self._run.places(places)
        inputs = self._run.manifest.inputs
        users_file = inputs.get(places, inputs["origins"])
        shown_as = replace(self._run.folder, shown=users_file.path)
        return Table(shown_as, stored, sha256="", place_of=lambda row: f"the place {stored['id'][row].as_py()!r}")

    def _find_column(self, places: str, name: str) -> tuple[Table, str]:
        """Return the table to take a column from, which is the file if it has it, and the column's name there."""
        run_table = self._run_table(places)
        if self._file is None:
            if not run_table.find(name):
                raise self._missing_in_run(run_table, name)
            return run_table, run_table.need(name)
        if self._file.find(name) or not run_table.find(name):  # If neither has it, the error is about the file.
            return self._file, self._file.need(name)
        log.info("%s has no column '%s', so that of the run is used.", self._file.file, name)
        return run_table, run_table.need(name)

    def _missing_in_run(self, run_table: Table, name: str) -> InputError:
        """Return an error that the run's copy of the places lacks a column. Their file may have gained it since."""
        added_by_run = {*OWN_COLUMNS, *SPOT_COLUMNS} - {"id"}
        columns = [column for column in run_table.arrow.column_names if column not in added_by_run]
        users_table = replace(run_table, arrow=run_table.arrow.select(columns))
        advice = f"That is as {self._run.root} keeps it. To use a newer file, give it with --places."
        return InputError(f"{users_table.missing(repr(name))} {advice}")

    def _numbers(self, table: Table, name: str) -> np.ndarray:
        """Return a column as floats, with NaN where a cell is empty. Negative and infinite ones are refused."""
        if table is not self._file:
            table = replace(table, decimal_mark=noted_marks(table.arrow.field(name), self._decimal_mark))
        values = table.floats(name)
        is_bad = np.isinf(values) | (values < 0)
        if is_bad.any():
            raise table.fault(name, "negative or infinite", is_bad)
        return values

    def _read_amount(self, places: str, table: Table, name: str) -> Amount:
        """Read a column of the file or of the run, in the order of the run's places, and warn of empty cells."""
        try:
            values = self._numbers(table, name)
        except InputError as error:
            message = str(error)
            if table is not self._file:
                message += ". Mend the file and give it with --places; nothing needs to be solved again."
            raise InputError(message) from None
        if table is self._file:
            # UNKNOWN is -1, so a place that the file lacks takes the 0 at the end.
            values = np.r_[values, 0][self._file_rows(table, places)]
        empty_count = int(np.isnan(values).sum())
        if empty_count:
            log.warning("'%s' is empty for %s, which count as 0.", name, counted(empty_count, places.removesuffix("s")))
        return Amount(name, np.nan_to_num(values))

    def _is_amount(self, table: Table, name: str) -> bool:
        """Tell whether a column counts something: it is no id, code or position, and has valid numbers, not all 0."""
        if name.lower() in (*OWN_COLUMNS, *SPOT_COLUMNS, *_NO_AMOUNT):
            return False
        if name.lower().endswith("_id") or name.startswith("input_"):
            return False
        if not table.holds_numbers(name) and not table.holds_yes_or_no(name):
            return False
        is_text = pa.types.is_string(table.arrow[name].type)
        if is_text and pc.any(pc.match_substring_regex(table.arrow[name], _LOOKS_LIKE_A_CODE)).as_py():
            return False
        try:
            values = self._numbers(table, name)
        except InputError as error:
            if is_text:
                log.warning("%s. The column is left out.", error)
            return False
        return bool((values > 0).any())

    def _file_rows(self, table: Table, places: str) -> np.ndarray:
        """Return the row of the file (`table`) for each of the run's places, or UNKNOWN.

        Rows are matched by id. A file without ids must have a row for each place, in the run's order.
        """
        if places in self._known_rows:
            return self._known_rows[places]
        ids = self._run.places(places)["id"]
        if self._file_ids is None:
            if not self._is_numbered(places) or len(ids) != len(table):
                all_places = counted(len(ids), places.removesuffix("s"))
                advice = f"Without ids it must list the same {all_places}, in the run's order."
                raise table.missing("'id'", f"{advice} Name the places' ids with --id-column.")
            return np.arange(len(ids))
        rows = match(ids, comparable(self._file_ids).combine_chunks())
        self._known_rows[places] = rows
        self._report_unmatched(table, places, ids, rows)
        return rows

    def _report_unmatched(self, table: Table, places: str, ids: pa.ChunkedArray, rows: np.ndarray) -> None:
        """Warn of places that the file lacks, and of its rows that are no place. Refuse it if most of both are so.

        `ids` are those of the run's places, and `rows` has the row of the file (`table`) for each, or UNKNOWN.
        """
        lacking = np.flatnonzero(rows == UNKNOWN)
        unused = np.setdiff1d(np.arange(len(table)), rows)
        if 2 * len(lacking) > len(ids) and 2 * len(unused) > len(table):
            raise table.error(
                f"its ids ({_first_few(self._file_ids)}) are mostly not those of the {places} "
                f"of {self._run.root} ({_first_few(ids)})"
            )
        if len(lacking):
            how_many = counted(len(lacking), places.removesuffix("s"))
            first_id = ids[int(lacking[0])].as_py()
            log.warning("%s lacks %s, the first %r; they count as 0.", table.file, how_many, first_id)
        if len(unused):
            log.warning(
                "%s has %s with an id that is not among the %s, the first at %s. They are not counted.",
                table.file,
                counted(len(unused), "row"),
                places,
                table.place(int(unused[0])),
            )


def _warn_of_twins(table: Table, name: str, labels: pa.Array) -> None:
    """Warn of the first two groups whose labels seem to be spellings of one."""
    by_plain_form: dict[str, str] = {}
    for label in pc.unique(labels).drop_null().to_pylist():
        twin = by_plain_form.setdefault(plain_words(label), label)
        if twin != label:
            log.warning("%s: %r and %r in column '%s' look alike, but are two groups.", table.file, twin, label, name)
            return


def _first_few(ids: pa.ChunkedArray) -> str:
    return ", ".join(repr(place_id) for place_id in ids[:3].to_pylist())
