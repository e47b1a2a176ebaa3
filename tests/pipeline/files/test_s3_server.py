"""Against MinIO, which checks signatures and rights. It has a private authority, and only a proxy knows its name."""

import datetime
import ipaddress
import json
import os
import pickle
import threading
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from helpers import cli, fronts, needs_private_network, run, write, write_arcs, write_pairs
from lsdpf_pipeline import InputError
from lsdpf_pipeline.files import s3
from lsdpf_pipeline.files.storage import locate
from lsdpf_pipeline.folder.lock import locked
from lsdpf_pipeline.folder.run_folder import RunFolder
from lsdpf_pipeline.folder.slots import ObjectSlot
from lsdpf_pipeline.workers.hiring import NO_THREADS
from s3_server import Minio, Relay, minio_program

pytestmark = [
    pytest.mark.slow,
    needs_private_network,
    pytest.mark.skipif(minio_program() is None, reason="needs MinIO; see CONTRIBUTING.md"),
]
HOST = "store.test"
FRONTS = {0: [(1, 9), (9, 1)]}


def certify(folder):
    """Write a certificate that is its own authority, and its key, where MinIO looks for them."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, HOST)])
    now = datetime.datetime.now(datetime.UTC)
    day = datetime.timedelta(days=1)
    hosts = [x509.DNSName(HOST), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(x509.SubjectAlternativeName(hosts), critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    write(folder / "certs/private.key", private)
    return write(folder / "certs/public.crt", certificate.public_bytes(pem))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("minio")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = Minio(folder, certify(folder))
        server.start("first", "first-secret")
        try:
            server.client().create_bucket(Bucket="city")
            yield server
        finally:
            server.stop()


@pytest.fixture(autouse=True)
def settings(server, monkeypatch, tmp_path):
    """The endpoint and the authority are in a profile, and the keys in a file. No region is named."""
    write("config", f"[default]\nendpoint_url = https://{HOST}:{server.port}\nca_bundle = {server.authority}\n")
    write_keys(server.key, server.secret)
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
    with Relay(server.port, is_proxy=True) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        yield


@pytest.fixture
def job(tmp_path):
    graph = write_arcs([(0, 1, 1, 9), (0, 1, 9, 1)])
    return {"graph": graph, "pairs": write_pairs([(0, 1)]), "out": f"s3://city/{tmp_path.name}/run"}


def write_keys(key, secret, token=""):
    keys = f"aws_access_key_id = {key}\naws_secret_access_key = {secret}\naws_session_token = {token}\n"
    write("credentials", f"[default]\n{keys}")


def change_keys(server):
    server.stop()
    server.start(server.key + "x", server.secret + "x")


def test_the_driver_its_actors_and_queries_obey_the_same_settings(server, city, monkeypatch):
    def commit_what_the_actor_stored(folder, start, end, draft, pair_ids):
        assert draft.contents is None  # An actor that cannot reach the store sends these.
        commit(folder, start, end, draft, pair_ids)

    here = run(city / "graph.parquet", origins=city / "places.csv")
    for name in ("graph.parquet", "places.csv"):
        server.client().upload_file(city / name, "city", f"in put+é/{name}")
    commit = RunFolder.commit
    monkeypatch.setattr(RunFolder, "commit", commit_what_the_actor_stored)
    monkeypatch.setenv(NO_THREADS, "1")
    inputs = {"graph": "s3://city/in put+é/graph.parquet", "origins": "s3://city/in put+é/places.csv"}
    there = run(**inputs, out="s3://city/run[1]", workers=1)
    assert "local" not in there.stats()["worker"].to_pylist()
    assert fronts(there) == fronts(here)
    assert there.access("jobs", budgets=[900]) == here.access("jobs", budgets=[900])
    assert cli("query", "s3://city/run[1]", "SELECT pair_id FROM fronts LIMIT 1").stdout


def test_a_worker_needs_no_profile_to_find_the_store(server):
    sent = pickle.dumps(locate("s3://city/file"))
    write("config", f"[default]\nca_bundle = {server.authority}\n")
    file = pickle.loads(sent)
    assert file.fs.request.endpoint == f"https://{HOST}:{server.port}"
    file.write(b"content")
    assert file.read() == b"content"


def test_an_unknown_authority_is_named(server):
    write("config", f"[default]\nendpoint_url = https://{HOST}:{server.port}\n")
    with pytest.raises(InputError, match=r"CERTIFICATE_VERIFY_FAILED.*AWS_CA_BUNDLE"):
        locate("s3://city/file")


def test_wrong_keys_get_the_stores_own_code(server, job):
    for key, secret, code in (("nobody", server.secret, "InvalidAccessKeyId"), (server.key, "no", "SignatureDoesNot")):
        write_keys(key, secret)
        with pytest.raises(InputError, match=f"403 {code}"):
            run(**job)


@pytest.mark.parametrize("source", ["file", "process"])
def test_keys_that_are_renewed_during_a_run(server, job, monkeypatch, source):
    def publish_keys():
        if source == "file":
            write_keys(server.key, server.secret)
        else:
            write("keys.json", json.dumps({"Version": 1, "AccessKeyId": server.key, "SecretAccessKey": server.secret}))

    def commit_with_other_keys(*args):
        change_keys(server)
        threading.Timer(0.5, publish_keys).start()  # The old ones end before the new ones are there.
        commit(*args)

    if source == "process":
        Path("credentials").unlink()
        write("config", Path("config").read_text() + f"credential_process = cat {Path('keys.json').absolute()}\n")
    publish_keys()
    of_worker = pickle.loads(pickle.dumps(locate(job["out"]) / "manifest.json"))
    assert not of_worker.is_file()
    commit = RunFolder.commit
    monkeypatch.setattr(RunFolder, "commit", commit_with_other_keys)
    assert fronts(run(**job)) == FRONTS
    assert json.loads(of_worker.read())["complete"]


def test_rights_to_one_prefix(server, job):
    actions = ["s3:GetObject", "s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"]
    listing = {"Action": ["s3:ListBucket"], "Condition": {"StringLike": {"s3:prefix": ["team/*"]}}}
    statements = [
        {"Effect": "Allow", "Resource": ["arn:aws:s3:::city/team/*"], "Action": actions},
        {"Effect": "Allow", "Resource": ["arn:aws:s3:::city"], **listing},
    ]
    policy = json.dumps({"Version": "2012-10-17", "Statement": statements})
    role = server.client("sts").assume_role(RoleArn="arn:minio:iam:::role/any", RoleSessionName="team", Policy=policy)
    write_keys(*(role["Credentials"][name] for name in ("AccessKeyId", "SecretAccessKey", "SessionToken")))
    for _ in ("new", "replaced"):
        assert fronts(run(**job | {"out": "s3://city/team"})) == FRONTS
    with pytest.raises(InputError, match="no such file"):
        run(**job | {"graph": "s3://city/team/other.parquet", "out": "here"})
    with pytest.raises(InputError, match="403 AccessDenied"):
        run(**job)


@pytest.mark.parametrize("size", [0, 1, 5 << 20, (10 << 20) + 1])
def test_files_in_parts_and_ranges(server, monkeypatch, size):
    for name in ("PART_BYTES", "COPY_BYTES", "RANGE_BYTES"):
        monkeypatch.setattr(s3, name, 5 << 20)
    content = os.urandom(size)
    folder = locate(f"s3://city/size{size}")
    (folder / "first").write(content)
    (folder / "first").move(folder / "second")
    assert server.client().get_object(Bucket="city", Key=f"size{size}/second")["Body"].read() == content
    assert (folder / "second").read() == content and folder.sizes() == {"second": size}


def test_the_lease_is_changed_only_on_its_conditions(job, caplog):
    out = locate(job["out"])
    with locked(out):
        slot = ObjectSlot(out / ".lock")
        assert not slot.swap(b"other", version=None) and not slot.swap(b"other", version='"0"')
    assert not out.sizes() and "conditional" not in caplog.text
