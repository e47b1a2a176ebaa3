"""Credentials that can be looked up again, as botocore reads a file of keys only once."""

import os
import threading
import time
from typing import Any

import botocore.exceptions as faults
import botocore.session

_FILES = ("credentials_file", "config_file")


class Credentials:
    """Stands in for the credentials that a botocore session has found, and for their successors.

    `generation` rises whenever other keys are found.
    """

    def __init__(self, session: botocore.session.Session) -> None:
        self._current = session.get_credentials()
        # In full, as HOME is another folder while a private Ray starts.
        self._files = {name: os.path.expanduser(session.get_config_variable(name)) for name in _FILES}
        self._looking = threading.Lock()
        self._looked_at = -float("inf")  # By time.monotonic().
        self.generation = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._current, name)

    def load_credentials(self) -> "Credentials":
        """Answer a session, which takes this object for its provider of credentials."""
        return self

    @property
    def can_be_renewed(self) -> bool:
        return bool(self._current.method != "env")

    def look_again(self, unless_within: float = 0) -> None:
        """Take the keys that the same kind of source has now, unless the last look was within so many seconds."""
        with self._looking:
            if time.monotonic() < self._looked_at + unless_within:
                return
            found = self._found()
            self._looked_at = time.monotonic()
            if found is not None and _keys_of(found) not in (None, _keys_of(self._current)):
                self._current = found
                self.generation += 1

    def _found(self) -> Any:
        """Return the credentials that a new session finds in our kind of source; or None, as in a half-written file."""
        session = botocore.session.Session()
        for name, path in self._files.items():
            session.set_config_variable(name, path)
        try:
            found = session.get_credentials()
        except (faults.BotoCoreError, faults.ClientError, ValueError, OSError):
            return None
        if found is None or found.method != self._current.method:  # The machine's own role is someone else.
            return None
        return found


def _keys_of(credentials: Any) -> Any:
    """Return the keys that credentials would sign with, or None if they have expired and cannot be refreshed."""
    try:
        return credentials.get_frozen_credentials()
    except (faults.BotoCoreError, faults.ClientError, ValueError, RuntimeError):
        return None
