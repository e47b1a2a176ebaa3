"""Which of boto3's faults may pass, and the OSError that stands for each."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

import botocore.exceptions as faults

from lsdpf_pipeline.errors import first_line

_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_PASSING_CODES = ("RequestTimeout", "SlowDown", "InternalError", "OperationAborted", "ConditionalRequestConflict")
# Not their base HTTPClientError, which also wraps the error by which a managed transfer calls off its parts.
_PASSING_FAULTS = (
    faults.ConnectionError,
    faults.ConnectionClosedError,
    faults.ReadTimeoutError,
    faults.ResponseStreamingError,
    faults.CredentialRetrievalError,
)
_ERRNOS = {
    401: errno.EACCES,
    403: errno.EACCES,
    404: errno.ENOENT,
    412: errno.EEXIST,
    416: errno.ERANGE,
    501: errno.ENOSYS,
}
# The store does not know the keys, or no longer. Others say that the keys lack a right.
_CODES_OF_BAD_KEYS = (
    "ExpiredToken",
    "InvalidAccessKeyId",
    "InvalidToken",
    "InvalidTokenId",
    "SignatureDoesNotMatch",
    "TokenRefreshRequired",
    "Unauthorized",
)


def status_of(fault: BaseException) -> int | None:
    """Return the HTTP status of the store's refusal, or None for any other fault."""
    if not isinstance(fault, faults.ClientError):
        return None
    return fault.response.get("ResponseMetadata", {}).get("HTTPStatusCode")


def _code_of(fault: BaseException) -> str | None:
    if not isinstance(fault, faults.ClientError):
        return None
    return fault.response.get("Error", {}).get("Code")


def blames_the_keys(fault: BaseException) -> bool:
    return _code_of(fault) in _CODES_OF_BAD_KEYS


def may_pass(fault: BaseException) -> bool:
    """Tell whether the same request may succeed later."""
    if isinstance(fault, _PASSING_FAULTS):
        return not _is_untrusted(fault)
    return status_of(fault) in _PASSING_STATUSES or _code_of(fault) in _PASSING_CODES


def _is_untrusted(fault: BaseException) -> bool:
    return isinstance(fault, faults.SSLError) and "CERTIFICATE_VERIFY_FAILED" in str(fault)


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Turn boto3's faults, within the `with` block, into an OSError with the store's own code in its message.

    A fault that may pass has errno EAGAIN, and a condition that does not hold is a FileExistsError.
    """
    try:
        yield
    except (faults.BotoCoreError, faults.ClientError, ValueError) as fault:
        raise OSError(_errno_of(fault), _message_of(fault)) from None


def _errno_of(fault: Exception) -> int:
    """Return the errno by which callers tell one kind of fault from another."""
    if may_pass(fault):
        return errno.EAGAIN
    if blames_the_keys(fault):  # No PermissionError, which may only mean that a key is missing.
        return errno.ECONNREFUSED
    if _code_of(fault) == "NoSuchBucket":
        return errno.ENXIO
    if _code_of(fault) == "NotImplemented":
        return errno.ENOSYS
    return _ERRNOS.get(status_of(fault) or 0, errno.EINVAL)


def _message_of(fault: Exception) -> str:
    """Return one line that says what went wrong."""
    if _is_untrusted(fault):
        return f"{first_line(fault)}; name the certificate of the store's authority in AWS_CA_BUNDLE"
    if not isinstance(fault, faults.ClientError):
        return first_line(fault).rstrip(":")
    code = _code_of(fault)
    if code == "NoSuchBucket":
        return f"there is no such bucket ({code})"
    status = status_of(fault)
    message = f"S3 answered {fault.operation_name} with {status}"
    if code and code != str(status):  # botocore repeats the status where the answer has no code.
        message += f" {code}"
    explanation = fault.response.get("Error", {}).get("Message")
    if explanation and explanation != code:
        message += f": {explanation}"
    return message
