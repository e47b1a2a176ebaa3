"""How many actors to ask Ray for. Those beyond the cluster's CPUs stay pending, which makes an autoscaler add nodes."""

WORTH_A_NEW_CPU = 10  # Seconds of work for each worker.


def workers_wanted(cpus: int, most: int | None, tasks: int, seconds: float) -> int:
    """Return how many actors to have for work that takes one of them `seconds`, and makes `tasks` tasks at most.

    Without `most`, the cluster is asked to double, again and again while that pays.
    """
    worthwhile = max(1, cpus, int(seconds / WORTH_A_NEW_CPU))
    allowed = most or max(1, 2 * cpus)
    return min(worthwhile, tasks, allowed)
