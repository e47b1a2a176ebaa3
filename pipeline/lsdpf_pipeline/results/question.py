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
from lsdpf_pipeline.results import sql_maths
from lsdpf_pipeline.results.stored import Stored
from lsdpf_pipeline.tables.numbers import DECIMALS_OR_THOUSANDS

DECAYS = ("step", "linear", "exponential", "logistic")
_LARGEST_EXPONENT = 700  # A little above this, `exp` overflows.


class Budget(NamedTuple):
    cost1: float
    cost2: float | None = None
    cost3: float | None = None
    cost4: float | None = None
    cost5: float | None = None

    @staticmethod
    def of(given: Any) -> "Budget":
        """From a number, a tuple of them, or text as the command line has it."""
        if isinstance(given, str):
            return Budget.parse(given)
        parts = list(given) if isinstance(given, Iterable) else [given]
        if not 0 < len(parts) <= MAX_COSTS or parts[0] is None:
            raise InputError(f"a budget must be a cost1 or (cost1, cost2, ...), not {given!r}")
        return Budget._make(_padded(parts, "a budget"))

    @staticmethod
    def parse(text: str) -> "Budget":
        parts = text.split(",")
        if len(parts) > MAX_COSTS or re.search(r",0\d", text):
            raise InputError(f"--budget must be COST1 or COST1,COST2,..., with no commas for thousands, not {text!r}")
        inner = [part.strip() or None if 0 < i < len(parts) - 1 else part.strip() for i, part in enumerate(parts)]
        budget = Budget._make(_padded(inner, "--budget"))
        if re.fullmatch(DECIMALS_OR_THOUSANDS, text.strip()):
            read = " and ".join(f"{part:g} for cost{i}" for i, part in enumerate(budget, 1) if part is not None)
            whole = re.sub(r"\D", "", text)
            log.warning("--budget %s is read as %s. If %s is meant, write that.", text, read, whole)
        elif re.fullmatch(r"\d,\d\d?", text.strip()):
            log.info("--budget %s is read as %s for cost1 and %s for cost2; decimals take a point.", text, *parts)
        return budget

    def __str__(self) -> str:
        return ",".join("" if part is None else f"{part:.15g}" for part in self).rstrip(",")


def _padded(parts: list[Any], name: str) -> list[float | None]:
    return [part if part is None else checked(number(0), part, name) for part in parts] + [None] * (
        MAX_COSTS - len(parts)
    )


@dataclass(frozen=True)
class Question:
    opportunities: list[str]
    budgets: list[Budget]
    decay: str = "step"
    half_cost: float | None = None  # Where the weight is 1/2; by default half of the cost1 budget.
    width: float | None = None  # Of the logistic step; by default a fifth of `half_cost`.
    max_detour: float | None = None
    nearest: float | None = None
    competition: str | None = None  # The origins' column of demand.

    def check(self, run: Stored) -> None:
        run.require_places()
        if self.decay not in DECAYS:
            raise InputError(f"--decay must be one of {', '.join(DECAYS)}, not {self.decay!r}")
        for name, value, check, fits in (
            ("--half-cost", self.half_cost, number(0, strict=True), self.decay in DECAYS[2:]),
            ("--width", self.width, number(0, strict=True), self.decay == "logistic"),
            ("--max-detour", self.max_detour, number(1), True),
            ("--nearest", self.nearest, number(0, strict=True), True),
        ):
            if value is not None:
                checked(check, value, name)
                if not fits:
                    raise InputError(f"{name} does not apply to --decay {self.decay}")
        limits, detour = run.options.max_costs, run.options.max_detour
        cut_by = next((f"--max-cost{i}" for i, most in enumerate(limits[1:], 2) if most is not None), None)
        for budget in self.budgets:
            if any(part is not None for part in budget[len(run.scales) :]):
                raise InputError(f"the budget {budget} has more parts than the {len(run.scales)} costs of {run.root}")
            for i, (asked, most) in enumerate(zip(budget, limits, strict=True), 1):
                if most is not None and (asked is None or asked > most):
                    raise InputError(
                        f"the budget {budget} goes beyond the --max-cost{i} {most} that {run.root} was solved with"
                    )
            has_more = any(part is not None for part in budget[1:])
            if detour is not None and has_more and (self.max_detour or math.inf) > detour:
                raise InputError(
                    f"{run.root} holds only detours up to {detour}; "
                    f"with a cost2 budget, give --max-detour {detour} or less"
                )
        if self.max_detour is not None and cut_by and self.max_detour != detour:
            raise InputError(
                f"{run.root} was solved with {cut_by}, so it lacks the shortest routes that --max-detour refers to"
            )

    def weights(self, costs: np.ndarray, budget: float) -> np.ndarray:
        """Return the weight at each of these costs, which are within the cost1 `budget`."""
        return np.full(len(costs), self._weight(costs, budget, maths=np))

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
