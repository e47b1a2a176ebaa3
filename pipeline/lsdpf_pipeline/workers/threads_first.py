"""A crew that begins on the driver's threads, and starts a private Ray only for work that repays it."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from lsdpf_pipeline.workers.staffing import actors_beat_threads, thread_count
from lsdpf_pipeline.workers.this_process import ThisProcess
from lsdpf_pipeline.workers.threads import Threads
from lsdpf_pipeline.workers.work import Assignment, Schedule, Store, ThreadAssignment, Tick

if TYPE_CHECKING:
    from lsdpf_pipeline.workers.actors import Actors

TRIAL_SECONDS = 2  # The pace of the very first tasks says little.


class ThreadsFirst:
    """Up to `most` workers: threads at first, and actors in their place once those are ready.

    `hire` starts Ray, and is called once at most. A task that is too much for a thread goes to an actor if the user
    asked for workers, which is `isolating`. If not, a short job is finished by this process alone, with all its memory.
    """

    is_remote = True

    def __init__(self, most: int, hire: Callable[[], "Actors"], *, isolating: bool) -> None:
        self._most = most
        self._hire = hire
        self._isolating = isolating
        self._actors: Actors | None = None

    def start_ray(self) -> None:
        self._actors = self._hire()

    def size(self) -> int:
        if self._actors is None:
            return thread_count(self._most)
        return self._most

    def run(self, assignment: Assignment, schedule: Schedule, store: Store, tick: Tick) -> None:
        """Solve the schedule's tasks on threads, and leave to actors whatever those should not do."""
        assert isinstance(assignment, ThreadAssignment)
        with closing(Threads(assignment, thread_count(self._most))) as threads:
            if self._actors is None:
                self._run_without_ray(threads, schedule, store, tick)
            if self._actors is not None:
                self._hand_over(threads, self._actors, assignment, schedule, store, tick)
        if schedule.left:
            successor = self._actors or ThisProcess()
            successor.run(assignment, schedule, store, tick)

    def _run_without_ray(self, threads: Threads, schedule: Schedule, store: Store, tick: Tick) -> None:
        """Keep the threads busy until they are done or have given up, or until Ray is needed and has been started."""
        began = time.monotonic()
        threads.hand_out(schedule, self.size())
        while threads.are_busy:
            threads.collect(schedule, store)
            threads.hand_out(schedule, self.size())
            tick(0)
            needs_isolation = threads.gave_up and self._isolating
            if needs_isolation or self._is_long(schedule, time.monotonic() - began):
                self.start_ray()
                return

    def _is_long(self, schedule: Schedule, seconds: float) -> bool:
        """Tell whether the rest is worth starting Ray for, at the pace that the threads have kept for so long."""
        if seconds < TRIAL_SECONDS or not schedule.waiting:
            return False
        worked = seconds * self.size()
        return actors_beat_threads(schedule.seconds_left(worked), self._most)

    def _hand_over(
        self, threads: Threads, actors: "Actors", assignment: Assignment, schedule: Schedule, store: Store, tick: Tick
    ) -> None:
        """Keep the threads busy until an actor is, and then let them finish the tasks that they have."""
        threads.hand_out(schedule, self._most)
        actors.assign(assignment)
        while threads.are_busy:
            threads.collect(schedule, store)
            actors.step_beside_others(schedule, store)
            if not actors.have_begun:
                threads.hand_out(schedule, self._most)
            tick(0)
