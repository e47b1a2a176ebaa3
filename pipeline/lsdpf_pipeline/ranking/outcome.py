"""What a ranking found, besides its table."""

from typing import NamedTuple

from lsdpf_pipeline.results.question import Budget

GOOD_RANK = 20  # A project is good in a case if it gains there, and has one of so many first places.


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
