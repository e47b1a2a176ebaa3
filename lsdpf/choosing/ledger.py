"""What a set of projects is worth in the model, and what each project would add to it or take away.

Both are kept up to date as projects are built and taken back. Worth is in whole units, so nothing drifts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lsdpf.arrays import first_of
from lsdpf.choosing.pool import SLACK, TERM, Pool, term_of
from lsdpf.compiled.jit import Array, Record, inlined, inner, kernel, record
from lsdpf.compiled.vectors import copy
from lsdpf.limits import NONE

_ROUTE = record(worth="i8", begin="i4", end="i4", opening="i4", heaviest="i4")  # That is its terms' greatest load.
_USE = record(route="i4", load="i4")
_ADD = 1
_TAKE_BACK = -1

# From openings and the cost1 of a route for each, to the whole units that these are worth.
WorthOf = Callable[[Array, Array], Array]


class Model(NamedTuple):
    """The routes of opening `i` are `routes[first_route[i]:first_route[i + 1]]`, by falling worth."""

    first_route: Array
    routes: Array
    terms: Array
    first_use: Array  # By project,
    uses: Array  # the routes that need it, in rising order.


class Ledger(NamedTuple):
    """A set of projects."""

    is_built: Array  # By project.
    margin: Array  # By project: the set's worth with it, less that without it.
    load: Array  # By route: the sum of the loads of its projects that are not built.
    worth: Array  # One number.

    def copy(self) -> "Ledger":
        return Ledger._make(array.copy() for array in self)


def model_of(pool: Pool, worth_of: WorthOf, project_count: int) -> Model:
    """Lay out the pool's routes for the ledger."""
    pooled = pool.routes[: pool.tally[0]["routes"]]
    in_use = np.flatnonzero((pooled["opening"] != NONE) & (pooled["end"] > pooled["begin"]))
    opening = pooled["opening"][in_use]
    worth = worth_of(opening, pooled["cost1"][in_use])
    order = np.lexsort([-worth, opening])

    routes = np.zeros(len(in_use), _ROUTE)
    routes["worth"] = worth[order]
    routes["opening"] = opening[order]
    term_count = int((pooled["end"] - pooled["begin"])[in_use].sum())
    model = Model(
        first_route=first_of(opening, len(pool.first_route)),
        routes=routes,
        terms=np.empty(term_count, TERM),
        first_use=np.zeros(project_count + 1, np.int64),
        uses=np.empty(term_count, _USE),
    )
    _copy_terms(pool, in_use[order], model)
    return model


@kernel
def _copy_terms(pool: Pool, pooled: Array, model: Model) -> None:
    """Give the model's routes the terms of these routes of the pool, and list each project's uses."""
    count = 0
    for number, route in enumerate(model.routes):
        route.begin = count
        for term in pool.terms[pool.routes[pooled[number]].begin : pool.routes[pooled[number]].end]:
            copy(term, model.terms[count])
            route.heaviest = max(route.heaviest, term.load)
            model.first_use[term.project] += 1
            count += 1
        route.end = count

    # A counting sort: each project's entry goes from the end of its uses down to their beginning.
    for project in range(1, len(model.first_use)):
        model.first_use[project] += model.first_use[project - 1]
    for number in range(len(model.routes) - 1, -1, -1):
        for term in model.terms[model.routes[number].begin : model.routes[number].end]:
            model.first_use[term.project] -= 1
            use = model.uses[model.first_use[term.project]]
            use.route = number
            use.load = term.load


def ledger_of(model: Model, is_built: Array) -> Ledger:
    """Return the ledger of a set of projects."""
    ledger = Ledger(
        is_built=is_built.copy(),
        margin=np.zeros(len(is_built), np.int64),
        load=np.zeros(len(model.routes), np.int32),
        worth=np.zeros(1, np.int64),
    )
    _enter_all(model, ledger)
    return ledger


@kernel
def _enter_all(model: Model, ledger: Ledger) -> None:
    for number, route in enumerate(model.routes):
        for term in model.terms[route.begin : route.end]:
            if not ledger.is_built[term.project]:
                ledger.load[number] += term.load
    for opening in range(len(model.first_route) - 1):
        _enter(model, ledger, opening, _ADD)


@kernel
def flip(model: Model, ledger: Ledger, project: int) -> None:
    """Build a project, or take it back if it is built."""
    was_built = ledger.is_built[project]
    sign = 1 if was_built else -1
    use = model.first_use[project]
    last_use = model.first_use[project + 1]
    while use < last_use:  # One opening at a time.
        opening = model.routes[model.uses[use].route].opening
        begin = use
        matters = False
        while use < last_use and model.routes[model.uses[use].route].opening == opening:
            route = model.uses[use].route
            load_with_it = ledger.load[route] - (0 if was_built else model.uses[use].load)
            matters |= _is_nearly_open(model.routes[route], load_with_it)
            use += 1

        if matters:
            ledger.is_built[project] = was_built
            _enter(model, ledger, opening, _TAKE_BACK)
        for each in model.uses[begin:use]:
            ledger.load[each.route] += sign * each.load
        if matters:
            ledger.is_built[project] = not was_built
            _enter(model, ledger, opening, _ADD)
    ledger.is_built[project] = not was_built


@inlined
def _is_nearly_open(route: Record, load: int) -> bool:
    """Tell whether one more project might be enough for a route. If not, it has no part in any margin."""
    return load - route.heaviest <= SLACK


@inner
def _enter(model: Model, ledger: Ledger, opening: int, sign: int) -> None:
    """Add an opening's part to the worth and the margins, or take it back."""
    first = model.first_route[opening]
    last = model.first_route[opening + 1]
    best = _first_open(model, ledger, first, last, NONE)
    worth = 0
    if best != NONE:
        worth = model.routes[best].worth
        ledger.worth[0] += sign * worth
        route = model.routes[best]
        for term in model.terms[route.begin : route.end]:
            if ledger.is_built[term.project] and ledger.load[best] + term.load > SLACK:
                instead = _first_open(model, ledger, best + 1, last, term.project)
                worth_instead = 0 if instead == NONE else model.routes[instead].worth
                ledger.margin[term.project] += sign * (worth - worth_instead)

    for better in range(first, last):
        route = model.routes[better]
        if route.worth <= worth:
            break
        if not _is_nearly_open(route, ledger.load[better]):
            continue
        for term in model.terms[route.begin : route.end]:
            opens_it = not ledger.is_built[term.project] and ledger.load[better] - term.load <= SLACK
            if opens_it and _first_open(model, ledger, first, better, term.project) == NONE:
                ledger.margin[term.project] += sign * (route.worth - worth)


@inlined
def _first_open(model: Model, ledger: Ledger, first: int, last: int, flipped: int) -> int:
    """Return the first of some routes that would be open if a project were flipped, or NONE. That may be NONE too."""
    for number in range(first, last):
        route = model.routes[number]
        load = ledger.load[number] + 0  # Adding 0 widens to 64 bits.
        if not _is_nearly_open(route, load):
            continue
        term = NONE if flipped == NONE else term_of(model.terms, route, flipped)
        if term != NONE and ledger.is_built[flipped]:
            load += model.terms[term].load
        elif term != NONE:
            load -= model.terms[term].load
        if load <= SLACK:
            return number
    return NONE
