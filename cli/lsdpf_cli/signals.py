"""Ctrl-C and SIGTERM end the process and all that it started, within seconds.

A signal first unwinds the main thread, which tidies up. Should that thread be stuck in a library, a
watchdog ends the process anyway; a run folder can be resumed from any moment.
"""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

GRACE_SECONDS = 3  # For the main thread to tidy up.
RESUMING_ADVICE = "Finished work is kept, and the same command resumes."

_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_STANDARD_ERROR = 2  # Its file descriptor.
_SHOW_CURSOR = "\x1b[?25h"  # A progress bar hides it.
_SIGNAL_STATUS = 128  # Shells report an end by a signal as this plus the signal's number.


class Signals:
    """Handles Ctrl-C and SIGTERM from when it is made. The program calls `exit_if_received` as it ends."""

    def __init__(self) -> None:
        """Install the handlers, and start the watchdog."""
        self._received: int | None = None  # The number of the first signal.
        self._is_unwinding = False  # Whether KeyboardInterrupt has been raised.
        self._exiting = threading.Lock()  # Held by the thread that ends the process.
        # Python writes each signal's number here at once, even while the main thread is stuck.
        self._reader, self._writer = socket.socketpair()  # Windows takes no pipe for this.
        self._writer.settimeout(0)  # That write must never block.
        signal.set_wakeup_fd(self._writer.fileno())
        for number in _ENDING_SIGNALS:
            signal.signal(number, self._unwind)
        sys.unraisablehook = _report_unless_interrupted
        threading.Thread(target=self._watch, daemon=True).start()

    def _unwind(self, number: int, _frame: object) -> None:
        """Raise KeyboardInterrupt in the main thread, but only once, so that it can tidy up undisturbed."""
        if self._received is None:
            self._received = number
        if not self._is_unwinding:
            self._is_unwinding = True
            raise KeyboardInterrupt

    def _watch(self) -> None:
        """Wait for Ctrl-C or SIGTERM, give the main thread its time, and then end the process."""
        number = None
        while number not in _ENDING_SIGNALS:
            number = ord(self._reader.recv(1))
        if self._received is None:
            self._received = number
        time.sleep(GRACE_SECONDS)
        self.exit_if_received()

    def exit_if_received(self) -> None:
        """If a signal has come, kill all that this process started, say so, and exit at once."""
        if self._received is None:
            return
        with self._exiting:  # The main thread and the watchdog may both get here.
            standard_error = _take_standard_error()
            _kill_descendants()
            _say_interrupted(standard_error)
            os._exit(_SIGNAL_STATUS + self._received)


def _report_unless_interrupted(unraisable: "sys.UnraisableHookArgs") -> None:
    """Print an exception that Python could not raise, as in a finalizer. The watchdog makes up for an interrupt."""
    if unraisable.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(unraisable)


def command_name() -> str | None:
    """Return the program's first argument, which names the command, or None if it has none."""
    if len(sys.argv) < 2:
        return None
    return sys.argv[1]


def _take_standard_error() -> int:
    """Return a descriptor for standard error, and discard all that others write there from now on.

    Ray's threads print tracebacks when its processes are killed under them.
    """
    try:
        own = os.dup(_STANDARD_ERROR)
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_ERROR)
    except OSError:  # It is closed, or no descriptor is free.
        return _STANDARD_ERROR
    return own


def _kill_descendants() -> None:
    """Kill the processes that this one started, and theirs, and wait a moment for them to go."""
    import psutil

    descendants = psutil.Process().children(recursive=True)
    for process in descendants:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(descendants, timeout=0.3)


def _say_interrupted(standard_error: int) -> None:
    """Write the last message straight to standard error's descriptor, past any progress bar."""
    message = "Interrupted."
    if command_name() == "run":
        message += f" {RESUMING_ADVICE}"
    if os.isatty(standard_error):
        message = f"{_SHOW_CURSOR}\n{message}"
    with suppress(OSError):
        os.write(standard_error, f"{message}\n".encode())
