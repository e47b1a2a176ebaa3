"""Ray actors, each a thin shell around a `Worker`, and the loop that keeps them busy and replaces them."""

import itertools
import time
import uuid
from collections.abc import Callable
from typing import Any

import ray

from lsdpf_pipeline.errors import RunStopped, first_line
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.workers.backoff import Backoff
from lsdpf_pipeline.solving.compiling import warm_up
from lsdpf_pipeline.solving.job import Job
from lsdpf_pipeline.workers.ray_session import refusal
from lsdpf_pipeline.solving.schedule import Schedule, Task
from lsdpf_pipeline.workers.staffing import workers_wanted
from lsdpf_pipeline.solving.worker import Solved, Worker
from lsdpf_pipeline.version import __version__

POLL_SECONDS = 1
WAIT_SECONDS = 0.25
LONGEST_WAIT_FOR_A_CPU = 1800
FAILED_STARTS = 3


def _shell() -> type:
    class Shell:
        """Defined in a function, so it travels as code and can report on a node that lacks the package."""

        def start(self, version: str, shared: list[Any], number: int, most: int | None) -> str | None:
            import os
            import socket

            if "LSDPF_HOME" in os.environ:
                os.environ["USERPROFILE" if os.name == "nt" else "HOME"] = os.environ["LSDPF_HOME"]
            host = socket.gethostname()
            try:
                from lsdpf_pipeline.version import __version__ as own
            except ImportError:
                return f"lsdpf-batch is not installed on the node {host}"
            if own != version:
                return f"the node {host} has lsdpf-batch {own} and this one has {version}; install the same on all"
            from lsdpf_pipeline.workers.actors import start_worker

            node = ray.get_runtime_context().get_node_id()
            cpus = next(int(each["Resources"].get("CPU", 1)) for each in ray.nodes() if each["NodeID"] == node)
            job, tmp, token = ray.get(shared[0])
            self.worker = start_worker(job, tmp, token, f"{host}/{node[:6]}/{number}", min(cpus, most or cpus))
            return None

        def solve(self, batch: Any) -> Any:
            try:
                return self.worker.solve(batch)
            except OSError as error:  # The storage is at fault, not the shard.
                return OSError(error.errno, error.strerror or str(error))

    return Shell


def start_worker(job: Job, tmp: Location, token: str, name: str, neighbours: int) -> Worker:
    """A worker writes to `tmp` only if it finds the driver's token there, and can write beside it."""
    try:
        reachable = (tmp / token).is_file()
        if reachable:
            (tmp / f"{token}.{uuid.uuid4().hex}").write(b"")
    except OSError:
        reachable = False
    warm_up(job.options, job.plan)
    return Worker(job, name, tmp if reachable else None, neighbours)


class Actors:
    """As many as the work can use, and `most` at most. Each has one call under way.

    They belong to this process, so Ray takes them and their claim on new nodes back even if it is killed.
    """

    def __init__(self, job: Job, tmp: Location, most: int | None) -> None:
        self._most, token = most, uuid.uuid4().hex
        (tmp / token).write(b"")
        self._shared = ray.put((job, tmp, token))
        self._class: Any = ray.remote(num_cpus=1, max_restarts=0, scheduling_strategy="SPREAD")(_shell())
        self._numbers = itertools.count()
        self._calls: dict[Any, tuple[Any, Task | None]] = {}  # No task: the actor is starting.
        self._idle: list[Any] = []
        self._backoff, self._failed_starts = Backoff(), 0
        self._worked = 0.0  # Roughly, by all workers together.
        self._placed = 1  # How many workers the cluster has CPUs for.
        self._polled, self._last_busy = 0.0, time.monotonic()

    def run(self, schedule: Schedule, finished: Callable[[Task, Solved], None], tick: Callable[[], None]) -> None:
        cpus = self._cpus()
        if self._most and self._most > cpus:
            log.warning(
                "The cluster has %d CPUs for the %d workers asked for; more start as nodes arrive.",
                cpus,
                self._most,
            )
        try:
            while schedule.left:
                self._poll(schedule)
                self._hand_out(schedule)
                for call in self._ready():
                    self._receive(call, schedule, finished)
                tick()
        finally:
            for actor in self._idle + [actor for actor, _ in self._calls.values()]:
                ray.kill(actor)

    def _hand_out(self, schedule: Schedule) -> None:
        for actor in [actor for actor in self._idle if not self._backoff.is_resting(actor)]:
            if (task := schedule.next(self._placed)) is None:
                return
            self._idle.remove(actor)
            self._calls[actor.solve.remote(schedule.batch(task))] = actor, task

    def _ready(self) -> list[Any]:
        if not (calls := list(self._calls)):
            time.sleep(WAIT_SECONDS)
            return []
        return list(ray.wait(calls, num_returns=len(calls), timeout=0)[0] or ray.wait(calls, timeout=WAIT_SECONDS)[0])

    def _cpus(self) -> int:
        if (cause := refusal(ray.get_runtime_context().gcs_address)) is not None:
            raise RunStopped(f"the Ray cluster is gone: {cause}")
        return int(ray.cluster_resources().get("CPU", 0))

    def _poll(self, schedule: Schedule) -> None:
        now = time.monotonic()
        if now <= self._polled + POLL_SECONDS:
            return
        cpus, self._polled = self._cpus(), now
        busy = sum(task is not None for _, task in self._calls.values())
        if busy:
            self._last_busy, self._worked = now, self._worked + busy * POLL_SECONDS
        elif now > self._last_busy + LONGEST_WAIT_FOR_A_CPU:
            raise RunStopped(f"the Ray cluster has had no free CPU for {LONGEST_WAIT_FOR_A_CPU // 60} minutes")
        self._placed = max(1, min(cpus, self._most or cpus))
        wanted = workers_wanted(cpus, self._most, busy + schedule.waiting, schedule.seconds_left(self._worked))
        lacking = wanted - len(self._calls) - len(self._idle)
        for _ in range(lacking):
            actor = self._class.remote()
            call = actor.start.remote(__version__, [self._shared], next(self._numbers), self._most)
            self._calls[call] = actor, None
        if lacking < 0:
            self._dismiss(-lacking)

    def _dismiss(self, count: int) -> None:
        """First those asked for last, which are the likeliest to have no node yet. A busy one stays."""
        starting = [call for call, (_, task) in self._calls.items() if task is None]
        for _ in range(min(count, len(starting) + len(self._idle))):
            ray.kill(self._calls.pop(starting.pop())[0] if starting else self._idle.pop())

    def _receive(self, call: Any, schedule: Schedule, finished: Callable[[Task, Solved], None]) -> None:
        actor, task = self._calls.pop(call)
        try:
            result = ray.get(call)
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", None)
            self._lost(
                actor,
                task,
                schedule,
                f"{type(cause).__name__}: {first_line(cause)}" if cause else first_line(error),
            )
            return
        self._idle.append(actor)
        if task is not None and isinstance(result, OSError):
            self._backoff.failed(actor, result)
            schedule.put_back(task)
        elif task is not None:
            self._last_busy = time.monotonic()
            self._backoff.succeeded(actor)
            finished(task, result)
        elif result is not None:
            raise RunStopped(result)
        else:
            self._failed_starts = 0

    def _lost(self, actor: Any, task: Task | None, schedule: Schedule, cause: str) -> None:
        self._polled = 0
        self._cpus()
        ray.kill(actor)
        log.warning("A worker was lost, and is replaced: %s", cause)
        if task is not None:
            schedule.died(task, self._placed, cause)
            return
        self._failed_starts += 1
        if self._failed_starts > FAILED_STARTS + 2 * self._placed:
            raise RunStopped(f"workers cannot start: {cause}")
