"""The workers that `--workers` and `--address` ask for: this process, its threads, a private Ray, or a cluster."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from lsdpf_pipeline import machine
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.workers.ray_session import has_session, ray_session
from lsdpf_pipeline.workers.staffing import RAY_START_SECONDS
from lsdpf_pipeline.workers.this_process import ThisProcess
from lsdpf_pipeline.workers.threads_first import ThreadsFirst
from lsdpf_pipeline.workers.work import Crew

if TYPE_CHECKING:
    from lsdpf_pipeline.workers.actors import Actors

NO_THREADS = "LSDPF_NO_THREADS"  # An environment variable. At 1, the driver leaves all solving to the actors.


def may_use_threads(workers: int | None, address: str | None) -> bool:
    """Tell whether the driver's threads may stand in for the workers that are asked for.

    They never do for a Ray of the user's. Nor for a single worker, whose only use is to be a process of its own.
    """
    if address or has_session() or os.environ.get(NO_THREADS) == "1":
        return False
    if workers is None:
        return machine.cpu_count() > 1
    return workers > 1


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
    return within_cpus(workers)


def within_cpus(workers: int | None) -> int:
    """Return how many of these workers the machine has CPUs for, and warn if that is not all. None asks for all."""
    cpus = machine.cpu_count()
    if workers is None:
        return cpus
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
    with _on_ray(actors, address, shared_bytes) as crew:
        yield crew


@contextmanager
def hired_threads_first(most: int, shared_bytes: int, *, isolating: bool) -> Iterator[ThreadsFirst]:
    """Give a crew that starts a private Ray only if it needs one, and end that Ray afterwards."""
    with ExitStack() as stack:

        def hire() -> "Actors":
            return stack.enter_context(_on_ray(most, None, shared_bytes))

        yield ThreadsFirst(most, hire, isolating=isolating)


@contextmanager
def _on_ray(actors: int | None, address: str | None, shared_bytes: int) -> Iterator["Actors"]:
    """Give a crew of actors on the cluster at `address`, or else on a private Ray, and dismiss them afterwards."""
    with ray_session(address, actors or 0, shared_bytes):
        from lsdpf_pipeline.workers.actors import Actors  # It imports Ray, which the session has to do first.

        crew = Actors(actors)
        try:
            yield crew
        finally:
            crew.dismiss_all()
