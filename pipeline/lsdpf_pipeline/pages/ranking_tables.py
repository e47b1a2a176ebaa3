"""What the page of a ranking says of each project: in its tables, and on the map's card."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

from lsdpf_pipeline.pages.figures import Rounding, rounded, signed
from lsdpf_pipeline.pages.ranked_projects import RankedProject, RankedProjects
from lsdpf_pipeline.ranking.outcome import Outcome

KM = Rounding(decimals=1)
_ACTION_WORDS = {
    "track": "cycle track",
    "lane": "painted lane",
    "calm": "traffic calming",
    "crossing": "safe crossing",
    "new": "new link",
    "set": "changed street",
    "close": "closure",
}
_ROAD_CLASSES = ("trunk", "primary", "secondary", "tertiary", "residential", "unclassified", "service")
_PROVISION_WORDS = {"none": "", "shared": "has a shared lane", "lane": "has a painted lane", "track": "has a track"}


class Column(NamedTuple):
    title: str
    text: Callable[[RankedProject], str]


class ProjectTexts:
    """The columns of the tables of selected and of other projects, and the words that go with each project."""

    def __init__(self, projects: RankedProjects, outcome: Outcome) -> None:
        """Choose the columns that this ranking has figures for, and how to round them."""
        self._projects = projects
        self._are_shares = len(outcome.cases) > 1
        gains = [project.gain for project in projects.all] + [project.added_gain for project in projects.selected]
        self._gain = Rounding.of(gains, is_share=self._are_shares)
        gains_by_case = zip(*(project.case_gains for project in projects.all), strict=True)
        self._case_roundings = [Rounding.of(case_gains) for case_gains in gains_by_case]

        outlays = self._outlay_columns()
        adds = Column("Adds", lambda project: self._gain(project.added_gain))
        alone = Column("Gain alone", lambda project: self._gain(project.gain))
        self.selected_columns = [*outlays, adds, alone]
        self.unselected_columns = [*outlays, alone, *self._worth_columns()]

    def kind(self, project: RankedProject) -> str:
        """Return what is built and on what, as in "Cycle track · primary road · has a painted lane"."""
        actions = ", ".join(_ACTION_WORDS.get(action, action) for action in project.action.split(", "))
        provision = _PROVISION_WORDS.get(project.provision, project.provision)
        text = " · ".join(filter(None, [actions, _road_words(project.highway), provision]))
        return text[:1].upper() + text[1:]

    def in_cases(self, project: RankedProject) -> list[str]:
        """Return a project's gain in each of several cases, and then its ranks among them."""
        parts = []
        for i, gain in enumerate(project.case_gains):
            parts.append(f"Case {i + 1}: {signed(self._case_roundings[i](gain))}")
        if project.rank_best is None or project.rank_worst is None:
            return parts
        if project.rank_best == project.rank_worst:
            return [*parts, f"Rank {project.rank_best:,}"]
        return [*parts, f"Rank {project.rank_best:,} to {project.rank_worst:,}"]

    def card(self, project: RankedProject) -> str:
        """Return the lines under a project's name on the map."""
        columns = self.unselected_columns if project.turn is None else self.selected_columns
        cells = {column.title: column.text(project) for column in columns}
        figures = [f"{title}: {text}" for title, text in cells.items() if text]
        lines = [self.kind(project), _unbroken(figures), _unbroken(self.in_cases(project))]
        return "\n".join(filter(None, lines))

    def _outlay_columns(self) -> list[Column]:
        columns = []
        if self._projects.has_km:
            columns.append(Column("km", lambda project: KM(project.km)))
        if self._projects.has_prices:
            columns.append(Column("Price", lambda project: "" if project.price is None else rounded(project.price)))
        return columns

    def _worth_columns(self) -> list[Column]:
        """Return the column of the gain for a round sum of money, or else for a kilometre, if either is known."""
        projects = self._projects
        prices = [project.price for project in projects.all if project.price]
        if prices:
            round_sum = 10 ** round(math.log10(statistics.median(prices)))
            worth = [project.gain_per_price and project.gain_per_price * round_sum for project in projects.all]
            title = f"Per {rounded(round_sum)}"
        elif projects.has_km:
            worth = [project.gain_per_km for project in projects.all]
            title = "Per km"
        else:
            return []
        rounding = Rounding.of(worth, is_share=self._are_shares)
        return [Column(title, lambda project: rounding(worth[project.row]))]


def _road_words(highway: str) -> str:
    if highway in _ROAD_CLASSES:
        return f"{highway} road"
    return highway.replace("_", " ")


def _unbroken(parts: list[str]) -> str:
    """Join parts into a line that may break only between them."""
    return " · ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)
