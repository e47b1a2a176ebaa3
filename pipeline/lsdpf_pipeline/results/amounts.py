"""Numbers about a run's places, such as jobs or people: from the run itself, or from another file with the same ids."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError, counted
from lsdpf_pipeline.files.storage import PathLike
from lsdpf_pipeline.inputs.ids import UNKNOWN, comparable, match
from lsdpf_pipeline.inputs.places import ID_NAMES, OWN_COLUMNS, ROW_NUMBERS, place_ids
from lsdpf_pipeline.inputs.snapping import SPOT_COLUMNS
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.settings import Reading
from lsdpf_pipeline.tables.carried import noted_marks
from lsdpf_pipeline.tables.formats import read_table
from lsdpf_pipeline.tables.table import Table

_NO_AMOUNT = ("fid", "index", "ogc_fid", "objectid", "x", "y", "latitude", "longitude", "lng", "long")


class Amounts:
    """A column of `file` takes the place of the run's own of that name. `reading` says how to read that file."""

    def __init__(self, run: Stored, file: PathLike | None = None, reading: Reading | None = None) -> None:
        run.require_places()
        self._run, self._file, self._joined = run, None, dict[str, np.ndarray]()
        self._read: dict[tuple[str, str], tuple[str, np.ndarray]] = {}
        reading = reading or Reading()
        self._decimal_mark = reading.decimal_mark or run.options.decimal_mark
        if file is not None:
            names = [*filter(None, [reading.id_column, run.options.id_column]), *ID_NAMES]
            self._file = table = read_table(file, names, reading, holds="places")
            self._id = table.need(reading.id_column) if reading.id_column else table.find(*names, "node", "node_id")
            self._ids = place_ids(table, self._id) if self._id else None
            if self._ids is None and not any(map(self._is_numbered, ("origins", "destinations"))):
                place_ids(table, None)

    def _is_numbered(self, places: str) -> bool:
        return bool(self._run.places(places).field("id").metadata == ROW_NUMBERS)

    def _own(self, places: str) -> Table:
        """The run's places, whose faults are named by the user's file and the place's id."""
        kept, inputs = self._run.places(places), self._run.manifest.inputs
        file = replace(self._run.folder, shown=inputs.get(places, inputs["origins"]).path)
        return Table(file, kept, "", place_of=lambda row: f"the place {kept['id'][row].as_py()!r}")

    def _values(self, table: Table, name: str) -> np.ndarray:
        """NaN where there is none."""
        if table is not self._file:
            table = replace(table, decimal_mark=noted_marks(table.arrow.field(name), self._decimal_mark))
        values = table.floats(name)
        if (bad := np.isinf(values) | (values < 0)).any():
            raise table.fault(name, "negative or infinite", bad)
        return values

    def is_from_file(self, name: str) -> bool:
        return self._file is not None and self._file.find(name) is not None

    def _holder(self, places: str, name: str) -> tuple[Table, str]:
        """The table to take a column from, and the column's own name."""
        own = self._own(places)
        table = self._file if self._file is not None and (self._file.find(name) or not own.find(name)) else own
        if self._file is not None and table is own:
            log.info("%s has no column '%s', so that of the run is used.", self._file.file, name)
        return table, table.need(name)

    def cells(self, places: str, name: str) -> list[Any]:
        """A column of the run's own places as it is stored, with None for empty cells."""
        own = self._own(places)
        return [None if cell != cell else cell for cell in own.arrow[own.need(name)].to_pylist()]

    def labels(self, name: str) -> pa.Array:
        """A column of the origins that names groups, by text or by numbers; null where it names none."""
        table, name = self._holder("origins", name)
        if table is self._file:
            rows, others = self._rows(table, "origins"), set(table.arrow.column_names) - {name}
            column = table.others(*others)[name].take(pa.array(rows, mask=rows == UNKNOWN))
        else:
            column = table.arrow[name]
        if pa.types.is_nested(column.type) or column.type in (pa.binary(), pa.large_binary()):
            raise table.error(f"column '{name}' holds neither text nor numbers, so it cannot name groups")
        cells = (cell.strip() or None if isinstance(cell, str) else cell for cell in column.to_pylist())
        labels = pa.array(list(cells), from_pandas=True)
        return labels.cast(pa.string()) if labels.type == pa.null() else labels

    def of(self, places: str, name: str) -> tuple[str, np.ndarray]:
        """A column of the origins or destinations: its own name, and its values with 0 for empty ones."""
        if (places, name) not in self._read:
            self._read[places, name] = self._amount(places, *self._holder(places, name))
        return self._read[places, name]

    def _amount(self, places: str, table: Table, name: str) -> tuple[str, np.ndarray]:
        try:
            values = self._values(table, name)
        except InputError as error:
            advice = ". Mend the file and give it with --places; nothing needs to be solved again."
            raise InputError(f"{error}{advice * (table is not self._file)}") from None
        if table is self._file:
            values = np.r_[values, 0][self._rows(table, places)]
        if empty := int(np.isnan(values).sum()):
            log.warning("'%s' is empty for %s, which count as 0.", name, counted(empty, places[:-1]))
        return name, np.nan_to_num(values)

    def names(self, places: str) -> list[str]:
        """The columns that look like amounts; those of the file first."""
        found, taken = list[str](), set[str]()
        for table in (self._file, self._own(places)):
            if table is not None:
                names = [name for name in table.arrow.column_names if table is not self._file or name != self._id]
                found += [name for name in names if name.lower() not in taken and self._is_amount(table, name)]
                taken |= {name.lower() for name in names}
        return found

    def _is_amount(self, table: Table, name: str) -> bool:
        is_other = name.lower() in (*OWN_COLUMNS, *SPOT_COLUMNS, *_NO_AMOUNT) or name.lower().endswith("_id")
        if is_other or name.startswith("input_") or not (table.holds_numbers(name) or table.holds_yes_or_no(name)):
            return False
        is_text = pa.types.is_string(table.arrow[name].type)
        if is_text and pc.any(pc.match_substring_regex(table.arrow[name], r"^(0\d|\d{19})")).as_py():
            return False
        try:
            return bool((self._values(table, name) > 0).any())
        except InputError as error:
            if is_text:
                log.warning("%s. The column is left out.", error)
            return False

    def _rows(self, table: Table, places: str) -> np.ndarray:
        """The file's row for each place, or UNKNOWN."""
        if places in self._joined:
            return self._joined[places]
        ids = self._run.places(places)["id"]
        if self._ids is None:
            if not self._is_numbered(places) or len(ids) != len(table):
                advice = f"Without ids it must list the same {counted(len(ids), places[:-1])}, in the run's order."
                raise table.missing("'id'", f"{advice} Name the places' ids with --id-column.")
            return np.arange(len(ids))
        rows = self._joined[places] = match(ids, comparable(self._ids).combine_chunks())
        lacking, unused = np.flatnonzero(rows == UNKNOWN), np.setdiff1d(np.arange(len(table)), rows)
        if 2 * len(lacking) > len(ids) and 2 * len(unused) > len(table):
            ours, theirs = (", ".join(map(repr, each[:3].to_pylist())) for each in (ids, self._ids))
            raise table.error(f"its ids ({theirs}) are mostly not those of the {places} of {self._run.root} ({ours})")
        if len(lacking):
            first = ids[int(lacking[0])].as_py()
            log.warning(
                "%s lacks %s, the first %r; they count as 0.", table.file, counted(len(lacking), places[:-1]), first
            )
        if len(unused):
            log.warning(
                "%s has %s with an id that is not among the %s, the first at %s. They are not counted.",
                *(table.file, counted(len(unused), "row"), places, table.place(int(unused[0]))),
            )
        return rows
