"""The workers that `--workers` and `--address` ask for: this process, a private Ray, or a cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lsdpf_pipeline import machine
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.workers.ray_session import ray_session
from lsdpf_pipeline.workers.work import Assignment, Crew, Schedule, Store, Tick

RAY_START_SECONDS = 7


class ThisProcess:
    """A crew of one, without Ray."""

    is_remote = False

    def size(self) -> int:
        return 1

    def run(self, assignment: Assignment, schedule: Schedule, store: Store, tick: Tick) -> None:
        """Solve the schedule's tasks one after another."""
        worker = assignment.start("local", neighbours=1)
        while schedule.left:
            task = schedule.next(workers=1)
            result = worker.solve(schedule.order_for(task), tick)
            store(task, result)
            schedule.done(task, result)
            tick(0)


def actor_count(workers: int | None, address: str | None, expected_seconds: Callable[[], float]) -> int | None:
    """Return the most actors to use: 0 for no Ray, and None for as many as a cluster can give.

    Where nothing is asked for, a private Ray gets every CPU if that saves more time than its start takes.
    Only then is `expected_seconds` called, which tells what one worker would take.
    """
    if address:
        return workers or None
    cpus = machine.cpu_count()
    if workers is None:
        saving = expected_seconds() * (1 - 1 / cpus)
        return cpus if saving > RAY_START_SECONDS else 0
    if workers > cpus:
        log.warning("This machine has %d CPUs, so %d workers run instead of %d.", cpus, cpus, workers)
    return min(workers, cpus)


@contextmanager
def hired(actors: int | None, address: str | None, shared_bytes: int) -> Iterator[Crew]:
    """Give a crew of so many actors at most, as `actor_count` returns them, and let it go afterwards.

    `shared_bytes` is the room that assignments need in a private Ray's object store.
    """
    if actors == 0:
        yield ThisProcess()
        return
    with ray_session(address, actors or 0, shared_bytes):
        from lsdpf_pipeline.workers.actors import Actors  # It imports Ray, which the session has to do first.

        crew = Actors(actors)
        try:
            yield crew
        finally:
            crew.dismiss_all()
