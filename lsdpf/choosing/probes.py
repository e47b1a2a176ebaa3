"""A probe: one tree of routes from an origin, each of which keeps to a budget if its projects are built.

It is Dijkstra's search for the least *key*, a weighted sum of the costs. A project that the route cannot do without
adds a *toll* to the key, once. Any other adds a share of its loss, by the *doubt* that it will be built. With low
tolls and doubts the routes are short and need many projects, and with high ones they need few.
"""

from typing import NamedTuple

import numpy as np

from lsdpf.choosing.offers import Offers
from lsdpf.compiled.jit import Array, inlined, inner, record
from lsdpf.compiled.vectors import Vector, filled, no_worse, numbered, plus, set_vector, vector
from lsdpf.containers.queue import Queue, clear, drop, is_empty, new_queue, peek, push
from lsdpf.limits import NONE

_PATIENCE = 1 << 30  # Ties may leave the queue in any order.

# A route's needs are a list, from its end to its origin. It may name a project more than once.
_LINK = record(need="i4", previous="i4")


class Taste(NamedTuple):
    """What a probe minimises, and what it can afford."""

    weights: Array  # By cost.
    tolls: Array  # By project, as are the next two.
    doubts: Array
    prices: Array
    most_price: float  # Of the projects that a route cannot do without.
    enough_price: float  # A route that has come to this takes no further one of them.


class Tree(NamedTuple):
    """The scratch arrays of a probe."""

    nodes: Array
    links: Array
    queue: Queue
    probe: Array  # One number, which counts the probes.


def new_tree(offers: Offers, cost_count: int) -> Tree:
    """Return the arrays for probes of a graph."""
    node = record(
        **numbered("cost", cost_count),
        key="f8",
        price="f8",  # Of the projects that its route cannot do without.
        seen="i4",  # The last probe that gave it a route,
        settled="i4",  # and the last that made the route final.
        arc="i4",
        link="i4",  # The first of the route's needs. Until it is settled, those of its last arc are not among them.
    )
    return Tree(
        nodes=np.zeros(len(offers.first) - 1, node),
        links=np.empty(len(offers.project), _LINK),
        queue=new_queue(len(offers.arcs) + 1),
        probe=np.zeros(1, np.int32),
    )


@inner
def grow(offers: Offers, taste: Taste, origin: int, limits: Vector, tree: Tree) -> int:
    """Settle every node that a route within the limits and the price leads to. Returns how many there are."""
    tree.probe[0] += 1
    probe = tree.probe[0]
    start = tree.nodes[origin]
    set_vector(start, filled(limits, 0))
    start.key = start.price = 0
    start.seen = probe
    start.arc = start.link = NONE
    clear(tree.queue, _PATIENCE)
    push(tree.queue, 0, 0, origin)

    link_count = 0
    settled_count = 0
    while not is_empty(tree.queue):
        node = peek(tree.queue).node
        drop(tree.queue)
        state = tree.nodes[node]
        if state.settled == probe:
            continue
        state.settled = probe
        settled_count += 1
        if state.arc != NONE:
            for need in range(offers.first_need[state.arc], offers.first_need[state.arc + 1]):
                tree.links[link_count].need = need
                tree.links[link_count].previous = state.link
                state.link = link_count
                link_count += 1
        for arc in range(offers.first[node], offers.first[node + 1]):
            _relax(offers, taste, node, arc, limits, tree)
    return settled_count


@inlined
def _relax(offers: Offers, taste: Taste, node: int, arc: int, limits: Vector, tree: Tree) -> None:
    """Extend the route of a settled node by an arc, if that gives the arc's head a better one."""
    probe = tree.probe[0]
    tail = tree.nodes[node]
    head = tree.nodes[offers.arcs[arc].head]
    if head.settled == probe:
        return
    arc_costs = vector(offers.arcs[arc])
    costs = plus(vector(tail), arc_costs)
    if not no_worse(costs, limits):
        return
    key = tail.key
    for cost in range(len(limits)):
        key += taste.weights[cost] * arc_costs[cost]
    price = tail.price
    for need in range(offers.first_need[arc], offers.first_need[arc + 1]):
        project = offers.project[need]
        is_vital = False
        weighted_loss = 0.0
        for cost in range(len(limits)):
            is_vital |= offers.loss[need, cost] > limits[cost]
            weighted_loss += taste.weights[cost] * offers.loss[need, cost]
        if not is_vital:
            key += taste.doubts[project] * weighted_loss
        elif not _is_needed(offers, tree.links, tail.link, project):
            if taste.prices[project] > 0 and tail.price >= taste.enough_price:
                return
            key += taste.tolls[project]
            price += taste.prices[project]
    if price > taste.most_price or (head.seen == probe and head.key <= key):
        return
    set_vector(head, costs)
    head.key = key
    head.price = price
    head.seen = probe
    head.arc = arc
    head.link = tail.link
    push(tree.queue, int(key), 0, offers.arcs[arc].head)


@inlined
def _is_needed(offers: Offers, links: Array, link: int, project: int) -> bool:
    """Tell whether a list of needs names a project."""
    while link != NONE:
        if offers.project[links[link].need] == project:
            return True
        link = links[link].previous
    return False
