"""Inputs and the run folder in S3, against moto's server on loopback."""

import errno
import io
import json
import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from botocore.exceptions import ClientError

from helpers import cli, fronts, needs_private_network, run, wait_for, write, write_arcs, write_pairs
from lsdpf_pipeline import InputError, Run, RunStopped
from lsdpf_pipeline.files import s3, s3_requests
from lsdpf_pipeline.files.read_ahead import read_ahead
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.folder import lease, slots
from lsdpf_pipeline.folder.lock import locked
from lsdpf_pipeline.folder.slots import ObjectSlot
from lsdpf_pipeline.results.database import create_view, database
from lsdpf_pipeline.workers.ray_session import refusal
from s3_proxy import Proxy

BUSY, DENIED = (503, "SlowDown"), (403, "AccessDenied")
FRONTS = {0: [(1, 9), (9, 1)]}
CONDITIONS = "If-Match", "If-None-Match"


@pytest.fixture(scope="module")
def moto():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    server = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: refusal(f"127.0.0.1:{port}") is None)
        yield port
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def proxy(moto, monkeypatch):
    with Proxy(moto) as proxy:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        settings = {
            "ENDPOINT_URL": f"http://127.0.0.1:{proxy.server_port}",
            "DEFAULT_REGION": "us-east-1",
            "EC2_METADATA_DISABLED": "true",
        }
        for name, value in (settings | {"ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test"}).items():
            monkeypatch.setenv(f"AWS_{name}", value)
        yield proxy
        proxy.shutdown()


@pytest.fixture
def bucket(proxy, city):
    store = s3.Bucket("city", "us-east-1", os.environ["AWS_ENDPOINT_URL"], 10)
    store.request("create_bucket")
    for name in ("graph.parquet", "places.csv"):
        store.request("put_object", Key=f"in put/{name}", Body=(city / name).read_bytes())
    yield {
        "graph": "s3://city/in put/graph.parquet",
        "origins": "s3://city/in put/places.csv",
        "out": "s3://city/run[1]",
    }
    proxy.fault = lambda request: None
    for entry in store.request("list_objects_v2")["Contents"]:
        store.request("delete_object", Key=entry["Key"])


@pytest.fixture
def job(bucket):
    """A small one, with inputs on the disk."""
    return {"graph": write_arcs([(0, 1, 1, 9), (0, 1, 9, 1)]), "pairs": write_pairs([(0, 1)]), "out": bucket["out"]}


def refusing(applies, times, answer=BUSY):
    """A fault for the first requests to which it applies, which it keeps in `refused`."""

    def fault(request):
        if applies(request) and len(fault.refused) < times:
            fault.refused.append(request)
            return answer

    fault.refused = []
    return fault


def test_a_run_from_s3_to_s3(bucket, city):
    expected = fronts(run(city / "graph.parquet", origins=city / "places.csv"))
    out = locate(bucket["out"])
    cli("run", *(f"--{name}={value}" for name, value in bucket.items()), "--workers", 1)
    assert fronts(Run(bucket["out"])) == expected

    (out / "fronts" / next(iter((out / "fronts").sizes()))).write(b"damaged")
    assert not Run(bucket["out"]).complete
    assert fronts(run(**bucket, overwrite=False)) == expected

    assert 0 < len(fronts(run(**bucket, max_cost1=900))) < len(expected)
    assert set(out.sizes()) == {"fronts", "stats", "schema", "manifest.json", "origins.parquet", "destinations.parquet"}
    cli("access", bucket["out"], "--opportunities", "jobs", "--budget", 900, "--out", "s3://city/access.csv")
    assert locate("s3://city/access.csv").read().count(b"\n") == 101


def test_the_lease(bucket):
    out = locate(bucket["out"])
    with locked(out), pytest.raises(InputError, match="is in use by process"):
        mine = json.loads((out / ".lock").read())
        run(**bucket)
    dead = subprocess.Popen(["true"])
    dead.wait()
    for holder in (
        mine | {"pid": dead.pid, "renewed": time.time()},
        {"host": socket.gethostname(), "pid": dead.pid, "renewed": time.time() - 61},  # Of release 0.2.0.
        {"host": "far", "pid": 1, "renewed": 0},
    ):
        (out / ".lock").write(json.dumps(holder).encode())
        with locked(out):
            assert json.loads((out / ".lock").read())["pid"] != holder["pid"]


@pytest.mark.parametrize(
    "graph, words",
    [
        ("s3://nowhere/g.csv", "no such bucket"),
        ("s3://city/g.csv", "no such file"),
        ("s3://city/b//c.csv", "empty name between two slashes"),
        ("s3:///g.csv", "names no bucket"),
        ("s3://no such name/g.csv", "cannot be reached"),
    ],
)
def test_what_is_not_there(bucket, graph, words):
    with pytest.raises(InputError, match=words):
        run(graph, write("p.csv", "u,v\n1,2\n"))


def test_credentials_for_one_prefix_are_enough(job, proxy):
    """As AWS does, the store denies a missing key to those who may not list the whole bucket."""
    locate("s3://city/team/a/graph.parquet").write(job["graph"].read_bytes())
    proxy.hides_missing_keys = True
    proxy.fault = lambda it: None if (it.key or it.query.get("prefix", [""])[0]).startswith("team/a/") else DENIED
    job |= {"graph": "s3://city/team/a/graph.parquet", "out": "s3://city/team/a/run"}
    for _ in ("new", "replaced"):
        assert fronts(run(**job)) == FRONTS
    with pytest.raises(InputError, match="no such file"):
        run(**job | {"graph": "s3://city/team/a/other.parquet"})
    for outside in ({"graph": "s3://city/in put/graph.parquet"}, {"out": "s3://city/team/b"}):
        with pytest.raises(InputError, match="403 AccessDenied"):
            run(**job | outside)


def test_a_pickled_location_still_retries(bucket, proxy):
    file = pickle.loads(pickle.dumps(locate("s3://city/file")))
    proxy.fault = writes = refusing(lambda request: True, 4)
    file.write(b"content")
    proxy.fault = reads = refusing(lambda request: True, 4)
    assert file.read() == b"content" and len(writes.refused) == len(reads.refused) == 4


@needs_private_network
def test_a_shard_that_the_store_refuses_is_queued_again(job, proxy, monkeypatch, caplog):
    monkeypatch.setattr(s3, "WORKER_PATIENCE_SECONDS", 0.01)
    proxy.fault = refusing(lambda request: request.method == "PUT" and request.key.endswith(".stats"), 3)
    assert fronts(run(**job, workers=1)) == FRONTS
    assert "did not take a shard" in caplog.text and "503" in caplog.text and "lost" not in caplog.text


def test_the_driver_waits_out_a_spell_of_503s(job, proxy):
    proxy.fault = refusing(lambda request: request.method == "PUT" and "/stats/" in request.key, 4)
    assert fronts(run(**job)) == FRONTS and len(proxy.fault.refused) == 4


def test_an_outage_that_lasts_is_a_clear_stop_and_resumes(job, proxy, monkeypatch):
    monkeypatch.setattr(s3, "DRIVER_PATIENCE_SECONDS", 0.5)
    proxy.fault = refusing(lambda request: proxy.fault.refused or request.key.endswith(".stats"), 1000)
    with pytest.raises(RunStopped, match="with 503"):
        run(**job)
    assert [request.key for request in proxy.fault.refused].count("run[1]/.lock") == 1  # Tidying up does not wait.
    proxy.fault = lambda request: None
    monkeypatch.setattr(lease, "LEASE_SECONDS", 0.5)
    assert fronts(run(**job, overwrite=False)) == FRONTS


def test_a_file_over_the_limit_of_one_request(bucket, proxy, monkeypatch):
    limit = 5 << 20  # The smallest part that S3 takes.
    monkeypatch.setattr(s3, "PART_BYTES", limit)
    monkeypatch.setattr(s3, "COPY_BYTES", limit)

    def fault(request):
        if "partNumber" in request.query and "x-amz-copy-source" not in request.headers:
            part_sizes[request.query["partNumber"][0]] = int(request.headers["Content-Length"])
            if busy(request):
                return BUSY
        copies_all = "x-amz-copy-source" in request.headers and "x-amz-copy-source-range" not in request.headers
        if copies_all or int(request.headers.get("Content-Length", 0)) > limit:
            return 400, "EntityTooLarge"

    part_sizes = {}
    busy = refusing(lambda request: True, 2)
    proxy.fault, content = fault, os.urandom(2 * limit + 1)
    first, second = locate("s3://city/first"), locate("s3://city/second")
    with first.replacing() as file:
        file.write(content)
    first.move(second)
    assert second.read() == content and not first.is_file()
    assert part_sizes == {"1": limit, "2": limit, "3": 1}  # R2 takes no others.


def test_an_upload_that_is_cut_short_leaves_the_old_file_and_no_parts(bucket, proxy, monkeypatch):
    monkeypatch.setattr(s3, "PART_BYTES", 5 << 20)
    old = locate("s3://city/file")
    old.write(b"old")
    proxy.fault = refusing(lambda request: request.query.get("partNumber") == ["2"], 1, DENIED)
    with pytest.raises(OSError) as caught:
        old.write(bytes(11 << 20))
    assert caught.value.errno == errno.EACCES
    assert old.read() == b"old" and "Uploads" not in old.fs.request("list_multipart_uploads")


def test_a_part_that_its_transfer_has_called_off_is_not_sent_again(bucket, monkeypatch):
    """boto3 stops a part by raising another part's failure from its body."""

    class Part(io.BytesIO):
        def read(self, *size):
            if attempts and not failures:
                failures.append(attempts[0])
                raise ClientError({"Error": {"Code": "AccessDenied"}}, "UploadPart")
            return super().read(*size)

    monkeypatch.setattr(s3, "DRIVER_PATIENCE_SECONDS", 1)
    attempts = []
    failures = []
    request = locate("s3://city/file").fs.request
    request.client().meta.events.register("before-send", lambda request, **_: attempts.append(request))
    with pytest.raises(OSError, match="AccessDenied"):
        request("put_object", Key="file", Body=Part(b"content"))
    assert len(attempts) == 1


@pytest.mark.parametrize("lapsed", [False, True])
def test_a_delayed_write_does_not_get_the_lease_too(bucket, proxy, lapsed):
    out, on_its_way, taken = locate(bucket["out"]), threading.Event(), threading.Event()
    if lapsed:
        (out / ".lock").write(b'{"host": "far", "pid": 1, "renewed": 0}')

    def delay_the_first(request):
        if request.method == "PUT" and not on_its_way.is_set():
            on_its_way.set()
            taken.wait(30)

    def take():
        with locked(out):
            pass

    proxy.fault = delay_the_first
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(take)
        assert on_its_way.wait(30)
        with locked(out):
            mine = (out / ".lock").read()
            taken.set()
            with pytest.raises(InputError, match="is in use by process"):
                slow.result()
            assert (out / ".lock").read() == mine
    assert not (out / ".lock").is_file()


def test_a_lease_whose_answer_was_lost_is_held(bucket, proxy, caplog):
    def lose_one(request):
        if request.method == "PUT":
            request.loses_answer, proxy.fault = True, lambda request: None

    out, proxy.fault = locate(bucket["out"]), lose_one
    with locked(out) as check:
        check()
    assert proxy.fault is not lose_one and "conditional" not in caplog.text


@pytest.mark.parametrize("answer", [None, (501, "NotImplemented"), (400, "InvalidArgument")])
def test_a_store_without_conditional_writes(bucket, proxy, monkeypatch, caplog, answer):
    def fault(request):
        for name in CONDITIONS:
            if name in request.headers:
                del request.headers[name]
                return answer

    monkeypatch.setattr(lease, "SETTLE_SECONDS", 0)
    out, proxy.fault = locate(bucket["out"]), fault
    with locked(out), pytest.raises(InputError, match="is in use by process"), locked(out):
        pass
    assert "has no conditional writes" in caplog.text and not out.sizes()


@pytest.mark.parametrize("code", ["InvalidArgument", "BadDigest", "IncompleteBody"])
@pytest.mark.parametrize("times", [1, 2, 3])
def test_a_stray_400_does_not_drop_the_condition(bucket, proxy, code, times):
    file = locate(bucket["out"]) / ".lock"
    file.write(b"of a living run")
    proxy.fault = refusing(lambda request: "If-None-Match" in request.headers, times, (400, code))
    assert not ObjectSlot(file).swap(b"of a second", version=None)
    assert file.read() == b"of a living run" and list(locate(bucket["out"]).sizes()) == [".lock"]


def test_a_store_that_has_heeded_a_condition_is_never_asked_without(bucket, proxy):
    slot = ObjectSlot(locate("s3://city/.lock"))
    assert slot.swap(b"first", version=None)
    proxy.fault = refusing(lambda request: "If-None-Match" in request.headers, 1000, (400, "InvalidArgument"))
    with pytest.raises(OSError, match="400 InvalidArgument"):
        slot.swap(b"second", version=None)
    assert slot.read().content == b"first"


@pytest.mark.parametrize("action", ["is_file", "read", "sizes", "remove"])
def test_every_refusal_has_the_stores_code(bucket, proxy, action):
    file = locate(bucket["graph"])
    proxy.fault = lambda request: (400, "ExpiredToken")
    with pytest.raises(OSError, match="400 ExpiredToken"):
        getattr(file, action)()


@pytest.mark.parametrize("mishap", ["breaks off", "falls silent"])
def test_a_read_is_sent_again(bucket, proxy, city, monkeypatch, mishap):
    def once(request):
        proxy.fault = lambda request: None
        request.breaks_off = True
        if mishap == "falls silent":
            ended.wait()

    monkeypatch.setattr(s3_requests, "SILENCE_SECONDS", 1)
    monkeypatch.setenv("AWS_RETRY_MODE", "legacy")
    ended = threading.Event()
    file, proxy.fault = locate(bucket["graph"]), once
    assert file.read() == (city / "graph.parquet").read_bytes() and proxy.fault is not once
    ended.set()


def test_two_versions_of_a_file_are_never_joined(bucket, monkeypatch):
    monkeypatch.setattr(s3, "RANGE_BYTES", 2)
    file = locate("s3://city/file")
    file.write(b"first")
    chunks = file.chunks()
    assert next(chunks) == b"fi"
    file.write(b"other")
    with pytest.raises(OSError, match="was replaced while it was read"):
        next(chunks)


def test_a_listing_is_that_of_a_disk(bucket):
    root = locate("s3://city/tree")
    for name in ("a", "b/c d+é", "b/e/f"):
        (root / name).write(write(f"tree/{name}", name).read_bytes())
    os.mkdir("tree/empty")
    root.fs.request("put_object", Key="tree/empty/")
    locate("s3://city/tree2").write(b"")
    for recursive in (False, True):
        assert root.sizes(recursive) == locate("tree").sizes(recursive)


def test_a_query_fetches_only_what_it_needs_and_gives_what_a_disk_does(bucket, proxy, monkeypatch):
    monkeypatch.setattr("lsdpf_pipeline.files.parquet_file.TAIL_BYTES", 100)  # Shorter than a footer.
    monkeypatch.setattr("lsdpf_pipeline.files.parquet_file.GAP_BYTES", 0)
    rng = np.random.default_rng(1)
    names = ["0.parquet", "1.parquet", "2.parquet"]
    for name, ids in zip(names, np.split(np.arange(6000), [4000, 4000]), strict=True):
        columns = {
            "id": ids,
            "a.b": pa.array(ids % 7, mask=ids % 5 == 0),
            "text": pa.array([f"t{number % 3}" for number in ids], pa.string()),
            "route": pa.array(rng.integers(1 << 60, size=(len(ids), 20)).tolist(), pa.list_(pa.int64())),
        }
        pq.write_table(pa.table(columns), name, row_group_size=1000)
        locate(f"s3://city/{name}").write(locate(name).read())
    shares = {  # The most of the files' bytes that each query may fetch.
        "FROM {} ORDER BY id": 1.1,
        "SELECT count(*) FROM {}": 0.1,
        "SELECT sum(id) FROM {} WHERE text = 't1' AND \"a.b\" > 2": 0.1,
        'SELECT count(*) FROM {} WHERE "a.b" IS NULL': 0.1,
        "SELECT route FROM {} WHERE id = 4321": 0.3,
        "SELECT text FROM {} WHERE id IN (1, 5999) ORDER BY id": 0.1,
        "SELECT text FROM {} WHERE id < 0": 0.1,
        "SELECT id FROM {} ORDER BY id DESC LIMIT 3": 0.1,
        "SELECT count(*) FROM {0} a JOIN {0} b ON a.id = b.id + 5000": 0.2,
    }
    with database("test") as connection:
        create_view(connection, "here", [locate(name) for name in names])
        create_view(connection, "there", [locate("s3://city") / name for name in names])
        for query, share in shares.items():
            proxy.bytes_sent = 0
            assert connection.sql(query.format("there")).fetchall() == connection.sql(query.format("here")).fetchall()
            assert proxy.bytes_sent < share * sum(map(os.path.getsize, names)), query


def test_a_refusal_within_a_query_is_one_line(job, proxy, monkeypatch):
    monkeypatch.setattr("lsdpf_pipeline.files.parquet_file.TAIL_BYTES", 100)
    result = run(**job)
    assert result.complete
    message = r"^s3://city/run\[1\]: cannot be read: S3 answered GetObject with 400 KMS.DisabledException$"
    with pytest.raises(InputError, match=message), result._stored.connected() as connection:
        proxy.fault = lambda request: (400, "KMS.DisabledException")
        connection.sql("FROM fronts").fetchall()


def test_a_request_for_the_lease_that_gets_no_answer_is_soon_sent_again(bucket, proxy, monkeypatch):
    monkeypatch.setattr(slots, "SILENCE_SECONDS", 0.5)
    asked_again = threading.Event()
    was_asked_again = []
    reads = []

    def stall_the_first_read(request):
        if request.method == "GET" and request.key.endswith(".lock"):
            reads.append(request)
            if len(reads) == 1:
                was_asked_again.append(asked_again.wait(20))
            asked_again.set()

    proxy.fault = stall_the_first_read
    assert ObjectSlot(locate("s3://city/run/.lock")).read().version is None
    assert wait_for(lambda: was_asked_again) == [True]


def test_a_read_ahead_that_is_no_longer_wanted_is_not_sent_again(bucket, proxy):
    file = locate("s3://city/a.bin")
    file.write(b"content")
    proxy.fault = lambda request: BUSY
    begun = threading.Event()
    given_up = threading.Event()

    def read(number):
        if number == 0:
            return begun.wait(30)
        begun.set()
        with pytest.raises(OSError):
            file.read()
        given_up.set()

    results = read_ahead(read, range(2))
    assert next(results)
    results.close()
    assert given_up.wait(60), "it would go on for five minutes"


def test_nan_and_wide_decimals_are_queried_as_on_a_disk(bucket):
    prices = pa.array([Decimal("1.5"), Decimal(2), None], pa.decimal256(50, 2))
    content = write("t.parquet", {"w": [float("nan"), 0.2, 0.9], "price": prices}).read_bytes()
    for file in (locate("t.parquet"), locate("s3://city/t.parquet")):
        file.write(content)
        with database("t") as connection:
            create_view(connection, "t", [file])
            assert connection.sql("SELECT count(*), sum(price) FROM t WHERE w > 0.5").fetchall() == [(2, 1.5)]
