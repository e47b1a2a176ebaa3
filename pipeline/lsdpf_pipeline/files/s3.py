"""The files and folders of a bucket. Import this only for an s3:// URI, as boto3 is slow to load.

Parts of a file are read by our own requests: a managed download fetches a whole object, and Arrow's and DuckDB's
clients have settings of their own.
"""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple, cast

from boto3.s3.transfer import TransferConfig

from lsdpf_pipeline.files.read_ahead import THREADS, read_ahead
from lsdpf_pipeline.files.s3_faults import as_os_errors
from lsdpf_pipeline.files.s3_requests import Requests

FIRST_CONTACT_SECONDS = 20.0
DRIVER_PATIENCE_SECONDS = 300.0
WORKER_PATIENCE_SECONDS = 50.0  # Its shard can go to another.
RANGE_BYTES = 8 << 20
PART_BYTES = 16 << 20
COPY_BYTES = 1 << 30  # S3 copies 5 GB at most in one request.


class Piece(NamedTuple):
    """Some bytes of an object, and what the store said of the whole."""

    content: bytes
    whole_size: int
    version: str | None  # Its ETag.


def key_of(path: str) -> str:
    """Return the key in a path of the form bucket/key."""
    _, _, key = path.partition("/")
    return key


def _prefix_of(path: str) -> str:
    """Return what the keys in the folder at `path` begin with."""
    key = key_of(path)
    return key + "/" if key else ""


class Bucket:
    """One S3 bucket. Paths start with the bucket's name. Each process finds its own credentials."""

    def __init__(self, name: str, region: str | None, endpoint: str | None, patience: float) -> None:
        """`patience` is the seconds for which a request waits out a passing fault."""
        self.request = Requests(name, region, endpoint, patience)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the bucket for a worker, with a worker's patience."""
        request = self.request
        return Bucket, (request.bucket, request.region, request.endpoint, WORKER_PATIENCE_SECONDS)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bucket):
            return False
        return (self.request.bucket, self.request.endpoint) == (other.request.bucket, other.request.endpoint)

    def is_file(self, path: str) -> bool:
        """Tell whether an object has this path. Raise PermissionError if the path is closed to us."""
        if not key_of(path):
            return False
        try:
            self.size(path)
        except FileNotFoundError:
            return False
        return True

    def is_folder(self, path: str) -> bool:
        """Tell whether there are objects under this path, and none at it. Raise PermissionError if it is closed."""
        if not key_of(path):
            return True
        if self.is_file(path):
            return False
        return bool(self._first_key(_prefix_of(path)))

    def size(self, path: str) -> int:
        """Return an object's size. This is no HEAD request, as the refusal of one has no code."""
        return self.piece(path, 0, 1).whole_size

    def _first_key(self, prefix: str) -> str | None:
        """Return the first key that begins with `prefix`: "" if there is none, and None if we may not list them."""
        try:
            listing = self.request("list_objects_v2", Prefix=prefix, MaxKeys=1)
        except PermissionError:
            return None
        return next((entry["Key"] for entry in listing.get("Contents", [])), "")

    def _is_missing(self, path: str) -> bool:
        """Tell whether a listing shows that no object has this path, or else that it is a folder."""
        key = key_of(path)
        first = self._first_key(key)
        if first is not None:
            return first != key
        return self._first_key(key + "/") is not None  # Rights to a folder do not cover its bare name.

    def sizes(self, path: str, recursive: bool) -> dict[str, int | None]:
        """Return the size of each thing in a folder, by relative path. Folders have None."""
        prefix = _prefix_of(path)
        sizes: dict[str, int | None] = {}
        for key, size in self._listed(prefix, recursive):
            relative_path = key.removeprefix(prefix)
            folder, _, name = relative_path.rpartition("/")
            if name:  # Some tools mark a folder by a key that ends in a slash.
                sizes[relative_path] = size
            while folder:
                sizes.setdefault(folder, None)
                folder, _, _ = folder.rpartition("/")
        return sizes

    def _listed(self, prefix: str, recursive: bool) -> Iterator[tuple[str, int]]:
        """Yield the keys that begin with `prefix`, with their sizes. Unless `recursive`, they end at the next slash."""
        depth = {} if recursive else {"Delimiter": "/"}
        with as_os_errors():
            pages = self.request.client().get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self.request.bucket, Prefix=prefix, **depth):
                for entry in page.get("Contents", []):
                    yield entry["Key"], entry["Size"]
                for entry in page.get("CommonPrefixes", []):
                    yield entry["Prefix"], 0

    def piece(self, path: str, start: int, stop: int | None = None, version: str | None = None) -> Piece:
        """Return the bytes of an object from `start` to just before `stop`; or with a negative `start`, its last.

        Raise OSError if it is no longer that `version`, so that pieces of two versions are never joined.
        """
        span = str(start) if stop is None else f"{start}-{stop - 1}"
        try:
            answer = self.request("get_object", Key=key_of(path), Range=f"bytes={span}")
        except PermissionError:  # Also said of a missing key, to those who may not list the whole bucket.
            if self._is_missing(path):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path) from None
            raise
        except OSError as error:
            if error.errno != errno.ERANGE:
                raise
            answer = {"Body": b""}  # An empty object has no range.
        if version is not None and answer.get("ETag") != version:
            raise OSError(errno.ESTALE, f"s3://{path} was replaced while it was read")

        content = answer["Body"]
        if "ContentRange" not in answer:  # The store has sent all of it.
            return Piece(content[start:stop], len(content), answer.get("ETag"))
        _, _, whole_size = answer["ContentRange"].rpartition("/")
        return Piece(content, int(whole_size), answer.get("ETag"))

    def chunks(self, path: str) -> Iterator[bytes]:
        """Yield an object's bytes. After its first range, several are on their way at once."""
        first = self.piece(path, 0, RANGE_BYTES)
        if first.content:
            yield first.content

        def read_range(start: int) -> bytes:
            return self.piece(path, start, start + RANGE_BYTES, first.version).content

        yield from read_ahead(read_range, range(RANGE_BYTES, first.whole_size, RANGE_BYTES))

    @contextmanager
    def uploading(self, path: str) -> Iterator[IO[bytes]]:
        """Yield a file whose bytes become the object at `path` if the `with` block ends well.

        It is sent only then, as parts of one size can be chosen only for a known whole.
        """
        with _Spool(max_size=PART_BYTES) as file:
            yield cast(IO[bytes], file)
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
            if size <= PART_BYTES:
                self.request("put_object", Key=key_of(path), Body=file.read())
                return
            with as_os_errors():
                client = self.request.client()
                client.upload_fileobj(file, self.request.bucket, key_of(path), Config=_in_parts_of(PART_BYTES))

    def copy_file(self, path: str, to: str) -> None:
        """Copy an object within the store; a large one in parts."""
        source = {"Bucket": self.request.bucket, "Key": key_of(path)}
        if self.size(path) <= COPY_BYTES:
            self.request("copy_object", Key=key_of(to), CopySource=source)
            return
        with as_os_errors():
            self.request.client().copy(source, self.request.bucket, key_of(to), Config=_in_parts_of(COPY_BYTES))

    def move(self, path: str, to: str) -> None:
        self.copy_file(path, to)
        self.delete_file(path)

    def delete_file(self, path: str) -> None:
        self.request("delete_object", Key=key_of(path))

    def delete_dir(self, path: str) -> None:
        for key, _ in list(self._listed(_prefix_of(path), recursive=True)):
            self.request("delete_object", Key=key)


class _Spool(tempfile.SpooledTemporaryFile):
    """A file in memory or, once it is large, in the temporary folder, which its errors name."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            place = f"in {tempfile.gettempdir()}, where it waits for its upload; TMPDIR can name another folder"
            raise OSError(error.errno, f"{error.strerror} {place}") from None


def _in_parts_of(part_bytes: int) -> TransferConfig:
    """Return the settings of a managed transfer. boto3 makes the parts larger if there would be over 10,000."""
    return TransferConfig(
        multipart_threshold=part_bytes,
        multipart_chunksize=part_bytes,
        max_concurrency=THREADS,
        preferred_transfer_client="classic",  # The other is a client of its own, with other settings.
    )


def connect(name: str, key: str) -> Bucket:
    """Return the bucket of that name, once a first request has shown that it answers.

    This needs no rights outside `key`. It raises OSError if the bucket cannot be reached.
    """
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL") or None
    region = os.environ.get("AWS_DEFAULT_REGION") or os.environ.get("AWS_REGION") or None
    bucket = Bucket(name, region, endpoint, FIRST_CONTACT_SECONDS)
    request = bucket.request
    with suppress(PermissionError):  # Reading a file takes no right to list.
        request("list_objects_v2", Prefix=_prefix_of(f"{name}/{key}"), MaxKeys=1)
    request.patience.seconds = DRIVER_PATIENCE_SECONDS

    # Workers go where a profile has sent this client, though their nodes may lack that profile.
    settings = request.client().meta
    request.region = settings.region_name
    if ".amazonaws.com" not in settings.endpoint_url:
        request.endpoint = settings.endpoint_url
    return bucket
