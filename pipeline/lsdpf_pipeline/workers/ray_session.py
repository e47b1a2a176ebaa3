"""Start a private Ray that stays on loopback, or join a cluster. The process is left as it was found."""

import logging
import os
import secrets
import site
import socket
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from lsdpf_pipeline.errors import InputError, RunStopped, first_line
from lsdpf_pipeline.workers.process_state import (
    environment,
    ray_settings,
    with_a_whole_shutdown,
    without_needless_processes,
)

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Or Ray uploads the working directory.
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    "RAY_DISABLE_IMPORT_WARNING": "1",
    "RAY_LOG_TO_STDERR": "0",
}
_QUIET_CONSTANTS = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": False, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True}
# Or `ray.init` waits for a worker on each CPU: for ever if one dies, and holding Python's lock, so deaf to signals.
_WORKERS_ON_DEMAND = {"RAY_prestart_worker_first_driver": "0", "RAY_enable_worker_prestart": "0"}
_STORE_MAY_BE_A_FILE = {"RAY_OBJECT_STORE_ALLOW_SLOW_STORAGE": "1"}  # Or a large one is refused by a small /dev/shm.
_SMALLEST_STORE = 100 << 20
_STORE_PER_CPU = 40 << 20
_LARGEST_STORE_ON_MACOS = 2 << 30
_LONGEST_SOCKET_FOLDER = 30  # Ray's socket paths must stay under 104 bytes on macOS, and 108 on Linux.
_HIGHEST_PORT = 65535
_CONNECT_SECONDS = 5


def check_address(address: str | None, workers: int | None) -> None:
    """Refuse an --address that is of no use, is malformed, or at which nothing listens. Ray would try for minutes."""
    if not address:
        return
    if workers == 0:
        raise InputError("--workers 0 runs without Ray, so it takes no --address")
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdigit() or int(port) > _HIGHEST_PORT:
        raise InputError(f"--address must be the head node's HOST:PORT, or auto, not '{address}'")
    cause = refusal(address)
    if cause is not None:
        raise InputError(f"no Ray cluster answers at {address}: {cause}")


def refusal(address: str) -> str | None:
    """Try to connect to HOST:PORT. Return why that failed, or None if it worked."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=_CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        return first_line(error)
    return None


def has_session() -> bool:
    """Tell whether this process is connected to a Ray, without importing it."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextmanager
def ray_session(address: str | None, cpus: int, graph_bytes: int) -> Iterator[None]:
    """Provide Ray for the block: the cluster at `address`, or else a private one with room for the graph.

    If the caller has a session of their own, that is used instead and left open.
    """
    if has_session():
        yield
    elif address:
        with _joined_cluster(address):
            yield
    else:
        with _private_ray(cpus, graph_bytes):
            yield


def cluster_at(address: str | None) -> AbstractContextManager[None]:
    """Provide the cluster at `address` for the block, or with none do nothing."""
    if not address:
        return nullcontext()
    return ray_session(address, cpus=0, graph_bytes=0)


@contextmanager
def _joined_cluster(address: str) -> Iterator[None]:
    """Join the cluster at this address for the block, and give up soon if it does not answer."""
    variables = _QUIET | {"RAY_py_gcs_connect_timeout_s": "3"}
    constants = _QUIET_CONSTANTS | {"NUM_REDIS_GET_RETRIES": 2}
    with ray_settings(variables, constants), _connected({"address": address}, starting_variables={}):
        yield


@contextmanager
def _private_ray(cpus: int, graph_bytes: int) -> Iterator[None]:
    """Run a Ray of our own for the block. It stays on loopback, and keeps its files in a temporary folder."""
    variables = _QUIET | _WORKERS_ON_DEMAND | _STORE_MAY_BE_A_FILE | _loopback_variables()
    constants = _QUIET_CONSTANTS | {"ENABLE_RAY_CLUSTER": False}
    with tempfile.TemporaryDirectory(prefix="lsdpf", dir=_temporary_root(), ignore_cleanup_errors=True) as folder:
        settings = {
            "address": "local",
            "num_cpus": cpus,
            "num_gpus": 0,
            "include_dashboard": False,
            "object_store_memory": _store_bytes(cpus, graph_bytes),
            "_temp_dir": folder,
        }
        with (
            ray_settings(variables, constants),
            without_needless_processes(),
            with_a_whole_shutdown(),
            _connected(settings, starting_variables=_private_home(folder)),
        ):
            yield


@contextmanager
def _connected(settings: dict[str, Any], starting_variables: dict[str, str]) -> Iterator[None]:
    """Start a session with these arguments of `ray.init`, and shut it down after the block.

    The environment has `starting_variables` only while Ray starts, so that its processes inherit them.
    """
    import ray

    try:
        with environment(starting_variables):
            _init(settings)
        yield
    finally:
        ray.shutdown()


def _init(settings: dict[str, Any]) -> None:
    """Call `ray.init` quietly with these arguments, and turn a failure into an error that says what to do."""
    import ray

    address = settings["address"]
    try:
        with warnings.catch_warnings(action="ignore"):
            ray.init(**settings, logging_level=logging.CRITICAL, log_to_driver=False)
    except ray.exceptions.AuthenticationError:
        advice = "Set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's token."
        raise InputError(f"the Ray cluster at {address} needs a token, which is missing or wrong. {advice}") from None
    except Exception as error:
        if address == "local":
            raise RunStopped(f"Ray did not start: {first_line(error)}. --workers 0 runs without it.") from None
        raise InputError(f"cannot join the Ray cluster at {address}: {first_line(error)}") from None


def _store_bytes(cpus: int, graph_bytes: int) -> int:
    """Return the size of a private Ray's object store: enough for the graph, and some for each CPU.

    Ray refuses a large store on macOS. A graph that does not fit goes to a file, which the workers map alike.
    """
    wanted = _SMALLEST_STORE + graph_bytes + cpus * _STORE_PER_CPU
    if sys.platform == "darwin":
        return min(wanted, _LARGEST_STORE_ON_MACOS)
    return wanted


def _temporary_root() -> str:
    """Return the usual folder for temporary files, or /tmp if the usual one's path is too long for Ray's sockets."""
    usual = tempfile.gettempdir()
    if sys.platform == "win32":  # There the sockets are ports, and have no path.
        return usual
    folder_length = len(os.fsencode(usual)) + len("/lsdpf12345678")
    if folder_length > _LONGEST_SOCKET_FOLDER and os.access("/tmp", os.W_OK | os.X_OK):
        return "/tmp"
    return usual


def _loopback_variables() -> dict[str, str]:
    """Return the environment variables that keep a private Ray on loopback, and lock it with a new token."""
    return {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}


def _private_home(folder: str) -> dict[str, str]:
    """Make `folder` a home for Ray's processes, and return the environment variables that send them there.

    Without a bootstrap file in its home, Ray asks the cloud providers' metadata addresses where it runs.
    The user's packages and caches stay where they are.
    """
    Path(folder, "ray_bootstrap_config.yaml").write_bytes(b"{}")
    home_variable = "USERPROFILE" if sys.platform == "win32" else "HOME"
    return {
        home_variable: folder,
        "LSDPF_HOME": os.path.expanduser("~"),  # Workers go back to it, for their storage credentials.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
    }
