"""What the command says as a signal ends it."""

import signal
import subprocess
import sys

import pytest

# Like Ray, this has a thread that fails once its process is gone. The main thread is stuck, or has unwound.
PROGRAM = """
import signal, subprocess, sys, threading, time
from lsdpf_cli import signals

signals.GRACE_SECONDS = 0.2 if sys.argv[1] == "stuck" else 60
handling = signals.Signals()
service = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])

def listen():
    service.wait()
    raise ConnectionResetError

listener = threading.Thread(target=listen, daemon=True)
listener.start()
kill = signals._kill_descendants
signals._kill_descendants = lambda: (kill(), listener.join())
try:
    signal.raise_signal(signal.SIGTERM)
except KeyboardInterrupt:
    if sys.argv[1] == "stuck":
        time.sleep(60)
    print("tidied up", file=sys.stderr)
    handling.exit_if_received()
"""


@pytest.mark.parametrize(("main_thread", "said"), [("stuck", ""), ("unwound", "tidied up\n")])
def test_nothing_complains_of_the_processes_that_are_killed(main_thread, said):
    done = subprocess.run([sys.executable, "-c", PROGRAM, main_thread], capture_output=True, text=True, timeout=50)
    assert done.returncode == 128 + signal.SIGTERM
    assert done.stderr == f"{said}Interrupted.\n"
