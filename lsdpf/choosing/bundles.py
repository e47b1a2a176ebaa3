"""The *bundles* that would add most to a plan. A bundle is the projects that some closed route still needs."""

import numpy as np

from lsdpf.choosing.ledger import Ledger, Model
from lsdpf.choosing.pool import MOST_TERMS, SLACK
from lsdpf.compiled.jit import Array, inner, kernel, record

_NOTE = record(route="i8", name="i8", worth="i8", price="f8")  # The name is the same for routes with the same bundle.


def best_bundles(model: Model, ledger: Ledger, prices: Array, count: int) -> list[list[int]]:
    """Return so many bundles, by falling worth for their price. Only the routes that need all of one count for it."""
    names = np.random.default_rng(0).integers(1 << 56, size=len(prices))
    notes = np.empty(len(model.routes), _NOTE)
    bundle = np.empty(MOST_TERMS, np.int64)
    notes = notes[: _note_closed_routes(model, ledger, prices, names, bundle, notes)]
    _, firsts, number = np.unique(notes["name"], return_index=True, return_inverse=True)
    ratios = np.bincount(number, notes["worth"], len(firsts)) / notes["price"][firsts]

    bundles = []
    for route in notes["route"][firsts[np.argsort(-ratios, kind="stable")[:count]]].tolist():
        size = _bundle_of(model, ledger, prices, route, bundle)
        bundles.append(bundle[:size].tolist())
    return bundles


@kernel
def _note_closed_routes(model: Model, ledger: Ledger, prices: Array, names: Array, bundle: Array, notes: Array) -> int:
    """Note each route that is worth more than its opening's open ones. Returns how many."""
    count = 0
    for opening in range(len(model.first_route) - 1):
        first = model.first_route[opening]
        first_open = first
        while first_open < model.first_route[opening + 1] and ledger.load[first_open] > SLACK:
            first_open += 1
        worth_now = model.routes[first_open].worth if first_open < model.first_route[opening + 1] else 0
        for route in range(first, first_open):
            note = notes[count]
            note.worth = model.routes[route].worth - worth_now
            if note.worth == 0:
                continue
            note.route = route
            note.name = 0
            note.price = 0
            for project in bundle[: _fill_bundle(model, ledger, prices, route, bundle)]:
                note.name += names[project]
                note.price += prices[project]
            count += 1
    return count


@kernel
def _bundle_of(model: Model, ledger: Ledger, prices: Array, route: int, bundle: Array) -> int:
    return _fill_bundle(model, ledger, prices, route, bundle)


@inner
def _fill_bundle(model: Model, ledger: Ledger, prices: Array, route: int, bundle: Array) -> int:
    """List projects that open a route, first those that lift most of its load for their price. Returns how many."""
    excess = ledger.load[route] - SLACK
    size = 0
    while excess > 0:
        best_rate = -1.0
        best_load = 0
        for term in model.terms[model.routes[route].begin : model.routes[route].end]:
            rate = min(term.load, excess) / prices[term.project]
            if rate > best_rate and not ledger.is_built[term.project]:
                bundle[size] = term.project
                best_rate = rate
                best_load = term.load
        ledger.is_built[bundle[size]] = True  # Until the list is done.
        excess -= best_load
        size += 1
    for project in bundle[:size]:
        ledger.is_built[project] = False
    return size
