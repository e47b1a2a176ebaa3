"""The rows of a ranking's table as records, and the parts that they play on its page."""

import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from lsdpf_pipeline.ranking.outcome import GOOD_RANK

_MOST_NUMBERED = 20  # Of the best projects, where none is selected.
_MOST_UNSELECTED = 30  # In the list.


@dataclass(frozen=True)
class RankedProject:
    """A row of the table of `rank`. What the table lacks is None, or an empty text."""

    row: int
    name: str
    gain: float
    km: float | None
    gain_per_km: float | None
    price: float | None
    gain_per_price: float | None
    turn: int | None  # In the order of building.
    added_gain: float | None
    case_gains: list[float]  # Empty unless there are several cases.
    rank_best: int | None
    rank_worst: int | None
    action: str
    highway: str
    provision: str

    @property
    def is_crossing(self) -> bool:
        return self.action == "crossing"


class RankedProjects:
    """All candidates, best first, and those among them that a page numbers and lists."""

    def __init__(self, table: pa.Table, case_count: int) -> None:
        """Read the table of a ranking that has so many cases."""
        rows = table.drop_columns([name for name in ("geometry", "ways") if name in table.column_names]).to_pylist()
        self.all = [_project(row, cells, case_count) for row, cells in enumerate(rows)]
        self.was_choice_asked = "selected" in table.column_names
        self.has_km = any(project.km is not None for project in self.all)
        self.has_prices = any(project.price is not None for project in self.all)

        selected = [project for project in self.all if project.turn is not None]
        self.selected = sorted(selected, key=lambda project: project.turn or 0)
        self.good_in_all = [project for project in self.all if self.is_good_in_all(project)]
        unselected = [project for project in self.all if project.turn is None]
        self.unselected = unselected[:_MOST_UNSELECTED]  # Those that are listed.
        self.unselected += filter(self.is_good_in_all, unselected[_MOST_UNSELECTED:])
        self.numbered = self.selected
        if not self.selected:
            self.numbered = [project for project in self.all[:_MOST_NUMBERED] if project.gain > 0]

    def is_good_in_all(self, project: RankedProject) -> bool:
        """Tell whether a project gains in each of several cases, and is among the best in each."""
        if project.rank_worst is None or not project.case_gains:
            return False
        return project.rank_worst <= GOOD_RANK and min(project.case_gains) > 0


def _project(row: int, cells: dict[str, Any], case_count: int) -> RankedProject:
    """Make the record of one row from its cells, by column."""
    case_gains = []
    if case_count > 1:
        case_gains = [_finite(cells.get(f"gain_{case}")) or 0 for case in range(1, case_count + 1)]
    return RankedProject(
        row=row,
        name=str(cells["project"]),
        gain=_finite(cells["gain"]) or 0,
        km=_finite(cells.get("km")),
        gain_per_km=_finite(cells.get("gain_per_km")),
        price=_finite(cells.get("price")),
        gain_per_price=_finite(cells.get("gain_per_price")),
        turn=cells.get("selected"),
        added_gain=_finite(cells.get("added_gain")),
        case_gains=case_gains,
        rank_best=cells.get("rank_best"),
        rank_worst=cells.get("rank_worst"),
        action=cells.get("action") or "",
        highway=cells.get("highway") or "",
        provision=cells.get("provision") or "",
    )


def _finite(value: float | None) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return value
