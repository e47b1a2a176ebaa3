"""What each project gains for some origins: here or on Ray, a block of origins at a time.

Each block is kept in the cache folder until the ranking is done, under a hash of all that decides it. So the same
command goes on where it was interrupted, and any other starts anew.
"""

import hashlib
import io
import math
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsdpf.containers.scratch import LimitReached, Scratch
from lsdpf.costs import Scale
from lsdpf.first_phase.trees import Budget
from lsdpf.limits import INFINITY
from lsdpf.what_if.search import Problem
from lsdpf.what_if.solver import WhatIf
from lsdpf_pipeline import machine
from lsdpf_pipeline.errors import RunStopped, first_line
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.messages import log, progress
from lsdpf_pipeline.results.access import Question
from lsdpf_pipeline.solving.contraction_cache import cache_folder
from lsdpf_pipeline.solving.execution import RAY_START_SECONDS
from lsdpf_pipeline.solving.job import MEMORY_SHARE
from lsdpf_pipeline.workers.ray_session import ray_session
from lsdpf_pipeline.version import __version__

# `change` is a position among the problem's changes, or BASE for the origin's accessibility itself.
GAIN = np.dtype([("origin", "i8"), ("change", "i8"), ("gain", "f8")])
_BLOCKS, _SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 16, 500
_STALE_SECONDS = 14 * 24 * 3600


class Task(NamedTuple):
    problem: Problem
    budget: Budget
    question: Question
    scale: Scale  # Of cost1.
    amounts: np.ndarray  # By node.


def score(task: Task, origins: np.ndarray) -> np.ndarray:
    """For these nodes, the gains that are not 0."""
    solver = WhatIf(task.problem, task.budget, Scratch(MEMORY_SHARE * machine.memory_bytes() / machine.cpu_count()))

    def worth(costs: np.ndarray) -> np.ndarray:
        within = costs < INFINITY
        return within * task.question.weights(task.scale.to_user(within * costs), task.question.budgets[0].cost1)

    found = [np.empty(0, GAIN)]
    for origin in origins.tolist():
        try:
            effects = solver.effects(origin)
        except LimitReached:
            raise RunStopped("the fronts from an origin do not fit in memory; rank within a smaller budget") from None
        terms = task.amounts[effects["node"]] * (worth(effects["after"]) - worth(effects["before"]))
        gains = np.bincount(effects["change"] + 1, terms)
        found.append(rows := np.empty(np.count_nonzero(gains), GAIN))
        rows["origin"], rows["change"], rows["gain"] = origin, np.flatnonzero(gains) - 1, gains[gains != 0]
    return np.concatenate(found)


class Scorer(ExitStack):
    """Ray starts when it is first worth it, and stays until the end. `rounds` is how many calls to expect."""

    def __init__(self, workers: int | None, address: str | None, rounds: float) -> None:
        super().__init__()
        self._asked, self._address, self._rounds, self._folders = workers, address, rounds, list[Path]()
        self._workers = None if address or workers != 0 else 0  # None until that is settled.
        self._has_warned = False

    def gains(self, task: Task, origins: np.ndarray, title: str) -> np.ndarray:
        size = min(max(len(origins) // _BLOCKS, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        count = math.ceil(len(origins) / size)
        blocks = [origins[i::count] for i in range(count)]  # Interleaved, so that each is a fair sample.
        folder = cache_folder() / "rank" / _fingerprint(task, origins)
        self._folders.append(folder)
        found = {i: rows for i in range(count) if (rows := _load(folder / f"{i}.npz")) is not None}
        if 0 < len(found) < count:
            log.info("Resuming: %d of %d blocks of origins are done.", len(found), count)
        with progress(title, "origins", len(origins), sum(len(blocks[i]) for i in found)) as advance:
            for i, rows in self._scored(task, {i: block for i, block in enumerate(blocks) if i not in found}):
                found[i] = rows
                self._save(folder / f"{i}.npz", rows)
                advance(sum(len(blocks[i]) for i in found))
        return np.concatenate([np.empty(0, GAIN), *(found[i] for i in range(count))])

    def _scored(self, task: Task, blocks: dict[int, np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
        if self._workers is None and blocks:
            i, block = blocks.popitem()
            score(task, block[:1])  # So that it is compiled only here, and not timed.
            began = time.perf_counter()
            yield i, score(task, block)
            self._hire(task, (time.perf_counter() - began) * len(blocks) * self._rounds)
        if self._workers:
            yield from self._on_ray(task, blocks)
        else:
            yield from ((i, score(task, block)) for i, block in blocks.items())

    def _hire(self, task: Task, seconds: float) -> None:
        cpus = machine.cpu_count()
        if self._address:
            self._workers = self._asked or _BLOCKS
        else:
            self._workers = min(self._asked or cpus * (seconds * (1 - 1 / cpus) > RAY_START_SECONDS), cpus)
        if self._workers:
            self.enter_context(ray_session(self._address, self._workers, 4 * sum(part.nbytes for part in task.problem)))

    def _on_ray(self, task: Task, blocks: dict[int, np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
        import ray

        shared, remote, waiting = ray.put(task), ray.remote(max_retries=3)(score), iter(blocks.items())
        calls: dict[Any, int] = {}
        try:
            while True:
                calls |= {
                    remote.remote(shared, block): i for i, block in islice(waiting, (self._workers or 1) - len(calls))
                }
                if not calls:
                    return
                for call in ray.wait(list(calls), timeout=1)[0]:
                    yield calls.pop(call), ray.get(call)
        except ray.exceptions.RayError as error:
            raise RunStopped(f"a worker failed: {first_line(getattr(error, 'cause', error))}") from None

    def _save(self, file: Path, rows: np.ndarray) -> None:
        content = io.BytesIO()
        np.savez(content, rows)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            locate(file).write(content.getvalue())
        except OSError as error:
            if not self._has_warned:
                log.warning("This ranking could not be resumed: %s: %s", file.parent, first_line(error))
            self._has_warned = True

    def forget(self) -> None:
        """Once the result is safe. What other rankings left behind goes after two weeks."""
        with suppress(OSError):
            for folder in (cache_folder() / "rank").iterdir():
                if folder in self._folders or folder.stat().st_mtime < time.time() - _STALE_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)


def _fingerprint(task: Task, origins: np.ndarray) -> str:
    digest = hashlib.sha256(repr((__version__, task.budget, task.question, task.scale)).encode())
    for array in (*task.problem, task.amounts, origins):
        digest.update(str(len(array)).encode() + array.tobytes())
    return digest.hexdigest()[:32]


def _load(file: Path) -> np.ndarray | None:
    """An archive has a checksum, so a damaged block is worked out again."""
    with suppress(Exception), np.load(file) as stored:
        return np.asarray(stored["arr_0"])
    return None
