"""Threads and memory follow the user's setting, or else the limits of the container."""

import dask.system
import distributed.system
import psutil
import pytest

import fastint
from fastint.engine import scheduling
from fastint.engine.plan import plan_study
from tests.helpers import refusal, small_study

LARGE = small_study(time={"duration": "10d"}, users__grid={"step_deg": 5})


@pytest.fixture
def pools(monkeypatch):
    """The size of each pool of threads that is made."""
    sizes, pool = [], scheduling.ThreadPoolExecutor
    monkeypatch.setattr(scheduling, "ThreadPoolExecutor", lambda size: sizes.append(size) or pool(size))
    monkeypatch.delenv("FASTINT_THREADS", raising=False)
    return sizes


def run(**options):
    return fastint.run(small_study(users__sites=[[1, 2]]), engine="reference", **options)


def test_the_option_wins_over_the_variable_and_that_over_the_containers_quota(pools, monkeypatch):
    monkeypatch.setattr(dask.system, "_try_extract_cgroup_cpu_quota", lambda: (50_000, 100_000))
    monkeypatch.setattr(dask.system, "LINUX", True, raising=False)  # Older dask asks sys.platform.
    run()
    monkeypatch.setenv("FASTINT_THREADS", "5")
    run()
    run(threads=3)
    assert pools == [1, 5, 3]


def test_a_containers_memory_limit_bounds_threads_and_results(monkeypatch):
    monkeypatch.setattr(scheduling, "cpu_count", lambda: 64)
    plan, used = plan_study(LARGE), psutil.Process().memory_info().rss
    monkeypatch.setattr(distributed.system, "memory_limit", lambda: used + 620_000_000)
    assert scheduling.default_threads(plan) == 2
    monkeypatch.setattr(distributed.system, "memory_limit", lambda: used + 50_000_000)
    assert "of memory is free" in refusal(fastint.run, LARGE)


@pytest.mark.parametrize(("card_gb", "threads"), [(1, 1), (6, 3), (80, 8)])
def test_a_gpu_has_a_thread_for_each_2_gb_up_to_eight(monkeypatch, card_gb, threads):
    monkeypatch.setattr(scheduling, "cpu_count", lambda: 64)
    monkeypatch.setattr(scheduling, "free_memory_bytes", lambda: 10**12)
    monkeypatch.setattr(scheduling, "gpu_memory_bytes", lambda _: card_gb * 10**9)
    assert scheduling.default_threads(plan_study(LARGE), "gpu") == threads


@pytest.mark.parametrize(
    "options", [{"threads": 0}, {"threads": 1.5}, {"workers": -1}, {"threads": 2, "scheduler": "tcp://127.0.0.1:9"}]
)
def test_a_bad_count_is_refused(options):
    assert f"{next(iter(options))} is the number of" in refusal(run, **options)


def test_a_bad_variable_is_refused(monkeypatch):
    monkeypatch.setenv("FASTINT_THREADS", "all")
    assert "FASTINT_THREADS is 'all'" in refusal(run)
