"""One cost of a graph, from the column of its file to whole units."""

from typing import NamedTuple

import numpy as np

from lsdpf.costs import BadCosts, Scale, to_whole
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.inputs.restrictions import import_advice
from lsdpf_pipeline.inputs.turn_list import Turns, widened
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table


class CostColumn(NamedTuple):
    """Where one cost of all arcs stands.

    The arcs are the `forward` rows with their values in the column `name`, and then the `backward` rows with theirs
    in `backward_name`, which may be the same column.
    """

    table: Table
    name: str
    forward: np.ndarray
    backward_name: str
    backward: np.ndarray

    def values(self) -> np.ndarray:
        """Return the cost of each arc, in the user's unit."""
        forward_values = backward_values = self.table.numbers(self.name).to_numpy()
        if self.backward_name != self.name:
            backward_values = self.table.numbers(self.backward_name).to_numpy()
        return np.r_[forward_values[self.forward], backward_values[self.backward]]


def whole_costs(
    column: CostColumn, decimals: int | None, turns: Turns | None, turns_file: Table | None
) -> tuple[np.ndarray, Scale]:
    """Return one cost of all arcs in whole units, and its scale, which also suits what any turns add to it."""
    values = column.values()
    try:
        whole, scale = to_whole(values, decimals)
    except BadCosts as error:
        raise _refusal(column, error) from None

    if turns is not None and turns.value(column.name).any():
        try:
            whole, scale = to_whole(_joined(values, turns.value(column.name)), decimals)
        except BadCosts as error:
            source = turns_file or column.table
            raise source.error(f"what the turns add to '{column.name}': {error.cause}") from None
        whole = whole[: len(values)]
    if not scale.lossless:
        log.info("'%s' is rounded to %d decimals; --decimals sets another precision.", column.name, scale.decimals)
    return whole, scale


def _joined(values: np.ndarray, added: np.ndarray) -> np.ndarray:
    """Return the arcs' values and then the sizes of the turns', as integers if both are."""
    if values.dtype.kind != "f":
        values = values.astype(np.int64)
    return np.r_[widened(values), np.abs(added)]


def decimals_for_turns(noted: int | None, turns: Turns | None, name: str) -> int | None:
    """Return the decimals that a graph notes for a cost, or None to choose anew if a file's turns have more."""
    if noted is None or turns is None:
        return noted
    added = turns.value(name)[turns.file_row >= 0]
    if np.allclose(added.round(noted), added, rtol=1e-12, atol=0):
        return noted
    return None


def _refusal(column: CostColumn, error: BadCosts) -> InputError:
    """Return the error for bad costs of arcs, which names the first row that has one."""
    table = column.table
    if error.rows is None:
        return table.error(f"column '{column.name}': {error.cause}")
    forward_count = len(column.forward)
    bad_forward_arcs = error.rows[error.rows < forward_count]
    if len(bad_forward_arcs):
        fault = table.fault(column.name, error.cause, column.forward[bad_forward_arcs])
    else:
        fault = table.fault(column.backward_name, error.cause, column.backward[error.rows - forward_count])
    if error.cause.startswith("empty") and (advice := import_advice(table)):
        return InputError(f"{fault}. {advice}")
    if error.cause not in ("negative", "infinite"):
        return fault
    advice = f"To close an arc, leave out its row, or give it -1 in a table that also has 'reverse_{column.name}'."
    return InputError(f"{fault}. {advice}")
