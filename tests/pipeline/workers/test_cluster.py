"""A head and worker nodes, each started with `ray start`, in a network namespace that has only loopback."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from helpers import (
    ROOT,
    actors,
    alive,
    assert_same,
    cli,
    needs_private_network,
    rows,
    run,
    shards,
    start,
    wait_for,
    write,
    write_arcs,
    write_pairs,
)
from lsdpf_pipeline import Run
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.importers.demo_city import write_city
from oracle import exponential_chain

pytestmark = [needs_private_network, pytest.mark.slow]
ADDRESS = "127.0.0.2:6399"
IMPATIENT = {"RAY_gcs_rpc_server_reconnect_timeout_s": "24", "RAY_task_events_shutdown_flush_timeout_ms": "100"}

# Every process loads this. A worker notes its node and then hangs, unless the file `go` is there.
# One loss that is blamed on a pair is enough to mark it failed.
HANGING = """
import os, sys, time
if "default_worker" in " ".join(sys.orig_argv[:2]):
    from lsdpf_pipeline.solving.worker import Worker
    def solve(self, shard, solve=Worker.solve):
        import ray
        folder = os.environ["NOTES"]
        open(f"{folder}/{ray.get_runtime_context().get_node_id()}.node", "w").close()
        while not os.path.exists(f"{folder}/go"):
            time.sleep(0.05)
        return solve(self, shard)
    Worker.solve = solve
elif "lsdpf_cli" in sys.orig_argv:
    from lsdpf_pipeline.solving import schedule
    schedule.DEATHS_PER_PAIR = 1
"""

# Of two actors on a draining node, one dies. The other keeps the node there until the driver has asked one question.
LEAVING = """
import sys, time, ray
from lsdpf_pipeline.workers import head

@ray.remote(num_cpus=0.5)
class Actor:
    def node(self):
        return ray.get_runtime_context().get_node_id()

ray.init(address=sys.argv[1])
dead, last = Actor.remote(), Actor.remote()
node, _ = ray.get([dead.node.remote(), last.node.remote()])
open(f"{node}.node", "w").close()
while node not in head.state.state.get_draining_nodes():
    time.sleep(0.05)
ray.kill(dead)

def then_the_node_leaves(ask):
    def ask_and_wait():
        answer = ask()
        ray.kill(last)
        while any(each["Alive"] and each["NodeID"] == node for each in ray.nodes()):
            time.sleep(0.05)
        return answer
    return ask_and_wait

head._living_nodes = then_the_node_leaves(head._living_nodes)
head.state.state.get_draining_nodes = then_the_node_leaves(head.state.state.get_draining_nodes)
print("lost:", head.has_lost_its_node(dead._actor_id.hex()))
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.nodes = folder, []
        write(Path(folder, "ray_bootstrap_config.yaml"), "{}")  # Keeps Ray from asking where it runs.
        self.env = os.environ | {
            "HOME": folder,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_health_check_period_ms": "500",
        }
        self.head = self._start(
            "--head", "--port=6399", "--num-cpus=0", "--include-dashboard=false", f"--temp-dir={folder}"
        )

    def add(self, hidden=None, **env):
        """A node with one CPU. To it, the folder `hidden` is an empty disk of its own."""
        cover = (
            ["unshare", "--mount", "bash", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(hidden)] if hidden else []
        )
        return self._start(f"--address={ADDRESS}", "--num-cpus=1", before=cover, env=env)

    def _start(self, *args, before=(), env=None):
        number = len(self.nodes) + 2
        log = Path(self.folder, f"node{number}.log")
        own = [
            f"--node-ip-address=127.0.0.{number}",
            f"--min-worker-port={number}1000",
            f"--max-worker-port={number}1099",
        ]
        command = [
            *before,
            Path(sys.executable).with_name("ray"),
            "start",
            "--block",
            "--object-store-memory=100000000",
            *own,
            *args,
        ]
        with log.open("w") as file:
            node = subprocess.Popen(
                command,
                env=self.env | {"PYTHONUNBUFFERED": "1"} | (env or {}),
                stdout=file,
                stderr=file,
                cwd=self.folder,
            )
        self.nodes.append(node)
        wait_for(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        return node

    def preempt(self, node_id):
        """Tell the head that a node is about to be taken away, as a cloud's agent does."""
        command = [Path(sys.executable).with_name("ray"), "drain-node", "--address", ADDRESS, "--node-id", node_id]
        reason = ["--reason", "DRAIN_NODE_REASON_PREEMPTION", "--reason-message", "spot"]
        subprocess.run([*command, *reason, "--deadline-remaining-seconds", "1"], env=self.env, check=True)

    def kill(self, node):
        with suppress(psutil.NoSuchProcess):
            for process in [psutil.Process(node.pid), *psutil.Process(node.pid).children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        node.wait()


@pytest.fixture
def cluster():
    with tempfile.TemporaryDirectory(prefix="ray", dir="/tmp", ignore_cleanup_errors=True) as folder:
        cluster = Cluster(folder)
        yield cluster
        for node in cluster.nodes:
            if node.poll() is None:
                cluster.kill(node)


def job(city):
    return [
        "run",
        "--graph",
        city / "graph.parquet",
        "--pairs",
        city / "pairs.parquet",
        "--address",
        ADDRESS,
        "--shard-size",
        5,
    ]


def process_named(name, node):
    return next(process for process in psutil.Process(node.pid).children() if process.name() == name)


def node_at_work():
    """Wait for a worker to hang in a shard, and return its node's id."""
    (note,) = wait_for(lambda: list(Path().glob("*.node")))
    note.unlink()
    return note.stem


def test_no_pair_is_blamed_for_its_node_and_a_paused_head_is_waited_for(cluster, city):
    hooks = write("hooks/sitecustomize.py", HANGING).parent.absolute()
    paths = os.pathsep.join([str(hooks), *os.environ.get("PYTHONPATH", "").split()])
    cluster.env |= {"PYTHONPATH": paths, "NOTES": os.getcwd()}
    pairs = write_pairs([(0, 899)])
    driver = start(*job(city), "--pairs", pairs, env=cluster.env)

    vanishing = cluster.add()
    node_at_work()
    cluster.kill(vanishing)

    preempted = cluster.add()
    cluster.preempt(node_at_work())
    actors(preempted)[0].terminate()  # As a machine shuts down. To Ray, this worker has merely crashed.

    orphaning = cluster.add(RAY_raylet_death_check_interval_milliseconds="600000")
    node_at_work()
    process_named("raylet", orphaning).kill()  # The head finds this node dead, and its actor with it.

    cluster.add()
    node_at_work()
    head = process_named("gcs_server", cluster.head)
    head.suspend()
    said = ""
    for line in driver.stderr:
        said += line
        if "does not answer" in line:
            break
    head.resume()
    write("go", "")
    said += driver.communicate(timeout=120)[1]
    assert driver.returncode == 0 and "The head answers again" in said, said
    assert said.count("its node was preempted, drained or lost") >= 3, said
    assert_same("results", run(city / "graph.parquet", pairs, out="expected"))


def test_a_drained_node_that_leaves_while_the_head_is_asked_is_lost(cluster):
    cluster.add()
    command = [sys.executable, "-c", LEAVING, ADDRESS]
    driver = subprocess.Popen(command, env=cluster.env, stdout=subprocess.PIPE, text=True)
    try:
        cluster.preempt(node_at_work())
        said, _ = driver.communicate(timeout=120)
    finally:
        driver.kill()
    assert "lost: True" in said


def test_nodes_that_are_blind_late_and_lost(cluster, city):
    Path("disk").mkdir()
    seeing, out = cluster.add(), Path("disk/run")
    driver = start(*job(city), "--out", out, env=cluster.env)
    wait_for(lambda: shards(out))
    assert len(list(out.glob("tmp/*.*"))) >= 1, "a node that sees the folder leaves its mark there"
    actors(seeing)[0].send_signal(signal.SIGSTOP)  # So that the job outlasts the next node's start.
    before = len(shards(out))
    cluster.add(hidden=Path("disk").absolute())
    wait_for(lambda: len(shards(out)) > before + 5)
    cluster.kill(seeing)
    said = driver.communicate(timeout=120)[1]
    assert driver.returncode == 0 and "A worker was lost" in said, said
    assert_same(out, run(city / "graph.parquet", city / "pairs.parquet"))
    assert rows(Run(out).sql("SELECT count(DISTINCT split_part(worker, '/', 2)) FROM stats")) == [(2,)]


def test_a_wrong_token_another_version_and_a_lost_head(cluster, city):
    for env in (os.environ, cluster.env | {"RAY_AUTH_TOKEN": "wrong"}):
        assert "RAY_AUTH_TOKEN" in cli(*job(city), env=env, status=2).stderr
    assert not Path("results").exists()

    shutil.copytree(ROOT / "pipeline", "other")
    write("other/lsdpf_pipeline/version.py", '__version__ = "0.0.1"')
    other = cluster.add(PYTHONPATH=str(Path("other").absolute()))
    assert "has lsdpf-batch 0.0.1 and this one has" in cli(*job(city), env=cluster.env, status=1).stderr
    cluster.kill(other)

    cluster.add()
    driver = start(*job(city), env=cluster.env | IMPATIENT)
    wait_for(lambda: shards("results"))
    cluster.kill(cluster.head)
    said = driver.communicate(timeout=60)[1]
    assert driver.returncode == 1 and "cluster is gone" in said and "Traceback" not in said, said
    run(city / "graph.parquet", city / "pairs.parquet", overwrite=False)
    assert_same("results", run(city / "graph.parquet", city / "pairs.parquet", out="expected"))


FREEZING = """
from lsdpf_cli.main import main
from lsdpf_pipeline.workers import head
head.FREEZE_SECONDS = head._SHARE_OF_RAYS_PATIENCE = 0
main()
"""


def test_a_head_that_stays_frozen_stops_the_run_and_is_ended():
    job = ["--graph", write_arcs(exponential_chain(60)), "--pairs", write_pairs([(0, 60)]), "--algorithm", "pulse"]
    command = [sys.executable, "-c", FREEZING, "run", *job, "--workers", "1"]
    driver = subprocess.Popen(command, env=os.environ | IMPATIENT, stderr=subprocess.PIPE, text=True)
    try:
        wait_for(lambda: actors(driver))
        head = process_named("gcs_server", driver)
        head.suspend()
        said = driver.communicate(timeout=60)[1]
    finally:
        driver.terminate()
    assert driver.returncode == 1 and "its head has not answered" in said and "Traceback" not in said, said
    assert not alive([head])


@pytest.mark.parametrize(("address", "words"), [("127.0.0.1:1", "no Ray cluster answers"), ("head", "HOST:PORT")])
def test_a_wrong_address(city, address, words):
    assert words in cli(*job(city), "--address", address, status=2).stderr and not Path("results").exists()


def test_a_ranking_waits_for_a_node_and_gives_what_it_gives_here(cluster):
    write_city(locate("graph.parquet"), locate("places.csv"), side=30, projects=locate("projects.csv"))
    run("graph.parquet", origins="places.csv", max_cost1=1500)
    rank = ["rank", "results", "--opportunities", "jobs", "--budget", "1500,3000", "--changes", "projects.csv"]
    assert "no Ray cluster answers" in cli(*rank, "--address", "127.0.0.1:1", "--out", "no.csv", status=2).stderr
    refused = [*rank, "--address", ADDRESS, "--out", "no.csv"]
    said = cli(*refused, "--workers", 0, status=2).stderr
    assert "RAY_AUTH_TOKEN" in said and "overrules --workers 0" in said
    assert not list(Path(os.environ["LSDPF_CACHE_DIR"]).glob("rank/*/*")), "it is refused before any block is solved"
    driver = start(*rank, "--address", ADDRESS, "--workers", 1, "--out", "there.csv", env=cluster.env)
    assert any("The cluster has 0 CPUs" in line for line in driver.stderr)
    cluster.add()
    said = driver.communicate(timeout=120)[1]
    assert driver.returncode == 0, said
    cli(*rank, "--workers", 0, "--out", "here.csv")
    assert Path("there.csv").read_text() == Path("here.csv").read_text()
