"""The table of links: their ends and directions, the arcs that they give, and other tables' references to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.errors import counted
from lsdpf_pipeline.importers.gmns.package import find_column, need_column
from lsdpf_pipeline.inputs.ids import comparable, match, number_nodes, read_ids, warn_of_twins
from lsdpf_pipeline.inputs.markers import UNKNOWN
from lsdpf_pipeline.inputs.one_way import BOTH, EMPTY, read_directed
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.tables.table import Table


class LinkArcs(NamedTuple):
    """The rows of the graph. Each is a link in one direction."""

    link: np.ndarray  # A row of the table of links.
    is_backward: np.ndarray  # Whether it runs from the link's second node to its first.
    tail: np.ndarray
    head: np.ndarray


@dataclass(frozen=True)
class Links:
    """The table of links, and by row what joins them."""

    table: Table
    node_ids: pa.Array  # Sorted. A node is a position among these.
    source: np.ndarray
    target: np.ndarray
    is_undirected: np.ndarray

    def __len__(self) -> int:
        return len(self.table)

    def arcs(self, is_open: np.ndarray) -> LinkArcs:
        """Return the arcs of the open links, in the table's order. An undirected link's way back follows it."""
        arc_counts = np.where(self.is_undirected, 2, 1) * is_open
        link = np.repeat(np.arange(len(self)), arc_counts)
        is_backward = np.r_[False, link[1:] == link[:-1]]
        tail = np.where(is_backward, self.target[link], self.source[link])
        head = np.where(is_backward, self.source[link], self.target[link])
        return LinkArcs(link, is_backward, tail, head)

    def named_in(self, table: Table, column: str) -> np.ndarray:
        """Return the link that each row of another table names in one of the standard's columns, or UNKNOWN."""
        (given,) = read_ids(table, need_column(table, column))
        return match(given, self._keys)

    @cached_property
    def _keys(self) -> pa.Array:
        return primary_key(self.table, "link_id")


def read_links(table: Table) -> Links:
    """Number the nodes of a table of links, and read which links may be travelled both ways."""
    ends = read_ids(table, need_column(table, "from_node_id"), need_column(table, "to_node_id"))
    node_ids, source, target = number_nodes(*ends)
    warn_of_twins(table, node_ids)
    return Links(table, node_ids, source, target, _undirected(table))


def _undirected(table: Table) -> np.ndarray:
    """Mark the links that are not `directed`. The standard requires that column, but its own examples may lack it."""
    directed = read_directed(table)
    codes = np.full(len(table), EMPTY)
    if directed is not None:
        codes = directed.codes
    is_unsaid = codes == EMPTY
    if is_unsaid.any():
        doubt = ""
        has_flag_0 = is_unsaid & (optional_floats(table, "dir_flag") == 0)
        if has_flag_0.any():
            doubt = f", also the {has_flag_0.sum():,} with a 'dir_flag' of 0, which may mean either"
        log.warning(
            "%s has no 'directed' for %s, the first at %s. Each is read as one-way%s. Give false to two-way links.",
            table.file,
            counted(int(is_unsaid.sum()), "link"),
            table.place(int(is_unsaid.argmax())),
            doubt,
        )
    return np.asarray(codes == BOTH)


def optional_floats(table: Table, column: str) -> np.ndarray:
    """Return one of the standard's columns as floats, with NaN where a cell is empty or there is no such column."""
    name = find_column(table, column)
    if name is None:
        return np.full(len(table), np.nan)
    return table.floats(name)


def optional_amounts(table: Table, column: str) -> np.ndarray:
    """Return what `optional_floats` does, and refuse a value that no cost can have."""
    values = optional_floats(table, column)
    is_wrong = (values < 0) | np.isinf(values)
    if is_wrong.any():
        raise table.fault(need_column(table, column), "negative or infinite", is_wrong)
    return values


def primary_key(table: Table, column: str) -> pa.Array:
    """Return the ids by which other tables name this one's rows. Refuse one that is there twice."""
    name = need_column(table, column)
    (ids,) = read_ids(table, name)
    keys = comparable(ids).combine_chunks()
    is_repeated = match(keys, keys) != np.arange(len(keys))
    if is_repeated.any():
        raise table.fault(name, "the id of an earlier row", is_repeated)
    return keys


def warn_of_unknown(table: Table, column: str, rows: np.ndarray, other: Table, outcome: str) -> None:
    """Warn if a column names rows that the `other` table lacks, and say the `outcome`. `rows` has UNKNOWN for those."""
    is_unknown = rows == UNKNOWN
    if is_unknown.any():
        log.warning("%s. %s", table.fault(need_column(table, column), f"not in {other.file}", is_unknown), outcome)
