"""What a run gives each of its workers. An actor imports this module, and so nothing here reads or plans."""

import threading
import uuid
from typing import NamedTuple

from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.solving.compiling import warm_up
from lsdpf_pipeline.solving.job import Job, limited_scratch
from lsdpf_pipeline.solving.thread_scratch import ThreadScratch
from lsdpf_pipeline.solving.worker import Worker


class Shards(NamedTuple):
    """The assignment of a run's workers: to solve shards of `job`, and write their drafts to `tmp`."""

    job: Job
    tmp: Location
    token: str | None  # The name of a file that the driver has put in `tmp`. None for the driver's own process.

    def start(self, name: str, neighbours: int) -> Worker:
        """Make a worker. One that cannot reach `tmp` sends its drafts through the driver."""
        if self.token is None:
            return Worker(self.job, name, self.tmp, limited_scratch(self.job.options, neighbours))
        tmp = self.tmp if _can_write_beside(self.tmp, self.token) else None
        warm_up(self.job.options, self.job.plan)
        table = self.job.plan.graph.table
        table_bytes = 0 if table is None else table.nbytes
        return Worker(self.job, name, tmp, limited_scratch(self.job.options, neighbours, table_bytes))

    def start_in_thread(self, threads: int, stop: threading.Event) -> Worker:
        """Make a worker for one of the driver's threads, which together have the scratch memory of one worker."""
        limit = limited_scratch(self.job.options, neighbours=1).limit / threads
        return Worker(self.job, "local", self.tmp, ThreadScratch(limit, stop))


def _can_write_beside(tmp: Location, token: str) -> bool:
    """Tell whether this process sees the driver's token in `tmp`, and can write there."""
    try:
        if not (tmp / token).is_file():
            return False
        (tmp / f"{token}.{uuid.uuid4().hex}").write(b"")
    except OSError:
        return False
    return True
