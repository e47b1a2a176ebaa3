"""Plan what is left of a run, and solve it here or on Ray."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import pyarrow as pa

from lsdpf_pipeline import machine
from lsdpf_pipeline.folder.run_folder import RunFolder
from lsdpf_pipeline.messages import log, progress
from lsdpf_pipeline.options import Options
from lsdpf_pipeline.solving.compiling import announcing_compilation, compiling_ahead
from lsdpf_pipeline.solving.job import Job
from lsdpf_pipeline.solving.planner import Planner
from lsdpf_pipeline.workers.ray_session import ray_session
from lsdpf_pipeline.solving.schedule import Schedule, Task
from lsdpf_pipeline.solving.worker import Solved, Worker

RAY_START_SECONDS = 7
_STORE_BYTES_PER_ARC = 600  # A contracted road graph takes about a third of this.
_COMMITTERS = 4


class Workers(NamedTuple):
    on_ray: bool
    most: int | None  # None for as many as the cluster has CPUs.


@contextmanager
def prepared(planner: Planner, options: Options, arc_count: int) -> Iterator[Workers]:
    """Finish the plan, and choose the workers. A private Ray starts meanwhile, if they need one."""
    cpus, workers, local = machine.cpu_count(), options.workers, options.address is None
    with ExitStack() as stack:
        stack.enter_context(announcing_compilation())
        ahead = stack.enter_context(ExitStack())
        ahead.enter_context(compiling_ahead(planner.likely_needs()))
        steps = [planner.survey, planner.finish]
        if local and workers is None:
            steps.pop(0)()
            workers = cpus if planner.seconds * (1 - 1 / cpus) > RAY_START_SECONDS else 0
        if local and workers and workers > cpus:
            log.warning("This machine has %d CPUs, so %d workers run instead of %d.", cpus, cpus, workers)
            workers = cpus
        if local and workers:
            planning = _in_background(lambda: [step() for step in steps])
            stack.enter_context(ray_session(None, workers, _STORE_BYTES_PER_ARC * arc_count))
            planning.result()
        else:
            for step in steps:
                step()
        ahead.close()
        yield Workers(on_ray=workers != 0, most=workers)


def _in_background(work: Callable[[], object]) -> Future[object]:
    """In a thread that does not keep an interrupted process alive."""
    future: Future[object] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def solve_all(
    job: Job, schedule: Schedule, folder: RunFolder, workers: Workers, check_lock: Callable[[], None]
) -> None:
    """Commits wait for the disk in threads of their own, so that workers need not."""
    count, commits = folder.about.pairs, deque[Future[None]]()
    began, earlier, saved = time.monotonic(), folder.about.solve_seconds, time.monotonic()
    schedule.follow(job)
    pa.default_memory_pool().release_unused()

    def finished(task: Task, solved: Solved) -> None:
        check_lock()
        commits.append(pool.submit(folder.commit, task.start, task.end, solved.draft, task.only))
        schedule.done(task, solved)

    def tick(within_shard: int = 0) -> None:
        nonlocal saved
        while commits and (commits[0].done() or len(commits) > 4 * _COMMITTERS):
            commits.popleft().result()
        advance(count - schedule.left + within_shard)
        if time.monotonic() > saved + 30:
            saved = time.monotonic()
            folder.about.solve_seconds = earlier + saved - began
            folder.save()

    try:
        with (
            ThreadPoolExecutor(_COMMITTERS) as pool,
            progress("Solving", "pairs", count, count - schedule.left) as advance,
        ):
            if not workers.on_ray:
                worker = Worker(job, "local", folder.tmp, neighbours=1)
                while task := schedule.next(1):
                    finished(task, worker.solve(schedule.batch(task), tick))
            else:
                from lsdpf_pipeline.workers.actors import Actors

                Actors(job, folder.tmp, workers.most).run(schedule, finished, tick)
        for commit in commits:
            commit.result()
    finally:
        folder.about.solve_seconds = earlier + time.monotonic() - began
