"""What the functions that measure accessibility share."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from lsdpf_pipeline.api.calling import Names, for_geopandas, names_in
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.output import GEO_SUFFIXES, TABLE_SUFFIXES, delivered
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.results.stored import Stored

if TYPE_CHECKING:
    from lsdpf_pipeline.results.question import Question

Budgets = float | str | Sequence[float | str | Sequence[float | None]]
ANY_SUFFIX = (*TABLE_SUFFIXES, *GEO_SUFFIXES)
BATCH_ROWS = 1 << 17  # In which a table is written.


def question_of(
    opportunities: Names,
    budgets: Budgets,
    decay: str = "step",
    half_cost: float | None = None,
    width: float | None = None,
    max_detour: float | None = None,
    nearest: float | None = None,
    competition: str | None = None,
) -> "Question":
    """Make a `Question` of a caller's arguments. A number, a text or a tuple is one budget, and a list several."""
    from lsdpf_pipeline.results.question import Budget, Question

    names = names_in(opportunities)
    if isinstance(budgets, Iterable) and not isinstance(budgets, str | tuple):
        parsed = [Budget.of(budget) for budget in budgets]
    else:
        parsed = [Budget.of(budgets)]
    if not names or not parsed:
        raise InputError("name at least one opportunity and one budget")
    return Question(names, parsed, decay, half_cost, width, max_detour, nearest, competition)


def deliver_origins(run: Stored, table: pa.Table, file: Location | None, geometry: bool) -> pa.Table:
    """Return the origins' rows, and write them to `file` if there is one.

    They get the origins' shapes where those are asked for or the file needs them.
    """
    from lsdpf_pipeline.results.access import with_shapes

    if geometry or (file is not None and file.suffix in GEO_SUFFIXES):
        table = with_shapes(run, table)
    if file is not None:
        delivered(table.schema, table.to_batches(BATCH_ROWS), file)
    return for_geopandas(table)
