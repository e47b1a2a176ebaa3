"""Notices and progress. Both go through the logger `lsdpf`, and show at its INFO level."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

log = logging.getLogger("lsdpf")

_FIRST_LINE_SECONDS = 5
_LONGEST_SILENCE_SECONDS = 300


@contextmanager
def progress(title: str, unit: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the count so far: a bar on a terminal, else ever rarer lines."""
    began = time.monotonic()

    def status(count: int) -> str:
        rate = (count - done) / max(time.monotonic() - began, 1e-3)
        left = f", {timedelta(seconds=round((total - count) / rate))} left" if rate > 0 else ""
        return f"{count:,} of {total:,} {unit}, {rate:,.{0 if rate >= 10 else 1}f}/s{left}"

    if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = TextColumn(title), BarColumn(), TextColumn("{task.description}")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(status(done), total=total, completed=done)
            yield lambda count: bar.update(task, completed=count, description=status(count))
        return

    due = float(_FIRST_LINE_SECONDS)

    def line(count: int) -> None:
        nonlocal due
        elapsed = time.monotonic() - began
        if elapsed > due:
            due = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            log.info("%s: %s", title, status(count))

    yield line
