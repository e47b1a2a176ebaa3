"""Cuts the remaining pairs into shards as workers ask, and decides what follows a worker's death."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from lsdpf_pipeline.errors import RunStopped
from lsdpf_pipeline.folder.shards import Shard
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.schemas import KEYS
from lsdpf_pipeline.solving.demand import Demand
from lsdpf_pipeline.solving.job import Job
from lsdpf_pipeline.solving.pair_batch import Batch
from lsdpf_pipeline.solving.stat_rows import GIVEN_UP
from lsdpf_pipeline.solving.worker import Solved

SHARD_SECONDS = 10  # What a crash can cost each worker,
MAX_SHARDS = 20_000  # unless the run would then have more shards than this.
SHORTEST_SECONDS = 0.2
FIRST_SIZE = 8
GROWTH = 4  # A shard has at most this many times the pairs of the largest one that is done.
FEWEST_ROWS_PER_ROOT = 100  # As reckoned for a shard's size: after the countryside may come a town.
SPLIT = 8
DEATHS_PER_PAIR = 3
DEATHS_IN_A_ROW = 12  # More than these, and those of one pair on every worker, stop the run.


class Task(NamedTuple):
    """The pairs from position `start` up to `end` in the demand's order, or `only` some of them."""

    start: int
    end: int
    only: np.ndarray | None = None  # The pair_ids to solve again, in a range that has a shard.
    deaths: int = 0  # Of workers that had it, or a task that it was split from.
    alone_deaths: int = 0  # Those since it was down to one pair.
    was_evicted: bool = False  # Whether this task, or one that it was split from, lost its worker to an eviction.

    @property
    def size(self) -> int:
        if self.only is None:
            return self.end - self.start
        return len(self.only)

    @property
    def is_given_up(self) -> bool:
        return self.alone_deaths >= DEATHS_PER_PAIR

    def split(self, parts: int) -> list["Task"]:
        """Return so many even parts, or single pairs if it has fewer."""
        parts = min(parts, self.size)
        if self.only is not None:
            return [self._replace(only=only) for only in np.array_split(self.only, parts)]
        cuts = [self.start + self.size * part // parts for part in range(parts + 1)]
        return [self._replace(start=start, end=end) for start, end in pairwise(cuts)]


@dataclass
class _Recent:
    """Sums over the shards that are done, in which each counts twice as much as the one before."""

    pairs: float = 0.0
    seconds: float = 0.0
    rows: float = 0.0

    def add(self, pairs: int, seconds: float, rows: int) -> None:
        self.pairs = self.pairs / 2 + pairs
        self.seconds = self.seconds / 2 + seconds
        self.rows = self.rows / 2 + rows


class Schedule:
    """A run's tasks, as `workers.work.Schedule` describes. Its unit is the pair.

    `gaps` are the ranges of positions that have no shard yet, and `retries` the pair_ids to solve again in those
    that have. No new shard has more than about `largest` rows of stats.
    """

    def __init__(
        self,
        demand: Demand,
        gaps: list[tuple[int, int]],
        retries: Iterable[tuple[Shard, np.ndarray]],
        largest: int,
    ) -> None:
        """Queue the retries. The gaps are cut only as tasks are asked for."""
        self._demand = demand
        self._gaps = deque(gaps)
        self._largest = largest
        self._again: deque[Task] = deque()  # Tasks that are already cut, and go first.
        self._put_off: deque[Task] = deque()  # Those that go last.
        for shard, pair_ids in retries:
            self._again.extend(Task(shard.start, shard.end, pair_ids).split(SPLIT))
        self._uncut = sum(end - start for start, end in gaps)
        self.total = self.waiting
        self.left = self.total
        self._sweep_from = math.inf
        self._as_ranges = False
        self._recent = _Recent()
        self._grown_size = FIRST_SIZE
        self._widest = int(demand.widths.max())
        self._deaths_in_a_row = 0

    def follow(self, job: Job) -> None:
        """Cut and send shards as suits the job's plan."""
        self._sweep_from = job.plan.sweep_from
        self._as_ranges = job.layout is not None

    @property
    def waiting(self) -> int:
        """The number of pairs that no worker has been given."""
        return self._uncut + sum(task.size for task in chain(self._again, self._put_off))

    def seconds_left(self, worked: float) -> float:
        """Return what one worker would take at the pace of recent shards, or else by the seconds `worked` so far."""
        if self._recent.pairs:
            return self.left * self._recent.seconds / self._recent.pairs
        given = self.total - self.waiting
        if given == 0:
            return 0.0
        return self.left * worked / given

    def next(self, workers: int) -> Task | None:
        """Return a task to try again, or else a new one, or else one that was put off. None if there is none."""
        if self._again:
            return self._again.popleft()
        if self._gaps:
            return self._cut(workers)
        if self._put_off:
            return self._put_off.popleft()
        return None

    def _cut(self, workers: int) -> Task:
        """Cut a task from the first gap."""
        start, gap_end = self._gaps.popleft()
        most_pairs = self._most_pairs()
        size = min(self._wanted_size(workers), most_pairs)
        end = self._end_near(start, size, workers)
        end = min(end, gap_end, start + most_pairs)
        if end < gap_end:
            self._gaps.appendleft((end, gap_end))
        self._uncut -= end - start
        return Task(start, end)

    def order_for(self, task: Task) -> Batch | range:
        """Return a task's pairs, or only its range where the workers can tell the pairs from that."""
        if task.is_given_up:
            return self._listed(task)._replace(leaves=np.full(1, GIVEN_UP, np.int32))
        if self._as_ranges and task.only is None:
            return range(task.start, task.end)
        return self._listed(task)

    def done(self, task: Task, solved: Solved) -> None:
        """Count a task's pairs as done, and learn the pace from it."""
        self.left -= task.size
        if task.is_given_up:  # Nothing was solved, so this is less of a sign that the workers are sound.
            self._deaths_in_a_row //= 2
        else:
            self._deaths_in_a_row = 0
        if task.only is None:
            self._recent.add(task.size, solved.seconds, solved.rows)
            self._grown_size = max(self._grown_size, GROWTH * task.size)

    def put_back(self, task: Task) -> None:
        """Hand a task out again. Neither its pairs nor its worker were at fault."""
        self._again.appendleft(task)

    def evicted(self, task: Task) -> None:
        """Try an evicted worker's task once more. Then put it off, in parts.

        If one of its pairs is too much for a node, all the others are thus solved before the run stops.
        """
        if task.was_evicted:
            self._put_off.extend(task.split(SPLIT))
        else:
            self._again.appendleft(task._replace(was_evicted=True))

    def died(self, task: Task, workers: int, cause: str) -> None:
        """Try a crashed worker's task once more; then in parts, until the pair at fault is alone and is given up."""
        self._deaths_in_a_row += 1
        if self._deaths_in_a_row > DEATHS_IN_A_ROW + DEATHS_PER_PAIR * workers:
            raise RunStopped(f"workers keep dying, whatever they are given: {cause}")
        task = task._replace(deaths=task.deaths + 1)
        if task.size == 1:
            task = task._replace(alone_deaths=task.alone_deaths + 1)
        if task.is_given_up:
            (pair,) = self._listed(task).table.select(KEYS).to_pylist()
            message = "Pair %d (%r to %r) keeps killing workers, and is marked failed."
            log.warning(message, pair["pair_id"], pair["source"], pair["target"])
        if task.deaths == 1:
            self._again.appendleft(task)
        else:
            self._again.extendleft(reversed(task.split(SPLIT)))

    def _listed(self, task: Task) -> Batch:
        if task.only is None:
            return self._demand.take(task.start, task.end)
        return self._demand.at(self._demand.positions_of(task.only, task.start, task.end))

    def _most_pairs(self) -> int:
        """Return the most pairs that a shard may have. Where pairs without a row cost nothing, rows count instead."""
        if not (self._as_ranges and self._recent.pairs):
            return self._largest
        recent_rows_per_pair = self._recent.rows / self._recent.pairs
        fewest_rows_per_pair = min(1, FEWEST_ROWS_PER_ROOT / max(1, self._widest))
        return int(self._largest / max(recent_rows_per_pair, fewest_rows_per_pair))

    def _wanted_size(self, workers: int) -> int:
        """Return the pairs for the next shard. Shards shrink towards the end, so that the workers finish together."""
        size = self._grown_size
        if self._recent.seconds:
            pairs_per_second = self._recent.pairs / self._recent.seconds
            seconds = max(SHARD_SECONDS, self.total / pairs_per_second / MAX_SHARDS)
            if workers > 1:
                seconds_for_each = self._uncut / pairs_per_second / workers
                seconds = max(SHORTEST_SECONDS, min(seconds, seconds_for_each / 3))
            size = min(size, int(seconds * pairs_per_second))
        elif workers > 1:
            size = min(size, self._uncut // (2 * workers))
        return max(1, size)

    def _end_near(self, start: int, size: int, workers: int) -> int:
        """Return where a shard of about this size ends, so that a group stays whole if it can."""
        bounds = self._demand.bounds
        end = min(start + size, self._demand.count)
        last_group = int(bounds.searchsorted(end - 1, "right")) - 1
        group_start = int(bounds[last_group])
        group_end = int(bounds[last_group + 1])
        if end == group_end:
            return end
        if group_start > start:
            return group_start
        if self._demand.widths[last_group] < self._sweep_from:
            return end
        # Each part of a swept group repeats the search, so it is cut only to give every worker some.
        group_size = group_end - group_start
        part_count = max(1, math.ceil(workers * group_size / self.total - 0.01))
        part_size = math.ceil(group_size / part_count)
        return min(group_end, max(end, start + part_size))
