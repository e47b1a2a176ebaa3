"""Notices and progress. Both go through the logger `lsdpf`, and show at its INFO level."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from lsdpf_pipeline.errors import InputError

log = logging.getLogger("lsdpf")
closing_log = log.getChild("closing")  # For what was written. A command shows these last, on one line.

Advance = Callable[[int], None]  # It is told how many are done so far.

_NOTEBOOK_SECONDS = 0.2  # Between two updates of a bar.
_FIRST_LINE_SECONDS = 5
_LONGEST_SILENCE_SECONDS = 300


def in_notebook() -> bool:
    """Tell whether this process is a notebook's kernel, without importing IPython."""
    if "IPython" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def show_in_notebook(thing: object) -> None:
    """Display something under the notebook's cell. Outside a notebook, that is bad input."""
    if not in_notebook():
        raise InputError("there is no notebook to show it in; name an HTML file")
    sys.modules["IPython.display"].display(thing)


class _Printed(logging.Handler):
    """Prints warnings to standard error, and other notices to standard output."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            print(f"Warning: {record.getMessage()}", file=sys.stderr, flush=True)
        else:
            print(record.getMessage(), flush=True)


@contextmanager
def showing_in_notebooks() -> Iterator[None]:
    """Show notices and progress while the block runs, if that is in a notebook.

    The logger is left alone where the user has set a level for it or given it a handler.
    """
    if log.level or log.handlers or not in_notebook():
        yield
        return
    handler = _Printed()
    did_propagate = log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
        log.propagate = did_propagate


@dataclass(frozen=True)
class _Work:
    """Some work whose progress is shown: `total` things, of which some may have been done before it began."""

    title: str
    unit: str  # What is counted, such as "pairs".
    total: int
    done_before: int
    began: float  # By `time.monotonic`.

    def status(self, count: int) -> str:
        """Describe the work once `count` things are done, as in "30 of 90 pairs, 15/s, 0:00:04 left"."""
        seconds = max(time.monotonic() - self.began, 1e-3)
        rate = (count - self.done_before) / seconds
        decimals = 0 if rate >= 10 else 1
        status = f"{count:,} of {self.total:,} {self.unit}, {rate:,.{decimals}f}/s"
        if rate > 0:
            time_left = timedelta(seconds=round((self.total - count) / rate))
            status += f", {time_left} left"
        return status


@contextmanager
def progress(title: str, unit: str, total: int, done: int = 0) -> Iterator[Advance]:
    """Show the progress of the block, and give it a function to call with the count so far.

    That is a bar on a terminal or in a notebook, and else ever rarer lines in the log. `done` of the `total` were
    finished earlier, and do not count towards the rate.
    """
    work = _Work(title, unit, total, done_before=done, began=time.monotonic())
    is_shown = log.isEnabledFor(logging.INFO)
    if is_shown and in_notebook():
        with _notebook_bar(work) as advance:
            yield advance
    elif is_shown and sys.stderr.isatty():
        with _terminal_bar(work) as advance:
            yield advance
    else:
        yield _log_lines(work)


@contextmanager
def _notebook_bar(work: _Work) -> Iterator[Advance]:
    """Show a bar under the notebook's cell, and give the function that moves it. It goes if the block succeeds."""
    display = sys.modules["IPython.display"]

    def bar_at(count: int) -> object:
        bar = f'<progress value="{count}" max="{work.total}"></progress>'
        return display.HTML(f"{work.title} {bar} {work.status(count)}")

    handle = display.display(bar_at(work.done_before), display_id=True)
    last_shown = work.began

    def advance(count: int) -> None:
        nonlocal last_shown
        if time.monotonic() > last_shown + _NOTEBOOK_SECONDS:
            last_shown = time.monotonic()
            handle.update(bar_at(count))

    yield advance
    handle.update(display.HTML(""))


@contextmanager
def _terminal_bar(work: _Work) -> Iterator[Advance]:
    """Show a bar on standard error while the block runs, and give the function that moves it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = [TextColumn(work.title), BarColumn(), TextColumn("{task.description}")]
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(work.status(work.done_before), total=work.total, completed=work.done_before)
        yield lambda count: bar.update(task, completed=count, description=work.status(count))


def _log_lines(work: _Work) -> Advance:
    """Return a function that logs the work's status whenever its time has doubled, or the longest silence is over."""
    due_seconds = float(_FIRST_LINE_SECONDS)

    def advance(count: int) -> None:
        nonlocal due_seconds
        seconds = time.monotonic() - work.began
        if seconds > due_seconds:
            due_seconds = seconds + min(seconds, _LONGEST_SILENCE_SECONDS)
            log.info("%s: %s", work.title, work.status(count))

    return advance


def approximate_fronts(epsilon: float) -> str:
    """Say what `--epsilon` means for a front."""
    return (
        "The fronts are approximate: for each point that was left out, one that was kept costs at most "
        f"{100 * epsilon:g}% more in every cost."
    )


def approximation(epsilon: float) -> str:
    """Say what `--epsilon` means for a run's fronts, and for the figures that rest on them."""
    return (
        f"{approximate_fronts(epsilon)} The least cost1 is exact, and so is accessibility within a budget on "
        "cost1 alone. With other budgets it is never too high, and at least the exact figure for budgets "
        f"{1 + epsilon:g} times smaller."
    )
