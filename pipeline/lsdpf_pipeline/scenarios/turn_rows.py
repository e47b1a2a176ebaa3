"""A variant's turns, as the columns of its file. inputs/turns/cells.py describes these."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.cells import KEY, RULES, rules_of, turn_columns
from lsdpf_pipeline.scenarios.applying import Variant


def staying_turns(variant: Variant) -> Turns | None:
    """Return the variant's turns that keep all their arcs, or None if none does."""
    if variant.turns is None:
        return None
    is_gone = np.r_[~variant.is_open, np.zeros(len(variant.new), bool)]
    turns = variant.turns.take(~variant.turns.uses_any(is_gone))
    return turns if len(turns) else None


def with_turns(rows: pa.Table, variant: Variant, turns: Turns | None) -> pa.Table:
    """Return the rows of the base's arcs and then the new ones, with the columns of some turns.

    A piece of a street has that street's key, from which its turns at junctions follow.
    """
    if turns is None:
        return rows
    keys = np.arange(len(rows))
    for row, piece in enumerate(variant.pieces, len(rows) - len(variant.pieces)):
        if not piece.is_link:
            keys[row] = piece.parent
    is_new = turns.arcs >= len(variant.is_open)
    turn_rows = np.where(is_new, turns.arcs - len(variant.arcs.zones), turns.arcs)  # The zones' arcs have no rows.
    named = keys[turn_rows]
    named[turns.first] = turn_rows[turns.first]
    columns = turn_columns(len(rows), rules_of(replace(turns, arcs=named)))
    return rows.append_column(KEY, pa.array(keys)).append_column(RULES, columns[RULES])


def has_turns_at_joints(variant: Variant, turns: Turns | None) -> bool:
    """Tell whether one of some turns leads onto or off a piece of a street."""
    if turns is None:
        return False
    first_piece = len(variant.is_open) + len(variant.links)
    of_streets = [arc for arc, piece in enumerate(variant.pieces, first_piece) if not piece.is_link]
    return bool(np.isin(turns.arcs, of_streets).any())
