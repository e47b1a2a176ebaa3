"""The code of an actor: a thin shell around a worker."""

from typing import Any


def shell_class() -> type:
    """Return the actors' class.

    It is defined in a function, so that it travels as code and can report on a node that lacks this package.
    For the same reason its methods import what they use.
    """

    class Shell:
        def start(self, version: str, shared: list[Any], number: int, most: int | None) -> str | None:
            """Make a worker for the assignment in `shared`. Return None, or why this node cannot take part.

            The assignment's reference comes in a list, or Ray would unpickle it before the version is checked.
            """
            import os
            import socket

            import ray

            if "LSDPF_HOME" in os.environ:  # A private Ray has a home of its own; see `ray_session`.
                home_variable = "USERPROFILE" if os.name == "nt" else "HOME"
                os.environ[home_variable] = os.environ["LSDPF_HOME"]
            host = socket.gethostname()
            try:
                from lsdpf_pipeline.version import __version__ as installed
            except ImportError:
                return f"lsdpf-batch is not installed on the node {host}"
            if installed != version:
                versions = f"the node {host} has lsdpf-batch {installed} and this one has {version}"
                return f"{versions}; install the same on all"

            from lsdpf_pipeline.lean import make_process_lean

            make_process_lean()
            node_id = ray.get_runtime_context().get_node_id()
            node = next(node for node in ray.nodes() if node["NodeID"] == node_id)
            cpus = int(node["Resources"].get("CPU", 1))
            (assignment,) = ray.get(shared)
            self.worker = assignment.start(f"{host}/{node_id[:6]}/{number}", neighbours=min(cpus, most or cpus))
            return None

        def solve(self, order: Any) -> Any:
            """Return the worker's result, or an error that is no fault of this actor's."""
            from lsdpf_pipeline.errors import RunStopped

            try:
                return self.worker.solve(order)
            except OSError as error:
                return OSError(error.errno, error.strerror or str(error))
            except RunStopped as error:
                return error

    return Shell
