"""What the functions that measure accessibility share."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from lsdpf_pipeline.api.calling import Names, for_geopandas, names_in
from lsdpf_pipeline.checks import checked
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.files.output import GEO_SUFFIXES, TABLE_SUFFIXES, delivered
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.quantities import UNKNOWN_COSTS, CostUnits, quantity
from lsdpf_pipeline.results.stored import Stored

if TYPE_CHECKING:
    from lsdpf_pipeline.results.question import Question

Budgets = float | str | Sequence[float | str | Sequence[float | str | None]]
ANY_SUFFIX = (*TABLE_SUFFIXES, *GEO_SUFFIXES)
BATCH_ROWS = 1 << 17  # In which a table is written.


def question_of(
    opportunities: Names,
    budgets: Budgets,
    decay: str = "step",
    half_cost: float | str | None = None,
    width: float | str | None = None,
    max_detour: float | None = None,
    nearest: float | None = None,
    competition: str | None = None,
    costs: CostUnits = UNKNOWN_COSTS,
) -> "Question":
    """Make a `Question` of a caller's arguments. A number, a text or a tuple is one budget, and a list several.

    Whatever comes with a unit is converted to that of its cost among `costs`.
    """
    from lsdpf_pipeline.results.question import Budget, Question

    names = names_in(opportunities)
    if isinstance(budgets, Iterable) and not isinstance(budgets, str | tuple):
        parsed = [Budget.of(budget, costs) for budget in budgets]
    else:
        parsed = [Budget.of(budgets, costs)]
    if not names or not parsed:
        raise InputError("name at least one opportunity and one budget")
    half_cost = _in_cost1(half_cost, "--half-cost", costs)
    width = _in_cost1(width, "--width", costs)
    return Question(names, parsed, decay, half_cost, width, max_detour, nearest, competition)


def _in_cost1(given: float | str | None, flag: str, costs: CostUnits) -> float | None:
    """Return a setting of the decay as a plain number in the unit of cost1, or None if it was not given."""
    if given is None:
        return None
    return costs.plain(checked(quantity(strict=True), given, flag), 0, flag)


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
