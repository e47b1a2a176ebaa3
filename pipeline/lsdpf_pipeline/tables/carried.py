"""The columns that a run only carries along: typed once, when their file is read."""

import pyarrow as pa
import pyarrow.compute as pc

from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.numbers import Column, is_missing
from lsdpf_pipeline.tables.table import Table

_MARKS_KEY = b"lsdpf.decimal_marks"
_BOTH_MARKS = b",."


def carried(table: Table, *used: str | None) -> dict[str, Column]:
    """Return the columns other than `used`, as `table.others` types them.

    The user is told of each column of numbers in which some cells were read as missing, or are no numbers.
    """
    columns = table.others(*used)
    for name, typed in columns.items():
        text = table.arrow[name]
        if not pa.types.is_string(text.type):
            continue
        if typed.null_count > text.null_count:
            marked_missing = pc.and_(text.is_valid(), is_missing(text))
            log.info("%s", table.fault(name, "read as missing", marked_missing))
        elif pa.types.is_string(typed.type) and table.holds_numbers(name) and not table.holds_codes(name):
            try:
                table.numbers(name)  # Only for its error, which names the cell that is no number.
            except InputError as error:
                log.warning("%s. The column is kept as text, and cannot be counted.", error)
    return columns


def with_marks(kept: pa.Table, names: list[str], table: Table) -> pa.Table:
    """Return `kept` with the decimal marks of `table`, its file, noted on those columns of `names` that are text.

    The note is for whoever counts them later.
    """
    for name in names:
        position = kept.schema.get_field_index(name)
        field = kept.field(position)
        if pa.types.is_string(field.type):
            marks = "".join(sorted(table.decimal_marks))
            kept = kept.set_column(position, field.with_metadata({_MARKS_KEY: marks}), kept[position])
    return kept


def noted_marks(field: pa.Field, given: str | None) -> str:
    """Return the decimal marks that `with_marks` noted on a column, or both if it noted none.

    Where that leaves a doubt, the user's `given` mark settles it.
    """
    metadata = field.metadata or {}
    noted = metadata.get(_MARKS_KEY, _BOTH_MARKS).decode()
    if given and len(noted) > 1:
        return given
    return noted
