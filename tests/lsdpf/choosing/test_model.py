"""The model of a choice: its routes are real, and its ledger adds up."""

import random

import numpy as np
import pytest

from lsdpf.choosing.ledger import flip, ledger_of, model_of
from lsdpf.choosing.offers import offers_of
from lsdpf.choosing.pool import OPENING, OUTING, SLACK, Openings, new_pool, probe, with_room
from lsdpf.choosing.probes import Taste, new_tree
from lsdpf.graph.network import arc_of
from lsdpf.what_if.problem import Delta
from oracle import fronts_to, within

PROJECTS = 7
SIDE = 5
LONGEST = 60


class Town:
    """A grid in which each project lowers the second cost of some arcs. Two may lower the same."""

    def __init__(self, rng):
        steps = [(node, node + 1) for node in range(SIDE**2) if (node + 1) % SIDE]
        steps += [(node, node + SIDE) for node in range(SIDE**2 - SIDE)]
        steps += [(head, tail) for tail, head in steps]
        self.savings = np.zeros((PROJECTS, len(steps)), np.int64)
        for own in self.savings:
            own[rng.sample(range(len(steps)), k=9)] = rng.randint(1, 9)
        self.arcs = np.array([(*step, rng.randint(5, 12), 0) for step in steps])
        self.arcs[:, 3] = self.savings.sum(axis=0)
        self.most_cost2 = rng.choice([0, 4, 9])

    def arcs_with(self, is_built):
        arcs = self.arcs.copy()
        arcs[:, 3] -= self.savings[is_built].sum(axis=0)
        return arcs

    def worths(self, is_built):
        """By node, how much shorter than LONGEST the best route from node 0 is."""
        fronts = fronts_to([(head, tail, *costs) for tail, head, *costs in self.arcs_with(is_built).tolist()], 0)
        best = [within(fronts[node], LONGEST - 1, self.most_cost2)[:1] for node in range(SIDE**2)]
        return np.array([LONGEST - points[0][0] if points else 0 for points in best])


def modelled(town, rng):
    alone = [Delta.between(town.arcs, town.arcs_with(is_built)) for is_built in np.eye(PROJECTS, dtype=bool)]
    together = Delta.between(town.arcs, town.arcs_with(np.ones(PROJECTS, bool)))
    offers = offers_of(town.arcs, alone, together, SIDE**2)
    today = town.worths(np.zeros(PROJECTS, bool))
    openings = np.array([(node, LONGEST - 1 - worth) for node, worth in enumerate(today)], OPENING)
    limits = np.array([(LONGEST, town.most_cost2)], arc_of(2))
    wanted = Openings(np.array([(0, 0, 0, SIDE**2)], OUTING), openings, limits, is_graded=True)
    pool = new_pool(SIDE**2, 2)
    tree = new_tree(offers, 2)
    for _ in range(30):
        tolls = np.array([rng.expovariate(0.1) for _ in range(PROJECTS)])
        pool = with_room(pool, SIDE**2)
        doubts = np.array([rng.random() for _ in range(PROJECTS)])
        taste = Taste(np.array([1, rng.random()]), tolls, doubts, np.ones(PROJECTS), most_price=9.0, enough_price=9.0)
        probe(offers, wanted, taste, tree, pool)
    return model_of(pool, lambda opening, cost1: LONGEST - cost1 - today[opening], PROJECTS), today


def worths_in(model, is_built):
    """By opening, the worth of the best open route."""
    worths = np.zeros(SIDE**2, np.int64)
    for route in model.routes:
        terms = model.terms[route["begin"] : route["end"]]
        if terms["load"][~is_built[terms["project"]]].sum() <= SLACK:
            worths[route["opening"]] = max(worths[route["opening"]], route["worth"])
    return worths


@pytest.mark.parametrize("seed", range(22))
def test_the_ledger_follows_flips_and_never_promises_too_much(seed):
    rng = random.Random(seed)
    town = Town(rng)
    model, today = modelled(town, rng)
    ledger = ledger_of(model, np.zeros(PROJECTS, bool))
    promised = real = 0
    for _ in range(15):
        flip(model, ledger, rng.randrange(PROJECTS))
        worths = worths_in(model, ledger.is_built)
        assert ledger.worth[0] == worths.sum()
        for project, only_it in enumerate(np.eye(PROJECTS, dtype=bool)):
            margin = worths_in(model, ledger.is_built | only_it) - worths_in(model, ledger.is_built & ~only_it)
            assert ledger.margin[project] == margin.sum()
        gains = town.worths(ledger.is_built) - today
        assert (worths <= gains).all()
        promised += worths.sum()
        real += gains.sum()
    assert promised >= 0.7 * real
