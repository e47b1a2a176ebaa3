from types import SimpleNamespace

import numpy as np
import pytest

from lsdpf_pipeline.solving.schedule import Schedule
from lsdpf_pipeline.workers.staffing import workers_wanted


@pytest.mark.parametrize(
    ("cpus", "most", "shards", "seconds", "wanted"),
    [
        (0, 3, 1000, 0, 1),  # Nothing is measured yet.
        (0, None, 1000, 0, 1),
        (1, 3, 1000, 3600, 3),
        (1, 100, 1000, 45, 4),
        (1, 100, 1000, 5, 1),
        (1, 100, 2, 3600, 2),
        (8, None, 1000, 5, 8),  # CPUs that are there cost nothing more.
        (8, 3, 1000, 5, 3),
        (8, None, 1000, 3600, 16),
        (8, None, 1, 3600, 1),
    ],
)
def test_no_more_workers_than_the_work_can_keep_busy(cpus, most, shards, seconds, wanted):
    assert workers_wanted(cpus, most, shards, seconds) == wanted


def test_a_first_shard_that_takes_long_already_tells_the_pace():
    schedule = Schedule(SimpleNamespace(count=80, bounds=np.arange(81), widths=np.ones(80)), [(0, 80)], [], 1000)
    assert schedule.seconds_left(0) == 0
    task = schedule.next(1)
    assert (schedule.waiting, schedule.seconds_left(16)) == (72, 160)
    schedule.done(task, SimpleNamespace(seconds=24, rows=8))
    assert schedule.seconds_left(24) == 216
