"""The arrays that a caller gives for a graph, checked and turned into numbered nodes and whole costs."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lsdpf.compiled.jit import Array
from lsdpf.costs import MAX_DECIMALS, BadCosts, Scale, to_whole
from lsdpf.limits import MAX_ARCS

_CALLER_OF_FROM_ARRAYS = 4  # As a level of the stack, for a warning.


class CheckedArcs(NamedTuple):
    ids: Array  # By node, rising.
    tail: Array  # By arc, as are the next two.
    head: Array
    costs: tuple[Array, ...]
    scales: tuple[Scale, ...]  # By cost.


def checked_arcs(
    source: ArrayLike, target: ArrayLike, costs: list[ArrayLike | None], decimals: int | tuple[int, ...] | None
) -> CheckedArcs:
    """Check the arguments of `Graph.from_arrays`, and return the arcs. Any fault is a ValueError."""
    costs = _given_costs(costs)
    decimals_by_cost = _decimals_by_cost(decimals, len(costs))
    source_ids = np.asarray(source)
    target_ids = np.asarray(target)
    columns = [np.asanyarray(cost) for cost in costs]  # A masked array keeps its mask.
    for column in (source_ids, target_ids, *columns):
        if column.ndim != 1 or len(column) != len(source_ids):
            raise ValueError("source, target and the costs must be flat arrays of one length")
    if len(source_ids) > MAX_ARCS:
        raise ValueError(f"a graph may have at most {MAX_ARCS:,} arcs")
    source_ids = _checked_ids("source", source, source_ids)
    target_ids = _checked_ids("target", target, target_ids)

    whole_costs = []
    scales = []
    for index, column in enumerate(columns):
        whole, scale = _whole_cost(f"cost{index + 1}", column, decimals_by_cost[index])
        whole_costs.append(whole)
        scales.append(scale)
    ids, tail, head = _numbered(source_ids, target_ids)
    return CheckedArcs(ids, tail, head, tuple(whole_costs), tuple(scales))


def _given_costs(costs: list[ArrayLike | None]) -> list[ArrayLike | None]:
    """Return the costs up to the last one that is given, and two at least. None beyond the second may be left out."""
    count = len(costs)
    while count > 2 and costs[count - 1] is None:
        count -= 1
    if any(cost is None for cost in costs[2:count]):
        raise ValueError(f"cost{count} needs all the costs before it")
    return costs[:count]


def _decimals_by_cost(decimals: int | tuple[int, ...] | None, cost_count: int) -> list[int | None]:
    """Return the places to round each cost to, from one value for all or one for each."""
    by_cost: list[int | None]
    if isinstance(decimals, tuple | list):
        by_cost = list(decimals)
    else:
        by_cost = [decimals for _ in range(cost_count)]
    allowed = [None, *range(MAX_DECIMALS + 1)]
    if len(by_cost) != cost_count or any(places not in allowed for places in by_cost):
        raise ValueError(f"decimals must be a whole number from 0 to {MAX_DECIMALS}, or one for each cost")
    return by_cost


def _whole_cost(name: str, column: Array, decimals: int | None) -> tuple[Array, Scale]:
    """Scale one cost to whole numbers, with a warning if that rounds it unasked."""
    try:
        if np.ma.is_masked(column):
            raise BadCosts("empty or not a number", np.flatnonzero(np.ma.getmaskarray(column)))
        whole, scale = to_whole(np.asarray(column), decimals)
    except BadCosts as error:
        raise ValueError(f"{name}: {error}") from None
    if decimals is None and not scale.lossless:
        message = f"{name} is rounded to {scale.decimals} decimals; `decimals` sets another precision"
        warnings.warn(message, stacklevel=_CALLER_OF_FROM_ARRAYS)
    return whole, scale


def _numbered(source_ids: Array, target_ids: Array) -> tuple[Array, Array, Array]:
    """Return the distinct ids in rising order, and each arc's tail and head as positions among them."""
    common_type = None
    if {source_ids.dtype.kind, target_ids.dtype.kind} == {"i", "u"}:
        common_type = object  # NumPy would join signed and unsigned 64-bit ids as floats.
    try:
        ids, nodes = np.unique(np.concatenate([source_ids, target_ids], dtype=common_type), return_inverse=True)
    except TypeError:
        raise ValueError("source and target must be all integers or all text") from None
    tail, head = nodes.astype(np.int32).reshape(2, -1)
    return ids, tail, head


def _checked_ids(name: str, given: Any, ids: Array) -> Array:
    """Return a column of ids, with floats as integers. `ids` is what NumPy made of the `given` column.

    Empty ids are refused, as they would all be one node. So are large ones that a float may have rounded.
    """
    is_empty = np.zeros(len(ids), bool)
    if np.ma.is_masked(given):
        is_empty |= np.ma.getmaskarray(given)
    if ids.dtype.kind == "f":
        is_empty |= np.isnan(ids)
    elif ids.dtype.kind in "OUT":  # Among text in a list, NumPy has made NaN the text "nan".
        is_empty |= np.fromiter(map(_is_empty, np.asarray(given, object)), bool, len(ids))
    _refuse_any(is_empty, name, "empty")
    if ids.dtype.kind != "f":
        return ids
    with np.errstate(invalid="ignore"):
        is_exact = (ids == np.floor(ids)) & (np.spacing(np.abs(ids)) <= 1)
    _refuse_any(~is_exact, name, "not an exact whole number")
    return ids.astype(np.int64)


def _refuse_any(is_bad: Array, name: str, cause: str) -> None:
    if is_bad.any():
        raise ValueError(f"{name}: {is_bad.sum():,} {cause}, the first at position {is_bad.argmax()}")


def _is_empty(name: Any) -> bool:
    try:
        return bool(name is None or name != name or name == "")
    except TypeError:  # pandas' NA is neither true nor false.
        return True
