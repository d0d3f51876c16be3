"""Stores at URLs: fsspec's memory, and an S3-compatible server on loopback with made-up credentials."""

import json
import os
import time
import urllib.request

import fsspec
import pytest
from distributed import LocalCluster
from fsspec.implementations.memory import MemoryFileSystem

import fastint
from fastint.engine import locking
from fastint.engine.location import locate
from fastint.engine.locking import LOCK, locked
from fastint.engine.plan import Plan
from tests.engine.waiting import LOOPBACK, wait_until
from tests.helpers import assert_same_arrays, refusal, small_study

STUDY = small_study(output__chunk_cases=24)
OTHER_RUN = {"host": "elsewhere", "pid": 1, "id": "other"}


class ServerError(Exception):
    """Like botocore's errors, this is no OSError."""


def run(out, study=STUDY, **options):
    return fastint.run(study, out, engine="reference", **options)


@pytest.fixture
def location(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "LEASE_S", 0.12)
    monkeypatch.setattr(locking, "_SETTLE_S", 0)
    return locate(f"memory://{tmp_path.name}.zarr")


def test_a_failed_renewal_does_not_end_the_lease(location, monkeypatch):
    failures, write = [], location.file_system.pipe

    def failing_twice(*arguments, **options):
        if len(failures) < 2:
            failures.append(time.time())
            raise ServerError("503")
        return write(*arguments, **options)

    with locked(location):
        monkeypatch.setattr(location.file_system, "pipe", failing_twice)
        wait_until(lambda: len(failures) == 2 and location.read_json(LOCK)["renewed"] > failures[1], 20)
        monkeypatch.setattr(locking, "LEASE_S", 60)
        assert "another run is writing" in refusal(run, location.name)
    assert location.read_json(LOCK) is None


def test_another_runs_lease_is_neither_renewed_nor_released(location):
    lease = locking._Lease(location)
    with lease:
        while lease._renewer.is_alive():  # A renewal that was under way may still overwrite the first try.
            location.write_json(LOCK, OTHER_RUN | {"renewed": 0})
            lease._renewer.join(0.2)
    assert location.read_json(LOCK) == OTHER_RUN | {"renewed": 0}


def test_a_run_that_was_replaced_writes_no_more(location, monkeypatch):
    other, compute = fastint.load_study(STUDY, {"gic.ura_m": 3}), Plan.compute
    monkeypatch.setattr(locking, "LEASE_S", 60)

    def cut_off_for_too_long(plan, task):
        monkeypatch.setattr(Plan, "compute", compute)
        location.write_json(LOCK, location.read_json(LOCK) | {"renewed": 0})
        run(location.name, other, overwrite=True)
        return compute(plan, task)

    monkeypatch.setattr(Plan, "compute", cut_off_for_too_long)
    with pytest.raises(fastint.RunError, match="another run has taken this store over"):
        run(location.name, threads=1)
    assert_same_arrays(fastint.open(location.name), run(None, other))


def test_any_failure_of_the_server_is_explained_and_resumes(location, monkeypatch):
    write = MemoryFileSystem.pipe_file

    def failing(filesystem, path, *arguments, **options):
        if path.endswith("vpl/c/1/0/0"):
            raise ServerError("503")
        return write(filesystem, path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(MemoryFileSystem, "pipe_file", failing)
        with pytest.raises(fastint.RunError, match=r"writing failed: 503\. Check the path and your access, then run"):
            run(location.name)
    assert_same_arrays(run(location.name), run(None))


@pytest.mark.parametrize(
    ("url", "folder"),
    [
        ("file://{}/a.zarr", "a.zarr"),
        ("file:{}/a.zarr", "a.zarr"),
        ("FILE://LocalHost{}/my%20runs/caf%C3%A9%23.zarr", "my runs/café#.zarr"),
        ("file://{}/100% b#1?.zarr", "100% b#1?.zarr"),
        ("file://a.zarr", "here/a.zarr"),
        ("file://../a.zarr", "a.zarr"),
        ("file://{}/old%20store", "old%20store"),
        ("{}/a%20b.zarr", "a%20b.zarr"),
    ],
)
def test_file_urls(url, folder, tmp_path, monkeypatch):
    for made in ("here", "old%20store"):
        (tmp_path / made).mkdir()
    (tmp_path / "old%20store/zarr.json").touch()
    monkeypatch.chdir(tmp_path / "here")
    assert locate(url.format(tmp_path)).folder == tmp_path.resolve() / folder


def test_a_file_url_of_another_machine_is_refused():
    assert "'nas' is neither this machine nor a folder" in refusal(locate, "file://nas/share/a.zarr")


@pytest.fixture(scope="module")
def endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = "http://{}:{}".format(*server.get_host_and_port())
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    direct.open(urllib.request.Request(f"{url}/studies", method="PUT"))
    yield url
    server.stop()


@pytest.fixture
def no_credentials(endpoint, monkeypatch, tmp_path):
    """Every place where botocore would look for real ones is shut off."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {"AWS_ENDPOINT_URL": endpoint, "AWS_EC2_METADATA_DISABLED": "true", "AWS_DEFAULT_REGION": "us-east-1"}
    settings |= dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"), str(tmp_path / "none"))
    for name, value in (settings | dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1")).items():
        monkeypatch.setenv(name, value)
    fsspec.get_filesystem_class("s3").clear_instance_cache()


@pytest.fixture
def bucket(no_credentials, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up")
    return fsspec.filesystem("s3", skip_instance_cache=True, use_listings_cache=False)


def test_missing_credentials_are_named(no_credentials, cli):
    assert "Set AWS_ACCESS_KEY_ID" in refusal(run, "s3://studies/run.zarr")
    done = cli("summary", "s3://studies/run.zarr")
    assert (done.code, len(done.err.splitlines())) == (2, 1)
    assert "Set AWS_ACCESS_KEY_ID" in done.err


def test_a_store_on_s3_runs_resumes_and_is_guarded(bucket, monkeypatch):
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # Workers set it, and this one is in this process.
    url, whole = "s3://studies/run.zarr", run(None)
    bucket.pipe("studies/run.zarr.notes", b"mine")
    with LocalCluster(n_workers=1, **LOOPBACK) as cluster:
        assert_same_arrays(run(url, scheduler=cluster), whole)
    bucket.rm("studies/run.zarr/vpl/c/1/0/0")
    with pytest.warns(fastint.InputWarning, match="incomplete"):
        fastint.open(url)

    bucket.pipe(f"studies/run.zarr/{LOCK}", json.dumps(OTHER_RUN | {"renewed": time.time()}).encode())
    assert "another run is writing" in refusal(run, url)
    bucket.pipe(f"studies/run.zarr/{LOCK}", json.dumps(OTHER_RUN | {"renewed": time.time() - 100}).encode())
    assert_same_arrays(run(url), whole)

    assert run(url, small_study(users__sites=[[1, 2]]), overwrite=True).vpl.dims == ("time", "site")
    assert "not a fastint store" in refusal(run, "s3://studies", overwrite=True)
    assert bucket.cat("studies/run.zarr.notes") == b"mine"
    with pytest.raises((fastint.InputError, fastint.RunError), match=r"bucket does not exist.*Check the path"):
        run("s3://misspelt/run.zarr")
