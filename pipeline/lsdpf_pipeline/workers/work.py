"""What a kind of work must offer, to be spread over workers.

The driver's `Schedule` cuts the work into tasks. What all tasks share is the `Assignment`, of which every worker gets
one copy. From it each makes a `Worker`, which then solves one task at a time.
"""

import threading
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

# Called often, so that the driver can show progress. It is given how much of the task at hand is done, if known.
Tick = Callable[[int], None]


class Worker(Protocol):
    def solve(self, order: Any, advance: Tick = ...) -> Any:
        """Do what `Schedule.order_for` asks, and return the result.

        An OSError is the storage's fault, and the task may be tried again. RunStopped ends all the work.
        """


class Assignment(Protocol):
    def start(self, name: str, neighbours: int) -> Worker:
        """Make a worker in this process, which is one of `neighbours` on its machine."""


@runtime_checkable
class ThreadAssignment(Protocol):
    """What an assignment must also offer, for threads of the driver to work on it."""

    def start_in_thread(self, threads: int, stop: threading.Event) -> Worker:
        """Make a worker for one of so many threads.

        It raises an exception of its own for a task that might endanger the process, and soon after `stop` is set.
        """


class Schedule(Protocol):
    @property
    def left(self) -> int:
        """How much of the work is not done yet, in a unit of its own."""

    @property
    def waiting(self) -> int:
        """The most tasks that could still be handed out."""

    def seconds_left(self, worked: float) -> float:
        """Return what one worker would take for the rest, where all together have `worked` so many seconds."""

    def next(self, workers: int) -> Any:
        """Return the next task for one of so many workers, or None if all are handed out."""

    def order_for(self, task: Any) -> Any:
        """Return what a worker is sent for a task."""

    def done(self, task: Any, result: Any) -> None:
        """Note that a task is done."""

    def put_back(self, task: Any) -> None:
        """Hand a task out again. Neither it nor its worker was at fault."""

    def evicted(self, task: Any) -> None:
        """Hand a task out again, whose worker went with its node or for the node's memory. It is never given up."""

    def died(self, task: Any, workers: int, cause: str) -> None:
        """Note that a task's worker crashed. Hand it out again, or raise RunStopped."""


Store = Callable[[Any, Any], None]  # Keeps a task's result.


class Crew(Protocol):
    """Some workers, who may be given one assignment after another."""

    is_remote: bool  # Whether they are other processes, perhaps on other machines.

    def size(self) -> int:
        """Return how many workers to reckon with."""

    def run(self, assignment: Assignment, schedule: Schedule, store: Store, tick: Tick) -> None:
        """Solve all of a schedule's tasks. Each result is stored, and then the schedule is told."""
