"""A graph's costs where the user names none. An id, a version or a code is never among them."""

from collections.abc import Collection
from typing import Any

from lsdpf_pipeline.inputs.cost_names import is_label, is_measure
from lsdpf_pipeline.inputs.direction import reverse_columns
from lsdpf_pipeline.inputs.restrictions import restricting_columns
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table


def noted_costs(table: Table, about: dict[str, Any]) -> list[str]:
    """Return the costs that a graph's notes name, if any.

    `import lines` of release 0.2 could note a label as the second. The length then stands for both, as it would today.
    """
    costs = list(about.get("costs") or ())
    is_from_lines = about.get("two_way") and len(costs) == 2
    if not is_from_lines:
        return costs
    length, second = costs
    if not is_label(second) and second not in restricting_columns(table):
        return costs
    log.warning(
        "%s notes '%s' as its second cost, but that is an id, a version or a code, so both costs are '%s'. "
        "Name others with --costs A,B; a run that was begun with the noted ones needs --costs %s.",
        table.file,
        second,
        length,
        ",".join(costs),
    )
    return [length, length]


def only_two_costs(table: Table, no_costs: Collection[str | None]) -> list[str]:
    """Return the numeric columns that are neither labels nor among `no_costs`. It is an error unless there are two."""
    numeric = [name for name in table.arrow.column_names if name not in no_costs and table.is_numeric(table.need(name))]
    flags = restricting_columns(table)
    labels = [name for name in numeric if is_label(name) or name in flags]
    names = [name for name in numeric if name not in labels]
    # A table with labels was not made for us alone, so its only other numbers may as well be more of them.
    if len(names) == 2 and (not labels or all(is_measure(name) for name in names)):
        return names
    if len(names) >= 2:
        raise table.error(f"choose the costs with --costs A,B. The candidates are {', '.join(names)}.")

    cause = "No other column holds numbers"
    if names:
        (only,) = names
        backward = reverse_columns(table).get(only)
        cause = f"Only '{only}' holds numbers"
        if backward:
            cause = f"'{only}' and '{backward}' are one cost, in two directions"
    if labels:
        cause += f", apart from ids, versions and codes ({', '.join(labels)})"
    raise table.missing("pair for the two costs", f"{cause}. Name them with --costs A,B.")
