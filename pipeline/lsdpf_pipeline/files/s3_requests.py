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
        self._clients: dict[float, Any] = {}  # By the seconds of silence after which they send a request again.

    def __call__(self, operation: str, silence_seconds: float | None = None, **parameters: Any) -> Any:
        """Return S3's answer to an operation, with any "Body" as bytes. `silence_seconds` is as for `client`."""
        with as_os_errors():
            send = getattr(self.client(silence_seconds), operation)
            answer = send(Bucket=self.bucket, **parameters)
        if "Body" in answer:
            return answer | {"Body": answer["Body"].read()}
        return answer

    def client(self, silence_seconds: float | None = None) -> Any:
        """Return boto3's client. It is made at the first request, by when a worker has its user's home folder back.

        A timeout belongs to a client, so one other than the usual takes a twin, with the same settings and keys.
        """
        seconds = silence_seconds or SILENCE_SECONDS
        with _connecting:
            if seconds not in self._clients:
                self._clients[seconds] = self._new_client(seconds)
            return self._clients[seconds]

    @functools.cached_property
    def _credentials(self) -> Credentials | None:
        """The keys that the AWS settings of this process give, if any."""
        finder = _new_session()
        if finder.get_credentials() is None:
            return None
        return Credentials(finder)

    def _new_client(self, silence_seconds: float) -> Any:
        """Return a client with the AWS settings of this process, and our rules for faults and credentials."""
        credentials = self._credentials
        session = _new_session()
        if credentials is not None:
            session.register_component("credential_provider", credentials)
        config = botocore.config.Config(
            # Any further attempt is for `Patience` to grant. The legacy mode would raise before that is asked.
            retries={"mode": "standard", "total_max_attempts": 1},
            connect_timeout=CONNECT_SECONDS,
            read_timeout=silence_seconds,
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
