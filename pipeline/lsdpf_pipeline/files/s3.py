"""A bucket as an Arrow file system. Import this only for an s3:// URI, as boto3 is slow to load.

Arrow reads and lists. boto3 does the rest, as Arrow has no conditional writes, copies 5 GB at most, publishes an
upload that was cut short, and writes markers for folders that the credentials may not cover.
"""

import errno
import os
from contextlib import AbstractContextManager, suppress
from typing import IO, Any

import pyarrow.fs as pafs

from lsdpf_pipeline.files import s3_uploads
from lsdpf_pipeline.files.s3_requests import Requests

_ARROW_ATTEMPTS = 11  # Its pauses double from 50 ms, and add up to 51 s.
FIRST_CONTACT_SECONDS = 20.0
DRIVER_PATIENCE_SECONDS = 300.0
WORKER_PATIENCE_SECONDS = 50.0  # Its shard can go to another.
_KEYS_IN_A_LISTING = 1000  # The most that S3 gives at once.


def key_of(path: str) -> str:
    """Return the key in a path of the form bucket/key."""
    _, _, key = path.partition("/")
    return key


class Bucket(pafs.S3FileSystem):
    """One S3 bucket as a file system. Paths start with the bucket's name. Each process finds its own credentials."""

    def __init__(self, name: str, region: str | None, endpoint: str | None, patience: float) -> None:
        """Set up both clients. `patience` is the seconds for which boto3's requests wait out a passing fault."""
        retries = pafs.AwsDefaultS3RetryStrategy(max_attempts=_ARROW_ATTEMPTS)
        super().__init__(region=region, endpoint_override=endpoint, retry_strategy=retries)
        self._settings = (name, region, endpoint)
        self.request = Requests(name, region or self.region or None, endpoint, patience)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the bucket for a worker, with a worker's patience. Arrow's own way drops the retry strategy."""
        name, region, endpoint = self._settings
        return Bucket, (name, region, endpoint, WORKER_PATIENCE_SECONDS)

    def get_file_info(self, what: Any) -> Any:
        """Look up one path by boto3, and leave a selector or a list of paths to Arrow."""
        if isinstance(what, str):
            return self._info(what)
        return super().get_file_info(what)

    def _info(self, path: str) -> pafs.FileInfo:
        """Return whether a path is a file, a folder or missing. Raise PermissionError if it is closed to us."""
        key = key_of(path)
        if not key:
            return pafs.FileInfo(path, pafs.FileType.Directory)
        try:
            head = self.request("head_object", Key=key)
        except FileNotFoundError:
            with suppress(PermissionError):
                if self._is_folder(key):
                    return pafs.FileInfo(path, pafs.FileType.Directory)
            return pafs.FileInfo(path, pafs.FileType.NotFound)
        except PermissionError:
            # This is also said of a missing key, to those who may not list the whole bucket. A listing may tell.
            with suppress(PermissionError):
                if self._is_folder(key):
                    return pafs.FileInfo(path, pafs.FileType.Directory)
                if not self._is_listed(key):
                    return pafs.FileInfo(path, pafs.FileType.NotFound)
            raise
        return pafs.FileInfo(path, pafs.FileType.File, size=head["ContentLength"])

    def _is_folder(self, key: str) -> bool:
        return bool(self._keys(key + "/", most=1))

    def _is_listed(self, key: str) -> bool:
        """Tell whether a listing shows an object with this very key. One that we may not make shows none."""
        try:
            return self._keys(key, most=1) == [key]
        except PermissionError:
            return False

    def _keys(self, prefix: str, most: int, patience: float | None = None) -> list[str]:
        """Return the first keys, at `most` so many, that begin with `prefix`."""
        listing = self.request("list_objects_v2", patience, Prefix=prefix, MaxKeys=most)
        return [entry["Key"] for entry in listing.get("Contents", [])]

    def open_input_stream(self, path: str, **settings: Any) -> Any:
        """Open a file as Arrow does, but raise FileNotFoundError where S3 denies access to one that is missing."""
        try:
            return super().open_input_stream(path, **settings)
        except OSError as error:
            if "ACCESS_DENIED" in str(error) and not self._info(path).is_file:
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path) from None
            raise

    def uploading(self, path: str) -> AbstractContextManager[IO[bytes]]:
        """Open a stream whose bytes become the file at `path` if the `with` block ends well."""
        return s3_uploads.uploading(self.request, key_of(path))

    def copy_file(self, path: str, to: str) -> None:
        s3_uploads.copy(self.request, key_of(path), key_of(to))

    def move(self, path: str, to: str) -> None:
        self.copy_file(path, to)
        self.delete_file(path)

    def delete_file(self, path: str) -> None:
        self.request("delete_object", Key=key_of(path))

    def delete_dir(self, path: str) -> None:
        prefix = key_of(path) + "/"
        while keys := self._keys(prefix, most=_KEYS_IN_A_LISTING):
            for key in keys:
                self.request("delete_object", Key=key)


def connect(name: str, key: str) -> Bucket:
    """Return the bucket of that name, once a first request has shown that it answers.

    This needs no rights outside `key`. It raises OSError or ValueError if the bucket cannot be reached.
    """
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL") or None
    region = None
    if endpoint is None:
        region = pafs.resolve_s3_region(name)  # AWS tells a bucket's region even to those whom it refuses.
    bucket = Bucket(name, region, endpoint, DRIVER_PATIENCE_SECONDS)
    prefix = key + "/" if key else ""
    with suppress(PermissionError):  # Reading a file takes no right to list.
        bucket._keys(prefix, most=1, patience=FIRST_CONTACT_SECONDS)
    return bucket
