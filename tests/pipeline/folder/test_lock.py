"""The lock of a local folder, on file systems with and without `flock`."""

import errno
import fcntl
import json
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from helpers import needs_private_network
from lsdpf_pipeline import InputError, RunStopped
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.folder import lease, slots
from lsdpf_pipeline.folder.lock import locked

HOLD = """
import sys
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.folder.lock import locked
with locked(locate(".")):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def no_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(getattr(request, "param", errno.ENOLCK), "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)


def refused():
    with pytest.raises(InputError, match="is in use by"), locked(locate(".")):
        pass


def test_release_0_1_and_this_one_exclude_each_other():
    with open(".lock", "w") as old:
        fcntl.flock(old, fcntl.LOCK_EX | fcntl.LOCK_NB)
        refused()
    with locked(locate(".")), open(".lock") as old, pytest.raises(BlockingIOError):
        fcntl.flock(old, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert os.listdir() == [".lock"]


@pytest.mark.parametrize("before", ["", "import fcntl; del fcntl.flock"])
def test_the_lock_goes_with_its_holder(before):
    with subprocess.Popen([sys.executable, "-c", before + HOLD], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as held:
        assert held.stdout.readline() == b"held\n"
        refused()
        held.kill()
    with locked(locate(".")):
        refused()


@needs_private_network  # For root.
@pytest.mark.parametrize("own_proc", [["--mount-proc"], []])
def test_another_container_of_the_same_name_does_not_take_the_lease(no_flock, own_proc):
    command = ["unshare", "--pid", "--fork", *own_proc, sys.executable, "-c", "import fcntl; del fcntl.flock" + HOLD]
    with locked(locate(".")):
        lease_before = json.loads(Path(".lock").read_text())
        other = subprocess.run(command, input="", capture_output=True, text=True)
    assert f"is in use by process {os.getpid()} on {socket.gethostname()};" in other.stderr
    assert lease_before["host"] != socket.gethostname()  # Or release 0.2.0 would look for the process id.


def test_a_lease_of_release_0_2_holds_until_it_lapses(no_flock):
    """Its process may be in another container, so it is not enough that there is none with that id here."""
    holder = {"host": socket.gethostname(), "pid": 1 << 23, "renewed": time.time(), "token": "old"}
    Path(".lock").write_text(json.dumps(holder))
    refused()
    Path(".lock").write_text(json.dumps(holder | {"renewed": time.time() - 61}))
    with locked(locate(".")):
        refused()


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_without_flock_one_of_many_gets_the_lease(no_flock, monkeypatch):
    together, read = threading.Barrier(6), slots.FileSlot.read
    monkeypatch.setattr(slots.FileSlot, "read", lambda self: (read(self), time.sleep(0.02))[0])

    def attempt(_):
        together.wait()
        try:
            with locked(locate(".")):
                together.wait()
                return True
        except InputError:
            together.wait()
            return False

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(attempt, range(6))) == 1
    with locked(locate(".")):
        assert os.listdir() == [".lock"]


@pytest.mark.parametrize("left", ['{"host": "far", "pid": 1, "renewed": 0}', '{"host": "fa', "[]", '{"a": 1}'])
def test_what_a_dead_process_left_is_no_obstacle(no_flock, monkeypatch, left):
    monkeypatch.setattr(slots, "_ABANDONED_SECONDS", 0.1)
    Path(".lock").write_text(left)
    Path(".lock.partial").touch()
    with locked(locate(".")):
        refused()


def test_a_lease_is_renewed_and_its_loss_is_noticed(no_flock, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.9)
    other = json.dumps({"host": "far", "pid": 1, "renewed": time.time(), "token": "other"})
    with locked(locate(".")) as check:
        time.sleep(1.2)
        refused()
        check()
        slot = slots.FileSlot(locate(".lock"))
        while not slot.swap(other.encode(), slot.read()[1]):
            pass
        time.sleep(0.7)
        with pytest.raises(RunStopped, match="taken over"):
            check()
    assert Path(".lock").read_text() == other
