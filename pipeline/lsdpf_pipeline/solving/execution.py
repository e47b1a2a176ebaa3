"""Plan what is left of a run, and solve it here or on Ray."""

import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pyarrow as pa

from lsdpf_pipeline.folder.run_folder import RunFolder
from lsdpf_pipeline.messages import progress
from lsdpf_pipeline.solving.assignment import Shards
from lsdpf_pipeline.solving.compiling import announcing_compilation, compiling_ahead
from lsdpf_pipeline.solving.job import Job
from lsdpf_pipeline.solving.preparing import Preparation, Ready
from lsdpf_pipeline.solving.schedule import Schedule, Task
from lsdpf_pipeline.solving.worker import Solved
from lsdpf_pipeline.workers.hiring import actor_count, hired, hired_threads_first, may_use_threads, within_cpus
from lsdpf_pipeline.workers.staffing import actors_beat_threads
from lsdpf_pipeline.workers.this_process import ThisProcess
from lsdpf_pipeline.workers.work import Crew

_STORE_BYTES_PER_ARC = 600  # A contracted road graph takes about a third of this.
_WORTH_THREADS = 0.5  # Seconds of work.
_COMMITTERS = 4
_MOST_PENDING_COMMITS = 4 * _COMMITTERS
_SAVE_SECONDS = 30  # How often the time spent so far is written to the manifest.


@contextmanager
def prepared(
    preparation: Preparation, workers: int | None, address: str | None, arc_count: int, *, is_resumed: bool
) -> Iterator[tuple[Ready, Crew]]:
    """Give a run's plan and its workers. If they are sure to need a private Ray, it starts while the plan is made.

    Threads never stand in for the workers of a resumed run, as one of its pairs may have killed the last driver.
    """
    shared_bytes = _STORE_BYTES_PER_ARC * arc_count
    with announcing_compilation(), ExitStack() as stack:
        with compiling_ahead(preparation.likely_needs()):
            if may_use_threads(workers, address) and not is_resumed:
                ready, crew = _plan_for_threads_first(stack, preparation, workers, shared_bytes)
            else:
                actors = actor_count(workers, address, preparation.expected_seconds)
                ready, crew = _plan_for_actors(stack, preparation, actors, address, shared_bytes)
        yield ready, crew


def _plan_for_threads_first(
    stack: ExitStack, preparation: Preparation, workers: int | None, shared_bytes: int
) -> tuple[Ready, Crew]:
    """Return the plan, and a crew that begins on threads and stays until `stack` is closed."""
    seconds = preparation.expected_seconds()
    if workers is None and seconds < _WORTH_THREADS:
        return preparation.finish(1), ThisProcess()
    most = within_cpus(workers)
    crew = stack.enter_context(hired_threads_first(most, shared_bytes, isolating=workers is not None))
    if not actors_beat_threads(seconds, most):
        return preparation.finish(crew.size()), crew
    with _planning_meanwhile(preparation, most) as planning:
        crew.start_ray()
        return planning.result(), crew


def _plan_for_actors(
    stack: ExitStack, preparation: Preparation, actors: int | None, address: str | None, shared_bytes: int
) -> tuple[Ready, Crew]:
    """Return the plan, and a crew of so many actors, as `hired` takes them, that stays until `stack` is closed."""
    hiring = hired(actors, address, shared_bytes)
    if actors and not address:
        with _planning_meanwhile(preparation, actors) as planning:
            crew = stack.enter_context(hiring)
            return planning.result(), crew
    crew = stack.enter_context(hiring)
    return preparation.finish(crew.size()), crew


@contextmanager
def _planning_meanwhile(preparation: Preparation, workers: int) -> Iterator[Future[Ready]]:
    """Make the plan in a thread that does not keep an interrupted process alive. The block should wait for it.

    Python's warnings are hidden until the block ends. All threads share their filters, and Numba and Ray's start each
    save and restore them, so each would otherwise undo what the other has set.
    """
    planning: Future[Ready] = Future()

    def plan() -> None:
        try:
            planning.set_result(preparation.finish(workers))
        except BaseException as error:
            planning.set_exception(error)

    with warnings.catch_warnings(action="ignore"):
        threading.Thread(target=plan, daemon=True).start()
        yield planning


class _Recorder:
    """Commits solved shards to the run folder, and keeps count there of the time spent on solving.

    Commits wait for the disk in threads of their own, so that workers need not.
    """

    def __init__(self, folder: RunFolder, check_lock: Callable[[], None]) -> None:
        self._folder = folder
        self._check_lock = check_lock
        self._threads = ThreadPoolExecutor(_COMMITTERS)
        self._commits: deque[Future[None]] = deque()
        self._earlier_seconds = folder.about.solve_seconds
        self._began = time.monotonic()
        self._saved_at = self._began

    def commit(self, task: Task, solved: Solved) -> None:
        self._check_lock()
        self._commits.append(self._threads.submit(self._folder.commit, task.start, task.end, solved.draft, task.only))

    def keep_up(self) -> None:
        """Raise the error of a commit that failed, wait if too many are pending, and now and then save the time."""
        while self._commits and (self._commits[0].done() or len(self._commits) > _MOST_PENDING_COMMITS):
            self._commits.popleft().result()
        if time.monotonic() > self._saved_at + _SAVE_SECONDS:
            self._saved_at = time.monotonic()
            self._note_time()
            self._folder.save()

    def wait_for_commits(self) -> None:
        for commit in self._commits:
            commit.result()

    def close(self) -> None:
        self._threads.shutdown()
        self._note_time()

    def _note_time(self) -> None:
        self._folder.about.solve_seconds = self._earlier_seconds + time.monotonic() - self._began


def solve_all(job: Job, schedule: Schedule, folder: RunFolder, crew: Crew, check_lock: Callable[[], None]) -> None:
    """Have the crew solve every shard of the schedule, and commit each to the folder."""
    pair_count = folder.about.pairs
    recorder = _Recorder(folder, check_lock)
    schedule.follow(job)
    pa.default_memory_pool().release_unused()

    def tick(within_shard: int) -> None:
        recorder.keep_up()
        advance(pair_count - schedule.left + within_shard)

    try:
        token = None
        if crew.is_remote:
            token = uuid.uuid4().hex
            (folder.tmp / token).write(b"")
        with progress("Solving", "pairs", pair_count, pair_count - schedule.left) as advance:
            crew.run(Shards(job, folder.tmp, token), schedule, recorder.commit, tick)
        recorder.wait_for_commits()
    finally:
        recorder.close()
