"""How many threads or actors the work is worth.

Actors beyond the cluster's CPUs stay pending, which makes an autoscaler add nodes.
"""

WORTH_A_NEW_CPU = 10  # Seconds of work for each worker.
RAY_START_SECONDS = 4  # What it delays a job to start and end a private Ray and its actors.
MOST_THREADS = 4
FURTHER_THREAD = 0.7  # What each thread after the first adds, as a share of an actor's speed.


def thread_count(workers: int) -> int:
    """Return how many threads of the driver stand in for so many workers."""
    return min(workers, MOST_THREADS)


def actors_beat_threads(seconds: float, workers: int) -> bool:
    """Tell whether so many actors, with Ray's start, are done before threads with what takes one worker `seconds`."""
    speed_of_threads = 1 + FURTHER_THREAD * (thread_count(workers) - 1)
    return RAY_START_SECONDS + seconds / workers < seconds / speed_of_threads


def workers_wanted(cpus: int, most: int | None, tasks: int, seconds: float) -> int:
    """Return how many actors to have for work that takes one of them `seconds`, and makes `tasks` tasks at most.

    Without `most`, the cluster is asked to double, again and again while that pays.
    """
    worthwhile = max(1, cpus, int(seconds / WORTH_A_NEW_CPU))
    allowed = most or max(1, 2 * cpus)
    return min(worthwhile, tasks, allowed)
