"""What a ranking found, besides its table."""

from typing import NamedTuple

from lsdpf_pipeline.results.question import Budget

GOOD_RANK = 20  # A project is good in a case if it gains there, and has one of so many first places.
_ROUNDING = 1 + 1e-9


class CaseOutcome(NamedTuple):
    """One budget with one opportunity. The figures are means of accessibility, or else numbers of trips."""

    opportunity: str  # The column of the destinations, or that of the trips.
    budget: Budget
    today: float
    with_all: float  # With every candidate built.
    with_selection: float | None  # None unless a choice was asked for.


class Outcome(NamedTuple):
    """The cases of a ranking. With several, each gain is a share of today's figures, so that 0.05 is 5%."""

    cases: list[CaseOutcome]
    ceiling: float  # The gain of building every candidate.
    population: str | None  # The column that weights the origins.
    counts_trips: bool

    def share_of_ceiling(self, gain: float) -> float | None:
        """Return a gain's share of the ceiling, or None if it is no part of it, as where candidates close streets."""
        if self.ceiling > 0 and 0 <= gain <= self.ceiling * _ROUNDING:
            return gain / self.ceiling
        return None
