"""The routes that probes have found for each opening.

A route is a list of *terms*, one for each project that it needs. A term's `load` is the share of the route's slack,
the room that its costs leave within the budget, which is used up if that project is not built. The route is *open*
while the loads of the projects that are not built add up to no more than SLACK.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.choosing.offers import Offers
from lsdpf.choosing.probes import Taste, Tree, grow
from lsdpf.compiled.jit import Array, Record, inlined, inner, kernel, record
from lsdpf.compiled.vectors import Vector, vector
from lsdpf.limits import NONE

SLACK = 1 << 20
MOST_TERMS = 40  # A route that needs more projects is left out.

# An outing is the openings `openings[begin:end]`, which have one origin and one budget.
OUTING = record(origin="i8", budget="i8", begin="i8", end="i8")
OPENING = record(node="i8", most_cost1="i8")
# That one project alone gives an opening a route, with this cost1 if that matters and else with 0.
SINGLE = record(opening="i8", project="i8", cost1="i8")
# An opening's routes are a list. One that a later route has made needless is taken out, and loses its `opening`.
ROUTE = record(cost1="i8", opening="i4", next="i4", begin="i4", end="i4")
TERM = record(project="i4", load="i4")
_TALLY = record(routes="i8", terms="i8", work="i8")  # The work is the nodes that all probes have settled.


class Openings(NamedTuple):
    outings: Array
    openings: Array
    limits: Array  # A vector for each budget.
    is_graded: bool  # Whether a shorter route is worth more.


class Pool(NamedTuple):
    first_route: Array  # By opening, or NONE.
    routes: Array
    terms: Array
    losses: Array  # Scratch: by term of the newest route, and by cost.
    tally: Array


def new_pool(opening_count: int, cost_count: int) -> Pool:
    return Pool(
        first_route=np.full(opening_count, NONE, np.int32),
        routes=np.empty(0, ROUTE),
        terms=np.empty(0, TERM),
        losses=np.empty((MOST_TERMS, cost_count)),
        tally=np.zeros(1, _TALLY),
    )


def add_singles(pool: Pool, singles: Array) -> Pool:
    """Return the pool with a route for each SINGLE. They must be its first routes, and in order of opening."""
    count = len(singles)
    routes = np.empty(count, ROUTE)
    routes["cost1"] = singles["cost1"]
    routes["opening"] = singles["opening"]
    routes["begin"] = np.arange(count)
    routes["end"] = routes["begin"] + 1
    is_first = np.diff(singles["opening"], prepend=NONE) != 0
    routes["next"] = np.where(np.roll(is_first, -1), NONE, routes["end"])
    terms = np.empty(count, TERM)
    terms["project"] = singles["project"]
    terms["load"] = SLACK + 1
    pool.first_route[singles["opening"][is_first]] = np.flatnonzero(is_first)
    pool.tally["routes"] = pool.tally["terms"] = count
    return pool._replace(routes=routes, terms=terms)


def with_room(pool: Pool, route_count: int) -> Pool:
    """Return the pool with room for so many more routes."""
    tally = pool.tally[0]
    return pool._replace(
        routes=_at_least(pool.routes, tally["routes"] + route_count),
        terms=_at_least(pool.terms, tally["terms"] + route_count * MOST_TERMS),
    )


def _at_least(array: Array, length: int) -> Array:
    if len(array) >= length:
        return array
    longer = np.empty(2 * length, array.dtype)
    longer[: len(array)] = array
    return longer


@kernel
def probe(offers: Offers, wanted: Openings, taste: Taste, tree: Tree, pool: Pool) -> None:
    """Probe once for each outing, and pool the routes of its openings. The pool has room for one each."""
    for outing in wanted.outings:
        limits = vector(wanted.limits[outing.budget])
        pool.tally[0].work += grow(offers, taste, outing.origin, limits, tree)
        for number in range(outing.begin, outing.end):
            opening = wanted.openings[number]
            end = tree.nodes[opening.node]
            if end.settled != tree.probe[0] or end.cost1 > opening.most_cost1:
                continue
            # Where the worth depends on cost1, a route with more of it is another route.
            most_cost1 = end.cost1 if wanted.is_graded else opening.most_cost1
            route = pool.routes[pool.tally[0].routes]
            route.cost1 = end.cost1 if wanted.is_graded else 0
            route.opening = number
            if _list_terms(offers, tree.links, end.link, pool, route):
                _set_loads(pool, route, vector(end), (most_cost1,) + limits[1:])  # noqa: RUF005
                _insert(pool, route)


@inner
def _list_terms(offers: Offers, links: Array, link: int, pool: Pool, route: Record) -> bool:
    """Give the newest route a term for each project in a list of needs, with its losses. False if they are too many."""
    route.begin = route.end = pool.tally[0].terms
    while link != NONE:
        need = links[link].need
        link = links[link].previous
        term = term_of(pool.terms, route, offers.project[need])
        if term == NONE:
            if route.end - route.begin == MOST_TERMS:
                return False
            term = route.end
            route.end += 1
            pool.terms[term].project = offers.project[need]
            pool.losses[term - route.begin, :] = 0
        for cost in range(pool.losses.shape[1]):
            pool.losses[term - route.begin, cost] += offers.loss[need, cost]
    return True


@inlined
def term_of(terms: Array, route: Record, project: int) -> int:
    """Return a route's term for a project, or NONE."""
    for term in range(route.begin, route.end):
        if terms[term].project == project:
            return term
    return NONE


@inner
def _set_loads(pool: Pool, route: Record, costs: Vector, limits: Vector) -> None:
    """Turn the losses of the newest route's terms into loads. Of several costs, the one with least room counts."""
    for term in range(route.begin, route.end):
        load = 0.0
        for cost in range(len(costs)):
            loss = pool.losses[term - route.begin, cost]
            room = limits[cost] - costs[cost]
            if loss > room:
                load = SLACK + 1.0
            elif loss > 0:
                load = max(load, SLACK * loss / room)
        pool.terms[term].load = int(load)


@inner
def _insert(pool: Pool, route: Record) -> None:
    """Put the newest route first in its opening's list, unless one there is as good. Take out those that it beats."""
    other = pool.first_route[route.opening]
    while other != NONE:
        if _is_as_good(pool.terms, pool.routes[other], route):
            return
        other = pool.routes[other].next

    route.next = pool.first_route[route.opening]
    previous = route
    while previous.next != NONE:
        rival = pool.routes[previous.next]
        if _is_as_good(pool.terms, route, rival):
            previous.next = rival.next
            rival.opening = NONE
        else:
            previous = rival

    tally = pool.tally[0]
    pool.first_route[route.opening] = tally.routes
    tally.routes += 1
    tally.terms = route.end


@inlined
def _is_as_good(terms: Array, route: Record, rival: Record) -> bool:
    """Tell whether a route is no longer than its rival, and open whenever that is."""
    if route.cost1 > rival.cost1 or route.end - route.begin > rival.end - rival.begin:
        return False
    for term in terms[route.begin : route.end]:
        same = term_of(terms, rival, term.project)
        if same == NONE or terms[same].load < term.load:
            return False
    return True
