"""Notices on standard error, and the line that closes a command: what it wrote, and what usually comes next."""

import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from lsdpf_pipeline.messages import closing_log, log


class _Notices(logging.Handler):
    """Prints the pipeline's notices and warnings as they come, and keeps those of the closing line."""

    def __init__(self) -> None:
        super().__init__()
        self.closing: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.name == closing_log.name:
            self.closing.append(message)
        elif record.levelno >= logging.WARNING:
            _say(f"Warning: {message}")
        else:
            _say(message)


@contextmanager
def showing_notices() -> Iterator[None]:
    """Send the pipeline's notices to standard error and nowhere else, and end the block with the closing line."""
    notices = _Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        if notices.closing:
            _say(" ".join(notices.closing))


def suggest(step: str) -> None:
    """Name the usual next step in the closing line."""
    closing_log.info("Next: %s", step)


def suggest_command(*arguments: str) -> None:
    """Name the usual next command in the closing line, quoted so that it can be pasted into a shell."""
    suggest(shlex.join(["lsdpf-batch", *arguments]))


def _say(line: str) -> None:
    # Not a fixed stream: a progress bar stands in for standard error while it shows.
    print(line, file=sys.stderr, flush=True)
