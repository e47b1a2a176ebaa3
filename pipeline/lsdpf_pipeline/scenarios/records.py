"""The cell `as_written`, in which `rank` and `propose` keep a project exactly, for when their file is read again.

It holds the project's changes, with arcs as positions in the graph; checksums of that graph; and checksums of the
row's other cells, by which an edit is noticed. It is compressed JSON in Base64, which no GIS or spreadsheet reformats.
"""

import base64
import json
import re
import zlib
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.scenarios.columns import arc_rows, texts
from lsdpf_pipeline.scenarios.projects import ACTIONS, Change, NewLink, Project

RECORD = "as_written"
_PREFIX = "v1:"
_MOST_BYTES = 1 << 26
_LINE_DECIMALS = 7  # As many as a CSV file has.
_NODE_DECIMALS = 6


class Record(NamedTuple):
    """A project as it was written. A new link has only the values that it was given."""

    changes: list[Change]
    km: float | None
    cells: dict[str, int]  # By column, the checksum of what was written there.
    fits: bool  # Whether the arcs and nodes mean the same in the graph at hand.


def words(cell: str) -> list[str]:
    """Return the entries of a cell that lists actions or ways. A spreadsheet may have made 7 into 7.0."""
    return [word.removesuffix(".0") for word in re.split(r"[;,+\s]+", cell) if word]


def cell_checksum(cell: str) -> int:
    return _checksum(sorted(words(cell)))


def line_checksum(line: Any) -> int:
    """Return a checksum of a shape in degrees, or of None, which no format changes."""
    return _checksum([shapely.to_wkt(line, _LINE_DECIMALS) or ""])


def _checksum(parts: Iterable[str]) -> int:
    return zlib.crc32("\n".join(parts).encode())


class Records:
    """Writes and reads the records of projects on one graph."""

    def __init__(self, arcs: Arcs) -> None:
        self._arcs = arcs
        rows = arc_rows(arcs)
        is_backward = np.arange(len(rows)) >= arcs.forward_count
        self._ids = np.array(arcs.ids.cast(pa.string()).to_pylist(), object)
        self._in_degrees = arcs.drawing.in_degrees
        # By arc.
        self.tails = np.where(is_backward, arcs.target[rows], arcs.source[rows])
        self.heads = np.where(is_backward, arcs.source[rows], arcs.target[rows])
        self.ways = texts(arcs.table, "way_id")[rows]

    def write(self, project: Project, cells: dict[str, int]) -> str:
        """Return a project's cell. `cells` has the checksums of the others in its row."""
        content = {
            "changes": [self._written(change) for change in project.changes],
            "km": project.km,
            "cells": cells,
            "graph": self._graph_checksum,
            "place": self._place_checksum(project.changes),
        }
        packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode())
        return _PREFIX + base64.urlsafe_b64encode(packed).decode()

    def _written(self, change: Change) -> dict[str, Any]:
        """Return a change as JSON holds it. Arcs are given as steps from one to the next, which are short."""
        steps = np.array(change.arcs, np.int64)
        steps[1:] -= change.arcs[:-1]
        values = change.values if change.given is None else change.given
        written: dict[str, Any] = {"action": change.action, "order": int(change.order), "arcs": steps.tolist()}
        if values:
            written["values"] = {name: float(value) for name, value in values.items()}
        if link := change.link:
            written["aloft"] = link.is_aloft
            written["line"] = shapely.to_wkb(link.line, hex=True)
            written["nodes"] = self._ids[list(link.nodes or ())].tolist()
        return written

    def read(self, cell: str) -> Record | None:
        """Return the record in a cell, or None if it is damaged."""
        try:
            packed = base64.urlsafe_b64decode(cell.removeprefix(_PREFIX))
            unpacker = zlib.decompressobj()
            content = json.loads(unpacker.decompress(packed, _MOST_BYTES))
            changes = [self._read(written) for written in content["changes"]]
            if not unpacker.eof or not changes:
                return None
            return Record(changes, content["km"], dict(content["cells"]), self._fits(changes, content))
        except (ValueError, TypeError, KeyError, OverflowError, zlib.error, shapely.errors.ShapelyError):
            return None

    def _read(self, written: dict[str, Any]) -> Change:
        """Return the change that `_written` gave this for. A node that the graph lacks is -1."""
        action = ACTIONS[ACTIONS.index(written["action"])]
        link = None
        if action == "new":
            nodes = None
            if written["nodes"]:
                source, target = (self._node_of_id.get(node_id, -1) for node_id in written["nodes"])
                nodes = (source, target)
            link = NewLink(nodes, shapely.from_wkb(written["line"]), where="", is_aloft=written["aloft"])
        arcs = np.array(written["arcs"], np.int64).cumsum()
        return Change(action, arcs, dict(written.get("values", {})), link, int(written["order"]))

    @cached_property
    def _node_of_id(self) -> dict[str, int]:
        return {node_id: node for node, node_id in enumerate(self._ids)}

    def _fits(self, changes: list[Change], content: dict[str, Any]) -> bool:
        """Tell whether changes mean the same here as in the graph that they were written for.

        Where both graphs have positions, only the changes' own streets are compared, so that they also fit a scenario.
        """
        for change in changes:
            if len(change.arcs) and (change.arcs.min() < 0 or change.arcs.max() >= len(self.tails)):
                return False
            if change.link and change.link.nodes and min(change.link.nodes) < 0:
                return False
        if self._in_degrees and content["place"] is not None:
            return bool(content["place"] == self._place_checksum(changes))
        return bool(content["graph"] == self._graph_checksum)

    @cached_property
    def _graph_checksum(self) -> int:
        return _checksum([*self._ids[self.tails], *self._ids[self.heads], *self.ways])

    @cached_property
    def _positions(self) -> np.ndarray:
        """Each node's longitude and latitude, as whole numbers."""
        scaled = np.nan_to_num(self._arcs.drawing.coordinates) * 10**_NODE_DECIMALS
        return np.asarray(np.rint(scaled).astype("<i8"))

    def _place_checksum(self, changes: list[Change]) -> int | None:
        """Return a checksum of the ways, and the nodes with their positions, that some changes name."""
        if not self._in_degrees:
            return None
        arcs = np.concatenate([change.arcs for change in changes]).astype(np.int64)
        link_ends = [node for change in changes if change.link for node in change.link.nodes or ()]
        nodes = np.concatenate([self.tails[arcs], self.heads[arcs], np.array(link_ends, np.int64)])
        return zlib.crc32(self._positions[nodes].tobytes(), _checksum([*self._ids[nodes], *self.ways[arcs]]))
