"""The caller's own Ray, before and after a run through the private one."""

import os
import subprocess
import sys
import tempfile

import pytest

from helpers import needs_private_network, write, write_arcs, write_pairs

pytestmark = [needs_private_network, pytest.mark.slow]

CALLER = """
import contextlib, faulthandler, logging, os, resource, signal, sys, time
import lsdpf_pipeline

def state():
    found = dict(os.environ), sys.excepthook, logging.getLogRecordFactory(), signal.getsignal(signal.SIGTERM)
    return *found, faulthandler.is_enabled(), resource.getrlimit(resource.RLIMIT_NOFILE), logging.root.handlers[:]

def token_of(tokens):
    with contextlib.suppress(sys.modules["ray"].exceptions.AuthenticationError):
        return tokens.get_token_for_http_header()

def ray_state():
    import ray
    logger, tokens = logging.getLogger("ray"), ray._raylet.AuthenticationTokenLoader.instance()
    return (
        {name: value for name, value in vars(ray._private.ray_constants).items() if name.isupper()},
        (logger.level, [(handler, handler.formatter) for handler in logger.handlers]),
        (ray._raylet.get_authentication_mode(), token_of(tokens)),
        (ray._private.worker._worker_logs_enabled, ray._config.py_gcs_connect_timeout_s(), ray.is_initialized()),
    )

def ours():
    states = [state, ray_state] if "ray" in sys.modules else [state]
    before = [each() for each in states]
    assert lsdpf_pipeline.run("graph.parquet", "pairs.parquet", workers=1, overwrite=True).complete
    assert [each() for each in states] == before

def theirs():
    import ray
    assert ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV and logging.getLogger("ray").level == logging.INFO
    ray.init("local", num_cpus=1, include_dashboard=False, object_store_memory=10**8, _temp_dir=os.environ["HOME"])
    assert ray.get(ray.remote(lambda: os.environ.get("RAY_AUTH_TOKEN")).remote()) == os.environ.get("RAY_AUTH_TOKEN")
    ray.shutdown()

def token():
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN="their own")

resource.setrlimit(resource.RLIMIT_NOFILE, (1024, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
"""


@pytest.mark.parametrize(
    "steps",
    [
        "ours(); time.sleep(12); theirs()",  # A thread of Ray's that still ran would find no token, and abort.
        "import ray; ours(); theirs()",
        "ours(); token(); theirs()",
        "theirs(); ours(); theirs(); ours()",
        "token(); theirs(); ours(); theirs()",
        "os.environ['RAY_AUTH_MODE'] = 'disabled'; ours(); theirs()",
    ],
)
def test_the_caller_can_start_a_ray_of_their_own(steps):
    write_arcs([(0, 1, 1, 2), (1, 2, 2, 1)]), write_pairs([(0, 2)])
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as home:
        write(f"{home}/ray_bootstrap_config.yaml", "{}")  # Keeps Ray from asking where it runs.
        env = os.environ | {
            "HOME": home,
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        done = subprocess.run(
            [sys.executable, "-c", CALLER + steps], env=env, capture_output=True, text=True, timeout=240
        )
    assert done.returncode == 0, done.stderr
