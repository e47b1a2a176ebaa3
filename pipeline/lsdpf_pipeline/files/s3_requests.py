"""Requests to one bucket, which wait out passing faults and fail as OSError."""

import errno
import random
import threading
import time
from typing import Any

import boto3
import botocore
import botocore.config
import botocore.exceptions as faults

from lsdpf_pipeline.errors import first_line

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 4
_DESPAIR_SECONDS = 30  # After giving up, so that tidying up does not wait out the same outage at each of its steps.
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_PASSING_CODES = ("RequestTimeout", "SlowDown", "InternalError", "OperationAborted", "ConditionalRequestConflict")
_ERRNOS = {403: errno.EACCES, 404: errno.ENOENT, 412: errno.EEXIST, 501: errno.ENOSYS}


class Requests:
    """A function that sends boto3's operations to one bucket.

    A fault that outlasts the patience has errno EAGAIN; a condition that does not hold is a FileExistsError.
    """

    def __init__(self, bucket: str, region: str | None, endpoint: str | None, patience: float) -> None:
        self.bucket = bucket
        self._region = region
        self._endpoint = endpoint
        self._patience = patience  # In seconds.
        self._impatient_until = 0.0  # Until this moment of time.monotonic(), nothing is tried twice.
        self._client: Any = None
        self._connecting = threading.Lock()

    def __call__(self, operation: str, patience: float | None = None, **parameters: Any) -> Any:
        """Return S3's answer to an operation, trying again after passing faults for up to `patience` seconds.

        The patience is the bucket's by default. Once it has run out, requests get a single try for a while.
        """
        deadline = time.monotonic() + (patience or self._patience)
        pause = _FIRST_PAUSE_SECONDS
        while True:
            try:
                return self._try_once(operation, parameters)
            except (faults.BotoCoreError, faults.ClientError, ValueError) as fault:
                error = _as_os_error(fault)
            if error.errno != errno.EAGAIN:
                raise error
            now = time.monotonic()
            if now < self._impatient_until:
                raise error
            if now > deadline:
                self._impatient_until = now + _DESPAIR_SECONDS
                raise error
            time.sleep(pause * random.uniform(0.5, 1))  # Or all workers would come back at once.
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _try_once(self, operation: str, parameters: dict[str, Any]) -> Any:
        """Send one request, and return its answer with any "Body" read into bytes. An answer restores our patience."""
        send = getattr(self._connected(), operation)
        answer = send(Bucket=self.bucket, **parameters)
        self._impatient_until = 0.0
        if "Body" in answer:
            return answer | {"Body": answer["Body"].read()}
        return answer

    def _connected(self) -> Any:
        """Return boto3's client. It is made at the first request, by when a worker has its user's home folder back."""
        with self._connecting:
            if self._client is None:
                session = boto3.Session()
                config = botocore.config.Config(
                    retries={"total_max_attempts": 1},
                    connect_timeout=10,
                    read_timeout=60,
                    signature_version=None if session.get_credentials() else botocore.UNSIGNED,
                    ignore_configured_endpoint_urls=True,  # Arrow would not follow.
                    request_checksum_calculation="when_required",  # Many stores other than AWS lack the newer ones.
                    response_checksum_validation="when_required",
                )
                self._client = session.client("s3", self._region, endpoint_url=self._endpoint, config=config)
            return self._client


def _as_os_error(fault: Exception) -> OSError:
    """Return an OSError that stands for a fault of boto3. Its errno is EAGAIN if the fault may pass."""
    if isinstance(fault, faults.ClientError):
        return _refusal_as_os_error(fault)
    message = first_line(fault).rstrip(":")
    if isinstance(fault, faults.ConnectionError | faults.HTTPClientError | faults.CredentialRetrievalError):
        return OSError(errno.EAGAIN, message)
    return OSError(errno.EINVAL, message)


def _refusal_as_os_error(fault: faults.ClientError) -> OSError:
    """Return an OSError that stands for an error in S3's answer. Its errno is EAGAIN if the error may pass."""
    status = fault.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    details = fault.response.get("Error", {})
    code = details.get("Code")
    if code == "NoSuchBucket":
        return OSError(errno.ENXIO, "there is no such bucket")
    message = f"S3 answered {fault.operation_name} with {status}: {details.get('Message') or code}"
    if status in _PASSING_STATUSES or code in _PASSING_CODES:
        return OSError(errno.EAGAIN, message)
    return OSError(_ERRNOS.get(status, errno.EINVAL), message)
