"""A crew of Ray actors, and the loop that keeps them busy, replaces them and follows the cluster's size."""

import itertools
import time
from dataclasses import dataclass, field
from typing import Any

import ray

from lsdpf_pipeline.errors import RunStopped, first_line
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.version import __version__
from lsdpf_pipeline.workers.backoff import Backoff
from lsdpf_pipeline.workers.evictions import Eviction, Evictions
from lsdpf_pipeline.workers.head import cluster_cpus, has_lost_its_node
from lsdpf_pipeline.workers.shell import shell_class
from lsdpf_pipeline.workers.staffing import workers_wanted
from lsdpf_pipeline.workers.work import Assignment, Schedule, Store, Tick

POLL_SECONDS = 1
WAIT_SECONDS = 0.25
LONGEST_WAIT_FOR_A_CPU = 1800
FAILED_STARTS = 3


@dataclass(eq=False)
class _Actor:
    """An actor as the driver knows it. It is idle with no call under way, and starting with a call but no task."""

    handle: Any
    number: int
    assignment: Any = None  # The one that it was last started with.
    call: Any = None  # Ray's reference to the result.
    task: Any = None
    hired_at: float = field(default_factory=time.monotonic)


class Actors:
    """As many actors as the work can use, and `most` at most. They stay from one assignment to the next.

    They belong to this process, so Ray takes them and their claim on new nodes back even if it is killed.
    """

    is_remote = True

    def __init__(self, most: int | None) -> None:
        """Begin with no actors. They are asked for once there is work."""
        self._most = most
        self._class: Any = ray.remote(num_cpus=1, max_restarts=0, scheduling_strategy="SPREAD")(shell_class())
        self._actors: list[_Actor] = []  # In the order in which they were asked for.
        self._numbers = itertools.count()
        self._assigned: Assignment | None = None
        self._assignment: Any = None  # Its reference in the object store.
        self._backoff = Backoff()
        self._evictions = Evictions()
        self._failed_starts = 0  # In a row.
        self._worked = 0.0  # The seconds that all workers together have spent on the assignment, roughly.
        self._placed = 1  # How many workers the cluster has CPUs and memory for.
        self._polled_at = 0.0
        self._busy_at = time.monotonic()  # When a worker last had a task.
        self.have_begun = False  # Whether any has been given a task.

    def size(self) -> int:
        """Return the number of actors that were asked for, or else that of the cluster's CPUs."""
        return self._most or max(1, cluster_cpus())

    def run(self, assignment: Assignment, schedule: Schedule, store: Store, tick: Tick) -> None:
        """Hand the schedule's tasks to the actors until all are done."""
        self.assign(assignment)
        while schedule.left:
            self._step(schedule, store, WAIT_SECONDS)
            tick(0)

    def assign(self, assignment: Assignment) -> None:
        """Put an assignment into the object store for the actors, unless it is the one that they have."""
        if assignment is self._assigned:
            return
        if self._assignment is None:
            self._warn_of_few_cpus()
        self._assigned = assignment
        self._assignment = ray.put(assignment)
        self._worked = 0.0
        self._busy_at = time.monotonic()

    def step_beside_others(self, schedule: Schedule, store: Store) -> None:
        """Take one step of `run` without waiting, while others work on the same schedule."""
        self._busy_at = time.monotonic()  # The others may hold the last tasks for long.
        self._step(schedule, store, patience=0)

    def _step(self, schedule: Schedule, store: Store, patience: float) -> None:
        """Give idle actors a task, and take the answers that have come or that come within `patience` seconds."""
        self._poll(schedule)
        self._hand_out(schedule)
        for actor in self._answered(patience):
            self._receive(actor, schedule, store)
        self._evictions.follow(schedule.left)

    def dismiss_all(self) -> None:
        for actor in list(self._actors):
            self._dismiss(actor)

    def _warn_of_few_cpus(self) -> None:
        cpus = cluster_cpus()
        if self._most and self._most > cpus:
            message = "The cluster has %d CPUs for the %d workers asked for; more start as nodes arrive."
            log.warning(message, cpus, self._most)

    def _start(self, actor: _Actor) -> None:
        """Have an actor make its worker for the present assignment."""
        actor.assignment = self._assignment
        actor.call = actor.handle.start.remote(__version__, [self._assignment], actor.number, self._most)

    def _dismiss(self, actor: _Actor) -> None:
        self._actors.remove(actor)
        ray.kill(actor.handle)

    def _poll(self, schedule: Schedule) -> None:
        """Once a second, look at the cluster and have as many actors as the remaining work wants."""
        now = time.monotonic()
        if now <= self._polled_at + POLL_SECONDS:
            return
        self._polled_at = now
        cpus = cluster_cpus()
        self._placed = self._evictions.within_memory(max(1, min(cpus, self._most or cpus)))
        busy_count = sum(actor.task is not None for actor in self._actors)
        if busy_count > 0:
            self._busy_at = now
            self._worked += busy_count * POLL_SECONDS
        elif now > self._busy_at + LONGEST_WAIT_FOR_A_CPU:
            raise RunStopped(f"the Ray cluster has had no free CPU for {LONGEST_WAIT_FOR_A_CPU // 60} minutes")
        task_count = busy_count + schedule.waiting
        wanted = workers_wanted(cpus, self._most, task_count, schedule.seconds_left(self._worked))
        self._resize(self._evictions.within_memory(wanted))

    def _resize(self, wanted: int) -> None:
        """Ask for more actors, or dismiss some. A busy one stays.

        The first to go are the starting ones that were asked for last, as they are the likeliest to have no node yet.
        """
        while len(self._actors) < wanted and not self._evictions.is_resting:
            actor = _Actor(self._class.remote(), next(self._numbers))
            self._actors.append(actor)
            self._start(actor)
        idle = [actor for actor in self._actors if actor.call is None]
        starting = [actor for actor in self._actors if actor.call is not None and actor.task is None]
        spare = idle + starting
        while len(self._actors) > wanted and spare:
            self._dismiss(spare.pop())

    def _hand_out(self, schedule: Schedule) -> None:
        """Give each idle actor that is not resting a task, or first the present assignment if it lacks that."""
        for actor in self._actors:
            if actor.call is not None or self._backoff.is_resting(actor):
                continue
            if actor.assignment is not self._assignment:
                self._start(actor)
                continue
            task = schedule.next(self._placed)
            if task is None:
                return
            actor.call = actor.handle.solve.remote(schedule.order_for(task))
            actor.task = task
            self.have_begun = True

    def _answered(self, patience: float) -> list[_Actor]:
        """Return the actors whose calls have ended. If none has, wait so many seconds for one."""
        actor_of = {actor.call: actor for actor in self._actors if actor.call is not None}
        calls = list(actor_of)
        if not calls:
            time.sleep(patience)
            return []
        ended, _ = ray.wait(calls, num_returns=len(calls), timeout=0)
        if not ended:
            ended, _ = ray.wait(calls, timeout=patience)
        return [actor_of[call] for call in ended]

    def _receive(self, actor: _Actor, schedule: Schedule, store: Store) -> None:
        """Take the outcome of an actor's call, which leaves it idle, or else replace the actor."""
        try:
            result = ray.get(actor.call)
        except ray.exceptions.RayError as error:
            self._lose(actor, schedule, error)
            return
        task = actor.task
        actor.call = None
        actor.task = None
        if task is None:  # It has started, or says why it cannot.
            if result is not None:
                raise RunStopped(result)
            self._failed_starts = 0
        elif isinstance(result, RunStopped):
            raise result
        elif isinstance(result, OSError):
            self._backoff.failed(actor, result)
            schedule.put_back(task)
        else:
            self._busy_at = time.monotonic()
            self._backoff.succeeded(actor)
            store(task, result)
            schedule.done(task, result)

    def _lose(self, actor: _Actor, schedule: Schedule, error: Exception) -> None:
        """Drop an actor that died or failed. The next poll comes at once, and replaces it."""
        cluster_cpus()  # If the whole cluster is gone, that is the thing to report.
        eviction = _eviction_in(error)
        workers = min(len(self._actors), self._placed)
        self._polled_at = 0
        self._dismiss(actor)
        if eviction is None:
            self._blame(actor, schedule, _cause_of(error))
            return
        busy_hired_at = [other.hired_at for other in self._actors if other.task is not None]
        self._evictions.note(eviction, actor.hired_at, workers, busy_hired_at)
        if actor.task is not None:
            schedule.evicted(actor.task)

    def _blame(self, actor: _Actor, schedule: Schedule, cause: str) -> None:
        """Count the loss of an actor against its task, or with none as a failure to start."""
        log.warning("A worker was lost, and is replaced: %s", cause)
        if actor.task is not None:
            schedule.died(actor.task, self._placed, cause)
            return
        self._failed_starts += 1
        if self._failed_starts > FAILED_STARTS + 2 * self._placed:
            raise RunStopped(f"workers cannot start: {cause}")


def _eviction_in(error: Exception) -> Eviction | None:
    """Return the eviction that made a call fail, or None if the worker itself crashed or raised.

    A node that vanishes leaves its actors "unavailable", until the head finds it dead. After that they have "died",
    as if they had crashed. An object is lost with the node that holds it.
    """
    errors = ray.exceptions
    if isinstance(error, errors.OutOfMemoryError):
        return Eviction.MEMORY
    if isinstance(error, errors.ActorUnavailableError | errors.NodeDiedError | errors.ObjectLostError):
        return Eviction.NODE
    if not isinstance(error, errors.ActorDiedError) or error.actor_id is None:
        return None
    if error.preempted or has_lost_its_node(error.actor_id):
        return Eviction.NODE
    return None


def _cause_of(error: Exception) -> str:
    """Return one line on why a call failed: the worker's own exception if it raised one, or else Ray's."""
    cause = getattr(error, "cause", None)
    if cause:
        return f"{type(cause).__name__}: {first_line(cause)}"
    return first_line(error)
