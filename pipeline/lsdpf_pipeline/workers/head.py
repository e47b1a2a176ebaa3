"""Questions to the head of a Ray cluster, which may be silent for a while before it counts as gone."""

import os
import threading
import time
from types import SimpleNamespace
from typing import Any

import ray
from ray._private import state, worker
from ray.core.generated.gcs_pb2 import GcsNodeInfo  # type: ignore[attr-defined]

from lsdpf_pipeline.errors import RunStopped
from lsdpf_pipeline.messages import log
from lsdpf_pipeline.workers.ray_session import refusal

FREEZE_SECONDS = 60.0  # Ray takes so long to notice that a head is frozen. Only then does its patience begin.
_ANSWER_SECONDS = 3  # For each try, during which Ray lets no signal through.
_PAUSE_SECONDS = 0.5
_RAYS_PATIENCE = "RAY_gcs_rpc_server_reconnect_timeout_s"  # An environment variable.
_RAYS_USUAL_PATIENCE = 60
_SHARE_OF_RAYS_PATIENCE = 0.5  # When its own runs out, Ray ends this process. Its shutdown must be over by then.


def cluster_cpus() -> int:
    """Return the number of CPUs that the cluster has now, or raise RunStopped if it is gone."""
    return int(sum(node.resources_total.get("CPU", 0) for node in _living_nodes().values()))


def has_lost_its_node(actor_id: str) -> bool:
    """Tell whether the node on which a dead actor ran is being drained, or is dead too.

    A draining node leaves as soon as its last actor is dead, and then no longer counts as draining. So the questions
    come in this order: in the other, it could be alive at the first and gone at the second.
    Call this only when the head has just answered, since Ray would wait for a silent one without end.
    """
    record = state.state.actor_table(actor_id)
    if not record or ray.NodeID.from_hex(record["Address"]["NodeID"]).is_nil():  # It never had one.
        return False
    node_id = record["Address"]["NodeID"]
    if node_id in state.state.get_draining_nodes():
        return True
    return ray.NodeID.from_hex(node_id) not in _living_nodes()


def _living_nodes() -> dict[Any, Any]:
    """Return the nodes by their ids. Wait for a head that is silent, and raise RunStopped if it stays so."""
    nodes = _ask_for_nodes()
    if nodes is not None:
        return nodes
    log.warning("The head of the Ray cluster does not answer. Waiting for it.")
    began = time.monotonic()
    while nodes is None:
        cause = _why_gone(silent_seconds=time.monotonic() - began)
        if cause is not None:
            _skip_farewells()
            raise RunStopped(f"the Ray cluster is gone: {cause}")
        time.sleep(_PAUSE_SECONDS)
        nodes = _ask_for_nodes()
    log.info("The head answers again.")
    return nodes


def _why_gone(silent_seconds: float) -> str | None:
    """Return why to give up a head that has been silent for so long, or None to wait on.

    One that still takes connections is only frozen, as in a machine that swaps. Ray bears that for longer.
    """
    patience = _SHARE_OF_RAYS_PATIENCE * int(os.environ.get(_RAYS_PATIENCE, _RAYS_USUAL_PATIENCE))
    if silent_seconds > FREEZE_SECONDS + patience:
        return f"its head has not answered for {silent_seconds:.0f} s"
    if silent_seconds > patience:
        return refusal(ray.get_runtime_context().gcs_address)
    return None


def _skip_farewells() -> None:
    """Keep Ray's shutdown from waiting without end for a frozen head to confirm that its subscriptions are closed."""
    for name in ("gcs_error_subscriber", "gcs_log_subscriber"):
        subscriber = getattr(worker.global_worker, name, None)
        if subscriber is not None:
            closing = threading.Thread(target=subscriber.close, daemon=True)
            setattr(worker.global_worker, name, SimpleNamespace(poll=subscriber.poll, close=closing.start))


def _ask_for_nodes() -> dict[Any, Any] | None:
    """Ask once, and return None if no answer comes. Ray's public functions would wait for it without end."""
    client = worker.global_worker.gcs_client  # type: ignore[attr-defined]
    try:
        return client.get_all_node_info(timeout=_ANSWER_SECONDS, state_filter=GcsNodeInfo.ALIVE)
    except ray.exceptions.RpcError:
        return None
