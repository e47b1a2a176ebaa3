"""What projects cost, and how much a selection may."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.errors import InputError, counted, nearest
from lsdpf_pipeline.inputs.arcs import Arcs
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.scenarios.projects import ACTIONS, CROSSING_KM, Project
from lsdpf_pipeline.scenarios.street_lines import StreetLines

_SLACK = 1 + 1e-9  # For the rounding in a sum of lengths or prices.


def rates_of(given: float | str | Mapping[str, float] | None) -> dict[str, float]:
    """Return the price of a kilometre by action, from `track=P,lane=P`, a mapping, or one number for all actions."""
    if given is None:
        return {}
    items: list[tuple[str, object]]
    if isinstance(given, Mapping):
        items = list(given.items())
    elif "=" in str(given):
        items = list(map(_action_and_rate, str(given).split(",")))
    else:
        items = [(action, given) for action in ACTIONS]
    rates = {}
    for name, rate in items:
        action = str(name).strip().lower()
        if action not in ACTIONS:
            raise InputError(f"--price-per-km: '{action}' is not an action. {nearest(action, ACTIONS)}")
        if action in rates:
            raise InputError(f"--price-per-km gives '{action}' twice")
        rates[action] = checked(number(0), rate, "a price of --price-per-km")
    return rates


def _action_and_rate(part: str) -> tuple[str, str]:
    action, equals, rate = part.partition("=")
    if not equals:
        raise InputError("--price-per-km must be as in track=900000,lane=150000, with no commas for thousands")
    return action, rate


def prices_of(arcs: Arcs, projects: Sequence[Project], rates: dict[str, float]) -> np.ndarray | None:
    """Return each project's price: that of its file, or else that of its kilometres, or else NaN.

    If neither the file nor any rates give prices, return None.
    """
    if not rates and all(project.price is None for project in projects):
        return None
    streets = cache(lambda: StreetLines(arcs))
    prices = np.full(len(projects), np.nan)
    for position, project in enumerate(projects):
        actions = list(dict.fromkeys(change.action for change in project.changes))
        if project.price is not None:
            prices[position] = project.price
        elif project.km is None or not rates.keys() >= set(actions):
            continue
        elif len(actions) == 1:
            prices[position] = project.km * rates[actions[0]]
        else:
            prices[position] = sum(_km_of(action, project, streets()) * rates[action] for action in actions)
    return prices


def _km_of(action: str, project: Project, streets: StreetLines) -> float:
    """Return the kilometres of one of a project's actions. A street or a link counts once for both directions."""
    changes = [change for change in project.changes if change.action == action]
    if action == "crossing":
        return CROSSING_KM * len({change.arcs.tobytes() for change in changes})
    if action == "new":
        lines = {shapely.normalize(change.link.line) for change in changes if change.link and change.link.line}
        return float(shapely.length(streets.in_metres(np.array(list(lines), object))).sum() / 1000)
    changed = streets.of_arcs(np.concatenate([change.arcs for change in changes]))
    return float(streets.metres[changed].sum() / 1000)


def lengths_of(projects: Sequence[Project]) -> np.ndarray:
    """Return each project's kilometres, or NaN."""
    return np.array([np.nan if project.km is None else project.km for project in projects], np.float64)


class Allowance(NamedTuple):
    """What a selection may spend, in kilometres or in money."""

    flag: str
    most: float
    spent: np.ndarray  # By project; NaN where that is not known.

    def left_after(self, kept: Sequence[int]) -> float:
        """Return what the projects at these positions leave, or refuse them if that is less than nothing."""
        total = self.spent[list(kept)].sum()
        if total > self.most * _SLACK:
            raise InputError(
                f"the kept projects alone come to {total:,.6g}, which is over {self.flag} {self.most:,.15g}"
            )
        return float(self.most * _SLACK - total)

    def check(self, projects: Sequence[Project], kept: Sequence[int]) -> None:
        """Warn of the projects that cannot be chosen, as nothing says what they take. Refuse if all are such."""
        unknown = np.flatnonzero(np.isnan(self.spent)).tolist()
        lacking = "price" if self.flag == "--select-price" else "length"
        advice = ""
        if lacking == "price":
            actions = sorted({change.action for position in unknown for change in projects[position].changes})
            advice = f" Give a column 'price', or --price-per-km {','.join(f'{action}=P' for action in actions)}."
        if len(unknown) == len(projects):
            raise InputError(f"no project has a {lacking}, which {self.flag} needs.{advice}")
        for position in kept:
            if position in unknown:
                raise InputError(f"the kept project {projects[position].name!r} has no {lacking}.{advice}")
        if unknown:
            first = projects[unknown[0]].name
            count = counted(len(unknown), "project")
            log.warning("%s with no %s cannot be chosen, the first %r.%s", count, lacking, first, advice)
        self.left_after(kept)
