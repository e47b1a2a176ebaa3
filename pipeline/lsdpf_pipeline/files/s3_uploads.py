"""Objects of any size, written or copied in parts. An object appears whole or not at all."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, cast

from lsdpf_pipeline.files.s3_requests import Requests

PART_BYTES = 16 << 20
COPY_BYTES = 1 << 30  # S3 copies 5 GB at most in one request.
_PARTS_OF_ONE_SIZE = 250  # After so many, parts grow by PART_BYTES, as an object may have only 10,000.


class _MultipartUpload:
    """The parts of one object. S3 hears of the upload only once a first part is added."""

    def __init__(self, request: Requests, key: str) -> None:
        self._request = request
        self._key = key
        self._upload_id: str | None = None
        self.parts: list[dict[str, Any]] = []  # The number and the ETag of each that was sent.

    def add_part(self, operation: str, **parameters: Any) -> None:
        """Send the next part, by the operation "upload_part" or "upload_part_copy"."""
        if self._upload_id is None:
            begun = self._request("create_multipart_upload", Key=self._key)
            self._upload_id = begun["UploadId"]
        number = len(self.parts) + 1
        answer = self._ask(operation, PartNumber=number, **parameters)
        part = answer.get("CopyPartResult", answer)  # The answer to a copy has its ETag one level down.
        self.parts.append({"PartNumber": number, "ETag": part["ETag"]})

    def _ask(self, operation: str, **parameters: Any) -> Any:
        """Send a request about this upload, and return the answer."""
        return self._request(operation, Key=self._key, UploadId=self._upload_id, **parameters)

    @contextmanager
    def completing(self) -> Iterator[None]:
        """After the `with` block, join the parts into the object, if any were added. On a failure, discard them."""
        try:
            yield
            if self._upload_id is not None:
                self._ask("complete_multipart_upload", MultipartUpload={"Parts": self.parts})
        except BaseException:
            if self._upload_id is not None:
                with suppress(OSError):  # Parts that stay are charged for.
                    self._ask("abort_multipart_upload", patience=1)
            raise


class _Stream(io.RawIOBase):
    """A file to write to, which sends its bytes as the parts of an upload."""

    def __init__(self, upload: _MultipartUpload) -> None:
        self._upload = upload
        self._position = 0
        self.waiting = bytearray()  # What is not sent yet.
        self.failure: OSError | None = None  # Why a part could not be sent.

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        """Take all of `data`, and send a part whenever enough is waiting. After one failure, every write fails."""
        if self.failure:
            raise self.failure
        view = memoryview(data).cast("B")
        for start in range(0, len(view), PART_BYTES):
            self.waiting.extend(view[start : start + PART_BYTES])
            part_size = PART_BYTES * (1 + len(self._upload.parts) // _PARTS_OF_ONE_SIZE)
            if len(self.waiting) >= part_size:
                self.send()
        self._position += len(view)
        return len(view)

    def send(self) -> None:
        """Send the waiting bytes as the next part."""
        try:
            self._upload.add_part("upload_part", Body=self.waiting)
        except OSError as error:
            self.failure = error
            raise
        self.waiting = bytearray()


@contextmanager
def uploading(request: Requests, key: str) -> Iterator[IO[bytes]]:
    """Yield a stream whose bytes become the object `key` if the `with` block ends well."""
    upload = _MultipartUpload(request, key)
    stream = _Stream(upload)
    with upload.completing():
        try:
            yield cast(IO[bytes], stream)
        finally:
            if stream.failure:  # With its errno, whatever the library in between made of it.
                raise stream.failure
        if not upload.parts:  # It is small enough for one request.
            request("put_object", Key=key, Body=stream.waiting)
        elif stream.waiting:
            stream.send()


def copy(request: Requests, key: str, to: str) -> None:
    """Copy an object to the key `to` in the same bucket; a large one in parts."""
    size = request("head_object", Key=key)["ContentLength"]
    source = {"Bucket": request.bucket, "Key": key}
    if size <= COPY_BYTES:
        request("copy_object", Key=to, CopySource=source)
        return
    upload = _MultipartUpload(request, to)
    with upload.completing():
        for start in range(0, size, COPY_BYTES):
            last = min(size, start + COPY_BYTES) - 1
            upload.add_part("upload_part_copy", CopySource=source, CopySourceRange=f"bytes={start}-{last}")
