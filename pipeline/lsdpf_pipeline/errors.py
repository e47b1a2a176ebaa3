"""The two ways in which the pipeline gives up, and some pieces of their messages."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file or an option is at fault. Nothing was written."""


class RunStopped(RuntimeError):
    """The work could not go on, as with a full disk. The same call again resumes a run."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers the valid word most like a misspelt one, or "" if there are no valid words."""
    matches = difflib.get_close_matches(word.lower(), list(valid), n=1, cutoff=0)
    if not matches:
        return ""
    return f"Did you mean '{matches[0]}'?"


def first_line(error: BaseException) -> str:
    """Return the cause in a library's error, without its advice and its trace. With no text, it is the error's type."""
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        text = error.strerror
    for line in text.splitlines():
        if line.strip():
            return line.strip()
    return type(error).__name__


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 pair" or "2,000 pairs"."""
    if count == 1:
        return f"{count:,} {noun}"
    return f"{count:,} {noun}s"
