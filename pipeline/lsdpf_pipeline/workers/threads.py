"""Threads of the driver that solve tasks. They start at once, as the kernels are loaded and the graph is at hand.

Kernels release Python's lock, but the code between them does not, so only a few threads are of use.
"""

import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from lsdpf_pipeline.errors import RunStopped
from lsdpf_pipeline.workers.work import Schedule, Store, ThreadAssignment

_WAIT_SECONDS = 0.05


class Threads:
    """So many threads, each with a worker of its own. Only the thread that made them touches the schedule."""

    def __init__(self, assignment: ThreadAssignment, count: int) -> None:
        """Begin with no task. Each thread makes its worker when it gets its first."""
        self._assignment = assignment
        self._count = count
        self._pool = ThreadPoolExecutor(count)
        self._own = threading.local()  # Holds each thread's worker.
        self._stop = threading.Event()
        self._tasks: dict[Future[Any], Any] = {}  # Those under way.
        self.gave_up = False  # Whether a task has proved to need a process of its own.

    @property
    def are_busy(self) -> bool:
        return bool(self._tasks)

    def hand_out(self, schedule: Schedule, workers: int) -> None:
        """Give each idle thread a task that is cut for one of so many workers, unless they have given up."""
        while len(self._tasks) < self._count and not self.gave_up:
            task = schedule.next(workers)
            if task is None:
                return
            future = self._pool.submit(self._solve, schedule.order_for(task))
            self._tasks[future] = task

    def collect(self, schedule: Schedule, store: Store) -> None:
        """Wait a moment for a task to end, and store those that have.

        A task that fails goes back, unless the fault is the storage's. An actor then tries it, where it can do no harm.
        """
        ended, _ = wait(self._tasks, _WAIT_SECONDS, FIRST_COMPLETED)
        for future in ended:
            task = self._tasks.pop(future)
            try:
                result = future.result()
            except (OSError, RunStopped):
                raise
            except Exception:
                self.gave_up = True
                schedule.put_back(task)
            else:
                store(task, result)
                schedule.done(task, result)

    def close(self) -> None:
        """Break off the tasks under way, and end the threads, which frees their workers' memory."""
        self._stop.set()
        self._pool.shutdown()

    def _solve(self, order: Any) -> Any:
        if not hasattr(self._own, "worker"):
            self._own.worker = self._assignment.start_in_thread(self._count, self._stop)
        return self._own.worker.solve(order)
