"""One process at a time in a run folder."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import filelock

from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.folder.lease import in_use, leased, refuse_if_held
from lsdpf_pipeline.folder.slots import FileSlot, ObjectSlot, Slot

NAME = ".lock"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def locked(folder: Location) -> Iterator[Callable[[], None]]:
    """Hold a folder's lock for the length of a `with` block, or raise InputError if another process has it.

    That is the system's lock where there is one, and else a lease. Yield a function that raises RunStopped if the
    lock has since been lost.
    """
    slot: Slot
    if folder.is_local:
        with _system_lock(folder) as is_held:
            if is_held:
                yield lambda: None  # This one cannot be lost.
                return
        slot = FileSlot(folder / NAME)
    else:
        slot = ObjectSlot(folder / NAME)
    with leased(folder, slot) as check:
        yield check


@contextmanager
def _system_lock(folder: Location) -> Iterator[bool]:
    """Hold the system's lock on the folder's lock file and yield True; or yield False if the file system has none.

    Raise InputError if another process has the lock, or a lease. The system lets go of it however the process ends.
    The file stays, as removing it would be a race. Except on Windows this is `flock`, which release 0.1 takes too.
    """
    with open((folder / NAME).path, "a+b", buffering=0) as file:
        if not _take_system_lock(file.fileno(), folder):
            yield False
            return
        try:
            file.seek(0, os.SEEK_SET)
            refuse_if_held(folder, file.read())  # By a host that mounts this disk without locks.
            yield True
        finally:
            with suppress(OSError):
                filelock.unlock_descriptor(file.fileno())


def _take_system_lock(descriptor: int, folder: Location) -> bool:
    """Lock an open file and return True, or False if its file system has no locks. Raise InputError if it is taken."""
    try:
        is_ours = filelock.lock_descriptor(descriptor, blocking=False)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
    if not is_ours:
        raise in_use(folder, holder=None)
    return True
