"""The file of a lease, which is changed only if it is still as it was read."""

import errno
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, Protocol

from lsdpf_pipeline.files.storage import PARTIAL, Location

_ABANDONED_SECONDS = 10
_POLL_SECONDS = 0.02
_REFUSALS = (errno.ENOSYS, errno.EINVAL)  # 501 and 400: stores answer either to a condition that they lack.
_TRIALS = 3
SILENCE_SECONDS = 8  # Far less than a lease lasts, so that it outlives some requests that get no answer.


class Reading(NamedTuple):
    """What a slot held when it was read."""

    content: bytes
    version: str | None  # Changes with the content. It is None if the slot is vacant.


_VACANT = Reading(content=b"", version=None)


class Slot(Protocol):
    """A small file that several processes may try to change at once."""

    def read(self) -> Reading:
        """Return the content and its version, which is None if there is no file."""

    def swap(self, content: bytes, version: str | None) -> bool:
        """Write the content, unless the version has changed. Return whether it was written."""

    def clear(self, version: str) -> None:
        """Make the slot vacant, unless the version has changed."""

    def is_atomic(self) -> bool:
        """Tell whether `swap` can be relied on. Ask after one has succeeded."""


class FileSlot:
    """A slot on a disk without locks. Writers take turns by creating a second file, which only one of them can."""

    def __init__(self, file: Location) -> None:
        self._path = file.path
        self._turn_path = file.path + PARTIAL

    def read(self) -> Reading:
        """Return the content, which in hex is also its version. A missing or empty file is vacant."""
        try:
            with open(self._path, "rb") as file:
                content = file.read()
        except FileNotFoundError:
            return _VACANT
        if not content:
            return _VACANT
        return Reading(content, version=content.hex())

    def swap(self, content: bytes, version: str | None) -> bool:
        """Write the content, unless the version has changed. Return whether it was written."""
        with self._in_turn():
            if self.read().version != version:
                return False
            with open(self._path, "wb") as file:  # In place: another host may have a lock on this very file.
                file.write(content)
            return True

    def clear(self, version: str) -> None:
        self.swap(b"", version)

    def is_atomic(self) -> bool:
        return True

    @contextmanager
    def _in_turn(self) -> Iterator[None]:
        """Be the only writer for the length of a `with` block."""
        self._wait_for_turn()
        try:
            yield
        finally:
            with suppress(FileNotFoundError):
                os.remove(self._turn_path)

    def _wait_for_turn(self) -> None:
        """Create the file that marks a writer's turn, waiting for as long as another writer's is there.

        A turn that lasts for seconds is that of a dead process, and is ended. Only our own clock is trusted to tell.
        """
        seen_stamp = None
        seen_since = time.monotonic()
        while True:
            with suppress(FileExistsError):
                open(self._turn_path, "xb").close()
                return
            with suppress(FileNotFoundError):  # The other's turn has just ended.
                stamp = os.stat(self._turn_path).st_mtime_ns
                if stamp != seen_stamp:
                    seen_stamp = stamp
                    seen_since = time.monotonic()
                elif time.monotonic() > seen_since + _ABANDONED_SECONDS:
                    os.remove(self._turn_path)
            time.sleep(_POLL_SECONDS)


class ObjectSlot:
    """A slot in S3, changed by conditional writes. Some stores refuse those, and some ignore the conditions."""

    def __init__(self, file: Location) -> None:
        self._file = file
        _, _, self._key = file.path.partition("/")
        self._send = partial(file.fs.request, silence_seconds=SILENCE_SECONDS)
        self._last_content = b""
        self._has_condition: dict[tuple[str, ...], bool] = {}  # By operation and condition, as far as it is known.

    def read(self) -> Reading:
        """Return the object's content, with its ETag as the version."""
        try:
            answer = self._request("get_object")
        except FileNotFoundError:
            return _VACANT
        except PermissionError:  # Also said of a missing key, to those who may not list the whole bucket.
            if not self._file.is_file():
                return _VACANT
            answer = self._request("get_object")
        return Reading(answer["Body"], version=answer["ETag"])

    def swap(self, content: bytes, version: str | None) -> bool:
        """Write the content, unless the version has changed. Return whether it was written."""
        self._last_content = content
        condition = {"IfMatch": version} if version else {"IfNoneMatch": "*"}
        return self._change("put_object", condition, Body=content)

    def clear(self, version: str) -> None:
        self._change("delete_object", {"IfMatch": version})

    def is_atomic(self) -> bool:
        """Tell whether the store heeds conditions, by writing the same content again on two that do not hold."""
        wrong_etag = '"00000000000000000000000000000000"'
        for false_condition in ({"IfNoneMatch": "*"}, {"IfMatch": wrong_etag}):
            if self._change("put_object", false_condition, Body=self._last_content):
                return False
        return True

    def _change(self, operation: str, condition: dict[str, str], **parameters: Any) -> bool:
        """Write or delete the object on a condition, and return whether that was done.

        The condition is left out only for a store that is shown to lack it.
        """
        kind = (operation, *condition)
        if kind not in self._has_condition:
            try:
                is_done = self._holds(operation, self._key, condition, parameters)
                self._has_condition[kind] = True
                return is_done
            except OSError as error:
                if error.errno not in _REFUSALS:
                    raise
            self._has_condition[kind] = self._takes(operation, condition, parameters)

        if not self._has_condition[kind]:
            self._request(operation, **parameters)
            return True
        return self._holds_in_two_tries(operation, condition, parameters)

    def _holds_in_two_tries(self, operation: str, condition: dict[str, str], parameters: dict[str, Any]) -> bool:
        """Send a request whose condition the store takes, and once more if it is refused for some passing cause."""
        try:
            return self._holds(operation, self._key, condition, parameters)
        except OSError as error:
            if error.errno not in _REFUSALS:
                raise
        return self._holds(operation, self._key, condition, parameters)

    def _holds(self, operation: str, key: str, condition: dict[str, str], parameters: dict[str, Any]) -> bool:
        """Send a conditional request, and return whether its condition held."""
        try:
            self._send(operation, Key=key, **condition, **parameters)
        except (FileExistsError, FileNotFoundError):
            return False
        return True

    def _takes(self, operation: str, condition: dict[str, str], parameters: dict[str, Any]) -> bool:
        """Tell whether the store takes this condition, by trials on an object that nobody else uses.

        It does not if, time after time, it accepts a plain write and refuses the conditional request.
        """
        trial_key = f"{self._key}.{uuid.uuid4().hex}{PARTIAL}"
        try:
            for _ in range(_TRIALS):
                self._send("put_object", Key=trial_key, Body=b"")
                try:
                    self._holds(operation, trial_key, condition, parameters)
                    return True
                except OSError as error:
                    if error.errno not in _REFUSALS:
                        raise
            return False
        finally:
            with suppress(OSError):
                self._send("delete_object", Key=trial_key)

    def _request(self, operation: str, **parameters: Any) -> Any:
        return self._send(operation, Key=self._key, **parameters)
