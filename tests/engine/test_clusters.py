"""Real dask schedulers and workers, all on loopback. Workers are threads of this process where that shows as much."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import fsspec
import psutil
import pytest
from distributed import Client, LocalCluster

import fastint
from fastint.engine import cluster as cluster_module
from fastint.engine import tasks, writing
from fastint.engine.cluster import local_cluster
from fastint.engine.plan import Plan
from tests.engine.waiting import CHUNKS, LOOPBACK, SLOW_DOWN, STUDY_TEXT, chunks_done, wait_until
from tests.helpers import assert_same_arrays, refusal, small_study

STUDY = small_study(output__chunk_cases=12)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


def test_local_workers_listen_on_loopback_alone(client):
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    listening = [c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"]
    assert len(listening) >= 4
    assert set(listening) == {"127.0.0.1"}


def test_workers_are_told_to_share_a_gpu_before_jax_takes_one(client):
    def as_jax_starts():
        has_worked = "fastint.engine.tasks" in sys.modules  # Another test may have had this worker first.
        from jax._src import xla_bridge

        import fastint.engine.tasks

        assert has_worked or not xla_bridge.backends_are_initialized()
        assert fastint.engine.tasks.worker_problem(None, None, fastint.engine.tasks.code_hash()) is None
        return os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"]

    assert list(client.run(as_jax_starts).values()) == ["false", "false"]


def test_workers_keep_float64_and_need_no_input_file(client, tmp_path, monkeypatch):
    sites = tmp_path / "sites.csv"
    sites.write_text("name,lat,lon\nA,10,20\nB,50,60\n")
    study = small_study(users__sites=sites, output__chunk_cases=4)
    on_threads, begin = fastint.run(study), writing.Writer.begin
    assert_same_arrays(fastint.run(study, scheduler=client), on_threads)
    monkeypatch.setattr(writing.Writer, "begin", lambda *arguments: sites.unlink() or begin(*arguments))
    assert_same_arrays(fastint.run(study, tmp_path / "out.zarr", scheduler=client.scheduler.address), on_threads)


def test_workers_that_cannot_reach_the_store_are_an_error_at_the_start(client):
    """An fsspec memory store exists in this process alone."""
    assert "cannot reach the store" in refusal(fastint.run, small_study(), "memory://unshared.zarr", scheduler=client)
    assert not fsspec.filesystem("memory").exists("unshared.zarr/vpl/c")


def test_a_killed_worker_costs_nothing(client, tmp_path):
    (tmp_path / "long.toml").write_text(STUDY_TEXT)
    store, victim = tmp_path / "out.zarr", min(client.run(os.getpid).values())
    client.run(exec, SLOW_DOWN, {})
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(fastint.run, tmp_path / "long.toml", store, scheduler=client)
        wait_until(lambda: chunks_done(store) >= 4 or run.done())
        os.kill(victim, signal.SIGKILL)
        assert chunks_done(store) < CHUNKS
        results = run.result(timeout=200)
    assert results.attrs["complete"] == 1
    assert_same_arrays(results, fastint.run(tmp_path / "long.toml"))


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    """Through the command line's own `--workers`, which is `run(workers=...)` with a summary."""
    (tmp_path / "site.toml").write_text('kind = "gic"\nusers.sites = [[45, 7]]\noutput.chunk_cases = 100')
    (tmp_path / "script.py").write_text("import fastint.cli\nprint('started')\nfastint.cli.start()")
    command = [sys.executable, "script.py", "run", "site.toml", "--workers", "1", "--threads", "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert (done.stdout.count("started"), len(done.stderr.splitlines())) == (1, 1)
    assert_same_arrays(fastint.open(tmp_path / "site.zarr"), fastint.run(tmp_path / "site.toml"))


@pytest.fixture
def cluster(monkeypatch):
    """With no workers yet."""
    monkeypatch.setattr(cluster_module, "POLL_S", 0.02)
    monkeypatch.setattr(cluster_module, "NOTICE_S", 0.05)
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # Workers set it, and these are in this process.
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        yield cluster


def run_on(cluster, out):
    return fastint.run(STUDY, out, scheduler=cluster, engine="reference")


def test_an_adaptive_cluster_starts_from_no_workers(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("FASTINT_WORKER_WAIT_S", "60")
    cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=100)
    assert_same_arrays(run_on(cluster, tmp_path / "out.zarr"), fastint.run(STUDY, engine="reference"))


def test_a_cluster_that_never_gets_a_worker_is_given_up(cluster, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("FASTINT_WORKER_WAIT_S", "0.3")
    with pytest.raises(fastint.RunError, match=r"has no workers, and none came in 0\.3 s\. Start some"):
        run_on(cluster, tmp_path / "out.zarr")
    assert caplog.text.count("Waiting up to 0.3 s") == 1
    monkeypatch.setenv("FASTINT_WORKER_WAIT_S", "soon")
    assert "FASTINT_WORKER_WAIT_S is 'soon'" in refusal(run_on, cluster, None)


def test_losing_every_worker_is_said_and_ends_the_run(cluster, monkeypatch, caplog, tmp_path):
    release, started, compute = threading.Event(), [], Plan.compute

    def held_in_the_third(plan, task):
        started.append(task)
        if len(started) == 3:
            release.wait(60)
            raise RuntimeError("this worker is gone")
        return compute(plan, task)

    monkeypatch.setattr(Plan, "compute", held_in_the_third)
    monkeypatch.setenv("FASTINT_WORKER_WAIT_S", "0.5")
    cluster.scale(1)
    cluster.wait_for_workers(1)
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_on, cluster, tmp_path / "out.zarr")
        wait_until(lambda: len(started) == 3 or run.done())
        cluster.sync(cluster.workers[0].close, executor_wait=False)
        with pytest.raises(fastint.RunError, match=r"lost all its workers.*finished chunks are kept"):
            run.result(60)
    release.set()
    assert "has lost all its workers. Waiting" in caplog.text
    assert chunks_done(tmp_path / "out.zarr") == 2


def test_losing_the_scheduler_is_not_blamed_on_the_disk(cluster, tmp_path):
    with Client(cluster.scheduler_address, timeout=1, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_on, client, tmp_path / "out.zarr")
        wait_until(lambda: cluster.scheduler.tasks or run.done())
        cluster.close()
        with pytest.raises(fastint.RunError, match="scheduler"):
            run.result(60)


def test_a_worker_that_joins_late_with_other_code_writes_nothing(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "code_hash", lambda: "other")
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(refusal, run_on, cluster, tmp_path / "out.zarr")
        wait_until(lambda: cluster.scheduler.tasks or run.done())
        cluster.scale(1)
        assert "Worker " in run.result(60)
    assert "another version of fastint's code (other, not" in run.result()
    assert not (tmp_path / "out.zarr/vpl/c").exists()
