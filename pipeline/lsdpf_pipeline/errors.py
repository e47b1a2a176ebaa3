"""The two ways in which the pipeline gives up."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or an option is at fault. Nothing was written."""


class RunStopped(RuntimeError):
    """The work could not go on, as with a full disk. The same call again resumes a run."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid word most like a misspelt one."""
    match = difflib.get_close_matches(word.lower(), list(valid), n=1, cutoff=0)
    return f"Did you mean '{match[0]}'?" if match else ""


def first_line(error: BaseException) -> str:
    """The cause in a library's error, without its advice and its trace."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return next((line.strip() for line in text.splitlines() if line.strip()), type(error).__name__)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
