"""The edges of an undirected graph, whose ends networkx and GraphML list in any order.

The readers note for each edge whether the order of its ends means anything. The note is in the table's metadata, so
the copy of a graph in a run folder has it too.
"""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from lsdpf_pipeline.tables.table import Table

_KEY = b"lsdpf.edge_kinds"


class EdgeKind(IntEnum):
    """What an edge's two ends tell. In the note, each edge is the one letter of its kind."""

    DIRECTED = ord("d")
    ORDERED = ord("o")  # It is undirected, and its ends are in the street's own order.
    UNORDERED = ord("u")


def streets_order(source: Any, target: Any, attributes: Mapping[Any, Any]) -> tuple[Any, Any] | None:
    """Return an undirected edge's ends in the street's own order, if it has OSMnx's attributes `from` and `to`."""
    ends = (attributes.get("from"), attributes.get("to"))
    if ends in ((source, target), (target, source)):
        return ends
    return None


def edge_kinds_note(kinds: Iterable[EdgeKind]) -> dict[bytes, bytes]:
    """Return the metadata that gives each row's kind of edge."""
    return {_KEY: bytes(kinds)}


def edge_kinds(table: Table) -> np.ndarray | None:
    """Return each row's kind of edge, or None unless the table is of a graph with undirected edges."""
    note = table.metadata.get(_KEY, b"")
    if len(note) != len(table):
        return None
    return np.frombuffer(note, np.uint8)
