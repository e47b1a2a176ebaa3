"""A lock where the storage has none: the holder keeps renewing a file, and others wait for it to lapse.

filelock's `SoftFileLease` would not do. It cannot work in S3. On a disk it takes the `.lock` of a living release 0.2.0
for damaged and breaks it after 2 s, and it never breaks an empty one, which every finished run leaves.
"""

import hashlib
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from lsdpf_pipeline.errors import InputError, RunStopped
from lsdpf_pipeline.files.storage import Location
from lsdpf_pipeline.folder.slots import Slot
from lsdpf_pipeline.messages import log

LEASE_SECONDS = 60
SETTLE_SECONDS = 2
_RENEWALS_PER_LEASE = 6


class Holder(NamedTuple):
    """What the file of a lease says."""

    host: str  # As `_this_host` names it.
    pid: int
    renewed: float  # By the holder's time.time().
    token: str | None  # Tells one lease from any other.


def _parse_holder(content: bytes) -> Holder | None:
    """Return the holder that the file of a lease names, or None if it is empty or damaged."""
    try:
        values = json.loads(content)
        return Holder(str(values["host"]), int(values["pid"]), float(values["renewed"]), values.get("token"))
    except (ValueError, KeyError, TypeError):
        return None


def in_use(folder: Location, holder: Holder | None) -> InputError:
    """Return the error for a folder whose lock another process has, naming that process if it is known."""
    if holder is None:
        return InputError(f"{folder} is in use by another process")
    advice = f"if that has died, its lock lapses within {LEASE_SECONDS} s"
    host_name, _, _ = holder.host.partition(" (")
    return InputError(f"{folder} is in use by process {holder.pid} on {host_name}; {advice}")


def refuse_if_held(folder: Location, content: bytes) -> None:
    """Raise InputError if the lock file's `content` is a lease that has not lapsed, and whose holder may be alive."""
    holder = _parse_holder(content)
    if holder is None:
        return
    is_current = time.time() < holder.renewed + LEASE_SECONDS
    if is_current and not _has_died(holder):
        raise in_use(folder, holder)


def _this_host() -> str:
    """Return a name that two processes share only if each can look up the other by its process id.

    On Linux, containers and even machines may share a host name. So a mark is added, of the running kernel, the
    namespace of process ids, and the user, from whom /proc may hide other users. As it is part of the name, release
    0.2.0 heeds it too.
    """
    name = socket.gethostname()
    if sys.platform != "linux":
        return name
    with suppress(OSError):
        if os.readlink("/proc/self") == str(os.getpid()):  # Or this is the /proc of another namespace.
            boot_id = Path("/proc/sys/kernel/random/boot_id").read_text("ascii")
            view = f"{boot_id} {os.readlink('/proc/self/ns/pid')} {os.stat('/proc/self').st_uid}"
            return f"{name} ({hashlib.sha256(view.encode()).hexdigest()[:16]})"
    return f"{name} ({uuid.uuid4().hex})"  # Which matches no other.


def _has_died(holder: Holder) -> bool:
    """Tell whether the holder is known to be dead. On another host or in another container, that is never known."""
    if holder.host != _this_host():
        return False
    try:
        return bool(psutil.Process(holder.pid).status() == psutil.STATUS_ZOMBIE)
    except psutil.AccessDenied:
        return False
    except (psutil.NoSuchProcess, ValueError):
        return True


class _Lease:
    """This process's claim to a folder, kept in a slot."""

    def __init__(self, folder: Location, slot: Slot) -> None:
        self._folder = folder
        self._slot = slot
        self._token = uuid.uuid4().hex
        self._renewed = 0.0
        self._lost = False
        self._renewing = threading.Lock()

    def take(self) -> None:
        """Take the lease, or raise InputError if another process has it or gets it first."""
        content, version = self._slot.read()
        refuse_if_held(self._folder, content)
        taken = self._write(version)
        if taken and not self._slot.is_atomic():
            log.warning(
                "The store of %s has no conditional writes, so two runs that start together may both get its lock.",
                self._folder,
            )
            time.sleep(SETTLE_SECONDS)  # The later of two writes wins, and both then see it, unless it is slow.
            taken = self._is_mine(self._slot.read().content)
        if not taken:
            winner = _parse_holder(self._slot.read().content)
            raise in_use(self._folder, winner)

    def renew(self) -> None:
        """Extend the lease; or, if another process has taken it, note that it is lost for good."""
        with self._renewing:
            if self._lost:
                return
            content, version = self._slot.read()
            is_vacant = version is None  # The file was deleted, and nobody has taken its place.
            if is_vacant or self._is_mine(content):
                self._lost = not self._write(version)
            else:
                self._lost = True

    def check(self) -> None:
        """Raise RunStopped if the lease is lost.

        After a long outage or a sleep of the machine, only a renewal shows that the lease is still ours.
        """
        if time.time() > self._renewed + LEASE_SECONDS * 2 / 3:
            self.renew()
        if self._lost:
            raise RunStopped(f"another process has taken over {self._folder}")

    def release(self) -> None:
        """Clear the slot, if the lease in it is still ours."""
        content, version = self._slot.read()
        if version is not None and self._is_mine(content):
            self._slot.clear(version)

    def _write(self, version: str | None) -> bool:
        """Name this process as the holder from now on, if the slot still has that version. Return whether it is."""
        holder = Holder(_this_host(), os.getpid(), time.time(), self._token)
        content = json.dumps(holder._asdict()).encode()
        written = self._slot.swap(content, version)
        if not written:
            # A write whose answer was lost is sent again, and then fails against itself.
            written = self._is_mine(self._slot.read().content)
        if written:
            self._renewed = holder.renewed
        return written

    def _is_mine(self, content: bytes) -> bool:
        holder = _parse_holder(content)
        return holder is not None and holder.token == self._token


@contextmanager
def leased(folder: Location, slot: Slot) -> Iterator[Callable[[], None]]:
    """Hold a folder's lease for the length of a `with` block, and renew it on a thread.

    Yield a function that raises RunStopped if the lease has since been lost.
    """
    lease = _Lease(folder, slot)
    ended = threading.Event()

    def keep_renewing() -> None:
        while not ended.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with suppress(OSError):
                lease.renew()

    lease.take()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        yield lease.check
    finally:
        ended.set()
        renewer.join()
        with suppress(OSError):
            lease.release()
