"""The one client by which a process reads, lists and writes a bucket."""

import functools
import os
import threading
from typing import Any

import boto3
import botocore
import botocore.config
import botocore.loaders
import botocore.session

from lsdpf_pipeline.files.s3_credentials import Credentials
from lsdpf_pipeline.files.s3_faults import as_os_errors
from lsdpf_pipeline.files.s3_patience import Patience

CONNECT_SECONDS = 10
SILENCE_SECONDS = 60
_CONNECTIONS = 64  # That are kept open. Several files are read at once, each in several ranges.
_connecting = threading.Lock()


class Requests:
    """A function that sends boto3's operations to one bucket. They wait out passing faults, and fail as OSError."""

    def __init__(self, bucket: str, region: str | None, endpoint: str | None, patience: float) -> None:
        """With no `region` or no `endpoint`, take that of the AWS settings. `patience` is in seconds."""
        self.bucket = bucket
        self.region = region
        self.endpoint = endpoint
        self.patience = Patience(patience)
        self._silence_seconds: float = SILENCE_SECONDS
        self._client: Any = None

    def for_small_objects(self, silence_seconds: float) -> "Requests":
        """Return a function with the same settings, which sends a request again after less silence."""
        quicker = Requests(self.bucket, self.region, self.endpoint, self.patience.seconds)
        quicker._silence_seconds = silence_seconds
        return quicker

    def __call__(self, operation: str, **parameters: Any) -> Any:
        """Return S3's answer to an operation, with any "Body" as bytes."""
        with as_os_errors():
            send = getattr(self.client(), operation)
            answer = send(Bucket=self.bucket, **parameters)
        if "Body" in answer:
            return answer | {"Body": answer["Body"].read()}
        return answer

    def client(self) -> Any:
        """Return boto3's client. It is made at the first request, by when a worker has its user's home folder back."""
        if self._client is None:
            with _connecting:
                self._client = self._client or self._new_client()
        return self._client

    def _new_client(self) -> Any:
        """Return a client with the AWS settings of this process, and our rules for faults and credentials."""
        finder = _new_session()
        credentials = None
        session = _new_session()
        if finder.get_credentials() is not None:
            credentials = Credentials(finder)
            session.register_component("credential_provider", credentials)
        config = botocore.config.Config(
            # Any further attempt is for `Patience` to grant. The legacy mode would raise before that is asked.
            retries={"mode": "standard", "total_max_attempts": 1},
            connect_timeout=CONNECT_SECONDS,
            read_timeout=self._silence_seconds,
            max_pool_connections=_CONNECTIONS,
            signature_version=None if credentials else botocore.UNSIGNED,
            request_checksum_calculation="when_required",  # Many stores other than AWS lack the newer ones.
            response_checksum_validation="when_required",
        )
        client = boto3.Session(botocore_session=session).client(
            "s3", self.region, endpoint_url=self.endpoint, config=config
        )
        self.patience.watch(client, credentials)
        return client


def _new_session() -> botocore.session.Session:
    session = botocore.session.Session()
    session.register_component("data_loader", _loader())
    return session


@functools.cache
def _loader() -> botocore.loaders.Loader:
    """Return the loader of botocore's description of S3. Sessions share it, as parsing that is most of their start."""
    return botocore.loaders.create_loader(os.environ.get("AWS_DATA_PATH"))
