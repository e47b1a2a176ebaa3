"""The chosen set against the best of all sets, each of which the oracle measures."""

import heapq
import itertools
import random
from collections import defaultdict

import numpy as np
import pytest

import lsdpf_pipeline as lp
from helpers import rows, run, write, write_arcs

SIDE = 6
CLOSED = None


class Instance:
    """A grid whose streets are quiet or stressful, and projects that calm some, add short cuts or close others."""

    def __init__(self, seed, project_count):
        rng = random.Random(seed)
        streets = [(node, node + 1) for node in range(SIDE**2) if (node + 1) % SIDE]
        streets += [(node, node + SIDE) for node in range(SIDE**2 - SIDE)]
        self.costs = {street: (rng.randint(5, 15), rng.choice([0, rng.randint(3, 12)])) for street in streets}
        stressful = [street for street in streets if self.costs[street][1]]
        self.budget = (rng.randint(45, 80), [0, 0, 6, 12][seed % 4])
        self.decay = "linear" if seed % 3 == 2 else "step"

        self.projects = []
        for _ in range(project_count):
            chosen = rng.sample(stressful, k=rng.randint(1, 3))
            project = {street: (self.costs[street][0], 0) for street in chosen}
            if seed % 2 and rng.random() < 0.3:
                project[rng.choice(streets)] = CLOSED
            if seed % 2 and rng.random() < 0.3:
                node = rng.randrange(SIDE**2 - SIDE - 1)
                project[node, node + SIDE + 1] = (rng.randint(8, 20), 0)
            self.projects.append(project)
        self.prices = [rng.randint(1, 9) for _ in self.projects]
        self.most_price = round(sum(self.prices) * rng.uniform(0.2, 0.45))
        self.people = {node: rng.randint(1, 30) ** 2 for node in rng.sample(range(SIDE**2), k=4)}
        self.jobs = {node: rng.randint(1, 30) ** 2 for node in rng.sample(range(SIDE**2), k=7)}

    def write_files(self):
        write_arcs([(*ends, *costs) for street, costs in self.costs.items() for ends in (street, street[::-1])])
        nodes = range(SIDE**2)
        people = [self.people.get(node, 0) for node in nodes]
        write("places.parquet", {"node": nodes, "people": people, "jobs": [self.jobs.get(node, 0) for node in nodes]})
        lines = ["project,action,source,target,a,b,price"]
        for number, project in enumerate(self.projects):
            price = self.prices[number]
            for street, costs in project.items():
                action = "close" if costs is CLOSED else "set" if street in self.costs else "new"
                a, b = costs or ("", "")
                for source, target in (street, street[::-1]):
                    lines.append(f"p{number},{action},{source},{target},{a},{b},{price}")
                    price = 0
        write("changes.csv", "\n".join(lines))

    def mean_with(self, chosen):
        changes = [change for number in chosen for change in self.projects[number].items()]
        closed = {street for street, costs in changes if costs is CLOSED}
        upgraded = self.costs | {street: costs for street, costs in changes if street in self.costs}
        onward = defaultdict(list)
        for (one, other), costs in [*upgraded.items(), *changes]:
            if (one, other) not in closed:
                onward[one].append((other, *costs))
                onward[other].append((one, *costs))
        total = sum(people * self._jobs_from(origin, onward) for origin, people in self.people.items())
        return total / sum(self.people.values())

    def _jobs_from(self, origin, onward):
        most_length, most_stress = self.budget
        least_stress = {}
        jobs = 0
        queue = [(0, 0, origin)]
        while queue:
            length, stress, node = heapq.heappop(queue)
            if length > most_length or stress >= least_stress.get(node, most_stress + 1):
                continue
            if node not in least_stress:
                jobs += self.jobs.get(node, 0) * (1 - length / most_length if self.decay == "linear" else 1)
            least_stress[node] = stress
            for head, more_length, more_stress in onward[node]:
                heapq.heappush(queue, (length + more_length, stress + more_stress, head))
        return jobs

    def best_gain(self, kept):
        others = [number for number in range(len(self.projects)) if number not in kept]
        sets = ([*kept, *more] for size in range(len(others) + 1) for more in itertools.combinations(others, size))
        fitting = [chosen for chosen in sets if sum(self.prices[number] for number in chosen) <= self.most_price]
        return max(map(self.mean_with, fitting)) - self.mean_with([])


@pytest.mark.parametrize("seed", range(24))
def test_the_choice_is_within_two_percent_of_the_best_set(seed):
    instance = Instance(seed, project_count=14 - seed % 3)
    instance.write_files()
    kept = [0] if seed % 5 == 4 else []
    table = lp.rank(
        run("graph.parquet", origins="places.parquet"),
        "jobs",
        instance.budget,
        changes="changes.csv",
        population="people",
        decay=instance.decay,
        select_price=instance.most_price,
        keep=[f"p{number}" for number in kept],
        workers=0,
    )
    selection = table.filter(table["selected"].is_valid()).sort_by("selected")
    chosen = [int(name[1:]) for name in selection["project"].to_pylist()]
    assert chosen[: len(kept)] == kept
    assert sum(selection["price"].to_pylist()) == sum(instance.prices[number] for number in chosen)
    assert sum(selection["price"].to_pylist()) <= instance.most_price

    means = [instance.mean_with(chosen[:count]) for count in range(len(chosen) + 1)]
    assert selection["added_gain"].to_pylist() == pytest.approx(np.diff(means).tolist(), abs=1e-9)
    best = instance.best_gain(kept)
    assert means[-1] - means[0] >= best - 0.02 * abs(best)
    for name, gain in rows(table.select(["project", "gain"])):
        assert gain == pytest.approx(instance.mean_with([int(name[1:])]) - means[0], abs=1e-9)
