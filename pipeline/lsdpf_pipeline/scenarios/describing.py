"""The columns that describe projects, in what `rank` and `propose` write. With them, that is a file of changes."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.inputs.turns.cells import CROSSED
from lsdpf_pipeline.osm.cycle_lanes import PROVISIONS
from lsdpf_pipeline.scenarios.columns import arc_rows, texts
from lsdpf_pipeline.scenarios.projects import Project
from lsdpf_pipeline.scenarios.records import RECORD, Records, cell_checksum, line_checksum

PROVISION_WORDS = [provision or "none" for provision in PROVISIONS]
DESCRIPTIONS = ("highway", "provision")  # The columns that only tell what is there today.


def project_columns(arcs: Arcs, projects: Sequence[Project]) -> dict[str, pa.Array]:
    """Return, by name, columns of text with a value for each project.

    They are its `action`s and `ways`; the `highway` and the `provision` that most of its length has today; and the
    record by which `read_changes` gives the same project again. What the graph does not know is empty.
    """
    records = Records(arcs)
    today = _Today(arcs, records.ways)
    columns: dict[str, list[str | None]] = {name: [] for name in ("action", "ways", *DESCRIPTIONS, RECORD)}
    for project in projects:
        chosen = today.arcs_of(project)
        cells = {
            "ways": "; ".join(way for way in dict.fromkeys(records.ways[chosen]) if way),
            "highway": today.most_common(today.kinds, chosen),
            "provision": today.most_common(today.provisions, chosen),
        }
        checksums = {name: cell_checksum(cell) for name, cell in cells.items()}
        cells[RECORD] = records.write(project, checksums | {"geometry": line_checksum(project.line)})
        cells["action"] = ", ".join(dict.fromkeys(change.action for change in project.changes))
        for name, cell in cells.items():
            columns[name].append(cell or None)
    return {name: pa.array(column, pa.string()) for name, column in columns.items()}


class _Today:
    """What a graph's arcs are like. Each array is by arc."""

    def __init__(self, arcs: Arcs, ways: np.ndarray) -> None:
        """Read the graph's columns. `ways` is each arc's way, as text."""
        table = arcs.table
        rows = arc_rows(arcs)
        self._ways = ways
        self._crossed = texts(table, CROSSED)[rows]
        self.kinds = texts(table, "highway")[rows]
        self.provisions = texts(table, "provision")[rows]
        self._metres = np.ones(len(rows))
        if "profile" in arcs.about:
            for code, word in enumerate(PROVISION_WORDS):
                self.provisions[self.provisions == str(code)] = word
        if arcs.drawing.in_degrees:
            self._metres = np.nan_to_num(arcs.drawing.polylines.metres[rows])

    def arcs_of(self, project: Project) -> np.ndarray:
        """Return the arcs of the streets that a project changes, or with none those of the roads that it crosses."""
        along = [change.arcs for change in project.changes if change.action not in ("crossing", "new")]
        if along:
            return np.concatenate(along)
        arriving = np.concatenate([change.arcs for change in project.changes]).astype(np.int64)
        crossed = {way.partition(" ")[0] for text in self._crossed[arriving] for way in text.split(";")}
        on_crossed = [arc for arc in arriving.tolist() if self._ways[arc] in crossed]
        if on_crossed:
            return np.array(on_crossed)
        return arriving

    def most_common(self, column: np.ndarray, arcs: np.ndarray) -> str:
        """Return the value that the greatest length of these arcs has in a column."""
        metres: dict[str, float] = defaultdict(float)
        for value, length in zip(column[arcs], self._metres[arcs].tolist(), strict=True):
            metres[value] += length
        return max(metres, key=metres.__getitem__, default="")
