"""End the processes that a private Ray would leave behind.

Ray ends only those that it started itself. Its node is meant to end the workers and agents, but need not wait for
them, and is killed after a second. They then have no parent by which to find them, so they are listed beforehand.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil

_LONGEST_WAIT_SECONDS = 2
_POLL_SECONDS = 0.01


@contextmanager
def leaving_no_orphans(parent_ids: Iterable[int]) -> Iterator[None]:
    """List the descendants of these processes, which the block ends. After it, kill those that are left."""
    descendants = []
    for parent_id in parent_ids:
        with suppress(psutil.Error):
            descendants += psutil.Process(parent_id).children(recursive=True)
    try:
        yield
    finally:
        _kill_and_wait(descendants)


def _kill_and_wait(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


def _is_alive(process: psutil.Process) -> bool:
    """Tell whether a process still runs. `psutil.wait_procs` would wait for zombies too, which containers keep."""
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
