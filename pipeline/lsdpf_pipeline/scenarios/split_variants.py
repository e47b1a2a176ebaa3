"""Splits the junctions of a graph's variants for their turns, as a run does those of a scenario's file."""

import numpy as np

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turn_list import Turns
from lsdpf_pipeline.inputs.turns.pieces import with_pieces
from lsdpf_pipeline.inputs.turns.splitting import Plain, Split, joined, split_junctions, with_other_costs
from lsdpf_pipeline.scenarios.applying import Variant


class Splitter:
    """Splits the variants of one graph. Most differ from the last only in some arcs' costs, and reuse its work."""

    def __init__(self, base: Arcs) -> None:
        self._base = base
        self._last: tuple[Split, Turns] | None = None

    def split(self, variant: Variant, new: Plain) -> Split:
        """Split a graph of all the base's arcs, open or not, and then the variant's `new` ones."""
        base = self._base
        assert variant.turns is not None
        costs = np.column_stack(base.costs)
        for column, edited in zip(costs.T, variant.arcs.costs, strict=True):
            column[variant.is_open] = edited
        whole = joined(Plain(base.tail, base.head, costs), new)

        pieces_of: dict[int, list[int]] = {}
        for arc, piece in enumerate(variant.pieces, len(base.tail) + len(variant.links)):
            if not piece.is_link:
                pieces_of.setdefault(piece.parent, []).append(arc)
        turns = with_pieces(variant.turns, pieces_of)
        split = self._reused(whole, turns)
        if split is None:
            turn_costs = turns.whole_costs(base.cost_names, base.scales)
            split = split_junctions(variant.arcs.node_count, whole, turns, turn_costs)
            self._last = (split, turns)
        return split

    def _reused(self, whole: Plain, turns: Turns) -> Split | None:
        """Return the last split with other costs, if nothing else differs."""
        if self._last is None:
            return None
        split, last_turns = self._last
        pairs = [(whole.tail, split.whole.tail), (whole.head, split.whole.head)]
        pairs += [(turns.sizes, last_turns.sizes), (turns.arcs, last_turns.arcs), (turns.banned, last_turns.banned)]
        pairs += [(turns.value(name), last_turns.value(name)) for name in self._base.cost_names]
        if not all(np.array_equal(ours, theirs) for ours, theirs in pairs):
            return None
        return with_other_costs(split, whole.costs)
