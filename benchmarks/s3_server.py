"""A real S3 server on loopback, MinIO, and a relay in front of it. The tests use them too."""

import os
import select
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from socketserver import BaseRequestHandler, ThreadingTCPServer

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

_QUIET = {"MINIO_UPDATE": "off", "MINIO_CALLHOME_ENABLE": "off", "MINIO_BROWSER": "off"}
_START_SECONDS = 60


def minio_program() -> str | None:
    """Return the server that .ci/run has installed, or else one on the path."""
    return shutil.which("minio", path=Path(sys.prefix, "minio/bin")) or shutil.which("minio")


class Minio:
    """A server with its data in `folder`. With an `authority`, it speaks TLS by the certificate in `folder`/certs."""

    def __init__(self, folder: Path, authority: Path | None = None) -> None:
        self.folder = folder
        self.authority = authority
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"{'https' if authority else 'http'}://127.0.0.1:{self.port}"

    def start(self, key: str, secret: str) -> None:
        """Start the server, with the only keys that it knows, and wait until it answers."""
        self.key, self.secret = key, secret
        command = [minio_program(), "server", "--quiet", "--address", f"127.0.0.1:{self.port}"]
        command += ["--certs-dir", self.folder / "certs", self.folder / "data"]
        env = _QUIET | {"HOME": str(self.folder), "MINIO_ROOT_USER": key, "MINIO_ROOT_PASSWORD": secret}
        self._process = subprocess.Popen(command, env=env | {"PATH": os.defpath}, stdout=subprocess.DEVNULL)
        client = self.client()
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline and self._process.poll() is None:
            with suppress(BotoCoreError, ClientError):
                client.list_buckets()
                return
            time.sleep(0.05)
        self.stop()
        raise RuntimeError("MinIO did not start")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def client(self, service: str = "s3"):
        """Return a plain client of boto3, with all rights."""
        return boto3.Session(self.key, self.secret, region_name="us-east-1").client(
            service,
            endpoint_url=self.url,
            verify=str(self.authority) if self.authority else None,
            config=Config(proxies={}, retries={"total_max_attempts": 1}),
        )


class Relay(ThreadingTCPServer):
    """Passes connections on to a port of loopback. As a proxy, it does so whatever host a client asks for.

    Each answer begins `delay` seconds late, as that of a store far away does.
    """

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, behind: int, *, is_proxy: bool = False, delay: float = 0) -> None:
        super().__init__(("127.0.0.1", 0), _Connection)
        self.behind = behind
        self.is_proxy = is_proxy
        self.delay = delay
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()


class _Connection(BaseRequestHandler):
    def handle(self) -> None:
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.behind)) as store:
            if self.server.is_proxy:
                with self.request.makefile("rb", buffering=0) as greeting:
                    while greeting.readline().strip():
                        pass
                self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            self._pass_on(self.request, store)

    def _pass_on(self, client: socket.socket, store: socket.socket) -> None:
        """Copy bytes both ways, until either side hangs up."""
        other = {client: store, store: client}
        for end in other:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        last_sender = client
        while True:
            (sender, *_), _, _ = select.select(list(other), [], [])
            content = sender.recv(1 << 20)
            if not content:
                return
            if sender is store and last_sender is client:
                time.sleep(self.server.delay)
            other[sender].sendall(content)
            last_sender = sender
