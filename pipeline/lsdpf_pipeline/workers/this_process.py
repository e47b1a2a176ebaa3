"""The crew of `--workers 0`."""

from lsdpf_pipeline.workers.work import Assignment, Schedule, Store, Tick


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
