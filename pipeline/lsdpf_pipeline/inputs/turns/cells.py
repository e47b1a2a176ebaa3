"""How a graph file holds its turns: in two columns, so that they stay with their rows however these are sorted or cut.

`turn_key` is a number that names a row. `turn_rules` is JSON, and lists the turns that begin with the row:

    [{"onto": [17], "banned": true}, {"onto": [18, 40], "seconds": 12}]

`onto` has the keys of the rows that follow. Any other number is added to the cost of that name. With `pushed`, the
last row is a one-way, and the turn is onto its far end: that of a rider who pushes against it to a place there.

A scenario's pieces have the key of their street. In a turn at a joint, that key means the piece that leaves it.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.turn_list import OF_THE_GRAPH, Turns, as_values

KEY = "turn_key"
RULES = "turn_rules"
NOTE = "has_turns"  # Among the notes of a graph that was written with these columns.
FILES_NOTE = "turn_files"  # Likewise, the hashes of the files of turns that a scenario has put into them.
ONTO = "onto"
BANNED = "banned"
PUSHED = "pushed"
CROSSED = "crossed_ways"  # A column of `import osm`; and the one text of a turn, if it crosses other ways.


class Rule(NamedTuple):
    """A turn along two or more rows of a graph, each of which is one arc."""

    rows: tuple[int, ...]
    values: dict[str, Any]  # BANNED, PUSHED, CROSSED, or by name what it adds to each cost.


def rules_of(turns: Turns) -> list[Rule]:
    """Return the rules of some turns, for a graph in which each arc is the row of the same number."""
    arcs = turns.arcs.tolist()
    rules = []
    for begin, size in zip(turns.first.tolist(), turns.sizes.tolist(), strict=True):
        rules.append(Rule(tuple(arcs[begin : begin + size]), values={}))
    for name, column in {BANNED: turns.banned, PUSHED: turns.pushed, **turns.values}.items():
        for turn in np.flatnonzero(column).tolist():
            rules[turn].values[name] = column[turn].item()
    for name, column in turns.texts.items():
        for rule, text in zip(rules, column, strict=True):
            if text is not None:
                rule.values[name] = text
    return rules


def turns_of(rules: list[Rule]) -> Turns:
    """Return the turns of some rules that ban nothing, for a graph in which each row is the arc of the same number."""
    costs = dict.fromkeys(name for rule in rules for name in rule.values if name != CROSSED)
    return Turns(
        sizes=np.array([len(rule.rows) for rule in rules], np.int64),
        arcs=np.array([row for rule in rules for row in rule.rows], np.int64),
        banned=np.zeros(len(rules), bool),
        pushed=np.zeros(len(rules), bool),
        values={name: as_values(np.array([rule.values.get(name, 0) for rule in rules])) for name in costs},
        texts={CROSSED: np.array([rule.values.get(CROSSED) for rule in rules], object)},
        file_row=np.full(len(rules), OF_THE_GRAPH),
    )


def turn_columns(row_count: int, rules: Iterable[Rule]) -> dict[str, pa.Array]:
    """Return, by name, the columns that hold these turns in a graph of so many rows. With no turns there are none."""
    by_first_row = defaultdict(list)
    for rule in rules:
        first_row, *onto = rule.rows
        by_first_row[first_row].append({ONTO: onto, **rule.values})
    if not by_first_row:
        return {}
    cells: list[str | None] = [None] * row_count
    encoder = json.JSONEncoder(separators=(",", ":"))
    for row, turns in by_first_row.items():
        cells[row] = encoder.encode(turns)
    return {KEY: pa.array(np.arange(row_count)), RULES: pa.array(cells, pa.string())}
