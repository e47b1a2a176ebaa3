"""Files on a local disk or in S3, written whole or not at all."""

import errno
import io
import os
import re
import shutil
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import IO, Any

import pyarrow as pa
import pyarrow.fs as pafs

from lsdpf_pipeline.errors import InputError, RunStopped, first_line

PathLike = str | os.PathLike[str]
PARTIAL = ".partial"  # Ends the name of what is still being written.
_S3 = "s3://"
_IN_USE_PAUSES = (0.05, 0.1, 0.2, 0.5, 1, 1, 2, 5)  # In seconds.
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Location:
    """A file or a folder, on a local disk or in S3. It need not exist. `folder / name` gives one inside it."""

    fs: Any  # Arrow's LocalFileSystem, or an `s3.Bucket`.
    path: str  # With forward slashes, on Windows too.
    shown: str  # As the user wrote it.

    def __str__(self) -> str:
        return self.shown

    def __truediv__(self, name: str) -> "Location":
        return replace(self, path=f"{self.path.rstrip('/')}/{name}", shown=f"{self.shown.rstrip('/')}/{name}")

    @property
    def name(self) -> str:
        return self.path.split("/")[-1]

    @property
    def suffix(self) -> str:
        """Return the name's last suffix in lower case, such as ".csv"."""
        _, suffix = os.path.splitext(self.name)
        return suffix.lower()

    @property
    def is_local(self) -> bool:
        return isinstance(self.fs, pafs.LocalFileSystem)

    @property
    def absolute(self) -> str:
        """Return the absolute path, or the s3:// URI."""
        if self.is_local:
            return self.path
        return _S3 + self.path

    def is_file(self) -> bool:
        if not self.is_local:
            return bool(self.fs.is_file(self.path))
        return bool(self.fs.get_file_info(self.path).is_file)

    def is_folder(self) -> bool:
        if not self.is_local:
            return bool(self.fs.is_folder(self.path))
        return bool(self.fs.get_file_info(self.path).type == pafs.FileType.Directory)

    def size(self) -> int:
        if not self.is_local:
            return int(self.fs.size(self.path))
        return os.path.getsize(self.path)

    def sizes(self, recursive: bool = False) -> dict[str, int | None]:
        """Return the size of each thing in this folder, by relative path and in its order. Folders have None.

        A folder that does not exist holds nothing.
        """
        if not self.is_local:
            return dict(sorted(self.fs.sizes(self.path, recursive).items()))
        selector = pafs.FileSelector(self.path, allow_not_found=True, recursive=recursive)
        entries = []
        for info in self.fs.get_file_info(selector):
            relative_path = info.path[len(self.path) :].lstrip("/")
            entries.append((relative_path, info.size))
        return dict(sorted(entries))

    def chunks(self) -> Iterator[bytes]:
        """Yield the file's bytes a few megabytes at a time, as they are stored: nothing is decompressed."""
        if not self.is_local:
            yield from self.fs.chunks(self.path)
            return
        with self.fs.open_input_stream(self.path, compression=None) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk

    def read(self) -> bytes:
        """Return the file's bytes. Joining its chunks at the end would take twice the memory, and time to map that."""
        content = io.BytesIO()
        content.writelines(self.chunks())
        return content.getvalue()

    def read_buffer(self) -> pa.Buffer:
        """Return the file's bytes in memory of Arrow's own, so that `for_arrow` need not copy them."""
        # The system takes its memory back when the file is parsed; the default pool would keep it.
        buffer = pa.allocate_buffer(self.size(), memory_pool=pa.system_memory_pool())
        writer = pa.FixedSizeBufferWriter(buffer)
        bytes_read = 0
        for chunk in self.chunks():
            bytes_read += len(chunk)
            if bytes_read > buffer.size:
                break
            writer.write(chunk)
        if bytes_read != buffer.size:
            raise OSError(errno.ESTALE, "it changed while it was read")
        return buffer

    @contextmanager
    def creating(self) -> Iterator[IO[bytes]]:
        """Write a file under its own name, and flush it to the disk."""
        if not self.is_local:
            with self.fs.uploading(self.path) as stream:
                yield stream
            return
        with open(self.path, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def replacing(self) -> Iterator[IO[bytes]]:
        """Write a file that takes this name only once it is whole."""
        if not self.is_local:  # As every object does.
            with self.creating() as stream:
                yield stream
            return
        folder, _, _ = self.path.rpartition("/")
        partial = replace(self, path=f"{folder}/.{uuid.uuid4().hex}{PARTIAL}")
        try:
            with partial.creating() as file:
                yield file
            partial.move(self)
            replace(self, path=folder or "/").sync()
        except BaseException:
            with suppress(OSError):
                partial.remove()
            raise

    def write(self, content: bytes) -> None:
        with self.replacing() as file:
            file.write(content)

    def move(self, to: "Location") -> None:
        _retry_while_in_use(lambda: self.fs.move(self.path, to.path))

    def link(self, to: "Location") -> None:
        """Give a file a second name; by a copy where there are no hard links."""
        if not self.is_local:
            self.fs.copy_file(self.path, to.path)
            return
        try:
            os.link(self.path, to.path)
        except OSError:
            with open(self.path, "rb") as old, to.replacing() as new:
                shutil.copyfileobj(old, new)

    def sync(self) -> None:
        """Make the names in a folder survive a power cut. Windows cannot open a folder for that."""
        if not self.is_local or sys.platform == "win32":
            return
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network disks cannot.
                raise
        finally:
            os.close(descriptor)

    def make_folder(self) -> None:
        """Create this folder, and any above it that are missing. S3 needs none."""
        if self.is_local:
            os.makedirs(self.path, exist_ok=True)

    def remove(self) -> None:
        """Remove this file, or this folder with all that it holds, if it exists."""
        with suppress(FileNotFoundError):
            if self.is_folder():
                _retry_while_in_use(lambda: self.fs.delete_dir(self.path))
            else:
                _retry_while_in_use(lambda: self.fs.delete_file(self.path))


def _retry_while_in_use(change: Callable[[], None]) -> None:
    """Call `change`; and on Windows, while it raises PermissionError, call it again for some seconds.

    Windows neither replaces nor removes a file that is open, as in a reader of the run or a virus scanner.
    """
    if sys.platform == "win32":
        for pause in _IN_USE_PAUSES:
            try:
                change()
                return
            except PermissionError:
                time.sleep(pause)
    change()


def locate(path: PathLike) -> Location:
    """Return the location that a user's path or s3:// URI names. Refuse any other URI, an empty path and a pipe."""
    shown = os.fspath(path)
    if shown.startswith(_S3):
        return _in_s3(shown)
    if "://" in shown or not shown:
        raise InputError(f"'{shown}' is neither a local path nor an s3:// URI")
    with suppress(OSError):
        if stat.S_ISFIFO(os.stat(shown).st_mode):
            raise InputError(f"{shown} is a pipe, which a run could not read again to resume; name a file")
    real_path = os.path.realpath(os.path.expanduser(shown))
    return Location(pafs.LocalFileSystem(), real_path.replace(os.sep, "/"), shown)


def _in_s3(shown: str) -> Location:
    """Return the location of an s3:// URI. Raise InputError if it is malformed or its bucket cannot be reached."""
    from lsdpf_pipeline.files.s3 import connect

    path = shown.removeprefix(_S3).rstrip("/")
    bucket, _, key = path.partition("/")
    if not bucket:
        raise InputError(f"{shown} names no bucket; write s3://bucket/key")
    if "//" in path:
        raise InputError(f"{shown} has an empty name between two slashes; remove one of them")
    try:
        return Location(connect(bucket, key), path, shown)
    except OSError as error:
        raise InputError(f"{shown}: cannot be reached: {first_line(error)}") from None


@contextmanager
def reading(what: Any) -> Iterator[None]:
    """Turn a failure to read, within the `with` block, into an InputError about the file `what`."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{what}: no such file") from None
    except OSError as error:
        raise InputError(f"{what}: cannot be read: {first_line(error)}") from None


def output_file(path: PathLike, suffixes: tuple[str, ...], inputs: tuple[PathLike | None, ...] = ()) -> Location:
    """Return where a command is to write, checked before it does its work.

    The name must end in one of `suffixes`, and be neither a folder nor one of the command's `inputs`.
    """
    out = locate(path)
    if out.suffix not in suffixes:
        raise InputError(f"{out}: the name must end in {' or '.join(suffixes)}")
    with reading(out):
        if out.is_folder():
            raise InputError(f"{out} is a folder; name a file to write")
    for given in inputs:
        if given is None:
            continue
        input_file, _ = split_layer(given)
        if locate(input_file).path == out.path:
            raise InputError(f"{out} is an input of this command; write to another file")
    return out


@contextmanager
def writing(out: Location) -> Iterator[IO[bytes]]:
    """Write a command's output file. An older one stays as it is if that fails.

    A full or failing disk raises RunStopped, and any other OSError becomes an InputError.
    """
    try:
        if out.is_local:
            os.makedirs(os.path.dirname(out.path), exist_ok=True)
        with out.replacing() as file:
            yield file
    except OSError as error:
        message = f"{out}: cannot be written: {first_line(error)}"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise RunStopped(message) from None
        raise InputError(message) from None


def split_layer(path: PathLike) -> tuple[str, str | None]:
    """Split `city.gpkg:edges` into a file and a layer, or None for no layer.

    A file that really has the whole name comes first, and then the longest name before a colon that a file has.
    If there is no such file, the split is at the first colon that follows a suffix and has no slash after it.
    """
    whole = os.fspath(path)
    start = _first_place_for_layer_colon(whole)
    colons = [index for index in range(start, len(whole) - 1) if whole[index] == ":"]
    if not colons or "://" in whole[start:]:
        return whole, None

    splits = [(whole[:colon], whole[colon + 1 :]) for colon in colons]
    with reading(whole):
        if locate(whole).is_file() or locate(whole).is_folder():
            return whole, None
        existing = [(file, layer) for file, layer in reversed(splits) if locate(file).is_file()]
    if existing:
        return existing[0]
    for file, layer in splits:
        has_suffix = re.search(r"\.[A-Za-z]\w*$", file)
        if has_suffix and "/" not in layer:
            return file, layer
    return whole, None


def _first_place_for_layer_colon(path: str) -> int:
    """Return the index from which a colon may mark a layer: past "s3://", a drive's "C:" or the first character."""
    if path.startswith(_S3):
        return len(_S3)
    if re.match(r"[A-Za-z]:[\\/]", path):
        return len("C:")
    return 1
