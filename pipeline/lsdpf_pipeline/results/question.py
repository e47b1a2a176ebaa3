"""What a user asks of a run: which opportunities, within which budgets, and how they are weighted."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from lsdpf.limits import MAX_COSTS
from lsdpf_pipeline.checks import checked, number
from lsdpf_pipeline.errors import InputError
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.quantities import UNKNOWN_COSTS, CostUnits, Quantity, quantity
from lsdpf_pipeline.results import sql_maths
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.tables.numbers import DECIMALS_OR_THOUSANDS

DECAYS = ("step", "linear", "exponential", "logistic")
_LARGEST_EXPONENT = 700  # A little above this, `exp` overflows.
_COMMA_IN_A_QUANTITY = r"\d{1,3},\d+\s*(?!e[-+]?\d)[a-z]"  # As in 1,5km or 2,500m.
_POINT_IN_THOUSANDS = r"\b[1-9]\d{0,2}\.\d{3}\s*[a-z]"  # As in 5.000m.


class Budget(NamedTuple):
    """The most that a route may have of each cost. None is no limit."""

    cost1: float
    cost2: float | None = None
    cost3: float | None = None
    cost4: float | None = None
    cost5: float | None = None

    @staticmethod
    def of(given: Any, costs: CostUnits = UNKNOWN_COSTS) -> "Budget":
        """Make a budget from a number, a tuple of parts, or text as the command line has it.

        A part that has a unit is converted to that of its cost.
        """
        if isinstance(given, str):
            return Budget.parse(given, costs)
        parts = list(given) if isinstance(given, Iterable) else [given]
        if not 0 < len(parts) <= MAX_COSTS or parts[0] is None:
            raise InputError(f"a budget must be a cost1 or (cost1, cost2, ...), not {given!r}")
        return _checked_budget(parts, "a budget", costs)

    @staticmethod
    def parse(text: str, costs: CostUnits = UNKNOWN_COSTS) -> "Budget":
        """Read a budget from text such as `5km` or `5000,,40`, where an empty part after the first is no limit."""
        parts: list[str | None] = [part.strip() for part in text.split(",")]
        has_thousands = re.search(r",0\d", text)
        if len(parts) > MAX_COSTS or has_thousands:
            raise InputError(f"--budget must be COST1 or COST1,COST2,..., with no commas for thousands, not {text!r}")
        if parts[0] == "":
            raise InputError(f"--budget needs its first part, the most cost1, which {text!r} lacks")
        if re.match(_COMMA_IN_A_QUANTITY, text.strip(), re.IGNORECASE):
            raise InputError(
                f"--budget {text} may be one number or two. Write one with a point for decimals and no commas for "
                "thousands, as in 1.5km. If two are meant, give the first a unit too, or a point."
            )
        for i in range(1, len(parts)):
            if parts[i] == "":
                parts[i] = None
        budget = _checked_budget(parts, "--budget", costs)
        _explain_if_ambiguous(text, budget, costs)
        return budget

    def in_words(self, costs: CostUnits) -> str:
        """Return the budget as it follows "within". Where no cost has a unit, that is as the flag has it."""
        if any(costs.noted):
            return costs.limits(*self)
        return str(self)

    def __str__(self) -> str:
        parts = ["" if part is None else f"{part:.15g}" for part in self]
        return ",".join(parts).rstrip(",")


def _checked_budget(parts: list[Any], name: str, costs: CostUnits) -> Budget:
    """Make a budget of parts that must each be None or at least 0, with or without a unit. An error calls it `name`."""

    def limiting(cost: int, limit: Quantity) -> str:
        """Spell a budget that has this limit on the cost at a position."""
        if cost == 0:
            return f"{limit} first"
        return costs.example(0) + "," * cost + str(limit)

    limits = []
    for cost, part in enumerate(parts):
        if part is not None:
            part = checked(quantity(), part, name)
        if isinstance(part, Quantity):
            if cost >= len(costs.names):
                raise InputError(
                    f"{name} has {part} for a cost{cost + 1}, but the costs are {', '.join(costs.names)}. "
                    "Commas part the costs; decimals take a point."
                )
            part = costs.plain(part, cost, name, limiting)
        limits.append(part)
    return Budget(*limits)


def _explain_if_ambiguous(text: str, budget: Budget, costs: CostUnits) -> None:
    """Say how a budget was read, if its comma or point may have been meant for thousands or for decimals."""
    if re.fullmatch(DECIMALS_OR_THOUSANDS, text.strip()):
        read_as = " and ".join(f"{part:g} for cost{i}" for i, part in enumerate(budget, 1) if part is not None)
        digits = re.sub(r"\D", "", text)
        log.warning("--budget %s is read as %s. If %s is meant, write that.", text, read_as, digits)
    elif re.fullmatch(r"\d,\d\d?", text.strip()):
        cost1, cost2 = text.split(",")
        log.info("--budget %s is read as %s for cost1 and %s for cost2; decimals take a point.", text, cost1, cost2)
    elif re.search(f",{_COMMA_IN_A_QUANTITY}|{_POINT_IN_THOUSANDS}", text, re.IGNORECASE):
        read_as = " and ".join(
            f"{costs.amount(cost, part)} for {name}"
            for cost, (name, part) in enumerate(zip(costs.names, budget, strict=False))
            if part is not None
        )
        log.info("--budget %s is read as %s.", text, read_as)


@dataclass(frozen=True)
class Question:
    """What to measure for each origin. The module `access` defines the measure."""

    opportunities: list[str]  # Columns of the destinations.
    budgets: list[Budget]
    decay: str = "step"
    half_cost: float | None = None  # Where the weight is 1/2; by default half of the cost1 budget.
    width: float | None = None  # Of the logistic step; by default a fifth of `half_cost`.
    max_detour: float | None = None  # Only routes within this ratio to the shortest count.
    nearest: float | None = None  # Also find the cost at which this many opportunities are reached.
    competition: str | None = None  # The origins' column of demand.

    @property
    def distinct_budgets(self) -> list[Budget]:
        """The budgets in their order, without repeats."""
        return list(dict.fromkeys(self.budgets))

    def check(self, run: Stored) -> None:
        """Refuse a run that has no places, and all that `check_routes` does."""
        run.require_places()
        self.check_routes(run)

    def check_routes(self, run: Stored) -> None:
        """Refuse a question whose settings are wrong, or that needs routes which the run left out."""
        self._check_settings()
        for budget in self.budgets:
            self._check_budget(run, budget)
        self._warn_of_no_insecurity(run)
        self._check_detour(run)

    def _check_settings(self) -> None:
        """Refuse an unknown decay, a number out of its range, or a setting that the decay does not use."""
        if self.decay not in DECAYS:
            raise InputError(f"--decay must be one of {', '.join(DECAYS)}, not {self.decay!r}")
        positive = number(0, strict=True)
        if self.half_cost is not None:
            checked(positive, self.half_cost, "--half-cost")
            if self.decay not in ("exponential", "logistic"):
                raise InputError(f"--half-cost does not apply to --decay {self.decay}")
        if self.width is not None:
            checked(positive, self.width, "--width")
            if self.decay != "logistic":
                raise InputError(f"--width does not apply to --decay {self.decay}")
        if self.max_detour is not None:
            checked(number(1), self.max_detour, "--max-detour")
        if self.nearest is not None:
            checked(positive, self.nearest, "--nearest")

    def _check_budget(self, run: Stored, budget: Budget) -> None:
        """Refuse a budget that has too many parts, or allows routes beyond the limits that the run was solved with."""
        cost_count = len(run.scales)
        if any(part is not None for part in budget[cost_count:]):
            raise InputError(f"the budget {budget} has more parts than the {cost_count} costs of {run.root}")

        for i, (asked, solved) in enumerate(zip(budget, run.options.max_costs, strict=True), 1):
            if solved is not None and (asked is None or asked > solved):
                message = f"the budget {budget} goes beyond the --max-cost{i} {solved} that {run.root} was solved with"
                if run.cost_units.unit(i - 1):
                    message += f". Keep it within {run.cost_units.amount(i - 1, solved)}, or run with a higher limit."
                raise InputError(message)

        # With a limit on cost1 alone, only the shortest route counts, and no limit on detours leaves that out.
        limits_other_costs = any(part is not None for part in budget[1:])
        solved_detour = run.options.max_detour
        asked_detour = self.max_detour or math.inf
        if limits_other_costs and solved_detour is not None and asked_detour > solved_detour:
            raise InputError(
                f"{run.root} holds only detours up to {solved_detour}; "
                f"with a cost2 budget, give --max-detour {solved_detour} or less"
            )

    def _warn_of_no_insecurity(self, run: Stored) -> None:
        """Warn of a budget such as `5km,0` on a cycling graph's default costs, where no ride at all keeps to it."""
        names = list(run.cost_units.names)
        if "insecurity" not in names:
            return
        position = names.index("insecurity")
        if any(budget[position] == 0 for budget in self.budgets):
            log.warning(
                "A budget allows no insecurity, but on a cycling graph every metre has some. For rides with no metre "
                "in heavy traffic, solve with --costs distance,high_stress_distance."
            )

    def _check_detour(self, run: Stored) -> None:
        """Refuse a detour other than the run's own, if the run's limit on a later cost may have cut shortest routes."""
        if self.max_detour is None or self.max_detour == run.options.max_detour:
            return
        for i, limit in enumerate(run.options.max_costs[1:], 2):
            if limit is not None:
                raise InputError(
                    f"{run.root} was solved with --max-cost{i}, "
                    "so it lacks the shortest routes that --max-detour refers to"
                )

    def weights(self, costs: np.ndarray, budget: float) -> np.ndarray:
        """Return the weight at each of these costs, which are within the cost1 `budget`."""
        weight = self._weight(costs, budget, maths=np)
        if isinstance(weight, np.ndarray):
            return weight
        return np.full(len(costs), weight)

    def weight_sql(self, column: str, budget: float) -> str:
        """Return SQL for the weight at the cost in `column`, which is within the cost1 `budget`."""
        return sql_maths.as_text(self._weight(sql_maths.Sql(column), budget, maths=sql_maths))

    def _weight(self, cost: Any, budget: float, maths: ModuleType) -> Any:
        """Return the decay's weight at `cost`: an array if `maths` is NumPy, or an `Sql` if it is `sql_maths`.

        Where the weight does not depend on the cost, it is the plain number 1.
        """
        if self.decay == "step" or budget == 0:
            return 1.0
        if self.decay == "linear":
            return 1 - cost / budget
        half_cost = self.half_cost or budget / 2
        if self.decay == "exponential":
            return 0.5 ** (cost / half_cost)
        width = self.width or half_cost / 5
        exponent = maths.minimum(_LARGEST_EXPONENT, (cost - half_cost) / width)
        return 1 / (1 + maths.exp(exponent))
