"""What changes do to least costs, against the oracle's fronts on the changed graphs."""

import random

import numpy as np
import pytest

from lsdpf.containers import scratch
from lsdpf.first_phase.trees import Budget
from lsdpf.limits import INFINITY
from lsdpf.what_if import solver
from lsdpf.what_if.bypassing import bypassed
from lsdpf.what_if.effects import asked_of
from lsdpf.what_if.problem import Delta, problem_of
from lsdpf.what_if.search import BASE
from oracle import fronts_to, random_graph, within


def changed(arcs, node_count, rng):
    """The arcs with a few made cheaper, dearer, new, doubled or gone."""
    arcs = list(arcs)
    for _ in range(rng.randint(1, 3)):
        position = rng.randrange(len(arcs))
        tail, head, *costs = arcs[position]
        kind = rng.choice(["cheaper", "cheaper", "cheaper", "new", "dearer", "doubled", "gone"])
        if kind == "cheaper":
            arcs[position] = (tail, head, *(rng.randint(0, cost) for cost in costs))
        elif kind == "dearer":
            arcs[position] = (tail, head, *(cost + rng.randrange(3) for cost in costs))
        elif kind == "new":
            arcs.append((tail, rng.randrange(node_count), *costs))
        elif kind == "doubled":
            arcs.append(arcs[position])
        elif len(arcs) > 1:
            del arcs[position]
    return arcs


def fronts_from(arcs, origin):
    return fronts_to([(head, tail, *costs) for tail, head, *costs in arcs], origin)


def least_costs(arcs, origin, destinations, limits, detour):
    """By destination and budget, the least cost1 of a route that counts."""
    fronts = fronts_from(arcs, origin)
    least = np.full((len(destinations), len(limits)), INFINITY)
    for destination, node in enumerate(destinations):
        for budget, (cost1, cost2, *more) in enumerate(limits):
            for point in within(fronts.get(node, []), cost1, cost2, detour, more)[:1]:
                least[destination, budget] = point[0]
    return least


@pytest.mark.parametrize("seed", range(66))
@pytest.mark.parametrize("in_turn", [False, True])
def test_each_change_has_the_effects_of_solving_again(seed, in_turn, monkeypatch):
    rng = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr(scratch, "_FIRST_LENGTH", 4)
        monkeypatch.setattr(solver, "WORK_PER_CALL", 1)
    cost_count = 3 if seed % 6 == 5 else 2
    node_count, arcs = random_graph(seed, cost_count)
    origins = [tail for tail, *_ in rng.choices(arcs, k=2)]
    points = [point for front in fronts_from(arcs, origins[0]).values() for point in front]
    limits = [
        [cost1, *(rng.choice([cost, cost, None]) for cost in others)] for cost1, *others in rng.choices(points, k=3)
    ]
    detour = rng.choice([None, 1.25])

    graphs = []
    deltas = []
    for _ in range(6):
        start = graphs[-1] if graphs and in_turn else arcs
        graphs.append(changed(start, node_count, rng))
        deltas.append(Delta.between(np.array(start), np.array(graphs[-1])))
    ends = rng.sample(range(node_count), k=node_count // 3)
    problem = problem_of(
        bypassed(np.array(arcs), np.array(origins + ends), deltas), deltas, node_count, in_turn=in_turn
    )
    asked = asked_of([Budget.of(*limit, detour=detour) for limit in limits], cost_count, is_graded=True)
    what_if = solver.WhatIf(problem, asked, scratch.Scratch())

    for origin in origins:
        destinations = rng.sample(ends, k=len(ends) - 1)
        what_if.aim_at(np.array(destinations))
        effects = what_if.effects(origin)
        base = np.full((len(destinations), len(limits)), INFINITY)
        for change, graph in enumerate([arcs, *graphs], BASE):
            own = effects[effects["change"] == change]
            found = base.copy()
            assert (own["before"] == base[own["destination"], own["budget"]]).all()
            found[own["destination"], own["budget"]] = own["after"]
            assert found.tolist() == least_costs(graph, origin, destinations, limits, detour).tolist()
            if change == BASE or in_turn:
                base = found
