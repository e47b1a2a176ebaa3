"""What Ray changes in the process that uses it, put back so that the caller can start a Ray of their own."""

import faulthandler
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from lsdpf_pipeline.workers.orphans import leaving_no_orphans


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables for the block, and then put the whole environment back as it was.

    So the variables that Ray has set meanwhile are gone too.
    """
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def ray_settings(variables: Mapping[str, str], constants: Mapping[str, object]) -> Iterator[None]:
    """Import Ray and give it these settings for the block. Afterwards, undo them and what Ray has changed.

    `variables` reach its native code and its processes. `constants` stand in for those of `ray_constants`.
    """
    with ExitStack() as stack:
        stack.enter_context(_hooks_kept())
        # Ray is imported in the caller's environment, so that what it reads only then is theirs.
        with environment({}):
            from ray._private import ray_constants, utils, worker
        stack.enter_context(_logger_kept(logging.getLogger("ray")))
        stack.callback(_read_environment_again)  # Once the variables are gone again.
        stack.enter_context(environment(variables))
        _read_environment_again()
        stack.enter_context(_attributes(ray_constants, constants))
        # Or Ray prints its notice of a dead worker to standard output, whatever `log_to_driver` says.
        stack.enter_context(_attributes(worker, {"_worker_logs_enabled": False}))
        stack.enter_context(_attributes(utils, {"set_sigterm_handler": _leave_sigterm_alone}))
        yield


@contextmanager
def without_needless_processes() -> Iterator[None]:
    """Keep a Ray that starts within the block from starting three processes, for which `ray.init` has no switch.

    They are the autoscaler's monitor, the dashboard's server, which runs even with no dashboard, and the monitor that
    forwards the workers' logs. A private Ray has one node, no visitors and no reader of those logs.
    """
    from ray._private.node import Node

    def skip(*_args: object, **_settings: object) -> None:
        """Stand in for a method that starts a process."""

    with _attributes(Node, dict.fromkeys(("start_monitor", "start_api_server", "start_log_monitor"), skip)):
        yield


@contextmanager
def with_a_whole_shutdown() -> Iterator[None]:
    """Have a Ray that shuts down within the block end all that its processes have started, too."""
    from ray._private.node import Node

    kill_own_processes = Node.kill_all_processes

    def kill_all(node: Node, **settings: Any) -> None:
        own_ids = [process.pid for _, process in node.live_processes()]
        with leaving_no_orphans(own_ids):
            kill_own_processes(node, **settings)

    with _attributes(Node, {"kill_all_processes": kill_all}):
        yield


def _leave_sigterm_alone(_handler_of_ray: object) -> None:
    """Stand in for the function by which Ray installs its handlers of SIGTERM.

    To put the caller's handler back once Ray has started would be too late: a signal that came meanwhile
    would pass it by, and could be lost.
    """


def _read_environment_again() -> None:
    """Make Ray's native code read its settings, the mode of authentication and the token from the environment.

    It would otherwise keep them from one session to the next.
    """
    from ray import _raylet

    _raylet.Config.initialize("")  # type: ignore[attr-defined]
    _raylet.AuthenticationTokenLoader.instance().reset_cache()  # type: ignore[attr-defined]


@contextmanager
def _attributes(owner: object, values: Mapping[str, object]) -> Iterator[None]:
    """Give attributes of `owner` these values for the block, and then their old ones."""
    with ExitStack() as stack:
        for name, value in values.items():
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        yield


@contextmanager
def _hooks_kept() -> Iterator[None]:
    """After the block, put back the exception hook, the log record factory, the fault handler and the file limit."""
    with ExitStack() as stack:
        stack.callback(setattr, sys, "excepthook", sys.excepthook)
        stack.callback(logging.setLogRecordFactory, logging.getLogRecordFactory())
        if not faulthandler.is_enabled():
            stack.callback(faulthandler.disable)
        if sys.platform != "win32":
            import resource

            open_file_limits = resource.getrlimit(resource.RLIMIT_NOFILE)
            stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, open_file_limits)
        yield


@contextmanager
def _logger_kept(logger: logging.Logger) -> Iterator[None]:
    """After the block, put back the level of this logger and the formats of its handlers."""
    with ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        for handler in logger.handlers:
            stack.callback(handler.setFormatter, handler.formatter)
        yield
