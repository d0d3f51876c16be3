import gc
import os
import sys
from contextvars import ContextVar
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# Test processes share their compiled kernels, and leave the user's own cache alone.
os.environ.setdefault("FASTINT_CACHE", str(ROOT / ".pytest_cache" / "kernels"))
# Nor do they see what the user has fetched.
os.environ["FASTINT_DATA"] = str(ROOT / ".pytest_cache" / "nothing-fetched")
# The tests' matrices are small and the cores are all in use, so threads inside BLAS would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As on the command line. Tracing and importing make many objects, and each collection goes through them all.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real sample files, which is not part of the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the sample files of ../shared are not here")
    return SHARED


@pytest.fixture
def least_effort(monkeypatch):
    """For a test of a few cases, whose kernels would take far longer to compile than to run."""
    _default_effort(monkeypatch, "LEAST")


@pytest.fixture
def less_effort(monkeypatch):
    """The same for one of some thousands."""
    _default_effort(monkeypatch, "LESS")


def _default_effort(monkeypatch, name):
    from fastint_kernels.core import effort

    monkeypatch.setattr(effort, "_effort", ContextVar("effort", default=effort.Effort[name]))


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Calls the command line in this process, from an empty folder."""
    from fastint.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["fastint", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return call


@pytest.fixture
def computed(monkeypatch):
    """The tasks that this process computes from here on."""
    from fastint.engine.plan import Plan

    tasks, compute = [], Plan.compute
    monkeypatch.setattr(Plan, "compute", lambda plan, task: tasks.append(task) or compute(plan, task))
    return tasks
